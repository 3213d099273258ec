"""The `cpmodel` command, assembled from the commands in `cpmodel.console`."""

from typing import Annotated

import typer
from typer import Option

import cpmodel
from cpmodel.console.flags import PlainHelp
from cpmodel.console.inspecting import inspect
from cpmodel.console.making import convert, example, generate, schema
from cpmodel.console.process import run_command
from cpmodel.console.promising import promise
from cpmodel.console.research import compare, export, study
from cpmodel.console.reviewing import check, explain, report
from cpmodel.console.solving import solve

app = typer.Typer(
    help="Schedule tasks on parallel machines with setup resources.",
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    inspect,
    solve,
    check,
    explain,
    report,
    promise,
    generate,
    example,
    schema,
    convert,
    compare,
    export,
    study,
):
    app.command(cls=PlainHelp)(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"cpmodel {cpmodel.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """The options that come before a command."""


def main() -> None:
    """The entry point."""
    run_command(lambda: app(prog_name="cpmodel"))


if __name__ == "__main__":
    main()
