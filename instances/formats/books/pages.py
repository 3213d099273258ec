"""A sheet as columns under its header, each with what its cells look like."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from datetime import date, time, timedelta
from functools import cached_property, lru_cache
from typing import Any

from instances.errors import quote
from instances.formats.books.meanings import Meaning, Role
from instances.formats.sheets.cells import as_key, as_name, is_dash, is_flag, is_number, is_tick, trimmed
from instances.formats.sheets.sheet_files import Broken, Sheet
from instances.formats.sheets.table import column_letters
from instances.model.dates import minute_of_day, minutes_long, narrowed, spelt_date

_ROWS_SEARCHED, _CELLS_SAMPLED = 30, 200
_APART = re.compile(r"\s*(?:[,;|\n]|\bor\b)\s*")
_PERCENT = re.compile(r"[\d.,]+ ?%")
_PROJECT_LENGTH = re.compile(r"(?<=[\d ])e(?=(?:d|days?|w|wks?|weeks?|h|hrs?|hours?|m|mins?)\b)|\?$")
_NONE = frozenset(("na", "n/a", "none", "null", "nil", "nan", "--", "keine"))


@dataclass(eq=False)
class Column:
    heading: str
    position: int
    cells: list[Any]
    """One for each row under the header; None where it is empty or a dash."""
    dashes: set[str]
    """Those that it has for empty cells."""
    meaning: Meaning = field(default_factory=Meaning)
    is_told: bool = False
    """Whether its meaning is the user's."""
    rank: int = 0
    """Among the headings of its field. Of two columns, the lower has the field."""

    @property
    def field(self) -> str:
        return self.meaning.field

    @cached_property
    def filled(self) -> list[Any]:
        return [cell for cell in self.cells if cell is not None]

    @cached_property
    def distinct(self) -> list[Any]:
        return list(dict.fromkeys(self.filled))

    @cached_property
    def values(self) -> set[str]:
        return set(map(name_key, self.distinct))

    @cached_property
    def entries(self) -> set[str]:
        """Its values, and the parts of those that are lists."""
        return {
            part.strip() for value in self.values for entry in names_in(value) for part in entry.split("/")
        }

    @property
    def is_unique(self) -> bool:
        return len(self.values) == len(self.filled) > 0

    @cached_property
    def kind(self) -> str:
        """What most cells are: number, length, clock, date or text; or empty."""
        sample = [cell for cell in self.distinct[:_CELLS_SAMPLED] if not is_none(cell)]
        kinds = Counter(kind_of(cell) for cell in sample if not isinstance(cell, Broken))
        if not kinds:
            return "empty"
        timed = [kind for kind in ("number", "length", "clock") if kinds[kind]]
        if 2 * sum(kinds[kind] for kind in timed) >= kinds.total():
            return max(timed, key=kinds.__getitem__)
        return "date" if kinds["date"] >= kinds["text"] else "text"

    @property
    def has_lengths(self) -> bool:
        return self.kind in ("number", "length", "clock")

    @cached_property
    def has_flags(self) -> bool:
        return bool(self.filled) and all(is_flag(cell) or is_tick(cell) for cell in self.distinct[:20])

    def share_in(self, values: Collection[str]) -> float:
        """How many of its names are among these, from 0 to 1."""
        whole = sum(value in values for value in self.values) / max(len(self.values), 1)
        if whole == 1 or self.kind != "text":
            return whole
        return max(whole, sum(entry in values for entry in self.entries) / max(len(self.entries), 1))


@dataclass(eq=False)
class Page:
    """`top` is the position of the header in the sheet's rows."""

    sheet: Sheet
    top: int
    columns: list[Column]
    role: Role = field(default_factory=Role)
    is_told: bool = False

    @property
    def name(self) -> str:
        return self.sheet.name

    @property
    def place(self) -> str:
        return f"sheet {quote(self.name)}" if self.name else ""

    def place_of(self, column: Column) -> str:
        own = f"column {column_letters(column.position)} ({quote(column.heading)[1:-1]})"
        return ", ".join(filter(None, (self.place, own)))

    def get(self, *fields: str) -> Column | None:
        """The best column of the first of these fields that it has."""
        for name in fields:
            if found := self.all(name):
                return min(found, key=lambda column: (not column.is_told, column.rank))
        return None

    def all(self, *fields: str) -> list[Column]:
        return [column for column in self.columns if column.field in fields]

    def has(self, *fields: str) -> bool:
        return any(column.field in fields for column in self.columns)


def page_of(sheet: Sheet, field_of: Callable[[str], str]) -> Page:
    """The header is the row that has most fields. `field_of` gives that of a heading, if it has one."""
    rows = [
        [cell for cell in map(trimmed, row[:200]) if cell is not None] for row in sheet.rows[:_ROWS_SEARCHED]
    ]
    widest = max(map(len, rows), default=0)

    def merit(number: int) -> tuple[int, int]:
        cells = rows[number]
        texts = [cell for cell in cells if kind_of(cell) == "text"]
        is_title = len(cells) == 1 and widest > 1
        fields = set() if is_title else {field_of(as_name(cell)) for cell in texts} - {""}
        return len(fields), len(cells) if fields else len(texts)

    top = max(range(len(rows)), key=merit, default=0)
    first = next((number for number in range(top) if _is_header_too(rows[number], rows[top])), top)
    top = first if merit(top)[0] <= 1 else top
    if top + 2 < len(rows) and _is_second_header(merit(top), merit(top + 1), rows[top + 1]):
        top += 1
    if rows and merit(top)[0] == 0 and any(kind_of(cell) == "date" for cell in rows[top]):
        top = next(number for number, row in enumerate(rows) if "date" in map(kind_of, row)) - 1
    return Page(sheet, top, list(_columns(sheet, top)))


def kind_of(cell: Any) -> str:
    if is_number(cell) or (isinstance(cell, str) and _PERCENT.fullmatch(cell)):
        return "number"
    if isinstance(cell, time) or (isinstance(cell, str) and ":" in cell and minute_of_day(cell) is not None):
        return "clock"
    if isinstance(cell, timedelta) or minutes_long(plain_length(cell)) is not None:
        return "length"
    if isinstance(cell, date) or (isinstance(cell, str) and re.search(r"\d", cell) and spelt_date(cell)):
        return "date"
    return "clock" if minute_of_day(cell) is not None else "text"


def plain_length(cell: Any) -> Any:
    """Without what project tools add to a length: "?" for an estimate, and the e of "4 edays"."""
    return _PROJECT_LENGTH.sub("", cell.lower()) if isinstance(cell, str) else cell


def is_elapsed(cell: Any) -> bool:
    """Whether it is a length such as "4 edays", which runs on through nights and weekends."""
    return isinstance(cell, str) and plain_length(cell) != cell.lower().removesuffix("?")


def is_none(cell: Any) -> bool:
    """As people and databases write for nothing."""
    return isinstance(cell, str) and cell.lower() in _NONE


@lru_cache(maxsize=2**16, typed=True)
def name_key(cell: Any) -> str:
    """The same for all spellings of one name; 0010 is 10."""
    key = as_key(narrowed(cell) if isinstance(cell, str) else cell)
    return key.lstrip("0") or "0" if key.isdigit() else key


def names_in(cell: Any) -> list[str]:
    """Of a list such as "P1, P2 or P3"."""
    return [name for name in _APART.split(as_name(cell)) if name]


def _is_header_too(above: list[Any], row: list[Any]) -> bool:
    """A cell such as Press may look like a heading, in a row under a header that has no known word."""
    return len(above) >= max(len(row) - 1, 2) and all(kind_of(cell) == "text" for cell in above)


def _is_second_header(first: tuple[int, int], second: tuple[int, int], cells: list[Any]) -> bool:
    """Primavera puts the names of its database above the headings that people read."""
    is_text = all(kind_of(cell) == "text" for cell in cells)
    return is_text and second[1] == first[1] and second[0] >= max(2, first[0] - 1, first[1] / 2)


def _columns(sheet: Sheet, top: int) -> Iterator[Column]:
    """A column left of all headings, as under the empty corner of a matrix, is named by its letter."""
    body = sheet.rows[top + 1 :]
    header = list(map(trimmed, sheet.rows[top])) if top >= 0 else []
    if top < 0 or (all(cell is None or kind_of(cell) == "text" for cell in header[:1]) and not any(header)):
        header = [None] * max(map(len, body), default=0)
    first = next((position for position, cell in enumerate(header) if cell is not None), None)
    seen = Counter[str]()
    for position, cell in enumerate(header):
        if cell is None and first is not None and position != first - 1:
            continue
        raw = [row[position] if position < len(row) else None for row in body]
        texts = {each: trimmed(each) for each in set(raw) if isinstance(each, str)}
        dashes = set(filter(is_dash, texts.values()))
        texts = {each: None if text == cell or text in dashes else text for each, text in texts.items()}
        cells = [texts[each] if isinstance(each, str) else each for each in raw]
        if cell is None and not any(each is not None for each in cells):
            continue
        heading = f"column {column_letters(position)}" if cell is None else as_name(cell)
        seen[as_key(heading)] += 1
        if seen[as_key(heading)] > 1:
            heading += f" ({column_letters(position)})"
        yield Column(heading, position, cells, dashes)
