"""A part holds the plan that it was cut from, and each of its solutions fits the whole."""

import random
from dataclasses import replace
from math import inf

import numpy as np
from hypothesis import given, settings

from cpmodel import Instance, Mode, Resource, Task, check, solve
from cpmodel.engine.run import Kept, Run
from cpmodel.engine.settings import Settings
from cpmodel.sat.interval_model import IntervalModel
from cpmodel.sat.interval_search import build_part
from cpmodel.sat.neighbourhood_search import NeighbourhoodSearch
from cpmodel.sat.neighbourhoods import Neighbourhoods
from instances.arrays.excerpts import excerpt
from instances.arrays.plans import score
from instances.arrays.problem import Plan
from instances.arrays.tightening import tighten
from instances.encoding.prices import priced
from instances.encoding.problems import encode, last_period
from instances.encoding.schedules import decode
from tests.test_cpmodel.test_sat.plants import any_plant, solved, some_plan
from tests.test_cpmodel.test_sat.test_interval_model import assert_hint_is_complete_and_feasible
from tests.tiny import SEEDS, full_instance, random_objective

SETTINGS = Settings(
    time_limit=inf,
    work_limit=1,
    patience=inf,
    gap=0,
    workers=1,
    seed=0,
    backend="",
    switches=frozenset({"hint"}),
    sat={},
    log=False,
)


def assert_parts_fit_the_whole(seed):
    instance = any_plant(seed, tasks=9, horizon=24) if seed % 5 else full_instance(seed, tasks=10, horizon=20)
    rng, draws = np.random.default_rng(seed), random.Random(seed)
    problem = tighten(encode(instance))
    if (plan := some_plan(IntervalModel(problem), draws)) is None:
        return
    earlier = problem._replace(
        objective=priced(instance, random_objective(draws), last_period(problem, instance))
    )
    kept = (Kept(earlier.objective, score(earlier, plan)),) * (seed % 3 == 0)
    run = Run(problem, SETTINGS, 0, kept=kept)
    choice = Neighbourhoods(problem, rng.normal(size=len(problem.task)), None, [each for each, _ in kept])
    parts = [choice.choose(kind, plan, draws.randint(1, 3), rng) for kind in draws.choices(choice.kinds, k=2)]
    free = rng.random(problem.tasks) < 0.5
    if not kept:
        parts.append(
            excerpt(problem, free, plan, free & (rng.random(problem.tasks) < 0.6) & (plan.mode >= 0))
        )
    for part in parts:
        built = build_part(run, part._replace(problem=tighten(part.problem)), plan, frozenset())
        assert_hint_is_complete_and_feasible(built, part.part_of(plan))
        values, best = solved(built.model)
        gain = best - score(part.problem, part.part_of(plan))
        assert score(problem, part.merge(plan, built.plan(values))) == score(problem, plan) + gain
        for found in (built.plan(values), some_plan(built, draws)):
            assert check(instance, decode(instance, problem, merged := part.merge(plan, found)))
            assert all(score(earlier, merged) >= least for _, least in kept)


@given(SEEDS)
@settings(max_examples=25)
def test_each_part_holds_the_plan_and_its_solutions_fit_the_whole(seed):
    assert_parts_fit_the_whole(seed)


def test_a_late_task_goes_to_the_front_by_pushing_all_the_others():
    """The others cannot change places, so no neighbourhood that holds some of them still can do it."""
    chain = [Task(f"t{n}", [Mode(2, {"saw": 1})], after=[f"t{n - 1}"] * (n > 0)) for n in range(40)]
    rush = Task("rush", [Mode(3, {"saw": 1})], due=3)
    instance = Instance(
        objective="tardiness", resources=[Resource("saw", "parallel", 1)], tasks=[*chain, rush]
    )
    problem = tighten(encode(replace(instance, horizon=83)))
    plan, rng = Plan(np.arange(41), 2 * np.arange(41)), np.random.default_rng(0)
    choice, best = Neighbourhoods(problem, np.zeros(41), None), {}
    for kind in choice.kinds:
        part = choice.choose(kind, plan, 8, rng)
        built = IntervalModel(part.problem)
        merged = part.merge(plan, built.plan(solved(built.model)[0]))
        best[kind.pushes] = min(merged.start[-1], best.get(kind.pushes, inf))
    assert best[True] == 0 < best[False]


def test_the_search_improves_a_plan_and_keeps_an_earlier_objective():
    tasks = [Task(f"t{n}", [Mode(2, {"saw": 1})], due=2 * n + 2, value=n + 1) for n in range(30)]
    instance = Instance(
        objective="makespan", horizon=200, resources=[Resource("saw", "parallel", 1)], tasks=tasks
    )
    problem, plan = encode(instance), Plan(np.arange(30), 3 * np.arange(30))
    earliness = problem._replace(objective=priced(instance, "earliness", 200))
    run = Run(problem, replace(SETTINGS, work_limit=0.3), 0, kept=(Kept(earliness.objective, 0),))
    run.offer(plan, "given")
    NeighbourhoodSearch(run, np.zeros(30)).improve(run.limit, 1)
    assert run.score > score(problem, plan)
    assert score(earliness, run.best) == 0


def test_neighbourhoods_improve_a_plan_whose_tasks_cannot_move():
    rng = random.Random(0)

    def task(start):
        mode = Mode(rng.randint(2, 12), {"r": rng.randint(10, 99)})
        return Task(
            f"t{start}", [mode], value=rng.randint(1, 99), release=start, deadline=start + mode.duration
        )

    instance = Instance(
        horizon=7000, resources=[Resource("r", "parallel", 200)], tasks=map(task, range(7000))
    )
    result = solve(instance, work_limit=1.5, workers=1)
    assert "neighbourhood" in {point.source for point in result.trace}
