"""Machines, which serve one task at a time; and the groups that links make of tasks."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from instances.arrays.problem import NO_BATCH, PARALLEL, Problem, reached_by
from instances.arrays.ragged import NONE, Flags, Ints, positions_by_group
from instances.arrays.tightening import can_run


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


def is_single(problem: Problem) -> Flags:
    """By resource: whether it is parallel, and every use of it takes all that it ever has."""
    p, most = problem, np.maximum(problem.calendar.most(), problem.available.most())
    is_pick = p.is_pool[p.resource]
    is_shared = reached_by(p, ~is_pick & (p.amount < most[p.resource]))
    is_shared |= reached_by(p, is_pick) & (p.unit < most)
    single: Flags = (p.kind == PARALLEL) & ~p.is_pool & (p.batch == NO_BATCH) & ~is_shared
    return single


def machines_of(problem: Problem) -> Ints:
    """Each mode's machine, or NONE. A machine is that of all modes that demand it.

    Where a mode has two, such as a press and a mould, those with changeovers come first, and then those that
    tasks can choose between.
    """
    p, mode_of = problem, problem.mode_of
    machine = np.full(len(p.task), NONE)
    uses = np.flatnonzero(is_single(p)[p.resource])
    machine[mode_of[uses]] = p.resource[uses]
    if np.count_nonzero(machine != NONE) == len(uses):
        return machine
    modes = [mode_of[uses[own]] for own in positions_by_group(p.resource[uses], len(p.kind))]
    is_fixed = [len(own) == np.diff(p.first_mode)[np.unique(p.task[own])].sum() for own in modes]
    machine[:] = NONE
    for resource in np.lexsort((is_fixed, ~p.changeovers.on())).tolist():
        if (machine[modes[resource]] == NONE).all():
            machine[modes[resource]] = resource
    return machine


def junctions_of(problem: Problem) -> Junctions:
    """On the machines of `machines_of`. Modes without changeovers share the first junction, of no time."""
    p, changes, prices = problem, problem.changeovers, problem.objective
    row, column, opening = np.zeros((3, len(p.task)), np.int64)
    times, costs, size = [np.zeros(1, np.int32)], [np.zeros(1, np.int64)], 1
    for machine, modes, kind, tasks in _kinds(p):
        before, count = np.vstack((p.traits[tasks], changes.opening[machine])), len(tasks)
        time, cost = np.zeros((2, count + 1, count), np.int64)
        for rule in changes.rules.of(machine).tolist():
            position = changes.position[rule, before[:, changes.trait[rule]]].astype(np.int64)
            each = changes.times[
                changes.origin[rule] + (position[:, None] + 1) * changes.width[rule] + position[:-1]
            ]
            time, cost = time + each, cost + each * prices.rule[rule]
        counts = ~p.prepared[tasks]
        times.append((time * counts).clip(max=p.horizon + 1).astype(np.int32).ravel())
        if prices.rule.any() or prices.changeover.any():
            costs.append(((cost + time * prices.changeover[tasks]) * counts).ravel())
        row[modes], column[modes], opening[modes] = size + kind * count, kind, size + count * count
        size += count * (count + 1)
    return Junctions(
        row, column, opening, np.concatenate(times), np.concatenate(costs)[: size * (len(costs) > 1)]
    )


def junction_count(problem: Problem) -> int:
    """Without making them."""
    return sum(len(tasks) ** 2 for *_, tasks in _kinds(problem))


def _kinds(problem: Problem) -> Iterator[tuple[int, Ints, Ints, Ints]]:
    """Each machine with changeovers, its modes, the kind of each, and a task of each kind."""
    p, changes = problem, problem.changeovers
    if not p.has_changeovers:
        return
    for machine, modes in enumerate(positions_by_group(machines_of(p) + 1, len(p.kind) + 1)[1:]):
        if len(modes) and len(rules := changes.rules.of(machine)):
            tasks, kind = p.task[modes], p.prepared[p.task[modes]].astype(np.int64)
            for values in p.traits[tasks][:, changes.trait[rules]].T:
                _, sample, kind = np.unique(
                    kind * (values.max() + 1) + values, return_index=True, return_inverse=True
                )
            yield machine, modes, kind, tasks[sample]


def linked_groups(problem: Problem, links: Flags) -> Ints:
    """By task: a number that it shares with all that these links join it to."""
    return _components(problem.tasks, problem.predecessor[links], problem.later[links], "weak")


def tied_together(problem: Problem, ties: Flags) -> Ints:
    """By task: a number that it shares with all that these links tie it to, and with those between them."""
    earlier, later = problem.predecessor, problem.later
    if not ties.any():
        return np.arange(problem.tasks)
    return _components(
        problem.tasks, np.append(earlier, later[ties]), np.append(later, earlier[ties]), "strong"
    )


def orders_of(problem: Problem) -> Ints:
    """Tasks that can run or be left out, and that links join, are an *order*. Others have NONE."""
    p = problem
    is_free = ~p.required & can_run(p)
    order, numbers = linked_groups(p, is_free[p.predecessor] & is_free[p.later]), np.full(p.tasks, NONE)
    numbers[is_free] = np.unique(order[is_free], return_inverse=True)[1]
    return numbers


def _components(count: int, tail: Ints, head: Ints, connection: str) -> Ints:
    if not len(tail):
        return np.arange(count)
    from scipy.sparse import coo_matrix
    from scipy.sparse.csgraph import connected_components

    graph = coo_matrix((np.ones(len(tail)), (tail, head)), (count, count))
    return connected_components(graph, connection=connection)[1].astype(np.int64)  # type: ignore[arg-type]
