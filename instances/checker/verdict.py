"""What the checker says."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from immutabledict import immutabledict

from instances.errors import quote
from instances.model.clock import when
from instances.model.instance import Instance


@dataclass(frozen=True, slots=True)
class Violation:
    """One broken rule. A `capacity` violation fills every field; `period` is the first that it covers."""

    rule: str
    message: str
    tasks: tuple[str, ...]
    resource: str | None = None
    period: int | None = None
    load: int | float | None = None
    capacity: int | float | None = None

    def __str__(self) -> str:
        return self.message


@dataclass(frozen=True, slots=True)
class Costs:
    """What a schedule costs, by cause."""

    modes: int | float
    lateness: int | float
    changeovers: int | float
    earliness: int | float = field(default=0, repr=False)


@dataclass(frozen=True, slots=True)
class Verdict:
    """What the checker found. It is true where the schedule breaks no rule."""

    objective: int | float
    violations: tuple[Violation, ...]
    costs: Costs | None = field(default=None, repr=False)
    """Where the objective counts costs."""
    measures: Mapping[str, int | float] = field(default=immutabledict(), repr=False, compare=False)
    """The value of each measure, whatever the objective."""

    @property
    def valid(self) -> bool:
        return not self.violations

    def __bool__(self) -> bool:
        return self.valid


def at(instance: Instance, period: int) -> str:
    """A period as a message names it."""
    return f"{period} ({when(instance.clock, period)})" if instance.clock else str(period)


def about(task: str, rule: str, text: str, *others: str) -> Violation:
    """A rule that this task breaks."""
    return Violation(rule, f"task {quote(task)} {text}", (task, *others))
