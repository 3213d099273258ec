"""What was released keeps working. The files in released/ are never rewritten."""

import json
from decimal import Decimal

import pytest

import cpmodel
from cpmodel import CalendarEntry, Clock, Delivery, Instance, Mode, Resource, Shift, Task
from tests.readers import SAMPLES
from tests.surface import broken_promises

PLAN = Instance(
    name="made up, with every field",
    horizon=48,
    horizon_rule="finish",
    clock=Clock("2027-01-04T06:00", 30),
    resources=[
        Resource("cars", "parallel", 120, calendar=[CalendarEntry(30, 34, 60)]),
        Resource(
            "loadout", "setup", 1, calendar=[Shift(start="18:00", end="20:00", days="Mon-Fri", capacity=0)]
        ),
        Resource("coal", "consumable", Decimal("9.5"), deliveries=[Delivery(12, Decimal("4.25"))]),
    ],
    tasks=[
        Task("007", [Mode(10, {"cars": 90, "loadout": 1, "coal": 9}, setup=2)], required=True, due=8),
        Task(
            "Müller, B",
            [Mode(8, {"cars": 50, "coal": Decimal("4.75")}, name="short"), Mode(12, {"cars": 130})],
            value=Decimal("2.5"),
            release=4,
            deadline=30,
            after=["007"],
        ),
        Task("left out", [Mode(3, {"coal": 1})], value=2),
    ],
)


def test_the_api_and_the_flags_keep_every_released_promise():
    released = (SAMPLES.parent / "surface.txt").read_text().splitlines()
    assert list(broken_promises(released)) == []


@pytest.mark.parametrize("name", ["plan.json", "typed.json", "plan.xlsx", "plan.csv"])
def test_format_1_instances_open_whole(name):
    with pytest.warns(cpmodel.InputWarning, match="throughput ignores 'due'"):
        assert cpmodel.read(SAMPLES / name) == PLAN


@pytest.mark.parametrize("name", ["result.json", "schedule.xlsx", "schedule.csv"])
def test_format_1_schedules_open_whole(name):
    schedule = cpmodel.read_schedule(SAMPLES / name, PLAN)
    assert schedule == (
        cpmodel.Assignment("007", "1", 0, 10),
        cpmodel.Assignment("Müller, B", "short", 12, 20),
    )
    assert cpmodel.check(PLAN, schedule).objective == 3.5


def keys_of(value, path=""):
    if isinstance(value, list):
        return {key for item in value for key in keys_of(item, path)}
    inner = value.items() if isinstance(value, dict) else ()
    return {path}.union(*(keys_of(item, f"{path}.{key}") for key, item in inner))


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("result.json", ["solve"]),
        ("explanation.json", ["explain", SAMPLES / "result.json"]),
        ("verdict.json", ["check", SAMPLES / "result.json", "--capacity", "cars=80"]),
        ("relaxation.json", ["solve", "--relax"]),
        ("comparison.json", ["compare", "--methods", "cp"]),
    ],
)
def test_json_output_keeps_its_fields(command, name, arguments):
    now = json.loads(command(arguments[0], SAMPLES / "plan.json", *arguments[1:], "--json").stdout)
    assert keys_of(json.loads((SAMPLES / name).read_bytes())) <= keys_of(now)
