"""Undoing a move. Each record is copied once, before the move first changes it."""

from heuristics.runtime.compiling import inlined, subroutine
from heuristics.runtime.records import Record
from heuristics.timing.graph import Graph


@inlined
def begin_move(graph: Graph) -> None:
    state = graph.state[0]
    state.move += 1
    state.queued = state.touched_nodes = state.touched_seats = state.pending = state.has_failed = 0
    state.drift = state.advance = 0
    graph.sums[1] = graph.sums[0]


@inlined
def touch_node(graph: Graph, task: int) -> Record:
    """The node, ready to be changed."""
    state, node = graph.state[0], graph.nodes[task]
    if node.move != state.move:
        graph.old_nodes[state.touched_nodes] = node
        graph.touched[0, state.touched_nodes] = task
        state.touched_nodes += 1
        node.move = state.move
        node.need = node.visits = node.is_queued = node.is_reset = 0
    return node


@inlined
def touch_seat(graph: Graph, number: int) -> Record:
    """The seat, ready to be changed."""
    state, seat = graph.state[0], graph.seats[number]
    if seat.move != state.move:
        graph.old_seats[state.touched_seats] = seat
        graph.touched[1, state.touched_seats] = number
        state.touched_seats += 1
        seat.move = state.move
    return seat


@subroutine
def undo_move(graph: Graph) -> None:
    state = graph.state[0]
    for index in range(state.touched_nodes):
        graph.nodes[graph.touched[0, index]] = graph.old_nodes[index]
    for index in range(state.touched_seats):
        number, old = graph.touched[1, index], graph.old_seats[index]
        if graph.seats[number].closed != old.closed:
            graph.cursors[number] = old.closed
        graph.seats[number] = old
    graph.sums[0] = graph.sums[1]
    state.touched_nodes = state.touched_seats = 0
    state.move += 1
