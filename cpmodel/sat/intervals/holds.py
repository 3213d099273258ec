"""What a task keeps after its end until a later task starts, and what it passes on."""

from collections import defaultdict
from typing import NamedTuple

from ortools.sat.python.cp_model import IntVar

from cpmodel.sat.intervals.builder import Builder, Literal, Range
from cpmodel.sat.intervals.tasks import Tasks
from instances.arrays.ragged import owners


class Hold(NamedTuple):
    """A stretch in which the task `holder` keeps a resource, if it uses it."""

    holder: int
    begin: IntVar
    end: IntVar
    within: Range
    """The least beginning and the last end."""
    binds: Literal
    is_only: bool
    """Whether it is the one stretch that directly follows the holder's work. It may then be empty."""


class Holds:
    def __init__(self, builder: Builder, tasks: Tasks) -> None:
        p = self._problem = builder.problem
        self._builder, self._tasks = builder, tasks
        self.on: dict[int, list[Hold]] = defaultdict(list)
        """By resource."""
        self._binding: dict[tuple[int, int], Literal] = {}
        self._passing: dict[tuple[int, int], list[Literal]] = defaultdict(list)
        waiting: dict[tuple[int, int], list[int]] = defaultdict(list)
        later_of = p.later
        for link, resource in zip(owners(p.holds.first).tolist(), p.holds.item.tolist(), strict=True):
            holder, later = int(p.predecessor[link]), int(later_of[link])
            if holder not in tasks.by_number or later not in tasks.by_number:
                continue
            if resource in tasks.parallel_claims(holder) and later not in waiting[holder, resource]:
                self._note_binding(link, holder, later)
                waiting[holder, resource].append(later)
        for (holder, resource), laters in waiting.items():
            builder.check_wanted()
            self._add(holder, resource, laters)

    def is_passed(self, task: int, resource: int) -> Literal:
        """Whether an earlier task passes a resource on to this one."""
        if (task, resource) not in self._passing:
            return False
        is_held = self._builder.any_of(self._passing[task, resource])
        return self._builder.all_of(self._tasks.uses(task, resource), is_held)

    def _note_binding(self, link: int, holder: int, later: int) -> None:
        """A hold does nothing if the later task does not run, or starts before the holder's end."""
        p, builder, tasks = self._problem, self._builder, self._tasks
        if (holder, later) not in self._binding:
            is_after: Literal = bool(p.from_end[link] and not p.to_end[link] and p.lag[link] >= 0)
            is_after = is_after is True or builder.at_least(tasks[later].start - tasks.end(holder), 0)
            self._binding[holder, later] = builder.all_of(tasks[later].runs, is_after)

    def _add(self, holder: int, resource: int, laters: list[int]) -> None:
        builder, tasks = self._builder, self._tasks
        is_only = len(laters) == 1 and bool(self._problem.duration[tasks[holder].modes].all())
        for later in laters:
            binds, start = self._binding[holder, later], tasks[later].start
            if resource in tasks.parallel_claims(later):
                self._passing[later, resource].append(builder.all_of(binds, tasks.uses(holder, resource)))
            within = tasks[holder].ends[0], tasks[later].starts[1]
            if within[0] >= within[1]:
                continue
            begin = tasks.end(holder)
            if len(laters) > 1:
                ready = [
                    self._kept_until(holder, resource, other, later) for other in laters if other != later
                ]
                begin = builder.maximum([begin, *ready], (within[0], tasks.last_end))
            if not is_only:
                binds = builder.all_of(binds, builder.at_least(start - begin, 1))
            self.on[resource].append(Hold(holder, begin, start, within, binds, is_only))

    def _kept_until(self, holder: int, resource: int, other: int, later: int) -> IntVar:
        """Up to when `other` accounts for the resource, if its turn is before that of `later`; or else 0.

        A resource is kept once, and not while a task has it that it was passed on to.
        """
        builder, tasks, times = self._builder, self._tasks, (0, self._tasks.last_end)
        is_sooner = builder.at_least(tasks[later].start - tasks[other].start, int(other > later))
        until = builder.either(tasks.uses(other, resource), tasks.end(other), tasks[other].start, times)
        return builder.either(builder.all_of(self._binding[holder, other], is_sooner), until, 0, times)
