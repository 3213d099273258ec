"""`solve`: from an instance to a checked result."""

import math
import sys
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import cache, partial
from typing import TYPE_CHECKING, NamedTuple

from cpmodel.checking import as_instance, as_schedule
from cpmodel.engine.outcome import Checkpoints, Origin, result_of
from cpmodel.engine.run import Run
from cpmodel.engine.settings import DEFAULT_TIME_LIMIT, REPAIR_SECONDS, Settings, available_cores
from cpmodel.engine.supervision import deferring_ctrl_c, supervise
from cpmodel.replanning.pins import blame_pins
from cpmodel.replanning.replan import Replan
from cpmodel.result import Progress, Result
from cpmodel.results.tools import doubts_about_tools
from cpmodel.strategy.later_objectives import LaterObjectives
from cpmodel.strategy.needs import needs_of
from cpmodel.strategy.phases import kernels_for, open_run, plan_run, work
from cpmodel.strategy.variants import Variant, parse_variant
from heuristics.warm_up import warm_up
from instances.arrays.coarsening import coarsen
from instances.encoding.fingerprints import fingerprint
from instances.encoding.prices import priced
from instances.encoding.problems import encode, last_period
from instances.errors import InputError, SolverWarning, warn, warn_of
from instances.formats.doubts import warn_of_doubts
from instances.model.instance import Instance
from instances.model.objectives import (
    Objective,
    as_objective,
    as_text,
    counts_moves,
    refuse_moves,
    weights_of,
)
from instances.model.schedule import Schedule
from instances.model.values import flag, whole

if TYPE_CHECKING:
    from cpmodel.sat.open_model import OpenModel
    from cpmodel.sat.rules import Rules

_CAUSE_SECONDS = (1.0, 10.0)
"""The least and the most for finding out whether added rules or pins make a problem infeasible."""


class _Past(NamedTuple):
    schedule: Schedule | None
    freeze_before: int
    now: int | None
    firm_until: float | None
    """Infinite in a repair."""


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
    then: Objective | Sequence[Objective] | None = None,
    sat: Mapping[str, object] | None = None,
    log: bool = False,
    now: int | None = None,
    repair: bool = False,
    firm_until: int | None = None,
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
        then: A second objective, to seek among the schedules that are as good on the first; or a list of
            further objectives, each sought after those before it.
        sat: CP-SAT's parameters by name, for each call of it. They override ours.
        log: Print CP-SAT's log on standard error.
        now: What `start_from` starts before this period is a fact, whatever rule it breaks.
        repair: Let the tasks of `start_from` slide in time, and put new ones in, but give a task another
            mode, machine or place in the order only if it cannot stay. Without a limit, it ends within a
            second of finding which tasks those are.
        firm_until: Do the same for what `start_from` starts before this period, and plan the rest freely.
    """
    opened = None if isinstance(instance, Instance) else _as_model(instance)
    instance = as_instance(opened.instance if opened else instance)
    variant = parse_variant(method, backend)
    is_brief = flag(repair, "repair") and time_limit is None and work_limit is None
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
        after_repair=REPAIR_SECONDS if is_brief else math.inf,
    )
    _check_past(start_from, freeze_before, now)
    if opened and now is not None:
        raise InputError(
            "added rules cannot go with this, since facts are not modelled", "Leave out one", "now"
        )
    listed = () if then is None else then if isinstance(then, list | tuple) else [then]
    thens = tuple(as_objective(each, "then") for each in listed)
    _check_steadiness(instance, thens, start_from, repair, firm_until, opened is not None)
    rules = opened.added() if opened else None
    if rules is None:  # A user's rules may give any field a meaning.
        warn_of_doubts(instance, thens)
    past = _Past(
        None if start_from is None else as_schedule(start_from),
        whole(freeze_before or 0, "freeze_before"),
        None if now is None else whole(now, "now"),
        math.inf if repair else None if firm_until is None else whole(firm_until, "firm_until"),
    )

    with deferring_ctrl_c(stop) as interrupted:
        result, run = _solve(
            instance, opened, rules, variant, settings, past, thens, interrupted, progress, checkpoint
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
                unfirm = past._replace(schedule=schedule, firm_until=None)
                return _solve(instance, None, None, plain, quick, unfirm, (), interrupted)[0]

            if opened and result.added:
                result = replace(result, message=opened.cause(again(past.schedule)))
            elif past.schedule is not None:
                blame_pins(past.schedule, past.now or past.freeze_before, lambda s: again(s).status, seconds)
    warn_of(doubts_about_tools(instance, result.schedule))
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
    thens: tuple[Objective, ...],
    interrupted: Callable[[], bool],
    progress: Callable[[Progress], object] | None = None,
    checkpoint: Callable[[Result], object] | None = None,
) -> tuple[Result, Run]:
    began = time.perf_counter()
    asked = frozenset(["start_from"] * (past.schedule is not None) + ["rules"] * (rules is not None))
    needs = needs_of(instance) | asked
    if past.firm_until is not None:
        needs |= {"repair" if past.firm_until == math.inf else "firm_until"}
    variant.require(needs.union(["then"] * bool(thens), ["moves"] * any(map(counts_moves, thens))))
    _refuse_repeats(thens, None if rules and rules.goal else instance.objective)
    hinted = opened if opened and opened.has_hint else None
    ruled = opened if rules else hinted
    replan, solved, home = None, instance, None
    if past.schedule is None:
        problem = ruled.problem if ruled else encode(instance, then=thens)
        prices = [priced(instance, each, last_period(problem, instance)) for each in thens]
    else:
        given = ruled.problem if ruled else None
        replan = Replan(
            instance, past.schedule, past.now, past.freeze_before, thens, given, firm_until=past.firm_until
        )
        problem, home, solved = replan.problem, replan.home, replan.solved
        prices = [replan.prices(each) for each in thens]
    digest = cache(partial(fingerprint, solved, problem, solved is instance))
    origin = Origin(instance, digest, replan)
    if ruled is None:
        problem, home = coarsen(problem, home, prices)
    run, local = plan_run(problem, settings, began, home, rules, variant, needs)
    run.earlier_modes = replan.modes if replan else None
    prices = [each.in_grain(problem.grain) for each in prices]
    later = LaterObjectives(run, list(map(as_text, thens)), prices) if thens else None
    origin = origin._replace(
        solution=partial(opened.solution, rules) if opened else None, thens=later.outcomes if later else None
    )
    if rules is not None:
        origin = origin._replace(added=rules.added, fingerprint=lambda: f"{digest()}+{rules.digest}")
    with run.loading():
        warm_up(kernels_for(local, bool(thens)), interrupted)
    with run.watching(Checkpoints(run, origin, checkpoint)) if checkpoint else nullcontext():
        supervise(
            run,
            partial(open_run, variant, local, later, hinted),
            partial(work, variant, local, later, hinted),
            interrupted,
            progress,
        )
    run.close()
    return result_of(run, origin), run


def _refuse_repeats(thens: Sequence[Objective], first: Objective | None) -> None:
    sought = [] if first is None else [weights_of(first)]
    for each in thens:
        if weights_of(each) in sought:
            which = "the first" if each == first else "an earlier"
            raise InputError(f"{as_text(each)} is {which} objective already", "Name another", "then")
        sought.append(weights_of(each))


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


def _check_steadiness(
    instance: Instance,
    thens: Sequence[Objective],
    start_from: object,
    repair: bool,
    firm_until: int | None,
    is_model: bool,
) -> None:
    if repair and firm_until is not None:
        raise InputError("in a repair every entry is firm already", "Use only one of the two", "firm_until")
    firm = "repair" if repair else "firm_until" if firm_until is not None else ""
    if start_from is None:
        if firm:
            raise InputError("there is no schedule to keep to", "Give one to start from as well", firm)
        refuse_moves(instance.objective)
        for each in thens:
            refuse_moves(each, "then")
    if is_model and (firm or any(map(counts_moves, thens))):
        trouble = "added rules cannot go with this, since a Model does not see moves"
        raise InputError(trouble, "Leave out one", firm or "then")
