"""Which orders should come earlier next time, judged from a schedule.

An order should if a period of delay costs it more, for the work that it takes, than it costs the orders that
run at about the same time. At a balance, one that is on time is just in time, and those that are late are so
in the order of what they pay for their work.
"""

import numpy as np

from heuristics.dispatch.rules import Urgency
from heuristics.timing.graph import Graph
from instances.arrays.problem import OUT
from instances.arrays.ragged import Floats

_NEIGHBOURS, _FEWEST_NEIGHBOURS = 0.06, 5
"""As a share of all orders."""
_NEAR_MISS = 12
"""In mean durations: an order that is later than this is not worth saving from a fee."""
_HARD = 5
"""A broken window presses so many times as hard as the dearest delay."""


def pressure(graph: Graph, urgency: Urgency) -> Floats:
    """By order, and about 1 in size. A positive one should come earlier."""
    order, size = urgency.order, urgency.size
    slope = np.bincount(order, slopes(graph, urgency.length)).astype(np.float64)
    in_time = (np.bincount(order, graph.nodes["start"]) / np.bincount(order)).argsort()
    reach = int(max(_NEIGHBOURS * len(size), _FEWEST_NEIGHBOURS)) // 2
    usual = np.empty(len(size))
    usual[in_time] = _summed(slope[in_time], reach) / _summed(size[in_time], reach)
    return np.asarray(np.clip((slope / size - usual) * size.sum() / (np.abs(slope).sum() or 1), -5, 5))


def slopes(graph: Graph, length: float) -> Floats:
    """By task: what a period of delay costs, smoothed over a mean duration."""
    tasks, nodes, sums = graph.tasks, graph.nodes, graph.sums[0]
    late = (nodes["end"] - tasks["due"] - 0.5) / length
    is_late = np.clip(0.5 + late, 0, 1)
    slope = tasks["per_end"] + is_late * (tasks["late"] + tasks["fee"] / length * (late < _NEAR_MISS))
    slope -= (1 - is_late) * tasks["early"]
    for name, origin in (("last_end", 0), ("most_late", tasks["due"])):
        if sums[name] > 0:
            below = (sums[name] - tasks[name] * (nodes["end"] - origin)) / (tasks[name].clip(1) * length)
            slope += tasks["is_final"] * tasks[name] * np.exp(-below.clip(0, 100) / 3)
    is_out = nodes["mode"] == OUT
    slope = np.where(is_out, -graph.modes["cost"][tasks["first_mode"]].clip(max=0) / length, slope)
    is_broken = (nodes["overrun"] > 0) | (is_out & (tasks["required"] > 0))
    return np.asarray(slope + _HARD * (slope.max(initial=0) or 1) * is_broken)


def _summed(values: Floats, reach: int) -> Floats:
    """Each with so many on either side."""
    total, place = np.append(0, values.cumsum()), np.arange(len(values))
    return np.asarray(total[(place + reach + 1).clip(max=len(values))] - total[(place - reach).clip(0)])
