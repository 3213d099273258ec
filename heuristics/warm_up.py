"""Compiling or loading kernels before a clock starts, by running each on a tiny problem."""

import logging
import threading
from collections.abc import Callable, Iterable
from contextlib import ExitStack

import numpy as np

from heuristics.bounds.branching.search import Branching
from heuristics.bounds.knapsacks import refute_makespans
from heuristics.bounds.paths import price_tasks
from heuristics.throughput.insertion import construct, mode_costs
from heuristics.lists.search import ListSearch
from heuristics.lists.shop_search import ShopSearch
from heuristics.throughput.multistart import Multistart
from heuristics.throughput.overload.load_profiles import build_profiles
from heuristics.throughput.overload.search import WARM, OverloadSearch
from heuristics.bounds.relaxation import Prices, evaluate, relax
from heuristics.bounds.rough_lp import rough_lp_prices
from heuristics.bounds.smoothing import soft_profits_once
from heuristics.projects.search import ProjectSearch
from heuristics.throughput.recreate.search import RecreateSearch
from heuristics.runtime.cache import cache_folder, empty, locked, seal, sealed_groups
from heuristics.runtime.jobs import in_turn
from heuristics.runtime.processes import Helper, outlast
from heuristics.search import Stage
from heuristics.sequences.plant import plant_of
from heuristics.sequences.recipes import recipes_for
from heuristics.sequences.search import SequenceSearch
from heuristics.shop.slipping import latest_starts
from heuristics.tabu.search import TabuSearch
from heuristics.throughput.tidying import tidy
from instances.arrays.columns import all_columns
from instances.arrays.encoding import encode
from instances.arrays.problem import Plan, Problem, empty_plan
from instances.model.instance import Instance, Objective
from instances.model.resource import Resource
from instances.model.task import Mode, Task

_STAGE = Stage(0.0, 0.0, 1e-5)
_RNG = np.random.default_rng(0)
_TICK = 0.05
_log = logging.getLogger("cpmodel")
_lock = threading.Lock()
_ready: set[str] = set()


def warm_up(groups: Iterable[str], interrupted: Callable[[], bool] = lambda: False) -> None:
    """Make these groups of kernels ready, unless interrupted. Each is compiled once on a machine."""
    if not (wanted := set(groups) - _ready):
        return
    while not _lock.acquire(timeout=_TICK):
        if interrupted():
            return
    try:
        _fill_cache(wanted, interrupted)
        for group in wanted:
            if not interrupted():
                _load(group, interrupted)
                _ready.add(group)
    finally:
        _lock.release()


def is_warm(groups: Iterable[str]) -> bool:
    """Whether these groups are ready in this process."""
    return _ready.issuperset(groups)


def main(*groups: str) -> None:
    """A helper's share of the compiling."""
    for group in groups:
        GROUPS[group]()


def _load(group: str, interrupted: Callable[[], bool]) -> None:
    try:
        GROUPS[group]()
    except Exception:  # Numba lets any error of a damaged file through, and that file was not yet sealed.
        if (folder := cache_folder()) is None:
            raise
        with locked(folder, interrupted) as is_ours:
            if is_ours:
                empty(folder)
                GROUPS[group]()
                seal(folder, [group])


def _fill_cache(wanted: set[str], interrupted: Callable[[], bool]) -> None:
    """Of several runs that lack the same kernels, one compiles them and the others wait."""
    if (folder := cache_folder()) is None:
        _log.warning(
            "Compiling search kernels. To do this only once, set CPMODEL_CACHE to a writable folder."
        )
    elif not wanted <= (sealed_groups(folder) or set()):
        with locked(folder, interrupted) as is_ours:
            if not is_ours:
                return
            if (sealed := sealed_groups(folder)) is None:
                empty(folder)
            missing = [group for group in GROUPS if group in wanted.difference(sealed or ())]
            if missing and _compile(missing, interrupted):
                seal(folder, [*(sealed or ()), *missing])


def _compile(groups: list[str], interrupted: Callable[[], bool]) -> bool:
    """Two helpers do it, since this process could not be stopped meanwhile. It does what they fail to."""
    _log.warning("Compiling search kernels. This happens once for each, and is outside the time limit.")
    try:
        with ExitStack() as stack:
            halves = filter(None, (groups[::2], groups[1::2]))
            helpers = [stack.enter_context(Helper(__name__, *half)) for half in halves]
            if not outlast(helpers, interrupted):
                return False
            failures = [helper.cause_of_death() for helper in helpers if helper.returncode]
    except OSError as error:
        failures = [str(error)]
    if failures:
        _log.warning("A process that compiles failed (%s), so this one does its work.", failures[0])
        main(*groups)
    return True


def _tiny(objective: Objective = "throughput") -> Problem:
    tasks, resources = [Task(name, [Mode(1, {"r": 1})]) for name in "ab"], [Resource("r", "parallel", 1)]
    return encode(Instance(horizon=4, objective=objective, resources=resources, tasks=tasks))


def _free_prices(problem: Problem) -> Prices:
    return evaluate(problem, relax(problem), np.zeros(len(problem.capacity)))


def _construction() -> Plan:
    return construct(problem := _tiny(), empty_plan(problem), mode_costs(problem, None), lambda _: True)


def _prices() -> None:
    soft_profits_once(problem := _tiny(), relax(problem))
    _free_prices(problem)


def _recreate() -> None:
    problem = _tiny()
    RecreateSearch(problem, _free_prices(problem), 1.0, None, None, _RNG).advance(_STAGE, 1, in_turn)


def _overload() -> None:
    problem = _tiny()
    search = OverloadSearch(problem, build_profiles(problem, _free_prices(problem), 1.0), WARM, 0, _RNG)
    search.advance(_STAGE, 1, in_turn)
    search.plan(insist=False)
    search.plan(insist=True)


def _sequences() -> None:
    plant = plant_of(problem := _tiny("makespan"), np.ones(2))
    SequenceSearch(problem, plant, recipes_for(problem, plant)[0], None, _RNG).advance(_STAGE, 1, in_turn)


def _paths() -> None:
    list(price_tasks(problem := _tiny("cost"), plant_of(problem, np.ones(2)), lambda: 0, lambda _: False))


def _tidying() -> None:
    problem = _tiny()
    for few in (0, 2):
        tidy(problem, Plan(np.arange(2), np.arange(2)), None, few)


GROUPS: dict[str, Callable[[], object]] = {
    "shop list": lambda: ShopSearch(_tiny("cost"), np.ones(2), None, _RNG).advance(_STAGE, 1, in_turn),
    "sequences": _sequences,
    "recreate": _recreate,
    "overload": _overload,
    "list": lambda: ListSearch(_tiny("makespan"), np.ones(2), None, _RNG).advance(_STAGE, 1, in_turn),
    "tabu": lambda: TabuSearch(_tiny("makespan"), np.ones(2), None, _RNG).advance(_STAGE, 1, in_turn),
    "tidying": _tidying,
    "shop tidying": lambda: tidy(_tiny("cost"), Plan(np.arange(2), np.arange(2)), None),
    "branching": lambda: Branching(problem := _tiny(), all_columns(problem)).advance(1, 1e-9),
    "slipping": lambda: latest_starts(
        _tiny("cost"), Plan(np.arange(2), np.arange(2)), np.arange(2), np.full(2, -1)
    ),
    "paths": _paths,
    "projects": lambda: ProjectSearch(_tiny("makespan"), np.ones(2), None, _RNG).advance(_STAGE, 1, in_turn),
    "knapsacks": lambda: list(refute_makespans(_tiny("makespan"), np.ones(2), 1, lambda _: False)),
    "multistart": lambda: Multistart(_tiny(), _RNG).restart(1),
    "construction": _construction,
    "prices": _prices,
    "rough LP": lambda: rough_lp_prices(_tiny()),
}
"""The slowest to compile first, so that dealing them out shares the work."""
