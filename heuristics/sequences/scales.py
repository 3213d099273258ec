"""What time is worth in a schedule.

Temperatures and weights are multiples of this, in any unit of time or money.
"""

from typing import NamedTuple

import numpy as np

from heuristics.dispatch.pressure import slopes
from heuristics.timing.graph import Graph
from instances.arrays.problem import OUT, Problem

_OVERRUN = 3.0
"""In rates."""


class Scales(NamedTuple):
    length: float
    """A mean duration."""
    rate: float
    """What a period costs a usual task that has a price."""
    overrun: float
    """What a period costs by which a window or a lag is broken."""
    slope: float
    """What it would cost if all tasks ended a period later."""
    period: float
    """What a period of one machine is worth."""
    wave: float
    """What it costs if all that follows a task is a period later."""
    loss: float
    """What the best schedule loses beside an ideal one, for each task."""


def scales_of(problem: Problem, graph: Graph, best: int | None) -> Scales:
    """`best` is the least loss of a valid schedule, if one is known."""
    p, prices, sums = problem, problem.objective, graph.sums[0]
    runs = graph.nodes["mode"] != OUT
    start, end, change = (graph.nodes[name][runs] for name in ("start", "end", "change"))
    length = max(float((graph.nodes["duration"][runs] if runs.any() else p.duration).mean()), 1)
    rates = np.maximum(prices.late, prices.early) + prices.end + (prices.fee + prices.earned) / length
    peak = float(max(prices.last_end.max(), prices.most_late.max()))
    rate = (float(rates[rates > 0].mean()) if rates.any() else 0) + peak or _other_rate(p, length)
    slope = float(slopes(graph, length)[runs].clip(0).sum())
    slope = min(slope, rate) if prices.is_makespan() else slope
    overrun = _OVERRUN * rate
    if best is None:  # A task that breaks a window is then like a late one.
        rate = overrun
        slope += rate * np.count_nonzero(graph.nodes["overrun"])
    width = (end - start + change).sum() / max(end.max(initial=0) - start.min(initial=p.horizon), 1)
    period = slope / max(width, 1) + prices.earned.mean() / length
    ideal = np.minimum.reduceat(prices.mode, p.first_mode[:-1])[p.required].sum() - prices.earned.sum()
    broken = (graph.nodes["overrun"] // (1 + graph.nodes["blame"])).sum()
    present = sums["charge"] + sums["last_end"] + sums["most_late"] + overrun * broken
    loss = max((present if best is None else min(best, present)) - ideal, rate) / p.tasks
    return Scales(length, rate, overrun, slope, float(period), max(float(period), peak), float(loss))


def _other_rate(problem: Problem, length: float) -> float:
    """Where no end has a price: that of waiting, of changeovers, of modes or of moves."""
    prices = problem.objective
    others = np.concatenate(
        (prices.wait, prices.rule, prices.changeover, prices.mode / length, prices.move / length)
    )
    return float(others[others > 0].mean()) if others.any() else 1.0
