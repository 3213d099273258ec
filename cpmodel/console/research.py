"""The commands for research: `compare`, `export` and `study`."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import cpmodel
from cpmodel.console import terminal
from cpmodel.console.flags import (
    Columns,
    Goal,
    Horizon,
    Json,
    Layout,
    MappingFile,
    Matrix,
    Options,
    Period,
    RulesFile,
    Scheduler,
    Seed,
    Start,
    blaming,
    output_flag,
    reading_options,
)
from cpmodel.console.outputs import check_outputs, raise_failures, write_each
from cpmodel.console.source import Source, files_of, named_files, reads_instance
from cpmodel.engine.settings import DEFAULT_TIME_LIMIT
from cpmodel.engine.user_code import functions_in
from cpmodel.writing import COMPARISON_SUFFIXES
from instances.errors import InputError
from instances.formats.storage import reading_of, told

_DEFAULT_METHODS = "hybrid,cp,cp:hint,multistart,mpmsrp1,step"
_METHODS = (
    f"Such as hybrid,step:highs, or a plugin's function. May be repeated. [default: {_DEFAULT_METHODS}]"
)
_PLUGIN = "Its function NAME(instance, time_limit, seed) becomes the method NAME. May be repeated."
_KNOWN = "A table with the columns file and value, from which gaps are measured."
_RUNS = Path("results/compare")


def compare(
    files: Annotated[list[Path], Argument(metavar="FILES", help="Instances.")],
    methods: Annotated[list[str] | None, Option(metavar="NAMES", help=_METHODS)] = None,
    time_limit: Annotated[float, Option(help="Seconds for each run.")] = DEFAULT_TIME_LIMIT,
    workers: Annotated[int | None, Option(help="Cores for each run. [default: 2]")] = None,
    work_limit: Annotated[
        float | None, Option(help="Counted work for each run, in place of seconds.")
    ] = None,
    seed: Seed = 0,
    seeds: Annotated[int, Option(help="Run so many seeds, from --seed up.")] = 1,
    plugin: Annotated[list[Path] | None, Option(metavar="FILE.py", help=_PLUGIN)] = None,
    best_known: Annotated[Path | None, Option(metavar="CSV", help=_KNOWN)] = None,
    horizon: Horizon = None,
    objective: Goal = None,
    start: Start = None,
    period: Period = None,
    matrix: Matrix = None,
    column: Columns = None,
    set: Options = None,
    mapping: MappingFile = None,
    format: Layout = None,
    runs: Annotated[Path, Option(metavar="FOLDER", help="Runs are saved here, and not run again.")] = _RUNS,
    scheduler: Scheduler = None,
    output: Annotated[
        list[Path] | None, output_flag(".json, .csv, .md, .tex, .png, .svg or .pdf. May be repeated.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Run several methods on the same instances."""
    from instances.formats.tables.best_known import read_best_known

    inputs = [*(path for file in files for path in files_of(file)), *(plugin or []), best_known]
    check_outputs(output or [], COMPARISON_SUFFIXES, *inputs)
    paths = named_files(files)
    options = reading_options(
        horizon=horizon,
        objective=objective,
        start=start,
        period=period,
        matrix=matrix,
        column=column,
        set=set,
        mapping=mapping,
        format=format,
    )
    instances = {name: told(reading_of(path, **options), path) for name, path in paths.items()}
    known = None if best_known is None else read_best_known(best_known, paths)
    chosen = _with_plugins(",".join(methods or [_DEFAULT_METHODS]).split(","), plugin or [])
    with blaming(), terminal.progress_bar("compare", runs) as progress:
        comparison = cpmodel.compare(
            instances,
            chosen,
            work_limit=work_limit,
            seeds=seeds,
            best_known=known,
            time_limit=time_limit,
            workers=workers,
            seed=seed,
            folder=runs,
            scheduler=scheduler,
            progress=progress,
        )
    failures = write_each(output or [], partial(cpmodel.write, comparison))
    terminal.show_json(comparison.to_dict()) if as_json else terminal.show_comparison(comparison)
    terminal.show_lines([f"Error: {text}" for text in comparison.contradictions], stderr=True)
    raise_failures(failures)
    raise typer.Exit(1 if comparison.contradictions else 0)


def _with_plugins(names: list[str], files: list[Path]) -> list[Any]:
    """Each name that is not one of ours may be a function in the files."""
    from cpmodel.comparing.plugins import InFile
    from cpmodel.strategy.methods import METHODS

    methods: dict[str, Any] = {name.strip(): name for name in names}
    for file in files:
        functions = functions_in(file)
        if not (own := [name for name in methods if name in functions and name not in METHODS]):
            remedy = "Name one of its functions there, whose name must differ from our methods'"
            raise InputError("--methods names no function of this file", remedy, file=str(file))
        methods |= {name: InFile(str(file.absolute()), name) for name in own}
    return list(methods.values())


@reads_instance
def export(
    source: Source,
    output: Annotated[Path, Argument(metavar="OUT", help=".mps or .lp; for CP-SAT, .pb or .pbtxt.")],
    method: Annotated[str | None, Option(help="The model to write. [default: mpmsrp1 or cp, by OUT]")] = None,
    rules: RulesFile = None,
    time_limit: Annotated[float, Option(help="Seconds for finding the schedule of cp:hint.")] = 2.0,
) -> None:
    """Write a model for another solver."""
    from cpmodel.exporting import EXPORT_SUFFIXES

    check_outputs([output], EXPORT_SUFFIXES, *source.files, rules)
    problem = source.with_rules(source.instance(), rules)
    with blaming(source.file):
        cpmodel.export(problem, output, method=method, time_limit=time_limit)


def study(
    name: Annotated[str, Argument(help="integrality, gaps, factors, trajectory or formulations.")],
    full: Annotated[bool, Option("--full", help="More and longer runs: hours, not minutes.")] = False,
    seed: Seed = 0,
    scheduler: Scheduler = None,
    output: Annotated[Path | None, output_flag("[default: results/NAME]", "FOLDER")] = None,
) -> None:
    """Rerun an experiment of the thesis. One that was cut short goes on where it stopped."""
    folder = output or Path("results", name)
    with blaming(), terminal.progress_bar(name, folder) as bar:
        written = cpmodel.run_study(name, folder, full=full, seed=seed, scheduler=scheduler, progress=bar)
    terminal.show_lines([f"Wrote {path}" for path in written])
