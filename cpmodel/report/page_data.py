"""What the page's scripts know of a schedule. Tasks and orders name each other by their numbers."""

from collections.abc import Mapping
from typing import Any

from cpmodel.explaining.findings import Chain, Explanation
from cpmodel.report.colours import colourings
from cpmodel.report.gantt_bars import Bars
from cpmodel.report.page_tables import chains_by_name
from cpmodel.results.orders import Planned, lateness
from cpmodel.results.overview import Overview
from cpmodel.results.usage import Use, dispatch_lists
from cpmodel.results.words import figure, printable
from instances.checker.placing import Placed
from instances.model.clock import how_long, when

Record = dict[str, Any]


def page_data(explanation: Explanation, bars: Bars) -> Record:
    view, chains = bars.view, chains_by_name(explanation, bars.view)
    ids = {name: number for number, name in enumerate(view.placed)}
    numbers = {name: number for number, name in enumerate(view.orders)}
    absent = {entry.task: entry.text for entry in explanation.left_out if entry.verdict != "not examined"}
    orders = []
    for order in view.orders.values():
        record = _order(bars, order, ids) | _reasons(chains.get(order.name), ids)
        orders.append(
            record | {"leftOut": [[printable(t), printable(absent.get(t, ""))] for t in order.left_out]}
        )
    lists = dispatch_lists(view.result, view.placed)
    return {
        "orders": orders,
        "tasks": [
            _task(view, e) | {"order": numbers[view.order_of(e.task).name]} for e in view.placed.values()
        ],
        "loads": bars.loads,
        "fills": [colouring.of_task for colouring in colourings(view)],
        "lists": [[printable(name), [_turn(view, use, ids) for use in uses]] for name, uses in lists.items()],
        "whole": bars.whole,
        "period": bars.time.at(1) - bars.time.at(0) or 1,
        "longestRow": max(map(len, bars.layout.names), default=0),
        "resourceRows": len(bars.layout.uses),
        "hasClock": view.clock is not None,
    }


def _order(bars: Bars, order: Planned, ids: Mapping[str, int]) -> Record:
    clock, record = bars.view.clock, dict[str, Any]()
    if order.due is not None:
        record["due"] = when(clock, order.due)
    if order.start is not None and order.end is not None:
        record["ends"] = when(clock, order.end)
        first = min(order.start, order.start if order.due is None else max(order.due, 0))
        record["span"] = [bars.time.at(first), bars.time.at(order.end)]
    return record | {
        "name": printable(order.name),
        "state": order.state(clock),
        "isLate": bool(order.late),
        "tasks": [ids[entry.task.name] for entry in order.entries],
    }


def _reasons(chain: Chain | None, ids: Mapping[str, int]) -> Record:
    """The text, and the tasks that it speaks of."""
    if chain is None:
        return {}
    instead = {name for wait in chain.waits for name in wait.instead}
    named = instead if chain.late_by and instead else {hold.task for hold in chain.holds}
    return {"why": printable(chain.text), "chain": sorted(ids[name] for name in named if name in ids)}


def _task(view: Overview, entry: Placed) -> Record:
    task, clock = entry.task, view.clock
    record = {
        "name": task.name,
        "on": ", ".join(dict.fromkeys([*filter(entry.demands.get, entry.demands), *entry.setters])),
        "start": when(clock, entry.start),
        "end": when(clock, entry.end),
        "quantity": "" if task.quantity is None else figure(float(task.quantity)),
        "about": " · ".join(f"{trait}: {value}" for trait, value in task.traits.items()),
    }
    if lateness(entry) and task.due != view.order_of(task).due:
        record["late"] = f"this task is late by {how_long(clock, lateness(entry))}"
    picks = [*dict.fromkeys(printable(member) for own in entry.picks.values() for member in own)]
    return {key: printable(text) for key, text in record.items() if text} | (
        {"picks": picks} if picks else {}
    )


def _turn(view: Overview, use: Use, ids: Mapping[str, int]) -> Record:
    """A row of a dispatch list. It has only what the task's own record does not say."""
    times = {
        "changeover": use.begin if use.changeover else None,
        "end": use.end if use.end != use.entry.end else None,
        "held": use.held_until,
    }
    record: Record = {key: when(view.clock, period) for key, period in times.items() if period is not None}
    if use.amount != 1:
        record["amount"] = figure(float(use.amount))
    return record | {"task": ids[use.entry.task.name]}
