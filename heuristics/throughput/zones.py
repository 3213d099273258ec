"""Sharing one schedule among workers: each may change only a stretch of time and the tasks inside it."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from heuristics.runtime.compiling import inlined
from heuristics.search import Stage
from instances.arrays.grid import Grid
from instances.arrays.problem import OUT, Plan
from instances.arrays.ragged import Flags, Ints

_DURATIONS_PER_ZONE = 5
"""Tasks that cross a border stand still for a round. At this width they are a fifth of all."""
_TASKS_PER_ZONE = 60
"""With fewer, a worker does better on a search of its own."""


class Zone(NamedTuple):
    """`length` periods from `begin`, wrapping from the horizon to 0, and the tasks that may move in them."""

    begin: int
    length: int
    horizon: int
    tasks: Ints
    owns: Flags
    halt: Flags
    """One flag. Workers that share it end their round when the first of them does, so that none waits."""


def whole_zone(grid: Grid) -> Zone:
    """The zone of a worker that has the schedule to itself."""
    count = len(grid.value)
    return Zone(0, grid.horizon, grid.horizon, np.arange(count), np.ones(count, np.bool_), _flag())


def most_zones(grid: Grid, durations: Ints) -> int:
    """How many workers can usefully share one schedule of modes that last this long."""
    if len(grid.predecessor) or not len(durations):
        return 1
    by_time = int(grid.horizon / (_DURATIONS_PER_ZONE * durations.mean()))
    return max(1, min(by_time, len(grid.value) // _TASKS_PER_ZONE))


def draw_zones(grid: Grid, plan: Plan, count: int, rng: np.random.Generator) -> list[Zone]:
    """Equal zones at a random offset. A task left out goes to the zone of a random start in its window."""
    horizon = grid.horizon
    offset = int(rng.integers(horizon))
    borders = np.arange(count + 1) * horizon // count
    runs = plan.mode != OUT
    mode = np.where(runs, plan.mode, grid.first_mode[:-1])
    room = np.maximum(grid.latest[mode] - grid.earliest[mode] + 1, 1)
    start = np.where(runs, plan.start, grid.earliest[mode] + (rng.random(len(mode)) * room).astype(np.int64))
    position = (start - offset) % horizon
    end = position + np.where(runs, np.minimum(grid.duration[mode], horizon - start), 1)
    zones = []
    for low, high in pairwise(borders.tolist()):
        owns = (position >= low) & (end <= high)
        zones.append(Zone((low + offset) % horizon, high - low, horizon, np.flatnonzero(owns), owns, _flag()))
    return zones


def in_step(zones: list[Zone], stage: Stage) -> list[Zone]:
    """The zones for one round, with one flag for all, unless the round must be repeatable."""
    shared = _flag()
    return [zone._replace(halt=_flag() if stage.repeatable else shared) for zone in zones]


def _flag() -> Flags:
    return np.zeros(1, np.bool_)


@inlined
def position_in(zone: Zone, period: int) -> int:
    """How many periods after the zone's beginning this one comes."""
    return period - zone.begin if period >= zone.begin else period - zone.begin + zone.horizon


@inlined
def period_at(zone: Zone, position: int) -> int:
    """The inverse of `position_in`."""
    period = zone.begin + position
    return period if period < zone.horizon else period - zone.horizon


@inlined
def lies_in(zone: Zone, start: int, duration: int) -> bool:
    """Whether all of a run that falls inside the horizon falls inside the zone."""
    return position_in(zone, start) + min(duration, zone.horizon - start) <= zone.length
