"""What a schedule holds of each resource, and where that is too much."""

import math
from bisect import bisect
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from instances.checker.capacities import Changes, capacity_changes
from instances.checker.placing import Placed
from instances.checker.verdict import Violation, at
from instances.errors import listing, quote
from instances.model.instance import MAXIMISED, Instance
from instances.model.resource import Resource
from instances.model.values import exact, plain


class Step(NamedTuple):
    """A resource's load and capacity from one period until the next step."""

    period: int
    load: int | Fraction
    capacity: int | Fraction


def load_profiles(instance: Instance, placed: Mapping[str, Placed]) -> dict[str, list[Step]]:
    """For each resource, the periods inside the horizon at which its load or capacity may change."""
    changes = _load_changes(instance, placed)
    return {
        r.name: [Step(*step) for step in _steps(instance, r, changes[r.name])] for r in instance.resources
    }


def periods_in_use(instance: Instance, placed: Mapping[str, Placed]) -> int:
    """Where tasks may be left out the horizon, and otherwise the last end."""
    if instance.objective in MAXIMISED and instance.horizon:
        return instance.horizon
    return max([1, *(entry.end for entry in placed.values())])


def overloads(
    instance: Instance, placed: Mapping[str, Placed], resources: Sequence[Resource] | None = None
) -> Iterator[Violation]:
    """One for each step in which a load is over its capacity, unless it is all from facts."""
    facts = {name: entry for name, entry in placed.items() if entry.is_fact}
    past = _load_changes(instance, facts) if facts else {}
    changes, users = _load_changes(instance, placed), defaultdict[str, list[Placed]](list)
    for resource in instance.resources if resources is None else resources:
        over, was_over = [], False
        of_facts = [Step(*step) for step in _steps(instance, resource, past[resource.name])] if past else []
        for period, load, capacity in _steps(instance, resource, changes[resource.name]):
            is_over = load > capacity and load > _load_at(of_facts, period)
            # Stock that has run out stays short until a delivery: that is one fault, not one for each period.
            if is_over and not (was_over and resource.kind == "consumable"):
                over.append(Step(period, load, capacity))
            was_over = is_over
        if over:
            for entry in () if users else placed.values():
                for name in filter(entry.mode.demands.get, entry.mode.demands):
                    users[name].append(entry)
            yield from _blame(instance, resource, over, users[resource.name])


def _load_at(profile: list[Step], period: int) -> int | Fraction:
    position = bisect(profile, period, key=lambda step: step.period)
    return profile[position - 1].load if position else 0


def _blame(
    instance: Instance, resource: Resource, over: list[Step], users: list[Placed]
) -> Iterator[Violation]:
    waiting = sorted(((*_held(entry)[resource.kind], entry) for entry in users), key=lambda held: held[0])[
        ::-1
    ]
    holding: list[tuple[int, int | None, Placed]] = []
    for period, load, capacity in over:
        while waiting and waiting[-1][0] <= period:
            holding.append(waiting.pop())
        holding = [held for held in holding if held[1] is None or held[1] > period]
        entries = [
            entry
            for _, _, entry in holding
            if not any(name == resource.name and begin <= period < end for name, begin, end in entry.given_up)
        ]
        tasks, used, limit = tuple(entry.task.name for entry in entries), plain(load), plain(capacity)
        message = (
            f"resource {quote(resource.name)} has a load of {used} against a capacity of {limit} "
            f"in period {at(instance, period)}, from tasks {listing(tasks)}"
        )
        if changing := [entry.task.name for entry in entries if period < entry.start]:
            message += f", with the changeover before {listing(changing)}"
        yield Violation("capacity", message, tasks, resource.name, period, used, limit)


def _held(entry: Placed) -> dict[str, tuple[int, int | None]]:
    """From and until when, for each kind of resource."""
    start, begin = entry.start, entry.start - entry.changeover
    return {
        "parallel": (begin, entry.end),
        "setup": (begin, min(start + entry.mode.setup, entry.end)),
        "consumable": (start, None),
    }


def _load_changes(instance: Instance, placed: Mapping[str, Placed]) -> dict[str, Changes]:
    kinds = {resource.name: resource.kind for resource in instance.resources}
    changes: dict[str, Changes] = {name: defaultdict(int) for name in kinds}
    for entry in placed.values():
        held = _held(entry)
        for resource, stated in entry.mode.demands.items():
            if amount := stated if isinstance(stated, int) else exact(stated):
                change, (begin, until) = changes[resource], held[kinds[resource]]
                change[begin] += amount
                if until is not None:
                    change[until] -= amount
        for resource, begin, until in entry.given_up:
            changes[resource][begin] -= exact(entry.mode.demands[resource])
            changes[resource][until] += exact(entry.mode.demands[resource])
    return changes


def _steps(
    instance: Instance, resource: Resource, change: Changes
) -> Iterator[tuple[int, int | Fraction, int | Fraction]]:
    capacities = capacity_changes(instance, resource)
    load: int | Fraction = 0
    capacity, horizon = capacities[0], instance.horizon or math.inf
    for period in sorted({*capacities, *change}):
        if period >= horizon:
            break
        load += change[period]
        capacity = capacities.get(period, capacity)
        yield period, load, capacity
