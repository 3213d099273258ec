"""Closures inside kernels. A calendar is the index of its first closure, and its last one begins NEVER."""

import numpy as np

from heuristics.runtime.compiling import inlined, subroutine
from heuristics.runtime.records import Record, Records, records
from heuristics.timing.graph import CLOSURE, Graph
from instances.arrays.calendars import Closures
from instances.arrays.ragged import NEVER, NONE


def closure_records(closures: Closures) -> Records:
    last = (closures.first[1:] - 1).repeat(np.diff(closures.first))
    return records(CLOSURE, len(closures.begin), begin=closures.begin, end=closures.end, last=last)


@inlined
def closure_after(closures: Records, calendar: int, guess: int, period: int) -> int:
    """The calendar's first closure that ends after the period. `guess` is any closure of that calendar."""
    while closures[guess].end <= period:
        guess += 1
    while guess > calendar and closures[guess - 1].end > period:
        guess -= 1
    return guess


@inlined
def own_closure(graph: Graph, seat: int, period: int) -> Record:
    """The same for a seat that has a calendar, starting from where it last looked."""
    calendar = graph.seats[seat].closed
    graph.cursors[seat] = found = closure_after(graph.closures, calendar, graph.cursors[seat], period)
    return graph.closures[found]


@inlined
def next_closure(graph: Graph, task: int, period: int) -> tuple[int, int]:
    """Of those of a task's parallel resources that end after the period, the one that begins first."""
    begin = end = NEVER
    for seat in range(graph.tasks[task].first_seat, graph.nodes[task].end_seat):
        if graph.seats[seat].closed != NONE:
            closure = own_closure(graph, seat, period)
            if closure.begin < begin:
                begin, end = closure.begin, closure.end
    return begin, end


@subroutine
def after_work(graph: Graph, task: int, period: int, work: int) -> int:
    """When so many periods that are open to the task are over, from this one on."""
    while work > 0:
        begin, end = next_closure(graph, task, period)
        if period + work <= begin:
            break
        work -= max(begin - period, 0)
        period = end
    return period + work


@subroutine
def open_between(graph: Graph, task: int, first: int, last: int) -> int:
    """The periods from `first` until before `last` that are open to the task."""
    count = 0
    while first < last:
        begin, end = next_closure(graph, task, first)
        count += max(min(begin, last) - first, 0)
        first = end
    return count


@inlined
def end_from(graph: Graph, task: int, start: int) -> int:
    """With its pauses."""
    node = graph.nodes[task]
    return after_work(graph, task, start, node.duration) if node.pauses else start + node.duration
