"""Throughput by annealing on overload: the search for many tasks sharing large capacities.

It starts from nothing, with overload barely dearer than the resource prices, so that it takes about the
tasks that the relaxation would. It then cools, and makes overload dearer until none is left.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from heuristics.runtime.jobs import JobRunner
from heuristics.runtime.randomness import new_random_state
from heuristics.search import Stage, between
from heuristics.throughput.overload.load_profiles import LoadProfiles
from heuristics.throughput.overload.moves import (
    State,
    SweepSettings,
    copy_of,
    earned_by,
    empty_state,
    plan_of,
    push,
    shed,
    sweep,
    sweep_work,
    value_of,
)
from heuristics.throughput.zones import Zone, draw_zones, in_step, most_zones, whole_zone
from instances.arrays.grid import Grid
from instances.arrays.problem import Plan

_SHED_FROM, _SHED_EXPONENT, _SHED_RATE = 0.4, 2.5, 0.1
"""From this progress on, overload must fall as this power of the time left, or tasks go at this rate."""
_AIM_FROM = 0.1
_PUSH_BELOW = 0.8
"""The share of that course below which there is room for more tasks."""
_AMPLE_SWEEPS = 10_000
"""In a cycle. With more, weights must adapt more slowly, and racing copies do better than zones."""
_STALL = 0.15
"""Once all fits, a cycle that sets no record for this long has grown too cold to set one."""
_END_GAME = 0.5
"""In mean values. So little overload lies in a few places, and zones would leave workers nothing to do."""
_FEWEST_SWEEPS = 30


class Cooling(NamedTuple):
    """A cycle's `SweepSettings`. Pairs are the first and last values, temperatures in mean values."""

    temperature: tuple[float, float]
    pressure: tuple[float, float]
    growth: float
    decay: float
    use_cost: tuple[float, float]
    """As a share of the prices."""
    holding_from: float = 1
    """The progress from which the number of tasks changes only by steering."""


WARM = Cooling((0.03, 0.004), (1.05, 6.5), 0.025, 0.9975, (0.17, 0.4))
"""Heat does the searching. For small instances, with `COLD`."""
COLD = Cooling((0.01, 0.003), (1.1, 6.5), 0.1, 0.999, (0.17, 0.4))
"""Weights do the searching. On small instances it finds schedules that `WARM` misses."""
HELD = Cooling((0.03, 0.004), (1.05, 6.5), 0.045, 0.9975, (0.22, 0.6), holding_from=_SHED_FROM)
"""For many tasks of one value, in long cycles: these would otherwise lose tasks while they are cold."""
VALUED = Cooling((0.09, 0.0008), (1.08, 5), 0.045, 0.9985, (0.035, 0.3))
"""Where values differ, trades between tasks need more heat at first, and small gains less at the end."""


class OverloadSearch:
    """See `heuristics.search.Search`. It takes on tasks worth at least `aim` before it cools."""

    name = "overload search"
    spent = False

    def __init__(
        self, grid: Grid, profiles: LoadProfiles, cooling: Cooling, aim: float, rng: np.random.Generator
    ) -> None:
        self._grid, self._profiles, self._cooling, self._rng = grid, profiles, cooling, rng
        self._random = [new_random_state(rng)]
        self._whole = whole_zone(grid)
        self.most_workers = most_zones(grid, profiles.duration[:-1].astype(np.int64))
        self.shortest_cycle = _FEWEST_SWEEPS * sweep_work(self._profiles, self._whole)
        self._state = empty_state(grid, profiles, cooling.pressure[0])
        self._aim, self._record, self._record_at = aim, -1.0, math.inf
        self._found: Plan | None = None
        self._overload, self._overload_at_first = math.inf, 0.0
        self._may_change = 0.0

    def advance(self, stage: Stage, workers: int, runner: JobRunner) -> float:
        progress, cooling = stage.progress, self._cooling
        temperature, pressure = between(cooling.temperature, progress), between(cooling.pressure, progress)
        sweeps = stage.work / stage.share / sweep_work(self._profiles, self._whole) if stage.share else 1.0
        pace = min(_AMPLE_SWEEPS / sweeps, 1.0)
        settings = SweepSettings(
            temperature,
            pressure,
            pace * cooling.growth,
            1 - pace * (1 - cooling.decay),
            self._record,
            progress > cooling.holding_from,
        )
        np.multiply(self._profiles.price, between(cooling.use_cost, progress), out=self._state.use_cost)
        self._random += [new_random_state(self._rng) for _ in range(workers - len(self._random))]
        if workers == 1 or pace < 1 or self._overload < _END_GAME:
            work = self._race(in_step([self._whole] * workers, stage), settings, stage.work, runner)
        else:
            zones = draw_zones(self._grid, plan_of(self._profiles, self._state), workers, self._rng)
            work = self._sweep_in_zones(in_step(zones, stage), settings, stage.work, runner)
        self._steer(stage)
        return work

    def plan(self, insist: bool) -> Plan | None:
        found, self._found = self._found, None
        if found is not None or not insist:
            return found
        state = copy_of(self._state)
        shed(self._profiles, state, len(state.profile))
        return plan_of(self._profiles, state)

    def _steer(self, stage: Stage) -> None:
        """Add a task when all fit, and drop some when overload will not be gone by the end of the cycle.

        The moves seldom add a task once the search has cooled: its overload would cost too much.
        """
        profiles, state = self._profiles, self._state
        overload = self._overload = self._overload_of(state)
        left = 1 - stage.progress
        course = self._overload_at_first * (left / (1 - _SHED_FROM)) ** _SHED_EXPONENT
        self.spent = stage.progress > self._record_at + _STALL
        if not overload:
            if value_of(profiles, state) > self._record and stage.progress > _AIM_FROM:
                self._record_at = stage.progress
            self._found = plan_of(profiles, state)
            self._record = max(self._record, value_of(profiles, state) + 1e-6)
            push(profiles, state, self._random[0])
        elif stage.progress < _SHED_FROM:
            self._overload_at_first = overload
            if stage.progress > _AIM_FROM and earned_by(self._grid, plan_of(profiles, state)) < self._aim:
                push(profiles, state, self._random[0])
        elif not _PUSH_BELOW * course - left < overload < course + left:
            self._may_change += _SHED_RATE * stage.share * len(state.profile)
            count, self._may_change = int(self._may_change), self._may_change % 1
            if overload > course:
                shed(profiles, state, count)
            elif count:
                push(profiles, state, self._random[0])

    def _race(self, zones: list[Zone], settings: SweepSettings, work: float, runner: JobRunner) -> float:
        """Each worker takes a copy of the whole, and the copy that ends best goes on."""
        copies = [self._state, *(copy_of(self._state) for _ in zones[1:])]
        done = runner(
            [partial(self._sweep, copies[n], zone, n, settings, work) for n, zone in enumerate(zones)]
        )
        if len(copies) > 1:
            self._state = min(
                copies, key=lambda state: (self._overload_of(state) > 0, self._energy_of(state))
            )
        return done

    def _overload_of(self, state: State) -> float:
        return float((np.maximum(state.excess, 0) * self._profiles.base_weight).sum())

    def _energy_of(self, state: State) -> float:
        return self._cooling.pressure[1] * self._overload_of(state) - value_of(self._profiles, state)

    def _sweep_in_zones(
        self, zones: list[Zone], settings: SweepSettings, work: float, runner: JobRunner
    ) -> float:
        """Each worker gets its zone and an equal share of the stock that is left."""
        state, profiles, workers = self._state, self._profiles, len(zones)
        parts, turn = [copy_of(state) for _ in zones], int(self._rng.integers(workers))
        for number, part in enumerate(parts):
            stock = part.excess[: profiles.stock_stride]
            stock[:] = (stock + (number + turn) % workers) // workers
        done = runner([partial(self._sweep, parts[n], zones[n], n, settings, work) for n in range(workers)])

        state.excess[: profiles.stock_stride] = state.weight[: profiles.stock_stride] = 0
        for zone, part in zip(zones, parts, strict=True):
            state.profile[zone.tasks], state.start[zone.tasks] = (
                part.profile[zone.tasks],
                part.start[zone.tasks],
            )
            state.excess[: profiles.stock_stride] += part.excess[: profiles.stock_stride]
            state.weight[: profiles.stock_stride] += part.weight[: profiles.stock_stride] / workers
            end = zone.begin + zone.length
            for low, high in ((zone.begin, min(end, zone.horizon)), (0, max(end - zone.horizon, 0))):
                places = slice(
                    profiles.stock_stride + low * profiles.width,
                    profiles.stock_stride + high * profiles.width,
                )
                state.excess[places], state.weight[places] = part.excess[places], part.weight[places]
        return done

    def _sweep(self, state: State, zone: Zone, worker: int, settings: SweepSettings, work: float) -> float:
        each = sweep_work(self._profiles, zone)
        return each * sweep(
            self._profiles, state, zone, self._random[worker], settings, max(round(work / each), 1)
        )
