"""The cheapest place for a task that is left out: where it pushes out the least value."""

import numpy as np

from instances.arrays.grid import Grid, cell_ranges, slack
from instances.arrays.problem import OUT, Plan
from instances.arrays.ragged import Flags, Floats, Ints, expand, owners

_FEWEST_PLACES, _PLACES_TIMES_TASKS = 8, 4000
"""The places that look cheapest are cleared task by task, to learn what they really cost."""
_MOST_STARTS = 2000


def bring_in(grid: Grid, plan: Plan, task: int) -> Plan | None:
    """A valid plan with the task and its predecessors added and others taken out. Required ones stay."""
    wanted = np.zeros(len(grid.value), np.bool_)
    waiting = [task]
    while waiting:
        if not wanted[other := waiting.pop()]:
            wanted[other] = True
            waiting += _predecessors(grid, other).tolist()
    found: Plan | None = plan
    for other in grid.order[wanted[grid.order]].tolist():
        if found is not None and found.mode[other] == OUT:
            found = _cheapest(grid, found, other, wanted | grid.required)
    return found


def _cheapest(grid: Grid, plan: Plan, task: int, fixed: Flags) -> Plan | None:
    p, before = grid, _predecessors(grid, task)
    ready = (plan.start[before] + p.duration[plan.mode[before]]).max(initial=0)
    modes = np.arange(p.first_mode[task], p.first_mode[task + 1])
    item, start = expand(np.maximum(p.earliest[modes], ready), p.latest[modes] + 1)
    mode, start = modes[item][:: len(item) // _MOST_STARTS + 1], start[:: len(item) // _MOST_STARTS + 1]
    if not len(mode):
        return None
    place, use, low, high = cell_ranges(p, mode, start)

    def least_in_range(by_cell: Ints) -> Ints:
        order = np.argsort(-low)  # In falling order, the ranges between those asked for are empty.
        least = np.empty_like(low)
        least[order] = np.minimum.reduceat(np.append(by_cell, 0), np.stack((low, high), 1)[order].ravel())[
            ::2
        ]
        return least

    room = slack(p, plan)
    holders = _Holders(p, plan, room, fixed)
    # A guess at the value lost: that of all who hold the cells, by the share of them that must go.
    missing = np.maximum(p.amount[use] - least_in_range(room), 0)
    lost = (
        holders.value_in(low, high) * np.minimum(missing / np.maximum(p.capacity[low], 1), 1) + 1e-9 * missing
    )
    immovable = slack(p, Plan(np.where(fixed, plan.mode, OUT), plan.start))
    shortage = np.bincount(
        place, np.where(least_in_range(immovable) < p.amount[use], np.inf, lost), len(mode)
    )
    best = np.argsort(shortage, kind="stable")[: max(_FEWEST_PLACES, _PLACES_TIMES_TASKS // len(p.value))]
    trials = [
        holders.clear(task, int(mode[index]), int(start[index])) for index in best if shortage[index] < np.inf
    ]
    return max(filter(None, trials), key=lambda trial: p.value[trial.mode != OUT].sum(), default=None)


class _Holders:
    """The cells that each movable task of a plan holds."""

    def __init__(self, grid: Grid, plan: Plan, room: Ints, fixed: Flags) -> None:
        self._grid, self._plan, self._room, self._fixed = grid, plan, room, fixed
        later = owners(grid.first_predecessor)
        waiting = np.bincount(grid.predecessor, (grid.value * (plan.mode != OUT))[later], len(fixed))
        self._loss = grid.value + waiting + 1e-9
        tasks = np.flatnonzero((plan.mode != OUT) & ~fixed)
        entry, use, self._low, self._high = cell_ranges(grid, plan.mode[tasks], plan.start[tasks])
        self._task, self._amount = tasks[entry], grid.amount[use]

    def value_in(self, low: Ints, high: Ints) -> Floats:
        """For each range of cells, the value of the tasks that hold any of it."""
        cells, value = len(self._room) + 1, self._loss[self._task]
        begun, ended = (np.cumsum(np.bincount(edge, value, cells)) for edge in (self._low, self._high))
        return np.asarray(np.maximum(begun[high - 1] - ended[low], 0), np.float64)

    def clear(self, task: int, mode: int, start: int) -> Plan | None:
        """The plan with the task at this place, less those that relieve most overload for their value."""
        p, plan, room = self._grid, self._plan.copy(), self._room.copy()
        plan.mode[task], plan.start[task] = mode, start
        _, uses, lows, highs = cell_ranges(p, np.array([mode]), np.array([start]))
        for use, low, high in zip(uses, lows, highs, strict=True):
            room[low:high] -= p.amount[use]
        while len(short := np.flatnonzero(room < 0)):
            cells = np.searchsorted(short, self._high) - np.searchsorted(short, self._low)
            held = np.flatnonzero((cells > 0) & (plan.mode[self._task] != OUT))
            if not len(held):
                return None
            need = -room[short[np.searchsorted(short, self._low[held])]]
            relief = np.bincount(
                self._task[held], cells[held] * np.minimum(self._amount[held] / need, 1), len(p.value)
            )
            leaving = int(np.argmax(relief / self._loss))
            plan.mode[leaving] = OUT
            for index in np.flatnonzero(self._task == leaving):
                room[self._low[index] : self._high[index]] += self._amount[index]
        while len(orphans := _orphans(p, plan)):
            if self._fixed[orphans].any():
                return None
            plan.mode[orphans] = OUT
        return plan


def _predecessors(grid: Grid, task: int) -> Ints:
    return grid.predecessor[grid.first_predecessor[task] : grid.first_predecessor[task + 1]]


def _orphans(grid: Grid, plan: Plan) -> Ints:
    """The tasks that run without one that they must follow."""
    later = owners(grid.first_predecessor)
    orphans: Ints = later[(plan.mode[later] != OUT) & (plan.mode[grid.predecessor] == OUT)]
    return orphans
