"""Several workers on one schedule.

Each anneals a stretch of time, its *zone*, on a copy. When they meet, the first takes over what the others have
done, and the zones are drawn anew.
"""

import numpy as np

from heuristics.sequences.annealing import adopt
from heuristics.sequences.walker import NOTHING, Walker
from heuristics.timing.building import copy_into
from heuristics.timing.propagation import Weights

_JITTER = 0.3
"""Of a zone's size: by so much the borders move, so that no two tasks stay apart."""


def merge(walkers: list[Walker], weights: Weights, temperature: float) -> None:
    """A zone is lost if it fits the others worse than its own heat could explain."""
    first, *others = walkers
    by_rank = first.graph.by_rank
    for other in others:
        low, size = other.moves.totals[0][["zone_first", "zone_size"]]
        place = other.moves.place[by_rank]
        tasks = by_rank[(low <= place) & (place < low + size)]
        tasks = tasks[other.graph.nodes["key"][tasks].argsort(kind="stable")]
        adopt(first.graph, first.moves, other.graph, tasks, weights, float(temperature * np.sqrt(size)))
    for other in others:
        copy_into(other.graph, first.graph)


def draw_zones(walkers: list[Walker], rng: np.random.Generator) -> None:
    """All walkers have the same schedule."""
    nodes, zones = walkers[0].graph.nodes, len(walkers)
    in_time = nodes["start"].argsort(kind="stable")
    place = np.empty_like(in_time)
    place[in_time] = np.arange(len(nodes))
    inner = (len(nodes) / zones * (np.arange(1, zones) + rng.uniform(-_JITTER, _JITTER))).astype(np.int64)
    keys, borders = [0, *nodes["key"][in_time[inner]], NOTHING], [0, *inner, len(nodes)]
    for number, walker in enumerate(walkers):
        totals = walker.moves.totals[0]
        totals["zone_first"], totals["zone_size"] = borders[number], borders[number + 1] - borders[number]
        totals["first_key"], totals["end_key"] = keys[number], keys[number + 1]
        walker.moves.in_time[:], walker.moves.place[:] = in_time, place
