from dataclasses import replace

import pytest

from cpmodel import Changeover, Instance, Link, Mode, Resource, Task
from heuristics.bounds.knapsacks import has_knapsacks, refute_makespans
from heuristics.bounds.workload import balance
from tests.test_heuristics.problems import problem_of
from tests.tiny import machine_instance, optimum

pytestmark = pytest.mark.kernels
MACHINES = [Resource(name, "parallel", 1) for name in "ab"]


def knapsack_bound(instance):
    problem = problem_of(instance)
    return max(refute_makespans(problem, balance(problem).cost, 1, lambda _: True), default=1)


def shop(tasks, resources=(), **fields):
    return Instance(objective="makespan", resources=[*MACHINES, *resources], tasks=tasks, **fields)


def test_no_makespan_that_can_be_reached_is_refuted():
    pairs = []
    for seed in range(60):
        if (best := optimum(instance := machine_instance(seed, objective="makespan"))) is not None:
            pairs.append((knapsack_bound(instance), best))
    assert all(bound <= best for bound, best in pairs)
    assert sum(bound == best for bound, best in pairs) > 6


@pytest.mark.parametrize("unit", [1, 1009, 30_011, 10**7 + 1])
def test_tasks_cannot_be_split_between_machines(unit):
    """The work would fit in 15. Long times are rounded, which may cost half a percent."""
    tasks = [Task(f"t{n}", [Mode(10 * unit + n % 2, {m.name: 1}) for m in MACHINES]) for n in range(3)]
    problem = problem_of(shop(tasks))
    bounds = refute_makespans(problem, balance(problem).cost, 15 * unit, lambda _: True)
    assert has_knapsacks(problem)
    assert 19.9 * unit < max(bounds) <= 20 * unit


def test_a_machine_that_is_passed_on_needs_no_changeover():
    red, blue = (Task(name, [Mode(2, {"a": 1})], traits={"colour": name}) for name in ("red", "blue"))
    rules = {"changeovers": [Changeover("colour", ["a"], default=5)], "horizon": 12}
    assert knapsack_bound(shop([red, replace(blue, after=["red"])], **rules)) == 9
    held = shop([red, replace(blue, after=[Link("red", holds=["a"])])], **rules)
    assert knapsack_bound(held) <= optimum(held) == 4


def test_a_task_that_picks_a_machine_can_shorten_its_changeovers():
    """From red to blue and back takes long, but not by way of white."""
    tasks = [Task(name, [Mode(1, {"a": 1})], traits={"colour": name}) for name in ("red", "blue")]
    tasks.append(Task("white", [Mode(1, {"b": 1, "presses": 1})], traits={"colour": "white"}))
    rule = Changeover("colour", ["a"], default=0, times={"red": {"blue": 5}, "blue": {"red": 5}})
    instance = shop(tasks, [Resource("presses", "parallel", members=["a"])], changeovers=[rule], horizon=8)
    assert knapsack_bound(instance) <= optimum(instance) == 3


@pytest.mark.parametrize(
    "other", [Resource("c", "parallel", 1, batch=True), Resource("c", "parallel", members=["a"])]
)
def test_it_does_not_apply_where_a_task_has_no_machine(other):
    instance = shop([Task(name, [Mode(3, {name: 1})]) for name in "abc"], [other])
    assert not has_knapsacks(problem_of(instance))
    assert knapsack_bound(instance) == 1
