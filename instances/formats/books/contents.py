"""What each sheet of a book is, and how that is told to the user."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from instances.errors import InputError, listing, quote
from instances.formats.books.changeovers import corner_of
from instances.formats.books.headings import Column, Headed, headed, unit_in
from instances.formats.books.matrices import GRID
from instances.formats.books.vocabulary import JOB_HEADINGS, SHEET_NAMES, STAFF_HEADINGS
from instances.formats.tables.cells import as_key, trimmed
from instances.formats.tables.sheets import Sheet

_TOTAL = re.compile(r"(?:total|sum|summe)\b")
_UNIT = re.compile(r"\s*[(\[][^()\[\]]*[)\]]$")
_WORDS = {"task": "name", "op": "operation", "after": "predecessors", "count": "head count", "who": "name"}


@dataclass
class Contents:
    """`jobs` is a list, a matrix, or with `times` a sheet of routes."""

    jobs: Headed
    times: Headed | None = None
    orders: Headed | None = None
    """What holds for each order, where the operations are on another sheet."""
    staff: list[Headed] = field(default_factory=list)
    changeovers: list[Sheet] = field(default_factory=list)
    ignored: list[str] = field(default_factory=list)

    @property
    def is_grid(self) -> bool:
        return any(column.field.startswith(GRID) for column in self.jobs.columns)

    @property
    def job_sheets(self) -> list[Headed]:
        return [sheet for sheet in (self.jobs, self.times, self.orders) if sheet is not None]

    def account(self) -> Iterator[str]:
        """A line for each sheet that has columns."""
        for own in (*self.job_sheets, *self.staff):
            known = [
                f"{quote(c.heading)} = {_WORDS.get(c.field, c.field).replace('_', ' ')}"
                + f" ({c.unit})" * bool(c.unit)
                for c in own.columns
                if c.field not in ("", "ignore") and not c.field.startswith(GRID)
            ]
            parts = [", ".join(known)]
            if grid := [c.heading for c in own.columns if c.field.startswith(GRID)]:
                parts.append(
                    f"{'machines' if own is self.jobs and self.times else 'times'} under {listing(grid)}"
                )
            is_job_sheet = any(own is sheet for sheet in self.job_sheets)
            carried = [c.heading for c in own.columns if not c.field and c.cells and is_job_sheet]
            unused = [
                c.heading for c in own.columns if c.field in ("", "ignore") and c.heading not in carried
            ]
            parts += [f"carried through: {listing(carried)}"] * bool(carried)
            parts += [f"ignored: {listing(unused)}"] * bool(unused)
            title = f"Sheet {quote(own.sheet.name)}" if own.sheet.name else "Columns"
            yield f"{title}: {'; '.join(filter(None, parts))}."
        if self.ignored:
            yield f"These sheets are ignored: {listing(self.ignored)}."


def contents_of(sheets: Sequence[Sheet], asked: Mapping[str, str]) -> Contents:
    """`asked` is what the user says of headings and of sheets."""
    sheets = [
        sheet
        for sheet in sheets
        if any(trimmed(cell) is not None for row in sheet.rows[:100] for cell in row)
    ]
    shown = [s for s in sheets if not s.hidden and as_key(asked.get(as_key(s.name), "")) != "ignore"]
    changeovers = [sheet for sheet in shown if corner_of(sheet)]
    others = [_keyed(headed(sheet, JOB_HEADINGS, asked)) for sheet in shown if not corner_of(sheet)]
    named = [sheet for sheet in others if sheet.has("task")]
    lists = [s for s in named if s.has("duration") or (s.has("quantity") and s.has("rate", "piece_time"))]
    lists = [
        s
        for s in lists
        if not headed(s.sheet, STAFF_HEADINGS, asked).has("from", "available")
        or len(lists) == 1
        or s.has("quantity", "count")
    ]
    if lists:
        found = Contents(_with_sheet_unit(lists[0]))
    elif (pair := _routes_and_times(named, asked)) is not None:
        found = Contents(_as_grid(pair[0], only_lengths=False), _as_grid(pair[1]))
    elif grids := [grid for grid in map(_as_grid, named) if _width(grid) > 1]:
        found = Contents(grids[0])
    else:
        raise _no_jobs(named or others, sheets)
    found.changeovers, used = changeovers, [*changeovers, *(own.sheet for own in found.job_sheets)]
    for own in (own for own in others if not any(own.sheet is sheet for sheet in used)):
        staff = headed(own.sheet, STAFF_HEADINGS, asked)
        if own.has("task") and own.has("due", "deadline", "release", "priority", "weight", "rank"):
            if found.orders is None and not any(own is other for other in lists):
                found.orders = own
        elif staff.has("who", "holidays", "opening_hours", "from") and not any(
            own is other for other in lists
        ):
            found.staff.append(_without_labels(staff))
    used += [own.sheet for own in (*found.job_sheets, *found.staff)]
    found.ignored = [
        sheet.name or sheet.file for sheet in sheets if not any(sheet is other for other in used)
    ]
    return found


def _keyed(sheet: Headed) -> Headed:
    """The column that rows go by is `task`. A resource with a head count is a trade."""
    by_field = {column.field: column for column in sheet.columns}
    changes = {column.heading: "" for column in sheet.columns if column.field in ("note", "changeover")}
    if "order" in by_field:
        name = by_field.get("task")
        is_a_label = (
            name is not None and len(set(map(as_key, name.cells))) < len(name.cells) and "op" in by_field
        )
        if name is None or is_a_label or "name" in as_key(name.heading).split():
            changes |= {by_field["order"].heading: "task"} | ({name.heading: ""} if name else {})
    if (
        "count" in by_field
        and "trade" not in by_field
        and as_key(getattr(by_field.get("machine"), "heading", "")).startswith("resource")
    ):
        changes[by_field["machine"].heading] = "trade"
    return sheet.with_fields(changes)


def _with_sheet_unit(sheet: Headed) -> Headed:
    unit = unit_in(sheet.sheet.name)
    timed = [
        c._replace(unit=c.unit or unit) if c.field == "duration" or c.field.startswith(GRID) else c
        for c in sheet.columns
    ]
    return sheet._replace(columns=timed)


def _as_grid(sheet: Headed, only_lengths: bool = True) -> Headed:
    """A machine may be named like a field: Press, or Line."""

    def field_of(column: Column) -> str:
        is_free = column.field in ("", "machine", "tool", "trade", "op") and column.cells
        if not is_free or (only_lengths and not column.has_lengths):
            return column.field
        name = _UNIT.sub("", column.heading) if column.unit else column.heading
        return "ignore" if _TOTAL.match(as_key(name)) else GRID + name

    return _with_sheet_unit(sheet.with_fields({column.heading: field_of(column) for column in sheet.columns}))


def _width(grid: Headed) -> int:
    return sum(column.field.startswith(GRID) for column in grid.columns)


def _routes_and_times(sheets: Sequence[Headed], asked: Mapping[str, str]) -> tuple[Headed, Headed] | None:
    """Two wide sheets of the same jobs. Names of machines tell them apart, or else their own names."""
    wide = [sheet for sheet in sheets if _width(_as_grid(sheet, only_lengths=False)) > 1]
    names = [{as_key(cell) for c in sheet.columns if c.field == "task" for cell in c.cells} for sheet in wide]
    if len(wide) != 2 or not names[0] & names[1] or not any(_width(_as_grid(sheet)) > 1 for sheet in wide):
        return None

    def leaning(sheet: Headed) -> int:
        words = re.findall(r"\w+", as_key(sheet.sheet.name))
        said = {"route": 100, "times": -100}.get(as_key(asked.get(as_key(sheet.sheet.name), "")), 0)
        by_name = sum(
            sign * (not set(SHEET_NAMES[kind]).isdisjoint(words))
            for kind, sign in (("route", 1), ("times", -1))
        )
        return said + by_name + 10 * (_width(_as_grid(sheet)) < 2)

    routes, times = sorted(wide, key=leaning, reverse=True)
    if leaning(routes) == leaning(times):
        trouble = f"either of {listing(sheet.sheet.name for sheet in wide)} could have the machines in order"
        raise InputError(trouble, f'Say which, as in --column "{wide[0].sheet.name}=route"')
    is_pair = (
        leaning(routes) > 10
        or abs(_width(_as_grid(routes, False)) - _width(_as_grid(times))) <= 1
        or leaning(routes) % 10 == 1
    )
    return (routes, times) if is_pair else None


def _without_labels(sheet: Headed) -> Headed:
    """On a list of holidays, a name is the holiday's."""
    is_list = sheet.has("holidays") and not sheet.has("available", "from", "opening_hours")
    labels = [c for c in sheet.columns if is_list and c.field == "who" and as_key(c.heading) == "name"]
    dates = [c for c in sheet.columns if is_list and as_key(c.heading) in ("date", "dates")]
    others = [c for c in sheet.columns if dates and c.field == "holidays"]
    return sheet.with_fields(
        {c.heading: "" for c in (*labels, *others)} | {c.heading: "holidays" for c in dates[:1]}
    )


def _no_jobs(candidates: Sequence[Headed], sheets: Sequence[Sheet]) -> InputError:
    best = max(
        candidates, key=lambda sheet: sum(bool(column.field) for column in sheet.columns), default=None
    )
    headings = [column.heading for column in best.columns if not column.field] if best else []
    field, what = ("duration", "durations") if best and best.has("task") else ("task", "the jobs' names")
    remedy = f'Say which it is, as in --column "{(headings or ["Heading"])[0]}={field}". Jobs must be in rows'
    place = f"sheet {quote(best.sheet.name)}" if best and best.sheet.name else ""
    return InputError(
        f"there is no column of {what}" + f" among {listing(headings)}" * bool(headings), remedy, place
    )
