"""Tabu search on a critical path, with moves estimated from heads and tails.

A *block* is a run of the path on one machine. A task goes to an end of its block, or from an end into it
(Balas and Vazacopoulos, 1998; Zhang et al., 2007), or to another machine (Mastrolilli and Gambardella, 2000).
"""

from typing import NamedTuple

from heuristics.runtime.compiling import inlined, kernel
from heuristics.runtime.randomness import below, uniform
from heuristics.tabu.graph import Graph, end_of, last_on, move, retime, task_at
from instances.arrays.ragged import NONE

_UNIT_WORK = 8e-9
_BARRED = 1e15
"""Added to the estimate of a move that is tabu. Where all are, one of them is drawn."""


class Tenure(NamedTuple):
    """In steps. Each bar lasts from once to twice as long."""

    order: int
    mode: int
    patience: int
    """The search ends after so many without a better schedule."""


class Move(NamedTuple):
    estimate: float
    task: int
    mode: int
    place: int


@kernel
def search_path(graph: Graph, tenure: Tenure, work: float) -> float:
    """Take steps until `work` is done or patience is over, and return the work."""
    totals, low, high = graph.totals[0], 0, len(graph.order) - 1
    totals.work = 0
    while True:
        retime(graph, low, high)
        if totals.makespan < totals.best:
            totals.best, totals.best_step = totals.makespan, totals.step
            for task in range(len(graph.order)):
                graph.best.mode[task], graph.best.start[task] = graph.nodes[task].mode, graph.nodes[task].head
        if totals.work * _UNIT_WORK > work or totals.step - totals.best_step > tenure.patience:
            return float(totals.work * _UNIT_WORK)
        totals.step += 1
        chosen = _best_move(graph, _critical_path(graph))
        if chosen.task == NONE:
            low, high = len(graph.order), -1
            totals.best_step -= tenure.patience // 4
        else:
            _bar(graph, tenure, chosen)
            low, high = move(graph, chosen.task, chosen.mode, chosen.place)


@inlined
def _critical_path(graph: Graph) -> int:
    """Draw one into `path`, last task first, and return its length."""
    nodes, task, ties = graph.nodes, NONE, 0
    for number in range(len(graph.machines)):
        if end_of(nodes[last_on(graph, number)]) == graph.totals[0].makespan:
            ties += 1
            task = task if below(graph.random, ties) else last_on(graph, number)
    length = 0
    while task != NONE:
        graph.path[length], node = task, nodes[task]
        length += 1
        task, ties = (node.before, 1) if end_of(nodes[node.before]) == node.head > 0 else (NONE, 0)
        for arc in range(node.first_arc, node.first_later_arc):
            if end_of(nodes[graph.arcs[arc]]) == node.head:
                ties += 1
                task = task if ties > 1 and below(graph.random, ties) else graph.arcs[arc]
    return length


@inlined
def _best_move(graph: Graph, length: int) -> Move:
    nodes, best, index = graph.nodes, Move(2 * _BARRED, NONE, NONE, NONE), 0
    while index < length:
        begin, last = index, nodes[graph.path[index]].place
        while index + 1 < length and nodes[graph.path[index]].before == graph.path[index + 1]:
            index += 1
        first = last - (index - begin)
        index += 1
        # Another first task gains nothing in a block that starts at 0, nor another last in the last block.
        for kind in range(0 if nodes[graph.sequence[first]].head else 2, 4 if begin else 2):
            edge = first if kind < 2 else last
            for other in range(first + (kind < 2) + (kind == 1), last + (kind < 2) - (kind == 3)):
                source, place = (edge, other) if kind % 2 else (other, edge)
                best = _better(graph, best, _shift(graph, source, place))
    for index in range(length):
        node = nodes[graph.path[index]]
        for mode in range(node.first_mode, node.end_mode):
            if graph.options[mode].machine != NONE and mode != node.mode:
                best = _better(graph, best, _reassign(graph, graph.path[index], mode))
    return best


@inlined
def _better(graph: Graph, best: Move, other: Move) -> Move:
    """Ties are broken by chance."""
    if other.estimate >= best.estimate + 1:
        return best
    estimate = other.estimate + uniform(graph.random) / 2
    return Move(estimate, other.task, other.mode, other.place) if estimate < best.estimate else best


@inlined
def _shift(graph: Graph, source: int, place: int) -> Move:
    """The move from one place to another on a machine, by the longest path through the tasks between."""
    nodes, sequence, task = graph.nodes, graph.sequence, graph.sequence[source]
    node, passed, forward = nodes[task], nodes[sequence[place]], place > source
    arcs = (node.first_later_arc, node.end_arc) if forward else (node.first_arc, node.first_later_arc)
    for arc in range(arcs[0], arcs[1]):
        early, late = (nodes[graph.arcs[arc]], passed) if forward else (passed, nodes[graph.arcs[arc]])
        if graph.arcs[arc] == sequence[place] or (
            end_of(early) <= late.head and early.tail - early.duration >= late.tail
        ):
            return Move(3 * _BARRED, NONE, NONE, NONE)  # There may be a path between them, and so a circle.
    low, high = min(source, place), max(source, place)
    end, longest, until = end_of(nodes[nodes[sequence[low]].before]), 0, 0
    for index in range(low, high + 1):
        other = task if index == place else sequence[index + 1 if forward else index - 1]
        end = max(end, nodes[other].ready) + nodes[other].duration
        longest = max(longest, end + nodes[other].rest)
        until = max(
            until, graph.barred_until[_pair(graph, other, task) if forward else _pair(graph, task, other)]
        )
    graph.totals[0].work += high - low + 3
    longest = max(longest, end + nodes[nodes[sequence[high]].after].tail)
    return Move(_unless_barred(graph, longest, until), task, node.mode, place)


@inlined
def _reassign(graph: Graph, task: int, mode: int) -> Move:
    """The best place in another mode, of those that are sure to make no circle."""
    nodes, node, option = graph.nodes, graph.nodes[task], graph.options[mode]
    machine, longest, chosen = graph.machines[option.machine], 2**62, node.place
    if option.machine == node.machine:
        longest = node.head + node.tail + option.duration - node.duration
    else:
        place, high = machine.first, machine.end
        while place < high:
            other = nodes[graph.sequence[(place + high) // 2]]
            is_before = end_of(other) <= node.ready and other.tail > node.rest
            place, high = ((place + high) // 2 + 1, high) if is_before else (place, (place + high) // 2)
        while True:
            before, after = nodes[task_at(graph, machine, place - 1)], nodes[task_at(graph, machine, place)]
            path = max(node.ready, end_of(before)) + option.duration + max(node.rest, after.tail)
            if path < longest:
                longest, chosen = path, place
            graph.totals[0].work += 3
            if after.tail <= node.rest:
                break
            place += 1
    estimate = _unless_barred(graph, longest, option.barred_until)
    return Move(estimate + option.cost - graph.options[node.mode].cost, task, mode, chosen)


@inlined
def _unless_barred(graph: Graph, estimate: int, until: int) -> float:
    return _BARRED if until > graph.totals[0].step and estimate >= graph.totals[0].best else float(estimate)


@inlined
def _bar(graph: Graph, tenure: Tenure, chosen: Move) -> None:
    """Forbid undoing the move that is about to be made."""
    node, step = graph.nodes[chosen.task], graph.totals[0].step
    if chosen.mode != node.mode:
        graph.options[node.mode].barred_until = step + tenure.mode + below(graph.random, tenure.mode + 1)
        return
    until = step + tenure.order + below(graph.random, tenure.order + 1)
    for place in range(node.place + 1, chosen.place + 1):
        graph.barred_until[_pair(graph, chosen.task, graph.sequence[place])] = until
    for place in range(chosen.place, node.place):
        graph.barred_until[_pair(graph, graph.sequence[place], chosen.task)] = until


@inlined
def _pair(graph: Graph, first: int, second: int) -> int:
    return (first * 40503 + second * 7) & (len(graph.barred_until) - 1)
