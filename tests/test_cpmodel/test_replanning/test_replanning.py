import random
from dataclasses import replace

import pytest
from hypothesis import given, settings

from cpmodel import Assignment, InputError, Instance, Mode, Resource, Task, check, generate_rail, solve
from tests.tiny import SEEDS, assert_solved, full_instance, valid_schedules


def on_one_crane(*tasks, capacity=1, horizon=10):
    return Instance(
        horizon=horizon,
        horizon_rule="finish",
        resources=[Resource("crane", "parallel", capacity)],
        tasks=tasks,
    )


def lift(name, duration=2, **fields):
    return Task(name, [Mode(duration, {"crane": 1})], **fields)


def at(**starts):
    return [Assignment(name, "1", start) for name, start in starts.items()]


def places(schedule):
    return {(entry.task, entry.mode, entry.start) for entry in schedule}


@pytest.mark.parametrize("method", ["hybrid", "cp", "heuristic", "multistart", "step"])
def test_a_new_task_goes_into_a_gap_and_nothing_moves(method):
    result = solve(on_one_crane(lift("a"), lift("b"), lift("new")), start_from=at(a=1, b=7), method=method)
    assert result.objective == 3
    assert places(at(a=1, b=7)) < places(result.schedule)
    assert result.dropped == result.moved == ()


def test_only_the_task_in_the_way_moves():
    instance = on_one_crane(lift("a"), lift("b"), lift("rush", release=0, deadline=2))
    result = solve(instance, start_from=at(a=1, b=7))
    assert [change.task for change in result.moved] == ["a"]


def test_it_says_what_it_dropped_and_why():
    instance = on_one_crane(lift("a"), lift("b"), lift("c", after=["b"]), lift("late", release=8))
    result = solve(instance, start_from=at(a=0, b=1, c=4, late=6, gone=3))
    reasons = {change.task: change.reason for change in result.dropped}
    assert reasons.keys() == {"b", "c", "late", "gone"}
    assert "'crane'" in reasons["b"]
    assert "'b', which was dropped" in reasons["c"]
    assert "release" in reasons["late"]
    assert result.objective == 4


def test_a_frozen_part_that_breaks_a_rule_is_an_error_that_names_it():
    with pytest.raises(InputError, match=r"capacity rule.*'crane'.*period 1"):
        solve(on_one_crane(lift("a"), lift("b")), start_from=at(a=0, b=1), freeze_before=2)
    with pytest.raises(InputError, match="no schedule to freeze"):
        solve(on_one_crane(lift("a")), freeze_before=2)


def test_the_freeze_can_lie_beyond_a_horizon_that_was_left_out():
    instance = replace(on_one_crane(lift("a"), lift("b")), objective="makespan", horizon=None)
    assert_solved(solve(instance, start_from=at(a=0), freeze_before=50), 52)


@given(SEEDS)
@settings(max_examples=120)
def test_a_replan_is_optimal_under_its_freeze_and_moves_the_fewest_tasks(seed):
    instance, rng = full_instance(seed, tasks=3, horizon=5), random.Random(seed)
    if not (schedules := list(valid_schedules(instance))):
        return
    start, freeze = rng.choice(schedules)[0], rng.randint(0, 3)

    def frozen(schedule):
        return places(entry for entry in schedule if entry.start < freeze)

    allowed = [(schedule, value) for schedule, value in schedules if frozen(schedule) == frozen(start)]
    best = (max if instance.objective == "throughput" else min)(value for _, value in allowed)
    result = solve(instance, start_from=start, freeze_before=freeze, workers=2, time_limit=60)
    assert_solved(result, best)
    assert frozen(result.schedule) == frozen(start)
    assert len(result.moved) == min(len(places(start) - places(s)) for s, value in allowed if value == best)


@pytest.mark.slow
def test_a_large_replan_is_no_worse_and_keeps_most_tasks_in_place():
    instance = generate_rail(tasks=300)
    first = solve(instance, work_limit=0.6, workers=2)
    assert solve(instance, start_from=first, time_limit=0).objective == first.objective

    cancelled = {entry.task for entry in first.schedule[::40]}
    changed = replace(instance, tasks=[task for task in instance.tasks if task.name not in cancelled])
    second = solve(changed, start_from=first, work_limit=0.6, workers=2)
    assert {change.task for change in second.dropped} == cancelled
    assert second.objective > check(changed, [e for e in first.schedule if e.task not in cancelled]).objective
    assert len(second.moved) < len(first.schedule) / 3
