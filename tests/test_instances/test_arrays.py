"""The solvers' arrays, and each deduction on them, held against the checker."""

import random
from dataclasses import replace

import numpy as np
import pytest

from cpmodel import CalendarEntry, Delivery, Instance, Link, Mode, Resource, Task
from instances.arrays.coarsening import coarsen
from instances.arrays.excerpts import excerpt
from instances.arrays.loads import is_valid
from instances.arrays.plans import score
from instances.arrays.problem import OUT, is_complete, outside_windows
from instances.arrays.tightening import scoring_at_least, tighten
from instances.checker.placing import look_up
from instances.checker.rules import check
from instances.encoding.problems import encode
from instances.encoding.schedules import decode, plan_of
from instances.model.objectives import may_leave_out
from tests.exhaustive import maximises, optima, optimum, valid_schedules, ways_to_run
from tests.tiny import full_instance, measure_instance, measured, plant_instance, random_thens

SEEDS = range(30)


def drawn(seed, tasks=3, horizon=9):
    return (plant_instance if seed % 4 else measure_instance)(seed, tasks, horizon)


def is_allowed(problem, plan):
    return not outside_windows(problem, plan).any() and is_complete(problem, plan) and is_valid(problem, plan)


def walk(instance, seed, steps=60):
    """With their verdicts. Each differs in one task from the best so far, so many are nearly valid."""
    rng, kept, faults = random.Random(seed), {}, None
    ways = {task.name: list(ways_to_run(instance, task)) for task in instance.tasks}
    for _ in range(steps):
        name = rng.choice(list(ways))
        tried = {task: entry for task, entry in kept.items() if task != name}
        if ways[name] and rng.random() < 0.95:
            tried[name] = rng.choice(ways[name])
        verdict = check(instance, list(tried.values()))
        if faults is None or len(verdict.violations) <= faults:
            kept, faults = tried, len(verdict.violations)
        yield list(tried.values()), verdict


@pytest.mark.parametrize("seed", SEEDS)
def test_validity_score_and_times_are_the_checkers(seed):
    instance = drawn(seed, 3 + seed % 3, 9 + 2 * (seed % 3))
    problem = encode(instance, shorten=False)
    tightened = tighten(problem)
    for schedule, verdict in walk(instance, seed, 100):
        plan = plan_of(instance, problem, schedule)
        if "picks" in (violation.rule for violation in verdict.violations):
            continue  # No search makes such a plan.
        assert is_allowed(problem, plan) == verdict.valid, (schedule, verdict)
        if verdict:
            assert problem.objective.shown(score(problem, plan)) == verdict.objective
            assert is_allowed(tightened, plan)
            assert is_allowed(scoring_at_least(problem, score(problem, plan)), plan)
            placed = look_up(instance, schedule)[0].values()
            assert set(decode(instance, problem, plan)) == {entry.assignment() for entry in placed}


@pytest.mark.parametrize("seed", SEEDS)
def test_a_plan_for_a_part_merges_into_one_for_the_whole(seed):
    rng, instance = random.Random(seed), drawn(seed, 5, 16)
    problem = encode(instance, shorten=False)
    valid = [schedule for schedule, verdict in walk(instance, seed, 150) if verdict]
    for schedule in valid[-2:]:
        plan = plan_of(instance, problem, schedule)
        tasks = rng.sample(instance.tasks, rng.randint(1, 2))
        part = excerpt(problem, np.array([task in tasks for task in instance.tasks]), plan)
        assert is_allowed(part.problem, part.part_of(plan))
        rest = score(problem, plan) - score(part.problem, part.part_of(plan))
        ways = [way for task in tasks for way in ways_to_run(instance, task)]
        for way in rng.sample(ways, min(len(ways), 15)):
            other = [way, *(entry for entry in schedule if entry.task != way.task)]
            whole, verdict = plan_of(instance, problem, other), check(instance, other)
            if "picks" in (violation.rule for violation in verdict.violations):
                continue
            if is_allowed(part.problem, own := part.part_of(whole)):
                assert verdict, (schedule, way)
                assert score(problem, part.merge(plan, own)) == score(part.problem, own) + rest


@pytest.mark.parametrize("seed", SEEDS[:10])
def test_a_shortened_horizon_keeps_every_optimum(seed):
    instance, then = drawn(seed, 2, 5), random_thens(seed)
    short = encode(replace(instance, horizon=40), then=then).horizon
    if not may_leave_out(instance.objective):
        assert encode(replace(instance, horizon=None), then=then).horizon == short
        assert optima(replace(instance, horizon=short), then) == optima(
            replace(instance, horizon=short + 5), then
        )


def test_under_waiting_the_horizon_leaves_room_to_start_as_early_as_a_lag_allows():
    tasks = [Task("a", [Mode(1)]), Task("b", [Mode(1)], after=[Link("a", lag=-9)])]
    instance = Instance(objective="waiting", tasks=tasks)
    assert optimum(replace(instance, horizon=encode(instance).horizon)) == 0
    first = replace(instance, objective="tardiness", horizon=30)
    assert optima(replace(first, horizon=encode(first, then=["waiting"]).horizon), ["waiting"]) == [0, 0]


def stretched(instance, grain, rng):
    """With every time so many times as long, but for an odd due date now and then."""

    def resource(old):
        calendar = [CalendarEntry(e.start * grain, e.end * grain, e.capacity) for e in old.calendar]
        lots = [Delivery(lot.at * grain, lot.amount) for lot in old.deliveries]
        return Resource(old.name, old.kind, old.capacity, calendar=calendar, deliveries=lots)

    def task(old):
        return replace(
            old,
            modes=[replace(m, duration=m.duration * grain, setup=m.setup * grain) for m in old.modes],
            release=old.release * grain,
            deadline=old.deadline and old.deadline * grain + rng.randrange(grain),
            due=old.due and old.due * grain + (rng.random() < 0.1),
        )

    return replace(
        instance,
        horizon=instance.horizon * grain + rng.randrange(grain),
        resources=list(map(resource, instance.resources)),
        tasks=list(map(task, instance.tasks)),
    )


@pytest.mark.parametrize("seed", SEEDS[:20])
def test_merged_periods_keep_the_optimum(seed):
    instance = stretched(measured(full_instance(seed, "makespan", 2, 4), seed), 3, random.Random(seed))
    problem = encode(instance, shorten=False)
    coarse, _ = coarsen(problem, None)
    found = []
    for schedule, objective in valid_schedules(instance):
        if not any(entry.start % coarse.grain for entry in schedule):
            plan = plan_of(instance, problem, schedule)
            plan = plan._replace(start=np.where(plan.mode == OUT, 0, plan.start // coarse.grain))
            assert is_allowed(coarse, plan)
            assert coarse.objective.shown(score(coarse, plan)) == objective
            found.append(objective)
    assert (max if maximises(instance) else min)(found, default=None) == optimum(instance)
