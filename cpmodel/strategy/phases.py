"""A run from its plan to its end."""

import logging
from collections.abc import Callable
from fractions import Fraction
from typing import TYPE_CHECKING

from cpmodel.choosing.features import measure
from cpmodel.choosing.parts import LOCAL, PACKING
from cpmodel.engine.run import Run
from cpmodel.engine.settings import Settings
from cpmodel.replanning.settling import settle
from cpmodel.strategy.local_search import LocalSearch, search_locally
from cpmodel.strategy.packing import Packing
from cpmodel.strategy.refuting import try_to_refute
from cpmodel.strategy.searching_apart import local_needs
from cpmodel.strategy.second_objective import FIRST_SHARE, SecondObjective
from cpmodel.strategy.variants import Variant
from instances.arrays.problem import Plan, Problem
from instances.errors import SolverError

if TYPE_CHECKING:
    from cpmodel.sat.open_model import OpenModel
    from cpmodel.sat.rules import Rules

_log = logging.getLogger("cpmodel")
_SETTLING_SHARE, _LONGEST_SETTLING = 0.1, 10.0
_HINT_SHARE = 0.3
_CHECK_SECONDS_PER_USE = 5e-7
_TIDYING_SECONDS_PER_TASK = 6e-6
"""Both are kept back from the time limit."""


def plan_run(
    problem: Problem,
    settings: Settings,
    began: float,
    home: Plan | None,
    rules: "Rules | None",
    variant: Variant,
    needs: frozenset[str],
    offset: int | Fraction = 0,
) -> tuple[Run, LocalSearch]:
    """The run, and the choice of its parts."""
    search: Callable[..., LocalSearch] = LocalSearch
    if rules is None:
        run = Run(problem, settings, began, home, offset)
    else:
        from cpmodel.sat.ruled_run import RuledRun
        from cpmodel.strategy.ruled_search import RuledSearch

        run = RuledRun(problem, settings, began, home, rules=rules)
        search = RuledSearch
    strategy = variant.strategy(needs, features := measure(run.problem))
    _log.info("Plan for %s, in steps of %d period(s):", ", ".join(sorted(needs)), run.problem.grain)
    for part, reason in strategy.items():
        _log.info("  %s: %s", part.name, reason)
    return run, (Packing if PACKING in strategy else search)(run, strategy, needs, features)


def kernels_for(local: LocalSearch, first: str, then: str | None) -> list[str]:
    """Searches that run apart are chosen only then, so all that could be are made ready."""
    apart = [
        local_needs(local.needs, name) for name in (first if "rules" in local.needs else None, then) if name
    ]
    parts = [*local.strategy, *(part for part in LOCAL for needs in apart if part.serves(needs))]
    return ["tidying", *(group for part in parts for group in part.kernels)]


def open_run(
    variant: Variant, local: LocalSearch, second: SecondObjective | None, hinted: "OpenModel | None", run: Run
) -> bool:
    """Returns whether there is work left. A user's hint comes before any opening."""
    if hinted is not None:
        return True
    if not run.over:
        variant.method.opening(run, local)
    return not run.over or run.home is not None or second is not None


def work(
    variant: Variant, local: LocalSearch, second: SecondObjective | None, hinted: "OpenModel | None", run: Run
) -> None:
    """A user's hint, the method, then putting a replan's tasks back, and then the second objective."""
    if not run.settings.repeatable:
        uses, tasks = len(run.problem.resource), len(run.problem.value)
        run.limit -= min(_CHECK_SECONDS_PER_USE * uses + _TIDYING_SECONDS_PER_TASK * tasks, run.limit / 2)
    limit = run.limit
    run.limit *= FIRST_SHARE if second else 1
    settling = 0 if run.home is None else min(_SETTLING_SHARE * run.limit, _LONGEST_SETTLING)
    run.limit -= settling
    if hinted is not None and not run.infeasible:
        run.is_given_a_start = True
        hinted.follow_hint(run, run.clock + _HINT_SHARE * run.remaining)
    if not run.over:
        _run_method(variant, local, run)
    if second and run.best is None:
        run.limit = limit - settling
        if not run.over:
            _run_method(variant, local, run)
    run.ended_by = run.reason_to_stop()
    if run.home is not None:
        run.limit += settling
        settle(run, run.home, run.clock + settling)
    if second and run.best is not None:
        run.limit = limit
        second.pursue(local)


def _run_method(variant: Variant, local: LocalSearch, run: Run) -> None:
    """A solver that fails or is refuted leaves the rest of the time to the local search."""
    try:
        variant.method.run(run, local)
    except SolverError as error:
        run.distrust(str(error))
    if run.rests_on_solver:
        try_to_refute(run, local.needs)
    if not run.trusts_solver:
        search_locally(run, local)
