"""The periods that are open to a task, where that depends on its mode and on the members that it picks."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import partial
from itertools import pairwise
from typing import NamedTuple

from ortools.sat.python.cp_model import Domain, IntVar

from cpmodel.sat.intervals.builder import Builder, Literal, Range, Term, Values, negated
from cpmodel.sat.intervals.ways import OpenStretches


class Segment(NamedTuple):
    """A stretch in which no calendar that can matter to the task opens or closes."""

    begin: int
    end: int
    is_closed: Literal


class OpenTime:
    """`rows` has, for each row of closures that can apply to the task, whether it does."""

    def __init__(self, builder: Builder, stretches: OpenStretches, rows: Mapping[int, Literal]) -> None:
        self._builder, self._stretches, self._rows = builder, stretches, rows

    def segments(self, begin: int, end: int) -> Iterator[Segment]:
        """They cover the time from `begin` until before `end`."""
        toggled: dict[int, set[int]] = defaultdict(set)
        for row in self._rows:
            for low, high in self._stretches.closed_between(row, begin, end):
                toggled[low].add(row)
                toggled[high].add(row)
        closing: set[int] = set()
        for low, high in pairwise(sorted({begin, end, *toggled})):
            closing ^= toggled[low]
            yield Segment(low, high, self._builder.any_of(self._rows[row] for row in sorted(closing)))

    def require_open(self, moment: IntVar, within: Range, offsets: range, condition: Literal) -> None:
        """Where the condition holds, the periods at these offsets from the moment are open."""
        model = self._builder.model
        for row, applies in self._rows.items():
            closed = self._stretches.closed_between(
                row, max(within[0] + offsets[0], 0), within[1] + offsets.stop
            )
            if barred := [[low - offsets[-1], high - 1 - offsets[0]] for low, high in closed]:
                allowed = Domain(*within).intersection_with(Domain.from_intervals(barred).complement())
                model.add_linear_expression_in_domain(moment, allowed).only_enforce_if([applies, condition])

    def closed_between(self, first: IntVar, first_range: Range, second: IntVar, second_range: Range) -> Term:
        """The closed periods from one moment to another; negative if the second is before the first."""
        builder = self._builder
        begin, end = min(first_range[0], second_range[0]), max(first_range[1], second_range[1]) + 1
        segments = list(self.segments(begin, end))
        if all(segment.is_closed is False for segment in segments):
            return 0
        closed: list[Term] = [0]
        for low, high, is_closed in segments[:-1]:
            so_far = closed[-1] + (high - low) * is_closed
            is_known = isinstance(is_closed, bool)
            closed.append(so_far if is_known else builder.equal_to(so_far, (0, high - begin)))
        before = partial(self._closed_before, segments, closed)
        return before(second, second_range) - before(first, first_range)

    def _closed_before(
        self, segments: list[Segment], closed: list[Term], moment: IntVar, within: Range
    ) -> IntVar:
        """`closed` has the count from the first segment up to the beginning of each."""
        builder = self._builder
        near = [n for n, (low, high, _) in enumerate(segments) if low <= within[1] and high > within[0]]

        def is_inside(values: Values) -> list[int]:
            return [int(segments[n].begin <= values[moment] < segments[n].end) for n in near]

        def value(values: Values) -> int:
            number = near[is_inside(values).index(1)]
            low, _, is_closed = segments[number]
            return values[closed[number]] + values[is_closed] * (values[moment] - low)

        with builder.defining():
            count = builder.integer((0, within[1] - segments[0].begin), value)
            places = builder.booleans(len(near), is_inside)
            builder.model.add_exactly_one(places)
            for number, is_here in zip(near, places, strict=True):
                low, high, is_closed = segments[number]
                builder.model.add_linear_constraint(moment, low, high - 1).only_enforce_if(is_here)
                builder.require(count == closed[number] + moment - low, is_here, is_closed)
                builder.require(count == closed[number], is_here, negated(is_closed))
        return count
