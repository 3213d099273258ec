"""The interval model as a phase of a run."""

import time
from collections.abc import Callable

import numpy as np
from ortools.sat.python.cp_model import CpModel, LinearExpr

from cpmodel.engine.run import Run
from cpmodel.sat.interval_model import Abandoned, IntervalModel
from cpmodel.sat.ruled_run import RuledRun
from cpmodel.sat.solver import Effort, run_sat
from instances.arrays.excerpts import Excerpt, all_of
from instances.arrays.loads import is_valid
from instances.arrays.plans import ends_of, score
from instances.arrays.problem import OUT, Plan, Problem
from instances.arrays.ragged import Flags, Ints
from instances.arrays.tightening import scoring_at_least
from instances.model.instance import Instance

_SOURCE = "interval model"


def build_interval_model(
    problem: Problem,
    switches: frozenset[str],
    wanted: Callable[[], bool] = lambda: True,
    model: CpModel | None = None,
    names: Instance | None = None,
) -> IntervalModel:
    """With the redundant rows of the switches."""
    built = IntervalModel(problem, wanted, "envelopes" in switches, model, names)
    if "energy" in switches:
        built.add_energy()
    if "cliques" in switches:
        from cpmodel.sat.cliques import conflict_cliques

        built.add_cliques(conflict_cliques(problem))
    return built


def build_part(run: Run, part: Excerpt, plan: Plan | None, switches: frozenset[str]) -> IntervalModel:
    """A part of the run's problem, under its rules if it has any, that keeps its earlier objectives.

    The other tasks are as `plan` has them. Without a plan, the part must be the whole.
    """
    is_outside = np.ones(run.problem.tasks, np.bool_)
    is_outside[part.tasks] = False
    built = build_beside(run, part, plan, switches, is_outside)
    for objective, least in run.kept:
        own, rest = part.prices(objective), 0
        if plan is not None:
            others = is_outside & (plan.mode != OUT)
            own = own._replace(floors=objective.maxima(others, ends_of(run.problem, plan)[others]))
            rest = score(run.problem._replace(objective=objective), plan)
            rest -= score(part.problem._replace(objective=own), part.part_of(plan))
        built.model.add(built.score_of(own) >= least - rest)
    return built


def build_beside(
    run: Run, part: Excerpt, plan: Plan | None, switches: frozenset[str], fixed: Flags
) -> IntervalModel:
    """A part under the run's rules, if it has any. To the rules, the `fixed` tasks are as `plan` has them."""
    was_over = run.over

    def wanted() -> bool:
        return not run.stopped_by if was_over else not run.over

    if not isinstance(run, RuledRun):
        return build_interval_model(part.problem, switches, wanted)
    built = build_interval_model(part.problem, switches, wanted, run.rules.fresh())
    run.rules.tie(built, part)
    if plan is not None:
        run.rules.fix(built.model, plan, fixed)
    if (goal := run.rules.goal) is not None:
        variables = list(map(built.model.get_int_var_from_proto_index, goal.variables.tolist()))
        built.score = LinearExpr.weighted_sum(variables, goal.weights.tolist())
        built.model.maximize(built.score)
    return built


def hint_part(run: Run, built: IntervalModel, part: Excerpt, plan: Plan) -> None:
    """A complete hint, if the plan is the run's best."""
    built.hint(part.part_of(plan))
    if isinstance(run, RuledRun):
        run.hint(built.model, plan)


def has_own_goal(run: Run) -> bool:
    """Whether a user has replaced the objective."""
    return isinstance(run, RuledRun) and run.rules.goal is not None


def hand_in(run: Run, plan: Plan, values: Ints, source: str, on_tie: bool = False) -> bool:
    """Offer a plan from a solution of `build_part`'s model.

    Where amounts were rounded, tasks are taken out of a solution until it fits, which can overflow a storage.
    """
    if run.problem.is_made.any() and not is_valid(run.problem, plan):
        return False
    if isinstance(run, RuledRun):
        return run.accept(plan, values, source, on_tie)
    return run.offer(plan, source, on_tie)


def search_intervals(run: Run, effort: Effort, give_way: bool = False) -> dict[str, float]:
    """Solve the interval model once, and return its size. It may give way to another's better schedule."""
    switches, began, problem = run.settings.switches, time.perf_counter(), run.problem
    best, own = run.standing_score()
    hint = best if "hint" in switches or run.is_given_a_start else None
    charges_ends = not problem.objective.terms() <= {"earned", "mode"}
    if hint is not None and own is not None and charges_ends and not has_own_goal(run):
        problem = scoring_at_least(problem, own)
    whole = all_of(problem)
    try:
        built = build_part(run, whole, None, switches)
    except Abandoned:
        return {}
    if "bound" in switches:
        built.model.add(built.score <= run.bound)
    if hint is not None and own is not None:
        built.model.add(built.score >= own)
        hint_part(run, built, whole, hint)
    proto = built.model.proto
    size = {
        "variables": len(proto.variables),
        "rows": len(proto.constraints),
        "build_seconds": time.perf_counter() - began,
    }

    def offer(values: Ints) -> None:
        nonlocal own
        if hand_in(run, built.plan(values), values, _SOURCE):
            own = run.score

    if give_way and "hint" in switches:
        effort = effort._replace(obsolete=lambda: run.has_overtaken(own))
    run_sat(run, built.model, effort, offer, lambda bound: run.claim(bound, _SOURCE))
    return size


def keep_searching_intervals(run: Run, effort: Effort) -> None:
    """Solve the interval model, and start it afresh from each better schedule that is found elsewhere."""
    while not run.over and run.clock < effort.until:
        before = run.score
        search_intervals(run, effort, give_way=True)
        if run.score == before:
            return
