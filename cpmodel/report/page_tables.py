"""The tables of the page. A cell is text, or text with the number that it is sorted by."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from cpmodel.explaining.findings import Chain, Explanation, Float
from cpmodel.results.changes import Place, moves_in
from cpmodel.results.orders import lateness, latest_first
from cpmodel.results.overview import Overview, is_a_plant
from cpmodel.results.words import causes, figure, length_text, picks_text
from instances.model.clock import Clock, when

Cell = str | tuple[str, float]
_MACHINE_TIMES = {
    "Running": "running",
    "Changeover": "changeover",
    "Paused": "paused",
    "Closed": "closed",
    "Idle": "idle",
    "of which for a setter": "waiting_for_setter",
    "of which held": "held",
}


class PageTable(NamedTuple):
    title: str
    headers: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    note: str = ""
    kind: str = "named"
    """"named" if its first column names tasks or orders; "heat" if its cells are shares; or "plain"."""


def finding_tables(explanation: Explanation, view: Overview) -> Iterator[PageTable]:
    """Those that have rows."""
    values = {task.name: task.value for task in view.instance.tasks}
    examined = [entry for entry in explanation.left_out if entry.verdict != "not examined"]
    capacity = [*explanation.resources, *filter(None, [explanation.shift])]
    tables = [
        _late_table(explanation, view),
        _moves_table(view),
        PageTable(
            "Tasks left out",
            ["Task", "Value", "Why"],
            [[entry.task, _number(float(values[entry.task])), entry.text] for entry in examined],
        ),
        *([_load_table(view)] if is_a_plant(view.result) else []),
        PageTable(
            "Bottlenecks",
            ["Resource", "How full it is, and what more of it buys"],
            [[entry.resource or "Opening hours", entry.text] for entry in capacity],
            explanation.remark,
            "plain",
        ),
        _machine_table(explanation),
        *([_orders_table(view)] if view.has_routes else []),
    ]
    return (table for table in tables if table.rows)


def chains_by_name(explanation: Explanation, view: Overview) -> dict[str, Chain]:
    """Why each task is late. An order has the chain of its name, or else that of its last task with one."""
    chains = {chain.task: chain for chain in (*filter(None, [explanation.longest]), *explanation.late)}
    for order in view.orders.values():
        if own := [entry for entry in order.entries if entry.task.name in chains]:
            chains.setdefault(order.name, chains[max(own, key=lambda entry: entry.end).task.name])
    return chains


def schedule_table(explanation: Explanation, view: Overview, most: int) -> PageTable:
    """Only its first rows."""
    clock, floats = view.clock, {own.task: own for own in explanation.floats}
    entries = list(view.placed.values())[:most]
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
    if len(view.placed) > most:
        note += f" These are the first {most:,} tasks; the search finds any, and a workbook has them all."
    return _from_columns("Schedule", columns, note)


def _late_table(explanation: Explanation, view: Overview) -> PageTable:
    """The late orders, and then the late tasks of the others."""
    clock, chains = view.clock, chains_by_name(explanation, view)
    late = [(order.name, order.late, order.due, order.end) for order in view.late]
    late += [(e.task.name, lateness(e), e.task.due, e.end) for e in view.late_steps]
    columns: dict[str, list[Cell]] = {
        "Order or task" if view.late_steps else "Order": [name for name, *_ in late],
        "Late by": [_length(clock, periods) for _, periods, _, _ in late],
        "Due": [_moment(clock, due) for _, _, due, _ in late],
        "Ends": [_moment(clock, end) for *_, end in late],
        "Why": [chains[name].text.partition(". ")[2] if name in chains else "" for name, *_ in late],
    }
    note = "After the late orders come the late tasks of orders that are on time." if view.late_steps else ""
    return _from_columns("Late", columns, note)


def _orders_table(view: Overview) -> PageTable:
    clock, orders = view.clock, latest_first(view.orders.values())
    columns: dict[str, list[Cell]] = {
        "Order": [order.name for order in orders],
        "State": [(order.state(clock), order.late) for order in orders],
        "Due": [_moment(clock, order.due) for order in orders],
        "Starts": [_moment(clock, order.start) for order in orders],
        "Ends": [_moment(clock, order.end) for order in orders],
        "Lead time": [_length(clock, order.lead_time) for order in orders],
    }
    return _from_columns("All orders", columns)


def _moves_table(view: Overview) -> PageTable:
    clock, moves = view.clock, moves_in(view.result, view.placed)
    sides: Mapping[str, list[Place | None]] = {"Old": [m.old for m in moves], "New": [m.new for m in moves]}
    columns: dict[str, list[Cell]] = {
        "Task": [move.task.name for move in moves],
        "Moved by": [(move.shift_text(clock), move.by) for move in moves],
    }
    for age, places in sides.items():
        columns[f"{age} place"] = [place.where if place else "" for place in places]
        columns[f"{age} start"] = [_moment(clock, place.start if place else None) for place in places]
        columns[f"{age} end"] = [_moment(clock, place.end if place else None) for place in places]
    columns["Became late"] = ["yes" if move.became_late else "" for move in moves]
    return _from_columns("What moved", columns)


def _load_table(view: Overview) -> PageTable:
    stretches, centres = view.workload
    rows: list[list[Cell]] = [
        [
            centre.name,
            *(
                ("closed", 0) if n is None else (f"{n:.0%}", round(n, 3))
                for n in (centre.load, *centre.loads)
            ),
        ]
        for centre in centres
    ]
    note = (
        f"{view.bottleneck_text()} A load is the share of the open time that is taken, changeovers included."
    )
    return PageTable("Load of each work centre", ["Work centre", "In all", *stretches], rows, note, "heat")


def _machine_table(explanation: Explanation) -> PageTable:
    clock, machines = explanation.result.instance.clock, explanation.machines
    columns: dict[str, list[Cell]] = {
        "Machine": [own.machine for own in machines],
        "Tasks": [_number(own.tasks) for own in machines],
    }
    for header, name in _MACHINE_TIMES.items():
        columns[header] = [_length(clock, getattr(own, name) or None) for own in machines]
    for cause in dict.fromkeys(cause for own in machines if own.costs for cause in causes(own.costs)):
        columns[f"Cost of {cause}"] = [_number(getattr(own.costs, cause, 0)) for own in machines]
    return _from_columns("Where the time goes", columns)._replace(kind="plain")


def _from_columns(title: str, columns: Mapping[str, Iterable[Cell]], note: str = "") -> PageTable:
    """Without the columns that are empty."""
    kept = {head: own for head, own in columns.items() if any(c if isinstance(c, str) else c[0] for c in own)}
    return PageTable(title, list(kept), list(zip(*kept.values(), strict=True)), note)


def _moment(clock: Clock | None, period: int | None) -> Cell:
    return ("", -1) if period is None else (when(clock, period), period)


def _length(clock: Clock | None, periods: int | None) -> Cell:
    return ("", 0) if periods is None else (length_text(clock, periods), periods)


def _number(number: float) -> Cell:
    return figure(number), number


def _float(clock: Clock | None, own: Float | None) -> Cell:
    if own is None:
        return "", -1
    text = "at least " * (not own.proved) + length_text(clock, own.periods)
    return text if own.periods else "critical" if own.proved else "none found", own.periods
