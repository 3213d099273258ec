"""A makespan of very many tasks, by way of throughput: fill the time up to the bound, and append the rest."""

import math

import numpy as np

from cpmodel.strategy.searching.apart import search_apart
from cpmodel.strategy.searching.local_search import LocalSearch
from heuristics.throughput.insertion import construct
from instances.arrays.problem import CONSUMABLE, Plan, Problem, empty_plan
from instances.arrays.ragged import Floats, Ints
from instances.arrays.tightening import ending_by

_SHARE, _LONGEST_PER_TASK = 0.93, 0.05
_MEAN_VALUE, _MODE_WORK = 100, 1e-6
_MANY_TASKS, _WASTE = 5000, 0.08
"""With so many, there is no time for the general search, nor for a mode that takes this much
more than the lightest, in mean work."""


class Packing(LocalSearch):
    def improve(self, until: float, workers: int, fill: bool = True, patience: float = math.inf) -> None:
        run, p = self._run, self._run.problem
        if fill and run.best is not None and not run.over and (left := min(until, run.limit) - run.clock) > 0:
            front = _front(p, self._cost, p.objective.last_end_within(run.bound))
            effort = min(_SHARE * left, _LONGEST_PER_TASK * p.tasks)
            self._append(search_apart(run, front, run.clock + effort, workers).plan, "packing")
        if p.tasks <= _MANY_TASKS or run.best is None or run.remaining > _LONGEST_PER_TASK * p.tasks:
            super().improve(until, workers, fill, patience)

    def tune(self, until: float, workers: int) -> None:
        """No rule of dispatch comes near packing."""

    def _construct(self) -> None:
        if self._schedules and not self._run.over:
            self._append(None, "construction")

    def _append(self, plan: Plan | None, source: str) -> None:
        """The tasks that it lacks, the largest first, each in the lightest mode that fits."""
        run, p = self._run, self._run.problem
        size = _values(p, self._cost)
        plan = construct(run.grid._replace(value=size**2), plan or empty_plan(p), self._cost, self._goes_on)
        run.offer(plan, source)

    def _goes_on(self, modes: int) -> bool:
        self._run.spend(modes * _MODE_WORK)
        return not self._run.stopped_by


def _values(problem: Problem, cost: Floats) -> Ints:
    """By task: the work of its lightest mode."""
    work = np.minimum.reduceat(cost, problem.first_mode[:-1])
    return np.ceil(work * (_MEAN_VALUE / (work.mean() or 1))).astype(np.int64).clip(1)


def _front(problem: Problem, cost: Floats, end: int) -> Problem:
    """The time before `end`, in which a task earns the work that it takes off what is left."""
    p, work = ending_by(problem, end), np.minimum.reduceat(cost, problem.first_mode[:-1])
    is_wasteful = (cost > work[p.task] + _WASTE * work.mean()) & (p.tasks > _MANY_TASKS)
    return p._replace(
        objective=p.objective.only(earned=_values(p, cost))._replace(worst=0),
        horizon=end,
        required=~p.required,
        latest=np.where(is_wasteful, -1, p.latest),
        span=np.where(p.kind[p.resource] == CONSUMABLE, end, p.span),
    )
