"""The 0-1 model on CP-SAT, asked for a schedule better than the best: the hybrid's main way to a proof.

A column whose reduced cost exceeds the gap is in no better schedule, and most are left out for that. A
variable for each mode and each task lets the search settle *what* runs before *when*.
"""

import numpy as np
from ortools.sat.python.cp_model import CpModel

from cpmodel.run import Run
from cpmodel.sat import Effort, add_linear, add_variables, maximise, run_sat
from heuristics.relaxation import Prices, column_gains
from instances.columns import Columns, demand_entries
from instances.problem import CONSUMABLE, THROUGHPUT, Ints, Problem, empty_plan, offsets

SOURCE = "0-1 model"
_PARAMETERS = {"cp_model_probing_level": 0, "symmetry_level": 0, "find_big_linear_overlap": False}
"""These parts of presolve cost more than they bring on this model."""


def search_zero_one(run: Run, prices: Prices, effort: Effort) -> None:
    """Needs prices with a column for every start, and a problem without precedence."""
    while not run.over and run.clock < effort.until:
        before = run.score
        _beat(run, prices, before, effort)
        if run.score == before:
            return


def _beat(run: Run, prices: Prices, score: int | None, effort: Effort) -> None:
    problem, columns = run.problem, prices.columns
    if score is not None:
        columns = columns.where(prices.loss <= prices.bound - score - run.step)
    model, variables, gains = _build(problem, columns)
    add_linear(model, variables, gains, -np.inf if score is None else score + run.step, run.bound)
    maximise(model, variables, gains)
    own = score

    def offer(values: Ints) -> None:
        nonlocal own
        plan, chosen = empty_plan(problem), columns.where(values[: len(columns.mode)] == 1)
        plan.mode[problem.task[chosen.mode]], plan.start[problem.task[chosen.mode]] = chosen
        own = int(values[variables] @ gains)
        run.offer(plan, SOURCE)

    def prove(bound: float) -> None:
        run.prove(bound if score is None else max(bound, score), SOURCE)

    # With equal values, plain LP nodes and clause learning win; with unequal ones, cuts close the gap.
    parameters = _PARAMETERS if len(np.unique(gains)) == 1 else {"linearization_level": 2}
    run_sat(
        run,
        model,
        effort._replace(parameters=parameters, obsolete=lambda: run.has_overtaken(own)),
        offer,
        prove,
    )


def _build(problem: Problem, columns: Columns) -> tuple[CpModel, Ints, Ints]:
    """The model, and the variables and coefficients of its score."""
    p, model = problem, CpModel()
    modes, first_column = np.unique(columns.mode, return_index=True)
    x = add_variables(model, np.ones(len(columns.mode)))
    in_mode, runs = add_variables(model, np.ones(len(modes))), add_variables(model, np.ones(len(p.value)))
    for whole, parts in (
        (in_mode, np.split(x, first_column[1:])),
        (runs, np.split(in_mode, np.searchsorted(modes, p.first_mode[1:-1]))),
    ):
        for variable, alternatives in zip(whole.tolist(), parts, strict=False):
            model.proto.constraints.add().exactly_one.literals.extend([*alternatives.tolist(), ~variable])
    model.proto.constraints.add().bool_and.literals.extend(runs[p.required].tolist())

    row, column, amount = demand_entries(p, columns)
    is_total = np.zeros(len(p.capacity), np.bool_)
    is_total[p.cell_at[p.kind == CONSUMABLE, -1] - 1] = True
    # All starts of a mode draw alike on a consumable's total, so the mode's variable stands for them.
    mode_variable = np.full(len(x), -1)
    mode_variable[first_column] = in_mode
    variable = np.where(is_total[row], mode_variable[column], column)
    entries = np.flatnonzero(variable >= 0)
    entries = entries[np.argsort(row[entries], kind="stable")]
    first = offsets(np.bincount(row[entries], minlength=len(p.capacity)))
    for cell in np.flatnonzero(np.bincount(row[entries], amount[entries], len(p.capacity)) > p.capacity):
        part = entries[first[cell] : first[cell + 1]]
        add_linear(model, variable[part], amount[part], 0, p.capacity[cell])
    return (model, runs, p.value) if p.objective == THROUGHPUT else (model, x, column_gains(p, columns))
