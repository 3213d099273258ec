"""A replan from the schedule that was given to the one that is returned."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from cpmodel.engine.outcome import Changes
from cpmodel.picking.completing import lacking_picks, with_picks
from cpmodel.replanning.breakdowns import with_breakdowns
from cpmodel.replanning.earlier_schedule import inherit
from cpmodel.replanning.facts import Facts
from cpmodel.replanning.pins import check_pins
from cpmodel.result import Change
from instances.arrays.objective import Objective
from instances.arrays.problem import OUT, Problem
from instances.arrays.tightening import tighten
from instances.checker.placing import look_up
from instances.checker.rules import check
from instances.checker.verdict import Violation
from instances.encoding.prices import priced
from instances.encoding.problems import encode, last_period
from instances.encoding.schedules import earlier_of, plan_of
from instances.errors import InputError, warn_of
from instances.model import objectives
from instances.model.instance import Instance
from instances.model.schedule import Assignment, Schedule
from instances.model.task import links_of

_REFERENCES = ("unknown task", "unknown mode", "duplicate")


class Replan:
    """`solved` is the instance of `problem`: with facts, only what is left to plan."""

    def __init__(
        self,
        instance: Instance,
        schedule: Schedule,
        now: int | None,
        freeze_before: int,
        then: Sequence[objectives.Objective] = (),
        problem: Problem | None = None,
        reach: int = 0,
        firm_until: float | None = None,
    ) -> None:
        """`problem` is the one that added rules are written for. It cannot go with facts.

        A horizon that is chosen here lies beyond `reach`. What starts before `firm_until` is firm.
        """
        free_to_pick = lacking_picks(instance, schedule)
        self.now, self._instance = now, instance
        self.schedule: Schedule = sorted(with_picks(instance, schedule, now), key=lambda entry: entry.start)
        entries = with_breakdowns(instance, self.schedule, now)
        edge = now or freeze_before
        _judge_the_past(instance, [entry for entry in entries if edge and entry.start < edge], now, edge)
        # An end that no longer matches the duration is no reason to drop a task that fits as it is now.
        entries = [e if now and e.start < now else replace(e, end=None) for e in entries]
        check_pins(instance, entries, edge, free_to_pick)
        judged = instance if problem is None else replace(instance, horizon=problem.horizon)
        faults = check(judged, entries, edge).violations
        begun = _changeovers_begun(instance, entries, now, edge)
        reach = max([reach, edge, *(entry.start for entry in entries)])
        self._facts, self.solved = None, instance
        if now:
            self._facts = facts = Facts(instance, entries, now, then, reach)
            self.solved, entries = facts.rest, facts.later
            problem = facts.in_room(_from(facts.rest, facts.problem, now, begun))
        else:
            problem = _from(instance, problem or encode(instance, reach, then=then), edge, begun)
        problem, self.home, dropped, self.modes = inherit(
            self.solved, problem, entries, freeze_before, faults, free_to_pick
        )
        self.problem = self._with_earlier(problem, firm_until)
        added = self._facts.added_names if self._facts else ()
        self._dropped = [change for change in dropped if change.task not in added]

    def prices(self, objective: objectives.Objective) -> Objective:
        """For `problem`, with the share of the facts. It is the instance's objective, or one of `then`."""
        if self._facts is not None:
            return self._facts.prices(objective)
        return priced(self._instance, objective, last_period(self.problem, self._instance))

    def completed(self, schedule: Schedule) -> tuple[Assignment, ...]:
        """From one of `solved`. Its pins are marked again."""
        pins = {entry.task for entry in self.schedule if entry.pinned}
        whole = self._facts.completed(schedule) if self._facts else schedule
        return tuple(replace(entry, pinned=True) if entry.task in pins else entry for entry in whole)

    def changes(self, schedule: Schedule, not_at_home: Collection[str]) -> Changes:
        earlier, found = {e.task: e for e in reversed(self.schedule)}, {e.task: e for e in schedule}

        def measured(change: Change) -> Change:
            old, new = earlier.get(change.task), found.get(change.task)
            change = replace(change, earlier=old)
            if old is None or new is None:
                return change
            return replace(
                change, by=new.start - old.start, earlier_mode=None if old.mode == new.mode else old.mode
            )

        def is_elsewhere(change: Change) -> bool:
            if change.by != 0 or change.earlier_mode:
                return True
            return _members(earlier[change.task]) != _members(found[change.task])

        moved = (
            measured(Change(t, "moved" if t in found else "left out")) for t in not_at_home if t in earlier
        )
        return Changes(
            tuple(map(measured, self._dropped)),
            tuple(filter(is_elsewhere, moved)),
            tuple(self._newly_late(earlier, found)),
        )

    def _with_earlier(self, problem: Problem, firm_until: float | None) -> Problem:
        """A task whose mode can no longer run must move in any case, so it is not firm."""
        earlier = earlier_of(self.solved, problem, self.schedule, self._instance)
        if firm_until is not None:
            can_stay = (earlier.mode != OUT) & tighten(problem).live[earlier.mode]
            earlier = earlier._replace(is_firm=can_stay & (earlier.start < firm_until))
        return problem._replace(earlier=earlier)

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


def _members(entry: Assignment) -> list[str]:
    return sorted(name for members in entry.picks.values() for name in members)


def _changeovers_begun(instance: Instance, schedule: Schedule, now: int | None, edge: int) -> Schedule:
    """The entries, other than facts, whose changeovers may lie before the edge."""
    placed = look_up(instance, schedule, now)[0].values() if edge and instance.changeovers else ()
    return [e.assignment() for e in placed if not e.is_fact and (e.start < edge or e.is_changing_at(edge))]


def _from(instance: Instance, problem: Problem, edge: int, begun: Schedule) -> Problem:
    """The problem in which no changeover begins before the edge, but for those that have."""
    if not edge or not problem.has_changeovers:
        return problem
    plan, under_way = plan_of(instance, problem, begun), problem.under_way.copy()
    tasks = np.flatnonzero(plan.mode != OUT)
    under_way[plan.mode[tasks]] = plan.start[tasks]
    return problem._replace(now=edge, under_way=under_way)


def _judge_the_past(instance: Instance, past: Schedule, now: int | None, edge: int) -> None:
    """What is frozen must keep the rules. A fact need only name a way to run a task, unless it has ended."""
    started = {entry.task for entry in past}
    # Such a link can be kept by a predecessor that starts later.
    still_open = {
        (task.name, link.task)
        for task in instance.tasks
        if task.name in started
        for link in links_of(task)
        if link.task not in started and (link.lag < 0 or link.counted_to == "end")
    }

    def counts(violation: Violation) -> bool:
        if violation.rule == "storage":  # Tasks that are still to come may use what would overflow.
            return (violation.period or 0) < edge
        if violation.rule == "precedence" and now is None and violation.tasks in still_open:
            return False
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
