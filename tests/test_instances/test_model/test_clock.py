import json

import pytest

from cpmodel import (
    Assignment,
    CalendarEntry,
    Clock,
    Delivery,
    InputError,
    InputWarning,
    Instance,
    Mode,
    Resource,
    Shift,
    Task,
    check,
    read,
    solve,
)

CLOCK = {"start": "2027-01-09T06:00", "period_minutes": 60}
"""A Saturday."""


def opened(tmp_path, task=(), mode=(), resources=(), **top):
    tasks = [{"name": "a", "modes": [{"duration": 1, **dict(mode)}], **dict(task)}]
    document = {"clock": CLOCK, "horizon": "3d", "resources": list(resources), "tasks": tasks, **top}
    (tmp_path / "plan.json").write_text(json.dumps(document))
    return read(tmp_path / "plan.json")


def test_times_are_rounded_to_the_safe_side_with_one_warning(tmp_path):
    hours = {"from": "2027-01-09 08:30", "to": "2027-01-09 11:30"}
    resources = [
        {
            "name": "crane",
            "kind": "parallel",
            "capacity": 2,
            "calendar": [hours | {"capacity": 0}, hours | {"capacity": 3}],
        },
        {
            "name": "coal",
            "kind": "consumable",
            "capacity": 0,
            "deliveries": [{"at": "2027-01-09 07:10", "amount": 1}],
        },
    ]
    with pytest.warns(InputWarning, match="safe side.*5 more") as warnings:
        instance = opened(
            tmp_path,
            {"release": "2027-01-09 07:10", "deadline": "2027-01-09 15:50"},
            {"duration": "2h 10m"},
            resources,
        )
    assert len(warnings) == 1
    assert instance.horizon == 72
    assert instance.tasks == (Task("a", [Mode(3)], release=2, deadline=9),)
    assert instance.resources[0].calendar == (CalendarEntry(2, 6, 0), CalendarEntry(3, 5, 3))
    assert instance.resources[1].deliveries == (Delivery(2, 1),)


def test_closed_at_night_and_on_sundays_takes_two_lines(tmp_path):
    calendar = [{"from": "18:00", "to": "06:00", "capacity": 0}, {"days": "Sundays", "capacity": 0}]
    instance = opened(
        tmp_path,
        mode={"demands": {"gate": 1}},
        resources=[{"name": "gate", "kind": "setup", "capacity": 1, "calendar": calendar}],
    )
    open_hours = [start for start in range(72) if check(instance, [Assignment("a", "1", start)])]
    assert open_hours == [*range(12), *range(48, 60)]


def test_a_night_shift_that_began_before_the_clock_counts():
    gate = Resource(
        "gate", "setup", 1, calendar=[Shift(start="10:00 pm", end="8:00", days="Mon-Fri", capacity=0)]
    )
    instance = Instance(
        horizon=9,
        objective="makespan",
        clock=Clock(**CLOCK),
        resources=[gate],
        tasks=[Task("a", [Mode(1, {"gate": 1})])],
    )
    assert solve(instance).schedule[0].start == 2


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"clock": None}, "horizon: '3d' needs a clock"),
        ({"clock": {"start": "Monday"}}, "clock, start"),
        ({"task": {"release": "2027-01-09T07:00Z"}}, "time zone"),
        ({"task": {"release": "January 2027"}}, "not a period or a date"),
        ({"task": {"release": "03/04/2027"}}, "dates="),
        ({"mode": {"duration": "3 parsecs"}}, "not a length of time"),
        (
            {
                "resources": [
                    {
                        "name": "r",
                        "kind": "setup",
                        "capacity": 1,
                        "calendar": [{"days": "Someday", "capacity": 0}],
                    }
                ]
            },
            "not a day",
        ),
    ],
)
def test_bad_times(tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        opened(tmp_path, **change)
