"""A sheet as rows under a header, and the errors found in them, each with its sheet, row and column."""

from bisect import bisect
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from difflib import get_close_matches
from typing import Any, NamedTuple

from instances.errors import InputError, InputErrors, listing, quote, warn, warn_of
from instances.formats.sheets.cells import as_key, as_name, trimmed
from instances.formats.sheets.markup import HOURS_AND_MINUTES, Markup
from instances.formats.sheets.sheet_files import Broken, Sheet
from instances.model.dates import UNIT_MINUTES, minutes_long, time_shown, without_time

_MOST_ERRORS = 20
_ROWS_SEARCHED = 100
_RECALCULATE = "Correct the formula, or open the workbook in a spreadsheet and save it again"


class Row(NamedTuple):
    number: int
    cells: dict[str, Any]
    """By the name that the column stands for. Empty cells are left out."""


class Findings(NamedTuple):
    """What is wrong, and what is doubtful, in all the tables of one plan."""

    errors: list[InputError]
    doubts: list[InputError]

    def raise_any(self) -> None:
        if self.errors:
            raise InputErrors(self.errors)


class Table:
    """`columns` maps each header that may occur to what it stands for; exact spellings are tried first."""

    def __init__(
        self, sheet: Sheet, columns: Mapping[str, str], needed: Sequence[str], findings: Findings
    ) -> None:
        self.sheet, self._markup = sheet, sheet.markup or Markup()
        self._errors, self._doubts = findings
        self._broken: set[tuple[int, int]] = set()
        """Cells without a value, of which no more needs saying."""
        if (top := header_row(sheet, needed)) is None:
            raise self._no_header(needed)
        by_key = {as_key(header): meaning for header, meaning in reversed(list(columns.items()))}
        self._position: dict[str, int] = {}
        self._headers = [trimmed(cell) for cell in sheet.rows[top]]
        self.unknown: dict[int, str] = {}
        for position, header in enumerate(self._headers):
            if header is None:
                continue
            if isinstance(header, Broken):
                self._add(top + 1, position, f"this header is {header.content}", _RECALCULATE)
            elif (meaning := columns.get(as_name(header)) or by_key.get(as_key(header))) is None:
                self.unknown[position] = as_name(header)
            elif self._position.setdefault(meaning, position) != position:
                self._add(top + 1, position, "this column is there twice", "Keep one of them")
        self._top, self.columns = top, set(self._position)
        self._absent = {key: meaning for key, meaning in by_key.items() if meaning not in self._position}
        self.rows = list(self._rows(top))
        self._spread_merged_cells()
        self._judge_markup()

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
        """Note an input error or a doubt that arises inside, at this column or at the one that it names."""
        doubts = len(self._doubts)
        try:
            yield
        except InputErrors:
            raise
        except InputError as error:
            self.note(row, column, error)
        self.place_doubts(doubts, row, column)

    def place_doubts(self, first: int, row: Row, column: str | None) -> None:
        """Give this place to each doubt from number `first` on that has none yet."""
        self._doubts[first:] = [
            doubt if doubt.file else self.placed(row, column, doubt) for doubt in self._doubts[first:]
        ]

    def placed(self, row: Row, column: str | None, error: InputError) -> InputError:
        """The error, at this column or at the one that it names."""
        place = self._place(row.number, self._position.get(column or error.place))
        return InputError(error.problem, error.remedy, place, self.sheet.file)

    def doubt(self, row: Row, column: str | None, doubt: InputError) -> None:
        """Note something to warn of."""
        self._doubts.append(self.placed(row, column, doubt))

    def note(self, row: Row, column: str | None, error: InputError) -> None:
        """Note an error, and give up if there are many."""
        self._add(row.number, self._position.get(column or error.place), error.problem, error.remedy)

    def unit_of(self, row: Row, column: str, stated: str) -> str:
        """The unit of time that a cell's format shows, or else `stated`. A doubtful one is refused."""
        cell = row.cells[column]
        shown = self._markup.units.get((row.number - 1, self._position[column]), "")
        if shown == HOURS_AND_MINUTES:
            if UNIT_MINUTES.get(stated, 60) <= 1 and (minutes_long(cell) or 0) >= 60:
                trouble = (
                    f"a spreadsheet holds this as hours and minutes, but its column is in {quote(stated)}"
                )
                raise InputError(trouble, "Write it as a number, or as 15m 30s or 15h 30m", column)
        elif shown and not isinstance(cell, str):
            return shown if shown in UNIT_MINUTES or not stated else stated
        elif UNIT_MINUTES.get(stated, 60) <= 1 and isinstance(cell, str) and cell.count(":") == 1:
            trouble = f"{quote(cell)} is read as minutes and seconds"
            self.doubt(row, column, InputError(trouble, "Write hours as 1h30"))
        return stated

    def drop_midnights(self, column: str) -> bool:
        """Databases export days with the time 0:00:00. If all dates here have it, they become days."""
        dated = [(row, time) for row in self.rows if (time := time_shown(row.cells.get(column))) is not None]
        if not dated or any(time for _, time in dated):
            return False
        for row, _ in dated:
            row.cells[column] = without_time(row.cells[column])
        return True

    def _add(self, row: int, position: int | None, problem: str, remedy: str) -> None:
        if (row, position) in self._broken:
            return
        self._errors.append(InputError(problem, remedy, self._place(row, position), self.sheet.file))
        if len(self._errors) >= _MOST_ERRORS:
            raise InputErrors(self._errors, more=True)

    def _place(self, row: int, position: int | None) -> str:
        place = f"{self._sheet_name()}row {row}"
        if position is None:
            return place
        header = self._headers[position] if position < len(self._headers) else None
        named = f" ({quote(as_name(header))[1:-1]})" if header and not isinstance(header, Broken) else ""
        return f"{place}, column {column_letters(position)}{named}"

    def _spread_merged_cells(self) -> None:
        """A merged cell counts for all that it covers, in the rows that have something else too."""
        numbers = [row.number for row in self.rows]
        for (top, left), (bottom, right) in self._markup.merged:
            source = self.sheet.rows[top] if self._top < top < len(self.sheet.rows) else ()
            if left >= len(source) or (cell := trimmed(source[left])) is None:
                continue
            names = [name for name, at in self._position.items() if left <= at <= right]
            for row in self.rows[bisect(numbers, top) : bisect(numbers, bottom + 1)] if names else ():
                if row.cells.keys() - names:
                    # A name that is stretched over the next columns is not their value too.
                    row.cells.update(
                        dict.fromkeys(names[: 1 if names[0] in ("task", "resource") else None], cell)
                    )

    def _judge_markup(self) -> None:
        markup, names = self._markup, {at: name for name, at in self._position.items()}
        for row in self.rows:
            if row.number - 1 in markup.hidden_rows:
                self.doubt(
                    row,
                    None,
                    InputError("this row is hidden, but counts", "Delete rows that should not count"),
                )
            for name, cell in (
                row.cells.items() if markup.stand_ins or Broken in map(type, row.cells.values()) else ()
            ):
                if isinstance(cell, Broken):
                    self.note(row, name, InputError(f"this cell has {cell.content}", _RECALCULATE))
                    self._broken.add((row.number, self._position[name]))
                elif (row.number - 1, self._position[name]) in markup.stand_ins:
                    trouble = "this formula is saved as 0, and may never have been calculated"
                    self.doubt(
                        row,
                        name,
                        InputError(trouble, "Recalculate the workbook in a spreadsheet, and save it"),
                    )
        for at in sorted(markup.hidden_columns & names.keys()):
            doubt = InputError("this column is hidden, but counts", "Delete columns that should not count")
            self.doubt(Row(self._top + 1, {}), names[at], doubt)

    def _sheet_name(self) -> str:
        return f"sheet {quote(self.sheet.name)}, " if self.sheet.name else ""

    def _rows(self, top: int) -> Iterator[Row]:
        width = max(map(len, self.sheet.rows), default=0)
        headless = [at for at in range(width) if at >= len(self._headers) or self._headers[at] is None][
            :_ROWS_SEARCHED
        ]
        for number, raw in enumerate(self.sheet.rows[top + 1 :], top + 1 + self.sheet.first_row):
            cells = [trimmed(cell) for cell in raw]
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
                for at in [at for at in headless if at < len(cells) and cells[at] is not None]:
                    trouble = f"this column has no header, so {quote(cells[at])} and all below it are ignored"
                    self._doubts.append(
                        InputError(trouble, "Give it a header", self._place(number, at), self.sheet.file)
                    )
                    headless.remove(at)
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


def choose_sheet(sheets: Sequence[Sheet], table: str, needed: Sequence[str]) -> Sheet | None:
    """The sheet of that name, or else the first with these headers; but a visible one before a hidden one."""
    named = [sheet for sheet in sheets if as_key(sheet.name) in (table, table.removesuffix("s"))]
    fitting = [sheet for sheet in sheets if needed and header_row(sheet, needed) is not None]
    if not named and not fitting:
        return None
    chosen = min((*named, *fitting), key=lambda sheet: sheet.hidden)
    remedy = f"Put all rows on one visible sheet named {quote(table)}, and delete the others"
    for sheet in (sheet for sheet in fitting if sheet is not chosen):
        trouble = f"this {'hidden ' * sheet.hidden}sheet is ignored: {quote(chosen.name)} is read instead"
        warn_of([InputError(trouble, remedy, f"sheet {quote(sheet.name)}", sheet.file)])
    if chosen.hidden:
        warn(f"{chosen.file}: sheet {quote(chosen.name)} is hidden, but is read for the {table}")
    return chosen


def header_row(sheet: Sheet, needed: Sequence[str]) -> int | None:
    """The first row that has all of these headers; a title may stand above it."""
    rows = enumerate(sheet.rows[:_ROWS_SEARCHED])
    return next((number for number, row in rows if {as_key(cell) for cell in row}.issuperset(needed)), None)


def headers_of(sheet: Sheet, needed: Sequence[str]) -> list[str]:
    """The texts in that row."""
    top = header_row(sheet, needed)
    return [] if top is None else [name for name in map(trimmed, sheet.rows[top]) if isinstance(name, str)]


def column_letters(position: int) -> str:
    """A, B, ..., Z, AA, as a spreadsheet shows them."""
    return (column_letters(position // 26 - 1) if position >= 26 else "") + chr(65 + position % 26)
