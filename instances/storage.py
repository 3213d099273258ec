"""Reading and writing instances and schedules, whatever their format."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from instances.errors import InputError
from instances.files import FilePath, check_output, read_text, write_file
from instances.json_format import format_instance, parse_instance, parse_schedule
from instances.model import Instance
from instances.project_formats import is_project, is_upmr, parse_project, parse_upmr
from instances.schedule import Assignment

INSTANCE_SUFFIXES = (".json",)


def read(path: FilePath) -> Instance:
    """The instance in a format 1, PSPLIB, MMLIB or UPMR file. The content decides which, not the name."""
    text = read_text(path)
    with naming(path):
        if not text.lstrip().startswith("{"):
            if is_project(text):
                return parse_project(text, Path(path).stem)
            if is_upmr(text):
                return parse_upmr(text, Path(path).stem)
        return parse_instance(text)


def read_schedule(path: FilePath) -> tuple[Assignment, ...]:
    """The schedule in a result file."""
    with naming(path):
        return parse_schedule(read_text(path))


def write_instance(instance: Instance, path: FilePath) -> None:
    """Save an instance in format 1."""
    check_output(path, INSTANCE_SUFFIXES)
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
