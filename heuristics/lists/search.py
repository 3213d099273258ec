"""Makespan and tardiness by annealing on a list of tasks and their modes."""

from copy import deepcopy

import numpy as np

from heuristics.lists.moves import anneal_list
from heuristics.lists.state import BEST, WORSE, ListState, Penalties, TaskList
from heuristics.runtime.jobs import JobRunner
from heuristics.runtime.randomness import new_random_state
from heuristics.search import Stage, between
from instances.arrays.problem import MAKESPAN, OUT, THROUGHPUT, Plan, Problem, empty_plan, predecessors_of
from instances.arrays.ragged import Floats, Ints

_TEMPERATURE = (0.05, 0.02)
"""In mean durations, first and last."""
_USE_COST = 0.33
"""The share of a mode's cost that counts against a list."""
_DELAY_COST = 0.18
"""Of a period of duration on the critical path, beside the cost of a mode's resources."""
_WORK_PER_TASK = 1e-4
_LOOKBACK = 100
"""In mean durations. Tasks seldom find room further behind, and looking there takes quadratic time."""
_MIXING = 10
"""Where the work takes so many times the longest task, the first list mixes long and short ones. With the
longest first, they would leave the setup resources idle, and then the short ones would queue for them."""


class ListSearch:
    """See `heuristics.search.Search`.

    `cost` is each mode's, from `workload.balance`. The first list follows `plan` for the tasks
    that it has, and takes the others by urgency in their cheapest modes.
    """

    name = "list search"
    most_workers = 1
    spent = False

    def __init__(self, problem: Problem, cost: Floats, plan: Plan | None, rng: np.random.Generator) -> None:
        p = self._problem = problem
        self._rng, self._random = rng, new_random_state(rng)
        self.shortest_cycle = _WORK_PER_TASK * len(p.value)
        # Where tasks wait for each other, a long mode delays them even if it uses nothing.
        cost = np.where(p.earliest <= p.latest, cost, np.inf) + _DELAY_COST * p.duration * _critical_share(p)
        lightest = np.minimum.reduceat(cost, p.first_mode[:-1])
        noisy = cost + 0.01 * np.nan_to_num(lightest, posinf=0).mean() * rng.gumbel(size=len(cost))
        mode = np.lexsort((noisy, p.task))[p.first_mode[:-1]]
        weight, length = self._period_worth(), max(float(p.duration[mode].mean()), 1)
        self._unit = weight * length
        is_long = lightest.sum() > _MIXING * p.duration[mode].max()
        self._mixes = is_long and p.objective == MAKESPAN and not len(p.predecessor)
        self._penalties = Penalties(
            use_cost=np.nan_to_num(_USE_COST * weight * cost, posinf=0),
            fault=10 * weight * (1 if p.objective == MAKESPAN else len(p.value)),
            stock=p.capacity[p.cell_at[:, -1] - 1],
            lookback=int(_LOOKBACK * length),
        )
        current = self._first_list(
            mode if plan is None else np.where(plan.mode == OUT, mode, plan.mode), plan
        )
        trial = deepcopy(current)
        totals, spent = np.full(16, WORSE), np.zeros(len(p.kind), np.int64)
        self._state = ListState(
            current, trial, empty_plan(p), totals, p.capacity.copy(), spent, np.zeros(len(mode)), spent.copy()
        )
        self._reported = WORSE

    def advance(self, stage: Stage, workers: int, runner: JobRunner) -> float:
        return self._anneal(self._unit * between(_TEMPERATURE, stage.progress), stage.work)

    def plan(self, insist: bool) -> Plan | None:
        if self._state.totals[BEST] >= self._reported:
            return None
        self._reported = float(self._state.totals[BEST])
        return self._state.best.copy()

    def _anneal(self, temperature: float, work: float) -> float:
        return anneal_list(self._problem, self._penalties, self._state, self._random, temperature, work)

    def _period_worth(self) -> float:
        """About what a period's delay of one task does to the objective."""
        p = self._problem
        return 1.0 if p.objective == MAKESPAN else max(float(p.value.mean()), 1.0)

    def _first_list(self, mode: Ints, plan: Plan | None) -> TaskList:
        p = self._problem
        last = urgency(p, mode)
        if self._mixes:
            last = last + p.duration[mode] + self._rng.random(len(mode))
        order = np.argsort(last, kind="stable")
        if plan is not None:
            order = order[np.argsort(np.where(plan.mode == OUT, p.horizon, plan.start)[order], kind="stable")]
        return TaskList(order, mode, np.zeros_like(mode), np.zeros(0, np.int64), np.zeros(0, np.bool_))


def _critical_share(problem: Problem) -> float:
    """About what share of the tasks lie on one chain of precedence."""
    if not len(problem.predecessor):
        return 1 / len(problem.value)
    live = problem.earliest <= problem.latest
    shortest = np.minimum.reduceat(np.where(live, problem.duration, problem.horizon), problem.first_mode[:-1])
    return min(float((problem.earliest[live].max(initial=0) + shortest.mean()) / max(shortest.sum(), 1)), 1)


def urgency(problem: Problem, mode: Ints) -> Ints:
    """The last start at which each task, and all that wait for it, would be on time."""
    p = problem
    duration = p.duration[mode]
    last = (
        p.latest[mode]
        if p.objective in (MAKESPAN, THROUGHPUT)
        else np.minimum(p.latest[mode], p.due - duration)
    )
    if len(p.predecessor):
        for task in p.order[::-1]:
            before = predecessors_of(p, task)
            last[before] = np.minimum(last[before], last[task] - duration[before])
    return last
