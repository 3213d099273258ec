"""The searches that pack tasks of value into capacities, guided by prices on those."""

import math

import numpy as np

from cpmodel.engine.run import Run
from cpmodel.strategy import parts
from cpmodel.strategy.features import Features
from cpmodel.strategy.parts import FEW_TASKS, Strategy
from heuristics.bounds.relaxation import Prices
from heuristics.search import Search
from heuristics.throughput.insertion import construct, mode_costs
from heuristics.throughput.overload.load_profiles import LoadProfiles, build_profiles
from heuristics.throughput.overload.search import COLD, HELD, VALUED, WARM, OverloadSearch
from heuristics.throughput.overload.sprint import DOGGED, Sprint, SprintSettings, varied
from heuristics.throughput.recreate.search import RecreateSearch
from instances.arrays.grid import mean_value
from instances.arrays.problem import OUT, Plan, empty_plan
from instances.arrays.ragged import Floats

_AMBITION = 0.25
"""The share of the gap that a cycle sets out to close."""
_MIXED_CYCLES = 12
"""After these, sprints get nearly all: they reach a hard goal several times as often."""
_TOLERANCE, _HELD_TOLERANCE, _VALUED_TOLERANCE = 4.0, 2.5, 0.6
"""A mode is worth trying if its reduced cost is within this many times the gap for each running task.
With many tasks the overload search does best on few modes, and most so where values differ."""
_TOLERANCE_RANGE = (0.02, 0.4)
"""In mean values."""
_CONSTRUCTION_SHARE = 0.4
_LONGEST_FALLBACK = 3.0
"""Seconds for a construction that the overload search will not build on."""
_TRY_WORK = 2e-9
"""Of trying one mode in one period."""


class PricedSearches:
    """All but the construction need `prices` to be set."""

    def __init__(self, run: Run, strategy: Strategy, features: Features) -> None:
        self._run, self._strategy, self._are_alike = run, strategy, len(features.values) == 1
        self._prices: Prices | None = None
        self._built: tuple[float, LoadProfiles] | None = None

    def use(self, prices: Prices | None) -> None:
        self._prices, self._built = prices, None

    def costs(self) -> Floats:
        """By mode: what it uses."""
        return mode_costs(self._run.grid, None if self._prices is None else self._prices.cell)

    def construct(self) -> None:
        run, problem = self._run, self._run.problem
        began, share = run.clock, _CONSTRUCTION_SHARE * run.remaining
        is_fallback = parts.OVERLOAD in self._strategy and not problem.required.any()
        longest = min(share, _LONGEST_FALLBACK) if is_fallback else share

        def may_go_on(modes: int) -> bool:
            return run.spend(modes * min(problem.horizon, 1000) * _TRY_WORK) and run.clock - began < longest

        plan = construct(run.grid, run.home or empty_plan(problem), self.costs(), may_go_on)
        run.offer(plan, "construction")

    def overload(self, rng: np.random.Generator, turn: int) -> Search:
        """Where cycles are many, some go to the cooling and to the search that are usually the weaker."""
        run, prices = self._run, self._prices
        assert prices is not None
        if parts.SPRINTS in self._strategy and turn % (3 if turn < _MIXED_CYCLES else 9):
            return self.sprint(varied(DOGGED, rng), rng)
        if parts.RECREATE in self._strategy and turn % 7 == 6:
            return self.recreate(run.best or run.home, rng)
        if run.problem.tasks <= FEW_TASKS:
            cooling, factor = COLD if turn % 2 else WARM if self._are_alike else VALUED, _TOLERANCE
        else:
            cooling, factor = (HELD, _HELD_TOLERANCE) if self._are_alike else (VALUED, _VALUED_TOLERANCE)
        best = run.score or 0
        aim = best + _AMBITION * (prices.bound - best) if self._are_alike else 0
        return OverloadSearch(run.grid, self._profiles(factor), cooling, aim, rng)

    def recreate(self, plan: Plan | None, rng: np.random.Generator) -> Search:
        assert self._prices is not None
        run = self._run
        return RecreateSearch(run.grid, self._prices, self._tolerance(_TOLERANCE), plan, run.home, rng)

    def sprint(self, pace: SprintSettings, rng: np.random.Generator) -> Search:
        run = self._run
        return Sprint(run.grid, self._profiles(_TOLERANCE), pace, run.score or 0, run.bound, rng)

    def _profiles(self, factor: float) -> LoadProfiles:
        """Those built last serve again if their tolerance is near."""
        assert self._prices is not None
        tolerance = self._tolerance(factor)
        if self._built is None or not tolerance <= self._built[0] <= 1.25 * tolerance:
            self._built = tolerance, build_profiles(self._run.grid, self._prices, tolerance)
        return self._built[1]

    def _tolerance(self, factor: float) -> float:
        run = self._run
        if self._prices is None or run.best is None or run.score is None or not run.grid.value.any():
            return math.inf
        unit, gap = mean_value(run.grid), self._prices.bound - run.score
        usual = factor * gap / max(int((run.best.mode != OUT).sum()), 1)
        least, most = _TOLERANCE_RANGE
        # A column that loses more than the gap is in no better schedule.
        return min(max(usual, least * unit), most * unit, gap - run.step) + 1e-9 * unit
