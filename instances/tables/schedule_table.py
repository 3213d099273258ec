"""A schedule as a table, out and back in."""

from collections.abc import Sequence
from pathlib import Path

from instances.errors import InputError, InputErrors
from instances.files import FilePath, write_file
from instances.model import Instance
from instances.schedule import Assignment, Schedule
from instances.tables.cells import Numbers, as_name
from instances.tables.instance_reader import Hints
from instances.tables.layout import time_cell
from instances.tables.sheets import Cells, Sheet, delimited_bytes, workbook_bytes
from instances.tables.table import Table, header_row
from instances.typed_times import TypedTimes

COLUMNS = ("task", "mode", "start", "end")
_NEEDED = ("task", "start")


def schedule_cells(instance: Instance, schedule: Schedule) -> Cells:
    """A header, a row for each task that runs, and a row without times for each other task."""
    running, clock = {entry.task for entry in schedule}, instance.clock
    rows = [(e.task, e.mode, time_cell(clock, e.start), time_cell(clock, e.end)) for e in schedule]
    return [
        COLUMNS,
        *rows,
        *((task.name, None, None, None) for task in instance.tasks if task.name not in running),
    ]


def write_schedule(instance: Instance, schedule: Schedule, path: FilePath) -> None:
    """As .csv, .tsv or .xlsx."""
    rows = schedule_cells(instance, schedule)
    is_workbook = Path(path).suffix.lower() == ".xlsx"
    write_file(path, workbook_bytes({"schedule": rows}) if is_workbook else delimited_bytes(rows, path))


def parse_schedule_table(
    sheets: Sequence[Sheet], instance: Instance | None, hints: Hints
) -> tuple[Assignment, ...]:
    """The rows that have a start. The mode may be left out where the instance's task has only one."""
    sheet = next((sheet for sheet in sheets if header_row(sheet, _NEEDED) is not None), sheets[0])
    errors: list[InputError] = []
    table = Table(sheet, {name: name for name in COLUMNS}, _NEEDED, errors)
    table.judge_unknown_columns("part of a schedule")
    cells = [row.cells.get(key) for row in table.rows for key in ("start", "end")]
    numbers = Numbers(cells, hints.decimal, sheet.delimiter == ";")
    times = TypedTimes(instance.clock if instance else None, hints.dates, cells)
    only_mode = {
        task.name: task.modes[0].name for task in (instance.tasks if instance else ()) if len(task.modes) == 1
    }
    schedule = []
    for row in (row for row in table.rows if "start" in row.cells):
        with table.cell(row):
            if "task" not in row.cells:
                raise InputError("it is empty", "Name the task, or clear the row", "task")
            task = as_name(row.cells["task"])
            if (mode := row.cells.get("mode", only_mode.get(task))) is None:
                raise InputError("the mode is missing", "Name the mode that the task runs in", "mode")
            start, end = (times.read(key, numbers.read(row.cells.get(key))) for key in ("start", "end"))
            schedule.append(Assignment(task, as_name(mode), start, end))
    if errors:
        raise InputErrors(errors)
    times.warn_of_rounding()
    return tuple(schedule)
