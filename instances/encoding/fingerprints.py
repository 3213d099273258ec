"""A digest of a problem, which tells whether a saved bound was proved for this very one.

Saved results hold it, so it never changes for a problem that an earlier release could solve. For those it is
taken over the arrays of version 1.1, period by period, which `_first_arrays` lays out again.
"""

import hashlib
from collections.abc import Iterator
from itertools import groupby, pairwise
from typing import Any

import numpy as np

from instances.arrays.grid import grid_size
from instances.arrays.machines import tied_together
from instances.arrays.problem import CONSUMABLE, PARALLEL, Problem
from instances.arrays.ragged import NEVER, NONE, Flags, Ints, as_ints, offsets
from instances.encoding.resources import scaled
from instances.limits import MAX_CELLS
from instances.model.instance import Instance
from instances.model.task import Link

_FIRST_OBJECTIVES = ("throughput", "makespan", "tardiness", "cost", "profit")


def fingerprint(instance: Instance, problem: Problem, is_whole: bool = True) -> str:
    """`is_whole` says that the problem has the instance's tasks and capacities, which facts would change."""
    digest = hashlib.sha256()
    if not problem.is_steady_replan:
        problem = problem._replace(earlier=None)
    is_old = is_whole and problem.earlier is None and _was_solvable(instance, problem)
    for part in _first_arrays(instance, problem) if is_old else _flattened(problem):
        digest.update(np.ascontiguousarray(part).data)
    return digest.hexdigest()[:16]


def _flattened(item: Any) -> Iterator[Any]:
    if isinstance(item, tuple):
        for part in item:
            yield from _flattened(part)
    else:
        yield np.ravel(item if isinstance(item, np.ndarray) else np.frombuffer(f"{item},".encode(), np.uint8))


def _was_solvable(instance: Instance, problem: Problem) -> bool:
    p = problem
    machines = np.bincount(p.mode_of[p.changeovers.on()[p.resource]])
    return (
        instance.objective in _FIRST_OBJECTIVES
        and grid_size(p) <= MAX_CELLS
        and not (p.has_ties or p.objective.fee.any() or p.objective.early.any() or (machines > 1).any())
    )


def _first_arrays(instance: Instance, problem: Problem) -> Iterator[Any]:
    p, tasks, name = problem, instance.tasks, str(instance.objective)
    never = p.horizon + int(p.duration.max(initial=0))
    value, scale = p.objective.earned, p.objective.scale
    if name == "makespan":
        value = np.ones_like(value)
    elif name == "tardiness":
        values, scale = scaled([task.value for task in tasks])
        value = np.array(values, np.float64).astype(np.int64)
    yield from (_FIRST_OBJECTIVES.index(name), p.horizon, scale, 1, value)
    yield as_ints([never if task.due is None else min(task.due, never) for task in tasks])
    yield from (p.required, p.first_mode, p.first_predecessor, p.predecessor, p.first_successor, p.successor)
    yield from (p.order, p.task, p.duration, p.earliest, np.where(p.pauses & (p.latest < 0), -1, p.latest))
    yield from (p.first_use, p.resource, p.amount, p.span, p.kind)
    first, lots = 0, {}
    for number, resource in enumerate(instance.resources):
        cells = np.arange(p.horizon + 1, dtype=np.int32)
        if p.kind[number] == CONSUMABLE:
            edges = sorted({0, p.horizon, *(lot.at for lot in resource.deliveries if lot.at < p.horizon)})
            lots[number] = as_ints(edges[:-1])
            cells = as_ints(edges[1:]).searchsorted(cells, "right").astype(np.int32)
        yield cells + first
        first += int(cells[-1])

    def capacities() -> Iterator[Any]:
        for number in range(len(p.kind)):
            if number in lots:
                periods, levels = p.calendar.of(number)
                yield levels[periods.searchsorted(lots[number], "right") - 1]
            else:
                yield p.calendar.by_period(number, p.horizon)

    yield from capacities()
    has_lags = any(task.pauses or Link in map(type, task.after) for task in tasks)
    if has_lags or instance.changeovers or p.has_milestones or name in ("cost", "profit"):
        yield from _shop_arrays(instance, p, never, name in ("cost", "profit"))
        yield from capacities()


def _shop_arrays(instance: Instance, problem: Problem, never: int, has_costs: bool) -> Iterator[Any]:
    p, prices, changes, mode_of = problem, problem.objective, problem.changeovers, problem.mode_of
    late = prices.late * has_costs
    changing = sum(
        rate * len(rule.on) for rate, rule in zip(prices.rule.tolist(), instance.changeovers, strict=True)
    )
    most_late = never - int(prices.due.min(initial=0))
    worst = int(prices.mode.sum()) + most_late * int(late.sum()) + never * changing
    yield from (worst % 2**63, late, _blocks(p))
    yield from (np.zeros(p.tasks, np.bool_), p.lag.clip(-never - 1), p.max_lag.clip(-never - 1), p.from_end)

    pattern, rows_closed = _patterns(p)
    uses, machine = np.flatnonzero(changes.on()[p.resource]), np.full_like(p.task, NONE)
    machine[mode_of[uses]] = p.resource[uses]
    yield from (prices.mode, pattern, p.setup.clip(1), machine)

    item, rule = changes.rules.pairs(p.resource[uses])
    mode, trait = mode_of[uses[item]], changes.trait[rule]
    values = p.traits[p.task[mode], trait], changes.opening[machine[mode], trait]
    own, opening = (changes.position[rule, each].astype(np.int64) for each in values)
    yield from (offsets(np.bincount(mode, minlength=len(machine))), p.is_kept[p.resource])
    rows = (changes.origin[rule] + (each + 1) * changes.width[rule] for each in (own, opening))
    yield from (next(rows), own, next(rows), rule, prices.rule, changes.times)

    for table in (_open_counts, _open_periods):
        for row, alike in groupby(rows_closed):
            laid_out = table(_is_open(p, row)).astype(np.int32)
            yield from (laid_out for _ in alike)


def _patterns(problem: Problem) -> tuple[Ints, list[int]]:
    """By mode, a number for the shortages that make it pause; and by number, the row of their closures."""
    p, mode_of = problem, problem.mode_of
    closes = p.pauses[mode_of] & (p.kind[p.resource] == PARALLEL) & (p.use_pattern != 0)
    shortages = (p.use_pattern * len(p.kind) + p.resource)[closes].tolist()
    modes, first = np.unique(mode_of[closes], return_index=True)
    numbers: dict[frozenset[int], int] = {}
    pattern = np.full_like(p.task, NONE)
    pattern[modes] = [
        numbers.setdefault(frozenset(shortages[low:high]), len(numbers))
        for low, high in pairwise([*first.tolist(), len(shortages)])
    ]
    return pattern, p.pattern[modes[np.unique(pattern[modes], return_index=True)[1]]].tolist()


def _is_open(problem: Problem, row: int) -> Flags:
    is_open = np.ones(problem.horizon, np.bool_)
    for begin, end in zip(*problem.closures.of(row), strict=True):
        is_open[begin:end] = False
    return is_open


def _open_counts(is_open: Flags) -> Ints:
    return np.append(0, is_open.cumsum())


def _open_periods(is_open: Flags) -> Ints:
    periods, horizon = np.flatnonzero(is_open), len(is_open)
    return np.append(periods, np.full(horizon + 1 - len(periods), horizon))


def _blocks(problem: Problem) -> Any:
    """The least task of those that maximum lags tie together."""
    component = tied_together(problem, problem.max_lag < NEVER)
    least = np.full(problem.tasks, problem.tasks)
    np.minimum.at(least, component, np.arange(problem.tasks))
    return least[component]
