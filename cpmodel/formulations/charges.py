"""What an objective charges that is no price on one start: the two maxima, and the wait of each link.

Each is a whole variable that rows keep at or above the amount, so that an optimum has it exactly there.
"""

from typing import NamedTuple

import numpy as np

from cpmodel.formulations.matrix import Block, block
from instances.arrays.columns import Columns
from instances.arrays.plans import end_at
from instances.arrays.problem import Problem
from instances.arrays.ragged import Floats, Ints, expand

_LARGEST = 2**20
"""Floating-point solvers lose a unit of a larger variable, so that gets a variable for each digit."""
_BASE = 2**12


class Charge(NamedTuple):
    """It is the most by which one of its rows passes `free`, and each unit of it loses `price`."""

    name: str
    price: int
    row_names: list[str]
    row: Ints
    column: Ints
    amount: Ints
    free: int = 0

    def places(self) -> tuple[Ints, Ints]:
        """What each of its variables counts for, and the most that it can be."""
        most = max(int(self.amount.max(initial=0)) - self.free, 0)
        if most < _LARGEST:
            return np.array([1]), np.array([most])
        places = np.array([_BASE**power for power in range(6) if _BASE**power <= most])
        return places, np.minimum(most // places, _BASE - 1)

    def names(self) -> list[str]:
        count = len(self.places()[0])
        return [self.name] if count == 1 else [f"{self.name}_digit{number}" for number in range(count)]

    def rows(self, first: int, width: int) -> Block:
        """Its own variables begin at `first`."""
        places, count = self.places()[0], len(self.row_names)
        row, place = np.divmod(np.arange(count * len(places)), len(places))
        entries = (
            np.append(self.row, row),
            np.append(self.column, first + place),
            np.append(self.amount, -places[place]),
        )
        return block(entries, (count, width), lambda: self.row_names, upper=self.free)

    def values(self, chosen: Floats) -> Ints:
        """Of its variables, from those of the starts."""
        sums = np.bincount(self.row, self.amount * chosen[self.column])
        total, places = max(int(sums.max(initial=0)) - self.free, 0), self.places()[0]
        return total // places % _BASE if len(places) > 1 else np.array([total])


def charges_of(problem: Problem, columns: Columns) -> list[Charge]:
    """Only those that have a price."""
    p, prices = problem, problem.objective
    if prices.terms().isdisjoint(("last_end", "most_late", "wait")):
        return []
    task, end = p.task[columns.mode], end_at(p, *columns)
    maxima = (
        ("makespan", "end", prices.last_end, end),
        ("max_tardiness", "late", prices.most_late, (end - prices.due[task]).clip(0)),
    )
    charges = []
    for (name, family, price, periods), floor in zip(maxima, prices.floors, strict=True):
        if price.any():
            unit, own = int(np.gcd.reduce(np.append(price, floor))), np.flatnonzero(price[task])
            names = [f"{family}_i{number + 1}" for number in np.flatnonzero(price)]
            row, amount = (price > 0).cumsum()[task[own]] - 1, (price[task] // unit * periods)[own]
            charges.append(Charge(name, unit, names, row, own, amount, floor // unit))
    first_column, later = np.searchsorted(columns.mode, p.first_mode), p.later
    for link in np.flatnonzero(prices.wait).tolist():
        pair = np.array([p.predecessor[link], later[link]])
        is_later, column = expand(first_column[pair], first_column[pair + 1])
        moment = (end if p.from_end[link] else columns.start)[column]
        amount = np.where(is_later, columns.start[column] - p.lag[link], -moment)
        name, row = f"wait_l{link + 1}", np.zeros_like(column)
        charges.append(Charge(name, int(prices.wait[link]), [f"waits_l{link + 1}"], row, column, amount))
    return charges
