"""The general search under every measure and rule. Its debug mode works out each move's result again."""

import numpy as np
import pytest

from benchmarks.made_up.planted import PLANTS
from benchmarks.made_up.works import works
from cpmodel import Instance, Link, Mode, Resource, Task
from instances.arrays.loads import is_valid
from tests.test_heuristics.problems import (
    any_instance,
    checked_score,
    general_search,
    hopeful,
    problem_of,
    reported,
    scattered,
    solved_cases,
    without_duties,
)
from tests.tiny import full_instance

pytestmark = pytest.mark.kernels


def annealed_scores(instance, problem, plan=None, work=1e-3, debug=False, workers=1):
    """In the last of its styles for an odd number of modes, and else in the first."""
    general = general_search(problem)
    style = general.styles[-(len(problem.task) % 2)]
    search = general.annealing(plan, np.random.default_rng(0), style, debug)
    scores = [checked_score(instance, problem, found) for found in reported(search, 8, work / 8, workers)]
    assert scores == sorted(set(scores))
    return scores


def test_after_every_move_the_sums_are_true():
    cases = hopeful(any_instance(seed, tasks=6, horizon=24) for seed in range(60))
    assert sum(bool(annealed_scores(*case, work=3e-5, debug=True)) for case in cases) > 15


def test_the_sums_stay_true_where_two_workers_share_a_schedule():
    cases = hopeful(any_instance(seed, tasks=8, horizon=40) for seed in range(60, 110))
    shared = [(instance, problem) for instance, problem in cases if problem.required.all()]
    assert sum(bool(annealed_scores(*case, work=3e-5, debug=True, workers=2)) for case in shared) > 5


@pytest.mark.parametrize("kind", [*PLANTS, "works"])
def test_two_workers_keep_a_whole_plant_valid(kind):
    instance = PLANTS[kind](1, 0)[0] if kind in PLANTS else works(200, 0)
    assert annealed_scores(instance, problem_of(instance), work=0.08, workers=2)


@pytest.mark.parametrize("objective", ["makespan", "tardiness"])
def test_it_reports_true_objectives_on_counted_resources_and_stocks(objective):
    cases = hopeful(full_instance(seed, objective, tasks=8, horizon=24) for seed in range(50))
    assert sum(bool(annealed_scores(*case)) for case in cases) > 15


@pytest.mark.slow
def test_each_schedule_is_valid_and_better_than_the_one_before():
    cases = hopeful(any_instance(seed, tasks=10, horizon=40) for seed in range(150))
    assert sum(len(annealed_scores(*case)) for case in cases) > 60


def test_it_never_ends_below_the_plan_that_it_starts_from():
    rng, gains = np.random.default_rng(0), 0
    for instance, problem in hopeful(without_duties(any_instance(seed, 7, 20)) for seed in range(60)):
        if is_valid(problem, plan := scattered(problem, rng)):
            before, scores = checked_score(instance, problem, plan), annealed_scores(instance, problem, plan)
            assert max(scores, default=before) >= before
            gains += max(scores, default=before) > before
    assert gains > 30


def test_it_nearly_always_reaches_the_optimum_of_exhaustive_search():
    reached = [best in annealed_scores(one, problem, work=3e-3) for one, problem, best in solved_cases()]
    assert np.mean(reached) > 0.9


def test_a_machine_that_is_passed_on_is_not_held_for_two_tasks_at_once():
    def on_machine(name, *after, **fields):
        return Task(name, [Mode(1, {"m": 1})], after=[Link(each, holds=["m"]) for each in after], **fields)

    done = Task("done", [Mode(0)], after=[Link("second", holds=["m"])], due=6, early_cost=1)
    tasks = [on_machine("first"), on_machine("second", "first", deadline=2), done]
    tasks.append(on_machine("third", "first", release=8))
    instance = Instance(objective="cost", horizon=12, resources=[Resource("m", "parallel", 1)], tasks=tasks)
    assert annealed_scores(instance, problem_of(instance), work=3e-3, debug=True)[-1] == -4
