"""The sheets of a schedule's workbook besides the schedule. None has both the headings `task` and `start`."""

from collections.abc import Iterable, Sequence
from typing import Any

from cpmodel.result import Result
from cpmodel.results import changes
from cpmodel.results.orders import lateness, latest_first
from cpmodel.results.overview import Overview, is_a_plant
from cpmodel.results.usage import dispatch_lists, trait_names
from cpmodel.results.words import (
    causes,
    counts_time,
    length_cell,
    length_heading,
    objective_name,
    picks_text,
)
from instances.formats.sheets.sheet_files import Cells
from instances.formats.tables.layout import time_cell
from instances.model.clock import how_long
from instances.model.objectives import REPLAN_MEASURES
from instances.model.task import Task

_Column = tuple[str, Sequence[Any]]


def floor_sheets(result: Result) -> dict[str, Cells]:
    """By name. Those that would be empty are left out."""
    view = Overview(result)
    sheets = {"summary": _summary(view), "orders": _orders(view)}
    if view.is_dated:
        sheets["late"] = _late(view)
    if moves := changes.moves_in(result, view.placed):
        sheets[changes.SHEET] = changes.changes_sheet(moves, view.clock)
    if len(dispatch := _dispatch(view)) > 1:
        sheets["dispatch"] = dispatch
    if is_a_plant(result) and view.workload.centres:
        sheets["load"] = _load(view)
    return sheets


def _summary(view: Overview) -> Cells:
    result, clock = view.result, view.clock
    facts: dict[str, Any] = {"plan": view.instance.name or None, "orders": len(view.orders)}
    if view.is_dated:
        facts["orders late"] = len(view.late)
        facts[length_heading(clock, "late in all")] = length_cell(
            clock, sum(order.late for order in view.late)
        )
    facts[length_heading(clock, "of lead time, on average")] = length_cell(clock, view.lead_time)
    if view.instance.changeovers:
        facts[length_heading(clock, "of changeover")] = length_cell(clock, view.changeover)
    if is_a_plant(result) and (centre := view.fullest):
        facts |= {"bottleneck": centre.name, "its load in percent": _percent(centre.load)}
    facts |= {
        "now": time_cell(clock, result.now),
        "last end": time_cell(clock, view.last_end),
        "status": result.status,
        objective_name(result): result.objective,
        "bound": result.bound,
        "gap in percent": result.gap and round(100 * result.gap, 2),
        "period": clock and how_long(clock, 1),
        "tasks that run": len(view.placed),
        "left out": len(result.unscheduled),
        "late": sum(bool(lateness(entry)) for entry in view.placed.values()),
    }
    facts |= {f"cost of {cause}": n for cause, n in (causes(result.costs) if result.costs else {}).items()}
    for name in filter(result.measures.get, REPLAN_MEASURES):
        if clock and counts_time(name):
            facts[f"{name} in hours"] = length_cell(clock, result.measures[name])
        else:
            facts.setdefault(name, result.measures[name])
    return [("what", "value"), *(pair for pair in facts.items() if pair[1] is not None)]


def _orders(view: Overview) -> Cells:
    clock, orders = view.clock, latest_first(view.orders.values())
    return _rows(
        [
            ("order", [order.name for order in orders]),
            ("due", [time_cell(clock, order.due) for order in orders]),
            ("begins", [time_cell(clock, order.start) for order in orders]),
            ("ends", [time_cell(clock, order.end) for order in orders]),
            (length_heading(clock, "late"), [length_cell(clock, order.late) for order in orders]),
            (length_heading(clock, "of lead time"), [length_cell(clock, o.lead_time) for o in orders]),
            ("state", [order.state(clock) or None for order in orders]),
            ("tasks that run", [len(order.entries) for order in orders]),
        ]
    )


def _late(view: Overview) -> Cells:
    """Each task that misses its own due date."""
    clock, late = view.clock, sorted(filter(lateness, view.placed.values()), key=lateness, reverse=True)
    return _rows(
        [
            ("job" if view.has_routes else "order", [entry.task.name for entry in late]),
            ("due", [time_cell(clock, entry.task.due) for entry in late]),
            ("ends", [time_cell(clock, entry.end) for entry in late]),
            (length_heading(clock, "late"), [length_cell(clock, lateness(entry)) for entry in late]),
            *_traits(view, [entry.task for entry in late]),
        ]
    )


def _dispatch(view: Overview) -> Cells:
    clock, lists = view.clock, dispatch_lists(view.result, view.placed)
    uses = [use for own in lists.values() for use in own]
    tasks = [use.entry.task for use in uses]
    orders = [view.order_of(task) for task in tasks]
    if_any: list[_Column] = [
        (f"order's {length_heading(clock, 'late')}", [length_cell(clock, o.late or None) for o in orders]),
        ("quantity", [task.quantity for task in tasks]),
        ("held until", [time_cell(clock, use.held_until) for use in uses]),
        ("amount", [None if use.amount == 1 else use.amount for use in uses]),
        ("picks", [picks_text(use.entry.picks) or None for use in uses]),
    ]
    dues = [order.due if task.due is None else task.due for task, order in zip(tasks, orders, strict=True)]
    return _rows(
        [
            ("machine", [use.resource for use in uses]),
            ("turn", [turn for own in lists.values() for turn in range(1, len(own) + 1)]),
            ("job", [task.name for task in tasks]),
            ("changeover from", [time_cell(clock, use.begin if use.changeover else None) for use in uses]),
            ("begins", [time_cell(clock, use.entry.start) for use in uses]),
            ("ends", [time_cell(clock, use.end) for use in uses]),
            ("due", [time_cell(clock, due) for due in dues]),
            *_traits(view, tasks),
            *(column for column in if_any if any(cell is not None for cell in column[1])),
        ]
    )


def _load(view: Overview) -> Cells:
    stretches, centres = view.workload
    rows = ([centre.name, *map(_percent, (centre.load, *centre.loads))] for centre in centres)
    return [["work centre", "load in percent", *stretches], *rows]


def _traits(view: Overview, tasks: Sequence[Task]) -> list[_Column]:
    return [
        (
            f"its {name}" if name.casefold().strip() in ("task", "start") else name,
            [t.traits.get(name) for t in tasks],
        )
        for name in trait_names(view.placed)
    ]


def _rows(columns: Iterable[_Column]) -> Cells:
    return list(zip(*([heading, *cells] for heading, cells in columns), strict=True))


def _percent(share: float | None) -> int | None:
    return None if share is None else round(100 * share)
