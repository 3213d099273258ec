"""Placing the tasks that a user's rules name so that the rules hold, some at a time, and near a hint.

The tasks that still wait take no room, but the rules know them. Where a batch finds no place, the one
before it is set free again, so the free set widens until it fits or holds them all.
"""

import math

import numpy as np
from ortools.sat.python.cp_model import LinearExpr

from cpmodel.sat.interval_model import Abandoned, IntervalModel
from cpmodel.sat.interval_search import build_beside
from cpmodel.sat.ruled_run import RuledRun
from cpmodel.sat.solver import Effort, maximise, run_sat
from instances.arrays.excerpts import Excerpt, excerpt
from instances.arrays.problem import OUT, Plan, Problem, empty_plan, predecessors_of
from instances.arrays.ragged import Flags, Floats, Ints

_SOURCE = "added rules"
_BATCH, _TIME_PER_TASK = 30, 4e-3
_MERIT, _SHIFT = 1000, 100
"""The weight of a mode of usual merit, and of a shift by a usual duration."""


def bound_by_rules(run: RuledRun, until: float) -> None:
    """The rules without the resources are a relaxation."""
    model, goal = run.rules.fresh(), run.rules.goal
    if goal is not None:
        maximise(model, goal.variables, goal.weights)

    def claim(bound: float) -> None:
        if goal is not None or bound == -math.inf:
            run.claim(bound, _SOURCE)

    run_sat(run, model, Effort(until), lambda _: None, claim)


def place(run: RuledRun, tasks: Flags, hint: Plan, merit: Floats, until: float) -> Plan | None:
    """A plan for these tasks and for those that they follow, if one is found in time."""
    p, plan = run.problem, empty_plan(run.problem)
    order = np.argsort(np.where(hint.mode == OUT, p.horizon, hint.start), kind="stable")
    order = order[_with_ancestors(p, tasks)[order]]
    placed, size = np.zeros_like(tasks), _BATCH
    batches: list[Flags] = []
    while len(waiting := order[~placed[order]]):
        if run.over or run.clock >= until:
            return None
        free = np.zeros_like(tasks)
        free[waiting[:size]] = True
        free = _with_ancestors(p, run.rules.with_mates(free)) & ~placed
        if (more := _place_batch(run, excerpt(p, free, plan), plan, placed, hint, merit, until)) is not None:
            plan, placed, size = more, placed | free, _BATCH
            batches.append(free)
        elif batches:
            placed = placed & ~(undone := batches.pop())
            plan, size = plan.only(placed), int(free.sum() + undone.sum())
        else:
            return None
    return plan


def _place_batch(
    run: RuledRun, part: Excerpt, plan: Plan, placed: Flags, hint: Plan, merit: Floats, until: float
) -> Plan | None:
    try:
        built = build_beside(run, part, plan, frozenset(), placed)
    except Abandoned:
        return None
    built.model.maximize(_likeness(built, part, hint, merit))
    found: list[Ints] = []
    effort = Effort(min(run.clock + _TIME_PER_TASK * max(len(part.tasks), _BATCH), until))
    solved = run_sat(run, built.model, effort, found.append)
    if not solved and not found:
        solved = run_sat(
            run, built.model, Effort(until, 1, {"stop_after_first_solution": True}), found.append
        )
    if solved and not found and not placed.any() and _is_relaxation(part, run.problem):
        run.claim(-math.inf, _SOURCE)
    return part.merge(plan, built.plan(found[-1])) if found else None


def _is_relaxation(part: Excerpt, whole: Problem) -> bool:
    """Not if other tasks could help: shorten a changeover, take over a hold, or make or use up stock."""
    could_help = whole.has_changeovers or len(whole.holds.item) or whole.is_made.any()
    return len(part.tasks) == whole.tasks or not could_help


def _likeness(built: IntervalModel, part: Excerpt, hint: Plan, merit: Floats) -> LinearExpr:
    """Good modes; and starts near the hint's, or under makespan early ones, which leave no holes."""
    p, model = part.problem, built.model
    merits = np.nan_to_num(merit[part.modes[list(built.chosen)]], neginf=0)
    length = max(float(p.duration.mean()), 1)
    unit = _MERIT * length / _SHIFT / (float(np.abs(merits).sum()) / max(len(merits), 1) or 1)
    shifts = []
    for number, task in built.tasks.items():
        if p.objective.is_makespan():
            shifts.append(task.start)
        elif hint.mode[whole := part.tasks[number]] != OUT:
            shifts.append(model.new_int_var(0, 2 * p.horizon, ""))
            model.add_abs_equality(shifts[-1], task.start - int(hint.start[whole]))
    weights = np.round(unit * merits).astype(np.int64).tolist()
    return LinearExpr.weighted_sum(list(built.chosen.values()), weights) - LinearExpr.sum(shifts)


def _with_ancestors(problem: Problem, tasks: Flags) -> Flags:
    tasks = tasks.copy()
    for task in problem.order[::-1].tolist() if len(problem.predecessor) else ():
        if tasks[task]:
            tasks[predecessors_of(problem, task)] = True
    return tasks
