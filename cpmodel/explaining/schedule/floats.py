"""How far each task can slip before the objective suffers."""

from bisect import bisect_left
from collections import defaultdict

import numpy as np

from cpmodel.explaining.budget import Budget, seconds_a_pass
from cpmodel.explaining.findings import Float
from cpmodel.explaining.scene import Scene, load_kernels
from heuristics.shifting import latest_starts
from instances.arrays.calendars import ClosureList
from instances.arrays.plans import changeovers_in, claims_of, ends_of, holds_of, sequences_of
from instances.arrays.problem import OUT, PARALLEL, Plan, Problem
from instances.arrays.ragged import NEVER, NONE, Flags, Ints
from instances.arrays.tightening import ending_by
from instances.checker.rules import check
from instances.encoding.schedules import decode
from instances.errors import SolverError
from instances.model.objectives import may_leave_out

_PASSES = 7
"""The schedule is encoded, slipped and checked."""


def find_floats(scene: Scene, objective: float, budget: Budget) -> tuple[Float, ...]:
    """Others may slip along, but none starts earlier, or changes its mode, picks or turn on a machine.

    Without a horizon, nothing slips past both the last end and the last due date.
    """
    instance = scene.instance
    if not budget.take(_PASSES * seconds_a_pass(instance)):
        scene.omitted.append("Floats were not worked out.")
        return ()
    if (replan := scene.replan) is None or not (runs := replan.home.mode != OUT).any():
        return ()
    p, plan, rest = replan.problem, replan.home, replan.solved
    own = [n for n in np.flatnonzero(runs).tolist() if rest.tasks[n].name in scene.placed]
    if len(own) + len(scene.facts) < len(scene.placed):
        scene.omitted.append("Floats were not worked out, as what the facts hold does not fit.")
        return ()
    if not may_leave_out(instance.objective):
        p = ending_by(p, np.maximum(ends_of(p, plan), scene.last_period))
    setters = {name for pool in rest.resources if pool.kind == "setup" for name in pool.members}
    most = _most_starts(p, plan, np.array([r.name in scene.machines - setters for r in rest.resources], bool))
    load_kernels("timing", budget)
    slipped = plan._replace(start=latest_starts(p, plan, most))

    verdict = check(instance, replan.completed(decode(rest, p, slipped)), scene.now)
    if not verdict or scene.sign * verdict.objective < scene.sign * objective:
        raise SolverError(
            f"the floats failed their check: {next(iter(verdict.violations), verdict.objective)}"
        )
    periods, is_proved = (slipped.start - plan.start).tolist(), (slipped.start == most).tolist()
    return tuple(Float(rest.tasks[task].name, periods[task], is_proved[task]) for task in own)


def _most_starts(problem: Problem, plan: Plan, machines: Flags) -> Ints:
    """No task can slip further, by its price, its links, its calendar and its turn on each machine."""
    p, ends, claims = problem, ends_of(problem, plan), claims_of(problem, plan)
    is_passed = holds_of(p, plan, claims, ends).is_passed
    lead = changeovers_in(p, plan)[0]
    # By task: a later task, the moment of each (0 its start, 1 its end), and the least time between them.
    limits: dict[int, list[tuple[int, int, int, int]]] = defaultdict(list)
    binds = (plan.mode[p.later] != OUT) & (~p.working | (p.lag >= 0))
    for earlier, *limit in np.column_stack((p.predecessor, p.later, p.from_end, p.to_end, p.lag))[
        binds
    ].tolist():
        limits[earlier].append(tuple(limit))
    own, previous = sequences_of(plan, claims, machines)
    gaps = lead[claims.task[own]] * ~is_passed[own]
    for earlier, later, gap in np.column_stack((previous, claims.task[own], gaps))[previous != NONE].tolist():
        limits[earlier].append((later, 1, 0, gap))

    lead[claims.task[is_passed]] = 0
    calendars = _calendars(p, plan)
    most = np.column_stack((p.latest[plan.mode], _harmless_ends(p, plan, ends))).tolist()
    order = np.lexsort((p.order.argsort(), plan.start))[::-1]
    for task in order[plan.mode[order] != OUT].tolist():
        for later, own_moment, its_moment, gap in limits[task]:
            most[task][own_moment] = min(most[task][own_moment], most[later][its_moment] - gap)
        most[task][0] = _last_start(p, plan.mode[task], calendars[task], int(lead[task]), *most[task])
        if not p.pauses[plan.mode[task]]:
            most[task][1] = most[task][0] + int(p.duration[plan.mode[task]])
    return np.array([start for start, _ in most], np.int64)


def _harmless_ends(problem: Problem, plan: Plan, ends: Ints) -> Ints:
    """Where an earlier end is never worse, no task that slips gains anything, so none may lose anything."""
    prices, runs, last = problem.objective, plan.mode != OUT, problem.last_end
    if not prices.is_regular():
        return last
    last_end, most_late = prices.maxima(runs, ends[runs])
    for is_priced, limit in (
        (prices.end > 0, ends),
        (prices.late > 0, np.maximum(prices.due, ends)),
        ((prices.fee > 0) & (ends <= prices.due), prices.due),
        (prices.last_end > 0, last_end // prices.last_end.clip(1)),
        (prices.most_late > 0, prices.due + most_late // prices.most_late.clip(1)),
    ):
        last = np.minimum(last, np.where(is_priced, limit, NEVER))
    return last


def _calendars(problem: Problem, plan: Plan) -> list[tuple[list[int], list[int]]]:
    """By task: where each closure of its parallel resources begins, and where it ends."""
    claims, rows, causes = claims_of(problem, plan), ClosureList(), [set[int]() for _ in plan.mode]
    task, resource, amount = (part[claims.kind == PARALLEL] for part in claims[:3])
    for own, row in zip(
        task.tolist(),
        rows.add_shortages(problem.calendar, resource, amount, problem.horizon).tolist(),
        strict=True,
    ):
        causes[own].add(row)
    united = {cause: rows.add_union(cause) for cause in set(map(frozenset, causes))}
    closures = rows.closures()
    lists = {cause: tuple(edges.tolist() for edges in closures.of(row)) for cause, row in united.items()}
    return [(lists[cause][0], lists[cause][1]) for cause in map(frozenset, causes)]


def _last_start(
    problem: Problem, mode: int, closures: tuple[list[int], list[int]], lead: int, start: int, end: int
) -> int:
    """Up to `start`, for an end up to `end`, with no closure in its changeover or where it cannot pause."""
    (begins, ends), work = closures, int(problem.duration[mode])
    unbroken = max(int(problem.setup[mode]), 1) if problem.pauses[mode] else work
    closure = bisect_left(begins, end) - 1
    while problem.pauses[mode] and closure >= 0 and end - ends[closure] < work:
        work, end, closure = work - max(end - ends[closure], 0), begins[closure], closure - 1
    start = min(start, end - work)
    while (closure := bisect_left(begins, start + unbroken) - 1) >= 0 and ends[closure] > start - lead:
        start = begins[closure] - unbroken
    return start
