"""From steps in minutes to tasks in periods, rounded to the safe side."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from instances.errors import quote, suggest
from instances.formats.books.jobs.rows import Book, Cell, passing_over
from instances.formats.books.jobs.steps import Orders, Step, Tie, Way
from instances.formats.books.jobs.work import SO_FAR, quantities
from instances.formats.books.pages import kind_of
from instances.formats.sheets.cells import as_key, is_flag, is_number, is_tick
from instances.formats.sheets.typed_times import TypedTimes
from instances.formats.tables.layout import TRAIT
from instances.model.objectives import Objective, may_leave_out
from instances.model.task import Link, Mode, Task
from instances.model.values import Number, as_decimal

TIMES = ("release", "due", "deadline")
PRIORITIES = {
    word.strip(): weight
    for weight, words in {
        1: "low, lowest, l, niedrig",
        2: "normal, medium, med, standard, m, mittel",
        4: "high, h, hoch",
        8: "urgent, rush, critical, highest, very high, hot, dringend",
    }.items()
    for word in words.split(",")
}
_DAY_NUMBERS = (42_000, 55_000)
"""The numbers that a spreadsheet has for the dates of these decades."""


def time_from_start(cell: Cell) -> Fraction | None:
    """In minutes, of a release, a due date or a deadline; None if it is a date."""
    if kind_of(cell.value) in ("date", "text"):
        return None
    if is_number(cell.value) and (number := cell.number(is_signed=True)) < 0:
        return -cell.rows.book.lengths.noted(cell._replace(value=-number).minutes(is_work=False))
    if is_number(cell.value) and _DAY_NUMBERS[0] < cell.number() < _DAY_NUMBERS[1]:
        trouble = "this is read as a time from the start, but looks like a date that has lost its format"
        cell.doubt(trouble, "Format a date as one")
    return cell.rows.book.lengths.noted(cell.minutes(is_work=False))


def is_optional(step: Step) -> bool:
    """Whether its order may be left out."""
    fields = step.fields
    with passing_over():
        if "optional" in fields:
            return fields["optional"].flag()
        if "firm" in fields and (is_flag(fields["firm"].value) or is_tick(fields["firm"].value)):
            return not fields["firm"].flag()
        if "firm" in fields:
            return fields["firm"].word("firm") == "optional"
        status = fields.get("status") or fields.get("order status")
        if status is not None and status.word("status") == "optional":
            return True
    column = step.place.rows.columns.get("firm")
    return column is not None and column.has_flags


@dataclass
class Tasks:
    """
    Attributes:
        pausing: A task pauses if it needs one of these.
        has_optional: Whether the book says which orders may be left out.
        opening_hours: Gives a resource that is open when the plant is, and has room for all.
    """

    book: Book
    period: Fraction
    times: TypedTimes
    objective: Objective
    has_optional: bool
    setter_for: Callable[[Way], str | None]
    pausing: Collection[str]
    opening_hours: Callable[[], str]
    has_rounded: bool = False
    _dates: dict[tuple[str, Any], int] = field(default_factory=dict)

    def rounded_up(self, minutes: Fraction) -> int:
        (a, b), (c, d) = minutes.as_integer_ratio(), self.period.as_integer_ratio()
        periods, rest = divmod(a * d, b * c)
        self.has_rounded |= rest > 0
        return periods + (rest > 0)

    def of(self, orders: Orders, has_priorities: bool) -> Iterator[Task]:
        """An order earns its value with its last step."""
        usual, may_skip = PRIORITIES["normal"] if has_priorities else 1, may_leave_out(self.objective)
        for steps in orders.values():
            for step in steps:
                with passing_over():
                    value = 0 if may_skip and step is not steps[-1] else usual
                    fields = {"value": value} | self._fields(step, may_skip)
                    with step.place:
                        yield from self._tasks(step, fields)

    def _fields(self, step: Step, may_skip: bool) -> dict[str, Any]:
        fields: dict[str, Any] = {}
        traits = fields["traits"] = {}
        for key, cell in step.fields.items():
            if key.startswith(TRAIT):
                traits[key.removeprefix(TRAIT)] = cell.text()
            elif key in TIMES:
                fields[key] = self._time(key, cell)
            elif key in ("priority", "rank", "weight"):
                fields["value"] = _weight(key, cell)
            elif key in ("late_cost", "late_fee", "early_cost"):
                fields[key] = cell.number()
        if may_skip and "margin" in step.fields:
            fields["value"] = max(step.fields["margin"].number(is_signed=True), 0)
        if may_skip and self.has_optional:
            fields["required"] = not is_optional(step)
            if not fields["required"] and "due" in fields and not fields.keys() & {"late_cost", "late_fee"}:
                fields.setdefault("deadline", fields["due"])
        if "quantity" in step.fields or "size" in step.fields:
            fields["quantity"] = _quantity_left(step)
        order = step.fields["order"].name if "order" in step.fields else step.order
        if order != (step.name.rpartition("/")[0] or step.name) and "order" in step.fields:
            fields["order"] = order
        return fields

    def _time(self, key: str, cell: Cell) -> int:
        if (periods := self._dates.get((key, cell.value))) is not None:
            return periods
        if (minutes := time_from_start(cell)) is not None:
            return max(self.rounded_up(minutes), 0) if key == "release" else minutes // self.period
        with cell:
            periods = self._dates[key, cell.value] = self.times.read(key, cell.value)
        return int(periods)

    def _tasks(self, step: Step, fields: dict[str, Any]) -> Iterator[Task]:
        has_work = any(way.work for way in step.ways)
        modes = [self._mode(step, way) for way in (step.ways if has_work else step.ways[:1])]
        pauses = any(name in self.pausing for mode in modes for name in mode.demands)
        after = []
        for tie in step.ties:
            if tie.is_working and tie.lag > 0 and not has_work:
                # A milestone has no hours by which to count, so the lag is a task of its own.
                mode = Mode(self.rounded_up(tie.lag), {self.opening_hours(): 1}, setup=1)
                link = self._link(Tie(tie.earlier, tie.kind[0] + "S"), [mode], pauses=True)
                after.append(f"{step.name} (lag after {tie.earlier})")
                yield Task(
                    after[-1],
                    [mode],
                    after=[link],
                    pauses=True,
                    value=min(fields["value"], 1),
                    order=step.order,
                )
            else:
                after.append(self._link(tie, modes, pauses))  # type: ignore[arg-type]
        yield Task(step.name, modes, **fields, after=after, pauses=pauses)

    def _mode(self, step: Step, way: Way) -> Mode:
        if not way.work:
            return Mode(0, cost=way.cost)
        setter, setup = self.setter_for(way), self.rounded_up(way.setup)
        demands = {way.machine: way.share} if way.machine else {}
        demands |= {**({setter: 1} if setter else {}), **way.held, **step.uses}
        more: dict[str, Any] = {"makes": step.makes} if step.makes else {}
        return Mode(
            self.rounded_up(way.work),
            demands,
            name=way.machine or way.outside or "",
            setup=setup or int(not setter),
            cost=way.cost,
            **more,
        )

    def _link(self, tie: Tie, modes: Sequence[Mode], pauses: bool) -> str | Link:
        """A link to the end of a job of one fixed length is one to its start, which more methods can plan."""
        if tie.is_plain:
            return tie.earlier
        lag = self.rounded_up(tie.lag)
        most = None if tie.max_lag is None else max(tie.max_lag // self.period, lag)
        to_end = tie.kind[1] == "F"
        if to_end and not pauses and most is None and len({mode.duration for mode in modes}) == 1:
            lag, to_end = lag - modes[0].duration, False
        return Link(
            tie.earlier,
            lag=lag,
            max_lag=most,
            counted_from="end" if tie.kind[0] == "F" else "start",
            counted_to="end" if to_end else "start",
            working=tie.is_working,
            same=tie.same,
            holds=tie.holds,
        )


def _quantity_left(step: Step) -> Number | None:
    """For dispatch lists. A quantity that changes no time may be any text."""
    cell = step.fields.get("quantity") or step.fields["size"]
    if not is_number(cell.value) or (whole := cell.number(is_signed=True)) < 0:
        return None
    if step.fields.keys().isdisjoint(SO_FAR):
        return whole
    return as_decimal(quantities(step.fields)[1] or 0)


def _weight(key: str, cell: Cell) -> Any:
    if key == "weight":
        return cell.number()
    if key == "rank":
        last = cell.rows.largest["rank"]
        cell.rows.book.note(f"Rank 1 weighs {last}, and rank {last} or none weighs 1.")
        return last + 1 - cell.number()
    if as_key(cell.value) not in PRIORITIES:
        cell.refuse(
            f"{quote(cell.value)} is no priority", suggest(cell.value, ("low", "normal", "high", "urgent"))
        )
    cell.rows.book.note("Priorities weigh 1 if low, 2 if normal or empty, 4 if high and 8 if urgent.")
    return PRIORITIES[as_key(cell.value)]
