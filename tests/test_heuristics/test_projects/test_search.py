from dataclasses import replace

import numpy as np
import pytest

from cpmodel import Instance, Mode, Resource, Task, check
from heuristics.bounds.workload import balance
from heuristics.projects.search import ProjectSearch, suits
from heuristics.runtime.jobs import in_turn
from heuristics.search import Stage
from instances.arrays.problem import Plan, predecessors_of
from instances.arrays.ragged import NEVER
from instances.encoding.schedules import decode
from tests.test_heuristics.problems import (
    problem_of,
)
from tests.tiny import project

pytestmark = pytest.mark.kernels


def search_of(instance):
    problem = problem_of(instance)
    return problem, ProjectSearch(problem, balance(problem).cost, None, np.random.default_rng(0))


@pytest.mark.parametrize("seed", range(12))
def test_every_member_is_a_valid_schedule_of_its_makespan(seed):
    problem, search = search_of(instance := project(seed, tasks=20))
    for step in range(4):
        search.advance(Stage(step / 4, 0.25, 1e-3), 1, in_turn)
        brood = search._brood
        assert (brood.room == search._project.capacity.repeat(search._project.periods)).all()
        for member in np.flatnonzero(brood.makespan[: search._size] < NEVER)[:10]:
            plan = Plan(search._modes[brood.mode[member]], brood.start[member, 0].astype(np.int64))
            verdict = check(instance, decode(instance, problem, plan))
            assert verdict
            assert verdict.objective == brood.makespan[member]
    assert search.plan(insist=True) is not None


@pytest.mark.parametrize("seed", range(12))
def test_a_member_has_every_task_at_its_first_fit_in_one_direction(seed):
    problem, search = search_of(project(seed, tasks=20))
    search.advance(Stage(0, 1, 2e-3), 1, in_turn)
    brood, own = search._brood, search._project
    best = brood.makespan[: search._size].argmin()
    mode, before = brood.mode[best], [set(predecessors_of(problem, task)) for task in range(20)]
    after = [{other for other in range(20) if task in before[other]} for task in range(20)]

    def first_fits(direction):
        room, start = own.capacity.repeat(own.periods).astype(int), np.zeros(20, int)
        for task in brood.order[best, direction, :-1]:
            ends = [start[other] + own.duration[mode[other]] for other in (before, after)[direction][task]]
            cells = own.row[mode[task], :, None] + np.arange(own.duration[mode[task]])
            amount, start[task] = own.amount[mode[task], :, None], max(ends, default=0)
            while (room[cells + start[task]] < amount).any():
                start[task] += 1
            room[cells + start[task]] -= amount
        return start

    assert any((first_fits(direction) == brood.start[best, direction]).all() for direction in range(2))


def test_stocks_that_no_modes_fit_give_no_plan():
    instance = project(1)
    least = sum(min(sum(m.demands.get(s, 0) for s in ("s0", "s1")) for m in t.modes) for t in instance.tasks)
    short = [Resource(name, "consumable", (least - 1) // 2) for name in ("s0", "s1")]
    _, search = search_of(replace(instance, resources=[*instance.resources[:3], *short]))
    search.advance(Stage(0, 1, 2e-3), 1, in_turn)
    assert search.plan(insist=True) is None


@pytest.mark.parametrize(("capacity", "fits"), [(255, True), (256, False)])
def test_a_capacity_must_fit_in_a_byte(capacity, fits):
    amounts = capacity - 1, 1, 2
    tasks = [
        Task(f"t{n}", [Mode(1, {"r": amount})], after=["t0"] * (n > 1)) for n, amount in enumerate(amounts)
    ]
    instance = Instance(objective="makespan", resources=[Resource("r", "parallel", capacity)], tasks=tasks)
    assert suits(problem_of(instance)) == fits
