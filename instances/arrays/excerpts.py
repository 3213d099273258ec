"""A part of a problem: some tasks, free to change, with the rest held still."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from instances.arrays.calendars import Steps
from instances.arrays.loads import load_of, plan_pieces
from instances.arrays.objective import Objective
from instances.arrays.plans import claims_of, ends_of, sequences_of, start_by
from instances.arrays.problem import (
    CONSUMABLE,
    EVERY,
    NO_BATCH,
    OUT,
    PARALLEL,
    Earlier,
    Plan,
    Problem,
    in_modes,
    pinned_at,
    possible_uses,
)
from instances.arrays.ragged import NEVER, NONE, Flags, Ints, expand, offsets
from instances.arrays.tightening import ending_by

_BY_TASK = ("required", "last_end", "traits", "fixed_picks", "turn", "prepared")
_BY_LINK = ("lag", "max_lag", "from_end", "to_end", "working")
_BY_MODE = ("duration", "setup", "earliest", "latest", "under_way", "pauses", "pattern")
_BY_USE = ("resource", "amount", "span", "use_pattern")


class Excerpt(NamedTuple):
    """A problem of its own, and the numbers that its tasks, modes and links have in the whole."""

    problem: Problem
    tasks: Ints
    modes: Ints
    links: Ints

    def part_of(self, plan: Plan) -> Plan:
        """Its tasks in a plan for the whole."""
        mode, picks = plan.mode[self.tasks], plan.picks[self.tasks] if plan.picks.size else plan.picks
        return Plan(np.where(mode == OUT, OUT, self.modes.searchsorted(mode)), plan.start[self.tasks], picks)

    def merge(self, plan: Plan, part: Plan) -> Plan:
        """A plan for the whole, with its tasks as `part` has them."""
        plan = plan.copy()
        plan.mode[self.tasks] = np.where(part.mode == OUT, OUT, self.modes[part.mode])
        plan.start[self.tasks] = part.start
        if part.picks.size:
            plan.picks[self.tasks] = part.picks
        return plan

    def prices(self, objective: Objective) -> Objective:
        """Its share of an objective of the whole."""
        return objective.take(self.tasks, self.modes, self.links)


def all_of(problem: Problem) -> Excerpt:
    """The part that leaves nothing out."""
    return Excerpt(problem, *(np.arange(len(each)) for each in (problem.required, problem.task, problem.lag)))


def subset(problem: Problem, kept: Flags, links: Flags | None = None) -> Excerpt:
    """These tasks as if there were no others.

    Of the links between them, only `links` stay if that is given.
    """
    p, tasks, number = problem, np.flatnonzero(kept), kept.cumsum() - 1
    task, modes = expand(p.first_mode[tasks], p.first_mode[tasks + 1])
    uses, makes = (expand(first[modes], first[modes + 1])[1] for first in (p.first_use, p.first_make))
    inner = np.flatnonzero(kept[p.predecessor] & kept[p.later] & (True if links is None else links))
    earlier, later = number[p.predecessor[inner]], number[p.later[inner]]
    part = p._replace(
        **_picked(p, tasks, _BY_TASK),
        **_picked(p, inner, _BY_LINK),
        **_picked(p, modes, _BY_MODE),
        **_picked(p, uses, _BY_USE),
        **_picked(p, makes, ("made", "made_amount")),
        objective=p.objective.take(tasks, modes, inner),
        first_mode=offsets(np.diff(p.first_mode)[tasks]),
        first_predecessor=offsets(np.bincount(later, minlength=len(tasks))),
        predecessor=earlier,
        first_successor=offsets(np.bincount(earlier, minlength=len(tasks))),
        successor=later[np.argsort(earlier, kind="stable")],
        order=number[p.order[kept[p.order]]],
        same=p.same.take(inner),
        holds=p.holds.take(inner),
        task=task,
        first_use=offsets(np.diff(p.first_use)[modes]),
        first_make=offsets(np.diff(p.first_make)[modes]),
        earlier=p.earlier and _earlier_of(p.earlier, tasks, modes),
    )
    return Excerpt(part, tasks, modes, inner)


def _earlier_of(earlier: Earlier, tasks: Ints, modes: Ints) -> Earlier:
    """The part does not see who overtakes the tasks outside it, so its plans must be scored in the whole."""
    mode = earlier.mode[tasks]
    return earlier._replace(
        was_planned=earlier.was_planned[tasks],
        mode=np.where(mode == OUT, OUT, modes.searchsorted(mode)),
        start=earlier.start[tasks],
        picks=earlier.picks[tasks] if earlier.picks.size else earlier.picks,
        machines=earlier.machines.take(tasks),
        is_firm=earlier.is_firm[tasks],
    )


def excerpt(problem: Problem, free: Flags, plan: Plan, sliding: Flags | None = None) -> Excerpt:
    """The free tasks, in the room that the others leave in `plan`.

    Of the free ones, those that are `sliding` keep their modes, their picks and their order. If the others
    are valid among themselves, each valid plan for the part merges into one for the whole. Those that the
    free tasks could affect come along, pinned; and so do those that decide what the pinned ones hold.
    """
    p, runs, ends = problem, plan.mode != OUT, ends_of(problem, plan)
    sliding = np.zeros_like(free) if sliding is None else sliding
    pinned = np.zeros_like(free)
    if sliding.any():
        p = in_modes(p, plan, sliding)
    if len(p.predecessor):
        is_close = _is_close(p)
        p, pinned = _around(p, free, plan, ends, is_close), _linked(p, free, is_close) & runs & ~free
    prepared = np.zeros_like(free)
    if p.has_changeovers or p.has_ties:
        first, last = _reach(p, free, plan)
        pinned |= _in_the_way(p, plan, first, last) & ~free
        prepared = _deciding(p, free | pinned, plan, last >= 0) & ~free & ~pinned
        p = p._replace(prepared=p.prepared | prepared)
    if (stays := pinned | prepared).any() or sliding.any():
        turn = np.where(stays | sliding, plan.start.argsort(kind="stable").argsort(), NONE)
        p = pinned_at(p, plan, stays)._replace(turn=turn)
    part = subset(p, kept := free | stays)
    outside = runs & ~kept
    objective = part.problem.objective._replace(floors=p.objective.maxima(outside, ends[outside]))
    # What the part does not model cannot change, whether it is another task or a piece of one of its own.
    own = load_of(p, plan_pieces(part.problem, part.part_of(plan)))
    others = load_of(p, plan_pieces(problem, plan)).plus(own, -1)
    return part._replace(problem=less(part.problem, others)._replace(objective=objective))


def less(problem: Problem, load: Steps) -> Problem:
    """With what tasks outside the problem hold taken away.

    Stock that they use later cannot be used before.
    """
    p, available = problem, problem.available.plus(load, -1)
    level = available.level.copy()
    for stock in np.flatnonzero(
        (p.kind == CONSUMABLE) & ~p.is_made & (np.diff(available.first) > 1)
    ).tolist():
        own = level[available.first[stock] : available.first[stock + 1]]
        own[:] = np.minimum.accumulate(own[::-1])[::-1]
    return p._replace(available=available.with_levels(level), surplus=p.surplus.plus(load, -1))


def _picked(problem: Problem, chosen: Ints, names: Sequence[str]) -> dict[str, Any]:
    return {name: getattr(problem, name)[chosen] for name in names}


def _is_close(problem: Problem) -> Flags:
    """The links that say more than a window could."""
    p = problem
    is_close: Flags = p.to_end | p.working | (p.objective.wait > 0) | (p.same.sizes() + p.holds.sizes() > 0)
    return is_close | ((p.max_lag < NEVER) & p.member_pattern.any())


def _linked(problem: Problem, tasks: Flags, links: Flags) -> Flags:
    """The tasks at the other ends of these links."""
    earlier, later, linked = problem.predecessor[links], problem.later[links], np.zeros_like(tasks)
    linked[earlier[tasks[later]]] = linked[later[tasks[earlier]]] = True
    return linked


def _around(problem: Problem, free: Flags, plan: Plan, ends: Ints, is_close: Flags) -> Problem:
    """The tasks that stay bound the windows of those that they are linked to."""
    p, earlier, later = problem, problem.predecessor, problem.later
    moment = np.where(p.from_end, ends[earlier], plan.start[earlier])
    least, most = np.zeros((2, len(free)), np.int64), np.full((2, len(free)), NEVER)  # Start and end.
    least[0, later[~free[earlier] & (plan.mode[earlier] == OUT)]] = NEVER
    links = ~free[earlier] & free[later] & ~is_close
    np.maximum.at(least[0], later[links], (moment + p.lag)[links])
    np.minimum.at(most[0], later[links], (moment + p.max_lag)[links])
    is_needed = ~free[later] & (plan.mode[later] != OUT)
    links = is_needed & free[earlier] & ~is_close
    place = p.from_end[links].astype(np.int64), earlier[links]
    np.maximum.at(least, place, (plan.start[later] - p.max_lag)[links])
    np.minimum.at(most, place, (plan.start[later] - p.lag)[links])
    first = np.maximum(least[0, p.task], start_by(p, EVERY, least[1, p.task] - 1) + 1)
    p = ending_by(p, most[1])
    return p._replace(
        required=p.required | np.isin(np.arange(len(free)), earlier[is_needed]),
        earliest=np.maximum(p.earliest, np.minimum(first, p.horizon + 1)),
        latest=np.minimum(p.latest, most[0, p.task]),
    )


def _reach(problem: Problem, free: Flags, plan: Plan) -> tuple[Ints, Ints]:
    """By resource: the first and the last start that a free task has there, or could have."""
    p, claims = problem, claims_of(problem, plan)
    use, resource = possible_uses(p)
    mode = p.mode_of[use]
    is_free = free[p.task[mode]] & p.live[mode] & (p.kind[p.resource[use]] == PARALLEL)
    first, last = np.full(len(p.kind), NEVER), np.full(len(p.kind), -1)
    moving = free[claims.task]
    for extreme, edge, window in ((np.minimum, first, p.earliest), (np.maximum, last, p.latest)):
        extreme.at(edge, resource[is_free], window[mode[is_free]])
        extreme.at(edge, claims.resource[moving], plan.start[claims.task[moving]])
    return first, last


def _in_the_way(problem: Problem, plan: Plan, first: Ints, last: Ints) -> Flags:
    """On machines with changeovers and on batch resources: the tasks within that reach.

    The first task after it counts too, since its changeover may change.
    """
    p, claims = problem, claims_of(problem, plan)
    own, previous = sequences_of(plan, claims, p.changeovers.on() & (last >= 0))
    task, on = claims.task[own], claims.resource[own]
    found = np.zeros(p.tasks, np.bool_)
    found[
        task[(plan.start[task] >= first[on]) & ((previous == NONE) | (plan.start[previous] <= last[on]))]
    ] = True
    own = np.flatnonzero(p.batch[claims.resource] != NO_BATCH)
    task, on = claims.task[own], claims.resource[own]
    longest = int(p.duration.max(initial=0))
    found[task[(plan.start[task] + longest > first[on]) & (plan.start[task] < last[on] + longest)]] = True
    return found


def _deciding(problem: Problem, tasks: Flags, plan: Plan, is_reached: Flags) -> Flags:
    """Those that hold something for these tasks or set the traits that they find, and each machine's last."""
    p, claims = problem, claims_of(problem, plan)
    own, previous = sequences_of(plan, claims, p.changeovers.on())
    is_last = np.diff(claims.resource[own], append=NONE) != 0
    is_last &= is_reached[claims.resource[own]]
    found: Flags = _linked(p, tasks, p.holds.sizes() > 0) & (plan.mode != OUT)
    found[previous[tasks[claims.task[own]] & (previous != NONE)]] = True
    found[claims.task[own[is_last]]] = True
    return found
