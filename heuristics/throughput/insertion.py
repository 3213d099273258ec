"""Adding a task to a valid throughput schedule, and building one from nothing that way."""

from collections.abc import Callable

import numpy as np

from heuristics.throughput.placing import NOWHERE, first_fit, hold
from heuristics.bounds.relaxation import priced_use
from heuristics.runtime.compiling import inlined, kernel
from instances.arrays.columns import Columns
from instances.arrays.loads import slack
from instances.arrays.problem import CONSUMABLE, OUT, Plan, Problem, cell_counts, predecessors_of
from instances.arrays.ragged import Floats, Ints

_BATCH = 2000
"""Modes tried between looks at the clock."""
_SIZE_WEIGHT = 0.05
"""How much sheer size counts beside prices, so that modes which use only free resources differ too."""


def mode_costs(problem: Problem, cell_prices: Floats | None) -> Floats:
    """What each mode uses, at the mean of its first and last start, priced; or without prices, its size."""
    cells = cell_counts(problem)
    supply = np.add.reduceat(problem.capacity.astype(np.float64), problem.cell_at[:, 0])
    supply = np.where(
        problem.kind == CONSUMABLE, problem.capacity[problem.cell_at[:, -1] - 1] * cells, supply
    )
    prices = (
        (1 / np.maximum(supply, 1)).repeat(cells) * max(float(problem.value.sum()), 1) / max(len(cells), 1)
    )
    if cell_prices is not None:
        prices = cell_prices + _SIZE_WEIGHT * prices
    modes = np.arange(len(problem.task))
    middle = np.minimum(np.maximum(problem.earliest + problem.latest, 0) // 2, problem.horizon - 1)
    return priced_use(problem, Columns(modes, middle), prices)


def construct(problem: Problem, plan: Plan, cost: Floats, may_go_on: Callable[[int], bool]) -> Plan:
    """`plan`, filled up: each mode at its first fit, required tasks first and then by value for cost.

    `may_go_on` is told how many modes were just tried, and ends the construction by returning False.
    """
    plan, room = plan.copy(), slack(problem, plan)
    order = _greedy_order(problem, cost)
    for first in range(0, len(order), _BATCH):
        batch = order[first : first + _BATCH]
        _insert_each(problem, plan, room, batch)
        if not may_go_on(len(batch)):
            break
    return plan


@inlined
def open_window(problem: Problem, plan: Plan, mode: int) -> tuple[int, int]:
    """The first and last start that a mode's window and the tasks before and after it allow."""
    task, first, last = problem.task[mode], problem.earliest[mode], problem.latest[mode]
    for arc in range(problem.first_predecessor[task], problem.first_predecessor[task + 1]):
        other = problem.predecessor[arc]
        ready = (
            problem.horizon
            if plan.mode[other] == OUT
            else plan.start[other] + problem.duration[plan.mode[other]]
        )
        first = max(first, ready)
    for arc in range(problem.first_successor[task], problem.first_successor[task + 1]):
        other = problem.successor[arc]
        if plan.mode[other] != OUT:
            last = min(last, plan.start[other] - problem.duration[mode])
    return first, last


@kernel
def _insert_each(problem: Problem, plan: Plan, room: Ints, modes: Ints) -> None:
    for index in range(len(modes)):
        mode = modes[index]
        task = problem.task[mode]
        if plan.mode[task] == OUT:
            first, last = open_window(problem, plan, mode)
            start = first_fit(problem, room, mode, first, last)
            if start != NOWHERE:
                hold(problem, room, mode, start, 1)
                plan.mode[task], plan.start[task] = mode, start


def _greedy_order(problem: Problem, cost: Floats) -> Ints:
    p = problem
    worth = p.value[p.task] / (cost + 1e-9)
    # Required tasks come before all others, the one that must start soonest first.
    last_start = np.maximum.reduceat(p.latest, p.first_mode[:-1])
    urgency = np.where(p.required, last_start, p.horizon)
    if not len(p.predecessor):
        order = np.lexsort((-worth, urgency[p.task]))
    else:
        # A task takes the rank of the best that waits for it, and ties go in topological order.
        task_worth = np.maximum.reduceat(worth, p.first_mode[:-1])
        for task in p.order[::-1]:
            before = predecessors_of(p, task)
            task_worth[before] = np.maximum(task_worth[before], task_worth[task])
        order = np.lexsort((-worth, np.argsort(p.order)[p.task], -task_worth[p.task], urgency[p.task]))
    return order[(p.earliest <= p.latest)[order]]
