"""Dates and lengths of time as people type them, as whole periods rounded to the safe side."""

import math
import re
from collections.abc import Iterable
from datetime import date, datetime, time, timedelta
from fractions import Fraction
from typing import Any

from instances.clock import Clock, Shift, minute_of_day, safe_stretch
from instances.errors import InputError, quote, warn
from instances.model import CalendarEntry
from instances.values import one_of, quantity

ROUNDED_UP = {"release": True, "at": True, "start": True, "end": True, "deadline": False, "due": False}
LENGTHS = ("duration", "setup")
TIME_FIELDS = frozenset((*ROUNDED_UP, *LENGTHS, "horizon"))

_MINUTES = {"m": 1, "h": 60, "d": 1440, "w": 10080}
_PART = re.compile(
    r"(\d{1,12}(?:[.,]\d{1,2}|\.\d{4,9})?) ?(m|mins?|minutes?|h|hrs?|hours?|d|days?|w|weeks?) ?", re.ASCII
)
_DAY_OR_MONTH = re.compile(r"(\d\d?)([/.-])(\d\d?)\2(?:\d{4}|\d\d)\b", re.ASCII)
_HAS_YEAR = re.compile(r"\b\d{4}(?!\d)|\d\d?[ -][A-Za-z]{3,9}[ -]\d\d\b", re.ASCII)


class TypedTimes:
    """Reads the times of one instance or schedule. Numbers pass through: they are periods already."""

    def __init__(self, clock: Clock | None, dates: str | None, texts: Iterable[object] = ()) -> None:
        """`dates` is "dmy" or "mdy". Without it, a day over 12 among `texts` settles the order."""
        self.clock = clock
        self._rounded: list[str] = []
        if dates is not None:
            one_of(dates, ("dmy", "mdy"), "--dates")
        matches = [match for text in texts if isinstance(text, str) and (match := _DAY_OR_MONTH.match(text))]
        orders = {"dmy" for match in matches if int(match[1]) > 12 or match[2] == "."}
        orders |= {"mdy" for match in matches if int(match[3]) > 12}
        self._order = dates or (orders.pop() if len(orders) == 1 else None)

    def read(self, field: str, value: Any) -> Any:
        """The value of one of the TIME_FIELDS, in periods."""
        if not isinstance(value, str | date | time | timedelta):
            return value
        try:
            if field in LENGTHS or (field == "horizon" and _minutes(value) is not None):
                periods = self._length(value)
            else:
                periods = self._periods(value)
        except InputError as error:
            raise error.within(field) from None
        whole = math.ceil(periods) if ROUNDED_UP.get(field, field in LENGTHS) else math.floor(periods)
        if whole != periods and periods > 0:
            self._rounded.append(f"{field} {value} to {whole} periods")
        return whole if field in ("start", "end") else max(whole, 0)

    def calendar_entry(self, fields: dict[str, Any], usual: Any) -> CalendarEntry | Shift | None:
        """From `start`, `end`, `days` and `capacity`. None if no whole period of it is left."""
        ends = [fields.get("start"), fields.get("end")]
        if "days" in fields or any(minute_of_day(end) is not None for end in ends):
            shift = Shift(**fields)
            if self.clock is not None and any(
                edge % 1 for pair in shift.stretches(self.clock, 1) for edge in pair
            ):
                self._rounded.append(f"the shift {shift.start}-{shift.end}")
            return shift
        for key, end in zip(("from", "to"), ends, strict=True):
            if end is None:
                raise InputError("it is missing", "Give both from and to", key)
        if not any(isinstance(end, str | date) for end in ends):
            return CalendarEntry(**fields)
        exact = []
        for key, end in zip(("from", "to"), ends, strict=True):
            try:
                exact.append(self._periods(end) if isinstance(end, str | date) else float(quantity(end, "")))
            except InputError as error:
                raise error.within(key) from None
        if exact[1] <= exact[0]:
            raise InputError(
                f"{ends[1]} is not after {ends[0]}", "Give the first moment after the entry", "to"
            )
        capacity = quantity(fields["capacity"], "capacity")
        begin, stop = safe_stretch(exact[0], exact[1], lowers=capacity <= quantity(usual, "capacity"))
        if any(edge % 1 for edge in exact):
            self._rounded.append(f"the calendar entry from {ends[0]}")
        return CalendarEntry(begin, stop, capacity) if stop > begin else None

    def moment(self, value: Any) -> datetime:
        """A date, with or without a time."""
        if isinstance(value, date):
            return self._local(value if isinstance(value, datetime) else datetime.combine(value, time()))
        from dateutil import parser

        text = str(value).strip()
        numeric = _DAY_OR_MONTH.match(text)
        if numeric and self._order is None and int(numeric[1]) != int(numeric[3]):
            trouble = f"{quote(text)} could have the day or the month first"
            raise InputError(trouble, "Say which with --dates dmy or --dates mdy, or write 2027-01-04")
        try:
            if len(text) > 60 or not (numeric or _HAS_YEAR.search(text)):
                raise ValueError
            if numeric and int(numeric[3 if self._order == "dmy" else 1]) > 12:
                raise ValueError
            day_first = bool(numeric) and self._order == "dmy"
            # A part that is left out would be taken from the default, so two defaults must agree.
            first, second = (
                parser.parse(
                    text, default=datetime(2000 + n, 1 + 2 * n, 1 + n), dayfirst=day_first, tzinfos=_any_zone
                )
                for n in (0, 1)
            )
            if first != second:
                raise ValueError
        except (ValueError, ArithmeticError):
            raise InputError(
                f"{quote(value)} is not a period or a date", "Write 12, or 2027-01-04 18:00"
            ) from None
        return self._local(first)

    def warn_of_rounding(self) -> None:
        """One warning for all that was not a whole number of periods."""
        if self._rounded:
            more = f", and {len(self._rounded) - 1} more" if len(self._rounded) > 1 else ""
            warn(f"times between periods were rounded to the safe side: {self._rounded[0]}{more}")

    def _periods(self, value: Any) -> float:
        moment = self.moment(value)
        return self._clock(value).periods_until(moment)

    def _length(self, value: Any) -> float:
        if (minutes := _minutes(value)) is None:
            raise InputError(
                f"{quote(value)} is not a length of time", "Write periods as 3, or time as 90m, 3h or 2d"
            )
        return float(minutes / self._clock(value).period_minutes)

    def _clock(self, value: object) -> Clock:
        if self.clock is None:
            raise InputError(
                f"{quote(value)} needs a clock", "Set the clock's start and period_minutes, or write periods"
            )
        return self.clock

    @staticmethod
    def _local(moment: datetime) -> datetime:
        if moment.tzinfo is not None:
            raise InputError("this time has a time zone", "Give local time, as the clock does")
        # A spreadsheet's times are fractions of a day, and come back a few microseconds off.
        return moment.replace(microsecond=0) + timedelta(
            seconds=moment.microsecond > 500_000 and moment.year < 9999
        )


def _any_zone(name: str | None, offset: int | None) -> int | None:
    return None if name is None and offset is None else 0


def _minutes(value: object) -> Fraction | None:
    if isinstance(value, timedelta):
        return Fraction(round(value.total_seconds()), 60)
    if isinstance(value, time):
        return Fraction(value.hour * 3600 + value.minute * 60 + value.second, 60)
    text = str(value).strip().lower()
    if match := re.fullmatch(r"(\d{1,6}):([0-5]\d)(?::00)?", text, re.ASCII):
        return Fraction(60 * int(match[1]) + int(match[2]))
    if not re.fullmatch(f"(?:{_PART.pattern}){{1,4}}", text, re.ASCII):
        return None
    return sum(
        (Fraction(number.replace(",", ".")) * _MINUTES[unit[0]] for number, unit in _PART.findall(text)),
        Fraction(),
    )
