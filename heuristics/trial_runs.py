"""A tiny run of each group of kernels, which makes Numba compile them or load them."""

from collections.abc import Callable

import numpy as np

from heuristics import shifting
from heuristics.bounds.branching.search import Branching
from heuristics.bounds.knapsacks import refute_makespans
from heuristics.bounds.paths import price_tasks
from heuristics.bounds.relaxation import Prices, evaluate, relax
from heuristics.bounds.rough_lp import rough_lp_prices
from heuristics.bounds.smoothing import soft_profits_once
from heuristics.dispatch.tuning import OPENINGS
from heuristics.machines.plant import plant_of
from heuristics.machines.recipes import recipes_for
from heuristics.machines.search import MachineSearch
from heuristics.projects.search import ProjectSearch
from heuristics.runtime.jobs import in_turn
from heuristics.search import Search, Stage
from heuristics.sequences.general import GeneralSearch
from heuristics.sequences.team import is_better
from heuristics.tabu.search import TabuSearch
from heuristics.throughput.insertion import construct, mode_costs
from heuristics.throughput.multistart import Multistart
from heuristics.throughput.overload.load_profiles import build_profiles
from heuristics.throughput.overload.search import WARM, OverloadSearch
from heuristics.throughput.recreate.search import RecreateSearch
from heuristics.throughput.tidying import tidy
from heuristics.timing.building import graph_of
from heuristics.timing.propagation import Weights
from instances.arrays.columns import all_columns
from instances.arrays.grid import Grid, grid_of, no_plan
from instances.arrays.problem import Plan, Problem
from instances.encoding.problems import encode
from instances.model.instance import Instance
from instances.model.resource import Resource
from instances.model.task import Mode, Task

_STAGE = Stage(0.0, 0.0, 1e-5)
_RNG = np.random.default_rng(0)
_COST = np.ones(2)


def _tiny(objective: str = "throughput") -> Problem:
    tasks, resources = [Task(name, [Mode(1, {"r": 1})]) for name in "ab"], [Resource("r", "parallel", 1)]
    return encode(Instance(horizon=4, objective=objective, resources=resources, tasks=tasks))


def _grid() -> Grid:
    return grid_of(_tiny())


def _one_round(search: Search) -> None:
    search.advance(_STAGE, 1, in_turn)


def _free_prices() -> Prices:
    return evaluate(relax(_tiny(), grid := _grid()), np.zeros(len(grid.capacity)))


def _construction() -> None:
    construct(grid := _grid(), no_plan(grid), mode_costs(grid, None), lambda _: True)


def _prices() -> None:
    soft_profits_once(relax(_tiny(), _grid()))
    _free_prices()


def _overload() -> None:
    search = OverloadSearch(grid := _grid(), build_profiles(grid, _free_prices(), 1.0), WARM, 0, _RNG)
    _one_round(search)
    search.plan(insist=False)
    search.plan(insist=True)


def _machines() -> None:
    plant = plant_of(problem := _tiny("makespan"), _COST)
    _one_round(MachineSearch(problem, plant, recipes_for(problem, plant)[0], None, _RNG))


def _paths() -> None:
    list(price_tasks(problem := _tiny("cost"), plant_of(problem, _COST), lambda: 0, lambda _: False))


def _tidying() -> None:
    for few in (0, 2):
        tidy(_grid(), Plan(np.arange(2), np.arange(2)), None, few)


def _dispatch() -> None:
    search = GeneralSearch(_tiny("makespan"), _COST).dispatching(_RNG)
    for _ in OPENINGS:
        search.try_once()


def _sequences() -> None:
    search = GeneralSearch(_tiny("makespan"), _COST).annealing(Plan(np.arange(2), np.arange(2)), _RNG)
    search.advance(_STAGE, 2, in_turn)
    search.plan(insist=True)
    is_better(graph := graph_of(_tiny()), graph, Weights())


def _timing() -> None:
    problem, plan = _tiny(), Plan(np.arange(2), np.arange(2))
    shifting.tidy(problem, plan, np.ones(2, np.bool_))
    shifting.latest_starts(problem, plan, np.full(2, 3))


GROUPS: dict[str, Callable[[], object]] = {
    "sequences": _sequences,
    "dispatch": _dispatch,
    "machines": _machines,
    "timing": _timing,
    "recreate": lambda: _one_round(RecreateSearch(_grid(), _free_prices(), 1.0, None, None, _RNG)),
    "overload": _overload,
    "tabu": lambda: _one_round(TabuSearch(_tiny("makespan"), _COST, None, _RNG)),
    "tidying": _tidying,
    "branching": lambda: Branching(_grid(), all_columns(_tiny())).advance(1, 1e-9),
    "paths": _paths,
    "projects": lambda: _one_round(ProjectSearch(_tiny("makespan"), _COST, None, _RNG)),
    "knapsacks": lambda: list(refute_makespans(_tiny("makespan"), _COST, 1, lambda _: False)),
    "multistart": lambda: Multistart(_grid(), _RNG).restart(1),
    "construction": _construction,
    "prices": _prices,
    "rough LP": lambda: rough_lp_prices(_tiny(), _grid()),
}
"""The slowest to compile first, so that dealing them out shares the work."""
