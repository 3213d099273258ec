"""Links that count to an end or in working time, and the starts that keep a lag."""

from heuristics.runtime.compiling import inlined, subroutine
from heuristics.runtime.records import Record
from heuristics.timing.calendars import after_work, end_from, open_between
from heuristics.timing.graph import LAST_START, Graph


@inlined
def moment_of(graph: Graph, task: int, at_end: int) -> int:
    node = graph.nodes[task]
    return int(node.end if at_end else node.start)


@subroutine
def wait_between(graph: Graph, arc: Record, later: int, first: int, second: int) -> int:
    """From one moment to another, as the link counts."""
    if not arc.working:
        return second - first
    if first <= second:
        return open_between(graph, later, first, second)
    return min(-open_between(graph, later, second, first), -1)


@subroutine
def start_after(graph: Graph, arc: Record, task: int) -> int:
    """The first start that keeps the lag of a link from a predecessor."""
    first, node = moment_of(graph, arc.other, arc.from_end), graph.nodes[task]
    if not arc.working and not node.pauses:
        return int(first + arc.lag - node.duration * arc.to_end)
    if not arc.to_end and arc.lag >= 0:
        return after_work(graph, task, first, arc.lag) if arc.working else int(first + arc.lag)
    low, high = 0, after_work(graph, task, first, max(arc.lag, 0))
    while low < high:
        middle = (low + high) // 2
        second = end_from(graph, task, middle) if arc.to_end else middle
        low, high = (
            (low, middle) if wait_between(graph, arc, task, first, second) >= arc.lag else (middle + 1, high)
        )
    return low


@subroutine
def start_within(graph: Graph, arc: Record, task: int, start: int) -> int:
    """The first start of a predecessor that keeps the maximum lag, if the task starts at `start`."""
    second, earlier = end_from(graph, task, start) if arc.to_end else start, graph.nodes[arc.other]
    if not arc.working and not earlier.pauses:
        return int(second - arc.max_lag - earlier.duration * arc.from_end)
    low, high = 0, min(after_work(graph, task, second, max(-arc.max_lag, 0)), LAST_START)
    while low < high:
        middle = (low + high) // 2
        first = end_from(graph, arc.other, middle) if arc.from_end else middle
        low, high = (
            (low, middle)
            if wait_between(graph, arc, task, first, second) <= arc.max_lag
            else (middle + 1, high)
        )
    return low


@inlined
def ready_by_links(graph: Graph, task: int) -> int:
    """The first start by its release and its predecessors, all of which run."""
    own, ready = graph.tasks[task], graph.nodes[task].earliest
    for index in range(own.first_arc, own.first_later_arc):
        arc = graph.arcs[index]
        if arc.is_odd:
            ready = max(ready, start_after(graph, arc, task))
        else:
            ready = max(ready, moment_of(graph, arc.other, arc.from_end) + arc.lag)
    return int(ready)
