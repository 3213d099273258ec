"""Tuning dispatch on the instance itself: first the rule's weights, and then an offset for each order."""

import threading
from typing import NamedTuple

import numpy as np

from heuristics.dispatch.dispatcher import Dispatcher
from heuristics.dispatch.pressure import pressure
from heuristics.dispatch.rules import EARLIEST_DUE_DATE, Rule, Urgency
from heuristics.dispatch.stations import stations_of
from heuristics.runtime.jobs import JobRunner, in_turn
from heuristics.search import Stage, between
from heuristics.timing.building import copy_of
from heuristics.timing.graph import STEP_WORK, Graph
from heuristics.timing.plans import plan_in
from instances.arrays.problem import OUT, Plan, Problem
from instances.arrays.ragged import NEVER, Floats

_OPENINGS = (
    Rule(),
    Rule(weight=7, waiting=60, delay=0, look_ahead=0.7),
    Rule(weight=0, waiting=1, look_ahead=0, delay=1),
    Rule(dated=0, left=0, size=1, waiting=3),
    Rule(weight=2, left=0, own=3, waiting=3),
    EARLIEST_DUE_DATE,
)
_STRIDES = Rule(weight=3, left=0.5, size=0.3, own=1, waiting=1, dated=0.2, look_ahead=0.1, delay=0.2)
"""How far a weight of 0 moves in a usual step. Larger ones move by a share of their size."""
_SIGNED = np.isin(Rule._fields, ("left", "size", "own"))
_PYTHON_WORK = 1e-4
_RULES, _PRESSURE, _CHANCE = range(3)
_LAST_PROGRESS, _PATIENCE = (0.3, 0.55, 1.0), 80
"""Each of the three phases ends there, or after so many trials in a row that gain nothing."""
_NUDGE = (0.7, 0.1)
"""In mean durations: how far a usual pressure moves an order, at first and at last."""


class Trial(NamedTuple):
    """Lower is better."""

    missing: int
    """Required tasks that do not run."""
    faults: float
    loss: int
    ends: int


class Recipe(NamedTuple):
    rule: Rule
    ties_lags: bool


class Tuning:
    """The best recipe so far, which any number of searches share."""

    def __init__(self, problem: Problem, blank: Graph, work: Floats) -> None:
        self.problem, self.blank, self.urgency = problem, blank, Urgency(problem, work)
        self.stations = {
            ties: stations_of(problem, ties) for ties in {True, bool((problem.max_lag >= NEVER).all())}
        }
        self.recipe = Recipe(Rule(), True)
        self.trial = self._unaided = Trial(NEVER, 0, 0, 0)
        self.plan: Plan | None = None
        """It may break windows, lags and stocks."""
        self.tried = 0
        self._lock = threading.Lock()

    def next_recipe(self, rng: np.random.Generator) -> Recipe:
        with self._lock:
            turn, recipe, self.tried = self.tried, self.recipe, self.tried + 1
        opening, loose = divmod(turn, len(self.stations))
        if opening < len(_OPENINGS):
            return recipe._replace(rule=_OPENINGS[opening], ties_lags=not loose)
        return recipe._replace(rule=_varied(recipe.rule, rng))

    def consider(self, graph: Graph, recipe: Recipe | None) -> Trial:
        """`recipe` is given if it filled the graph without offsets."""
        sums, nodes = graph.sums[0], graph.nodes
        missing = int(np.count_nonzero(nodes["mode"][self.problem.required] == OUT))
        faults = float(sums["overrun"] + (sums["shortage"] * self.urgency.length if sums["shortages"] else 0))
        trial = Trial(
            missing, faults, int(sums["charge"] + sums["last_end"] + sums["most_late"]), int(sums["ends"])
        )
        with self._lock:
            if recipe is not None and trial <= self._unaided:
                self.recipe, self._unaided = recipe, trial
            if trial < self.trial:
                self.trial, self.plan = trial, plan_in(graph)
        return trial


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
        self._offset = np.zeros(tuning.urgency.order.max(initial=0) + 1)
        self._phase, self._began, self._fruitless = _RULES, 0.0, 0
        self._best, self._best_offset = tuning.trial._replace(missing=NEVER), self._offset
        self._fresh, self._pressure = False, None
        self._reported: Trial | None = None

    def try_once(self) -> None:
        self.advance(Stage(0.0, 0.0, 1e-9), 1, in_turn)

    def advance(self, stage: Stage, workers: int, runner: JobRunner) -> float:
        tuning, graph, work = self._tuning, self._graph, 0.0
        while work < stage.work:
            if self._phase < _CHANCE and (
                stage.progress > _LAST_PROGRESS[self._phase] or self._fruitless > _PATIENCE
            ):
                self._phase, self._began, self._fruitless = self._phase + 1, stage.progress, 0
                self._fresh = True
            recipe = tuning.next_recipe(self._rng) if self._phase == _RULES else tuning.recipe
            before, offset = int(graph.state["steps"][0]), self._next_offset(stage.progress)
            self._dispatchers[recipe.ties_lags].fill(graph, recipe.rule, offset[tuning.urgency.order])
            trial = tuning.consider(graph, recipe if self._phase == _RULES else None)
            self._offset, self._fruitless = offset, 0 if trial[:3] < self._best[:3] else self._fruitless + 1
            if trial[:3] <= self._best[:3]:
                self._best, self._best_offset = trial, offset
                self._pressure = None
            work += _PYTHON_WORK + STEP_WORK * (int(graph.state["steps"][0]) - before)
        return work

    def _next_offset(self, progress: float) -> Floats:
        rng, urgency, count = self._rng, self._tuning.urgency, len(self._offset)
        if self._phase == _RULES or not self._graph.state["steps"][0]:
            return self._offset
        if self._fresh:
            self._fresh = False
            return self._best_offset
        if self._phase == _PRESSURE:
            nudge = between(_NUDGE, (progress - self._began) / (1 - self._began)) * urgency.length
            return self._offset - nudge * pressure(self._graph, urgency) * rng.uniform(0, 2, count)
        if self._pressure is None and self._offset is self._best_offset:
            start = np.bincount(urgency.order, self._graph.nodes["start"]) / np.bincount(urgency.order)
            self._pressure = pressure(self._graph, urgency), start.argsort().argsort() / count
        if self._pressure is not None and rng.random() < count / (count + 100):
            own, place = self._pressure
            is_open = place >= 0.8 * (progress - self._began) / (1 - self._began)
            return self._best_offset - 0.4 * urgency.length * own * is_open * rng.uniform(0, 2, count)
        offset, orders = self._best_offset.copy(), rng.integers(count, size=1 + int(rng.exponential()))
        offset[orders] += urgency.length * np.exp(rng.uniform(0, 4)) * rng.normal(size=len(orders))
        return offset

    def plan(self, insist: bool) -> Plan | None:
        trial, plan = self._tuning.trial, self._tuning.plan
        if trial is self._reported or trial.missing or trial.faults:
            return None
        self._reported = trial
        return plan


def _varied(rule: Rule, rng: np.random.Generator) -> Rule:
    weights, changes = np.array(rule), rng.random(len(rule)) < 0.3
    changes[rng.integers(len(rule))] = True
    weights += changes * rng.normal(0, rng.choice([0.3, 1]), len(rule)) * (0.5 * np.abs(weights) + _STRIDES)
    return Rule(*np.where(_SIGNED, weights, weights.clip(0)).tolist())
