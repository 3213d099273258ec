"""Members for schedules that name none."""

from dataclasses import replace
from itertools import islice

import pytest

from benchmarks.made_up.planted import PLANTS
from cpmodel import Assignment, InputWarning, Instance, Mode, Resource, Task, check, explain, solve
from cpmodel.picking.completing import with_picks
from instances.model.schedule import NO_PICKS
from tests.tiny import RULES, plant_instance, valid_schedules

PEOPLE = Instance(
    objective="makespan",
    resources=[
        Resource("ann", "parallel", 1),
        Resource("bob", "parallel", 1),
        Resource("anyone", "parallel", members=["ann", "bob"]),
        Resource("welder", "parallel", members=["ann"]),
    ],
    tasks=[Task("sweep", [Mode(4, {"anyone": 1})]), Task("weld", [Mode(2, {"welder": 1})])],
)
BARE = [Assignment("sweep", "1", 0), Assignment("weld", "1", 1)]


def test_members_are_chosen_with_foresight_wherever_a_schedule_is_taken():
    assert check(PEOPLE, BARE)
    for schedule in (with_picks(PEOPLE, BARE), explain(PEOPLE, BARE, time_limit=0).result.schedule):
        assert [entry.picks for entry in schedule] == [{"anyone": ("bob",)}, {"welder": ("ann",)}]
    result = solve(PEOPLE, start_from=BARE)
    assert result.dropped == result.moved == ()


def test_picks_that_are_given_stay_and_an_entry_that_nobody_fits_is_named():
    with pytest.warns(InputWarning, match="no members .* 'weld'"):
        verdict = check(PEOPLE, [replace(BARE[0], picks={"anyone": ["ann"]}), BARE[1]])
    assert [(violation.rule, violation.tasks) for violation in verdict.violations] == [("picks", ("weld",))]


def test_a_fault_that_no_pick_causes_is_reported_as_it_is():
    late = replace(PEOPLE, tasks=[replace(task, deadline=3) for task in PEOPLE.tasks])
    assert [violation.rule for violation in check(late, BARE).violations] == ["deadline"]


@pytest.mark.parametrize("kind", ["staffed", "brewery"])
def test_members_are_found_for_a_thousand_tasks_that_leave_nobody_idle(kind):
    instance, schedule = PLANTS[kind](1, 1)
    assert check(instance, [replace(entry, picks=NO_PICKS) for entry in schedule])


@pytest.mark.parametrize("seeds", [range(8), pytest.param(range(8, 80), marks=pytest.mark.slow)], ids=str)
def test_members_are_found_whenever_some_fit(seeds):
    tried = 0
    for seed in seeds:
        instance = plant_instance(
            seed, horizon=7, rules={"pools", "setup pools", RULES[seed % len(RULES)], "holds"}
        )
        full = (
            s for s, _ in islice(valid_schedules(instance), 120) if len(s) > 1 and any(e.picks for e in s)
        )
        for schedule in islice(full, 0, None, 15):
            assert check(instance, [replace(entry, picks=NO_PICKS) for entry in schedule]), (seed, schedule)
            tried += 1
    assert tried > len(seeds)
