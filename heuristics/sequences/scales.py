"""What time is worth in a schedule. Temperatures and weights are multiples of this, in any unit of time or money."""

from typing import NamedTuple

import numpy as np

from heuristics.dispatch.pressure import slopes
from heuristics.timing.graph import Graph
from instances.arrays.problem import OUT, Problem

OVERRUN = 3.0
"""A period by which a window or a lag is broken costs so many rates at first."""


class Scales(NamedTuple):
    length: float
    """A mean duration."""
    rate: float
    """What a period costs a usual task that has a price."""
    slope: float
    """What it would cost if all tasks ended a period later."""
    period: float
    """What a period of one machine is worth."""
    wave: float
    """What it costs if all that follows a task is a period later."""
    loss: float
    """What the best schedule loses beside an ideal one, for each task."""


def scales_of(problem: Problem, graph: Graph, best: int) -> Scales:
    """`best` is the least loss of a valid schedule so far."""
    p, prices, sums = problem, problem.objective, graph.sums[0]
    runs = graph.nodes["mode"] != OUT
    start, end, change = (graph.nodes[name][runs] for name in ("start", "end", "change"))
    length = max(float((graph.nodes["duration"][runs] if runs.any() else p.duration).mean()), 1)
    rates = np.maximum(prices.late, prices.early) + prices.end + (prices.fee + prices.earned) / length
    peak = float(max(prices.last_end.max(), prices.most_late.max()))
    rate = (float(rates[rates > 0].mean()) if rates.any() else 0) + peak or _other_rate(p, length)
    slope = float(slopes(graph, length)[runs].clip(0).sum())
    slope = min(slope, rate) if prices.is_makespan() else slope
    width = (end - start + change).sum() / max(end.max(initial=0) - start.min(initial=p.horizon), 1)
    period = slope / max(width, 1) + prices.earned.mean() / length
    ideal = np.minimum.reduceat(prices.mode, p.first_mode[:-1])[p.required].sum() - prices.earned.sum()
    present = sums["charge"] + sums["last_end"] + sums["most_late"] + OVERRUN * rate * sums["overrun"]
    loss = max(min(best, present) - ideal, rate) / p.tasks
    return Scales(length, rate, slope, float(period), max(float(period), peak), float(loss))


def _other_rate(problem: Problem, length: float) -> float:
    """Where no end has a price: that of waiting, of changeovers or of modes."""
    prices = problem.objective
    others = np.concatenate((prices.wait, prices.rule, prices.changeover, prices.mode / length))
    return float(others[others > 0].mean()) if others.any() else 1.0
