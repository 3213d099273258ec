"""The command `generate`."""

import re
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import cpmodel
from cpmodel.console.flags import flag, refuse_flags
from cpmodel.console.outputs import check_outputs
from instances.errors import InputError, quote
from instances.json_format import format_instance
from instances.model import Instance
from instances.values import one_of

_RANGE = re.compile(r"\s*(\d*\.?\d+)\s*(?:(?:-|,|:|\.\.)\s*(\d*\.?\d+)\s*)?", re.ASCII)


def generate_to(output: Path | None, family: str, seed: int, flags: Mapping[str, str | None]) -> None:
    """Into a file, or onto standard output. Each flag holds a value, or a range such as 1-10."""
    from cpmodel.writing import DATA_SUFFIXES

    check_outputs([] if output is None else [output], DATA_SUFFIXES)
    one_of(family, ("thesis", "machines", "rail"), "family")
    settings = {
        name: text if name == "horizon_rule" else _range(name, text)
        for name, text in flags.items()
        if text is not None
    }
    try:
        instance = _generate(family, seed, settings)
    except InputError as error:
        raise InputError(error.problem, error.remedy, error.place and flag(error.place)) from None
    if output is None:
        sys.stdout.write(format_instance(instance))
    else:
        cpmodel.write(instance, output)


def _generate(family: str, seed: int, settings: Mapping[str, Any]) -> Instance:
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
