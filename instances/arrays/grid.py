"""A problem period by period, as the searches for throughput, the prices and the 0-1 models read it.

The three kinds of resource are one idea here. A resource is a run of *cells*, each with a capacity: one for
each period, or for a consumable one for each stretch between deliveries.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from instances.arrays.problem import CONSUMABLE, OUT, Plan, Problem
from instances.arrays.ragged import Flags, Ints, expand, offsets, owners
from instances.limits import MAX_CELLS, over_limit


class Grid(NamedTuple):
    """Kernels take it. See `Problem` for the arrays of the same names; `value` is what a task earns."""

    horizon: int
    value: Ints
    required: Flags
    first_mode: Ints
    first_predecessor: Ints
    predecessor: Ints
    first_successor: Ints
    successor: Ints
    order: Ints
    task: Ints
    duration: Ints
    earliest: Ints
    latest: Ints
    first_use: Ints
    resource: Ints
    amount: Ints
    span: Ints
    kind: Ints
    cell_at: NDArray[np.int32]
    """[resource, period]: the cell that holds the period; at the horizon, one past the resource's last."""
    capacity: Ints
    """By cell."""


_FEW_CELLS, _CELLS_PER_MODE = 200_000, 5000
_SHARED = Grid._fields[2:-2]


def grid_size(problem: Problem) -> int:
    """Periods times resources."""
    return problem.horizon * max(len(problem.kind), 1)


def suits_grid(problem: Problem) -> bool:
    """Whether a grid would be in proportion to the tasks."""
    return grid_size(problem) <= min(_FEW_CELLS + _CELLS_PER_MODE * len(problem.task), MAX_CELLS)


def is_packing(problem: Problem) -> bool:
    """Whether a grid says all that there is to the problem: tasks only earn, and hold fixed amounts."""
    is_by_value = problem.objective.terms() <= {"earned"} and not any(problem.objective.floors)
    return is_by_value and problem.is_plain and not problem.has_firm_tasks and suits_grid(problem)


def check_grid_size(problem: Problem) -> None:
    """Refuse a problem whose grid would be too large."""
    p = problem
    if grid_size(p) > MAX_CELLS:
        what = f"{p.horizon:,} periods times {len(p.kind):,} resources"
        remedy = "Use the method hybrid or cp, longer periods, or a shorter horizon"
        raise over_limit(what, MAX_CELLS, "", remedy, "horizon")


def grid_of(problem: Problem) -> Grid:
    """It is refused if it is too large."""
    p = problem
    check_grid_size(p)
    steps, resource = p.available, owners(p.available.first)
    periods = steps.ends(p.horizon).clip(max=p.horizon) - steps.period.clip(max=p.horizon)
    cells = np.where(p.kind[resource] == CONSUMABLE, periods > 0, periods)
    first = offsets(cells)[steps.first].astype(np.int32)
    cell_at = first[:-1, None] + np.arange(p.horizon + 1, dtype=np.int32)
    for stock in np.flatnonzero(p.kind == CONSUMABLE).tolist():
        own = periods[steps.first[stock] : steps.first[stock + 1]]
        cell_at[stock, :-1], cell_at[stock, -1] = (
            first[stock] + np.arange(len(own)).repeat(own),
            first[stock + 1],
        )
    shared = (getattr(p, name) for name in _SHARED)
    return Grid(p.horizon, p.objective.earned, *shared, cell_at, steps.level.repeat(cells))  # type: ignore[call-arg]


def cell_ranges(grid: Grid, mode: Ints, start: Ints) -> tuple[Ints, Ints, Ints, Ints]:
    """For each use of each (mode, start): the index of the pair, the use, and its first and end cell."""
    pair, use = expand(grid.first_use[mode], grid.first_use[mode + 1])
    low, high = cells_between(grid, grid.resource[use], start[pair], start[pair] + grid.span[use])
    return pair, use, low, high


def cells_between(grid: Grid, resource: Ints, begin: Ints, end: Ints) -> tuple[Ints, Ints]:
    """The first cell of each stretch, and the one after its last."""
    low, high = grid.cell_at[resource, begin], grid.cell_at[resource, np.minimum(end, grid.horizon)]
    return low.astype(np.int64), high.astype(np.int64)


def slack(grid: Grid, plan: Plan) -> Ints:
    """The capacity that the plan leaves in each cell."""
    if not (runs := plan.mode != OUT).any():
        return grid.capacity.copy()
    _, use, low, high = cell_ranges(grid, plan.mode[runs], plan.start[runs])
    change = np.zeros(len(grid.capacity) + 1, np.int64)
    np.add.at(change, low, grid.amount[use])
    np.subtract.at(change, high, grid.amount[use])
    return grid.capacity - np.cumsum(change[:-1])


def no_plan(grid: Grid) -> Plan:
    """The plan in which nothing runs."""
    return Plan(np.full(len(grid.value), OUT, np.int64), np.zeros(len(grid.value), np.int64))


def capacity_by_period(grid: Grid, resource: int) -> Ints:
    """A resource's capacity, or for a consumable all that was delivered, in each period."""
    return grid.capacity[grid.cell_at[resource, :-1]]


def cell_counts(grid: Grid) -> Ints:
    """How many cells each resource has."""
    return (grid.cell_at[:, -1] - grid.cell_at[:, 0]).astype(np.int64)


def mean_value(grid: Grid) -> float:
    """Of the tasks that have one: the unit in which searches measure gains."""
    count = np.count_nonzero(grid.value)
    return int(grid.value.sum()) / int(count) if count else 1.0
