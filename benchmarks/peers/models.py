"""What the peers that use CP-SAT share: the objective, and reading a solution."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from instances.arrays.problem import Plan, Problem, empty_plan
from instances.errors import InputError

Modes = dict[int, tuple[Any, Any]]
"""For each mode that can run, whether it does, and its start."""


class PeerModel(NamedTuple):
    """A CP-SAT model that maximises the score."""

    model: cp_model.CpModel
    modes: Modes
    picks: Sequence[tuple[int, int, int, Any]] = ()
    """A task, a column of its picks, a member, and whether that is picked there."""

    def plan(self, problem: Problem, solver: cp_model.CpSolver) -> Plan:
        plan = empty_plan(problem)
        for mode, (chosen, start) in self.modes.items():
            if solver.value(chosen):
                plan.mode[problem.task[mode]], plan.start[problem.task[mode]] = mode, solver.value(start)
        for task, column, member, chosen in self.picks:
            if solver.value(chosen):
                plan.picks[task, column] = member
        return plan


def refuse(condition: object, what: str) -> None:
    if condition:
        raise InputError(f"this peer is not modelled for {what}", "Leave it out")


def add_needs(p: Problem, model: cp_model.CpModel, modes: Modes) -> None:
    """A task runs only if its predecessors do."""
    runs = [sum(modes[m][0] for m in range(*own) if m in modes) for own in pairwise(p.first_mode.tolist())]
    for earlier, later in zip(p.predecessor, p.later, strict=True):
        if not p.required[earlier]:
            model.add(runs[later] <= runs[earlier])


def gains(p: Problem, modes: Modes) -> cp_model.LinearExpr:
    """What the chosen modes earn, less what they cost."""
    gain = p.objective.earned[p.task] - p.objective.mode
    priced = [mode for mode in modes if gain[mode]]
    return cp_model.LinearExpr.weighted_sum([modes[mode][0] for mode in priced], gain[priced].tolist())


def charges(p: Problem, model: cp_model.CpModel, starts: Sequence[Any], ends: Sequence[Any]) -> Any:
    """All that depends on the tasks' times. Each term is stated as PyJobShop states its own."""
    prices, terms = p.objective, list[Any]()
    is_timed = prices.terms() - {"earned", "mode", "rule", "changeover"}
    refuse(is_timed and not p.required.all(), "charges on tasks that may be left out")

    def largest(*values: Any) -> Any:
        model.add_max_equality(variable := model.new_int_var(0, prices.worst, ""), values)
        return variable

    def priced(price: Any) -> list[tuple[int, Any, int]]:
        return [
            (int(price[task]), ends[task], int(prices.due[task])) for task in np.flatnonzero(price).tolist()
        ]

    terms += [price * largest(0, end - due) for price, end, due in priced(prices.late)]
    terms += [price * largest(0, due - end) for price, end, due in priced(prices.early)]
    terms += [price * end for price, end, _ in priced(prices.end)]
    for price, end, due in priced(prices.fee):
        is_late = model.new_bool_var("")
        model.add(end > due).only_enforce_if(is_late)
        model.add(end <= due).only_enforce_if(~is_late)
        terms.append(price * is_late)
    if prices.last_end.any():
        terms.append(int(prices.last_end.max()) * largest(*ends))
    if prices.most_late.any():
        terms.append(largest(0, *(price * (end - due) for price, end, due in priced(prices.most_late))))
    later = p.later
    for link in np.flatnonzero(prices.wait):
        first = (ends if p.from_end[link] else starts)[p.predecessor[link]]
        second = (ends if p.to_end[link] else starts)[later[link]]
        terms.append(int(prices.wait[link]) * (second - first - int(p.lag[link])))
    return cp_model.LinearExpr.sum(terms)
