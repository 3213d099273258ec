"""Dates and lengths of time as people type them, as whole periods rounded to the safe side."""

import math
import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime, time, timedelta, timezone
from fractions import Fraction
from typing import Any

from instances.errors import InputError, quote, warn
from instances.formats.sheets.opening_hours import closures_of, opening_shifts, weekly_levels
from instances.model.clock import Clock, Shift, safe_stretch
from instances.model.dates import (
    DAYS,
    Spelt,
    day_readings,
    has_zone,
    minute_of_day,
    minutes_long,
    spelt_date,
    split_offset,
)
from instances.model.resource import CalendarEntry
from instances.model.values import one_of, quantity, whole

ROUNDED_UP = {"release": True, "at": True, "start": True, "end": True, "deadline": False, "due": False}
LENGTHS = ("duration", "setup")
GAPS = {"lag": True, "max_lag": False, "default": True, "times": True}
"""Lengths that are no work, with whether each is rounded up."""
TIME_FIELDS = frozenset((*ROUNDED_UP, *LENGTHS, *GAPS, "horizon"))
SIGNED = ("deadline", "due")
"""These may lie before period 0. Any other time that does means the same as period 0."""
LAST_DAY = ("excluded", "included")

_ENDS = ("deadline", "due", "horizon", "to")
"""The fields in which people mean a date to count whole."""
_NEAR_DAYS, _OPEN_ENDED_DAYS = 366, 5 * 366
"""A date within the first of the plan raises no doubt. Without a horizon, the plan may last the second."""
_DAY_ZERO = date(1899, 12, 30)
"""Of spreadsheets."""
_OWN_FLAGS = ("horizon", "objective", "start", "period", "matrix")
_DAY_RANGE = re.compile(r"\s+(?:to|until|bis|[-\u2013])\s+|\s*\.\.\s*")


def flag_of(setting: str) -> str:
    """The flag by which a setting is given."""
    return f"--{setting}" if setting in _OWN_FLAGS else f"--set {setting}"


def period_minutes(value: Any) -> int:
    """Of a number of minutes, or a length such as 15m."""
    if (minutes := minutes_long(value)) is None and not isinstance(value, str):
        return whole(value, "period_minutes", least=1)
    if not minutes or minutes.denominator > 1:
        raise InputError(f"{quote(value)} is not a whole number of minutes", "Write it as 15m, 1h or 1d")
    return whole(int(minutes), "period_minutes")


def warn_of_other_periods(stated: int, given: int) -> None:
    if stated != given:
        warn(
            f"--period: the file counts in periods of {stated} minutes. "
            f"Its plain numbers now count {given} each"
        )


class TypedTimes:
    """Reads the times of one instance or schedule. Numbers pass through: they are periods already."""

    def __init__(
        self,
        clock: Clock | None,
        dates: str | None,
        texts: Iterable[object] = (),
        doubts: list[InputError] | None = None,
    ) -> None:
        """`dates` is "dmy" or "mdy". Without it, a day over 12 among `texts` settles the order."""
        self.clock, self.doubts = clock, [] if doubts is None else doubts
        self.horizon: int | None = None
        self.last_day: str | None = None
        """Whether a date without a time ends a stretch at its own midnight or the next. None is unsaid."""
        self.in_days: list[InputError] = []
        """Doubts about the durations read so far, which hold only if their tasks pause."""
        if dates is not None:
            one_of(dates, ("dmy", "mdy"), "--dates")
        self._order, self._texts = dates, texts

    def read(self, field: str, value: Any) -> Any:
        """The value of one of the TIME_FIELDS, in periods."""
        if not isinstance(value, str | date | time | timedelta):
            if field not in LENGTHS and field not in GAPS and isinstance(value, int):
                self._doubt_day_number(field, value)
            return value
        try:
            if field in LENGTHS:
                return self.rounded(field, value, self._work(field, value))
            if field in GAPS:
                is_back = isinstance(value, str) and value.startswith(("-", "\u2212"))
                return self.rounded(
                    field, value, -self.length(str(value)[1:]) if is_back else self.length(value)
                )
            if field == "horizon" and minutes_long(value) is not None:
                return self.rounded(field, value, self.length(value))
            return self.rounded(field, value, self._periods(field, value, ROUNDED_UP.get(field, False)))
        except InputError as error:
            raise error.within(field) from None

    def rounded(self, field: str, value: object, periods: float | Fraction) -> int:
        """Whole periods, on the field's safe side."""
        is_up = ROUNDED_UP.get(field, GAPS.get(field, field in LENGTHS))
        count = math.ceil(periods) if is_up else math.floor(periods)
        if count != periods and (periods > 0 or field in (*SIGNED, *GAPS)):
            self._doubt_rounding(f"{value} to {count} periods", field)
        if field == "at" and count < 0:
            trouble = f"{value} is before the plan begins, so this delivery is added to the opening stock"
            self.doubts.append(InputError(trouble, "Leave it out if that stock includes it", field))
        return count if field in ("start", "end", *SIGNED, *GAPS) else max(count, 0)

    def length(self, value: Any) -> Fraction:
        """In periods, not rounded."""
        if (minutes := minutes_long(value)) is None:
            raise InputError(
                f"{quote(value)} is not a length of time", "Write periods as 3, or time as 90m, 3h or 2d"
            )
        return minutes / self._clock(value).period_minutes

    def calendar_entry(self, fields: dict[str, Any], usual: Any) -> CalendarEntry | Shift | None:
        """From `start`, `end`, `days` and `capacity`. None if no whole period of it is left."""
        begin, end = fields.get("start"), fields.get("end")
        if "days" in fields or minute_of_day(begin) is not None or minute_of_day(end) is not None:
            return self._shift(fields)
        capacity = quantity(fields["capacity"], "capacity")
        if isinstance(begin, str | date) and (end == begin or (end is None and not capacity)):
            end = self._next_midnight(begin) or end
        for key, edge in (("from", begin), ("to", end)):
            if edge is None:
                raise InputError("it is missing", "Give both from and to", key)
        if not isinstance(begin, str | date) and not isinstance(end, str | date):
            self.read("from", begin)
            return CalendarEntry(**fields)
        exact, lowers = [], capacity <= quantity(usual, "capacity")
        for key, edge in (("from", begin), ("to", end)):
            try:
                exact.append(
                    self._periods(key, edge, (key == "to") == lowers)
                    if isinstance(edge, str | date)
                    else float(quantity(edge, ""))
                )
            except InputError as error:
                raise error.within(key) from None
        if exact[1] <= exact[0]:
            raise InputError(f"{end} is not after {begin}", "Give the first moment after the entry", "to")
        first, stop = safe_stretch(exact[0], exact[1], lowers)
        if any(edge % 1 for edge in exact):
            self._doubt_rounding(f"the calendar entry from {begin}", "from")
        return CalendarEntry(first, stop, capacity) if stop > first else None

    def with_hours(self, calendar: Iterable[Any], hours: object, holidays: object) -> list[Any]:
        """With the times outside opening hours closed first, and holidays last. Either may be None."""
        closures = [] if hours is None else closures_of(weekly_levels(opening_shifts(hours, 1), add_up=False))
        self.judge_shifts(closures)
        return [*closures, *calendar, *([] if holidays is None else self.holidays(holidays))]

    def holidays(self, value: Any) -> list[CalendarEntry]:
        """Of days, and of stretches such as 2027-12-24 to 2027-12-31: as a list, or apart by commas."""
        if isinstance(value, str) and not spelt_date(value):
            value = [
                part
                for part in re.split("[;\n]" if re.search("[;\n]", value) else ",", value)
                if part.strip()
            ]
        entries = []
        for item in value if isinstance(value, list) else [value]:
            ends = _DAY_RANGE.split(item, 1) if isinstance(item, str) and not spelt_date(item) else [item]
            first, last = self.moment(ends[0]), self.moment(ends[-1])
            if (end := self._next_midnight(last)) is None or first.time() != time():
                raise InputError(f"{quote(item)} is no whole day", "Write holidays as 2027-03-26", "holidays")
            entries.append(self.calendar_entry({"start": first, "end": end, "capacity": 0}, 1))
        return [entry for entry in entries if isinstance(entry, CalendarEntry)]

    def judge_shifts(self, shifts: Iterable[Shift]) -> None:
        """Doubt those that must be rounded, or that begin or end as the clocks change."""
        for shift, clock in ((shift, self.clock) for shift in shifts if self.clock is not None):
            what, reach = (
                f"the shift {shift.start}-{shift.end}",
                min(self.horizon or 1, 10**6 // clock.period_minutes),
            )
            if any(edge % 1 for pair in shift.stretches(clock, 1) for edge in pair):
                self._doubt_rounding(what, "from")
            if clock.zone and list(shift.stretches(clock, reach)) != list(
                shift.stretches(clock, reach, widest=True)
            ):
                self._doubt_clock_change(what, "from")

    def start_clock(self, start: Any, minutes: int, **more: Any) -> Clock:
        """Set the clock, from a start as it was typed."""
        self.clock = Clock("2000-01-15 12:00", minutes, **more)
        try:
            self.clock = Clock(self.moment(start), minutes, **more)
        except InputError:
            self.clock = None
            raise
        return self.clock

    def is_whole_day(self, value: Any) -> bool:
        """Whether it is a date without a time."""
        return type(value) is date or (
            isinstance(value, str) and (spelt := spelt_date(value)) is not None and spelt.time is None
        )

    def moment(self, value: Any) -> datetime:
        """A date, with or without a time."""
        return self._moment(value, "")[0]

    def _work(self, field: str, value: Any) -> Fraction:
        periods, clock = self.length(value), self._clock(value)
        if clock.hours_per_day is not None:
            return (
                minutes_long(value, 60 * Fraction(clock.hours_per_day)) or Fraction()
            ) / clock.period_minutes
        if minutes_long(value, Fraction()) != minutes_long(value):
            trouble = f"a day of {quote(value)} is 24 hours of work, and the task pauses besides"
            self.in_days.append(InputError(trouble, "Write hours, or give the clock hours_per_day", field))
        return periods

    def _shift(self, fields: dict[str, Any]) -> Shift:
        shift = Shift(**fields)
        if isinstance(days := fields.get("days"), str) and len(day_readings(days)) > 1:
            trouble = f"{quote(days)} is read as {', '.join(shift.days)}"
            self.doubts.append(InputError(trouble, "Spell the days out, since Di is also dimanche", "days"))
        self.judge_shifts([shift])
        return shift

    def _next_midnight(self, value: str | date) -> datetime | None:
        """For a value that names a whole day."""
        with suppress(InputError, OverflowError):
            if (moment := self.moment(value)).time() == time():
                return moment + timedelta(1)
        return None

    def _periods(self, field: str, value: Any, late: bool) -> float:
        moment, has_time = self._moment(value, field)
        clock = self._clock(value)
        periods = clock.periods_until(moment, late)
        if clock.is_unclear(moment):
            self._doubt_clock_change(quote(value), field)
        day = 24 * 60 / clock.period_minutes
        if not self._is_near(periods / day):
            trouble = f"{quote(value)} is read as {moment.date()}, far outside the plan"
            self.doubts.append(InputError(trouble, "If that is wrong, write it as 2027-01-04", field))
        elif field in _ENDS and not has_time and self.last_day is None:
            trouble = f"{quote(value)} means 00:00 on that day, so the day itself does not count"
            remedy = "Add a time, or the setting last_day: included counts such days, and excluded does not"
            self.doubts.append(InputError(trouble, remedy, field))
        if field in _ENDS and not has_time and self.last_day == "included" and moment.year < 9999:
            return clock.periods_until(moment + timedelta(1), late)
        return periods

    def _moment(self, value: Any, field: str) -> tuple[datetime, bool]:
        """With whether it has a time."""
        if getattr(value, "tzinfo", None) is not None or (isinstance(value, str) and has_zone(value)):
            text, offset = split_offset(value) if isinstance(value, str) else (None, timedelta())
            if self.clock is None or self.clock.zone is None or offset is None:
                raise InputError(
                    "this time has a time zone",
                    "Give local time; or give the clock a zone, and this an offset",
                )
            if text is not None:
                return self._moment(text, field)[0].replace(tzinfo=timezone(offset)), True
        if isinstance(value, datetime):
            return _to_the_second(value), True
        if isinstance(value, date):
            return datetime.combine(value, time()), False
        unknown = InputError(f"{quote(value)} is not a period or a date", "Write 12, or 2027-01-04 18:00")
        if (spelt := spelt_date(str(value))) is None:
            raise unknown
        month_first = spelt.separator and spelt.day != spelt.month and self._date_order(value) == "mdy"
        try:
            day = datetime(spelt.year, *(spelt.month, spelt.day)[:: -1 if month_first else 1])  # type: ignore[arg-type]
            moment = day + (spelt.time or timedelta())
        except (ValueError, OverflowError):
            raise unknown from None
        if spelt.weekdays and day.weekday() not in spelt.weekdays:
            trouble = f"{quote(value)} is read as {day.date()}, which is a {DAYS[day.weekday()]}"
            self.doubts.append(InputError(trouble, "Correct the date, or the name of its day", field))
        if spelt.short_year and spelt.separator == "-":
            self._doubt_year_first(spelt, value, day, field)
        return _to_the_second(moment), spelt.time is not None

    def _date_order(self, value: str) -> str:
        if self._order is None:
            dates = [spelt for text in self._texts if isinstance(text, str) and (spelt := spelt_date(text))]
            orders = {
                "dmy" for spelt in dates if spelt.separator == "." or (spelt.separator and spelt.day > 12)
            }
            orders |= {"mdy" for spelt in dates if spelt.separator and spelt.month > 12}
            self._order, self._texts = orders.pop() if len(orders) == 1 else None, ()
        if self._order is None:
            trouble = f"{quote(value)} could have the day or the month first"
            raise InputError(trouble, "Say which with --dates dmy or --dates mdy, or write 2027-01-04")
        return self._order

    def _is_near(self, days_in: float) -> bool:
        """Whether a date so many days after the start belongs to the plan."""
        assert self.clock is not None
        length = _OPEN_ENDED_DAYS if self.horizon is None else self.horizon * self.clock.period_minutes / 1440
        return -_NEAR_DAYS <= days_in <= length + _NEAR_DAYS

    def _doubt_year_first(self, spelt: Spelt, value: str, day: datetime, field: str) -> None:
        with suppress(ValueError):
            other, start = (
                datetime(2000 + spelt.day, spelt.month, spelt.year % 100),
                self._clock(value).moment(0),
            )
            if abs(other - start) < abs(day - start) and self._is_near((day - start).days):
                trouble = f"{quote(value)} is read as {day.date()}, but could be {other.date()}"
                self.doubts.append(InputError(trouble, "Write the year with four digits", field))

    def _doubt_day_number(self, field: str, number: int) -> None:
        """A date that has lost its format, or was typed without separators."""
        if number < 40_000 or (self.horizon is not None and number <= self.horizon):
            return
        with suppress(ValueError, OverflowError):
            packed = number // 10_000, number // 100 % 100, number % 100
            day = date(*packed) if number > 10**7 else _DAY_ZERO + timedelta(number)
            if self.clock is None:
                likely = self.horizon is not None and 2015 < day.year < 2060
            else:
                likely = self._is_near((day - self.clock.moment(0).date()).days)
            if likely:
                trouble = f"{number} is read as that many periods, but looks like the date {day}"
                self.doubts.append(
                    InputError(trouble, "Format a date as one, or write it as 2027-01-04", field)
                )

    def _doubt_clock_change(self, what: str, field: str) -> None:
        trouble = f"{what} meets a time that the clocks skip or show twice, and goes to the safe side"
        self.doubts.append(
            InputError(trouble, "Avoid that hour, or give a date its offset, as in 02:30+01:00", field)
        )

    def _doubt_rounding(self, what: str, field: str) -> None:
        remedy = "Shorter periods would round less"
        self.doubts.append(
            InputError(f"a time between periods is rounded to the safe side: {what}", remedy, field)
        )

    def _clock(self, value: object) -> Clock:
        if self.clock is None:
            raise InputError(
                f"{quote(value)} needs a clock", "Set the clock's start and period_minutes, or write periods"
            )
        return self.clock


def _to_the_second(moment: datetime) -> datetime:
    """A spreadsheet's times come back a few microseconds off, and 23:59:59 stands for the end of the day."""
    seconds = round(moment.second + moment.microsecond / 1e6)
    if seconds >= 59 and moment.year < 9999:
        return moment.replace(second=0, microsecond=0) + timedelta(minutes=1)
    return moment.replace(second=min(seconds, 59), microsecond=0)
