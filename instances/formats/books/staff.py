"""Sheets of what there is and when: machines, trades and tools, their shifts, closures and holidays."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from instances.errors import InputError, quote
from instances.formats.books.headings import Headed
from instances.formats.books.jobs import Source
from instances.formats.books.vocabulary import EVERYONE
from instances.formats.opening_hours import closures_of, opening_shifts, weekly_levels
from instances.formats.tables.cells import Numbers, as_key, as_name, folded, is_dash
from instances.formats.tables.layout import TRAIT
from instances.formats.tables.table import Findings, Row, Table
from instances.formats.typed_times import TypedTimes
from instances.model.clock import Shift
from instances.model.dates import DAY_MINUTES, minute_of_day, narrowed
from instances.model.resource import CalendarEntry
from instances.model.values import Number, quantity


@dataclass
class Member:
    """A resource, as far as the book tells of it."""

    name: str
    role: str = ""
    """"machine", "tool" or "trade", once a job needs it."""
    is_listed: bool = False
    count: Number | None = None
    shifts: list[Shift] = field(default_factory=list)
    has_own_counts: bool = False
    """Whether its shifts say how many work in them."""
    dated: list[Source] = field(default_factory=list)
    """Rows of holidays, or with a stretch of dates."""
    traits: dict[str, str] = field(default_factory=dict)


class Staff:
    """Names count as one whatever their letter case. `everyone` has what holds for all."""

    def __init__(self, sheets: Iterable[Headed], numbers: Numbers, findings: Findings) -> None:
        self.members: dict[str, Member] = {}
        self.everyone, self._numbers = Member(""), numbers
        for table in (sheet.table(findings) for sheet in sheets):
            member = self.everyone
            for row in table.rows:
                cells = {key: cell for key, cell in row.cells.items() if not is_dash(cell)}
                if "who" in cells:
                    member = self.everyone if as_key(cells["who"]) in EVERYONE else self._member(cells["who"])
                    member.is_listed |= not cells.keys() & {"holidays"} and not _is_dated(cells)
                with table.cell(row):
                    self._read(member, table, Row(row.number, cells))

    def use(self, cell: Any, role: str) -> str:
        member = self._member(cell)
        member.role = member.role or role
        return member.name

    def hours_of(self, member: Member, capacity: Number) -> tuple[Number, list[Shift]]:
        """Its highest capacity, and the times of the week at which it has less."""
        if not (shifts := member.shifts or self.everyone.shifts):
            return capacity, []
        levels = weekly_levels(shifts, add_up=member.has_own_counts)
        levels = levels if member.has_own_counts else [capacity if level else 0 for level in levels]
        return max(levels), closures_of(levels)

    def working_day(self) -> Fraction | None:
        """The longest day of the opening hours that hold for all, or else of anyone's."""
        for member in filter(lambda member: member.shifts, (self.everyone, *self.members.values())):
            levels = weekly_levels(member.shifts, add_up=False)
            return (
                Fraction(max(sum(map(bool, levels[day * DAY_MINUTES :][:DAY_MINUTES])) for day in range(7)))
                or None
            )
        return None

    def exceptions(self, member: Member, capacity: Number, times: TypedTimes) -> list[CalendarEntry | Shift]:
        """Closures by date. They come last in a calendar, and so win."""
        entries: list[CalendarEntry | Shift] = []
        for cells, table, row in (*member.dated, *self.everyone.dated):
            with table.cell(row, "holidays" if "holidays" in cells else None):
                if "holidays" in cells:
                    entries += times.holidays(cells["holidays"])
                else:
                    left = self._numbers.read(cells.get("available", 0))
                    fields = {"start": cells.get("from"), "end": cells.get("to"), "capacity": left}
                    entries += filter(None, [times.calendar_entry(fields, capacity)])
        return entries

    def _member(self, cell: Any) -> Member:
        name = narrowed(as_name(cell))
        return self.members.get(folded(name)) or self.members.setdefault(folded(name), Member(name))

    def _read(self, member: Member, table: Table, row: Row) -> None:
        cells = row.cells
        member.traits |= {key: as_name(cell) for key, cell in cells.items() if key.startswith(TRAIT)}
        if "holidays" in cells:
            member.dated.append(Source({"holidays": cells["holidays"]}, table, row))
        if _is_dated(cells):
            member.dated.append(Source({key: cells[key] for key in cells if key != "holidays"}, table, row))
            return
        count = (
            quantity(self._numbers.read(cells["available"]), "available") if "available" in cells else None
        )
        keys = {"from": "start", "to": "end", "days": "days"}
        if "opening_hours" in cells:
            with table.cell(row, "opening_hours"):
                text = cells["opening_hours"]
                member.shifts += opening_shifts(
                    f"{cells['days']} {text}" if "days" in cells else text, 1 if count is None else count
                )
        elif cells.keys() & keys:
            if ("from" in cells) != ("to" in cells):
                raise InputError("it is empty", "Give both from and to", "to" if "from" in cells else "from")
            member.shifts.append(
                Shift(
                    **{keys[k]: cells[k] for k in keys if k in cells}, capacity=1 if count is None else count
                )
            )
        elif count is not None:
            if member.count not in (None, count):
                raise InputError(
                    f"an earlier row has {member.count} of {quote(member.name)}", "Give it once", "available"
                )
            member.count = count
            return
        member.has_own_counts |= count is not None and member is not self.everyone


def _is_dated(cells: dict[str, Any]) -> bool:
    return "from" in cells and minute_of_day(cells["from"]) is None and "days" not in cells
