"""What the facts leave of each resource."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from instances.arrays.calendars import Steps, summed
from instances.arrays.problem import CONSUMABLE, Problem
from instances.arrays.ragged import NONE, owners
from instances.checker.loads import load_profiles
from instances.checker.placing import Placed
from instances.encoding.resources import with_pools
from instances.model.instance import Instance
from instances.model.machines import machine_names
from instances.model.values import exact

_Change = tuple[int, int, int]
"""A resource, a period, and how much more of it is taken from then on."""


def room_after(
    instance: Instance,
    problem: Problem,
    facts: Mapping[str, Placed],
    holds: Iterable[tuple[str, str]],
    now: int,
) -> Problem:
    """What facts hold closes nobody out, as a calendar would. Where they hold too much, nothing is left.

    `holds` names each fact and resource of a hold that is still open at `now`.
    """
    p, count = problem, len(problem.kind)
    changes = [*_taken(instance, p, facts), *_held_so_far(instance, p, facts, holds, now)]
    row, period, change = np.array(changes, np.int64).reshape(-1, 3).T
    inside = period < p.horizon + (p.kind[row] == CONSUMABLE)
    row, period, change = row[inside], period[inside], change[inside]
    # Only a changeover that is under way can meet what happened before now.
    looks_back = (p.under_way != NONE).any() & (p.kind[row] != CONSUMABLE)
    load = summed(count, row, np.where((period > now) | looks_back, period, 0), change)

    available = _stocks_from(p, p.available.plus(load, -1), now)
    available = with_pools(available.with_levels(available.level.clip(0)), p.members, p.unit)
    surplus = p.surplus.plus(load, -1)
    # No stock overflows in the past.
    begins = min(now, p.horizon)
    row, period, change = surplus.changes()
    surplus = summed(count, row, period.clip(begins), change)
    stored = [number for number, resource in enumerate(instance.resources) if resource.storage is not None]
    level = np.where(np.isin(owners(surplus.first), stored), surplus.level, -p.made_amount.sum())
    return p._replace(available=available, surplus=surplus.with_levels(level))


def _taken(instance: Instance, problem: Problem, facts: Mapping[str, Placed]) -> Iterator[_Change]:
    profiles, units = load_profiles(instance, facts), problem.unit.tolist()
    numbers = {resource.name: number for number, resource in enumerate(instance.resources)}
    for number, resource in enumerate(instance.resources):
        before = 0
        for step in () if resource.members else profiles[resource.name]:
            if (load := int(step.load * units[number])) != before:
                yield number, step.period, load - before
            before = load
    for fact in facts.values():
        for name, amount in fact.mode.makes.items():
            yield numbers[name], fact.end, -int(exact(amount) * units[numbers[name]])


def _held_so_far(
    instance: Instance,
    problem: Problem,
    facts: Mapping[str, Placed],
    holds: Iterable[tuple[str, str]],
    now: int,
) -> Iterator[_Change]:
    """Up to `now`, from which on an anchor holds it. A machine's anchor holds it from the start."""
    numbers = {resource.name: number for number, resource in enumerate(instance.resources)}
    machines = set(machine_names(instance)) if holds else set()
    for task, name in holds:
        if name not in machines and (fact := facts[task]).end < now:
            amount = int(exact(fact.demands[name]) * int(problem.unit[numbers[name]]))
            yield numbers[name], fact.end, amount
            yield numbers[name], now, -amount


def _stocks_from(problem: Problem, steps: Steps, now: int) -> Steps:
    """With each stock at its level of `now` from period 0."""
    row, period, change = steps.changes()
    is_past = (problem.kind[row] == CONSUMABLE) & (period <= now)
    return summed(len(problem.kind), row, np.where(is_past, 0, period), change)
