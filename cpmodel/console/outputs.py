"""The files that a command writes: checked before the work, and each tried whatever befalls the others."""

import os
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from cpmodel.console import terminal
from cpmodel.result import Result
from cpmodel.writing import check_target
from instances.errors import InputError, InputErrors


def check_outputs(outputs: Sequence[Path], suffixes: tuple[str, ...], *inputs: Path | None) -> None:
    """Refuse an output before any work is spent on it."""
    for path in outputs:
        check_target(path, suffixes, tuple(source for source in inputs if source is not None))


def refuse_existing(paths: Sequence[Path]) -> None:
    """For a file that the user will go on to edit."""
    for path in filter(os.path.exists, paths):
        raise InputError("this file exists", "Choose another name, or remove it first", file=str(path))


def worth_writing(paths: Sequence[Path], result: Result) -> list[Path]:
    """A run that has neither a schedule nor a proof replaces no file, and says so."""
    if result.schedule or result.status in ("optimal", "infeasible"):
        return list(paths)
    kept = list(filter(os.path.exists, paths))
    terminal.show_lines(
        [f"No schedule was found, so {path} is left as it was." for path in kept], stderr=True
    )
    return [path for path in paths if path not in kept]


def write_each(paths: Iterable[Path], write: Callable[[Path], object]) -> list[InputError]:
    """Write all that can be written, and return the failures."""
    failures = []
    for path in paths:
        try:
            write(path)
        except InputError as error:
            failures.append(error)
    return failures


def raise_failures(failures: Sequence[InputError]) -> None:
    """Once all else is written and printed."""
    if failures:
        raise InputErrors(failures)
