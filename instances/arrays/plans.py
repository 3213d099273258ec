"""What follows from a plan: its ends, waits, holds and changeovers, and its score."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from instances.arrays.calendars import ALWAYS_OPEN, ClosureList, Closures
from instances.arrays.problem import OUT, PARALLEL, Plan, Problem, first_picks
from instances.arrays.ragged import NEVER, NONE, Flags, Ints, expand, owners


class Claims(NamedTuple):
    """The uses of the tasks that run, with the members that they pick in place of pools."""

    task: Ints
    resource: Ints
    amount: Ints
    kind: Ints
    """Of a member, its pool's."""
    use: Ints


class Holds(NamedTuple):
    is_passed: Flags
    """By claim: whether an earlier task passes the resource on."""
    claim: Ints
    begin: Ints
    end: Ints
    """The stretches in which a claim is kept after its task's end."""


def end_at(problem: Problem, mode: Ints | slice, start: Ints) -> Ints:
    """Each mode's end from its start, with the pauses of its own demands.

    A later start never ends earlier.
    """
    if not problem.pauses.any():
        return start + problem.duration[mode]
    return problem.closures.end_of(_pausing(problem, mode), start, problem.duration[mode])


def start_by(problem: Problem, mode: Ints | slice, end: Ints | int) -> Ints:
    """Each mode's last start from which it ends by `end`."""
    if not problem.pauses.any():
        return end - problem.duration[mode]
    row, closures = _pausing(problem, mode), problem.closures
    return closures.nth_open(row, closures.open_before(row, np.asarray(end)) - problem.duration[mode])


def can_start(problem: Problem, mode: Ints, start: Ints) -> Flags:
    """Whether the periods that cannot pause are open."""
    return problem.closures.is_open(_pausing(problem, mode), start, start + problem.setup[mode].clip(1))


def gain_of(problem: Problem, mode: Ints, start: Ints) -> Ints:
    """What each mode adds to the score from its start, apart from changeovers, waits and the two maxima."""
    objective, task = problem.objective, problem.task[mode]
    gain: Ints = objective.earned[task] - objective.mode[mode]
    if not objective.terms().isdisjoint(("late", "fee", "early", "end")):
        gain -= objective.on_end(task, end_at(problem, mode, start))
    return gain


def claims_of(problem: Problem, plan: Plan) -> Claims:
    p, running = problem, np.flatnonzero(plan.mode != OUT)
    item, use = expand(p.first_use[plan.mode[running]], p.first_use[plan.mode[running] + 1])
    task, resource, amount = running[item], p.resource[use], p.amount[use]
    if plan.picks.size:
        is_pool, first = p.is_pool[resource], first_picks(p)[use]
        item, column = expand(first * is_pool, np.where(is_pool, first + amount, 1))
        task, use, is_pool = task[item], use[item], is_pool[item]
        resource = np.where(is_pool, plan.picks[task, column], p.resource[use])
        amount = np.where(is_pool, p.unit[resource], p.amount[use])
    return Claims(task, resource, amount, p.kind[p.resource[use]], use)


def closures_of(problem: Problem, plan: Plan) -> tuple[Closures, Ints]:
    """What is closed to each task, by its mode and its picks: some closures, and each task's row in them."""
    p, row = problem, np.where(plan.mode == OUT, ALWAYS_OPEN, problem.pattern[plan.mode])
    if not plan.picks.size or not p.member_pattern.any():
        return p.closures, row
    claims, causes = claims_of(p, plan), [{own} for own in row.tolist()]
    is_picked = (claims.kind == PARALLEL) & p.is_pool[p.resource[claims.use]]
    for task, pattern in np.column_stack((claims.task, p.member_pattern[claims.resource]))[
        is_picked
    ].tolist():
        causes[task].add(pattern)
    rows, united = ClosureList(), dict[frozenset[int], int]()
    for task, cause in enumerate(map(frozenset, causes)):
        if cause not in united:
            united[cause] = rows.add_union([rows.add(p.closures.of(each)) for each in cause])
        row[task] = united[cause]
    return rows.closures(), row


def ends_of(problem: Problem, plan: Plan) -> Ints:
    """Each task's end; 0 if it does not run."""
    end = plan.start + problem.duration[plan.mode]
    if problem.pauses.any():
        closures, row = closures_of(problem, plan)
        end = closures.end_of(row * problem.pauses[plan.mode], plan.start, problem.duration[plan.mode])
    return np.where(plan.mode == OUT, 0, end)


def waits_of(problem: Problem, plan: Plan, ends: Ints) -> Ints:
    """By link. It means something only where both tasks run."""
    p, earlier, later = problem, problem.predecessor, problem.later
    first = np.where(p.from_end, ends[earlier], plan.start[earlier])
    second = np.where(p.to_end, ends[later], plan.start[later])
    if not p.working.any():
        return second - first
    closures, row = closures_of(p, plan)
    count = closures.open_before(row[later] * p.working, second) - closures.open_before(
        row[later] * p.working, first
    )
    return np.where(second < first, np.minimum(count, -1), count)


def holds_of(problem: Problem, plan: Plan, claims: Claims, ends: Ints) -> Holds:
    p, is_passed = problem, np.zeros(len(claims.task), np.bool_)
    pieces: list[tuple[int, int, int]] = []
    if len(p.holds.item):
        parallel = np.flatnonzero(claims.kind == PARALLEL)
        claim_of = dict(
            zip(
                zip(claims.task[parallel].tolist(), claims.resource[parallel].tolist(), strict=True),
                parallel.tolist(),
                strict=True,
            )
        )
        earlier, later = p.predecessor, p.later
        binding = np.flatnonzero((plan.mode[later] != OUT) & (plan.start[later] >= ends[earlier]))
        binding = binding[plan.start[later[binding]].argsort(kind="stable")]
        item, resource = p.holds.pairs(binding)
        waiting: dict[int, list[tuple[int, int | None]]] = defaultdict(list)
        for holder, task, held in np.column_stack(
            (earlier[binding[item]], later[binding[item]], resource)
        ).tolist():
            if (claim := claim_of.get((holder, held))) is not None:
                waiting[claim].append((task, claim_of.get((task, held))))
        for claim, laters in waiting.items():
            begin = ends[claims.task[claim]]
            for task, own in laters:
                if begin < plan.start[task]:
                    pieces.append((claim, begin, plan.start[task]))
                begin = max(begin, plan.start[task] if own is None else ends[task])
                if own is not None:
                    is_passed[own] = True
    return Holds(is_passed, *np.array(pieces, np.int64).reshape(-1, 3).T)


def sequences_of(plan: Plan, claims: Claims, resources: Flags) -> tuple[Ints, Ints]:
    """The parallel claims on these resources, by resource and start; and the task before each, or NONE."""
    own = np.flatnonzero(resources[claims.resource] & (claims.kind == PARALLEL))
    own = own[np.lexsort((plan.start[claims.task[own]], claims.resource[own]))]
    follows = np.diff(claims.resource[own], prepend=NONE) == 0
    return own, np.where(follows, np.roll(claims.task[own], 1), NONE)


def changeovers_in(problem: Problem, plan: Plan) -> tuple[Ints, Ints]:
    """The time of each task's changeover, and what it is charged for it."""
    p, (time, charge) = problem, np.zeros((2, len(plan.mode)), np.int64)
    if p.has_changeovers:
        claims = claims_of(p, plan)
        own, previous = sequences_of(plan, claims, p.changeovers.on())
        task, machine = claims.task[own], claims.resource[own]
        before = np.where(previous[:, None] == NONE, p.changeovers.opening[machine], p.traits[previous])
        each, price = p.changeovers.between(machine, before, p.traits[task], p.objective.rule)
        counts = ~p.prepared[task]
        if len(p.holds.item):
            counts &= ~holds_of(p, plan, claims, ends_of(p, plan)).is_passed[own]
        np.maximum.at(time, task, each * counts)
        np.add.at(charge, task, price * counts)
    return time, charge + p.objective.changeover * time


def staying(problem: Problem, plan: Plan) -> Flags:
    """The tasks that run in their earlier modes, on their earlier machines, and have overtaken none there."""
    earlier, claims, count = problem.earlier, claims_of(problem, plan), len(problem.kind)
    assert earlier is not None
    stays: Flags = (plan.mode == earlier.mode) & (plan.mode != OUT)
    task, machine = owners(earlier.machines.first), earlier.machines.item
    is_there = np.isin(
        task * count + machine, (claims.task * count + claims.resource)[claims.kind == PARALLEL]
    )
    stays[task[~is_there]] = False
    task, machine = task[is_there], machine[is_there]
    order = np.lexsort((plan.start[task], earlier.start[task], machine))
    # With these offsets, one running maximum serves all machines.
    start = (machine * 2 * NEVER + plan.start[task])[order]
    stays[task[order][start < np.maximum.accumulate(start)]] = False
    return stays


def firm_moves(problem: Problem, plan: Plan) -> int:
    """How many firm tasks have moved or are left out, beyond the leeway. A valid plan has none."""
    if problem.earlier is None or not problem.has_firm_tasks:
        return 0
    lost = np.count_nonzero(problem.earlier.is_firm & ~staying(problem, plan))
    return max(int(lost) - problem.earlier.leeway, 0)


def score(problem: Problem, plan: Plan) -> int:
    """What a plan earns, less all that it is charged."""
    objective, runs = problem.objective, plan.mode != OUT
    total, terms = int(objective.earned[runs].sum()), objective.terms()
    if terms <= {"earned"}:
        return total - sum(objective.floors)
    ends = ends_of(problem, plan)
    total -= int((objective.on_end(runs.nonzero()[0], ends[runs]) + objective.mode[plan.mode[runs]]).sum())
    if "wait" in terms:
        total -= int(
            (objective.wait * (waits_of(problem, plan, ends) - problem.lag))[runs[problem.later]].sum()
        )
    if "rule" in terms or "changeover" in terms:
        total -= int(changeovers_in(problem, plan)[1].sum())
    if "move" in terms and problem.earlier is not None:
        total -= int(objective.move[runs & problem.earlier.was_planned & ~staying(problem, plan)].sum())
    return total - sum(objective.maxima(runs, ends[runs]))


def _pausing(problem: Problem, mode: Ints | slice) -> Ints:
    return problem.pattern[mode] * problem.pauses[mode]
