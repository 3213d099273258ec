"""What each column of a sheet is, by its heading."""

import re
from collections.abc import Iterator, Mapping, Sequence
from datetime import time, timedelta
from typing import Any, NamedTuple

from instances.errors import InputError, quote, suggest
from instances.formats.books.vocabulary import IF_NUMBERS, JOB_HEADINGS, LENGTH_FIELDS, STAFF_HEADINGS
from instances.formats.tables.cells import as_key, as_name, is_dash, is_number, trimmed
from instances.formats.tables.layout import TRAIT
from instances.formats.tables.sheets import Sheet
from instances.formats.tables.table import Findings, Table
from instances.model.dates import UNIT_MINUTES, minutes_long, narrowed

Vocabulary = Mapping[str, Sequence[str]]
_ROWS_SEARCHED, _ROWS_SAMPLED = 30, 500
_BRACKETS = re.compile(r"[(\[]\s*(?:in )?([^()\[\]]*?)\.?\s*[)\]]")
_PER = re.compile(r"(?:\bper |/ ?)([a-z]+)$")
_MONEY = re.compile(r"cost|price|wage|pay|penalty|[€$£]|eur|usd")
_PER_PIECE = re.compile(r"^([a-z]+) ?(?:/|per) ?(?:pc|pcs|piece|unit|part)$")
ASKED_FOR = (*JOB_HEADINGS, *STAFF_HEADINGS, "route", "times")


class Column(NamedTuple):
    heading: str
    field: str
    """Empty if it is not recognised."""
    unit: str
    cells: Sequence[Any]
    """Some that are not empty."""

    @property
    def has_lengths(self) -> bool:
        """Whether most of its cells could be lengths of time."""
        return 2 * sum(map(is_length, self.cells)) >= len(self.cells) > 0


class Headed(NamedTuple):
    """A sheet, and its columns in one vocabulary."""

    sheet: Sheet
    columns: list[Column]

    def has(self, *fields: str) -> bool:
        return any(column.field in fields for column in self.columns)

    def with_fields(self, fields: Mapping[str, str]) -> "Headed":
        """By their headings."""
        return self._replace(columns=[c._replace(field=fields.get(c.heading, c.field)) for c in self.columns])

    def table(self, findings: Findings) -> Table:
        """Columns without a field are traits."""
        meanings = {c.heading: c.field or TRAIT + c.heading for c in self.columns}
        meanings |= {heading: f"ignore {heading}" for heading in meanings if meanings[heading] == "ignore"}
        return Table(self.sheet, meanings, list(map(as_key, meanings)), findings)


def is_length(cell: Any) -> bool:
    return is_number(cell) or isinstance(cell, time | timedelta) or minutes_long(cell) is not None


def unit_in(text: str) -> str:
    """The last word of it that is a unit of time. A single letter must be in brackets."""
    words = re.findall(r"[(\[]\w[)\]]|\w\w+", narrowed(as_key(text)))
    return next((word for word in (w.strip("()[]") for w in reversed(words)) if word in UNIT_MINUTES), "")


def headed(sheet: Sheet, vocabulary: Vocabulary, asked: Mapping[str, str]) -> Headed:
    """The header is the row that has most of the vocabulary. `asked` is by the key of a heading."""

    def merit(number: int) -> tuple[int, int]:
        cells = [cell for cell in map(trimmed, sheet.rows[number]) if cell is not None]
        known = {_meaning(as_name(c), vocabulary, asked)[0] for c in cells[:200] if isinstance(c, str)} - {""}
        return len(known) * (len(cells) > 1 or len(sheet.rows[number]) == 1), len(cells) * bool(known)

    if not sheet.rows:
        return Headed(sheet, [])
    top = max(range(min(len(sheet.rows), _ROWS_SEARCHED)), key=merit)
    body, ranked = sheet.rows[top + 1 : top + 1 + _ROWS_SAMPLED], []
    for position, cell in enumerate(map(trimmed, sheet.rows[top])):
        if cell is not None:
            found = (trimmed(row[position]) for row in body if position < len(row))
            cells = [each for each in found if each is not None and not is_dash(each)]
            field, unit, rank = _meaning(as_name(cell), vocabulary, asked)
            column = Column(as_name(cell), field, unit, cells)
            if rank >= 0 and vocabulary is JOB_HEADINGS:
                field = IF_NUMBERS.get(as_key(cell), field) if column.has_lengths else field * (field != "op")
            ranked.append((rank, column._replace(field=field)))
    winners = {column.field: column for _, column in sorted(ranked, key=lambda pair: -pair[0])}
    return Headed(
        sheet,
        [
            c if winners[c.field] is c or c.field in ("note", "ignore") else c._replace(field="")
            for _, c in ranked
        ],
    )


def asked_columns(pairs: Mapping[str, str], sheets: Sequence[Sheet]) -> dict[str, str]:
    """What `--column` says, checked, by the key of each heading or sheet."""
    texts = {
        as_name(c)
        for s in sheets
        for row in s.rows[:_ROWS_SEARCHED]
        for c in map(trimmed, row)
        if c is not None
    }
    known = {as_key(text): text for text in (*texts, *(sheet.name for sheet in sheets))}
    for heading, field in pairs.items():
        if as_key(heading) not in known:
            raise InputError(
                f"there is no heading {quote(heading)}", suggest(heading, known.values()), "--column"
            )
        if not _meaning(field, dict.fromkeys(ASKED_FOR, ()) | JOB_HEADINGS, {"": ""})[0]:
            raise InputError(f"{quote(field)} is no field", suggest(field, ASKED_FOR), "--column")
    return {as_key(heading): field for heading, field in pairs.items()}


def _meaning(heading: str, vocabulary: Vocabulary, asked: Mapping[str, str]) -> tuple[str, str, int]:
    """The field, the unit, and the heading's rank among the field's: below 0 if the user named the field."""
    if (key := as_key(heading)) in asked:
        field, unit, _ = _meaning(asked[key], vocabulary, {"": ""})
        return field or "ignore" * (as_key(asked[key]) == "ignore"), unit or unit_in(heading), -1
    for name, unit in _readings(narrowed(key)):
        for field, headings in vocabulary.items():
            if name in headings or ("" in asked and name == as_key(field)):
                return field, unit * (field in LENGTH_FIELDS), headings.index(name) if name in headings else 0
    return "", unit_in(heading), 0


def _readings(key: str) -> Iterator[tuple[str, str]]:
    """The heading without its unit, and the unit, in each way that it could have one."""
    inside = match[1] if (match := _BRACKETS.search(key)) else ""
    bare = " ".join(
        re.sub(r"[.:*?]", " ", _BRACKETS.sub(" ", key)).replace("#", " no").replace("\\", "/").split()
    )
    bare = bare.replace(" / ", "/")
    if (match := _PER_PIECE.match(inside or bare)) and match[1] in UNIT_MINUTES:
        yield "cycle time", match[1]
    elif (match := _PER.search(inside or bare)) and match[1] in UNIT_MINUTES:
        yield "" if _MONEY.search(key) else "rate", match[1]
    else:
        *first, last = bare.split() or [""]
        yield bare, inside or last * (last in UNIT_MINUTES)
        if last in UNIT_MINUTES:
            yield " ".join(first).removesuffix(" in"), last
