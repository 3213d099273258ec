"""From the sheets of a planner's book to an instance. Whatever is assumed on the way is said."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

from instances.errors import InputError, InputNote, listing, quote, suggest, warn, warn_of
from instances.formats.books.changeovers import ChangeoverSheet
from instances.formats.books.contents import contents_of
from instances.formats.books.headings import asked_columns
from instances.formats.books.job_list import read_job_list
from instances.formats.books.jobs import TIMES, Book, Rows, Step
from instances.formats.books.lengths import Lengths, in_words
from instances.formats.books.links import Tie, orders_of, ties_of
from instances.formats.books.matrices import GRID, read_matrix, read_routes
from instances.formats.books.resources import Resources
from instances.formats.books.staff import Staff
from instances.formats.books.tasks import Tasks
from instances.formats.books.vocabulary import PRIORITIES
from instances.formats.doubts import Places, doubts_about
from instances.formats.opening_hours import opening_shifts
from instances.formats.tables.cells import Numbers, as_flag, as_key, is_number
from instances.formats.tables.instance_reader import Hints
from instances.formats.tables.settings_reader import Settings
from instances.formats.tables.sheets import Sheet
from instances.formats.tables.table import Findings
from instances.formats.typed_times import TypedTimes
from instances.model.dates import DAY_MINUTES, UNIT_MINUTES
from instances.model.instance import Instance
from instances.model.objectives import Objective, as_text, may_leave_out
from instances.model.values import exact, one_of, quantity


def parse_book(sheets: Sequence[Sheet], settings: Settings, hints: Hints, findings: Findings) -> Instance:
    """`settings` has been read into `findings`. An `InputNote` says how the book was read."""
    return _Reader(sheets, settings, hints, findings).instance()


class _Reader:
    def __init__(self, sheets: Sequence[Sheet], settings: Settings, hints: Hints, findings: Findings) -> None:
        self._settings, self._findings, self._met, self._file = settings, findings, hints.met, sheets[0].file
        self._asked = asked = asked_columns(hints.columns, sheets)
        self._contents = contents = contents_of(sheets, asked)
        columns = [
            c
            for own in contents.job_sheets
            for c in own.columns
            if c.field not in ("", "task", "after", "ignore")
        ]
        texts = {cell for column in columns for cell in column.cells if isinstance(cell, str)}
        self._numbers = Numbers(texts, hints.decimal, [contents.jobs.sheet], findings.doubts)
        self._times = TypedTimes(None, hints.dates, [*texts, *settings.cells.values()], findings.doubts)
        self._times.last_day = "included"
        self._staff = Staff(contents.staff, self._numbers, findings)
        if "opening_hours" in settings.cells:
            with settings.at("opening_hours"):
                self._staff.everyone.shifts = opening_shifts(settings.cells["opening_hours"], 1)
        self._period = settings.period(self._numbers)
        self._has_hours = any(
            member.shifts for member in (self._staff.everyone, *self._staff.members.values())
        )
        self._assumed: list[str] = []
        lengths = Lengths(self._numbers, self._usual_unit(), self._working_day())
        self._book = Book(findings, lengths, self._staff.use, self._assumed)
        findings.raise_any()

    def instance(self) -> Instance:
        book, contents, findings = self._book, self._contents, self._findings
        steps = self._steps()
        orders = orders_of(steps, self._order_fields(steps))
        lag_unit = next((column.unit for column in contents.jobs.columns if column.field == "duration"), "")
        ties = ties_of(orders, book, lag_unit, not self._has_hours, self._met)
        keys = [
            c.heading
            for own in contents.job_sheets
            for c in own.columns
            if self._asked.get(as_key(c.heading)) == "changeover"
        ]
        matrices = [ChangeoverSheet(sheet, book, steps, keys) for sheet in contents.changeovers]
        findings.raise_any()
        self._assume_a_machine(steps, ties)
        period = self._choose_period(steps)
        fields = self._fields(steps, period)
        resources = Resources(self._staff, self._settings, steps, matrices, self._times, self._assumed)
        findings.raise_any()
        pauses = resources.with_hours if self._flag("pauses", True) else set()
        default = PRIORITIES["normal"] if any(own.has("priority") for own in contents.job_sheets) else 1
        tasks = Tasks(period, self._times, fields["objective"], resources.setter_for, pauses, default)
        made = [
            task
            for own in orders.values()
            for step in own
            if (task := tasks.of(step, ties[step.name], step is own[-1]))
        ]
        rules = [matrix.rule(resources.machines, steps, tasks.rounded_up) for matrix in matrices]
        findings.raise_any()
        self._assumed += ["Lengths are rounded up to whole periods."] * tasks.has_rounded
        self._assumed += ["Jobs pause outside opening hours; --set pauses=no forbids that."] * any(
            t.pauses for t in made
        )
        if fields.get("horizon") is None and (may_leave_out(fields["objective"]) or self._has_hours):
            fields["horizon"] = self._horizon(
                fields["objective"], resources.enough_periods(made, rules), period
            )
        instance = Instance(**fields, resources=resources.made, changeovers=rules, tasks=made)
        lines = [*contents.account(), *self._changeover_account(matrices, resources.machines), *self._assumed]
        warn("\n  ".join([f"{self._file} is read so:", *lines]), InputNote)
        same = Places(lambda doubt, _: doubt, lambda doubt, _: doubt, lambda doubt: doubt)
        warn_of([*findings.doubts, *(doubt.in_file(self._file) for doubt in doubts_about(instance, same))])
        return instance

    def _flag(self, key: str, default: bool) -> bool:
        with self._settings.at(key):
            return as_flag(self._settings.cells[key]) if key in self._settings.cells else default
        return default

    def _usual_unit(self) -> Fraction | None:
        """The setting's; else that of other headings; else the period, if that leaves whole numbers."""
        if "unit" in self._settings.cells:
            with self._settings.at("unit"):
                one_of(word := as_key(self._settings.cells["unit"]), UNIT_MINUTES, "unit")
                return UNIT_MINUTES[word]
        columns = [c for own in self._contents.job_sheets for c in own.columns if c.cells]
        work = [c for c in columns if c.field == "duration" or c.field.startswith(GRID)]
        for column in (
            *work,
            *(c for field in ("rate", "setup", "due") for c in columns if c.field == field),
        ):
            if column.unit in UNIT_MINUTES:
                return UNIT_MINUTES[column.unit]
        read = self._numbers.quiet().read
        if self._period and all(
            read(cell) % 1 == 0 for column in work for cell in column.cells if is_number(cell)
        ):
            return Fraction(self._period)
        return None

    def _working_day(self) -> Fraction | None:
        if "hours_per_day" in self._settings.cells:
            with self._settings.at("hours_per_day"):
                return (
                    60
                    * Fraction(exact(quantity(self._numbers.read(self._settings.cells["hours_per_day"]), "")))
                    or None
                )
        return self._staff.working_day()

    def _steps(self) -> list[Step]:
        contents, book, matrix = self._contents, self._book, self._settings.cells.get("matrix")
        if matrix is not None:
            with self._settings.at("matrix"):
                one_of(matrix := as_key(matrix), ("choice", "route"), "matrix")
        rows = Rows(contents.jobs, book)
        if contents.times is not None:
            steps = read_routes(rows, Rows(contents.times, book), book)
        elif not contents.is_grid:
            steps = read_job_list(rows, book, matrix)
        elif matrix is None:
            machines = listing(c.heading for c in contents.jobs.columns if c.field.startswith(GRID))
            remedy = "Say --matrix choice if it runs on one of them, or --matrix route if on each in turn"
            raise InputError(f"each job has times under {machines}", remedy)
        else:
            steps = read_matrix(rows, book, matrix)
            which = "one of its machines" if matrix == "choice" else "its machines from left to right"
            self._assumed.append(f"A job runs on {which}.")
        self._findings.raise_any()
        if not steps:
            raise InputError("there is no job under the header", "Give each job a row")
        return steps

    def _order_fields(self, steps: Sequence[Step]) -> dict[str, Any]:
        if self._contents.orders is None:
            return {}
        rows, known, found = Rows(self._contents.orders, self._book), {step.order for step in steps}, {}
        for name, row in rows.named():
            with rows.table.cell(row):
                if name not in known or name in found:
                    trouble = f"{quote(name)} has " + ("a row already" if name in found else "no operations")
                    raise InputError(
                        trouble, "Give it one row" if name in found else suggest(name, known), "task"
                    )
                found[name] = rows.fields(row)
        return found

    def _assume_a_machine(self, steps: Sequence[Step], ties: Mapping[str, Sequence[Tie]]) -> None:
        if any(way.machine for step in steps for way in step.ways):
            return
        if not self._contents.changeovers and (
            any(ties.values()) or any(w.held for s in steps for w in s.ways)
        ):
            self._assumed.append("No machine is named, and none is assumed.")
            return
        listed = [m.name for m in self._staff.members.values() if m.is_listed and not m.role and not m.shifts]
        names = [self._staff.use(name, "machine") for name in listed or ["machine"]]
        which = f"any of {listing(names)} will do" if listed else "one is assumed, which does a job at a time"
        self._assumed.append(f"No machine is named, so {which}.")
        for step in steps:
            step.ways = [way._replace(machine=name) for way in step.ways[:1] for name in names]

    def _choose_period(self, steps: Sequence[Step]) -> Fraction:
        lengths, has_clock = self._book.lengths, "start" in self._settings.cells
        unit = lengths.unit("", is_work=not has_clock)
        if self._period is not None:
            period = Fraction(self._period)
        else:
            members = (self._staff.everyone, *self._staff.members.values())
            edges = [edge for member in members for shift in member.shifts for edge in shift.minutes()]
            longest = (
                min(unit, Fraction(60))
                if has_clock and (unit != DAY_MINUTES or lengths.working_day)
                else unit
            )
            period = lengths.period(
                [min(way.work for way in s.ways) for s in steps], longest, has_clock, edges
            )
        if lengths.has_units or has_clock or self._period:
            plain = in_words(lengths.usual or Fraction(60), plural=True)
            results = f"Results are in periods of {in_words(period)} (--period)."
            self._assumed.append(f"Numbers without a unit are {plain} (--set unit). {results}")
        else:
            self._assumed.append(
                "Times have no unit"
                + f". Results are in periods of {period / unit} of theirs" * (period != unit)
                + "."
            )
        if lengths.has_days and (lengths.working_day or period < DAY_MINUTES):
            hours = float((lengths.working_day or DAY_MINUTES) / 60)
            self._assumed.append(f"A day of work is {hours:g} hours (--set hours_per_day).")
        return period

    def _fields(self, steps: Sequence[Step], period: Fraction) -> dict[str, Any]:
        settings, given = (
            self._settings,
            [(key, step.fields[key]) for step in steps for key in TIMES if key in step.fields],
        )
        dated = [(key, source) for key, source in given if not isinstance(source.value, Fraction)]
        if "start" not in settings.cells and (
            dated
            or self._has_hours
            or any(m.dated for m in (self._staff.everyone, *self._staff.members.values()))
        ):
            raise InputError(
                "it has dates or opening hours, but does not say when the plan begins",
                'Add --start "2027-03-01 06:00"',
            )
        fields = settings.fields(self._numbers, self._times, math.ceil(period))
        self._findings.raise_any()
        if self._times.last_day == "included" and any(
            key != "release" and self._times.is_whole_day(s.value) for key, s in dated
        ):
            self._assumed.append("A date without a time lasts until the end of that day (--set last_day).")
        if "objective" not in fields:
            fields["objective"] = "tardiness" if any(key == "due" for key, _ in given) else "makespan"
            self._assumed.append(f"The objective is {fields['objective']} (--objective).")
        if clock := fields.get("clock"):
            fields["clock"] = self._times.clock = replace(clock, hours_per_day=None)
        return {"horizon_rule": "finish"} | fields

    def _horizon(self, objective: Objective, enough: int, period: Fraction) -> int:
        if may_leave_out(objective):
            raise InputError(
                f"{as_text(objective)} needs a horizon", "Add it to the settings, or use --horizon"
            )
        self._assumed.append(
            f"All must be done in {math.ceil(enough * period / DAY_MINUTES):,} days (--horizon)."
        )
        return enough

    def _changeover_account(
        self, matrices: Sequence[ChangeoverSheet], machines: Sequence[str]
    ) -> Iterator[str]:
        for matrix in matrices:
            on = (
                "every machine"
                if matrix.machines(machines) == list(machines)
                else listing(matrix.machines(machines))
            )
            unit = f" ({matrix.unit})" * bool(matrix.unit)
            yield (
                f"Sheet {quote(matrix.sheet.name)}: changeovers{unit} on {on}, "
                f"from the row's {quote(matrix.trait)} to the column's."
            )
