"""Promise dates, against exhaustive search."""

import json
import random
import warnings
from dataclasses import replace

import pytest

import cpmodel
from cpmodel import Assignment, Delay, InputError, InputWarning, Instance, Mode, Resource, Task
from instances.checker.placing import look_up
from tests.exhaustive import valid_schedules
from tests.tiny import plant_instance, shop_instance

BOOK = Instance(
    objective="tardiness",
    resources=[Resource("saw", "parallel", 1)],
    tasks=[
        Task("late/10", [Mode(3, {"saw": 1})], due=2),
        Task("loose/10", [Mode(4, {"saw": 1})], due=9),
        Task("rush/10", [Mode(2, {"saw": 1})], due=4),
    ],
)
PLAN = [Assignment("late/10", "1", 0), Assignment("loose/10", "1", 3)]


def test_both_dates_and_who_would_suffer():
    found = cpmodel.promise(BOOK, PLAN, "rush", time_limit=60)
    assert (found.harmless.status, found.harmless.end, found.harmless.delays) == ("optimal", 5, ())
    assert (found.earliest.status, found.earliest.end) == ("optimal", 2)
    assert found.earliest.delays == (Delay("late", 3, 1),)
    assert all(words in found.text for words in ("by period 5, 1 period late", "proved", "late (3 periods"))
    for offer in (found.harmless, found.earliest):
        assert cpmodel.check(BOOK, offer.plan).objective == offer.plan.objective


def test_facts_stay():
    assert cpmodel.promise(BOOK, PLAN, "rush", now=4, time_limit=60).earliest.end == 9


def test_an_order_that_must_harm_another_has_only_an_earliest_date():
    found = cpmodel.promise(
        replace(BOOK, tasks=[*BOOK.tasks[:2], replace(BOOK.tasks[2], deadline=4)]),
        PLAN,
        "rush",
        time_limit=60,
    )
    assert (found.harmless.status, found.harmless.plan, found.earliest.end) == ("infeasible", None, 2)


@pytest.mark.parametrize(("order", "words"), [("rash", "no order .rash.*rush"), ("late", "already")])
def test_the_order_must_be_new(order, words):
    with pytest.raises(InputError, match=words):
        cpmodel.promise(BOOK, PLAN, order)


def assert_as_exhaustive(seed):
    instance = (plant_instance if seed % 2 else shop_instance)(seed, tasks=3, horizon=9)
    instance = replace(instance, horizon_rule="finish")
    schedules = [schedule for schedule, *_ in valid_schedules(instance)]
    if not (whole := [schedule for schedule in schedules if len(schedule) == 3]):
        return
    new = instance.tasks[-1].name
    plan = [entry for entry in random.Random(seed).choice(whole) if entry.task != new]
    was = look_up(instance, plan)[0]
    limits = {name: max(e.task.due, e.end) for name, e in was.items() if e.task.due is not None}
    options = [look_up(instance, schedule)[0] for schedule in whole]
    harmless = [own for own in options if all(own[name].end <= end for name, end in limits.items())]
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        found = cpmodel.promise(instance, plan, new, time_limit=60, workers=1)
    for offer, among in ((found.harmless, harmless), (found.earliest, options)):
        assert (offer.status, offer.end) == ("optimal", min(own[new].end for own in among))
    assert not found.harmless.delays


@pytest.mark.parametrize("seed", range(12))
def test_the_dates_agree_with_exhaustive_search(seed):
    assert_as_exhaustive(seed)


def test_the_command_saves_either_plan(command, tmp_path):
    cpmodel.write(BOOK, tmp_path / "book.json")
    entries = [{"task": entry.task, "mode": entry.mode, "start": entry.start} for entry in PLAN]
    (tmp_path / "plan.json").write_text(json.dumps({"schedule": entries}))
    files = ("-o", "calm.xlsx", "--save-earliest", "rush.json")
    done = command(
        "promise", "book.json", "plan.json", "--order", "rush", "--time-limit", 60, "--json", *files
    )
    assert [json.loads(done.stdout)[name]["end"] for name in ("harmless", "earliest")] == [5, 2]
    for file, start in (("calm.xlsx", 3), ("rush.json", 0)):
        assert {e.task: e.start for e in cpmodel.read_schedule(tmp_path / file, BOOK)}["rush/10"] == start
