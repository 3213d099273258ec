"""Placing modes against the capacity that is left, for searches that never overload a cell."""

from heuristics.bounds.relaxation import cells_of
from heuristics.runtime.compiling import inlined, subroutine
from instances.arrays.problem import CONSUMABLE, Problem
from instances.arrays.ragged import Ints

NOWHERE = -1


@subroutine
def hold(problem: Problem, slack: Ints, mode: int, start: int, times: int) -> None:
    """Take a mode's demands out of `slack`, or with `times` = -1 give them back."""
    for use in range(problem.first_use[mode], problem.first_use[mode + 1]):
        low, high = cells_of(problem, use, start)
        amount = times * problem.amount[use]
        cells = slack[low:high]  # Indexing a slice from 0 is what lets the loop be vectorised.
        for cell in range(len(cells)):
            cells[cell] -= amount


@subroutine
def first_fit(problem: Problem, slack: Ints, mode: int, start: int, last: int) -> int:
    """The earliest of the starts `start..last` at which a mode fits, or NOWHERE."""
    first, end = problem.first_use[mode], problem.first_use[mode + 1]
    use, passed = first, 0
    while start <= last:
        if passed == end - first:
            return start
        clear = past_shortage(problem, slack, use, start)
        if clear == start:
            passed += 1
            use = use + 1 if use + 1 < end else first
        else:
            start, passed = clear, 0
    return NOWHERE


@subroutine
def last_fit(problem: Problem, slack: Ints, mode: int, first_start: int, start: int) -> int:
    """The latest of the starts `first_start..start` at which a mode fits, or NOWHERE."""
    first, end = problem.first_use[mode], problem.first_use[mode + 1]
    use, passed = first, 0
    while start >= first_start:
        if passed == end - first:
            return start
        low, high = cells_of(problem, use, start)
        cell = low
        while cell < high and slack[cell] >= problem.amount[use]:
            cell += 1
        if cell == high:
            passed += 1
            use = use + 1 if use + 1 < end else first
        else:
            # A consumable's span is the horizon, so this ends the search: stock is only shorter earlier.
            start, passed = start + cell - low - problem.span[use], 0
    return NOWHERE


@inlined
def past_shortage(problem: Problem, slack: Ints, use: int, start: int) -> int:
    """`start` if the use fits there, else the first period after the last cell that is too full."""
    low, high = cells_of(problem, use, start)
    amount, resource = problem.amount[use], problem.resource[use]
    cell = high - 1
    while cell >= low and slack[cell] >= amount:
        cell -= 1
    if cell < low or problem.kind[resource] != CONSUMABLE:
        return start + cell - low + 1
    after = problem.horizon
    while start < after and cell < high - 1:
        middle = (start + after) // 2
        if problem.cell_at[resource, middle] > cell:
            after = middle
        else:
            start = middle + 1
    return after
