"""Tasks, their modes, and the links between them."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import lru_cache
from typing import Literal

from immutabledict import immutabledict

from instances.errors import InputError, quote
from instances.model.values import (
    NO_TRAITS,
    Number,
    flag,
    label,
    members,
    one_of,
    quantity,
    signed,
    traits_in,
    unique,
    whole,
)

_store = object.__setattr__
_NOTHING: Mapping[str, Number] = immutabledict()


@dataclass(frozen=True, slots=True)
class Mode:
    """One way to run a task. Without a name, its task names it by position: "1", "2", ...

    With a duration of 0 it is a milestone, which has no setup and no demands. What it `makes` is added
    to consumables at its end.
    """

    duration: int
    demands: Mapping[str, Number] = _NOTHING
    _: KW_ONLY
    name: str = ""
    setup: int = 1
    cost: Number = 0
    makes: Mapping[str, Number] = _NOTHING

    def __post_init__(self) -> None:
        _store(self, "duration", whole(self.duration, "duration"))
        _store(
            self, "setup", 0 if (setup := whole(self.setup, "setup")) == 1 and not self.duration else setup
        )
        _store(self, "cost", quantity(self.cost, "cost"))
        if self.name != "":
            _store(self, "name", label(self.name, "name"))
        if self.setup > self.duration:
            problem = f"the setup of {self.setup} is longer than the duration of {self.duration}"
            raise InputError(problem, "Count the setup as part of the duration", "setup")
        _store(self, "demands", _amounts(self.demands, "demands", "demand for"))
        if self.makes is not _NOTHING:
            _store(self, "makes", _amounts(self.makes, "makes", "what it makes of"))
        if not self.duration and any(self.demands.values()):
            remedy = "Give it a duration, or leave out its demands"
            raise InputError("a duration of 0 makes a milestone, which holds nothing", remedy, "duration")


def _amounts(given: object, field: str, words: str) -> Mapping[str, Number]:
    if not isinstance(given, Mapping):
        problem = f"{quote(given)} is not a set of {'demands' if field == 'demands' else 'amounts'}"
        raise InputError(problem, 'Give an amount for each resource, such as {"cars": 3}', field)
    amounts = {}
    for resource, amount in given.items():
        try:
            amounts[resource] = quantity(amount, "")
        except InputError as error:
            raise error.within(f"{words} {quote(resource)}") from None
    return immutabledict(amounts)


@dataclass(frozen=True, slots=True)
class Link:
    """An entry of `after`. Its *wait* runs from the end of `task` to the later task's start.

    Attributes:
        lag, max_lag: The least and the most wait. Either may be negative.
        counted_from, counted_to: "start" or "end", of the earlier and of the later task.
        working: Count only the periods that are open to the later task.
        same: Of these parallel resources or pools, both tasks use the same ones.
        holds: Of these, the earlier task keeps what it uses until the later one starts.
    """

    task: str
    _: KW_ONLY
    lag: int = 0
    max_lag: int | None = None
    counted_from: Literal["end", "start"] = field(default="end", metadata={"key": "from"})
    counted_to: Literal["start", "end"] = field(default="start", metadata={"key": "to"})
    working: bool = False
    same: Sequence[str] = ()
    holds: Sequence[str] = ()

    def __post_init__(self) -> None:
        _store(self, "task", label(self.task, "task"))
        _store(self, "lag", signed(self.lag, "lag"))
        one_of(self.counted_from, ("end", "start"), "from")
        one_of(self.counted_to, ("start", "end"), "to")
        _store(self, "working", flag(self.working, "working"))
        for name in ("same", "holds"):
            _store(self, name, tuple(dict.fromkeys(members(getattr(self, name), str, name))))
        if self.max_lag is not None:
            _store(self, "max_lag", most := signed(self.max_lag, "max_lag"))
            if most < self.lag:
                problem = f"after {quote(self.task)}, the max_lag of {most} is below the lag of {self.lag}"
                raise InputError(problem, "Raise max_lag, or lower lag", "max_lag")


@dataclass(frozen=True, slots=True)
class Task:
    """Work that runs at most once, in one of its modes."""

    name: str
    modes: Sequence[Mode]
    _: KW_ONLY
    value: Number = 1
    release: int = 0
    deadline: int | None = None
    due: int | None = None
    required: bool = False
    after: Sequence[str | Link] = ()
    traits: Mapping[str, str] = NO_TRAITS
    pauses: bool = False
    late_cost: Number = 0
    late_fee: Number = 0
    early_cost: Number = 0
    order: str | None = None
    quantity: Number | None = field(default=None, compare=False)
    """How many it makes, for dispatch lists. It is no part of the problem, so comparisons ignore it."""

    def __post_init__(self) -> None:
        _store(self, "name", label(self.name, "name"))
        modes = tuple(
            mode if mode.name else replace(mode, name=str(position))
            for position, mode in enumerate(members(self.modes, Mode, "modes"), 1)
        )
        if not modes:
            raise InputError("there is no mode", "Give the task at least one, with a duration", "modes")
        unique((mode.name for mode in modes), "mode")
        _store(self, "modes", modes)
        _store(self, "value", quantity(self.value, "value"))
        _store(self, "release", whole(self.release, "release"))
        for name in ("deadline", "due"):
            if (period := getattr(self, name)) is not None:
                _store(self, name, signed(period, name))
        for name in ("required", "pauses"):
            _store(self, name, flag(getattr(self, name), name))
        after: Sequence[str | Link] = members(self.after, str, "after", Link)
        plain = (e.task if isinstance(e, Link) and e == Link(e.task) else e for e in after)
        _store(self, "after", tuple(dict.fromkeys(plain)))
        _store(self, "traits", traits_in(self.traits))
        for name in ("late_cost", "late_fee", "early_cost"):
            _store(self, name, quantity(getattr(self, name), name))
        if self.order is not None:
            _store(self, "order", label(self.order, "order"))
        if self.quantity is not None:
            _store(self, "quantity", quantity(self.quantity, "quantity"))


def links_of(task: Task) -> list[Link]:
    """Each entry of `after` in full."""
    return [_plain_link(entry) if isinstance(entry, str) else entry for entry in task.after]


@lru_cache(maxsize=2**17)
def _plain_link(task: str) -> Link:
    return Link(task)


def last_tasks(tasks: Sequence[Task]) -> set[str]:
    """Those from whose end no link runs to a start."""
    followed = {
        entry if isinstance(entry, str) else entry.task
        for task in tasks
        for entry in task.after
        if isinstance(entry, str) or (entry.counted_from, entry.counted_to) == ("end", "start")
    }
    return {task.name for task in tasks} - followed


def earlier_names(task: Task) -> list[str]:
    """The task that each entry of `after` names."""
    return [entry if isinstance(entry, str) else entry.task for entry in task.after]
