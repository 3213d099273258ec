"""Adding a task to a valid throughput schedule, and building one from nothing that way."""

from collections.abc import Callable

import numpy as np

from heuristics.bounds.relaxation import priced_use
from heuristics.runtime.compiling import inlined, kernel
from heuristics.throughput.placing import NOWHERE, first_fit, hold
from instances.arrays.columns import Columns
from instances.arrays.grid import Grid, cell_counts, slack
from instances.arrays.problem import CONSUMABLE, OUT, Plan
from instances.arrays.ragged import Floats, Ints

_BATCH = 2000
"""Modes tried between looks at the clock."""
_SIZE_WEIGHT = 0.05
"""How much sheer size counts beside prices, so that modes which use only free resources differ too."""


def mode_costs(grid: Grid, cell_prices: Floats | None) -> Floats:
    """What each mode uses, at the mean of its first and last start, priced; or without prices, its size."""
    cells = cell_counts(grid)
    supply = np.add.reduceat(grid.capacity.astype(np.float64), grid.cell_at[:, 0])
    supply = np.where(grid.kind == CONSUMABLE, grid.capacity[grid.cell_at[:, -1] - 1] * cells, supply)
    prices = (1 / np.maximum(supply, 1)).repeat(cells) * max(float(grid.value.sum()), 1) / max(len(cells), 1)
    if cell_prices is not None:
        prices = cell_prices + _SIZE_WEIGHT * prices
    modes = np.arange(len(grid.task))
    middle = np.minimum(np.maximum(grid.earliest + grid.latest, 0) // 2, grid.horizon - 1)
    return priced_use(grid, Columns(modes, middle), prices)


def construct(grid: Grid, plan: Plan, cost: Floats, may_go_on: Callable[[int], bool]) -> Plan:
    """`plan`, filled up: each mode at its first fit, required tasks first and then by value for cost.

    `may_go_on` is told how many modes were just tried, and ends the construction by returning False.
    """
    plan, room = plan.copy(), slack(grid, plan)
    order = _greedy_order(grid, cost)
    for first in range(0, len(order), _BATCH):
        batch = order[first : first + _BATCH]
        _insert_each(grid, plan, room, batch)
        if not may_go_on(len(batch)):
            break
    return plan


@inlined
def open_window(grid: Grid, plan: Plan, mode: int) -> tuple[int, int]:
    """The first and last start that a mode's window and the tasks before and after it allow."""
    task, first, last = grid.task[mode], grid.earliest[mode], grid.latest[mode]
    for arc in range(grid.first_predecessor[task], grid.first_predecessor[task + 1]):
        other = grid.predecessor[arc]
        ready = (
            grid.horizon if plan.mode[other] == OUT else plan.start[other] + grid.duration[plan.mode[other]]
        )
        first = max(first, ready)
    for arc in range(grid.first_successor[task], grid.first_successor[task + 1]):
        other = grid.successor[arc]
        if plan.mode[other] != OUT:
            last = min(last, plan.start[other] - grid.duration[mode])
    return first, last


@kernel
def _insert_each(grid: Grid, plan: Plan, room: Ints, modes: Ints) -> None:
    for index in range(len(modes)):
        mode = modes[index]
        task = grid.task[mode]
        if plan.mode[task] == OUT:
            first, last = open_window(grid, plan, mode)
            start = first_fit(grid, room, mode, first, last)
            if start != NOWHERE:
                hold(grid, room, mode, start, 1)
                plan.mode[task], plan.start[task] = mode, start


def _greedy_order(grid: Grid, cost: Floats) -> Ints:
    worth = grid.value[grid.task] / (cost + 1e-9)
    # Required tasks come before all others, the one that must start soonest first.
    last_start = np.maximum.reduceat(grid.latest, grid.first_mode[:-1])
    urgency = np.where(grid.required, last_start, grid.horizon)
    if not len(grid.predecessor):
        order = np.lexsort((-worth, urgency[grid.task]))
    else:
        # A task takes the rank of the best that waits for it, and ties go in topological order.
        task_worth = np.maximum.reduceat(worth, grid.first_mode[:-1])
        for task in grid.order[::-1]:
            before = grid.predecessor[grid.first_predecessor[task] : grid.first_predecessor[task + 1]]
            task_worth[before] = np.maximum(task_worth[before], task_worth[task])
        order = np.lexsort(
            (-worth, np.argsort(grid.order)[grid.task], -task_worth[grid.task], urgency[grid.task])
        )
    return order[(grid.earliest <= grid.latest)[order]]
