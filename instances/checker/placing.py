"""A schedule with its names looked up, and its pauses and changeovers worked out."""

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import takewhile
from typing import NamedTuple

from instances.checker.capacities import NEVER, Closures, Stretch
from instances.checker.verdict import Violation, about, at
from instances.errors import quote
from instances.model.changeover import machine_of, rules_by_machine
from instances.model.instance import Instance
from instances.model.machines import machine_finder
from instances.model.resource import Resource
from instances.model.schedule import Schedule
from instances.model.task import Mode, Task
from instances.model.values import exact


class Placed(NamedTuple):
    """An assignment in full."""

    task: Task
    mode: Mode
    start: int
    end: int
    pauses: tuple[Stretch, ...] = ()
    given_up: tuple[tuple[str, int, int], ...] = ()
    """A parallel resource that it does not hold, and from and until when."""
    changeover: int = 0
    changeover_cost: int | Fraction = 0
    is_fact: bool = False

    def is_changing_at(self, now: int | None) -> bool:
        """Whether its changeover has begun before `now`, though it has not started."""
        return now is not None and 0 <= self.start - self.changeover < now <= self.start


def look_up(
    instance: Instance, schedule: Schedule, now: int | None = None
) -> tuple[dict[str, Placed], list[Violation]]:
    """The assignments by task name, and a violation for each that does not describe a way to run a task.

    One that starts before `now` is a fact. It has its own end, and once that is past it needs no task.
    """
    tasks = {task.name: task for task in instance.tasks}
    parallel = {resource.name: resource for resource in instance.resources if resource.kind == "parallel"}
    placed: dict[str, Placed] = {}
    violations, closures = [], Closures(instance)
    for entry in schedule:
        task = tasks.get(entry.task)
        mode = _mode_named(task, entry.mode) if task else None
        is_fact = bool(now and entry.start < now)
        if task is None:
            if not is_fact or entry.end is None or entry.end > (now or 0):
                violations.append(about(entry.task, "unknown task", "is not in the instance"))
        elif mode is None:
            violations.append(about(entry.task, "unknown mode", f"has no mode {quote(entry.mode)}"))
        elif entry.task in placed:
            violations.append(about(entry.task, "duplicate", "is scheduled more than once"))
        elif is_fact:
            if entry.end is not None and entry.end < entry.start:
                violations.append(about(entry.task, "duration", "ends before it starts"))
            end = entry.start + mode.duration if entry.end is None else max(entry.end, entry.start)
            found = Placed(task, mode, entry.start, end, is_fact=True)
            placed[entry.task] = (
                paused(found, parallel, closures, entry.end is not None) if task.pauses else found
            )
        else:
            found = Placed(task, mode, entry.start, entry.start + mode.duration)
            if task.pauses:
                found = paused(found, parallel, closures)
                violations += broken_pauses(instance, found)
            placed[entry.task] = found
            if entry.end not in (None, found.end):
                length = f"{mode.duration} periods" + " besides its pauses" * bool(found.pauses)
                text = f"lasts {length}, so it ends at {at(instance, found.end)}, not {entry.end}"
                violations.append(about(entry.task, "duration", text))
    if instance.changeovers:
        _add_changeovers(instance, placed)
    return placed, violations


def queues_of(instance: Instance, entries: Sequence[Placed]) -> dict[str, list[Placed]]:
    """The tasks of each machine that some mode runs on, in order."""
    find = machine_finder(instance)
    used = {find(mode) for task in instance.tasks for mode in task.modes}
    queues: dict[str, list[Placed]] = {r.name: [] for r in instance.resources if r.name in used}
    for entry in sorted(entries, key=lambda entry: entry.start):
        if (machine := find(entry.mode)) is not None:
            queues[machine].append(entry)
    return queues


def _mode_named(task: Task, name: str) -> Mode | None:
    for mode in task.modes:
        if mode.name == name:
            return mode
    return None


def paused(
    entry: Placed, parallel: Mapping[str, Resource], closures: Closures, has_end: bool = False
) -> Placed:
    """A closure without end is no pause: the task runs on, and overloads the resource."""
    demands = tuple(demand for demand in entry.mode.demands.items() if demand[0] in parallel)
    end, pauses, given_up = entry.end, [], []
    for begin, until in closures.after(entry.start, demands):
        if (begin := max(begin, entry.start)) >= end or until == NEVER:
            break
        end += 0 if has_end else until - begin
        pauses.append((begin, min(until, end)))
    for name, amount in demands if pauses else ():
        away = pauses
        if parallel[name].capacity == 1:  # A machine is kept, except while it is short itself.
            short = takewhile(
                lambda stretch: stretch[0] < pauses[-1][1], closures.after(entry.start, ((name, amount),))
            )
            away = [(max(begin, entry.start), min(until, end)) for begin, until in short]
        given_up += [(name, begin, until) for begin, until in away]
    return entry._replace(end=end, pauses=tuple(pauses), given_up=tuple(given_up))


def broken_pauses(instance: Instance, entry: Placed) -> Iterator[Violation]:
    if entry.pauses and (closed := entry.pauses[0][0]) < entry.start + max(entry.mode.setup, 1):
        part = "first period" if closed == entry.start else "setup"
        yield about(
            entry.task.name, "pause", f"is closed out at {at(instance, closed)}, and its {part} cannot pause"
        )


def _add_changeovers(instance: Instance, placed: dict[str, Placed]) -> None:
    machines = rules_by_machine(instance.changeovers)
    traits = {resource.name: resource.traits for resource in instance.resources}
    for entry in sorted(placed.values(), key=lambda entry: entry.start):
        if (machine := machine_of(entry.mode, machines)) is not None:
            rules = [instance.changeovers[position] for position in machines[machine]]
            times = [
                rule.time(traits[machine].get(rule.trait), entry.task.traits[rule.trait]) for rule in rules
            ]
            cost = sum(exact(rule.cost) * time for rule, time in zip(rules, times, strict=True))
            placed[entry.task.name] = entry._replace(changeover=sum(times), changeover_cost=cost)
            traits[machine] = entry.task.traits
