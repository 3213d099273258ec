"""What `explain` returns."""

from dataclasses import KW_ONLY, asdict, dataclass, field
from typing import Any, Literal

from cpmodel.result import Result
from cpmodel.results.words import figure
from cpmodel.support.notebook import ShownInNotebooks
from instances.checker.verdict import Costs
from instances.formats.json_format import FORMAT
from instances.model.schedule import Assignment

Cause = Literal[
    "release",
    "predecessor",
    "job before",
    "changeover",
    "setter",
    "resource",
    "closure",
    "delivery",
    "lag",
    "start",
    "fact",
    "pin",
    "nothing",
    "member",
    "hold",
    "load",
    "load before",
    "stock",
    "storage",
    "on purpose",
]


@dataclass(frozen=True, slots=True)
class LeftOut:
    """Why a task does not run."""

    task: str
    verdict: Literal["never", "blocked", "fits", "no place found", "not examined"]
    text: str
    blocked_by: tuple[str, ...] = ()
    """The resources that are short at `place`."""
    place: Assignment | None = None
    brings: tuple[Assignment, ...] = ()
    """What else would be placed: predecessors that it needs, and tasks that fit in the room that is freed."""
    displaces: tuple[str, ...] = ()
    change: int | float | None = None
    """Of the objective, if all that is done. The checker has passed that schedule."""


@dataclass(frozen=True, slots=True)
class Bottleneck:
    """How full a resource is, and what more of it buys."""

    resource: str
    utilisation: float
    full: tuple[tuple[int, int], ...]
    """From and to which periods it is open, but has no room for even the smallest demand on it."""
    extra: int | float | None
    """The capacity that was added in the trial. None where no trial was made."""
    gain: int | float | None
    """By how much the objective improved."""
    proved: bool
    """Whether `gain` is exact. Otherwise it is what a short search found."""
    text: str


@dataclass(frozen=True, slots=True)
class Conflict:
    """Required tasks that are proved not to fit together, even with only these resources limited."""

    tasks: tuple[str, ...]
    resources: tuple[str, ...]
    minimal: bool
    """Whether it is proved, too, that they would fit without any one task or resource."""
    text: str


@dataclass(frozen=True, slots=True)
class Hold:
    """One reason why a task does not start, or end, earlier."""

    task: str
    cause: Cause
    other: str | None
    """The task that it waits for."""
    resource: str | None
    text: str


@dataclass(frozen=True, slots=True)
class Wait:
    """The time from when a task's release and links let it start, until it does."""

    task: str
    begin: int
    periods: int
    resource: str | None
    """Where it waits: of its resources, the one that was least free."""
    instead: tuple[str, ...]
    """The tasks that had that resource meanwhile, those that had it longest first."""
    text: str


@dataclass(frozen=True, slots=True)
class Chain:
    """What holds a task back, then what holds back the task that it waits for, and so on."""

    task: str
    late_by: int | None
    holds: tuple[Hold, ...]
    on_time_alone: bool | None
    """Whether it could be, with only its predecessors. None where that was not settled."""
    text: str
    _: KW_ONLY
    order: str = ""
    waits: tuple[Wait, ...] = ()
    """The longest of the task's own, and of the predecessors that lead up to it. The longest comes first."""


@dataclass(frozen=True, slots=True)
class Float:
    """A task can start so many periods later without harm to the objective. All can, at once."""

    task: str
    periods: int
    proved: bool
    """Whether it is proved that it can slip no further."""


@dataclass(frozen=True, slots=True)
class MachineTime:
    """In periods. `waiting_for_setter` and `held` are parts of `idle`; the rest add up to the plan."""

    machine: str
    tasks: int
    running: int
    changeover: int
    paused: int
    closed: int
    idle: int
    _: KW_ONLY
    waiting_for_setter: int
    costs: Costs | None
    held: int = 0
    """By a task that has ended, until its successor starts."""


@dataclass(frozen=True, slots=True)
class Explanation(ShownInNotebooks):
    """`result` is the schedule that was explained, with the best bound known for it."""

    result: Result = field(repr=False)
    left_out: tuple[LeftOut, ...] = ()
    resources: tuple[Bottleneck, ...] = ()
    conflict: Conflict | None = None
    late: tuple[Chain, ...] = field(default=(), repr=False)
    """The costliest first."""
    longest: Chain | None = field(default=None, repr=False)
    """Of the task that ends last, where all must run."""
    floats: tuple[Float, ...] = field(default=(), repr=False)
    machines: tuple[MachineTime, ...] = field(default=(), repr=False)
    shift: Bottleneck | None = field(default=None, repr=False)
    """What one more shift buys, on all resources that close again and again."""
    better: int | float | None = field(default=None, repr=False)
    """The objective of a better schedule, if one turned up. Gains are then measured from it."""
    omitted: tuple[str, ...] = field(default=(), repr=False)
    """A sentence for each thing that was not examined, for lack of time or otherwise."""

    @property
    def remark(self) -> str:
        """What goes above the gains."""
        found = f"A short search found a plan of {figure(self.better)} with no more capacity."
        return "" if self.better is None else f"{found} Gains are measured from that."

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            **{key: getattr(self.result, key) for key in ("status", "objective", "bound", "gap")},
            "better": self.better,
            "omitted": list(self.omitted),
            "left_out": [asdict(entry, dict_factory=_with_plain_picks) for entry in self.left_out],
            "resources": [asdict(entry) for entry in self.resources],
            "conflict": self.conflict and asdict(self.conflict),
            **{key: list(map(asdict, getattr(self, key))) for key in ("late", "floats", "machines")},
            **{key: getattr(self, key) and asdict(getattr(self, key)) for key in ("longest", "shift")},
        }


def _with_plain_picks(fields: list[tuple[str, Any]]) -> dict[str, Any]:
    """An entry that picks nothing is written without `picks`."""
    return {key: dict(value) if key == "picks" else value for key, value in fields if key != "picks" or value}
