"""How late tasks can start, with their modes and their order on the machines kept."""

from typing import NamedTuple

import numpy as np

from heuristics.runtime.compiling import kernel
from heuristics.shop.placing import end_of, fit, hold_all
from instances.arrays.loads import slack
from instances.arrays.problem import OUT, Plan, Problem, bare, changeovers_in, ends_of
from instances.arrays.ragged import Ints
from instances.arrays.shop import NONE, Shop

_MOST_PASSES, _MOST_TRIES = 12, 4000


class _Ties(NamedTuple):
    """By task, but for `arc`, which is by entry of `successor`."""

    first: Ints
    last: Ints
    following: Ints
    changeover: Ints
    arc: Ints


def latest_starts(problem: Problem, plan: Plan, last: Ints, following: Ints) -> tuple[Ints, Ints]:
    """Starts up to `last` that are valid all together; and starts after which none can be.

    `following` is the next task on each one's machine, or NONE. The second kind ignores shared crews.
    """
    p, shop = problem, problem.shop
    assert shop is not None
    tasks = np.flatnonzero(plan.mode != OUT)
    tasks = tasks[
        np.lexsort((p.order.argsort()[tasks], plan.start[tasks], ends_of(p, plan)[tasks]))[::-1]
    ].copy()
    ties = _Ties(
        plan.start, last, following, changeovers_in(p, plan)[0], p.predecessor.argsort(kind="stable")
    )
    sure, most = plan.copy(), Plan(plan.mode, np.maximum(last, plan.start))
    for own, room in ((sure, slack(p, plan)), (most, p.capacity.copy())):
        for _ in range(_MOST_PASSES):
            if not _slip(bare(p), shop, own, room, tasks, ties, own is sure):
                break
    return sure.start, most.start


@kernel
def _slip(
    problem: Problem, shop: Shop, plan: Plan, room: Ints, tasks: Ints, ties: _Ties, together: bool
) -> bool:
    p, has_moved = problem, False
    for index in range(len(tasks)):
        task = tasks[index]
        mode, periods, last, end = (
            plan.mode[task],
            ties.changeover[task],
            ties.last[task],
            p.horizon + p.duration[plan.mode[task]],
        )
        if ties.following[task] != NONE:
            end = plan.start[ties.following[task]] - ties.changeover[ties.following[task]]
        for entry in range(p.first_successor[task], p.first_successor[task + 1]):
            other, arc = p.successor[entry], ties.arc[entry]
            if plan.mode[other] != OUT and shop.from_end[arc]:
                end = min(end, plan.start[other] - shop.lag[arc])
            elif plan.mode[other] != OUT:
                last = min(last, plan.start[other] - shop.lag[arc])
        for arc in range(p.first_predecessor[task], p.first_predecessor[task + 1] if together else 0):
            other = p.predecessor[arc]
            moment = (
                end_of(p, shop, plan.mode[other], plan.start[other])
                if shop.from_end[arc]
                else plan.start[other]
            )
            last = min(last, moment + shop.max_lag[arc])
        before, first = plan.start[task], plan.start[task] if together else ties.first[task]
        last = min(last, end - p.duration[mode])
        if together:
            hold_all(p, shop, room, mode, periods, before, -1)
        step = (last - first) // _MOST_TRIES + 1 if together else 1
        while last > first and (
            end_of(p, shop, mode, last) > end or fit(p, shop, room, mode, periods, last, last) != last
        ):
            last -= step
        plan.start[task] = max(last, first)
        if together:
            hold_all(p, shop, room, mode, periods, plan.start[task], 1)
        has_moved |= plan.start[task] != before
    return has_moved
