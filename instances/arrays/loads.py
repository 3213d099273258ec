"""What plans hold of the resources, and where they conflict."""

from typing import NamedTuple

import numpy as np

from instances.arrays.calendars import Closures, Steps, summed
from instances.arrays.plans import (
    Claims,
    Holds,
    changeovers_in,
    claims_of,
    closures_of,
    end_at,
    ends_of,
    holds_of,
    sequences_of,
    waits_of,
)
from instances.arrays.problem import CONSUMABLE, NO_BATCH, OUT, PARALLEL, SETUP, Plan, Problem
from instances.arrays.ragged import NEVER, NONE, Flags, Ints, expand, offsets, owners


class Pieces(NamedTuple):
    """Amounts that are held from `begin` until before `end`. What is made is a negative amount."""

    owner: Ints
    resource: Ints
    amount: Ints
    begin: Ints
    end: Ints


def column_pieces(problem: Problem, mode: Ints, start: Ints) -> Pieces:
    """Of each pair of a mode and a start, which is the owner. There are no changeovers, picks or holds."""
    p = problem
    pair, use = expand(p.first_use[mode], p.first_use[mode + 1])
    claims = Claims(pair, p.resource[use], p.amount[use], p.kind[p.resource[use]], use)
    if not p.pauses.any():
        return Pieces(*claims[:3], start[pair], start[pair] + p.span[use])
    return _at_work(p, claims, start, end_at(p, mode, start), p.closures, p.pattern[mode] * p.pauses[mode])


def plan_pieces(problem: Problem, plan: Plan) -> Pieces:
    """All that a plan holds, uses up and makes. The owners are tasks."""
    p, claims, ends = problem, claims_of(problem, plan), ends_of(problem, plan)
    holds = holds_of(p, plan, claims, ends)
    is_passed = holds.is_passed
    if plan.picks.size:
        claims, is_passed = _counted_once(p, claims, is_passed)
    closures, row = closures_of(p, plan)
    groups = [_at_work(p, claims, plan.start, ends, closures, row * p.pauses[plan.mode])]
    if p.has_changeovers:
        start, periods = plan.start[claims.task], changeovers_in(p, plan)[0][claims.task]
        changes = (periods > 0) & (claims.kind != CONSUMABLE) & ~is_passed
        groups.append(Pieces(*(part[changes] for part in (*claims[:3], start - periods, start))))
    if len(holds.claim):
        groups.append(_kept(p, claims, holds))
    if len(p.made):
        running = np.flatnonzero(plan.mode != OUT)
        item, make = expand(p.first_make[plan.mode[running]], p.first_make[plan.mode[running] + 1])
        task = running[item]
        groups.append(Pieces(task, p.made[make], -p.made_amount[make], ends[task], np.full_like(task, NEVER)))
    pieces = Pieces(*map(np.concatenate, zip(*groups, strict=True)))
    last = p.horizon + (p.kind[pieces.resource] == CONSUMABLE)  # A stock's level counts at the horizon too.
    pieces = pieces._replace(
        end=np.where(p.kind[pieces.resource] == CONSUMABLE, last, pieces.end.clip(max=last))
    )
    return Pieces(*(part[pieces.begin < pieces.end] for part in pieces))


def load_of(problem: Problem, pieces: Pieces) -> Steps:
    """By resource. What is used of a stock, or made, stays so."""
    ends = problem.kind[pieces.resource] != CONSUMABLE
    ends &= pieces.end < problem.horizon
    return summed(
        len(problem.kind),
        np.append(pieces.resource, pieces.resource[ends]),
        np.append(pieces.begin, pieces.end[ends]),
        np.append(pieces.amount, -pieces.amount[ends]),
    )


def meets_overload(problem: Problem, pieces: Pieces) -> Flags:
    """For each piece, whether it holds something at a time at which all of them together hold too much."""
    room = problem.available.plus(load_of(problem, pieces), -1)
    return _meets(room, pieces) & (pieces.amount > 0)


def broken_links(problem: Problem, plan: Plan) -> Flags:
    """By link: whether its later task runs without the earlier, too soon, too late, or on another machine."""
    p, earlier, later = problem, problem.predecessor, problem.later
    wait = waits_of(p, plan, ends_of(p, plan))
    broken = (plan.mode[earlier] == OUT) | (wait < p.lag) | (wait > p.max_lag)
    if len(p.same.item):
        claims, link = claims_of(p, plan), owners(p.same.first)
        keys = (claims.task * len(p.kind) + claims.resource)[claims.kind == PARALLEL]
        uses = [np.isin(task[link] * len(p.kind) + p.same.item, keys) for task in (earlier, later)]
        broken[link[uses[0] != uses[1]]] = True
    broken &= plan.mode[later] != OUT
    return np.asarray(broken)


def tasks_in_conflict(problem: Problem, plan: Plan) -> Ints:
    """Those that take part in an overload, cannot start as they do, or stand at an end of a broken link."""
    p, pieces, broken = problem, plan_pieces(problem, plan), broken_links(problem, plan)
    groups = [pieces.owner[meets_overload(p, pieces)], p.predecessor[broken], p.later[broken]]
    if p.is_made.any():
        groups.append(pieces.owner[_meets(_storage_left(p, pieces), pieces) & (pieces.amount < 0)])
    if (p.batch != NO_BATCH).any():
        groups.append(_badly_loaded(p, plan))
    return np.unique(np.concatenate((*groups, _badly_timed(p, plan))))


def is_valid(problem: Problem, plan: Plan) -> bool:
    """Whether a plan whose starts are inside their windows keeps all other rules. Tasks may be missing."""
    if len(tasks_in_conflict(problem, plan)):
        return False
    return not problem.is_made.any() or bool(
        _storage_left(problem, plan_pieces(problem, plan)).level.min() >= 0
    )


def without_conflicts(problem: Problem, plan: Plan) -> Plan:
    """A plan without any, made by taking tasks out: the least valuable first, and required ones last."""
    plan = plan.copy()
    while len(tasks := tasks_in_conflict(problem, plan)):
        tasks = tasks[plan.mode[tasks] != OUT]
        plan.mode[tasks[np.lexsort((problem.objective.earned[tasks], problem.required[tasks]))[0]]] = OUT
    return plan


def _at_work(
    problem: Problem, claims: Claims, start: Ints, end: Ints, closures: Closures, row: Ints
) -> Pieces:
    """From the start on. A task that pauses keeps a machine while that is open, and gives up all else."""
    p, begin = problem, start[claims.task]
    is_parallel = claims.kind == PARALLEL
    until = np.where(is_parallel, end[claims.task], begin + p.span[claims.use])
    pauses = is_parallel & (until > begin + p.span[claims.use])
    groups = [Pieces(*(part[~pauses] for part in (*claims[:3], begin, until)))]
    if pauses.any():
        is_kept = p.is_kept[claims.resource]
        own = np.where(
            p.is_pool[p.resource[claims.use]], p.member_pattern[claims.resource], p.use_pattern[claims.use]
        )
        for which, source, rows in ((is_kept, p.closures, own), (~is_kept, closures, row[claims.task])):
            some = np.flatnonzero(pauses & which)
            item, low, high = source.open_pieces(rows[some], begin[some], until[some])
            groups.append(Pieces(*(part[some[item]] for part in claims[:3]), low, high))  # type: ignore[call-arg]
    return Pieces(*map(np.concatenate, zip(*groups, strict=True)))


def _counted_once(problem: Problem, claims: Claims, is_passed: Flags) -> tuple[Claims, Flags]:
    """A setup pick takes only what its task does not hold of that member anyway."""
    key, own = claims.task * len(problem.kind) + claims.resource, np.flatnonzero(claims.kind == PARALLEL)
    own = own[key[own].argsort()]
    setters = np.flatnonzero((claims.kind == SETUP) & np.isin(key, key[own]))
    twin = own[key[own].searchsorted(key[setters])]
    amount, is_passed = claims.amount.copy(), is_passed.copy()
    amount[setters], is_passed[setters] = (amount[setters] - amount[twin]).clip(0), is_passed[twin]
    return claims._replace(amount=amount), is_passed


def _kept(problem: Problem, claims: Claims, holds: Holds) -> Pieces:
    """A hold counts as no more than the calendar has."""
    calendar, resource = problem.calendar, claims.resource[holds.claim]
    item, step = expand(calendar.index(resource, holds.begin), calendar.index(resource, holds.end - 1) + 1)
    return Pieces(
        claims.task[holds.claim[item]],
        resource[item],
        np.minimum(claims.amount[holds.claim[item]], calendar.level[step]),
        np.maximum(holds.begin[item], calendar.period[step]),
        np.minimum(holds.end[item], calendar.ends(NEVER)[step]),
    )


def _storage_left(problem: Problem, pieces: Pieces) -> Steps:
    return load_of(problem, pieces).plus(problem.surplus, -1)


def _meets(room: Steps, pieces: Pieces) -> Flags:
    lacking = offsets((room.level < 0).astype(np.int64))
    first, last = room.index(pieces.resource, pieces.begin), room.index(pieces.resource, pieces.end - 1)
    return lacking[last + 1] > lacking[first]


def _badly_loaded(problem: Problem, plan: Plan) -> Ints:
    """Those that start on a batch resource during another load, or with a task of another trait."""
    p, claims = problem, claims_of(problem, plan)
    own, previous = sequences_of(plan, claims, p.batch != NO_BATCH)
    task, oven = claims.task[own], claims.resource[own]
    busy_until = np.maximum.accumulate(oven * 2 * NEVER + ends_of(p, plan)[task]) - oven * 2 * NEVER
    is_mixed = np.zeros(len(own), np.bool_)
    sorts = np.flatnonzero(p.batch[oven] >= 0)
    is_mixed[sorts] = (
        p.traits[task[sorts], p.batch[oven[sorts]]] != p.traits[previous[sorts], p.batch[oven[sorts]]]
    )
    is_bad = np.where(
        plan.start[task] == plan.start[previous], is_mixed, np.roll(busy_until, 1) > plan.start[task]
    )
    is_bad &= previous != NONE
    return np.append(task[is_bad], previous[is_bad])


def _badly_timed(problem: Problem, plan: Plan) -> Ints:
    """Those that start in a closure or too soon for their changeovers, or that picks make end too late."""
    p, is_bad = problem, np.zeros(len(plan.mode), np.bool_)
    if p.pauses.any():
        closures, row = closures_of(p, plan)
        is_bad |= ~closures.is_open(
            row * p.pauses[plan.mode], plan.start, plan.start + p.setup[plan.mode].clip(1)
        )
        is_bad |= ends_of(p, plan) > p.last_end
    if p.has_changeovers:
        periods, first = changeovers_in(p, plan)[0], np.where(p.under_way[plan.mode] == plan.start, 0, p.now)
        is_bad |= (periods > 0) & (plan.start - periods < first)
    return np.flatnonzero(is_bad & (plan.mode != OUT))
