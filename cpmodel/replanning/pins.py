"""Pins that cannot hold."""

import time
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from typing import NoReturn

from instances.checker.rules import check
from instances.errors import InputError, listing
from instances.model.instance import Instance
from instances.model.schedule import NO_PICKS, Schedule

_RULES_OF_PICKS = ("picks", "same", "lag", "precedence", "capacity")
"""Other picks could mend a breach of these, also by the pauses that they bring."""


def check_pins(instance: Instance, schedule: Schedule, now: int, free_to_pick: Collection[str] = ()) -> None:
    """Refuse those that break a rule among themselves and the facts, whatever else runs.

    The tasks that are `free_to_pick` may do so otherwise than the schedule says.
    """
    if not (pins := {entry.task for entry in schedule if entry.pinned and entry.start >= now}):
        return
    fixed = [entry for entry in schedule if entry.task in pins or entry.start < now]
    open_pins = pins.intersection(free_to_pick)
    fixed = [replace(entry, picks=NO_PICKS) if entry.task in open_pins else entry for entry in fixed]
    present = {entry.task for entry in fixed}
    made = {name for t in instance.tasks if t.name not in present for mode in t.modes for name in mode.makes}
    # A task between two can shorten the changeover.
    for violation in check(replace(instance, changeovers=()), fixed, now).violations:
        depends_on_others = violation.rule == "storage" or violation.resource in made
        depends_on_picks = violation.rule in _RULES_OF_PICKS and not open_pins.isdisjoint(violation.tasks)
        if depends_on_others or depends_on_picks:
            continue
        if present.issuperset(violation.tasks) and (named := [t for t in violation.tasks if t in pins]):
            _refuse(named, str(violation))


def blame_pins(schedule: Schedule, now: int, status_with: Callable[[Schedule], str], seconds: float) -> None:
    """For a replan that is proved infeasible: refuse the fewest pins that make it so, if any do."""
    pins, deadline = [e.task for e in schedule if e.pinned and e.start >= now], time.perf_counter() + seconds

    def conflict(some: Sequence[str]) -> bool:
        entries = [replace(entry, pinned=entry.task in some) for entry in schedule]
        return time.perf_counter() < deadline and status_with(entries) == "infeasible"

    if pins and not conflict(()):
        _refuse(shrink(pins, conflict), "no schedule then runs every required task within the rules")


def shrink(items: Sequence[str], conflicts: Callable[[Sequence[str]], bool]) -> list[str]:
    """Drop halves, then quarters, down to single items, wherever the rest still conflict."""
    kept, size = list(items), len(items)
    while size:
        size = (size + 1) // 2 if size > 1 else 1
        first = 0
        while first < len(kept):
            if conflicts(rest := kept[:first] + kept[first + size :]):
                kept = rest
            else:
                first += size
        if size == 1:
            break
    return kept


def _refuse(tasks: Sequence[str], reason: str) -> NoReturn:
    trouble = f"the pin{'s' * (len(tasks) > 1)} of {listing(tasks)} cannot hold: {reason}"
    raise InputError(trouble, "Move or unpin one", "the schedule")
