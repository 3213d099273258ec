"""Exact prices for a small relaxation, from the simplex method (GLOP)."""

import numpy as np
from ortools.linear_solver.python import model_builder_helper as glop
from scipy.sparse import csr_matrix, vstack

from heuristics.bounds.relaxation import Prices, Relaxation, evaluate, open_arcs, row_capacities
from instances.arrays.columns import demand_entries

_PARAMETERS = "use_preprocessing: false initial_basis: NONE"
"""On these small LPs, presolve and a crash basis take longer than they save."""


def simplex_prices(relaxation: Relaxation, seconds: float) -> Prices | None:
    """The prices that give the relaxation's LP value as their bound, or None if none are found in time."""
    grid, columns, capacity = relaxation.grid, relaxation.columns, row_capacities(relaxation)
    count, tasks = len(columns.mode), len(grid.value)
    row, column, amount = demand_entries(grid, columns, relaxation.first_cell)
    matrix = csr_matrix(
        (
            np.concatenate((amount, np.ones(count))),
            (np.append(row, len(capacity) + grid.task[columns.mode]), np.append(column, np.arange(count))),
        ),
        shape=(len(capacity) + tasks, count),
    )
    earlier, later = open_arcs(grid)
    if len(later):
        runs = matrix[len(capacity) :]
        matrix = csr_matrix(vstack((matrix[: len(capacity)], runs[later] - runs[earlier], runs)))
        capacity = np.append(capacity, np.zeros(len(later)))
    model = glop.ModelBuilderHelper()
    model.fill_model_from_sparse_data(
        np.zeros(count),
        np.full(count, np.inf),
        relaxation.gain,
        np.append(np.full(len(capacity), -np.inf), np.where(grid.required, 1, -np.inf)),
        np.append(capacity, np.ones(tasks)),
        matrix,
    )
    model.set_maximize(True)
    solver = glop.ModelSolverHelper("glop")
    solver.set_solver_specific_parameters(_PARAMETERS)
    if np.isfinite(seconds):
        solver.set_time_limit_in_seconds(seconds)
    solver.solve(model)
    if solver.status() != glop.SolveStatus.OPTIMAL:
        return None
    return evaluate(relaxation, solver.dual_values()[: len(capacity)])
