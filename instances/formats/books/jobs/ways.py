"""The ways to run each step: on which machine, with which people and tools, and for how long."""

import re
from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction

from instances.errors import listing, quote
from instances.formats.books.jobs.rows import Book, Cell, Record, bare_heading, passing_over, repeated
from instances.formats.books.jobs.steps import Orders, Step, Way
from instances.formats.books.jobs.work import SO_FAR, Timer, Work
from instances.formats.books.pages import is_elapsed, names_in
from instances.formats.books.plant.staff import Member, Staff
from instances.formats.sheets.cells import is_flag, is_tick
from instances.model.values import Number

_ALL = re.compile(r"\s*[,;+&\n]\s*")
_EACH_NEEDED = re.compile(r"\s*[,;\n](?![^\[]*\])\s*")
_WITH_SHARE = re.compile(r"(.+?)\s*\[\s*([\d.,]+)\s*(%?)\s*(.*?)\]")
_OUTSIDE = re.compile("outside|subcon|external|outsourc", re.IGNORECASE)
_OF_A_WAY = frozenset((*SO_FAR, "percent", "remaining"))
"""A step's progress may come from another sheet than its rows."""


class WayFinder:
    """`staff` learns from it which resources the jobs need."""

    def __init__(self, book: Book, staff: Staff, is_working: bool, has_alternatives: bool) -> None:
        self._book, self._staff, self._is_working = book, staff, is_working
        self._has_alternatives = has_alternatives
        self.timer, self._has_operators = Timer(book), False

    def fill(self, orders: Orders) -> None:
        """In the order of the rows, which is then that of the resources."""
        steps = [step for own in orders.values() for step in own]
        cells = {
            r[key].value for step in steps for r in step.records for key in ("machine", "centre") if key in r
        }
        self._staff.expect_machines(name for value in cells for name in names_in(value))
        self._has_operators = self._staff.has_operators
        for step in sorted(steps, key=lambda step: step.place.row.number):
            with passing_over():
                progress = {key: step.fields[key] for key in step.fields.keys() & _OF_A_WAY}
                for record in step.records:
                    self._add(step, record | progress if progress else record)
                self._keep_on_its_machine(step)

    def _add(self, step: Step, record: Record) -> None:
        ways = list(self._ways(step, record))
        if step.ways and {way.machine for way in ways} & {way.machine for way in step.ways}:
            cell = record.get("op", record["task"])
            first = step.records[0].get("op", step.place).row.number
            cell.refuse(f"{quote(step.name)} is in row {first} too", "Give each its own name or number")
        step.ways += ways

    def _ways(self, step: Step, record: Record) -> Iterator[Way]:
        is_in_a_grid = "machine" in record and record["machine"].key != "machine"
        for cell in repeated(record, "time") if is_in_a_grid and "time" in step.place.rows.fields else ():
            self._staff.use(bare_heading(cell), "machine")
        named = self._named_machines(record) if is_in_a_grid else []
        held = self._tools_and_trades(record, "machine" in record and self._has_operators)
        named = named or self._named_machines(record)
        if (away := self._outside(step, record, named)) is not None:
            yield away
            return
        needs = self._needs(record["needs"]) if "needs" in record else {}
        if not named and list(needs.values()) == [1]:
            named, needs = [self._staff.member(next(iter(needs)))], {}
        held |= {self._staff.use(name, "machine"): amount for name, amount in needs.items()}
        fitting = [unit for member in named for unit in self._staff.choices(member, size_of(record))]
        if named and not fitting:
            cell = record.get("size") or record["quantity"]
            cell.refuse(
                f"none of {listing(m.name for m in named)} is large enough for {quote(step.name)}", "Split it"
            )
        usual = None if all(member.cells for member in fitting) else self.timer.work(step, record, None)
        for member in dict.fromkeys(fitting):
            own = member.cells | record if member.cells else record
            yield self._way(
                own,
                usual if usual and not member.cells else self.timer.work(step, own, member.name),
                member,
                held,
            )
        if not fitting:
            yield (way := self._way(record, self.timer.work(step, record, None), None, held))
            for cell in (cell for cell in record.values() if "machine" in cell.rows.columns and way.work):
                if "vessel" not in record:
                    cell.rows.doubt(
                        cell.row,
                        "machine",
                        "it is empty, so this job needs no machine",
                        "Name one if it does",
                    )
                break

    def _way(self, record: Record, work: Work, member: Member | None, held: dict[str, Number]) -> Way:
        name = None if member is None else self._staff.use(member.name, "machine")
        if member is not None and "trade" not in record and (pool := self._staff.operators_of(member)):
            held = held | {pool: record["count"].number() if "count" in record else 1}
        is_by_size = member is not None and member.is_batch and member.size is not None
        return Way(
            name,
            work.total,
            work.setup,
            held,
            record["cost"].number() if "cost" in record else 0,
            (size_of(record) or 1) if is_by_size else 1,
            self.timer.tool_change(record),
        )

    def _named_machines(self, record: Record) -> list[Member]:
        """Any one of them will do."""
        cell = record.get("machine") or record.get("centre")
        if cell is not None and cell.key.startswith("time "):
            return [self._staff.member(cell.value)]
        members = [] if cell is None else self._staff.members_in(cell.value)
        for other in repeated(record, "alternative") if self._has_alternatives else ():
            if not other.rows.columns[other.key].has_flags:
                members = [*members, *self._staff.members_in(other.value)]
            elif other.flag():
                members = [*members, self._staff.member(other.heading)]
        if not members and self._has_alternatives and cell is None:
            record["task"].doubt(
                f"no machine is marked for {quote(record['task'].name)}, so it needs none", "Mark one"
            )
        return members

    def _outside(self, step: Step, record: Record, named: list[Member]) -> Way | None:
        """A step that takes its time, but nothing of the plant. Any number of them can run at once."""
        record = named[0].cells | record if named and named[0].cells else record
        flag, lead = record.get("outside"), record.get("lead_time")
        is_plain = "duration" not in record or not is_elapsed(record["duration"].value)
        if flag is None and lead is None and is_plain and not (named and named[0].is_unlimited):
            return None
        is_said = flag is not None and (
            flag.flag() if is_flag(flag.value) or is_tick(flag.value) else _OUTSIDE.search(flag.name)
        )
        is_said = is_said or (bool(named) and named[0].is_unlimited)
        if "duration" in record and is_elapsed(record["duration"].value):
            if named or record.keys() & {"needs", "trade", "tool"}:
                record["duration"].doubt(
                    "an elapsed time needs none of the job's resources", "Give hours if it does"
                )
            return Way(None, self._book.lengths.noted(record["duration"].minutes()), outside="")
        if (
            lead is not None
            and (is_working := self._is_working or lead.detail.endswith("working"))
            and lead.minutes()
        ):
            minutes = lead.minutes()
        else:
            is_working, minutes = False, Fraction() if lead is None else lead.minutes(is_work=False)
        if not minutes and not is_said:
            return None
        if not minutes:
            cell = record.get("duration")
            minutes = (
                self.timer.work(step, record, None).total if cell is None else cell.minutes(self._is_working)
            )
            is_working = self._is_working
        elif not is_said and any(
            key in record and record[key].value for key in ("duration", "piece_time", "rate")
        ):
            lead and lead.doubt(
                "this step is taken to be outside, so its own time is not used", "Clear one of them"
            )
        for member in named:
            member.is_outside = True
        where = named[0].name if named else ""
        cost = record["cost"].number() if "cost" in record else 0
        way = Way(None, self._book.lengths.noted(minutes), cost=cost, outside=where)
        return (
            way._replace(held={self._staff.opening_hours(): 1})
            if is_working and self._staff.has_hours
            else way
        )

    def _needs(self, cell: Cell) -> dict[str, Number]:
        """Of a project's list such as "Ann, Crane[50%]". One such as Sand[3 tons] is a material."""
        needs: dict[str, Number] = {}
        for entry in [cell.name] if self._staff.is_listed(cell.name) else _EACH_NEEDED.split(cell.name):
            if (match := _WITH_SHARE.fullmatch(entry)) is None:
                needs |= {entry: 1} if entry else {}
            elif match[4]:
                cell.doubt(f"{quote(entry)} is taken for a material, and not planned", "Leave it out")
            else:
                amount = cell._replace(value=match[2]).number()
                needs[match[1]] = Decimal(amount) / 100 if match[3] else amount
        return needs

    def _tools_and_trades(self, record: Record, has_operators: bool) -> dict[str, Number]:
        held: dict[str, Number] = {}
        for name in filter(None, _ALL.split(record["tool"].name)) if "tool" in record else ():
            either = names_in(name) if not self._staff.is_listed(name) else [name]
            held[self._staff.any_of([self._staff.member(each) for each in either], "tool")] = 1
        count = record.get("count")
        if "trade" in record:
            names = (
                [record["trade"].name]
                if self._staff.is_listed(record["trade"].name)
                else _ALL.split(record["trade"].name)
            )
            held |= {
                self._staff.trade(name): 1 if count is None else count.number() for name in names if name
            }
        elif count is not None and "trade" not in count.rows.columns and not has_operators:
            held[self._staff.trade(count.heading)] = count.number()
        elif count is not None and count.number() and not has_operators:
            count.rows.refuse(count.row, "trade", "it is empty, but workers are needed", "Name their trade")
        return held

    def _keep_on_its_machine(self, step: Step) -> None:
        """A step that has begun stays on the machine that a report names."""
        if not step.is_running or (cell := step.fields.get("running_on")) is None:
            return
        member = self._staff.member(cell.name)
        names = {member.name, *(centre.name for centre in member.centres)}
        if ways := [way for way in step.ways if way.machine in names]:
            step.ways = [ways[0]._replace(machine=self._staff.use(member.name, "machine"))]
        else:
            cell.doubt(
                f"{quote(step.name)} cannot run on {quote(cell.name)}, so it is planned anew", "Correct one"
            )


def size_of(record: Record) -> Number | None:
    """What must fit into a vessel or a load."""
    cell = record.get("size") or record.get("quantity")
    return None if cell is None else cell.number()
