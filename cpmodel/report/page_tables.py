"""The tables of the page. A cell is text, or text with the number that it is sorted by."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import astuple
from typing import NamedTuple

from cpmodel.explaining.findings import Explanation, Float
from cpmodel.report.lists import dispatch_lists, late_first, lateness, trait_names
from cpmodel.results.words import figure, schedule_text
from instances.checker.placing import Placed
from instances.formats.tables.schedule_table import COLUMNS
from instances.model.clock import Clock, how_long, when

Cell = str | tuple[str, float]
_MOST_TRAITS = 5


class PageTable(NamedTuple):
    title: str
    headers: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    note: str = ""
    of_tasks: bool = True
    """Whether its first column names tasks."""


def finding_tables(explanation: Explanation, placed: Mapping[str, Placed]) -> Iterator[PageTable]:
    """Those that have rows."""
    result, clock = explanation.result, explanation.result.instance.clock
    values, reasons = (
        {task.name: task.value for task in result.instance.tasks},
        {c.task: c.text for c in explanation.late},
    )
    changed = [
        c
        for c in (*result.dropped, *result.moved)
        if c.task in values and (c.by or c.earlier_mode or c.task not in placed)
    ]
    newly = {change.task for change in result.newly_late}
    capacity = [*explanation.resources, *filter(None, [explanation.shift])]
    tables = [
        PageTable(
            "What moved",
            ["Task", "Moved by", "From", "To", "Became late"],
            [
                [
                    c.task,
                    (
                        f"{how_long(clock, abs(c.by))} {'later' if c.by > 0 else 'earlier'}" if c.by else "",
                        c.by or 0,
                    ),
                    c.earlier_mode or "",
                    "left out" if c.task not in placed else placed[c.task].mode.name * bool(c.earlier_mode),
                    "yes" * (c.task in newly),
                ]
                for c in sorted(changed, key=lambda change: -abs(change.by or 0))
            ],
        ),
        PageTable(
            "Late",
            ["Task", "Due", "Ends", "Late by", "Why"],
            [
                [
                    e.task.name,
                    _moment(clock, e.task.due),
                    _moment(clock, e.end),
                    _length(clock, lateness(e)),
                    reasons.get(e.task.name, "").partition(". ")[2],
                ]
                for e in late_first(placed)
            ],
        ),
        PageTable(
            "Tasks left out",
            ["Task", "Value", "Why"],
            [
                [e.task, _number(float(values[e.task])), e.text]
                for e in explanation.left_out
                if e.verdict != "not examined"
            ],
        ),
        _machine_table(explanation),
        PageTable(
            "Bottlenecks",
            ["Resource", "How full it is, and what more of it buys"],
            [[entry.resource or "Opening hours", entry.text] for entry in capacity],
            explanation.remark,
            of_tasks=False,
        ),
    ]
    return (table for table in tables if table.rows)


def schedule_table(explanation: Explanation, most: int) -> PageTable:
    """Only its first rows."""
    result, floats = explanation.result, {own.task: own for own in explanation.floats}
    headers, rows = schedule_text(result, most)
    clock = result.instance.clock
    idle = [[_length(clock, int(cell)) if cell else ("", 0) for cell in row[len(COLUMNS) :]] for row in rows]
    note = "Float is how much later a task can start without harm to the objective." * bool(floats)
    return PageTable(
        "Schedule",
        [header.capitalize() for header in headers] + ["Float"] * bool(floats),
        [
            [*row[: len(COLUMNS)], *own, *[_float(clock, floats.get(row[0]))] * bool(floats)]
            for row, own in zip(rows, idle, strict=True)
        ],
        note
        + f" These are the first {most:,} tasks; a workbook has them all." * (len(result.schedule) > most),
    )


def dispatch_tables(explanation: Explanation, placed: Mapping[str, Placed], most: int) -> Iterator[PageTable]:
    """With about `most` rows in all."""
    clock, traits = explanation.result.instance.clock, trait_names(placed)[:_MOST_TRAITS]
    queues = dispatch_lists(explanation.result, placed)
    dated, changing = (
        any(e.task.due is not None for e in placed.values()),
        any(e.changeover for e in placed.values()),
    )
    for machine, queue in queues.items():
        shown = queue[: max(most // len(queues), 5)] if len(placed) > most else queue
        rows: list[list[Cell]] = [
            [
                e.task.name,
                *[_moment(clock, e.start - e.changeover if e.changeover else None)] * changing,
                _moment(clock, e.start),
                _moment(clock, e.end),
                *[(_moment(clock, e.task.due)[0] + " (late)" * bool(lateness(e)), e.task.due or 0)] * dated,
                *(e.task.traits.get(trait, "") for trait in traits),
            ]
            for e in shown
        ]
        headers = [
            "Task",
            *["Changeover from"] * changing,
            "Start",
            "End",
            *["Due"] * dated,
            *(t[:1].upper() + t[1:] for t in traits),
        ]
        note = f"The first {len(shown)} of {len(queue):,}; a workbook has them all." * (
            len(shown) < len(queue)
        )
        yield PageTable(machine, headers, rows, note)


def _machine_table(explanation: Explanation) -> PageTable:
    clock, machines = explanation.result.instance.clock, explanation.machines
    times = {
        "Running": "running",
        "Changeover": "changeover",
        "Paused": "paused",
        "Closed": "closed",
        "Idle": "idle",
        "of which for a setter": "waiting_for_setter",
    }
    times = {header: name for header, name in times.items() if any(getattr(own, name) for own in machines)}
    costs = ["Cost of modes", "of lateness", "of changeovers"] * any(own.costs for own in machines)
    rows = [
        [
            own.machine,
            _number(own.tasks),
            *(_length(clock, getattr(own, name)) for name in times.values()),
            *map(_number, astuple(own.costs) if own.costs else ()),
        ]
        for own in machines
    ]
    return PageTable("Where the time goes", ["Machine", "Tasks", *times, *costs], rows, of_tasks=False)


def _moment(clock: Clock | None, period: int | None) -> tuple[str, float]:
    return ("", -1) if period is None else (when(clock, period), period)


def _length(clock: Clock | None, periods: int) -> Cell:
    return how_long(clock, periods) if clock else figure(periods), periods


def _number(number: float) -> Cell:
    return figure(number), number


def _float(clock: Clock | None, own: Float | None) -> Cell:
    if own is None:
        return "", -1
    text = "at least " * (not own.proved) + _length(clock, own.periods)[0]
    return text if own.periods else "critical" if own.proved else "none found", own.periods
