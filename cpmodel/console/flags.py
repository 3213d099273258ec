"""The flags that commands share, and errors that name a flag rather than a Python argument."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any

from typer import Option
from typer.core import TyperCommand

from instances.errors import InputError, quote
from instances.model.objectives import OBJECTIVES

Seed = Annotated[int, Option(help="Seed of the random numbers.")]
Json = Annotated[bool, Option("--json", help="Print JSON, and nothing else, on standard output.")]
Workers = Annotated[int | None, Option(help="Cores to use. [default: all]")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")]

Layout = Annotated[
    str | None, Option(metavar="LAYOUT", help="Of a file that fits two: jobshop, fjsp, patterson and others.")
]
Horizon = Annotated[
    str | None, Option(metavar="N", help="Use this horizon: periods, a length such as 3w, or a date.")
]
_GOALS = f'One of {", ".join(OBJECTIVES)}; or a mix of measures, such as "10*tardiness + earliness".'
Goal = Annotated[str | None, Option(metavar="NAME|MIX", help=_GOALS)]
Start = Annotated[str | None, Option(metavar="DATE", help="When period 0 begins.")]
Period = Annotated[str | None, Option(metavar="LENGTH", help="Of a period, such as 15m or 1h.")]
Matrix = Annotated[
    str | None, Option(metavar="choice|route", help="A job runs on one of its machines, or on each.")
]
Columns = Annotated[
    list[str] | None, Option(metavar="HEADING=FIELD", help="What a column or a sheet is. May be repeated.")
]
MappingFile = Annotated[
    Path | None,
    Option(metavar="FILE.toml", help="What a book's sheets and columns are, as inspect saves it."),
]
Options = Annotated[
    list[str] | None,
    Option(metavar="NAME=VALUE", help="Any other setting, such as unit=min. May be repeated."),
]
Now = Annotated[str | None, Option(metavar="T", help="What started before T, a period or a date, is a fact.")]
RulesFile = Annotated[Path | None, Option(metavar="FILE.py", help="Run this file's function rules(model).")]

_ARGUMENTS = (
    "time_limit work_limit workers seed method backend gap patience freeze_before scheduler capacity task"
    " then sat log seeds kind start_from now repair firm_until order"
)


class PlainHelp(TyperCommand):
    """Help without the names of Python's types."""

    def get_help(self, ctx: Any) -> str:
        words = {"<int>": "N", "<float>": "NUMBER", "<str>": "TEXT"}
        return re.sub(r"<[\w\[\]]+>", lambda m: words.get(m[0], "").ljust(len(m[0])), super().get_help(ctx))


def output_flag(text: str, metavar: str = "FILE") -> Any:
    return Option("--output", "-o", metavar=metavar, help=text)


def flag(name: str) -> str:
    """The flag of an argument."""
    return name if name.startswith("--") else "--" + name.replace("_", "-")


def pairs(texts: Sequence[str], place: str, example: str) -> dict[str, str]:
    """Of a flag that takes NAME=VALUE."""
    if wrong := [text for text in texts if "=" not in text]:
        raise InputError(f"{quote(wrong[0])} names no change", f"Write it as {example}", place)
    return dict(text.rsplit("=", 1) for text in texts)


def reading_options(**flags: Any) -> dict[str, Any]:
    """The arguments of `cpmodel.read`, from the flags of the same names, `column` and `set`."""

    def typed(text: Any) -> Any:
        if not isinstance(text, str) or not re.fullmatch(r"-?\d{1,20}(\.\d{1,2})?", text, re.ASCII):
            return text
        return Decimal(text) if "." in text else int(text)

    columns = pairs(flags.pop("column") or [], "--column", '"Their heading=duration"')
    options = pairs(flags.pop("set") or [], "--set", "unit=min")
    return flags | {
        **{key: typed(flags[key]) for key in ("horizon", "period")},
        "columns": {heading.strip(): field.strip() for heading, field in columns.items()},
        "options": {key.strip().replace("-", "_"): typed(value.strip()) for key, value in options.items()},
    }


def refuse_flags(reason: str, **flags: object) -> None:
    """Refuse any of the flags that was given."""
    for name, value in flags.items():
        if value is not None:
            raise InputError(f"this has no meaning with {reason}", "Leave it out", flag(name))


@contextmanager
def blaming(file: Path | None = None, schedule: Path | None = None) -> Iterator[None]:
    """Make an error name the flag that it is about, or else the file."""
    try:
        yield
    except InputError as error:
        if error.place in _ARGUMENTS.split():
            raise InputError(error.problem, error.remedy, flag(error.place)) from None
        source = schedule if "schedule" in error.place else file
        raise (error if source is None else error.in_file(source)) from None
