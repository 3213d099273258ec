"""What every layout comes down to: steps of orders, each with its ways to run."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, NamedTuple

from instances.errors import InputError, quote, suggest
from instances.formats.books.headings import Headed, is_length
from instances.formats.books.lengths import Lengths
from instances.formats.books.vocabulary import PRIORITIES
from instances.formats.tables.cells import as_key, as_name, is_dash, is_number
from instances.formats.tables.layout import TRAIT
from instances.formats.tables.odd_rows import drop_headings, drop_totals, take_units
from instances.formats.tables.table import Findings, Row, Table
from instances.formats.typed_times import SIGNED
from instances.model.dates import narrowed
from instances.model.values import Number, quantity

TIMES = ("release", "due", "deadline")
_DAY_NUMBERS = (42_000, 55_000)


class Way(NamedTuple):
    """Lengths are in minutes. `work` includes the setup."""

    machine: str | None
    work: Fraction
    setup: Fraction = Fraction()
    held: Mapping[str, Number] = {}
    """Tools and trades."""
    cost: Number = 0


class Source(NamedTuple):
    """A value, and the row that it is from."""

    value: Any
    table: Table
    row: Row


@dataclass
class Step:
    """One task. An order's steps follow each other by `number`."""

    name: str
    order: str
    number: Fraction
    ways: list[Way]
    table: Table
    row: Row
    fields: dict[str, Source] = field(default_factory=dict)
    """Times, in minutes or as typed dates; `value`, `late_cost` and `after`; and traits."""


class Book(NamedTuple):
    """What the readers of its sheets share."""

    findings: Findings
    lengths: Lengths
    resource: Callable[[Any, str], str]
    """Is told a cell and the role of the resource that it names, and gives the one spelling of that name."""
    assumed: list[str]


class Rows:
    """A sheet of jobs or orders, less the rows that are none. `task` is the column that they go by."""

    def __init__(self, sheet: Headed, book: Book) -> None:
        self.table = table = sheet.table(book.findings)
        self._book, self.headings = book, {column.field: column.heading for column in sheet.columns}
        self.units = {column.field: column.unit for column in sheet.columns} | take_units(table)
        quiet = book.lengths.numbers.quiet()
        drop_totals(table, lambda cell: Fraction(abs(quiet.read(cell))) if is_number(cell) else None)
        drop_headings(table)
        for row in table.rows:
            for key in [key for key, cell in row.cells.items() if is_dash(cell)]:
                del row.cells[key]
        for column in filter(table.drop_midnights, SIGNED):
            book.assumed.append(
                f"All dates under {quote(self.headings[column])} are at 0:00, so they are days."
            )
        self._ranks = self._numbers("rank")
        if self._numbers("priority"):
            heading = self.headings["priority"]
            flag = f'--column "{heading}='
            remedy = f'Say {flag}rank" if 1 comes first, or {flag}weight" if more counts more'
            table.note(
                table.rows[0], "priority", InputError("a priority in numbers can run either way", remedy)
            )
            book.findings.raise_any()
        if "priority" in table.columns:
            book.assumed.append("Priorities weigh 1 if low, 2 if normal or empty, 4 if high and 8 if urgent.")
        if self._ranks:
            first, last = min(self._ranks), max(self._ranks)
            book.assumed.append(f"Rank {first} weighs {last + 1 - first}, and rank {last} or none weighs 1.")

    def named(self) -> Iterable[tuple[str, Row]]:
        """A row without a name belongs to the one above."""
        name = None
        for row in filter(lambda row: row.cells, self.table.rows):
            if (name := as_name(row.cells["task"]) if "task" in row.cells else name) is None:
                self.table.note(row, "task", InputError("the first row has no name", "Name the job"))
            else:
                yield name, row

    def minutes(self, row: Row, column: str, is_work: bool = True) -> Fraction:
        try:
            unit = self.table.unit_of(row, column, self.units[column])
            return self._book.lengths.minutes(row.cells[column], unit, is_work)
        except InputError as error:
            raise InputError(error.problem, error.remedy, column) from None

    def number(self, row: Row, column: str) -> Number:
        try:
            return quantity(self._book.lengths.numbers.read(row.cells[column]), column)
        except InputError as error:
            raise InputError(error.problem, error.remedy, column) from None

    def fields(self, row: Row) -> dict[str, Source]:
        """What a row says of its job, rather than of a way to run it."""
        found: dict[str, Any] = {}
        for key, cell in row.cells.items():
            if key.startswith(TRAIT):
                found[key] = _as_text(cell)
            elif key in TIMES:
                found[key] = self._time(row, key) if is_length(cell) else cell
            elif key == "priority":
                if as_key(cell) not in PRIORITIES:
                    raise InputError(
                        f"{quote(cell)} is no priority",
                        suggest(cell, ("low", "normal", "high", "urgent")),
                        key,
                    )
                found["value"] = PRIORITIES[as_key(cell)]
            elif key == "rank":
                found["value"] = max(self._ranks, default=0) + 1 - self.number(row, key)
            elif key in ("weight", "late_cost", "late_fee", "early_cost"):
                found["value" if key == "weight" else key] = self.number(row, key)
            elif key == "after":
                found[key] = as_name(cell)
            if key in ("tool", "order"):
                found[TRAIT + self.headings[key]] = _as_text(cell)
        return {key: Source(value, self.table, row) for key, value in found.items()}

    def _time(self, row: Row, key: str) -> Fraction:
        if is_number(row.cells[key]) and (number := self._book.lengths.numbers.read(row.cells[key])) < 0:
            return -self._time(row._replace(cells={key: -number}), key)
        if is_number(row.cells[key]) and _DAY_NUMBERS[0] < self.number(row, key) < _DAY_NUMBERS[1]:
            trouble = "this is read as a time from the start, but looks like a date that has lost its format"
            self.table.doubt(row, key, InputError(trouble, "Format a date as one"))
        return self.minutes(row, key, is_work=False)

    def _numbers(self, column: str) -> list[Any]:
        read = self._book.lengths.numbers.quiet().read
        return [read(cell) for row in self.table.rows if is_number(cell := row.cells.get(column))]


def _as_text(cell: Any) -> str:
    text = f"{cell:.12g}" if isinstance(cell, float) and not cell.is_integer() else as_name(cell)
    return narrowed(text).removesuffix(" 00:00:00") or text
