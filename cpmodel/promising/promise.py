"""`promise`: two dates for a new order, each with its plan."""

import warnings
from dataclasses import replace
from typing import NamedTuple

from cpmodel.checking import as_instance, as_schedule, now_of
from cpmodel.engine.settings import DEFAULT_PROMISE_LIMIT, limit
from cpmodel.promising.answers import Delay, Offer, Promise
from cpmodel.promising.questions import HARM, question
from cpmodel.replanning.replan import Replan
from cpmodel.result import Result, Status
from cpmodel.solving import solve
from cpmodel.strategy.parts import INTERVAL_TASKS
from instances.arrays.plans import end_at
from instances.arrays.problem import EVERY, OUT
from instances.arrays.ragged import NEVER
from instances.arrays.tightening import tighten
from instances.checker.placing import look_up
from instances.checker.rules import check
from instances.errors import InputError, InputWarning, SolverError, SolverWarning, quote, suggest
from instances.model.instance import Instance
from instances.model.objectives import is_maximised
from instances.model.orders import Order, orders_of
from instances.model.schedule import Schedule
from instances.model.values import exact, label, plain


def promise(
    instance: Instance,
    schedule: Schedule | Result,
    order: str,
    *,
    now: int | None = None,
    time_limit: float = DEFAULT_PROMISE_LIMIT,
    workers: int | None = None,
    seed: int = 0,
) -> Promise:
    """When an order can be done without making another late, or later; and when at the very earliest.

    Args:
        instance: The problem, with the order in it.
        schedule: Assignments, or a result, without the order.
        order: Its name.
        now: What starts before this period is a fact. A result has its own.
        time_limit: Seconds for all searches together.
        workers: Cores to use. The default is all.
        seed: Of the random numbers.
    """
    instance, now, entries = as_instance(instance), now_of(schedule, now), as_schedule(schedule)
    seconds, orders = limit(time_limit, "time_limit"), orders_of(instance.tasks)
    if label(order, "order") not in orders:
        raise InputError(f"there is no order {quote(order)}", suggest(order, orders), "order")
    if {entry.task for entry in entries}.issuperset(task.name for task in orders[order].tasks):
        remedy = "Take its entries out of the schedule, or ask explain why it ends when it does"
        raise InputError(f"{quote(order)} is in the schedule already", remedy, "order")
    inquiry = _Inquiry(instance, entries, now, orders[order], workers, seed)
    harmless = inquiry.soonest(seconds / 2, may_harm=False)
    earliest = inquiry.soonest(max(seconds - inquiry.seconds, seconds / 3), may_harm=True, known=harmless)
    if earliest.bound is not None and harmless.bound is not None:
        harmless = harmless._replace(bound=max(harmless.bound, earliest.bound))
    offers = [inquiry.offer(harmless), inquiry.offer(earliest)]
    if earliest.result is not harmless.result and offers[1].plan and not offers[1].delays:
        offers[0] = inquiry.offer(earliest._replace(bound=harmless.bound))
    return Promise(order, orders[order].due, offers[0], offers[1], instance.clock)


class _Found(NamedTuple):
    result: Result | None
    """With a schedule; its objective is the order's end."""
    bound: int | None
    """None if it is proved that there is no schedule."""

    @property
    def end(self) -> int:
        return NEVER if self.result is None else int(self.result.objective or 0)


class _Inquiry:
    def __init__(
        self,
        instance: Instance,
        schedule: Schedule,
        now: int | None,
        order: Order,
        workers: int | None,
        seed: int,
    ) -> None:
        self._instance, self._now, self._order, self._workers, self._seed = (
            instance,
            now,
            order,
            workers,
            seed,
        )
        self._replan = Replan(instance, schedule, now, 0)
        self._ends = {name: e.end for name, e in look_up(instance, self._replan.schedule, now)[0].items()}
        self._others = [other for other in orders_of(instance.tasks).values() if other.name != order.name]
        self._limits = {
            other.name: max(other.due, end)
            for other in self._others
            if other.due is not None and (end := other.end(self._ends)) is not None
        }
        self._first_end = self._end_by_windows()
        self.seconds = 0.0
        """Spent on searching."""

    def soonest(self, seconds: float, may_harm: bool, known: _Found | None = None) -> _Found:
        """A repair comes first, so that tasks move only if that makes the order earlier.

        Where others may be delayed, moving them seldom gains more, and is tried only if it can be proved.
        """
        found = _Found(known.result if known else None, self._first_end)
        if found.end == found.bound:
            return found
        asked, began = question(self._instance, self._order, self._ends, self._limits, may_harm), self.seconds
        may_move = not may_harm or len(asked.tasks) <= INTERVAL_TASKS
        then = [HARM] * may_harm
        repair = self._solve(asked, seconds / 2 if may_move else seconds, then, repair=True)
        if repair.status == "infeasible":
            return _Found(None, None)
        found = _better(found, repair)
        if found.end == found.bound or not may_move:
            return found
        free = self._solve(asked, seconds - (self.seconds - began), [*then, "moves"], repair=False)
        if free.bound is None:
            return _Found(None, None)
        return _better(found, free)._replace(bound=max(int(free.bound), self._first_end))

    def offer(self, found: _Found) -> Offer:
        if found.result is None:
            return Offer("infeasible" if found.bound is None else "unknown", bound=found.bound)
        ends = {entry.task: entry.end or 0 for entry in found.result.schedule}
        delays = [
            Delay(other.name, other.lateness(ends), other.lateness(self._ends))
            for other in self._others
            if (other.end(ends) or 0) > self._limits.get(other.name, NEVER)
        ]
        delays.sort(key=lambda delay: delay.was_late - delay.late)
        status: Status = "optimal" if found.end == found.bound else "feasible"
        return Offer(status, found.end, found.bound, tuple(delays), self._plan(found.result))

    def _solve(self, asked: Instance, seconds: float, then: list[str], repair: bool) -> Result:
        """The schedule's own warnings have been given. Any others would be about the restated instance."""
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            warnings.filterwarnings("ignore", ".*firm task", SolverWarning)
            result = solve(
                asked,
                start_from=self._replan.schedule,
                now=self._now,
                repair=repair,
                then=then,
                time_limit=max(seconds, 0),
                workers=self._workers,
                seed=self._seed,
            )
        if result.stopped_by == "interrupt":
            raise KeyboardInterrupt
        self.seconds += result.seconds
        return result

    def _end_by_windows(self) -> int:
        """No plan has the order done before."""
        p, names = tighten(self._replan.problem), {task.name for task in self._order.tasks}
        ends, first = end_at(p, EVERY, p.earliest), 0
        for number, task in enumerate(self._replan.solved.tasks):
            modes = slice(p.first_mode[number], p.first_mode[number + 1])
            if task.name in names and p.live[modes].any():
                first = max(first, int(ends[modes][p.live[modes]].min()))
        return first

    def _plan(self, result: Result) -> Result:
        """As a replan of the instance itself, of whose objective nothing is proved."""
        instance, replan = self._instance, self._replan
        if not (verdict := check(instance, result.schedule, self._now, replan.schedule)):
            raise SolverError(f"the plan failed its check: {verdict.violations[0]}")
        is_at_home = replan.home.mode != OUT
        at_home = [task.name for task, fits in zip(replan.solved.tasks, is_at_home, strict=True) if fits]
        all_value = plain(sum(exact(task.value) for task in instance.tasks))
        return replace(
            result,
            instance=instance,
            status="feasible",
            objective=verdict.objective,
            bound=all_value if is_maximised(instance.objective) else min(verdict.objective, 0),
            stopped_by="given",
            costs=verdict.costs,
            measures=verdict.measures,
            trace=(),
            then=None,
            thens=(),
            firm=False,
            fingerprint="",
            **replan.changes(result.schedule, at_home)._asdict(),
        )


def _better(found: _Found, result: Result) -> _Found:
    return (
        found._replace(result=result)
        if result.objective is not None and result.objective < found.end
        else found
    )
