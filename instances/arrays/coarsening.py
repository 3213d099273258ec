"""Solving a plan in its own longest unit of time, so that one in minutes costs what it would in hours.

If every duration, span, first start, due date and change of capacity is a multiple of a *grain*, any valid
schedule stays valid when each start is rounded down to a multiple. Tasks that then meet in a grain all ran in
its last period before. If earlier is never worse, only those starts need be searched, and bounds still hold.

That is not so with pauses, where rounding down can take a task's end from behind a closure to before it.
"""

from collections.abc import Sequence

import numpy as np

from instances.arrays.calendars import Steps, summed
from instances.arrays.objective import Objective
from instances.arrays.problem import CONSUMABLE, OUT, Plan, Problem


def coarsen(
    problem: Problem, plan: Plan | None, then: Sequence[Objective] = ()
) -> tuple[Problem, Plan | None]:
    """The problem, and a plan for it, in the longest periods that lose nothing of either, nor of `then`."""
    p, objectives = problem, (problem.objective, *then)
    if (
        (grain := _grain(p, plan, objectives)) <= 1
        or not p.is_plain
        or not all(o.is_regular() for o in objectives)
    ):
        return p, plan

    def merged(steps: Steps) -> Steps:
        row, period, change = steps.changes()
        return summed(len(p.kind), row, -(-period // grain), change)

    coarse = p._replace(
        objective=p.objective.in_grain(grain),
        horizon=-(-p.horizon // grain),
        grain=p.grain * grain,
        now=-(-p.now // grain),
        last_end=p.last_end // grain,
        duration=p.duration // grain,
        setup=-(-p.setup // grain),
        earliest=-(-p.earliest // grain),
        latest=p.latest // grain,
        span=-(-p.span // grain),
        calendar=merged(p.calendar),
        available=merged(p.available),
    )
    return coarse, None if plan is None else plan._replace(start=plan.start // grain)


def _grain(problem: Problem, plan: Plan | None, objectives: Sequence[Objective]) -> int:
    p = problem
    if np.gcd.reduce(p.duration) == 1:
        return 1
    times = [p.duration, p.earliest[p.live], p.span[p.kind[p.resource] != CONSUMABLE]]
    times.append(p.available.period[p.available.period < p.horizon])
    for each in objectives:
        counts = (each.late + each.fee + each.most_late > 0) & (
            each.due < (p.latest + p.duration).max(initial=0)
        )
        times.append(each.due[counts])
    if plan is not None:
        times.append(plan.start[plan.mode != OUT])
    return int(np.gcd.reduce(np.concatenate(times)))
