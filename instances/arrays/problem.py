"""The integer arrays that every solver reads.

The three kinds of resource are one idea here. A resource is a run of *cells*, each with a capacity: one
for each period, or for a consumable one for each stretch between deliveries. A *use* is one mode's demand
for one resource, held for `span` periods from the start; `cell_at` turns those periods into cells.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from instances.arrays.ragged import Flags, Ints, positions_by_group
from instances.arrays.shop import NO_LIMIT, NONE, Shop, changeover_between

PARALLEL, SETUP, CONSUMABLE = range(3)
THROUGHPUT, MAKESPAN, TARDINESS, COST, PROFIT = range(5)
SAFE_SUM = 2**60
"""The most that a solver in 64-bit integers may be made to add up."""
OUT = -1
"""The mode of a task that does not run."""
EVERY = slice(None)


class Problem(NamedTuple):
    """An instance as indices and scaled integers. See `ragged` for the arrays `first_x`."""

    objective: int
    horizon: int
    value_scale: int
    """What values were multiplied by to make them whole."""
    grain: int
    """How many of the instance's periods make one period here."""

    # By task
    value: Ints
    due: Ints
    required: Flags
    first_mode: Ints
    first_predecessor: Ints
    predecessor: Ints
    first_successor: Ints
    successor: Ints
    order: Ints
    """The tasks, each after its predecessors."""

    # By mode. One that can never run has `earliest > latest`.
    task: Ints
    duration: Ints
    earliest: Ints
    latest: Ints
    first_use: Ints

    # By use
    resource: Ints
    amount: Ints
    span: Ints

    # By resource
    kind: Ints
    cell_at: NDArray[np.int32]
    """[resource, period]: the cell that holds the period; at the horizon, one past the resource's last."""

    # By cell
    capacity: Ints

    shop: Shop | None = None
    """Kernels take it apart from the rest: see `bare`."""


class Plan(NamedTuple):
    """A schedule as arrays: each task's mode (or OUT) and start."""

    mode: Ints
    start: Ints

    def copy(self) -> "Plan":
        return Plan(self.mode.copy(), self.start.copy())


def empty_plan(problem: Problem) -> Plan:
    """The plan in which nothing runs."""
    count = len(problem.value)
    return Plan(np.full(count, OUT, np.int64), np.zeros(count, np.int64))


def bare(problem: Problem) -> Problem:
    """For a kernel, which would be compiled again for another type."""
    return problem if problem.shop is None else problem._replace(shop=None)


def maximises(problem: Problem) -> bool:
    """Whether values are earned, and so tasks may be left out."""
    return problem.objective in (THROUGHPUT, PROFIT)


def score(problem: Problem, plan: Plan) -> int:
    """The scaled objective, negated where it is minimised: a higher score is always better."""
    runs = plan.mode != OUT
    if problem.objective == THROUGHPUT:
        return int(problem.value[runs].sum())
    if problem.objective == MAKESPAN:
        return -int(ends_of(problem, plan).max(initial=0))
    gain = int(gain_of(problem, plan.mode[runs], plan.start[runs]).sum())
    return gain if problem.objective == TARDINESS else gain - int(changeovers_in(problem, plan)[1].sum())


def gain_of(problem: Problem, mode: Ints, start: Ints) -> Ints:
    """What each mode adds to the score from its start, apart from changeovers. Under makespan, nothing."""
    task = problem.task[mode]
    gain: Ints = problem.value[task] * maximises(problem)
    if problem.objective not in (THROUGHPUT, MAKESPAN):
        gain -= late_rates(problem)[task] * np.maximum(end_at(problem, mode, start) - problem.due[task], 0)
    return gain if problem.shop is None else gain - problem.shop.cost[mode]


def late_rates(problem: Problem) -> Ints:
    """What each task loses for a period of lateness."""
    if problem.shop is not None and problem.objective in (COST, PROFIT):
        return problem.shop.late_cost
    return problem.value * (problem.objective == TARDINESS)


def end_at(problem: Problem, mode: Ints | slice, start: Ints) -> Ints:
    """Each mode's end from its start, with its pauses. A later start never ends earlier."""
    end, shop = start + problem.duration[mode], problem.shop
    if shop is None or not len(shop.open_before):
        return end
    pattern, horizon = shop.pattern[mode], problem.horizon
    last = shop.open_before[pattern, start.clip(0, horizon)] + problem.duration[mode] - 1
    return np.where(pattern == NONE, end, np.maximum(shop.nth_open[pattern, last.clip(0, horizon)] + 1, end))


def start_by(problem: Problem, mode: Ints | slice, end: Ints | int) -> Ints:
    """Each mode's last start from which it ends by `end`."""
    start, shop = end - problem.duration[mode], problem.shop
    if shop is None or not len(shop.open_before):
        return start
    pattern = shop.pattern[mode]
    first = shop.open_before[pattern, np.clip(end, 0, problem.horizon)] - problem.duration[mode]
    return np.where(pattern == NONE, start, np.where(first < 0, -1, shop.nth_open[pattern, first.clip(0)]))


def can_start(problem: Problem, mode: Ints, start: Ints) -> Flags:
    """Whether the periods that cannot pause are open."""
    if (shop := problem.shop) is None or not len(shop.open_before):
        return np.ones(len(start), np.bool_)
    pattern, lead = shop.pattern[mode], shop.lead[mode]
    before, after = (shop.open_before[pattern, at.clip(0, problem.horizon)] for at in (start, start + lead))
    is_open: Flags = (pattern == NONE) | (after - before == lead)
    return is_open


def ends_of(problem: Problem, plan: Plan) -> Ints:
    """Each task's end; 0 if it does not run."""
    return np.where(plan.mode == OUT, 0, end_at(problem, plan.mode, plan.start))


def previous_tasks(shop: Shop, plan: Plan) -> Ints:
    """The task before each one on a machine with changeovers, or NONE."""
    machine, previous = (
        np.where(plan.mode == OUT, NONE, shop.machine[plan.mode]),
        np.full_like(plan.mode, NONE),
    )
    tasks = np.flatnonzero(machine != NONE)
    tasks = tasks[np.lexsort((plan.start[tasks], machine[tasks]))]
    follows = machine[tasks[1:]] == machine[tasks[:-1]]
    previous[tasks[1:][follows]] = tasks[:-1][follows]
    return previous


def changeovers_in(problem: Problem, plan: Plan) -> tuple[Ints, Ints]:
    """The time and the cost of each task's changeover."""
    time, cost = np.zeros((2, len(plan.mode)), np.int64)
    if (shop := problem.shop) is not None and len(shop.row):
        previous, runs = previous_tasks(shop, plan), plan.mode != OUT
        before = np.where(previous == NONE, NONE, plan.mode[previous])
        time[runs], cost[runs] = changeover_between(shop, before[runs], plan.mode[runs])
    return time, cost


def lags_of(problem: Problem) -> tuple[Ints, Ints, Flags]:
    """By entry of `predecessor`: the least and the most time from it, and whether from its end."""
    if problem.shop is not None:
        return problem.shop.lag, problem.shop.max_lag, problem.shop.from_end
    arcs = problem.predecessor
    return np.zeros_like(arcs), np.full_like(arcs, NO_LIMIT), np.ones(len(arcs), np.bool_)


def is_complete(problem: Problem, plan: Plan) -> bool:
    """Whether every required task runs."""
    return not (plan.mode[problem.required] == OUT).any()


def outside_windows(problem: Problem, plan: Plan) -> Flags:
    """The tasks that run, and start where their modes may not."""
    is_outside = (plan.start < problem.earliest[plan.mode]) | (plan.start > problem.latest[plan.mode])
    outside: Flags = (plan.mode != OUT) & is_outside
    return outside


def moved_tasks(plan: Plan, home: Plan) -> Flags:
    """The tasks that have a place in `home`, and are elsewhere or left out in `plan`."""
    moved: Flags = (home.mode != OUT) & ((plan.mode != home.mode) | (plan.start != home.start))
    return moved


def start_counts(problem: Problem) -> Ints:
    """How many starts each mode may take."""
    return np.maximum(problem.latest - problem.earliest + 1, 0)


def capacity_by_period(problem: Problem, resource: int) -> Ints:
    """A resource's capacity, or for a consumable all that was delivered, in each period."""
    return problem.capacity[problem.cell_at[resource, :-1]]


def cell_counts(problem: Problem) -> Ints:
    """How many cells each resource has."""
    return (problem.cell_at[:, -1] - problem.cell_at[:, 0]).astype(np.int64)


def predecessors_of(problem: Problem, task: int) -> Ints:
    """The tasks that this one must follow."""
    return problem.predecessor[problem.first_predecessor[task] : problem.first_predecessor[task + 1]]


def uses_by_resource(problem: Problem) -> list[Ints]:
    """The uses of each resource."""
    return positions_by_group(problem.resource, len(problem.kind))


def mean_value(problem: Problem) -> float:
    """Of the tasks that have one: the unit in which searches measure gains."""
    count = np.count_nonzero(problem.value)
    return int(problem.value.sum()) / int(count) if count else 1.0
