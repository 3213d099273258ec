"""`explain`: the reasons behind a schedule, or behind the lack of one."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import count

from immutabledict import immutabledict

from cpmodel.checking import as_instance, as_schedule, now_of
from cpmodel.engine.settings import DEFAULT_TRIALS_LIMIT, limit
from cpmodel.explaining.budget import Budget, seconds_a_pass
from cpmodel.explaining.conflict import find_conflict
from cpmodel.explaining.findings import Explanation
from cpmodel.explaining.scene import Scene
from cpmodel.explaining.schedule.chains import late_chains, late_entries, longest_chain, with_tries_alone
from cpmodel.explaining.schedule.floats import find_floats
from cpmodel.explaining.schedule.holds import Holds
from cpmodel.explaining.schedule.machine_times import machine_times
from cpmodel.explaining.trials.bottlenecks import MOST_TRIALS, Trials
from cpmodel.explaining.trials.left_out import Absentees
from cpmodel.picking.completing import with_picks
from cpmodel.result import Result
from cpmodel.solving import solve
from instances.checker.rules import check
from instances.checker.verdict import Verdict
from instances.encoding.fingerprints import fingerprint
from instances.encoding.problems import encode
from instances.errors import InputError, quote, suggest, warn
from instances.model.instance import Instance
from instances.model.objectives import counts_moves, is_maximised, may_leave_out, without_moves
from instances.model.orders import orders_of
from instances.model.schedule import Schedule
from instances.model.values import exact, members, plain

_SOLVING, _CHAINS, _BASELINE, _ABSENTEES, _ALONE = 0.5, 0.4, 0.2, 0.5, 0.35
"""The most that each step gets of the time that is left. More capacity is tried in the rest."""
_PASSES_TO_BEGIN = 4
"""The schedule is checked and looked up, and its loads are summed, whatever the limit."""


def explain(
    instance: Instance,
    schedule: Schedule | Result | None = None,
    *,
    tasks: Sequence[str] | None = None,
    time_limit: float = DEFAULT_TRIALS_LIMIT,
    workers: int | None = None,
    progress: Callable[[int, int], object] | None = None,
    now: int | None = None,
) -> Explanation:
    """Why tasks are late or left out, where time goes and what more capacity buys; or what conflicts.

    Args:
        instance: The problem.
        schedule: Assignments, or a result. Without it, the instance is solved first.
        tasks: The names of the only tasks, or orders, to explain.
        time_limit: About how many seconds to take; `omitted` says what did not fit. The work is counted, so
            one schedule gets the same answers on any machine that keeps up.
        workers: Cores for solving, where there is no schedule. The default is all.
        progress: Is told the steps done and the steps in all.
        now: What starts before this period is a fact. A result has its own.
    """
    instance, seconds = as_instance(instance), limit(time_limit, "time_limit")
    budget, now, asked = Budget(seconds), now_of(schedule, now), _asked(instance, tasks)
    if isinstance(schedule, Result) and schedule.added and schedule.instance == instance:
        warn("explanations cannot see what a Model adds, so none is given")
        return Explanation(schedule)
    if counts_moves(instance.objective) and schedule is not None:
        instance, schedule = _apart_from_moves(instance, schedule, now)

    if schedule is None or (not as_schedule(schedule) and not check(instance, ())):
        if not isinstance(schedule, Result) or schedule.instance != instance:
            began, start = time.perf_counter(), schedule
            schedule = solve(
                instance, time_limit=_SOLVING * seconds, workers=workers, now=now, start_from=start
            )
            budget.excuse(time.perf_counter() - began - schedule.seconds)
            budget.charge(0 if schedule.stopped_by == "proof" else _SOLVING * seconds)
        if schedule.stopped_by == "interrupt":
            raise KeyboardInterrupt
        if schedule.objective is None:
            is_proved = schedule.status == "infeasible"
            return Explanation(schedule, conflict=find_conflict(instance, budget) if is_proved else None)
    entries = with_picks(instance, as_schedule(schedule), now)
    if not (verdict := check(instance, entries, now)):
        remedy = "Correct it, or let solve --start-from repair it"
        raise InputError(f"it breaks a rule: {verdict.violations[0]}", remedy, "the schedule")
    budget.charge(_PASSES_TO_BEGIN * seconds_a_pass(instance))
    given = schedule if isinstance(schedule, Result) and schedule.objective == verdict.objective else None
    return _explained(Scene(instance, entries, now), verdict, given, asked, budget, progress)


def _apart_from_moves(
    instance: Instance, schedule: Schedule | Result, now: int | None
) -> tuple[Instance, Schedule | Result]:
    """Trials do not know what moves were counted from, so they seek the rest of the objective."""
    rest = replace(instance, objective=without_moves(instance.objective))
    if not isinstance(schedule, Result):
        return rest, schedule
    if schedule.objective is None:
        return rest, replace(schedule, instance=rest)
    return rest, replace(
        schedule, instance=rest, objective=check(rest, schedule.schedule, now).objective, bound=None, trace=()
    )


def _asked(instance: Instance, wanted: Sequence[str] | None) -> set[str] | None:
    """A name that no task has may be an order's."""
    if not wanted:
        return None
    known = {name: [task.name for task in order.tasks] for name, order in orders_of(instance.tasks).items()}
    known |= {task.name: [task.name] for task in instance.tasks}
    for name in set(members(wanted, str, "task")).difference(known):
        raise InputError(f"there is no task {quote(name)}", suggest(name, known), "task")
    return {task for name in wanted for task in known[name]}


def _explained(
    scene: Scene,
    verdict: Verdict,
    given: Result | None,
    asked: set[str] | None,
    budget: Budget,
    progress: Callable[[int, int], object] | None,
) -> Explanation:
    """What needs no search comes first, so that a short limit leaves out the searches."""
    instance, holds, is_whole = scene.instance, Holds(scene), asked is None
    has_longest = is_whole and not may_leave_out(instance.objective)
    longest = longest_chain(scene, holds, budget.part(_CHAINS)) if has_longest else None
    late = late_chains(scene, holds, late_entries(scene, asked), budget.part(_CHAINS), not is_whole)
    absentees, steps = Absentees(scene, verdict.objective, asked), count(1)
    total = len(absentees.tasks) + len(late) + is_whole * (MOST_TRIALS + 1) + 3

    def step() -> None:
        if progress is not None:
            progress(min(next(steps), total), total)

    step()
    machines = tuple(machine_times(scene, holds, budget.part(_CHAINS))) if is_whole else ()
    floats = [own for own in find_floats(scene, verdict.objective, budget) if not asked or own.task in asked]
    left_out = absentees.explain(budget.part(_ABSENTEES if is_whole else 1), step)
    late = list(with_tries_alone(scene, late, budget.part(_ALONE if is_whole else 1), step))
    searched = scene.search(instance, budget, _BASELINE * budget.left)
    result = _as_result(scene, verdict, given, searched, budget)
    step()
    found = Explanation(
        result, left_out, late=tuple(late), longest=longest, floats=tuple(floats), machines=machines
    )
    if is_whole:
        baseline, best = result, searched.objective if searched else None
        if searched and best is not None and scene.sign * best > scene.sign * verdict.objective:
            baseline, found = searched, replace(found, better=best)
        resources, shift = Trials(scene, baseline, budget, step).made([*late, *filter(None, [longest])])
        found = replace(found, resources=resources, shift=shift)
    if progress is not None:
        progress(total, total)
    return replace(found, omitted=_omitted(scene, budget, searched))


def _omitted(scene: Scene, budget: Budget, searched: Result | None) -> tuple[str, ...]:
    notes = {
        "No better plan or bound was searched for.": searched is None,
        f"The facts allow no search and no floats: {scene.refusal}.": scene.refusal,
        "The clock cut the work short, so another run may say more or less.": budget.was_overtaken,
    }
    return (*scene.omitted, *filter(notes.get, notes))


def _as_result(
    scene: Scene, verdict: Verdict, given: Result | None, searched: Result | None, budget: Budget
) -> Result:
    """The schedule with the best bound known: the search's, or its own if that is for the same problem."""
    instance, objective = scene.instance, verdict.objective
    # Nothing is charged less than 0, and nothing earns more than all tasks together.
    all_value = plain(sum(exact(task.value) for task in instance.tasks))
    bounds = [all_value if is_maximised(instance.objective) else min(objective, 0)]
    digest = ""
    if searched is not None:
        digest = searched.fingerprint
        bounds += [] if searched.bound is None else [searched.bound]
    elif given and not scene.now and not scene.pins and budget.take(seconds_a_pass(instance)):
        digest = fingerprint(instance, encode(instance))
    if given is not None and given.bound is not None and given.fingerprint == digest:
        bounds.append(given.bound)
    # Facts can hold more than a replan allows them, and the search's bound then is not for this schedule.
    bounds = [bound for bound in bounds if scene.sign * bound >= scene.sign * objective]
    bound = min(bounds, key=lambda bound: scene.sign * bound)
    result = given or Result(
        status="feasible",
        objective=objective,
        bound=bound,
        seconds=0.0,
        stopped_by="given",
        schedule=(),
        unscheduled=(),
        trace=(),
        dropped=(),
        moved=(),
        model={},
        fingerprint=digest,
        instance=instance,
    )
    return replace(
        result,
        instance=instance,
        status="optimal" if bound == objective else "feasible",
        bound=bound,
        schedule=scene.schedule,
        unscheduled=tuple(task.name for task in instance.tasks if task.name not in scene.placed),
        costs=verdict.costs,
        measures=immutabledict({**result.measures, **verdict.measures}),
        firm=False,
        now=scene.now,
    )
