"""Which tasks use each resource, and when."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import groupby
from typing import NamedTuple

from cpmodel.result import Result
from instances.checker.placing import Hold, Placed, look_up
from instances.model.instance import Instance
from instances.model.resource import Kind
from instances.model.values import Number

_MOST_COUNTED_USES = 20_000
"""Beyond this, stocks, crews and fleets get no lists: each task would be in many, and none would be read."""


class Use(NamedTuple):
    """A task on one resource. A member that is picked from a setup pool is of the kind "setup" for it."""

    entry: Placed
    resource: str
    kind: Kind
    amount: Number

    @property
    def changeover(self) -> int:
        """The periods for which the resource is taken before the task's start."""
        is_taken = self.kind != "consumable" and self.resource not in self.entry.passed
        return self.entry.changeover if is_taken else 0

    @property
    def begin(self) -> int:
        return self.entry.start - self.changeover

    @property
    def end(self) -> int:
        """Without any hold."""
        entry = self.entry
        return min(entry.start + entry.mode.setup, entry.end) if self.kind == "setup" else entry.end

    @property
    def holds(self) -> list[Hold]:
        return [hold for hold in self.entry.holds if hold.resource == self.resource]

    @property
    def held_until(self) -> int | None:
        return max((hold.end for hold in self.holds), default=None)


def placed_in(result: Result) -> dict[str, Placed]:
    """Each entry in full, by its task's name."""
    return look_up(result.instance, result.schedule, result.now)[0]


def uses_by_resource(instance: Instance, entries: Iterable[Placed]) -> dict[str, list[Use]]:
    """In running order. A pool has none, since its members stand for it."""
    kinds = {resource.name: resource.kind for resource in instance.resources if not resource.members}
    uses: dict[str, list[Use]] = {name: [] for name in kinds}
    for entry in sorted(entries, key=lambda entry: (entry.start, entry.end)):
        own = [Use(entry, name, kinds[name], amount) for name, amount in entry.demands.items() if amount]
        own += [Use(entry, name, "setup", 1) for name in entry.setters if not entry.demands.get(name)]
        for use in own:
            if use.kind != "setup" or use.begin < use.end:
                uses[use.resource].append(use)
    return uses


def loads_of(uses: Iterable[Use]) -> Iterator[list[Use]]:
    """The uses of a resource that works in batches, grouped into those that start together."""
    return (list(load) for _, load in groupby(uses, key=lambda use: use.entry.start))


def dispatch_lists(result: Result, placed: Mapping[str, Placed]) -> dict[str, list[Use]]:
    """For each resource, what it has not finished or let go by `now`."""
    instance, lists = result.instance, {}
    everything = uses_by_resource(instance, placed.values())
    counted = [r.name for r in instance.resources if r.capacity > 1 and not (r.batch or r.members)]
    if sum(len(everything[name]) for name in counted) > _MOST_COUNTED_USES:
        everything |= {name: [] for name in counted}
    for resource, uses in everything.items():
        if left := [u for u in uses if not u.entry.is_fact or (u.held_until or u.end) > (result.now or 0)]:
            lists[resource] = left
    return lists


def trait_names(placed: Mapping[str, Placed]) -> list[str]:
    return list(dict.fromkeys(trait for entry in placed.values() for trait in entry.task.traits))
