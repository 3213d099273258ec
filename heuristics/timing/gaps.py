"""Fitting a task into a gap, so that no other has to move."""

from heuristics.runtime.compiling import inlined, subroutine
from heuristics.timing.graph import BATCH, CALENDAR, KEYS, LAST_START, MACHINE, STOCK, Graph
from heuristics.timing.lags import ready_by_links
from heuristics.timing.lines import changeover_at, seat_before
from heuristics.timing.propagation import propagate_all
from heuristics.timing.seating import put
from heuristics.timing.starts import first_start
from instances.arrays.problem import OUT
from instances.arrays.ragged import NONE


@subroutine
def first_gap(graph: Graph, task: int, mode: int, ready: int, last: int) -> tuple[int, int, int]:
    """The first start from `ready` on, with its end and its changeover, for a task that has been given seats.

    The search stops at a start past `last`. The state's `lacks_stock` says whether stock would run short.
    """
    node, state = graph.nodes[task], graph.state[0]
    node.mode, state.sees_all = mode, 1
    ready = max(ready, ready_by_links(graph, task))
    while True:
        state.lacks_stock = 0
        _aim(graph, task, ready)
        start, end, change = first_start(graph, task, ready)
        later = _past_followers(graph, task, ready, start, end)
        state.steps += 6
        if later == ready or later > last or start >= LAST_START:
            node.mode, state.sees_all = OUT, 0
            return start if later == ready else max(start, later), end, change
        ready = later if change else max(later, start)


@subroutine
def fix_at(graph: Graph, task: int, mode: int, start: int) -> bool:
    """Put a task that has been given seats at a start. Returns whether it, and all others, could stay."""
    joins = False
    for number in range(graph.tasks[task].first_seat, graph.nodes[task].end_seat):
        seat = graph.seats[number]
        if seat.kind == BATCH:
            joins |= graph.seats[seat_before(graph, seat.line, start * KEYS)].key == start * KEYS
    put(graph, task, mode, start * KEYS, joins)
    for number in range(graph.tasks[task].first_seat, graph.nodes[task].end_seat):
        seat = graph.seats[number]
        seat.is_joined &= graph.seats[seat.before].key == seat.key
    graph.nodes[task].floor, graph.state[0].only = start, task
    is_done = propagate_all(graph)
    graph.state[0].only = NONE
    return is_done and graph.nodes[task].start == start


@inlined
def _aim(graph: Graph, task: int, period: int) -> None:
    """Tell each seat its neighbours at this time, without telling them."""
    for number in range(graph.tasks[task].first_seat, graph.nodes[task].end_seat):
        seat = graph.seats[number]
        if seat.kind != STOCK and seat.kind != CALENDAR:
            seat.key, seat.is_stale = period * KEYS, 1
            seat.before = seat_before(graph, seat.line, seat.key)
            seat.after = graph.seats[seat.before].after
            seat.is_joined = seat.kind == BATCH and graph.seats[seat.before].key == seat.key


@inlined
def _past_followers(graph: Graph, task: int, ready: int, start: int, end: int) -> int:
    """`ready` if the task leaves room for those behind it, and otherwise the next time worth trying."""
    later = ready
    for number in range(graph.tasks[task].first_seat, graph.nodes[task].end_seat):
        seat = graph.seats[number]
        if seat.kind == BATCH and seat.is_joined and start > ready:
            later = max(later, ready + 1)
        elif (seat.kind == MACHINE or seat.kind == BATCH) and graph.seats[seat.after].task != NONE:
            follower = graph.seats[seat.after].task
            node = graph.nodes[follower]
            change = node.change
            if seat.kind == MACHINE and not graph.tasks[follower].prepared:
                own = changeover_at(graph, seat.line, task, follower)[0]
                change = own if change == graph.seats[seat.after].change else max(change, own)
            if end + change > node.start:
                later = max(later, node.start)
    return int(later)
