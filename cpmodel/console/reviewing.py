"""The commands that look at a schedule: `check`, `explain` and `report`."""

from dataclasses import asdict, replace
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import cpmodel
from cpmodel.console import terminal
from cpmodel.console.flags import Json, Now, Workers, blaming, output_flag
from cpmodel.console.outputs import check_outputs, worth_writing
from cpmodel.console.source import Source, reads_instance
from cpmodel.engine.settings import DEFAULT_TRIALS_LIMIT
from cpmodel.explaining.findings import Explanation
from cpmodel.results.saved_result import with_workbook_changes

Trials = Annotated[float, Option(help="About so many seconds for all the trials with more capacity.")]
OptionalSchedule = Annotated[Path | None, Argument(metavar="[SCHEDULE]", help="Without it, FILE is solved.")]


@reads_instance
def check(
    source: Source,
    schedule: Annotated[Path, Argument(metavar="SCHEDULE", help="A result file, or a table.")],
    now: Now = None,
    start_from: Annotated[
        Path | None, Option(metavar="SCHEDULE", help="Count the moves since this schedule.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Check a schedule, and name each rule that it breaks."""
    instance, given, period = source.with_schedule(schedule, now)
    earlier = source.schedule(start_from, instance)[0] if start_from else None
    with blaming():
        verdict = cpmodel.check(instance, given or (), now=period, start_from=earlier)
    if as_json:
        found = {key: value for key, value in asdict(verdict).items() if value is not None}
        found["measures"] = dict(verdict.measures)
        terminal.show_json({"valid": verdict.valid, **found})
    else:
        terminal.show_verdict(instance, verdict)
    raise typer.Exit(0 if verdict else 1)


@reads_instance
def explain(
    source: Source,
    schedule: OptionalSchedule = None,
    task: Annotated[
        list[str] | None, Option(metavar="NAME", help="Only this order or task. May be repeated.")
    ] = None,
    now: Now = None,
    time_limit: Trials = DEFAULT_TRIALS_LIMIT,
    workers: Workers = None,
    as_json: Json = False,
) -> None:
    """Say why tasks are late or left out and what more capacity buys, or why there is no schedule."""
    explanation = _explain(source, schedule, now, tasks=task, time_limit=time_limit, workers=workers)
    terminal.show_json(explanation.to_dict()) if as_json else terminal.show_explanation(explanation)
    raise typer.Exit(1 if explanation.result.objective is None else 0)


@reads_instance
def report(
    source: Source,
    schedule: OptionalSchedule = None,
    output: Annotated[Path, output_flag("The page.")] = Path("report.html"),
    now: Now = None,
    time_limit: Trials = DEFAULT_TRIALS_LIMIT,
    workers: Workers = None,
) -> None:
    """Write one page, for any browser and offline, that shows and explains a schedule."""
    check_outputs([output], (".html",), *source.files, schedule)
    explanation = _explain(source, schedule, now, time_limit=time_limit, workers=workers)
    if worth_writing([output], explanation.result):
        cpmodel.write(explanation, output)
        print(f"Wrote {output}")
    raise typer.Exit(1 if explanation.result.objective is None else 0)


def _explain(
    source: Source,
    schedule: Path | None,
    now: str | None,
    **options: Any,
) -> Explanation:
    instance, given, period = source.with_schedule(schedule, now)
    with blaming(source.file, schedule), terminal.progress_bar("explaining") as progress:
        found = cpmodel.explain(instance, given, now=period, progress=progress, **options)
    return found if schedule is None else replace(found, result=with_workbook_changes(found.result, schedule))
