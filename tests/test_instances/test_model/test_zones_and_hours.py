import json
from datetime import datetime

import pytest

import cpmodel
from cpmodel import Clock, InputError, InputWarning, solve
from instances.checker.capacities import capacity_changes
from instances.formats.json_format import parse_instance
from instances.model.clock import when

SPRING, AUTUMN = "2027-03-27T18:00", "2027-10-30T18:00"


def plan(start, zone="Europe/Berlin", task=None, horizon="2d", **resource):
    return parse_instance(
        json.dumps(
            {
                "clock": {"start": start, "zone": zone},
                "horizon": horizon,
                "horizon_rule": "finish",
                "resources": [{"name": "oven", "kind": "parallel", "capacity": 1, **resource}],
                "tasks": [{"name": "a", "modes": [{"duration": 8, "demands": {"oven": 1}}], **(task or {})}],
            }
        )
    )


def open_periods(instance):
    changes, level, found = capacity_changes(instance, instance.resources[0]), 0, []
    for period in range(instance.horizon):
        found += [period] * (level := changes.get(period, level))
    return found


@pytest.mark.parametrize(
    ("start", "zone", "hours"),
    [(SPRING, "Europe/Berlin", 7), (AUTUMN, "Europe/Berlin", 9), (SPRING, None, 8)],
)
def test_a_night_shift_has_its_real_length(start, zone, hours):
    instance = plan(start, zone, horizon=20, opening_hours="22:00-06:00")
    assert open_periods(instance) == list(range(4, 4 + hours))
    assert solve(instance).objective == (hours >= 8)


@pytest.mark.parametrize(
    ("start", "time", "periods"), [(SPRING, "2027-03-28 02:00", (8, 7)), (AUTUMN, "2027-10-31 02:00", (9, 8))]
)
def test_a_time_that_is_skipped_or_comes_twice_goes_to_the_safe_side(start, time, periods):
    with pytest.warns(InputWarning, match="clocks skip or show twice"):
        (task,) = plan(start, task={"release": time, "deadline": time}).tasks
    assert (task.release, task.deadline) == periods


def test_an_offset_settles_it_and_tables_keep_it(tmp_path):
    instance = plan(AUTUMN, task={"release": "2027-10-31T02:00+01:00", "deadline": "2027-10-31 12:00Z"})
    assert (instance.tasks[0].release, instance.tasks[0].deadline) == (9, 20)
    assert [when(instance.clock, period) for period in (8, 9, 10)] == [
        "2027-10-31 02:00+02:00",
        "2027-10-31 02:00+01:00",
        "2027-10-31 03:00",
    ]
    for name in ("plan.xlsx", "plan.csv", "plan.json"):
        cpmodel.write(instance, tmp_path / name)
        assert cpmodel.read(tmp_path / name) == instance
    cpmodel.write(result := solve(instance), tmp_path / "schedule.xlsx")
    assert cpmodel.read_schedule(tmp_path / "schedule.xlsx", instance) == result.schedule
    with pytest.raises(InputError, match="give the clock a zone"):
        plan(AUTUMN, None, task={"release": "2027-10-31T02:00+01:00"})


@pytest.mark.parametrize("zone", ["Berlin", "../etc", "", 3])
def test_an_unknown_zone_is_refused(zone):
    with pytest.raises(InputError, match="zone"):
        Clock(SPRING, zone=zone)


@pytest.mark.parametrize(
    ("hours", "periods"),
    [
        ("Mon-Fri 06:00-09:00", [6, 7, 8, 30, 31, 32]),
        ("06:00-08:00, 09:00-10:00 Mon", [6, 7, 9]),
        ("Mo 6-7; Di 1pm-2pm", [6, 37]),
        ("Sun 23:00-01:00", [0]),
        ("Tue", list(range(24, 48))),
    ],
)
def test_opening_hours(hours, periods):
    assert open_periods(plan("2027-03-01T00:00", None, opening_hours=hours)) == periods


def test_opening_hours_are_rounded_inward_and_a_holiday_wins_over_overtime():
    overtime = [{"from": "20:00", "to": "21:00", "capacity": 1}]
    with pytest.warns(InputWarning, match="rounded"):
        instance = plan(
            "2027-03-01T00:00", None, opening_hours="06:30-08:30", calendar=overtime, holidays=["2027-03-02"]
        )
    assert open_periods(instance) == [7, 20]
    with pytest.raises(InputError, match="not opening hours"):
        plan(SPRING, opening_hours="mornings")


def test_flags_replace_the_objective_the_start_and_the_period(command, tmp_path):
    task = {"name": "a", "release": "2027-03-01 08:00", "modes": [{"duration": "90m"}]}
    (tmp_path / "a.json").write_text(json.dumps({"tasks": [task]}))
    (tmp_path / "a.csv").write_text("task,duration,release\na,90m,2027-03-01 08:00\n")
    (tmp_path / "a.settings.csv").write_text("objective,tardiness\nstart,2027-01-01\n")
    flags = ("--objective", "makespan", "--start", "2027-03-01 06:00", "--period", "30m")
    assert json.loads(command("solve", "a.json", *flags, "--json").stdout)["objective"] == 7
    assert "periods of 60 minutes" in command("convert", "a.csv", "b.json", *flags).stderr
    assert cpmodel.read(tmp_path / "b.json").clock == Clock(datetime(2027, 3, 1, 6), 30)
    assert "--period: this needs a clock" in command("solve", "a.json", "--period", "1h").stderr
