"""Tidying a plain throughput schedule, so that nothing waits, and nothing runs, for no reason.

One pass in order of start is enough. A task that moves frees only periods from its old start on, so behind
the pass room only shrinks, and a place that fails once fails for good.

If each task looked at all the time behind it, the pass would be quadratic. So a task looks only one longest
duration back. Earlier starts are offered, each once, to a tree of all the tasks that still wait. A node has
the least demands of those below it, so where room is scarce few nodes are visited.
"""

from typing import NamedTuple

import numpy as np

from heuristics.runtime.compiling import inlined, kernel, subroutine
from heuristics.throughput.insertion import open_window
from heuristics.throughput.placing import NOWHERE, first_fit, hold, past_shortage
from instances.arrays.grid import Grid, slack
from instances.arrays.problem import CONSUMABLE, OUT, Plan
from instances.arrays.ragged import Flags, Ints, expand, owners

_FEW_TASKS = 500
"""With so few, building the tree takes longer than looking everywhere."""
_SLOTS = 8
"""The most demands that a node keeps."""
_LEVEL_BITS = 4
_NEVER = 2**62


class _Waiting(NamedTuple):
    """The tasks not yet moved, as a binary tree. The root is node 1; below node n are 2n and 2n + 1."""

    least: Grid
    """Its modes are the inner nodes."""
    task: Ints
    """By leaf; the first is node `len(task)`."""
    leaf: Ints
    """By task: its node, or 0 once it waits no longer."""
    blockers: Ints
    """By task: its predecessors that still wait."""
    soonest: Ints
    """By node: no task below it can start earlier."""


def tidy(grid: Grid, plan: Plan, home: Plan | None, few: int = _FEW_TASKS) -> Plan:
    """A plan that is as good. Tasks that are where `home` has them stay."""
    plan, free = plan.copy(), plan.mode != OUT
    if home is not None:
        free &= (plan.mode != home.mode) | (plan.start != home.start)
    if free.any():
        _drop_worthless(grid, plan, free)
    tasks = free.nonzero()[0]
    if len(tasks):
        tasks = tasks[plan.start[tasks].argsort(kind="stable")]
        if len(tasks) <= few:
            _shift_each(grid, plan, grid.capacity.copy(), tasks)
        else:
            _shift_many(grid, plan, slack(grid, plan), tasks, _waiting(grid, plan, tasks))
    return plan


def _waiting(grid: Grid, plan: Plan, tasks: Ints) -> _Waiting:
    leaves = 1 << max(len(tasks) - 1, 1).bit_length()
    mode = plan.mode[tasks]
    item, use = expand(grid.first_use[mode], grid.first_use[mode + 1])
    renewable = grid.kind[grid.resource[use]] != CONSUMABLE
    item, use = item[renewable], use[renewable]
    slot = np.arange(len(item)) - item.searchsorted(item)
    item, use, slot = item[slot < _SLOTS], use[slot < _SLOTS], slot[slot < _SLOTS]
    slots = int(slot.max(initial=-1)) + 1
    demands = np.zeros((3, len(tasks), slots), np.int64)
    demands[:, item, slot] = grid.resource[use], grid.amount[use], grid.span[use]

    # The last task fills the spare leaves, which never wake.
    order = np.pad(_alike_together(grid.duration[mode], *demands[:2]), (0, leaves - len(tasks)), "edge")
    least, level = np.zeros((3, leaves, slots), np.int64), demands[:, order]
    while (nodes := level.shape[1] // 2) > 0:
        left, right = level[:, ::2], level[:, 1::2]
        level = least[:, nodes : 2 * nodes] = np.minimum(left, right) * (left[0] == right[0])
    resource, amount, span = least.reshape(3, -1)
    inner = grid._replace(
        first_use=np.arange(leaves + 1) * slots, resource=resource, amount=amount, span=span
    )
    leaf = np.zeros(len(grid.value), np.int64)
    leaf[tasks[order[: len(tasks)]]] = leaves + np.arange(len(tasks))
    blockers = np.bincount(owners(grid.first_predecessor)[leaf[grid.predecessor] > 0], minlength=len(leaf))
    return _Waiting(inner, tasks[order], leaf, blockers, np.full(2 * leaves, _NEVER))


def _alike_together(duration: Ints, resources: Ints, amounts: Ints) -> Ints:
    """An order by the resources used, and then along a Z-curve through the durations and amounts."""
    sizes = np.column_stack((duration, amounts))
    levels = (sizes * (2**_LEVEL_BITS / (sizes.max(axis=0) + 1))).astype(np.int64)
    curve = np.zeros(len(sizes), np.int64)
    for bit in reversed(range(_LEVEL_BITS)):
        for level in levels.T:
            curve = 2 * curve + (level >> bit & 1)
    return np.lexsort((curve, *resources.T))


@kernel
def _drop_worthless(grid: Grid, plan: Plan, free: Flags) -> None:
    for index in range(len(grid.order) - 1, -1, -1):
        task = grid.order[index]
        needed = grid.value[task] > 0 or grid.required[task] or not free[task]
        for arc in range(grid.first_successor[task], grid.first_successor[task + 1]):
            needed |= plan.mode[grid.successor[arc]] != OUT
        if not needed:
            plan.mode[task], free[task] = OUT, False


@kernel
def _shift_each(grid: Grid, plan: Plan, room: Ints, tasks: Ints) -> None:
    """`room` comes in as the whole capacity."""
    for task in range(len(plan.mode)):
        if plan.mode[task] != OUT:
            hold(grid, room, plan.mode[task], plan.start[task], 1)
    for index in range(len(tasks)):
        task = tasks[index]
        _shift(grid, plan, room, task, open_window(grid, plan, plan.mode[task])[0], plan.start[task])


@kernel
def _shift_many(grid: Grid, plan: Plan, room: Ints, tasks: Ints, waiting: _Waiting) -> None:
    longest = 0
    for index in range(len(tasks)):
        longest = max(longest, grid.duration[plan.mode[tasks[index]]])
        _wake(grid, plan, waiting, tasks[index])
    for index in range(len(tasks)):
        task = tasks[index]
        while waiting.leaf[task] and waiting.soonest[1] <= plan.start[task] - longest:
            _offer(grid, plan, room, waiting, plan.start[task] - longest)
        if waiting.leaf[task]:
            first = max(waiting.soonest[waiting.leaf[task]], waiting.soonest[1])
            _shift(grid, plan, room, task, first, plan.start[task])
            _retire(grid, plan, waiting, task)


@inlined
def _offer(grid: Grid, plan: Plan, room: Ints, waiting: _Waiting, last: int) -> None:
    """Walk the tree once, and move each task that can start by `last`."""
    soonest, leaves, node = waiting.soonest, len(waiting.task), 1
    while node:
        soonest[node] = max(soonest[node], soonest[node // 2] if node > 1 else 0)
        if soonest[node] <= last and node < leaves:
            start = first_fit(waiting.least, room, node, soonest[node], last)
            soonest[node] = last + 1 if start == NOWHERE else start
            if start != NOWHERE:
                node *= 2
                continue
        elif soonest[node] <= last:
            task = waiting.task[node - leaves]
            soonest[node] = _shift(grid, plan, room, task, soonest[node], last)
            if soonest[node] <= last:
                _retire(grid, plan, waiting, task)
        while node > 1 and node % 2:
            node //= 2
            soonest[node] = min(soonest[2 * node], soonest[2 * node + 1])
        node = node + 1 if node > 1 else 0


@subroutine
def _shift(grid: Grid, plan: Plan, room: Ints, task: int, first: int, last: int) -> int:
    """Move a task to its first fit in `first..last`. Returns that start, or else the next worth trying."""
    mode = plan.mode[task]
    hold(grid, room, mode, plan.start[task], -1)
    start = first_fit(grid, room, mode, first, last)
    if start != NOWHERE:
        plan.start[task] = start
    else:
        start = last + 1
        for use in range(grid.first_use[mode], grid.first_use[mode + 1]):
            if grid.kind[grid.resource[use]] == CONSUMABLE:
                start = past_shortage(grid, room, use, start)
    hold(grid, room, mode, plan.start[task], 1)
    return start


@subroutine
def _retire(grid: Grid, plan: Plan, waiting: _Waiting, task: int) -> None:
    waiting.soonest[waiting.leaf[task]], waiting.leaf[task] = _NEVER, 0
    for arc in range(grid.first_successor[task], grid.first_successor[task + 1]):
        waiting.blockers[grid.successor[arc]] -= 1
        _wake(grid, plan, waiting, grid.successor[arc])


@subroutine
def _wake(grid: Grid, plan: Plan, waiting: _Waiting, task: int) -> None:
    """Let a task take offers, once its predecessors have moved."""
    node = 0 if waiting.blockers[task] else waiting.leaf[task]
    ready = open_window(grid, plan, plan.mode[task])[0] if node else 0
    while node:
        waiting.soonest[node] = min(waiting.soonest[node], ready)
        node //= 2
