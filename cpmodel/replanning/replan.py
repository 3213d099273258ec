"""A replan from the schedule that was given to the one that is returned."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from fractions import Fraction

from cpmodel.engine.outcome import Changes
from cpmodel.replanning.earlier_schedule import inherit
from cpmodel.replanning.facts import Facts
from cpmodel.replanning.pins import check_pins
from cpmodel.result import Change
from instances.arrays.encoding import encode
from instances.arrays.problem import Problem
from instances.checker.placing import look_up
from instances.checker.rules import check
from instances.checker.verdict import Violation
from instances.errors import InputError, warn_of
from instances.model.instance import Instance, shop_fields
from instances.model.schedule import Assignment, Schedule

_REFERENCES = ("unknown task", "unknown mode", "duplicate")


class Replan:
    """`solved` is the instance of `problem`: with facts, only what is left to plan."""

    def __init__(
        self,
        instance: Instance,
        schedule: Schedule,
        now: int | None,
        freeze_before: int,
        then: str | None,
        ruled: Problem | None = None,
        reach: int = 0,
    ) -> None:
        """`ruled` is the problem that added rules are written for. It cannot go with facts.

        A horizon that is chosen here lies beyond `reach`.
        """
        self.now, self._instance, self._schedule = now, instance, sorted(schedule, key=lambda e: e.start)
        edge = now or freeze_before
        _judge_the_past(instance, [entry for entry in self._schedule if edge and entry.start < edge], now)
        # An end that no longer matches the duration is no reason to drop a task that fits as it is now.
        entries = [e if now and e.start < now else replace(e, end=None) for e in self._schedule]
        check_pins(instance, entries, edge)
        faults = check(instance, entries, edge).violations
        self._facts, self.solved = None, instance
        reach = max([reach, edge, *(entry.start for entry in entries)])
        if now is not None or (freeze_before and shop_fields(instance)):
            self._facts = facts = Facts(instance, entries, edge, "makespan" in (instance.objective, then))
            self.solved, problem, entries, freeze_before = facts.rest, facts.problem(reach), facts.later, 0
        else:
            problem = ruled or encode(instance, reach)
        if ruled is not None:
            faults = check(replace(instance, horizon=problem.horizon), entries, edge).violations
        self.problem, self.home, self._dropped, self.modes = inherit(
            self.solved, problem, entries, freeze_before, faults
        )

    def offset(self, objective: str) -> int | Fraction:
        """What the instance's objective has more than that of `solved`."""
        return self._facts.offset(objective) if self._facts else 0

    def completed(self, schedule: Schedule) -> tuple[Assignment, ...]:
        """From one of `solved`. Its pins are marked again."""
        pins = {entry.task for entry in self._schedule if entry.pinned}
        whole = self._facts.completed(schedule) if self._facts else schedule
        return tuple(replace(entry, pinned=True) if entry.task in pins else entry for entry in whole)

    def changes(self, schedule: Schedule, not_at_home: Collection[str]) -> Changes:
        earlier, found = {e.task: e for e in reversed(self._schedule)}, {e.task: e for e in schedule}

        def measured(change: Change) -> Change:
            old, new = earlier.get(change.task), found.get(change.task)
            if old is None or new is None:
                return change
            return replace(
                change, by=new.start - old.start, earlier_mode=None if old.mode == new.mode else old.mode
            )

        moved = (
            measured(Change(t, "moved" if t in found else "left out")) for t in not_at_home if t in earlier
        )
        return Changes(
            tuple(map(measured, self._dropped)),
            tuple(change for change in moved if change.by != 0 or change.earlier_mode),
            tuple(self._newly_late(earlier, found)),
        )

    def _newly_late(
        self, earlier: Mapping[str, Assignment], found: Mapping[str, Assignment]
    ) -> Iterator[Change]:
        """A fact that overran was on time if its mode says so."""
        planned, _ = look_up(self._instance, [replace(entry, end=None) for entry in earlier.values()])
        for task in self._instance.tasks:
            if (
                task.due is not None
                and task.name in found
                and (late := (found[task.name].end or 0) - task.due) > 0
            ):
                ends = (earlier[task.name].end, planned[task.name].end) if task.name in planned else ()
                if min(filter(None, ends), default=0) <= task.due:
                    yield Change(task.name, "late", by=late)


def _judge_the_past(instance: Instance, past: Schedule, now: int | None) -> None:
    """What is frozen must keep the rules. A fact need only name a way to run a task, unless it has ended."""

    def counts(violation: Violation) -> bool:
        return violation.rule != "required" and (now is None or violation.rule not in _REFERENCES)

    if now is None:
        for violation in filter(counts, check(instance, past).violations if past else ()):
            remedy, place = (
                "Freeze less, or correct the schedule or the instance",
                "the frozen part of the schedule",
            )
            raise InputError(f"it breaks the {violation.rule} rule: {violation}", remedy, place)
        return
    for violation in look_up(instance, past, now)[1]:
        remedy = (
            "Correct it. Only a task that has ended, and has its end in the schedule, may leave the orders"
        )
        raise InputError(str(violation), remedy, "the facts in the schedule")
    warn_of(
        InputError(
            f"{violation}; it stays, as a fact",
            f"If that breach of the {violation.rule} rule is a slip, correct it",
        )
        for violation in filter(counts, check(instance, past).violations)
    )
