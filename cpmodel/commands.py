"""What the command line needs between its flags and the public API. It loads nothing heavy."""

import io
import os
import re
import sys
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cpmodel
from cpmodel.settings import DEFAULT_TIME_LIMIT
from instances.errors import InputError, quote
from instances.files import check_output
from instances.model import Instance
from instances.schedule import Schedule
from instances.tables.layout import companion
from instances.typed_times import TypedTimes
from instances.values import one_of

_RANGE = re.compile(r"\s*(\d*\.?\d+)\s*(?:(?:-|,|:|\.\.)\s*(\d*\.?\d+)\s*)?", re.ASCII)
_ARGUMENTS = {
    "time_limit",
    "work_limit",
    "workers",
    "seed",
    "method",
    "backend",
    "gap",
    "patience",
    "freeze_before",
    "scheduler",
    "capacity",
    "task",
}


@dataclass(frozen=True)
class Source:
    """An instance file, and the flags that say how to read it and its schedules."""

    file: Path
    capacity: list[str] | None
    horizon: int | None
    resources: Path | None
    settings: Path | None
    decimal: str | None
    dates: str | None
    encoding: str | None

    @property
    def files(self) -> list[Path | None]:
        return [*files_of(self.file), self.resources, self.settings]

    def instance(self) -> Instance:
        options = {key: value for key, value in vars(self).items() if key not in ("file", "capacity")}
        instance = cpmodel.read(self.file, **options)
        if not self.capacity:
            return instance
        with blaming():
            if wrong := [text for text in self.capacity if "=" not in text]:
                raise InputError(f"{quote(wrong[0])} names no change", "Write it as cars=+10", "capacity")
            return cpmodel.with_capacities(instance, dict(text.rsplit("=", 1) for text in self.capacity))

    def schedule(self, path: Path, instance: Instance) -> Schedule:
        return cpmodel.read_schedule(
            path, instance, decimal=self.decimal, dates=self.dates, encoding=self.encoding
        )

    def period(self, text: str | None, instance: Instance) -> int | None:
        """Of --freeze-before. A moment inside a period freezes that period too."""
        if text is None or re.fullmatch(r"-?[0-9]{1,15}", text):
            return None if text is None else int(text)
        try:
            return int(TypedTimes(instance.clock, self.dates, [text]).read("release", text))
        except InputError as error:
            raise InputError(error.problem, error.remedy, "freeze_before") from None


def files_of(path: Path) -> list[Path]:
    """The path, and the two tables that go with a CSV or TSV file."""
    tables = ("resources", "settings") if path.suffix.lower() in (".csv", ".tsv") else ()
    return [path, *(companion(path, table) for table in tables)]


def explain_files(
    source: Source, schedule: Path | None, tasks: list[str] | None, time_limit: float, workers: int | None
) -> "cpmodel.Explanation":
    """Explain a saved schedule, with a progress bar."""
    from cpmodel.report.terminal import progress_bar
    from cpmodel.saved_result import with_record

    instance = source.instance()
    given = None if schedule is None else with_record(instance, source.schedule(schedule, instance), schedule)
    with blaming(source.file, schedule), progress_bar("explaining") as progress:
        return cpmodel.explain(
            instance, given, tasks=tasks, time_limit=time_limit, workers=workers, progress=progress
        )


def open_instances(files: Sequence[Path]) -> dict[str, Instance]:
    """By the stems of their files, or by their paths where stems repeat."""
    unique = len({file.stem for file in files}) == len(files)
    return {file.stem if unique else str(file): cpmodel.read(file) for file in files}


def check_outputs(outputs: Sequence[Path], suffixes: tuple[str, ...], *inputs: Path | None) -> None:
    """Refuse an output before any work is spent on it."""
    for path in outputs:
        check_output(path, suffixes, tuple(source for source in inputs if source is not None))


def refuse_existing(paths: Sequence[Path]) -> None:
    """For a file that the user will go on to edit."""
    for path in filter(os.path.exists, paths):
        raise InputError("this file exists", "Choose another name, or remove it first", file=str(path))


def refuse_flags(reason: str, **flags: object) -> None:
    """Refuse any of the flags that was given."""
    for name, value in flags.items():
        if value is not None:
            raise InputError(f"this has no meaning with {reason}", "Leave it out", _flag(name))


def time_left(time_limit: float | None, work_limit: float | None, reading: float) -> float | None:
    """The time limit, less the seconds that reading the file took, but at least half of it."""
    if time_limit is None and work_limit is None:
        time_limit = DEFAULT_TIME_LIMIT
    return (
        time_limit if time_limit is None or not time_limit > 0 else max(time_limit - reading, time_limit / 2)
    )


def write_all(result: "cpmodel.Result", outputs: Sequence[Path]) -> None:
    """Write each output that can be written, and then raise the first failure."""
    failures = []
    for path in sorted(outputs, key=lambda path: path.suffix.lower() == ".html"):  # The slow one last.
        try:
            cpmodel.write(_explained(result) if path.suffix.lower() == ".html" else result, path)
        except InputError as error:
            failures.append(error)
    if failures:
        raise failures[0]


def _explained(result: "cpmodel.Result") -> "cpmodel.Explanation":
    from cpmodel.report.terminal import progress_bar

    if result.stopped_by == "interrupt":
        return cpmodel.Explanation(result)
    with progress_bar("explaining") as progress:
        return cpmodel.explain(result.instance, result, progress=progress)


def put_instance(instance: Instance, output: Path | None) -> None:
    """Into a file, or onto standard output."""
    from instances.json_format import format_instance

    if output is None:
        sys.stdout.write(format_instance(instance))
    else:
        cpmodel.write(instance, output)


def generate_from_text(family: str, flags: Mapping[str, str], seed: int) -> Instance:
    """Generate, from flags that each hold a value or a range such as 1-10."""
    one_of(family, ("thesis", "machines", "rail"), "family")
    settings: dict[str, Any] = {
        name: text if name == "horizon_rule" else _range(name, text) for name, text in flags.items()
    }
    try:
        if family == "thesis":
            return cpmodel.generate(**settings, seed=seed)
        refuse_flags(
            f"the family {family}", **{name: value for name, value in settings.items() if name != "tasks"}
        )
        return (cpmodel.generate_machines if family == "machines" else cpmodel.generate_rail)(
            **settings, seed=seed
        )
    except InputError as error:
        raise InputError(error.problem, error.remedy, error.place and _flag(error.place)) from None


@contextmanager
def blaming(file: Path | None = None, schedule: Path | None = None) -> Iterator[None]:
    """Make an error name the flag that it is about, or else the file."""
    try:
        yield
    except InputError as error:
        if error.place in _ARGUMENTS:
            raise InputError(error.problem, error.remedy, _flag(error.place)) from None
        source = schedule if "schedule" in error.place else file
        raise (error if source is None else error.in_file(source)) from None


def prepare_streams() -> None:
    """Keep standard output for our own text, escape letters that it lacks, and make warnings one line."""
    # HiGHS prints stray lines even when it is told to be quiet. They go to standard error.
    sys.stdout = os.fdopen(os.dup(1), "w", encoding=sys.stdout.encoding)
    os.dup2(2, 1)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    warnings.formatwarning = lambda message, *_, **__: f"Warning: {message}\n"


def _flag(name: str) -> str:
    return name if name.startswith("--") else "--" + name.replace("_", "-")


def _range(name: str, text: str) -> float | tuple[float, ...]:
    if not (match := _RANGE.fullmatch(text)):
        raise InputError(
            f"{quote(text)} is not allowed", "Give a number, 0 or more, or a range such as 1-10", _flag(name)
        )
    ends = tuple(float(end) for end in match.groups() if end is not None)
    return ends if len(ends) == 2 else ends[0]
