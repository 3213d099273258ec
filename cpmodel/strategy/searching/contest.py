"""Where several searches could serve, a short trial of each decides which gets the long cycles."""

import threading
from collections.abc import Callable, Sequence

import numpy as np

from heuristics.search import Search
from instances.arrays.problem import Plan

Maker = Callable[[Plan | None, np.random.Generator], Search]
"""Makes one cycle of a search, from a plan or afresh."""


class Contest:
    def __init__(self, makers: Sequence[Maker], takes_turns: bool) -> None:
        """With `takes_turns`, those that lose still get every fourth cycle."""
        self.makers, self._takes_turns = list(makers), takes_turns
        self._is_decided = len(makers) == 1
        self._entry = threading.Lock()

    def enter(self) -> bool:
        """Whether the caller is the one to hold the trial."""
        return not self._is_decided and self._entry.acquire(blocking=False)

    def decide(self, scores: Sequence[float]) -> None:
        self.makers = [self.makers[number] for number in np.argsort(np.negative(scores), kind="stable")]
        self._is_decided = True

    def maker(self, turn: int) -> Maker:
        if not self._is_decided:
            return self.makers[turn % len(self.makers)]
        return self.makers[turn // 4 % len(self.makers) if self._takes_turns and turn % 4 == 3 else 0]
