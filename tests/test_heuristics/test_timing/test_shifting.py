"""Tidying and floats under every measure and rule, judged by the checker."""

import numpy as np
import pytest

from heuristics.shifting import latest_starts, tidy
from instances.arrays.loads import is_valid
from instances.arrays.plans import claims_of, sequences_of
from instances.arrays.problem import OUT, moved_tasks
from instances.encoding.schedules import decode
from tests.test_heuristics.problems import (
    any_instance,
    checked_score,
    hopeful,
    needless_waits,
    scattered,
    without_duties,
)

pytestmark = pytest.mark.kernels


def loose_plans(seeds):
    """Valid plans in which tasks wait for nothing."""
    instances = (without_duties(any_instance(seed, tasks=6, horizon=16)) for seed in seeds)
    for seed, (instance, problem) in zip(seeds, hopeful(instances), strict=False):
        if is_valid(problem, plan := scattered(problem, np.random.default_rng(seed))):
            yield instance, problem, plan


def on_changing_machines(problem, plan):
    claims = claims_of(problem, plan)
    return claims.task[sequences_of(plan, claims, problem.changeovers.on())[0]].tolist()


def uses_what_it_makes(problem, mode):
    made = problem.made[problem.first_make[mode] : problem.first_make[mode + 1]]
    return np.isin(made, problem.resource[problem.mode_of == mode]).any()


def assert_tidy(instance, problem, plan):
    """Returns how many tasks moved.

    Tidying keeps the order on machines with changeovers. It may miss a start for a task that uses
    a stock that it also makes.
    """
    tidied = tidy(problem, plan.copy(), np.ones(problem.tasks, bool))
    assert checked_score(instance, problem, tidied) >= checked_score(instance, problem, plan)
    assert (tidied.start <= plan.start)[tidied.mode != OUT].all()
    for task, start in needless_waits(instance, problem, tidied):
        if uses_what_it_makes(problem, tidied.mode[task]):
            continue
        earlier = tidied.copy()
        earlier.start[task] = start
        has_overtaken = on_changing_machines(problem, earlier) != on_changing_machines(problem, tidied)
        assert has_overtaken, f"task {task} could start at {start} in {decode(instance, problem, tidied)}"
    return moved_tasks(tidied, plan).sum()


def assert_floats(instance, problem, plan):
    """Returns how many tasks have one."""
    last = plan.start + np.arange(problem.tasks) * 3
    slipped = plan._replace(start=latest_starts(problem, plan.copy(), last))
    assert checked_score(instance, problem, slipped) >= checked_score(instance, problem, plan)
    assert ((plan.start <= slipped.start) & (slipped.start <= last)).all()
    assert on_changing_machines(problem, slipped) == on_changing_machines(problem, plan)
    return moved_tasks(slipped, plan).sum()


def test_tidying_is_never_worse_and_leaves_no_needless_wait():
    assert sum(assert_tidy(*case) for case in loose_plans(range(150))) > 200


def test_tasks_that_are_not_free_stay():
    moved = 0
    for instance, problem, plan in loose_plans(range(150, 200)):
        free = np.arange(problem.tasks) % 2 == 0
        tidied = tidy(problem, plan.copy(), free)
        assert checked_score(instance, problem, tidied) >= checked_score(instance, problem, plan)
        assert not moved_tasks(tidied, plan)[~free].any()
        moved += moved_tasks(tidied, plan).sum()
    assert moved > 25


def test_the_latest_starts_are_valid_together_and_no_worse():
    assert sum(assert_floats(*case) for case in loose_plans(range(200, 300))) > 80
