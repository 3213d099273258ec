"""From the hours of a member, its centre and the whole plant to one resource's calendar."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime, time, timedelta
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache

from instances.errors import quote, suggest
from instances.formats.books.jobs.rows import passing_over
from instances.formats.books.pages import name_key, names_in
from instances.formats.books.plant.hours import Dated, Hours, stretches, weekly_shifts
from instances.formats.books.plant.staff import Member, Staff
from instances.formats.sheets.opening_hours import closures_of, weekly_levels
from instances.formats.sheets.typed_times import TypedTimes
from instances.model.clock import Shift
from instances.model.dates import DAY_MINUTES, DAYS
from instances.model.resource import CalendarEntry
from instances.model.values import Number, quantity

WEEK = 7 * DAY_MINUTES
Entries = list[CalendarEntry | Shift]
Breaks = tuple[tuple[Shift, Number | None], ...]


def name_shifts(staff: Staff) -> None:
    """Give each who names a shift its hours, and its breaks."""
    for hours in (member.hours for member in staff.members.values()):
        for cell, days in hours.shift_names:
            with passing_over():
                is_whole = name_key(cell.value) in staff.named_shifts
                for name in [cell.name] if is_whole else names_in(cell.name.replace("+", ",")):
                    if (named := staff.named_shifts.get(name_key(name))) is None:
                        cell.refuse(
                            f"no sheet says when the shift {quote(name)} is",
                            suggest(name, staff.named_shifts),
                        )
                    with cell:
                        hours.shifts += [
                            replace(shift, days=days) if days else shift for shift in named.shifts
                        ]
                    hours.dated += named.dated
                    hours.breaks += named.breaks


def working_day(staff: Staff) -> Fraction | None:
    """The longest day of the opening hours that hold for all, or else of anyone's."""
    members = [staff.everyone] if staff.everyone.hours.shifts else staff.members.values()
    longest = 0
    for shifts, breaks in {
        (tuple(m.hours.shifts), (*m.hours.breaks, *staff.everyone.hours.breaks)) for m in members
    }:
        levels = _levels(shifts, breaks, 1, False) if shifts else []
        longest = max(
            longest, *(sum(map(bool, levels[day * DAY_MINUTES :][:DAY_MINUTES])) for day in range(7))
        )
    return Fraction(longest) or None


def edges(staff: Staff, times: TypedTimes) -> Iterator[int]:
    """The minutes that a period should divide: those at which shifts begin, and how long they last."""
    for hours in (member.hours for member in (staff.everyone, *staff.members.values())):
        for shift in (*hours.shifts, *(shift for shift, _ in hours.breaks)):
            yield from shift.minutes()
        for row in hours.dated:
            if row.kind == "weekly":
                yield from (edge for shift in weekly_shifts(row.record) for edge in shift.minutes())
            elif not row.is_whole_days and (row.kind != "closures" or "date" in row.record):
                with passing_over(), row.place:
                    moments = [times.moment(edge) for pair in stretches(row, times) for edge in pair if edge]
                    yield from (60 * moment.hour + moment.minute for moment in moments)


class Calendars:
    def __init__(self, staff: Staff, times: TypedTimes, holidays: Sequence[CalendarEntry]) -> None:
        self._staff, self._times, self._holidays = staff, times, holidays
        self._taken: dict[Member, list[tuple[CalendarEntry, int]]] = {}
        self._out: dict[int, list[Member]] = {}
        self._judged: set[tuple[Shift, ...]] = set()

    def of(self, member: Member, capacity: Number) -> tuple[Number, Entries, bool]:
        """Its highest capacity, its calendar, and whether it is closed as a rule or with the whole plant.

        Later entries win. Overtime opens a holiday, but not a stop.
        """
        chain = [member, *_centres(member), self._staff.everyone]
        source = next((own.hours for own in chain if own.hours.shifts), Hours())
        rows = [(own, row) for own in chain for row in own.hours.dated]
        extra = [shift for _, row in rows if row.kind == "weekly" for shift in weekly_shifts(row.record)]
        breaks = tuple(
            (shift, out if own is member else None)
            for own in chain
            for shift, out in own.hours.breaks
            if own is member or out is None or member in self._staff.units_of(own)[: int(out)]
        )
        shifts = (*source.shifts, *extra) if source.shifts else ()
        has_counts = source.has_counts and source is member.hours
        capacity, weekly = (
            _weekly(shifts, breaks, capacity, has_counts) if shifts or breaks else (capacity, ())
        )
        if weekly not in self._judged:
            self._judged.add(weekly)
            self._times.judge_shifts(weekly)
        days_on = [row for _, row in rows if row.kind == "shifts"]
        if days_on and not shifts:
            weekly = (Shift(capacity=0),)
            counts = [row.record["available"].number() for row in days_on if "available" in row.record]
            capacity = max(counts, default=capacity)
        opened: Entries = [entry for row in days_on if shifts for entry in self._day_off(row)]
        for row in (row for _, row in rows if row.kind in ("shifts", "overtime")):
            opened += self._opening(row, capacity, breaks)
        closing = [(own, row) for own, row in rows if row.kind == "closures"]
        is_holiday = [bool(opened) and own is chain[-1] and row.is_whole_days for own, row in closing]
        first, last = (
            [
                e
                for pair, flag in zip(closing, is_holiday, strict=True)
                if flag == kind
                for e in self._closure(member, *pair, capacity)
            ]
            for kind in (True, False)
        )
        before, after = (self._holidays, ()) if opened else ((), self._holidays)
        is_shared = bool(self._holidays) or any(own is chain[-1] for own, _ in closing)
        return capacity, [*weekly, *first, *before, *opened, *last, *after], bool(weekly) or is_shared

    def _closure(self, member: Member, owner: Member, row: Dated, capacity: Number) -> Entries:
        record, entries = row.record, Entries()
        with passing_over(), row.place:
            out = record["out"].number() if "out" in record else None
            left = record["available"].number() if "available" in record else 0
            is_part = owner is not member and owner is not self._staff.everyone and (out is not None or left)
            if owner is member or not is_part:
                left = left if out is None else _less(capacity, out)
            entries = self._entries(row, 0 if is_part else left, capacity)
            if is_part and entries:
                units = self._staff.units_of(owner)
                count = len(units) - left if out is None else out
                return entries if member in self._which_are_out(owner, row, entries, int(count)) else []
        return entries

    def _entries(self, row: Dated, left: Number, capacity: Number) -> Entries:
        if row.is_whole_days and "end_date" not in row.record:
            return [replace(entry, capacity=left) for entry in self._times.holidays(row.place.value)]
        entries = (
            self._times.calendar_entry({"start": begin, "end": end, "capacity": left}, capacity)
            for begin, end in stretches(row, self._times)
        )
        return list(filter(None, entries))

    def _which_are_out(self, centre: Member, row: Dated, entries: Entries, count: int) -> list[Member]:
        """The machines of a centre are alike, so it is the first that are not out already."""
        if id(row) not in self._out:
            units, taken = self._staff.units_of(centre), self._taken.setdefault(centre, [])
            own = [entry for entry in entries if isinstance(entry, CalendarEntry)]
            busy = {n for other, n in taken if any(e.start < other.end and other.start < e.end for e in own)}
            chosen = [number for number in range(len(units)) if number not in busy][: max(count, 0)]
            taken += [(entry, number) for entry in own for number in chosen]
            self._out[id(row)] = [units[number] for number in chosen]
        return self._out[id(row)]

    def _day_off(self, row: Dated) -> Entries:
        """A shift with a date takes the place of that day's usual hours."""
        with passing_over(), row.place:
            return list(self._times.holidays(self._times.moment(row.place.value).date()))
        return []

    def _opening(self, row: Dated, capacity: Number, breaks: Breaks) -> Entries:
        entries = Entries()
        with passing_over(), row.place:
            count = row.record["available"].number() if "available" in row.record else capacity
            for begin, end in stretches(row, self._times) if not row.is_whole_days else [(None, None)]:
                if begin is None or end is None or self._times.is_whole_day(begin):
                    row.place.refuse(
                        "the row does not say which hours of the day are worked", "Add From and To"
                    )
                for first, last in _less_breaks(self._times.moment(begin), self._times.moment(end), breaks):
                    fields = {
                        "start": first,
                        "end": last,
                        "capacity": min(count, capacity) if capacity == 1 else count,
                    }
                    entries += filter(None, [self._times.calendar_entry(fields, 0)])
        return entries


def _less(capacity: Number, out: Number) -> int | Decimal:
    return quantity(max(Decimal(capacity) - Decimal(out), Decimal(0)), "")


def _centres(member: Member) -> list[Member]:
    return [each for centre in member.centres for each in (centre, *_centres(centre))]


def _levels(shifts: Sequence[Shift], breaks: Breaks, capacity: Number, has_counts: bool) -> list[Number]:
    levels = weekly_levels(shifts, add_up=has_counts) if shifts else [capacity] * WEEK
    if not has_counts:
        levels = [capacity if level else 0 for level in levels]
    for shift, out in breaks:
        for minute, is_in in enumerate(weekly_levels([replace(shift, capacity=1)], add_up=False)):
            if is_in:
                levels[minute] = 0 if out is None else _less(levels[minute], out)
    return levels


@lru_cache(maxsize=256)
def _weekly(
    shifts: tuple[Shift, ...], breaks: Breaks, capacity: Number, has_counts: bool
) -> tuple[Number, tuple[Shift, ...]]:
    """The highest capacity of the week, and the times at which there is less."""
    levels = _levels(shifts, breaks, capacity, has_counts)
    return max(levels), tuple(closures_of(levels))


def _less_breaks(begin: datetime, end: datetime, breaks: Breaks) -> Iterator[tuple[datetime, datetime]]:
    gaps = []
    for number in range(-1, (end - begin).days + 2) if breaks else ():
        day = datetime.combine(begin.date() + timedelta(number), time())
        for shift in (shift for shift, out in breaks if out is None and DAYS[day.weekday()] in shift.days):
            first, length = shift.minutes()
            gaps.append((day + timedelta(minutes=first), day + timedelta(minutes=first + length)))
    is_backwards = end <= begin
    for first_out, last_out in sorted(gaps):
        if begin < first_out < end:
            yield begin, first_out
        begin = max(begin, last_out) if first_out < end else begin
    if begin < end or is_backwards:
        yield begin, end
