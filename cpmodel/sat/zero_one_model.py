"""The 0-1 model on CP-SAT, for problems without precedence.

A variable for each mode and each task lets the search settle *what* runs before *when*.
"""

from collections.abc import Mapping

import numpy as np
from ortools.sat.python.cp_model import CpModel

from cpmodel.sat.solver import add_linear, add_variables, maximise
from instances.arrays.columns import Columns, demand_entries
from instances.arrays.grid import grid_of
from instances.arrays.plans import gain_of
from instances.arrays.problem import CONSUMABLE, Plan, Problem, empty_plan
from instances.arrays.ragged import Ints, offsets

_LIGHT_PRESOLVE = {"cp_model_probing_level": 0, "symmetry_level": 0, "find_big_linear_overlap": False}
"""These parts of presolve cost more than they bring on this model."""
_CUTS = {
    "linearization_level": 2,
    "add_lp_constraints_lazily": False,
    "root_lp_iterations": 100_000,
    "max_presolve_iterations": 1,
}
"""On many rows, CP-SAT otherwise spends seconds on presolve, and branches before it has an LP bound."""


def suits(problem: Problem) -> bool:
    """Whether its columns alone decide what a plan holds and scores."""
    by_column = problem.objective.terms() <= {"earned", "mode", "late", "fee", "early", "end"}
    return (
        by_column and not any(problem.objective.floors) and problem.is_plain and not len(problem.predecessor)
    )


class ZeroOneModel:
    """Maximises the score over some columns, if it can lie between `least` and `most`."""

    def __init__(self, problem: Problem, columns: Columns, least: float, most: float) -> None:
        self._problem, self._columns = problem, columns
        self.model = CpModel()
        x = add_variables(self.model, np.zeros(len(columns.mode)), np.ones(len(columns.mode)))
        modes, first_column, in_mode = self._group(x, columns.mode)
        tasks, _, runs = self._group(in_mode, problem.task[modes])
        self.model.proto.constraints.add().bool_and.literals.extend(runs[problem.required[tasks]].tolist())
        if problem.required[tasks].sum() < problem.required.sum():
            self.model.add_bool_or([])
        self._add_capacities(first_column, in_mode)
        if problem.objective.terms() <= {"earned"}:
            variables, gains = runs, problem.objective.earned[tasks]
        else:
            variables, gains = x, gain_of(problem, *columns)
        # Another lane may have closed the gap meanwhile, and CP-SAT calls an empty range invalid.
        add_linear(self.model, variables, gains, least, max(most, least))
        maximise(self.model, variables, gains)
        # With equal values, plain LP nodes and clause learning win; with unequal ones, cuts close the gap.
        unequal = len(np.unique(gains)) > 1
        self.parameters: Mapping[str, object] = {**_LIGHT_PRESOLVE, **(_CUTS if unequal else {})}

    def plan(self, values: Ints) -> Plan:
        """The plan in a solution."""
        plan, chosen = empty_plan(self._problem), self._columns.where(values[: len(self._columns.mode)] == 1)
        task = self._problem.task[chosen.mode]
        plan.mode[task], plan.start[task] = chosen
        return plan

    def _group(self, variables: Ints, owner: Ints) -> tuple[Ints, Ints, Ints]:
        """For each owner: itself, its first variable's position, and a new variable that is their sum."""
        owners, first = np.unique(owner, return_index=True)
        sums = add_variables(self.model, np.zeros(len(owners)), np.ones(len(owners)))
        for whole, parts in zip(sums.tolist(), np.split(variables, first[1:]), strict=False):
            self.model.proto.constraints.add().exactly_one.literals.extend([*parts.tolist(), ~whole])
        return owners, first, sums

    def _add_capacities(self, first_column: Ints, in_mode: Ints) -> None:
        p = grid_of(self._problem)
        row, column, amount = demand_entries(p, self._columns)
        is_total = np.zeros(len(p.capacity), np.bool_)
        is_total[p.cell_at[p.kind == CONSUMABLE, -1] - 1] = True
        # All starts of a mode draw alike on a consumable's total, so the mode's variable stands for them.
        mode_variable = np.full(len(self._columns.mode), -1)
        mode_variable[first_column] = in_mode
        variable = np.where(is_total[row], mode_variable[column], column)
        entries = np.flatnonzero(variable >= 0)
        entries = entries[np.argsort(row[entries], kind="stable")]
        first = offsets(np.bincount(row[entries], minlength=len(p.capacity)))
        for cell in np.flatnonzero(np.bincount(row[entries], amount[entries], len(p.capacity)) > p.capacity):
            part = entries[first[cell] : first[cell + 1]]
            add_linear(self.model, variable[part], amount[part], 0, p.capacity[cell])
