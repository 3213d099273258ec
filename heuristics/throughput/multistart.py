"""The thesis's heuristic, reconstructed: complement moves on the MPMSRP3 variables, with random restarts.

The chapter that describes it is lost; docs/thesis.md says what was assumed. It is a baseline, and uses
no prices. A restart sets one random variable of each task to 1. It then complements one variable at a
time, to lower the overload while there is any and then to raise the value, until no complement helps.
"""

from typing import NamedTuple

import numpy as np

from heuristics.throughput.placing import NOWHERE, first_fit, hold
from heuristics.bounds.relaxation import cells_of
from heuristics.runtime.compiling import inlined, kernel
from heuristics.runtime.randomness import RandomState, below, new_random_state
from instances.arrays.problem import OUT, Plan, Problem, empty_plan
from instances.arrays.ragged import Ints

_SAMPLE = 64
"""Variables compared for each complement to 0. Up to this many tasks, the descent is the steepest."""
_USE_WORK = 8e-9
_RESTARTS_PER_CALL = 4096


class _Trial(NamedTuple):
    plan: Plan
    slack: Ints
    tasks: Ints
    best: Plan
    best_value: Ints
    values: Ints
    """Of each restart of one call; -1 where a required task was left out."""


class Multistart:
    """Needs throughput as the objective, and no precedence."""

    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self._problem, self._random = problem, new_random_state(rng)
        self._trial = _Trial(
            empty_plan(problem),
            problem.capacity.copy(),
            np.arange(len(problem.value)),
            empty_plan(problem),
            np.array([-1]),
            np.zeros(_RESTARTS_PER_CALL, np.int64),
        )
        uses = len(problem.resource) / max(len(problem.task), 1) + 1
        self.restart_work = (
            (len(problem.value) + 1) * min(len(problem.value) + 1, _SAMPLE) * uses * _USE_WORK / 2
        )

    def restart(self, times: int) -> Ints:
        """Restart up to this many times. Returns the value of each local optimum."""
        times = min(times, _RESTARTS_PER_CALL)
        _restart(self._problem, self._trial, self._random, times)
        return self._trial.values[:times].copy()

    @property
    def best(self) -> Plan:
        return self._trial.best.copy()


@kernel
def _restart(problem: Problem, trial: _Trial, random: RandomState, times: int) -> None:
    p, plan = problem, trial.plan
    for restart in range(times):
        _draw(p, trial, random)
        _descend(p, trial, random)
        _ascend(p, trial, random)
        value, complete = 0, True
        for task in range(len(p.value)):
            value += p.value[task] * (plan.mode[task] != OUT)
            complete &= plan.mode[task] != OUT or not p.required[task]
        trial.values[restart] = value if complete else -1
        if trial.values[restart] > trial.best_value[0]:
            trial.best_value[0] = value
            for task in range(len(p.value)):
                trial.best.mode[task], trial.best.start[task] = plan.mode[task], plan.start[task]


@inlined
def _draw(problem: Problem, trial: _Trial, random: RandomState) -> None:
    p = problem
    for cell in range(len(p.capacity)):
        trial.slack[cell] = p.capacity[cell]
    for task in range(len(p.value)):
        mode = p.first_mode[task] + below(random, p.first_mode[task + 1] - p.first_mode[task])
        trial.plan.mode[task] = OUT
        if p.earliest[mode] <= p.latest[mode]:
            start = p.earliest[mode] + below(random, p.latest[mode] - p.earliest[mode] + 1)
            trial.plan.mode[task], trial.plan.start[task] = mode, start
            hold(p, trial.slack, mode, start, 1)


@inlined
def _descend(problem: Problem, trial: _Trial, random: RandomState) -> None:
    """`tasks[:suspects]` may still overload something: a task that is clear stays clear as others leave."""
    plan, tasks = trial.plan, trial.tasks
    suspects = len(tasks)
    while suspects:
        worst, most, index = OUT, 0.0, 0
        while index < min(suspects, _SAMPLE):
            other = index + below(random, suspects - index)
            task = tasks[other]
            relief = _relief(problem, trial, task)
            if relief == 0:
                suspects -= 1
                tasks[other], tasks[suspects] = tasks[suspects], task
                continue
            tasks[other], tasks[index] = tasks[index], task
            index += 1
            if relief > most:
                worst, most = task, relief
        if worst != OUT:
            hold(problem, trial.slack, plan.mode[worst], plan.start[worst], -1)
            plan.mode[worst] = OUT


@inlined
def _relief(problem: Problem, trial: _Trial, task: int) -> float:
    """The overload that leaves with a task, for its value. A required task's counts for next to nothing."""
    p, mode, relief = problem, trial.plan.mode[task], 0.0
    if mode != OUT:
        for use in range(p.first_use[mode], p.first_use[mode + 1]):
            low, high = cells_of(p, use, trial.plan.start[task])
            for cell in range(low, high):
                relief += min(max(-trial.slack[cell], 0), p.amount[use])
    return float(relief / (p.value[task] + 1e-9) * (1e-30 if p.required[task] else 1.0))


@inlined
def _ascend(problem: Problem, trial: _Trial, random: RandomState) -> None:
    """Set to 1 whatever fits, the tasks in the random order that the descent left them in."""
    p, plan = problem, trial.plan
    for index in range(len(trial.tasks)):
        task = trial.tasks[index]
        modes = p.first_mode[task + 1] - p.first_mode[task]
        turn = below(random, modes)
        for step in range(modes):
            mode = p.first_mode[task] + (turn + step) % modes
            if plan.mode[task] == OUT and p.earliest[mode] <= p.latest[mode]:
                middle = p.earliest[mode] + below(random, p.latest[mode] - p.earliest[mode] + 1)
                start = first_fit(p, trial.slack, mode, middle, p.latest[mode])
                if start == NOWHERE:
                    start = first_fit(p, trial.slack, mode, p.earliest[mode], middle - 1)
                if start != NOWHERE:
                    plan.mode[task], plan.start[task] = mode, start
                    hold(p, trial.slack, mode, start, 1)
