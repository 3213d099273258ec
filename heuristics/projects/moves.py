"""Breeding lists of tasks (Valls, Ballestín and Quintanilla, 2008; Debels and Vanhoucke, 2007).

A child keeps a well-filled stretch of one parent, and has the other tasks in the order and the modes of the
second. It is scheduled in one direction of time, and then justified in the other.
"""

import numpy as np

from heuristics.projects.modes import vary_modes
from heuristics.projects.scheduling import schedule, sort
from heuristics.projects.state import Brood, Project
from heuristics.runtime.compiling import inlined, kernel
from heuristics.runtime.randomness import below, uniform
from instances.arrays.ragged import NEVER

_TASK_WORK, _ARC_WORK, _PERIOD_WORK = 2e-8, 8e-10, 3e-9
"""Of one pass."""
_SHORTEST, _LONGEST = 0.2, 0.7
"""The stretch that is kept, as a share of the tasks."""
_STRETCHES = 10
"""How many are compared."""
_SHIFTS, _CHANGES = 3, 3
"""The most tasks that are then moved at random, and that get another mode."""
_FIRST_MARGIN, _MARGIN = 0.04, 0.02
"""A child that is longer than its father by this share, and by over a period, is not justified further."""


@kernel
def breed(project: Project, brood: Brood, size: int, work: float) -> float:
    """Make children until `work` is done, and return the work. The first `size` members take part, and at
    first their own lists are scheduled.
    """
    done, random, tasks = 0.0, brood.random, brood.mode.shape[1]
    while done < work:
        is_founder, direction = brood.born[0] < size, 0
        father = mother = brood.born[0]
        if not is_founder:
            father, mother, direction = below(random, size), below(random, size), below(random, 2)
        brood.born[0] += 1
        done += tasks * _TASK_WORK / 2
        _cross(project, brood, father, mother, direction)
        for _ in range(0 if is_founder else below(random, _SHIFTS + 1)):
            _shift(project, brood, direction)
        makespan, aim = NEVER, brood.makespan[father]
        if not vary_modes(project, brood, 0 if is_founder else below(random, _CHANGES + 1)):
            for task in range(tasks if aim == NEVER else 0):  # Its next child goes on with the repair.
                brood.mode[father, task] = brood.mode[-1, task]
            continue
        for sweep in range(8):
            before, makespan, direction = makespan, schedule(project, brood, direction), 1 - direction
            done += tasks * _TASK_WORK + project.arcs.shape[1] * _ARC_WORK + makespan * _PERIOD_WORK
            if makespan == before or makespan - aim > max(aim * (_MARGIN if sweep else _FIRST_MARGIN), 1):
                break
        if makespan <= aim:
            brood.makespan[father] = makespan
            _adopt(project, brood, father, 1 - direction)
    return done


@inlined
def _cross(project: Project, brood: Brood, father: int, mother: int, direction: int) -> None:
    order, made, modes = brood.order[father, direction], brood.order[-1, direction], brood.mode[-1]
    tasks, (first, length) = len(modes), _fullest_stretch(project, brood, father, direction)
    for place in range(tasks):
        made[place] = order[place]
        brood.side[np.uint64(order[place])] = (place >= first) + (place >= first + length)
    early, late = 0, first + length
    for place in range(tasks):
        task = np.uint64(brood.order[mother, direction, place])
        side = brood.side[task]
        made[np.uint64(early if side == 0 else late if side == 2 else tasks)] = task
        early, late = early + (side == 0), late + (side == 2)
        modes[task] = brood.mode[father if side == 1 else mother, task]


@inlined
def _fullest_stretch(project: Project, brood: Brood, member: int, direction: int) -> tuple[int, int]:
    """Of a few that are drawn: its first place, and its length."""
    order, start, before = brood.order[member, direction], brood.start[member, direction], brood.size_before
    tasks, total = len(start), 0.0
    for place in range(tasks):
        total += project.size[np.uint64(brood.mode[member, np.uint64(order[place])])]
        before[place + 1] = total
    length = int(tasks * (_SHORTEST + (_LONGEST - _SHORTEST) * uniform(brood.random))) + 1
    first, densest = 0, -1.0
    for _ in range(_STRETCHES):
        low = below(brood.random, tasks - length + 1)
        periods = start[order[low + length - 1]] - start[order[low]] + 1
        density = (before[low + length] - before[low]) / periods
        if density > densest:
            first, densest = low, density
    return first, length


@inlined
def _shift(project: Project, brood: Brood, direction: int) -> None:
    """Move one of the child's tasks to any place between those that it is tied to."""
    order, random = brood.order[-1, direction, :-1], brood.random
    place, step = below(random, len(order)), 2 * below(random, 2) - 1
    task, way = order[place], direction if step < 0 else 1 - direction
    for arc in range(project.first_arc[way, task], project.first_arc[way, task + 1]):
        brood.side[project.arcs[way, arc]] = -1 - task
    free = 0
    while (
        0 <= place + step * (free + 1) < len(order)
        and brood.side[order[place + step * (free + 1)]] != -1 - task
    ):
        free += 1
    for _ in range(below(random, free + 1)):
        order[place], order[place + step] = order[place + step], task
        place += step


@inlined
def _adopt(project: Project, brood: Brood, member: int, direction: int) -> None:
    """The child, which was last scheduled in this direction, takes a member's place."""
    for task in range(brood.mode.shape[1]):
        brood.order[member, 1 - direction, task] = brood.order[-1, 1 - direction, task]
        brood.start[member, 1 - direction, task] = brood.start[-1, 1 - direction, task]
        brood.mode[member, task] = mode = brood.mode[-1, task]
        brood.start[member, direction, task] = brood.end[task] - project.duration[np.uint64(mode)]
    sort(brood, member, direction, brood.order[member, 1 - direction], brood.makespan[member])
