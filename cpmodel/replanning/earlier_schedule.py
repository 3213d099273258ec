"""Taking over an earlier schedule: what is fixed, what still fits, and what has to be dropped."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from cpmodel.result import Change
from instances.arrays.encoding import plan_of
from instances.arrays.loads import meets_overload, plan_ranges, tasks_in_conflict
from instances.arrays.problem import OUT, Plan, Problem, outside_windows, predecessors_of
from instances.arrays.ragged import Flags, Ints, positions_by_group
from instances.arrays.tightening import tighten
from instances.checker.verdict import Violation
from instances.errors import quote
from instances.model.clock import when
from instances.model.instance import Instance
from instances.model.schedule import Schedule


class Inheritance(NamedTuple):
    problem: Problem
    """With the frozen and the pinned tasks fixed, and no other start before the freeze."""
    home: Plan
    """The entries that still fit, together."""
    dropped: tuple[Change, ...]
    modes: Ints
    """Those of all entries, whether they fit or not."""


def inherit(
    instance: Instance, problem: Problem, schedule: Schedule, freeze_before: int, faults: Iterable[Violation]
) -> Inheritance:
    """The part of `schedule`, which is in order of start, that the instance still allows."""
    fixed_names = {
        entry.task for entry in schedule if entry.pinned or (freeze_before and entry.start < freeze_before)
    }
    reasons: dict[str, str] = {}
    dropped = []
    for violation in faults:
        if violation.rule == "duplicate":
            dropped.append(Change(violation.tasks[0], f"{violation}; the first entry counts"))
        elif violation.rule not in ("capacity", "required") and violation.tasks[0] not in fixed_names:
            reasons.setdefault(violation.tasks[0], violation.message)

    known = {(task.name, mode.name) for task in instance.tasks for mode in task.modes}
    first_entries = {
        e.task: e for e in reversed(schedule) if e.task not in reasons and (e.task, e.mode) in known
    }
    plan = plan_of(instance, problem, list(first_entries.values()))
    modes = plan_of(instance, problem, [e for e in reversed(schedule) if (e.task, e.mode) in known]).mode
    fixed = np.array([task.name in fixed_names for task in instance.tasks], np.bool_)
    if freeze_before or fixed.any():
        problem = _fix(problem, plan, fixed, freeze_before)
    for task, reason in _drop_misfits(instance, tighten(problem), plan, fixed):
        if not fixed[task]:
            reasons[instance.tasks[task].name] = f"task {quote(instance.tasks[task].name)} {reason}"
    return Inheritance(problem, plan, (*dropped, *(Change(*pair) for pair in reasons.items())), modes)


def _fix(problem: Problem, plan: Plan, fixed: Flags, before: int) -> Problem:
    p, mode, start = problem, plan.mode[fixed], plan.start[fixed]
    earliest, latest = np.maximum(p.earliest, before), np.where(fixed[p.task], -1, p.latest)
    earliest[mode], latest[mode] = np.maximum(p.earliest[mode], start), np.minimum(p.latest[mode], start)
    return p._replace(earliest=earliest, latest=latest, required=p.required | fixed)


def _drop_misfits(instance: Instance, problem: Problem, plan: Plan, fixed: Flags) -> list[tuple[int, str]]:
    """Take out of `plan` what does not fit beside the fixed, the required and the earlier tasks."""
    p, reasons = problem, []

    def start_of(task: int) -> str:
        return when(instance.clock, int(plan.start[task]))

    def drop(task: int, reason: str) -> None:
        reasons.append((task, reason))
        plan.mode[task] = OUT

    for task in np.flatnonzero(outside_windows(p, plan)).tolist():
        drop(task, f"cannot start at {start_of(task)} beside the required tasks")
    tasks = np.flatnonzero(plan.mode != OUT)
    tasks = tasks[np.lexsort((plan.start[tasks], ~p.required[tasks], ~fixed[tasks]))]
    entry, use, low, high = plan_ranges(p, plan, tasks)
    contested = np.flatnonzero(meets_overload(p, plan, low, high))
    room = p.capacity.copy()  # Kept true only in the overloaded cells: the others hold any part of the plan.
    for task, own in zip(tasks.tolist(), positions_by_group(entry[contested], len(tasks)), strict=False):
        uses = contested[own].tolist()
        if full := [k for k in uses if room[low[k] : high[k]].min() < p.amount[use[k]]]:
            name = quote(instance.resources[p.resource[use[full[0]]]].name)
            drop(task, f"no longer has enough of {name} to start at {start_of(task)}")
        elif missing := [other for other in predecessors_of(p, task) if plan.mode[other] == OUT]:
            drop(task, f"must follow {quote(instance.tasks[missing[0]].name)}, which was dropped")
        else:
            for k in uses:
                room[low[k] : high[k]] -= p.amount[use[k]]
    while len(tasks := tasks_in_conflict(p, plan)):
        tasks = tasks[plan.mode[tasks] != OUT]
        last = tasks[np.lexsort((plan.start[tasks], ~fixed[tasks]))[-1]]
        drop(int(last), f"cannot start at {start_of(last)} without the tasks that were dropped")
    return reasons
