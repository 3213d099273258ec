"""Running CP-SAT as part of a run, around the library's traps."""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from cpmodel.run import Run
from instances.errors import SolverError
from instances.problem import Floats, Ints

_UNBOUNDED = 2**62


class Effort(NamedTuple):
    """What one call of CP-SAT may use."""

    until: float
    """A reading of the run's clock."""
    workers: int = 1
    parameters: Mapping[str, object] = {}
    obsolete: Callable[[], bool] = lambda: False
    """Whether the call has been overtaken by events, and should stop."""


class _Listener(cp_model.CpSolverSolutionCallback):
    def __init__(self, on_solution: Callable[[Ints], None], on_failure: Callable[[Exception], None]) -> None:
        super().__init__()
        self._on_solution, self._on_failure = on_solution, on_failure

    def on_solution_callback(self) -> None:
        try:
            self._on_solution(np.array(list(self.response_proto.solution), np.int64))
        except Exception as error:
            self._on_failure(error)


def run_sat(
    run: Run,
    model: cp_model.CpModel,
    effort: Effort,
    on_solution: Callable[[Ints], None],
    on_bound: Callable[[float], None] = lambda _: None,
) -> bool:
    """Maximise a model's whole objective. Returns whether the search was completed.

    `on_solution` gets the value of each variable, and `on_bound` each valid bound: -inf for infeasible.
    """
    allowed = min(effort.until, run.limit) - run.clock
    if allowed <= 0 or run.stopped_by:
        return False
    solver = cp_model.CpSolver()
    parameters = solver.parameters
    parameters.num_workers = effort.workers
    parameters.random_seed = int(run.new_rng().integers(2**31))
    parameters.catch_sigint_signal = False  # Its handler would outlive the call, and kill Python outright.
    parameters.absolute_gap_limit = 0
    if run.settings.repeatable:
        parameters.max_deterministic_time = allowed
        parameters.num_workers = 1  # Its repeatable parallel search overshoots a work limit many times over.
    else:
        parameters.max_time_in_seconds = allowed
    for name, value in effort.parameters.items():
        setattr(parameters, name, value)

    failures: list[Exception] = []

    def report_bound(bound: float) -> None:
        try:
            if math.isfinite(bound):
                on_bound(round(bound))
        except Exception as error:  # It would otherwise unwind through CP-SAT's threads.
            failures.append(error)

    def stop_if_due() -> None:
        # Under a work limit, stopping at a moment that the supervisor picks would not repeat.
        due = not run.settings.repeatable and effort.obsolete()
        if due or failures or run.stopped_by or (run.over and not was_over):
            solver.stop_search()

    was_over = run.over
    solver.best_bound_callback = report_bound
    with run.watching(stop_if_due):
        status = solver.solve(model, _Listener(on_solution, failures.append))
    run.spend(solver.response_proto.deterministic_time + 1e-3)
    if failures:
        raise failures[0]
    if status == cp_model.MODEL_INVALID:
        raise SolverError(f"CP-SAT refused the model: {model.validate()[:200]}")
    # After UNKNOWN its bound may be a meaningless 0, so only the callback's are used.
    if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        on_solution(np.array(list(solver.response_proto.solution), np.int64))
        on_bound(round(solver.best_objective_bound))
    elif status == cp_model.INFEASIBLE:
        on_bound(-math.inf)
    return status in (cp_model.OPTIMAL, cp_model.INFEASIBLE)


def add_variables(model: cp_model.CpModel, most: Floats | Ints) -> Ints:
    """New variables from 0 to `most`, as indices. This and the next two skip CP-SAT's expression objects."""
    variables = model.proto.variables
    first = len(variables)
    for top in most.astype(np.int64).tolist():
        variables.add().domain.extend((0, top))
    return np.arange(first, len(variables))


def add_linear(model: cp_model.CpModel, variables: Ints, weights: Ints, lower: float, upper: float) -> None:
    """`lower <= Σ weight × variable <= upper`; either may be infinite."""
    linear = model.proto.constraints.add().linear
    linear.vars.extend(variables.tolist())
    linear.coeffs.extend(weights.tolist())
    linear.domain.extend((int(max(lower, -_UNBOUNDED)), int(min(upper, _UNBOUNDED))))


def maximise(model: cp_model.CpModel, variables: Ints, weights: Ints) -> None:
    """Set the objective."""
    objective = model.proto.objective
    objective.vars.extend(variables[weights != 0].tolist())
    objective.coeffs.extend((-weights[weights != 0]).tolist())
    objective.scaling_factor = -1
