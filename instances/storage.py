"""Reading and writing instances and schedules, whatever their format."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from instances.errors import InputError
from instances.files import FilePath, read_text, write_file
from instances.json_format import format_instance, parse_instance, parse_schedule
from instances.model import Instance
from instances.project_formats import is_project, is_upmr, parse_project, parse_upmr
from instances.schedule import Assignment


def read(path: FilePath, *, horizon: int | None = None) -> Instance:
    """The instance in a format 1, PSPLIB, MMLIB or UPMR file. The content decides which, not the name.

    `horizon` replaces the file's.
    """
    text = read_text(path)
    with naming(path):
        if not text.lstrip().startswith("{"):
            if is_project(text):
                return replace(parse_project(text, Path(path).stem), horizon=horizon)
            if is_upmr(text):
                return replace(parse_upmr(text, Path(path).stem), horizon=horizon)
        return parse_instance(text, horizon)


def read_schedule(path: FilePath) -> tuple[Assignment, ...]:
    """The schedule in a result file."""
    with naming(path):
        return parse_schedule(read_text(path))


def write_instance(instance: Instance, path: FilePath) -> None:
    """Save an instance in format 1."""
    write_file(path, format_instance(instance))


def example() -> Instance:
    """A small, made-up day of loading trains."""
    return read(Path(__file__).with_name("examples") / "railcars.json")


@contextmanager
def naming(path: FilePath) -> Iterator[None]:
    """Make the input errors raised inside name this file."""
    try:
        yield
    except InputError as error:
        raise error.in_file(path) from None
