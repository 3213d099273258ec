"""Refuting a makespan on machines.

Put a price on each task, and let each machine fill its open time with the dearest that fit. If all machines
together earn less than all tasks cost, they cannot run them all. Prices rise on tasks that no machine takes.
A task takes its duration and the shortest changeover into it.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from heuristics.runtime.compiling import kernel
from instances.arrays.calendars import ClosureList
from instances.arrays.machines import Junctions, junctions_of, machines_of
from instances.arrays.problem import Problem
from instances.arrays.ragged import NONE, Floats, Ints, offsets, positions_by_group
from instances.arrays.tightening import can_run, tails

_CELLS = 512
"""The most in a knapsack. Longer times are divided, and rounded down."""
_TOTAL = 2**30
_PATIENCE = 250
"""Rounds without a refutation."""
_RECENT, _STEP, _SLOWING = 0.1, 0.03, 0.99
"""The last round's weight in a price's trend, how far the price follows that, and how that fades."""
_MOST_MODES, _MOST_PAIRS = 200_000, 2**24
"""With more modes, or more pairs of them that need a changeover looked up, a round takes too long."""
_CELL_WORK, _ITEM_WORK, _ROUND_WORK = 1.5e-10, 5e-9, 5e-5


class _Knapsacks(NamedTuple):
    first_item: Ints
    room: Ints
    """By machine."""
    task: Ints
    size: Ints
    """By item."""
    table: NDArray[np.int32]
    rows: Ints
    """Scratch space."""


def has_knapsacks(problem: Problem) -> bool:
    """Whether all tasks must run, and several machines share them."""
    p, machine = problem, machines_of(problem)[problem.live]
    if not p.required.all() or not can_run(p).all() or (machine == NONE).any() or len(machine) > _MOST_MODES:
        return False
    modes = np.bincount(machine)
    is_small = not _counts_changeovers(p) or len(machine) * int(modes.max()) <= _MOST_PAIRS
    return is_small and int(np.count_nonzero(modes)) > 1


def refute_makespans(
    problem: Problem, cost: Floats, least: int, may_go_on: Callable[[float], bool]
) -> Iterator[int]:
    """Ever higher bounds, from `least`. `cost` is by mode, and `may_go_on` is told the work of each round.

    There are none unless all tasks must run, each on a machine.
    """
    p, machine, tail = problem, machines_of(problem), tails(problem)
    if not p.required.all() or (machine[p.live] == NONE).any():
        return
    junctions = junctions_of(p) if _counts_changeovers(p) else None
    live = np.flatnonzero(p.earliest <= p.latest)
    groups = [live[own] for own in positions_by_group(machine[live], len(p.kind)) if len(own)]
    modes, first_item = np.concatenate(groups), offsets(np.array(list(map(len, groups))))
    ways_in, credits = zip(*(_ways_in(junctions, own) for own in groups), strict=True)
    size, task = p.duration[modes] + np.concatenate(ways_in), p.task[modes]
    soonest = (p.earliest + p.duration)[modes] + tail[task]
    first = np.minimum.reduceat(p.earliest[modes] - np.concatenate(ways_in), first_item[:-1]).clip(0)
    last = np.minimum.reduceat(tail[task], first_item[:-1])
    rows, machines = ClosureList(), machine[modes[first_item[:-1]]]
    closed = rows.add_shortages(p.available, machines, p.available.most()[machines], p.horizon)
    open_before = partial(rows.closures().open_before, closed)
    price = np.minimum.reduceat(cost, p.first_mode[:-1]) + 1e-9
    most, trend = int(np.diff(first_item).max()), np.zeros(len(price))
    scratch = np.zeros((most + 1, _CELLS + 1), np.int32), np.zeros(most, np.int64)
    while least <= p.horizon:
        grain = (least + max(credits)) // _CELLS + 1
        trial = min(least + grain - 1, p.horizon)
        room = open_before(np.maximum(trial - last, first)) - open_before(first) + credits
        grain = int(room.max()) // _CELLS + 1
        sizes = np.where(soonest <= trial, size // grain, _CELLS + 1)
        knapsacks = _Knapsacks(first_item, room // grain, task, sizes, *scratch)
        for turn in range(_PATIENCE):
            whole, taken = (price * (_TOTAL / price.sum())).astype(np.int64), np.zeros(len(price), np.int64)
            earned, cells = _fill(knapsacks, whole, taken)
            if not may_go_on(cells * _CELL_WORK + len(task) * _ITEM_WORK + _ROUND_WORK):
                return
            if earned < whole.sum():
                break
            trend += _RECENT * (1 - taken - trend)
            price *= np.exp(_STEP * _SLOWING**turn * trend.clip(-3))
        else:
            return
        least = trial + 1
        yield least


def _counts_changeovers(problem: Problem) -> bool:
    """A machine that is passed on needs none, and a task that picks it from a pool may shorten the next."""
    p = problem
    return p.has_changeovers and not len(p.holds.item) and not p.changeovers.on()[p.members.item].any()


def _ways_in(junctions: Junctions | None, modes: Ints) -> tuple[Ints, int]:
    """The shortest changeover into each mode from another, and the most that coming first saves."""
    if junctions is None or not junctions.row[modes[0]] or len(modes) < 2:
        return np.zeros_like(modes), 0
    times = junctions.among(modes)[0]
    np.fill_diagonal(times[:-1], times.max())
    way_in = times[:-1].min(axis=0)
    return way_in, max(int((way_in - times[-1]).max()), 0)


@kernel
def _fill(knapsacks: _Knapsacks, price: Ints, taken: Ints) -> tuple[int, int]:
    """Count how often each task is taken. Returns all that is earned, and the cells visited."""
    k, earned, cells = knapsacks, 0, 0
    for machine in range(len(k.room)):
        room, rows, density = k.room[machine], 0, 0.0
        for cell in range(room + 1):
            k.table[0, cell] = 0
        for item in range(k.first_item[machine], k.first_item[machine + 1]):
            density = max(density, price[k.task[item]] / (k.size[item] + 1e-9) * (1 + 1e-6))
        for item in range(k.first_item[machine], k.first_item[machine + 1]):
            size, worth = k.size[item], price[k.task[item]]
            if size <= room and worth + density * (room - size) >= k.table[rows, room]:
                for cell in range(size):
                    k.table[rows + 1, cell] = k.table[rows, cell]
                old, new, without = k.table[rows, size:], k.table[rows + 1, size:], k.table[rows]
                for cell in range(room + 1 - size):
                    new[cell] = max(old[cell], np.int32(without[cell] + worth))
                k.rows[rows], rows = item, rows + 1
        earned, cells = earned + k.table[rows, room], cells + rows * room
        for row in range(rows - 1, -1, -1):
            if k.table[row + 1, room] > k.table[row, room]:
                taken[k.task[k.rows[row]]] += 1
                room -= k.size[k.rows[row]]
    return earned, cells
