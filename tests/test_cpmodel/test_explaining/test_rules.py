"""What is said under each measure and rule, and under a short limit."""

import math
import tracemalloc
from dataclasses import replace

from cpmodel import (
    Assignment,
    CalendarEntry,
    Clock,
    Instance,
    Link,
    Mode,
    Resource,
    Task,
    explain,
    generate_moulding,
    solve,
)

TANKS = [
    Resource("t1", "parallel", 1),
    Resource("t2", "parallel", 1),
    Resource("tanks", "parallel", members=["t1", "t2"]),
]


def at(**starts):
    return [Assignment(name, "1", start) for name, start in starts.items()]


def causes(resources, tasks, schedule, objective="makespan"):
    instance = Instance(objective=objective, resources=resources, tasks=tasks)
    return [(h.task, h.cause, h.other) for h in explain(instance, schedule, time_limit=0).longest.holds]


def test_a_late_order_is_explained_by_its_own_longest_wait():
    saw = Resource("saw", "parallel", 1, calendar=[CalendarEntry(10, 58, 0)])
    tasks = [
        Task("A/cut", [Mode(10, {"saw": 1})]),
        Task("B/cut", [Mode(2, {"saw": 1})]),
        Task("B/paint", [Mode(1, {"t1": 1})], after=["B/cut"], due=5),
        Task("C/paint", [Mode(61, {"t1": 1})]),
    ]
    instance = Instance(
        objective="tardiness", clock=Clock("2027-03-01 06:00"), resources=[saw, *TANKS], tasks=tasks
    )
    schedule = at(**{"A/cut": 0, "B/cut": 58, "C/paint": 0, "B/paint": 61})
    (chain,) = explain(instance, schedule, tasks=["B"]).late
    assert (chain.order, chain.on_time_alone) == ("B", True)
    assert [(w.task, w.begin, w.periods, w.resource, w.instead) for w in chain.waits] == [
        ("B/cut", 0, 58, "saw", ("A/cut",)),
        ("B/paint", 60, 1, "t1", ("C/paint",)),
    ]
    assert (
        "B/cut waits 2 d 10 h at saw, which meanwhile works on A for 10 h and is closed for 2 d."
        in chain.text
    )


def test_a_member_that_is_taken_and_a_tank_that_is_held():
    tasks = [
        Task("brew", [Mode(2, {"t1": 1})]),
        Task("other", [Mode(5, {"t2": 1})]),
        Task("bottle", [Mode(1, {"tanks": 1})], after=[Link("brew", holds=["tanks"])]),
        Task("next", [Mode(3, {"t1": 1})]),
    ]
    schedule = [*at(brew=0, other=0, next=5), Assignment("bottle", "1", 5, picks={"tanks": ["t2"]})]
    assert causes(TANKS, tasks, schedule) == [
        ("next", "hold", "bottle"),
        ("bottle", "member", "other"),
        ("other", "start", None),
    ]
    found = explain(Instance(objective="makespan", resources=TANKS, tasks=tasks), schedule)
    assert (found.machines[0].idle, found.machines[0].held) == (3, 3)


def test_a_load_waits_for_the_one_before_and_for_its_last_task():
    tasks = [Task(name, [Mode(4, {"oven": 1})], release=3 * (name == "b")) for name in "bac"]
    assert causes(
        [Resource("oven", "parallel", 2, batch=True)], [tasks[1], tasks[0], tasks[2]], at(a=3, b=3, c=7)
    ) == [
        ("c", "load before", "a"),
        ("a", "load", "b"),
        ("b", "release", None),
    ]


def test_stock_that_is_yet_to_be_made_and_room_to_store_it():
    tasks = [
        Task("first bake", [Mode(1, {"dough": 2})], release=6),
        Task("mix", [Mode(2, makes={"dough": 2})]),
        Task("second bake", [Mode(3, {"dough": 1})]),
    ]
    dough = Resource("dough", "consumable", 2, storage=2)
    instance = Instance(objective="makespan", resources=[dough], tasks=[tasks[0], tasks[1]])
    found = explain(instance, at(**{"first bake": 6, "mix": 4}), time_limit=0)
    assert found.resources[0].text.count("in a storage of 2") == 1
    tasks.append(Task("rest", [Mode(9)], after=["mix"]))
    assert causes([dough], tasks, at(**{"first bake": 6, "mix": 4, "second bake": 7, "rest": 6}))[1:] == [
        ("mix", "storage", "first bake"),
        ("first bake", "release", None),
    ]
    empty = replace(dough, capacity=0)
    assert causes([empty], tasks[1:3], at(**{"mix": 0, "second bake": 2}))[0] == (
        "second bake",
        "stock",
        "mix",
    )


def test_a_chain_finds_its_way_out_of_tasks_that_are_tied():
    tasks = [
        Task("a", [Mode(1)]),
        Task("b", [Mode(1, {"t1": 1})], after=[Link("a", max_lag=0)]),
        Task("c", [Mode(4, {"t1": 1})]),
    ]
    assert causes(TANKS, tasks, at(a=3, b=4, c=0)) == [("b", "job before", "c"), ("c", "start", None)]


def test_a_wait_is_on_purpose_only_where_it_pays():
    tasks = [Task("a", [Mode(1)], due=9)]
    assert causes([], tasks, at(a=5), "earliness") == [("a", "on purpose", None)]
    assert causes([], tasks, at(a=5), "earliness + makespan") == [("a", "nothing", None)]


def test_one_more_member_and_more_storage():
    tasks = [Task(name, [Mode(2, {"tanks": 1})]) for name in "abc"]
    pool = explain(Instance(objective="makespan", resources=TANKS, tasks=tasks), time_limit=600).resources[0]
    assert (pool.resource, pool.extra, pool.gain, pool.proved) == ("tanks", 1, 2, True)

    tasks = [Task(name, [Mode(1, makes={"dough": 1})], due=0) for name in "ab"]
    tasks.append(Task("bake", [Mode(1, {"dough": 2})], release=5))
    dough = Resource("dough", "consumable", 0, storage=1)
    (stock,) = explain(
        Instance(objective="tardiness", resources=[dough], tasks=tasks), time_limit=600
    ).resources
    assert (stock.extra, stock.gain, stock.proved, "Room for 1 more" in stock.text) == (1, 4, True, True)


def test_under_left_out_a_lower_objective_is_a_gain_and_a_supplier_counts():
    tasks = [
        Task("mix", [Mode(1, makes={"dough": 1})], value=0),
        Task("bake", [Mode(1, {"dough": 1})], value=3),
    ]
    instance = Instance(
        objective="left_out", horizon=2, resources=[Resource("dough", "consumable", 0)], tasks=tasks
    )
    (bake,) = explain(instance, [], tasks=["bake"], time_limit=600).left_out
    assert (bake.verdict, bake.change, [entry.task for entry in bake.brings]) == ("fits", -3, ["mix"])
    assert "a net gain of 3" in bake.text


def test_a_conflict_is_not_put_down_to_a_task_that_only_lacks_its_supplier():
    tasks = [
        Task("mix", [Mode(1, makes={"dough": 1})]),
        Task("bake", [Mode(1, {"dough": 1})]),
        *(Task(name, [Mode(2, {"tanks": 1})], deadline=3) for name in "abc"),
    ]
    instance = Instance(
        objective="makespan", resources=[*TANKS, Resource("dough", "consumable", 0)], tasks=tasks
    )
    conflict = explain(instance, time_limit=600).conflict
    assert (conflict.tasks, conflict.resources) == (("a", "b", "c"), ("tanks",))
    assert "tanks (members t1 and t2)" in conflict.text


def test_what_does_not_fit_the_limit_or_the_clock_is_named(monkeypatch):
    shop = generate_moulding(tasks=400, shifts=True)
    result = solve(shop, work_limit=0.05, method="heuristic:no-bound", workers=1)
    omitted = explain(shop, result, time_limit=0).omitted
    assert any(sentence.startswith("More capacity was tried for") for sentence in omitted)
    assert not any("clock" in sentence for sentence in omitted)

    monkeypatch.setattr("cpmodel.explaining.budget._GRACE", -math.inf)
    found = explain(shop, result, time_limit=600)
    assert {"Floats were not worked out.", "No better plan or bound was searched for."} < set(found.omitted)
    assert "clock" in found.omitted[-1]
    assert found.result.bound <= found.result.objective == result.objective


def test_memory_does_not_follow_the_periods():
    tasks = [Task(name, [Mode(3_000_001, {"t1": 1})], due=0) for name in "ab"]
    instance = Instance(objective="tardiness", resources=TANKS, tasks=tasks)
    explain(instance, schedule := at(a=0, b=3_000_001))
    tracemalloc.start()
    found = explain(instance, schedule)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (found.machines[0].running, len(found.floats)) == (6_000_002, 2)
    assert peak < 3_000_000
