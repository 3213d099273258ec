"""Resources, and how their capacities change over time."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Literal, get_args

from instances.errors import InputError
from instances.model.clock import Shift
from instances.model.values import (
    NO_TRAITS,
    Number,
    flag,
    label,
    members,
    one_of,
    quantity,
    traits_in,
    unique,
    whole,
)

Kind = Literal["parallel", "setup", "consumable"]
KINDS: tuple[Kind, ...] = get_args(Kind)

_store = object.__setattr__


@dataclass(frozen=True, slots=True)
class CalendarEntry:
    """The capacity of a parallel or setup resource in the periods `start <= t < end`."""

    start: int = field(metadata={"key": "from"})
    end: int = field(metadata={"key": "to"})
    capacity: Number

    def __post_init__(self) -> None:
        _store(self, "start", whole(self.start, "from"))
        _store(self, "end", whole(self.end, "to"))
        _store(self, "capacity", quantity(self.capacity, "capacity"))
        if self.end <= self.start:
            problem = f"from {self.start} to {self.end} covers no period"
            raise InputError(problem, "Make 'to' larger than 'from': it is the first period after the entry")


@dataclass(frozen=True, slots=True)
class Delivery:
    """An amount of a consumable for tasks that start in period `at` or later."""

    at: int
    amount: Number

    def __post_init__(self) -> None:
        _store(self, "at", whole(self.at, "at"))
        _store(self, "amount", quantity(self.amount, "amount"))


class _HeadCount(int):
    """A pool's capacity. Nobody gave it, so a copy of the pool with other members counts again."""


_NOT_GIVEN = _HeadCount(-1)


@dataclass(frozen=True, slots=True)
class Resource:
    """Something that tasks hold throughout (parallel), as they start (setup) or for good (consumable).

    Attributes:
        capacity: The usual capacity, or a consumable's opening stock. A pool takes none.
        calendar: Other capacities, for stretches of time or for shifts.
        deliveries: What comes later of a consumable.
        traits: What a machine is set up for at time 0.
        members: These make it a pool, from which a demand of n picks n.
        storage: The most of a consumable that can be in stock.
        batch: True if tasks that overlap on it must start together; or a trait that they must share too.
        people: True for a pool of people, or for one person. In a replan, other people make no move.
    """

    name: str
    kind: Kind
    capacity: Number = _NOT_GIVEN
    _: KW_ONLY
    calendar: Sequence[CalendarEntry | Shift] = ()
    deliveries: Sequence[Delivery] = ()
    traits: Mapping[str, str] = NO_TRAITS
    members: Sequence[str] = ()
    storage: Number | None = None
    batch: bool | str = False
    people: bool = False

    def __post_init__(self) -> None:
        _store(self, "name", label(self.name, "name"))
        one_of(self.kind, KINDS, "kind")
        _store(self, "members", members(self.members, str, "members"))
        if self.members:
            self._check_pool()
            _store(self, "capacity", _HeadCount(len(self.members)))
        elif isinstance(self.capacity, _HeadCount):
            raise InputError("the field 'capacity' is missing", "Add it, or list the members of a pool")
        else:
            _store(self, "capacity", quantity(self.capacity, "capacity"))
        _store(self, "calendar", members(self.calendar, CalendarEntry, "calendar", Shift))
        _store(self, "deliveries", members(self.deliveries, Delivery, "deliveries"))
        _store(self, "traits", traits_in(self.traits))
        if self.calendar and self.kind == "consumable":
            raise InputError("a consumable has no calendar", "Use 'deliveries' to add stock", "calendar")
        if self.deliveries and self.kind != "consumable":
            problem = f"a {self.kind} resource has no deliveries"
            raise InputError(problem, "Use 'calendar' to change its capacity", "deliveries")
        _store(self, "batch", (label if isinstance(self.batch, str) else flag)(self.batch, "batch"))
        if self.batch and self.kind != "parallel":
            raise InputError(f"a {self.kind} resource cannot work in batches", "Make it parallel", "batch")
        _store(self, "people", flag(self.people, "people"))
        if self.people and self.kind == "consumable":
            raise InputError("a consumable cannot be people", "Make it parallel or setup", "people")
        if self.storage is not None:
            _store(self, "storage", quantity(self.storage, "storage"))
            if self.kind != "consumable":
                raise InputError(f"a {self.kind} resource has no storage", "Make it a consumable", "storage")
            if self.capacity > self.storage:
                problem = f"the opening stock of {self.capacity} is above the storage of {self.storage}"
                raise InputError(problem, "Raise storage, or lower capacity", "storage")

    def _check_pool(self) -> None:
        unique(self.members, "member")
        if self.kind == "consumable":
            raise InputError("a consumable has no members", "Make the pool parallel or setup", "members")
        if not isinstance(self.capacity, _HeadCount):
            raise InputError("a pool has members in place of a capacity", "Leave out one", "capacity")
        for name in ("calendar", "traits"):
            if getattr(self, name):
                raise InputError(f"a pool has no {name} of its own", "Give each member its own", name)
        if self.batch:
            raise InputError("a pool cannot work in batches", "Give each of its ovens a mode", "batch")
