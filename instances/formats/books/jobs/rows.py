"""A sheet's rows by the mapping, and cells that know their place."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Any, NamedTuple, NoReturn

from instances.errors import InputError, InputErrors, listing, quote
from instances.formats.books.jobs.lengths import Lengths
from instances.formats.books.meanings import JOB_SHEETS, REPEATABLE, WORDS, set_of
from instances.formats.books.pages import Column, Page, is_none, name_key
from instances.formats.sheets.cells import as_flag, as_key, as_name, is_number, is_tick
from instances.formats.sheets.odd_rows import drop_headings, drop_totals, take_units
from instances.formats.sheets.table import Findings, Row, Table
from instances.formats.sheets.typed_times import SIGNED
from instances.formats.tables.layout import TRAIT
from instances.formats.tables.settings_reader import Settings
from instances.model.dates import UNIT_MINUTES, narrowed
from instances.model.values import one_of, quantity

_CARRIED = set_of("tool order part step status firm load size material vessel margin wbs")
"""These have a meaning, and come out again in the schedule's table too."""
_NAMES = frozenset(("task", "order", "key", "who", "after", "before", "part", "material"))
"""Under these, NA may be a name."""
_LARGEST_SHARE = {"percent": 1, "efficiency": 3}
"""A column whose numbers go no higher has shares of 1, as a spreadsheet holds 85%."""


class Refused(Exception):
    """A cell cannot be used, and that has been noted. What needed it is passed over."""


@dataclass
class Book:
    """What the readers of its sheets share. `notes` are sentences for the user."""

    findings: Findings
    lengths: Lengths
    settings: Settings
    words: Mapping[str, str]
    notes: list[str] = field(default_factory=list)

    def choice(self, setting: str, *choices: str) -> str:
        """The first of them if the setting is not given."""
        with self.settings.at(setting):
            one_of(
                word := as_key(self.settings.cells.get(setting, choices[0])).replace(" ", "_"),
                choices,
                setting,
            )
            return word
        return choices[0]

    def note(self, sentence: str) -> None:
        if sentence not in self.notes:
            self.notes.append(sentence)


class Cell(NamedTuple):
    """Each way to read it notes an error in its place, and raises `Refused`."""

    value: Any
    rows: "Rows"
    row: Row
    key: str

    @property
    def name(self) -> str:
        return as_name(self.value)

    @property
    def heading(self) -> str:
        return self.rows.columns[self.key].heading

    @property
    def detail(self) -> str:
        return self.rows.details.get(self.key, "")

    def text(self) -> str:
        """As a trait."""
        return _as_text(self.value)

    def number(self, is_signed: bool = False) -> int | Decimal:
        if type(self.value) is float and self.value.is_integer() and 0 <= self.value < 1e15:
            return int(self.value)
        with self:
            number = self.rows.book.lengths.numbers.read(self.value)
            if is_signed and is_number(number) and number < 0:
                return -quantity(-number, "")
            return quantity(number, "")

    def share(self, field: str) -> Fraction:
        """Of 85%, 85 or 0.85."""
        if isinstance(self.value, str) and self.value.endswith("%"):
            return Fraction(self._replace(value=self.value[:-1].strip()).number()) / 100
        return Fraction(self.number()) / (1 if self.rows.largest[self.key] <= _LARGEST_SHARE[field] else 100)

    def minutes(self, is_work: bool = True) -> Fraction:
        rows, key = self.rows, (self.key, self.value, is_work)
        if (found := rows.lengths.get(key)) is not None:
            return found
        with self:
            unit = self.detail.partition("per ")[0].removesuffix("working").strip()
            if "unit" in self.row.cells and not unit:
                unit = as_key(self.row.cells["unit"])
            unit = self.rows.table.unit_of(self.row, self.key, unit)
            found = rows.book.lengths.minutes(self.value, unit, is_work)
        if type(self.value) is not bool and self.key in rows.in_one_unit:
            rows.lengths[key] = found
        return found

    def flag(self) -> bool:
        with self:
            return is_tick(self.value) or as_flag(self.value)

    def word(self, field: str) -> str:
        """What the mapping says that it means."""
        if (meaning := self.rows.book.words.get(name_key(self.value), "")) not in WORDS[field]:
            remedy = f'Say which of {listing(WORDS[field])}, as in --column "{self.name}={WORDS[field][0]}"'
            self.refuse(f"it is not known what {quote(self.name)} means here", remedy)
        return meaning

    def refuse(self, problem: str, remedy: str) -> NoReturn:
        self.rows.refuse(self.row, self.key, problem, remedy)

    def doubt(self, problem: str, remedy: str) -> None:
        self.rows.doubt(self.row, self.key, problem, remedy)

    def __enter__(self) -> None:
        self.rows.doubts_before.append(len(self.rows.book.findings.doubts))

    def __exit__(self, kind: object, error: object, trace: object) -> None:
        """Give what went wrong inside, or was doubted, this place."""
        if (first := self.rows.doubts_before.pop()) < len(self.rows.book.findings.doubts):
            self.rows.table.place_doubts(first, self.row, self.key)
        if isinstance(error, InputError) and not isinstance(error, InputErrors):
            self.refuse(error.problem, error.remedy)


Record = dict[str, Cell]
"""All that is said of one job, by field. It may come from several sheets."""


def passing_over() -> suppress:
    """Go on after a cell is refused, so that one message has the book's other errors too."""
    return suppress(Refused)


class Rows:
    """A sheet less the rows that are none. The column that names its jobs or orders is `task`."""

    def __init__(self, page: Page, book: Book) -> None:
        self.page, self.book, self.doubts_before = page, book, list[int]()
        self.columns = {_key_of(page, column): column for column in page.columns}
        self.fields = {column.field for column in page.columns}
        self.details = {key: column.meaning.detail for key, column in self.columns.items()}
        self.lengths: dict[tuple[str, Any, bool], Fraction] = {}
        self._said: set[tuple[int, str, str]] = set()
        self.table = table = _table(page, self.columns, book.findings)
        if page.role.name in JOB_SHEETS and table.rows and "key" not in table.rows[0].cells:
            self.details |= take_units(table)
        if page.role.name in JOB_SHEETS and "task" in self.columns:
            quiet = book.lengths.numbers.quiet()
            drop_totals(table, lambda cell: Fraction(abs(quiet.read(cell))) if is_number(cell) else None)
            if not page.has("level", "wbs", "summary") and len(page.columns) > 1:
                drop_headings(table)
        names = {key for key in self.columns if key in _NAMES or key.startswith((TRAIT, "state "))}
        names |= {"from", "to"} if page.role.name == "changeovers" else set()
        for key, column in self.columns.items():
            texts = {*column.dashes, *(() if key in names else filter(is_none, column.distinct))}
            for row in (row for row in table.rows if row.cells.get(key) in texts) if texts else ():
                del row.cells[key]
        for key in filter(table.drop_midnights, SIGNED):
            book.note(f"All dates under {quote(self.columns[key].heading)} are at 0:00, so they are days.")

    @cached_property
    def in_one_unit(self) -> set[str]:
        """The columns in which a cell means the same in every row. Their `lengths` are remembered."""
        markup = self.table.sheet.markup
        formatted = {position for _, position in markup.units} if markup else ()
        is_by_row = "unit" in self.columns or self.page.role.name not in JOB_SHEETS
        return set() if is_by_row else {key for key, c in self.columns.items() if c.position not in formatted}

    @cached_property
    def largest(self) -> dict[str, Any]:
        """The largest plain number of each column that has shares or ranks."""
        read = self.book.lengths.numbers.quiet().read
        keys = self.columns.keys() & {*_LARGEST_SHARE, "rank"}
        with suppress(InputError):
            return {
                key: max(map(read, filter(is_number, self.columns[key].distinct)), default=0) for key in keys
            }
        return dict.fromkeys(keys, Decimal("Infinity"))

    def records(self, filled_down: str = "") -> Iterator[Record]:
        """A row without a cell under `filled_down` has that of the row above."""
        carried = [(key, TRAIT + self.columns[key].heading) for key in self.columns if key in _CARRIED]
        above = None
        for row in filter(lambda row: row.cells, self.table.rows):
            record = {key: Cell(value, self, row, key) for key, value in row.cells.items()}
            for key, trait in carried:
                if key in record:
                    record[trait] = record[key]
            if filled_down:
                if (above := record.get(filled_down, above)) is None:
                    self.table.note(row, filled_down, InputError("the first row has no name", "Give it one"))
                    continue
                if filled_down not in record:
                    record[filled_down] = above._replace(row=row)
            yield record

    def key_of(self, heading: str) -> str | None:
        return next(
            (key for key, column in self.columns.items() if as_key(column.heading) == as_key(heading)), None
        )

    def refuse(self, row: Row, key: str, problem: str, remedy: str) -> NoReturn:
        """Each error once, though a routing's row serves many orders."""
        if (row.number, key, problem) not in self._said:
            self._said.add((row.number, key, problem))
            self.table.note(row, key, InputError(problem, remedy))
        raise Refused

    def doubt(self, row: Row, key: str, problem: str, remedy: str) -> None:
        if (row.number, key, problem) not in self._said:
            self._said.add((row.number, key, problem))
            self.table.doubt(row, key, InputError(problem, remedy))


def repeated(record: Record, field: str) -> list[Cell]:
    """The cells of a field that several columns can have."""
    return [cell for key, cell in record.items() if key.startswith(field + " ")]


def bare_heading(cell: Cell) -> str:
    """Of a column that is named after a machine, without its unit."""
    match = re.fullmatch(r"(.*?)\s*[(\[]\s*(?:in )?(\w+)\.?\s*[)\]]", cell.heading)
    return match[1] if match and match[1] and match[2].lower() in UNIT_MINUTES else cell.heading


def _key_of(page: Page, column: Column) -> str:
    if column.field in ("note", "changeover"):
        return TRAIT + column.heading
    if column.field in REPEATABLE:
        return f"{column.field} {column.heading}"
    return "task" if column.field == "order" and not page.has("task") else column.field


def _table(page: Page, columns: Mapping[str, Column], findings: Findings) -> Table:
    sheet, width = page.sheet, max(column.position for column in page.columns) + 1
    header = list(sheet.rows[page.top]) if page.top >= 0 else []
    header += [None] * (width - len(header))
    for column in page.columns:
        if as_name(header[column.position]).strip() != column.heading:
            header[column.position] = column.heading
    rows = [*[()] * page.top, header, *sheet.rows[page.top + 1 :]]
    if page.top < 0:
        sheet = sheet._replace(first_row=sheet.first_row - 1, markup=None)
    return Table(
        sheet._replace(rows=rows), {c.heading: key for key, c in columns.items()}, _needed(page), findings
    )


def _needed(page: Page) -> list[str]:
    return [as_key(column.heading) for column in page.columns]


@lru_cache(maxsize=2**16, typed=True)
def _as_text(value: Any) -> str:
    text = f"{value:.12g}" if isinstance(value, float) and not value.is_integer() else as_name(value)
    return narrowed(text).removesuffix(" 00:00:00") or text
