"""CP-SAT on parts of a problem too large to model whole."""

import math

import numpy as np

from cpmodel.interval_model import IntervalModel
from cpmodel.run import Run
from cpmodel.sat import Effort, run_sat
from heuristics.relaxation import Prices
from instances.neighbourhood import merge, part_of, restrict
from instances.problem import MAKESPAN, OUT, Flags, Floats, Ints, Plan, Problem, score

_FIRST_SIZE, _RESIZE, _SIZE_RANGE = 12.0, 1.15, (4, 80)
"""Running tasks set free. It grows after a neighbourhood is solved, and shrinks after one is not."""
_TIME_EACH = 0.15
_PARAMETERS = {"cp_model_probing_level": 0, "symmetry_level": 0, "max_presolve_iterations": 1}


def search_neighbourhoods(run: Run, prices: Prices | None, until: float, patience: float) -> None:
    """Re-solve random neighbourhoods of the best plan, until `patience` has passed without a gain."""
    problem, rng = run.problem, run.new_rng()
    loss = np.zeros(len(problem.value))
    if prices is not None:
        loss = np.full(len(problem.value), np.inf)
        np.minimum.at(loss, problem.task[prices.columns.mode], prices.loss)
    size, gained = _FIRST_SIZE, run.clock
    while run.best is not None and not run.over and run.clock < min(gained + patience, until):
        before = run.score
        solved = _solve(run, run.best, *_choose(problem, run.best, loss, round(size), rng))
        size = float(np.clip(size * (_RESIZE if solved else 1 / _RESIZE), *_SIZE_RANGE))
        if run.score != before:
            gained = run.clock


def _choose(
    problem: Problem, plan: Plan, loss: Floats, size: int, rng: np.random.Generator
) -> tuple[Flags, int, int]:
    """Running tasks that start near one time, as many cheap ones left out, and the range of starts."""
    p = problem
    running = np.flatnonzero(plan.mode != OUT)
    centre = int(rng.choice(plan.start[running])) if len(running) else int(rng.integers(p.horizon))
    distance = np.abs(plan.start[running] - centre) + rng.exponential(p.duration.mean() / 4, len(running))
    if p.objective == MAKESPAN:  # Nothing is gained unless the last tasks move.
        distance = -(plan.start + p.duration[plan.mode])[running] * (1 + 0.2 * rng.random(len(running)))
    near = running[np.argsort(distance)[:size]]
    starts = np.append(plan.start[near], centre)
    margin = math.ceil(p.duration.mean() / 2)
    begin, end = max(int(starts.min()) - margin, 0), int(starts.max()) + margin + 1
    could = np.unique(p.task[np.maximum(p.earliest, begin) <= np.minimum(p.latest, end - 1)])
    could = could[plan.mode[could] == OUT]
    cheap = could[np.argsort(loss[could] + 0.1 * p.value.mean() * rng.exponential(size=len(could)))[:size]]
    free = np.zeros(len(p.value), np.bool_)
    free[near] = free[cheap] = True
    return free, begin, end


def _solve(run: Run, plan: Plan, free: Flags, begin: int, end: int) -> bool:
    part = restrict(run.problem, plan, free, begin, end)
    built = IntervalModel(part)
    built.add_energy()
    built.hint(part_of(plan, free))
    built.model.add(built.score >= score(part, part_of(plan, free)))

    def offer(values: Ints) -> None:
        run.offer(merge(plan, built.plan(values), free), "neighbourhood")

    return run_sat(run, built.model, Effort(run.clock + _TIME_EACH, 1, _PARAMETERS), offer)
