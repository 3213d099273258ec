"""Pauses that follow from a mode alone: it takes one of its *ways*, each of which meets the same closures."""

from bisect import bisect_right
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from ortools.sat.python.cp_model import Domain, IntervalVar, IntVar, LinearExpr

from cpmodel.sat.intervals.builder import Builder, Literal, Range, Values, total
from instances.arrays.calendars import Closures


class OpenStretches:
    """The stretches between the closures of each row, as lists. A row's last one ends NEVER."""

    def __init__(self, closures: Closures) -> None:
        self._closures = closures
        self._rows: dict[int, tuple[list[int], list[int]]] = {}

    def of(self, row: int) -> tuple[list[int], list[int]]:
        """The first period of each, and the one after its last. The first stretch may be empty."""
        if row not in self._rows:
            own = slice(*self._closures.first[row : row + 2])
            self._rows[row] = [0, *self._closures.end[own].tolist()[:-1]], self._closures.begin[own].tolist()
        return self._rows[row]

    def between(self, row: int, begin: int, end: int) -> Iterator[Range]:
        """The open parts of the time from `begin` until before `end`."""
        lows, highs = self.of(row)
        for number in range(bisect_right(highs, begin), len(lows)):
            if lows[number] >= end:
                break
            if (low := max(lows[number], begin)) < (high := min(highs[number], end)):
                yield low, high

    def closed_between(self, row: int, begin: int, end: int) -> Iterator[Range]:
        """The other parts."""
        for low, high in self.between(row, begin, end):
            if begin < low:
                yield begin, low
            begin = high
        if begin < end:
            yield begin, end


class _Way(NamedTuple):
    chosen: IntVar
    first: int
    last: int
    """The first and the last start."""
    length: int


class Ways:
    """Of one mode. All starts from which it does not pause are one way."""

    def __init__(
        self, builder: Builder, stretches: OpenStretches, mode: int, chosen: IntVar, start: IntVar
    ) -> None:
        self._builder, self._stretches, self._chosen, self._start = builder, stretches, chosen, start
        self._duration = int(builder.problem.duration[mode])
        self._ways: list[_Way] = []
        self._pieces: dict[tuple[int, int, int, int], IntervalVar] = {}
        unpaused, paused = self._starts(mode)
        if unpaused:
            self._add(unpaused, self._duration)
        for starts, length in paused:
            self._add([starts], length)
        builder.model.add_exactly_one([~chosen, *(way.chosen for way in self._ways)])

    @property
    def longest(self) -> int:
        """From its start to its end."""
        return max((way.length for way in self._ways), default=self._duration)

    def paused(self) -> LinearExpr:
        """The periods that it pauses."""
        return total([way.chosen for way in self._ways], [way.length - self._duration for way in self._ways])

    def pieces(self, row: int, present: Literal, end: IntVar) -> Iterator[IntervalVar]:
        """In which it holds a resource that it gives up in the closures of this row."""
        for way in self._ways:
            is_taken = way.chosen if present is self._chosen else self._builder.all_of(way.chosen, present)
            assert not isinstance(is_taken, bool)
            whole = way.first, way.last + way.length
            for low, high in (
                [whole] if way.length == self._duration else self._stretches.between(row, *whole)
            ):
                if (key := (way.chosen.index, is_taken.index, low, high)) not in self._pieces:
                    self._pieces[key] = self._piece(way, is_taken, end, low, high)
                yield self._pieces[key]

    def _starts(self, mode: int) -> tuple[list[Range], list[tuple[Range, int]]]:
        """Those without a pause; and the others, with the length from start to end that they give."""
        p, duration = self._builder.problem, self._duration
        earliest, latest, setup = int(p.earliest[mode]), int(p.latest[mode]), max(int(p.setup[mode]), 1)
        lows, highs = self._stretches.of(int(p.pattern[mode]))
        unpaused, paused = [], []
        for number in range(bisect_right(highs, earliest), bisect_right(lows, latest)):
            start, last = max(lows[number], earliest), min(highs[number] - setup, latest)
            if start <= (last_unpaused := min(last, highs[number] - duration)):
                unpaused.append((start, last_unpaused))
                start = last_unpaused + 1
            while start <= last:
                work_left, final = duration - (highs[number] - start), number + 1
                while work_left > highs[final] - lows[final]:
                    work_left -= highs[final] - lows[final]
                    final += 1
                end = lows[final] + work_left
                until = min(last, start + highs[final] - end)
                paused.append(((start, until), end - start))
                start = until + 1
        return unpaused, paused

    def _add(self, starts: list[Range], length: int) -> None:
        builder, domain = self._builder, Domain.from_intervals([list(pair) for pair in starts])
        chosen = builder.boolean(partial(self._starts_in, domain))
        builder.model.add_linear_expression_in_domain(self._start, domain).only_enforce_if(chosen)
        self._ways.append(_Way(chosen, starts[0][0], starts[-1][1], length))

    def _starts_in(self, domain: Domain, values: Values) -> int:
        return values[self._chosen] and domain.contains(values[self._start])

    def _piece(self, way: _Way, present: Literal, end: IntVar, low: int, high: int) -> IntervalVar:
        builder = self._builder
        is_first, is_last = low == way.first, high == way.last + way.length
        if is_first and is_last:
            return builder.model.new_optional_fixed_size_interval_var(self._start, way.length, present, "")
        if is_first:
            return builder.interval(self._start, high, present, (high - way.last, high - way.first))
        if is_last:
            return builder.interval(low, end, present, (way.first + way.length - low, high - low))
        return builder.model.new_optional_fixed_size_interval_var(low, high - low, present, "")
