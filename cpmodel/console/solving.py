"""The command `solve`."""

import logging
import time
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

import cpmodel
from cpmodel.console import terminal
from cpmodel.console.flags import (
    Json,
    Now,
    RulesFile,
    Seed,
    Workers,
    blaming,
    output_flag,
    pairs,
    refuse_flags,
)
from cpmodel.console.outputs import check_outputs, raise_failures, worth_writing, write_each
from cpmodel.console.process import shield, stop
from cpmodel.console.source import Source, reads_instance
from cpmodel.engine.settings import DEFAULT_TIME_LIMIT
from cpmodel.explaining.findings import Explanation
from cpmodel.result import Result
from cpmodel.writing import DATA_SUFFIXES, RESULT_SUFFIXES, write
from instances.errors import warn
from instances.model.objectives import as_objective

_METHODS = "hybrid, cp, lns, heuristic, multistart, mpmsrp1, mpmsrp2, mpmsrp3 or step"
_FREEZE = "Keep what started before T, a period or a date; start nothing new before it."
_REPAIR = "Let tasks slide and put new ones in, but move a task only if it cannot stay."
_FIRM = "Repair what starts before T, a period or a date, and plan the rest freely."
_CONFLICT_SECONDS, _MOST_DROPPED = 3.0, 10
_THEN = "Among the best schedules, seek the best on this measure or mix. May be repeated."
_OUTPUT = "Save as .json, .xlsx or .csv, also during the run; or draw as .html, .png, .svg or .pdf."


@reads_instance
def solve(
    source: Source,
    time_limit: Annotated[float | None, Option(help="Seconds. [default: 10; none with --work-limit]")] = None,
    workers: Workers = None,
    seed: Seed = 0,
    method: Annotated[str, Option(help=f"{_METHODS}; options follow colons: cp:hint:bound.")] = "hybrid",
    backend: Annotated[str | None, Option(help="For a 0-1 method: scip (default), highs or cp-sat.")] = None,
    relax: Annotated[bool, Option("--relax", help="Solve only the LP relaxation of a 0-1 method.")] = False,
    gap: Annotated[float, Option(help="Stop at this gap: 0.02 is 2%.")] = 0,
    patience: Annotated[float | None, Option(help="Stop after so many seconds without improvement.")] = None,
    work_limit: Annotated[float | None, Option(help="Stop after about so many seconds, repeatably.")] = None,
    start_from: Annotated[Path | None, Option(metavar="SCHEDULE", help="Replan from this schedule.")] = None,
    freeze_before: Annotated[str | None, Option(metavar="T", help=_FREEZE)] = None,
    now: Now = None,
    repair: Annotated[bool, Option("--repair", help=_REPAIR)] = False,
    firm_until: Annotated[str | None, Option(metavar="T", help=_FIRM)] = None,
    then: Annotated[list[str] | None, Option(metavar="OBJECTIVE", help=_THEN)] = None,
    rules: RulesFile = None,
    sat: Annotated[
        list[str] | None, Option(metavar="NAME=VALUE", help="A CP-SAT parameter. May be repeated.")
    ] = None,
    log: Annotated[bool, Option("--log", help="Print CP-SAT's log on standard error.")] = False,
    output: Annotated[list[Path] | None, output_flag(f"{_OUTPUT} May be repeated.")] = None,
    as_json: Json = False,
    verbose: Annotated[bool, Option("--verbose", help="Print which searches are used, and why.")] = False,
) -> None:
    """Find the best schedule, and prove it or give its gap."""
    if verbose:
        logging.getLogger("cpmodel").setLevel(logging.INFO)
        logging.getLogger("cpmodel").addHandler(logging.StreamHandler())
    limits: dict[str, Any] = {"work_limit": work_limit, "patience": patience}
    if relax:
        refuse_flags("--relax", start_from=start_from, freeze_before=freeze_before, now=now, **limits)
        refuse_flags("--relax", gap=gap or None, output=output or None)
        refuse_flags("--relax", repair=repair or None, firm_until=firm_until)
        refuse_flags("--relax", then=then or None, rules=rules, sat=sat or None, log=log or None)
        instance, method = source.instance(), "mpmsrp1" if method == "hybrid" else method
        with blaming(source.file):
            lp = cpmodel.solve_lp(instance, method=method, backend=backend, time_limit=time_limit)
        terminal.show_json(lp.to_dict()) if as_json else print(terminal.describe_lp(lp))
        raise typer.Exit(0 if lp.status == "optimal" else 1)

    check_outputs(outputs := output or [], RESULT_SUFFIXES, *source.files, start_from, rules)
    files = [path for path in outputs if path.suffix.lower() in DATA_SUFFIXES]
    drawings = sorted(set(outputs).difference(files), key=lambda path: (_is_page(path), path))
    began = time.perf_counter()
    with blaming():
        parameters = pairs(sat or [], "sat", "linearization_level=2")
        thens = [as_objective(text, "then") for text in then or []]
    instance, earlier, period = source.with_schedule(start_from, now, thens)
    problem = source.with_rules(instance, rules)
    if time_limit is None and work_limit is None and not repair:
        time_limit = DEFAULT_TIME_LIMIT
    if time_limit is not None and time_limit > 0:  # Reading counts, but for half of the limit at most.
        time_limit = max(time_limit - (time.perf_counter() - began), time_limit / 2)

    with shield():
        with blaming(source.file, start_from), terminal.live_progress() as progress:
            result = cpmodel.solve(
                problem,
                **limits,
                time_limit=time_limit,
                workers=workers,
                seed=seed,
                method=method,
                backend=backend,
                gap=gap,
                start_from=earlier,
                freeze_before=source.moment(freeze_before, instance, "freeze_before"),
                now=None if now is None else period,
                repair=repair,
                firm_until=source.moment(firm_until, instance, "firm_until"),
                progress=progress,
                checkpoint=partial(_save_meanwhile, files) if files else None,
                stop=stop,
                then=thens or None,
                sat=parameters,
                log=log,
            )
        files, drawings = worth_writing(files, result), worth_writing(drawings, result)
        failures = write_each(files, partial(write, result))
        is_safe = len(failures) < len(files)
        terminal.show_lines([f"Dropped: {change.reason}" for change in result.dropped], True, _MOST_DROPPED)
        terminal.show_json(result.to_dict()) if as_json else terminal.show_result(result, bool(failures))
        if result.status == "infeasible" and not (as_json or result.added or start_from or stop.is_set()):
            _show_conflict(result)
        failures += write_each(drawings, partial(_draw, result, workers, is_safe))
    raise_failures(failures)
    raise typer.Exit(1 if result.objective is None else 0)


def _show_conflict(result: Result) -> None:
    from cpmodel.explaining.conflict import find_conflict

    with suppress(KeyboardInterrupt):
        conflict = find_conflict(result.instance, _CONFLICT_SECONDS)
        terminal.show_lines([conflict.text if conflict else "cpmodel explain searches longer for the cause."])


def _save_meanwhile(files: Sequence[Path], result: Result) -> None:
    for failure in write_each(files, partial(write, result)):
        warn(f"the schedule so far was not saved: {failure}")


def _is_page(path: Path) -> bool:
    return path.suffix.lower() == ".html"


def _draw(result: Result, workers: int | None, is_safe: bool, path: Path) -> None:
    """Drawing takes seconds, so an interrupt skips it, unless no other file holds the schedule."""
    item = Explanation(result)
    with suppress(KeyboardInterrupt):
        if _is_page(path) and not result.added and not stop.is_set():
            with shield(up=False), terminal.progress_bar("explaining") as progress:
                item = cpmodel.explain(result.instance, result, workers=workers, progress=progress)
    if is_safe and stop.is_set():
        terminal.show_lines([f"Interrupted, so {path} was not drawn."], stderr=True)
        return
    with shield(up=not is_safe):
        write(item, path)
