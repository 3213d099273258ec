"""A schedule, in the names that the user gave."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from instances.model.values import flag, label, whole


@dataclass(frozen=True, slots=True)
class Assignment:
    """A task that runs. `end` is the first period after it; in a schedule to be checked it may be None.

    `changeover` is the periods before `start` in which its machine is changed over. The checker ignores it.
    One that is `pinned` keeps its mode and start in a replan.
    """

    task: str
    mode: str
    start: int
    end: int | None = None
    changeover: int = field(default=0, repr=False)
    pinned: bool = field(default=False, repr=False)

    def __post_init__(self) -> None:
        label(self.task, "task")
        label(self.mode, "mode")
        # A negative time is well formed: it is for the checker to say which rule it breaks.
        if type(self.start) is not int:
            object.__setattr__(self, "start", whole(self.start, "start"))
        if type(self.end) is not int and self.end is not None:
            object.__setattr__(self, "end", whole(self.end, "end"))
        if type(self.changeover) is not int:
            object.__setattr__(self, "changeover", whole(self.changeover, "changeover"))
        if type(self.pinned) is not bool:
            object.__setattr__(self, "pinned", flag(self.pinned, "pinned"))


Schedule = Sequence[Assignment]
