"""A makespan of very many tasks, by way of throughput: fill the time up to the bound, and append the rest."""

import math

import numpy as np

from cpmodel.strategy.searching.apart import search_apart
from cpmodel.strategy.searching.local_search import LocalSearch
from heuristics.search import Stage
from instances.arrays.problem import CONSUMABLE, Problem
from instances.arrays.ragged import Floats
from instances.arrays.tightening import ending_by

_SHARE, _LONGEST_PER_TASK = 0.93, 0.05
_MEAN_VALUE = 100
_MANY_TASKS, _WASTE = 5000, 0.08
"""With so many, there is no time for a mode that takes this much more than the lightest, in mean work."""


class Packing(LocalSearch):
    def improve(self, until: float, workers: int, fill: bool = True, patience: float = math.inf) -> None:
        run, p = self._run, self._run.problem
        if fill and run.best is not None and not run.over:
            front = _front(p, self._cost, p.objective.last_end_within(run.bound))
            effort = min(_SHARE * (min(until, run.limit) - run.clock), _LONGEST_PER_TASK * p.tasks)
            if (found := search_apart(run, front, run.clock + effort, workers).plan) is not None:
                rest = self.general.completing(found, run.new_rng())
                rest.name = "packing"
                self._run_once(rest, Stage(0.0, 0.0, 1e-9))
        super().improve(until, workers, fill, patience)

    def tune(self, until: float, workers: int) -> None:
        """No rule comes near it."""


def _front(problem: Problem, cost: Floats, end: int) -> Problem:
    """The time before `end`, in which a task earns the work that it takes off what is left."""
    p, work = ending_by(problem, end), np.minimum.reduceat(cost, problem.first_mode[:-1])
    value = np.ceil(work * (_MEAN_VALUE / (work.mean() or 1))).astype(np.int64).clip(1)
    is_wasteful = (cost > work[p.task] + _WASTE * work.mean()) & (p.tasks > _MANY_TASKS)
    return p._replace(
        objective=p.objective.only(earned=value)._replace(worst=0),
        horizon=end,
        required=~p.required,
        latest=np.where(is_wasteful, -1, p.latest),
        span=np.where(p.kind[p.resource] == CONSUMABLE, end, p.span),
    )
