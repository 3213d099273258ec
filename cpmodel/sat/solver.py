"""Running CP-SAT as part of a run, around the library's traps."""

import json
import math
import sys
from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np
from google.protobuf import text_format
from ortools.sat.python import cp_model
from ortools.sat.sat_parameters_pb2 import SatParameters

from cpmodel.engine.run import Run
from instances.arrays.ragged import Floats, Ints
from instances.errors import InputError, quote, suggest

_UNBOUNDED = 2**62
_ROUNDING = 2.0**-48
"""Its bounds come as floats, which near 2^53 are off by some units."""
SAFEGUARDS = {
    # Presolve adds 64-bit coefficients in 32 bits, and then proves what is false (OR-Tools issue 5293).
    "presolve_inclusion_work_limit": 0,
    # With a hint and without an LP, it has given false optima on small numbers too.
    "use_sat_inprocessing": False,
    # With this, about one seed in twenty calls some small, feasible projects with modes infeasible.
    "use_disjunctive_constraint_in_cumulative": False,
}


class Effort(NamedTuple):
    """What one call of CP-SAT may use."""

    until: float
    """A reading of the run's clock."""
    workers: int = 1
    parameters: Mapping[str, object] = {}
    obsolete: Callable[[], bool] = lambda: False
    """Whether the call has been overtaken by events, and should stop."""
    dearness: float = 1.0
    """How much work a unit of CP-SAT's own count stands for."""


class _Listener(cp_model.CpSolverSolutionCallback):
    def __init__(self, on_solution: Callable[[Ints], None], on_failure: Callable[[Exception], None]) -> None:
        super().__init__()
        self._on_solution, self._on_failure = on_solution, on_failure

    def on_solution_callback(self) -> None:
        try:
            self._on_solution(np.array(list(self.response_proto.solution), np.int64))
        except Exception as error:
            self._on_failure(error)


def parameter_text(parameters: Mapping[str, object]) -> str:
    """A user's parameters in CP-SAT's text format, checked."""
    lines = []
    for name, value in parameters.items():
        if name not in (fields := SatParameters.DESCRIPTOR.fields_by_name):
            raise InputError(f"CP-SAT has no parameter {quote(name)}", suggest(name, fields), "sat")
        field = fields[name]
        items = value if isinstance(value, list | tuple) else str(getattr(value, "name", value)).split(",")
        words = [json.dumps(item) if field.type == field.TYPE_STRING else str(item) for item in items]
        lines += [f"{name}: {word}" for word in words]
        try:
            text_format.Parse("\n".join(lines), SatParameters())
        except text_format.ParseError:
            kinds = {field.TYPE_BOOL: "Use true or false", field.TYPE_DOUBLE: "Use a number"}
            remedy = kinds.get(field.type, "Use a whole number")
            remedy = suggest(value, field.enum_type.values_by_name) if field.enum_type else remedy
            raise InputError(f"{name} cannot be {quote(value)}", remedy, "sat") from None
    return "\n".join(lines)


def check_parameters(parameters: Mapping[str, object]) -> None:
    """Refuse what CP-SAT would, before any time is spent."""
    solver = cp_model.CpSolver()
    solver.parameters.merge_text_format(parameter_text(parameters))
    solver.parameters.catch_sigint_signal = solver.parameters.log_search_progress = False
    if solver.solve(cp_model.CpModel()) == cp_model.MODEL_INVALID:
        raise InputError(f"CP-SAT refuses these: {solver.solution_info()[:200]}", "Change that value", "sat")


def _ignore(_: float) -> None:
    pass


def run_sat(
    run: Run,
    model: cp_model.CpModel,
    effort: Effort,
    on_solution: Callable[[Ints], None],
    on_bound: Callable[[float], None] = _ignore,
) -> bool:
    """Maximise a model's whole objective, which has no constant. Returns whether the search was completed.

    `on_solution` gets the value of each variable, and `on_bound` each valid bound: -inf for infeasible.
    """
    allowed = min(effort.until, run.limit) - run.clock
    if allowed <= 0 or run.stopped_by or not run.trusts_solver:
        return False
    solver = cp_model.CpSolver()
    parameters = solver.parameters
    parameters.num_workers = effort.workers
    parameters.random_seed = int(run.new_rng().integers(2**31))
    parameters.catch_sigint_signal = False  # Its handler would outlive the call, and kill Python outright.
    parameters.absolute_gap_limit = 0
    if run.settings.repeatable:
        parameters.max_deterministic_time = allowed / effort.dearness
        parameters.num_workers = 1  # Its repeatable parallel search overshoots a work limit many times over.
    else:
        parameters.max_time_in_seconds = allowed
    for name, value in {**SAFEGUARDS, **effort.parameters}.items():
        setattr(parameters, name, value)
    if "num_search_workers" in run.settings.sat:  # It is refused beside its newer name.
        parameters.num_workers = 0
    parameters.merge_text_format(parameter_text(run.settings.sat))
    if run.settings.log or parameters.log_search_progress:
        parameters.log_search_progress, parameters.log_to_stdout = True, False
        solver.log_callback = partial(print, file=sys.stderr)
    run.used_sat = True
    if parameters.fix_variables_to_their_hinted_value:  # Its bounds are then not those of the model.
        on_bound = _ignore

    failures: list[Exception] = []
    objective = model.proto.objective
    weights = list(objective.coeffs)
    reach = 1 if run.problem.objective.terms() <= {"earned"} else run.problem.horizon
    rounding = int(_ROUNDING * max(sum(map(abs, weights)) * reach, run.reach))

    def report_bound(bound: float) -> None:
        try:
            if math.isfinite(bound):
                on_bound(round(bound) + rounding)
        except Exception as error:  # It would otherwise unwind through CP-SAT's threads.
            failures.append(error)

    def stop_if_due() -> None:
        # Under a work limit, stopping at a moment that the supervisor picks would not repeat.
        due = not run.settings.repeatable and effort.obsolete()
        if due or failures or run.stopped_by or not run.trusts_solver or (run.over and not was_over):
            solver.stop_search()

    was_over = run.over
    solver.best_bound_callback = report_bound
    with run.watching(stop_if_due):
        status = solver.solve(model, _Listener(on_solution, failures.append))
    run.spend(solver.response_proto.deterministic_time * effort.dearness + 1e-3)
    if failures:
        raise failures[0]
    if status == cp_model.MODEL_INVALID:
        run.distrust(f"CP-SAT refused the model ({solver.solution_info()[:200]})")
    # After UNKNOWN its bound may be a meaningless 0, so only the callback's are used.
    if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        values = list(solver.response_proto.solution)
        on_solution(np.array(values, np.int64))
        # It also says OPTIMAL at a gap limit, which a user may have set.
        if status == cp_model.OPTIMAL and not (
            parameters.relative_gap_limit or parameters.absolute_gap_limit
        ):
            on_bound(-sum(weight * values[n] for n, weight in zip(objective.vars, weights, strict=True)))
        else:
            report_bound(solver.best_objective_bound)
    elif status == cp_model.INFEASIBLE:
        on_bound(-math.inf)
    return status in (cp_model.OPTIMAL, cp_model.INFEASIBLE)


def add_variables(model: cp_model.CpModel, least: Floats, most: Floats) -> Ints:
    """New variables in these ranges, as indices. This and the next two skip CP-SAT's expression objects."""
    variables = model.proto.variables
    first = len(variables)
    for ends in np.column_stack((least, most)).astype(np.int64).tolist():
        variables.add().domain.extend(ends)
    return np.arange(first, len(variables))


def add_linear(model: cp_model.CpModel, variables: Ints, weights: Ints, lower: float, upper: float) -> None:
    """`lower <= Σ weight × variable <= upper`; either may be infinite."""
    linear = model.proto.constraints.add().linear
    linear.vars.extend(variables.tolist())
    linear.coeffs.extend(weights.tolist())
    linear.domain.extend((int(max(lower, -_UNBOUNDED)), int(min(upper, _UNBOUNDED))))


def maximise(model: cp_model.CpModel, variables: Ints, weights: Ints) -> None:
    """Set the objective."""
    model.clear_objective()
    objective = model.proto.objective
    objective.vars.extend(variables[weights != 0].tolist())
    objective.coeffs.extend((-weights[weights != 0]).tolist())
    objective.scaling_factor = -1
