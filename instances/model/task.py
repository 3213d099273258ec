"""Tasks, their modes, and the links between them."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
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


@dataclass(frozen=True, slots=True)
class Mode:
    """One way to run a task. Without a name, its task names it by position: "1", "2", ...

    With a duration of 0 it is a milestone, which has no setup and no demands.
    """

    duration: int
    demands: Mapping[str, Number] = immutabledict()
    _: KW_ONLY
    name: str = ""
    setup: int = 1
    cost: Number = 0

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
        if not isinstance(self.demands, Mapping):
            problem = f"{quote(self.demands)} is not a set of demands"
            raise InputError(problem, 'Give an amount for each resource, such as {"cars": 3}', "demands")
        amounts = {}
        for resource, amount in self.demands.items():
            try:
                amounts[resource] = quantity(amount, "")
            except InputError as error:
                raise error.within(f"demand for {quote(resource)}") from None
        _store(self, "demands", immutabledict(amounts))
        if not self.duration and any(amounts.values()):
            remedy = "Give it a duration, or leave out its demands"
            raise InputError("a duration of 0 makes a milestone, which holds nothing", remedy, "duration")


@dataclass(frozen=True, slots=True)
class Link:
    """An entry of `after` with `lag` <= start - the end of `task` <= `max_lag`; or counted from its start."""

    task: str
    _: KW_ONLY
    lag: int = 0
    max_lag: int | None = None
    counted_from: Literal["end", "start"] = field(default="end", metadata={"key": "from"})

    def __post_init__(self) -> None:
        _store(self, "task", label(self.task, "task"))
        _store(self, "lag", signed(self.lag, "lag"))
        one_of(self.counted_from, ("end", "start"), "from")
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
        _store(self, "late_cost", quantity(self.late_cost, "late_cost"))


def links_of(task: Task) -> list[Link]:
    """Each entry of `after` in full."""
    return [Link(entry) if isinstance(entry, str) else entry for entry in task.after]


def earlier_names(task: Task) -> list[str]:
    """The task that each entry of `after` names."""
    return [entry if isinstance(entry, str) else entry.task for entry in task.after]
