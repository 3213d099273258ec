"""The commands that make instances: `generate`, `example`, `schema` and `convert`."""

import json
import re
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import cpmodel
from cpmodel.console.flags import Seed, blaming, flag, output_flag, refuse_flags
from cpmodel.console.outputs import check_outputs, refuse_existing
from cpmodel.console.source import Source, files_of, reads_instance
from cpmodel.writing import DATA_SUFFIXES
from instances.errors import InputError, quote
from instances.formats.files import write_file
from instances.formats.json_format import format_instance
from instances.formats.sheets.sheet_files import workbook_bytes
from instances.formats.storage import EXAMPLES
from instances.formats.tables.layout import companion
from instances.generators.book import BOOK
from instances.model.instance import Instance
from instances.model.values import one_of

_RANGE = re.compile(r"\s*(\d*\.?\d+)\s*(?:(?:-|,|:|\.\.)\s*(\d*\.?\d+)\s*)?", re.ASCII)
_KINDS = "Trains; presses with changeovers; a plant with tanks, loads and made stock; or a planner's book."


def _text(text: str, metavar: str = "N[-N]") -> Any:
    return Option(metavar=metavar, help=text)


def generate(
    context: typer.Context,
    family: Annotated[
        str, Argument(help="thesis; or machines, rail, moulding or shifts, with only --tasks.")
    ] = "thesis",
    tasks: Annotated[str | None, _text("Tasks. [default: 20; machines 500; rail 600; others 100]")] = None,
    horizon: Annotated[str | None, _text("Periods. [default: 10]")] = None,
    modes: Annotated[str | None, _text("Modes of a task. [default: 2]")] = None,
    duration: Annotated[str | None, _text("Duration of a mode. [default: 1-10]")] = None,
    parallel: Annotated[str | None, _text("Parallel resources (R1). [default: 3]")] = None,
    setup: Annotated[str | None, _text("Setup resources (R2). [default: 3]")] = None,
    consumable: Annotated[str | None, _text("Consumable resources (R3). [default: 3]")] = None,
    parallel_demand: Annotated[str | None, _text("[default: 1-10]")] = None,
    setup_demand: Annotated[str | None, _text("[default: 1-10]")] = None,
    consumable_demand: Annotated[str | None, _text("[default: 1-10]")] = None,
    rf1: Annotated[str | None, _text("The share of R1 that a mode uses. [default: 1]", "X[-X]")] = None,
    rf2: Annotated[str | None, _text("The same for R2.", "X[-X]")] = None,
    rf3: Annotated[str | None, _text("The same for R3.", "X[-X]")] = None,
    rs1: Annotated[str | None, _text("Strength of R1: 0 is tight, 1 ample. [default: 0.25]", "X[-X]")] = None,
    rs2: Annotated[str | None, _text("The same for R2.", "X[-X]")] = None,
    rs3: Annotated[str | None, _text("The same for R3.", "X[-X]")] = None,
    horizon_rule: Annotated[str | None, _text("Inside the horizon. [default: start]", "start|finish")] = None,
    objective: Annotated[str | None, _text("Of moulding or shifts. [default: cost]", "cost|makespan")] = None,
    seed: Seed = 0,
    output: Annotated[Path | None, output_flag("Save here. [default: standard output]")] = None,
) -> None:
    """Make a random instance."""
    check_outputs([] if output is None else [output], DATA_SUFFIXES)
    one_of(family, ("thesis", "machines", "rail", "moulding", "shifts"), "family")
    settings = {
        name: text if name in ("horizon_rule", "objective") else _range(name, text)
        for name, text in context.params.items()
        if text is not None and name not in ("family", "seed", "output")
    }
    try:
        instance = _generate(family, seed, settings)
    except InputError as error:
        raise InputError(error.problem, error.remedy, error.place and flag(error.place)) from None
    if output is None:
        sys.stdout.write(format_instance(instance))
    else:
        cpmodel.write(instance, output)


def example(
    output: Annotated[Path, Argument(metavar="OUT", help="A new .xlsx, .json or .csv file.")],
    kind: Annotated[
        str,
        _text(_KINDS, "railcars|moulding|batch|book"),
    ] = "railcars",
) -> None:
    """Write a small, made-up instance to start from."""
    if kind == "book":
        check_outputs([output], (".xlsx",))
        refuse_existing([output])
        write_file(output, workbook_bytes(BOOK))
        return
    with blaming():
        one_of(kind, (*EXAMPLES, "book"), "kind")
        instance = cpmodel.example(kind)
    refuse_existing(
        [
            *files_of(output),
            *(
                companion(output, rule.trait)
                for rule in instance.changeovers
                if rule.times and len(files_of(output)) > 1
            ),
        ]
    )
    cpmodel.write(instance, output)


def schema() -> None:
    """Print the JSON Schema of an instance file, for editors and validators."""
    print(json.dumps(cpmodel.instance_schema(), indent=1))


@reads_instance
def convert(
    source: Source,
    output: Annotated[Path, Argument(metavar="OUT", help="A .json, .xlsx, .csv or .tsv file.")],
) -> None:
    """Write an instance in another format."""
    check_outputs(files_of(output), DATA_SUFFIXES, *source.files)
    cpmodel.write(source.instance(), output)


def _generate(family: str, seed: int, settings: Mapping[str, Any]) -> Instance:
    if family in ("moulding", "shifts"):
        refuse_flags(f"the family {family}", **{**settings, "tasks": None, "objective": None})
        return cpmodel.generate_moulding(**settings, seed=seed, shifts=family == "shifts")
    refuse_flags(f"the family {family}", objective=settings.get("objective"))
    if family == "thesis":
        return cpmodel.generate(**settings, seed=seed)
    refuse_flags(f"the family {family}", **{**settings, "tasks": None})
    make = cpmodel.generate_machines if family == "machines" else cpmodel.generate_rail
    return make(**settings, seed=seed)


def _range(name: str, text: str) -> float | tuple[float, ...]:
    if not (match := _RANGE.fullmatch(text)):
        remedy = "Give a number, 0 or more, or a range such as 1-10"
        raise InputError(f"{quote(text)} is not allowed", remedy, flag(name))
    ends = tuple(float(end) for end in match.groups() if end is not None)
    return ends if len(ends) == 2 else ends[0]
