"""A schedule, in the names that the user gave."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from immutabledict import immutabledict

from instances.errors import InputError, quote
from instances.model.values import flag, label, members, whole

Picks = Mapping[str, Sequence[str]]
NO_PICKS: Picks = immutabledict()


@dataclass(frozen=True, slots=True)
class Assignment:
    """A task that runs. `end` is the first period after it; in a schedule to be checked it may be None.

    `changeover` is the periods before `start` in which its machine is changed over. The checker ignores it.
    One that is `pinned` keeps its mode and start in a replan, and its picks.
    `picks` are the members that it takes from each pool.
    """

    task: str
    mode: str
    start: int
    end: int | None = None
    changeover: int = field(default=0, repr=False)
    pinned: bool = field(default=False, repr=False)
    picks: Picks = field(default=NO_PICKS, repr=False)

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
        if self.picks is not NO_PICKS:
            if not isinstance(self.picks, Mapping):
                remedy = 'Write them as {"welder": ["fitter 1"]}'
                raise InputError(f"{quote(self.picks)} are not picks", remedy, "picks")
            picks = {label(pool, "picks"): members(own, str, "picks") for pool, own in self.picks.items()}
            object.__setattr__(self, "picks", immutabledict(picks))


Schedule = Sequence[Assignment]
