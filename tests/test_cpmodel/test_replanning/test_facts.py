"""Replanning from what has happened, and with pins."""

import json
import random
from dataclasses import replace
from decimal import Decimal

import pytest

import cpmodel
from cpmodel import (
    Assignment,
    CalendarEntry,
    Changeover,
    Delivery,
    InputError,
    InputWarning,
    Instance,
    Link,
    Mode,
    Resource,
    Task,
    check,
    solve,
)
from tests.test_cpmodel.test_replanning.oracle import best_after
from tests.tiny import assert_honest, assert_solved, full_instance, shop_instance

PRESS, HANDS = Resource("press", "parallel", 1), Resource("hands", "parallel", 2)


def job(name, duration, on="press", **fields):
    return Task(name, [Mode(duration, {on: 1})], **fields)


def random_past(seed):
    rng = random.Random(seed)
    instance = (
        shop_instance(seed, tasks=4, horizon=9) if seed % 4 else full_instance(seed, tasks=4, horizon=8)
    )
    now, schedule = rng.randint(1, 4), []
    for number, task in enumerate(instance.tasks):
        start = rng.randrange(now) if number < len(instance.tasks) - 2 else now + rng.choice([0, 0, 1, 2, 3])
        end = start + rng.randint(1, 4) if start < now and rng.random() < 0.5 else None
        schedule.append(
            Assignment(task.name, rng.choice(task.modes).name, start, end, pinned=rng.random() < 0.15)
        )
    return instance, schedule, now


@pytest.mark.filterwarnings("ignore::cpmodel.InputWarning")
@pytest.mark.parametrize("first", range(0, 120, 30))
def test_a_replan_is_the_best_of_all_that_the_facts_and_pins_allow(first):
    solved = 0
    for seed in range(first, first + 30):
        instance, schedule, now = random_past(seed)
        best, *_ = best_after(instance, schedule, now) or [None]
        try:
            result = solve(
                instance, start_from=schedule, now=now, workers=1, method=["hybrid", "cp"][seed % 2]
            )
        except InputError as error:
            assert best is None, seed
            assert "cannot hold" in str(error)
            continue
        assert_solved(result, best)
        assert_honest(
            solve(instance, start_from=schedule, now=now, method="heuristic", work_limit=0.004), best
        )
        kept = {(e.task, e.mode, e.start, e.pinned) for e in schedule if e.start < now or e.pinned}
        assert best is None or kept <= {(e.task, e.mode, e.start, e.pinned) for e in result.schedule}
        solved += best is not None
    assert solved > 10


def test_a_job_that_overran_delays_the_next_and_the_result_says_by_how_much():
    tasks = [job("a", 8, due=10), job("b", 4, due=12, value=Decimal("0.07"))]
    instance = Instance(objective="tardiness", resources=[PRESS], tasks=tasks)
    with pytest.warns(InputWarning, match="lasts 8 periods.*stays, as a fact"):
        result = solve(instance, start_from=[Assignment("a", "1", 0, 11), Assignment("b", "1", 8, 12)], now=7)
    assert (result.status, result.objective, result.now) == ("optimal", 1.21, 7)
    assert [(change.task, change.by) for change in result.dropped] == [("b", 3)]
    assert [(change.task, change.by) for change in result.newly_late] == [("a", 1), ("b", 3)]
    assert check(instance, result)
    assert not check(instance, result.schedule)


@pytest.mark.filterwarnings("ignore::cpmodel.InputWarning")
def test_what_a_fact_holds_is_no_closure_and_what_it_overdrew_stays_gone():
    """If the fact closed the hands, `b` could start at 2 and pause."""
    stock = Resource("stock", "consumable", 1, deliveries=[Delivery(3, 1), Delivery(9, Decimal("1.5"))])
    hands = replace(HANDS, calendar=[CalendarEntry(3, 4, 1)])
    fact = Task("a", [Mode(5, {"hands": 1, "stock": Decimal("2.5")})])
    tasks = [
        fact,
        Task("b", [Mode(2, {"hands": 1})], pauses=True, due=0),
        Task("c", [Mode(1, {"stock": 1})], due=0),
    ]
    instance = Instance(objective="tardiness", resources=[hands, stock], tasks=tasks)
    result = solve(instance, start_from=[Assignment("a", "1", 0)], now=2)
    assert {entry.task: (entry.start, entry.end) for entry in result.schedule} == {
        "a": (0, 5),
        "b": (4, 6),
        "c": (9, 10),
    }


@pytest.mark.parametrize(("due", "start"), [(20, 6), (0, 6)])
@pytest.mark.parametrize("past", ["now", "freeze_before"])
def test_a_changeover_that_is_under_way_counts_only_if_its_job_stays(due, start, past):
    colours = [
        job(name, 2, traits={"colour": colour}, due=due) for name, colour in zip("abc", "rgb", strict=True)
    ]
    rule = Changeover("colour", ["press"], default=4)
    instance = Instance(objective="makespan", resources=[PRESS], changeovers=[rule], tasks=colours)
    kept = solve(instance, start_from=[Assignment("a", "1", 0), Assignment("b", "1", start)], **{past: 4})
    redone = solve(instance, start_from=[Assignment("a", "1", 0)], **{past: 4})
    assert (kept.objective, redone.objective) == (14, 16)


def test_a_max_lag_that_has_run_out_is_dropped_and_one_that_has_not_binds():
    tasks = [job("a", 2), job("b", 1, after=[Link("a", max_lag=1)], due=9), job("c", 3, due=0, value=5)]
    instance, past = (
        Instance(objective="tardiness", resources=[PRESS], tasks=tasks),
        [Assignment("a", "1", 0)],
    )
    assert [entry.task for entry in solve(instance, start_from=past, now=2).schedule] == ["a", "b", "c"]
    with pytest.warns(InputWarning, match="max_lag of 'b' after 'a' ran out at 3"):
        assert [entry.task for entry in solve(instance, start_from=past, now=4).schedule] == ["a", "c", "b"]


def test_facts_count_in_a_second_objective():
    tasks = [job("a", 9, "hands", due=1), job("b", 1, due=9)]
    instance = Instance(objective="tardiness", resources=[PRESS, HANDS], tasks=tasks)
    result = solve(instance, start_from=[Assignment("a", "1", 0)], now=2, then="makespan")
    assert (result.objective, result.then.objective, result.then.status) == (8, 9, "optimal")


def test_pins_that_cannot_hold_are_named():
    tasks = [job("a", 3), job("b", 3), job("c", 3, deadline=4), job("d", 1)]
    instance = Instance(objective="makespan", resources=[PRESS], tasks=tasks)

    def pinned(**starts):
        return [Assignment(name, "1", start, pinned=True) for name, start in starts.items()]

    with pytest.raises(InputError, match=r"pins of 'a', 'b' cannot hold: resource 'press'"):
        solve(instance, start_from=pinned(a=4, b=5, d=9))
    with pytest.raises(InputError, match=r"the pin of 'a' cannot hold"):
        solve(instance, start_from=pinned(a=2, d=9))


def test_now_is_refused_where_it_cannot_be_honoured():
    instance = Instance(objective="makespan", resources=[PRESS], tasks=[job("a", 3)])
    for subject, options in (
        (instance, {}),
        (instance, {"start_from": [], "freeze_before": 1}),
        (cpmodel.Model(instance), {"start_from": []}),
    ):
        with pytest.raises(InputError, match=r"^now: "):
            solve(subject, now=1, **options)
    with pytest.raises(InputError, match="'gone' is not in the instance"):
        solve(instance, start_from=[Assignment("gone", "1", 0, 5)], now=2)


def test_a_large_shop_keeps_most_of_its_order_after_a_breakdown():
    shop = cpmodel.generate_moulding(tasks=150, seed=2)
    first = solve(shop, method="heuristic:no-bound", work_limit=0.4, workers=1)
    broken = replace(shop.resources[0], calendar=[CalendarEntry(60, 90, 0)])
    changed, facts = (
        replace(shop, resources=[broken, *shop.resources[1:]]),
        [e for e in first.schedule if e.start < 60],
    )
    with pytest.warns(InputWarning, match="stays, as a fact"):
        second, fresh = (
            solve(changed, start_from=start, now=60, method="heuristic:no-bound", work_limit=0.3, workers=1)
            for start in (first, facts)
        )
    assert sum(bool(change.earlier_mode) for change in (*second.moved, *second.dropped)) < 15
    assert second.objective < 1.04 * fresh.objective


def test_the_commands_take_facts_pins_and_a_finished_order(command, tmp_path):
    (tmp_path / "jobs.csv").write_text(
        "Job,Machine,Hours,Predecessors,Due\nB,M,4,A,2027-03-01 14:00\nC,M,2,,\nD,M,1,,\n"
    )
    (tmp_path / "running.csv").write_text(
        "task,start,end,pinned\nA,2027-03-01 06:00,2027-03-01 08:00,\nC,2027-03-01 08:00,2027-03-01 12:00,\n"
        "B,2027-03-01 10:00,2027-03-01 14:00,\nD,2027-03-01 20:00,,yes\n"
    )
    plan = ("jobs.csv", "--start", "2027-03-01 06:00")
    done = command(
        "solve",
        *plan,
        "--start-from",
        "running.csv",
        "--now",
        "2027-03-01 09:00",
        "-o",
        "new.json",
        "-o",
        "new.csv",
    )
    assert "B: 2 h later" in done.stdout
    assert "Became late: B (by 2 h)" in done.stdout
    saved = json.loads((tmp_path / "new.json").read_text())
    assert (saved["now"], saved["schedule"][-1]) == (
        3,
        {"task": "D", "mode": "M", "start": 14, "end": 15, "pinned": True},
    )
    assert "yes" in (tmp_path / "new.csv").read_text()
    (tmp_path / "jobs.csv").write_text("Job,Machine,Hours,Predecessors\nB,M,4,A\nC,M,2,\nD,M,1,\n")
    assert (
        "no job 'A'"
        in command("solve", *plan, "--start-from", "running.csv", "--now", "2027-03-01 07:00").stderr
    )
    (tmp_path / "jobs.csv").write_text("Job,Machine,Hours\nB,M,4\nC,M,2\nD,M,1\n")
    assert [command("check", *plan, file).returncode for file in ("new.json", "new.csv")] == [0, 1]


def changing_over(horizon):
    return cpmodel.Instance(
        objective="tardiness",
        horizon=horizon,
        resources=[cpmodel.Resource("m", "parallel", 1, traits={"c": "a"})],
        changeovers=[cpmodel.Changeover("c", ["m"], default=4)],
        tasks=[cpmodel.Task("A", [cpmodel.Mode(2, {"m": 1})], traits={"c": "b"}, due=0)],
    )


@pytest.mark.parametrize("horizon", [8, 20])
def test_a_changeover_that_is_under_way_is_explained(horizon):
    result = cpmodel.solve(changing_over(horizon), start_from=[cpmodel.Assignment("A", "1", 4)], now=3)
    explained = cpmodel.explain(result.instance, result.schedule, now=3, time_limit=0.2).result
    assert (explained.status, explained.objective, explained.bound) == ("optimal", 6, 6)


@pytest.mark.parametrize(("now", "end"), [(0, 6), (1, 7)])
def test_no_changeover_can_have_begun_before_period_0(now, end):
    result = cpmodel.solve(changing_over(8), start_from=[cpmodel.Assignment("A", "1", now)], now=now)
    assert (result.status, result.objective) == ("optimal", end)
