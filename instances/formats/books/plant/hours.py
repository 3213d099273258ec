"""When each works: weekly shifts and breaks, and by date its stops, its overtime and its own shifts."""

import re
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from typing import Any, NamedTuple

from instances.errors import InputError
from instances.formats.books.jobs.rows import Cell, Record, repeated
from instances.formats.books.pages import kind_of
from instances.formats.sheets.cells import as_flag, as_key, is_flag, is_number, is_tick
from instances.formats.sheets.opening_hours import opening_shifts
from instances.formats.sheets.typed_times import TypedTimes
from instances.model.clock import Shift
from instances.model.dates import DAYS, minute_of_day, time_shown, without_time
from instances.model.values import Number

_CLOSED = ("closed", "off", "none", "no", "0", "rest")
_ALL_DAYS = ("daily", "all", "every day", "everyday", "all days")


class Dated(NamedTuple):
    """A row with dates. Its kind is "closures", "overtime" or "shifts"."""

    kind: str
    record: Record

    @property
    def place(self) -> Cell:
        return self.record.get("date") or self.record["from"]

    @property
    def is_whole_days(self) -> bool:
        return "from" not in self.record and "to" not in self.record and "duration" not in self.record


@dataclass
class Hours:
    """
    Attributes:
        has_counts: Whether its shifts say how many work in them.
        breaks: Each with how many are out then; None for all.
        shift_names: Cells that name shifts whose hours are on another sheet, each perhaps for one day.
    """

    shifts: list[Shift] = field(default_factory=list)
    has_counts: bool = False
    breaks: list[tuple[Shift, Number | None]] = field(default_factory=list)
    dated: list[Dated] = field(default_factory=list)
    shift_names: list[tuple[Cell, str | None]] = field(default_factory=list)

    @property
    def is_limited(self) -> bool:
        """Whether it is closed at some times as a rule, and not only by exception."""
        return bool(self.shifts or self.breaks or self.shift_names) or any(
            row.kind == "shifts" for row in self.dated
        )


def is_dated(record: Record) -> bool:
    return "date" in record or (
        "from" in record and minute_of_day(record["from"].value) is None and not _is_hour(record["from"])
    )


def read_hours(hours: Hours, record: Record, role: str, is_everyone: bool) -> bool:
    """Add what a row says. Returns whether it has any times."""
    kind = record["kind"].word("kind") if "kind" in record else role
    if "away_from" in record:
        away = {key: record[f"away_{key}"] for key in ("from", "to") if f"away_{key}" in record}
        if "days" in record and not is_dated(away):
            away["days"] = record["days"]
        if all(time_shown(cell.value) == timedelta() for cell in away.values()):
            away = {key: cell._replace(value=without_time(cell.value)) for key, cell in away.items()}
        read_hours(hours, away, "closures", is_everyone)
    if is_dated(record):
        hours.dated.append(Dated({"calendar": "closures", "resources": "closures"}.get(kind, kind), record))
        return True
    counted = record.get("available") if kind != "closures" else None
    shifts = _weekly(hours, record, 1 if counted is None else counted.number() if _has_times(record) else 1)
    if kind == "closures":
        if "available" in record and record["available"].number():
            record["available"].refuse(
                "a weekly closure cannot say how many are left", "Say how many are out"
            )
        hours.breaks += [(shift, record["out"].number() if "out" in record else None) for shift in shifts]
    elif kind == "overtime" and shifts:
        hours.dated.append(Dated("weekly", record))
    else:
        hours.shifts += shifts
        hours.has_counts |= bool(shifts) and counted is not None and not is_everyone
        if shifts and counted is not None and is_everyone:
            counted.doubt(
                "this count is not used, since the row names nobody", "Name the trade that it counts"
            )
    if not shifts and "shift" in record:
        hours.shift_names.append((record["shift"], record["days"].name if "days" in record else None))
    return bool(shifts)


def weekly_shifts(record: Record) -> list[Shift]:
    return _weekly(Hours(), record, 1)


def stretches(row: Dated, times: TypedTimes) -> list[tuple[Any, Any]]:
    """From when to when a row holds: as its cells have it, or as moments if it has both dates and times."""
    record = row.record
    begin, end = (record[key].value if key in record else None for key in ("from", "to"))
    if "date" not in record and (end is not None or "duration" not in record):
        return [(begin, end)]
    if "date" not in record:
        first = times.moment(begin)
        return [(first, first + _length(record["duration"], times.is_whole_day(begin)))]
    day = times.moment(record["date"].value)
    if begin is None and "duration" in record:
        return [(day, day + _length(record["duration"], is_from_a_day=day.time() == time()))]
    if begin is None and kind_of(end) == "date":
        return [(record["date"].value, end)]
    if kind_of(begin) == "date":
        return [(begin, end)]
    first = _at(day, record.get("from"))
    if end is None and "duration" in record:
        return [(first, first + _length(record["duration"], is_from_a_day=False))]
    last = _at(times.moment(record["end_date"].value) if "end_date" in record else day, record.get("to"))
    return [(first, last + timedelta(last <= first or end is None))]


def _at(day: datetime, cell: Cell | None) -> datetime:
    minute = 0 if cell is None else minute_of_day(_clock(cell))
    if minute is None:
        assert cell is not None
        cell.refuse("this is no time of day", "Write it as 18:00")
    return datetime.combine(day.date(), time()) + timedelta(minutes=minute + (minute % 60 == 59))


def _length(cell: Cell, is_from_a_day: bool) -> timedelta:
    length = timedelta(minutes=float(cell.minutes(is_work=False)))
    if is_from_a_day and length.seconds:
        cell.refuse(
            "the row does not say at what time of the day these hours begin", "Add the columns From and To"
        )
    return length


def _has_times(record: Record) -> bool:
    return bool(record.keys() & {"from", "to", "days", "opening_hours"} or repeated(record, "weekday"))


def _is_hour(cell: Cell) -> bool:
    """Whether it is a time of day that is typed as 6 or 14."""
    return is_number(cell.value) and "days" in cell.row.cells and cell.number() in range(25)


def _clock(cell: Cell) -> Any:
    return f"{cell.number()}:00" if is_number(cell.value) and cell.number() in range(25) else cell.value


def _weekly(hours: Hours, record: Record, count: Number) -> list[Shift]:
    days = record["days"].name if "days" in record and as_key(record["days"].value) not in _ALL_DAYS else None
    if "opening_hours" in record:
        with record["opening_hours"]:
            text = record["opening_hours"].value
            return (
                [] if as_key(text) in _CLOSED else opening_shifts(f"{days} {text}" if days else text, count)
            )
    shifts, ticked = [], []
    for cell in repeated(record, "weekday"):
        if is_tick(cell.value) or (is_flag(cell.value) and as_flag(cell.value)):
            ticked.append(cell.heading)
        elif re.search(r"\d ?(?:-|to|bis) ?\d", cell.name) and not isinstance(cell.value, date):
            with cell:
                shifts += opening_shifts(f"{cell.heading} {cell.name}", count)
        elif as_key(cell.value) not in _CLOSED and not is_flag(cell.value):
            if is_number(cell.value):
                cell.refuse("this does not say when the hours begin", "Write them as 06:00-14:00")
            hours.shift_names.append((cell, cell.heading))
    has_weekdays = any(key.startswith("weekday ") for cell in record.values() for key in cell.rows.columns)
    if (has_weekdays and not ticked) or not (ticked or record.keys() & {"from", "to", "days"}):
        return shifts
    if "shift" in record and "from" not in record and not record["shift"].rows.page.has("from"):
        hours.shift_names += [(record["shift"], day) for day in ticked]
        return shifts
    place = record.get("from") or record.get("to") or record.get("days") or repeated(record, "weekday")[0]
    edges = {name: _clock(record[key]) for key, name in (("from", "start"), ("to", "end")) if key in record}
    if (
        "duration" in record
        and "end" not in edges
        and (minute := minute_of_day(edges.get("start"))) is not None
    ):
        edges["end"] = (datetime.min + timedelta(minutes=minute + float(record["duration"].minutes()))).time()
    if len(edges) == 1:
        place.rows.refuse(
            place.row, "to" if "start" in edges else "from", "it is empty", "Give both from and to"
        )
    try:
        return [
            *shifts,
            Shift(**edges, days=ticked or days or DAYS, capacity=count),
        ]
    except InputError as error:
        place.rows.refuse(place.row, error.place, error.problem, error.remedy)
