"""A schedule as a table, out and back in."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from instances.errors import InputError, warn_of
from instances.formats.files import FilePath, write_file
from instances.formats.sheets.cells import (
    Numbers,
    as_flag,
    as_key,
    as_name,
    check_distinct,
    is_dash,
    name_finder,
    trimmed,
)
from instances.formats.sheets.lists import Names, list_cell
from instances.formats.sheets.sheet_files import Cells, Sheet, delimited_bytes, workbook_bytes
from instances.formats.sheets.table import Findings, Table, choose_sheet, header_row, headers_of
from instances.formats.sheets.typed_times import TypedTimes
from instances.formats.tables.instance_reader import Hints
from instances.formats.tables.layout import PICKS, TRAIT, time_cell
from instances.model.instance import Instance
from instances.model.schedule import NO_PICKS, Assignment, Schedule
from instances.model.values import whole

COLUMNS = ("task", "mode", "start", "end")
_MORE = ("changeover", "paused", "pinned")
_NEEDED = ("task", "start")


def idle_columns(instance: Instance, schedule: Schedule) -> dict[str, list[int]]:
    """The periods of changeover and of pause for each entry, where the instance has such things."""
    columns = {"changeover": [entry.changeover for entry in schedule]} if instance.changeovers else {}
    if any(task.pauses for task in instance.tasks):
        work = {(task.name, mode.name): mode.duration for task in instance.tasks for mode in task.modes}
        columns["paused"] = [(e.end or 0) - e.start - work[e.task, e.mode] for e in schedule]
    return columns


def schedule_cells(instance: Instance, schedule: Schedule) -> Cells:
    """A header, a row for each task that runs, and a row without times for each other task."""
    clock, tasks = instance.clock, {task.name: task for task in instance.tasks}
    more: dict[str, Sequence[object]] = {**idle_columns(instance, schedule)}
    for pool in (resource.name for resource in instance.resources if resource.members):
        more[PICKS + pool] = [list_cell(entry.picks.get(pool, ())) for entry in schedule]
    if any(entry.pinned for entry in schedule):
        more["pinned"] = ["yes" if entry.pinned else None for entry in schedule]
    traits, running = _trait_headers(instance), {entry.task for entry in schedule}
    rows = [
        (e.task, e.mode, time_cell(clock, e.start), time_cell(clock, e.end), *own)
        for e, *own in zip(schedule, *more.values(), strict=True)
    ]
    rows += [(name, *[None] * (len(COLUMNS) + len(more) - 1)) for name in tasks if name not in running]
    return [
        (*COLUMNS, *more, *traits.values()),
        *((*row, *map(tasks[row[0]].traits.get, traits)) for row in rows),
    ]


def _trait_headers(instance: Instance) -> dict[str, str]:
    traits = dict.fromkeys(trait for task in instance.tasks for trait in task.traits)
    return {
        trait: TRAIT * (as_key(trait) in (*COLUMNS, *_MORE) or as_key(trait).startswith(PICKS)) + trait
        for trait in traits
    }


def write_schedule(
    instance: Instance, schedule: Schedule, path: FilePath, more: Callable[[], Mapping[str, Cells]]
) -> None:
    """As .csv or .tsv; or as .xlsx, with `more` sheets."""
    check_distinct(task.name for task in instance.tasks)
    for task in instance.tasks:
        check_distinct(mode.name for mode in task.modes)
    rows = schedule_cells(instance, schedule)
    is_workbook = Path(path).suffix.lower() == ".xlsx"
    write_file(
        path, workbook_bytes({"schedule": rows, **more()}) if is_workbook else delimited_bytes(rows, path)
    )


def recorded_now(sheets: Sequence[Sheet], instance: Instance) -> int | None:
    """In the summary of a schedule's workbook."""
    rows = (row for sheet in sheets if as_key(sheet.name) == "summary" for row in sheet.rows)
    cell = next((row[1] for row in rows if len(row) > 1 and as_key(row[0]) == "now" and row[1] != ""), None)
    place = "sheet 'summary', now"
    try:
        return None if cell is None else whole(TypedTimes(instance.clock, None).read("release", cell), place)
    except InputError as error:
        raise InputError(error.problem, error.remedy, place) from None


def scheduled_names(sheets: Sequence[Sheet]) -> list[str]:
    """The tasks that have a start. No clock is needed for that."""
    fitting = [sheet for sheet in sheets if header_row(sheet, _NEEDED) is not None]
    tables = (
        Table(sheet, {name: name for name in _NEEDED}, _NEEDED, Findings([], [])) for sheet in fitting[:1]
    )
    return [
        as_name(row.cells["task"]) for table in tables for row in table.rows if len(row.cells) == len(_NEEDED)
    ]


def parse_schedule_table(
    sheets: Sequence[Sheet], instance: Instance | None, hints: Hints
) -> tuple[Assignment, ...]:
    """The rows that have a start. The mode may be left out where the instance's task has only one."""
    sheet, findings = choose_sheet(sheets, "schedule", _NEEDED) or sheets[0], Findings([], [])
    headers, carried = headers_of(sheet, _NEEDED), _trait_headers(instance).values() if instance else ()
    more = [*set(_MORE).intersection(map(as_key, headers)), *set(map(trimmed, carried)).intersection(headers)]
    pools = _pools_in(headers, instance)
    table = Table(sheet, {name: name for name in (*COLUMNS, *more, *pools)}, _NEEDED, findings)
    table.judge_unknown_columns("part of a schedule")
    findings.raise_any()
    cells = [row.cells.get(key) for row in table.rows for key in ("start", "end")]
    numbers = Numbers(cells, hints.decimal, [sheet], findings.doubts)
    times = TypedTimes(instance.clock if instance else None, hints.dates, cells, findings.doubts)
    times.horizon = instance.horizon if instance else None
    tasks = {task.name: task for task in (instance.tasks if instance else ())}
    find, schedule = name_finder(tasks), []
    for row in (row for row in table.rows if not is_dash(row.cells.get("start", "-"))):
        with table.cell(row):
            if "task" not in row.cells:
                raise InputError("it is empty", "Name the task, or clear the row", "task")
            task = find(as_name(row.cells["task"])) or as_name(row.cells["task"])
            only_mode = tasks[task].modes[0].name if task in tasks and len(tasks[task].modes) == 1 else None
            only_mode = "1" if instance and task not in tasks else only_mode
            if (mode := row.cells.get("mode", only_mode)) is None:
                raise InputError("the mode is missing", "Name the mode that the task runs in", "mode")
            modes = [each.name for each in tasks[task].modes] if task in tasks else []
            mode = as_name(mode) if mode in modes else name_finder(modes)(as_name(mode)) or as_name(mode)
            start, end = (
                None if is_dash(cell := row.cells.get(key)) else times.read(key, numbers.read(cell))
                for key in ("start", "end")
            )
            pinned = False
            with table.cell(row, "pinned"):
                pinned = as_flag(row.cells.get("pinned", "no"))
            picks = {
                pool: list(members.read(as_name(row.cells[header]), header))
                for header, (pool, members) in pools.items()
                if header in row.cells
            }
            schedule.append(Assignment(task, mode, start, end, pinned=pinned, picks=picks or NO_PICKS))  # type: ignore[arg-type]
    findings.raise_any()
    warn_of(findings.doubts)
    return tuple(schedule)


def _pools_in(headers: Sequence[str], instance: Instance | None) -> dict[str, tuple[str, Names]]:
    """For each column of picks: its pool, and what reads its cells."""
    found = {header: header[len(PICKS) :].strip() for header in headers if header.lower().startswith(PICKS)}
    if instance is None:
        return {header: (pool, Names(None, "resource")) for header, pool in found.items()}
    pools = {as_key(resource.name): resource.name for resource in instance.resources if resource.members}
    members = Names({resource.name for resource in instance.resources}, "resource")
    return {header: (pools[as_key(pool)], members) for header, pool in found.items() if as_key(pool) in pools}
