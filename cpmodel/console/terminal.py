"""Results and live progress on a terminal. Names are always shown as plain text, never as markup."""

import csv
import sys
import textwrap
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

from rich import box
from rich.console import Console
from rich.live import Live
from rich.progress import MofNCompleteColumn
from rich.progress import Progress as ProgressBar
from rich.table import Table
from rich.text import Text

from cpmodel.result import Progress, Result
from cpmodel.results.changes import changes_text
from cpmodel.results.orders import lateness
from cpmodel.results.overview import Overview
from cpmodel.results.words import (
    breakdown,
    counts_last_end,
    figure,
    headline,
    measures_text,
    names,
    percent,
    printable,
    remarks,
    schedule_text,
    scored,
)
from instances.checker.verdict import Verdict
from instances.formats.json_format import format_document
from instances.formats.tables.schedule_table import schedule_cells
from instances.model.clock import Clock, how_long, when
from instances.model.instance import Instance
from instances.model.objectives import REPLAN_MEASURES, counts_moves

if TYPE_CHECKING:
    from cpmodel.comparing.summary import Comparison
    from cpmodel.explaining.findings import Explanation, MachineTime
    from cpmodel.lp import LpResult

_MOST_ROWS, _MOST_CHANGES, _MOST_FINDINGS = 60, 10, 12
_NARROW, _LEAST_FOLD = 80, 8
_WIDE = 1000
"""The width of output that is not a terminal, where nothing should wrap."""


def console(stderr: bool = False) -> Console:
    """A console that takes nothing for markup."""
    made = Console(stderr=stderr, markup=False, highlight=False, emoji=False)
    if not made.is_terminal:
        made.width = _WIDE
    return made


@contextmanager
def live_progress() -> Iterator[Callable[[Progress], None] | None]:
    """A progress callback that keeps one line up to date, or None where standard error is no terminal."""
    screen = console(stderr=True)
    if not screen.is_terminal:
        yield None
        return
    latest: list[tuple[float, Progress]] = []

    def line() -> Text:
        if not latest:
            return Text("")
        received, state = latest[0]
        return Text(
            f"{state.seconds + time.perf_counter() - received:6.1f} s   best {figure(state.objective)}   "
            f"bound {figure(state.bound)}   gap {percent(state.gap)}   {state.source}"
        )

    def update(state: Progress) -> None:
        latest[:] = [(time.perf_counter(), state)]

    with Live(
        console=screen, get_renderable=line, refresh_per_second=5, transient=True, redirect_stdout=False
    ):
        yield update


@contextmanager
def progress_bar(title: str, saved_in: object = None) -> Iterator[Callable[[int, int], None]]:
    """A callback, of steps done and steps in all, that moves a bar on standard error."""
    columns = (*ProgressBar.get_default_columns(), MofNCompleteColumn())
    bar = ProgressBar(*columns, console=Console(stderr=True), redirect_stdout=False)

    def update(done: int, total: int) -> None:
        if not bar.tasks:
            if done and saved_in is not None:
                show_lines([f"{done} of {total} runs are already in {saved_in}."], stderr=True)
            bar.add_task(title)
            bar.start()
        bar.update(bar.task_ids[0], completed=done, total=total)

    try:
        yield update
    finally:
        if bar.tasks:
            bar.stop()


def show_table(
    headers: Sequence[str], rows: Sequence[Sequence[str]], text_columns: int = 1, width: int = _WIDE
) -> None:
    """A table whose first columns are text, and the rest numbers. The very first is folded to fit `width`."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for position, header in enumerate(headers):
        table.add_column(header, justify="left" if position < text_columns else "right", overflow="fold")
    others = sum(2 + max(map(len, column)) for column in list(zip(headers, *rows, strict=True))[1:])
    table.columns[0].max_width = max(width - others, _LEAST_FOLD)
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    screen = console()
    screen.width = _WIDE  # A table too wide for the terminal is better wrapped by it than squeezed.
    screen.print(table)


def show_result(result: Result, whole: bool = False) -> None:
    """A short summary, and the schedule if it is short; with `whole`, a long one as CSV."""
    out, view = console(), Overview(result)
    _show_lead(view)
    if result.objective is None:
        return
    out.print(f"{len(result.schedule):,} of {len(result.instance.tasks):,} tasks run.")
    if result.unscheduled:
        out.print(f"Left out: {printable(names(result.unscheduled))}", soft_wrap=True)
    show_lines(changes_text(result, view.placed, _MOST_CHANGES))
    if whole and len(result.schedule) > _MOST_ROWS:
        out.print()
        csv.writer(sys.stdout, lineterminator="\n").writerows(
            [printable(str(cell)) for cell in row]
            for row in schedule_cells(result.instance, result.schedule)[: 1 + len(result.schedule)]
        )
        return
    show_lines(_late_lines(view))
    if len(result.schedule) > _MOST_ROWS:
        show_lines([] if view.sentences() else [f"The last ends at {view.last_end}."])
        show_lines(["Save the schedule with -o FILE.xlsx, or see it with -o FILE.html."])
    elif result.schedule:
        out.print()
        headers, rows = schedule_text(result)
        show_table(headers, rows, text_columns=headers.index("start"))


def _show_lead(view: Overview) -> None:
    """Where orders have due dates, the plain figures come before what is proved."""
    figures = view.sentences()
    show_lines(figures if view.is_dated else [])
    console().print(headline(view.result), style="bold", soft_wrap=True)
    show_lines([*remarks(view.result), *([] if view.is_dated else figures)])


def _late_lines(view: Overview) -> list[str]:
    clock, lines = view.clock, []
    late = {
        "Late orders": [(order.name, order.late, order.due) for order in view.late],
        "Late tasks of orders that are on time": [
            (e.task.name, lateness(e), e.task.due) for e in view.late_steps
        ],
    }
    for title, own in late.items():
        lines += [f"{title}, the latest first:"] if own else []
        for name, periods, due in own[:_MOST_CHANGES]:
            lines.append(f"  {name}: by {how_long(clock, periods)}, due {when(clock, due or 0)}")
        lines += [f"  ... and {len(own) - _MOST_CHANGES:,} more"] if len(own) > _MOST_CHANGES else []
    return lines


def show_explanation(explanation: "Explanation") -> None:
    """Each finding as a sentence or two. Of many, the first."""
    result, clock, longest = explanation.result, explanation.result.instance.clock, explanation.longest
    _show_lead(Overview(result))
    if explanation.conflict is not None:
        show_lines(["", explanation.conflict.text])
    critical = [own.task for own in explanation.floats if not own.periods and own.proved]
    loose = sorted((own for own in explanation.floats if own.periods), key=lambda own: own.periods)
    unsure = [own.task for own in explanation.floats if not own.periods and not own.proved]
    sections = {
        "Left out": [f"{entry.task}: {entry.text}" for entry in explanation.left_out],
        "Late": [f"{chain.task}: {chain.text}" for chain in explanation.late],
        "Why so long": [longest.text] if longest and counts_last_end(result.instance) else [],
        "Float": [
            *[f"Critical: {names(critical)}"] * bool(critical),
            *[f"None was found for {names(unsure)}"] * bool(unsure),
            *(
                f"{own.task} can slip by {'at least ' * (not own.proved)}{how_long(clock, own.periods)}"
                for own in loose
            ),
        ],
        "Machines": [machine_text(clock, own) for own in explanation.machines],
        "Resources": [
            *filter(None, [explanation.remark]),
            *(shift.text for shift in filter(None, [explanation.shift])),
            *(f"{entry.resource}: {entry.text}" for entry in explanation.resources),
        ],
    }
    for title, lines in sections.items():
        show_lines(["", title] * bool(lines))
        show_lines([f"  {line}" for line in lines], most=_MOST_FINDINGS)
    show_lines(["", *explanation.omitted] if explanation.omitted else [])


def machine_text(clock: Clock | None, own: "MachineTime") -> str:
    times = {name: getattr(own, name) for name in ("running", "changeover", "paused", "closed", "idle")}
    text = ", ".join(f"{name} {how_long(clock, periods)}" for name, periods in times.items() if periods)
    parts = {"for a setter": own.waiting_for_setter, "held": own.held}
    if idle := [f"{how_long(clock, periods)} {words}" for words, periods in parts.items() if periods]:
        text += f", of which {names(idle)}"
    return f"{own.machine}: {text}." + (f" {breakdown(own.costs)}" if own.costs else "")


def show_verdict(instance: Instance, verdict: Verdict) -> None:
    """What the checker found."""
    if verdict:
        show_lines([f"Valid: {scored(instance, instance.objective, verdict.objective)}."])
        if counts_moves(instance.objective) and "moves" not in verdict.measures:
            show_lines(["Moves count as 0 in this. Give --start-from to count them."])
        show_lines([breakdown(verdict.costs)] if verdict.costs else [])
        others = [
            name for name in REPLAN_MEASURES if verdict.measures.get(name) and name != instance.objective
        ]
        show_lines([measures_text(instance, verdict.measures, others)] if others else [])
    else:
        show_lines([f"Invalid: {len(verdict.violations):,} broken."])
        show_lines([f"  {violation.rule}: {violation}" for violation in verdict.violations])


def show_comparison(comparison: "Comparison") -> None:
    """Its tables, and why any run failed."""
    from cpmodel.comparing.presenting import text_tables

    for table in text_tables(comparison):
        show_lines([table.title] * bool(table.title))
        show_table(table.headers, table.rows, table.text_columns, _NARROW)
        show_lines([*(line for note in table.notes for line in textwrap.wrap(note, _NARROW)), ""])


def describe_lp(lp: "LpResult") -> str:
    """A relaxation in two lines."""
    size = f"{lp.method} on {lp.backend}: "
    size += f"{lp.variables:,} variables, {lp.rows:,} rows, {lp.nonzeros:,} non-zeros; {lp.seconds:.2f} s."
    if lp.status == "optimal":
        return f"LP value {lp.value:,.10g}, integrality index {lp.integrality_index:.1f}.\n{size}"
    return (
        "The LP is infeasible." if lp.status == "infeasible" else "The LP was not solved in time."
    ) + f"\n{size}"


def show_json(document: Mapping[str, object]) -> None:
    """In UTF-8, whatever the terminal's encoding."""
    sys.stdout.flush()
    sys.stdout.buffer.write(format_document(document).encode())


def show_lines(lines: Sequence[str], stderr: bool = False, most: int = _MOST_ROWS) -> None:
    """Messages, of which a long list is cut short."""
    out = console(stderr)
    for line in lines[:most]:
        out.print(printable(line), soft_wrap=True)
    if len(lines) > most:
        out.print(f"... and {len(lines) - most:,} more. --json lists them all.")
