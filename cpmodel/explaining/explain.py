"""`explain`: the reasons behind a schedule, or behind the lack of one."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import count

from cpmodel.checking import as_instance, as_schedule, now_of
from cpmodel.engine.settings import DEFAULT_TRIALS_LIMIT, limit
from cpmodel.explaining.bottlenecks import Trials, trial_count
from cpmodel.explaining.chains import late_chains, late_entries, longest_chain
from cpmodel.explaining.conflict import find_conflict
from cpmodel.explaining.findings import Explanation
from cpmodel.explaining.floats import find_floats
from cpmodel.explaining.holds import Holds
from cpmodel.explaining.left_out import Absentees
from cpmodel.explaining.machine_times import machine_times
from cpmodel.explaining.scene import Scene
from cpmodel.result import Result
from cpmodel.solving import solve
from instances.checker.rules import check
from instances.checker.verdict import Verdict
from instances.errors import InputError, quote, suggest, warn
from instances.model.instance import MAXIMISED, Instance
from instances.model.schedule import Schedule
from instances.model.values import members

_SHARES = 11
"""Of the time: two for the plan as it is, one for each resource tried, and one for a shift."""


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
        tasks: The names of the only tasks to explain.
        time_limit: About how many seconds to search for what capacity buys, or for a conflict. The work is
            counted, so one schedule always gets the same answers.
        workers: Cores for solving, where there is no schedule. The default is all.
        progress: Is told the steps done and the steps in all.
        now: What starts before this period is a fact. A result has its own.
    """
    instance, seconds = as_instance(instance), limit(time_limit, "time_limit")
    now = now_of(schedule, now)
    known = [task.name for task in instance.tasks]
    for name in set(members(tasks or (), str, "task")).difference(known):
        raise InputError(f"there is no task {quote(name)}", suggest(name, known), "task")

    if isinstance(schedule, Result) and schedule.added and schedule.instance == instance:
        warn("explanations cannot see what a Model adds, so none is given")
        return Explanation(schedule)

    if schedule is None or (not as_schedule(schedule) and not check(instance, ())):
        if not isinstance(schedule, Result) or schedule.instance != instance:
            schedule = solve(instance, time_limit=seconds, workers=workers, now=now, start_from=schedule)
        if schedule.stopped_by == "interrupt":
            raise KeyboardInterrupt
        if schedule.objective is None:
            is_proved = schedule.status == "infeasible"
            return Explanation(schedule, conflict=find_conflict(instance, 2 * seconds) if is_proved else None)
    if not (verdict := check(instance, as_schedule(schedule), now)):
        remedy = "Correct it, or let solve --start-from repair it"
        raise InputError(f"it breaks a rule: {verdict.violations[0]}", remedy, "the schedule")

    scene = Scene(instance, as_schedule(schedule), now)
    holds, absentees, late = Holds(scene), Absentees(scene, tasks), late_entries(scene, tasks)
    trials, steps = 0 if tasks else trial_count(instance), count(1)
    total = absentees.count + len(late) + trials + 4

    def step() -> None:
        if progress is not None:
            progress(min(next(steps), total), total)

    step()
    each = seconds / _SHARES
    searched = scene.search(instance, 2 * each)
    result = _as_result(scene, schedule, verdict, searched)
    step()
    found = Explanation(
        result,
        absentees.explain(result, step),
        late=tuple(late_chains(scene, holds, late, step)),
        longest=None if tasks or instance.objective in MAXIMISED else longest_chain(scene, holds),
        floats=tuple(own for own in find_floats(scene) if not tasks or own.task in tasks),
        machines=() if tasks else tuple(machine_times(scene, holds)),
    )
    if not tasks:
        sign = 1 if instance.objective in MAXIMISED else -1
        is_better = searched.objective is not None and sign * searched.objective > sign * verdict.objective
        more = Trials(scene, searched if is_better else result, each, step)
        found = replace(
            found,
            resources=more.resources(),
            shift=more.shift(),
            better=searched.objective if is_better else None,
        )
    if progress is not None:
        progress(total, total)
    return found


def _as_result(scene: Scene, schedule: Schedule | Result, verdict: Verdict, searched: Result) -> Result:
    """The schedule with the better of the search's bound and its own, if that is for the same problem."""
    instance, objective = scene.instance, verdict.objective
    result = replace(searched, seconds=0.0, stopped_by="given", dropped=(), moved=(), newly_late=())
    bounds = [searched.bound]
    if isinstance(schedule, Result) and schedule.objective == objective:
        result = replace(schedule, instance=instance)
        bounds += [schedule.bound] * (schedule.fingerprint == searched.fingerprint)
    bound = (min if instance.objective in MAXIMISED else max)(bound for bound in bounds if bound is not None)
    return replace(
        result,
        status="optimal" if bound == objective else "feasible",
        objective=objective,
        bound=bound,
        schedule=scene.schedule,
        unscheduled=tuple(task.name for task in instance.tasks if task.name not in scene.placed),
        costs=verdict.costs,
        now=scene.now,
    )
