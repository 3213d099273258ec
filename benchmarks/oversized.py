"""A made-up file past each limit. The tests check the refusals, and the part `limits` times them."""

import json
import zipfile
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

import cpmodel
from instances import limits

FLAGS = {"periods times resources": ("--method", "multistart")}
"""For the limits that only some methods have."""


class Oversized(NamedTuple):
    limit: int
    suffix: str
    write: Callable[[Path], object]


def _text(limit: int, make: Callable[[], str], suffix: str = ".json") -> Oversized:
    return Oversized(limit, suffix, lambda path: path.write_text(make()))


def _document(**fields: object) -> str:
    return json.dumps({"horizon": 9, "tasks": [], **fields})


def _list_of(entry: str, count: int) -> str:
    return "[" + ",".join([entry] * count) + "]"


def _sparse(path: Path) -> None:
    with path.open("wb") as file:
        file.truncate(limits.MAX_BYTES + 1)


def _workbook(sheet: Iterable[bytes]) -> Callable[[Path], None]:
    """The example, with another first sheet."""

    def write(path: Path) -> None:
        cpmodel.write(cpmodel.example(), path)
        with zipfile.ZipFile(path) as archive:
            parts = {name: [archive.read(name)] for name in archive.namelist()}
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            for name, chunks in {**parts, "xl/worksheets/sheet1.xml": sheet}.items():
                with archive.open(name, "w", force_zip64=True) as part:
                    part.writelines(chunks)

    return write


def _far_cell(address: bytes) -> Callable[[Path], None]:
    cells = b'<row r="1"><c r="A1"><v>1</v></c></row><row><c r="%s"><v>1</v></c></row>' % address
    return _workbook([b"<worksheet><sheetData>", cells, b"</sheetData></worksheet>"])


def _repeated_cells(path: Path) -> None:
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr(
            "content.xml",
            '<table:table><table:table-row table:number-rows-repeated="900000">'
            '<table:table-cell table:number-columns-repeated="16000" '
            'office:value-type="float" office:value="1"/>',
        )


def oversized(unpacked_megabytes: int) -> dict[str, Oversized]:
    """By what there is too much of."""
    mode, many = '{"duration":1}', limits.MAX_TASKS + 1
    resource = {"name": "r", "kind": "setup", "capacity": 1}
    night = {**resource, "calendar": [{"from": "18:00", "to": "06:00", "capacity": 0}]}
    large = [{"name": name, "value": 2**52, "modes": [{"duration": 1}]} for name in "ab"]
    return {
        "bytes": Oversized(limits.MAX_BYTES, ".json", _sparse),
        "bytes unpacked": Oversized(
            limits.MAX_BYTES, ".xlsx", _workbook([b" " * 2**20] * unpacked_megabytes)
        ),
        "nesting": _text(limits.MAX_NESTING, lambda: _document().replace("[]", "[" * 21 + "]" * 21)),
        "open brackets": _text(limits.MAX_NESTING, lambda: '{"a":' * 10**6),
        "values": _text(limits.MAX_JSON_VALUES, lambda: "[" + "0," * limits.MAX_JSON_VALUES + "0]"),
        "tasks": _text(
            limits.MAX_TASKS, lambda: _document().replace("[]", _list_of(f'{{"modes":[{mode}]}}', many))
        ),
        "modes": _text(
            limits.MAX_MODES, lambda: _document().replace("[]", f'[{{"modes":{_list_of(mode, many)}}}]')
        ),
        "resources": _text(
            limits.MAX_RESOURCES, lambda: _document(resources=[resource] * (limits.MAX_RESOURCES + 1))
        ),
        "UPMR jobs": _text(limits.MAX_TASKS, lambda: f"{many} 2 1\n2\n", ".txt"),
        "CSV rows": _text(limits.MAX_ROWS, lambda: "task,duration\n" + "a,1\n" * many, ".csv"),
        "CSV cells": _text(
            limits.MAX_SHEET_CELLS, lambda: "task,duration" + "," * limits.MAX_SHEET_CELLS, ".csv"
        ),
        "sheet rows": Oversized(limits.MAX_ROWS, ".xlsx", _far_cell(b"B1048576")),
        "sheet cells": Oversized(limits.MAX_SHEET_CELLS, ".xlsx", _far_cell(b"XFD900000")),
        "repeated cells": Oversized(limits.MAX_SHEET_CELLS, ".ods", _repeated_cells),
        "horizon": _text(limits.MAX_PERIOD, lambda: _document(horizon=10**12)),
        "periods times resources": _text(
            limits.MAX_CELLS,
            lambda: _document(
                horizon=10**9, resources=[resource], tasks=[{"name": "a", "modes": [{"duration": 2}]}]
            ),
        ),
        "days with shifts": _text(
            limits.MAX_SHIFT_DAYS,
            lambda: _document(horizon=10**6, clock={"start": "2027-01-04"}, resources=[night]),
        ),
        "digits": _text(limits.MAX_DIGITS, lambda: _document().replace("9", "1e999999999")),
        "sum of values": _text(limits.MAX_TOTAL, lambda: _document(tasks=large)),
    }
