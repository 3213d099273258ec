"""From the sheets of a book, with their roles and meanings, to an instance. Nothing is guessed here."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

from instances.errors import InputError, listing, quote, suggest
from instances.formats.books.jobs.job_list import listed_steps, matrix_steps, routed_steps
from instances.formats.books.jobs.joining import joined_records
from instances.formats.books.jobs.lengths import Lengths, dividing, in_words
from instances.formats.books.jobs.links import Linker, add_assignments, place_order_fields
from instances.formats.books.jobs.outlines import without_summaries
from instances.formats.books.jobs.progress import Gone, apply_progress
from instances.formats.books.jobs.rows import Book, Rows, passing_over
from instances.formats.books.jobs.running import with_running_first
from instances.formats.books.jobs.steps import Orders, Step
from instances.formats.books.jobs.tasks import TIMES, Tasks, is_optional, time_from_start
from instances.formats.books.jobs.vessels import keep_vessels
from instances.formats.books.jobs.ways import WayFinder
from instances.formats.books.meanings import CALENDARS, JOB_SHEETS, UNREAD
from instances.formats.books.pages import Page, name_key, names_in
from instances.formats.books.plant.calendars import WEEK, edges, name_shifts, working_day
from instances.formats.books.plant.changeovers import Changeovers, Rule
from instances.formats.books.plant.materials import Materials
from instances.formats.books.plant.resources import Resources, enough_periods
from instances.formats.books.plant.staff import Staff
from instances.formats.sheets.cells import Numbers, as_key, as_name, folded, is_number
from instances.formats.sheets.opening_hours import opening_shifts
from instances.formats.sheets.table import Findings
from instances.formats.sheets.typed_times import TypedTimes
from instances.formats.tables.instance_reader import Hints
from instances.formats.tables.settings_reader import Settings
from instances.model.dates import DAY_MINUTES, UNIT_MINUTES
from instances.model.instance import Instance
from instances.model.objectives import as_objective, as_text, may_leave_out
from instances.model.task import Task
from instances.model.values import exact, one_of, quantity

_NAMES = ("task", "order", "after", "before", "key", "wbs", "who", *UNREAD)
"""The cells of these tell nothing of how numbers and dates are written."""
_EXAMPLES = 4


class Builder:
    """`notes` says in words what was assumed, and what came of it."""

    def __init__(
        self,
        pages: Sequence[Page],
        words: Mapping[str, str],
        settings: Settings,
        hints: Hints,
        findings: Findings,
    ) -> None:
        self._pages, self._settings, self._findings, self._met = pages, settings, findings, hints.met
        columns = [column for page in pages for column in page.columns if column.field not in _NAMES]
        texts = {cell for column in columns for cell in column.distinct if isinstance(cell, str)}
        sheets = [page.sheet for page in self._with_role(*JOB_SHEETS)]
        self._numbers = Numbers(texts, hints.decimal, sheets, findings.doubts)
        self._times = TypedTimes(None, hints.dates, [*texts, *settings.cells.values()], findings.doubts)
        self._times.last_day = "included"
        self._period = settings.period(self._numbers)
        words = {name_key(word): as_key(meaning) for word, meaning in words.items()}
        self._book = Book(findings, Lengths(self._numbers, self._usual_unit(), None), settings, words)
        self.notes = self._book.notes
        self._staff = self._read_staff()
        self._book.lengths.set_working_day(self._working_day())
        findings.raise_any()

    def instance(self) -> Instance:
        book, staff = self._book, self._staff
        orders, begun = self._orders()
        steps = [step for own in orders.values() for step in own]
        rules = Changeovers(steps, staff, book).rules(self._with_role("changeovers"))
        materials = Materials(self._with_role("materials", "stock", "deliveries"), staff, book)
        materials.add_to(orders, begun)
        period = self._choose_period(steps, rules)
        is_said = "optional" in book.words.values() or any(
            page.has("firm", "optional") for page in self._pages
        )
        has_optional = is_said and any(map(is_optional, steps))
        fields = self._fields(steps, period, has_optional)
        resources = Resources(staff, book, steps, rules, self._times)
        made = resources.made()
        self._findings.raise_any()
        maker = Tasks(
            book,
            period,
            self._times,
            fields["objective"],
            is_said,
            resources.setter_for,
            resources.pausing,
            staff.opening_hours,
        )
        tasks = list(maker.of(orders, any(page.has("priority") for page in self._pages)))
        made = resources.made() if len(tasks) > len(steps) else made
        made += materials.resources(self._times)
        changeovers = [rule.in_periods(maker.rounded_up) for rule in rules if rule.on]
        self._findings.raise_any()
        self.notes += ["Lengths are rounded up to whole periods."] * maker.has_rounded
        self.notes += ["Jobs pause outside opening hours; --set pauses=no forbids that."] * any(
            task.pauses for task in tasks
        )
        if fields.get("horizon") is None and (may_leave_out(fields["objective"]) or staff.has_hours):
            if may_leave_out(fields["objective"]) and not (
                has_optional and any(t.due is not None for t in tasks)
            ):
                trouble = f"{as_text(fields['objective'])} needs a horizon"
                raise InputError(trouble, "Add it to the settings, or use --horizon")
            machines = sum(member.role == "machine" and not member.units for member in staff.members.values())
            fields["horizon"] = enough_periods(made, tasks, changeovers, machines, int(WEEK // period))
            book.note(
                f"All must be done in {math.ceil(fields['horizon'] * period / DAY_MINUTES):,} days "
                "(--horizon)."
            )
        if running := [step.name for step in steps if step.is_running]:
            tasks = self._go_on(tasks, running, Instance(**fields, resources=made, tasks=()))
        return Instance(**fields, resources=made, changeovers=changeovers, tasks=tasks)

    def _go_on(self, tasks: list[Task], running: list[str], plant: Instance) -> list[Task]:
        urged: list[str] = []
        if self._book.choice("running", "first", "free") == "first" and plant.objective == "tardiness":
            tasks, urged = with_running_first(tasks, set(running), plant)
        if urged:
            self._book.note(
                f"These have begun, need no setup, and are due at once (--set running): {listing(urged)}."
            )
        if others := [name for name in running if name not in urged]:
            self._book.note(
                f"These have begun and need no setup, but may be planned for later: {listing(others)}."
            )
        return tasks

    def _with_role(self, *roles: str) -> list[Page]:
        return [page for page in self._pages if page.role.name in roles]

    def _read_staff(self) -> Staff:
        settings = self._settings
        counting = [page for page in self._with_role("routings", "details") if page.has("available")]
        staff = Staff(
            Rows(page, self._book) for page in (*self._with_role(*CALENDARS), *counting) if page.columns
        )
        if "opening_hours" in settings.cells:
            with settings.at("opening_hours"):
                staff.everyone.hours.shifts = opening_shifts(settings.cells["opening_hours"], 1)
        name_shifts(staff)
        staff.names_machines = self._book.choice("machines", "counted", "named") == "named"
        if as_key(given := settings.cells.get("batch", "none")) != "none":
            with settings.at("batch"):
                for name in map(as_name, given) if isinstance(given, list) else names_in(given):
                    if folded(name) not in staff.members:
                        trouble = f"no sheet says how many jobs {quote(name)} takes at once"
                        raise InputError(trouble, suggest(name, [m.name for m in staff.members.values()]))
                    for member in (staff.member(name), *staff.member(name).units):
                        member.is_batch = not member.units
        return staff

    def _orders(self) -> tuple[Orders, set[str]]:
        """With their ways and ties; and the names of those that have begun."""
        book, staff, gone = self._book, self._staff, Gone()
        records = joined_records(
            [page for page in self._with_role(*JOB_SHEETS) if page.role.name != "times"], book, gone
        )
        records, summaries = without_summaries(records, book)
        if times := self._with_role("times"):
            orders = routed_steps(records, Rows(times[0], book), book)
        else:
            orders = (matrix_steps if any(page.has("time") for page in self._pages) else listed_steps)(
                records, book
            )
        self._findings.raise_any()
        place_order_fields(orders)
        firsts = {name: steps[0] for name, steps in orders.items()}
        orders = apply_progress(orders, self._with_role("progress"), book, gone)
        for page in self._with_role("assignments"):
            add_assignments(orders, Rows(page, book), gone)
        is_working = book.choice("lags", "elapsed", "working") == "working"
        finder = WayFinder(book, staff, is_working, any(page.has("alternative") for page in self._pages))
        finder.fill(orders)
        links = [Rows(page, book) for page in self._with_role("links")]
        Linker(orders, summaries, gone, self._met, book, staff.has_hours).tie_all(links)
        self._findings.raise_any()
        if not orders:
            trouble = (
                "every job is finished, cancelled or on hold"
                if gone.states
                else "there is no job under the header"
            )
            raise InputError(trouble, "Give each job that is to be planned a row")
        keep_vessels(orders, staff, book)
        self._assume_a_machine([step for steps in orders.values() for step in steps])
        self.notes += [*gone.account(), *finder.timer.examples[:_EXAMPLES]]
        self._findings.raise_any()
        return orders, {
            name for name, steps in orders.items() if steps[0] is not firsts[name] or steps[0].is_running
        }

    def _usual_unit(self) -> Fraction | None:
        """The setting's; else that of other headings; else the period, if that leaves whole numbers."""
        if "unit" in self._settings.cells:
            with self._settings.at("unit"):
                one_of(word := as_key(self._settings.cells["unit"]), UNIT_MINUTES, "unit")
                return UNIT_MINUTES[word]
        columns = [
            column for page in self._with_role(*JOB_SHEETS) for column in page.columns if column.filled
        ]
        work = [column for column in columns if column.field in ("duration", "time")]
        for column in (
            *work,
            *(c for field in ("rate", "setup", "due") for c in columns if c.field == field),
        ):
            if column.meaning.detail in UNIT_MINUTES:
                return UNIT_MINUTES[column.meaning.detail]
        read = self._numbers.quiet().read
        if self._period and all(
            read(cell) % 1 == 0 for column in work for cell in column.distinct if is_number(cell)
        ):
            return Fraction(self._period)
        return None

    def _working_day(self) -> Fraction | None:
        if "hours_per_day" in self._settings.cells:
            with self._settings.at("hours_per_day"):
                hours = quantity(self._numbers.read(self._settings.cells["hours_per_day"]), "")
                return 60 * Fraction(exact(hours)) or None
        return working_day(self._staff)

    def _assume_a_machine(self, steps: Sequence[Step]) -> None:
        if any(way.machine for step in steps for way in step.ways):
            return
        is_tied = any(
            step.ties or any(way.held or way.outside is not None for way in step.ways) for step in steps
        )
        if (is_tied or any(page.has("after", "needs") for page in self._pages)) and not self._with_role(
            "changeovers"
        ):
            self._book.note("No machine is named, and none is assumed.")
            return
        members = self._staff.members.values()
        listed = [m.name for m in members if m.is_listed and not (m.role or m.hours.shifts or m.units)]
        which = (
            f"any of {listing(listed)} will do" if listed else "one is assumed, which does a job at a time"
        )
        self._book.note(f"No machine is named, so {which}.")
        names = [self._staff.use(name, "machine") for name in listed or ["machine"]]
        for step in steps:
            step.ways = [way._replace(machine=name) for way in step.ways[:1] for name in names]

    def _choose_period(self, steps: Sequence[Step], rules: Sequence[Rule]) -> Fraction:
        lengths, has_clock = self._book.lengths, "start" in self._settings.cells
        for cell in {
            (c.key, c.value): c for step in steps for key in TIMES if (c := step.fields.get(key))
        }.values():
            with passing_over():
                time_from_start(cell)
        unit = lengths.unit("", is_work=not has_clock)
        if self._period is not None:
            period = Fraction(self._period)
        else:
            is_in_hours = has_clock and (unit != DAY_MINUTES or lengths.working_day)
            longest = min(unit, Fraction(60)) if is_in_hours else unit
            work = [min(way.work for way in step.ways) for step in steps]
            fixed = set(map(Fraction, edges(self._staff, self._times)))
            period = lengths.period(work, longest, has_clock, fixed)
            if self._with_role("routings"):
                fixed.update(
                    minutes for rule in rules for row in rule.times.values() for minutes in row.values()
                )
                period = dividing(period, fixed)
        if lengths.has_units or has_clock or self._period:
            plain = in_words(lengths.usual or Fraction(60), plural=True)
            self.notes += [f"Numbers without a unit are {plain} (--set unit)."] * lengths.has_plain_numbers
            self._book.note(f"Results are in periods of {in_words(period)} (--period).")
        else:
            results = f". Results are in periods of {period / unit} of theirs" * (period != unit)
            self._book.note(f"Times have no unit{results}.")
        if lengths.has_days and (lengths.working_day or period < DAY_MINUTES):
            hours = float((lengths.working_day or DAY_MINUTES) / 60)
            self._book.note(f"A day of work is {hours:g} hours (--set hours_per_day).")
        return period

    def _fields(self, steps: Sequence[Step], period: Fraction, has_optional: bool) -> dict[str, Any]:
        self._findings.raise_any()
        fields = self._settings.fields(self._numbers, self._times, math.ceil(period))
        self._findings.raise_any()
        ends = {step.fields[key].value for step in steps for key in ("due", "deadline") if key in step.fields}
        if self._times.last_day == "included" and any(map(self._times.is_whole_day, ends)):
            self._book.note("A date without a time lasts until the end of that day (--set last_day).")
        if "objective" not in fields:
            keys = {key for step in steps for key in step.fields}
            name = "tardiness" if "due" in keys else "makespan"
            if has_optional:
                has_prices = "margin" in keys and not keys.isdisjoint(("late_cost", "late_fee", "cost"))
                name = "profit" if has_prices else "tardiness + left_out" if "due" in keys else "throughput"
            fields["objective"] = as_objective(name)
            self._book.note(f"The objective is {name} (--objective).")
        if has_optional and may_leave_out(fields["objective"]):
            self._book.note("Firm orders must run. Another runs only if it is worth it, and can be on time.")
        elif has_optional:
            self._book.note(f"Under {as_text(fields['objective'])} every order runs, also the optional ones.")
        if clock := fields.get("clock"):
            fields["clock"] = self._times.clock = replace(clock, hours_per_day=None)
        return {"horizon_rule": "finish"} | fields
