"""Breeding lists of tasks (Valls, Ballestín and Quintanilla, 2008; Debels and Vanhoucke, 2007).

A child keeps a well-filled stretch of one parent, and has the other tasks in the order of the second. It is
scheduled in one direction of time, and then justified in the other. All resources share one word a period.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from heuristics.runtime.compiling import inlined, kernel
from heuristics.runtime.randomness import RandomState, below, uniform
from instances.arrays.ragged import Floats, Ints

Table = NDArray[np.int32]
_UNIT_WORK = 1.4e-9
_SHORTEST, _LONGEST = 0.2, 0.7
"""The stretch that is kept, as a share of the tasks."""
_STRETCHES = 10
"""How many are compared."""
_SHIFTS = 3
"""The most tasks that are then moved at random."""
_MARGIN = 1.02
"""A child that is so much longer than its father is not justified further."""


class Project(NamedTuple):
    duration: Ints
    demand: Ints
    """By task. Each resource has some bits of the word, and a guard bit above them."""
    size: Floats
    """By task: its share of the resources, times its duration."""
    capacity: int
    """With the guard bits set. A demand that is too large borrows one."""
    guards: int
    first_arc: Ints
    arcs: Ints
    """[direction, ...]: the tasks that each must follow, forward and backward in time."""


class Brood(NamedTuple):
    """Members are numbered from 0, and the last is the child. Each is scheduled in both directions."""

    order: Table
    """[member, direction, place]: the tasks by their starts in that direction."""
    start: Table
    """[member, direction, task]"""
    makespan: Ints
    born: Ints
    """One number: how many children there were."""
    room: Ints
    tally: Ints
    """By period, as is `room`."""
    end: Ints
    side: Ints
    """By task, as is `end`."""
    random: RandomState


@kernel
def breed(project: Project, brood: Brood, size: int, work: float) -> float:
    """Make children until `work` is done, and return the work. The first `size` members take part, and at
    first their own lists are scheduled.
    """
    steps, random = 0, brood.random
    while steps * _UNIT_WORK < work:
        is_founder, direction = brood.born[0] < size, 0
        father = mother = brood.born[0]
        if not is_founder:
            father, mother, direction = below(random, size), below(random, size), below(random, 2)
        _cross(project, brood, father, mother, direction)
        for _ in range(0 if is_founder else below(random, _SHIFTS + 1)):
            _shift(project, brood, direction)
        makespan = len(brood.room)
        for sweep in range(8):
            before = makespan
            makespan, more = _schedule(project, brood, direction)
            steps, direction = steps + more, 1 - direction
            if sweep and (makespan == before or makespan > _MARGIN * brood.makespan[father]):
                break
        brood.born[0] += 1
        if makespan <= brood.makespan[father]:
            brood.makespan[father] = makespan
            _adopt(project, brood, father, 1 - direction)
    return steps * _UNIT_WORK


@inlined
def _cross(project: Project, brood: Brood, father: int, mother: int, direction: int) -> None:
    order, start, tasks = brood.order[father, direction], brood.start[father, direction], len(brood.end)
    length = int(tasks * (_SHORTEST + (_LONGEST - _SHORTEST) * uniform(brood.random))) + 1
    first, densest = 0, -1.0
    for _ in range(_STRETCHES):
        low, size = below(brood.random, tasks - length + 1), 0.0
        for place in range(low, low + length):
            size += project.size[order[place]]
        density = size / (start[order[low + length - 1]] - start[order[low]] + 1)
        if density > densest:
            first, densest = low, density
    made = brood.order[-1, direction]
    for place in range(tasks):
        brood.side[order[place]], made[place] = (place >= first) + (place >= first + length), order[place]
    early, late = 0, first + length
    for place in range(tasks):
        task = brood.order[mother, direction, place]
        if brood.side[task] == 0:
            made[early], early = task, early + 1
        elif brood.side[task] == 2:
            made[late], late = task, late + 1


@inlined
def _shift(project: Project, brood: Brood, direction: int) -> None:
    """Move one of the child's tasks to any place between those that it is tied to."""
    order, random = brood.order[-1, direction], brood.random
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
def _schedule(project: Project, brood: Brood, direction: int) -> tuple[int, int]:
    """The child's list, each task at its first fit. That gives its list for the other direction.

    Returns the makespan and the steps taken.
    """
    order, room, end, guards = brood.order[-1, direction], brood.room, brood.end, project.guards
    first_arc, arcs, makespan, steps = project.first_arc[direction], project.arcs[direction], 0, 0
    for place in range(len(order)):
        task, start = order[place], 0
        for arc in range(first_arc[task], first_arc[task + 1]):
            start = max(start, end[np.uint64(arcs[np.uint64(arc)])])
        demand, duration, ready = project.demand[task], project.duration[task], start
        period = start
        while period < start + duration:
            fits = (room[np.uint64(period)] - demand) & guards == guards
            period += 1
            start = start if fits else period
        for period in range(start, start + duration):
            room[np.uint64(period)] -= demand
        end[task], makespan = start + duration, max(makespan, start + duration)
        steps += 30 + first_arc[task + 1] - first_arc[task] + start - ready + 2 * duration
    for period in range(makespan + 1):
        room[period], brood.tally[period] = project.capacity, 0
    for task in range(len(order)):
        brood.start[-1, direction, task] = end[task] - project.duration[task]
        brood.start[-1, 1 - direction, task] = makespan - end[task]
    _sort(brood, len(brood.makespan) - 1, 1 - direction, order, makespan)
    return makespan, steps


@inlined
def _sort(brood: Brood, member: int, direction: int, tasks: Table, makespan: int) -> None:
    """Set a member's list from its starts. Ties are in the reverse order of `tasks`."""
    start, count = brood.start[member, direction], brood.tally
    for task in range(len(tasks)):
        count[np.uint64(start[task])] += 1
    for period in range(makespan):
        count[period + 1] += count[period]
    for place in range(len(tasks)):
        own = np.uint64(start[tasks[place]])
        count[own] -= 1
        brood.order[member, direction, count[own]] = tasks[place]


@inlined
def _adopt(project: Project, brood: Brood, member: int, direction: int) -> None:
    """The child, which was last scheduled in this direction, takes a member's place."""
    for task in range(len(brood.end)):
        brood.order[member, 1 - direction, task] = brood.order[-1, 1 - direction, task]
        for way in range(2):
            brood.start[member, way, task] = brood.start[-1, way, task]
    for period in range(brood.makespan[member] + 1):
        brood.tally[period] = 0
    _sort(brood, member, direction, brood.order[member, 1 - direction], brood.makespan[member])
