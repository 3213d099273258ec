"""Getting the cells out of a file as people save it, and putting them into one."""

import csv
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime, time
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple

from instances.errors import InputError, quote, warn
from instances.formats.files import FilePath, check_line_count, decode_text
from instances.formats.sheets.markup import Markup, markup_of
from instances.formats.sheets.workbook_size import check_workbook_size
from instances.limits import MAX_SHEET_CELLS, over_limit

Cells = Sequence[Sequence[Any]]

_DELIMITERS = ",;\t|"
_LINES_SNIFFED = 30
_HEADER_WORDS = frozenset(
    [
        "task",
        "duration",
        "resource",
        "kind",
        "capacity",
        "start",
        "mode",
        "setting",
        "horizon",
        "value",
        "trait",
    ]
)
_ERROR = re.compile(
    r"\s*(?:#(?:N/A|NV|N/D|(?:DIV/0|REF|VALUE|NUM|NULL|SPILL|CALC|BEZUG|WERT|ZAHL|VALEUR|NOMBRE|NUL)!"
    r"|(?:NAME|NOM)\?|#{3,})|Err:5\d\d)\s*$"
)
"""What spreadsheets write into a text file for a cell with an error, in English, German and French."""
_FORMULA = re.compile(rf"'*(?:[=+\-@]|{_ERROR.pattern})")
"""What a spreadsheet would take for a formula or an error, behind any apostrophes that already guard it."""
_SHEET_ROWS, _SHEET_COLUMNS, _CELL_LETTERS = 1_048_576, 16_384, 32_767


class Sheet(NamedTuple):
    rows: Cells
    file: str
    name: str = ""
    delimiter: str = ""
    first_row: int = 1
    """The number that the user knows `rows[0]` by."""
    hidden: bool = False
    markup: Markup | None = None


class Broken(NamedTuple):
    """A cell of a workbook that has no value, but this."""

    content: str


def is_workbook(data: bytes) -> bool:
    """Whether the bytes are .xlsx, .xlsb or .ods (zip), or .xls."""
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def read_sheets(data: bytes, path: FilePath, encoding: str | None) -> list[Sheet]:
    """Each sheet of a workbook, or the one table of a text file."""
    if is_workbook(data):
        return with_one_spelling(_workbook(data, str(path)))
    text = decode_text(data, path, encoding, guess=True)
    check_line_count(text)
    if max(map(text.count, _DELIMITERS)) > MAX_SHEET_CELLS:
        raise over_limit("this table", MAX_SHEET_CELLS, "cells")
    lines = io.StringIO(text, newline="").readlines()
    if lines and (declared := re.match(r'"?sep=(.)', lines[0], re.IGNORECASE)):
        delimiter, lines[0] = declared[1], "\n"
    else:
        delimiter = _sniff(lines[:_LINES_SNIFFED])
    rows = []
    try:
        for row in csv_rows(lines, delimiter, strict=True):
            rows.append(
                [_unguarded(cell) if cell.lstrip().startswith(("'", "#", "Err:")) else cell for cell in row]
            )
    except (csv.Error, ValueError) as error:
        place = f"row {len(rows) + 1}"
        raise InputError(f"this is not CSV ({error})", "Look for a stray quote", place, str(path)) from None
    sheets = [Sheet(rows, str(path), delimiter=delimiter)]
    return sheets if text.isascii() else with_one_spelling(sheets)


def csv_rows(lines: Sequence[str], delimiter: str, strict: bool = False) -> Iterator[list[str]]:
    """As `csv.reader`, but a cell may be of any length."""
    if (length := sum(map(len, lines))) > csv.field_size_limit():
        csv.field_size_limit(length)  # It is the whole process's, so it is only ever raised.
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def with_one_spelling(sheets: Sequence[Sheet]) -> list[Sheet]:
    """Unicode can write an accent in two ways, which look alike. Each text gets the way that it has first."""
    first: dict[str, str] = {}

    def spelt(cell: Any) -> Any:
        is_accented = isinstance(cell, str) and not cell.isascii()
        return first.setdefault(unicodedata.normalize("NFC", cell), cell) if is_accented else cell

    return [sheet._replace(rows=[list(map(spelt, row)) for row in sheet.rows]) for sheet in sheets]


def _unguarded(cell: str) -> str | Broken:
    if _ERROR.match(cell):
        return Broken(f"the error {cell.strip()}")
    return cell[1:] if cell[0] == "'" and _FORMULA.match(cell) else cell


def delimited_bytes(rows: Cells, path: FilePath) -> bytes:
    """CSV, or TSV if the path says so, with the byte-order mark by which Excel knows UTF-8."""
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t" if Path(path).suffix.lower() == ".tsv" else ",")
    writer.writerows([as_text(_unmistakable(cell)) for cell in row] for row in rows)
    return text.getvalue().encode("utf-8-sig")


def workbook_bytes(sheets: Mapping[str, Cells]) -> bytes:
    """An .xlsx file whose first rows are headers. Text is never taken for a formula, a number or a link."""
    import xlsxwriter

    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        bold, dated = book.add_format({"bold": True}), book.add_format({"num_format": "yyyy-mm-dd hh:mm"})
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            if len(rows) > _SHEET_ROWS or len(rows[0]) > _SHEET_COLUMNS:
                raise InputError(f"the sheet {name} is too large for a workbook", "Write .csv or .json")
            widths: Counter[int] = Counter()
            for number, row in enumerate(rows):
                for column, cell in enumerate(row):
                    if isinstance(cell, datetime):
                        sheet.write_datetime(number, column, cell, dated)
                    elif isinstance(cell, int | float | Decimal) and Decimal(
                        f"{float(cell):.15g}"
                    ) == Decimal(str(cell)):
                        sheet.write_number(number, column, float(cell))
                    elif cell is not None:
                        text = cell if isinstance(cell, str) else as_text(cell)
                        if len(text) > _CELL_LETTERS:
                            raise InputError(f"{quote(text)} is too long for a cell", "Write .csv or .json")
                        sheet.write_string(number, column, text, None if number else bold)
                    widths[column] = max(widths[column], min(len(str(cell)), 60))
            for column, width in widths.items():
                sheet.set_column(column, column, width + 2)
            sheet.freeze_panes(1, 1)
    return content.getvalue()


def _unmistakable(cell: Any) -> Any:
    """1.2 as 1.200 could be taken for 1200, so it gets one more zero."""
    is_doubtful = isinstance(cell, Decimal) and cell.as_tuple().exponent == -3 and 1 <= cell < 1000
    return Decimal(f"{cell}0") if is_doubtful else cell


def as_text(cell: Any) -> str:
    """For a delimited file. No spreadsheet takes it for a formula."""
    if isinstance(cell, str):
        return "'" + cell if _FORMULA.match(cell) else cell
    if isinstance(cell, datetime):
        return cell.isoformat(" ", "minutes")
    if isinstance(cell, Decimal):
        return format(cell, "f")
    return "" if cell is None else str(cell)


def _sniff(lines: Sequence[str]) -> str:
    """The delimiter that splits off the most header words, else the most lines, else the most evenly.

    `csv.Sniffer` is misled by titles and decimals.
    """

    def merit(delimiter: str) -> tuple[int, ...]:
        rows = [row for line in lines for row in csv_rows([line], delimiter) if len(row) > 1]
        words = ({cell.strip().strip("\"'").strip().lower() for cell in row} for row in rows)
        widths = Counter(map(len, rows))
        found = max((len(_HEADER_WORDS & each) for each in words), default=0)
        return found, len(rows), max(widths.values(), default=0), sum(map(len, rows))

    return max(_DELIMITERS, key=merit)


def _workbook(data: bytes, file: str) -> list[Sheet]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        if data.startswith(b"PK"):
            check_workbook_size(data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        markups = markup_of(data)
        sheets = [
            _sheet(
                book.get_sheet_by_name(about.name), file, about.visible != SheetVisibleEnum.Visible, markups
            )
            for about in book.sheets_metadata
            if about.typ == SheetTypeEnum.WorkSheet
        ]
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # A panic in the Rust reader is no Exception.
        trouble = f"this workbook cannot be opened ({quote(error)})"
        raise InputError(trouble, "Save it again as .xlsx, without a password", file=file) from None
    if markups is None:
        warn(f"{file}: in .xlsb, errors and merged cells read as empty. Save it as .xlsx to be safe.")
    return sheets


def _sheet(source: Any, file: str, hidden: bool, markups: Mapping[str, Markup] | None) -> Sheet:
    rows, markup = source.to_python(skip_empty_area=False), (markups or {}).get(source.name, Markup())
    markup.merged += source.merged_cell_ranges or ()
    for (row, column), content in markup.broken.items():
        rows += [[] for _ in range(row + 1 - len(rows))]
        rows[row] += [None] * (column + 1 - len(rows[row]))
        rows[row][column] = Broken(content)
    # The reader gives any midnight as a bare date.
    for row, cells in enumerate(rows):
        for column in (
            (n for n, cell in enumerate(cells) if type(cell) is date) if date in map(type, cells) else ()
        ):
            if (row, column) not in markup.bare_dates:
                cells[column] = datetime.combine(cells[column], time())
    return Sheet(rows, file, source.name, hidden=hidden, markup=markup)
