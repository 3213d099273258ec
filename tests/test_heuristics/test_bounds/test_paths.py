from itertools import count

import numpy as np
import pytest

from cpmodel import Changeover, Instance, Mode, Resource, Task
from heuristics.bounds.paths import has_paths, price_tasks
from heuristics.machines.plant import plant_of
from tests.test_heuristics.problems import (
    hopeful,
    problem_of,
    score_of,
)
from tests.tiny import machine_instance, optimum

pytestmark = [pytest.mark.kernels, pytest.mark.filterwarnings("ignore::cpmodel.InputWarning")]
MACHINES = [Resource(name, "parallel", 1) for name in "ab"]


def path_bound(instance, best):
    problem, calls = problem_of(instance), count()
    score = score_of(problem, best)
    plant = plant_of(problem, np.zeros(len(problem.task)))
    bound = min(price_tasks(problem, plant, lambda: score - 2, lambda _: next(calls) < 300))
    return score, bound, problem


def test_no_schedule_beats_the_path_bound():
    tight = 0
    for seed in range(90):
        instance = machine_instance(seed)
        if instance.objective != "makespan" and (best := optimum(instance)) is not None:
            score, bound, _ = path_bound(instance, best)
            assert bound >= score
            tight += bound < score + 1 + abs(score) / 100
    assert tight > 10


@pytest.mark.parametrize("objective", ["changeover", "3*left_out + tardiness + 0.5*changeover"])
@pytest.mark.slow
def test_it_holds_for_the_mixes_that_it_takes(objective):
    cases = hopeful(machine_instance(seed, objective=objective) for seed in range(16))
    found = [path_bound(one, best) for one, p in cases if has_paths(p) and (best := optimum(one)) is not None]
    assert len(found) > 4
    assert all(bound >= score for score, bound, _ in found)


def test_the_path_bound_sees_changeovers_and_lateness():
    """Three colours on one press: two changes of 2 at 10 a period, and then the last job is 3 late."""
    tasks = [
        Task(name, [Mode(3, {"a": 1}, cost=1)], traits={"colour": name}, due=10, late_cost=5)
        for name in "rgb"
    ]
    rule = Changeover("colour", ["a"], default=2, cost=10)
    instance = Instance(objective="cost", resources=MACHINES, tasks=tasks, changeovers=[rule])
    _, bound, problem = path_bound(instance, 58)
    assert problem.objective.shown(int(np.floor(bound))) == 58
