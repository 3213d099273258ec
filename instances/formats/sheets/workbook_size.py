"""Refusing a workbook that would unpack to too much, before the reader tries."""

import io
import re
import zipfile

from instances.formats.sheets.markup import column_number
from instances.limits import MAX_BYTES, MAX_ROWS, MAX_SHEET_CELLS, over_limit

_CLEAR = "Clear the stray cells far below or beside the table"
_FAR_CELL = re.compile(
    rb""" r=["']([A-Z]{2,9}(?=\d)|[A-Z](?=\d{7}))(\d{1,12})["'](?![^>]{0,99}(?:/>|></c>))"""
)
_ROW_NUMBER = re.compile(
    rb"""row r=["'](\d{1,12})["'][^>]{0,299}(?<!/)>(?!(?:<c [^>]{0,99}(?:/>|></c>))*+</row>)"""
)
_ODS_PART = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)\b(?!-)([^>]*)>")
_ODS_REPEATS = re.compile(rb'-repeated="(\d{1,12})"')


def check_workbook_size(data: bytes) -> None:
    """Of a zipped workbook. The reader holds a sheet as one rectangle, so one cell far out counts too."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(part.file_size for part in archive.infolist()) > MAX_BYTES:
            raise over_limit("this workbook, unpacked,", MAX_BYTES, "bytes", "Remove what is not needed")
        for part in archive.infolist():
            with archive.open(part) as file:
                content = file.read(part.file_size + 1)  # Fails on a part that understates its size.
            if "worksheets/" in part.filename:
                _check_span(*_xlsx_span(content))
            elif part.filename == "content.xml":
                _check_ods(content)


def _check_span(rows: int, columns: int) -> None:
    if rows > MAX_ROWS + 1:
        raise over_limit("a sheet", MAX_ROWS, "rows", f"Split the plan, or {_CLEAR.lower()}")
    if rows * columns > MAX_SHEET_CELLS:
        raise over_limit("the span of a sheet", MAX_SHEET_CELLS, "cells", _CLEAR)


def _xlsx_span(xml: bytes) -> tuple[int, int]:
    """The first 26 columns are not counted one by one: so few cannot matter."""
    far = _FAR_CELL.findall(xml)
    letters = max({column for column, _ in far}, key=lambda column: (len(column), column), default=b"A")
    width = column_number(letters.decode()) + 1
    return max(map(int, {*_ROW_NUMBER.findall(xml), *(row for _, row in far)}), default=0), width


def _check_ods(xml: bytes) -> None:
    """A row or a cell may say that it repeats. Empty ones count only if a filled one follows."""
    rows = columns = widest = 0
    for part in _ODS_PART.finditer(xml):
        repeats = int(found[1]) if (found := _ODS_REPEATS.search(part[2])) else 1
        if part[1] == b"table":
            rows = widest = 0
        elif part[1] == b"table-row":
            rows, columns = rows + repeats, 0
        else:
            columns += repeats
            if b"value" in part[2]:
                _check_span(rows, widest := max(widest, columns))
