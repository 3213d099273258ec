"""`solve`: from an instance to a checked result."""

import math
import sys
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from cpmodel.checking import as_instance, as_schedule
from cpmodel.choosing.features import needs_of
from cpmodel.engine.outcome import Checkpoints, Origin, result_of
from cpmodel.engine.run import Run
from cpmodel.engine.settings import DEFAULT_TIME_LIMIT, Settings, available_cores
from cpmodel.engine.supervision import deferring_ctrl_c, supervise
from cpmodel.replanning.pins import blame_pins
from cpmodel.replanning.replan import Replan
from cpmodel.result import Progress, Result
from cpmodel.strategy.phases import kernels_for, open_run, plan_run, work
from cpmodel.strategy.second_objective import SecondObjective
from cpmodel.strategy.variants import Variant, parse_variant
from heuristics.warm_up import warm_up
from instances.arrays.coarsening import coarsen
from instances.arrays.encoding import encode, fingerprint
from instances.errors import InputError, SolverWarning, warn
from instances.formats.doubts import warn_of_doubts
from instances.model.instance import OBJECTIVES, WITH_COSTS, Instance, shop_fields
from instances.model.schedule import Schedule
from instances.model.values import one_of, whole

if TYPE_CHECKING:
    from cpmodel.sat.open_model import OpenModel
    from cpmodel.sat.rules import Rules

_CAUSE_SECONDS = (1.0, 10.0)
"""The least and the most for finding out whether added rules or pins make a problem infeasible."""


class _Past(NamedTuple):
    schedule: Schedule | None
    freeze_before: int
    now: int | None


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
    now: int | None = None,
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
        now: What `start_from` starts before this period is a fact, whatever rule it breaks.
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
    _check_past(start_from, freeze_before, now)
    if opened and (now is not None or (freeze_before and shop_fields(instance))):
        place = "freeze_before" if now is None else "now"
        raise InputError(
            "added rules cannot go with this, since the past is not modelled", "Leave out one", place
        )
    if then is not None:
        one_of(then, OBJECTIVES, "then")
    rules = opened.added() if opened else None
    if rules is None:  # A user's rules may give any field a meaning.
        warn_of_doubts(instance, then)
    past = _Past(
        None if start_from is None else as_schedule(start_from),
        whole(freeze_before or 0, "freeze_before"),
        None if now is None else whole(now, "now"),
    )

    with deferring_ctrl_c(stop) as interrupted:
        result, run = _solve(
            instance, opened, rules, variant, settings, past, then, interrupted, progress, checkpoint
        )
        if result.status == "infeasible":
            seconds = 0 if interrupted() else min(max(run.remaining, _CAUSE_SECONDS[0]), _CAUSE_SECONDS[1])
            plain = parse_variant("hybrid")
            quick = replace(
                settings,
                time_limit=seconds,
                work_limit=math.inf,
                patience=0,
                switches=plain.switches,
                sat={},
                log=False,
            )

            def again(schedule: Schedule | None) -> Result:
                return _solve(
                    instance, None, None, plain, quick, past._replace(schedule=schedule), None, interrupted
                )[0]

            if opened and result.added:
                result = replace(result, message=opened.cause(again(past.schedule)))
            elif past.schedule is not None:
                blame_pins(past.schedule, past.now or past.freeze_before, lambda s: again(s).status, seconds)
    for warning in run.warnings:
        warn(warning, SolverWarning)
    if log and not run.used_sat:
        print("CP-SAT was not called, so it has no log.", file=sys.stderr)
    # Also after a proof: a caller's loop over quick solves must be able to tell that it should end.
    return replace(result, stopped_by="interrupt") if interrupted() else result


def _solve(
    instance: Instance,
    opened: "OpenModel | None",
    rules: "Rules | None",
    variant: Variant,
    settings: Settings,
    past: _Past,
    then: str | None,
    interrupted: Callable[[], bool],
    progress: Callable[[Progress], object] | None = None,
    checkpoint: Callable[[Result], object] | None = None,
) -> tuple[Result, Run]:
    began = time.perf_counter()
    asked = frozenset(["start_from"] * (past.schedule is not None) + ["rules"] * (rules is not None))
    needs = needs_of(instance) | asked
    variant.require(needs.union(["then"] * (then is not None)))
    if then == instance.objective and not (rules and rules.goal):
        raise InputError(f"{then} is the first objective already", "Name another", "then")
    hinted = opened if opened and opened.has_hint else None
    ruled = opened if rules else hinted
    replan, solved, home = None, instance, None
    if past.schedule is None:
        problem = ruled.problem if ruled else encode(instance)
    else:
        replan = Replan(
            instance, past.schedule, past.now, past.freeze_before, then, ruled.problem if ruled else None
        )
        problem, home, solved = replan.problem, replan.home, replan.solved
        needs = needs if solved is instance else needs_of(solved) | asked
    origin = Origin(instance, fingerprint(problem), replan)
    if ruled is None and then not in WITH_COSTS:
        problem, home = coarsen(problem, home, keep_dues=then == "tardiness")
    first, last = (replan.offset(name) if replan and name else 0 for name in (instance.objective, then))
    run, local = plan_run(problem, settings, began, home, rules, variant, needs, first)
    run.earlier_modes = replan.modes if replan else None
    second = None if then is None else SecondObjective(then, solved, run, ruled, last)
    origin = origin._replace(
        solution=partial(opened.solution, rules) if opened else None, then=second.outcome if second else None
    )
    if rules is not None:
        origin = origin._replace(added=rules.added, fingerprint=f"{origin.fingerprint}+{rules.digest}")
    with run.loading():
        warm_up(kernels_for(local, instance.objective, then), interrupted)
    with run.watching(Checkpoints(run, origin, checkpoint)) if checkpoint else nullcontext():
        supervise(
            run,
            partial(open_run, variant, local, second, hinted),
            partial(work, variant, local, second, hinted),
            interrupted,
            progress,
        )
    run.close()
    return result_of(run, origin), run


def _as_model(model: object) -> "OpenModel":
    from cpmodel.sat.open_model import as_model

    return as_model(model)


def _check_past(start_from: object, freeze_before: int | None, now: int | None) -> None:
    if freeze_before is not None and start_from is None:
        raise InputError("there is no schedule to freeze", "Give one to start from as well", "freeze_before")
    if now is not None and start_from is None:
        raise InputError("there is no schedule with facts", "Give one to start from as well", "now")
    if now is not None and freeze_before is not None:
        raise InputError(
            "what is frozen must keep the rules, and facts need not", "Use only one of the two", "now"
        )
