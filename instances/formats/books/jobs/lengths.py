"""A book's lengths of time, in minutes until all are known and a period can be chosen."""

import math
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from fractions import Fraction
from statistics import median_low
from typing import Any

from instances.errors import InputError, quote
from instances.formats.books.pages import is_elapsed, plain_length
from instances.formats.sheets.cells import Numbers
from instances.model.dates import DAY_MINUTES, UNIT_MINUTES, minutes_long
from instances.model.values import quantity

_HOUR = Fraction(60)
_PERIODS = (DAY_MINUTES, 60, 30, 15, 10, 6, 5, 3, 1)
_FRACTIONS = (Fraction(3, 5), Fraction(1, 4), Fraction(1, 10), Fraction(1, 60))
"""Of a minute, where there is no clock."""
_MOST_PERIODS, _PERIODS_A_JOB = 500_000, 30
"""For all the work, if the period is to fit every length; and otherwise for a usual job."""
_MOST_REFINED = 6
_NAMES: dict[int | Fraction, str] = {
    Fraction(1, 60): "second",
    1: "minute",
    60: "hour",
    DAY_MINUTES: "day",
    7 * DAY_MINUTES: "week",
}


class Lengths:
    """`usual` is the unit of a plain number under a heading that has none; without it, that is an hour."""

    def __init__(self, numbers: Numbers, usual: Fraction | None, working_day: Fraction | None) -> None:
        self.numbers, self.usual, self.working_day = numbers, usual, working_day
        self.has_units = usual is not None
        self.has_plain_numbers = False
        self.has_days = False
        """Whether any work is given in days or weeks."""
        self._seen: dict[tuple[int, int], Fraction] = {}
        """By numerator and denominator, since a fraction is slow to hash."""
        self._known: dict[tuple[type, Any, str, bool], Fraction] = {}

    def set_working_day(self, minutes: Fraction | None) -> None:
        self.working_day = minutes
        self._known.clear()

    def unit(self, word: str, is_work: bool = True) -> Fraction:
        """In minutes. A day of work is the working day, and a week of it five."""
        if word and word not in UNIT_MINUTES:
            raise InputError(
                f"its heading or its format has {quote(word)}, which is no unit of time",
                'Say which, as in --column "Time=duration h"',
            )
        size = UNIT_MINUTES[word] if word else self.usual or _HOUR
        self.has_units |= bool(word)
        self.has_days |= is_work and size in (DAY_MINUTES, 7 * DAY_MINUTES)
        days = {DAY_MINUTES: 1, 7 * DAY_MINUTES: 5}.get(size)  # type: ignore[call-overload]
        return Fraction(days * self.working_day if days and is_work and self.working_day else size)

    def minutes(self, cell: Any, word: str = "", is_work: bool = True) -> Fraction:
        """A cell's own unit comes before `word`."""
        if (key := (type(cell), cell, word, is_work)) not in self._known:
            number, is_work = self.numbers.read(plain_length(cell)), is_work and not is_elapsed(cell)
            if (found := minutes_long(number, self.working_day if is_work else None, word)) is None:
                with suppress(InputError):
                    found = Fraction(quantity(number, ""))
                if found is None:
                    raise InputError(
                        f"{quote(cell)} is not a length of time", "Write a number, or 90m, 3h or 2d"
                    )
                found *= self.unit(word, is_work)
                self.has_plain_numbers |= not word
            else:
                self.has_units = True
                self.has_days |= is_work and minutes_long(number, Fraction(), word) != found
            self._known[key] = without_noise(found)
        return self._known[key]

    def noted(self, minutes: Fraction) -> Fraction:
        """The period is to divide it, if it can."""
        if (found := self._seen.get(key := minutes.as_integer_ratio())) is None:
            found = self._seen[key] = without_noise(minutes)
        return found

    def period(
        self, work: Sequence[Fraction], longest: Fraction, has_clock: bool, edges: Iterable[Fraction]
    ) -> Fraction:
        """The longest up to `longest` that loses nothing; where that is too fine, one that loses little."""
        sizes = [Fraction(size) for size in (longest, *_PERIODS, *_FRACTIONS) if size <= longest]
        sizes = [size for size in sizes if size.denominator == 1 or not has_clock] or [Fraction(1)]
        lengths, total = [*self._seen.values(), *edges], math.fsum(map(float, work))
        for size in sizes:
            if (size == longest or total <= size * _MOST_PERIODS) and not any(
                length % size for length in lengths
            ):
                return size
        typical = median_low(map(float, work)) if work else 0
        return next((size for size in sizes if float(size * _PERIODS_A_JOB) <= typical), sizes[-1])


def dividing(period: Fraction, lengths: Collection[Fraction]) -> Fraction:
    """A somewhat shorter period, if that keeps all of these whole: those of shifts and changeovers."""
    sizes = [period, *(Fraction(size) for size in _PERIODS if period / _MOST_REFINED <= size < period)]
    return next((size for size in sizes if not any(length % size for length in lengths)), period)


def without_noise(minutes: Fraction) -> Fraction:
    """Without what floating point leaves over, as in a third of an hour."""
    if minutes.denominator <= 60:
        return minutes
    short = minutes.limit_denominator(60)
    return short if abs(short - minutes) <= minutes / 10**9 else minutes


def spelt(minutes: Fraction) -> str:
    """As "11 h", "2 h 30 min" or "4.4 s"."""
    if 0 < minutes < 1:
        return f"{float(60 * minutes):.4g} s"
    hours, rest = divmod(minutes, 60)
    parts = [f"{hours:,} h"] * bool(hours) + [f"{float(rest):.4g} min"] * bool(rest)
    return " ".join(parts) or "0 h"


def in_words(minutes: Fraction, plural: bool = False) -> str:
    """As "15 minutes" or "1 day"; with `plural`, one unit is "days"."""
    size = max((size for size in _NAMES if minutes % size == 0), default=Fraction(1, 60))
    count = minutes / size
    return (
        f"{_NAMES[size]}s"
        if plural and count == 1
        else f"{float(count):g} {_NAMES[size]}{'s' * (count != 1)}"
    )
