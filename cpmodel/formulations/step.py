"""The step formulation: y[i, m, t] = 1 if task i has started in mode m by period t.

It is MPMSRP1 under the change of variables x[i, m, t] = y[i, m, t] - y[i, m, t - 1], so it has the same LP
value. A sum of x over a span collapses to two terms, so its size does not grow with the durations.
"""

from functools import partial

import numpy as np
from scipy.sparse import csr_array, eye_array

from cpmodel.formulations.assignment import assignment_program, by_task_mode_start, capacity_block
from cpmodel.formulations.matrix import Block, Program, stack
from instances.arrays.columns import all_columns, nonzero_count
from instances.arrays.grid import Grid, grid_of
from instances.arrays.problem import CONSUMABLE, Plan, Problem, start_counts
from instances.arrays.ragged import Floats, Ints, expand, offsets, owners


def step_program(problem: Problem) -> Program:
    """The rows of MPMSRP1 in terms of y, and y[i, m, t - 1] ≤ y[i, m, t]."""
    pauses = bool(problem.pauses.any())  # The capacity rows are then built in x, like the others.
    pulse = assignment_program(problem, partial(by_task_mode_start, letter="y"), capacities=pauses)
    columns, width = all_columns(problem), len(pulse.gain)
    first_column = offsets(start_counts(problem))
    later = np.flatnonzero(columns.start > problem.earliest[columns.mode])
    to_pulse = csr_array(
        eye_array(width) - csr_array((np.ones(len(later)), (later, later - 1)), (width, width))
    )

    rising = Block(
        to_pulse[later],
        np.zeros(len(later)),
        np.full(len(later), np.inf),
        lambda: by_task_mode_start(
            problem, columns.where(columns.start > problem.earliest[columns.mode]), "rise"
        ),
    )
    others = pulse.rows._replace(coefficients=pulse.rows.coefficients @ to_pulse)
    blocks = [others]
    if not pauses:
        grid = grid_of(problem)
        blocks.append(capacity_block(grid, _demand_entries(grid, first_column), width))

    def values_of(plan: Plan) -> Floats:
        values = pulse.values_of(plan)
        so_far = np.concatenate(([0], np.cumsum(values)))
        values[: len(columns.mode)] = so_far[1 : len(columns.mode) + 1] - so_far[first_column[columns.mode]]
        return values

    return Program(
        np.asarray(pulse.gain @ to_pulse),
        pulse.least,
        pulse.most,
        stack([*blocks, rising]),
        pulse.names,
        lambda y: pulse.plan_of(np.asarray(to_pulse @ y)),
        values_of,
    )


def step_nonzeros(problem: Problem) -> int:
    """An upper estimate of the entries, made without building them."""
    if problem.pauses.any():
        return nonzero_count(problem)
    starts = start_counts(problem)
    by_use = starts[owners(problem.first_use)]
    return int(
        3 * starts.sum()
        + (2 * by_use + problem.span * (by_use > 0))[problem.kind[problem.resource] != CONSUMABLE].sum()
    )


def _demand_entries(grid: Grid, first_column: Ints) -> tuple[Ints, Ints, Ints]:
    """A use holds the cell that ends with period t if y[t] - y[t - span] = 1. After its window, y stays."""
    p = grid
    mode_of = owners(p.first_use)
    uses = np.flatnonzero((p.earliest <= p.latest)[mode_of])
    mode, resource = mode_of[uses], p.resource[uses]
    last_period = np.nonzero(np.diff(p.cell_at))[1]
    end = np.minimum(p.latest[mode] + p.span[uses], p.horizon)
    item, cell = expand(
        p.cell_at[resource, p.earliest[mode]].astype(np.int64), p.cell_at[resource, end].astype(np.int64)
    )
    mode, period, amount = mode[item], last_period[cell], p.amount[uses][item]
    origin = first_column[mode] - p.earliest[mode]
    freed = period - p.span[uses][item]
    has_freed = freed >= p.earliest[mode]
    return (
        np.append(cell, cell[has_freed]),
        np.append(origin + np.minimum(period, p.latest[mode]), (origin + freed)[has_freed]),
        np.append(amount, -amount[has_freed]),
    )
