"""What an explanation may still spend.

Work is counted, in seconds of a slow machine, so that one schedule always gets the same answers. The clock
only steps in where a machine is slower still.
"""

import math
import time
import warnings
from dataclasses import replace
from typing import Any

from cpmodel.result import Result
from cpmodel.solving import solve
from instances.errors import InputWarning
from instances.model.instance import Instance
from instances.model.schedule import Schedule

_ALLOWANCE = 0.4
"""Seconds beside the limit, so that a small plan is explained however short the limit is."""
_GRACE = 0.7
"""By how many seconds the clock may pass the limit."""
_WORK_A_SECOND = 0.25
"""A unit of work takes a few seconds on one slow core."""
_SECONDS_A_SOLVE, _PASSES_A_SOLVE = 0.01, 6
"""What a solve takes beside its search: it encodes the instance, and checks schedules."""
_SECONDS_AN_ITEM, _SECONDS_A_CALENDAR_ENTRY = 1e-5, 3e-6
"""Of one pass, for each task, mode and link, and for each entry of a calendar."""


def seconds_a_pass(instance: Instance) -> float:
    """About what it takes to check a schedule of the instance, or to encode it."""
    items = sum(1 + len(task.modes) + len(task.after) for task in instance.tasks)
    entries = sum(len(resource.calendar) for resource in instance.resources)
    return items * _SECONDS_AN_ITEM + entries * _SECONDS_A_CALENDAR_ENTRY


class Budget:
    """The whole time limit, or a `part` of it."""

    def __init__(self, seconds: float, whole: "Budget | None" = None, has_clock: bool = True) -> None:
        self._whole: Budget = whole or self
        self.left = seconds if whole else seconds + _ALLOWANCE
        self._deadline = time.perf_counter() + seconds + _GRACE if has_clock else math.inf
        self.was_overtaken = False
        """Of the whole: whether the clock cut something short that the count allowed."""

    def part(self, share: float) -> "Budget":
        """That share of what is left. What it does not spend stays for others."""
        return Budget(share * self.left, self._whole)

    def take(self, seconds: float) -> bool:
        """Count a step as done, if there is time for it."""
        if seconds > min(self.left, self._whole.left):
            return False
        if seconds > self._on_the_clock():
            self._whole.was_overtaken = True
            return False
        self.charge(seconds)
        return True

    def charge(self, seconds: float) -> None:
        for budget in {self, self._whole}:
            budget.left = max(budget.left - seconds, 0)

    def excuse(self, seconds: float) -> None:
        """Compiling and loading kernels is no part of any time limit."""
        self._whole._deadline += max(seconds, 0)

    def solves(self, instance: Instance, seconds: float) -> int:
        """How many solves of the instance, each searching so long, there is time for."""
        return int(self.left / (_overhead(instance) + seconds))

    def seconds_each(self, instance: Instance, solves: int) -> float:
        """How long each of so many solves can search."""
        return max(self.left / max(solves, 1) - _overhead(instance), 0)

    def solve(
        self, instance: Instance, seconds: float, start: Schedule = (), now: int | None = None
    ) -> Result | None:
        """On one core, if there is time. An interrupt ends all explaining."""
        if not self.take(overhead := _overhead(instance)):
            return None
        seconds, began = min(seconds, self.left), time.perf_counter()
        options: dict[str, Any] = {"start_from": start, "now": now} if start or now is not None else {}
        options["time_limit"] = max(self._on_the_clock() - overhead / 2, 0)
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            found = solve(instance, work_limit=_WORK_A_SECOND * seconds, workers=1, **options)
        if found.stopped_by == "interrupt":
            raise KeyboardInterrupt
        self.excuse(time.perf_counter() - began - found.seconds - overhead)
        self._whole.was_overtaken |= found.stopped_by == "time limit"
        self.charge(min(seconds, overhead) if found.stopped_by == "proof" else seconds)
        return replace(found, trace=())

    def _on_the_clock(self) -> float:
        return self._whole._deadline - time.perf_counter()


def _overhead(instance: Instance) -> float:
    return _SECONDS_A_SOLVE + _PASSES_A_SOLVE * seconds_a_pass(instance)
