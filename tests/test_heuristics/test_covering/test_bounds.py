from itertools import count

import numpy as np
import pytest

from cpmodel import Changeover, Instance, Mode, Resource, Task
from heuristics.bounds.knapsacks import refute_makespans
from heuristics.bounds.paths import price_tasks
from heuristics.bounds.workload import balance
from heuristics.sequences.plant import plant_of
from instances.arrays.encoding import encode, objective_of
from instances.arrays.tightening import tighten
from tests.tiny import machine_instance, maximises, optimum

pytestmark = [pytest.mark.kernels, pytest.mark.filterwarnings("ignore::cpmodel.InputWarning")]
MACHINES = [Resource(name, "parallel", 1) for name in "ab"]


def knapsack_bound(instance):
    problem = tighten(encode(instance))
    return max(refute_makespans(problem, balance(problem).cost, 1, lambda _: True), default=1)


def path_bound(instance, best):
    problem, calls = tighten(encode(instance)), count()
    score = round(best * problem.value_scale) * (1 if maximises(instance) else -1)
    plant = plant_of(problem, np.zeros(len(problem.task)))
    bound = min(price_tasks(problem, plant, lambda: score - 2, lambda _: next(calls) < 300))
    return score, bound, problem


def test_no_makespan_that_can_be_reached_is_refuted():
    pairs = []
    for seed in range(60):
        if (best := optimum(instance := machine_instance(seed, objective="makespan"))) is not None:
            pairs.append((knapsack_bound(instance), best))
    assert all(bound <= best for bound, best in pairs)
    assert sum(bound == best for bound, best in pairs) > 6


@pytest.mark.parametrize("unit", [1, 1009, 30_011])
def test_tasks_cannot_be_split_between_machines(unit):
    """The work would fit in 15. Long times are rounded, which may cost half a percent."""
    tasks = [Task(f"t{n}", [Mode(10 * unit + n % 2, {m.name: 1}) for m in MACHINES]) for n in range(3)]
    assert (
        19.9 * unit
        < knapsack_bound(Instance(objective="makespan", resources=MACHINES, tasks=tasks))
        <= 20 * unit
    )


def test_no_schedule_beats_the_path_bound():
    tight = 0
    for seed in range(90):
        instance = machine_instance(seed)
        if instance.objective != "makespan" and (best := optimum(instance)) is not None:
            score, bound, _ = path_bound(instance, best)
            assert bound >= score
            tight += bound < score + 1 + abs(score) / 100
    assert tight > 10


def test_the_path_bound_sees_changeovers_and_lateness():
    """Three colours on one press: two changes of 2 at 10 a period, and then the last job is 3 late."""
    tasks = [
        Task(name, [Mode(3, {"a": 1}, cost=1)], traits={"colour": name}, due=10, late_cost=5)
        for name in "rgb"
    ]
    rule = Changeover("colour", ["a"], default=2, cost=10)
    instance = Instance(objective="cost", resources=MACHINES, tasks=tasks, changeovers=[rule])
    _, bound, problem = path_bound(instance, 58)
    assert objective_of(problem, int(np.floor(bound))) == 58
