"""What can be said of scores before any search."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from instances.arrays.objective import PRICES, Objective
from instances.arrays.plans import end_at, gain_of
from instances.arrays.problem import SAFE_SUM, Problem
from instances.arrays.ragged import NEVER
from instances.arrays.tightening import can_run


def worst_possible(objective: Objective) -> int:
    """No schedule scores less."""
    return -objective.worst - sum(objective.floors)


def best_possible(problem: Problem, last_end: int = 0) -> int:
    """No schedule scores more than if each task ran at its best, and at its first start.

    `last_end` is a period before which some task that must run cannot end.
    """
    p, prices = problem, problem.objective
    if prices.terms() <= {"earned"}:
        return int(prices.earned[can_run(p)].sum()) - sum(prices.floors)
    live, worst = np.flatnonzero(p.live), worst_possible(prices)
    never_early = p._replace(objective=prices._replace(early=np.zeros_like(prices.early)))
    gain, end = np.where(p.required, worst, 0), np.full(p.tasks, NEVER)
    by_mode, task = gain_of(never_early, live, p.earliest[live]), p.task[live]
    if p.earlier is not None:
        by_mode -= prices.move[task] * (p.earlier.was_planned[task] & (p.earlier.mode[task] != live))
    np.maximum.at(gain, task, by_mode)
    np.minimum.at(end, p.task[live], end_at(p, live, p.earliest[live]))
    counts = p.required & (end < NEVER)
    peak, worst_delay = prices.maxima(counts, end[counts])
    peak = max(peak, last_end * int(prices.last_end.min()))
    return max(sum(gain.tolist()) - peak - worst_delay, worst)


def together(weighted: Sequence[tuple[Objective, int]]) -> Objective:
    """A sum of objectives, only to guide a search. Weights are lowered where it would overflow."""
    room = SAFE_SUM // len(weighted)
    weighted = [
        (each, max(min(weight, room // (1 - worst_possible(each) + int(each.earned.sum()))), 1))
        for each, weight in weighted
    ]
    prices: dict[str, Any] = {
        name: sum(weight * getattr(each, name) for each, weight in weighted) for name in PRICES
    }
    peak, delay = (sum(weight * each.floors[n] for each, weight in weighted) for n in (0, 1))
    worst = sum(weight * each.worst for each, weight in weighted)
    return weighted[0][0]._replace(**prices, floors=(peak, delay), worst=worst)
