"""Links from facts to the tasks that are left.

Most only narrow the later task's window. Where a link says more than a window can, it runs from an *anchor*
instead: a task of no length at a fixed period, which may use one resource for the link to compare or to hold.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from instances.arrays.ragged import NEVER, NONE
from instances.checker.placing import Pausing, Placed
from instances.checker.rules import has_run_out
from instances.errors import InputError, listing, quote, warn
from instances.model.clock import when
from instances.model.instance import Instance
from instances.model.machines import machine_names
from instances.model.sharing import with_members
from instances.model.task import Link, Mode, Task, links_of


class Anchor(NamedTuple):
    """The model has no milestone that uses a resource, so `task` lasts a period until it is encoded."""

    task: Task
    period: int


class Remainder(NamedTuple):
    """A task that is no fact, without its links from facts."""

    task: Task
    sources: list[int]
    """For each of its links, the position that it had in `after`; or NONE, if it counts no wait."""
    last_start: int
    barred: list[int]
    """The positions of the modes that `same` rules out."""


def unused(name: str, taken: Collection[str]) -> str:
    while name in taken:
        name += "'"
    return name


class Anchoring:
    """`counts_waits` says that an objective has a price on the wait of a link."""

    def __init__(self, instance: Instance, facts: Mapping[str, Placed], now: int, counts_waits: bool) -> None:
        self._instance, self._facts, self._now, self._counts_waits = instance, facts, now, counts_waits
        self._resources = {resource.name: resource for resource in instance.resources}
        self._members = {name for resource in instance.resources for name in resource.members}
        self._names = {task.name for task in instance.tasks}
        self._pausing = Pausing(instance)
        self.anchors: list[Anchor] = []
        self.users: dict[str, list[Placed]] = defaultdict(list)
        """By resource: the facts that use it, in order of start."""
        for fact in sorted(facts.values(), key=lambda entry: entry.start):
            for name in filter(fact.demands.get, fact.demands):
                self.users[name].append(fact)
        self.holders: dict[tuple[str, str], Anchor] = {}
        """By fact and resource, for each hold that waits for a task that is no fact."""
        self._add_holders()

    def remainder(self, task: Task) -> Remainder:
        release, last_start = max(task.release, self._now), NEVER
        after: list[Link] = []
        sources: list[int] = []
        ties: list[Link] = []
        barred: list[int] = []
        for position, link in enumerate(links_of(task)):
            if (fact := self._facts.get(link.task)) is None:
                after.append(link)
                sources.append(position)
                continue
            moment = fact.end if link.counted_from == "end" else fact.start
            if has_run_out(self._pausing, link, fact, task, self._now):
                self._warn_of_run_out(task, link, moment)
                link = replace(link, max_lag=None)
            if link.working or link.counted_to == "end" or self._counts_waits:
                after.append(self._anchored(link, fact, moment))
                sources.append(position)
            else:
                release = max(release, moment + link.lag)
                last_start = min(last_start, NEVER if link.max_lag is None else moment + link.max_lag)
            ties += (*self._holds(link, fact), *self._same_members(link, fact))
            barred += self._other_modes(task, link, fact)
        ties = list(dict.fromkeys(ties))
        rest = replace(task, release=release, after=[*after, *ties])
        return Remainder(rest, sources + [NONE] * len(ties), last_start, barred)

    def _add(self, fact: Placed, period: int, resource: str | None = None) -> Anchor:
        name = unused(f"{fact.task.name} (fact {len(self.anchors) + 1})", self._names)
        task = Task(name, [Mode(0)], value=0, required=True)
        if resource is not None:  # It leaves a machine set up as the last fact did.
            mode, traits = Mode(1, {resource: fact.demands[resource]}), self.users[resource][-1].task.traits
            task = replace(task, modes=[mode], traits=traits)
            period = min(period, self._instance.horizon or NEVER)
        self.anchors.append(Anchor(task, period))
        return self.anchors[-1]

    def _anchored(self, link: Link, fact: Placed, moment: int) -> Link:
        """The same wait, from period 0 unless closures matter. None of those lie outside the horizon."""
        period = min(max(moment, 0), (self._instance.horizon or NEVER) + 1) if link.working else 0
        shift = moment - period
        return Link(
            self._add(fact, period).task.name,
            lag=link.lag + shift,
            max_lag=None if link.max_lag is None else link.max_lag + shift,
            counted_to=link.counted_to,
            working=link.working,
        )

    def _held(self, link: Link, fact: Placed) -> list[str]:
        return [name for name in with_members(link.holds, self._resources) if fact.demands.get(name)]

    def _add_holders(self) -> None:
        """A machine is held from when its last fact ends, and only once, whatever the facts did meanwhile."""
        waiting: dict[str, dict[str, list[Task]]] = defaultdict(lambda: defaultdict(list))
        free_from: dict[tuple[str, str], int] = defaultdict(int)
        for task in self._instance.tasks:
            own = self._facts.get(task.name)
            for link in (link for link in links_of(task) if link.holds and link.task in self._facts):
                for name in self._held(link, fact := self._facts[link.task]):
                    if own is None:
                        waiting[name][link.task].append(task)
                    elif own.demands.get(name) and own.start >= fact.end:
                        free_from[link.task, name] = max(free_from[link.task, name], own.end)
        machines = set(machine_names(self._instance)) if waiting else set()
        for name, laters in waiting.items():
            if name in machines:
                self._refuse_shared_hold(name, laters)
                last_end = max(0, *(user.end for user in self.users[name]))
                anchor = self._add(self._facts[next(iter(laters))], last_end, name)
                self.holders |= {(holder, name): anchor for holder in laters}
                continue
            for holder in laters:
                period = max(self._facts[holder].end, free_from[holder, name], self._now)
                self.holders[holder, name] = self._add(self._facts[holder], period, name)

    def _refuse_shared_hold(self, machine: str, laters: Mapping[str, list[Task]]) -> None:
        """Two facts can both block a machine, but it cannot be passed on by one while the other keeps it."""
        ways = {machine, *(pool.name for pool in self._instance.resources if machine in pool.members)}
        modes = (mode for tasks in laters.values() for task in tasks for mode in task.modes)
        if len(laters) > 1 and any(mode.demands.get(name) for mode in modes for name in ways):
            trouble = f"{listing(list(laters))} each still hold {quote(machine)} for a task that is to come"
            remedy = "Correct what they ran on, or add the task that has freed it"
            raise InputError(trouble, remedy, "the facts in the schedule")

    def _holds(self, link: Link, fact: Placed) -> Iterator[Link]:
        waits_for_end = (link.counted_from, link.counted_to) == ("end", "start") and link.lag >= 0
        first_start = max(self._now, fact.end if waits_for_end else 0)
        for name in self._held(link, fact):
            anchor = self.holders[link.task, name]
            yield Link(anchor.task.name, lag=min(first_start - anchor.period, 0), holds=[name])

    def _same_members(self, link: Link, fact: Placed) -> Iterator[Link]:
        listed = [name for name in with_members(link.same, self._resources) if name in self._members]
        unused = [name for name in listed if not fact.demands.get(name)]
        for name in filter(fact.demands.get, listed):
            anchor = self.holders.get((link.task, name)) or self._add(fact, 0, name)
            yield Link(anchor.task.name, lag=min(self._now - anchor.period, 0), same=[name, *unused])
        if listed and unused == listed:
            yield Link(self._add(fact, 0).task.name, same=unused)

    def _other_modes(self, task: Task, link: Link, fact: Placed) -> Iterator[int]:
        """What is in no pool cannot be picked, so the mode alone decides whether it is the same."""
        listed = [name for name in with_members(link.same, self._resources) if name not in self._members]
        for position, mode in enumerate(task.modes if listed else ()):
            if any(bool(mode.demands.get(name)) != bool(fact.demands.get(name)) for name in listed):
                yield position

    def _warn_of_run_out(self, task: Task, link: Link, moment: int) -> None:
        last = moment + (link.max_lag or 0)
        is_past = last < self._now and not link.working
        trouble = f"ran out at {when(self._instance.clock, last)}" if is_past else "can no longer be kept"
        warn(f"the max_lag of {quote(task.name)} after {quote(link.task)} {trouble}, and is dropped")
