"""The 0-1 model with its capacity rows summed over stretches of time, and the bound that prices give.

For any prices of at least 0 on the cells, no schedule scores more than the price of all capacity plus,
for each task, its best profit: its score less the price of what it uses. That is the Lagrangian dual.
A task that may be left out can also be paid by those that need it, since they never run without it.
It is evaluated here, so a bound is valid however roughly its prices were found.
"""

from typing import NamedTuple

import numpy as np

from heuristics.runtime.compiling import inlined, kernel
from instances.arrays.columns import Columns, fitting_columns
from instances.arrays.grid import Grid, grid_of
from instances.arrays.plans import gain_of
from instances.arrays.problem import CONSUMABLE, Problem
from instances.arrays.ragged import Floats, Ints, expand, owners
from instances.arrays.tightening import with_all_made, without_pauses

_ROUNDING = 1e-12
"""The relative error allowed for in a bound: some thousands of times that of one floating-point sum."""


class Relaxation(NamedTuple):
    """Rows that each sum the cells `first_cell[row]:first_cell[row + 1]`, and the columns that matter."""

    grid: Grid
    first_cell: Ints
    columns: Columns
    gain: Floats
    """What each column adds to the score, without changeovers, waits and maxima, which only lower it."""
    exhaustive: bool
    """Whether each row is one cell and each start is a column, which makes this the whole 0-1 model."""


class Prices(NamedTuple):
    """A price for each cell, and what follows from it."""

    cell: Floats
    bound: float
    columns: Columns
    loss: Floats
    """For each column, how far below `bound` a schedule that uses it must stay: its reduced cost."""
    exhaustive: bool
    paid: Floats
    """Along each of the `open_arcs`, by the later task to the earlier."""


def open_arcs(grid: Grid) -> tuple[Ints, Ints]:
    """The earlier and the later task of each arc whose earlier task may be left out."""
    is_open = ~grid.required[grid.predecessor]
    return grid.predecessor[is_open], owners(grid.first_predecessor)[is_open]


def received(grid: Grid, paid: Floats) -> Floats:
    """What each task is paid, less what it pays."""
    (earlier, later), tasks = open_arcs(grid), len(grid.value)
    return np.subtract(np.bincount(earlier, paid, tasks), np.bincount(later, paid, tasks), dtype=np.float64)


def loosened(problem: Problem, grid: Grid) -> tuple[Problem, Grid]:
    """What is priced: a mode holds only the periods that it is sure to, and all that can be made is there."""
    loose = without_pauses(with_all_made(problem))
    return loose, grid_of(loose) if len(problem.made) else grid._replace(span=loose.span)


def relax(problem: Problem, grid: Grid, edges: Ints | None = None) -> Relaxation:
    """The relaxation whose rows change at the periods `edges`; without them, at every period."""
    problem, grid = loosened(problem, grid)
    if edges is None:
        columns, first_cell = fitting_columns(problem), np.arange(len(grid.capacity) + 1)
    else:
        deliveries = np.flatnonzero(np.diff(grid.cell_at[grid.kind == CONSUMABLE, :-1]).any(axis=0)) + 1
        edges = np.unique(np.concatenate(([0, grid.horizon], edges, deliveries)))
        columns = _corner_columns(problem, edges, deliveries)
        first_cell = np.unique(np.append(grid.cell_at[:, edges], 0)).astype(np.int64)
    return Relaxation(grid, first_cell, columns, gain_of(problem, *columns).astype(np.float64), edges is None)


def row_capacities(relaxation: Relaxation) -> Floats:
    """The right-hand side of each row."""
    return np.add.reduceat(relaxation.grid.capacity.astype(np.float64), relaxation.first_cell[:-1])


def evaluate(relaxation: Relaxation, row_prices: Floats) -> Prices:
    """The bound and reduced costs at these prices. A bound of -inf means that no schedule exists.

    After the prices of the rows may come what is paid along the open arcs.
    """
    grid, rows = relaxation.grid, len(relaxation.first_cell) - 1
    row_prices, paid = row_prices[:rows], np.maximum(row_prices[rows:], 0)
    cell = np.maximum(row_prices, 0).repeat(relaxation.first_cell[1:] - relaxation.first_cell[:-1])
    # On a grid this coarse, running sums of the prices and their differences are exact.
    step = np.spacing(2 * cell.sum())
    cell = np.floor(cell / step) * step
    cost = priced_use(grid, relaxation.columns, cell)
    profit = relaxation.gain - cost
    task = grid.task[relaxation.columns.mode]
    if len(paid):
        profit += received(grid, paid)[task]
    best = np.where(grid.required, -np.inf, 0.0)
    np.maximum.at(best, task, profit)
    worth = float((cell * grid.capacity).sum())
    largest = cost.max(initial=0) + np.abs(relaxation.gain).max(initial=0) + paid.max(initial=0)
    size = worth + (len(best) + len(paid)) * float(largest)
    return Prices(
        cell,
        worth + float(best.sum()) + _ROUNDING * size,
        relaxation.columns,
        best[task] - profit,
        relaxation.exhaustive,
        paid,
    )


def priced_use(grid: Grid, columns: Columns, cell_prices: Floats) -> Floats:
    """The price of what each column uses."""
    cost = np.empty(len(columns.mode))
    _price_columns(grid, columns, running_sum(cell_prices), cost)
    return cost


def running_sum(cell_prices: Floats) -> Floats:
    """The price of all cells before each one."""
    return np.concatenate(([0.0], cell_prices.cumsum()))


@inlined
def cells_of(grid: Grid, use: int, start: int) -> tuple[int, int]:
    """The first cell that a use holds from this start, and the one after its last."""
    resource = grid.resource[use]
    end = min(start + grid.span[use], grid.horizon)
    return grid.cell_at[resource, start], grid.cell_at[resource, end]


@inlined
def price_of(grid: Grid, price_before: Floats, mode: int, start: int) -> float:
    """The price of what a mode uses from this start."""
    cost = 0.0
    for use in range(grid.first_use[mode], grid.first_use[mode + 1]):
        low, high = cells_of(grid, use, start)
        cost += grid.amount[use] * (price_before[high] - price_before[low])
    return cost


@kernel
def _price_columns(grid: Grid, columns: Columns, price_before: Floats, cost: Floats) -> None:
    for column in range(len(cost)):
        cost[column] = price_of(grid, price_before, columns.mode[column], columns.start[column])


def _corner_columns(problem: Problem, edges: Ints, deliveries: Ints) -> Columns:
    """The starts at which a mode's profit can peak.

    With prices constant between edges, profit is linear in the start except where the start or the end
    of a span meets an edge, the end meets the due date, or the start passes a delivery. A fee
    makes profit drop just after the due date, so the start that follows cannot be a peak by that alone.
    """
    p = problem
    live = np.flatnonzero(p.earliest <= p.latest)
    mode_of = owners(p.first_use)
    renewable = (p.kind[p.resource] != CONSUMABLE) & (p.earliest <= p.latest)[mode_of]
    stride = int(p.span.max(initial=0)) + 1
    mode, span = np.divmod(_distinct(live * stride, mode_of[renewable] * stride + p.span[renewable]), stride)
    edges = np.union1d(edges, deliveries - 1)
    first, end = (
        np.searchsorted(edges, p.earliest[mode] + span),
        np.searchsorted(edges, p.latest[mode] + span),
    )
    item, edge = expand(first, end)
    corners = [p.earliest[live], p.latest[live]]
    if not p.objective.terms().isdisjoint(("late", "fee", "early")):
        corners.append(np.clip(p.objective.due[p.task] - p.duration, p.earliest, p.latest)[live])
    stride = p.horizon + 1
    keys = [live * stride + start for start in corners]
    return Columns(*np.divmod(_distinct(*keys, mode[item] * stride + edges[edge] - span[item]), stride))


def _distinct(*parts: Ints) -> Ints:
    """`np.unique` of the parts, by sorting: several times faster on keys that are nearly in order."""
    keys = np.sort(np.concatenate(parts))
    return np.compress(np.diff(keys, prepend=-1) != 0, keys)
