"""The dual simplex method on a dense tableau. It may err, so whatever it concludes is checked elsewhere.

A row says: its basic variable is the first entry, less the others times their variables. The last row is the
objective. A variable is either free to rise from 0, or *barred*.
"""

from typing import NamedTuple

from heuristics.runtime.compiling import inlined
from instances.arrays.ragged import Flags, Floats, Ints

SOLVED, CUT_OFF = -1, -2
_FEASIBLE, _PIVOT, _SLACK = 1e-6, 1e-7, 1e-8
_MOST_PIVOTS = 3000


class Tableau(NamedTuple):
    entries: Floats
    basic: Ints
    """By row: its variable."""
    nonbasic: Ints
    """By column. The first, which has none, holds how many columns there are."""
    barred: Flags
    """By variable."""


@inlined
def pivot(tableau: Tableau, row: int, column: int) -> None:
    entries, width, own = tableau.entries, tableau.nonbasic[0], tableau.entries[row]
    inverse = 1 / own[column]
    for place in range(width):
        own[place] *= inverse
    own[column] = inverse
    for number in range(len(entries)):
        other, factor = entries[number], entries[number, column]
        if number != row and abs(factor) > 1e-12:
            other[column] = 0
            for place in range(width):
                other[place] -= factor * own[place]
    tableau.basic[row], tableau.nonbasic[column] = tableau.nonbasic[column], tableau.basic[row]


@inlined
def solve(tableau: Tableau, least: float) -> tuple[int, int]:
    """SOLVED, CUT_OFF below `least`, or a row that cannot be met; and the number of pivots."""
    entries, width, cost = tableau.entries, tableau.nonbasic[0], tableau.entries[-1]
    for pivots in range(_MOST_PIVOTS):
        if cost[0] < least:
            return CUT_OFF, pivots
        row = _steepest_row(tableau)
        if row == SOLVED:
            return SOLVED, pivots
        sign, column, lowest = -1.0 if entries[row, 0] < 0 else 1.0, 0, 1e300
        for place in range(1, width):
            entry = sign * entries[row, place]
            if (
                entry > _PIVOT
                and cost[place] + _SLACK < lowest * entry
                and not tableau.barred[tableau.nonbasic[place]]
            ):
                column, lowest = place, (cost[place] + _SLACK) / entry
        if not column:
            return row, pivots
        pivot(tableau, row, column)
    return SOLVED, _MOST_PIVOTS


@inlined
def copy_narrowed(tableau: Tableau, target: Tableau) -> None:
    """Both lose the columns that are barred."""
    kept, width = target.nonbasic, 0
    for place in range(tableau.nonbasic[0]):
        if not place or not tableau.barred[tableau.nonbasic[place]]:
            kept[width] = place
            width += 1
    for row in range(len(tableau.entries)):
        source, copy = tableau.entries[row], target.entries[row]
        for place in range(width):
            source[place] = copy[place] = source[kept[place]]
    for place in range(width):
        tableau.nonbasic[place] = kept[place] = tableau.nonbasic[kept[place]] if place else width
    for row in range(len(tableau.basic)):
        target.basic[row] = tableau.basic[row]
    for variable in range(len(tableau.barred)):
        target.barred[variable] = tableau.barred[variable]


@inlined
def _steepest_row(tableau: Tableau) -> int:
    chosen, steepest, width = SOLVED, 0.0, tableau.nonbasic[0]
    for row in range(len(tableau.basic)):
        own = tableau.entries[row]
        if own[0] < -_FEASIBLE or (own[0] > _FEASIBLE and tableau.barred[tableau.basic[row]]):
            first, second, third, fourth = 1.0, 0.0, 0.0, 0.0  # Sums that need not wait for each other.
            for place in range(1, width - 3, 4):
                first, second = first + own[place] ** 2, second + own[place + 1] ** 2
                third, fourth = third + own[place + 2] ** 2, fourth + own[place + 3] ** 2
            slope = own[0] ** 2 / (first + second + third + fourth)
            if slope > steepest:
                chosen, steepest = row, slope
    return chosen
