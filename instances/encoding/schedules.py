"""From a plan to a schedule in the user's names, and back."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from instances.arrays.plans import changeovers_in, ends_of
from instances.arrays.problem import OUT, Plan, Problem, empty_plan
from instances.model.instance import Instance
from instances.model.schedule import Assignment, Schedule


def decode(instance: Instance, problem: Problem, plan: Plan) -> tuple[Assignment, ...]:
    """In order of start."""
    running = np.flatnonzero(plan.mode != OUT)
    running = running[np.argsort(plan.start[running], kind="stable")]
    times = np.array([plan.start, ends_of(problem, plan), changeovers_in(problem, plan)[0]]) * problem.grain
    columns = np.vstack((running, (plan.mode - problem.first_mode[:-1])[running], times[:, running])).tolist()
    tasks = instance.tasks
    schedule = [
        Assignment(tasks[task].name, tasks[task].modes[mode].name, start, end, changeover)
        for task, mode, start, end, changeover in zip(*columns, strict=True)
    ]
    for number, task in enumerate(running.tolist()) if plan.picks.size else ():
        members = [instance.resources[member].name for member in plan.picks[task].tolist()]
        picks = {pool: members[own] for pool, own in _pools(instance, problem, plan.mode[task])}
        schedule[number] = replace(schedule[number], picks=picks) if picks else schedule[number]
    return tuple(schedule)


def plan_of(instance: Instance, problem: Problem, schedule: Schedule) -> Plan:
    """For a problem in the instance's own periods. Each task and mode must be known.

    Picks that are missing, or that are no members, are NONE.
    """
    plan, numbers = empty_plan(problem), {task.name: number for number, task in enumerate(instance.tasks)}
    index = {resource.name: number for number, resource in enumerate(instance.resources)}
    for entry in schedule:
        task = numbers[entry.task]
        position = [mode.name for mode in instance.tasks[task].modes].index(entry.mode)
        plan.mode[task], plan.start[task] = problem.first_mode[task] + position, entry.start
        for pool, own in _pools(instance, problem, plan.mode[task]) if entry.picks else ():
            known = instance.resources[index[pool]].members
            members = [index[name] for name in entry.picks.get(pool, ()) if name in known][
                : own.stop - own.start
            ]
            plan.picks[task, own.start : own.start + len(members)] = members
    return plan


def _pools(instance: Instance, problem: Problem, mode: int) -> Iterator[tuple[str, slice]]:
    """Each pool of a mode, and the columns of `Plan.picks` that are from it."""
    first = 0
    for use in range(problem.first_use[mode], problem.first_use[mode + 1]):
        if (pool := instance.resources[problem.resource[use]]).members:
            yield pool.name, slice(first, first := first + int(problem.amount[use]))
