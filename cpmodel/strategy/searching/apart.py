"""The local search on a problem other than the run's own, or on a part of it, in a run of its own."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from cpmodel.engine.run import Run
from cpmodel.strategy import parts
from cpmodel.strategy.features import Features
from cpmodel.strategy.searching.local_search import LocalSearch, search_locally
from instances.arrays.coarsening import coarsen
from instances.arrays.excerpts import excerpt
from instances.arrays.loads import is_valid
from instances.arrays.problem import OUT, Plan, Problem, empty_plan, in_modes
from instances.arrays.ragged import Floats

_PAUSE_FACTOR = 10
"""Between two offers that are not sure to be quick, over the time that the first took."""


class Found(NamedTuple):
    plan: Plan | None
    bound: float
    merit: Floats


def search_apart(
    run: Run,
    problem: Problem,
    until: float,
    workers: int,
    start: Plan | None = None,
    report: Callable[[Plan, str], object] = lambda *_: None,
) -> Found:
    """`start` is a valid plan. If it is the run's home, the search stays near it."""
    at_home = start is not None and start is run.home
    coarse, start = coarsen(problem, start)

    def fine(plan: Plan) -> Plan:
        return plan._replace(start=plan.start * (coarse.grain // problem.grain))

    make = partial(Run, coarse, home=start if at_home else None)
    changes = {"gap": 0, "patience": math.inf, "switches": frozenset(["bound"]), "workers": workers}
    with run.child(make, until - run.clock, changes) as child:
        features = Features(child.problem, is_replan=run.home is not None)
        local = LocalSearch(child, parts.choose(parts.LOCAL, features), features)
        child.load_kernels(parts.kernels_of(local.strategy))
        if start is not None:
            child.offer(start, "start")
        child.on_better = lambda plan, source: report(fine(plan), source)
        if not child.over:
            search_locally(child, local)
    return Found(
        child.best and fine(child.best), -math.inf if child.infeasible else child.bound, local.merits()
    )


def search_around(run: Run, problem: Problem, plan: Plan | None, until: float, workers: int) -> float:
    """Offer the run what is best for `problem`, with all that the run's rules name held as `plan` has it.

    Returns a bound, which holds for the tasks that were free.
    """
    p, is_best = problem, plan is not None and plan is run.best
    plan = plan or empty_plan(p)
    running, held = plan.mode != OUT, run.held
    free = ~held.starts & (running | ~held.runs)
    p = in_modes(p, plan, held.modes & running)
    p = p._replace(required=p.required | (held.runs & running))
    if not p.objective.earned.any() and not (p.has_ties or p.has_changeovers):
        free &= p.required | running  # No other task can be of use.
    if not free.any():
        if is_valid(p, plan):
            run.offer(plan, "added rules")
        return math.inf
    part, due, waiting = excerpt(p, free, plan), 0.0, ""

    def report(found: Plan, source: str) -> None:
        nonlocal due, waiting
        waiting = source
        if run.knows(whole := part.merge(plan, found)):
            run.offer(whole, source, on_tie=True)
        elif (began := run.clock) >= due:
            run.offer(whole, source, on_tie=True)
            due = run.clock + _PAUSE_FACTOR * (run.clock - began)
        else:
            return
        waiting = ""

    found = search_apart(run, part.problem, until, workers, part.part_of(plan) if is_best else None, report)
    if found.plan is not None and (waiting or run.best is None):
        run.offer(part.merge(plan, found.plan), waiting or "construction", on_tie=True)
    return found.bound
