import networkx as nx
import numpy as np
import pytest

from cpmodel import check
from heuristics.runtime.jobs import in_turn
from heuristics.search import Stage
from heuristics.tabu.search import TabuSearch
from instances.arrays.plans import score
from instances.arrays.problem import Plan, predecessors_of
from instances.encoding.schedules import decode
from tests.test_heuristics.problems import (
    problem_of,
)
from tests.tiny import job_shop

pytestmark = pytest.mark.kernels


@pytest.mark.parametrize("seed", range(9))
def test_heads_and_tails_are_those_of_the_whole_graph(seed):
    problem = problem_of(instance := job_shop(seed))
    search = TabuSearch(problem, problem.duration.astype(float), None, np.random.default_rng(seed))
    seen = set()
    for step in range(80):
        search.advance(Stage(step / 80, 0.01, 3e-6), 1, in_turn)
        graph = search._graphs[0]
        if not graph.totals["step"][0]:
            continue
        nodes, arcs = graph.nodes[:-1], nx.DiGraph()
        arcs.add_nodes_from(range(len(nodes)))
        arcs.add_edges_from((one, task) for task in arcs.copy() for one in predecessors_of(problem, task))
        for first, end in graph.machines.tolist():
            nx.add_path(arcs, graph.sequence[first:end])
        duration, head, tail = problem.duration[nodes["mode"]], {}, {}
        for task in (order := list(nx.topological_sort(arcs))):
            head[task] = max(
                [nodes["release"][task], *(head[one] + duration[one] for one in arcs.pred[task])]
            )
        for task in reversed(order):
            tail[task] = duration[task] + max((tail[one] for one in arcs.succ[task]), default=0)
        assert (head, tail) == (dict(enumerate(nodes["head"])), dict(enumerate(nodes["tail"])))
        assert graph.totals["makespan"][0] == -score(problem, Plan(nodes["mode"], nodes["head"]))
        seen.add(nodes["head"].tobytes())
    assert len(seen) > 5
    assert check(instance, decode(instance, problem, search.plan(insist=True)))
