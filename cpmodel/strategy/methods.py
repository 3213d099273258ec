"""The registry of methods. Each imports its solver as it runs, so that none pays for loading the others."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from typing import get_args

from cpmodel.engine.run import Run
from cpmodel.engine.supervision import side_by_side
from cpmodel.strategy import parts
from cpmodel.strategy.hybrid import hybrid, opening
from cpmodel.strategy.needs import Ability
from cpmodel.strategy.parts import Part
from cpmodel.strategy.searching.local_search import STALLED, LocalSearch, search_locally
from heuristics.throughput.multistart import Multistart
from instances.arrays.tightening import scoring_at_least
from instances.errors import InputError
from instances.model.objectives import Term

_HINT_SHARE, _LONGEST_HINT = 0.1, 5.0
"""The share of the limit, and the most seconds, that the local search gets when it only makes a hint."""
_MULTISTART_ROUND = 0.004


@dataclass(frozen=True)
class Method:
    """A way to solve, and the switches that it has: those on by default, and those off."""

    run: Callable[[Run, LocalSearch], None]
    ability: Ability
    parts: tuple[Part, ...]
    """Those that it uses where they pay."""
    always: tuple[Part, ...] = ()
    on: tuple[str, ...] = ()
    off: tuple[str, ...] = ()
    opening: Callable[[Run, LocalSearch], None] = lambda *_: None
    """Some milliseconds of work before `run`, in the caller's thread. Many solves end there, and to start a
    thread and be woken by it can take longer than they do."""
    formulation: bool = False
    """Whether it is a 0-1 program, and so has a backend and an LP relaxation."""


def _cp(run: Run, local: LocalSearch) -> None:
    with run.loading():
        from cpmodel.sat.interval_search import search_intervals
        from cpmodel.sat.solver import Effort

    _prepare(run, local)
    if not run.over:
        run.model = search_intervals(run, Effort(run.limit, run.settings.workers))


def _lns(run: Run, local: LocalSearch) -> None:
    with run.loading():
        import_module("cpmodel.sat.neighbourhood_search")
    local.begin_and_bound()
    if not run.over:
        local.neighbourhoods.improve(run.limit, run.settings.workers)


def _formulation(name: str, run: Run, local: LocalSearch) -> None:
    with run.loading():
        from cpmodel.formulations.backends import solve_program
        from cpmodel.formulations.catalogue import build_program, check_size

    if run.settings.repeatable and run.settings.backend != "cp-sat":
        raise InputError(
            f"{run.settings.backend} does not count its work", "Use the backend cp-sat", "work_limit"
        )
    problem = run.stated
    if not problem.objective.is_makespan() or "hint" not in run.settings.switches:
        check_size(name, problem)
    _prepare(run, local)
    hint = run.best if "hint" in run.settings.switches or run.is_given_a_start else None
    if hint is not None and run.score is not None and problem.objective.is_makespan():
        problem = scoring_at_least(problem, run.score)
    began = time.perf_counter()
    program = build_program(name, problem)
    run.model = program.size | {"build_seconds": time.perf_counter() - began}
    if not run.over:
        solve_program(run, program, hint)


def _prepare(run: Run, local: LocalSearch) -> None:
    """Find the hint and the bound that the switches ask for, and no more."""
    switches = run.settings.switches
    if switches & {"hint", "bound"}:
        local.begin_and_bound(schedules="hint" in switches)
        if "hint" in switches:
            until = run.clock + min(_HINT_SHARE * run.remaining, _LONGEST_HINT)
            local.improve(until, run.settings.workers, patience=STALLED)


def _multistart(run: Run, _: LocalSearch) -> None:
    def restart(search: Multistart) -> None:
        while not run.over:
            values = search.restart(int(_MULTISTART_ROUND / search.restart_work) + 1)
            run.spend(len(values) * search.restart_work)
            if values.max() > (-1 if run.score is None else run.score):
                run.offer(search.best, "multistart")

    workers = 1 if run.settings.repeatable else run.settings.workers
    side_by_side(run, [partial(restart, Multistart(run.grid, run.new_rng())) for _ in range(workers)])


_PACKING_FIELDS = ("deliveries", "start_from")
_PRICED_FIELDS = (*_PACKING_FIELDS, "after", "pauses", "lags", "milestones")
_SHOP_FIELDS = (
    *_PRICED_FIELDS,
    *("changeovers", "pools of members", "same", "holds", "batch", "makes", "storage"),
    *("lags to an end", "working lags"),
)
_BUT_MOVES = tuple(term for term in get_args(Term) if term != "move")
_SHOP = Ability(get_args(Term), (*_SHOP_FIELDS, "repair", "firm_until"))
_OPEN = _SHOP._replace(fields=(*_SHOP.fields, "rules", "then"))
_IN_PARTS = Ability(_BUT_MOVES, (*_SHOP_FIELDS, "rules", "then"))
"""A part of a schedule does not show who overtakes the tasks outside it."""
_LOCAL = (*parts.LOCAL, parts.REPAIR, parts.INTERVALS)
_REDUNDANT = ("energy", "envelopes", "cliques")

METHODS: dict[str, Method] = {
    "hybrid": Method(
        hybrid,
        _OPEN,
        parts.ALL,
        on=("hint", "bound", *_REDUNDANT, "neighbourhoods", "structure", "special"),
        opening=opening,
    ),
    "cp": Method(_cp, _OPEN, _LOCAL, (parts.INTERVALS,), off=("hint", "bound", *_REDUNDANT)),
    "lns": Method(_lns, _IN_PARTS, _LOCAL, (parts.NEIGHBOURHOODS,), on=("hint", "bound")),
    "heuristic": Method(search_locally, _SHOP, (*parts.LOCAL, parts.PACKING), on=("bound",)),
    "multistart": Method(
        _multistart, Ability(("earned", "absent"), _PACKING_FIELDS), (), (parts.MULTISTART,)
    ),
    **{
        name: Method(
            partial(_formulation, name),
            Ability(_BUT_MOVES, _PRICED_FIELDS),
            parts.LOCAL,
            off=("hint",),
            formulation=True,
        )
        for name in ("mpmsrp1", "mpmsrp2", "mpmsrp3", "step")
    },
}
