"""Fitting the rule of dispatch to an instance: some usual rules first, and then an evolution strategy.

One rule's result is largely chance. So the centre of the draws moves a step towards the best few of each
generation.
"""

import threading
from typing import NamedTuple

import numpy as np

from heuristics.dispatch.rules import EARLIEST_DUE_DATE, Rule, Urgency
from heuristics.dispatch.stations import stations_of
from heuristics.timing.graph import Graph
from heuristics.timing.plans import plan_in
from instances.arrays.problem import OUT, Plan, Problem
from instances.arrays.ragged import NEVER, Floats

OPENINGS = (
    (Rule(), False),
    (Rule(weight=0, own=3, waiting=3), False),
    (Rule(dated=0, left=0, size=1, waiting=3), False),
    (Rule(waiting=12, own=0), False),
    (Rule(weight=2, left=0, own=3, waiting=3), False),
    (EARLIEST_DUE_DATE, False),
    (Rule(weight=2, waiting=3, delay=100), False),
    (Rule(weight=2, own=0.5, size=0.5, waiting=1), True),
    (Rule(weight=2, left=0, own=0, size=1, waiting=1), True),
)
"""With whether each is serial."""
_STRIDES = np.array(
    Rule(weight=1.5, left=0.15, size=0.3, own=0.7, waiting=1, dated=0.05, look_ahead=0.1, delay=0.2)
)
"""How far a weight of 0 moves in a usual step."""
_GROWTH = np.array(
    Rule(weight=0.2, left=0.2, size=0.2, own=0.2, waiting=0.4, dated=0, look_ahead=0.3, delay=0.3)
)
"""Larger ones move by this share of their size besides."""
_SIGNED = np.isin(Rule._fields, ("left", "size", "own"))
_GENERATION, _PARENTS, _PACE = 8, 3, 0.7


class Trial(NamedTuple):
    """Lower is better."""

    missing: int
    """Required tasks that do not run."""
    faults: float
    loss: int
    ends: int


class Recipe(NamedTuple):
    rule: Rule
    is_serial: bool
    ties_lags: bool


class Tuning:
    """The best recipe and the best plan so far, which any number of searches share."""

    def __init__(self, problem: Problem, blank: Graph, work: Floats) -> None:
        self.problem, self.blank, self.urgency = problem, blank, Urgency(problem, work)
        ways = (True, False) if (problem.max_lag < NEVER).any() else (True,)
        self.stations = {ties: stations_of(problem, ties) for ties in ways}
        self._openings = [Recipe(*opening, ties) for opening in OPENINGS for ties in ways]
        self.recipe = self._openings[0]
        """The best opening, and later the centre of a generation."""
        self.trial = self._unaided = Trial(NEVER, 0, 0, 0)
        self.plan: Plan | None = None
        """It may break windows, lags and stocks."""
        self.offset: Floats = np.zeros(self.urgency.order.max(initial=0) + 1)
        """By order: where the pressure on it has moved it so far."""
        self._generation: list[tuple[Trial, Rule]] = []
        self._tried = 0
        self._lock = threading.Lock()

    @property
    def has_openings_left(self) -> bool:
        return self._tried < len(self._openings)

    def next_recipe(self, rng: np.random.Generator) -> Recipe:
        with self._lock:
            turn, self._tried = self._tried, self._tried + 1
            if turn < len(self._openings):
                return self._openings[turn]
            if turn == len(self._openings):
                self._generation = []
            elif len(self._generation) >= _GENERATION:
                parents = np.mean([rule for _, rule in sorted(self._generation)[:_PARENTS]], axis=0)
                drawn = np.mean([rule for _, rule in self._generation], axis=0)
                self.recipe = self.recipe._replace(
                    rule=_rule_of(self.recipe.rule + _PACE * (parents - drawn))
                )
                self._generation = []
            return self.recipe._replace(rule=_varied(self.recipe.rule, rng))

    def consider(self, graph: Graph, recipe: Recipe | None) -> Trial:
        """`recipe` is given if it filled the graph without offsets."""
        sums, nodes = graph.sums[0], graph.nodes
        missing = int(np.count_nonzero(nodes["mode"][self.problem.required] == OUT))
        faults = float(
            (nodes["overrun"] // (1 + nodes["blame"])).sum()
            + (sums["shortage"] * self.urgency.length if sums["shortages"] else 0)
        )
        faults += max(int(sums["strayed"]), 0) * self.urgency.length
        loss = int(sums["charge"] + sums["last_end"] + sums["most_late"])
        trial = Trial(missing, faults, loss, int(sums["ends"]))
        with self._lock:
            if recipe is not None:
                self._generation.append((trial, recipe.rule))
                if trial < self._unaided and recipe in self._openings:
                    self.recipe, self._unaided = recipe, trial
            if trial < self.trial:
                self.trial, self.plan = trial, plan_in(graph)
        return trial


def _varied(rule: Rule, rng: np.random.Generator) -> Rule:
    weights = np.array(rule)
    return _rule_of(weights + rng.normal(size=len(rule)) * (_STRIDES + _GROWTH * np.abs(weights)))


def _rule_of(weights: Floats) -> Rule:
    return Rule(*np.where(_SIGNED, weights, weights.clip(0)).tolist())
