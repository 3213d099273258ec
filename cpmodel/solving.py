"""`solve`: from an instance to a checked result."""

import math
import sys
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from cpmodel.checking import as_instance, as_schedule, refuse_shop
from cpmodel.choosing.features import needs_of
from cpmodel.engine.outcome import Checkpoints, Origin, result_of
from cpmodel.engine.settings import DEFAULT_TIME_LIMIT, Settings, available_cores
from cpmodel.engine.supervision import deferring_ctrl_c, supervise
from cpmodel.replanning.earlier_schedule import inherit
from cpmodel.result import Progress, Result
from cpmodel.strategy.phases import kernels_for, open_run, plan_run, work
from cpmodel.strategy.second_objective import SecondObjective
from cpmodel.strategy.variants import parse_variant
from heuristics.warm_up import warm_up
from instances.arrays.coarsening import coarsen
from instances.arrays.encoding import encode, fingerprint
from instances.arrays.problem import Plan, Problem
from instances.errors import InputError, SolverWarning, warn
from instances.model.instance import OBJECTIVES, WITH_COSTS, Instance
from instances.model.schedule import Schedule
from instances.model.values import one_of, whole

if TYPE_CHECKING:
    from cpmodel.sat.open_model import OpenModel

_CAUSE_SECONDS = (1.0, 10.0)
"""The least and the most for finding out whether added rules are what makes a model infeasible."""


def solve(
    instance: "Instance | OpenModel",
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
    checkpoint: Callable[[Result], object] | None = None,
    stop: threading.Event | None = None,
    then: str | None = None,
    sat: Mapping[str, object] | None = None,
    log: bool = False,
) -> Result:
    """The best schedule found, checked, with a valid bound.

    Args:
        instance: The problem, or a `Model` of it.
        time_limit: Seconds, model building included. The default is 10, or none under a work limit.
        workers: Cores to use. The default is all.
        seed: Of the random numbers.
        method: A method, with any options after colons: "hybrid", "cp:hint:bound", "step:highs".
        backend: "scip" (the default), "highs" or "cp-sat", for the 0-1 formulations.
        gap: Stop once the gap is at most this share.
        patience: Stop after this many seconds without a better schedule.
        work_limit: Stop after this much counted work, of about a second a unit. The same seed and workers
            then give the same schedule on every run.
        start_from: An earlier schedule. What still fits stays, unless moving it gains something.
        freeze_before: Keep what `start_from` starts before this period, and start nothing else before it.
        progress: Called in the caller's thread with each improvement.
        checkpoint: Called in the caller's thread with the best result so far, checked, so that it can be
            saved: after a second, and then every few seconds if the schedule has improved.
        stop: Set this event, or press Ctrl-C, to get the best schedule so far.
        then: A second objective, to seek among the schedules that are as good on the first.
        sat: CP-SAT's parameters by name, for each call of it. They override ours.
        log: Print CP-SAT's log on standard error.
    """
    opened = None if isinstance(instance, Instance) else _as_model(instance)
    instance = as_instance(opened.instance if opened else instance)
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
        sat=variant.checked_parameters(sat, log),
        log=bool(log),
    )
    if freeze_before is not None and start_from is None:
        raise InputError("there is no schedule to freeze", "Give one to start from as well", "freeze_before")
    if then is not None:
        one_of(then, OBJECTIVES, "then")
    freeze = whole(freeze_before or 0, "freeze_before")

    with deferring_ctrl_c(stop) as interrupted:
        began = time.perf_counter()
        rules = opened.added() if opened else None
        needs = needs_of(instance).union(
            ["start_from"] * (start_from is not None), ["rules"] * (rules is not None)
        )
        variant.require(needs.union(["then"] * (then is not None)))
        if start_from is not None:
            refuse_shop(instance, "replanning", "Solve it afresh", "start_from")
        if then == instance.objective and not (rules and rules.goal):
            raise InputError(f"{then} is the first objective already", "Name another", "then")
        ruled = opened if rules else None
        problem, home, origin = _prepare(instance, ruled, start_from, freeze)
        if rules is None and then not in WITH_COSTS:
            problem, home = coarsen(problem, home, keep_dues=then == "tardiness")
        run, local = plan_run(problem, settings, began, home, rules, variant, needs)
        second = None if then is None else SecondObjective(then, instance, run, ruled)
        origin = origin._replace(
            solution=partial(opened.solution, rules) if opened else None,
            then=second.outcome if second else None,
        )
        if rules is not None:
            origin = origin._replace(added=rules.added, fingerprint=f"{origin.fingerprint}+{rules.digest}")
        with run.loading():
            warm_up(kernels_for(local, instance.objective, then), interrupted)
        with run.watching(Checkpoints(run, origin, checkpoint)) if checkpoint else nullcontext():
            supervise(
                run,
                partial(open_run, variant, local, second),
                partial(work, variant, local, second),
                interrupted,
                progress,
            )
        run.close()
        result = result_of(run, origin)
        if ruled and result.status == "infeasible":
            time_limit = 0 if interrupted() else min(max(run.remaining, _CAUSE_SECONDS[0]), _CAUSE_SECONDS[1])
            plain = solve(
                instance,
                time_limit=time_limit,
                workers=workers,
                patience=0,
                start_from=start_from,
                freeze_before=freeze_before,
                stop=stop,
            )
            result = replace(result, message=ruled.cause(plain))
    for warning in run.warnings:
        warn(warning, SolverWarning)
    if log and not run.used_sat:
        print("CP-SAT was not called, so it has no log.", file=sys.stderr)
    # Also after a proof: a caller's loop over quick solves must be able to tell that it should end.
    return replace(result, stopped_by="interrupt") if interrupted() else result


def _as_model(model: object) -> "OpenModel":
    from cpmodel.sat.open_model import as_model

    return as_model(model)


def _prepare(
    instance: Instance, ruled: "OpenModel | None", start_from: Schedule | Result | None, freeze_before: int
) -> tuple[Problem, Plan | None, Origin]:
    """Rules are written for the model's own horizon."""
    schedule = () if start_from is None else as_schedule(start_from)
    last_event = max([freeze_before, *(entry.start for entry in schedule)])
    problem = ruled.problem if ruled else encode(instance, last_event)
    if start_from is None:
        return problem, None, Origin(instance, fingerprint(problem))
    bounded = replace(instance, horizon=problem.horizon) if ruled else instance
    problem, home, dropped = inherit(bounded, problem, schedule, freeze_before)
    return problem, home, Origin(instance, fingerprint(problem), dropped)
