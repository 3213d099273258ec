"""Dispatch under every measure and rule, judged by the checker."""

import numpy as np
import pytest

from benchmarks.made_up.planted import PLANTS
from benchmarks.made_up.works import VARIANTS, works
from cpmodel import Instance, Mode, Resource, Task
from heuristics.dispatch.dispatcher import Dispatcher
from heuristics.dispatch.tuning import OPENINGS
from heuristics.timing.building import copy_of
from heuristics.timing.plans import plan_in
from instances.arrays.problem import OUT
from tests.test_heuristics.problems import (
    any_instance,
    checked_score,
    general_search,
    hopeful,
    problem_of,
    reported,
    scattered,
    without_duties,
)

pytestmark = pytest.mark.kernels


def dispatched_scores(instance, problem, rounds=6, work=4e-4):
    search = general_search(problem).dispatching(np.random.default_rng(0))
    return [checked_score(instance, problem, plan) for plan in reported(search, rounds, work)]


def assert_completes(instance, problem, rng):
    """Returns how many tasks were added."""
    given = scattered(problem, rng)
    added = 0
    for plan in reported(general_search(problem, given.copy()).dispatching(rng), 2, 2e-4):
        checked_score(instance, problem, plan)
        added += np.count_nonzero((plan.mode != OUT) & (given.mode == OUT))
    return added


def assert_openings_count_truly(instance, problem):
    """Returns how many give a schedule."""
    tuning, found = general_search(problem)._tuning, 0
    graph = copy_of(tuning.blank, np.random.default_rng(0))
    for stations in tuning.stations.values():
        dispatcher = Dispatcher(problem, tuning.blank, stations, tuning.urgency)
        for rule, is_serial in (OPENINGS[0], *OPENINGS[-3:]):
            dispatcher.fill(graph, rule, np.zeros(problem.tasks), is_serial)
            trial = tuning.consider(graph, None)
            if not trial.missing and not trial.faults:
                assert checked_score(instance, problem, plan_in(graph)) == -trial.loss
                found += 1
    return found


def test_what_it_adds_up_is_the_true_score_by_the_clock_and_serially():
    cases = hopeful(any_instance(seed, tasks=7, horizon=30) for seed in range(150, 250))
    assert sum(assert_openings_count_truly(*case) for case in cases) > 100


@pytest.mark.slow
def test_every_schedule_is_valid_and_none_is_worse_than_the_one_before():
    found = [dispatched_scores(*case) for case in hopeful(any_instance(s, 7, 30) for s in range(150))]
    assert all(scores == sorted(scores) for scores in found)
    assert sum(map(bool, found)) > 50


def test_it_completes_a_plan_to_a_valid_one():
    instances = (without_duties(any_instance(seed, 7, 16)) for seed in range(60))
    assert sum(assert_completes(*case, np.random.default_rng(0)) for case in hopeful(instances)) > 10


@pytest.mark.parametrize("kind", [*PLANTS, *VARIANTS])
def test_a_plant_of_each_kind_gets_a_schedule(kind):
    instance = PLANTS[kind](1, 0)[0] if kind in PLANTS else VARIANTS[kind](works(30, 0))
    assert dispatched_scores(instance, problem_of(instance), rounds=3, work=1e-2)


@pytest.mark.parametrize("objective", ["makespan", "tardiness"])
def test_no_machine_is_idle_while_a_long_queue_waits_for_another(objective):
    """Each machine's 400 jobs take 600 periods. The second's come last, and must not wait."""
    resources = [Resource(name, "parallel", size) for name, size in {"a": 1, "b": 1, "crew": 2}.items()]
    tasks = [
        Task(f"{name}{n}", [Mode(1 + n % 2, {name: 1, "crew": 1})], due=600)
        for name in "ab"
        for n in range(400)
    ]
    instance = Instance(objective=objective, resources=resources, tasks=tasks)
    first = dispatched_scores(instance, problem_of(instance), rounds=1, work=1e-9)
    assert first == [-600 if objective == "makespan" else 0]
