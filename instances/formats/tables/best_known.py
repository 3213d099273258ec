"""A table of the best objectives that are known, to compare with."""

from collections.abc import Mapping
from pathlib import Path, PurePosixPath

from instances.errors import InputError, listing, quote, warn, warn_of
from instances.formats.files import FilePath, read_bytes
from instances.formats.sheets.cells import Numbers, as_name, is_dash
from instances.formats.sheets.sheet_files import read_sheets
from instances.formats.sheets.table import Findings, Table, choose_sheet
from instances.model.values import quantity

_NEEDED = ("file", "value")


def read_best_known(path: FilePath, files: Mapping[str, Path]) -> dict[str, float]:
    """By the names of `files`. A row may give a file's stem, its name, or any longer end of its path."""
    sheets, findings = read_sheets(read_bytes(path), path, None), Findings([], [])
    sheet = choose_sheet(sheets, "best known", _NEEDED) or sheets[0]
    table = Table(sheet, {name: name for name in _NEEDED}, _NEEDED, findings)
    numbers = Numbers([row.cells.get("value") for row in table.rows], None, [sheet], findings.doubts)
    paths = {name: file.absolute().parts for name, file in files.items()}
    known: dict[str, float] = {}
    for row in (row for row in table.rows if not is_dash(row.cells.get("value", "-"))):
        with table.cell(row):
            if "file" not in row.cells:
                raise InputError("it is empty", "Name the file, or clear the row", "file")
            value = float(quantity(numbers.read(row.cells["value"]), "value"))
            end = PurePosixPath(as_name(row.cells["file"]).replace("\\", "/")).parts
            for name, parts in paths.items():
                fits = parts[-len(end) :] == end or (files[name].stem,) == end
                if fits and known.setdefault(name, value) != value:
                    raise InputError(
                        f"{quote(name)} has another value above", "Keep one of the rows", "value"
                    )
    findings.raise_any()
    warn_of(findings.doubts)
    if missing := [name for name in files if name not in known]:
        warn(f"{path} has no value for {listing(missing)}, so the best schedule found stands in")
    return known
