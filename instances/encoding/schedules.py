"""From a plan to a schedule in the user's names, and back."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from instances.arrays.plans import changeovers_in, ends_of
from instances.arrays.problem import OUT, Earlier, Plan, Problem, empty_plan
from instances.arrays.ragged import as_lists
from instances.model.instance import Instance
from instances.model.machines import place_finder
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


def earlier_of(instance: Instance, problem: Problem, schedule: Schedule, whole: Instance) -> Earlier:
    """With no task firm. Of a task's entries the first counts.

    `instance` may be what facts leave of the `whole`, which says what is a machine.
    """
    entries, places = {entry.task: entry for entry in reversed(schedule)}, place_finder(whole)
    index = {resource.name: number for number, resource in enumerate(instance.resources)}
    pools = {r.name: r.members for r in instance.resources if r.kind == "parallel"}
    known, machines, has_lost_machine = [], [], np.zeros(len(instance.tasks), np.bool_)
    for number, task in enumerate(instance.tasks):
        entry, own = entries.get(task.name), set[str]()
        for mode in task.modes:
            if entry is not None and mode.name == entry.mode:
                known.append(entry)
                own = places(mode, entry.picks)
                usable = {m for name, n in mode.demands.items() if n for m in (name, *pools.get(name, ()))}
                has_lost_machine[number] = not own <= usable
        machines.append(sorted(index[name] for name in own if name in index))
    plan = plan_of(instance, problem, known).only(~has_lost_machine)
    was_planned = np.array([task.name in entries for task in instance.tasks], np.bool_)
    return Earlier(was_planned, *plan, as_lists(machines), np.zeros_like(was_planned))


def _pools(instance: Instance, problem: Problem, mode: int) -> Iterator[tuple[str, slice]]:
    """Each pool of a mode, and the columns of `Plan.picks` that are from it."""
    first = 0
    for use in range(problem.first_use[mode], problem.first_use[mode + 1]):
        if (pool := instance.resources[problem.resource[use]]).members:
            yield pool.name, slice(first, first := first + int(problem.amount[use]))
