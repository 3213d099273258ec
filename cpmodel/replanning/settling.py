"""After a replan, putting back the tasks that were moved for nothing."""

import numpy as np

from cpmodel.engine.run import Run
from instances.arrays.excerpts import all_of
from instances.arrays.loads import is_valid, tasks_in_conflict
from instances.arrays.problem import OUT, Plan, Problem, moved_tasks
from instances.arrays.ragged import Ints

_LARGEST_GROUP = 12
_EXACT_TASKS = 100
"""Up to this many, CP-SAT looks for the fewest moves."""
_USE_WORK = 3e-8


def settle(run: Run, home: Plan, until: float) -> None:
    """Replace the best plan by one as good that moves fewer tasks, until the clock reads `until`.

    A task that cannot have its old place gets its old mode, if that fits where it now starts.
    """
    problem, rng = run.problem, run.new_rng()

    def in_time() -> bool:
        return run.clock < until and not run.stopped_by and run.seconds < run.settings.time_limit

    for largest in (1, _LARGEST_GROUP):
        changed = True
        while changed and run.best is not None:
            changed = False
            for task in np.flatnonzero(moved_tasks(run.best, home)).tolist():
                if not in_time():
                    return
                if moved_tasks(run.best, home)[task]:
                    run.spend(largest * (len(problem.resource) * _USE_WORK + 1e-4))
                    plan = _send_home(problem, run.best, home, task, largest, rng)
                    changed |= plan is not None and run.offer(plan, "replan", on_tie=True)
    if run.best is not None and moved_tasks(run.best, home).any() and problem.tasks <= _EXACT_TASKS:
        _fewest_moves(run, run.best, home, until)
    if run.best is not None and (modes := run.earlier_modes) is not None:
        for task in np.flatnonzero(
            (modes != run.best.mode) & (modes != OUT) & (run.best.mode != OUT)
        ).tolist():
            (plan := run.best.copy()).mode[task] = mode = modes[task]
            is_inside = problem.earliest[mode] <= plan.start[task] <= problem.latest[mode]
            if (
                is_inside
                and _pools(problem, mode) == _pools(problem, run.best.mode[task])
                and not run.stopped_by
                and (in_time() or len(modes) <= _EXACT_TASKS)
                and is_valid(problem, plan)
            ):
                run.offer(plan, "replan", on_tie=True)


def _pools(problem: Problem, mode: int) -> list[tuple[int, int]]:
    """Those that a mode picks from, and how many. Picks carry over between modes that agree in this."""
    uses = range(problem.first_use[mode], problem.first_use[mode + 1])
    return [
        (problem.resource[use], problem.amount[use]) for use in uses if problem.is_pool[problem.resource[use]]
    ]


def _send_home(
    problem: Problem, plan: Plan, home: Plan, task: int, largest: int, rng: np.random.Generator
) -> Plan | None:
    """The plan with a task back home, and with it, one by one, up to `largest` in all that are in the way."""
    plan = plan.copy()
    for _ in range(largest):
        plan.mode[task], plan.start[task] = home.mode[task], home.start[task]
        if plan.picks.size:
            plan.picks[task] = home.picks[task]
        culprits = tasks_in_conflict(problem, plan)
        if not len(culprits):
            return plan if is_valid(problem, plan) else None
        away = culprits[(plan.mode[culprits] != home.mode[culprits]) | moved_tasks(plan, home)[culprits]]
        if not len(away):  # A task that is elsewhere would shorten a changeover here.
            break
        with_home = away[home.mode[away] != OUT]
        task = int(rng.choice(with_home if len(with_home) else away))
    return None


def _fewest_moves(run: Run, best: Plan, home: Plan, until: float) -> None:
    from cpmodel.sat.interval_model import Abandoned
    from cpmodel.sat.interval_search import build_part, hand_in, hint_part
    from cpmodel.sat.solver import Effort, run_sat

    try:
        built = build_part(run, whole := all_of(run.problem), None, frozenset())
    except Abandoned:
        return
    built.model.add(built.score >= (run.score or 0))
    built.model.maximize(sum(built.stays(task, home) for task in np.flatnonzero(home.mode != OUT).tolist()))
    hint_part(run, built, whole, best)

    def offer(values: Ints) -> None:
        plan = built.plan(values)
        if run.best is not None and moved_tasks(plan, home).sum() < moved_tasks(run.best, home).sum():
            hand_in(run, plan, values, "replan", on_tie=True)

    run_sat(run, built.model, Effort(until, run.settings.workers), offer)
