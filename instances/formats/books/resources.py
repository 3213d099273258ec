"""From a book's staff, and what its jobs need, to resources."""

import math
from collections.abc import Sequence
from difflib import get_close_matches

from instances.errors import InputError, listing, quote, suggest
from instances.formats.books.changeovers import ChangeoverSheet
from instances.formats.books.jobs import Step, Way
from instances.formats.books.staff import Member, Staff
from instances.formats.books.vocabulary import SETTERS
from instances.formats.tables.cells import as_key, as_name, folded
from instances.formats.tables.layout import TRAIT
from instances.formats.tables.settings_reader import Settings
from instances.formats.typed_times import TypedTimes
from instances.model.changeover import Changeover
from instances.model.clock import Shift
from instances.model.dates import DAY_MINUTES
from instances.model.resource import CalendarEntry, Resource
from instances.model.task import Link, Task
from instances.model.values import Number

_WEEK = 7 * DAY_MINUTES
_AMPLE_CELLS = 2_000_000


class Resources:
    """`with_hours` are the parallel ones that have opening hours or holidays."""

    def __init__(
        self,
        staff: Staff,
        settings: Settings,
        steps: Sequence[Step],
        matrices: Sequence[ChangeoverSheet],
        times: TypedTimes,
        assumed: list[str],
    ) -> None:
        self._staff, self._matrices, self._times = staff, matrices, times
        self._holidays: list[CalendarEntry] = []
        if "holidays" in settings.cells:
            with settings.at("holidays"):
                self._holidays = times.holidays(settings.cells["holidays"])
        members = list(staff.members.values())
        self.machines = [member.name for member in members if member.role == "machine"]
        self._changing = {name for matrix in matrices for name in matrix.machines(self.machines)}
        self._setter = self._find_setter(settings, steps)
        most: dict[str, Number] = {}
        for name, amount in (pair for step in steps for way in step.ways for pair in way.held.items()):
            most[name] = max(amount, most.get(name, 1))
        self._judge_unlisted(members, steps)
        self.with_hours: set[str] = set()
        self.made = [self._resource(member, most.get(member.name, 1)) for member in members if member.role]
        if staff.everyone.shifts or staff.everyone.dated or self._holidays:
            self._give_every_job_the_hours(steps)
        assumed += self._account(members, most)

    def setter_for(self, way: Way) -> str | None:
        return self._setter if way.setup or way.machine in self._changing else None

    def enough_periods(self, tasks: Sequence[Task], rules: Sequence[Changeover]) -> int:
        """For one job at a time in the shortest hours. If too many, three times a machine's share."""
        assert self._times.clock is not None
        changing = sum(
            max((time for row in rule.times.values() for time in row.values()), default=0) for rule in rules
        )
        lags = sum(max(link.lag, 0) for task in tasks for link in task.after if isinstance(link, Link))
        work = lags + sum(max(mode.duration for mode in task.modes) + changing for task in tasks)
        closed = max(
            sum(e.minutes()[1] * len(e.days) for e in r.calendar if isinstance(e, Shift) and not e.capacity)
            for r in self.made
        )
        work = math.ceil(work * _WEEK / max(_WEEK - closed, 60))
        if work * len(self.made) > _AMPLE_CELLS:
            work = min(work, max(_AMPLE_CELLS // len(self.made), 3 * work // max(len(self.machines), 1)))
        ends = (entry.end for r in self.made for entry in r.calendar if isinstance(entry, CalendarEntry))
        return (
            max([*ends, *(task.release for task in tasks)]) + work + _WEEK // self._times.clock.period_minutes
        )

    def _find_setter(self, settings: Settings, steps: Sequence[Step]) -> str | None:
        free = [member.name for member in self._staff.members.values() if not member.role]
        has_setups = self._changing or any(way.setup for step in steps for way in step.ways)
        if "setter" in settings.cells:
            with settings.at("setter"):
                name = as_name(settings.cells["setter"])
                if self._staff.members.get(folded(name), Member(name)).role:
                    raise InputError(
                        f"{quote(name)} works on jobs, so it cannot be the setter too", suggest(name, free)
                    )
                return self._staff.use(name, "setter")
        found = [name for name in free if as_key(name) in SETTERS and has_setups]
        return self._staff.use(found[0], "setter") if found else None

    def _judge_unlisted(self, members: Sequence[Member], steps: Sequence[Step]) -> None:
        """Where some of a role are listed, one that is not may be a slip."""
        listed = [member for member in members if member.is_listed]
        roles, unused = (
            {m.role for m in listed if not m.shifts or m.role == "trade"},
            [m.name for m in listed if not m.role],
        )
        for member in (m for m in members if m.role in ("machine", "tool", "trade") and not m.is_listed):
            if member.role not in roles and not get_close_matches(member.name, unused, cutoff=0.8):
                continue
            step = next(s for s in steps if any(member.name in (way.machine, *way.held) for way in s.ways))
            doubt = InputError(
                f"{quote(member.name)} is not among those available",
                suggest(member.name, [m.name for m in listed]),
            )
            if member.role == "trade":
                step.table.note(step.row, "trade", doubt)
            else:
                step.table.doubt(step.row, member.role, doubt)

    def _resource(self, member: Member, needed: Number) -> Resource:
        capacity, closures = self._staff.hours_of(member, needed if member.count is None else member.count)
        self._times.judge_shifts(closures)
        calendar = [*closures, *self._staff.exceptions(member, capacity, self._times), *self._holidays]
        if member.role != "setter" and (closures or self._holidays or self._staff.everyone.dated):
            self.with_hours.add(member.name)
        traits = {
            matrix.trait: matrix.spelling(member.traits[TRAIT + matrix.trait])
            for matrix in self._matrices
            if TRAIT + matrix.trait in member.traits and member.name in matrix.machines(self.machines)
        }
        return Resource(
            member.name,
            "setup" if member.role == "setter" else "parallel",
            capacity,
            calendar=calendar,
            traits=traits,
        )

    def _give_every_job_the_hours(self, steps: Sequence[Step]) -> None:
        """Jobs that need nothing get a resource with room for all."""
        if idle := [step for step in steps if any(not way.machine and not way.held for way in step.ways)]:
            name = self._staff.use("opening hours", "trade")
            self.made.append(self._resource(Member(name, "trade"), len(idle) + 1))
            for step in idle:
                step.ways = [
                    way if way.machine or way.held else way._replace(held={name: 1}) for way in step.ways
                ]

    def _account(self, members: Sequence[Member], most: dict[str, Number]) -> list[str]:
        unknown = [
            member for member in members if member.role and member.count is None and not member.has_own_counts
        ]
        single = [member.name for member in unknown if member.role != "trade"]
        crews = [
            f"{most[member.name]} of {quote(member.name)}" for member in unknown if member.role == "trade"
        ]
        unused = [member.name for member in members if not member.role]
        lines = [f"There is one each of {listing(single)}."] * (single not in ([], ["machine"]))
        lines += [f"There are just enough for the largest job: {', '.join(crews)} (--capacity)."] * bool(
            crews
        )
        lines += [f"Every setup and changeover needs one of {quote(self._setter)}."] * bool(self._setter)
        return lines + [
            f"No job needs {listing(unused)}" + " (--set setter)" * (not self._setter) + "."
        ] * bool(unused)
