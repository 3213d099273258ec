"""Throughput by annealing on overload: the search for many tasks sharing large capacities.

It starts from nothing, with overload barely dearer than the resource prices, so that it takes about the
tasks that the relaxation would. It then cools, and makes overload dearer until none is left.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from heuristics.overload_moves import MOVES_PER_TURN, Climate, State, push, shed, sweep
from heuristics.randomness import new_dice
from heuristics.search import Crew, Stage, between
from heuristics.shapes import Shapes
from heuristics.zones import Zone, draw_zones, most_zones, whole_zone
from instances.problem import OUT, Plan, Problem

_TOLL = (0.17, 0.4)
"""As a share of the prices."""
_SHED_FROM, _SHED_EXPONENT, _SHED_RATE = 0.4, 3, 0.1
"""From this progress on, overload must fall as this power of the time left, or tasks go at this rate."""
_MOVE_WORK = 2e-8
_PLACE_WORK = 5e-10
_FEWEST_SWEEPS = 30
_PUSH_TRIES = 1000


class Recipe(NamedTuple):
    """A cycle's `Climate`. Pairs are the first and last values, temperatures in mean values."""

    temperature: tuple[float, float]
    pressure: tuple[float, float]
    growth: float
    decay: float


WARM = Recipe((0.03, 0.004), (1.1, 6.5), 0.035, 0.9965)
"""Heat does the searching. The best for one long cycle."""
COLD = Recipe((0.01, 0.003), (1.1, 6.5), 0.1, 0.999)
"""Weights do the searching. On small instances it finds schedules that `WARM` misses."""


class OverloadSearch:
    """See `heuristics.search.Search`."""

    name = "overload search"

    def __init__(self, problem: Problem, shapes: Shapes, recipe: Recipe, rng: np.random.Generator) -> None:
        self._problem, self._shapes, self._recipe, self._rng = problem, shapes, recipe, rng
        self._dice = [new_dice(rng)]
        self._whole = whole_zone(problem)
        self.most_workers = most_zones(problem, shapes.duration[:-1].astype(np.int64))
        self.shortest_cycle = _FEWEST_SWEEPS * self._sweep_work(self._whole)
        out = np.full(len(problem.value), len(shapes.mode), np.int32)
        weight = shapes.base_weight * np.float32(recipe.pressure[0])
        self._state = State(-shapes.capacity, weight, np.zeros_like(weight), out, np.zeros_like(out))
        self._found: Plan | None = None
        self._overload_at_first = 0.0
        self._may_shed = 0.0

    def advance(self, stage: Stage, workers: int, crew: Crew) -> float:
        progress, recipe = stage.progress, self._recipe
        temperature, pressure = between(recipe.temperature, progress), between(recipe.pressure, progress)
        climate = Climate(temperature, pressure, recipe.growth, recipe.decay)
        np.multiply(self._shapes.price, between(_TOLL, progress), out=self._state.toll)
        if workers == 1:
            work = self._sweep(self._state, self._whole, 0, climate, stage.work)
        else:
            work = self._sweep_in_zones(workers, climate, stage.work, crew)
        self._steer(stage)
        return work

    def plan(self, insist: bool) -> Plan | None:
        found, self._found = self._found, None
        if found is not None or not insist:
            return found
        state = self._state._replace(excess=self._state.excess.copy(), shape=self._state.shape.copy())
        shed(self._shapes, state, len(state.shape))
        return self._plan_of(state)

    def _steer(self, stage: Stage) -> None:
        """Add a task when all fit, and drop some when overload will not be gone by the end of the cycle.

        The moves seldom change the number of tasks once the search has cooled: one task is worth far more
        than the temperature.
        """
        shapes, state = self._shapes, self._state
        overload = float((np.maximum(state.excess, 0) * shapes.base_weight).sum())
        left = 1 - stage.progress
        if not overload:
            self._found = self._plan_of(state)
            push(shapes, state, self._dice[0], _PUSH_TRIES)
        elif stage.progress < _SHED_FROM:
            self._overload_at_first = overload
        elif overload > self._overload_at_first * (left / (1 - _SHED_FROM)) ** _SHED_EXPONENT + left:
            self._may_shed += _SHED_RATE * stage.share * len(state.shape)
            if count := int(self._may_shed):
                shed(shapes, state, count)
                self._may_shed -= count

    def _sweep_in_zones(self, workers: int, climate: Climate, work: float, crew: Crew) -> float:
        state, shapes = self._state, self._shapes
        self._dice += [new_dice(self._rng) for _ in range(workers - len(self._dice))]
        zones = draw_zones(self._problem, self._plan_of(state), workers, self._rng)
        shared = state.excess.copy()
        stock = shared[: shapes.stock_stride]
        parts, turn = [], int(self._rng.integers(workers))
        for number in range(workers):
            excess = shared.copy()
            excess[: shapes.stock_stride] = (stock + (number + turn) % workers) // workers
            parts.append(
                State(excess, state.weight.copy(), state.toll, state.shape.copy(), state.start.copy())
            )
        done = crew([partial(self._sweep, parts[n], zones[n], n, climate, work) for n in range(workers)])

        state.excess[: shapes.stock_stride] = state.weight[: shapes.stock_stride] = 0
        for zone, part in zip(zones, parts, strict=True):
            state.shape[zone.tasks], state.start[zone.tasks] = part.shape[zone.tasks], part.start[zone.tasks]
            state.excess[: shapes.stock_stride] += part.excess[: shapes.stock_stride]
            state.weight[: shapes.stock_stride] += part.weight[: shapes.stock_stride] / workers
            end = zone.begin + zone.length
            for low, high in ((zone.begin, min(end, zone.horizon)), (0, max(end - zone.horizon, 0))):
                places = slice(
                    shapes.stock_stride + low * shapes.width, shapes.stock_stride + high * shapes.width
                )
                state.excess[places], state.weight[places] = part.excess[places], part.weight[places]
        return done

    def _sweep(self, state: State, zone: Zone, worker: int, climate: Climate, work: float) -> float:
        each = self._sweep_work(zone)
        return each * sweep(
            self._shapes, state, zone, self._dice[worker], climate, max(round(work / each), 1)
        )

    def _sweep_work(self, zone: Zone) -> float:
        return len(zone.tasks) * MOVES_PER_TURN * _MOVE_WORK + len(self._shapes.capacity) * _PLACE_WORK

    def _plan_of(self, state: State) -> Plan:
        return Plan(np.append(self._shapes.mode, OUT)[state.shape], state.start.astype(np.int64))
