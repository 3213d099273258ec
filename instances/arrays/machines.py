"""Machines: the parallel resources that serve one task at a time."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from instances.arrays.problem import PARALLEL, Problem
from instances.arrays.ragged import Ints, owners, positions_by_group
from instances.arrays.shop import NONE


class Junctions(NamedTuple):
    """The changeovers of all rules together: from one mode to another it is at `row[one] + column[other]`."""

    row: Ints
    column: Ints
    opening: Ints
    """By mode, as are those above: the row of what its machine is set up for at first."""
    time: NDArray[np.int32]
    cost: Ints
    """Empty if all are free."""

    def among(self, modes: Ints) -> Ints:
        """[time or cost, before, after] on one machine. The last row is the opening."""
        index = np.append(self.row[modes], self.opening[modes[0]])[:, None] + self.column[modes]
        return np.array([self.time[index], self.cost[index] if len(self.cost) else 0 * index], np.int64)


def machines_of(problem: Problem) -> Ints:
    """Each mode's machine, or NONE. A machine is that of all modes that use it.

    Every use of one takes all that it ever has, so it is either open or closed. Where a mode has two, such as
    a press and a mould, those with changeovers come first, and then those that tasks can choose between.
    """
    p, mode_of = problem, owners(problem.first_use)
    machine = np.full(len(p.task), NONE)
    if not len(p.resource):
        return machine
    most, is_single = np.maximum.reduceat(p.capacity, p.cell_at[:, 0]), p.kind == PARALLEL
    is_single[p.resource[p.amount < most[p.resource]]] = False
    uses = np.flatnonzero(is_single[p.resource])
    machine[mode_of[uses]] = p.resource[uses]
    if np.count_nonzero(machine != NONE) == len(uses):
        return machine
    modes = [mode_of[uses[own]] for own in positions_by_group(p.resource[uses], len(p.kind))]
    changes = np.isin(np.arange(len(p.kind)), [] if p.shop is None else p.shop.machine)
    is_fixed = [len(own) == np.diff(p.first_mode)[np.unique(p.task[own])].sum() for own in modes]
    machine[:] = NONE
    for resource in np.lexsort((is_fixed, ~changes)).tolist():
        if (machine[modes[resource]] == NONE).all():
            machine[modes[resource]] = resource
    return machine


def junctions_of(problem: Problem) -> Junctions:
    """Modes without changeovers share the first junction, which takes no time."""
    row, column, opening = np.zeros((3, len(problem.task)), np.int64)
    times, costs, size = [np.zeros(1, np.int32)], [np.zeros(1, np.int64)], 1
    for modes, kind, traits in _kinds(problem):
        shop, count = problem.shop, len(traits)
        assert shop is not None
        rows = np.vstack((shop.row[traits], shop.opening[traits[0]]))
        each = shop.times[rows.T[:, :, None] + shop.column[traits].T[:, None, :]].reshape(traits.shape[1], -1)
        times.append(each.sum(axis=0).clip(max=problem.horizon + 1).astype(np.int32))
        if shop.rate.any():
            costs.append((each * shop.rate[shop.rule[traits[0]], None]).sum(axis=0))
        row[modes], column[modes], opening[modes] = size + kind * count, kind, size + count * count
        size += count * (count + 1)
    return Junctions(
        row, column, opening, np.concatenate(times), np.concatenate(costs)[: size * (len(costs) > 1)]
    )


def junction_count(problem: Problem) -> int:
    """Without making them."""
    return sum(len(traits) ** 2 for _, _, traits in _kinds(problem))


def _kinds(problem: Problem) -> Iterator[tuple[Ints, Ints, Ints]]:
    """For each machine with changeovers: its modes, the kind of each, and the traits of each kind."""
    if (shop := problem.shop) is None:
        return
    for modes in positions_by_group(shop.machine + 1, len(problem.kind) + 1)[1:]:
        if len(modes):
            first = shop.first_trait[modes]
            traits = first[:, None] + np.arange(shop.first_trait[modes[0] + 1] - first[0])
            values = np.hstack((shop.row[traits], shop.column[traits]))
            _, sample, kind = np.unique(values, axis=0, return_index=True, return_inverse=True)
            yield modes, kind.ravel(), traits[sample]


def orders_of(problem: Problem) -> Ints:
    """Tasks that can run or be left out, and that precedence ties, are an *order*. Others have NONE."""
    p, order = problem, np.arange(len(problem.value), dtype=np.int32)
    is_free = ~p.required & np.logical_or.reduceat(p.earliest <= p.latest, p.first_mode[:-1])
    earlier, later = p.predecessor, owners(p.first_predecessor)
    if (is_optional := is_free[earlier] & is_free[later]).any():
        from scipy.sparse import coo_matrix
        from scipy.sparse.csgraph import connected_components

        arcs = np.ones(is_optional.sum()), (earlier[is_optional], later[is_optional])
        order = connected_components(coo_matrix(arcs, (len(order), len(order))), directed=False)[1]
    numbers = np.full(len(order), NONE)
    numbers[is_free] = np.unique(order[is_free], return_inverse=True)[1]
    return numbers
