"""The schedule that is being explained, and the searches that are run beside it."""

import warnings
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from typing import Any

from cpmodel.result import Result
from cpmodel.solving import solve
from instances.checker.moving import Moves
from instances.checker.placing import Placed, look_up, queues_of
from instances.errors import InputWarning
from instances.model.instance import MAXIMISED, Instance
from instances.model.schedule import Assignment, Schedule

_WORK_A_SECOND = 0.4
_FRESH_TASKS = 150
"""With so few, a short search from nothing does better than one that stays near the schedule."""


class Scene:
    """The schedule is valid."""

    def __init__(self, instance: Instance, schedule: Schedule, now: int | None) -> None:
        self.instance, self.now = instance, now
        self.placed = look_up(instance, schedule, now)[0]
        self.pins = {entry.task for entry in schedule if entry.pinned}
        self.schedule = tuple(
            Assignment(name, e.mode.name, e.start, e.end, e.changeover, name in self.pins)
            for name, e in self.placed.items()
        )
        self.facts = [entry for entry in self.schedule if self.placed[entry.task].is_fact]
        self.begun = [*self.facts, *(e for e in self.schedule if self.placed[e.task].is_changing_at(now))]
        """The facts, and the entries whose changeovers are under way. No search may be without them."""

    @cached_property
    def moves(self) -> Moves:
        return Moves(self.instance, self.placed, self.now)

    @cached_property
    def queues(self) -> dict[str, list[Placed]]:
        return queues_of(self.instance, list(self.placed.values()))

    @cached_property
    def before(self) -> dict[str, Placed]:
        """The task before each on its machine."""
        return {b.task.name: a for queue in self.queues.values() for a, b in pairwise(queue)}

    def search(self, instance: Instance, seconds: float, near: bool = False) -> Result:
        """For about so many seconds' worth of counted work, so that it always gives the same answer."""
        is_large = self.instance.objective in MAXIMISED or len(instance.tasks) > _FRESH_TASKS
        kept = self.pins.union(entry.task for entry in self.begun)
        start = [entry for entry in self.schedule if near or is_large or entry.task in kept]
        return counted_solve(instance, seconds, start, self.now)


def counted_solve(instance: Instance, seconds: float, start: Schedule = (), now: int | None = None) -> Result:
    """On one core. An interrupt ends all explaining."""
    past: dict[str, Any] = {"start_from": start, "now": now} if start or now is not None else {}
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        found = solve(instance, work_limit=_WORK_A_SECOND * seconds, workers=1, **past)
    if found.stopped_by == "interrupt":
        raise KeyboardInterrupt
    return replace(found, trace=())
