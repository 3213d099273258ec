"""Whether a task fits on a resource that serves several at once.

It must fit beside those that stand before it in the line. Those behind it are timed later, and give way.
"""

from heuristics.runtime.compiling import inlined, subroutine
from heuristics.runtime.records import Record
from heuristics.timing.calendars import next_closure, own_closure
from heuristics.timing.graph import KEYS, Graph
from instances.arrays.ragged import NEVER, NONE


@subroutine
def past_shortage(graph: Graph, number: int, begin: int, end: int) -> int:
    """`begin` if the seat fits from there, and otherwise a later one before which it does not.

    Its task would end at `end`, and the seat's `until` is set already.
    """
    seat = graph.seats[number]
    line, seats, period = graph.lines[seat.line], graph.seats, begin
    first = seat.before
    if graph.state[0].sees_all:
        while (
            seats[seats[first].after].task != NONE
            and seats[seats[first].after].key < (seat.until + line.lead + 1) * KEYS
        ):
            first = seats[first].after
    step = _step_at(graph, line, begin)
    while period < seat.until:
        while step + 1 < line.end_step and graph.steps[step + 1].period <= period:
            step += 1
        calendar = graph.steps[step].calendar
        load, rises = _load_at(graph, number, period, end, calendar)
        falls = graph.steps[step + 1].period if step + 1 < line.end_step else NEVER
        rises = min(rises, falls)
        if load:
            other, oldest = first, (period - line.reach - graph.state[0].drift - 1) * KEYS
            while seats[other].key >= oldest:
                each = seats[other]
                if each.until > period and each.task != seat.task:
                    node = graph.nodes[each.task]
                    since = node.start if each.is_passed else node.start - node.change
                    amount, changes = (
                        (0, since) if period < since else _load_at(graph, other, period, node.end, calendar)
                    )
                    load += amount
                    rises, falls = (rises, min(falls, changes)) if amount else (min(rises, changes), falls)
                other = each.before
                graph.state[0].steps += 1
            if load > graph.steps[step].available:
                return int(falls)
        period = rises
    return begin


@inlined
def _load_at(graph: Graph, number: int, period: int, end: int, calendar: int) -> tuple[int, int]:
    """What a seat holds in a period between its beginning and `until`, and when that may next change."""
    seat = graph.seats[number]
    if seat.is_setup:
        return int(seat.amount), int(seat.until)
    if period >= end:
        return int(min(seat.amount, calendar)), int(seat.until)
    if not graph.nodes[seat.task].pauses:
        return int(seat.amount), end
    closes, opens = NEVER, NEVER
    if not graph.lines[seat.line].is_kept:
        closes, opens = next_closure(graph, seat.task, period)
    elif seat.closed != NONE:
        closure = own_closure(graph, number, period)
        closes, opens = closure.begin, closure.end
    return (0, min(opens, end)) if closes <= period else (int(seat.amount), min(closes, end))


@inlined
def _step_at(graph: Graph, line: Record, period: int) -> int:
    low, high = line.first_step, line.end_step - 1
    while low < high:
        middle = (low + high + 1) // 2
        low, high = (middle, high) if graph.steps[middle].period <= period else (low, middle - 1)
    return int(low)
