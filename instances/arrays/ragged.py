"""Lists of lists as flat arrays: `first_x[i]:first_x[i + 1]` are the x of item i."""

from collections.abc import Collection, Sequence
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
NONE = -1
"""In place of an index."""
NEVER = 2**40
"""Later than any period."""


class Lists(NamedTuple):
    """A list of numbers for each row."""

    first: Ints
    item: Ints

    def of(self, row: int) -> Ints:
        return self.item[self.first[row] : self.first[row + 1]]

    def sizes(self) -> Ints:
        return self.first[1:] - self.first[:-1]

    def pairs(self, rows: Ints) -> tuple[Ints, Ints]:
        """Each item of these rows, and before it the position of its row in `rows`."""
        position, entry = expand(self.first[rows], self.first[rows + 1])
        return position, self.item[entry]

    def take(self, rows: Ints) -> "Lists":
        return Lists(offsets(self.sizes()[rows]), self.pairs(rows)[1])


def as_ints(numbers: Collection[int]) -> Ints:
    return np.fromiter(numbers, np.int64, len(numbers))


def as_lists(rows: Sequence[Collection[int]]) -> Lists:
    return Lists(offsets(as_ints(list(map(len, rows)))), np.fromiter(chain.from_iterable(rows), np.int64))


def offsets(counts: Ints) -> Ints:
    """The `first_x` array of items that have these many x."""
    first = np.zeros(len(counts) + 1, np.int64)
    counts.cumsum(out=first[1:])
    return first


def owners(first: Ints) -> Ints:
    """The item that each x of a `first_x` array belongs to."""
    return np.arange(len(first) - 1).repeat(first[1:] - first[:-1])


def expand(low: Ints, high: Ints) -> tuple[Ints, Ints]:
    """All of `range(low[i], high[i])` for each i, as the arrays of i and of the numbers."""
    first = offsets(np.maximum(high - low, 0))
    item = owners(first)
    return item, np.arange(first[-1]) + (low - first[:-1])[item]


def positions_by_group(group: Ints, groups: int) -> list[Ints]:
    """For each of the numbers below `groups`, where it stands in `group`."""
    order, first = group.argsort(kind="stable"), offsets(np.bincount(group, minlength=groups)).tolist()
    return [order[low:high] for low, high in pairwise(first)]
