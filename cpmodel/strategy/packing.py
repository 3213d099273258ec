"""A makespan of very many tasks, by way of throughput: fill the time up to the bound, and append the rest."""

import math

import numpy as np

from cpmodel.strategy.local_search import LocalSearch
from cpmodel.strategy.searching_apart import search_apart
from heuristics.lists.search import ListSearch
from heuristics.runtime.jobs import in_turn
from heuristics.search import Stage
from instances.arrays.coarsening import cut_at
from instances.arrays.problem import THROUGHPUT

_SHARE, _LONGEST_PER_TASK = 0.93, 0.05
_MEAN_VALUE = 100
_MANY_TASKS, _WASTE = 5000, 0.08
"""With so many, there is no time for a mode that takes this much more than the lightest, in mean work."""


class Packing(LocalSearch):
    """A task is worth the work that it takes off what is left."""

    def improve(self, until: float, workers: int, fill: bool = True, patience: float = math.inf) -> None:
        run, p = self._run, self._run.problem
        if fill and run.best is not None and not run.over:
            work = np.minimum.reduceat(self._cost, p.first_mode[:-1])
            value = np.ceil(work * (_MEAN_VALUE / (work.mean() or 1))).astype(np.int64).clip(1)
            front = cut_at(p, -run.bound)._replace(objective=THROUGHPUT, value=value, required=~p.required)
            if len(value) > _MANY_TASKS:
                is_wasteful = self._cost > work[p.task] + _WASTE * work.mean()
                front = front._replace(latest=np.where(is_wasteful, -1, front.latest))
            effort = min(_SHARE * (min(until, run.limit) - run.clock), _LONGEST_PER_TASK * len(value))
            found = search_apart(run, self.needs, front, run.clock + effort, workers).plan
            rest = ListSearch(p, self._cost, found, run.new_rng())
            run.spend(rest.advance(Stage(0.0, 0.0, 1e-9), 1, in_turn))
            if (plan := rest.plan(insist=True)) is not None:
                run.offer(plan, "packing")
        super().improve(until, workers, fill, patience)
