"""A sheet as rows under a header, and the errors found in them, each with its sheet, row and column."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from difflib import get_close_matches
from typing import Any, NamedTuple

from instances.errors import InputError, InputErrors, listing, quote, warn
from instances.tables.cells import as_key, as_name, tidy
from instances.tables.sheets import Sheet

_MOST_ERRORS = 20
_ROWS_SEARCHED = 100


class Row(NamedTuple):
    number: int
    cells: dict[str, Any]
    """By the name that the column stands for. Empty cells are left out."""


class Table:
    """`columns` maps each header that may occur to what it stands for; exact spellings are tried first."""

    def __init__(
        self, sheet: Sheet, columns: Mapping[str, str], needed: Sequence[str], errors: list[InputError]
    ) -> None:
        self.sheet, self._errors = sheet, errors
        if (top := header_row(sheet, needed)) is None:
            raise self._no_header(needed)
        by_key = {as_key(header): meaning for header, meaning in reversed(list(columns.items()))}
        self._position: dict[str, int] = {}
        self._headers = [tidy(cell) for cell in sheet.rows[top]]
        self.unknown: dict[int, str] = {}
        for position, header in enumerate(self._headers):
            if header is None:
                continue
            if (meaning := columns.get(as_name(header)) or by_key.get(as_key(header))) is None:
                self.unknown[position] = as_name(header)
            elif self._position.setdefault(meaning, position) != position:
                self._add(top + 1, position, "this column is there twice", "Keep one of them")
        self._top = top
        self._absent = {key: meaning for key, meaning in by_key.items() if meaning not in self._position}
        self.rows = list(self._rows(top))

    def judge_unknown_columns(self, what: str) -> None:
        """An error for each that looks like a missing one, and one warning for the rest."""
        ignored = []
        for position, header in self.unknown.items():
            key = as_key(header)
            close = get_close_matches(key, self._absent, 1, 0.75) or [
                word for word in key.split() if word in self._absent
            ]
            if close:
                remedy = f"Name it {quote(close[0])}, or something less alike if it is to be ignored"
                self._add(self._top + 1, position, f"this is not {what}", remedy)
            else:
                ignored.append(header)
        if ignored:
            where = f"{self.sheet.file}: {self._sheet_name()}"
            warn(f"{where}these columns are not {what}, and are ignored: {listing(ignored)}")

    @contextmanager
    def cell(self, row: Row, column: str | None = None) -> Iterator[None]:
        """Note an input error raised inside, at this column or at the one that the error names."""
        try:
            yield
        except InputErrors:
            raise
        except InputError as error:
            self.note(row, column, error)

    def note(self, row: Row, column: str | None, error: InputError) -> None:
        """Note an error, and give up if there are many."""
        self._add(row.number, self._position.get(column or error.place), error.problem, error.remedy)

    def _add(self, row: int, position: int | None, problem: str, remedy: str) -> None:
        place = f"{self._sheet_name()}row {row}"
        if position is not None:
            header = self._headers[position] if position < len(self._headers) else None
            place += f", column {column_letters(position)}" + (
                f" ({quote(as_name(header))[1:-1]})" if header else ""
            )
        self._errors.append(InputError(problem, remedy, place, self.sheet.file))
        if len(self._errors) >= _MOST_ERRORS:
            raise InputErrors(self._errors, more=True)

    def _sheet_name(self) -> str:
        return f"sheet {quote(self.sheet.name)}, " if self.sheet.name else ""

    def _rows(self, top: int) -> Iterator[Row]:
        for number, raw in enumerate(self.sheet.rows[top + 1 :], top + 1 + self.sheet.first_row):
            cells = [tidy(cell) for cell in raw]
            if cells == self._headers:  # A header repeated on a printed page.
                continue
            if self.sheet.delimiter and any(cell is not None for cell in cells[len(self._headers) :]):
                remedy = f"Put quotes around any cell that holds {self.sheet.delimiter!r}"
                self._add(number, len(self._headers), "this row is longer than the header", remedy)
            elif found := {
                name: cells[at]
                for name, at in self._position.items()
                if at < len(cells) and cells[at] is not None
            }:
                yield Row(number, found)

    def _no_header(self, needed: Sequence[str]) -> InputError:
        """An error that names what the likeliest row lacks."""
        rows = [{as_key(cell) for cell in row} for row in self.sheet.rows[:_ROWS_SEARCHED]]
        best = max(range(len(rows)), key=lambda number: len(rows[number].intersection(needed)), default=0)
        missing = [name for name in needed if not rows or name not in rows[best]]
        remedy = f"The header needs the columns {listing(needed)}"
        return InputError(
            f"there is no column {listing(missing)}",
            remedy,
            f"{self._sheet_name()}row {best + 1}",
            self.sheet.file,
        )


def header_row(sheet: Sheet, needed: Sequence[str]) -> int | None:
    """The first row that has all of these headers; a title may stand above it."""
    rows = enumerate(sheet.rows[:_ROWS_SEARCHED])
    return next((number for number, row in rows if {as_key(cell) for cell in row}.issuperset(needed)), None)


def column_letters(position: int) -> str:
    """A, B, ..., Z, AA, as a spreadsheet shows them."""
    return (column_letters(position // 26 - 1) if position >= 26 else "") + chr(65 + position % 26)
