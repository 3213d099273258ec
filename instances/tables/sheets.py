"""Getting the cells out of a file as people save it, and putting them into one."""

import csv
import io
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import datetime
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple

from instances.errors import InputError, quote
from instances.files import FilePath, check_line_count, decode_text
from instances.limits import MAX_SHEET_CELLS, over_limit
from instances.tables.workbook_size import check_workbook_size

Cells = Sequence[Sequence[Any]]

_DELIMITERS = ",;\t|"
_LINES_SNIFFED = 30
_HEADER_WORDS = frozenset(
    ["task", "duration", "resource", "kind", "capacity", "start", "mode", "setting", "horizon", "value"]
)
_FORMULA = re.compile(r"'*[=+\-@]")
"""What a spreadsheet would run as a formula, behind any apostrophes that already guard it."""
_SHEET_ROWS, _SHEET_COLUMNS, _CELL_LETTERS = 1_048_576, 16_384, 32_767


class Sheet(NamedTuple):
    rows: Cells
    file: str
    name: str = ""
    delimiter: str = ""
    first_row: int = 1
    """The number that the user knows `rows[0]` by."""


def is_workbook(data: bytes) -> bool:
    """Whether the bytes are .xlsx, .xlsb or .ods (zip), or .xls."""
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def read_sheets(data: bytes, path: FilePath, encoding: str | None) -> list[Sheet]:
    """Each sheet of a workbook, or the one table of a text file."""
    if is_workbook(data):
        return _workbook(data, str(path))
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
        for row in csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True):
            rows.append([cell[1:] if cell[:1] == "'" and _FORMULA.match(cell) else cell for cell in row])
    except (csv.Error, ValueError) as error:
        place = f"row {len(rows) + 1}"
        raise InputError(f"this is not CSV ({error})", "Look for a stray quote", place, str(path)) from None
    return [Sheet(rows, str(path), delimiter=delimiter)]


def delimited_bytes(rows: Cells, path: FilePath) -> bytes:
    """CSV, or TSV if the path says so, with the byte-order mark by which Excel knows UTF-8."""
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t" if Path(path).suffix.lower() == ".tsv" else ",")
    writer.writerows([_as_text(cell) for cell in row] for row in rows)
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
                        text = cell if isinstance(cell, str) else _as_text(cell)
                        if len(text) > _CELL_LETTERS:
                            raise InputError(f"{quote(text)} is too long for a cell", "Write .csv or .json")
                        sheet.write_string(number, column, text, None if number else bold)
                    widths[column] = max(widths[column], min(len(str(cell)), 60))
            for column, width in widths.items():
                sheet.set_column(column, column, width + 2)
            sheet.freeze_panes(1, 1)
    return content.getvalue()


def _as_text(cell: Any) -> str:
    if isinstance(cell, str):
        return "'" + cell if _FORMULA.match(cell) else cell
    if isinstance(cell, datetime):
        return cell.isoformat(" ", "minutes")
    return "" if cell is None else format(cell, "f") if isinstance(cell, Decimal) else str(cell)


def _sniff(lines: Sequence[str]) -> str:
    """The delimiter that splits off the most header words; `csv.Sniffer` is misled by titles and decimals."""

    def merit(delimiter: str) -> tuple[int, int]:
        rows = [
            [cell.strip().strip("\"'").strip().lower() for cell in line.split(delimiter, _SHEET_COLUMNS)]
            for line in lines
        ]
        found = (len(_HEADER_WORDS.intersection(row)) for row in rows if len(row) > 1)
        return max(found, default=0), sum(map(len, rows))

    return max(_DELIMITERS, key=merit)


def _workbook(data: bytes, file: str) -> list[Sheet]:
    from python_calamine import CalamineWorkbook

    try:
        if data.startswith(b"PK"):
            check_workbook_size(data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        return [
            Sheet(book.get_sheet_by_name(name).to_python(skip_empty_area=False), file, name)
            for name in book.sheet_names
        ]
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # A panic in the Rust reader is no Exception.
        trouble = f"this workbook cannot be opened ({quote(error)})"
        raise InputError(trouble, "Save it again as .xlsx, without a password", file=file) from None
