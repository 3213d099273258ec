"""The 0-1 model with its capacity rows summed over stretches of time, and the bound that prices give.

For any prices of at least 0 on the cells, no schedule scores more than the price of all capacity plus,
for each task, its best profit: its score less the price of what it uses. That is the Lagrangian dual.
A task that may be left out can also be paid by those that need it, since they never run without it.
It is evaluated here, so a bound is valid however roughly its prices were found.
"""

from typing import NamedTuple

import numpy as np
from instances.arrays.shop import NONE

from heuristics.runtime.compiling import inlined, kernel
from instances.arrays.columns import Columns, fitting_columns
from instances.arrays.problem import (
    CONSUMABLE,
    MAKESPAN,
    PARALLEL,
    THROUGHPUT,
    Problem,
    bare,
    gain_of,
)
from instances.arrays.ragged import Floats, Ints, expand, owners

_ROUNDING = 1e-12
"""The relative error allowed for in a bound: some thousands of times that of one floating-point sum."""


class Relaxation(NamedTuple):
    """Rows that each sum the cells `first_cell[row]:first_cell[row + 1]`, and the columns that matter."""

    first_cell: Ints
    columns: Columns
    gain: Floats
    """What each column adds to the score. Under makespan it is 0: the question is whether all tasks fit."""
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


def open_arcs(problem: Problem) -> tuple[Ints, Ints]:
    """The earlier and the later task of each arc whose earlier task may be left out."""
    is_open = ~problem.required[problem.predecessor]
    return problem.predecessor[is_open], owners(problem.first_predecessor)[is_open]


def received(problem: Problem, paid: Floats) -> Floats:
    """What each task is paid, less what it pays."""
    (earlier, later), tasks = open_arcs(problem), len(problem.value)
    return np.subtract(np.bincount(earlier, paid, tasks), np.bincount(later, paid, tasks), dtype=np.float64)


def without_pauses(problem: Problem) -> Problem:
    """What is priced: a mode that can pause holds only the periods that it is sure to."""
    if (shop := problem.shop) is None:
        return problem
    mode = owners(problem.first_use)
    pauses = (shop.pattern[mode] != NONE) & (problem.kind[problem.resource] == PARALLEL)
    shop = shop._replace(pattern=np.full_like(shop.pattern, NONE))
    return problem._replace(span=np.where(pauses, shop.lead[mode], problem.span), shop=shop)


def relax(problem: Problem, edges: Ints | None = None) -> Relaxation:
    """The relaxation whose rows change at the periods `edges`; without them, at every period."""
    if edges is None:
        columns, first_cell = fitting_columns(problem), np.arange(len(problem.capacity) + 1)
    else:
        deliveries = np.flatnonzero(np.diff(problem.cell_at[problem.kind == CONSUMABLE, :-1]).any(axis=0)) + 1
        edges = np.unique(np.concatenate(([0, problem.horizon], edges, deliveries)))
        columns = _corner_columns(problem, edges, deliveries)
        first_cell = np.unique(np.append(problem.cell_at[:, edges], 0)).astype(np.int64)
    return Relaxation(first_cell, columns, gain_of(problem, *columns).astype(np.float64), edges is None)


def row_capacities(problem: Problem, relaxation: Relaxation) -> Floats:
    """The right-hand side of each row."""
    return np.add.reduceat(problem.capacity.astype(np.float64), relaxation.first_cell[:-1])


def evaluate(problem: Problem, relaxation: Relaxation, row_prices: Floats) -> Prices:
    """The bound and reduced costs at these prices. A bound of -inf means that no schedule exists.

    After the prices of the rows may come what is paid along the open arcs.
    """
    rows = len(relaxation.first_cell) - 1
    row_prices, paid = row_prices[:rows], np.maximum(row_prices[rows:], 0)
    cell = np.maximum(row_prices, 0).repeat(relaxation.first_cell[1:] - relaxation.first_cell[:-1])
    # On a grid this coarse, running sums of the prices and their differences are exact.
    step = np.spacing(2 * cell.sum())
    cell = np.floor(cell / step) * step
    cost = priced_use(problem, relaxation.columns, cell)
    profit = relaxation.gain - cost
    task = problem.task[relaxation.columns.mode]
    if len(paid):
        profit += received(problem, paid)[task]
    best = np.where(problem.required, -np.inf, 0.0)
    np.maximum.at(best, task, profit)
    worth = float((cell * problem.capacity).sum())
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


def priced_use(problem: Problem, columns: Columns, cell_prices: Floats) -> Floats:
    """The price of what each column uses."""
    cost = np.empty(len(columns.mode))
    _price_columns(bare(problem), columns, running_sum(cell_prices), cost)
    return cost


def running_sum(cell_prices: Floats) -> Floats:
    """The price of all cells before each one."""
    return np.concatenate(([0.0], cell_prices.cumsum()))


@inlined
def cells_of(problem: Problem, use: int, start: int) -> tuple[int, int]:
    """The first cell that a use holds from this start, and the one after its last."""
    resource = problem.resource[use]
    end = min(start + problem.span[use], problem.horizon)
    return problem.cell_at[resource, start], problem.cell_at[resource, end]


@inlined
def price_of(problem: Problem, price_before: Floats, mode: int, start: int) -> float:
    """The price of what a mode uses from this start."""
    cost = 0.0
    for use in range(problem.first_use[mode], problem.first_use[mode + 1]):
        low, high = cells_of(problem, use, start)
        cost += problem.amount[use] * (price_before[high] - price_before[low])
    return cost


@kernel
def _price_columns(problem: Problem, columns: Columns, price_before: Floats, cost: Floats) -> None:
    for column in range(len(cost)):
        cost[column] = price_of(problem, price_before, columns.mode[column], columns.start[column])


def _corner_columns(problem: Problem, edges: Ints, deliveries: Ints) -> Columns:
    """The starts at which a mode's profit can peak.

    With prices constant between edges, profit is linear in the start except where the start or the end
    of a span meets an edge, the end meets the due date, or the start passes a delivery.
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
    if p.objective not in (THROUGHPUT, MAKESPAN):
        corners.append(np.clip(p.due[p.task] - p.duration, p.earliest, p.latest)[live])
    stride = p.horizon + 1
    keys = [live * stride + start for start in corners]
    return Columns(*np.divmod(_distinct(*keys, mode[item] * stride + edges[edge] - span[item]), stride))


def _distinct(*parts: Ints) -> Ints:
    """`np.unique` of the parts, by sorting: several times faster on keys that are nearly in order."""
    keys = np.sort(np.concatenate(parts))
    return np.compress(np.diff(keys, prepend=-1) != 0, keys)
