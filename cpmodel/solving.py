"""`solve`: from an instance to a checked result."""

import math
import threading
import time
from collections.abc import Callable
from functools import partial

import numpy as np

from cpmodel.checking import as_instance, as_schedule
from cpmodel.earlier_schedule import inherit
from cpmodel.result import Change, Progress, Result, Status
from cpmodel.run import Run
from cpmodel.settings import DEFAULT_TIME_LIMIT, Settings, available_cores
from cpmodel.settling import moved_tasks, settle
from cpmodel.supervision import supervise
from cpmodel.variants import Variant, parse_variant
from heuristics.warm_up import warm_up
from instances.checker import check
from instances.encoding import decode, encode, fingerprint
from instances.errors import InputError, SolverError
from instances.model import Instance
from instances.problem import OUT
from instances.schedule import Assignment, Schedule
from instances.values import whole

_SETTLING_SHARE, _LONGEST_SETTLING = 0.1, 10.0
_CHECK_SECONDS_PER_USE = 5e-7
"""Kept back from the time limit, for checking the schedule."""


def solve(
    instance: Instance,
    *,
    time_limit: float | None = None,
    workers: int | None = None,
    seed: int = 0,
    method: str = "hybrid",
    backend: str | None = None,
    gap: float = 0,
    patience: float | None = None,
    work_limit: float | None = None,
    start_from: Schedule | Result | None = None,
    freeze_before: int | None = None,
    progress: Callable[[Progress], object] | None = None,
    stop: threading.Event | None = None,
) -> Result:
    """The best schedule found, checked, with a valid bound.

    Args:
        time_limit: Seconds, model building included. The default is 10, or none under a work limit.
        workers: Cores to use. The default is all.
        method: A method, with any options after colons: "hybrid", "cp:hint:bound", "step:highs".
        backend: "scip" (the default), "highs" or "cp-sat", for the 0-1 formulations.
        gap: Stop once the gap is at most this share.
        patience: Stop after this many seconds without a better schedule.
        work_limit: Stop after this much counted work, of about a second a unit. The same seed and workers
            then give the same schedule on every run.
        start_from: An earlier schedule. What still fits stays, unless moving it gains something.
        freeze_before: Keep what `start_from` starts before this period, and start nothing else before it.
        progress: Called in the caller's thread with each improvement.
        stop: Set this event, or press Ctrl-C, to get the best schedule so far.
    """
    instance = as_instance(instance)
    variant = parse_variant(method, backend)
    if time_limit is None:
        time_limit = DEFAULT_TIME_LIMIT if work_limit is None else math.inf
    settings = Settings(
        time_limit=time_limit,
        work_limit=math.inf if work_limit is None else work_limit,
        patience=math.inf if patience is None else patience,
        gap=gap,
        workers=available_cores() if workers is None else workers,
        seed=seed,
        backend=variant.backend,
        switches=variant.switches,
    )
    if freeze_before is not None and start_from is None:
        raise InputError("there is no schedule to freeze", "Give one to start from as well", "freeze_before")
    warm_up(_kernels(variant, instance))

    run, dropped = _begin(instance, settings, start_from, whole(freeze_before or 0, "freeze_before"))
    supervise(run, partial(_work, variant), progress, stop)
    run.close()
    return _result(instance, run, dropped)


def _kernels(variant: Variant, instance: Instance) -> tuple[str, ...]:
    if variant.name == "multistart":
        return ("multistart",)
    if variant.name not in ("hybrid", "heuristic") and not variant.switches & {"hint", "bound"}:
        return ()
    return ("prices", "recreate", "overload") if instance.objective == "throughput" else ("prices", "list")


def _begin(
    instance: Instance, settings: Settings, start_from: Schedule | Result | None, freeze_before: int
) -> tuple[Run, tuple[Change, ...]]:
    began = time.perf_counter()
    if start_from is None:
        return Run(encode(instance), settings, began), ()
    schedule = as_schedule(start_from)
    last_event = max([freeze_before, *(entry.start for entry in schedule)])
    problem, home, dropped = inherit(instance, encode(instance, last_event), schedule, freeze_before)
    return Run(problem, settings, began, home), dropped


def _work(variant: Variant, run: Run) -> None:
    if not run.settings.repeatable:
        run.limit -= min(_CHECK_SECONDS_PER_USE * len(run.problem.resource), run.limit / 2)
    settling = 0 if run.home is None else min(_SETTLING_SHARE * run.limit, _LONGEST_SETTLING)
    run.limit -= settling
    if not run.over:
        variant.method.run(run)
    if run.home is not None:
        run.ended_by = run.reason_to_stop()
        run.limit += settling
        settle(run, run.home, run.clock + settling)


def _result(instance: Instance, run: Run, dropped: tuple[Change, ...]) -> Result:
    schedule: tuple[Assignment, ...] = ()
    moved: tuple[Change, ...] = ()
    final = run.progress("")
    status: Status = "infeasible" if run.infeasible else "unknown"
    if run.best is not None:
        status = "optimal" if run.proved else "feasible"
        schedule = decode(instance, run.problem, run.best)
        verdict = check(instance, schedule)
        if not verdict or verdict.objective != final.objective:
            fault = verdict.violations[0] if verdict.violations else f"its objective is {verdict.objective}"
            raise SolverError(f"the best schedule failed its check: {fault}")
        if run.home is not None:
            moved = tuple(
                Change(instance.tasks[task].name, "left out" if run.best.mode[task] == OUT else "moved")
                for task in np.flatnonzero(moved_tasks(run.best, run.home)).tolist()
            )
    running = {entry.task for entry in schedule}
    return Result(
        status=status,
        objective=final.objective,
        bound=final.bound,
        seconds=round(run.seconds, 4),
        stopped_by=run.ended_by,
        schedule=schedule,
        unscheduled=tuple(task.name for task in instance.tasks if task.name not in running),
        trace=tuple(run.trace),
        dropped=dropped,
        moved=moved,
        model=dict(run.model),
        fingerprint=fingerprint(run.stated),
        instance=instance,
    )
