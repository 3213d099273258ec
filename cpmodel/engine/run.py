"""One solve in progress: the best schedule, the best bound, the trace, the clock and the stop flag."""

import math
import threading
import time
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np

from cpmodel.engine.scores import best_possible, together, worst_possible
from cpmodel.engine.settings import Settings
from cpmodel.engine.tidying import tidied
from cpmodel.result import Progress, Status
from heuristics.warm_up import is_warm, warm_up
from instances.arrays.grid import Grid, grid_of
from instances.arrays.loads import is_valid
from instances.arrays.objective import Objective
from instances.arrays.plans import firm_moves, score
from instances.arrays.problem import OUT, Plan, Problem, empty_plan, is_complete, moved_tasks
from instances.arrays.ragged import Flags, Ints
from instances.arrays.tightening import is_hopeless, tighten

_RESTART_SHARE = 0.15
"""Of the gap. A restart gains a tighter model, and loses all that the solver has learnt."""
_CERTAIN, _PRICED, _CLAIMED = range(3)
"""What a bound rests on: the windows alone, our own evaluation of prices, or a solver's word."""


_CHILD_WORK = 1e-3

R = TypeVar("R", bound="Run")


class Held(NamedTuple):
    """The tasks of which a user's rules name whether they run, their modes too, or their times as well."""

    runs: Flags
    modes: Flags
    starts: Flags


class Kept(NamedTuple):
    """An earlier objective, and the score that no plan may fall below on it."""

    objective: Objective
    least: int


class Standing(NamedTuple):
    """A run at one moment."""

    best: Plan | None
    status: Status
    progress: Progress
    trace: tuple[Progress, ...]
    values: Ints | None


class Run:
    """Every phase of every method reports here, from any thread.

    Scores and bounds are whole, and better when higher: see `instances.arrays.plans.score`. The clock
    reads seconds, or under a work limit the work done, so that phases divide either in the same way.
    """

    def __init__(
        self,
        stated: Problem,
        settings: Settings,
        began: float,
        home: Plan | None = None,
        kept: tuple[Kept, ...] = (),
    ) -> None:
        self.stated = stated
        """The problem as the user stated it, for methods that must not be helped."""
        self.problem = problem = tighten(stated)
        self.settings = settings
        self.limit = settings.work_limit if settings.repeatable else settings.time_limit
        """The reading of the clock at which methods must end."""
        self.closing = 0.0
        """The seconds that tidying and checking a schedule are expected to take."""
        self.home = home
        """Where an earlier schedule had the tasks, if this is a replan."""
        self.is_given_a_start = home is not None
        """By that schedule or by a user's hint. Every solver then starts from the best plan."""
        self.earlier_modes: Ints | None = None
        """Those that an earlier schedule had the tasks in, also where they no longer fit."""
        self.kept = kept
        self.may_move_fewer = False
        """Whether the leeway of the firm tasks is not proved to be needed. Nothing is then optimal."""
        self.best: Plan | None = None
        self.score: int | None = None
        self.values: Ints | None = None
        """Of the variables that a user added, in `best`."""
        self.on_better: Callable[[Plan, str], object] = lambda *_: None
        self._worst, ceiling, self.step = self._scores()
        """All scores are multiples of the step."""
        self._bounds = [-math.inf if is_hopeless(problem) else ceiling] * 3
        """The best that rests on no more than each of the three grounds. Disproved grounds are cut off."""
        self.reach = max(ceiling, -self._worst)
        """No score is further from 0."""
        self.trace: list[Progress] = []
        self.model: dict[str, float] = {}
        self.used_sat = False
        self.is_refining = False
        """Whether a second objective is being sought, so that a plan of the same score may be better."""
        self.warnings: list[str] = []
        """For the caller's thread to issue."""
        self.stopped_by = ""
        """Why the run was stopped from outside its methods, if it was."""
        self.ended_by = ""
        self.news = threading.Event()
        """Set to wake whoever supervises the run, when it is proved or stopped, or its method has ended."""
        self._began, self._improved = began, 0.0
        self._paused_at: float | None = None
        self._parent: Run | None = None
        self._work = 0.0
        self._seeds = np.random.SeedSequence(settings.seed)
        self._watchers: list[Callable[[], None]] = []
        self._lock = threading.RLock()
        self._closed = False
        if self.infeasible:
            self._record("windows")
        else:
            self._begin()

    @cached_property
    def grid(self) -> Grid:
        """The problem period by period, for the parts that need that."""
        return grid_of(self.problem)

    @property
    def seconds(self) -> float:
        with self._lock:
            return (self._paused_at or time.perf_counter()) - self._began

    @property
    def clock(self) -> float:
        return self._work if self.settings.repeatable else self.seconds

    @property
    def remaining(self) -> float:
        return max(self.limit - self.clock, 0)

    @property
    def infeasible(self) -> bool:
        return self._bounds[-1] == -math.inf

    @property
    def bound(self) -> int:
        """No schedule scores more."""
        return int(max(self._bounds[-1], self._worst))

    @property
    def proved(self) -> bool:
        return self._bounds[-1] in (self.score, -math.inf)

    @property
    def trusts_solver(self) -> bool:
        return len(self._bounds) > _CLAIMED

    @property
    def rests_on_solver(self) -> bool:
        """Whether the run is proved on a solver's word alone."""
        with self._lock:
            return self.proved and self.trusts_solver and self._bounds[_CLAIMED] < self._bounds[_PRICED]

    @property
    def over(self) -> bool:
        """Whether methods must end now."""
        return bool(self.reason_to_stop())

    def reason_to_stop(self) -> str:
        """Which stopping rule holds, if any."""
        if self.proved:
            return "proof"
        if self.stopped_by:
            return self.stopped_by
        if self.clock >= self.limit:
            return "work limit" if self.settings.repeatable else "time limit"
        if self.seconds >= self.settings.time_limit:
            return "time limit"
        if self.score is None:
            return ""
        if self.settings.gap and (self.progress("").gap or 0) <= self.settings.gap:
            return "gap"
        return "patience" if self.seconds - self._improved >= self.settings.patience else ""

    def shown(self, score: int) -> int | float:
        """A score in the user's units."""
        return self.problem.objective.shown(score)

    @property
    def held(self) -> Held:
        return Held(*np.zeros((3, self.problem.tasks), np.bool_))

    def knows(self, plan: Plan) -> bool:
        """Whether offering the plan takes no solver."""
        return True

    @contextmanager
    def child(
        self,
        make: Callable[[Settings, float], R],
        effort: float,
        changes: Mapping[str, Any],
        lasting: bool = False,
    ) -> Iterator[R]:
        """A run inside this one that knows none of its bounds. It ends with it, unless it is `lasting`."""
        limit: Any = {"work_limit" if self.settings.repeatable else "time_limit": max(effort, 0)}
        child = make(replace(self.settings, **changes, **limit), time.perf_counter())
        with self._lock:
            child._seeds, child._parent = self._seeds.spawn(1)[0], self
        lasting = lasting or self.over or self.settings.repeatable

        def follow() -> None:
            if self.stopped_by or self.seconds >= self.settings.time_limit or (self.over and not lasting):
                child.stop("parent")
            child.call_watchers()

        with self.watching(follow):
            yield child
        self.used_sat |= child.used_sat
        self.spend(child._work + _CHILD_WORK)

    def restate(self, stated: Problem) -> None:
        """Once the leeway of the firm tasks is known, and before any search of this run has begun."""
        self.stated, self.problem = stated, tighten(stated)
        self.prove(best_possible(self.problem), "windows")

    def has_overtaken(self, score: int | None) -> bool:
        """Whether the best schedule is so much better that a solver working from `score` should restart."""
        if self.score is None or score is None:
            return self.score is not None
        return self.score - score > _RESTART_SHARE * (self.bound - score)

    def stop(self, reason: str) -> None:
        """End the run early."""
        self.stopped_by = self.stopped_by or reason
        self.news.set()

    def spend(self, work: float) -> bool:
        """Count some work as done. Returns whether the run goes on."""
        self._work += work
        return not self.over

    @contextmanager
    def loading(self) -> Iterator[None]:
        """Stop the clock. Nothing else of the run may work meanwhile."""
        self._paused_at = paused_at = time.perf_counter()
        try:
            yield
        finally:
            with self._lock:
                self._began += time.perf_counter() - paused_at
                self._paused_at = None

    def load_kernels(self, groups: Collection[str]) -> None:
        """With the clock stopped, and those of the runs that this one is inside."""
        if is_warm(groups):
            return
        with self.loading():
            if self._parent is None:
                warm_up(groups, lambda: bool(self.stopped_by))
            else:
                self._parent.load_kernels(groups)

    def new_rng(self) -> np.random.Generator:
        """A stream of random numbers that no other part of this run has."""
        with self._lock:
            return np.random.default_rng(self._seeds.spawn(1)[0])

    def offer(self, plan: Plan, source: str, on_tie: bool = False) -> bool:
        """Keep a valid plan if it has every required task and beats the best. Returns whether it did."""
        if kept := self._keep(plan, score(self.problem, plan), source, on_tie):
            self.on_better(plan, source)
        return kept

    def offer_tidied(self, plan: Plan, source: str) -> None:
        """Tasks that are at home stay there, and so do those whose times a rule names."""
        p, stays = self.problem, self.held.starts
        if self.home is not None:
            stays = stays | (~moved_tasks(plan, self.home) & (self.home.mode != OUT))
        if self.kept:
            p = p._replace(objective=together([(p.objective, 1), *((each, 1) for each, _ in self.kept)]))
        self.offer(tidied(p, lambda: self.grid, plan, stays), source, on_tie=True)

    def _keeps_earlier(self, plan: Plan) -> bool:
        return all(score(self.problem._replace(objective=each), plan) >= least for each, least in self.kept)

    def _keep(self, plan: Plan, found: int, source: str, on_tie: bool) -> bool:
        with self._lock:
            if self._closed or (self.score is not None and found + on_tie <= self.score):
                return False
            if (
                not is_complete(self.problem, plan)
                or firm_moves(self.problem, plan)
                or not self._keeps_earlier(plan)
            ):
                return False
            while found > self._bounds[-1] and len(self._bounds) > _PRICED:
                self._disprove(len(self._bounds) - 1, found)
            self.best = plan
            if found != self.score:
                self.score, self._improved = found, self.seconds
                self._record(source)
            return True

    def prove(self, bound: float, source: str) -> None:
        """Take note that no schedule scores above `bound`. Below all scores, there is no schedule."""
        self._tighten(_PRICED, bound, source)

    def claim(self, bound: float, source: str) -> None:
        """The same on a solver's word, which holds until a schedule disproves it."""
        self._tighten(_CLAIMED, bound, source)

    def distrust(self, reason: str, ground: int = _CLAIMED) -> None:
        """Withdraw every bound that the solver gave, and take no more from it."""
        with self._lock:
            if self._closed or len(self._bounds) <= ground:
                return
            del self._bounds[ground:]
            self.warnings.append(f"{reason}. Its bounds are discarded, and the local search takes over")
            safe = self.shown(self.bound)
            looser = max if self.shown(self.bound - 1) < safe else min
            self.trace[:] = [
                replace(point, bound=safe if point.bound is None else looser(point.bound, safe))
                for point in self.trace
            ]
            self._record("bound withdrawn")

    def progress(self, source: str) -> Progress:
        """The state of the run now, in the user's units."""
        objective = None if self.score is None else self.shown(self.score)
        bound = None if self.infeasible else self.shown(self.bound)
        return Progress(round(self.seconds, 4), objective, bound, source)

    def standing_score(self) -> tuple[Plan | None, int | None]:
        """The best plan and its score, read in one step."""
        with self._lock:
            return self.best, self.score

    def standing(self) -> Standing:
        """All that a result tells, read in one step."""
        with self._lock:
            without: Status = "infeasible" if self.infeasible else "unknown"
            is_optimal = self.proved and not self.may_move_fewer
            status: Status = without if self.best is None else "optimal" if is_optimal else "feasible"
            return Standing(self.best, status, self.progress(""), tuple(self.trace), self.values)

    @contextmanager
    def watching(self, watcher: Callable[[], None]) -> Iterator[None]:
        """Have the supervisor call this often, so that it can stop a solver that cannot look for itself."""
        with self._lock:
            self._watchers.append(watcher)
        try:
            yield
        finally:
            with self._lock:
                self._watchers.remove(watcher)

    def call_watchers(self) -> None:
        with self._lock:
            watchers = list(self._watchers)
        for watcher in watchers:
            watcher()

    def close(self) -> None:
        """Tidy the best plan, and ignore whatever a solver that is slow to stop reports from now on."""
        with self._lock:
            if self.best is not None:
                self.offer_tidied(self.best, "tidying")
            reason = self.reason_to_stop()
            self.ended_by = (
                reason if reason in ("proof", "interrupt") else self.ended_by or reason or "solver"
            )
            self.stop(self.ended_by)
            self._closed = True

    def _scores(self) -> tuple[int, int, int]:
        """The least, the most, and the step between them."""
        objective = self.problem.objective
        return worst_possible(objective), best_possible(self.problem), objective.step()

    def _begin(self) -> None:
        plan = self.home or empty_plan(self.problem)
        if not self.problem.is_made.any() or is_valid(self.problem, plan):  # Deliveries alone can overflow.
            self.offer(plan, "earlier schedule" if self.home else "empty schedule")

    def _tighten(self, ground: int, bound: float, source: str) -> None:
        with self._lock:
            if self._closed or len(self._bounds) <= ground or not bound < self._bounds[ground]:
                return
            if self.score is not None and bound < self.score:
                self._disprove(ground, self.score)
                return
            bound = -math.inf if bound < self._worst else math.floor(bound) // self.step * self.step
            is_news = bound < self._bounds[-1]
            self._bounds[ground:] = [min(other, bound) for other in self._bounds[ground:]]
            if is_news:
                self._record(source)

    def _disprove(self, ground: int, score: int) -> None:
        who = "the solver" if ground == _CLAIMED else "the pricing"
        self.distrust(f"{who} ruled out a schedule of {self.shown(score)}, which exists", ground)

    def _record(self, source: str) -> None:
        self.trace.append(self.progress(source))
        if self.proved:
            self.news.set()
