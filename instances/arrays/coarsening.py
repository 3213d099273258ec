"""Solving a plan in its own longest unit of time, so that one in minutes costs what it would in hours.

If every duration, span, first start, due date and change of capacity is a multiple of a *grain*, any valid
schedule stays valid, and gets no worse, when each start is rounded down to a multiple. Tasks that then meet
in a grain all ran in its last period before. So only those starts need be searched, and bounds still hold.

That is not so in a shop, where rounding down can take a task's end from behind a closure to before it.
"""

import math

import numpy as np

from instances.arrays.problem import CONSUMABLE, OUT, TARDINESS, Plan, Problem, capacity_by_period
from instances.arrays.ragged import Ints


def coarsen(problem: Problem, plan: Plan | None, keep_dues: bool = False) -> tuple[Problem, Plan | None]:
    """The problem, and a plan for it, in the longest periods that lose nothing of either."""
    p = problem
    if p.shop is not None or (grain := _grain(p, plan, keep_dues)) <= 1:
        return p, plan
    coarse = _with_periods(p, np.arange(0, p.horizon, grain))._replace(
        grain=grain,
        due=-(-p.due // grain),
        duration=p.duration // grain,
        earliest=-(-p.earliest // grain),
        latest=p.latest // grain,
        span=-(-p.span // grain),
    )
    return coarse, None if plan is None else Plan(plan.mode, plan.start // grain)


def cut_at(problem: Problem, end: int) -> Problem:
    """A problem that is no shop, with an earlier horizon by which tasks must end."""
    p = _with_periods(problem, np.arange(end))
    return p._replace(latest=np.minimum(p.latest, end - p.duration), span=np.minimum(p.span, end))


def _with_periods(problem: Problem, periods: Ints) -> Problem:
    p, cells = problem, np.unique(problem.cell_at[:, periods])
    cell_at = np.searchsorted(cells, p.cell_at[:, np.append(periods, p.horizon)]).astype(np.int32, order="C")
    return p._replace(horizon=len(periods), cell_at=cell_at, capacity=p.capacity[cells])


def _grain(problem: Problem, plan: Plan | None, keep_dues: bool) -> int:
    p = problem
    times = [p.duration, p.earliest[p.earliest <= p.latest], p.span[p.kind[p.resource] != CONSUMABLE]]
    if p.objective == TARDINESS or keep_dues:
        times.append(p.due[p.due < (p.latest + p.duration).max(initial=0)])
    if plan is not None:
        times.append(plan.start[plan.mode != OUT])
    grain = int(np.gcd.reduce(np.concatenate(times)))
    for resource in range(len(p.kind) if grain > 1 else 0):
        stock = p.kind[resource] == CONSUMABLE
        level = p.cell_at[resource, :-1] if stock else capacity_by_period(p, resource)
        grain = math.gcd(grain, int(np.gcd.reduce(np.flatnonzero(np.diff(level)) + 1)))
    return grain
