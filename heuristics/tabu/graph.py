"""A schedule as a graph: each task follows its predecessors, and the task before it on its machine."""

from typing import NamedTuple

from heuristics.runtime.compiling import inlined
from heuristics.runtime.randomness import RandomState
from heuristics.runtime.records import Record, Records, record_type
from instances.arrays.problem import Plan
from instances.arrays.ragged import Ints

NODE = record_type(
    "duration head tail ready rest before after rank release first_arc first_later_arc end_arc"
    " mode machine place first_mode end_mode mark"
)
"""A task starts at `head`, and the longest path from its start takes `tail`. By precedence alone, it could
start at `ready`, and `rest` would follow its end. `before` and `after` are its neighbours on its machine, or
the last node, which takes no time. `place` is in `Graph.sequence`, and `rank` in `Graph.order`."""
OPTION = record_type("machine duration barred_until", "cost")
"""By mode. Its machine is NONE if it cannot run."""
MACHINE = record_type("first end")
TOTALS = record_type("makespan best step best_step work")


class Graph(NamedTuple):
    nodes: Records
    arcs: Ints
    """For each task its predecessors, and then its successors."""
    options: Records
    machines: Records
    sequence: Ints
    """Each machine's tasks are `first:end`, with room to grow."""
    order: Ints
    """All tasks, each after those that it follows."""
    barred_until: Ints
    """By a hash of two tasks: the step until which the first may not come before the second again."""
    path: Ints
    scratch: Ints
    totals: Records
    best: Plan
    random: RandomState


@inlined
def retime(graph: Graph, low: int, high: int) -> None:
    """The heads from the rank `low` on, the tails up to `high`, and the makespan."""
    nodes = graph.nodes
    for rank in range(low, len(graph.order)):
        node = nodes[graph.order[rank]]
        ready = node.release
        for arc in range(node.first_arc, node.first_later_arc):
            ready = max(ready, end_of(nodes[graph.arcs[arc]]))
        node.ready, node.head = ready, max(ready, end_of(nodes[node.before]))
    for rank in range(high, -1, -1):
        node = nodes[graph.order[rank]]
        rest = 0
        for arc in range(node.first_later_arc, node.end_arc):
            rest = max(rest, nodes[graph.arcs[arc]].tail)
        node.rest, node.tail = rest, node.duration + max(rest, nodes[node.after].tail)
    makespan = 0
    for number in range(len(graph.machines)):
        makespan = max(makespan, end_of(nodes[last_on(graph, number)]))
    graph.totals[0].makespan = makespan
    graph.totals[0].work += len(graph.order) - low + high


@inlined
def end_of(node: Record) -> int:
    return int(node.head + node.duration)


@inlined
def last_on(graph: Graph, number: int) -> int:
    return task_at(graph, graph.machines[number], graph.machines[number].end - 1)


@inlined
def task_at(graph: Graph, machine: Record, place: int) -> int:
    """The last node, outside the machine's places."""
    return int(graph.sequence[place]) if machine.first <= place < machine.end else len(graph.order)


@inlined
def move(graph: Graph, task: int, mode: int, place: int) -> tuple[int, int]:
    """Give a task this mode, and this place once it has left its own. Returns the ranks for `retime`."""
    nodes, sequence, node = graph.nodes, graph.sequence, graph.nodes[task]
    low, high = node.rank, node.rank
    machine = graph.machines[node.machine]
    nodes[node.before].after, nodes[node.after].before = node.after, node.before
    machine.end -= 1
    for index in range(node.place, machine.end):
        sequence[index] = sequence[index + 1]
        nodes[sequence[index]].place = index
    node.mode, node.machine, node.duration = mode, graph.options[mode].machine, graph.options[mode].duration
    machine = graph.machines[node.machine]
    for index in range(machine.end, place, -1):
        sequence[index] = sequence[index - 1]
        nodes[sequence[index]].place = index
    sequence[place], node.place, machine.end = task, place, machine.end + 1
    node.before, node.after = task_at(graph, machine, place - 1), task_at(graph, machine, place + 1)
    nodes[node.before].after = nodes[node.after].before = task
    if node.before < len(graph.order) and nodes[node.before].rank > node.rank:
        high = nodes[node.before].rank
    elif node.after < len(graph.order) and nodes[node.after].rank < node.rank:
        low = nodes[node.after].rank
    if low < high:
        _reorder(graph, low, high, low == node.rank)
    return low, high


@inlined
def _reorder(graph: Graph, low: int, high: int, forward: bool) -> None:
    """The task at one end of these ranks goes past the other end, and takes along those that it must."""
    nodes, order, stamp = graph.nodes, graph.order, graph.totals[0].step
    first, step = (low, 1) if forward else (high, -1)
    free, taken = first, 0
    for rank in range(first, first + step * (high - low + 1), step):
        task = order[rank]
        node = nodes[task]
        goes = rank == first or nodes[node.before if forward else node.after].mark == stamp
        arcs = (node.first_arc, node.first_later_arc) if forward else (node.first_later_arc, node.end_arc)
        for arc in range(arcs[0], arcs[1]):
            goes |= nodes[graph.arcs[arc]].mark == stamp
        if goes:
            node.mark, graph.scratch[taken] = stamp, task
            taken += 1
        else:
            order[free], node.rank = task, free
            free += step
    for index in range(taken):
        order[free + step * index], nodes[graph.scratch[index]].rank = (
            graph.scratch[index],
            free + step * index,
        )
