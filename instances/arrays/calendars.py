"""Capacities and closures as lists of changes, so that their size does not grow with the horizon."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from instances.arrays.ragged import NEVER, Flags, Ints, expand, offsets, owners

ALWAYS_OPEN = 0
"""The first row of any `Closures`."""
_ROW = 4 * NEVER
"""A row times this, plus a period, sorts by row and then by period."""
Stretches = tuple[Ints, Ints]
"""The first period of each, and the one after its last."""


class Steps(NamedTuple):
    """For each row, a level that holds from each of some periods until the next. The first period is 0."""

    first: Ints
    period: Ints
    level: Ints

    def of(self, row: int) -> tuple[Ints, Ints]:
        """The periods and the levels of one row."""
        own = slice(self.first[row], self.first[row + 1])
        return self.period[own], self.level[own]

    def index(self, row: Ints | int, period: Ints | int) -> Ints:  # type: ignore[override]
        """The step that holds each period."""
        keys = owners(self.first) * _ROW + self.period
        return np.asarray(keys.searchsorted(row * _ROW + np.clip(period, 0, NEVER), "right") - 1)

    def at(self, row: Ints | int, period: Ints | int) -> Ints:
        return self.level[self.index(row, period)]

    def ends(self, horizon: int) -> Ints:
        """By step: the period after its last."""
        ends = np.concatenate((self.period[1:], self.period[:1]))
        ends[self.first[1:] - 1] = np.maximum(self.period[self.first[1:] - 1], horizon)
        return ends

    def most(self) -> Ints:
        return np.maximum.reduceat(self.level, self.first[:-1])

    def least(self) -> Ints:
        return np.minimum.reduceat(self.level, self.first[:-1])

    def last(self) -> Ints:
        return self.level[self.first[1:] - 1]

    def by_period(self, row: int, horizon: int) -> Ints:
        periods, levels = self.of(row)
        edges = np.minimum(np.concatenate((periods, (horizon,))), horizon)
        return levels.repeat(edges[1:] - edges[:-1])

    def changes(self) -> tuple[Ints, Ints, Ints]:
        """The inverse of `summed`."""
        change = np.diff(self.level, prepend=0)
        change[self.first[:-1]] = self.level[self.first[:-1]]
        return owners(self.first), self.period, change

    def plus(self, other: "Steps", times: int = 1) -> "Steps":
        row, period, change = other.changes()
        pairs = zip(self.changes(), (row, period, times * change), strict=True)
        return summed(len(self.first) - 1, *map(np.concatenate, pairs))

    def with_levels(self, level: Ints) -> "Steps":
        """Other levels at the same periods. Steps that change nothing go."""
        return _without_repeats(owners(self.first), self.period, level)

    def below(self, row: int, amount: int, horizon: int) -> Stretches:
        """When a row is lower than `amount`, inside the horizon."""
        periods, levels = self.of(row)
        is_low = (levels < amount) & (periods < horizon)
        edges = np.append(periods.clip(max=horizon), horizon)[np.diff(is_low, prepend=False, append=False)]
        return edges[::2], edges[1::2]


def summed(rows: int, row: Ints, period: Ints, change: Ints) -> Steps:
    """From changes in any order. Those before period 0 count from there."""
    keys = np.append(np.arange(rows) * _ROW, row * _ROW + period.clip(0))
    order = keys.argsort(kind="stable")
    keys, total = keys[order], np.append(np.zeros(rows, np.int64), change)[order].cumsum()
    before = total[order < rows]  # Sums may wrap around, and their differences are right all the same.
    is_last = np.diff(keys, append=-1) != 0
    row, period = np.divmod(keys[is_last], _ROW)
    return _without_repeats(row, period, total[is_last] - before[row])


def _without_repeats(row: Ints, period: Ints, level: Ints) -> Steps:
    keep = period == 0
    keep[1:] |= level[1:] != level[:-1]
    return Steps(offsets(np.bincount(row[keep])), period[keep], level[keep])


class Closures(NamedTuple):
    """For each row, the stretches in which it is closed, in order. A last one begins and ends NEVER."""

    first: Ints
    begin: Ints
    end: Ints
    closed_before: Ints
    """How many periods before it are closed."""

    def of(self, row: int) -> Stretches:
        own = slice(self.first[row], self.first[row + 1] - 1)
        return self.begin[own], self.end[own]

    def next_after(self, row: Ints | int, period: Ints | int) -> Ints:
        """The first closure that ends after each period."""
        return self._search(self.end, row, period)

    def open_before(self, row: Ints | int, period: Ints) -> Ints:
        """How many open periods lie from 0 up to each period."""
        closure = self.next_after(row, period)
        return np.minimum(period, self.begin[closure]) - self.closed_before[closure]

    def nth_open(self, row: Ints | int, count: Ints) -> Ints:
        """The open period that has so many before it."""
        return count + self.closed_before[self._search(self.begin - self.closed_before, row, count)]

    def end_of(self, row: Ints | int, start: Ints, work: Ints | int) -> Ints:
        """When so many open periods from the start are over."""
        return np.where(work > 0, self.nth_open(row, self.open_before(row, start) + work - 1) + 1, start)

    def is_open(self, row: Ints | int, begin: Ints, end: Ints) -> Flags:
        is_open: Flags = (self.begin[self.next_after(row, begin)] >= end) | (end <= begin)
        return is_open

    def open_pieces(self, row: Ints, begin: Ints, end: Ints) -> tuple[Ints, Ints, Ints]:
        """The open parts of these stretches: which stretch each is from, its first period, and its end."""
        first = self.next_after(row, begin)
        item, closure = expand(first, self.next_after(row, end - 1) + 1)
        low = np.where(closure == first[item], begin[item], self.end[closure - 1])
        high = np.minimum(self.begin[closure], end[item])
        return item[low < high], low[low < high], high[low < high]

    def _search(self, values: Ints, row: Ints | int, value: Ints | int) -> Ints:
        keys = owners(self.first) * _ROW + values
        found = keys.searchsorted(row * _ROW + np.clip(value, -1, NEVER), "right")
        return np.asarray(np.minimum(found, self.first[row + 1] - 1))


class ClosureList:
    """Collects the rows of a `Closures`. Equal ones share a row."""

    def __init__(self) -> None:
        self._rows: list[Stretches] = []
        self._numbers: dict[bytes, int] = {}
        self.add(union(()))

    def add(self, stretches: Stretches) -> int:
        number = self._numbers.setdefault(b"".join(part.tobytes() for part in stretches), len(self._rows))
        if number == len(self._rows):
            self._rows.append(stretches)
        return number

    def add_union(self, rows: Iterable[int]) -> int:
        return self.add(union([self._rows[row] for row in rows]))

    def add_shortages(self, steps: Steps, row: Ints, amount: Ints, horizon: int) -> Ints:
        """For each pair, the row of the stretches in which `steps` has less than the amount."""
        found = np.full(len(row), ALWAYS_OPEN)
        can_lack = np.flatnonzero(amount > steps.least()[row])
        can_lack = can_lack[row[can_lack].argsort(kind="stable")]
        for own in np.split(can_lack, np.flatnonzero(np.diff(row[can_lack])) + 1) if len(can_lack) else ():
            levels = np.unique(steps.of(row[own[0]])[1])
            too_low, position = np.unique(levels[levels.searchsorted(amount[own]) - 1], return_inverse=True)
            found[own] = np.array([self.add(steps.below(row[own[0]], n + 1, horizon)) for n in too_low])[
                position
            ]
        return found

    def closures(self) -> Closures:
        begin, end = (np.concatenate([np.append(row[side], NEVER) for row in self._rows]) for side in (0, 1))
        closed_before = np.concatenate([offsets(ends - begins) for begins, ends in self._rows])
        return Closures(offsets(np.array([len(row[0]) + 1 for row in self._rows])), begin, end, closed_before)


def union(rows: Sequence[Stretches]) -> Stretches:
    """The stretches that any of them covers."""
    begin, end = (np.concatenate([np.zeros(0, np.int64), *(row[side] for row in rows)]) for side in (0, 1))
    begin, end = np.sort(begin), np.sort(end)
    is_apart = begin[1:] > end[:-1]
    return begin[np.append(True, is_apart)[: len(begin)]], end[np.append(is_apart, True)[: len(end)]]


NO_CLOSURES = ClosureList().closures()
