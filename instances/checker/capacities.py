"""Capacities over time, and the periods that they close."""

from bisect import bisect
from collections.abc import Iterator
from fractions import Fraction
from heapq import heappop, heappush
from itertools import pairwise
from operator import itemgetter

from instances.model.instance import Instance
from instances.model.resource import Resource
from instances.model.values import Number, exact

Changes = dict[int, int | Fraction]
"""By period."""
Stretch = tuple[int, int]
"""From one period until before another."""
Demands = tuple[tuple[str, Number], ...]
NEVER = 2**62
_END = itemgetter(1)


def capacity_changes(instance: Instance, resource: Resource) -> Changes:
    """The capacity from period 0, and from each period in which it may change, in order."""
    capacity, calendar = exact(resource.capacity), instance.calendar_of(resource)
    changes = {0: capacity}
    if not calendar and not resource.deliveries:
        return changes
    for delivery in sorted(resource.deliveries, key=lambda delivery: delivery.at):
        capacity += exact(delivery.amount)
        changes[delivery.at] = capacity
    waiting = sorted(range(len(calendar)), key=lambda index: -calendar[index].start)
    begun: list[int] = []  # A heap of negated positions, since the later entry wins.
    for period in sorted({edge for entry in calendar for edge in (entry.start, entry.end)}):
        while waiting and calendar[waiting[-1]].start <= period:
            heappush(begun, -waiting.pop())
        while begun and calendar[-begun[0]].end <= period:
            heappop(begun)
        changes[period] = exact(calendar[-begun[0]].capacity) if begun else capacity
    return changes


class Capacities:
    """Those of each resource. Resources that are alike share the work, and the result."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._resources = {resource.name: resource for resource in instance.resources}
        self._by_name: dict[str, Changes] = {}
        self._by_content: dict[object, Changes] = {}

    def of(self, name: str) -> Changes:
        """As `capacity_changes`."""
        if name not in self._by_name:
            resource = self._resources[name]
            content = resource.capacity, resource.calendar, resource.deliveries
            if content not in self._by_content:
                self._by_content[content] = capacity_changes(self._instance, resource)
            self._by_name[name] = self._by_content[content]
        return self._by_name[name]


class Closures:
    """When resources have less than is demanded."""

    def __init__(self, instance: Instance) -> None:
        self._capacities = Capacities(instance)
        self._found: dict[Demands, list[Stretch]] = {}
        self._by_calendars: dict[frozenset[tuple[int, Number]], list[Stretch]] = {}

    def after(self, period: int, demands: Demands) -> Iterator[Stretch]:
        """Those that end after the period, in order. A last one may end NEVER."""
        if (closures := self._found.get(demands)) is None:
            calendars = frozenset((id(self._capacities.of(name)), amount) for name, amount in demands)
            if calendars not in self._by_calendars:
                self._by_calendars[calendars] = self._merged(demands)
            closures = self._found[demands] = self._by_calendars[calendars]
        return map(closures.__getitem__, range(bisect(closures, period, key=_END), len(closures)))

    def _merged(self, demands: Demands) -> list[Stretch]:
        merged: list[Stretch] = []
        for begin, end in sorted(stretch for demand in demands for stretch in self._short(*demand)):
            if merged and begin <= merged[-1][1]:
                begin, other = merged.pop()
                end = max(end, other)
            merged.append((begin, end))
        return merged

    def _short(self, name: str, amount: Number) -> Iterator[Stretch]:
        capacities, needed = self._capacities.of(name), exact(amount)
        return (pair for pair in pairwise([*capacities, NEVER]) if capacities[pair[0]] < needed)
