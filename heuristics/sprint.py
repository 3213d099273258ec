"""The overload search without cooling, for few tasks of one value.

It holds one task more than has ever fitted, and lets weights that rise fast do all the searching. There is no
cycle to wait for, so it ends the moment that it reaches its goal.
"""

from typing import NamedTuple

import numpy as np

from heuristics.overload_moves import Climate, empty_state, plan_of, push, sweep, sweep_work, value_of
from heuristics.randomness import new_dice
from heuristics.search import Crew, Stage
from heuristics.shapes import Shapes
from heuristics.zones import whole_zone
from instances.problem import Plan, Problem, mean_value, score


class Pace(NamedTuple):
    """A sprint's `Climate`, and its toll as a multiple of the prices."""

    temperature: float
    pressure: float
    growth: float
    decay: float
    toll: float


BRISK = Pace(0.003, 2.0, 1.6, 0.93, 0.8)
"""Tasks come in by themselves, so that an easy goal is reached in a few sweeps."""
DOGGED = Pace(0.002, 3.0, 3.0, 0.97, 2.0)
"""Tasks must be pushed in, but the search keeps to the cheapest, as a hard goal needs."""


class Sprint:
    """See `heuristics.search.Search`. It reports the plans that beat `record`, and ends at `goal`."""

    name = "overload search"
    most_workers = 1
    shortest_cycle = 0.0
    spent = False

    def __init__(
        self, problem: Problem, shapes: Shapes, pace: Pace, record: int, goal: float, rng: np.random.Generator
    ) -> None:
        self._problem, self._shapes, self._pace, self._goal = problem, shapes, pace, goal
        self._dice, self._whole = new_dice(rng), whole_zone(problem)
        self._state = empty_state(problem, shapes, pace.pressure)
        np.multiply(shapes.price, pace.toll, out=self._state.toll)
        self._record = record / mean_value(problem) + 0.5
        self._found: Plan | None = None

    def advance(self, stage: Stage, workers: int, crew: Crew) -> float:
        shapes, state, pace = self._shapes, self._state, self._pace
        each = sweep_work(shapes, self._whole)
        done, sweeps = 0, max(round(stage.work / each), 1)
        while done < sweeps and not self.spent:
            self._whole.halt[0] = False
            climate = Climate(pace.temperature, pace.pressure, pace.growth, pace.decay, self._record, True)
            done += sweep(shapes, state, self._whole, self._dice, climate, sweeps - done)
            if state.excess.max() <= 0 and (value := value_of(shapes, state)) > self._record:
                self._found, self._record = plan_of(shapes, state), value + 0.5
                self.spent = score(self._problem, self._found) >= self._goal
                if not self.spent:
                    push(shapes, state, self._dice)
        return done * each

    def plan(self, insist: bool) -> Plan | None:
        found, self._found = self._found, None
        return found
