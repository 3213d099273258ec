"""The files of 1.1.0, with shops, zones, facts and pins. They are never rewritten."""

import json
from decimal import Decimal

import pytest

import cpmodel
from cpmodel import Assignment, CalendarEntry, Changeover, Clock, Instance, Link, Mode, Resource, Task
from instances.encoding.fingerprints import fingerprint
from instances.encoding.problems import encode
from tests.readers import SAMPLES
from tests.test_compatibility import PLAN, keys_of
from tests.tiny import full_instance, job_shop, shop_instance

FILES = SAMPLES.parent / "1.1.0"
SHOP = Instance(
    name="made up, with every field of a shop",
    objective="cost",
    horizon=40,
    clock=Clock("2027-03-27T18:00", 60, zone="Europe/Berlin", hours_per_day=7),
    resources=[
        Resource("press", "parallel", 1, calendar=[CalendarEntry(8, 11, 0)], traits={"resin": "dark"}),
        Resource("setter", "setup", 1),
    ],
    changeovers=[Changeover("resin", ["press"], times={"dark": {"clear": 5}}, default=1, cost=7)],
    tasks=[
        Task(
            "tubs",
            [Mode(6, {"press": 1, "setter": 1}, setup=0, cost=Decimal("12.5"))],
            traits={"resin": "clear"},
            pauses=True,
            due=12,
            late_cost=3,
        ),
        Task("lids", [Mode(2, {"press": 1, "setter": 1})], traits={"resin": "dark"}),
        Task("ship", [Mode(0)], after=[Link("tubs", lag=3, max_lag=6)]),
    ],
)
REPLANNED = (
    Assignment("tubs", "1", 5, 15, changeover=5),
    Assignment("ship", "1", 18, 18),
    Assignment("lids", "1", 20, 22, changeover=1, pinned=True),
)
"""At period 6 the tubs are known to overrun by one."""
OUTPUTS = {
    "result.json": ["solve", "--start-from", FILES / "schedule.csv"],
    "explanation.json": ["explain", FILES / "result.json"],
    "verdict.json": ["check", FILES / "result.json"],
}


@pytest.mark.parametrize("name", ["shop.json", "shop.xlsx", "shop.csv"])
def test_shops_open_whole(name):
    assert cpmodel.read(FILES / name) == SHOP


@pytest.mark.parametrize("name", ["result.json", "schedule.xlsx", "schedule.csv"])
def test_replans_open_with_their_facts_and_pins(name):
    schedule = cpmodel.read_schedule(FILES / name, SHOP)
    assert [(e.task, e.start, e.end, e.pinned) for e in schedule] == [
        (e.task, e.start, e.end, e.pinned) for e in REPLANNED
    ]
    assert cpmodel.check(SHOP, schedule, now=6).objective == 6 * 7 + 12.5 + 3 * 3


@pytest.mark.parametrize(
    ("instance", "digest"),
    [
        (PLAN, json.loads((SAMPLES / "result.json").read_bytes())["fingerprint"]),
        (full_instance(0), "52a9a203b40407bd"),
        (full_instance(2), "b970465ad0400301"),
        (job_shop(1), "005b172764cfc50f"),
        (shop_instance(0), "f85adae80f90b0dc"),
        (shop_instance(2), "e7056a07d07630c4"),
        (shop_instance(3), "a426b60030798cd6"),
        (shop_instance(4), "277b4fc9e120883f"),
    ],
)
def test_a_problem_keeps_the_fingerprint_that_saved_results_have_for_it(instance, digest):
    assert fingerprint(instance, encode(instance)) == digest


def test_a_planners_book_keeps_its_meaning():
    with pytest.warns(cpmodel.InputNote):
        book = cpmodel.read(FILES / "book.xlsx", start="2027-03-01 06:00")
    assert book == cpmodel.read(FILES / "book-as-read.json")


@pytest.mark.parametrize("name", OUTPUTS)
def test_json_output_keeps_its_fields(command, name):
    verb, *arguments = OUTPUTS[name]
    now = json.loads(command(verb, FILES / "shop.json", *arguments, "--now", 6, "--json").stdout)
    assert keys_of(json.loads((FILES / name).read_bytes())) <= keys_of(now)
