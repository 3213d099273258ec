"""From a run to a checked result: at its end, and now and then on the way."""

from collections.abc import Callable, Collection
from dataclasses import replace
from typing import NamedTuple, Protocol

import numpy as np

from cpmodel.engine.run import Run
from cpmodel.result import NO_MEASURES, Change, Result, Solution, Then
from instances.arrays.problem import OUT, Plan, moved_tasks
from instances.arrays.ragged import Ints
from instances.checker.rules import check
from instances.encoding.schedules import decode
from instances.errors import SolverError
from instances.garbage import uncollected
from instances.model.instance import Instance
from instances.model.schedule import Assignment, Schedule

_FIRST_CHECKPOINT, _SHORTEST_PAUSE = 1.0, 2.0
_PAUSE_FACTOR = 15
"""A pause lasts at least this many times as long as the checkpoint before it took."""


class Changes(NamedTuple):
    """See `Result`."""

    dropped: tuple[Change, ...] = ()
    moved: tuple[Change, ...] = ()
    newly_late: tuple[Change, ...] = ()


class Earlier(Protocol):
    """What a replan knows. The run's problem is that of the instance `solved`."""

    now: int | None
    solved: Instance
    schedule: Schedule
    """The one that it starts from."""

    def completed(self, schedule: Schedule) -> tuple[Assignment, ...]: ...

    def changes(self, schedule: Schedule, not_at_home: Collection[str]) -> Changes: ...


class Origin(NamedTuple):
    """What a result says that the run does not know."""

    instance: Instance
    fingerprint: Callable[[], str]
    """It is worked out only for a result, since on a long horizon that takes longer than a first schedule."""
    earlier: Earlier | None = None
    added: tuple[str, ...] = ()
    solution: Callable[[Plan, Ints | None], Solution] | None = None
    """From a plan in the instance's own periods, and the values of the user's variables."""
    thens: Callable[[Plan], tuple[Then, ...]] | None = None


@uncollected()
def result_of(run: Run, origin: Origin) -> Result:
    """The run's best schedule, once it has passed the checker."""
    instance, earlier = origin.instance, origin.earlier
    solved, now = (earlier.solved, earlier.now) if earlier else (instance, None)
    best, status, progress, trace, values = run.standing()
    schedule: tuple[Assignment, ...] = ()
    away: list[str] = []
    costs, measures = None, NO_MEASURES
    if best is not None:
        schedule = decode(solved, run.problem, best)
        schedule = earlier.completed(schedule) if earlier else schedule
        verdict = check(instance, schedule, now, earlier.schedule if earlier else None)
        if not verdict or ("objective" not in origin.added and verdict.objective != progress.objective):
            fault = verdict.violations[0] if verdict.violations else f"its objective is {verdict.objective}"
            raise SolverError(f"the best schedule failed its check: {fault}")
        costs, measures = verdict.costs, verdict.measures
        if run.home is not None:
            away = [solved.tasks[task].name for task in np.flatnonzero(moved_tasks(best, run.home)).tolist()]
    thens = origin.thens(best) if origin.thens and best else ()
    running = {entry.task for entry in schedule}
    return Result(
        status=status,
        objective=progress.objective,
        bound=progress.bound,
        seconds=round(run.seconds, 4),
        stopped_by=run.ended_by,
        schedule=schedule,
        unscheduled=tuple(task.name for task in instance.tasks if task.name not in running),
        trace=trace,
        **(earlier.changes(schedule, away) if earlier else Changes())._asdict(),
        now=now,
        firm=run.problem.has_firm_tasks,
        model=dict(run.model),
        fingerprint=origin.fingerprint(),
        instance=instance,
        added=origin.added,
        costs=costs,
        measures=measures,
        then=thens[0] if thens else None,
        thens=thens,
        solution=origin.solution(best._replace(start=best.start * run.problem.grain), values)
        if origin.solution and best
        else None,
    )


class Checkpoints:
    """A watcher that hands each better schedule to `save`, but seldom enough not to slow the search."""

    def __init__(self, run: Run, origin: Origin, save: Callable[[Result], object]) -> None:
        self._run, self._origin, self._save = run, origin, save
        self._due, self._took = _FIRST_CHECKPOINT, 0.0
        self._saved: object = None

    def __call__(self) -> None:
        run, began = self._run, self._run.seconds
        state = (run.score, id(run.best) if run.is_refining else 0)
        is_over = run.stopped_by if run.is_refining else run.over
        if began < self._due or state == self._saved or is_over or run.remaining < 2 * self._took:
            return
        if run.best is None or (run.best.mode == OUT).all():
            return
        self._saved = state
        self._save(replace(result_of(run, self._origin), stopped_by="running"))
        self._took = run.seconds - began
        self._due = run.seconds + max(_SHORTEST_PAUSE, _PAUSE_FACTOR * self._took)
