"""Facts that are still running, and meet a closure that their ends do not allow for."""

from dataclasses import replace

from instances.checker.placing import Pausing, Placed, look_up
from instances.errors import InputError, quote, warn_of
from instances.model.clock import when
from instances.model.instance import Instance
from instances.model.schedule import Assignment, Schedule


def with_breakdowns(instance: Instance, schedule: Schedule, now: int | None) -> list[Assignment]:
    """The schedule, with a later end and a warning for each such fact."""
    running = [e for e in schedule if now and e.end is not None and e.start < now < e.end]
    if not now or not running:
        return list(schedule)
    pausing, facts = Pausing(instance), look_up(instance, running, now)[0]
    ends = {name: end for name, fact in facts.items() if (end := _end_of(pausing, fact, now)) > fact.end}
    warn_of(
        InputError(
            f"task {quote(name)} is running, and meets a closure that its end of"
            f" {when(instance.clock, facts[name].end)} does not allow for; it pauses, and ends at"
            f" {when(instance.clock, end)}",
            "If it goes on all the same, correct the calendar",
        )
        for name, end in ends.items()
    )
    return [replace(e, end=ends[e.task]) if e.task in ends and e in running else e for e in schedule]


def _end_of(pausing: Pausing, fact: Placed, now: int) -> int:
    """Its own end is believed if no closure is still ahead of it, or if it leaves time for all its work."""
    if not fact.pauses or fact.pauses[-1][1] <= now:
        return fact.end

    def after(start: int, work: int) -> int:
        return pausing.paused(fact._replace(start=start, end=start + work, pauses=())).end

    if (by_mode := after(fact.start, fact.mode.duration)) > fact.end:
        return by_mode
    # It overruns. If its end lies in a closure, what it was to do there is done afterwards.
    begin, until = fact.pauses[-1]
    return after(until, until - max(begin, now)) if until == fact.end else fact.end
