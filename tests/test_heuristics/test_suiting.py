"""A special search takes only the problems whose every term and rule it honours."""

from dataclasses import replace

import numpy as np
import pytest

from cpmodel import CalendarEntry, Changeover, Instance, Link, Mode, Resource, Task
from heuristics.bounds.paths import has_paths
from heuristics.machines import search as machines
from heuristics.projects import search as projects
from heuristics.tabu import search as tabu
from instances.model.objectives import MEASURES
from tests.test_heuristics.problems import problem_of

_TESTS = {"tabu": tabu.suits, "projects": projects.suits, "machines": machines.suits, "paths": has_paths}
_RESOURCES = [*(Resource(name, "parallel", 1) for name in "ab"), Resource("crew", "parallel", 3)]
_COLOURS = [Changeover("colour", ["a", "b"], default=1, cost=1)]


def shop(uses=("a", "b"), link=Link("first"), resources=(), last=None, **fields):  # noqa: B008
    both = {"due": 3, "late_cost": 1, "traits": {"colour": "red"}}
    tasks = [
        Task("first", [Mode(2, {uses[0]: 1})], value=0, **both),
        Task("second", [last or Mode(2, {uses[1]: 1})], after=[link], **both),
    ]
    fields = {"objective": "makespan", "horizon": 20, **fields}
    return Instance(resources=[*_RESOURCES, *resources], tasks=tasks, **fields)


def takers(problem):
    return {name for name, suits in _TESTS.items() if suits(problem)}


@pytest.mark.parametrize("objective", ["makespan", "2.5*makespan"])
def test_each_takes_its_own_kind(objective):
    assert takers(problem_of(shop(objective=objective))) == {"tabu", "machines"}
    assert takers(problem_of(shop(("crew", "crew"), objective=objective))) == {"projects"}
    assert takers(problem_of(shop(changeovers=_COLOURS, objective=objective))) == {"machines"}


@pytest.mark.parametrize("measure", sorted(MEASURES.keys() - {"makespan"}))
def test_the_machine_search_takes_sums_and_none_takes_a_mix_with_the_makespan(measure):
    is_sum = measure in ("tardiness", "cost", "changeover", "left_out")
    assert takers(problem_of(shop(changeovers=_COLOURS, objective=measure))) == (
        {"machines", "paths"} if is_sum else set()
    )
    for uses in (("a", "b"), ("crew", "crew")):
        assert not takers(problem_of(shop(uses, objective=f"makespan + {measure}")))


@pytest.mark.parametrize("uses", [("a", "a"), ("crew", "crew")])
@pytest.mark.parametrize(
    "fields",
    [
        {"link": Link("first", max_lag=1)},
        {"link": Link("first", lag=-1)},
        {"link": Link("first", counted_to="end")},
        {"link": Link("first", working=True)},
        {"link": Link("first", same=["a"])},
        {"link": Link("first", holds=["a"])},
        {"last": Mode(0)},
        {"last": Mode(1, {"a": 1, "any": 1}), "resources": [Resource("any", "parallel", members=["b"])]},
        {"last": Mode(1, {"a": 1, "kiln": 1}), "resources": [Resource("kiln", "parallel", 2, batch=True)]},
        {"last": Mode(1, {"a": 1}, makes={"dough": 1}), "resources": [Resource("dough", "consumable", 0)]},
        {"last": Mode(1, {"a": 1, "b": 1}), "changeovers": _COLOURS},
    ],
)
def test_none_takes_a_rule_that_ties_tasks_together(uses, fields):
    assert not takers(problem_of(shop(uses, **fields)))


def test_a_calendar_or_a_deadline_leaves_only_the_machine_search():
    closing = Resource("c", "parallel", 1, calendar=[CalendarEntry(1, 2, 0)])
    assert takers(problem_of(shop(("a", "c"), resources=[closing]))) == {"machines"}
    hurried = [*(replace(task, deadline=5) for task in shop().tasks), Task("long", [Mode(9, {"a": 1})])]
    assert takers(problem_of(replace(shop(), tasks=hurried))) == {"machines"}


def test_none_takes_a_part_whose_tasks_keep_their_turns_or_are_prepared():
    problem = problem_of(shop(changeovers=_COLOURS))
    assert not takers(problem_of(shop())._replace(turn=np.arange(2)))
    assert not takers(problem._replace(prepared=np.arange(2) == 0))
    assert not takers(problem._replace(under_way=np.arange(2)))


def test_a_table_that_would_follow_a_long_horizon_is_not_made():
    closing = Resource("c", "parallel", 1, calendar=[CalendarEntry(10**8, 10**8 + 1, 0)])
    assert not takers(problem_of(shop(("a", "c"), resources=[closing], horizon=None)))
