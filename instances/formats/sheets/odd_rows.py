"""Rows among the tasks that are not tasks: units under the header, section headings, and totals."""

import re
from collections.abc import Callable
from fractions import Fraction
from typing import Any

from instances.errors import InputError, quote
from instances.formats.sheets.cells import as_key
from instances.formats.sheets.table import Row, Table
from instances.formats.sheets.typed_times import LENGTHS, TIME_FIELDS
from instances.model.dates import UNIT_MINUTES

_TOTAL = re.compile(
    r"\b(?:(?:sub|sous)?-?tota(?:ls?|ux)|sum|(?:zwischen|gesamt)?summe|(?:teil|gesamt)?ergebnis|gesamt|somme)\b"
)
_PERIODS = ("period", "periods")


def take_units(table: Table) -> dict[str, str]:
    """Remove a row of units from under the header. Returns the unit of each column of times that has one."""
    if not table.rows or as_key(table.rows[0].cells.get("task", "unit")).strip("()[]") not in (
        "unit",
        "units",
        "-",
    ):
        return {}
    row = table.rows[0]
    words = {key: as_key(cell).strip("()[]. ").removeprefix("in ") for key, cell in row.cells.items()}
    if len(words.keys() - {"task"}) == 0 or any(
        not isinstance(cell, str) or cell[0].isdigit() for cell in row.cells.values()
    ):
        return {}
    for key in (key for key in LENGTHS if key in words):
        if words[key] not in (*UNIT_MINUTES, *_PERIODS, "h:mm", "hh:mm", "-"):
            table.note(
                row,
                key,
                InputError(f"{quote(row.cells[key])} is not a length of time", "Write periods, min, h or d"),
            )
    units = {key: word for key, word in words.items() if key in TIME_FIELDS and word in UNIT_MINUTES}
    meaning = "".join(f", with {key} in {quote(word)}" for key, word in units.items())
    table.doubt(row, None, InputError(f"this row is taken for units{meaning}", "Only units of time are used"))
    del table.rows[0]
    return units


def drop_headings(table: Table) -> None:
    """A row with nothing but a name, above one that has its own name."""
    kept = []
    for row, below in zip(table.rows, table.rows[1:], strict=False):
        if (
            row.cells.keys() == {"task"}
            and "task" in below.cells
            and below.cells["task"] != row.cells["task"]
        ):
            trouble = f"{quote(row.cells['task'])} stands alone, so it is ignored as a heading"
            table.doubt(row, "task", InputError(trouble, "If it is a task, give it a duration"))
        else:
            kept.append(row)
    table.rows = kept + table.rows[-1:]


def drop_totals(table: Table, size: Callable[[Any], Fraction | None]) -> None:
    """A row named like a total, whose duration and value are the sums of its section or of all rows.

    `size` gives a cell as a number. A row that names a mode is always a task.
    """
    rows = table.rows
    labelled = {
        row.number
        for row in rows
        if "mode" not in row.cells
        and isinstance(name := row.cells.get("task"), str)
        and _TOTAL.search(as_key(name))
    }
    nameless_last = len(rows) > 2 and not rows[-1].cells.keys() & {"task", "mode"}
    if not labelled and not nameless_last:
        return
    keys = ("duration", "value")
    sizes = {row.number: [size(row.cells.get(key)) for key in keys] for row in rows}

    def sums(some: list[Row]) -> list[Fraction]:
        return [Fraction(sum(sizes[row.number][n] or 0 for row in some)) for n in range(len(keys))]

    def adds_up(row: Row, totals: list[Fraction]) -> bool:
        pairs = zip(sizes[row.number], totals, strict=True)
        return "duration" not in row.cells or all(
            own is None or abs(own - total) <= total / 10**9 for own, total in pairs
        )

    whole, section, table.rows = sums([row for row in rows if row.number not in labelled]), list[Row](), []
    for row in rows:
        if row.number in labelled and (adds_up(row, whole) or adds_up(row, sums(section[-10_000:]))):
            trouble = f"{quote(row.cells['task'])} is taken for a total, and ignored"
            table.doubt(row, "task", InputError(trouble, "If it is a task, rename it"))
            section = []
            continue
        if row.number in labelled and len(row.cells.keys() - set(keys)) < len(
            rows[0].cells.keys() - set(keys)
        ):
            trouble = f"{quote(row.cells['task'])} is not the sum of other rows, so it is taken for a task"
            table.doubt(row, "task", InputError(trouble, "If it is a total, delete the row"))
        section.append(row)
        table.rows.append(row)
    if nameless_last and "duration" in rows[-1].cells and adds_up(rows[-1], sums(table.rows[:-1])):
        trouble = (
            "this row has no name, so it is a further mode of the task above; but it is the sum of the others"
        )
        table.doubt(rows[-1], "duration", InputError(trouble, "If it is a total, name it Total"))
