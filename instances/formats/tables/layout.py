"""The columns of the tables, and an instance laid out in them."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from instances.errors import InputError, quote
from instances.formats.files import FilePath, write_file
from instances.formats.sheets.cells import as_key, check_distinct, is_dash, trimmed
from instances.formats.sheets.lists import list_cell
from instances.formats.sheets.sheet_files import Cells, delimited_bytes, workbook_bytes
from instances.formats.tables.shop.changeovers import rule_cells
from instances.model.clock import Clock, Shift, when
from instances.model.dates import DAYS
from instances.model.instance import Instance
from instances.model.objectives import as_text
from instances.model.resource import Resource
from instances.model.task import Task

MODE_COLUMNS = ("mode", "duration", "setup")
TASK_COLUMNS = ("value", "release", "deadline", "due", "required", "after")
FIELD_COLUMNS = ("task", *MODE_COLUMNS, *TASK_COLUMNS)
RESOURCE_COLUMNS = ("resource", "kind", "capacity", "from", "to", "days")
HOURS = ("opening_hours", "holidays")
"""Columns of the resources, or settings for all that have none. They are read into the calendar."""
SETTINGS = (
    "name",
    "horizon",
    "horizon_rule",
    "objective",
    "start",
    "period_minutes",
    "hours_per_day",
    "zone",
)
DEMAND = "uses "
"""Before a resource's name, tells its column from a field of the same name."""
SHOWN_COLUMNS = ("order", "quantity")
"""These change no schedule. Any book may have them, and a trait that a changeover rule reads comes first."""
SHOP_COLUMNS = ("cost", "late_cost", "pauses", "late_fee", "early_cost", *SHOWN_COLUMNS)
"""A resource's name comes before these, unless its column is there too behind DEMAND."""
SHARING_COLUMNS = ("members", "storage", "batch", "people")
"""Of the resources. A trait of such a name that a changeover rule reads comes before these."""
MAKES, PICKS = "makes ", "picks "
"""Before the name of a consumable among the tasks, and of a pool in a schedule."""
TRAIT = "trait "
"""Before a trait's name. Those that a changeover rule reads do without, unless the name is taken."""


def companion(path: FilePath, table: str) -> Path:
    """Where the resources or settings of `plan.csv` are kept: `plan.resources.csv`."""
    return Path(path).with_suffix(f".{table}{Path(path).suffix}")


def write_tables(instance: Instance, path: FilePath) -> None:
    """One workbook; or the tasks as CSV or TSV, with the other tables beside them."""
    _check_names(instance)
    sheets = {"tasks": _tasks(instance), "resources": _resources(instance), "settings": _settings(instance)}
    is_workbook = Path(path).suffix.lower() == ".xlsx"
    # Rules that an earlier file of this name left behind would be read with this one.
    if instance.changeovers or (not is_workbook and companion(path, "changeovers").exists()):
        sheets |= rule_cells(instance.changeovers)
    if is_workbook:
        write_file(path, workbook_bytes(sheets))
        return
    for name, rows in sheets.items():
        write_file(path if name == "tasks" else companion(path, name), delimited_bytes(rows, path))


def time_cell(clock: Clock | None, period: int | None) -> Any:
    """A period as a date where there is a clock, and a spreadsheet can hold the date."""
    if clock is None or period is None or not 1900 < (moment := clock.moment(period)).year < 9999:
        return period
    return when(clock, period) if clock.is_unclear(moment) else moment


def _check_names(instance: Instance) -> None:
    names = [instance.name, *(resource.name for resource in instance.resources)]
    items: list[Task | Resource] = [*instance.tasks, *instance.resources]
    names += [name for task in instance.tasks for name in (task.name, *(mode.name for mode in task.modes))]
    names += [task.order for task in instance.tasks if task.order]
    traits = [text for item in items for pair in item.traits.items() for text in pair]
    for rule in instance.changeovers:
        traits += [rule.trait, *set(rule.times).union(*rule.times.values())]
    for text in filter(is_dash, traits):
        raise InputError(f"a table would take the trait {quote(text)} for an empty cell", "Rename it")
    for task in (task for task in instance.tasks if task.order and is_dash(task.order)):
        raise InputError(f"a table would take the order {quote(task.order)} for an empty cell", "Rename it")
    for name in (*names, *traits):
        if name and trimmed(name) != name:
            raise InputError(f"a table would lose the spaces around the name {quote(name)}", "Remove them")
    check_distinct((*names, *traits))


def _tasks(instance: Instance) -> Cells:
    """A shop's columns are there only if they are used."""
    tasks, names = instance.tasks, [resource.name for resource in instance.resources]
    costs = ["cost"] * any(mode.cost for task in tasks for mode in task.modes)
    more = [name for name in SHOP_COLUMNS[1:] if any(getattr(task, name) for task in tasks)]
    traits = _trait_headers(instance, tasks, (*FIELD_COLUMNS, *SHOP_COLUMNS, *names))
    made = (
        [name for name in names if any(name in mode.makes for task in tasks for mode in task.modes)]
        if any(mode.makes for task in tasks for mode in task.modes)
        else []
    )
    makes = [MAKES + name for name in made]
    taken = set(map(as_key, (*FIELD_COLUMNS, *costs, *more, *makes, *traits.values())))
    headers = [DEMAND + name if as_key(name) in taken or name.startswith(DEMAND) else name for name in names]
    rows: list[list[Any]] = [
        ["task", *MODE_COLUMNS, *costs, *headers, *makes, *TASK_COLUMNS, *more, *traits.values()]
    ]
    known = {task.name for task in tasks}
    for task in tasks:
        times = [
            time_cell(instance.clock, period) for period in (task.release or None, task.deadline, task.due)
        ]
        shop = {name: getattr(task, name) or None for name in more} | {
            "pauses": "yes" if task.pauses else None
        }
        own = [task.value, *times, "yes" if task.required else None, list_cell(task.after, known)]
        own += [*map(shop.get, more), *map(task.traits.get, traits)]
        for mode in task.modes:
            demands = [*map(mode.demands.get, names), *map(mode.makes.get, made)]
            rows.append(
                [task.name, mode.name, mode.duration, mode.setup, *[mode.cost] * len(costs), *demands, *own]
            )
            own = [None] * len(own)
    return rows


def _trait_headers(
    instance: Instance, items: Iterable[Task | Resource], others: Sequence[str]
) -> dict[str, str]:
    traits = dict.fromkeys(trait for item in items for trait in item.traits)
    plain = {rule.trait for rule in instance.changeovers if rule.trait.isalpha()}
    taken = set(map(as_key, others))
    return {
        trait: trait if trait in plain and as_key(trait) not in taken else TRAIT + trait for trait in traits
    }


def _resources(instance: Instance) -> Cells:
    more = [
        name
        for name in SHARING_COLUMNS
        if any(_sharing_cell(r, name) is not None for r in instance.resources)
    ]
    traits = _trait_headers(instance, instance.resources, (*RESOURCE_COLUMNS, *more))
    rows: list[list[Any]] = [[*RESOURCE_COLUMNS, *more, *traits.values()]]
    for resource in instance.resources:
        own = [*(_sharing_cell(resource, name) for name in more), *map(resource.traits.get, traits)]
        rows.append(
            [
                resource.name,
                resource.kind,
                None if resource.members else resource.capacity,
                None,
                None,
                None,
                *own,
            ]
        )
        for entry in resource.calendar:
            if isinstance(entry, Shift):
                hours = (
                    [None, None]
                    if entry.start == entry.end == "00:00" and entry.days != DAYS
                    else [entry.start, entry.end]
                )
                ends = [*hours, None if entry.days == DAYS else ", ".join(entry.days)]
            else:
                ends = [time_cell(instance.clock, entry.start), time_cell(instance.clock, entry.end)]
            rows.append([resource.name, None, entry.capacity, *ends])
        rows += [
            [resource.name, None, lot.amount, time_cell(instance.clock, lot.at)]
            for lot in resource.deliveries
        ]
    return [row + [None] * (len(rows[0]) - len(row)) for row in rows]


def _sharing_cell(resource: Resource, column: str) -> Any:
    if column == "members":
        return list_cell(resource.members)
    if column == "batch":
        return (
            TRAIT + resource.batch if isinstance(resource.batch, str) else "yes" if resource.batch else None
        )
    if column == "people":
        return "yes" if resource.people else None
    return resource.storage


def _settings(instance: Instance) -> Cells:
    clock = instance.clock
    start = clock and (clock.moment(0) if time_cell(clock, 0) else clock.moment(0).isoformat())
    values = (
        instance.name or None,
        instance.horizon,
        instance.horizon_rule,
        as_text(instance.objective),
        start,
        clock and clock.period_minutes,
    )
    more = [(key, getattr(clock, key)) for key in SETTINGS[len(values) :] if clock and getattr(clock, key)]
    return [["setting", "value"], *zip(SETTINGS, values, strict=False), *more]
