"""A part of a problem: some tasks, free to change inside a stretch of time, with the rest held still."""

import numpy as np

from instances.problem import OUT, Flags, Plan, Problem, offsets, owners, slack


def restrict(problem: Problem, plan: Plan, free: Flags, begin: int, end: int) -> Problem:
    """The problem of the free tasks, starting in `begin..end-1`, in the capacity that the others leave.

    It keeps every index. Each plan for it, joined to the others by `merge`, is valid for the whole.
    """
    p = problem
    runs = plan.mode != OUT
    earlier, later = p.predecessor, owners(p.first_predecessor)
    first, last_end = np.full(len(free), begin), np.full(len(free), p.horizon + p.duration.max())
    fixed = ~free[earlier]
    ends = np.where(runs, plan.start + p.duration[plan.mode], p.horizon)
    np.maximum.at(first, later[fixed], ends[earlier[fixed]])
    awaited = ~free[later] & runs[later]
    np.minimum.at(last_end, earlier[awaited], plan.start[later[awaited]])
    required = p.required.copy()
    required[earlier[awaited]] = True

    inner = free[earlier] & free[later]
    earlier, later = earlier[inner], later[inner]
    latest = np.minimum(np.minimum(p.latest, end - 1), last_end[p.task] - p.duration)
    return p._replace(
        required=required & free,
        first_predecessor=offsets(np.bincount(later, minlength=len(free))),
        predecessor=earlier,
        first_successor=offsets(np.bincount(earlier, minlength=len(free))),
        successor=later[np.argsort(earlier, kind="stable")],
        earliest=np.maximum(p.earliest, first[p.task]),
        latest=np.where(free[p.task], latest, -1),
        capacity=slack(p, part_of(plan, ~free)),
    )


def part_of(plan: Plan, tasks: Flags) -> Plan:
    """The plan without the other tasks."""
    return Plan(np.where(tasks, plan.mode, OUT), plan.start)


def merge(plan: Plan, part: Plan, free: Flags) -> Plan:
    """`plan`, with the free tasks as `part` has them."""
    return Plan(np.where(free, part.mode, plan.mode), np.where(free, part.start, plan.start))
