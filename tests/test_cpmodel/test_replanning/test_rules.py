"""Replanning under every measure and rule."""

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
    Instance,
    Link,
    Mode,
    Resource,
    Task,
    check,
    solve,
)
from cpmodel.replanning.replan import Replan
from instances.arrays.loads import tasks_in_conflict
from instances.model.objectives import as_objective
from tests.test_cpmodel.test_replanning.oracle import best_after, random_past
from tests.tiny import assert_honest, assert_solved, plant_instance, random_thens

pytestmark = pytest.mark.filterwarnings("ignore::cpmodel.InputWarning")

TANKS = [
    Resource("t1", "parallel", 1, calendar=[CalendarEntry(4, 6, 0)]),
    Resource("t2", "parallel", 1),
    Resource("tanks", "parallel", members=["t1", "t2"]),
]


def seeds(quick, slow):
    return [range(quick), pytest.param(range(quick, slow), marks=pytest.mark.slow)]


def starts(result):
    return {entry.task: entry.start for entry in result.schedule}


def assert_best_replan(instance, schedule, then, method, **past):
    """Returns whether there is a schedule."""
    try:
        result = solve(
            instance, start_from=schedule, then=then or None, workers=1, time_limit=120, method=method, **past
        )
    except InputError as error:
        if "each still hold" not in error.problem:
            assert best_after(instance, schedule, **past) is None
        return False
    best = best_after(instance, schedule, then=then, **past)
    assert_solved(result, best and best[0])
    assert_honest(
        solve(instance, start_from=schedule, method="heuristic", work_limit=0.004, **past), best and best[0]
    )
    if best is not None:
        assert [(each.status, each.objective) for each in result.thens] == [("optimal", b) for b in best[1:]]
        found = {entry.task: entry for entry in result.schedule}
        for old in (e for e in schedule if e.pinned or e.start < max(past.values())):
            new = found[old.task]
            assert (new.mode, new.start) == (old.mode, old.start)
            assert {pool: set(own) for pool, own in new.picks.items()} == {
                p: set(own) for p, own in old.picks.items()
            }
    return best is not None


@pytest.mark.parametrize("numbers", seeds(20, 200), ids=str)
def test_a_replan_from_any_facts_is_the_best(numbers):
    solved = 0
    for seed in numbers:
        instance = plant_instance(seed, tasks=4, horizon=8)
        schedule, now = random_past(instance, seed)
        then = [
            each
            for each in dict.fromkeys(map(as_objective, random_thens(seed)))
            if each != instance.objective
        ]
        solved += assert_best_replan(
            instance, schedule, then * (seed % 3 == 0), ["hybrid", "cp"][seed % 2], now=now
        )
    assert solved > len(numbers) / 4


@pytest.mark.parametrize("numbers", seeds(8, 100), ids=str)
def test_a_replan_of_a_changed_plant_is_the_best_under_its_freeze_and_pins(numbers):
    solved = 0
    for seed in numbers:
        instance, rng = plant_instance(seed, tasks=3, horizon=7), random.Random(seed)
        other = replace(instance, objective="throughput", horizon_rule="finish")
        schedule = [
            replace(e, pinned=rng.random() < 0.2) for e in solve(other, workers=1, time_limit=120).schedule
        ]
        tasks = list(instance.tasks)
        changed = rng.randrange(len(tasks))
        tasks[changed] = replace(tasks[changed], release=rng.randint(0, 4))
        schedule = [replace(entry, end=None) for entry in schedule]
        past = {"freeze_before": rng.randint(0, 3)}
        solved += assert_best_replan(
            replace(instance, tasks=tasks), schedule, [], ["hybrid", "cp"][seed % 2], **past
        )
    assert solved > len(numbers) / 4


def test_what_is_kept_of_any_schedule_has_no_conflict():
    dropped = 0
    for seed in range(80):
        instance = plant_instance(seed, tasks=6, horizon=12)
        schedule = [replace(e, end=None, pinned=False) for e in random_past(instance, seed)[0]]
        replan = Replan(instance, schedule, None, 0)
        assert not len(tasks_in_conflict(replan.problem, replan.home))
        kept = {task.name for task, mode in zip(instance.tasks, replan.home.mode, strict=True) if mode >= 0}
        verdict = check(instance, [entry for entry in schedule if entry.task in kept])
        assert all(v.rule == "required" or (v.rule == "storage" and not v.tasks) for v in verdict.violations)
        reported = {change.task for change in replan.changes((), ()).dropped}
        assert reported == {entry.task for entry in schedule} - kept
        dropped += len(reported)
    assert dropped > 100


def test_a_fact_keeps_its_tank_over_a_closure_and_passes_it_on():
    stay = Link("brew", same=["tanks"], holds=["tanks"])
    tasks = [
        Task("brew", [Mode(3, {"tanks": 1})]),
        Task("bottle", [Mode(2, {"tanks": 1})], after=[stay], release=9),
        Task("other", [Mode(1, {"t1": 1})], due=0),
    ]
    instance = Instance(objective="tardiness", resources=TANKS, tasks=tasks)
    result = solve(instance, start_from=[Assignment("brew", "1", 0, picks={"tanks": ["t1"]})], now=5)
    assert (result.status, starts(result)) == ("optimal", {"brew": 0, "bottle": 9, "other": 11})
    assert [entry.picks for entry in result.schedule[:2]] == [{"tanks": ("t1",)}] * 2


def test_two_facts_may_block_one_machine_but_cannot_both_pass_it_on():
    def plant(second_on):
        tasks = [Task(name, [Mode(1, {"t2": 1})]) for name in ("a", "b", "other")]
        for name, release in (("a", 7), ("b", 9)):
            link = Link(name, holds=["t2"])
            tasks.append(Task(f"after {name}", [Mode(1, {second_on: 1})], after=[link], release=release))
        return Instance(objective="makespan", resources=TANKS, tasks=tasks)

    past = [Assignment("a", "1", 0), Assignment("b", "1", 1)]
    assert starts(solve(plant("t1"), start_from=past, now=2))["other"] == 9
    with pytest.raises(InputError, match="'a', 'b' each still hold 't2'"):
        solve(plant("tanks"), start_from=past, now=2)


def test_a_load_that_is_running_is_not_joined():
    tasks = [Task(name, [Mode(4, {"oven": 1})]) for name in "abc"]
    instance = Instance(
        objective="makespan", resources=[Resource("oven", "parallel", 9, batch=True)], tasks=tasks
    )
    assert starts(solve(instance, start_from=[Assignment("a", "1", 0, 6)], now=1)) == {"a": 0, "b": 6, "c": 6}


def test_what_a_fact_makes_arrives_at_its_end_and_must_be_stored():
    dough = Resource("dough", "consumable", 0, storage=Decimal("0.25"))
    tasks = [
        Task("mix", [Mode(2, makes={"dough": Decimal("1.125")})]),
        Task("bake", [Mode(1, {"dough": 1})], due=20),
    ]
    instance = Instance(objective="earliness", resources=[dough], tasks=tasks)
    result = solve(instance, start_from=[Assignment("mix", "1", 0, 5)], now=3)
    assert (result.status, starts(result)["bake"]) == ("optimal", 5)


@pytest.mark.parametrize(("bakes", "end"), [(True, 8), (False, 4)])
def test_what_facts_overdrew_must_be_made_before_any_more_is_used(bakes, end):
    tasks = [
        Task("baked", [Mode(1, {"dough": Decimal("2.5")})]),
        *(Task(name, [Mode(3, {"t2": 1}, makes={"dough": 2})], required=True) for name in "ab"[: 1 + bakes]),
        Task("bake", [Mode(1, {"dough": 1})] if bakes else [Mode(1, {"dough": 1}), Mode(3)]),
    ]
    resources = [*TANKS, Resource("dough", "consumable", 0, storage=1)]
    instance = Instance(objective="makespan", resources=resources, tasks=tasks)
    result = solve(instance, start_from=[Assignment("baked", "1", 0)], now=1)
    assert (result.status, result.objective, len(result.schedule)) == ("optimal", end, len(tasks))


def test_facts_count_in_every_measure_with_decimals_that_the_rest_lacks():
    tasks = [
        Task("a", [Mode(3, cost=Decimal("0.001"))], due=1, value=Decimal("0.07")),
        Task("b", [Mode(1)], after=[Link("a", lag=1), Link("a", counted_from="start")], release=6, due=6),
        Task("c", [Mode(9)], value=Decimal("1000000.5"), due=8),
    ]
    mix = "max_tardiness + 0.5*completion + waiting + cost + makespan + late_count"
    result = solve(
        Instance(objective=mix, tasks=tasks), start_from=[Assignment(n, "1", 0) for n in "ac"], now=2
    )
    exact = 1000000.5 + 0.5 * (7 + 9 * 1000000.5) + (2 + 6) + 0.001 + 9 + (0.07 + 1 + 1000000.5)
    assert (result.status, result.objective) == ("optimal", pytest.approx(exact, abs=1e-6))


def test_a_pin_keeps_its_picks_and_one_without_any_may_pick():
    tasks = [Task("a", [Mode(2, {"tanks": 1})]), Task("b", [Mode(2, {"t1": 1})])]
    instance = Instance(objective="makespan", resources=TANKS, tasks=tasks)
    pin = Assignment("a", "1", 0, pinned=True)
    assert solve(instance, start_from=[replace(pin, picks={"tanks": ["t1"]})]).objective == 4
    assert solve(instance, start_from=[pin]).objective == 2


def test_a_pin_may_count_on_stock_that_others_make_or_use():
    dough = Resource("dough", "consumable", 0, storage=1, deliveries=[Delivery(9, 1)])
    tasks = [Task("mix", [Mode(2, makes={"dough": 3})]), Task("bake", [Mode(1, {"dough": 3})])]
    instance = Instance(objective="makespan", resources=[dough], tasks=tasks)
    for pin in (Assignment("bake", "1", 5, pinned=True), Assignment("mix", "1", 3, pinned=True)):
        assert starts(solve(instance, start_from=[pin])) == {"mix": 3, "bake": 5}


def test_dropping_a_task_drops_those_that_it_fed_or_made_room_for():
    tasks = [
        Task("mix", [Mode(2, makes={"dough": 2})]),
        Task("bake", [Mode(1, {"dough": 2})]),
    ]
    instance = Instance(
        objective="makespan", resources=[Resource("dough", "consumable", 0, storage=1)], tasks=tasks
    )
    for kept, words in (
        (Assignment("bake", "1", 2), "enough of 'dough'"),
        (Assignment("mix", "1", 0), "no room"),
    ):
        (change,) = solve(instance, start_from=[kept]).dropped
        assert change.task == kept.task
        assert words in change.reason


def test_a_model_takes_a_freeze_in_a_shop():
    tasks = [Task(name, [Mode(2, {"t2": 1})], traits={"colour": name}) for name in "ab"]
    rule = Changeover("colour", ["t2"], default=4)
    model = cpmodel.Model(Instance(objective="makespan", resources=TANKS, changeovers=[rule], tasks=tasks))
    model.cp.add(model.task("b").start >= 1)
    assert solve(model, start_from=[Assignment("a", "1", 0)], freeze_before=4).objective == 10


def test_a_frozen_task_may_wait_for_one_that_starts_after_the_freeze():
    tasks = [Task("a", [Mode(1)]), Task("b", [Mode(5)], after=[Link("a", counted_to="end")])]
    earlier = [Assignment("b", "1", 0), Assignment("a", "1", 3)]
    result = solve(Instance(objective="makespan", tasks=tasks), start_from=earlier, freeze_before=2)
    assert (result.status, result.objective, starts(result)["b"]) == ("optimal", 5, 0)
