"""The local searches as a phase of a run: in what turns, in what cycles, and on how many cores."""

import math
from collections.abc import Callable, Iterator
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np

from cpmodel.bounds.prices import price_resources
from cpmodel.choosing import parts
from cpmodel.choosing.choice import AMPLE, FEW_TASKS, Strategy
from cpmodel.choosing.features import Features
from cpmodel.engine.run import Run
from cpmodel.engine.supervision import side_by_side
from cpmodel.strategy.contest import Contest, Maker
from heuristics.bounds.knapsacks import refute_makespans
from heuristics.bounds.paths import price_tasks
from heuristics.throughput.insertion import construct, mode_costs
from heuristics.lists.search import ListSearch
from heuristics.lists.shop_search import ShopSearch
from heuristics.throughput.overload.load_profiles import LoadProfiles, adds_exactly, build_profiles
from heuristics.throughput.overload.search import COLD, HELD, VALUED, WARM, OverloadSearch
from heuristics.throughput.overload.sprint import BRISK, DOGGED, Sprint, SprintSettings, varied
from heuristics.bounds.relaxation import Prices
from heuristics.bounds.rough_lp import rough_lp_prices
from heuristics.bounds.workload import balance
from heuristics.projects.search import ProjectSearch
from heuristics.throughput.recreate.search import RecreateSearch
from heuristics.runtime.jobs import ThreadRunner, in_turn
from heuristics.search import Search, Stage
from heuristics.sequences.plant import Plant, plant_of
from heuristics.sequences.recipes import recipes_for
from heuristics.sequences.search import SequenceSearch
from heuristics.tabu.search import TabuSearch
from instances.arrays.loads import is_valid
from instances.arrays.problem import (
    OUT,
    PROFIT,
    THROUGHPUT,
    Plan,
    Problem,
    empty_plan,
    gain_of,
    mean_value,
    score,
)
from instances.arrays.ragged import Floats

if TYPE_CHECKING:
    from cpmodel.sat.neighbourhood_search import NeighbourhoodSearch

STALLED = 3
"""Cycles in a row without a gain."""
_FIRST_CYCLE = 0.002
_FIRST_SPRINT = 0.006
_SHORTEST_SHARED_CYCLE = 0.003
"""In a shorter one, a second thread would mostly wait for the GIL."""
_GROWTH = 4
"""Of a cycle's length over the one before. Short cycles bring early schedules, a long one the best."""
_LONGEST_CYCLE = {True: 1e-4, False: 3e-4}
"""For each task squared: under throughput, and otherwise. Beyond that, several cycles do better than one."""
_STRUCTURED_CYCLE = 1.2e-3
_TRIAL_SHARE = 0.025
_HEAD_START = 0.05
"""The path bound aims at the best schedule."""
_KNAPSACK_SHARE, _PATH_SHARE = 0.1, 0.3
_AMBITION = 0.25
"""The share of the gap that a cycle sets out to close."""
_EARLY_CYCLES = 3
_MIXED_CYCLES = 12
"""After these, sprints get nearly all: they reach a hard goal several times as often."""
_ROUNDS_PER_CYCLE = 60
_SHORTEST_ROUND, _LONGEST_ROUND = 2e-4, 0.015
"""Python spends some 50 microseconds on a round, and waking a thread can take a millisecond."""
_LOOKS_PER_CYCLE = 10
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
_BY_COST: dict[parts.Part, Callable[[Problem, Floats, Plan | None, np.random.Generator], Search]] = {
    parts.LIST_SEARCH: ListSearch,
    parts.SHOP_SEARCH: ShopSearch,
    parts.TABU: TabuSearch,
    parts.PROJECTS: ProjectSearch,
}


class LocalSearch:
    """Builds a first schedule and a bound, and then improves the schedule for as long as it is asked to."""

    def __init__(self, run: Run, strategy: Strategy, needs: frozenset[str], features: Features) -> None:
        self._run, self.strategy, self.needs, self.features = run, strategy, needs, features
        self._schedules = True
        self.prices: Prices | None = None
        self._cost = run.problem.duration / max(len(run.problem.kind), 1)
        self._cycle = _FIRST_CYCLE
        self._cycles = 0
        self._alike = len(features.values) == 1
        self._is_exact = adds_exactly(run.problem)
        self._by_prices = parts.RECREATE in strategy or parts.OVERLOAD in strategy
        self.is_structured = any(part in strategy for part in parts.STRUCTURED)
        self._built: tuple[float, LoadProfiles] | None = None
        longest = _STRUCTURED_CYCLE if self.is_structured else _LONGEST_CYCLE[self._by_prices]
        self._longest = max(longest * features.tasks**2, _FIRST_CYCLE)

    @cached_property
    def neighbourhoods(self) -> "NeighbourhoodSearch":
        """CP-SAT, to take over where this search stalls."""
        from cpmodel.sat.neighbourhood_search import NeighbourhoodSearch

        return NeighbourhoodSearch(self._run, self.merits())

    @cached_property
    def _plant(self) -> Plant:
        return plant_of(self._run.problem, self._cost, self._run.home)

    @cached_property
    def _contest(self) -> Contest:
        p = self._run.problem
        makers: list[Maker] = [self._recreate] if self._by_prices else []
        makers += [partial(kind, p, self._cost) for part, kind in _BY_COST.items() if part in self.strategy]
        if parts.SEQUENCES in self.strategy:
            makers += [partial(SequenceSearch, p, self._plant, one) for one in recipes_for(p, self._plant)]
        return Contest(makers, takes_turns=len(p.value) <= FEW_TASKS)

    def merits(self) -> Floats:
        """By mode: what it is worth, less what it uses."""
        p = self._run.problem
        if p.objective == PROFIT:
            return gain_of(p, np.arange(len(p.task)), p.earliest).astype(np.float64)
        if p.objective != THROUGHPUT:
            return -self._cost
        return p.value[p.task] - mode_costs(p, None if self.prices is None else self.prices.cell)

    def begin_roughly(self, head_start: float) -> None:
        """The rough LP's bound, a schedule by its prices, and a search of `head_start`."""
        if self.features.fullness <= AMPLE:
            self._construct()
            if self._run.over:
                return
        prices = rough_lp_prices(self._run.problem)
        self._prove(prices.bound, "LP bound")
        self._use(prices, head_start)

    def begin(self, head_start: float = 0, schedules: bool = True) -> None:
        """The first schedule, the quick bounds, a schedule by their prices, and a search of `head_start`."""
        run, self._schedules = self._run, schedules
        if not self._by_prices and run.problem.required.all():
            workload = balance(run.problem)
            self._cost = workload.cost
            if parts.WORK_BOUND in self.strategy:
                self._prove(-workload.makespan, "work bound")
        if self.prices is None:
            self._construct()
        if run.over:
            return
        if parts.KNAPSACK_BOUND in self.strategy and "bound" in run.settings.switches:
            may_go_on = partial(self._may_go_on, run.clock + _KNAPSACK_SHARE * run.remaining)
            for least in refute_makespans(run.problem, self._cost, -run.bound, may_go_on):
                self._prove(-least, "knapsack bound")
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
            while not run.over and fruitless < patience and (left := min(until, run.limit) - run.clock) > 0:
                if not fill and left < self._cycle:
                    return
                self._hold_trial(left, workers, runner)
                searches = [self._new_search(run.new_rng(), self._cycles)]
                length = max(self._cycle, searches[0].shortest_cycle)
                if fill and min(length * _GROWTH**2, 2 * self._longest) > left:
                    length = left
                length = min(length, min(until, run.limit) - run.clock)
                cores = workers if length > _SHORTEST_SHARED_CYCLE else 1
                sharing = min(cores, searches[0].most_workers)
                searches += [
                    self._new_search(run.new_rng(), self._cycles + n) for n in range(1, cores // sharing)
                ]
                before = run.score
                self._anneal(searches, sharing, runner, length)
                fruitless = fruitless + 1 if run.score == before else 0
                self._cycle = min(length * _GROWTH, self._longest)
                self._cycles += 1

    @property
    def _prices_can_wait(self) -> bool:
        return self.is_structured and not self._by_prices and parts.LP_BOUND not in self.strategy

    def _price(self, workers: int) -> Prices | None:
        if parts.PRICE_BOUND not in self.strategy:
            return None
        with ThreadRunner(workers) as runner:
            exact = parts.LP_BOUND in self.strategy
            return price_resources(self._run, runner, workers, self._prove, exact, self.features.is_steady)

    def _may_go_on(self, until: float, work: float) -> bool:
        return self._run.spend(work) and self._run.clock < until

    def _hold_trial(self, left: float, workers: int, runner: ThreadRunner) -> None:
        """Once cycles are long enough to tell the searches apart, each gets one from the start."""
        run = self._run
        length = min(_TRIAL_SHARE * run.limit, self._longest)
        if parts.OVERLOAD in self.strategy or self._cycle * _GROWTH < length:
            return
        if left > 2 * length * len(self._contest.makers) / workers and self._contest.enter():
            searches = [make(run.home, run.new_rng()) for make in self._contest.makers]
            groups = [searches[first : first + workers] for first in range(0, len(searches), workers)]
            self._contest.decide([one for group in groups for one in self._anneal(group, 1, runner, length)])
            self._cycle = min(length * _GROWTH, self._longest)

    def _use(self, prices: Prices | None, seconds: float) -> None:
        run = self._run
        self.prices, self._built = prices, None
        if parts.CONSTRUCTION in self.strategy:
            self._construct()
        until = run.clock + seconds
        if seconds and not run.over and parts.SPRINTS in self.strategy:
            sprint = self._new_sprint(BRISK, run.new_rng())
            run.spend(sprint.advance(Stage(0.0, 1.0, min(_FIRST_SPRINT, seconds)), 1, in_turn))
            self._collect(sprint, insist=True)
        if not run.over:
            self.improve(until, run.settings.workers, fill=False)

    def _anneal(
        self, searches: list[Search], sharing: int, runner: ThreadRunner, length: float
    ) -> list[float]:
        """One cycle of each search, with `sharing` cores on each. Returns the score that each reached."""
        run, reached = self._run, dict.fromkeys(searches, -math.inf)
        began = run.clock
        work = min(max(length / _ROUNDS_PER_CYCLE, _SHORTEST_ROUND), _LONGEST_ROUND)

        def stages() -> Iterator[Stage]:
            while (progress := (run.clock - began) / max(length, 1e-9)) < 1 and not run.over:
                yield Stage(progress, work / length, work, run.settings.repeatable)

        def collect(search: Search, insist: bool) -> None:
            reached[search] = max(reached[search], self._collect(search, insist))

        def follow(group: list[Search]) -> None:
            looks = 1
            for stage in stages():
                run.spend(runner([partial(search.advance, stage, sharing, runner) for search in group]))
                insist = stage.progress * _LOOKS_PER_CYCLE > looks
                looks += insist
                for search in group:
                    collect(search, insist and length > 4 * _LONGEST_ROUND)
                if all(search.spent for search in group):
                    break
            for search in group:
                collect(search, insist=True)

        # In step, the searches report in a fixed order; apart, none waits for another.
        if run.settings.repeatable or len(searches) == 1:
            follow(searches)
        else:
            side_by_side(run, [partial(follow, [search]) for search in searches])
        return list(reached.values())

    def _new_search(self, rng: np.random.Generator, turn: int) -> Search:
        run, problem = self._run, self._run.problem
        few = len(problem.value) <= FEW_TASKS
        if parts.OVERLOAD not in self.strategy:
            # The best list holds on to its choice of modes, so where cycles are many, most start afresh.
            afresh = few and run.home is None and turn > _EARLY_CYCLES and turn % 3 and not self._by_prices
            return self._contest.maker(turn)(None if afresh else run.best or run.home, rng)
        assert self.prices is not None
        # Where cycles are many, some go to the cooling and to the search that are usually the weaker.
        if parts.SPRINTS in self.strategy and turn % (3 if turn < _MIXED_CYCLES else 9):
            return self._new_sprint(varied(DOGGED, rng), rng)
        if parts.RECREATE in self.strategy and turn % 7 == 6:
            return self._recreate(run.best or run.home, rng)
        if few:
            cooling, factor = COLD if turn % 2 else WARM if self._alike else VALUED, _TOLERANCE
        else:
            cooling, factor = (HELD, _HELD_TOLERANCE) if self._alike else (VALUED, _VALUED_TOLERANCE)
        best = run.score or 0
        aim = best + _AMBITION * (self.prices.bound - best) if self._alike else 0
        profiles = self._profiles(self.prices, self._tolerance(self.prices, factor))
        return OverloadSearch(problem, profiles, cooling, aim, rng)

    def _recreate(self, plan: Plan | None, rng: np.random.Generator) -> Search:
        assert self.prices is not None
        tolerance = self._tolerance(self.prices, _TOLERANCE)
        return RecreateSearch(self._run.problem, self.prices, tolerance, plan, self._run.home, rng)

    def _new_sprint(self, pace: SprintSettings, rng: np.random.Generator) -> Sprint:
        run, prices = self._run, self.prices
        assert prices is not None
        profiles = self._profiles(prices, self._tolerance(prices, _TOLERANCE))
        return Sprint(run.problem, profiles, pace, run.score or 0, run.bound, rng)

    def _profiles(self, prices: Prices, tolerance: float) -> LoadProfiles:
        """Profiles for this tolerance, or those built last if theirs is near it."""
        if self._built is None or not tolerance <= self._built[0] <= 1.25 * tolerance:
            self._built = tolerance, build_profiles(self._run.problem, prices, tolerance)
        return self._built[1]

    def _tolerance(self, prices: Prices, factor: float) -> float:
        run = self._run
        if run.best is None or run.score is None or not run.problem.value.any():
            return math.inf
        unit = mean_value(run.problem)
        gap = prices.bound - run.score
        usual = factor * gap / max(int((run.best.mode != OUT).sum()), 1)
        least, most = _TOLERANCE_RANGE
        # A column that loses more than the gap is in no better schedule.
        return min(max(usual, least * unit), most * unit, gap - run.step) + 1e-9 * unit

    def _prove(self, bound: float, source: str) -> None:
        if "bound" in self._run.settings.switches:
            self._run.prove(bound, source)

    def _construct(self) -> None:
        run, problem = self._run, self._run.problem
        if not self._schedules or run.over:
            return
        if parts.CONSTRUCTION not in self.strategy:
            search = self._new_search(run.new_rng(), 0)
            run.spend(search.advance(Stage(0.0, 0.0, 1e-9), 1, in_turn))
            self._collect(search, insist=True)
            return
        began, share = run.clock, _CONSTRUCTION_SHARE * run.remaining

        def may_go_on(modes: int) -> bool:
            if not run.spend(modes * min(problem.horizon, 1000) * _TRY_WORK) or run.clock - began >= share:
                return False
            return bool(
                run.clock - began < _LONGEST_FALLBACK
                or problem.required.any()
                or parts.OVERLOAD not in self.strategy
            )

        cost = mode_costs(problem, None if self.prices is None else self.prices.cell)
        run.offer(construct(problem, run.home or empty_plan(problem), cost, may_go_on), "construction")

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
