"""A bound on costs that sees changeovers and lateness.

Put a price on each task, and let each machine alone take the sequence that earns it most. It may take a task
again, though not at once nor after just one other. No schedule scores more than all machines earn, less the
prices. Those rise on tasks that no machine takes (the volume algorithm of Barahona and Anbil, 2000).
"""

import itertools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from heuristics.machines.plant import Plant
from heuristics.machines.search import suits
from heuristics.machines.timing import end_of, first_start
from heuristics.runtime.compiling import inlined, kernel
from heuristics.runtime.records import Records, record_type, records
from instances.arrays.machines import junctions_of, machines_of
from instances.arrays.problem import Problem
from instances.arrays.ragged import NONE, Floats, Ints, offsets, positions_by_group

_LABEL = record_type("back previous", "profit")
"""A sequence: the label that it extends, and the item of that."""
_ITEM = record_type("mode last leader", "worth best second")
"""A mode of the machine at hand. It loses money if it starts after `last`. Of the sequences that have ended
in it, `best` is the most that any earns, and `second` the most unless its previous item is `leader`."""
_NOTHING = -1e300
_STEP_WORK, _CALL_WORK = 8e-9, 3e-5
_MOST_STEPS = 2**26
"""Of one machine, at worst. It cannot be stopped in them."""
_MOST_PAIRS = 2**24
"""Of modes on one machine, summed over the machines."""
_FIRST_SHARE = 0.8
"""Of what the best schedule costs beyond the cheapest modes, spread over the first prices."""
_RECENT = 0.1
"""The last round's weight in a price's trend."""
_FIRST_STEP, _LAST_STEP, _LONGER, _SHORTER = 0.3, 1e-3, 1.1, 0.95


class _Paths(NamedTuple):
    first_mode: Ints
    mode: Ints
    """The modes of each machine."""
    first_junction: Ints
    junctions: Ints
    """[pair, time or cost]: the least by any way, so that leaving a task out never costs."""
    items: Records
    labels: Records
    """[end, item, best or second]. The two differ in their previous items."""


def has_paths(problem: Problem) -> bool:
    """Whether the machines' sequences decide a sum of costs, with changeovers, and a round is short."""
    p = problem
    if not p.has_changeovers or p.objective.is_makespan() or not suits(p):
        return False
    modes = np.bincount(machines_of(p)[p.live])
    most = int(modes.max())
    return most**2 * p.horizon <= _MOST_STEPS and most * int(modes.sum()) <= _MOST_PAIRS


def price_tasks(
    problem: Problem, plant: Plant, score: Callable[[], int], may_go_on: Callable[[float], bool]
) -> Iterator[float]:
    """Ever lower bounds. `score` is that of the best schedule, and `may_go_on` is told each round's work."""
    p = problem
    junctions = junctions_of(p)
    live, machine = np.flatnonzero(p.earliest <= p.latest), plant.modes["machine"]
    groups = [live[own] for own in positions_by_group(machine[live], machine.max() + 1)]
    counts = np.array(list(map(len, groups)))
    paths = _Paths(
        offsets(counts),
        np.concatenate(groups),
        offsets(counts * (counts + 1)),
        np.concatenate([_shortest(junctions.among(own)).reshape(2, -1).T for own in groups]).copy(),
        records(_ITEM, counts.max()),
        records(_LABEL, (p.horizon + 1) * counts.max() * 2, profit=_NOTHING).reshape(p.horizon + 1, -1, 2),
    )
    cost = np.where(p.earliest <= p.latest, plant.modes["cost"], 0 if not p.required.all() else np.inf)
    ceiling = np.where(p.required, np.inf, 0)
    centre = np.minimum.reduceat(cost, p.first_mode[:-1]).astype(np.float64)
    centre = np.minimum(centre + _FIRST_SHARE * (-score() - centre.sum()) / len(centre), ceiling)
    price, best, trend, step = centre, np.inf, np.zeros(len(centre)), _FIRST_STEP
    for turn in itertools.count():
        taken, earned = np.zeros(len(price)), 0.0
        for number in range(len(groups)):
            more, steps = _earn(plant, paths, number, price, taken)
            earned += more
            if not may_go_on(steps * _STEP_WORK + _CALL_WORK):
                return
        bound = earned - price.sum() + 1e-9 * (abs(earned) + np.abs(price).sum())
        trend += max(_RECENT, 1 / (turn + 1)) * (1 - taken - trend)
        if bound < best - 1e-6 * abs(bound):
            best, centre, step = bound, price, step * _LONGER
            yield bound
        else:
            step *= _SHORTER
        if step < _LAST_STEP:
            return
        direction = np.where((centre >= ceiling) & (trend > 0), 0, trend)
        price = np.minimum(
            centre + step * (best - score()) / (direction @ direction + 1) * direction, ceiling
        )


def _shortest(lengths: Ints) -> Ints:
    for via in range(lengths.shape[2]):
        np.minimum(lengths, lengths[:, :, via, None] + lengths[:, None, via, :], out=lengths)
    return lengths


@kernel
def _earn(plant: Plant, paths: _Paths, machine: int, price: Floats, taken: Floats) -> tuple[float, int]:
    """Count the tasks of its best sequence in `taken`. Returns what that earns, and the steps."""
    steps, labels, width = 0, paths.labels, paths.labels.shape[1]
    first, count = paths.first_mode[machine], paths.first_mode[machine + 1] - paths.first_mode[machine]
    for index in range(count):
        item, mode = paths.items[index], plant.modes[paths.mode[first + index]]
        item.mode, item.worth, item.last = (
            paths.mode[first + index],
            price[mode.task] - mode.cost,
            mode.latest,
        )
        item.best, item.second, item.leader = _NOTHING, _NOTHING, NONE
        if item.worth <= 0:
            item.last = -1
        elif mode.late_rate:
            item.last = min(
                item.last,
                mode.due
                - mode.duration
                + int(min(item.worth / mode.late_rate, plant.horizon + mode.duration - mode.due)),
            )
    pairs = paths.junctions[paths.first_junction[machine] :]
    reach = _extend(plant, paths, pairs[count * count :], 0, count, NONE, 0.0, 0, count, count)
    most, winner, end = 0.0, NONE, 0
    while end <= reach:
        for index in range(count):
            item = paths.items[index]
            for rank in range(2):
                label = labels[end, index, rank]
                profit, label.profit = label.profit, _NOTHING
                if profit <= item.second:
                    continue
                if profit > item.best:
                    item.second = item.second if label.previous == item.leader else item.best
                    item.best, item.leader, low, high = profit, label.previous, 0, count
                elif label.previous != item.leader:
                    item.second, low, high = profit, item.leader, min(item.leader + 1, count)
                else:
                    continue
                number, row = (end * width + index) * 2 + rank, pairs[index * count :]
                reach = max(
                    reach, _extend(plant, paths, row, low, high, number, profit, end, index, label.previous)
                )
                steps += high - low
                if profit > most:
                    most, winner = profit, number
        end += 1
    while winner != NONE:
        index = winner // 2 % width
        taken[plant.modes[paths.items[index].mode].task] += 1
        winner = labels[winner // 2 // width, index, winner % 2].back
    return most, steps + reach * count


@inlined
def _extend(
    plant: Plant,
    paths: _Paths,
    row: Ints,
    low: int,
    high: int,
    back: int,
    profit: float,
    free: int,
    own: int,
    previous: int,
) -> int:
    """A sequence that ends at `free` in the item `own`, by the items `low:high`. Returns the last end."""
    reach = 0
    for index in range(low, high):
        item = paths.items[index]
        if item.last < free or index in (own, previous):
            continue
        mode = plant.modes[item.mode]
        start = max(free + row[index, 0], mode.earliest)
        if mode.calendar != NONE:
            start = first_start(plant, plant.calendar, mode, 0, start, False)
        if start > item.last:
            continue
        end = min(end_of(plant, mode, start), plant.horizon)
        more = profit + item.worth - row[index, 1] - mode.late_rate * max(end - mode.due, 0)
        best, second = paths.labels[end, index, 0], paths.labels[end, index, 1]
        if more > item.second and more > second.profit:
            reach = max(reach, end)
            if more > best.profit:
                if best.previous != own:
                    second.profit, second.back, second.previous = best.profit, best.back, best.previous
                best.profit, best.back, best.previous = more, back, own
            elif best.previous != own:
                second.profit, second.back, second.previous = more, back, own
    return reach
