"""Taking over an earlier schedule: what is fixed, what still fits, and what has to be dropped."""

from collections.abc import Collection, Iterable
from typing import NamedTuple

import numpy as np

from cpmodel.replanning.misfits import Misfits
from cpmodel.result import Change
from instances.arrays.problem import Plan, Problem, pinned_at
from instances.arrays.ragged import NONE, Flags, Ints
from instances.arrays.tightening import tighten
from instances.checker.verdict import Violation
from instances.encoding.schedules import plan_of
from instances.errors import quote
from instances.model.instance import Instance
from instances.model.schedule import Schedule

_SHARED_RULES = ("capacity", "storage", "required")
"""A breach of these is not the fault of the first task that it names."""


class Inheritance(NamedTuple):
    problem: Problem
    """With the frozen and the pinned tasks fixed, and no other start before the freeze."""
    home: Plan
    """The entries that still fit, together."""
    dropped: tuple[Change, ...]
    modes: Ints
    """Those of all entries, whether they fit or not."""


def inherit(
    instance: Instance,
    problem: Problem,
    schedule: Schedule,
    freeze_before: int,
    faults: Iterable[Violation],
    free_to_pick: Collection[str] = (),
) -> Inheritance:
    """The part of `schedule`, which is in order of start, that the instance still allows.

    A fixed task keeps its picks, unless it is `free_to_pick`.
    """
    fixed_names = {e.task for e in schedule if e.pinned or (freeze_before and e.start < freeze_before)}
    reasons: dict[str, str] = {}
    dropped = []
    for violation in faults:
        if violation.rule == "duplicate":
            dropped.append(Change(violation.tasks[0], f"{violation}; the first entry counts"))
        elif violation.rule not in _SHARED_RULES and violation.tasks[0] not in fixed_names:
            reasons.setdefault(violation.tasks[0], violation.message)

    def named(names: Collection[str]) -> Flags:
        return np.array([task.name in names for task in instance.tasks], np.bool_)

    known = {(task.name, mode.name) for task in instance.tasks for mode in task.modes}
    first_entries = {entry.task: entry for entry in reversed(schedule) if (entry.task, entry.mode) in known}
    given, fixed = plan_of(instance, problem, list(first_entries.values())), named(fixed_names)
    if freeze_before or fixed.any():
        problem = _fix(problem, given, fixed, named(free_to_pick), freeze_before)
    misfits = Misfits(instance, tighten(problem), given.only(~named(reasons)), fixed)
    for task, reason in misfits.drop_all().items():
        if not fixed[task]:
            reasons[instance.tasks[task].name] = f"task {quote(instance.tasks[task].name)} {reason}"
    changes = (*dropped, *(Change(*pair) for pair in reasons.items()))
    return Inheritance(problem, misfits.plan, changes, given.mode)


def _fix(problem: Problem, plan: Plan, fixed: Flags, free_to_pick: Flags, before: int) -> Problem:
    p = problem
    if plan.picks.size:
        plan = plan._replace(picks=np.where(free_to_pick[:, None], NONE, plan.picks))
    earliest = np.where(fixed[p.task], p.earliest, np.maximum(p.earliest, before))
    return pinned_at(p._replace(earliest=earliest), plan, fixed)
