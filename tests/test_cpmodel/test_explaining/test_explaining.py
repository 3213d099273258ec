from dataclasses import replace
from decimal import Decimal

import pytest

from cpmodel import (
    Assignment,
    CalendarEntry,
    Changeover,
    Clock,
    InputError,
    Instance,
    MachineTime,
    Mode,
    Resource,
    Shift,
    Task,
    explain,
    generate_moulding,
    solve,
    with_capacities,
    write,
)


def train(name, cars, **fields):
    return Task(name, [Mode(4, {"cars": cars, "coal": 1})], **fields)


YARD = Instance(
    horizon=4,
    horizon_rule="finish",
    resources=[Resource("cars", "parallel", 10), Resource("coal", "consumable", 9)],
    tasks=[
        train("big", 6, value=9),
        train("small", 4, value=3),
        train("spare", 4, value=2),
        train("huge", 99),
    ],
)


def test_left_out_tasks_and_what_capacity_buys():
    found = explain(YARD)
    spare, huge = found.left_out
    assert (spare.verdict, spare.blocked_by, spare.displaces, spare.change) == (
        "blocked",
        ("cars",),
        ("small",),
        -1,
    )
    assert (huge.verdict, huge.blocked_by) == ("never", ("cars",))
    assert "needs 99 of cars" in huge.text
    cars, coal = found.resources
    assert (cars.utilisation, cars.full, cars.extra, cars.gain, cars.proved) == (1, ((0, 4),), 4, 2, True)
    assert (coal.full, coal.gain, coal.proved) == ((), 0, True)


def test_a_poor_schedule_is_explained_as_it_is_and_not_credited_to_capacity():
    found = explain(YARD, [Assignment("big", "1", 0)])
    assert (found.result.status, found.result.objective, found.result.bound) == ("feasible", 9, 12)
    assert found.left_out[0].verdict == "fits"
    assert [entry.gain for entry in found.resources] == [2, 0]


def test_an_invalid_schedule_is_refused():
    with pytest.raises(InputError, match=r"breaks a rule.*'cars'"):
        explain(YARD, [Assignment("huge", "1", 0)])


def test_a_bound_proved_for_another_problem_is_not_used():
    result = solve(YARD)
    assert explain(with_capacities(YARD, {"cars": "+4"}), result).result.bound == 14


def test_a_conflict_is_small_and_in_words():
    tasks = [replace(task, required=True) for task in (*YARD.tasks[:3], train("tiny", 0))]
    conflict = explain(replace(YARD, tasks=tasks), time_limit=600).conflict
    assert (conflict.tasks, conflict.resources, conflict.minimal) == (
        ("big", "small", "spare"),
        ("cars",),
        True,
    )
    assert conflict.text.startswith("big, small and spare cannot all run with only cars (capacity 10).")


def test_what_is_displaced_leaves_room_that_is_filled_again():
    def bake(name, hours, value, **fields):
        return Task(name, [Mode(hours, {"oven": 1})], value=value, **fields)

    tasks = [
        bake("big", 6, 10),
        bake("s1", 4, 6),
        bake("s2", 4, Decimal("6.07")),
        Task("ice", [Mode(1)], value=7, after=["big"]),
    ]
    instance = Instance(
        horizon=8, horizon_rule="finish", resources=[Resource("oven", "parallel", 1)], tasks=tasks
    )
    (found,) = explain(instance, tasks=["s1"]).left_out
    assert (found.change, found.displaces, [e.task for e in found.brings]) == (-4.93, ("big", "ice"), ["s2"])


def test_an_infeasible_plan_names_only_the_task_at_fault_and_the_cause(command, tmp_path):
    crew = Resource("crew", "parallel", 8, calendar=[Shift(start="18:00", end="06:00", capacity=0)])
    tasks = [
        Task("drain", [Mode(1)]),
        Task("repair", [Mode(13, {"crew": 4})], after=["drain"]),
        Task("start up", [Mode(2)], after=["repair"]),
    ]
    instance = Instance(
        horizon=96, objective="makespan", clock=Clock("2027-03-01 06:00"), resources=[crew], tasks=tasks
    )
    conflict = explain(instance, time_limit=600).conflict
    assert conflict.tasks == ("repair",)
    assert "it takes 13 h, crew is never there for more than 12 h, and it does not pause" in conflict.text
    write(instance, tmp_path / "plan.json")
    assert conflict.text in command("solve", "plan.json", "--time-limit", "600").stdout


def test_a_task_that_no_opening_is_long_enough_for_can_never_run():
    clerk = Resource("clerk", "parallel", 1, calendar=[CalendarEntry(0, 7, 0), CalendarEntry(11, 24, 0)])
    instance = Instance(horizon=24, resources=[clerk], tasks=[Task("long", [Mode(5, {"clerk": 1})])])
    (found,) = explain(instance, time_limit=0).left_out
    assert (found.verdict, "never there for more than 4 periods" in found.text) == ("never", True)


def test_one_more_machine_is_a_twin_and_one_more_shift_opens_each_closure_later():
    nights = [CalendarEntry(day + 8, day + 24, 0) for day in (0, 24, 48)]
    tasks = [Task(name, [Mode(7, {"press": 1})], traits={"colour": name}) for name in "ab"]
    instance = Instance(
        objective="makespan",
        clock=Clock("2027-03-01 06:00"),
        resources=[Resource("press", "parallel", 1, calendar=nights)],
        changeovers=[Changeover("colour", ["press"], default=1)],
        tasks=tasks,
    )
    found = explain(instance)
    assert found.result.objective == 32
    assert [(own.gain, own.proved) for own in (*found.resources, found.shift)] == [(25, True), (17, True)]
    assert found.machines == (MachineTime("press", 2, 14, 1, 0, 16, 1, waiting_for_setter=0, costs=None),)


def test_the_chain_of_a_late_order_and_the_wait_for_the_setter():
    def job(name, press, hours, **fields):
        return Task(name, [Mode(hours, {press: 1, "setter": 1}, setup=3, cost=2)], **fields)

    instance = Instance(
        objective="cost",
        resources=[
            Resource("p", "parallel", 1),
            Resource("q", "parallel", 1),
            Resource("setter", "setup", 1),
        ],
        tasks=[
            job("a", "p", 4, release=1),
            job("b", "q", 3),
            job("c", "q", 3, due=3, late_cost=1),
            job("d", "p", 5, due=4, late_cost=1),
        ],
    )
    found = explain(
        instance,
        [Assignment(*entry) for entry in (("a", "1", 1), ("b", "1", 4), ("c", "1", 7), ("d", "1", 12))],
    )
    last, first = sorted(found.late, key=lambda chain: chain.task, reverse=True)
    assert [(hold.task, hold.cause) for hold in first.holds] == [
        ("c", "job before"),
        ("b", "setter"),
        ("a", "release"),
    ]
    assert (first.late_by, first.on_time_alone, last.on_time_alone, last.holds[0].cause) == (
        7,
        True,
        False,
        "nothing",
    )
    assert [(own.waiting_for_setter, own.costs.lateness) for own in found.machines] == [(0, 13), (4, 7)]


def test_a_schedule_always_gets_the_same_answers():
    shop = generate_moulding(tasks=30, shifts=True)
    result = solve(shop, work_limit=0.1, method="heuristic:no-bound")
    first, second = (explain(shop, result, time_limit=0.5, workers=workers).to_dict() for workers in (1, 2))
    assert first == second


@pytest.mark.parametrize(
    ("change", "expected"),
    [("+10", (30, 0, 15)), ("-10%", (18, 0, 3)), ("12", (12, 0, 0)), (21.5, (21.5, 0, 6.5))],
)
def test_what_if_moves_the_calendar_too_but_opens_no_closure(change, expected):
    cars = Resource("cars", "parallel", 20, calendar=[CalendarEntry(0, 1, 0), CalendarEntry(1, 2, 5)])
    (changed,) = with_capacities(Instance(horizon=2, resources=[cars], tasks=[]), {"cars": change}).resources
    assert (changed.capacity, *(entry.capacity for entry in changed.calendar)) == expected
