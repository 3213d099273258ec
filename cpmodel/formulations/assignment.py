"""MPMSRP1, MPMSRP2 and MPMSRP3 of the thesis (Wang, 2003, chapter 3).

They are one matrix. A variable is 1 if a task runs in one mode from one start, and the three differ only
in how they index it, so each equation below has three numbers:

    MPMSRP1  x[i, m, t]  task i, mode m, period t                  equations 1-6
    MPMSRP2  x[i, s]     task i, slot s = (m, t)                   equations 7-12
    MPMSRP3  x[j]        choice j = (i, m, t)                      equations 13-18

Names count from 1 as the thesis does, so its period t is period t - 1 of an instance file.
"""

from collections import Counter
from collections.abc import Callable

import numpy as np

from cpmodel.formulations.charges import charges_of
from cpmodel.formulations.matrix import Block, Names, Program, block, stack
from instances.arrays.columns import Columns, all_columns, demand_entries, pausing_entries
from instances.arrays.grid import Grid, cell_counts, grid_of
from instances.arrays.plans import can_start, end_at, gain_of
from instances.arrays.problem import CONSUMABLE, OUT, Plan, Problem, empty_plan, start_counts
from instances.arrays.ragged import NEVER, Flags, Floats, Ints, as_ints, expand, offsets

Indexing = Callable[[Problem, Columns], list[str]]


def by_task_mode_start(problem: Problem, columns: Columns, letter: str = "x") -> list[str]:
    """Equation 1."""
    task = problem.task[columns.mode]
    indices = np.stack((task, columns.mode - problem.first_mode[task], columns.start), 1) + 1
    return [f"{letter}_i{i}_m{m}_t{t}" for i, m, t in indices.tolist()]


def by_task_slot(problem: Problem, columns: Columns) -> list[str]:
    """Equation 7."""
    task = problem.task[columns.mode]
    indices = np.stack((task, np.arange(len(task)) - np.searchsorted(task, task)), 1) + 1
    return [f"x_i{i}_s{s}" for i, s in indices.tolist()]


def by_choice(problem: Problem, columns: Columns) -> list[str]:
    """Equation 13."""
    return [f"x_j{j + 1}" for j in range(len(columns.mode))]


def assignment_program(problem: Problem, indexing: Indexing, capacities: bool = True) -> Program:
    """Equations 2, 8, 14: maximise Σ value × x, under the rows below.

    Each x also loses what its mode and its end are charged. The variables of `charges` come after them.
    """
    columns = all_columns(problem)
    count, charges = len(columns.mode), charges_of(problem, columns)
    gains, mosts = [gain_of(problem, *columns)], [np.ones(count, np.int64)]
    for charge in charges:
        places, largest = charge.places()
        gains.append(-charge.price * places)
        mosts.append(largest)
    first_variable = offsets(as_ints(list(map(len, gains)))).tolist()
    width = first_variable[-1]
    blocks = [_run_once(problem, columns, width)]
    if capacities:
        grid = grid_of(problem)
        pauses = problem.pauses.any()
        entries = pausing_entries(problem, grid, columns) if pauses else demand_entries(grid, columns)
        blocks.append(capacity_block(grid, entries, width))
    if len(problem.predecessor):
        blocks += _precedence(problem, columns, width)
    if len(closed := np.flatnonzero(~can_start(problem, *columns))):
        entries = np.zeros_like(closed), closed, np.ones_like(closed)
        blocks.append(block(entries, (1, width), lambda: ["closed_starts"], upper=0))
    blocks += [charge.rows(first, width) for charge, first in zip(charges, first_variable[1:-1], strict=True)]
    first_column = offsets(start_counts(problem))

    def plan_of(values: Floats) -> Plan:
        plan, chosen = empty_plan(problem), columns.where(values[:count] > 0.5)
        plan.mode[problem.task[chosen.mode]], plan.start[problem.task[chosen.mode]] = chosen
        return plan

    def values_of(plan: Plan) -> Floats:
        values, mode = np.zeros(count), plan.mode[plan.mode != OUT]
        values[first_column[mode] + plan.start[plan.mode != OUT] - problem.earliest[mode]] = 1
        return np.concatenate([values, *(charge.values(values) for charge in charges)])

    def names() -> list[str]:
        return indexing(problem, columns) + [name for charge in charges for name in charge.names()]

    gain, most = (np.concatenate(parts).astype(np.float64) for parts in (gains, mosts))
    return Program(gain, np.zeros(width), most, stack(blocks), names, plan_of, values_of)


def _run_once(problem: Problem, columns: Columns, width: int) -> Block:
    """Equations 3, 9, 15: Σ x ≤ 1 over the modes and starts of a task; = 1 if it is required."""
    count, tasks = len(columns.mode), problem.tasks
    entries = problem.task[columns.mode], np.arange(count), np.ones(count, np.int64)
    return block(
        entries, (tasks, width), _numbered("once_i", tasks), np.where(problem.required, 1, -np.inf), 1
    )


def capacity_block(grid: Grid, entries: tuple[Ints, Ints, Ints], width: int) -> Block:
    """Σ a[i, m, r] × x ≤ A[r] over the x that hold resource r, a row for each cell.

    Equations 4, 10, 16: a parallel resource in period t is held by the starts t - d < q ≤ t.
    Equations 5, 11, 17: a setup resource by those with t - setup < q ≤ t; in the thesis, by q = t.
    Equations 6, 12, 18: a consumable by every start, or with deliveries by those before the next one.
    """

    def names() -> list[str]:
        return [
            f"R{kind + 1}_r{resource + 1}" + ("" if kind == CONSUMABLE and cells == 1 else f"_t{period + 1}")
            for resource, (kind, cells) in enumerate(zip(grid.kind, cell_counts(grid), strict=True))
            for period in np.unique(grid.cell_at[resource, :-1], return_index=True)[1]
        ]

    return block(entries, (len(grid.capacity), width), names, upper=grid.capacity)


def _precedence(problem: Problem, columns: Columns, width: int) -> list[Block]:
    """For task i before task k (after Pritsker, Watters and Wolfe, 1969):

    Σ x[k] ≤ Σ x[i], and Σ (end + lag) × x[i] + Σ (E - start) × x[k] ≤ E, where E is the most that the first
    sum can be. With a maximum lag, also Σ (start - max_lag) × x[k] ≤ Σ end × x[i].
    """
    first_column = np.searchsorted(columns.mode, problem.first_mode)
    earlier, later = problem.predecessor, problem.later
    lag, max_lag, from_end = problem.lag, problem.max_lag, problem.from_end
    arc_i, column_i = expand(first_column[earlier], first_column[earlier + 1])
    arc_k, column_k = expand(first_column[later], first_column[later + 1])
    moment = np.where(from_end[arc_i], end_at(problem, *columns)[column_i], columns.start[column_i])
    most, start = np.zeros_like(earlier), columns.start[column_k]
    np.maximum.at(most, arc_i, moment + lag[arc_i])
    arc, column = np.append(arc_i, arc_k), np.append(column_i, column_k)

    def rows(family: str, arcs: Flags, of_i: Ints, of_k: Ints, upper: Ints | int) -> Block:
        def names() -> list[str]:
            seen, found = Counter[str](), []
            for i, k in zip(earlier[arcs], later[arcs], strict=True):
                seen[name := f"{family}_i{i + 1}_i{k + 1}"] += 1
                found.append(name + f"_{seen[name]}" * (seen[name] > 1))
            return found

        entries = (arcs.cumsum() - 1)[arc[arcs[arc]]], column[arcs[arc]], np.append(of_i, of_k)[arcs[arc]]
        return block(entries, (int(arcs.sum()), width), names, upper=upper)

    every = np.ones(len(earlier), np.bool_)
    return [
        rows("needs", every, np.full_like(arc_i, -1), np.ones_like(arc_k), 0),
        rows("before", every, moment + lag[arc_i], most[arc_k] - start, most),
        rows("within", max_lag < NEVER, -moment, start - max_lag[arc_k], 0),
    ]


def _numbered(prefix: str, count: int) -> Names:
    return lambda: [f"{prefix}{number + 1}" for number in range(count)]
