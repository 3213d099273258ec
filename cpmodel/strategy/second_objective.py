"""`then`: among the schedules that are as good on the first objective, the best on a second."""

import math
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from cpmodel.choosing.parts import INTERVALS
from cpmodel.engine.run import Run
from cpmodel.result import Then
from cpmodel.strategy.local_search import LocalSearch
from cpmodel.strategy.searching_apart import search_around
from heuristics.bounds.workload import balance
from instances.arrays.encoding import objective_of, with_objective
from instances.arrays.problem import MAKESPAN, OUT, TARDINESS, Plan, ends_of, maximises, score
from instances.arrays.tightening import can_run, finish_by
from instances.model.instance import Instance

if TYPE_CHECKING:
    from cpmodel.sat.open_model import OpenModel

FIRST_SHARE = 0.6
"""The most of the time that the first objective gets."""
_SEARCH_SHARE, _SEARCH_PER_TASK = 0.3, 2e-3
"""The most for the local search, where CP-SAT follows it."""


class SecondObjective:
    def __init__(
        self, name: str, instance: Instance, run: Run, opened: "OpenModel | None", offset: int | Fraction
    ) -> None:
        """`opened` is the model that the run's rules are from, and `offset` what facts add."""
        self._offset = offset
        self.name, self._instance, self._run, self._opened = name, instance, run, opened
        p = self._problem = with_objective(instance, run.problem, name)
        self._bound = int(p.value[can_run(p)].sum()) if maximises(p) else 0
        self._claim = math.inf
        """On CP-SAT's word."""

    def outcome(self, plan: Plan) -> Then:
        found, shown = score(self._problem, plan), partial(objective_of, self._problem, offset=self._offset)
        bound = int(min(self._bound, self._claim)) if found <= self._claim else self._bound
        return Then(self.name, "optimal" if found == bound else "feasible", shown(found), shown(bound))

    def pursue(self, local: LocalSearch) -> None:
        """The local search keeps to a part of those schedules. CP-SAT sees them all, if tasks are few."""
        run, p = self._run, self._problem
        run.is_refining = True
        if p.objective == MAKESPAN and p.required.all() and len(p.value) and not maximises(run.problem):
            self._bound = -balance(p).makespan
        if INTERVALS not in local.strategy:
            self._search(local, run.remaining)
            return
        effort = min(_SEARCH_SHARE * run.remaining, _SEARCH_PER_TASK * len(p.value))
        self._search(local, effort)
        if self._is_open():
            self._solve()
            self._search(local, min(effort, run.remaining))  # It may refute CP-SAT.

    def _is_open(self) -> bool:
        run = self._run
        return run.best is not None and not run.stopped_by and score(self._problem, run.best) < self._bound

    def _search(self, local: LocalSearch, effort: float) -> None:
        run, p, plan = self._run, self._problem, self._run.best
        if plan is None or not self._is_open():
            return
        first, ends = run.problem, ends_of(p, plan)
        if not maximises(p):
            p = p._replace(required=plan.mode != OUT)
        if first.objective == MAKESPAN:
            p = finish_by(p, int(ends.max()))
        elif first.objective == TARDINESS:
            p = finish_by(p, np.where(first.value > 0, np.maximum(first.due, ends), first.horizon)[p.task])
        bound = search_around(run, local.needs, p, plan, run.clock + effort, run.settings.workers)
        sees_all = first.objective == MAKESPAN or (first.objective == TARDINESS and not score(first, plan))
        if sees_all and self._opened is None:
            self._bound = int(min(self._bound, bound))

    def _solve(self) -> None:
        from cpmodel.sat.interval_search import search_intervals
        from cpmodel.sat.open_model import OpenModel
        from cpmodel.sat.ruled_run import RuledRun, rules_of
        from cpmodel.sat.solver import Effort

        run = self._run
        assert run.best is not None and run.score is not None
        opened = self._opened or OpenModel(self._instance, run.stated)
        rules = opened.followed_by(self._problem, rules_of(run), run.score)
        changes = {"switches": run.settings.switches | {"hint", "bound"}}
        with run.child(
            partial(RuledRun, run.stated, rules=rules), run.remaining, changes, lasting=True
        ) as later:
            later.prove(self._bound, "first objective")
            later.offer(run.best, "first objective")
            later.on_better = lambda plan, source: later.hand_up(run, plan, source)
            if not later.over:
                search_intervals(later, Effort(later.limit, run.settings.workers))
        run.warnings += later.warnings
        self._claim = later.bound if not later.infeasible else math.inf
