"""How work should be shared among modes when every task runs, and the makespan that the work implies.

Give each resource a weight. Whichever modes are chosen, their weighted use is at least the sum of each
task's lightest mode, and must fit in the weighted capacity up to the makespan. The weights are raised on
the resources that fill first (multiplicative weights), which tightens that bound and balances the modes.

Tasks that cannot start before a *head*, and that a *tail* of other work follows, must fit between the two.
A pool counts as one resource of all its members, and so do pools that share members. Changeovers, holds and
batches only add to what is needed.
"""

from typing import NamedTuple

import numpy as np

from instances.arrays.excerpts import subset
from instances.arrays.problem import CONSUMABLE, PARALLEL, Problem, uses_by_resource
from instances.arrays.ragged import Floats, Ints
from instances.arrays.tightening import tails, with_all_made

_ROUNDS = 120
_SOFTNESS = (0.2, 0.01)
"""Of the choice among a task's modes, first and last, as a share of the mean cost of a task."""
_STEP = (1.0, 0.2)
_ROUNDING = 1e-9
_LEVELS = 128
"""The most heads, and the most tails, that are tried."""


class Workload(NamedTuple):
    cost: Floats
    """By mode: its weighted use, in periods of makespan. Infinite for a mode that cannot run."""
    makespan: int
    """No schedule ends earlier."""
    weight: Floats
    """By resource."""


def balance(problem: Problem) -> Workload:
    """For a tightened problem whose required tasks can run. Only their work counts."""
    p = with_all_made(problem)
    if p.required.all():
        return _balance_all(p)
    makespan, weight = 0, np.ones(len(p.kind)) / max(len(p.kind), 1)
    if p.required.any():
        _, makespan, weight = _balance_all(subset(p, p.required).problem)
    return Workload(_costs(p, weight), makespan, weight)


def mode_costs(problem: Problem) -> Floats:
    """`Workload.cost` without the bound, for a problem whose tasks are all required."""
    p = with_all_made(problem)
    return _costs(p, _weights(p)[0])


def _relative_use(problem: Problem) -> Floats:
    """By use: of a renewable in periods of its whole capacity, of a consumable as a share of its stock."""
    p, supply = problem, problem.available.most().clip(1)
    use: Floats = p.amount / supply[p.resource] * np.where(p.kind[p.resource] == CONSUMABLE, 1, p.span)
    return use


def _critical_path(problem: Problem) -> int:
    first_end = np.where(problem.live, problem.earliest + problem.duration, problem.horizon)
    return int(np.minimum.reduceat(first_end, problem.first_mode[:-1]).max())


def _costs(problem: Problem, weight: Floats) -> Floats:
    p = problem
    return np.where(
        p.live, np.bincount(p.mode_of, _relative_use(p) * weight[p.resource], len(p.task)), np.inf
    )


def _weights(problem: Problem) -> tuple[Floats, float]:
    """The best that are found, and the periods of work that they show to be needed."""
    p = problem
    mode_of, count, stock, use = p.mode_of, len(p.kind), p.kind == CONSUMABLE, _relative_use(p)
    weight = np.where(stock, _critical_path(p), 1) / max(count, 1)
    best, best_weight, barred = -np.inf, weight, np.where(p.live, 0, np.inf)
    if stock.all():
        return weight, best
    for softness, step in zip(np.geomspace(*_SOFTNESS, _ROUNDS), np.geomspace(*_STEP, _ROUNDS), strict=True):
        weight = weight / weight[~stock].sum()
        cost = barred + np.bincount(mode_of, use * weight[p.resource], len(barred))
        lightest = np.full(p.tasks, np.inf)
        np.minimum.at(lightest, p.task, cost)
        if (need := lightest.sum() - weight[stock].sum()) > best:
            best, best_weight = need, weight
        share = np.exp((lightest[p.task] - cost) / (softness * lightest.mean() + 1e-12))
        share /= np.bincount(p.task, share)[p.task]
        load = np.bincount(p.resource, use * share[mode_of], count)
        fullness = load / np.where(stock, 1, load[~stock].max() + 1e-12)
        weight = np.clip(weight * np.exp(step * np.clip(fullness - 1, -0.5, 0.5)), 1e-12, 1e3 * p.horizon)
    return best_weight, best


def _balance_all(problem: Problem) -> Workload:
    p = problem
    live, mode_of, stock = p.live, p.mode_of, p.kind == CONSUMABLE
    supply, use, critical_path = p.available.most().clip(1), _relative_use(p), _critical_path(p)
    best_weight, best = _weights(p)
    cost = _costs(p, best_weight)
    if stock.all():
        return Workload(cost, critical_path, best_weight)

    begin = int(p.earliest[live].min())
    need = best - _ROUNDING * (abs(best) + best_weight.sum())
    busy_until = _offered_by(p, np.where(stock, 0, best_weight / supply), begin, need) if need > 0 else 0
    busy_until = max([busy_until, *(_staffed_until(p, pools, begin) for pools in _overlapping_pools(p))])
    head = np.minimum.reduceat(np.where(live, p.earliest, p.horizon), p.first_mode[:-1])
    if head.any():
        tail, modes = tails(p), np.add.reduceat(live, p.first_mode[:-1], dtype=np.int64)
        renewable = np.where(stock, 0, best_weight)
        if renewable.any():
            lightest = np.minimum.reduceat(_costs(p, renewable / renewable.sum()), p.first_mode[:-1])
            busy_until = max(busy_until, _between(head, lightest, tail))
        for uses in uses_by_resource(p):
            uses = uses[live[mode_of[uses]] & ~stock[p.resource[uses]]]
            tasks, first, times = np.unique(p.task[mode_of[uses]], return_index=True, return_counts=True)
            if (must := times == modes[tasks]).any():
                least = np.minimum.reduceat(use[uses], first)[must]
                busy_until = max(busy_until, _between(head[tasks[must]], least, tail[tasks[must]]))
    return Workload(cost, max(critical_path, busy_until), best_weight)


def _overlapping_pools(problem: Problem) -> list[Ints]:
    """The groups of several parallel pools that shared members join."""
    pools = np.flatnonzero(problem.is_pool & (problem.kind == PARALLEL))
    if len(pools) < 2:
        return []
    import networkx as nx

    position, member = problem.members.pairs(pools)
    graph: nx.Graph[int] = nx.Graph(np.column_stack((pools[position], member)).tolist())
    groups = (np.intersect1d(list(joined), pools) for joined in nx.connected_components(graph))
    return [group for group in groups if len(group) > 1]


def _staffed_until(problem: Problem, pools: Ints, begin: int) -> int:
    """When the members of these pools can have done all that they are picked for."""
    p, members = problem, problem.members.pairs(pools)[1]
    work = np.bincount(p.mode_of, p.amount * p.span * np.isin(p.resource, pools), len(p.task))
    need = np.minimum.reduceat(np.where(p.live, work, np.inf), p.first_mode[:-1]).sum() * (1 - _ROUNDING)
    rate = np.zeros(len(p.kind))
    rate[members] = 1 / p.unit[members]
    return _offered_by(p, rate, begin, need) if need > 0 else 0


def _offered_by(problem: Problem, rate: Floats, begin: int, need: float) -> int:
    """When the capacities from `begin` on, at these rates by resource, add up to `need`."""
    row, period, change = problem.available.changes()
    periods, step = np.unique(
        np.append(period.clip(begin, problem.horizon), problem.horizon), return_inverse=True
    )
    level = np.bincount(step[:-1], rate[row] * change, len(periods)).cumsum()[:-1].clip(0)
    offered = np.append(0, (level * np.diff(periods)).cumsum())
    if (last := int(offered.searchsorted(need)) - 1) == len(level):
        return problem.horizon + 1
    return int(periods[last] + np.ceil((need - offered[last]) / level[last]))


def _between(head: Ints, work: Floats, tail: Ints) -> int:
    """The most that any head and tail add up to, with the work of the tasks that have at least both."""
    heads, tails = (levels[:: len(levels) // _LEVELS + 1] for levels in (np.unique(head), np.unique(tail)))
    inside = np.zeros((len(heads), len(tails)))
    np.add.at(inside, (heads.searchsorted(head, "right") - 1, tails.searchsorted(tail, "right") - 1), work)
    inside = inside[::-1, ::-1].cumsum(axis=0).cumsum(axis=1)[::-1, ::-1]
    return int(np.where(inside > 0, heads[:, None] + tails + np.ceil(inside * (1 - _ROUNDING)), 0).max())
