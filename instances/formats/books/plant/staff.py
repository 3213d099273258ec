"""What there is to work with: machines and their centres, tools, vessels, trades, and people with skills."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from instances.errors import quote
from instances.formats.books.jobs.rows import Cell, Record, Rows, passing_over, repeated
from instances.formats.books.meanings import OF_MACHINES
from instances.formats.books.pages import name_key, names_in
from instances.formats.books.plant.hours import Hours, is_dated, read_hours
from instances.formats.sheets.cells import as_flag, as_key, as_name, folded, is_flag, is_number
from instances.model.dates import narrowed
from instances.model.values import Number

SETTERS = ("setter", "setters", "tool setter", "tool setters", "setup crew", "changeover crew", "einrichter")
EVERYONE = ("all", "everyone", "shop", "plant", "site", "factory", "all machines", "whole plant", "everybody")
OPENING_HOURS = "opening hours"
"""The name of a resource that has the plant's hours, for jobs that need nothing else."""
_UNLIMITED = re.compile("unlimited|infinite|inf|no limit|any|∞")
_MOST_NAMED = 200
"""More machines than this in one centre stay a count."""


@dataclass(eq=False)
class Member:
    """A resource, as far as the book tells of it.

    Attributes:
        role: "machine", "tool", "vessel", "trade", "person" or "setter", once a job needs it.
        units: With these it is a pool: its machines, or the people who have it as a skill.
        centres: The pools that it is listed in. It has their hours, unless it has its own.
        cells: What holds for each job on it, such as its efficiency.
        state: What it is set up for now, by the heading of the jobs' column.
    """

    name: str
    role: str = ""
    is_listed: bool = False
    count: Number | None = None
    size: Number | None = None
    hours: Hours = field(default_factory=Hours)
    units: list["Member"] = field(default_factory=list)
    centres: list["Member"] = field(default_factory=list)
    cells: Record = field(default_factory=dict)
    state: Record = field(default_factory=dict)
    is_batch: bool = False
    is_vessel: bool = False
    is_outside: bool = False
    is_unlimited: bool = False

    def takes(self, size: Number | None) -> bool:
        return size is None or self.size is None or size <= self.size


class Staff:
    """Names count as one whatever their letter case. `everyone` has the hours that hold for all."""

    def __init__(self, sheets: Iterable[Rows]) -> None:
        self.members: dict[str, Member] = {}
        self.everyone, self.named_shifts = Member(""), dict[str, Hours]()
        self.skilled: dict[str, list[Member]] = {}
        """The people who have each skill, by its key."""
        self.names_machines = False
        """Whether a count of machines stands for so many, each with its own name."""
        self._machines: set[str] = set()
        self._alike: dict[Member, tuple[bool, list[Member]]] = {}
        self._operators: dict[Member, str | None] = {}
        self._lists: dict[Any, list[Member]] = {}
        self._by_cell: dict[Any, Member] = {}
        for rows in sheets:
            self._read(rows)

    @property
    def has_hours(self) -> bool:
        return any(member.hours.is_limited for member in (self.everyone, *self.members.values()))

    @property
    def has_operators(self) -> bool:
        """Whether people are marked for machines."""
        return not self._machines.isdisjoint(self.skilled)

    def member(self, cell: Any) -> Member:
        if cell not in self._by_cell:
            name = narrowed(as_name(cell))
            self._by_cell[cell] = self.members.setdefault(folded(name), Member(name))
        return self._by_cell[cell]

    def is_listed(self, name: str) -> bool:
        return folded(name) in self.members and self.members[folded(name)].is_listed

    def members_in(self, cell: Any) -> list[Member]:
        """Of a list. A listed name that holds a comma is taken whole."""
        if cell not in self._lists:
            names = [cell] if self.is_listed(as_name(cell)) else names_in(cell)
            parts = [[part.strip() for part in as_name(name).split("/")] for name in names]
            names = [
                each
                for name, own in zip(names, parts, strict=True)
                for each in (own if all(map(self.is_listed, own)) else [name])
            ]
            self._lists[cell] = list(map(self.member, names))
        return self._lists[cell]

    def expect_machines(self, names: Iterable[str]) -> None:
        """A skill may have the name of a machine, and must then get another."""
        self._machines = set(map(name_key, names))
        units = [
            unit
            for member in self.members.values()
            if name_key(member.name) in self._machines
            for unit in (*member.units, *member.centres)
        ]
        self._machines |= {name_key(unit.name) for unit in units}

    def use(self, name: str, role: str) -> str:
        """Note that a job needs it, and give its one spelling."""
        member = self.member(name)
        if not member.role:
            member.role = role
            if not member.units and role == "machine" and name_key(name) not in self._machines:
                member.units = list(self.skilled.get(name_key(name), ()))
            if (units := self.units_of(member)) != [member]:
                member.units = units
                for unit in units:
                    self.use(unit.name, "person" if role in ("trade", "setter") else role)
        return member.name

    def units_of(self, member: Member) -> list[Member]:
        """The single machines or people that it stands for."""
        if not member.units and self._is_several(member):
            for number in range(1, int(member.count or 0) + 1):
                unit = self.member(
                    self._free_name(f"{member.name}{' #' if member.name[-1].isdigit() else ' '}{number}")
                )
                unit.is_listed, unit.centres, unit.count = True, [member], 1
                unit.size, unit.cells, unit.state = member.size, member.cells, member.state
                member.units.append(unit)
        return list(dict.fromkeys(each for unit in member.units for each in self.units_of(unit))) or [member]

    def choices(self, member: Member, size: Number | None) -> list[Member]:
        """The machines for a job of this size: a pool as one, if it does not matter which of it is taken."""
        if not member.units and (member.count or 1) == 1:
            return [member] * member.takes(size)
        if member not in self._alike:
            self._alike[member] = self._are_alike(member), self.units_of(member)
        are_alike, units = self._alike[member]
        fitting = [unit for unit in units if unit.takes(size)]
        return [member] if are_alike and len(fitting) == len(units) else fitting

    def _are_alike(self, member: Member) -> bool:
        """Its machines take on what it says for all jobs, and if they are alike, it what they say."""
        units = self.units_of(member)
        for unit in (unit for unit in units if unit is not member):
            unit.cells = member.cells | unit.cells
        kinds = {tuple((key, cell.value) for key, cell in sorted(unit.cells.items())) for unit in units}
        is_special = any(u.is_batch or (u.count or 1) != 1 or u.hours.has_counts for u in units)
        is_special |= any(name_key(unit.name) in self.skilled for unit in units)
        if len(kinds) > 1 or is_special:
            return False
        member.cells = units[0].cells
        return True

    def any_of(self, members: Sequence[Member], role: str) -> str:
        """A pool of them, or the only one."""
        if len(members) == 1:
            return self.use(members[0].name, role)
        pool = self.member(" or ".join(member.name for member in members))
        pool.units, pool.is_listed = list(members), True
        return self.use(pool.name, role)

    def trade(self, name: str, role: str = "trade") -> str:
        """A pool of the people who have this skill, if any are listed; else a count of them."""
        if not (people := self.skilled.get(name_key(name))):
            return self.use(name, role)
        pool = self.member(
            f"{self.member(name).name} operators" if name_key(name) in self._machines else name
        )
        if not pool.role:
            pool.units, pool.is_listed = list(people), True
        return self.use(pool.name, role)

    def operators_of(self, machine: Member) -> str | None:
        """The pool of those who are marked for it, or for its centre."""
        if machine not in self._operators:
            named = [
                machine,
                *machine.centres,
                *(centre for own in machine.centres for centre in own.centres),
            ]
            pools = (self.trade(own.name) for own in named if name_key(own.name) in self.skilled)
            self._operators[machine] = next(pools, None)
        return self._operators[machine]

    def opening_hours(self) -> str:
        return self.use(OPENING_HOURS, "trade")

    def _is_several(self, member: Member) -> bool:
        is_in_a_pool = bool(member.centres) or any(member in people for people in self.skilled.values())
        is_named = is_in_a_pool or (self.names_machines and name_key(member.name) in self._machines)
        is_counted = isinstance(member.count, int) and 1 < member.count <= _MOST_NAMED
        return is_named and is_counted and not member.is_batch and not member.hours.has_counts

    def _free_name(self, name: str) -> str:
        """A sheet of closures may have named it already."""
        while self.is_listed(name):
            name += "'"
        return name

    def _read(self, rows: Rows) -> None:
        role, members = rows.page.role.name, [self.everyone]
        for record in rows.records():
            with passing_over():
                if (who := record.get("who") or record.get("key")) is not None:
                    members = list(
                        self._named_by(who, is_a_list=role in ("closures", "overtime", "calendar"))
                    )
                elif role in ("closures", "overtime") and members != [self.everyone]:
                    trouble = f"it is empty, so this row is for {quote(members[0].name)}, like the one above"
                    rows.doubt(next(iter(record.values())).row, "who", trouble, "Write a name, or All")
                for member in members:
                    member.is_listed |= role not in ("closures", "overtime") and not is_dated(record)
                    self._read_row(member, record, role)

    def _named_by(self, who: Cell, is_a_list: bool) -> Iterator[Member]:
        if as_key(who.value) in EVERYONE:
            yield self.everyone
        else:
            yield from self.members_in(who.value) if is_a_list else [self.member(who.value)]

    def _read_row(self, member: Member, record: Record, role: str) -> None:
        if role in ("routings", "details"):
            record = {key: cell for key, cell in record.items() if key == "available"}
        has_times = read_hours(member.hours, record, role, member is self.everyone)
        if has_times and "shift" in record and role != "resources":
            shift = self.named_shifts.setdefault(name_key(record["shift"].value), Hours())
            if member is self.everyone or not shift.is_limited:
                read_hours(
                    shift, {key: cell for key, cell in record.items() if key != "available"}, role, True
                )
        if role in ("closures", "overtime") or member is self.everyone or is_dated(record):
            return
        if "active" in record and not record["active"].flag():
            member.count = 0
            return
        if "available" in record and not has_times:
            self._count(member, record["available"])
        if "size" in record:
            member.size = record["size"].number()
        member.cells |= {key: cell for key, cell in record.items() if key in OF_MACHINES}
        member.state |= {cell.detail: cell for cell in repeated(record, "state")}
        for centre in map(self.member, names_in(record["centre"].value)) if "centre" in record else ():
            if centre is not member and member not in centre.units and not self._is_within(centre, member):
                centre.units.append(member)
                centre.is_listed = True
                member.centres.append(centre)
        skills = [
            name for cell in repeated(record, "skills") for name in re.split(r"\s*[,;|/&+\n]\s*", cell.name)
        ]
        skills += [cell.heading for cell in repeated(record, "skill") if _is_marked(cell)]
        skills += [record["who"].detail] if "who" in record else []
        pairs = [(member, skill) for skill in skills if skill]
        pairs += [
            (self.member(cell.heading), member.name)
            for cell in repeated(record, "member")
            if _is_marked(cell)
        ]
        for person, skill in pairs:
            person.is_listed = True
            if person not in (people := self.skilled.setdefault(name_key(skill), [])):
                people.append(person)

    def _is_within(self, member: Member, pool: Member) -> bool:
        return any(unit is member or self._is_within(member, unit) for unit in pool.units)

    def _count(self, member: Member, cell: Cell) -> None:
        if _UNLIMITED.fullmatch(as_key(cell.value)):
            member.is_unlimited = True
            return
        is_share = isinstance(cell.value, str) and cell.value.endswith("%")
        count = (
            cell._replace(value=cell.value[:-1].strip()).number() / Decimal(100)
            if is_share
            else cell.number()
        )
        if member.count not in (None, count):
            cell.refuse(f"an earlier row has {member.count} of {quote(member.name)}", "Give it once")
        member.count = int(count) if count == int(count) else count


def _is_marked(cell: Cell) -> bool:
    """By a tick, a yes, or any level above 0."""
    if is_number(cell.value):
        return bool(cell.number())
    return as_flag(cell.value) if is_flag(cell.value) else True
