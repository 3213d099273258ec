"""Dispatch without a clock: the most urgent block whose predecessors are placed goes into its first gap.

This is the serial schedule generation scheme (Kolisch 1996). Unlike `events`, it lets a machine stand idle
for an urgent task that is still far off.
"""

from heuristics.dispatch.blocks import place_if_worth
from heuristics.dispatch.stations import BITS, MASK, Stations
from heuristics.runtime.compiling import inlined, kernel
from heuristics.runtime.heaps import pop, push
from heuristics.timing.graph import Graph
from instances.arrays.problem import OUT


@kernel
def dispatch_serially(graph: Graph, stations: Stations, look_back: int) -> None:
    """No task looks for a gap more than `look_back` before the start of the last one that follows none."""
    size = ready = 0
    for block in range(len(stations.blocks)):
        if not stations.blocks[block].waits_for:
            size = _enter(graph, stations, block, size)
    while size:
        block = pop(stations.queues, 0, size) & MASK
        size -= 1
        own = stations.blocks[block]
        if not place_if_worth(graph, stations, block, OUT, ready):
            continue
        first = stations.members[own.first_member]
        if graph.tasks[first].first_arc == graph.tasks[first].first_later_arc:
            waited = graph.nodes[first].start > graph.nodes[first].earliest
            ready = max(ready, graph.nodes[first].start - look_back) if waited else ready
        for index in range(own.first_member, own.end_member):
            member = graph.tasks[stations.members[index]]
            for arc in range(member.first_later_arc, member.end_arc):
                later = stations.block_of[graph.arcs[arc].other]
                if later != block:
                    stations.blocks[later].waits_for -= 1
                    if not stations.blocks[later].waits_for:
                        size = _enter(graph, stations, later, size)


@inlined
def _enter(graph: Graph, stations: Stations, block: int, size: int) -> int:
    """With the lowest key of its first task's modes. Returns the new size of the heap."""
    own = graph.tasks[stations.members[stations.blocks[block].first_member]]
    key = stations.options[own.first_mode].key
    for mode in range(own.first_mode + 1, own.end_mode):
        key = min(key, stations.options[mode].key)
    push(stations.queues, 0, size, (key << BITS) + block)
    return size + 1
