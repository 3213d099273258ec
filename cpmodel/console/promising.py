"""The command `promise`."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

import cpmodel
from cpmodel.console import terminal
from cpmodel.console.flags import Json, Now, Seed, Workers, blaming, output_flag
from cpmodel.console.outputs import check_outputs, raise_failures, write_each
from cpmodel.console.source import Source, reads_instance
from cpmodel.engine.settings import DEFAULT_PROMISE_LIMIT
from cpmodel.writing import RESULT_SUFFIXES, write
from instances.errors import InputError


@reads_instance
def promise(
    source: Source,
    schedule: Annotated[Path, Argument(metavar="SCHEDULE", help="The present plan, without the order.")],
    order: Annotated[str, Option(metavar="NAME", help="An order that is in FILE.")],
    now: Now = None,
    time_limit: Annotated[float, Option(help="Seconds for all searches.")] = DEFAULT_PROMISE_LIMIT,
    workers: Workers = None,
    seed: Seed = 0,
    output: Annotated[
        list[Path] | None, output_flag("Save the plan that delays no other order. May be repeated.")
    ] = None,
    save_earliest: Annotated[
        list[Path] | None, Option(metavar="FILE", help="Save the plan of the very earliest date.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Say when a new order can be done without making another late, and when at the very earliest."""
    harmless, earliest = output or [], save_earliest or []
    check_outputs([*harmless, *earliest], RESULT_SUFFIXES, *source.files, schedule)
    for path in {path.resolve() for path in harmless}.intersection(map(Path.resolve, earliest)):
        raise InputError("both plans would be saved here", "Give each a file of its own", file=str(path))
    instance, given, period = source.with_schedule(schedule, now)
    with blaming(source.file, schedule):
        found = cpmodel.promise(
            instance, given or (), order, now=period, time_limit=time_limit, workers=workers, seed=seed
        )
    terminal.show_json(found.to_dict()) if as_json else terminal.show_lines(found.text.split("\n"))
    failures = []
    for paths, offer in ((harmless, found.harmless), (earliest, found.earliest)):
        if offer.plan is None:
            terminal.show_lines([f"There is no plan to save as {path}." for path in paths], stderr=True)
        else:
            failures += write_each(paths, partial(write, offer.plan))
    raise_failures(failures)
    raise typer.Exit(1 if found.earliest.plan is None else 0)
