"""A first schedule and the bounds; then which search runs, in what cycles, and on how many cores."""

import math
import threading
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np

from cpmodel.bounds.prices import price_resources
from cpmodel.engine.run import Run
from cpmodel.engine.scores import best_possible
from cpmodel.strategy import parts
from cpmodel.strategy.features import Features
from cpmodel.strategy.parts import FEW_TASKS, Strategy
from cpmodel.strategy.searching.contest import Contest, Maker
from cpmodel.strategy.searching.cycles import run_cycle
from cpmodel.strategy.searching.priced import PricedSearches
from heuristics.bounds.knapsacks import refute_makespans
from heuristics.bounds.paths import price_tasks
from heuristics.bounds.relaxation import Prices
from heuristics.bounds.rough_lp import rough_lp_prices
from heuristics.bounds.workload import balance, mode_costs
from heuristics.dispatch.search import is_dated
from heuristics.machines.plant import Plant, plant_of
from heuristics.machines.recipes import recipes_for
from heuristics.machines.search import MachineSearch
from heuristics.projects.search import ProjectSearch
from heuristics.runtime.jobs import ThreadRunner, in_turn
from heuristics.search import Search, Stage
from heuristics.sequences.general import GeneralSearch
from heuristics.sequences.search import workers_for
from heuristics.tabu.search import TabuSearch
from heuristics.throughput.overload.load_profiles import adds_exactly
from heuristics.throughput.overload.sprint import BRISK
from instances.arrays.loads import is_valid
from instances.arrays.plans import gain_of, score
from instances.arrays.problem import Plan
from instances.arrays.ragged import Floats

if TYPE_CHECKING:
    from cpmodel.sat.neighbourhood_search import NeighbourhoodSearch

STALLED = 3
"""Cycles in a row without a gain."""

_AMPLE = 1.1
"""Up to this fullness, every task often fits at the first try, which needs no bound to be optimal."""
_FIRST_CYCLE = 0.002
_FIRST_SPRINT = 0.006
_SHORTEST_SHARED_CYCLE = 0.003
"""In a shorter one, a second thread would mostly wait for the GIL."""
_GROWTH = 4
"""Of a cycle's length over the one before. Short cycles bring early schedules, a long one the best."""
_LONGEST_CYCLE, _LONGEST_STRUCTURED_CYCLE = 1e-4, 1.2e-3
"""For each task squared. Beyond that, several cycles do better than one."""
_EARLY_CYCLES = 3
_TRIAL_SHARE = 0.025
_TUNING_SHARE, _LATENESS_TUNING_SHARE, _TUNING_PER_TASK = 0.1, 0.6, 6e-4
"""The most of the time, and of seconds, for tuning dispatch. It gains most where each order's end has a
price."""
_HEAD_START = 0.05
"""The path bound aims at the best schedule."""
_KNAPSACK_SHARE, _PATH_SHARE = 0.1, 0.3


class LocalSearch:
    """Builds a first schedule and a bound, and then improves the schedule for as long as it is asked to."""

    def __init__(self, run: Run, strategy: Strategy, features: Features) -> None:
        self._run, self.strategy, self.features = run, strategy, features
        self._schedules = True
        self.prices: Prices | None = None
        self._cost = run.problem.duration / max(len(run.problem.kind), 1)
        """By mode: what it takes of scarce resources."""
        self._cycle, self._cycles = _FIRST_CYCLE, 0
        self._priced = PricedSearches(run, strategy, features) if parts.CONSTRUCTION in strategy else None
        self._untuned = threading.Semaphore(parts.DISPATCH in strategy)
        self._dispatch_time = 0.0
        """Of one dispatch, which cannot be stopped."""
        self.anneals_long = any(part in strategy for part in (*parts.STRUCTURED, parts.GENERAL))
        """Whether its search gains most from one long turn."""
        is_structured = any(part in strategy for part in parts.STRUCTURED)
        longest = _LONGEST_STRUCTURED_CYCLE if is_structured else _LONGEST_CYCLE
        self._longest = max(longest * features.tasks**2, _FIRST_CYCLE)

    @cached_property
    def neighbourhoods(self) -> "NeighbourhoodSearch":
        """CP-SAT, to take over where this search stalls."""
        from cpmodel.sat.neighbourhood_search import NeighbourhoodSearch

        return NeighbourhoodSearch(self._run, self.merits())

    @cached_property
    def general(self) -> GeneralSearch:
        return GeneralSearch(self._run.problem, self._cost, self._run.home)

    @property
    def shares_schedule(self) -> bool:
        """Whether the plan is so large that all cores gain most by annealing it together."""
        return parts.GENERAL in self.strategy and workers_for(self._run.problem) > 1

    @property
    def has_slow_bounds(self) -> bool:
        """Whether `bound_further` has work left."""
        has_prices = parts.PRICE_BOUND in self.strategy and self._prices_can_wait and self.prices is None
        return has_prices or parts.PATH_BOUND in self.strategy

    def merits(self) -> Floats:
        """By mode: what it is worth, less what it uses."""
        p = self._run.problem
        if self._priced is not None:
            return p.objective.earned[p.task] - self._priced.costs()
        if p.objective.earned.any():
            return gain_of(p, np.arange(len(p.task)), p.earliest).astype(np.float64)
        return -self._cost

    def begin_roughly(self, head_start: float) -> None:
        """The rough LP's bound, a schedule by its prices, and a search of `head_start`."""
        run = self._run
        if self.features.fullness <= _AMPLE:
            self._construct()
            if run.over:
                return
        prices = rough_lp_prices(run.problem, run.grid)
        self._prove(prices.bound, "LP bound")
        self._use(prices, head_start)

    def begin(self, head_start: float = 0, schedules: bool = True) -> None:
        """The first schedule, the quick bounds, a schedule by their prices, and a search of `head_start`."""
        run, self._schedules = self._run, schedules
        if self._priced is None and run.problem.required.all() and not run.over:
            if parts.WORK_BOUND in self.strategy:
                self._cost, least, _ = balance(run.problem)
                self._prove_last_end(least, "work bound")
            else:
                self._cost = mode_costs(run.problem)
        if self.prices is None:
            self._construct()
        if run.over:
            return
        if parts.KNAPSACK_BOUND in self.strategy and "bound" in run.settings.switches:
            may_go_on = partial(self._may_go_on, run.clock + _KNAPSACK_SHARE * run.remaining)
            known = run.problem.objective.last_end_within(run.bound)
            for least in refute_makespans(run.problem, self._cost, known, may_go_on):
                self._prove_last_end(least, "knapsack bound")
        self._use(None if self._prices_can_wait else self._price(run.settings.workers), head_start)

    def bound_further(self, until: float, workers: int) -> None:
        """The bounds that take a while, and that no search waits for."""
        run = self._run
        if "bound" not in run.settings.switches:
            return
        if parts.PATH_BOUND in self.strategy and not run.over and run.score is not None:
            may_go_on = partial(self._may_go_on, until)
            for bound in price_tasks(run.problem, self._plant, lambda: run.score or 0, may_go_on):
                self._prove(bound, "path bound")
        if self._prices_can_wait and self.prices is None and not run.over and run.clock < until:
            self.prices = self._price(workers)

    def begin_and_bound(self, schedules: bool = True) -> None:
        """One after the other."""
        run = self._run
        self.begin(_HEAD_START * (parts.PATH_BOUND in self.strategy and schedules), schedules)
        self.bound_further(run.clock + _PATH_SHARE * run.remaining, run.settings.workers)

    def improve(self, until: float, workers: int, fill: bool = True, patience: float = math.inf) -> None:
        """Run ever longer cycles until the clock reads `until`, or `patience` in a row have gained nothing.

        Without `fill`, do not cut one short.
        """
        run, fruitless = self._run, 0
        with ThreadRunner(workers) as runner:
            if fill:
                self.tune(until, workers)
            while not run.over and fruitless < patience and (left := min(until, run.limit) - run.clock) > 0:
                if not fill and left < self._cycle:
                    return
                self._hold_trial(left, workers, runner)
                searches = [self._new_search(run.new_rng(), self._cycles)]
                length = max(self._cycle, searches[0].shortest_cycle)
                lead = _GROWTH if run.best is None else _GROWTH**2  # A first schedule comes as a cycle ends.
                if fill and min(length * lead, 2 * self._longest) > left:
                    length = left
                length = min(length, min(until, run.limit) - run.clock)
                cores = workers if length > _SHORTEST_SHARED_CYCLE else 1
                sharing = min(cores, searches[0].most_workers)
                searches += [
                    self._new_search(run.new_rng(), self._cycles + n) for n in range(1, cores // sharing)
                ]
                before = run.score
                run_cycle(run, searches, sharing, runner, length, self._collect)
                fruitless = fruitless + 1 if run.score == before else 0
                self._cycle = min(length * _GROWTH, self._longest)
                self._cycles += 1

    def tune(self, until: float, workers: int) -> None:
        """Fit the rule of dispatch to the instance, once.

        A replan starts from its earlier schedule instead.
        """
        run = self._run
        if run.home is None and not run.over and self._untuned.acquire(blocking=False):
            share = _LATENESS_TUNING_SHARE if is_dated(run.problem) else _TUNING_SHARE
            length = min(share * run.remaining, _TUNING_PER_TASK * run.problem.tasks, until - run.clock)
            if length < 2 * self._dispatch_time:
                return
            searches = [self.general.dispatching(run.new_rng()) for _ in range(workers)]
            with ThreadRunner(workers) as runner:
                run_cycle(run, searches, 1, runner, length, self._collect)

    @cached_property
    def _plant(self) -> Plant:
        return plant_of(self._run.problem, self._cost, self._run.home)

    @cached_property
    def _contest(self) -> Contest:
        p, strategy = self._run.problem, self.strategy
        makers: list[Maker] = [self._priced.recreate] if self._priced else []
        if parts.GENERAL in strategy:
            makers += [partial(self.general.annealing, style=style) for style in self.general.styles]
        if parts.TABU in strategy:
            makers.append(partial(TabuSearch, p, self._cost))
        if parts.PROJECTS in strategy:
            makers.append(partial(ProjectSearch, p, self._cost))
        if parts.MACHINES in strategy:
            makers += [partial(MachineSearch, p, self._plant, one) for one in recipes_for(p, self._plant)]
        return Contest(makers, takes_turns=p.tasks <= FEW_TASKS or self._longest < self._run.limit / 3)

    @cached_property
    def _is_exact(self) -> bool:
        """Whether plans need no second look. The overload search adds in floats, and ties are intricate."""
        if parts.OVERLOAD in self.strategy:
            return adds_exactly(self._run.grid)
        return not self._run.problem.has_ties

    @property
    def _prices_can_wait(self) -> bool:
        return self._priced is None and parts.LP_BOUND not in self.strategy

    def _price(self, workers: int) -> Prices | None:
        if parts.PRICE_BOUND not in self.strategy:
            return None
        run, exact = self._run, parts.LP_BOUND in self.strategy
        with ThreadRunner(workers) as runner:
            return price_resources(
                run, run.grid, runner, workers, self._prove, exact, self.features.is_steady
            )

    def _may_go_on(self, until: float, work: float) -> bool:
        return self._run.spend(work) and self._run.clock < until

    def _hold_trial(self, left: float, workers: int, runner: ThreadRunner) -> None:
        """Once cycles are long enough to tell the searches apart, each gets one from the start."""
        run = self._run
        length = min(_TRIAL_SHARE * run.limit, self._longest)
        if parts.OVERLOAD in self.strategy or self._cycle * _GROWTH < length:
            return
        if left > 2 * length * len(self._contest.makers) / workers and self._contest.enter():
            start = run.best if self.features.minds_moves else run.home
            searches, scores = [make(start, run.new_rng()) for make in self._contest.makers], []
            for first in range(0, len(searches), workers):
                scores += run_cycle(run, searches[first : first + workers], 1, runner, length, self._collect)
            self._contest.decide(scores)
            self._cycle = min(length * _GROWTH, self._longest)

    def _use(self, prices: Prices | None, seconds: float) -> None:
        run, self.prices = self._run, prices
        if self._priced is not None:
            self._priced.use(prices)
            self._construct()
        until = run.clock + seconds
        if seconds and not run.over and self._priced is not None and parts.SPRINTS in self.strategy:
            self._run_once(
                self._priced.sprint(BRISK, run.new_rng()), Stage(0.0, 1.0, min(_FIRST_SPRINT, seconds))
            )
        if seconds and not run.over:
            self.improve(until, run.settings.workers, fill=False)

    def _new_search(self, rng: np.random.Generator, turn: int) -> Search:
        run = self._run
        if self._priced is not None and parts.OVERLOAD in self.strategy:
            return self._priced.overload(rng, turn)
        # The best plan holds on to its choice of modes, so where cycles are many, most start afresh.
        has_many = run.problem.tasks <= FEW_TASKS and run.home is None and self._priced is None
        afresh = has_many and turn > _EARLY_CYCLES and turn % 3
        return self._contest.maker(turn)(None if afresh else self._start(rng), rng)

    def _start(self, rng: np.random.Generator) -> Plan | None:
        """Where a special search has no valid plan to go on from, a dispatch that breaks a window will do."""
        run = self._run
        if run.best is None and run.home is None and parts.DISPATCH in self.strategy:
            return self.general.nearest_plan(rng)
        return run.best or run.home

    def _prove(self, bound: float, source: str) -> None:
        if "bound" in self._run.settings.switches:
            self._run.prove(bound, source)

    def _prove_last_end(self, least: int, source: str) -> None:
        p = self._run.problem
        self._prove(-math.inf if least > p.last_end.max() else best_possible(p, least), source)

    def _construct(self) -> None:
        run = self._run
        if not self._schedules or run.over:
            return
        if self._priced is not None:
            self._priced.construct()
        elif parts.DISPATCH in self.strategy:
            search, began = self.general.dispatching(run.new_rng()), run.clock
            self._run_once(search, Stage(0.0, 0.0, 1e-9))
            self._dispatch_time = run.clock - began
        else:
            self._run_once(self._new_search(run.new_rng(), 0), Stage(0.0, 0.0, 1e-9))

    def _run_once(self, search: Search, stage: Stage) -> None:
        self._run.spend(search.advance(stage, 1, in_turn))
        self._collect(search, insist=True)

    def _collect(self, search: Search, insist: bool) -> float:
        """Returns the score of its plan."""
        p, plan = self._run.problem, search.plan(insist)
        if plan is None or not (self._is_exact or is_valid(p, plan)):
            return -math.inf
        self._run.offer(plan, search.name)
        return score(p, plan)


def search_locally(run: Run, local: LocalSearch) -> None:
    """All the time that is left, on every core."""
    local.begin_and_bound()
    local.improve(run.limit, run.settings.workers)
