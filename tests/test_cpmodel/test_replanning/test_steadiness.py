"""The measure `moves`, repairs and firm entries, against exhaustive search."""

import random
import warnings
from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest

import cpmodel
from cpmodel import Assignment, CalendarEntry, InputError, InputWarning, Instance, Mode, Resource, Task
from cpmodel.replanning.replan import Replan
from heuristics.runtime.jobs import in_turn
from heuristics.search import Stage
from heuristics.sequences.general import GeneralSearch
from instances.checker.measures import measures_of, value_of
from instances.checker.placing import look_up
from instances.model.machines import place_finder
from instances.model.objectives import is_maximised, weights_of
from instances.model.values import plain
from tests.exhaustive import valid_schedules, ways_to_run
from tests.tiny import plant_instance, shop_instance

MILLS = [Resource("mill 1", "parallel", 1), Resource("mill 2", "parallel", 1)]


def job(name, duration, **fields):
    return Task(name, [Mode(duration, {mill.name: 1}, name=mill.name) for mill in MILLS], **fields)


def shop(*tasks, objective="tardiness", resources=MILLS):
    return Instance(objective=objective, horizon=40, resources=resources, tasks=tasks)


def queue(*names, length=2):
    return [Assignment(name, "mill 1", length * number) for number, name in enumerate(names)]


def places_in(result):
    return [(entry.task, entry.mode, entry.start) for entry in result.schedule]


def moved(instance, schedule, earlier):
    """By the words of the manual, pair by pair."""
    new, find = look_up(instance, schedule)[0], place_finder(instance)
    old = look_up(instance, [entry for entry in earlier if entry.task in new])[0]
    machines = {name: find(entry.mode, entry.picks) for name, entry in old.items()}
    found = {name for name in old if old[name].mode != new[name].mode}
    found |= {name for name in old for machine in machines[name] if not new[name].demands.get(machine)}
    for first, second in permutations(old, 2):
        shares = any(new[first].demands.get(machine) for machine in machines[first] & machines[second])
        if shares and old[first].start < old[second].start and new[second].start < new[first].start:
            found.add(second)
    return found


def tiny_replan(seed, tasks=3, horizon=9):
    """An instance, and an earlier schedule that need keep no rule."""
    rng = random.Random(f"steady {seed}")
    instance = (plant_instance if seed % 2 else shop_instance)(seed, tasks=tasks, horizon=horizon)
    resources = [replace(r, people=bool(r.members) and rng.random() < 0.3) for r in instance.resources]
    ways = [list(ways_to_run(instance, task)) for task in instance.tasks if rng.random() < 0.9]
    return replace(instance, resources=resources), [rng.choice(own) for own in ways if own]


def with_moves(instance, weight):
    own = {"left_out": 1} if is_maximised(instance.objective) else weights_of(instance.objective)
    return replace(instance, objective={**own, "moves": weight})


def best(instance, earlier, firm_until=0):
    """The fewest firm tasks that move or are left out, and then the optimum."""
    firm, found = {entry.task for entry in earlier if entry.start < firm_until}, []
    sign = -1 if is_maximised(instance.objective) else 1
    for schedule, *_ in valid_schedules(instance):
        placed, moves = look_up(instance, schedule)[0], moved(instance, schedule, earlier)
        value = value_of(instance.objective, measures_of(instance, placed) | {"moves": len(moves)})
        found.append((len(firm & moves) + len(firm - placed.keys()), sign * value))
    return (min(found)[0], plain(sign * min(found)[1])) if found else None


def quietly(instance, **options):
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        return cpmodel.solve(instance, workers=1, **options)


def assert_as_exhaustive(seed, method):
    instance, earlier = tiny_replan(seed)
    firm_until = (0, 99, 4)[seed % 3]
    if firm_until != 99:
        instance = with_moves(instance, (1, 0.5, 7)[seed // 3 % 3])
    firm = {99: {"repair": True}, 4: {"firm_until": 4}, 0: {}}[firm_until]
    result = quietly(instance, start_from=earlier, method=method, time_limit=60, **firm)
    if (expected := best(instance, earlier, firm_until)) is None:
        assert result.status == "infeasible"
        return
    moves = moved(instance, result.schedule, earlier)
    lost = [e for e in earlier if e.start < firm_until and (e.task in moves or e.task in result.unscheduled)]
    assert (result.status, len(lost), result.objective) == ("optimal", *expected)
    assert result.measures["moves"] == len(moves)


@pytest.mark.parametrize("seed", range(36))
def test_a_steady_replan_agrees_with_exhaustive_search(seed):
    assert_as_exhaustive(seed, "hybrid" if seed % 4 < 2 else "cp")


def assert_counts_right(seed):
    """The debug mode compares the search's sums with the score after each move."""
    instance, earlier = tiny_replan(seed, tasks=7, horizon=24)
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        problem = Replan(with_moves(instance, 1), earlier, None, 0, firm_until=8).problem
    problem = problem._replace(earlier=problem.earlier._replace(leeway=seed % 4))
    if problem.live[problem.first_mode[:-1]].all():
        general = GeneralSearch(problem, problem.duration.astype(float))
        search = general.annealing(None, np.random.default_rng(seed), debug=True)
        for progress in (0, 0.5, 0.9):
            search.advance(Stage(progress, 0, 1e-4), 1, in_turn)


@pytest.mark.parametrize("seed", range(12))
def test_the_general_search_counts_each_move(seed):
    assert_counts_right(seed)


def test_a_task_that_slides_has_not_moved_and_one_that_overtakes_has():
    instance, earlier = shop(*(job(name, 2) for name in "abc"), objective="moves"), queue("a", "b", "c")

    def moves(schedule):
        return cpmodel.check(instance, schedule, start_from=earlier).measures["moves"]

    assert moves(queue("a", "b", "c", length=5)) == 0
    assert moves(queue("c", "a", "b")) == 1
    assert moves(queue("b", "c", "a")) == 2
    assert moves([*queue("b", "c"), Assignment("a", "mill 2", 9)]) == 1


@pytest.mark.parametrize(("weight", "moves"), [(3.5, 1), (4.5, 0)])
def test_a_move_must_gain_its_weight(weight, moves):
    instance = shop(job("a", 4, due=20), job("b", 2, due=2), objective={"tardiness": 1, "moves": weight})
    result = cpmodel.solve(instance, start_from=queue("a", "b", length=4))
    assert (result.status, result.measures["moves"]) == ("optimal", moves)
    assert cpmodel.explain(instance, result, time_limit=0).result.measures["moves"] == moves


@pytest.mark.parametrize("suffix", [".json", ".xlsx"])
@pytest.mark.parametrize("people", [False, True])
def test_picked_people_do_not_count(people, suffix, tmp_path):
    pool = Resource("either", "parallel", members=["mill 1", "mill 2"], people=people)
    instance = shop(
        Task("a", [Mode(2, {"either": 1})]), objective="makespan + moves", resources=[*MILLS, pool]
    )
    cpmodel.write(instance, tmp_path / f"shop{suffix}")
    old, new = ([Assignment("a", "1", 0, picks={"either": [mill.name]})] for mill in MILLS)
    assert (
        cpmodel.check(cpmodel.read(tmp_path / f"shop{suffix}"), new, start_from=old).objective == 3 - people
    )


def test_a_repair_slides_tasks_and_puts_new_ones_in():
    down = replace(MILLS[0], calendar=[CalendarEntry(0, 5, 0)])
    instance = shop(job("a", 2, due=9), job("b", 2, due=2), job("new", 2, due=2), resources=[down, MILLS[1]])
    result = cpmodel.solve(instance, start_from=queue("a", "b"), repair=True, time_limit=60)
    assert places_in(result) == [("new", "mill 2", 0), ("a", "mill 1", 5), ("b", "mill 1", 7)]
    assert (result.status, result.firm, result.measures["moves"]) == ("optimal", True, 0)
    assert result.fingerprint != cpmodel.solve(instance, start_from=queue("a", "b")).fingerprint


def test_a_large_repair_without_new_tasks_is_proved():
    names = [f"job {number}" for number in range(400)]
    down = replace(MILLS[0], calendar=[CalendarEntry(0, 5, 0)])
    tasks = [job(name, 2, due=0) for name in names]
    instance = Instance(objective="tardiness", resources=[down, MILLS[1]], tasks=tasks)
    result = cpmodel.solve(instance, start_from=queue(*names), repair=True, time_limit=60)
    assert (result.status, result.objective) == ("optimal", sum(range(7, 807, 2)))


def test_moves_can_be_sought_later():
    instance = shop(job("a", 2, due=9), job("b", 2, due=9), job("c", 2, due=2))
    result = cpmodel.solve(instance, start_from=queue("a", "b", "c"), then="moves")
    assert (result.objective, result.then.objective, result.then.status) == (0, 1, "optimal")


@pytest.mark.parametrize(
    ("objective", "options", "words"),
    [
        ("makespan + moves", {}, "only in a replan.*earlier schedule"),
        ("makespan", {"then": "moves"}, "then: moves are counted only in a replan"),
        ("makespan", {"repair": True}, "repair: there is no schedule"),
        ("makespan", {"firm_until": 3}, "firm_until: there is no schedule"),
        ("makespan", {"start_from": [], "repair": True, "firm_until": 3}, "only one of the two"),
        ("makespan", {"start_from": [], "repair": True, "method": "step"}, "step does not honour .repair"),
        ("moves", {"start_from": [], "method": "lns"}, "lns does not honour .moves"),
    ],
)
def test_what_cannot_be_honoured_is_refused(objective, options, words):
    with pytest.raises(InputError, match=words):
        cpmodel.solve(shop(job("a", 2), objective=objective), **options)


@pytest.mark.parametrize(("closure", "end", "new_end"), [((3, 9), 4, 10), ((2, 3), 4, 5), ((5, 9), 7, 9 + 2)])
def test_a_running_job_that_meets_a_breakdown_pauses(closure, end, new_end):
    down = replace(MILLS[0], calendar=[CalendarEntry(*closure, 0)])
    tasks = job("a", 4, pauses=True), job("b", 1, after=["a"])
    instance = shop(*tasks, objective="makespan", resources=[down, MILLS[1]])
    with pytest.warns(InputWarning, match=f"it pauses, and ends at (period )?{new_end}"):
        result = cpmodel.solve(instance, start_from=[Assignment("a", "mill 1", 0, end)], now=2)
    assert [(entry.start, entry.end) for entry in result.schedule] == [(0, new_end), (new_end, new_end + 1)]


@pytest.mark.parametrize(("closure", "end"), [((3, 9), 10), ((3, 9), 12), ((3, 9), 3), ((1, 2), 4)])
def test_an_end_that_allows_for_the_closures_ahead_is_believed(closure, end):
    down = replace(MILLS[0], calendar=[CalendarEntry(*closure, 0)])
    instance = shop(job("a", 4, pauses=True), objective="makespan", resources=[down, MILLS[1]])
    assert cpmodel.solve(instance, start_from=[Assignment("a", "mill 1", 0, end)], now=2).objective == end
