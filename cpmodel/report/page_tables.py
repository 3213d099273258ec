"""The tables of the page. A cell is text, or text with the number that it is sorted by."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from cpmodel.explaining.findings import Explanation, Float
from cpmodel.report.lists import dispatch_lists, late_first, lateness, trait_names
from cpmodel.results.words import causes, figure, length_text, picks_text
from instances.checker.placing import Placed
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


def schedule_table(explanation: Explanation, placed: Mapping[str, Placed], most: int) -> PageTable:
    """Only its first rows."""
    clock, floats = explanation.result.instance.clock, {own.task: own for own in explanation.floats}
    entries = list(placed.values())[:most]
    columns: dict[str, list[Cell]] = {
        "Task": [e.task.name for e in entries],
        "Mode": [e.mode.name for e in entries],
        "Start": [_moment(clock, e.start) for e in entries],
        "End": [_moment(clock, e.end) for e in entries],
        "Picks": [picks_text(e.picks) for e in entries],
        "Changeover": [_length(clock, e.changeover or None) for e in entries],
        "Paused": [_length(clock, sum(end - begin for begin, end in e.pauses) or None) for e in entries],
        "Float": [_float(clock, floats.get(e.task.name)) for e in entries],
    }
    note = "Float is how much later a task can start without harm to the objective." if floats else ""
    if len(placed) > most:
        note += f" These are the first {most:,} tasks; a workbook has them all."
    return _from_columns("Schedule", columns.items(), note)


def dispatch_tables(explanation: Explanation, placed: Mapping[str, Placed], most: int) -> Iterator[PageTable]:
    """With about `most` rows in all."""
    clock, traits = explanation.result.instance.clock, trait_names(placed)[:_MOST_TRAITS]
    lists = dispatch_lists(explanation.result, placed)
    is_long = sum(map(len, lists.values())) > most
    for resource, uses in lists.items():
        shown = uses[: max(most // len(lists), 5)] if is_long else uses
        columns: list[tuple[str, list[Cell]]] = [
            ("Task", [use.entry.task.name for use in shown]),
            ("Amount", ["" if use.amount == 1 else figure(float(use.amount)) for use in shown]),
            ("Changeover from", [_moment(clock, use.begin if use.changeover else None) for use in shown]),
            ("Start", [_moment(clock, use.entry.start) for use in shown]),
            ("End", [_moment(clock, use.end) for use in shown]),
            ("Held until", [_moment(clock, use.held_until) for use in shown]),
            ("Due", [_moment(clock, use.entry.task.due) for use in shown]),
            ("Picks", [picks_text(use.entry.picks) for use in shown]),
            *((t[:1].upper() + t[1:], [use.entry.task.traits.get(t, "") for use in shown]) for t in traits),
        ]
        note = f"The first {len(shown)} of {len(uses):,}; a workbook has them all." * (len(shown) < len(uses))
        yield _from_columns(resource, columns, note)


def _from_columns(title: str, columns: Iterable[tuple[str, Sequence[Cell]]], note: str = "") -> PageTable:
    """Without the columns that are empty."""
    kept = [(head, cells) for head, cells in columns if any(c if isinstance(c, str) else c[0] for c in cells)]
    return PageTable(title, [head for head, _ in kept], list(zip(*(c for _, c in kept), strict=True)), note)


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
    costs = list(dict.fromkeys(cause for own in machines if own.costs for cause in causes(own.costs)))
    rows = [
        [
            own.machine,
            _number(own.tasks),
            *(_length(clock, getattr(own, name)) for name in times.values()),
            *(_number(getattr(own.costs, cause, 0)) for cause in costs),
        ]
        for own in machines
    ]
    headers = ["Machine", "Tasks", *times, *(f"Cost of {cause}" for cause in costs)]
    return PageTable("Where the time goes", headers, rows, of_tasks=False)


def _moment(clock: Clock | None, period: int | None) -> tuple[str, float]:
    return ("", -1) if period is None else (when(clock, period), period)


def _length(clock: Clock | None, periods: int | None) -> Cell:
    return ("", 0) if periods is None else (length_text(clock, periods), periods)


def _number(number: float) -> Cell:
    return figure(number), number


def _float(clock: Clock | None, own: Float | None) -> Cell:
    if own is None:
        return "", -1
    text = "at least " * (not own.proved) + _length(clock, own.periods)[0]
    return text if own.periods else "critical" if own.proved else "none found", own.periods
