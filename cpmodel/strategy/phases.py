"""A run from its plan to its end."""

import logging
import math
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from cpmodel.engine.run import Run
from cpmodel.engine.settings import Settings
from cpmodel.engine.tidying import tidying_kernels
from cpmodel.replanning.settling import settle
from cpmodel.strategy.features import Features
from cpmodel.strategy.later_objectives import FIRST_SHARE, LaterObjectives
from cpmodel.strategy.parts import INTERVALS, PACKING, kernels_of
from cpmodel.strategy.repairing import find_leeway
from cpmodel.strategy.searching.apart import search_around
from cpmodel.strategy.searching.local_search import LocalSearch, search_locally
from cpmodel.strategy.searching.packing import Packing
from cpmodel.strategy.variants import Variant
from instances.arrays.problem import Plan, Problem
from instances.errors import SolverError

if TYPE_CHECKING:
    from cpmodel.sat.open_model import OpenModel
    from cpmodel.sat.rules import Rules

_log = logging.getLogger("cpmodel")
_SETTLING_SHARE, _LONGEST_SETTLING = 0.1, 10.0
_HINT_SHARE = 0.3
_REFUTING_SHARE, _SHORTEST_REFUTING, _LONGEST_REFUTING = 0.05, 0.01, 2.0
"""The share is of what the proof took."""
_CHECK_SECONDS_PER_USE = 5e-7
_PACKED_SECONDS_PER_TASK, _SECONDS_PER_TASK = 6e-6, 4e-5
"""Of tidying and checking. They are kept back from the time limit."""
_GAP_SECONDS_PER_TASK, _GAP_SECONDS = 3e-5, 0.3
"""So is the search for gaps in tidying, whose work has a ceiling."""


def plan_run(
    problem: Problem,
    settings: Settings,
    began: float,
    home: Plan | None,
    rules: "Rules | None",
    variant: Variant,
    needs: frozenset[str],
) -> tuple[Run, LocalSearch]:
    """The run, and the choice of its parts."""
    search: Callable[..., LocalSearch] = LocalSearch
    if rules is None:
        run = Run(problem, settings, began, home)
    else:
        from cpmodel.sat.ruled_run import RuledRun
        from cpmodel.strategy.searching.ruled import RuledSearch

        run = RuledRun(problem, settings, began, home, rules=rules)
        search = RuledSearch
    strategy = variant.strategy(features := Features(run.problem, home is not None, rules is not None))
    _log.info("Plan for %s, in steps of %d period(s):", ", ".join(sorted(needs)), run.problem.grain)
    for part, reason in strategy.items():
        _log.info("  %s: %s", part.name, reason)
    return run, (Packing if PACKING in strategy else search)(run, strategy, features)


def kernels_for(local: LocalSearch, has_later: bool) -> list[str]:
    """Searches that run apart are chosen later, and load their own."""
    tidying = ["tidying", "timing"] if has_later else [tidying_kernels(local.features.problem)]
    return tidying + kernels_of(local.strategy)


def open_run(
    variant: Variant, local: LocalSearch, later: LaterObjectives | None, hinted: "OpenModel | None", run: Run
) -> bool:
    """Returns whether there is work left. A user's hint comes before any opening."""
    if hinted is not None:
        return True
    if not run.over:
        variant.method.opening(run, local)
    return not run.over or run.home is not None or later is not None


def work(
    variant: Variant, local: LocalSearch, later: LaterObjectives | None, hinted: "OpenModel | None", run: Run
) -> None:
    """A repair's leeway, a user's hint, the method, putting a replan's tasks back, and later objectives."""
    if not run.settings.repeatable:
        run.closing = min(_closing_seconds(run.problem, local.features.is_packing), run.limit / 2)
        run.limit -= run.closing
    if run.problem.has_firm_tasks and not run.infeasible:
        find_leeway(run, partial(_run_anew, variant))
        if run.best is None:
            run.ended_by = run.reason_to_stop()
            return
    if run.best is not None:
        run.limit = min(run.limit, run.clock + run.settings.after_repair)
    limit = run.limit
    run.limit -= (1 - FIRST_SHARE) * run.remaining if later and math.isfinite(limit) else 0
    settling = 0 if run.home is None else min(_SETTLING_SHARE * run.limit, _LONGEST_SETTLING)
    run.limit -= settling
    if hinted is not None and not run.infeasible:
        run.is_given_a_start = True
        hinted.follow_hint(run, run.clock + _HINT_SHARE * run.remaining)
    if not run.over:
        _run_method(variant, local, run)
    if later and run.best is None:
        run.limit = limit - settling
        if not run.over:
            _run_method(variant, local, run)
    run.ended_by = run.reason_to_stop()
    if run.home is not None:
        run.limit += settling
        settle(run, run.home, run.clock + settling)
    if later and run.best is not None:
        run.limit = limit
        later.pursue(INTERVALS in local.strategy)


def _closing_seconds(problem: Problem, is_packing: bool) -> float:
    seconds = _CHECK_SECONDS_PER_USE * len(problem.resource)
    if is_packing:
        return seconds + _PACKED_SECONDS_PER_TASK * problem.tasks
    seconds += min(_GAP_SECONDS_PER_TASK * problem.tasks, _GAP_SECONDS)
    return seconds + _SECONDS_PER_TASK * problem.tasks


def _run_anew(variant: Variant, run: Run) -> None:
    """The method on a run inside another, with the parts that pay for its objective."""
    features = Features(run.problem, is_replan=True)
    local = LocalSearch(run, variant.strategy(features), features)
    run.load_kernels(kernels_of(local.strategy))
    _run_method(variant, local, run)


def _run_method(variant: Variant, local: LocalSearch, run: Run) -> None:
    """A solver that fails or is refuted leaves the rest of the time to the local search."""
    try:
        variant.method.run(run, local)
    except SolverError as error:
        run.distrust(str(error))
    if run.rests_on_solver:
        _try_to_refute(run)
    if not run.trusts_solver:
        search_locally(run, local)


def _try_to_refute(run: Run) -> None:
    """Search, in a run that does not know the solver's bound, for a schedule that the solver ruled out."""
    effort = max(min(_REFUTING_SHARE * run.clock, run.remaining, _LONGEST_REFUTING), _SHORTEST_REFUTING)
    search_around(run, run.problem, run.best, run.clock + effort, run.settings.workers)
