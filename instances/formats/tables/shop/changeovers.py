"""The table of changeover rules, and a sheet for each rule's matrix."""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import Any, NamedTuple, TypeVar

from instances.errors import InputError, quote
from instances.formats.sheets.cells import Numbers, as_key, as_name, is_dash, trimmed
from instances.formats.sheets.lists import Names, list_cell
from instances.formats.sheets.sheet_files import Broken, Cells, Sheet
from instances.formats.sheets.table import Findings, Row, Table
from instances.formats.sheets.typed_times import TypedTimes
from instances.model.changeover import Changeover
from instances.model.values import quantity, whole

T = TypeVar("T")
COLUMNS = ("trait", "on", "default", "cost", "matrix")
_CORNER, _TO = "from \\ to", "to "
_TAKEN = (
    "task",
    "tasks",
    "resource",
    "resources",
    "setting",
    "settings",
    "changeover",
    "changeovers",
    "history",
)
"""The names of the other sheets, and one that Excel keeps for itself."""


class RuleSheets(NamedTuple):
    rules: Sheet
    find: Callable[[str], Sheet | None]
    """A matrix by its name."""


class RuleReader:
    """Knows the traits and the texts at once, and reads the rules when the clock is known."""

    def __init__(self, sheets: RuleSheets, findings: Findings) -> None:
        self.table = table = Table(sheets.rules, {name: name for name in COLUMNS}, COLUMNS[:2], findings)
        table.judge_unknown_columns("part of a changeover rule")
        self.traits = list(
            dict.fromkeys(as_name(row.cells["trait"]) for row in table.rows if "trait" in row.cells)
        )
        self._matrices: dict[int, Table] = {}
        for row in table.rows:
            if not is_dash(name := as_name(row.cells.get("matrix", row.cells.get("trait", "-")))):
                if (sheet := sheets.find(name)) is not None:
                    self._matrices[row.number] = matrix_table(sheet, findings)
                elif "matrix" in row.cells:
                    table.note(
                        row,
                        "matrix",
                        InputError(f"there is no table {quote(name)}", "Add it, or correct the name"),
                    )

    def texts(self) -> Iterator[Any]:
        """The cells that may tell the decimal mark."""
        return (row.cells.get("cost") for row in self.table.rows)

    def rules(self, resources: Collection[str], numbers: Numbers, times: TypedTimes) -> list[Changeover]:
        def periods(field: str, cell: Any) -> int:
            return whole(times.read(field, numbers.read(cell)), field)

        table, machines, rules = self.table, Names(resources, "resource"), []
        for row in table.rows:
            cells = {key: cell for key, cell in row.cells.items() if not is_dash(cell)}
            matrix = (
                read_matrix_table(self._matrices[row.number], periods) if row.number in self._matrices else {}
            )
            with table.cell(row):
                if "trait" not in cells:
                    raise InputError("it is empty", "Name the trait that the rule reads", "trait")
                if "on" not in row.cells:
                    raise InputError("it is empty", "Name the machines that the rule applies to", "on")
                rules.append(
                    Changeover(
                        as_name(cells["trait"]),
                        list(machines.read(as_name(row.cells["on"]), "on")),
                        default=periods("default", cells["default"]) if "default" in cells else None,
                        cost=quantity(numbers.read(cells.get("cost", 0)), "cost"),
                        times=matrix,
                    )
                )
        return rules


def rule_cells(rules: Sequence[Changeover]) -> dict[str, Cells]:
    """The rules and their matrices, by the names of their sheets."""
    rows: list[Sequence[Any]] = [COLUMNS]
    sheets: dict[str, Cells] = {"changeovers": rows}
    for number, rule in enumerate(rules, 1):
        is_fit = re.fullmatch("[a-z]{1,30}", rule.trait) and rule.trait not in (*_TAKEN, *sheets)
        name = rule.trait if is_fit else f"matrix {number}"
        rows.append(
            [rule.trait, list_cell(rule.on) or "-", rule.default, rule.cost, name if rule.times else "-"]
        )
        if rule.times:
            values = list(
                dict.fromkeys(value for part in (rule.times, *rule.times.values()) for value in part)
            )
            sheets[name] = [
                [_CORNER, *values],
                *([key, *map(row.get, values)] for key, row in rule.times.items()),
            ]
    return sheets


def matrix_table(sheet: Sheet, findings: Findings) -> Table:
    """The header is the first row with a cell right of the leftmost column in use. Its corner is any text."""
    firsts = (
        next((n for n, cell in enumerate(row) if trimmed(cell) is not None), None) for row in sheet.rows
    )
    left = min((first for first in firsts if first is not None), default=0)
    filled = (
        n for n, row in enumerate(sheet.rows) if any(trimmed(cell) is not None for cell in row[left + 1 :])
    )
    if (top := next(filled, None)) is None:
        remedy = (
            "Put the values that it changes from in the rows, and those that it changes to in the columns"
        )
        raise InputError("this is no matrix", remedy, sheet.name and f"sheet {quote(sheet.name)}", sheet.file)
    corner, *values = map(trimmed, sheet.rows[top][left:])
    rows = [*[()] * top, [*[None] * left, _CORNER, *values], *sheet.rows[top + 1 :]]
    names = [as_name(value) for value in values if value is not None and not isinstance(value, Broken)]
    table = Table(
        sheet._replace(rows=rows), {_CORNER: "from"} | {n: _TO + n for n in names}, [_CORNER], findings
    )
    if re.match(r"to\b", as_key(corner)):
        table.note(
            Row(top + 1, {}), "from", InputError("the rows must be the values before", "Transpose the matrix")
        )
    return table


def read_matrix_table(table: Table, periods: Callable[[str, Any], T]) -> dict[str, dict[str, T]]:
    """By the value before, and then the value after."""
    matrix: dict[str, dict[str, T]] = {}
    names, known = (
        {column: column.removeprefix(_TO) for column in table.columns},
        dict[tuple[type, Any], T](),
    )
    for row in table.rows:
        if "from" not in row.cells or (before := as_name(row.cells["from"])) in matrix:
            trouble = "this value has a row already" if "from" in row.cells else "it is empty"
            table.note(row, "from", InputError(trouble, "Give each value one row"))
            continue
        matrix[before] = found = {}
        for column, cell in row.cells.items():
            if column != "from" and (key := (type(cell), cell)) not in known and not is_dash(cell):
                with table.cell(row, column):
                    known[key] = periods("times", cell)
            if column != "from" and key in known:
                found[names[column]] = known[key]
    return matrix
