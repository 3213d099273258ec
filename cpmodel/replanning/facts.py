"""What is left to plan after the facts, as an instance of its own."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

import numpy as np

from instances.arrays.encoding import encode
from instances.arrays.problem import Problem
from instances.checker.loads import Step, load_profiles
from instances.checker.placing import look_up
from instances.checker.rules import objective_of
from instances.errors import quote, warn
from instances.model.changeover import machine_of, rules_by_machine
from instances.model.clock import when
from instances.model.instance import Instance, must_finish
from instances.model.resource import CalendarEntry, Delivery, Resource
from instances.model.schedule import Assignment, Schedule
from instances.model.task import Mode, Task, links_of
from instances.model.values import as_decimal


class Facts:
    """The entries that start before `now`. `rest` is the instance without them, and `later` its schedule.

    No changeover may begin before `now`, so machines are closed until then. Where one was under way, a *gate*
    takes the place of the closure: a setup resource that every mode there needs, except a copy of that
    entry's, which has just its start. Under makespan, one more task ends when the facts do.
    """

    def __init__(self, instance: Instance, schedule: Schedule, now: int, by_makespan: bool) -> None:
        self._instance, self._now = instance, now
        placed, _ = look_up(instance, schedule, now)
        self._placed = {name: entry for name, entry in placed.items() if entry.is_fact}
        self._last_end = max((entry.end for entry in self._placed.values()), default=0)
        self._machines = rules_by_machine(instance.changeovers)
        self._under_way = {n: e for n, e in placed.items() if e.is_changing_at(now)}
        self._gated = {machine_of(entry.mode, self._machines) for entry in self._under_way.values()}
        self._own = _unused(
            "the time before now", {r.name for r in instance.resources} | {t.name for t in instance.tasks}
        )
        self._copies: dict[str, str] = {}
        self._last_start: dict[str, int] = {}
        tasks = [self._remainder(task) for task in instance.tasks if task.name not in self._placed]
        resources = list(self._resources())
        self.later = [
            replace(entry, mode=self._copies[entry.task]) if self._is_under_way(entry) else entry
            for entry in schedule
            if entry.start >= now and entry.task not in self._placed
        ]
        self._overhang = 0
        if by_makespan and self._last_end:
            resources.append(
                Resource(
                    machine := _unused(self._own, {self._own, *(r.name for r in resources)}), "parallel", 1
                )
            )
            tasks.append(stand_in := self._stand_in(machine))
            self.later.append(Assignment(self._own, "1", stand_in.release))
        self.rest = replace(instance, resources=resources, tasks=tasks)

    def problem(self, last_event: int) -> Problem:
        """What the facts hold is taken from the capacities, but closes nobody out, as a calendar would."""
        rest, profiles = self.rest, load_profiles(self._instance, self._placed)
        last_event = max(last_event, self._last_end)
        reduced = replace(
            rest, resources=[self._reduced(r, profiles.get(r.name, [])) for r in rest.resources]
        )
        problem = encode(reduced, last_event)
        if any(task.pauses for task in rest.tasks):
            pairs = zip(rest.resources, reduced.resources, strict=True)
            whole = replace(
                rest, resources=[less if less.kind == "consumable" else own for own, less in pairs]
            )
            problem = encode(whole, last_event)._replace(capacity=problem.capacity)
        for number, task in enumerate(rest.tasks):
            modes = slice(*problem.first_mode[number : number + 2])
            if task.name in self._last_start:
                np.minimum(problem.latest[modes], self._last_start[task.name], out=problem.latest[modes])
            if task.name in self._copies:
                copy, start = modes.stop - 1, self._under_way[task.name].start
                problem.earliest[copy] = max(problem.earliest[copy], start)
                problem.latest[copy] = min(problem.latest[copy], start)
        return problem

    def offset(self, objective: str) -> int | Fraction:
        """What the facts add to an objective of the rest."""
        return self._overhang if objective == "makespan" else objective_of(objective, self._placed)

    def completed(self, schedule: Schedule) -> list[Assignment]:
        """A schedule of the rest, with the facts, and in the instance's own names."""
        facts = [
            Assignment(name, e.mode.name, e.start, e.end, e.changeover) for name, e in self._placed.items()
        ]
        others = [
            replace(e, mode=self._under_way[e.task].mode.name) if self._copies.get(e.task) == e.mode else e
            for e in schedule
            if e.task != self._own
        ]
        return [*sorted(facts, key=lambda entry: entry.start), *others]

    def _is_under_way(self, entry: Assignment) -> bool:
        known = self._under_way.get(entry.task)
        return known is not None and (known.mode.name, known.start) == (entry.mode, entry.start)

    def _remainder(self, task: Task) -> Task:
        release, after, modes = max(task.release, self._now), [], list(task.modes)
        for link in links_of(task):
            if (fact := self._placed.get(link.task)) is None:
                after.append(link)
                continue
            moment = fact.end if link.counted_from == "end" else fact.start
            release = max(release, moment + link.lag)
            if link.max_lag is not None and (last := moment + link.max_lag) >= self._now:
                self._last_start[task.name] = min(last, self._last_start.get(task.name, last))
            elif link.max_lag is not None:
                ran_out = when(self._instance.clock, moment + link.max_lag)
                warn(
                    f"the max_lag of {quote(task.name)} after {quote(link.task)} ran out at {ran_out}, "
                    "and is dropped"
                )
        if self._gated:
            modes = [
                replace(m, demands={**m.demands, self._own: 1})
                if machine_of(m, self._machines) in self._gated
                else m
                for m in modes
            ]
        if (entry := self._under_way.get(task.name)) is not None:
            self._copies[task.name] = _unused(entry.mode.name, {mode.name for mode in modes})
            modes.append(replace(entry.mode, name=self._copies[task.name]))
        return replace(task, release=release, after=after, modes=modes)

    def _resources(self) -> Iterator[Resource]:
        left: dict[str | None, Mapping[str, str]] = {}
        for fact in sorted(self._placed.values(), key=lambda entry: entry.start):
            left[machine_of(fact.mode, self._machines)] = fact.task.traits
        for resource in self._instance.resources:
            yield replace(resource, traits=left[resource.name]) if resource.name in left else resource
        if self._gated:
            yield Resource(self._own, "setup", len(self._gated), calendar=[CalendarEntry(0, self._now, 0)])

    def _reduced(self, resource: Resource, profile: list[Step]) -> Resource:
        if resource.kind == "consumable":
            used = profile[-1].load
            levels = {step.period: max(step.capacity - used, 0) for step in profile}
            lots = [Delivery(at, as_decimal(levels[at] - levels[before])) for before, at in pairwise(levels)]
            capacity = as_decimal(next(iter(levels.values())))
            return (
                replace(resource, capacity=capacity, deliveries=[lot for lot in lots if lot.amount])
                if used
                else resource
            )
        ends = [*(step.period for step in profile[1:]), self._instance.horizon or 0]
        held = [
            CalendarEntry(max(step.period, 0), end, as_decimal(max(step.capacity - step.load, 0)))
            for step, end in zip(profile, ends, strict=False)
            if step.load and end > (0 if self._gated else self._now)
        ]
        if self._now and resource.name in self._machines and resource.name not in self._gated:
            held.append(CalendarEntry(0, self._now, 0))
        return replace(resource, calendar=[*resource.calendar, *held])

    def _stand_in(self, machine: str) -> Task:
        horizon, end = self._instance.horizon or self._last_end, self._last_end
        if must_finish(self._instance):
            end, self._overhang = min(end, horizon), max(end - horizon, 0)
        release = self._now if self._now < min(end, horizon) else 0
        return Task(self._own, [Mode(end - release, {machine: 1})], value=0, release=release, required=True)


def _unused(name: str, taken: Collection[str]) -> str:
    return _unused(name + "'", taken) if name in taken else name
