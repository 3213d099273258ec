"""What ties steps together: their order, predecessors such as `1, 2` or `3SS+1d`, and a sheet of links."""

import re
from collections.abc import Collection, Mapping, Sequence
from fractions import Fraction
from itertools import pairwise

from instances.errors import InputError, quote
from instances.formats.books.jobs.lengths import spelt
from instances.formats.books.jobs.progress import Gone
from instances.formats.books.jobs.rows import Book, Cell, Record, Rows, passing_over
from instances.formats.books.jobs.steps import NO_TIME, Orders, Step, Tie, stages
from instances.formats.books.meanings import set_of
from instances.formats.books.pages import is_elapsed, is_none
from instances.formats.sheets.cells import as_flag, as_key, name_finder
from instances.formats.sheets.lists import Names
from instances.model.dates import DAY_MINUTES

_OF_THE_WHOLE = set_of(
    "release after before due deadline priority rank weight margin late_cost late_fee early_cost"
)
_KIND = re.compile(r"(?:pr )?([fs])(?:inish|tart)?[ -]*(?:to[ -]*)?([fs])(?:inish|tart)?(?: \(..\))?")

Summaries = Sequence[tuple[Record, list[str]]]


def place_order_fields(orders: Orders) -> None:
    """What an order says once, or on every row, goes to its first step or to its last."""
    for steps in (steps for steps in orders.values() if len(steps) > 1):
        first, last = stages(steps)[0], stages(steps)[-1]
        for key in _OF_THE_WHOLE:
            given = [step.fields[key] for step in steps if key in step.fields]
            is_own = key in ("after", "before") and len(given) < len(steps)
            if len({cell.value for cell in given}) == 1 and not is_own:
                for step in steps:
                    step.fields.pop(key, None)
                for step in first if key in ("release", "after") else last:
                    step.fields[key] = given[0]


class Linker:
    """A name in a link may be a step's, a whole order's or a summary row's."""

    def __init__(
        self,
        orders: Orders,
        summaries: Summaries,
        gone: Gone,
        met: Collection[str],
        book: Book,
        has_hours: bool,
    ) -> None:
        self._orders, self._summaries, self._gone, self._book = orders, summaries, gone, book
        self._steps = {step.name: step for steps in orders.values() for step in steps}
        self._groups: dict[str, list[Step]] = {name: [] for name in (*met, *gone.states, *gone.steps)}
        for record, names in summaries:
            self._groups[record["task"].name] = [step for name in names for step in orders.get(name, ())]
        self._groups |= orders | {name: [step] for name, step in self._steps.items()}
        self._find, self._order = name_finder(self._groups), ""
        self._names = Names(self._groups, "job", self._find_near)
        self._has_hours, self._is_working = has_hours, book.choice("lags", "elapsed", "working") == "working"

    def tie_all(self, sheets: Sequence[Rows]) -> None:
        """Links of summary rows come last, since they depend on those among the rows under them."""
        for steps in self._orders.values():
            for earlier, later in pairwise(stages(steps)):
                for step in later:
                    step.ties = [self._in_turn(other) for other in earlier]
        links = [
            link
            for step in self._steps.values()
            for link in self._links_of(step.fields, step.name, step.order)
        ]
        links += [link for rows in sheets for record in rows.records() for link in self._link_in(record)]
        for record, _ in self._summaries:
            links += self._links_of(record, record["task"].name, "")
        links.sort(key=lambda link: len(self._groups[link[0].earlier]) > 1 or len(self._groups[link[1]]) > 1)
        for link in links:
            self._add(*link)

    def _in_turn(self, earlier: Step) -> Tie:
        """From one step of an order to the next, with the least and the most that it may wait."""
        tie = Tie(earlier.name)
        for key, field in (("wait", "lag"), ("max_wait", "max_lag")):
            if key in earlier.fields:
                with passing_over():
                    minutes = self._book.lengths.noted(earlier.fields[key].minutes(is_work=False))
                    tie = tie._replace(**{field: minutes})  # type: ignore[arg-type]
                    if not any(
                        f"at {'least' if key == 'wait' else 'most'}" in note for note in self._book.notes
                    ):
                        bound = "least" if key == "wait" else "most"
                        self._book.note(
                            f"After {earlier.name}, the next step waits at {bound} {spelt(minutes)}."
                        )
        return tie

    def _find_near(self, name: str) -> str | None:
        """Within an order, an operation may be named by its number alone."""
        return self._find(name) or self._find(f"{self._order}/{name.lstrip('0')}")

    def _links_of(self, fields: Record, name: str, order: str) -> list[tuple[Tie, str, Cell]]:
        links = []
        for cell in (fields[key] for key in ("after", "before") if key in fields):
            self._order = order
            if (is_none(cell.value) and not self._find(cell.name)) or (
                cell.value in (0, "0") and not self._find("0")
            ):
                continue
            with passing_over(), cell:
                unit = cell.rows.details.get("duration", "")
                for other, terms in self._names.entries(cell.name, cell.key):
                    earlier, later = (other, name) if cell is fields.get("after") else (name, other)
                    links.append((self._tie(earlier, terms, unit, cell), later, cell))
        return links

    def _link_in(self, record: Record) -> list[tuple[Tie, str, Cell]]:
        """A row of a sheet of links."""
        place = next(iter(record.values()))
        with passing_over():
            ends = [record.get("after") or record.get("task"), record.get("before") or record.get("task")]
            if ends[0] is None or ends[1] is None or ends[0] is ends[1]:
                missing = sorted(place.rows.columns.keys() & {"after", "before", "task"} - record.keys())
                if "task" in record:
                    return []
                place.rows.refuse(
                    place.row, (missing or [place.key])[0], "it is empty", "Name both jobs of a link"
                )
            terms, lag = {}, record.get("lag")
            if "link" in record:
                if not (kind := _KIND.fullmatch(as_key(record["link"].value))):
                    record["link"].refuse(
                        f"{quote(record['link'].name)} is no kind of link", "Write FS, SS, FF or SF"
                    )
                terms = {
                    "from": "start" if kind[1] == "s" else "end",
                    "to": "start" if kind[2] == "s" else "end",
                }
            terms |= {"lag": lag.name} if lag else {}
            self._order, cell = "", lag or ends[0]
            with ends[1]:
                later = self._names.one(ends[1].name, "")
            with ends[0]:
                entries = list(self._names.entries(ends[0].name, ""))
            with cell:
                unit = cell.detail or self._usual_unit()
                return [(self._tie(name, terms | own, unit, cell), later, cell) for name, own in entries]
        return []

    def _usual_unit(self) -> str:
        cells = (step.fields["duration"] for step in self._steps.values() if "duration" in step.fields)
        return next((cell.detail for cell in cells), "")

    def _tie(self, earlier: str, terms: Mapping[str, str], unit: str, cell: Cell) -> Tie:
        if terms.keys() & {"same", "holds"}:
            raise InputError(
                "a book's link cannot keep a resource", "Give the jobs a column for their vessel"
            )
        texts = [terms[key] for key in ("lag", "max_lag") if key in terms]
        is_working = as_flag(terms["working"] or "yes") if "working" in terms else self._is_working
        is_working = is_working and self._has_hours and not any(map(is_elapsed, texts))
        if (text := terms.get("lag", "")).endswith("%"):
            work = max((way.work for step in self._groups[earlier] for way in step.ways), default=NO_TIME)
            share = Fraction(cell._replace(value=text[:-1].strip()).number(is_signed=True)) / 100
            return self._tie(earlier, {k: terms[k] for k in terms if k != "lag"}, unit, cell)._replace(
                lag=self._book.lengths.noted(abs(share) * work) * (1 if share > 0 else -1),
                is_working=self._has_hours,
            )
        lag, most = (self._lag(terms.get(key), unit, is_working) for key in ("lag", "max_lag"))
        is_said = "lags" in self._book.settings.cells or "working" in terms or any(map(is_elapsed, texts))
        if lag and self._has_hours and not is_said and abs(lag) >= DAY_MINUTES:
            cell.doubt(
                "this lag counts nights and weekends too", "Say --set lags=working, or --set lags=elapsed"
            )
        kind = ("S" if terms.get("from") == "start" else "F") + ("F" if terms.get("to") == "end" else "S")
        return Tie(earlier, kind, lag or NO_TIME, most, is_working and bool(lag or most))

    def _lag(self, text: str | None, unit: str, is_working: bool) -> Fraction | None:
        if text is None:
            return None
        size = self._book.lengths.minutes(text.lstrip("+-\u2212 "), unit, is_working or not self._has_hours)
        return self._book.lengths.noted(size) * (-1 if text.startswith(("-", "\u2212")) else 1)

    def _add(self, tie: Tie, later: str, cell: Cell) -> None:
        """A link that lets a step overlap the one before it takes the place of their usual one."""
        if self._gone.states.get(tie.earlier) == "held" and self._groups[later]:
            cell.doubt(
                f"{quote(tie.earlier)} is on hold, but what waits for it is planned", "Put that on hold too"
            )
        for step in self._edge(later, at_end=tie.kind[1] == "F"):
            for earlier in self._edge(tie.earlier, at_end=tie.kind[0] == "F"):
                if earlier.order == step.order and (tie.kind != "FS" or tie.lag < 0):
                    step.ties = [own for own in step.ties if own.earlier != earlier.name or not own.is_plain]
                step.ties.append(tie._replace(earlier=earlier.name))

    def _edge(self, name: str, at_end: bool) -> list[Step]:
        """The steps of a group that no other of it follows, or that follow no other of it."""
        steps = self._groups[name]
        if len(steps) < 2:
            return steps
        if name in self._orders:
            return stages(steps)[-1 if at_end else 0]
        names = {step.name for step in steps}
        inner = [
            (t.earlier, s.name)
            for s in steps
            for t in s.ties
            if t.earlier in names and t.kind == "FS" and t.lag >= 0
        ]
        covered = {pair[0 if at_end else 1] for pair in inner}
        return [step for step in steps if step.name not in covered]


def add_assignments(orders: Orders, rows: Rows, gone: Gone) -> None:
    """A sheet with a row for each resource that a job needs."""
    steps = {step.name: step for own in orders.values() for step in own}
    names, needed = Names([*steps, *gone.states], "job"), dict[str, list[str]]()
    for record in (record for record in rows.records("task") if "needs" in record):
        with passing_over(), record["task"]:
            if (name := names.one(record["task"].name, "")) in steps:
                share = f"[{record['count'].name}]" if "count" in record else ""
                needed.setdefault(name, []).append(record["needs"].name + share)
                for own in steps[name].records:
                    own["needs"] = record["needs"]._replace(value="; ".join(needed[name]))
