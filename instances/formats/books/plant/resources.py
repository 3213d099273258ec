"""From a book's staff, and what its jobs need, to resources."""

import math
from collections import Counter
from collections.abc import Sequence
from difflib import get_close_matches

from instances.errors import InputError, listing, quote, suggest
from instances.formats.books.jobs.rows import Book, passing_over
from instances.formats.books.jobs.steps import Step, Way
from instances.formats.books.pages import name_key
from instances.formats.books.plant.calendars import WEEK, Calendars
from instances.formats.books.plant.changeovers import Rule
from instances.formats.books.plant.staff import OPENING_HOURS, SETTERS, Member, Staff
from instances.formats.sheets.cells import as_key, as_name, folded
from instances.formats.sheets.typed_times import TypedTimes
from instances.model.changeover import Changeover
from instances.model.clock import Shift
from instances.model.orders import order_name
from instances.model.resource import CalendarEntry, Resource
from instances.model.task import Link, Task
from instances.model.values import Number

_AMPLE_CELLS = 2_000_000
"""Periods times resources, up to which the horizon has room for one job at a time."""
_FIELDS = {
    "machine": ("machine", "needs", "centre"),
    "tool": ("tool",),
    "trade": ("trade",),
    "vessel": ("vessel",),
}


class Resources:
    """A job pauses if it needs one of `pausing`: those that have opening hours or holidays."""

    def __init__(
        self, staff: Staff, book: Book, steps: Sequence[Step], rules: Sequence[Rule], times: TypedTimes
    ) -> None:
        self._staff, self._book, self._steps, self._rules = staff, book, steps, rules
        holidays: list[CalendarEntry] = []
        if "holidays" in book.settings.cells:
            with book.settings.at("holidays"):
                holidays = times.holidays(book.settings.cells["holidays"])
        self._calendars = Calendars(staff, times, holidays)
        changing = {member for rule in rules for member in rule.on}
        self._changing = {m.name for m in staff.members.values() if m in changing or changing & set(m.units)}
        self._setter = self._find_setter()
        if staff.everyone.hours.is_limited or staff.everyone.hours.dated or holidays:
            self._give_every_job_the_hours()
        self._most: dict[str, Number] = {}
        for name, amount in (pair for step in steps for way in step.ways for pair in way.held.items()):
            self._most[name] = max(amount, self._most.get(name, 1))
        self.pausing: set[str] = set()
        self._pauses = book.choice("pauses", "yes", "no", "always", "true", "false", "1", "0", "y", "n")
        self._load = next((step.fields["load"].heading for step in steps if "load" in step.fields), None)
        self._judge_unlisted()
        self._account()

    def setter_for(self, way: Way) -> str | None:
        is_changed = way.machine in self._changing or not self._changing.isdisjoint(way.held)
        return self._setter if way.setup or is_changed else None

    def made(self) -> list[Resource]:
        """It may be asked again, after a task has come to need the opening hours."""
        members = [member for member in self._staff.members.values() if member.role]
        made = [self._resource(member) for member in members]
        self.pausing |= {
            m.name for m in members if m.role != "setter" and any(u.name in self.pausing for u in m.units)
        }
        return made

    def _resource(self, member: Member) -> Resource:
        kind = "setup" if member.role == "setter" else "parallel"
        if member.units:
            names, people = [unit.name for unit in member.units], member.role in ("trade", "person", "setter")
            return Resource(member.name, kind, members=names, people=people)  # type: ignore[arg-type]
        count = self._most.get(member.name, 1) if member.count is None else member.count
        if member.name == OPENING_HOURS or member.is_unlimited:
            count = 1 + sum(any(member.name in way.held for way in step.ways) for step in self._steps)
            count += sum(tie.is_working for step in self._steps for tie in step.ties)
        elif member.is_batch and member.size is not None:
            count = member.size
        capacity, calendar, has_hours = self._calendars.of(member, count)
        is_pausing = has_hours or (self._pauses == "always" and bool(calendar))
        if is_pausing and member.role != "setter" and self._pauses in ("yes", "always", "true", "1", "y"):
            self.pausing.add(member.name)
        elif calendar and member.role != "setter" and self._pauses == "yes":
            self._book.note("A job does not run across a stop of its machine; --set pauses=always lets it.")
        traits = {rule.trait: rule.first[member.name] for rule in self._rules if member.name in rule.first}
        batch = member.is_batch and (self._load or True)
        return Resource(member.name, kind, capacity, calendar=calendar, traits=traits, batch=batch)  # type: ignore[arg-type]

    def _find_setter(self) -> str | None:
        staff, settings = self._staff, self._book.settings
        free = [member.name for member in staff.members.values() if not member.role]
        if "setter" in settings.cells:
            with settings.at("setter"):
                name = as_name(settings.cells["setter"])
                if staff.members.get(folded(name), Member(name)).role:
                    trouble = f"{quote(name)} works on jobs, so it cannot be the setter too"
                    raise InputError(trouble, suggest(name, free))
                return staff.trade(name, "setter")
        if not self._changing and not any(way.setup for step in self._steps for way in step.ways):
            return None
        found = [name for name in free if as_key(name) in SETTERS]
        found += [
            skill.capitalize() for skill in SETTERS if skill in staff.skilled and skill not in staff.members
        ]
        return staff.trade(found[0], "setter") if found else None

    def _give_every_job_the_hours(self) -> None:
        """Jobs that need nothing get a resource with room for all."""
        for step in self._steps:
            for position, way in enumerate(step.ways):
                if not way.machine and not way.held and way.outside is None:
                    step.ways[position] = way._replace(held={self._staff.opening_hours(): 1})

    def _judge_unlisted(self) -> None:
        """Where some of a role are listed, one that is not may be a slip."""
        members = list(self._staff.members.values())
        listed = [
            member for member in members if member.is_listed and not member.is_vessel and not member.units
        ]
        listed += [member for member in members if member.units and member.role in ("machine", "trade")]
        roles = {m.role for m in listed if not m.hours.shifts or m.role == "trade"}
        unused = [member.name for member in members if not member.role and not member.is_outside]
        for member in (
            m for m in members if m.role in _FIELDS and not m.is_listed and m.name != OPENING_HOURS
        ):
            if member.role not in roles and not get_close_matches(member.name, unused, cutoff=0.8):
                continue
            users = (s for s in self._steps if any(member.name in (way.machine, *way.held) for way in s.ways))
            for step in [step for step in [next(users, None)] if step is not None]:
                cell = next(
                    (step.fields[key] for key in _FIELDS[member.role] if key in step.fields), step.place
                )
                names = [m.name for m in listed] + [
                    skill for skill in self._staff.skilled if member.role == "trade"
                ]
                with passing_over():
                    tell = cell.refuse if member.role == "trade" else cell.doubt
                    tell(f"{quote(member.name)} is not among those available", suggest(member.name, names))
        needed = [member.name for member in members if member.role]
        for member in (m for m in members if not m.role and not m.is_listed and m.hours.dated):
            if close := get_close_matches(member.name, needed, 1, 0.8):
                trouble = f"no job needs {quote(member.name)}, so this row changes nothing"
                member.hours.dated[0].record["who"].doubt(trouble, suggest(member.name, close))

    def _account(self) -> None:
        staff, note = self._staff, self._book.note
        members = [member for member in staff.members.values() if member.name != OPENING_HOURS]
        unknown = [m for m in members if m.role and m.count is None and not (m.units or m.hours.has_counts)]
        unknown = [m for m in unknown if m.role != "person" and not m.centres and not m.is_unlimited]
        crews = [m for m in unknown if m.role == "trade" or self._most.get(m.name, 1) > 1]
        if (single := [m.name for m in unknown if m not in crews]) not in ([], ["machine"]):
            note(f"There is one each of {listing(single)}.")
        if crews:
            counts = ", ".join(f"{self._most[member.name]} of {quote(member.name)}" for member in crews)
            note(f"There are just enough for the largest job: {counts} (--capacity).")
        for member in (m for m in members if m.role == "machine" and not m.units and (m.count or 1) > 1):
            if not member.is_batch:
                note(
                    f"{member.name} takes {member.count} jobs at once; --set machines=named gives each a "
                    "machine."
                )
                break
        for member in (member for member in members if member.is_batch and member.role):
            alike = f", and have one {quote(self._load)}" if self._load else ""
            note(
                f"{member.name} works in loads of up to {member.size or member.count or 1}, "
                f"which start together{alike}."
            )
        if outside := [member.name for member in members if member.is_outside]:
            note(f"A step at {listing(outside)} takes its time, and any number run at once.")
        if staff.has_operators:
            machines = [m for m in members if m.role == "machine" and not m.centres]
            unmanned = [
                m.name
                for m in machines
                if not {name_key(o.name) for o in (m, *m.units)} & staff.skilled.keys()
            ]
            note(
                "A job needs one of the people who are marked for its machine, who stays with it to its end."
            )
            if unmanned and not any("trade" in step.fields for step in self._steps):
                note(f"Nobody is marked for {listing(unmanned)}, so a job there needs nobody.")
        if self._setter:
            note(f"Every setup and changeover needs one of {quote(self._setter)}.")
        idle = [m for m in members if not (m.role or m.is_outside or any(unit.role for unit in m.units))]
        if unused := [m.name for m in idle if name_key(m.name) not in staff.skilled]:
            note(f"No job needs {listing(unused)}" + " (--set setter)" * (not self._setter) + ".")


def enough_periods(
    resources: Sequence[Resource],
    tasks: Sequence[Task],
    rules: Sequence[Changeover],
    machines: int,
    week: int,
) -> int:
    """For one job at a time in the shortest hours. If that is too many, three times a machine's share.

    `week` is the periods in one. It is never less than twice the work of the busiest resource or order.
    """
    changing = sum(
        max([rule.default or 0, *(t for row in rule.times.values() for t in row.values())]) for rule in rules
    )
    units = {resource.name: resource.capacity for resource in resources if resource.kind == "parallel"}
    work, loads = 0, Counter[tuple[str, str]]()
    for task in tasks:
        length = max(mode.duration for mode in task.modes) + changing
        length += sum(max(link.lag, 0) for link in task.after if isinstance(link, Link))
        work += length
        loads["order", order_name(task)] += length
        for name, amount in task.modes[0].demands.items() if len(task.modes) == 1 else ():
            loads["resource", name] += (
                math.ceil(length * float(amount) / float(units[name])) if units.get(name) else 0
            )
    closed = [
        sum(
            e.minutes()[1] * len(e.days) for e in resource.calendar if isinstance(e, Shift) and not e.capacity
        )
        for resource in resources
    ]
    stretch = max(WEEK - max((minutes for minutes in closed if minutes < WEEK), default=0), 60)
    work = math.ceil(work * WEEK / stretch)
    if work * len(resources) > _AMPLE_CELLS:
        least = 2 * max(loads.values()) * WEEK // stretch
        work = min(work, max(_AMPLE_CELLS // len(resources), 3 * work // max(machines, 1), least))
    ends = [entry.end for r in resources for entry in r.calendar if isinstance(entry, CalendarEntry)]
    ends += [lot.at for resource in resources for lot in resource.deliveries]
    return max([*ends, *(task.release for task in tasks)]) + work + week
