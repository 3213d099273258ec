"""What the command line needs between its flags and the public API. It loads nothing heavy."""

import io
import re
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TextIO

import cpmodel
from cpmodel.settings import DEFAULT_TIME_LIMIT
from instances.errors import InputError, quote
from instances.files import check_output
from instances.model import Instance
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
}


def open_instances(files: Sequence[Path]) -> dict[str, Instance]:
    """By the stems of their files, or by their paths where stems repeat."""
    unique = len({file.stem for file in files}) == len(files)
    return {file.stem if unique else str(file): cpmodel.read(file) for file in files}


def check_outputs(outputs: Sequence[Path], suffixes: tuple[str, ...], *inputs: Path | None) -> None:
    """Refuse an output before any work is spent on it."""
    for path in outputs:
        check_output(path, suffixes, tuple(source for source in inputs if source is not None))


def refuse_existing(path: Path) -> None:
    """For a file that the user will go on to edit."""
    if path.exists():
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
    for path in outputs:
        try:
            cpmodel.write(result, path)
        except InputError as error:
            failures.append(error)
    if failures:
        raise failures[0]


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


def tolerate_any_name(*streams: TextIO) -> None:
    """A letter that the terminal's encoding lacks is written as an escape, and is no error."""
    for stream in streams:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def solver_still_running() -> bool:
    """Whether leaving Python in the ordinary way would wait for a solver that ignored its stop."""
    supervision = sys.modules.get("cpmodel.supervision")
    return supervision is not None and supervision.has_stragglers()


def _flag(name: str) -> str:
    return name if name.startswith("--") else "--" + name.replace("_", "-")


def _range(name: str, text: str) -> float | tuple[float, ...]:
    if not (match := _RANGE.fullmatch(text)):
        raise InputError(
            f"{quote(text)} is not allowed", "Give a number, 0 or more, or a range such as 1-10", _flag(name)
        )
    ends = tuple(float(end) for end in match.groups() if end is not None)
    return ends if len(ends) == 2 else ends[0]
