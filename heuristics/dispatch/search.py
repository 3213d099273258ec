"""Dispatch as a search: first over the rule's weights, and then over an offset for each order."""

import numpy as np

from heuristics.dispatch.dispatcher import Dispatcher
from heuristics.dispatch.pressure import pressure
from heuristics.dispatch.tuning import Recipe, Trial, Tuning
from heuristics.runtime.jobs import JobRunner, in_turn
from heuristics.search import Stage, between
from heuristics.timing.building import copy_of
from heuristics.timing.graph import STEP_WORK
from instances.arrays.problem import Plan, Problem
from instances.arrays.ragged import Floats

_RULE_SHARE, _DATED_RULE_SHARE = 0.6, 0.25
"""Of a cycle, for tuning the rule. Where each order's end has a price, the offsets gain more."""
_PRESSURE_SHARE = 0.75
"""Until then, all orders give way to the pressure on them. Afterwards a few move by chance."""
_FEW_ORDERS = 300
"""With more, chance in the whole schedule hides what one order's move or a slightly better rule would
gain."""
_PYTHON_WORK = 1e-4
_NUDGE = (1.6, 0.25)
"""In mean durations: how far a usual pressure moves an order, at first and at last."""
_FURTHEST = 50
"""In mean durations: the most that an order usually moves by chance."""


def is_dated(problem: Problem) -> bool:
    """Whether tasks' ends have prices of their own, or deadlines."""
    has_deadlines = (problem.last_end < problem.horizon).any()
    return bool(has_deadlines or problem.objective.terms() & {"late", "fee", "end", "most_late"})


class RuleSearch:
    """See `heuristics.search.Search`."""

    name = "dispatch"
    most_workers = 1
    shortest_cycle = 0.0
    spent = False

    def __init__(self, tuning: Tuning, rng: np.random.Generator, given: Plan | None = None) -> None:
        """The tasks of `given` stay where they are."""
        self._tuning, self._rng, self._graph = tuning, rng, copy_of(tuning.blank, rng)
        self._dispatchers = {
            ties: Dispatcher(tuning.problem, tuning.blank, stations, tuning.urgency, given)
            for ties, stations in tuning.stations.items()
        }
        self._offset = np.zeros_like(tuning.offset)
        self._best: tuple[Trial, Floats] | None = None
        """Of the trials with offsets."""
        self._has_few = len(self._offset) <= _FEW_ORDERS
        self._rule_share = _DATED_RULE_SHARE * self._has_few if is_dated(tuning.problem) else _RULE_SHARE
        self._reported: Trial | None = None

    def try_once(self) -> None:
        self.advance(Stage(0.0, 0.0, 1e-9), 1, in_turn)

    def advance(self, stage: Stage, workers: int, runner: JobRunner) -> float:
        tuning, state = self._tuning, self._graph.state
        work, steps = 0.0, int(state["steps"][0])
        while work + STEP_WORK * (int(state["steps"][0]) - steps) < stage.work:
            work += _PYTHON_WORK
            if tuning.has_openings_left or stage.progress < self._rule_share:
                self._fill(recipe := tuning.next_recipe(self._rng))
                tuning.consider(self._graph, recipe)
                continue
            self._offset = self._next_offset(stage.progress)
            self._fill(tuning.recipe)
            trial = tuning.consider(self._graph, None)
            if self._best is None or trial[:3] <= self._best[0][:3]:
                self._best = trial, self._offset
        return work + STEP_WORK * (int(state["steps"][0]) - steps)

    def plan(self, insist: bool) -> Plan | None:
        trial, plan = self._tuning.trial, self._tuning.plan
        if trial is self._reported or trial.missing or trial.faults or not (insist or self._reported is None):
            return None
        self._reported = trial
        return plan

    def _fill(self, recipe: Recipe) -> None:
        offset = self._offset[self._tuning.urgency.order]
        self._dispatchers[recipe.ties_lags].fill(self._graph, recipe.rule, offset, recipe.is_serial)

    def _next_offset(self, progress: float) -> Floats:
        """Each order gives way to the pressure on it.

        In the end, a few move by chance from the best offsets.
        """
        tuning, rng, count = self._tuning, self._rng, len(self._offset)
        if self._best is None:
            return self._offset
        if progress < _PRESSURE_SHARE or not self._has_few:
            nudge = between(_NUDGE, (progress - self._rule_share) / (1 - self._rule_share))
            step = nudge * pressure(self._graph, tuning.urgency) * rng.uniform(0, 2, count)
            tuning.offset = tuning.offset - step * tuning.urgency.length
            return tuning.offset
        offset, orders = self._best[1].copy(), rng.integers(count, size=1 + int(rng.exponential()))
        offset[orders] += tuning.urgency.length * _FURTHEST ** rng.random() * rng.normal(size=len(orders))
        return offset
