"""What the tests of kernels share: problems with every measure and rule, and plans for them."""

from dataclasses import replace
from functools import cache

import numpy as np

from cpmodel import check
from heuristics.bounds.relaxation import evaluate, relax
from heuristics.bounds.workload import balance
from heuristics.runtime.jobs import in_turn
from heuristics.search import Stage
from heuristics.sequences.general import GeneralSearch
from instances.arrays.grid import grid_of
from instances.arrays.loads import is_valid
from instances.arrays.plans import score
from instances.arrays.problem import OUT, empty_plan
from instances.arrays.tightening import is_hopeless, tighten
from instances.encoding.problems import encode
from instances.encoding.schedules import decode
from tests.tiny import measure_instance, optimum, plant_instance


def problem_of(instance):
    return tighten(encode(instance))


def some_prices(problem):
    grid = grid_of(problem)
    return evaluate(relax(problem, grid), np.random.default_rng(0).exponential(0.01, len(grid.capacity)))


def any_instance(seed, tasks=3, horizon=8):
    """Under any objective. Two in three have pools, holds, batches or the like."""
    return (plant_instance if seed % 3 else measure_instance)(seed // 3 + 1000 * (seed % 3), tasks, horizon)


def hopeful(instances):
    """Each with its problem, unless tightening shows that it has no schedule."""
    for instance in instances:
        if not is_hopeless(problem := problem_of(instance)) and problem.live.any():
            yield instance, problem


@cache
def solved_cases():
    """Tiny instances that have a schedule, each with its problem and its best score by exhaustive search."""
    cases = (
        (*case, optimum(case[0])) for case in hopeful(any_instance(seed, horizon=7) for seed in range(54))
    )
    return [(one, problem, score_of(problem, best)) for one, problem, best in cases if best is not None]


def score_of(problem, value):
    """Of an objective in the user's units."""
    scaled = round(value * problem.objective.scale) - problem.objective.constant
    return scaled if problem.objective.maximised else -scaled


def checked_score(instance, problem, plan):
    """The plan's score, on which the arrays and the checker agree. It must be valid."""
    verdict = check(instance, decode(instance, problem, plan))
    assert verdict, verdict.violations
    assert verdict.objective == problem.objective.shown(score(problem, plan))
    return score(problem, plan)


def general_search(problem, home=None):
    return GeneralSearch(problem, balance(problem).cost, home)


def reported(search, rounds, work, workers=1):
    """The plans that a search reports in one cycle."""
    for step in range(rounds):
        search.advance(Stage(step / rounds, 1 / rounds, work), workers, in_turn)
        if (plan := search.plan(insist=True)) is not None:
            yield plan


def without_duties(instance):
    """Under the same prices where that is possible, and with no task that must run."""
    objective = instance.objective
    if objective not in ("throughput", "profit"):
        objective = {**({objective: 1} if isinstance(objective, str) else objective), "left_out": 1}
    return replace(instance, objective=objective, tasks=[replace(t, required=False) for t in instance.tasks])


def scattered(problem, rng):
    """Each task at a random place and with random picks, if it fits there. It may lack required tasks."""
    p, plan = problem, empty_plan(problem)
    for task in [*p.order] * 4:
        mode = rng.integers(p.first_mode[task], p.first_mode[task + 1])
        if plan.mode[task] != OUT or not p.live[mode]:
            continue
        picks = [
            member
            for use in range(p.first_use[mode], p.first_use[mode + 1])
            for member in rng.permutation(p.members.of(p.resource[use]))[: p.amount[use]]
        ]
        own = p.resource[p.first_use[mode] : p.first_use[mode + 1]]
        if len({*picks, *own}) < len(picks) + len(own):
            continue
        trial = plan.copy()
        trial.mode[task], trial.start[task] = mode, rng.integers(p.earliest[mode], p.latest[mode] + 1)
        if picks:
            trial.picks[task, : len(picks)] = picks
        plan = trial if is_valid(p, trial) else plan
    return plan


def needless_waits(instance, problem, plan):
    """By the checker: each task with each earlier start at which it alone would leave the plan as good."""
    before = score(problem, plan)
    for task in np.flatnonzero(plan.mode != OUT).tolist():
        for start in range(problem.earliest[plan.mode[task]], plan.start[task]):
            (trial := plan.copy()).start[task] = start
            if score(problem, trial) >= before and check(instance, decode(instance, problem, trial)):
                yield task, start
