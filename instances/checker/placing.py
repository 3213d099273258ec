"""A schedule with its names looked up, and its pauses, holds and changeovers worked out."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cache
from itertools import takewhile
from typing import NamedTuple

from instances.checker.capacities import NEVER, Closures, Demands, Stretch
from instances.checker.picks import broken_picks, picked
from instances.checker.verdict import Violation, about, at
from instances.errors import quote
from instances.model.changeover import rules_by_machine
from instances.model.instance import Instance
from instances.model.machines import machine_finder
from instances.model.resource import Resource
from instances.model.schedule import NO_PICKS, Assignment, Picks, Schedule
from instances.model.sharing import can_pause, with_members
from instances.model.task import Link, Mode, Task
from instances.model.values import Number, exact

_NO_SETTERS: tuple[str, ...] = ()
_PLAIN_LINK = Link("any")


class Hold(NamedTuple):
    """A stretch after a task's end in which it keeps a resource, while it waits for the task `later`."""

    resource: str
    begin: int
    end: int
    later: str


class Placed(NamedTuple):
    """An assignment in full."""

    task: Task
    mode: Mode
    start: int
    end: int
    demands: Mapping[str, Number]
    """The mode's, with the members picked from each parallel pool in place of the pool."""
    picks: Picks = NO_PICKS
    setters: tuple[str, ...] = ()
    """The members picked from setup pools."""
    pauses: tuple[Stretch, ...] = ()
    given_up: tuple[tuple[str, int, int], ...] = ()
    """A parallel resource that it does not hold, and from and until when."""
    holds: tuple[Hold, ...] = ()
    passed: frozenset[str] = frozenset()
    """The resources that an earlier task passes on to it."""
    changeover: int = 0
    changeover_cost: int | Fraction = 0
    is_fact: bool = False

    def is_changing_at(self, now: int | None) -> bool:
        """Whether its changeover has begun before `now`, though it has not started."""
        return now is not None and 0 <= self.start - self.changeover < now <= self.start

    def assignment(self, pinned: bool = False) -> Assignment:
        return Assignment(
            self.task.name, self.mode.name, self.start, self.end, self.changeover, pinned, self.picks
        )


def look_up(
    instance: Instance, schedule: Schedule, now: int | None = None
) -> tuple[dict[str, Placed], list[Violation]]:
    """The assignments by task name, and a violation for each that does not describe a way to run a task.

    One that starts before `now` is a fact. It has its own end, and once that is past it needs no task.
    """
    tasks = {task.name: task for task in instance.tasks}
    pools = {resource.name: resource for resource in instance.resources if resource.members}
    placed: dict[str, Placed] = {}
    violations, pausing = [], Pausing(instance)
    for entry in schedule:
        task = tasks.get(entry.task)
        mode = _mode_named(task, entry.mode) if task else None
        is_fact = bool(now and entry.start < now)
        if task is None:
            if not is_fact or entry.end is None or entry.end > (now or 0):
                violations.append(about(entry.task, "unknown task", "is not in the instance"))
            continue
        if mode is None:
            violations.append(about(entry.task, "unknown mode", f"has no mode {quote(entry.mode)}"))
            continue
        if entry.task in placed:
            violations.append(about(entry.task, "duplicate", "is scheduled more than once"))
            continue
        demands, picks, setters = mode.demands, NO_PICKS, _NO_SETTERS
        if entry.picks or (pools and not pools.keys().isdisjoint(demands)):
            demands, picks, setters = picked(entry, mode, pools)
            violations += () if is_fact else broken_picks(entry, mode, pools)
        end = entry.start + mode.duration
        if is_fact and entry.end is not None:
            if entry.end < entry.start:
                violations.append(about(entry.task, "duration", "ends before it starts"))
            end = max(entry.end, entry.start)
        found = Placed(task, mode, entry.start, end, demands, picks, setters, is_fact=is_fact)
        placed[entry.task] = found = pausing.paused(found, has_end=is_fact and entry.end is not None)
        if not is_fact and found.pauses:
            violations += broken_pauses(instance, found)
        if not is_fact and entry.end not in (None, found.end):
            length = f"{mode.duration} periods" + " besides its pauses" * bool(found.pauses)
            text = f"lasts {length}, so it ends at {at(instance, found.end)}, not {entry.end}"
            violations.append(about(entry.task, "duration", text))
    add_holds(instance, placed)
    if instance.changeovers:
        _add_changeovers(instance, placed)
    return placed, violations


def queues_of(instance: Instance, entries: Sequence[Placed]) -> dict[str, list[Placed]]:
    """The tasks of each machine that some mode runs on, and of each member of a pool, in order."""
    find = machine_finder(instance)
    used = {find(mode) for task in instance.tasks for mode in task.modes}
    members = {name for resource in instance.resources for name in resource.members}
    queues: dict[str, list[Placed]] = {
        r.name: [] for r in instance.resources if r.name in used or r.name in members
    }
    for entry in sorted(entries, key=lambda entry: entry.start):
        own = {find(entry.mode), *(name for name, n in entry.demands.items() if n and name in members)}
        for machine in (name for name in own if name is not None and name in queues):
            queues[machine].append(entry)
    return queues


class Pausing:
    """Works out where tasks pause, and which periods are open to them."""

    def __init__(self, instance: Instance) -> None:
        self._closures, self._horizon = Closures(instance), instance.horizon or NEVER
        self._parallel: dict[str, Resource] = {r.name: r for r in instance.resources if r.kind == "parallel"}
        self._batches = [resource.name for resource in instance.resources if resource.batch]

    def paused(self, entry: Placed, has_end: bool = False) -> Placed:
        """A closure without end is no pause: the task runs on, and overloads the resource."""
        if not can_pause(entry.task, entry.mode, self._batches):
            return entry
        demands = self._parallel_demands(entry)
        end, pauses, given_up = entry.end, [], []
        for begin, until in self._closures.after(entry.start, demands):
            if (begin := max(begin, entry.start)) >= end or until == NEVER:
                break
            end += 0 if has_end else until - begin
            pauses.append((begin, min(until, end)))
        if not pauses:
            return entry
        for name, amount in demands:
            away = pauses
            # A machine is kept, except while it is short itself. A lone demand is short in every pause.
            if len(demands) > 1 and self._parallel[name].capacity == 1:
                own = self._closures.after(entry.start, ((name, amount),))
                short = takewhile(lambda stretch: stretch[0] < pauses[-1][1], own)
                away = [(max(begin, entry.start), min(until, end)) for begin, until in short]
            given_up += [(name, begin, until) for begin, until in away]
        return entry._replace(end=end, pauses=tuple(pauses), given_up=tuple(given_up))

    def wait(self, link: Link, earlier: Placed, later: Placed) -> int:
        """From the one moment that the link names to the other."""
        first = earlier.end if link.counted_from == "end" else earlier.start
        second = later.end if link.counted_to == "end" else later.start
        if not link.working:
            return second - first
        low, high = sorted((first, second))
        last = min(high, self._horizon)
        closures = takewhile(
            lambda one: one[0] < last, self._closures.after(low, self._parallel_demands(later))
        )
        count = high - low - sum(max(min(end, last) - max(begin, low), 0) for begin, end in closures)
        return count if first <= second else min(-count, -1)

    def _parallel_demands(self, entry: Placed) -> Demands:
        return tuple([demand for demand in entry.demands.items() if demand[0] in self._parallel])


def named_links(task: Task) -> list[tuple[str, Link]]:
    """Each earlier task's name, and the terms of its link. Making a `Link` of each plain name is slow."""
    return [(each, _PLAIN_LINK) if isinstance(each, str) else (each.task, each) for each in task.after]


def broken_pauses(instance: Instance, entry: Placed) -> Iterator[Violation]:
    if entry.pauses and (closed := entry.pauses[0][0]) < entry.start + max(entry.mode.setup, 1):
        part = "first period" if closed == entry.start else "setup"
        yield about(
            entry.task.name, "pause", f"is closed out at {at(instance, closed)}, and its {part} cannot pause"
        )


def add_holds(instance: Instance, placed: dict[str, Placed]) -> None:
    """Give each entry what it keeps after its end, and what is passed on to it."""
    resources = {resource.name: resource for resource in instance.resources}
    waiting: dict[tuple[str, str], list[Placed]] = defaultdict(list)
    for later in placed.values():
        for link in later.task.after:
            if isinstance(link, Link) and link.holds and (earlier := placed.get(link.task)):
                for name in with_members(link.holds, resources):
                    if earlier.demands.get(name) and later.start >= earlier.end:
                        waiting[link.task, name].append(later)
    for (task, name), laters in waiting.items():
        holds, begin = [], placed[task].end
        for later in sorted(laters, key=lambda entry: entry.start):
            if begin < later.start:
                holds.append(Hold(name, begin, later.start, later.task.name))
            begin = max(begin, later.end if later.demands.get(name) else later.start)
            if later.demands.get(name):
                own = placed[later.task.name]
                placed[later.task.name] = own._replace(passed=own.passed | {name})
        placed[task] = placed[task]._replace(holds=(*placed[task].holds, *holds))


def _mode_named(task: Task, name: str) -> Mode | None:
    for mode in task.modes:
        if mode.name == name:
            return mode
    return None


def _add_changeovers(instance: Instance, placed: dict[str, Placed]) -> None:
    """Rules add up on each machine, and the machines are changed side by side."""
    machines = rules_by_machine(instance.changeovers)
    traits = {resource.name: resource.traits for resource in instance.resources}
    time_of = [cache(rule.time) for rule in instance.changeovers]
    for entry in sorted(placed.values(), key=lambda entry: entry.start):
        longest, cost, own = 0, entry.changeover_cost, entry.task.traits
        for machine, amount in entry.demands.items():
            if not amount or machine not in machines:
                continue
            total = 0
            for position in () if machine in entry.passed else machines[machine]:
                rule = instance.changeovers[position]
                time = time_of[position](traits[machine].get(rule.trait), own[rule.trait])
                total += time
                cost += exact(rule.cost) * time
            longest, traits[machine] = max(longest, total), own
        if longest:
            placed[entry.task.name] = entry._replace(changeover=longest, changeover_cost=cost)
