"""Prices for a small problem whose periods are all alike, from an LP with two rows for each resource.

One row sums all cells but the last, and one is the last, over which long tasks can hang. A mode then needs
only three columns: its first start and its last two. The LP is solved on a dense tableau, since an LP library
takes longer to load this model than the whole solve takes here. `evaluate` makes the bound valid whatever
the prices are, so rounding errors cannot do harm.
"""

import numpy as np

from heuristics.bounds.relaxation import Prices, Relaxation, cells_of, evaluate, loosened
from heuristics.runtime.compiling import inlined, kernel
from instances.arrays.columns import all_columns
from instances.arrays.grid import Grid
from instances.arrays.plans import gain_of
from instances.arrays.problem import Problem
from instances.arrays.ragged import Floats, Ints

_STARTS = 3
_PIVOTS_PER_ROW = 20
"""About one is needed. The limit ends the rare solve that cycles."""
_ZERO = 1e-9


def rough_lp_prices(problem: Problem, grid: Grid) -> Prices:
    """The LP's prices, with the reduced cost of every start."""
    problem, grid = loosened(problem, grid)
    rows, columns = tableau_size(problem)
    row_prices = np.zeros(2 * len(problem.kind))
    _solve(grid, np.zeros((rows + 1, columns + 1)), np.arange(rows + columns), np.ones(columns), row_prices)
    first_cell = np.zeros(len(row_prices) + 1, np.int64)
    first_cell[1::2], first_cell[2::2] = grid.cell_at[:, -2], grid.cell_at[:, -1]
    starts = all_columns(problem)
    gain = gain_of(problem, *starts).astype(np.float64)
    return evaluate(Relaxation(grid, first_cell, starts, gain, exhaustive=False), row_prices)


def tableau_size(problem: Problem) -> tuple[int, int]:
    return 2 * len(problem.kind) + problem.tasks, _STARTS * len(problem.task)


@kernel
def _solve(grid: Grid, tableau: Floats, variable: Ints, length: Floats, row_prices: Floats) -> None:
    """The primal simplex method. The last row holds the gains, and the last column the right-hand sides.

    `variable` says what each row, and after them each column, stands for. At first the rows are the slacks.
    Weighing each gain against its column's first `length`, squared, halves the work.
    """
    rows, columns = tableau.shape[0] - 1, tableau.shape[1] - 1
    _fill(grid, tableau)
    for row in range(len(row_prices)):
        for column in range(columns):
            length[column] += tableau[row, column] ** 2
    for _ in range(_PIVOTS_PER_ROW * rows):
        entering, steepest = -1, 0.0
        for column in range(columns):
            gain = tableau[rows, column]
            if gain > _ZERO and gain * gain > steepest * length[column]:
                entering, steepest = column, gain * gain / length[column]
        leaving, shortest = -1, np.inf
        for row in range(rows if entering >= 0 else 0):
            if tableau[row, entering] > _ZERO and tableau[row, columns] < shortest * tableau[row, entering]:
                leaving, shortest = row, tableau[row, columns] / tableau[row, entering]
        if leaving < 0:
            break
        _pivot(tableau, leaving, entering)
        variable[leaving], variable[rows + entering] = variable[rows + entering], variable[leaving]
    for column in range(columns):
        slack = variable[rows + column]
        if slack < len(row_prices):
            row_prices[slack] = -tableau[rows, column] / max(_capacity(grid, slack), 1.0)


@inlined
def _fill(grid: Grid, tableau: Floats) -> None:
    """Each resource's rows are divided by their capacity. A required task gains more than all the others."""
    first_task_row = 2 * len(grid.kind)
    all_values = 0.0
    for task in range(len(grid.value)):
        tableau[first_task_row + task, -1] = 1.0
        all_values += grid.value[task]
    for mode in range(len(grid.task)):
        task, first, last = grid.task[mode], grid.earliest[mode], grid.latest[mode]
        for choice in range(min(last - first + 1, _STARTS)):
            column, start = _STARTS * mode + choice, last + 1 - choice if choice else first
            tableau[first_task_row + task, column] = 1.0
            tableau[-1, column] = grid.value[task] + grid.required[task] * all_values
            for use in range(grid.first_use[mode], grid.first_use[mode + 1]):
                low, high = cells_of(grid, use, start)
                resource = grid.resource[use]
                holds_last = high == grid.cell_at[resource, grid.horizon]
                tableau[2 * resource, column] = float(grid.amount[use]) * (high - low - holds_last)
                tableau[2 * resource + 1, column] = grid.amount[use] * holds_last
    for row in range(first_task_row):
        tableau[row, -1] = _capacity(grid, row)
        scale = 1 / max(tableau[row, -1], 1.0)
        for column in range(tableau.shape[1]):
            tableau[row, column] *= scale


@inlined
def _capacity(grid: Grid, row: int) -> float:
    last = grid.cell_at[row // 2, grid.horizon - 1]
    total = 0.0
    for cell in range(last if row % 2 else grid.cell_at[row // 2, 0], last + row % 2):
        total += grid.capacity[cell]
    return total


@inlined
def _pivot(tableau: Floats, leaving: int, entering: int) -> None:
    """Exchange a row's variable with a column's."""
    pivot_row = tableau[leaving]
    scale, pivot_row[entering] = 1 / pivot_row[entering], 1.0
    for column in range(len(pivot_row)):
        pivot_row[column] *= scale
    for index in range(len(tableau)):
        row = tableau[index]
        if index != leaving and row[entering] != 0:
            factor, row[entering] = row[entering], 0.0
            for column in range(len(row)):
                row[column] -= factor * pivot_row[column]
