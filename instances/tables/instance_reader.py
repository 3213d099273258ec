"""From the tasks, resources and settings tables to an instance."""

import csv
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from instances.clock import Clock
from instances.errors import InputError, InputErrors, quote, suggest, warn
from instances.model import Delivery, Instance, Mode, Resource, Task
from instances.tables.cells import Numbers, as_flag, as_key, as_name, tidy
from instances.tables.layout import DEMAND, FIELD_COLUMNS, RESOURCE_COLUMNS, SETTINGS, TASK_COLUMNS
from instances.tables.sheets import Sheet
from instances.tables.table import Row, Table, header_row
from instances.typed_times import TIME_FIELDS, TypedTimes
from instances.values import quantity, whole

_TEXT_COLUMNS = frozenset(("task", "mode", "after", "required", "resource", "kind", "days"))
_NEEDED = {"tasks": ("task", "duration"), "resources": ("resource", "kind", "capacity")}
_SETTING_KEYS = {as_key(name): name for name in SETTINGS} | {
    "clock start": "start",
    "clock.start": "start",
    "clock.period minutes": "period_minutes",
    "format": "format",
}


@dataclass(frozen=True)
class Hints:
    """What the user says about files that cannot say it themselves."""

    horizon: int | None = None
    decimal: str | None = None
    dates: str | None = None


def find_sheet(sheets: Sequence[Sheet], table: str) -> Sheet | None:
    """The sheet of that name, or else the first that has the table's headers."""
    named = (sheet for sheet in sheets if as_key(sheet.name) in (table, table[:-1]))
    fitting = (
        sheet for sheet in sheets if table in _NEEDED and header_row(sheet, _NEEDED[table]) is not None
    )
    return next(named, None) or next(fitting, None)


def parse_tables(tasks: Sheet, resources: Sheet | None, settings: Sheet | None, hints: Hints) -> Instance:
    """The instance. Every error in a cell is raised together."""
    return _Reader(tasks, resources, settings, hints).instance()


class _Reader:
    def __init__(self, tasks: Sheet, resources: Sheet | None, settings: Sheet | None, hints: Hints) -> None:
        self._errors: list[InputError] = []
        self._hints = hints
        empty = Sheet([RESOURCE_COLUMNS], tasks.file)
        columns = {name: name for name in RESOURCE_COLUMNS}
        self._resources = Table(resources or empty, columns, _NEEDED["resources"], self._errors)
        self._resources.judge_unknown_columns("a field")
        self._resource_rows = self._grouped(self._resources, "resource")
        columns = {name: name for name in FIELD_COLUMNS}
        for name, prefix in ((name, prefix) for prefix in (DEMAND, "") for name in self._resource_rows):
            if as_key(prefix + name) not in FIELD_COLUMNS:
                columns.setdefault(prefix + name, DEMAND + name)
        self._tasks = Table(tasks, columns, _NEEDED["tasks"], self._errors)
        if resources is None and self._tasks.unknown:
            column = next(iter(self._tasks.unknown.values()))
            trouble = f"there is no table of resources to explain the column {quote(column)}"
            raise InputError(
                trouble, "Add a sheet 'resources', or name a file with --resources", file=tasks.file
            )
        self._tasks.judge_unknown_columns("a field or a resource")
        self._settings = Table(
            _as_pairs(settings or empty._replace(rows=[])),
            {"setting": "setting", "value": "value"},
            (),
            self._errors,
        )

        tables = self._tasks, self._resources
        cells = {
            cell
            for t in tables
            for row in t.rows
            for key, cell in row.cells.items()
            if key not in _TEXT_COLUMNS and isinstance(cell, str)
        }
        self._numbers = Numbers(cells, hints.decimal, any(table.sheet.delimiter == ";" for table in tables))
        self._times = TypedTimes(
            None, hints.dates, [*cells, *(row.cells.get("value") for row in self._settings.rows)]
        )

    def instance(self) -> Instance:
        settings = self._read_settings()
        self._raise_any()  # Without the clock, every date would be an error too.
        resources = [
            resource for name, rows in self._resource_rows.items() if (resource := self._resource(name, rows))
        ]
        self._drop_total()
        groups = self._grouped(self._tasks, "task")
        tasks = [task for name, rows in groups.items() if (task := self._task(name, rows, groups))]
        self._raise_any()
        if settings.get("horizon") is None and settings.get("objective", "throughput") == "throughput":
            raise InputError("throughput needs a horizon", "Add it to the settings, or use --horizon")
        instance = Instance(**settings, resources=resources, tasks=tasks)
        self._times.warn_of_rounding()
        return instance

    def _raise_any(self) -> None:
        if self._errors:
            raise InputErrors(self._errors)

    def _drop_total(self) -> None:
        """A last row named "Total" is no task, unless it has a duration that is not the sum of the others."""
        *rows, last = self._tasks.rows or [Row(0, {})]
        if rows and as_key(last.cells.get("task", "")).rstrip(":") in (
            "total",
            "totals",
            "sum",
            "grand total",
        ):
            with self._tasks.cell(last, "duration"):
                *others, own = (self._numbers.read(row.cells.get("duration")) for row in self._tasks.rows)
                if own is None or own == sum(other for other in others if isinstance(other, int | Decimal)):
                    warn(f"{self._tasks.sheet.file}: row {last.number} is taken for a total, and ignored")
                    self._tasks.rows = rows

    def _grouped(self, table: Table, column: str) -> dict[str, list[Row]]:
        """A row without a name belongs to the one above."""
        groups: dict[str, list[Row]] = {}
        name = None
        for row in table.rows:
            if (name := as_name(row.cells[column]) if column in row.cells else name) is None:
                table.note(row, column, InputError("the first row has no name", f"Name the {column}"))
            else:
                groups.setdefault(name, []).append(row)
        return groups

    def _read_settings(self) -> dict[str, Any]:
        table, rows = self._settings, {}
        for row in table.rows:
            if "value" in row.cells:
                key = as_key(row.cells.get("setting", ""))
                if key not in _SETTING_KEYS or _SETTING_KEYS[key] in rows:
                    trouble = f"the setting {quote(key)} is " + (
                        "given twice" if key in _SETTING_KEYS else "not known"
                    )
                    table.note(row, "setting", InputError(trouble, suggest(key, SETTINGS)))
                else:
                    rows[_SETTING_KEYS[key]] = row
        found: dict[str, Any] = {}
        minutes = 60
        for key in (key for key in ("period_minutes", "start", *SETTINGS[:4]) if key in rows):
            cell = rows[key].cells["value"]
            with table.cell(rows[key], "value"):
                if key == "period_minutes":
                    minutes = whole(self._numbers.read(cell), key, least=1)
                elif key == "start":
                    found["clock"] = self._times.clock = Clock(self._times.moment(cell), minutes)
                elif key == "horizon":
                    found[key] = whole(self._times.read(key, self._numbers.read(cell)), key, least=1)
                else:
                    found[key] = as_name(cell) if key == "name" else as_key(cell)
                    Instance(horizon=1, tasks=(), **{key: found[key]})
        return found if self._hints.horizon is None else found | {"horizon": self._hints.horizon}

    def _values(self, table: Table, row: Row) -> dict[str, Any] | None:
        """Each cell of a row as what it means; None if any is wrong."""
        values: dict[str, Any] = {}
        errors = len(self._errors)
        for column, cell in row.cells.items():
            try:
                if column in _TEXT_COLUMNS:
                    values[column] = as_flag(cell) if column == "required" else as_name(cell)
                elif column in TIME_FIELDS:
                    periods = self._times.read(column, self._numbers.read(cell))
                    values[column] = whole(periods, column, least=int(column in ("duration", "setup")))
                elif column in ("from", "to"):
                    values[column] = self._numbers.read(cell)
                else:
                    values[column] = quantity(self._numbers.read(cell), column)
            except InputError as error:
                table.note(row, column, error)
        return values if len(self._errors) == errors else None

    def _resource(self, name: str, rows: Sequence[Row]) -> Resource | None:
        table = self._resources
        parsed = [(row, values) for row in rows if (values := self._values(table, row)) is not None]
        if len(parsed) < len(rows):
            return None
        plain = [pair for pair in parsed if not pair[1].keys() & {"from", "to", "days"}]
        if len(plain) != 1:
            trouble = f"{quote(name)} needs one row without from, to and days, and has {len(plain)}"
            table.note(
                plain[1][0] if plain else rows[0],
                "resource",
                InputError(trouble, "Give its usual capacity once"),
            )
            return None
        kind, usual = as_key(plain[0][1].get("kind", "")), plain[0][1].get("capacity")
        calendar, deliveries, errors = [], [], len(self._errors)
        for row, values in parsed:
            with table.cell(row):
                if "capacity" not in values:
                    raise InputError(
                        "it is empty", "Give a capacity, or the amount of a delivery", "capacity"
                    )
                if as_key(values.get("kind", kind)) != kind:
                    raise InputError(
                        f"{quote(name)} is {kind} in row {plain[0][0].number}", "Leave this empty", "kind"
                    )
                if row is plain[0][0]:
                    Resource(name, kind, usual)  # type: ignore[arg-type]
                elif kind == "consumable":
                    if wrong := values.keys() & {"to", "days"}:
                        raise InputError("a delivery has only a 'from'", "Leave this empty", min(wrong))
                    with table.cell(row, "from"):
                        deliveries.append(
                            Delivery(self._times.read("at", values["from"]), values["capacity"])
                        )
                elif usual is not None:
                    keys = {"from": "start", "to": "end", "days": "days", "capacity": "capacity"}
                    entry = self._times.calendar_entry(
                        {keys[key]: values[key] for key in keys if key in values}, usual
                    )
                    calendar += [entry] if entry else []
        if len(self._errors) > errors:
            return None
        return Resource(name, kind, usual, calendar=calendar, deliveries=deliveries)  # type: ignore[arg-type]

    def _task(self, name: str, rows: Sequence[Row], known: Mapping[str, object]) -> Task | None:
        table, errors = self._tasks, len(self._errors)
        fields: dict[str, Any] = {}
        modes: dict[str, Mode] = {}
        for position, row in enumerate(rows, 1):
            if (values := self._values(table, row)) is None:
                continue
            try:
                if "after" in values:
                    values["after"] = tuple(_names_in(values["after"], known))
                for key in (key for key in TASK_COLUMNS if key in values):
                    if fields.setdefault(key, values[key]) != values[key]:
                        raise InputError(
                            f"an earlier row of {quote(name)} says otherwise", "Give it on one row", key
                        )
                if "duration" not in values:
                    raise InputError("it is empty", "Give each row a duration", "duration")
                if (mode := values.get("mode", str(position))) in modes:
                    raise InputError(f"{quote(name)} has a mode {quote(mode)} already", "Rename one", "mode")
                demands = {
                    key.removeprefix(DEMAND): amount
                    for key, amount in values.items()
                    if key.startswith(DEMAND)
                }
                modes[mode] = Mode(values["duration"], demands, name=mode, setup=values.get("setup", 1))
            except InputError as error:
                table.note(row, None, error)
        return Task(name, list(modes.values()), **fields) if len(self._errors) == errors else None


def _names_in(cell: str, known: Mapping[str, object]) -> Iterator[str]:
    """Names apart by semicolons or commas. A name that holds one is tried whole first."""
    try:
        parts = [cell] if cell in known else next(csv.reader([cell], delimiter=";", skipinitialspace=True))
    except csv.Error:
        parts = cell.splitlines()
    for part in (part.strip() for part in parts):
        for name in filter(None, [part] if part in known else (name.strip() for name in part.split(","))):
            if name not in known:
                raise InputError(f"there is no task {quote(name)}", suggest(name, known), "after")
            yield name


def _as_pairs(sheet: Sheet) -> Sheet:
    """The settings under a header, each on its own row; they may have been typed across, or without one."""
    rows = [[cell for cell in map(tidy, row) if cell is not None] for row in sheet.rows]
    for row, keys, below in zip(sheet.rows, rows, sheet.rows[1:], strict=False):
        # "horizon_rule, start" is one setting, although both words name one.
        if len(keys) > 1 and as_key(keys[1]) != "start" and all(as_key(key) in _SETTING_KEYS for key in keys):
            return sheet._replace(rows=[("setting", "value"), *zip(row, below, strict=False)], delimiter="")
    pairs = [row[:2] if len(row) > 1 and as_key(row[1]) != "value" else () for row in rows]
    return sheet._replace(rows=[("setting", "value"), *pairs], delimiter="", first_row=0)
