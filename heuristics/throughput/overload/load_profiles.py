"""The modes that prices favour, laid out so that a move is a few vector operations.

Renewable capacity is one float array, period after period, with a place for each renewable resource.
A mode's *profile* is its load in that layout from its start on: placing it is one contiguous subtraction.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from heuristics.bounds.relaxation import Prices
from heuristics.runtime.vectors import WIDTH
from instances.arrays.grid import Grid, cell_counts, mean_value
from instances.arrays.problem import CONSUMABLE, PARALLEL
from instances.arrays.ragged import Floats, Ints, expand

Singles = NDArray[np.float32]
Indices = NDArray[np.int32]

_EXACT_RANGE = 2**22
"""Capacities are scaled below this. Floats add whole numbers exactly up to four times as much."""
_START_MARGIN = 2
"""Prices are known only at some starts; a profile may lie this far beyond those at which it is favoured."""
_NEIGHBOURS = 40
_ALL_ARE_NEIGHBOURS = 200
"""With at most this many profiles, any is a fair partner for any other."""
_DURATION_DISTANCE = 4.0
"""How unlike a mean duration makes two profiles, in mean demands."""
_BASE_COST = 0.05
"""Of overloading a cell by a mean demand, on top of its price, as a share of the mean value."""
_REQUIRED_BONUS = 100
"""In mean values: more than any overload that the search would put up with."""


class LoadProfiles(NamedTuple):
    """One more profile than `mode` has stands last, and is empty: the profile of a task left out."""

    width: int
    """Floats for each period."""
    stride: int
    """Floats for each profile in `loads`."""
    stock_stride: int

    # By profile
    mode: Ints
    task: Indices
    duration: Indices
    earliest: Indices
    latest: Indices
    value: Singles
    """In mean values."""
    loads: Singles
    stock_use: Singles
    neighbours: Indices

    first_profile: Indices

    # By place: the consumables first, in `stock_stride` places, and then the periods.
    capacity: Singles
    price: Singles
    base_weight: Singles


def adds_exactly(grid: Grid) -> bool:
    """Otherwise a heap of tasks in one place can leave a rounding error behind, and hide an overload."""
    return bool(np.bincount(grid.resource, grid.amount).max(initial=0) <= 4 * _EXACT_RANGE)


def build_profiles(grid: Grid, prices: Prices, tolerance: float) -> LoadProfiles:
    """Profiles for the modes whose reduced cost is within `tolerance` at some start."""
    mode, earliest, latest = _favoured_windows(grid, prices, tolerance)
    duration = np.minimum(grid.duration[mode], grid.horizon - earliest)
    renewable = grid.kind != CONSUMABLE
    column = np.where(renewable, renewable.cumsum(), (~renewable).cumsum()) - 1
    width = int(renewable.sum())
    stride, stock_stride = _padded(int(duration.max(initial=1)) * width), _padded(int((~renewable).sum()))

    # Large numbers are rounded to the safe side, so that what fits here fits in exact arithmetic.
    grain = np.maximum(-(-np.maximum.reduceat(grid.capacity, grid.cell_at[:, 0]) // _EXACT_RANGE), 1)
    profile, use = expand(grid.first_use[mode], grid.first_use[mode + 1])
    resource = grid.resource[use]
    amount = -(-grid.amount[use] // grain[resource])
    span = np.where(renewable[resource], np.minimum(grid.span[use], duration[profile]), 0)
    loads = np.zeros((len(mode) + 1, stride), np.float32)
    item, period = expand(np.zeros_like(span), span)
    loads[profile[item], period * width + column[resource][item]] = amount[item]
    stock_use = np.zeros((len(mode) + 1, stock_stride), np.float32)
    stock_use[profile[span == 0], column[resource[span == 0]]] = amount[span == 0]

    stock_cells, period_cells = grid.cell_at[~renewable, 0], grid.cell_at[renewable, :-1].T.ravel()

    def by_place(by_cell: Ints | Floats, beyond: float) -> Singles:
        places = np.zeros(stock_stride + len(period_cells) + stride, np.float32)
        places[: len(stock_cells)] = by_cell[stock_cells]
        places[stock_stride:-stride] = by_cell[period_cells]
        places[-stride:] = beyond
        return places

    uses = np.maximum(np.bincount(resource, minlength=len(grid.kind)), 1)
    mean_amount = np.maximum(np.bincount(resource, amount, len(grid.kind)) / uses, 1)
    mean_span = np.bincount(resource, span, len(grid.kind)) / uses
    resource_of = np.arange(len(grid.kind)).repeat(cell_counts(grid))
    task = grid.task[mode]
    unit = mean_value(grid)
    price = prices.cell * grain[resource_of] / unit
    base_cost = _BASE_COST / (mean_amount * np.maximum(mean_span / 3, 1))

    if len(mode) <= _ALL_ARE_NEIGHBOURS:
        neighbours = np.arange(len(mode), dtype=np.int32)[None].repeat(len(mode), 0)
    else:
        neighbours = _nearest(grid, loads[:-1, :width] / mean_amount[renewable], duration, earliest, latest)
    return LoadProfiles(
        width=width,
        stride=stride,
        stock_stride=stock_stride,
        mode=mode,
        task=task.astype(np.int32),
        duration=np.append(duration, 0).astype(np.int32),
        earliest=earliest.astype(np.int32),
        latest=latest.astype(np.int32),
        value=np.append(grid.value[task] / unit + _REQUIRED_BONUS * grid.required[task], 0).astype(
            np.float32
        ),
        loads=loads.ravel(),
        stock_use=stock_use.ravel(),
        neighbours=neighbours,
        first_profile=np.searchsorted(task, np.arange(len(grid.value) + 1)).astype(np.int32),
        capacity=by_place(grid.capacity // grain[resource_of], _EXACT_RANGE),
        price=by_place(price, 0),
        base_weight=by_place(price + base_cost[resource_of], 0),
    )


def _favoured_windows(grid: Grid, prices: Prices, tolerance: float) -> tuple[Ints, Ints, Ints]:
    columns = prices.columns
    favoured = prices.loss <= max(tolerance, prices.loss.min())
    starts, counts = columns.start[favoured], np.bincount(columns.mode[favoured])
    mode = counts.nonzero()[0]
    count = counts[mode]
    first = count.cumsum() - count
    earliest = np.maximum(grid.earliest[mode], starts[first] - _START_MARGIN)
    return mode, earliest, np.minimum(grid.latest[mode], starts[first + count - 1] + _START_MARGIN)


def _nearest(grid: Grid, demands: Floats, duration: Ints, earliest: Ints, latest: Ints) -> Indices:
    """For each profile, those most like it: trading places with one of them disturbs little."""
    from scipy.spatial import KDTree

    demands[:, grid.kind[grid.kind != CONSUMABLE] == PARALLEL] *= np.sqrt(duration)[:, None]
    length = duration * _DURATION_DISTANCE / np.median(duration).clip(3)
    points = np.column_stack((demands, length, 10 * earliest / grid.horizon, 10 * latest / grid.horizon))
    _, nearest = KDTree(points).query(points, _NEIGHBOURS + 1, eps=1)
    return np.ascontiguousarray(np.asarray(nearest)[:, 1:], np.int32)


def _padded(floats: int) -> int:
    return max(-(-floats // WIDTH), 1) * WIDTH
