"""The local search on a problem other than the run's own, or on a part of it, in a run of its own."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from cpmodel.choosing import parts
from cpmodel.choosing.choice import choose
from cpmodel.choosing.features import measure
from cpmodel.engine.run import Run
from cpmodel.strategy.local_search import LocalSearch, search_locally
from instances.arrays.coarsening import coarsen
from instances.arrays.neighbourhood import excerpt
from instances.arrays.problem import OUT, THROUGHPUT, Plan, Problem, empty_plan, ends_of, maximises
from instances.arrays.ragged import Floats
from instances.model.instance import OBJECTIVES

_PAUSE_FACTOR = 10
"""Between two offers that are not sure to be quick, over the time that the first took."""


class Found(NamedTuple):
    plan: Plan | None
    bound: float
    merit: Floats


def local_needs(needs: frozenset[str], objective: str) -> frozenset[str]:
    """What such a search must honour."""
    return needs.difference(OBJECTIVES, ["rules"]) | {objective}


def search_apart(
    run: Run,
    needs: frozenset[str],
    problem: Problem,
    until: float,
    workers: int,
    start: Plan | None = None,
    report: Callable[[Plan, str], object] = lambda *_: None,
) -> Found:
    """`start` is a valid plan. If it is the run's home, the search stays near it."""
    at_home = start is not None and start is run.home
    coarse, start = coarsen(problem, start)
    grain = 1 if coarse is problem else coarse.grain

    def fine(plan: Plan) -> Plan:
        return Plan(plan.mode, plan.start * grain)

    make = partial(Run, coarse, home=start if at_home else None)
    changes = {"gap": 0, "patience": math.inf, "switches": frozenset(["bound"]), "workers": workers}
    with run.child(make, until - run.clock, changes) as child:
        needs, features = local_needs(needs, OBJECTIVES[problem.objective]), measure(child.problem)
        local = LocalSearch(child, choose(parts.LOCAL, needs, features), needs, features)
        if start is not None:
            child.offer(start, "start")
        child.on_better = lambda plan, source: report(fine(plan), source)
        if not child.over:
            search_locally(child, local)
    bound = -math.inf if child.infeasible else child.bound * (1 if problem.objective == THROUGHPUT else grain)
    return Found(child.best and fine(child.best), bound, local.merits())


def search_around(
    run: Run, needs: frozenset[str], problem: Problem, plan: Plan | None, until: float, workers: int
) -> float:
    """Offer the run what is best for `problem`, with all that the run's rules name held as `plan` has it.

    Returns a bound, which holds for the tasks that were free.
    """
    p, is_best = problem, plan is not None and plan is run.best
    plan = plan or empty_plan(p)
    running, (runs, modes, starts) = plan.mode != OUT, run.held
    free = ~starts & (running | ~runs)
    barred = modes[p.task] & (np.arange(len(p.task)) != plan.mode[p.task])
    p = p._replace(required=p.required | (runs & running), latest=np.where(barred, -1, p.latest))
    if not maximises(p):  # The list search then runs every task, and inside the horizon.
        free &= p.required & (ends_of(p, plan) <= p.horizon)
        p = p._replace(latest=np.minimum(p.latest, p.horizon - p.duration))
    if not free.any():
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

    found = search_apart(
        run, needs, part.problem, until, workers, part.part_of(plan) if is_best else None, report
    )
    if found.plan is not None and (waiting or run.best is None):
        run.offer(part.merge(plan, found.plan), waiting or "construction", on_tie=True)
    return found.bound
