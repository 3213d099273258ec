"""The thesis's heuristic, reconstructed: complement moves on the MPMSRP3 variables, with random restarts.

The chapter that describes it is lost; docs/thesis.md says what was assumed. It is a baseline, and uses
no prices. A restart sets one random variable of each task to 1. It then complements one variable at a
time, to lower the overload while there is any and then to raise the value, until no complement helps.
"""

from typing import NamedTuple

import numpy as np

from heuristics.bounds.relaxation import cells_of
from heuristics.runtime.compiling import inlined, kernel
from heuristics.runtime.randomness import RandomState, below, new_random_state
from heuristics.throughput.placing import NOWHERE, first_fit, hold
from instances.arrays.grid import Grid, no_plan
from instances.arrays.problem import OUT, Plan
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

    def __init__(self, grid: Grid, rng: np.random.Generator) -> None:
        self._grid, self._random = grid, new_random_state(rng)
        self._trial = _Trial(
            no_plan(grid),
            grid.capacity.copy(),
            np.arange(len(grid.value)),
            no_plan(grid),
            np.array([-1]),
            np.zeros(_RESTARTS_PER_CALL, np.int64),
        )
        uses = len(grid.resource) / max(len(grid.task), 1) + 1
        self.restart_work = (len(grid.value) + 1) * min(len(grid.value) + 1, _SAMPLE) * uses * _USE_WORK / 2

    def restart(self, times: int) -> Ints:
        """Restart up to this many times. Returns the value of each local optimum."""
        times = min(times, _RESTARTS_PER_CALL)
        _restart(self._grid, self._trial, self._random, times)
        return self._trial.values[:times].copy()

    @property
    def best(self) -> Plan:
        return self._trial.best.copy()


@kernel
def _restart(grid: Grid, trial: _Trial, random: RandomState, times: int) -> None:
    plan = trial.plan
    for restart in range(times):
        _draw(grid, trial, random)
        _descend(grid, trial, random)
        _ascend(grid, trial, random)
        value, complete = 0, True
        for task in range(len(grid.value)):
            value += grid.value[task] * (plan.mode[task] != OUT)
            complete &= plan.mode[task] != OUT or not grid.required[task]
        trial.values[restart] = value if complete else -1
        if trial.values[restart] > trial.best_value[0]:
            trial.best_value[0] = value
            for task in range(len(grid.value)):
                trial.best.mode[task], trial.best.start[task] = plan.mode[task], plan.start[task]


@inlined
def _draw(grid: Grid, trial: _Trial, random: RandomState) -> None:
    for cell in range(len(grid.capacity)):
        trial.slack[cell] = grid.capacity[cell]
    for task in range(len(grid.value)):
        mode = grid.first_mode[task] + below(random, grid.first_mode[task + 1] - grid.first_mode[task])
        trial.plan.mode[task] = OUT
        if grid.earliest[mode] <= grid.latest[mode]:
            start = grid.earliest[mode] + below(random, grid.latest[mode] - grid.earliest[mode] + 1)
            trial.plan.mode[task], trial.plan.start[task] = mode, start
            hold(grid, trial.slack, mode, start, 1)


@inlined
def _descend(grid: Grid, trial: _Trial, random: RandomState) -> None:
    """`tasks[:suspects]` may still overload something: a task that is clear stays clear as others leave."""
    plan, tasks = trial.plan, trial.tasks
    suspects = len(tasks)
    while suspects:
        worst, most, index = OUT, 0.0, 0
        while index < min(suspects, _SAMPLE):
            other = index + below(random, suspects - index)
            task = tasks[other]
            relief = _relief(grid, trial, task)
            if relief == 0:
                suspects -= 1
                tasks[other], tasks[suspects] = tasks[suspects], task
                continue
            tasks[other], tasks[index] = tasks[index], task
            index += 1
            if relief > most:
                worst, most = task, relief
        if worst != OUT:
            hold(grid, trial.slack, plan.mode[worst], plan.start[worst], -1)
            plan.mode[worst] = OUT


@inlined
def _relief(grid: Grid, trial: _Trial, task: int) -> float:
    """The overload that leaves with a task, for its value. A required task's counts for next to nothing."""
    mode, relief = trial.plan.mode[task], 0.0
    if mode != OUT:
        for use in range(grid.first_use[mode], grid.first_use[mode + 1]):
            low, high = cells_of(grid, use, trial.plan.start[task])
            for cell in range(low, high):
                relief += min(max(-trial.slack[cell], 0), grid.amount[use])
    return float(relief / (grid.value[task] + 1e-9) * (1e-30 if grid.required[task] else 1.0))


@inlined
def _ascend(grid: Grid, trial: _Trial, random: RandomState) -> None:
    """Set to 1 whatever fits, the tasks in the random order that the descent left them in."""
    plan = trial.plan
    for index in range(len(trial.tasks)):
        task = trial.tasks[index]
        modes = grid.first_mode[task + 1] - grid.first_mode[task]
        turn = below(random, modes)
        for step in range(modes):
            mode = grid.first_mode[task] + (turn + step) % modes
            if plan.mode[task] == OUT and grid.earliest[mode] <= grid.latest[mode]:
                middle = grid.earliest[mode] + below(random, grid.latest[mode] - grid.earliest[mode] + 1)
                start = first_fit(grid, trial.slack, mode, middle, grid.latest[mode])
                if start == NOWHERE:
                    start = first_fit(grid, trial.slack, mode, grid.earliest[mode], middle - 1)
                if start != NOWHERE:
                    plan.mode[task], plan.start[task] = mode, start
                    hold(grid, trial.slack, mode, start, 1)
