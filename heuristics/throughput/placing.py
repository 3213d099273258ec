"""Placing modes against the capacity that is left, for searches that never overload a cell."""

from heuristics.bounds.relaxation import cells_of
from heuristics.runtime.compiling import inlined, subroutine
from instances.arrays.grid import Grid
from instances.arrays.problem import CONSUMABLE
from instances.arrays.ragged import Ints

NOWHERE = -1


@subroutine
def hold(grid: Grid, slack: Ints, mode: int, start: int, times: int) -> None:
    """Take a mode's demands out of `slack`, or with `times` = -1 give them back."""
    for use in range(grid.first_use[mode], grid.first_use[mode + 1]):
        low, high = cells_of(grid, use, start)
        amount = times * grid.amount[use]
        cells = slack[low:high]  # Indexing a slice from 0 is what lets the loop be vectorised.
        for cell in range(len(cells)):
            cells[cell] -= amount


@subroutine
def first_fit(grid: Grid, slack: Ints, mode: int, start: int, last: int) -> int:
    """The earliest of the starts `start..last` at which a mode fits, or NOWHERE."""
    first, end = grid.first_use[mode], grid.first_use[mode + 1]
    use, passed = first, 0
    while start <= last:
        if passed == end - first:
            return start
        clear = past_shortage(grid, slack, use, start)
        if clear == start:
            passed += 1
            use = use + 1 if use + 1 < end else first
        else:
            start, passed = clear, 0
    return NOWHERE


@subroutine
def last_fit(grid: Grid, slack: Ints, mode: int, first_start: int, start: int) -> int:
    """The latest of the starts `first_start..start` at which a mode fits, or NOWHERE."""
    first, end = grid.first_use[mode], grid.first_use[mode + 1]
    use, passed = first, 0
    while start >= first_start:
        if passed == end - first:
            return start
        low, high = cells_of(grid, use, start)
        cell = low
        while cell < high and slack[cell] >= grid.amount[use]:
            cell += 1
        if cell == high:
            passed += 1
            use = use + 1 if use + 1 < end else first
        else:
            # A consumable's span is the horizon, so this ends the search: stock is only shorter earlier.
            start, passed = start + cell - low - grid.span[use], 0
    return NOWHERE


@inlined
def past_shortage(grid: Grid, slack: Ints, use: int, start: int) -> int:
    """`start` if the use fits there, else the first period after the last cell that is too full."""
    low, high = cells_of(grid, use, start)
    amount, resource = grid.amount[use], grid.resource[use]
    cell = high - 1
    while cell >= low and slack[cell] >= amount:
        cell -= 1
    if cell < low or grid.kind[resource] != CONSUMABLE:
        return start + cell - low + 1
    after = grid.horizon
    while start < after and cell < high - 1:
        middle = (start + after) // 2
        if grid.cell_at[resource, middle] > cell:
            after = middle
        else:
            start = middle + 1
    return after
