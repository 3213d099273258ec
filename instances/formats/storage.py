"""Reading and writing instances and schedules, whatever their format."""

import os
import re
from collections.abc import Collection, Mapping
from datetime import datetime
from os import PathLike
from pathlib import Path
from typing import Any

from instances.errors import InputError, InputNote, warn, warn_of
from instances.formats.arguments import naming_arguments, reworded, with_arguments
from instances.formats.books.mapping import BookMapping, as_mapping
from instances.formats.books.pages import page_of
from instances.formats.books.reader import Reading
from instances.formats.books.recognising.headings import field_of
from instances.formats.choosing_tables import TABLE_SUFFIXES, folder_sheets, is_a_book, read_tables
from instances.formats.doubts import judged
from instances.formats.field.recognition import KINDS_OF_FILE, LAYOUTS, parse_layout
from instances.formats.files import FilePath, decode_text, naming, read_bytes, write_file
from instances.formats.json_format import format_instance, parse_document, parse_instance, schedule_in
from instances.formats.sheets.sheet_files import Sheet, is_workbook, read_sheets
from instances.formats.sheets.table import Findings, header_row
from instances.formats.tables.frames import as_cell, frame_sheet
from instances.formats.tables.instance_reader import NEEDED, Hints, parse_tables
from instances.formats.tables.layout import write_tables
from instances.formats.tables.schedule_table import parse_schedule_table, scheduled_names
from instances.formats.tables.settings_reader import ALL_SETTINGS, Settings
from instances.garbage import uncollected
from instances.model.instance import Instance
from instances.model.objectives import Objective
from instances.model.schedule import Assignment
from instances.model.values import members, one_of

_JSON_START = re.compile(rb"(?:\xef\xbb\xbf|\xff\xfe|\xfe\xff|\x00|\s)*(?:\{|\[|$)")
EXAMPLES = ("railcars", "moulding", "batch")
_PLANT_LINES = 8
"""Of the hours and members of a book's resources, in the note that each reading gives."""


def read(
    path: FilePath,
    *,
    resources: FilePath | None = None,
    settings: FilePath | None = None,
    horizon: int | str | None = None,
    decimal: str | None = None,
    dates: str | None = None,
    encoding: str | None = None,
    format: str | None = None,
    objective: Objective | None = None,
    start: datetime | str | None = None,
    period: int | str | None = None,
    matrix: str | None = None,
    columns: Mapping[str, str] | None = None,
    options: Mapping[str, Any] | None = None,
    facts: Any = None,
    mapping: FilePath | Mapping[str, Any] | None = None,
) -> Instance:
    """The instance in a JSON file, a workbook, a table or a folder of them, or one of the field's files.

    Args:
        path: The file, whose content tells its format; or a folder of CSV files, each a sheet of one book.
        resources, settings: The other tables. For `plan.csv` the defaults are `plan.resources.csv` and
            `plan.settings.csv`, if they exist.
        horizon, objective, start, period: Replace the file's. `period` is in minutes, or such as "15m".
        decimal: "point" or "comma", for tables in which 1,200 could be either.
        dates: "dmy" or "mdy", for files in which 03/04/2027 could be either.
        encoding: Of text that is not Unicode, such as "cp1250".
        format: For a file of the field that fits two layouts: "psplib", "patterson", "jobshop",
            "taillard", "fjsp", "upmr" or "vallada".
        matrix: "choice" if a job runs on one of the machines that have a time for it, "route" if on each.
        columns: The field of each heading that is not recognised, such as {"Takt": "duration"}.
        options: Any other settings, such as {"opening_hours": "Mon-Fri 06:00-22:00"}.
        facts: A schedule, a result, or the file of one. `after` may name its tasks though they are gone.
        mapping: What a book's sheets and columns are: a file that `cpmodel inspect` saved, or a dict like it.
    """
    given = dict(locals())
    with naming_arguments():
        return told(reading_of(**given), path, in_python=True)


def reading_of(
    path: FilePath,
    *,
    resources: FilePath | None = None,
    settings: FilePath | None = None,
    decimal: str | None = None,
    dates: str | None = None,
    encoding: str | None = None,
    format: str | None = None,
    columns: Mapping[str, str] | None = None,
    options: Mapping[str, Any] | None = None,
    facts: Any = None,
    mapping: FilePath | Mapping[str, Any] | BookMapping | None = None,
    **flags: Any,
) -> Reading:
    """As `read`, but its errors name flags, and what is to be said of a book is left to `told`."""
    if format is not None:
        one_of(format, LAYOUTS, "--format")
    saved = None if mapping is None else as_mapping(mapping)
    encoding = encoding or (saved.settings.get("encoding") if saved else None)
    given = _options(options or {}) | {key: value for key, value in flags.items() if value is not None}
    hints = _hints(given, decimal, dates, columns, saved, () if facts is None else _names_in(facts, encoding))
    beside = {"resources": resources, "settings": settings}
    with naming(path), uncollected():
        if os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises on a name that is too long)
            return read_tables(folder_sheets(path, encoding), path, beside, hints, encoding, saved)
        data = read_bytes(path)
        is_table = is_workbook(data) or Path(path).suffix.lower() in TABLE_SUFFIXES
        if (format or not is_table) and (
            instance := _parse_text(data, path, hints, encoding, format)
        ) is not None:
            if resources or settings:
                raise InputError("this file has its own resources and settings", "Leave out those tables")
            if columns or saved:
                raise InputError(
                    "this file has no columns", "Leave it out", "--column" if columns else "--mapping"
                )
            return Reading(instance)
        sheets = read_sheets(data, path, encoding)
        if not is_table and not columns and not saved and not _has_names(sheets[0]):
            remedy = f"Give {KINDS_OF_FILE}. A table needs the columns 'task' and 'duration'"
            raise InputError("this is no kind of file that cpmodel reads", remedy)
        return read_tables(sheets, path, beside, hints, encoding, saved)


def told(reading: Reading, path: FilePath, in_python: bool = False) -> Instance:
    """The instance, after an `InputNote` of how a book was read, and a warning for each kind of doubt."""
    if reading.mapping is not None:
        more = len(reading.plant) - _PLANT_LINES
        plant = [
            *reading.plant[:_PLANT_LINES],
            *[f"cpmodel inspect shows {more} more such lines."] * (more > 0),
        ]
        note = "\n  ".join([f"{path} is read so:", *reading.notes, *plant])
        warn(with_arguments(note) if in_python else note, InputNote)
    warn_of(map(reworded, reading.doubts) if in_python else reading.doubts)
    return judged(reading.instance)


def _hints(
    settings: Mapping[str, Any],
    decimal: str | None,
    dates: str | None,
    columns: Mapping[str, str] | None,
    mapping: BookMapping | None,
    met: Collection[str] = (),
) -> Hints:
    saved = {} if mapping is None else mapping.settings
    return Hints(settings, decimal or saved.get("decimal"), dates or saved.get("dates"), columns or {}, met)


def _has_names(sheet: Sheet) -> bool:
    """Whether text of an unknown kind has a column that could make it a table of jobs."""
    headings = [column.heading for column in page_of(sheet, field_of).columns]
    is_own = any(header_row(sheet, [word]) is not None for word in NEEDED["tasks"])
    return is_own or any(field_of(heading) in ("task", "order", "name") for heading in headings)


def read_frames(
    tasks: Any,
    resources: Any = None,
    *,
    decimal: str | None = None,
    dates: str | None = None,
    columns: Mapping[str, str] | None = None,
    options: Mapping[str, Any] | None = None,
    mapping: FilePath | Mapping[str, Any] | None = None,
    **settings: Any,
) -> Instance:
    """The instance in pandas DataFrames, which are laid out as our tables are, or as a planner's book is.

    Args:
        tasks, resources: The two tables. For a book of several sheets, `tasks` is a dict of them by name.
        decimal, dates, columns, options, mapping: As for `read`.
        settings: Each as a keyword, such as `horizon=48`.
    """
    with naming_arguments(), uncollected():
        saved = None if mapping is None else as_mapping(mapping)
        frames = dict(tasks) if isinstance(tasks, Mapping) else {"tasks": tasks}
        frames |= {} if resources is None else {"resources": resources}
        sheets = [frame_sheet(frame, str(name)) for name, frame in frames.items()]
        pairs = Sheet([(key, as_cell(value)) for key, value in settings.items()], "settings")
        hints = _hints(_options(options or {}), decimal, dates, columns, saved)
        if (
            isinstance(tasks, Mapping)
            or saved
            or columns
            or is_a_book(sheets[:1], sheets[1:], hints, True, None)
        ):
            named = [sheet._replace(name=sheet.file, file="") for sheet in (*sheets, pairs)]
            return told(read_tables(named, "the book", {}, hints, None, saved), "the book", in_python=True)
        findings = Findings([], [])
        own = Settings(pairs, hints.settings, findings)
        return judged(parse_tables(sheets[0], next(iter(sheets[1:]), None), own, hints, findings))


def read_schedule(
    path: FilePath,
    instance: Instance | None = None,
    *,
    decimal: str | None = None,
    dates: str | None = None,
    encoding: str | None = None,
) -> tuple[Assignment, ...]:
    """The schedule in a result file or a table.

    Args:
        path: The file.
        instance: A table needs it for its clock, and for the modes that it leaves out.
        decimal, dates, encoding: As for `read`.
    """
    data = read_bytes(path)
    with naming(path):
        if is_json(data, path):
            return schedule_in(parse_document(decode_text(data, path, encoding)))
        sheets = read_sheets(data, path, encoding) or [Sheet([], str(path))]
        return parse_schedule_table(sheets, instance, Hints({}, decimal, dates))


def is_json(data: bytes, path: FilePath) -> bool:
    """By the first character, unless the name says otherwise."""
    suffix = Path(path).suffix.lower()
    if suffix != ".json" and not data[:4096].strip() and not data.strip():
        raise InputError("this file is empty", "Save it again, or name another")
    return suffix not in TABLE_SUFFIXES and bool(_JSON_START.match(data[:4096]))


def write_instance(instance: Instance, path: FilePath) -> None:
    """Save an instance as format 1 if the name ends in .json, and otherwise as tables."""
    with naming(path):
        if Path(path).suffix.lower() == ".json":
            write_file(path, format_instance(instance))
        else:
            write_tables(instance, path)


def example(kind: str = "railcars") -> Instance:
    """A small, made-up instance.

    Args:
        kind: "railcars", two days of loading trains; "moulding", three days of presses with changeovers; or
            "batch", a sauce plant with tanks, skills, made stock and a steriliser that works in loads.
    """
    one_of(kind, EXAMPLES, "kind")
    return read(Path(__file__).parent.with_name("examples") / f"{kind}.json")


def _parse_text(
    data: bytes, path: FilePath, hints: Hints, encoding: str | None, layout: str | None
) -> Instance | None:
    """None for text that can only be a table."""
    changes = hints.settings
    if layout or not is_json(data, path):
        text = decode_text(data, path, encoding or "latin-1")
        if (instance := parse_layout(text, Path(path).stem.strip(), layout)) is not None:
            return (
                parse_instance(format_instance(instance), changes, hints.dates, str(path))
                if changes
                else instance
            )
        if Path(path).suffix.lower() != ".json":
            return None
    return parse_instance(decode_text(data, path, encoding), changes, hints.dates, str(path), hints.met)


def _options(options: Mapping[str, Any]) -> dict[str, Any]:
    known = [key for key in ALL_SETTINGS if key != "column"]
    for key in options:
        one_of(key, known, "--set")
    return dict(options)


def _names_in(facts: Any, encoding: str | None) -> list[str]:
    if not isinstance(facts, str | PathLike):
        return [entry.task for entry in members(getattr(facts, "schedule", facts), Assignment, "facts")]
    with naming(facts):
        if is_json(data := read_bytes(facts), facts):
            return _names_in(read_schedule(facts, encoding=encoding), encoding)
        return scheduled_names(read_sheets(data, facts, encoding))
