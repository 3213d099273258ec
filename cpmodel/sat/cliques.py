"""Sets of modes of which no two can run at once."""

import networkx as nx
import numpy as np

from instances.arrays.problem import PARALLEL, Problem

_MOST_MODES = 600
"""The conflict graph has up to the square of this many edges."""
_MOST_CLIQUES = 8


def conflict_cliques(problem: Problem) -> list[list[int]]:
    """Cliques of the graph that joins two modes if together they exceed a parallel resource.

    They are grown greedily from the longest modes, since a long clique bounds a schedule most. A mode that
    can pause is in none, as it may give up a resource meanwhile.
    """
    p = problem
    live = np.flatnonzero(p.live & ~p.pauses & (p.duration > 0))
    if len(live) > _MOST_MODES:
        return []
    conflict, capacity, mode_of = p.task[live, None] == p.task[live], p.available.most(), p.mode_of
    for resource in np.flatnonzero(p.kind == PARALLEL).tolist():
        demand = np.zeros(len(p.task), np.int64)
        demand[mode_of[p.resource == resource]] = p.amount[p.resource == resource]
        conflict |= demand[live, None] + demand[live] > max(capacity[resource], 0)
    graph = nx.Graph([(a, b) for a, b in live[np.argwhere(np.triu(conflict, 1))].tolist()])

    cliques: list[list[int]] = []
    by_weight = sorted(graph, key=lambda mode: -p.duration[mode] * len(graph[mode]))
    uncovered = set(graph)
    for seed in by_weight:
        if seed in uncovered and len(cliques) < _MOST_CLIQUES:
            clique, common = [seed], set(graph[seed])
            for mode in by_weight:
                if mode in common:
                    clique.append(mode)
                    common &= graph[mode].keys()
            uncovered.difference_update(clique)
            if len(set(p.task[clique].tolist())) > 2:
                cliques.append(clique)
    return cliques
