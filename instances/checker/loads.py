"""What a schedule holds of each resource, and where that is too much."""

import math
from bisect import bisect, bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from instances.checker.capacities import Capacities, Changes
from instances.checker.placing import Placed
from instances.checker.verdict import Violation, at
from instances.errors import listing, quote
from instances.model.instance import Instance
from instances.model.objectives import may_leave_out
from instances.model.resource import Resource
from instances.model.values import exact, plain

Exact = int | Fraction
_Piece = tuple[str, int, int | None, Exact]
"""A resource, from and until when it is held, and how much of it. A negative amount is given back."""


class Step(NamedTuple):
    """A resource's load and capacity from one period until the next step.

    For a consumable they are all that has been used, and all that has come or been made.
    """

    period: int
    load: Exact
    capacity: Exact


def load_profiles(instance: Instance, placed: Mapping[str, Placed]) -> dict[str, list[Step]]:
    """For each resource, the periods inside the horizon at which its load or capacity may change.

    A pool has the sums of its members.
    """
    loads = _Loads(instance, placed.values())
    profiles = {r.name: [Step(*step) for step in loads.steps(r)] for r in instance.resources}
    for pool in (resource for resource in instance.resources if resource.members):
        own = [profiles[name] for name in pool.members]
        periods = sorted({step.period for profile in own for step in profile})
        steps = ([_step_at(profile, period) for profile in own] for period in periods)
        profiles[pool.name] = [
            Step(period, sum(step.load for step in each), sum(step.capacity for step in each))
            for period, each in zip(periods, steps, strict=True)
        ]
    return profiles


def periods_in_use(instance: Instance, placed: Mapping[str, Placed]) -> int:
    """Where tasks may be left out the horizon, and otherwise the last end."""
    if may_leave_out(instance.objective) and instance.horizon:
        return instance.horizon
    return max([1, *(entry.end for entry in placed.values())])


def overloads(
    instance: Instance,
    placed: Mapping[str, Placed],
    now: int | None = None,
    resources: Sequence[Resource] | None = None,
) -> Iterator[Violation]:
    """Where a load is over its capacity, a stock over its storage, or a batch not of one start and trait.

    What is all from facts does not count.
    """
    facts = [entry for entry in placed.values() if entry.is_fact]
    loads, past = _Loads(instance, placed.values()), _Loads(instance, facts) if facts else None
    for resource in instance.resources if resources is None else resources:
        over, was_over = [], False
        of_facts = [Step(*step) for step in past.steps(resource)] if past else []
        for period, load, capacity in loads.steps(resource):
            is_over = load > capacity and load > _step_at(of_facts, period).load
            # Stock that has run out stays short until a delivery: that is one fault, not one for each period.
            if is_over and not (was_over and resource.kind == "consumable"):
                over.append(Step(period, load, capacity))
            was_over = is_over
        if over:
            yield from _blame(instance, resource, over, loads.pieces_of(resource.name))
        if resource.storage is not None:
            yield from _overflows(instance, resource, loads, now)
        if resource.batch:
            yield from _mixed_loads(instance, resource, loads.users_of(resource.name))


class _Loads:
    def __init__(self, instance: Instance, entries: Iterable[Placed]) -> None:
        self._instance, self.entries = instance, list(entries)
        self._kinds = {resource.name: resource.kind for resource in instance.resources}
        self._capacities = Capacities(instance)
        self._periods: dict[str, list[int]] = {}
        self._changes: dict[str, Changes] = defaultdict(lambda: defaultdict(int))
        self._made: dict[str, Changes] = defaultdict(lambda: defaultdict(int))
        self._pieces: dict[str, list[tuple[_Piece, Placed]]] = defaultdict(list)
        self._users: dict[str, list[Placed]] = defaultdict(list)
        for entry in self.entries:
            for name, begin, until, amount in self._held(entry):
                change = self._changes[name]
                change[begin] += amount
                if until is not None:
                    change[until] -= amount
            for name, made in entry.mode.makes.items():
                self._made[name][entry.end] += exact(made)

    def steps(self, resource: Resource) -> Iterator[tuple[int, Exact, Exact]]:
        """A stock's level counts at the horizon too, where something can be made or has to be stored."""
        periods, capacities = self._capacity(resource.name)
        change, made = self._changes[resource.name], self._made[resource.name]
        load: Exact = 0
        all_made: Exact = 0
        capacity, end = capacities[0], self._instance.horizon or math.inf
        end += bool(made) or resource.storage is not None
        for period in sorted({*periods, *change, *made}):
            if period >= end:
                break
            load += change.get(period, 0)
            all_made += made.get(period, 0)
            capacity = capacities.get(period, capacity)
            yield period, load, capacity + all_made

    def pieces_of(self, name: str) -> list[tuple[_Piece, Placed]]:
        for entry in () if self._pieces else self.entries:
            for piece in self._held(entry):
                self._pieces[piece[0]].append((piece, entry))
        return self._pieces[name]

    def users_of(self, name: str) -> list[Placed]:
        for entry in () if self._users else self.entries:
            for used, amount in entry.demands.items():
                if amount:
                    self._users[used].append(entry)
        return self._users[name]

    def _held(self, entry: Placed) -> Iterator[_Piece]:
        start, begin = entry.start, entry.start - entry.changeover
        set_up = min(start + entry.mode.setup, entry.end)
        for name, stated in entry.demands.items():
            if not stated:
                continue
            if (kind := self._kinds[name]) == "consumable":
                yield name, start, None, exact(stated)
            else:
                until = set_up if kind == "setup" else entry.end
                yield name, start if name in entry.passed else begin, until, exact(stated)
        for name in entry.setters:  # One that the task uses throughout counts once.
            more = max(1 - exact(entry.demands.get(name, 0)), 0)
            yield name, start if name in entry.passed else begin, set_up, more
        for name, since, end in entry.given_up:
            yield name, since, end, -exact(entry.demands[name])
        for name, since, end, _ in entry.holds:
            periods, capacities = self._capacity(name)
            inside = periods[bisect(periods, since) : bisect_left(periods, end)]
            for low, high in pairwise([since, *inside, end]):
                capacity = capacities[periods[max(bisect(periods, low) - 1, 0)]]
                yield name, low, high, min(exact(entry.demands[name]), capacity)

    def _capacity(self, name: str) -> tuple[list[int], Changes]:
        changes = self._capacities.of(name)
        if name not in self._periods:
            self._periods[name] = list(changes)
        return self._periods[name], changes


def _step_at(profile: list[Step], period: int) -> Step:
    position = bisect(profile, period, key=lambda step: step.period)
    return profile[position - 1] if position else Step(period, 0, 0)


def _blame(
    instance: Instance, resource: Resource, over: list[Step], pieces: list[tuple[_Piece, Placed]]
) -> Iterator[Violation]:
    waiting = sorted(pieces, key=lambda pair: pair[0][1])[::-1]
    holding: list[tuple[_Piece, Placed]] = []
    for period, load, capacity in over:
        while waiting and waiting[-1][0][1] <= period:
            holding.append(waiting.pop())
        holding = [pair for pair in holding if pair[0][2] is None or pair[0][2] > period]
        amounts, by_name = defaultdict[str, Exact](int), {}
        for piece, entry in holding:
            amounts[entry.task.name] += piece[3]
            by_name[entry.task.name] = entry
        tasks, used, limit = tuple(filter(amounts.get, amounts)), plain(load), plain(capacity)
        message = (
            f"resource {quote(resource.name)} has a load of {used} against a capacity of {limit} "
            f"in period {at(instance, period)}, from tasks {listing(tasks)}"
        )
        if changing := [name for name in tasks if period < by_name[name].start]:
            message += f", with the changeover before {listing(changing)}"
        if resource.kind == "parallel" and (kept := [name for name in tasks if period >= by_name[name].end]):
            message += f", with the hold after {listing(kept)}"
        yield Violation("capacity", message, tasks, resource.name, period, used, limit)


def _overflows(instance: Instance, stock: Resource, loads: _Loads, now: int | None) -> Iterator[Violation]:
    assert stock.storage is not None
    storage, was_over, steps = exact(stock.storage), False, list(loads.steps(stock))
    for (period, used, come), following in zip(steps, [*steps[1:], None], strict=True):
        if following is not None and following[0] <= (now or 0):
            continue
        if (level := come - used) > storage and not was_over:
            makers = tuple(
                e.task.name for e in loads.entries if e.end == period and e.mode.makes.get(stock.name)
            )
            message = (
                f"resource {quote(stock.name)} has a stock of {plain(level)} against a storage of "
                f"{plain(storage)} in period {at(instance, period)}"
            ) + f", once tasks {listing(makers)} have ended" * bool(makers)
            yield Violation("storage", message, makers, stock.name, period, plain(level), plain(storage))
        was_over = level > storage


def _mixed_loads(instance: Instance, oven: Resource, entries: Iterable[Placed]) -> Iterator[Violation]:
    trait, inside = oven.batch if isinstance(oven.batch, str) else "", list[Placed]()
    for entry in sorted(entries, key=lambda entry: entry.start):
        inside = [other for other in inside if other.end > entry.start]
        for other in () if entry.is_fact else inside:
            if other.start != entry.start:
                trouble = f"which started at {at(instance, other.start)}"
            elif other.task.traits.get(trait) != entry.task.traits.get(trait):
                trouble = f"which has another {trait}"
            else:
                continue
            tasks = entry.task.name, other.task.name
            message = (
                f"task {quote(tasks[0])} starts on {quote(oven.name)} at {at(instance, entry.start)}, "
                f"during the load of {quote(tasks[1])}, {trouble}"
            )
            yield Violation("batch", message, tasks, oven.name, entry.start)
            break
        inside.append(entry)
