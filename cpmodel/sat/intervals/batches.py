"""Two tasks that overlap on a batch resource start together, and have the same value of its trait."""

from itertools import combinations
from typing import Any

import numpy as np

from cpmodel.sat.intervals.builder import Builder, Literal, Term, negated
from cpmodel.sat.intervals.tasks import Tasks
from instances.arrays.problem import ANY_BATCH, NO_BATCH


def add_batches(builder: Builder, tasks: Tasks) -> None:
    """A pair needs nothing here if its windows, or the resource's capacity, keep it apart."""
    p, pairs = builder.problem, _Pairs(builder, tasks)
    for oven in np.flatnonzero(p.batch != NO_BATCH).tolist():
        capacity, trait = int(p.available.of(oven)[1].max()), int(p.batch[oven])
        least: dict[int, int] = {}
        for claim in tasks.claims_on[oven]:
            least[claim.task] = min(claim.amount, least.get(claim.task, claim.amount))
        for one, other in combinations(least, 2):
            first, second = tasks[one], tasks[other]
            if first.ends[1] <= second.starts[0] or second.ends[1] <= first.starts[0]:
                continue
            if least[one] + least[other] > capacity:
                continue
            builder.check_wanted()
            ways: list[Any] = [negated(tasks.uses(one, oven)), negated(tasks.uses(other, oven))]
            ways += [pairs.is_before(one, other), pairs.is_before(other, one)]
            if trait == ANY_BATCH or p.traits[one, trait] == p.traits[other, trait]:
                ways.append(pairs.is_together(one, other))
            builder.model.add_bool_or(ways)


class _Pairs:
    """Literals that can be true only if two tasks lie so. All batch resources share them."""

    def __init__(self, builder: Builder, tasks: Tasks) -> None:
        self._builder, self._tasks = builder, tasks
        self._before: dict[tuple[int, int], Literal] = {}
        self._together: dict[tuple[int, int], Literal] = {}

    def is_before(self, one: int, other: int) -> Literal:
        builder, tasks = self._builder, self._tasks
        if tasks[one].ends[0] >= tasks[other].starts[1]:
            return False
        if (one, other) not in self._before:
            gap: Term = tasks[other].start - tasks.end(one)
            holds = self._before[one, other] = builder.boolean(lambda values: values[gap] >= 0)
            builder.require(gap >= 0, holds)
        return self._before[one, other]

    def is_together(self, one: int, other: int) -> Literal:
        builder, first, second = self._builder, self._tasks[one], self._tasks[other]
        if (one, other) not in self._together:
            holds = builder.boolean(lambda values: values[first.start] == values[second.start])
            builder.require(first.start == second.start, holds)
            self._together[one, other] = holds
        return self._together[one, other]
