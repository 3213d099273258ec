"""Changes to an instance that must leave its optimum alone, or move it only one way."""

import random
from dataclasses import replace
from decimal import Decimal

import pytest
from hypothesis import given, settings

from benchmarks.units import in_shorter_periods
from cpmodel import Assignment, Instance, Mode, Resource, Task, generate_rail, solve, with_capacities
from tests.tiny import SEEDS, assert_solved, full_instance, optimum


def best(instance):
    result = solve(instance, workers=2, time_limit=60)
    assert result.status in ("optimal", "infeasible")
    return result.objective


def shuffled(instance, rng):
    def mixed(items):
        return rng.sample(list(items), len(items))

    tasks = [replace(task, modes=mixed(task.modes)) for task in mixed(instance.tasks)]
    return replace(instance, tasks=tasks, resources=mixed(instance.resources))


def renamed(instance, rng):
    new = {item.name: f"{rng.random()} é" for item in (*instance.tasks, *instance.resources)}

    def mode(old):
        return replace(old, name=f"x{old.name}", demands={new[key]: old.demands[key] for key in old.demands})

    tasks = [
        replace(task, name=new[task.name], after=map(new.get, task.after), modes=map(mode, task.modes))
        for task in instance.tasks
    ]
    return replace(
        instance, tasks=tasks, resources=[replace(r, name=new[r.name]) for r in instance.resources]
    )


def in_other_units(instance, rng):
    by = {resource.name: rng.choice([7, 10**9, Decimal("0.013")]) for resource in instance.resources}
    resources = [
        replace(
            r,
            capacity=r.capacity * by[r.name],
            calendar=[replace(entry, capacity=entry.capacity * by[r.name]) for entry in r.calendar],
            deliveries=[replace(lot, amount=lot.amount * by[r.name]) for lot in r.deliveries],
        )
        for r in instance.resources
    ]
    tasks = [
        replace(
            task, modes=[replace(m, demands={k: v * by[k] for k, v in m.demands.items()}) for m in task.modes]
        )
        for task in instance.tasks
    ]
    return replace(instance, resources=resources, tasks=tasks)


@given(SEEDS)
@settings(max_examples=40)
def test_order_names_and_units_change_nothing(seed):
    instance, rng = full_instance(seed, tasks=9, horizon=12), random.Random(seed)
    assert [best(change(instance, rng)) for change in (shuffled, renamed, in_other_units)] == [
        best(instance)
    ] * 3


def test_more_capacity_never_harms():
    gains = []
    for seed in range(40):
        instance = full_instance(seed, tasks=9, horizon=12)
        before, after = (
            best(instance),
            best(with_capacities(instance, {r.name: "+1" for r in instance.resources[:1]})),
        )
        if before is not None:
            gains.append((after - before) * (1 if instance.objective == "throughput" else -1))
    assert min(gains) == 0 < max(gains)


@given(SEEDS)
@settings(max_examples=40)
def test_minutes_give_the_optimum_of_hours(seed):
    instance = full_instance(seed)
    expected, factor = optimum(instance), 1 if instance.objective == "throughput" else 60
    assert_solved(solve(in_shorter_periods(instance, 60)), expected and expected * factor)


@given(SEEDS)
@settings(max_examples=120)
def test_a_time_that_is_off_the_grain_is_honoured(seed):
    """Against exhaustive search of every start, on or off the grain."""
    rng = random.Random(seed)
    instance = in_shorter_periods(full_instance(seed, tasks=3, horizon=4), 2)
    first, *others = instance.tasks
    change = {rng.choice(["release", "deadline", "due"]): rng.randint(1, instance.horizon)}
    instance = replace(
        instance, horizon=instance.horizon + rng.randint(-1, 1), tasks=[replace(first, **change), *others]
    )
    assert_solved(solve(instance, workers=1), optimum(instance))


def test_a_large_plan_in_minutes_gets_the_very_schedule_of_hours():
    hours = generate_rail(tasks=200)
    coarse, fine = (solve(plan, work_limit=0.2, workers=1) for plan in (hours, in_shorter_periods(hours, 60)))
    assert [(e.task, e.mode, e.start * 60) for e in coarse.schedule] == [
        (e.task, e.mode, e.start) for e in fine.schedule
    ]
    assert coarse.bound == fine.bound


@pytest.mark.parametrize("start", [60, 67])
def test_a_replan_keeps_a_start_on_or_off_the_grain(start):
    tasks = [Task(name, [Mode(60, {"r": 1})]) for name in "ab"]
    instance = Instance(horizon=240, resources=[Resource("r", "parallel", 1)], tasks=tasks)
    result = solve(instance, start_from=[Assignment("a", "1", start)])
    assert result.objective == 2
    assert Assignment("a", "1", start, start + 60) in result.schedule
