"""Decides whether a schedule obeys an instance.

It reads only the data model, in exact arithmetic, and shares nothing with the solvers or their arrays.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from heapq import heappop, heappush
from typing import NamedTuple

from instances.clock import when
from instances.errors import listing, quote
from instances.model import CalendarEntry, Instance, Mode, Resource, Task
from instances.schedule import Schedule
from instances.values import exact, plain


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
class Verdict:
    """What the checker found. It is true where the schedule breaks no rule."""

    objective: int | float
    violations: tuple[Violation, ...]

    @property
    def valid(self) -> bool:
        return not self.violations

    def __bool__(self) -> bool:
        return self.valid


class Placed(NamedTuple):
    """An assignment with its names looked up."""

    task: Task
    mode: Mode
    start: int
    end: int


class Step(NamedTuple):
    """A resource's load and capacity from one period until the next step, and who takes or frees it then."""

    period: int
    load: int | Fraction
    capacity: int | Fraction
    arrivals: list[str]
    departures: list[str]


def check(instance: Instance, schedule: Schedule) -> Verdict:
    """Every rule that the schedule breaks, and its objective."""
    placed, violations = look_up(instance, schedule)
    violations += _broken_times(instance, placed)
    violations += _broken_precedence(instance, placed)
    violations += _missing_tasks(instance, placed)
    for resource in instance.resources:
        violations += _overloads(instance, resource, load_profile(instance, resource, placed))
    return Verdict(plain(_objective(instance, placed)), tuple(violations))


def look_up(instance: Instance, schedule: Schedule) -> tuple[dict[str, Placed], list[Violation]]:
    """The assignments by task name, and a violation for each that does not describe a mode of a task."""
    tasks = {task.name: task for task in instance.tasks}
    placed: dict[str, Placed] = {}
    violations = []
    for entry in schedule:
        task = tasks.get(entry.task)
        mode = next((mode for mode in task.modes if mode.name == entry.mode), None) if task else None
        if task is None:
            violations.append(_about(entry.task, "unknown task", "is not in the instance"))
        elif mode is None:
            violations.append(_about(entry.task, "unknown mode", f"has no mode {quote(entry.mode)}"))
        elif entry.task in placed:
            violations.append(_about(entry.task, "duplicate", "is scheduled more than once"))
        else:
            end = entry.start + mode.duration
            placed[entry.task] = Placed(task, mode, entry.start, end)
            if entry.end not in (None, end):
                text = f"lasts {mode.duration} periods, so it ends at {_at(instance, end)}, not {entry.end}"
                violations.append(_about(entry.task, "duration", text))
    return placed, violations


def load_profile(instance: Instance, resource: Resource, placed: Mapping[str, Placed]) -> Iterator[Step]:
    """Each period inside the horizon at which the resource's load or capacity may change."""
    change: dict[int, int | Fraction] = defaultdict(int)
    arrivals: dict[int, list[str]] = defaultdict(list)
    departures: dict[int, list[str]] = defaultdict(list)
    for name, (_, mode, start, end) in placed.items():
        if amount := exact(mode.demands.get(resource.name, 0)):
            change[start] += amount
            arrivals[start].append(name)
            if resource.kind != "consumable":
                freed = end if resource.kind == "parallel" else start + mode.setup
                change[freed] -= amount
                departures[freed].append(name)
    capacities = _capacity_changes(resource, instance.calendar_of(resource))
    load: int | Fraction = 0
    capacity = capacities[0]
    for period in sorted(change.keys() | capacities.keys()):
        if instance.horizon is not None and period >= instance.horizon:
            return
        load += change[period]
        capacity = capacities.get(period, capacity)
        yield Step(period, load, capacity, arrivals[period], departures[period])


def _capacity_changes(resource: Resource, calendar: list[CalendarEntry]) -> dict[int, int | Fraction]:
    capacity = exact(resource.capacity)
    changes = {0: capacity}
    for delivery in sorted(resource.deliveries, key=lambda delivery: delivery.at):
        capacity += exact(delivery.amount)
        changes[delivery.at] = capacity
    waiting = sorted(range(len(calendar)), key=lambda index: -calendar[index].start)
    begun: list[int] = []  # A heap of negated positions, since the later entry wins.
    for period in sorted({edge for entry in calendar for edge in (entry.start, entry.end)}):
        while waiting and calendar[waiting[-1]].start <= period:
            heappush(begun, -waiting.pop())
        while begun and calendar[-begun[0]].end <= period:
            heappop(begun)
        changes[period] = exact(calendar[-begun[0]].capacity) if begun else capacity
    return changes


def _overloads(instance: Instance, resource: Resource, profile: Iterator[Step]) -> Iterator[Violation]:
    holders: dict[str, None] = {}
    was_over = False
    for step in profile:
        holders.update(dict.fromkeys(step.arrivals))
        for name in step.departures:
            del holders[name]
        over = step.load > step.capacity
        # Stock that has run out stays short until a delivery: that is one fault, not one for each period.
        if over and not (was_over and resource.kind == "consumable"):
            load, capacity = plain(step.load), plain(step.capacity)
            message = (
                f"resource {quote(resource.name)} has a load of {load} against a capacity of {capacity} "
                f"in period {_at(instance, step.period)}, from tasks {listing(holders)}"
            )
            yield Violation("capacity", message, tuple(holders), resource.name, step.period, load, capacity)
        was_over = over


def _broken_times(instance: Instance, placed: Mapping[str, Placed]) -> Iterator[Violation]:
    horizon = instance.horizon
    must_finish = instance.horizon_rule == "finish" or instance.objective != "throughput"
    at = partial(_at, instance)
    for name, (task, _, start, end) in placed.items():
        if start < task.release:
            yield _about(name, "release", f"starts at {at(start)}, before its release at {at(task.release)}")
        if task.deadline is not None and end > task.deadline:
            yield _about(name, "deadline", f"ends at {at(end)}, after its deadline at {at(task.deadline)}")
        if horizon is not None and start >= horizon:
            yield _about(name, "horizon", f"starts at {at(start)}, after the last period, {at(horizon - 1)}")
        elif horizon is not None and must_finish and end > horizon:
            yield _about(name, "horizon", f"ends at {at(end)}, after the horizon at {at(horizon)}")


def _broken_precedence(instance: Instance, placed: Mapping[str, Placed]) -> Iterator[Violation]:
    for name, entry in placed.items():
        for earlier in entry.task.after:
            if earlier not in placed:
                yield _about(name, "precedence", f"must follow {quote(earlier)}, which does not run", earlier)
            elif entry.start < placed[earlier].end:
                start, end = _at(instance, entry.start), _at(instance, placed[earlier].end)
                text = f"starts at {start}, before {quote(earlier)} ends at {end}"
                yield _about(name, "precedence", text, earlier)


def _missing_tasks(instance: Instance, placed: Mapping[str, Placed]) -> Iterator[Violation]:
    for task in instance.tasks:
        if (task.required or instance.objective != "throughput") and task.name not in placed:
            yield _about(task.name, "required", "is required but does not run")


def _objective(instance: Instance, placed: Mapping[str, Placed]) -> int | Fraction:
    entries = placed.values()
    if instance.objective == "throughput":
        return sum(exact(entry.task.value) for entry in entries)
    if instance.objective == "makespan":
        return max((entry.end for entry in entries), default=0)
    return sum(exact(e.task.value) * max(0, e.end - e.task.due) for e in entries if e.task.due is not None)


def _at(instance: Instance, period: int) -> str:
    return f"{period} ({when(instance.clock, period)})" if instance.clock else str(period)


def _about(task: str, rule: str, text: str, *others: str) -> Violation:
    return Violation(rule, f"task {quote(task)} {text}", (task, *others))
