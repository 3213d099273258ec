"""Prices for a relaxation too large for the simplex method.

Each task's best profit is replaced by a soft maximum, which makes the dual smooth, and L-BFGS minimises
it while the softness is lowered (Nesterov's smoothing, 2005).
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from heuristics.bounds.relaxation import (
    Prices,
    Relaxation,
    cells_of,
    evaluate,
    open_arcs,
    price_of,
    received,
    row_capacities,
    running_sum,
)
from heuristics.runtime.compiling import kernel
from heuristics.runtime.jobs import JobRunner, in_turn
from instances.arrays.columns import Columns
from instances.arrays.grid import Grid
from instances.arrays.ragged import Floats, Ints

_SOFTNESS = (0.1, 0.02, 0.004, 0.001)
"""Of the soft maximum in each pass, as a share of the mean gain. The last leaves a bias near 0.01%."""
_ITERATIONS = 80
"""In one pass. Coarse relaxations converge in a quarter of this; fine ones gain little after it."""
_COLUMNS_PER_WORKER = 5000
"""With fewer, handing work to a thread takes longer than doing it."""
_DEAREST = 1e9
"""Where no schedule exists, prices would grow without end."""
_NEGLIGIBLE = -14.0
"""A column this many softnesses below its task's best has a weight under one in a million."""


class _Dual(NamedTuple):
    columns: Columns
    first_column: Ints
    gain: Floats
    received: Floats
    runs: Floats
    """By task, as is `received`. A result: the weight of all its columns."""
    tasks: tuple[int, int]
    """The range of tasks that this worker sums over."""
    weight: Floats
    """Scratch space, by column."""
    sums: Floats
    """The result: from cell to cell the change in load when tasks follow their weights; last, the profit."""


class _OutOfTime(Exception):
    pass


def find_prices(
    relaxation: Relaxation,
    start: Prices,
    may_go_on: Callable[[int], bool],
    runner: JobRunner = in_turn,
    workers: int = 1,
) -> Iterator[Prices]:
    """Ever better prices, from `start`.

    `may_go_on` is told the uses visited by each evaluation, and ends the search by returning False.
    """
    from scipy.optimize import minimize  # A quarter of a second that small instances need not pay.

    grid, columns, widths = relaxation.grid, relaxation.columns, np.diff(relaxation.first_cell)
    workers = max(min(workers, len(columns.mode) // _COLUMNS_PER_WORKER), 1)
    duals, cells = _duals(relaxation, workers), len(grid.capacity)
    capacity = row_capacities(relaxation)
    unit = float(np.abs(relaxation.gain).mean()) or 1.0
    earlier, later = open_arcs(grid)
    scale = unit / np.sqrt(np.append(_curvature(relaxation, capacity), np.ones(len(later))))
    work = int(np.diff(grid.first_use)[columns.mode].sum()) // workers + cells
    paid = start.paid if len(start.paid) else np.zeros(len(later))
    point = np.append(np.add.reduceat(start.cell, relaxation.first_cell[:-1]) / widths, paid) / scale
    lowest = math.inf

    def value_and_slope(trial: Floats, softness: float) -> tuple[float, Floats]:
        nonlocal point, lowest
        prices, paid = np.split(trial * scale, [len(widths)])
        duals[0].received[:] = received(grid, paid)
        price_before = running_sum(np.repeat(prices, widths))
        runner([partial(_soft_profit, grid, dual, price_before, softness * unit) for dual in duals])
        sums = np.sum([dual.sums for dual in duals], axis=0)
        load = np.add.reduceat(np.cumsum(sums[:cells]), relaxation.first_cell[:-1])
        value = (sums[-1] + float((prices * capacity).sum())) / unit
        if value < lowest:
            point, lowest = trial.copy(), value
        if not may_go_on(work):
            raise _OutOfTime
        return value, np.append(capacity - load, duals[0].runs[earlier] - duals[0].runs[later]) * scale / unit

    for softness in _SOFTNESS:
        lowest = math.inf
        try:
            minimize(
                value_and_slope,
                point,
                args=(softness,),
                jac=True,
                method="L-BFGS-B",
                bounds=[(0, _DEAREST)] * len(point),
                options={"maxiter": _ITERATIONS, "ftol": 1e-7},
            )
        except _OutOfTime:
            yield evaluate(relaxation, point * scale)
            return
        yield evaluate(relaxation, point * scale)


def soft_profits_once(relaxation: Relaxation) -> None:
    """Call the kernel, which compiles or loads it."""
    grid = relaxation.grid
    _soft_profit(grid, _duals(relaxation, 1)[0], running_sum(np.zeros(len(grid.capacity))), 1.0)


def _duals(relaxation: Relaxation, workers: int) -> list[_Dual]:
    grid, columns = relaxation.grid, relaxation.columns
    cells = len(grid.capacity)
    first_column, weight = np.searchsorted(columns.mode, grid.first_mode), np.empty(len(columns.mode))
    cuts = [len(grid.value) * part // workers for part in range(workers + 1)]
    income, runs = np.zeros((2, len(grid.value)))
    return [
        _Dual(columns, first_column, relaxation.gain, income, runs, cut, weight, np.empty(cells + 2))
        for cut in pairwise(cuts)
    ]


def _curvature(relaxation: Relaxation, capacity: Floats) -> Floats:
    """A guess at the dual's second derivative in each row: its capacity times a typical coefficient."""
    grid, count = relaxation.grid, len(relaxation.grid.kind)
    uses = np.maximum(np.bincount(grid.resource, minlength=count), 1)
    amount = np.bincount(grid.resource, grid.amount, count) / uses
    span = np.bincount(grid.resource, grid.span, count) / uses
    resource = np.searchsorted(grid.cell_at[:, 0], relaxation.first_cell[:-1], "right") - 1
    typical = np.maximum(amount[resource] * np.minimum(span[resource], np.diff(relaxation.first_cell)), 1)
    curvature: Floats = typical * np.maximum(capacity, typical)
    return curvature


@kernel
def _soft_profit(grid: Grid, dual: _Dual, price_before: Floats, softness: float) -> float:
    """Fill `dual.sums` from the soft maximum of each task's profits."""
    mode, start = dual.columns
    for cell in range(len(dual.sums)):
        dual.sums[cell] = 0.0
    profit = 0.0
    for task in range(dual.tasks[0], dual.tasks[1]):
        first, end = dual.first_column[task], dual.first_column[task + 1]
        optional = first == end or not grid.required[task]
        best = 0.0 if optional else -math.inf
        for column in range(first, end):
            price = price_of(grid, price_before, mode[column], start[column])
            dual.weight[column] = dual.gain[column] + dual.received[task] - price
            best = max(best, dual.weight[column])
        weights = idle = math.exp(-best / softness) if optional else 0.0
        for column in range(first, end):
            exponent = (dual.weight[column] - best) / softness
            dual.weight[column] = math.exp(exponent) if exponent > _NEGLIGIBLE else 0.0
            weights += dual.weight[column]
        profit += best + softness * math.log(weights)
        dual.runs[task] = 1 - idle / weights
        for column in range(first, end):
            if dual.weight[column] > 0:
                share = dual.weight[column] / weights
                for use in range(grid.first_use[mode[column]], grid.first_use[mode[column] + 1]):
                    low, high = cells_of(grid, use, start[column])
                    dual.sums[low] += share * grid.amount[use]
                    dual.sums[high] -= share * grid.amount[use]
    dual.sums[-1] = profit
    return profit
