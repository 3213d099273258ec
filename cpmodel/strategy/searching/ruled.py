"""Under a user's rules, CP-SAT places what they name, and the local search the rest."""

import numpy as np

from cpmodel.sat.placing import bound_by_rules, place
from cpmodel.sat.ruled_run import RuledRun
from cpmodel.strategy.features import Features
from cpmodel.strategy.parts import Strategy
from cpmodel.strategy.searching.apart import Found, search_apart, search_around
from cpmodel.strategy.searching.local_search import LocalSearch
from instances.arrays.loads import is_valid
from instances.arrays.problem import empty_plan
from instances.arrays.ragged import Floats

_FIRST_SHARE, _FIRST_PER_TASK, _FIRST_RANGE = 0.1, 1e-3, (0.01, 1.0)
"""The first search gets no more than this share of the time, and so many seconds for each task."""
_CHECK_SHARE = 0.05
"""Of a turn, kept for asking the rules about its last plan."""


class RuledSearch(LocalSearch):
    def __init__(self, run: RuledRun, strategy: Strategy, features: Features) -> None:
        super().__init__(run, strategy, features)
        self._ruled = run
        self._effort = float(np.clip(_FIRST_PER_TASK * features.tasks, *_FIRST_RANGE))
        self._unruled = Found(None, np.inf, np.zeros(len(run.problem.task)))

    def merits(self) -> Floats:
        return self._unruled.merit

    def begin(self, head_start: float = 0, schedules: bool = True) -> None:
        """Solve without the rules, for a hint and a bound, and mend the hint."""
        run, workers = self._ruled, self._ruled.settings.workers
        self._effort = min(self._effort, _FIRST_SHARE * run.remaining)
        bound_by_rules(run, run.clock + self._effort)
        if run.home is not None and is_valid(run.problem, run.home):
            run.offer(run.home, "earlier schedule")
        if run.over:
            return
        until = run.clock + self._effort
        found = self._unruled = search_apart(run, run.problem, until, workers, run.home)
        if run.rules.goal is None or found.bound == -np.inf:
            self._prove(found.bound, "bound without the rules")
        if not schedules:
            return
        if found.plan is None or not run.offer(found.plan, "local search"):
            self._mend(run.clock + min(4 * self._effort, run.remaining / 2), workers, everything=False)
        if run.best is None and is_valid(run.problem, empty_plan(run.problem)):
            run.offer(empty_plan(run.problem), "empty schedule")

    def improve(self, until: float, workers: int, fill: bool = True, patience: float = np.inf) -> None:
        run, everything = self._ruled, True
        while run.best is None and run.trusts_solver and not run.over and run.clock < until:
            self._effort = min(2 * self._effort, until - run.clock)
            self._mend(until, workers, everything)
            everything = not everything
        if fill and run.best is not None and not run.over and (left := min(until, run.limit) - run.clock) > 0:
            search_around(run, run.problem, run.best, run.clock + (1 - _CHECK_SHARE) * left, workers)

    def _mend(self, until: float, workers: int, everything: bool) -> None:
        """Where the rest does not fit around what the rules name, CP-SAT must place everything."""
        run, hint = self._ruled, self._unruled.plan or empty_plan(self._ruled.problem)
        if (plan := place(run, run.held.runs | everything, hint, self.merits(), until)) is None:
            return
        if not (everything and run.offer(plan, "added rules")):
            search_around(run, run.problem, plan, run.clock + self._effort, workers)
