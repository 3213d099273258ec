"""The registry of methods. Each imports its solver as it runs, so that none pays for loading the others."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from importlib import import_module

from cpmodel.choosing import parts
from cpmodel.choosing.parts import Part
from cpmodel.engine.run import Run
from cpmodel.engine.supervision import side_by_side
from cpmodel.strategy.hybrid import hybrid, opening
from cpmodel.strategy.local_search import STALLED, LocalSearch, search_locally
from heuristics.throughput.multistart import Multistart
from instances.arrays.problem import MAKESPAN
from instances.arrays.tightening import finish_by
from instances.errors import InputError

_HINT_SHARE, _LONGEST_HINT = 0.1, 5.0
"""The share of the limit, and the most seconds, that the local search gets when it only makes a hint."""
_MULTISTART_ROUND = 0.004


@dataclass(frozen=True)
class Method:
    """A way to solve, and the switches that it has: those on by default, and those off."""

    run: Callable[[Run, LocalSearch], None]
    leads: tuple[Part, ...]
    """It takes an instance if one of these honours it."""
    aids: tuple[Part, ...] = ()
    """What it may use besides."""
    on: tuple[str, ...] = ()
    off: tuple[str, ...] = ()
    opening: Callable[[Run, LocalSearch], None] = lambda *_: None
    """Some milliseconds of work before `run`, in the caller's thread. Many solves end there, and to start a
    thread and be woken by it can take longer than they do."""

    @property
    def formulation(self) -> bool:
        """Whether it is a 0-1 program, and so has a backend and an LP relaxation."""
        return parts.FORMULATION in self.leads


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
    if problem.objective != MAKESPAN or "hint" not in run.settings.switches:
        check_size(name, problem)
    _prepare(run, local)
    hint = run.best if "hint" in run.settings.switches or run.is_given_a_start else None
    if hint is not None and run.score is not None and problem.objective == MAKESPAN:
        problem = finish_by(problem, -run.score)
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
    side_by_side(run, [partial(restart, Multistart(run.problem, run.new_rng())) for _ in range(workers)])


_LOCAL = (*parts.LOCAL, parts.REPAIR)
_REDUNDANT = ("energy", "envelopes", "cliques")
METHODS: dict[str, Method] = {
    "hybrid": Method(
        hybrid,
        (*parts.SEARCHES, parts.REPAIR),
        (
            *parts.BOUNDS,
            parts.PACKING,
            parts.INTERVALS,
            parts.ZERO_ONE,
            parts.BRANCHING,
            parts.NEIGHBOURHOODS,
        ),
        on=("hint", "bound", *_REDUNDANT, "neighbourhoods", "structure"),
        opening=opening,
    ),
    "cp": Method(_cp, (parts.INTERVALS,), _LOCAL, off=("hint", "bound", *_REDUNDANT)),
    "lns": Method(_lns, (parts.NEIGHBOURHOODS,), (*_LOCAL, parts.INTERVALS), on=("hint", "bound")),
    "heuristic": Method(search_locally, parts.SEARCHES, (*parts.LOCAL, parts.PACKING), on=("bound",)),
    "multistart": Method(_multistart, (parts.MULTISTART,)),
    **{
        name: Method(partial(_formulation, name), (parts.FORMULATION,), _LOCAL, off=("hint",))
        for name in ("mpmsrp1", "mpmsrp2", "mpmsrp3", "step")
    },
}
