"""From a list to a schedule, and back. Unsigned indices spare Numba its test for negative ones."""

import numpy as np

from heuristics.projects.state import ARC_GROUP, Brood, Bytes, Project, Table
from heuristics.runtime.byte_vectors import LINE, at_least, deduct, lowest_bit
from heuristics.runtime.compiling import inlined

_DOUBLINGS = 4
"""Room is sought for up to two to this power periods at a time."""


@inlined
def schedule(project: Project, brood: Brood, direction: int) -> int:
    """The child's list, each task at its first fit. That gives its list for the other direction.

    Returns the makespan.
    """
    order, modes, room, end = brood.order[-1, direction], brood.mode[-1], brood.room, brood.end
    first_arc, arcs, makespan = project.first_arc[direction], project.arcs[direction], 0
    for place in range(len(modes)):
        task, ready = np.uint64(order[place]), 0
        for group in range(first_arc[task], first_arc[task + np.uint64(1)], ARC_GROUP):
            for arc in range(ARC_GROUP):
                ready = max(ready, end[np.uint64(arcs[np.uint64(group + arc)])])
        mode = np.uint64(modes[task])
        start = _first_fit(project, room, mode, ready)
        finish, line = start + project.duration[mode], start & -LINE
        while line < finish:
            low, high = max(start - line, 0), min(finish - line, LINE)
            for use in range(project.row.shape[1]):
                deduct(room, project.row[mode, use] + line, project.amount[mode, use], low, high)
            line += LINE
        end[task], makespan = finish, max(makespan, finish)
    for resource in range(len(project.capacity)):
        own, capacity = room[resource * project.periods :], project.capacity[resource]
        for period in range(makespan):
            own[period] = capacity
    for each in range(len(modes)):
        brood.start[-1, 1 - direction, each] = makespan - end[each]
    sort(brood, len(brood.makespan) - 1, 1 - direction, order, makespan)
    return makespan


@inlined
def sort(brood: Brood, member: int, direction: int, tasks: Table, makespan: int) -> None:
    """Set a member's list from its starts. Ties are in the reverse order of `tasks`."""
    start, order, count, total = (
        brood.start[member, direction],
        brood.order[member, direction],
        brood.tally,
        0,
    )
    for period in range(makespan + 1):
        count[period] = 0
    for task in range(len(start)):
        count[np.uint64(start[task])] += 1
    for period in range(makespan + 1):
        total += count[period]
        count[period] = total
    for place in range(len(start)):
        own = np.uint64(start[np.uint64(tasks[place])])
        count[own] -= 1
        order[np.uint64(count[own])] = tasks[place]


@inlined
def _first_fit(project: Project, room: Bytes, mode: np.uint64, start: int) -> int:
    period = start  # The mode has room from `start` up to here.
    while period < start + project.duration[mode]:
        line, fits = period & -LINE, ~np.uint64(0)
        for use in range(project.row.shape[1]):
            fits &= at_least(room, project.row[mode, use] + line, project.amount[mode, use])
        fits >>= np.uint64(period - line)
        needed, run = min(start + project.duration[mode] - period, 1 << _DOUBLINGS), 1
        for _ in range(_DOUBLINGS):  # A bit stays set if `run` periods from there have room.
            step = min(run, needed - run)
            fits, run = fits & fits >> np.uint64(step), run + step
        if fits:
            skipped = lowest_bit(fits)
            start, period = period + skipped if skipped else start, period + skipped + needed
        else:
            start = period = line + 2 * LINE + 1 - needed
    return start
