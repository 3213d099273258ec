"""Dispatch by earliest due date: whenever a machine is free, it takes the waiting task that is due first."""

import numpy as np

from heuristics.dispatch.dispatcher import Dispatcher
from heuristics.dispatch.rules import EARLIEST_DUE_DATE, Urgency
from heuristics.dispatch.stations import stations_of
from heuristics.timing.building import copy_of, graph_of
from heuristics.timing.plans import plan_in
from instances.arrays.problem import Plan, Problem


def dispatched(problem: Problem) -> Plan:
    """Once, and with nothing tuned. The plan may break deadlines, lags and stocks."""
    blank, urgency = graph_of(problem), Urgency(problem, problem.duration.astype(np.float64))
    graph = copy_of(blank, np.random.default_rng(0))
    Dispatcher(problem, blank, stations_of(problem, True), urgency).fill(
        graph, EARLIEST_DUE_DATE, np.zeros(problem.tasks)
    )
    return plan_in(graph)
