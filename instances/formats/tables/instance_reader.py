"""From the tasks, resources and settings tables to an instance."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import Any

from instances.errors import InputError, quote, warn_of
from instances.formats.doubts import Places, doubts_about
from instances.formats.sheets.cells import (
    Numbers,
    as_flag,
    as_key,
    as_name,
    is_dash,
    is_flag,
    is_tick,
    without_residue,
)
from instances.formats.sheets.lists import Names, Terms
from instances.formats.sheets.odd_rows import drop_headings, drop_totals, take_units
from instances.formats.sheets.sheet_files import Sheet
from instances.formats.sheets.table import Findings, Row, Table, headers_of
from instances.formats.sheets.typed_times import (
    LENGTHS,
    SIGNED,
    TIME_FIELDS,
    TypedTimes,
    warn_of_other_periods,
)
from instances.formats.tables.layout import (
    DEMAND,
    HOURS,
    MAKES,
    RESOURCE_COLUMNS,
    SHARING_COLUMNS,
    SHOP_COLUMNS,
    TASK_COLUMNS,
    TRAIT,
)
from instances.formats.tables.long_decimals import shorten_decimals
from instances.formats.tables.settings_reader import FOR_BOOKS, Settings
from instances.formats.tables.shop.changeovers import RuleReader, RuleSheets
from instances.formats.tables.shop.headers import resource_columns, task_columns
from instances.model.dates import DAY_MINUTES, UNIT_MINUTES, minute_of_day, minutes_long
from instances.model.instance import Instance
from instances.model.objectives import OBJECTIVES, as_text, may_leave_out, weights_of
from instances.model.resource import Delivery, Resource
from instances.model.sharing import check_link, check_mode, check_pool
from instances.model.task import Link, Mode, Task
from instances.model.values import quantity, signed, whole

NEEDED = {"tasks": ("task", "duration"), "resources": ("resource", "kind", "capacity"), "settings": ()}
"""The headers by which each table is known."""
_TEXT_COLUMNS = frozenset(
    ("task", "mode", "after", "required", "pauses", "resource", "kind", "days", "members", "batch", "order")
) | {"people"}
_NAME_COLUMNS = frozenset(("task", "mode", "after", "resource"))
_OWN_COLUMNS = frozenset((*TASK_COLUMNS, *SHOP_COLUMNS[1:]))
"""Of a task, rather than of a mode."""
_LONG_HORIZON = 10**6


@dataclass(frozen=True)
class Hints:
    """What the user says about files that cannot say it themselves."""

    settings: Mapping[str, Any] = field(default_factory=dict)
    """These come before the file's own."""
    decimal: str | None = None
    dates: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    """The field of each heading that would not be recognised."""
    met: Collection[str] = ()
    """Tasks that have ended. If one has left the orders, others may still name it."""


def parse_tables(
    tasks: Sheet,
    resources: Sheet | None,
    settings: Settings,
    hints: Hints,
    findings: Findings,
    rules: RuleSheets | None = None,
) -> Instance:
    """The instance. Every error in a cell is raised together."""
    return _Reader(tasks, resources, settings, hints, findings, rules).instance()


class _Reader:
    def __init__(
        self,
        tasks: Sheet,
        resources: Sheet | None,
        settings: Settings,
        hints: Hints,
        findings: Findings,
        rules: RuleSheets | None,
    ) -> None:
        self._findings = findings
        self._errors, self._doubts = findings
        self._hints = hints
        empty = Sheet([RESOURCE_COLUMNS], tasks.file)
        self._rules = None if rules is None else RuleReader(rules, findings)
        traits = self._rules.traits if self._rules else []
        columns = resource_columns(headers_of(resources or empty, NEEDED["resources"]), traits)
        self._resources = Table(resources or empty, columns, NEEDED["resources"], findings)
        self._resources.judge_unknown_columns("a field")
        self._resource_rows = self._grouped(self._resources, "resource")
        self._resource_names = Names(self._resource_rows, "resource")
        batches = (as_name(row.cells["batch"]) for row in self._resources.rows if "batch" in row.cells)
        traits = [*traits, *(batch.removeprefix(TRAIT) for batch in batches if not is_flag(batch))]
        columns = task_columns(headers_of(tasks, NEEDED["tasks"]), traits, self._resource_rows)
        self._tasks = Table(tasks, columns, NEEDED["tasks"], findings)
        if resources is None and self._tasks.unknown:
            column = next(iter(self._tasks.unknown.values()))
            trouble = f"there is no table of resources to explain the column {quote(column)}"
            raise InputError(
                trouble,
                "Add a sheet 'resources', name a file with --resources, or say what it is with --column",
                file=tasks.file,
            )
        self._tasks.judge_unknown_columns("a field or a resource")
        self._settings = settings
        findings.raise_any()

        tables = self._tasks, self._resources
        cells = {
            cell
            for t in tables
            for row in t.rows
            for key, cell in row.cells.items()
            if isinstance(cell, str) and not _is_text(key)
        }
        cells.update(cell for cell in (self._rules.texts() if self._rules else ()) if isinstance(cell, str))
        # 6.00 and 14.00 are times of day, and tell nothing about the decimal mark.
        hours = {row.cells.get(key) for row in self._resources.rows for key in ("from", "to")}
        self._numbers = Numbers(cells - hours, hints.decimal, [table.sheet for table in tables], self._doubts)
        texts = [*cells, *settings.cells.values()]
        self._times = TypedTimes(None, hints.dates, texts, self._doubts)
        self._units: dict[str, str] = {}
        self._gone: set[str] = set()
        self._entry_rows: dict[int, Row] = {}

    def instance(self) -> Instance:
        settings = self._own_fields()
        self._findings.raise_any()  # Without the clock, every date would be an error too.
        resources = [
            resource for name, rows in self._resource_rows.items() if (resource := self._resource(name, rows))
        ]
        self._clean_tasks(settings)
        groups = self._grouped(self._tasks, "task")
        known = Names(dict.fromkeys((*groups, *self._hints.met)), "task")
        self._gone = set(self._hints.met).difference(groups)
        tasks = [task for name, rows in groups.items() if (task := self._task(name, rows, known))]
        rules = self._rules.rules(self._resource_rows, self._numbers, self._times) if self._rules else []
        self._findings.raise_any()
        self._check_sharing({resource.name: resource for resource in resources}, tasks, groups)
        if settings.get("horizon") is None and may_leave_out(goal := settings.get("objective", "throughput")):
            raise InputError(f"{as_text(goal)} needs a horizon", "Add it to the settings, or use --horizon")
        instance = Instance(**settings, resources=resources, changeovers=rules, tasks=tasks)

        def at_task(doubt: InputError, name: str) -> InputError:
            row = next((row for row in groups[name] if doubt.place in row.cells), groups[name][0])
            return self._tasks.placed(row, None, doubt)

        places = Places(
            at_task,
            lambda doubt, entry: self._resources.placed(self._entry_rows[id(entry)], None, doubt),
            lambda doubt: doubt.in_file(self._tasks.sheet.file),
        )
        warn_of([*self._doubts, *doubts_about(instance, places)])
        return instance

    def _check_sharing(
        self, resources: Mapping[str, Resource], tasks: Sequence[Task], rows: Mapping[str, Sequence[Row]]
    ) -> None:
        """The instance would refuse these too, but could not name their rows."""
        for pool in (resource for resource in resources.values() if resource.members):
            with self._resources.cell(self._resource_rows[pool.name][0], "members"):
                check_pool(pool, resources, ())
        has_special = any(resource.members or resource.batch for resource in resources.values())
        for task in tasks:
            for mode, row in zip(task.modes, rows[task.name], strict=True):
                if has_special or mode.makes:
                    with self._tasks.cell(row):
                        check_mode(task, mode, resources)
            for link in (link for link in task.after if isinstance(link, Link) and (link.same or link.holds)):
                with self._tasks.cell(next(row for row in rows[task.name] if "after" in row.cells), "after"):
                    check_link(task, link, resources)
        self._findings.raise_any()

    def _own_fields(self) -> dict[str, Any]:
        settings, minutes = self._settings, self._settings.period(self._numbers)
        settings.refuse(FOR_BOOKS, "has no meaning for tables in cpmodel's own layout", "Leave it out")
        if "start" not in settings.cells:
            keys = ("hours_per_day", "zone", *HOURS, *{"period"}.intersection(settings.flags))
            settings.refuse(keys, "needs a clock", "Add the setting start, or --start")
        if minutes and settings.stated.keys() & {"start", "period", "period_minutes"}:
            warn_of_other_periods(settings.period(self._numbers, flags=False) or 60, minutes)
        return settings.fields(self._numbers, self._times, minutes or 60)

    def _clean_tasks(self, settings: dict[str, Any]) -> None:
        """Take out the rows that are no tasks, and shorten endless decimals."""
        table = self._tasks
        self._units = take_units(table)
        if self._times.clock is None and len({UNIT_MINUTES[unit] for unit in self._units.values()}) > 1:
            trouble = "the row of units has different units of time, which needs a clock"
            raise InputError(trouble, "Set the clock's start and period_minutes", file=table.sheet.file)
        numbers = self._numbers.quiet()

        def size(cell: Any) -> Fraction | None:
            with suppress(InputError, TypeError, ValueError, OverflowError):
                number = numbers.read(cell)
                return (
                    Fraction(quantity(number, ""))
                    if minutes_long(number) is None
                    else self._times.length(number)
                )
            return None

        drop_totals(table, size)
        drop_headings(table)
        periods = settings.get("horizon") or _LONG_HORIZON
        shorten_decimals(table, "value", numbers, periods if _counts_periods(settings) else 1)
        for column in ("late_cost", "early_cost"):
            shorten_decimals(table, column, numbers, periods)
        for column in (
            "cost",
            "late_fee",
            *sorted(c for c in table.columns if c.startswith((DEMAND, MAKES))),
        ):
            shorten_decimals(table, column, numbers, 1)

    def _grouped(self, table: Table, column: str) -> dict[str, list[Row]]:
        """A row without a name belongs to the one above."""
        groups: dict[str, list[Row]] = {}
        name = above = None
        for row in table.rows:
            if (name := as_name(row.cells[column]) if column in row.cells else name) is None:
                table.note(row, column, InputError("the first row has no name", f"Name the {column}"))
                continue
            if column == "task" and name != above and name in groups and "mode" not in table.columns:
                trouble = (
                    f"{quote(name)} is in row {groups[name][0].number} too, so only one of the two will run"
                )
                table.doubt(
                    row,
                    column,
                    InputError(trouble, "If both must, give each its own name; if not, add a column mode"),
                )
            groups.setdefault(above := name, []).append(row)
        return groups

    def _values(self, table: Table, row: Row) -> dict[str, Any] | None:
        """Each cell of a row as what it means; None if any is wrong."""
        values: dict[str, Any] = {}
        errors, doubts = len(self._errors), len(self._doubts)
        for column, cell in row.cells.items():
            try:
                if type(cell) is str and column not in _NAME_COLUMNS and is_dash(cell):
                    continue
                if column in HOURS:
                    values[column] = cell
                elif _is_text(column):
                    values[column] = as_flag(cell) if column in ("required", "pauses") else as_name(cell)
                elif column in TIME_FIELDS:
                    values[column] = (signed if column in SIGNED else whole)(
                        self._periods(row, column), column
                    )
                elif column in ("from", "to"):
                    values[column] = cell if self._has_dotted_hours(row) else self._numbers.read(cell)
                elif type(cell) is str and column.startswith(DEMAND) and is_tick(cell):
                    values[column] = 1
                else:
                    values[column] = quantity(self._numbers.read(cell), column)
            except InputError as error:
                table.note(row, column, error)
            if len(self._doubts) > doubts:
                table.place_doubts(doubts, row, column)
                doubts = len(self._doubts)
            if self._times.in_days and not self._times.in_days[-1].file:
                self._times.in_days[-1] = table.placed(row, column, self._times.in_days[-1])
        return values if len(self._errors) == errors else None

    def _periods(self, row: Row, column: str) -> Any:
        cell, clock = self._numbers.read(row.cells[column]), self._times.clock
        cell = without_residue(cell) if isinstance(cell, Decimal) else cell
        if clock is None:
            return self._times.read(column, cell)
        stated = self._units.get(column, "")
        shown = self._tasks.unit_of(row, column, stated)
        if isinstance(cell, int | Decimal) and stated:
            if column in LENGTHS and UNIT_MINUTES[stated] >= DAY_MINUTES:
                return self._times.read(column, f"{Decimal(quantity(cell, column)):f} {stated}")
            size = -quantity(-cell, column) if cell < 0 and column in SIGNED else quantity(cell, column)
            minutes = Fraction(size) * UNIT_MINUTES[stated]
            return self._times.rounded(column, f"{cell} {stated}", minutes / clock.period_minutes)
        if column in LENGTHS and ":" in str(cell) and (length := minutes_long(cell, unit=stated)) is not None:
            return self._times.rounded(column, cell, length / clock.period_minutes)
        if UNIT_MINUTES.get(shown, clock.period_minutes) != clock.period_minutes and not stated:
            trouble = f"this shows {cell} {shown}, but means {cell} periods of {clock.period_minutes} minutes"
            self._doubts.append(InputError(trouble, "Type the unit into the cell, as in 8h"))
        return self._times.read(column, cell)

    def _has_dotted_hours(self, row: Row) -> bool:
        """Whether from and to, such as 6.30 and 14.00, can only be times of day."""
        ends = [row.cells.get(key) for key in ("from", "to")]
        if not all(isinstance(end, str) and minute_of_day(end) is not None for end in ends):
            return False
        first, last = (self._numbers.read(end) for end in ends)
        are_periods = isinstance(first, Decimal) and isinstance(last, Decimal) and not (first % 1 or last % 1)
        return not are_periods or first >= last or "days" in row.cells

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
        calendar, deliveries, errors, traits = [], [], len(self._errors), _behind(TRAIT, plain[0][1])
        sharing: dict[str, Any] = {}
        for row, values in parsed:
            with table.cell(row):
                if row is plain[0][0]:
                    sharing = self._sharing(values)
                elif misplaced := values.keys() & SHARING_COLUMNS:
                    raise InputError(
                        "this has no meaning here", f"Give it in row {plain[0][0].number}", min(misplaced)
                    )
                if "capacity" not in values and "members" not in values:
                    raise InputError(
                        "it is empty", "Give a capacity, or the amount of a delivery", "capacity"
                    )
                if as_key(values.get("kind", kind)) != kind:
                    raise InputError(
                        f"{quote(name)} is {kind} in row {plain[0][0].number}", "Leave this empty", "kind"
                    )
                for key in _behind(TRAIT, values).items() - traits.items():
                    raise InputError(
                        "a trait holds at the start", f"Give it in row {plain[0][0].number}", TRAIT + key[0]
                    )
                if row is plain[0][0]:
                    Resource(name, kind, **sharing)  # type: ignore[arg-type]
                elif kind == "consumable":
                    if wrong := values.keys() & {"to", "days"}:
                        raise InputError("a delivery has only a 'from'", "Leave this empty", min(wrong))
                    with table.cell(row, "from"):
                        deliveries.append(
                            Delivery(self._times.read("at", values["from"]), values["capacity"])
                        )
                elif usual is None:
                    raise InputError("a pool has no calendar of its own", "Give each member its own", "from")
                else:
                    keys = {"from": "start", "to": "end", "days": "days", "capacity": "capacity"}
                    entry = self._times.calendar_entry(
                        {keys[key]: values[key] for key in keys if key in values}, usual
                    )
                    if entry:
                        calendar.append(entry)
                        self._entry_rows[id(entry)] = row
                    if (
                        self._times.clock
                        and isinstance(values.get("to"), Decimal)
                        and minute_of_day(row.cells["to"]) is not None
                    ):
                        trouble = f"this is read as the periods {values['from']} to {values['to']}, once"
                        table.doubt(
                            row, "from", InputError(trouble, "For a daily shift, write times as 06:00")
                        )
        if kind != "consumable" and "members" not in sharing:
            calendar = self._with_hours(calendar, *plain[0])
        for row, values in parsed:
            has_none = row is not plain[0][0] or kind == "consumable" or "members" in values
            for column in values.keys() & HOURS if has_none else ():
                remedy = "Give it beside the usual capacity of a parallel or setup resource"
                table.note(row, column, InputError("this has no meaning here", remedy))
        if len(self._errors) > errors:
            return None
        return Resource(name, kind, calendar=calendar, deliveries=deliveries, traits=traits, **sharing)  # type: ignore[arg-type]

    def _sharing(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """A resource's usual capacity or its members, its storage, its batches, and whether it is people."""
        found = {key: values[key] for key in ("capacity", "storage") if key in values}
        if "members" in values:
            found["members"] = list(self._resource_names.read(values["members"], "members"))
        if (batch := values.get("batch")) is not None:
            found["batch"] = as_flag(batch) if is_flag(batch) else batch.removeprefix(TRAIT)
        if "people" in values:
            found["people"] = as_flag(values["people"])
        return found

    def _with_hours(self, calendar: list[Any], row: Row, values: Mapping[str, Any]) -> list[Any]:
        for key in (key for key in HOURS if key in values or key in self._settings.cells):
            given = dict.fromkeys(HOURS) | {key: values.get(key, self._settings.cells.get(key))}
            with self._resources.cell(row, key) if key in values else self._settings.at(key):
                calendar = self._times.with_hours(calendar, *given.values())
        self._entry_rows |= {id(entry): row for entry in calendar if id(entry) not in self._entry_rows}
        return calendar

    def _task(self, name: str, rows: Sequence[Row], known: Names) -> Task | None:
        table, errors = self._tasks, len(self._errors)
        fields: dict[str, Any] = {}
        modes: dict[str, Mode] = {}
        for position, row in enumerate(rows, 1):
            if (values := self._values(table, row)) is None:
                continue
            try:
                if "after" in values:
                    doubts = len(self._doubts)
                    values["after"] = tuple(
                        e
                        for e in known.read(values["after"], "after", Terms(self._lag, self._resource_names))
                        if getattr(e, "task", e) not in self._gone
                    )
                    table.place_doubts(doubts, row, "after")
                    if not values["after"]:
                        del values["after"]
                for key in (key for key in values if key in _OWN_COLUMNS or key.startswith(TRAIT)):
                    if fields.setdefault(key, values[key]) != values[key]:
                        raise InputError(
                            f"an earlier row of {quote(name)} says otherwise", "Give it on one row", key
                        )
                if "duration" not in values:
                    raise InputError("it is empty", "Give each row a duration", "duration")
                if (mode := values.get("mode", str(position))) in modes:
                    raise InputError(f"{quote(name)} has a mode {quote(mode)} already", "Rename one", "mode")
                more = {key: values[key] for key in ("setup", "cost") if key in values}
                modes[mode] = Mode(
                    values["duration"],
                    _behind(DEMAND, values),
                    name=mode,
                    makes=_behind(MAKES, values),
                    **more,
                )
            except InputError as error:
                table.note(row, None, error)
        for row in [row for row in rows if is_dash(row.cells.get("value"))][: "value" not in fields]:
            table.doubt(row, "value", InputError("a dash is no value, so this is worth 1", "Write 0 or 1"))
        self._doubts += self._times.in_days * fields.get("pauses", False)
        self._times.in_days.clear()
        own = {key: value for key, value in fields.items() if key in _OWN_COLUMNS}
        return (
            Task(name, list(modes.values()), **own, traits=_behind(TRAIT, fields))
            if len(self._errors) == errors
            else None
        )

    def _lag(self, field: str, text: str) -> Any:
        return self._times.read(field, self._numbers.read(text))


def _counts_periods(settings: Mapping[str, Any]) -> bool:
    """Whether the objective charges a task's value for each period of something."""
    prices = (OBJECTIVES[name] for name in weights_of(settings.get("objective", "throughput")))
    return any(own.get(term) == "value" for own in prices for term in ("late", "early", "end", "most late"))


@lru_cache(1024)
def _is_text(column: str) -> bool:
    return column in _TEXT_COLUMNS or column.startswith(TRAIT)


def _behind(prefix: str, values: Mapping[str, Any]) -> dict[str, Any]:
    return {key.removeprefix(prefix): value for key, value in values.items() if key.startswith(prefix)}
