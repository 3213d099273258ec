"""Moves in time alone, for objectives under which a task may wait on purpose. It waits until its *floor*."""

from heuristics.runtime.compiling import inlined, subroutine
from heuristics.runtime.randomness import below, log_uniform
from heuristics.sequences.edits import Moves, set_floor
from heuristics.timing.graph import BATCH, MACHINE, Graph
from instances.arrays.problem import OUT
from instances.arrays.ragged import NEVER, NONE

_MOST_PULLED = 200


@subroutine
def postpone(graph: Graph, moves: Moves, task: int) -> bool:
    """To its due date, up to the next task, or by a little. Those behind it are pushed."""
    node, own, way = graph.nodes[task], graph.tasks[task], below(graph.random, 4)
    if way == 0 and own.early:
        delay = own.due - node.end
    elif way < 3:
        delay = _room_after(graph, task, below(graph.random, 2) == 1)
    else:
        delay = log_uniform(graph.random, 2 * node.duration + 1)
    if not 0 < delay < NEVER // 2:
        return False
    set_floor(graph, task, node.start + delay)
    moves.totals[0].last_key = node.key
    if way == 2:
        _follow(graph, task)
    return True


@subroutine
def advance(graph: Graph, moves: Moves, task: int) -> bool:
    """To its due date, as far as it can go, or by a little.

    Those before it that wait on purpose are pulled.
    """
    node, own, way = graph.nodes[task], graph.tasks[task], below(graph.random, 4)
    moves.totals[0].last_key = node.key
    if way == 0:
        set_floor(graph, task, 0)
        return True
    gain = node.end - own.due if way == 1 and own.early else log_uniform(graph.random, 2 * node.duration + 1)
    if gain <= 0:
        return False
    pull(graph, task, node.start - gain)
    return True


@subroutine
def pull(graph: Graph, task: int, start: int) -> None:
    """Lower the floors that keep a task from starting then."""
    stack, size, pulled = graph.pending, 2, 0
    stack[0], stack[1] = task, start
    while size and pulled < _MOST_PULLED:
        size, pulled = size - 2, pulled + 1
        task, start = stack[size], stack[size + 1]
        node, own = graph.nodes[task], graph.tasks[task]
        if node.floor > start:
            set_floor(graph, task, max(start, 0))
        for index in range(own.first_arc, own.first_later_arc):
            arc = graph.arcs[index]
            other = graph.nodes[arc.other]
            size = _to_pull(
                graph, size, arc.other, start - arc.lag - arc.from_end * (other.end - other.start)
            )
        for number in range(own.first_seat, node.end_seat):
            before = (
                graph.seats[graph.seats[number].before].task
                if graph.seats[number].kind in (MACHINE, BATCH)
                else NONE
            )
            if before != NONE:
                size = _to_pull(
                    graph,
                    size,
                    before,
                    start - node.change - graph.nodes[before].end + graph.nodes[before].start,
                )
    graph.state[0].steps += 2 * pulled


@inlined
def _to_pull(graph: Graph, size: int, task: int, start: int) -> int:
    if graph.nodes[task].start <= start or size + 2 > len(graph.pending):
        return size
    graph.pending[size], graph.pending[size + 1] = task, start
    return size + 2


@subroutine
def _room_after(graph: Graph, task: int, on_machines: bool) -> int:
    """By how much it can slip before it pushes a successor, or perhaps the next task on a machine."""
    node, own, room = graph.nodes[task], graph.tasks[task], NEVER
    for index in range(own.first_later_arc, own.end_arc):
        arc = graph.arcs[index]
        later = graph.nodes[arc.other]
        if later.mode != OUT:
            second = max(later.start, later.floor) + arc.to_end * (later.end - later.start)
            room = min(room, second - arc.lag - (node.end if arc.from_end else node.start))
    for number in range(own.first_seat, node.end_seat if on_machines else 0):
        follower = (
            graph.seats[graph.seats[number].after].task if graph.seats[number].kind == MACHINE else NONE
        )
        if follower != NONE:
            room = min(
                room,
                max(graph.nodes[follower].start, graph.nodes[follower].floor)
                - graph.nodes[follower].change
                - node.end,
            )
    return int(room)


@inlined
def _follow(graph: Graph, task: int) -> None:
    """Let a chain of its predecessors close up behind it."""
    for _ in range(_MOST_PULLED):
        own = graph.tasks[task]
        if own.first_arc == own.first_later_arc:
            return
        task = graph.arcs[own.first_arc + below(graph.random, own.first_later_arc - own.first_arc)].other
        room = _room_after(graph, task, True)
        if room <= 0:
            return
        set_floor(graph, task, graph.nodes[task].start + room)
