"""One solve in progress: the best schedule, the best bound, the trace, the clock and the stop flag."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from cpmodel.result import Progress, Status, relative_gap
from cpmodel.settings import Settings
from instances.encoding import objective_of
from instances.errors import SolverError
from instances.problem import MAKESPAN, THROUGHPUT, Plan, Problem, empty_plan, is_complete, score
from instances.tightening import can_run, is_hopeless, tighten

_RESTART_SHARE = 0.15
"""Of the gap. A restart gains a tighter model, and loses all that the solver has learnt."""


class Standing(NamedTuple):
    """A run at one moment."""

    best: Plan | None
    status: Status
    progress: Progress
    trace: tuple[Progress, ...]


class Run:
    """Every phase of every method reports here, from any thread.

    Scores and bounds are as in `instances.problem.score`: whole, and better when higher. The clock reads
    seconds, or under a work limit the work done, so that phases divide either in the same way.
    """

    def __init__(self, stated: Problem, settings: Settings, began: float, home: Plan | None = None) -> None:
        self.stated = stated
        """The problem as the user stated it, for methods that must not be helped."""
        self.problem = problem = tighten(stated)
        self.settings = settings
        self.limit = settings.work_limit if settings.repeatable else settings.time_limit
        """The reading of the clock at which methods must end."""
        self.home = home
        """Where an earlier schedule had the tasks, if this is a replan."""
        self.best: Plan | None = None
        self.score: int | None = None
        self.infeasible = is_hopeless(problem)
        self.bound = int(problem.value[can_run(problem)].sum()) if problem.objective == THROUGHPUT else 0
        self.step = 1 if problem.objective == MAKESPAN else max(int(np.gcd.reduce(problem.value)), 1)
        """All scores are multiples of this."""
        self.trace: list[Progress] = []
        self.model: dict[str, float] = {}
        self.stopped_by = ""
        """Why the run was stopped from outside its methods, if it was."""
        self.ended_by = ""
        self.news = threading.Event()
        """Set to wake whoever supervises the run, when it is proved or stopped, or its method has ended."""
        self._began = self._improved = began
        self._work = 0.0
        delay_cost = {THROUGHPUT: 0, MAKESPAN: 1}.get(problem.objective, int(problem.value.sum()))
        self._worst = -delay_cost * problem.horizon
        self._seeds = np.random.SeedSequence(settings.seed)
        self._watchers: list[Callable[[], None]] = []
        self._lock = threading.RLock()
        self._closed = False
        if self.infeasible:
            self._record("windows")
        else:
            self.offer(home or empty_plan(problem), "empty schedule" if home is None else "earlier schedule")

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._began

    @property
    def clock(self) -> float:
        return self._work if self.settings.repeatable else self.seconds

    @property
    def remaining(self) -> float:
        return max(self.limit - self.clock, 0)

    @property
    def proved(self) -> bool:
        return self.infeasible or self.score == self.bound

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
        if (relative_gap(abs(self.score), abs(self.bound)) or 0) <= self.settings.gap:
            return "gap"
        return "patience" if time.perf_counter() - self._improved >= self.settings.patience else ""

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

    def new_rng(self) -> np.random.Generator:
        """A stream of random numbers that no other part of this run has."""
        with self._lock:
            return np.random.default_rng(self._seeds.spawn(1)[0])

    def offer(self, plan: Plan, source: str, on_tie: bool = False) -> bool:
        """Keep a valid plan if it has every required task and beats the best. Returns whether it did."""
        found = score(self.problem, plan)
        with self._lock:
            if self._closed or (self.score is not None and found + on_tie <= self.score):
                return False
            if not is_complete(self.problem, plan):
                return False
            if self.infeasible or found > self.bound:
                raise SolverError(f"a schedule from {source} contradicts an earlier proof")
            self.best = plan
            if found != self.score:
                self.score, self._improved = found, time.perf_counter()
                self._record(source)
            return True

    def prove(self, bound: float, source: str) -> None:
        """Take note that no schedule scores above `bound`. Below all scores, there is no schedule."""
        with self._lock:
            if self._closed or self.infeasible or not bound < self.bound:
                return
            if self.score is not None and bound < self.score:
                raise SolverError(f"the bound from {source} is contradicted by a schedule in hand")
            if bound < self._worst:
                self.infeasible = True
            else:
                self.bound = math.floor(bound) // self.step * self.step
            self._record(source)

    def progress(self, source: str) -> Progress:
        """The state of the run now, in the user's units."""
        objective = None if self.score is None else objective_of(self.problem, self.score)
        bound = None if self.infeasible else objective_of(self.problem, self.bound)
        return Progress(round(self.seconds, 4), objective, bound, source)

    def standing(self) -> Standing:
        """All that a result tells, read in one step."""
        with self._lock:
            without: Status = "infeasible" if self.infeasible else "unknown"
            status: Status = without if self.best is None else "optimal" if self.proved else "feasible"
            return Standing(self.best, status, self.progress(""), tuple(self.trace))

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
        """Ignore whatever a solver that is slow to stop reports from now on."""
        with self._lock:
            reason = self.reason_to_stop()
            self.ended_by = (
                reason if reason in ("proof", "interrupt") else self.ended_by or reason or "solver"
            )
            self.stop(self.ended_by)
            self._closed = True

    def _record(self, source: str) -> None:
        self.trace.append(self.progress(source))
        if self.proved:
            self.news.set()
