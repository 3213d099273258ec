"""The rules for changeovers as arrays."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from instances.arrays.ragged import Flags, Ints, Lists


class Changeovers(NamedTuple):
    """Traits are numbered, and so are the values of each. A value may be NONE."""

    rules: Lists
    """By resource."""
    opening: Ints
    """[resource, trait]: the value that it is set up for at first."""

    # By rule
    trait: Ints
    origin: Ints
    width: Ints
    position: NDArray[np.int32]
    """[rule, value]: the value's column in the rule's matrix. NONE has -1."""

    times: NDArray[np.int32]
    """The matrices, each from its `origin`. Row 0 is from NONE, and then come the values in their order."""

    def on(self) -> Flags:
        """By resource: whether it has a rule."""
        return self.rules.sizes() > 0

    def by_rule(self, machine: Ints, before: Ints, after: Ints) -> tuple[Ints, Ints, Ints]:
        """For each rule on each machine: the machine's position, the rule, and its time.

        `before` and `after` have a row of values, by trait, for each machine.
        """
        item, rule = self.rules.pairs(machine)
        row, column = (self.position[rule, side[item, self.trait[rule]]] for side in (before, after))
        return (
            item,
            rule,
            self.times[self.origin[rule] + (row + 1) * self.width[rule] + column].astype(np.int64),
        )

    def between(self, machine: Ints, before: Ints, after: Ints, rates: Ints) -> tuple[Ints, Ints]:
        """The time on each machine, and its price at these rates by rule."""
        item, rule, each = self.by_rule(machine, before, after)
        time, price = np.zeros((2, len(machine)), np.int64)
        np.add.at(time, item, each)
        np.add.at(price, item, each * rates[rule])
        return time, price

    def longest(self) -> Ints:
        """By resource: no changeover on it takes longer."""
        ends = self.origin + (self.width + 1) * self.width
        by_rule = np.array(
            [self.times[low:high].max(initial=0) for low, high in zip(self.origin, ends, strict=True)]
        )
        machine, rule = self.rules.pairs(np.arange(len(self.opening)))
        return np.bincount(machine, by_rule[rule], len(self.opening)).astype(np.int64)
