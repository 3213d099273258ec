"""The overload search without cooling, for few tasks of one value.

It holds one task more than has ever fitted, and lets weights that rise fast do all the searching. There is no
cycle to wait for, so it ends the moment that it reaches its goal.
"""

from typing import NamedTuple

import numpy as np

from heuristics.runtime.jobs import JobRunner
from heuristics.runtime.randomness import new_random_state
from heuristics.search import Stage
from heuristics.throughput.overload.load_profiles import LoadProfiles
from heuristics.throughput.overload.moves import (
    SweepSettings,
    earned_by,
    empty_state,
    plan_of,
    push,
    sweep,
    sweep_work,
    value_of,
)
from heuristics.throughput.zones import whole_zone
from instances.arrays.grid import Grid, mean_value
from instances.arrays.problem import Plan


class SprintSettings(NamedTuple):
    """A sprint's `SweepSettings`, and its cost of use as a multiple of the prices."""

    temperature: float
    pressure: float
    growth: float
    decay: float
    use_cost: float


BRISK = SprintSettings(0.003, 2.0, 1.6, 0.93, 0.8)
"""Tasks come in by themselves, so that an easy goal is reached in a few sweeps."""
DOGGED = SprintSettings(0.002, 3.0, 3.0, 0.97, 2.0)
"""Tasks must be pushed in, but the search keeps to the cheapest, as a hard goal needs."""
_VARIETY = 0.5


def varied(pace: SprintSettings, rng: np.random.Generator) -> SprintSettings:
    """Settings near these. The hardest goals differ in which they yield to."""
    heat, growth, cost = rng.lognormal(0, _VARIETY, 3).tolist()
    return pace._replace(
        temperature=heat * pace.temperature, growth=growth * pace.growth, use_cost=cost * pace.use_cost
    )


class Sprint:
    """See `heuristics.search.Search`. It reports the plans that beat `record`, and ends at `goal`."""

    name = "overload search"
    most_workers = 1
    shortest_cycle = 0.0
    spent = False

    def __init__(
        self,
        grid: Grid,
        profiles: LoadProfiles,
        pace: SprintSettings,
        record: int,
        goal: float,
        rng: np.random.Generator,
    ) -> None:
        self._grid, self._profiles, self._pace, self._goal = grid, profiles, pace, goal
        self._random, self._whole = new_random_state(rng), whole_zone(grid)
        self._state = empty_state(grid, profiles, pace.pressure)
        np.multiply(profiles.price, pace.use_cost, out=self._state.use_cost)
        self._record = record / mean_value(grid) + 0.5
        self._found: Plan | None = None

    def advance(self, stage: Stage, workers: int, runner: JobRunner) -> float:
        profiles, state, pace = self._profiles, self._state, self._pace
        each = sweep_work(profiles, self._whole)
        done, sweeps = 0, max(round(stage.work / each), 1)
        while done < sweeps and not self.spent:
            self._whole.halt[0] = False
            settings = SweepSettings(
                pace.temperature, pace.pressure, pace.growth, pace.decay, self._record, True
            )
            done += sweep(profiles, state, self._whole, self._random, settings, sweeps - done)
            if state.excess.max() <= 0 and (value := value_of(profiles, state)) > self._record:
                self._found, self._record = plan_of(profiles, state), value + 0.5
                self.spent = earned_by(self._grid, self._found) >= self._goal
                if not self.spent:
                    push(profiles, state, self._random)
        return done * each

    def plan(self, insist: bool) -> Plan | None:
        found, self._found = self._found, None
        return found
