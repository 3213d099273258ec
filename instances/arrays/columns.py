"""Choices of (mode, start), and the sparse matrix of what they demand."""

from typing import NamedTuple

import numpy as np

from instances.arrays.calendars import ClosureList
from instances.arrays.grid import Grid, cell_ranges, cells_between
from instances.arrays.loads import column_pieces
from instances.arrays.problem import CONSUMABLE, Problem, start_counts
from instances.arrays.ragged import Flags, Ints, expand

Entries = tuple[Ints, Ints, Ints]
"""The row, the column and the coefficient of each."""


class Columns(NamedTuple):
    """Ways to run tasks, sorted by mode (and so by task) and then by start."""

    mode: Ints
    start: Ints

    def where(self, keep: Flags) -> "Columns":
        return Columns(self.mode[keep], self.start[keep])


def all_columns(problem: Problem) -> Columns:
    """Every start in every mode's window."""
    return Columns(*expand(problem.earliest, problem.latest + 1))


def fitting_columns(problem: Problem) -> Columns:
    """Of a problem without pauses: those that do not meet a closure or a dip in some calendar."""
    p, columns, rows = problem, all_columns(problem), ClosureList()
    row = rows.add_shortages(p.available, p.resource, p.amount, p.horizon)
    if not len(uses := np.flatnonzero(row)):
        return columns
    mode, counts = p.mode_of[uses], start_counts(p)
    item, column = expand((counts.cumsum() - counts)[mode], counts.cumsum()[mode])
    start, keep = columns.start[column], np.ones(len(columns.mode), np.bool_)
    keep[column[~rows.closures().is_open(row[uses[item]], start, start + p.span[uses[item]])]] = False
    return columns.where(keep)


def cell_count(problem: Problem) -> Ints:
    """By resource: how many cells a grid would have."""
    return np.where(problem.kind == CONSUMABLE, np.diff(problem.available.first), problem.horizon)


def nonzero_count(problem: Problem) -> int:
    """An upper estimate, made without building it, of the entries in the matrix of all columns."""
    cells = np.minimum(problem.span, cell_count(problem)[problem.resource])
    return int((start_counts(problem) * (1.0 + np.bincount(problem.mode_of, cells, len(problem.task)))).sum())


def demand_entries(grid: Grid, columns: Columns, first_cell: Ints | None = None) -> Entries:
    """Of the capacity constraints, where no mode pauses.

    A row is a cell, or with `first_cell` the sum of the cells `first_cell[row]:first_cell[row + 1]`.
    """
    column, use, low, high = cell_ranges(grid, columns.mode, columns.start)
    if first_cell is None:
        item, row = expand(low, high)
        return row, column[item], grid.amount[use][item]
    item, row = expand(np.searchsorted(first_cell, low, "right") - 1, np.searchsorted(first_cell, high))
    overlap = np.minimum(high[item], first_cell[row + 1]) - np.maximum(low[item], first_cell[row])
    return row, column[item], grid.amount[use][item] * overlap


def pausing_entries(problem: Problem, grid: Grid, columns: Columns) -> Entries:
    """The same with a row for each cell, where modes may pause."""
    pieces = column_pieces(problem, *columns)
    item, row = expand(*cells_between(grid, pieces.resource, pieces.begin.clip(max=grid.horizon), pieces.end))
    return row, pieces.owner[item], pieces.amount[item]
