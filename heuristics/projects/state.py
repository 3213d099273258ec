"""A project as its kernels read it, and a population of its schedules."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from heuristics.runtime.byte_vectors import LINE
from heuristics.runtime.randomness import RandomState
from instances.arrays.problem import CONSUMABLE, Problem
from instances.arrays.ragged import Floats, Ints, offsets, owners

Table = NDArray[np.int32]
Bytes = NDArray[np.uint8]
MOST_UNITS = 255
"""Of a parallel resource."""
ARC_GROUP = 4


class Project(NamedTuple):
    """Its modes are those of the problem that can run, numbered anew."""

    task: Ints
    duration: Ints
    size: Floats
    """Its use of the resources, at their prices."""
    row: Ints
    amount: Bytes
    """[mode, use], as is `row`: where the resource begins in `Brood.room`. Short lists end in zeros."""
    draw: Ints
    """[mode, stock]"""
    choices: Ints
    """The modes of the tasks that have several."""
    spread: float
    """How much larger than its task's smallest another mode is, in the mean."""
    capacity: Bytes
    stock: Ints
    periods: int
    first_arc: Ints
    arcs: Table
    """[direction, ...]: the tasks that each must follow, forward and backward in time. They come in whole
    groups, which the number of tasks fills up."""


class Brood(NamedTuple):
    """Members are numbered from 0, and the last is the child. Each is scheduled in both directions."""

    order: Table
    """[member, direction, place]: the tasks by their starts in that direction, and one spare place."""
    start: Table
    """[member, direction, task]"""
    mode: Table
    """[member, task]"""
    makespan: Ints
    """NEVER until the member's modes fit the stocks."""
    born: Ints
    """One number: how many children there were."""
    room: Bytes
    """By parallel resource, and then by period."""
    tally: Table
    """By period."""
    left: Ints
    """By stock."""
    end: Table
    side: Table
    size_before: Floats
    """By task or place, and one more, as are the two before."""
    random: RandomState


def units_of(problem: Problem) -> tuple[Ints, Ints]:
    """By resource: the largest unit in which its demands are whole, and its capacity in those."""
    unit = np.zeros(len(problem.kind), np.int64)
    np.gcd.at(unit, problem.resource, problem.amount)
    return unit.clip(1), problem.available.most() // unit.clip(1) * (unit > 0)


def project_of(problem: Problem, modes: Ints, cost: Floats) -> Project:
    """`modes` are those that can run."""
    p, is_stock, (unit, capacity) = problem, problem.kind == CONSUMABLE, units_of(problem)
    demand = np.zeros((len(p.task), len(p.kind)), np.int64)
    demand[p.mode_of, p.resource] = p.amount // unit[p.resource]
    held = demand[modes][:, ~is_stock] * (p.duration[modes, None] > 0)
    resource = (held == 0).argsort(axis=1, kind="stable")[:, : np.count_nonzero(held, axis=1).max()]
    task, duration, size = p.task[modes], p.duration[modes], cost[modes]
    first = offsets(np.bincount(task))
    periods = (int(np.maximum.reduceat(duration, first[:-1]).sum()) // LINE + 3) * LINE
    larger = size - np.minimum.reduceat(size, first[:-1])[task]
    ways = [_grouped(p.first_predecessor, p.predecessor), _grouped(p.first_successor, p.successor)]
    return Project(
        task=task,
        duration=duration,
        size=size,
        row=np.ascontiguousarray(resource * periods),
        amount=np.take_along_axis(held, resource, axis=1).astype(np.uint8, order="C"),
        draw=np.ascontiguousarray(demand[modes][:, is_stock]),
        choices=np.flatnonzero(np.diff(first)[task] > 1),
        spread=float(larger.sum() / max(np.count_nonzero(larger), 1)) or 1.0,
        capacity=capacity[~is_stock].astype(np.uint8),
        stock=capacity[is_stock],
        periods=periods,
        first_arc=np.array([first_arc for first_arc, _ in ways]),
        arcs=np.array([arcs for _, arcs in ways]),
    )


def empty_room(project: Project) -> Bytes:
    """Its lines do not straddle those of the processor's cache."""
    space = np.empty(len(project.capacity) * project.periods + LINE, np.uint8)
    room = space[-space.ctypes.data % LINE :][: len(space) - LINE]
    room[:] = project.capacity.repeat(project.periods)
    return room


def _grouped(first: Ints, arcs: Ints) -> tuple[Ints, Table]:
    tasks, owner = len(first) - 1, owners(first)
    first_arc = offsets((-(-np.diff(first) // ARC_GROUP)).clip(1) * ARC_GROUP)
    grouped = np.full(len(arcs) + ARC_GROUP * tasks, tasks, np.int32)
    grouped[np.arange(len(arcs)) + (first_arc - first)[owner]] = arcs
    return first_arc, grouped
