"""Compiling or loading kernels before a clock starts, by running each on a tiny problem."""

import logging
import subprocess
import sys
import threading
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path

import numpy as np

from heuristics.compiling import cache_folder
from heuristics.insertion import construct, mode_costs
from heuristics.list_search import ListSearch
from heuristics.multistart import Multistart
from heuristics.overload_search import WARM, OverloadSearch
from heuristics.pricing import soft_profits_once
from heuristics.recreate_search import RecreateSearch
from heuristics.relaxation import Prices, evaluate, relax
from heuristics.search import Stage, alone
from heuristics.shapes import build_shapes
from instances.encoding import encode
from instances.model import Instance, Mode, Objective, Resource, Task
from instances.problem import Problem, empty_plan

_STAGE = Stage(0.0, 0.0, 1e-5)
_lock = threading.Lock()
_ready: set[str] = set()


def warm_up(groups: Iterable[str]) -> None:
    """Make these groups of kernels ready. The first call on a machine compiles them all, and says so."""
    with _lock:
        if not (wanted := [group for group in groups if group not in _ready]):
            return
        folder = cache_folder()
        if folder is None:
            logging.getLogger("cpmodel").warning(
                "Compiling the search kernels. Set CPMODEL_CACHE to a writable folder to do this only once."
            )
        elif not (folder / "ready").exists():
            logging.getLogger("cpmodel").warning(
                "Compiling the search kernels. This happens once, and is outside the time limit."
            )
            _compile_all()
            with suppress(OSError):
                (folder / "ready").touch()
        for group in wanted:
            GROUPS[group]()
            _ready.add(group)


def _compile_all() -> None:
    """A second process compiles half into the cache. Whatever it fails to do is done here afterwards."""
    root = str(Path(__file__).parent.parent)
    code = f"import sys; sys.path.insert(0, {root!r}); from heuristics.warm_up import GROUPS as g; "
    code += "; ".join(f"g[{group!r}]()" for group in _SECOND_HALF)
    helper = None
    with suppress(OSError):
        helper = subprocess.Popen(
            [sys.executable, "-P", "-c", code],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
    try:
        for group in GROUPS:
            if group not in _SECOND_HALF:
                GROUPS[group]()
        if helper is not None:
            helper.wait()
    finally:
        if helper is not None:
            helper.kill()
            helper.wait()
    for group in _SECOND_HALF:
        GROUPS[group]()


def _tiny(objective: Objective = "throughput") -> Problem:
    tasks = [Task(name, [Mode(1, {"r": 1})]) for name in "ab"]
    return encode(
        Instance(horizon=4, objective=objective, resources=[Resource("r", "parallel", 1)], tasks=tasks)
    )


def _free_prices(problem: Problem) -> Prices:
    return evaluate(problem, relax(problem), np.zeros(len(problem.capacity)))


def _prices() -> None:
    problem = _tiny()
    _free_prices(problem)
    soft_profits_once(problem, relax(problem))


def _recreate() -> None:
    problem = _tiny()
    plan = construct(problem, empty_plan(problem), mode_costs(problem, None), lambda _: True)
    RecreateSearch(problem, _free_prices(problem), 1.0, plan, None, np.random.default_rng(0)).advance(
        _STAGE, 1, alone
    )


def _overload() -> None:
    problem = _tiny()
    search = OverloadSearch(
        problem, build_shapes(problem, _free_prices(problem), 1.0), WARM, 0, np.random.default_rng(0)
    )
    search.advance(_STAGE, 1, alone)
    search.plan(insist=False)
    search.plan(insist=True)


def _list() -> None:
    ListSearch(_tiny("makespan"), np.ones(2), None, np.random.default_rng(0)).advance(_STAGE, 1, alone)


def _multistart() -> None:
    Multistart(_tiny(), np.random.default_rng(0)).restart(1)


GROUPS: dict[str, Callable[[], None]] = {
    "prices": _prices,
    "recreate": _recreate,
    "overload": _overload,
    "list": _list,
    "multistart": _multistart,
}
_SECOND_HALF = ("list", "overload")
