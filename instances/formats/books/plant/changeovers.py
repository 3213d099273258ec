"""Changeovers: from a matrix, from a list of pairs, or for mounting a tool only when another is there."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import chain

from instances.errors import InputError, listing, quote, suggest
from instances.formats.books.jobs.lengths import spelt
from instances.formats.books.jobs.rows import Book, Cell, Rows, passing_over
from instances.formats.books.jobs.steps import Step, Way
from instances.formats.books.pages import Page, name_key, names_in
from instances.formats.books.plant.staff import Member, Staff
from instances.formats.sheets.cells import as_key, trimmed
from instances.formats.sheets.sheet_files import Sheet
from instances.formats.sheets.table import Findings
from instances.formats.tables.layout import TRAIT
from instances.formats.tables.shop.changeovers import matrix_table, read_matrix_table
from instances.model.changeover import Changeover

BY_NAME = "job"
"""Changeovers may go by the names of the jobs themselves."""
ANY_VALUE = ("*", "any", "all", "other", "others", "any other")
NOTHING_MOUNTED = "nothing"
_CORNER = re.compile(r"\b(?:from|von)\W{1,7}(?:to|nach)\b|\bto\s*[/\\]\s*from\b", re.IGNORECASE)

Times = dict[str, dict[str, Fraction]]


@dataclass
class Rule:
    """In minutes, from the value of a trait before to that after. `steps` are those on its machines."""

    trait: str
    on: list[Member]
    times: Times
    default: Fraction | None = None
    first: dict[str, str] = field(default_factory=dict)
    """What each machine is set up for now."""

    def in_periods(self, periods: Callable[[Fraction], int]) -> Changeover:
        times = {before: {after: periods(row[after]) for after in row} for before, row in self.times.items()}
        default = None if self.default is None else periods(self.default)
        return Changeover(self.trait, [member.name for member in self.on], default=default, times=times)


def corner_of(sheet: Sheet) -> str | None:
    """The cell that makes it a matrix of changeovers."""
    firsts = (next((cell for cell in map(trimmed, row) if cell is not None), None) for row in sheet.rows[:10])
    return next((cell for cell in firsts if isinstance(cell, str) and _CORNER.search(cell)), None)


def matrix_values(sheet: Sheet) -> list[str]:
    """The names down and across."""
    found = read_matrix_table(matrix_table(sheet, Findings([], [])), lambda _, cell: cell)
    return list(dict.fromkeys(chain(*found.values(), found)))


class Changeovers:
    """The steps must have their ways. Reading gives each step's trait the spelling of the sheet."""

    def __init__(self, steps: Sequence[Step], staff: Staff, book: Book) -> None:
        self._steps, self._staff, self._book = steps, staff, book
        self._users: dict[Member, list[tuple[Step, Way]]] = {}
        self._default: Fraction | None = None
        if "other_changeovers" in book.settings.cells:
            with book.settings.at("other_changeovers"):
                self._default = book.lengths.noted(
                    book.lengths.minutes(book.settings.cells["other_changeovers"])
                )

    def rules(self, pages: Sequence[Page]) -> list[Rule]:
        if not pages and all(way.tool_change is None for step in self._steps for way in step.ways):
            return []
        working = [(step, way) for step in self._steps for way in step.ways if way.work]
        for step, way in working:
            for name in filter(None, (way.machine, *way.held)):
                for unit in self._staff.units_of(self._staff.member(name)):
                    if name == way.machine or unit.is_vessel:
                        self._users.setdefault(unit, []).append((step, way))
        rules = [rule for page in pages for rule in self._rules_of(page)]
        return [*rules, *self._tool_rules()]

    def _rules_of(self, page: Page) -> Iterator[Rule]:
        role, lengths = page.role, self._book.lengths
        if page.has("from", "to"):
            tables = self._listed(Rows(page, self._book), role.unit)
        else:
            table = matrix_table(page.sheet, self._book.findings)
            tables = {
                role.on: read_matrix_table(table, lambda _, c: lengths.noted(lengths.minutes(c, role.unit)))
            }
        own = {unit for on in tables if on for unit in self._machines(on, page)} if len(tables) > 1 else set()
        for on, times in tables.items():
            machines = [unit for unit in self._machines(on, page) if on or unit not in own]
            with passing_over():
                yield self._rule(page, machines, times if not on else _overlaid(tables.get("", {}), times))

    def _listed(self, rows: Rows, unit: str) -> dict[str, Times]:
        """By the machines that each row names."""
        rows.details["duration"] = rows.details.get("duration") or unit
        tables: dict[str, Times] = {}
        for record in rows.records("from"):
            with passing_over():
                for key in {"to", "duration"} - record.keys():
                    rows.refuse(
                        record["from"].row, key, "it is empty", "Give each row both values and its time"
                    )
                times = tables.setdefault(record["who"].name if "who" in record else rows.page.role.on, {})
                minutes = self._book.lengths.noted(record["duration"].minutes())
                if (
                    times.setdefault(record["from"].name, {}).setdefault(record["to"].name, minutes)
                    != minutes
                ):
                    record["duration"].refuse("an earlier row has another time for this pair", "Keep one")
        return tables

    def _machines(self, on: str, page: Page) -> list[Member]:
        """In the order of the resources."""
        machines = [
            m for m in self._staff.members.values() if m.role in ("machine", "vessel") and not m.units
        ]
        if as_key(on) in ("", "all", "vessels", "machines"):
            is_wanted = {"vessels": (True,), "machines": (False,)}.get(as_key(on), (True, False))
            return [
                machine for machine in machines if machine.is_vessel in is_wanted and not machine.is_batch
            ]
        known = {name_key(member.name): member for member in self._staff.members.values()}
        names = [on] if name_key(on) in known else names_in(on)
        for name in (name for name in names if name_key(name) not in known):
            raise InputError(
                f"there is no machine {quote(name)}", suggest(name, [m.name for m in machines]), page.place
            )
        named = {unit for name in names for unit in self._staff.units_of(known[name_key(name)])}
        return [machine for machine in machines if machine in named]

    def _rule(self, page: Page, machines: list[Member], given: Times) -> Rule:
        trait = page.role.by
        spelling = {name_key(value): value for value in chain(*given.values(), given)}
        has_any = not spelling.keys().isdisjoint(ANY_VALUE) or self._default is not None
        used: dict[Member, dict[str, Cell]] = {machine: {} for machine in machines}
        for step in self._steps:
            if (cell := _trait_of(step, trait)) is not None:
                value = spelling.get(name_key(cell.text()), cell.text())
                step.fields[TRAIT + trait] = cell._replace(value=value)
        for machine, (step, _) in ((m, user) for m in machines for user in self._users.get(m, ())):
            with passing_over():
                remedy = f"Use one of {listing(spelling.values())}"
                if (cell := step.fields.get(TRAIT + trait)) is None:
                    step.place.rows.refuse(
                        step.place.row, step.place.rows.key_of(trait) or "task", "it is empty", remedy
                    )
                if name_key(cell.value) not in spelling and not has_any:
                    cell.refuse(f"{quote(cell.value)} is not on the sheet of changeovers", remedy)
                used[machine][spelling.setdefault(name_key(cell.value), cell.name)] = cell
        first = {
            m.name: spelling.setdefault(name_key(m.state[trait].value), m.state[trait].name)
            for m in machines
            if trait in m.state
        }
        times = _written_out(given, spelling)
        for machine, values in used.items() if self._default is None else ():
            for before in filter(None, (first.get(machine.name), *values)):
                if missing := values.keys() - times.get(before, {}).keys() - {before}:
                    trouble = (
                        f"there is no time from {quote(before)} to {quote(min(missing))}, "
                        f"on {quote(machine.name)}"
                    )
                    remedy = "Add it, or give all that are missing one time, as in --set other_changeovers=0"
                    raise InputError(trouble, remedy, page.place)
        self._tell(page, machines, times)
        return Rule(trait, machines, times, self._default, first)

    def _tell(self, page: Page, machines: list[Member], times: Times) -> None:
        pairs = [(minutes, before, after) for before, row in times.items() for after, minutes in row.items()]
        is_all = len(machines) > 1 and machines == self._machines("", page)
        on = "every machine" if is_all else listing(machine.name for machine in machines)
        for minutes, before, after in sorted(pairs, key=lambda pair: -pair[0])[:1]:
            length = spelt(minutes) if self._book.lengths.has_units else f"{float(minutes / 60):g}"
            example = f"from {quote(before)} to {quote(after)} takes {length}"
            self._book.note(f"On {on}, a change of {quote(page.role.by)} {example} ({page.place}).")

    def _tool_rules(self) -> Iterator[Rule]:
        """Machines that mount the same tools in the same times share a rule."""
        rules: dict[tuple[tuple[str, Fraction], ...], Rule] = {}
        for machine, users in self._users.items():
            if all(way.tool_change is None for _, way in users):
                continue
            with passing_over():
                trait, mounting = self._mounting(machine, users)
                rule = rules.setdefault(tuple(sorted(mounting.items())), Rule(trait, [], {}))
                now = machine.state[trait].name if trait in machine.state else NOTHING_MOUNTED
                rule.on.append(machine)
                rule.first[machine.name] = now = next(
                    (tool for tool in mounting if name_key(tool) == name_key(now)), now
                )
                if len(set(mounting.values())) == 1:
                    rule.default = max(mounting.values())
                    continue
                for before in (now, *mounting):
                    rule.times[before] = {
                        tool: minutes for tool, minutes in mounting.items() if tool != before
                    }
        for key, rule in list(rules.items())[:1]:
            example = f"{quote(key[0][0])} takes {spelt(key[0][1])}"
            self._book.note(f"A machine is set up only when its {quote(rule.trait)} changes: {example}.")
        yield from rules.values()

    def _mounting(self, machine: Member, users: list[tuple[Step, Way]]) -> tuple[str, dict[str, Fraction]]:
        """The heading of the tools, or else of the parts; and the time to mount each on this machine."""
        key = "tool" if any("tool" in step.fields for step, _ in users) else "part"
        trait = next((step.fields[key].heading for step, _ in users if key in step.fields), None)
        spelling, mounting = dict[str, str](), dict[str, Fraction]()
        for step, way in users:
            if trait is None:
                remedy = 'Say which column has the tools, as in --column "Their heading=tool"'
                users[0][0].place.refuse("a setup on a change needs the job's tool or its part", remedy)
            cell = step.fields.get(key) or step.place._replace(value=NOTHING_MOUNTED)
            tool = (
                self._staff.member(cell.value).name if key == "tool" and key in step.fields else cell.text()
            )
            tool = spelling.setdefault(name_key(tool), tool)
            step.fields[TRAIT + trait] = cell._replace(value=tool)
            minutes = (
                Fraction() if step.is_running and way.tool_change is None else way.tool_change or Fraction()
            )
            if mounting.setdefault(tool, minutes) != minutes:
                cell.doubt(
                    f"{quote(tool)} has several setups on {quote(machine.name)}, and the longest counts",
                    "Give it one",
                )
                mounting[tool] = max(minutes, mounting[tool])
            if step.is_running and len(step.ways) == 1 and way.machine == machine.name:
                machine.state.setdefault(trait, step.fields[TRAIT + trait])
        assert trait is not None
        return trait, mounting


def _trait_of(step: Step, trait: str) -> Cell | None:
    if (cell := step.fields.get(TRAIT + trait)) is not None or trait == BY_NAME:
        return cell or step.place._replace(value=step.order)
    return next((cell for cell in step.fields.values() if as_key(cell.heading) == as_key(trait)), None)


def _overlaid(general: Times, own: Times) -> Times:
    return {before: general.get(before, {}) | own.get(before, {}) for before in general | own}


def _written_out(given: Times, spelling: dict[str, str]) -> Times:
    """In one spelling, and with each pair that a word such as "any" stands for."""
    times: Times = {}
    values = [value for key, value in spelling.items() if key not in ANY_VALUE]
    pairs = [(name_key(a), name_key(b), minutes) for a, row in given.items() for b, minutes in row.items()]
    for a, b, minutes in sorted(pairs, key=lambda pair: -(pair[0] in ANY_VALUE) - (pair[1] in ANY_VALUE)):
        for before in values if a in ANY_VALUE else [spelling[a]]:
            for after in values if b in ANY_VALUE else [spelling[b]]:
                if before != after or a == b not in ANY_VALUE:
                    times.setdefault(before, {})[after] = minutes
    return times
