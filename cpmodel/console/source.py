"""The files that a command reads."""

import functools
import glob
import inspect
import os
import re
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import cpmodel
from cpmodel.checking import as_schedule
from cpmodel.console.flags import (
    Columns,
    Goal,
    Horizon,
    Layout,
    MappingFile,
    Matrix,
    Options,
    Period,
    Start,
    blaming,
    flag,
    pairs,
    reading_options,
)
from cpmodel.engine.user_code import call
from cpmodel.results.saved_result import read_result
from instances.errors import InputError, warn, warn_of
from instances.formats.books.plant.changeovers import corner_of
from instances.formats.books.reader import Reading
from instances.formats.choosing_tables import files_in
from instances.formats.doubts import judged
from instances.formats.files import read_bytes
from instances.formats.sheets.sheet_files import read_sheets
from instances.formats.sheets.typed_times import TypedTimes
from instances.formats.storage import reading_of, told
from instances.formats.tables.instance_reader import Hints
from instances.formats.tables.layout import companion
from instances.model.instance import Instance
from instances.model.objectives import Objective, fields_read
from instances.model.schedule import Schedule

_CAPACITY = Option(metavar="NAME=N", help="What if: cars=230, cars=+10 or cars=-5%. May be repeated.")


@dataclass(frozen=True)
class Source:
    """An instance file, and the flags that say how to read it and its schedules."""

    file: Annotated[
        Path,
        Argument(metavar="FILE", help="JSON, a workbook, CSV or a folder of it, or a file of the field."),
    ]
    capacity: Annotated[list[str] | None, _CAPACITY] = None
    horizon: Horizon = None
    objective: Goal = None
    start: Start = None
    period: Period = None
    matrix: Matrix = None
    column: Columns = None
    set: Options = None
    mapping: MappingFile = None
    resources: Annotated[Path | None, Option(metavar="FILE", help="The resources, if FILE is CSV.")] = None
    settings: Annotated[Path | None, Option(metavar="FILE", help="The settings, if FILE is CSV.")] = None
    decimal: Annotated[str | None, Option(metavar="point|comma", help="Settles numbers like 1,200.")] = None
    dates: Annotated[str | None, Option(metavar="dmy|mdy", help="Settles dates like 03/04/2027.")] = None
    encoding: Annotated[str | None, Option(help="The code page of a file that is not Unicode.")] = None
    format: Layout = None

    @property
    def files(self) -> list[Path | None]:
        return [*files_of(self.file), self.resources, self.settings, self.mapping]

    def reading(self, facts: object = None) -> Reading:
        own = {key: value for key, value in vars(self).items() if key not in ("file", "capacity")}
        return reading_of(self.file, **reading_options(**own), facts=facts)

    def instance(self, then: Sequence[Objective] = (), facts: object = None) -> Instance:
        with warnings.catch_warnings():
            for field in fields_read(then):
                warnings.filterwarnings("ignore", rf".*the objective .+ ignores '{field}'")
            return self.with_capacities(told(self.reading(facts), self.file))

    def with_capacities(self, instance: Instance) -> Instance:
        if not self.capacity:
            return instance
        with blaming():
            return judged(cpmodel.with_capacities(instance, pairs(self.capacity, "capacity", "cars=+10")))

    def with_rules(self, instance: Instance, path: Path | None) -> "Instance | cpmodel.Model":
        """The instance's model after the file's function `rules` has added to it."""
        if path is None:
            return instance
        with blaming(self.file):
            model = cpmodel.Model(instance)
        call(path, "rules", model)
        with blaming(path):
            if model.added() is None and not model.has_hint:
                warn(f"{path}: rules(model) added nothing")
        return model

    def schedule(self, path: Path, instance: Instance) -> "tuple[Schedule | cpmodel.Result, int | None]":
        """And the `now` that the file records."""
        return read_result(path, instance, Hints({}, self.decimal, self.dates), self.encoding)

    def with_schedule(
        self, path: Path | None, now: str | None, then: Sequence[Objective] = ()
    ) -> "tuple[Instance, Schedule | cpmodel.Result | None, int | None]":
        """The instance; the result that the file records, or else its schedule; and `now`, or the file's."""
        instance = self.instance(then, path)
        if path is None:
            return instance, None, self.moment(now, instance, "now")
        schedule, recorded = self.schedule(path, instance)
        period, known = self.moment(now, instance, "now"), {task.name for task in instance.tasks}
        edge = recorded if period is None else period
        missing = [entry for entry in as_schedule(schedule) if entry.task not in known]
        ended = [
            entry for entry in missing if edge and entry.start < edge and (entry.end or edge + 1) <= edge
        ]
        if len(ended) < len(missing):  # Only one that has ended may still be named.
            with warnings.catch_warnings(action="ignore"):
                self.instance(then, ended)
        return instance, schedule, edge

    def moment(self, text: str | None, instance: Instance, name: str) -> int | None:
        """Of a flag such as --now. A period that has begun is past."""
        if text is None or re.fullmatch(r"-?[0-9]{1,15}", text):
            return None if text is None else int(text)
        try:
            times = TypedTimes(instance.clock, self.dates, [text])
            period = int(times.read("release", text))
        except InputError as error:
            raise InputError(error.problem, error.remedy, flag(name)) from None
        warn_of(InputError(doubt.problem, doubt.remedy, flag(name)) for doubt in times.doubts)
        return period


def reads_instance(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the flags of `Source`, and pass them to it as one."""
    file, *shared = inspect.signature(Source).parameters.values()

    @functools.wraps(command)
    def with_flags(**flags: Any) -> None:
        command(Source(**{own.name: flags.pop(own.name) for own in (file, *shared)}), **flags)

    own = list(inspect.signature(command).parameters.values())[1:]
    with_flags.__signature__ = inspect.Signature([file, *own, *shared])  # type: ignore[attr-defined]
    return with_flags


def files_of(path: Path) -> list[Path]:
    """The path, and the tables that go with a CSV or TSV file, or are in a folder."""
    if os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises on a name that is too long)
        return [path, *files_in(path)]
    tables = ("resources", "settings", "changeovers") if path.suffix.lower() in (".csv", ".tsv") else ()
    others = path.parent.glob(f"{glob.escape(path.stem)}.*{path.suffix}") if tables else ()
    matrices = [file for file in others if companion(path, "changeovers").exists() and _is_matrix(file)]
    return [path, *(companion(path, table) for table in tables), *matrices]


def _is_matrix(file: Path) -> bool:
    with suppress(InputError):
        return any(corner_of(sheet) for sheet in read_sheets(read_bytes(file), file, "latin-1"))
    return False


def named_files(files: Sequence[Path]) -> dict[str, Path]:
    """By the stems of their files, or by their paths where stems repeat."""
    unique = len({file.stem for file in files}) == len(files)
    return {file.stem if unique else str(file): file for file in files}
