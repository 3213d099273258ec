"""Any objective as prices. Searches, bounds and solvers read these, and never the name of a measure."""

from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from instances.arrays.ragged import Flags, Ints
from instances.model.values import plain

BY_TASK = ("earned", "late", "fee", "early", "end", "last_end", "most_late", "move")
PRICES = (*BY_TASK, "mode", "wait", "rule", "changeover")
_BY_PERIOD = ("late", "early", "end", "last_end", "most_late", "wait", "rule", "changeover")


class Objective(NamedTuple):
    """Whole prices of at least 0 on the terms of `instances.model.objectives`.

    A schedule's *score* is what it earns less all that it is charged, so a higher score is always better.
    """

    maximised: bool
    scale: int
    """What the user's numbers were multiplied by to make them whole."""
    constant: int
    """What the objective has beside the score, on that scale."""
    worst: int
    """No schedule is charged more."""

    # By task
    due: Ints
    earned: Ints
    """What a task gains by running, which is also what it would be charged for being absent."""
    late: Ints
    fee: Ints
    early: Ints
    end: Ints
    last_end: Ints
    """A schedule is charged the largest product of this and an end, but at least `floors[0]`."""
    most_late: Ints
    """The same with lateness, and `floors[1]`."""
    move: Ints
    """If it has moved: see `plans.staying`."""

    mode: Ints
    wait: Ints
    """By link."""
    rule: Ints
    changeover: Ints
    """By task."""
    floors: tuple[int, int] = (0, 0)
    """What tasks outside the problem make of the two maxima."""

    def terms(self) -> frozenset[str]:
        """Those that have a price."""
        return frozenset([name for name in PRICES if np.count_nonzero(getattr(self, name))])

    def is_regular(self) -> bool:
        """Whether it is never worse for a task to end earlier."""
        return not self.early.any() and not self.wait.any()

    def is_makespan(self) -> bool:
        """Whether the last end is all that counts."""
        return self.terms() == {"last_end"}

    def shown(self, score: int) -> int | float:
        """A score, or a bound on one, in the user's units."""
        scaled = self.constant + (score if self.maximised else -score)
        return scaled if self.scale == 1 else plain(Fraction(scaled, self.scale))

    def step(self) -> int:
        """All scores are multiples of it."""
        prices = np.concatenate([*(getattr(self, name) for name in PRICES), self.floors])
        return max(int(np.gcd.reduce(prices)), 1)

    def on_end(self, task: Ints | slice, end: Ints) -> Ints:
        """What each task is charged for its end, apart from the two maxima."""
        late = end - self.due[task]
        off_date = np.where(late > 0, self.late[task] * late + self.fee[task], self.early[task] * -late)
        charge: Ints = off_date + self.end[task] * end
        return charge

    def maxima(self, task: Ints | Flags, end: Ints) -> tuple[int, int]:
        """What is charged for the last end and for the largest lateness, if these tasks end so."""
        last_end, most_late = self.last_end[task] * end, self.most_late[task] * (end - self.due[task])
        return int(last_end.max(initial=self.floors[0])), int(most_late.max(initial=self.floors[1]))

    def last_end_within(self, score: int) -> int:
        """Under a makespan, the last end of a schedule of this score."""
        return -score // int(self.last_end.max())

    def take(self, tasks: Ints, modes: Ints, links: Ints) -> "Objective":
        """For a part of the problem."""
        by_task: dict[str, Any] = {
            name: getattr(self, name)[tasks] for name in ("due", "changeover", *BY_TASK)
        }
        return self._replace(**by_task, mode=self.mode[modes], wait=self.wait[links])

    def in_grain(self, grain: int) -> "Objective":
        """For periods that are so many times as long. Scores stay as they are."""
        by_period: dict[str, Any] = {name: getattr(self, name) * grain for name in _BY_PERIOD}
        return self._replace(**by_period, due=-(-self.due // grain))

    def only(self, **prices: Ints) -> "Objective":
        """With these prices, and no others."""
        nothing: dict[str, Any] = {name: np.zeros_like(getattr(self, name)) for name in PRICES}
        nothing.update(prices)
        return self._replace(**nothing, floors=(0, 0))
