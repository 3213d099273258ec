"""Each rule, broken in turn."""

from dataclasses import replace

import pytest

from cpmodel import Assignment, CalendarEntry, Delivery, Instance, Mode, Resource, Task, check

YARD = Instance(
    horizon=10,
    resources=[
        Resource("cars", "parallel", 5, calendar=[CalendarEntry(6, 9, 1), CalendarEntry(7, 8, 9)]),
        Resource("loadout", "setup", 1),
        Resource("coal", "consumable", 0.3, deliveries=[Delivery(5, 0.1)]),
    ],
    tasks=[
        *(Task(name, [Mode(3, {"cars": 3})]) for name in ("cars1", "cars2")),
        *(Task(name, [Mode(4, {"loadout": 1}, setup=2)]) for name in ("load1", "load2")),
        *(Task(f"coal{n}", [Mode(1, {"coal": 0.1})], value=0.1) for n in range(1, 5)),
        Task("brief", [Mode(1, {"cars": 9})]),
        Task("window", [Mode(2)], release=3, deadline=7, due=4, value=2),
        Task("second", [Mode(1)], after=["window"]),
    ],
)


def verdict(instance=YARD, **starts):
    return check(instance, [Assignment(name, "1", start) for name, start in starts.items()])


def rules(found):
    return [violation.rule for violation in found.violations]


@pytest.mark.parametrize(
    "starts",
    [
        {"cars1": 0, "cars2": 3},
        {"load1": 0, "load2": 2},
        {"coal1": 0, "coal2": 0, "coal3": 0, "coal4": 5},
        {"brief": 7},
        {"cars1": 9},
        {"window": 5, "second": 7},
    ],
)
def test_schedules_at_the_edge_of_a_rule_pass(starts):
    assert verdict(**starts)


@pytest.mark.parametrize(
    ("starts", "expected"),
    [
        ({"cars1": 0, "cars2": 2}, ("cars", 2, 6, 5, ("cars1", "cars2"))),
        ({"load1": 0, "load2": 1}, ("loadout", 1, 2, 1, ("load1", "load2"))),
        (
            {"coal1": 0, "coal2": 0, "coal3": 1, "coal4": 4},
            ("coal", 4, 0.4, 0.3, ("coal1", "coal2", "coal3", "coal4")),
        ),
        ({"cars1": 4}, ("cars", 6, 3, 1, ("cars1",))),
        ({"brief": 8}, ("cars", 8, 9, 1, ("brief",))),
    ],
)
def test_an_overload_names_resource_period_load_capacity_and_tasks(starts, expected):
    (found,) = verdict(**starts).violations
    assert (found.resource, found.period, found.load, found.capacity, found.tasks) == expected
    assert all(str(part) in found.message for part in (*expected[:4], *expected[4]))


@pytest.mark.parametrize(
    ("starts", "rule"),
    [
        ({"load1": 10}, "horizon"),
        ({"load1": -1}, "release"),
        ({"window": 2}, "release"),
        ({"window": 6}, "deadline"),
        ({"second": 7}, "precedence"),
        ({"window": 5, "second": 6}, "precedence"),
        ({"stranger": 0}, "unknown task"),
    ],
)
def test_rules_about_one_task(starts, rule):
    assert rules(verdict(**starts)) == [rule]


def test_entries_that_describe_no_run():
    entries = [Assignment("cars1", "2", 0), Assignment("load1", "1", 0, 3), Assignment("load1", "1", 5)]
    assert rules(check(YARD, entries)) == ["unknown mode", "duration", "duplicate"]


def test_the_finish_rule():
    strict = replace(YARD, horizon_rule="finish")
    assert verdict(strict, load1=6)
    assert rules(verdict(strict, load1=7)) == ["horizon"]


def test_capacity_does_not_bind_after_the_horizon():
    assert verdict(replace(YARD, horizon=6), cars1=5)


def test_required_tasks():
    assert rules(verdict(replace(YARD, tasks=[Task("must", [Mode(1)], required=True)]))) == ["required"]
    assert rules(verdict(replace(YARD, objective="makespan"))) == ["required"] * len(YARD.tasks)


@pytest.mark.parametrize(("objective", "expected"), [("throughput", 2.3), ("makespan", 7), ("tardiness", 6)])
def test_objectives_are_exact(objective, expected):
    assert (
        verdict(replace(YARD, objective=objective), window=5, coal1=0, coal2=0, coal3=0).objective == expected
    )
