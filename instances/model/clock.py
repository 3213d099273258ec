"""Tying periods to dates, and capacities to times of day."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

from instances.errors import InputError, quote
from instances.model.dates import DAY_MINUTES, DAYS, day_readings, minute_of_day
from instances.model.values import Number, label, members, quantity, whole

_store = object.__setattr__


@dataclass(frozen=True, slots=True)
class Clock:
    """Period 0 begins at `start`, in local time. Without a `zone`, every day counts 24 hours.

    Where a file gives a task's duration or setup in days, each is `hours_per_day` long if that is set.
    """

    start: datetime | str
    period_minutes: int = 60
    hours_per_day: Number | None = None
    zone: str | None = None

    def __post_init__(self) -> None:
        try:
            start = datetime.fromisoformat(
                self.start.isoformat() if isinstance(self.start, date) else self.start
            )
        except (TypeError, ValueError):
            raise InputError(
                f"{quote(self.start)} is not a date", "Write it as 2027-01-04T06:00", "start"
            ) from None
        if self.zone is not None:
            start = self._local(start)
        if start.tzinfo is not None or start.second or start.microsecond:
            raise InputError(
                "it has seconds or a time zone",
                "Give local time in whole minutes, or the clock a zone",
                "start",
            )
        _store(self, "start", start)
        _store(self, "period_minutes", whole(self.period_minutes, "period_minutes", least=1))
        if self.hours_per_day is not None:
            _store(self, "hours_per_day", hours := quantity(self.hours_per_day, "hours_per_day"))
            if not 0 < hours <= 24:
                raise InputError(f"a day cannot have {hours} hours", "Use up to 24", "hours_per_day")

    def moment(self, period: int) -> datetime:
        """When a period begins; for one beyond the calendar, the calendar's end."""
        assert isinstance(self.start, datetime)
        try:
            passed = timedelta(minutes=period * self.period_minutes)
            if self.zone is None:
                return self.start + passed
            return (self._instant(self.start) + passed).astimezone(ZoneInfo(self.zone)).replace(tzinfo=None)
        except OverflowError:
            return datetime.max if period > 0 else datetime.min

    def instant(self, period: int) -> datetime:
        """The same with the clock's zone, which it must have. `moment` knows the fold of a repeated hour."""
        return self.moment(period).replace(tzinfo=ZoneInfo(self.zone or ""))

    def periods_until(self, moment: datetime, late: bool = False) -> float:
        """The inverse of `moment`, not rounded. Of two readings it takes the earlier, or the `late`."""
        assert isinstance(self.start, datetime)
        if self.zone is None or not 1 < moment.year < 9999:
            passed = moment.replace(tzinfo=None) - self.start
        else:
            readings = [self._instant(moment.replace(fold=fold)) for fold in (0, 1)]
            passed = (max if late else min)(readings) - self._instant(self.start)
        return passed.total_seconds() / (60 * self.period_minutes)

    def is_unclear(self, moment: datetime) -> bool:
        """Whether a change of the clocks skips this local time, or has it twice."""
        return self.zone is not None and self.periods_until(moment) != self.periods_until(moment, late=True)

    def _instant(self, moment: datetime) -> datetime:
        return moment.replace(tzinfo=moment.tzinfo or ZoneInfo(self.zone or "")).astimezone(UTC)

    def _local(self, start: datetime) -> datetime:
        try:
            zone = ZoneInfo(label(self.zone, "zone"))
            local = start.astimezone(zone) if start.tzinfo else start.replace(tzinfo=zone)
            local.astimezone(UTC)
        except (KeyError, ValueError, OSError, OverflowError):
            raise InputError(
                f"{quote(self.zone)} is no time zone", "Write it as Europe/Berlin", "zone"
            ) from None
        if local.replace(fold=0).utcoffset() != local.replace(fold=1).utcoffset():
            raise InputError("the clocks change at this time", "Begin the plan an hour earlier", "start")
        return local.replace(tzinfo=None)


@dataclass(frozen=True, slots=True, kw_only=True)
class Shift:
    """A capacity that holds each day, or on some `days`, from one time of day to another.

    An end at or before the start is on the next day. `days` may be written "Sun" or "Mon-Fri, Sun".
    """

    start: str = field(default="00:00", metadata={"key": "from"})
    end: str = field(default="00:00", metadata={"key": "to"})
    days: Sequence[str] = DAYS
    capacity: Number

    def __post_init__(self) -> None:
        for name, place in (("start", "from"), ("end", "to")):
            if (minute := minute_of_day(getattr(self, name))) is None:
                raise InputError(
                    f"{quote(getattr(self, name))} is not a time of day", "Write it as 18:00", place
                )
            _store(self, name, f"{minute // 60:02}:{minute % 60:02}")
        words = [self.days] if isinstance(self.days, str) else members(self.days, str, "days")
        if not (readings := day_readings(", ".join(words))):
            raise InputError(f"{quote(self.days)} is not a day", "Write days such as Sun or Mon-Fri", "days")
        if not (chosen := readings[0]):
            raise InputError("no day is named", "Write days such as Sun or Mon-Fri", "days")
        _store(self, "days", tuple(DAYS[day] for day in sorted(chosen)))
        _store(self, "capacity", quantity(self.capacity, "capacity"))

    def minutes(self) -> tuple[int, int]:
        """That of the day at which it begins, and how many it lasts."""
        begin, end = (minute_of_day(text) or 0 for text in (self.start, self.end))
        return begin, (end - begin) % DAY_MINUTES or DAY_MINUTES

    def stretches(self, clock: Clock, horizon: int, widest: bool = False) -> Iterator[tuple[float, float]]:
        """The periods from and to which it holds, not rounded; perhaps by the `widest` reading."""
        origin, (begin, length) = clock.moment(0), self.minutes()
        for day in range(-1, math.ceil(horizon * clock.period_minutes / DAY_MINUTES) + 1 + bool(clock.zone)):
            if DAYS[(origin.weekday() + day) % 7] in self.days:
                first = day * DAY_MINUTES + begin - origin.hour * 60 - origin.minute
                if clock.zone is None or not 1 < origin.year < 9960:
                    yield first / clock.period_minutes, (first + length) / clock.period_minutes
                else:
                    ends = [origin + timedelta(minutes=minute) for minute in (first, first + length)]
                    yield (
                        clock.periods_until(ends[0], late=not widest),
                        clock.periods_until(ends[1], late=widest),
                    )


def safe_stretch(begin: float, end: float, lowers: bool) -> tuple[int, int]:
    """Whole periods for a capacity: wider if it is lower than usual, and narrower if it is higher."""
    first, last = (math.floor(begin), math.ceil(end)) if lowers else (math.ceil(begin), math.floor(end))
    return max(first, 0), last


def how_long(clock: Clock | None, periods: int) -> str:
    """A length as people read it."""
    if clock is None:
        return f"{periods:,} period{'s' * (periods != 1)}"
    days, minutes = divmod(periods * clock.period_minutes, DAY_MINUTES)
    parts = zip((days, *divmod(minutes, 60)), ("d", "h", "min"), strict=True)
    return " ".join(f"{number:,} {unit}" for number, unit in parts if number) or "0 h"


def when(clock: Clock | None, period: int) -> str:
    """A period as people read it: its date if there is a clock, with the offset if that time comes twice."""
    if clock is None:
        return str(period)
    moment = clock.moment(period)
    zone = ZoneInfo(clock.zone) if clock.zone and clock.is_unclear(moment) else None
    return moment.replace(tzinfo=zone).isoformat(" ", "minutes")
