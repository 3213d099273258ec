"""The interval model has the schedules that the checker passes, and gives them the checker's objective."""

import random
from dataclasses import replace
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given, settings

from cpmodel import CalendarEntry, Instance, Link, Mode, Resource, Task, generate
from cpmodel.sat.interval_model import IntervalModel
from cpmodel.sat.interval_search import build_interval_model
from cpmodel.sat.size import piece_count
from instances.arrays.loads import is_valid
from instances.arrays.plans import score
from instances.arrays.problem import OUT, Plan, outside_windows
from instances.arrays.ragged import NONE
from instances.arrays.tightening import tighten
from instances.checker.rules import check
from instances.encoding.problems import encode
from instances.encoding.schedules import decode, plan_of
from tests.exhaustive import optimum, ways_to_run
from tests.test_cpmodel.test_sat.plants import any_plant, solved, some_plan
from tests.tiny import SEEDS, full_instance

REDUNDANT = frozenset({"energy", "envelopes", "cliques"})


def model_of(instance, seed=1):
    return build_interval_model(tighten(encode(instance)), REDUNDANT if seed % 3 else frozenset())


def assert_hint_is_complete_and_feasible(built, plan):
    built.hint(plan)
    proto = built.model.proto
    assert sorted(proto.solution_hint.vars) == list(range(len(proto.variables)))
    assert solved(built.model, fix_variables_to_their_hinted_value=True)[1] == score(built.problem, plan)
    built.model.clear_hints()


def scores_of(built, plan):
    """The most and the least that the model lets a plan score; none, if it has no such plan."""
    if outside_windows(built.problem, plan).any():
        return set()
    model = built.model.clone()
    for number, task in built.tasks.items():
        if plan.mode[number] == OUT:
            model.add(task.runs == 0)
        else:
            model.add(built.chosen[plan.mode[number]] + (task.start - int(plan.start[number])) * 2 == 1)
    for claim in (claim for claims in built.picks.values() for claim in claims):
        model.add(claim.literal == built.is_picked(claim, plan))
    if (most := solved(model)) is None:
        return set()
    model.minimize(built.score)
    return {most[1], solved(model)[1]}


def assert_agrees_with_the_checker_near_a_schedule(seed, changes=12):
    """A walk among valid schedules, which tries one other place for one task at each step."""
    instance, rng = any_plant(seed, tasks=5, horizon=12), random.Random(seed)
    built = model_of(instance, seed)
    if (plan := some_plan(built, rng)) is None:
        return
    problem, schedule = built.problem, decode(instance, built.problem, plan)
    assert check(instance, schedule)
    schedule = [replace(entry, end=None) for entry in schedule]
    for task in rng.choices(instance.tasks, k=changes):
        old = next((entry.start for entry in schedule if entry.task == task.name), rng.randrange(12))
        ways = [way for way in ways_to_run(instance, task) if abs(way.start - old) <= 2]
        changed = [entry for entry in schedule if entry.task != task.name] + rng.sample(
            ways, min(len(ways), 1)
        )
        verdict, plan = check(instance, changed), plan_of(instance, problem, changed)
        found = {problem.objective.shown(each) for each in scores_of(built, plan)}
        assert found == ({verdict.objective} if verdict else set()), (changed, verdict)
        if verdict:
            assert_hint_is_complete_and_feasible(built, plan)
            schedule = changed


def assert_has_the_optimum(seed):
    instance = any_plant(seed, tasks=3, horizon=6)
    built = model_of(instance, seed)
    found = solved(built.model)
    assert (found and built.problem.objective.shown(found[1])) == optimum(instance)


@given(SEEDS)
@settings(max_examples=50)
def test_it_agrees_with_the_checker_near_a_schedule(seed):
    assert_agrees_with_the_checker_near_a_schedule(seed)


@given(SEEDS)
@settings(max_examples=15)
def test_its_optimum_is_that_of_exhaustive_search(seed):
    assert_has_the_optimum(seed)


@given(SEEDS)
@settings(max_examples=60)
def test_cp_sat_accepts_the_hint(seed):
    instance = any_plant(seed, tasks=7, horizon=20)
    if seed % 3 == 0:
        instance = (
            full_instance(seed, tasks=8, horizon=12) if seed % 2 else generate(tasks=8, seed=seed % 1000)
        )
    built = model_of(instance)
    if (plan := some_plan(built, random.Random(seed))) is not None:
        assert check(instance, decode(instance, built.problem, plan))
        assert_hint_is_complete_and_feasible(built, plan)


def assert_agrees_with_the_arrays_from_now(seed):
    """The checker does not know that no changeover may begin before `now`, unless it is under way."""
    instance, rng = any_plant(4 * seed + 2, tasks=4, horizon=12), random.Random(seed)
    free = model_of(instance)
    if not instance.changeovers or (plan := some_plan(free, rng)) is None:
        return
    p = free.problem
    under_way = np.where(
        [rng.random() < 0.6 for _ in p.task], plan.start[p.task] + (rng.random() < 0.3), NONE
    )
    for now in range(1, 10, 2):
        problem = p._replace(now=now, under_way=under_way)
        built = IntervalModel(problem)
        assert scores_of(built, plan) == ({score(p, plan)} if is_valid(problem, plan) else set())
        if is_valid(problem, plan):
            assert_hint_is_complete_and_feasible(built, plan)


@given(SEEDS)
@settings(max_examples=25)
def test_a_changeover_begins_before_now_only_if_it_is_under_way(seed):
    assert_agrees_with_the_arrays_from_now(seed)


@pytest.mark.parametrize("unit", ["0.01", "0.000000000000001", "1000000000000.7"])
@pytest.mark.parametrize("horizon", [9, 10**8])
def test_made_stock_in_awkward_amounts_is_never_ruled_out(unit, horizon):
    """Amounts that overflow CP-SAT are rounded in the stock's favour."""
    one = Decimal(unit)
    mixes = [Task(f"mix {n}", [Mode(2, {"mixer": 1}, makes={"dough": 2 * one})]) for n in range(3)]
    fills = [Task(f"fill {n}", [Mode(1, {"dough": 3 * one})]) for n in range(2)]
    resources = [Resource("mixer", "parallel", 1), Resource("dough", "consumable", 0, storage=2 * one)]
    instance = Instance(horizon=horizon, objective="makespan", resources=resources, tasks=[*mixes, *fills])
    problem = tighten(encode(instance, shorten=False))
    built = IntervalModel(problem)
    assert_hint_is_complete_and_feasible(built, Plan(np.arange(5), np.array([0, 2, 4, 4, 6])))
    assert solved(built.model)[1] == -7


def test_two_holds_of_one_machine_may_meet_while_it_is_closed():
    """Each counts as the calendar's capacity, which is 0."""
    tasks = [
        Task("fill", [Mode(1, {"tank": 1})]),
        Task("stir", [Mode(1, {"tank": 1})], after=[Link("fill", holds=["tank"])], deadline=2),
        Task(
            "drain", [Mode(1, {"tank": 1})], after=[Link(name, holds=["tank"]) for name in ("fill", "stir")]
        ),
    ]
    tank = Resource("tank", "parallel", 1, calendar=[CalendarEntry(2, 4, 0)])
    instance = Instance(objective="makespan", horizon=6, resources=[tank], tasks=tasks)
    assert -solved(model_of(instance).model)[1] == optimum(instance) == 5


def test_the_energy_rows_allow_that_nothing_runs():
    tasks = [Task("not worth its time", [Mode(2, {"saw": 1})], release=5)]
    saw = Resource("saw", "parallel", 1)
    instance = Instance(horizon=9, objective="left_out + makespan", resources=[saw], tasks=tasks)
    built = model_of(instance)
    assert built.problem.objective.shown(solved(built.model)[1]) == optimum(instance)


def test_its_size_does_not_grow_with_the_periods():
    def size(unit):
        nights = [CalendarEntry(unit * day, unit * (day + 3), 0) for day in (5, 15, 25)]
        resources = [
            Resource("ann", "parallel", 1, calendar=nights),
            Resource("bob", "parallel", 1, calendar=nights[1:]),
            Resource("crew", "parallel", members=["ann", "bob"]),
            Resource("floor", "parallel", 2, calendar=nights[:2]),
            Resource("dough", "consumable", 0, storage=1),
        ]
        link = Link("mix", lag=unit, working=True, holds=["floor"])
        tasks = [
            Task("mix", [Mode(7 * unit, {"floor": 1}, makes={"dough": 2})], pauses=True),
            Task("bake", [Mode(4 * unit, {"crew": 1, "floor": 1, "dough": 1})], pauses=True, after=[link]),
        ]
        problem = tighten(
            encode(Instance(horizon=40 * unit, horizon_rule="finish", resources=resources, tasks=tasks))
        )
        proto = IntervalModel(problem).model.proto
        return len(proto.variables), len(proto.constraints), piece_count(problem)

    assert size(10) == size(10**7)
