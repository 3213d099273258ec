"""Which sheets hold the jobs, and how they join: lists, orders with routings, and matrices."""

import re
from collections.abc import Sequence

from instances.errors import InputError, listing, quote
from instances.formats.books.meanings import JOB_SHEETS, OF_ORDERS, PROGRESS, WORK, Role, set_of
from instances.formats.books.pages import Column, Page
from instances.formats.books.questions import Answer, Question
from instances.formats.books.recognising.headings import unit_in, words_of
from instances.formats.books.recognising.inquiry import MOST, Inquiry, give, hints, name_column
from instances.formats.books.recognising.vocabulary import LOOSE
from instances.formats.sheets.cells import as_key
from instances.model.dates import UNIT_MINUTES

_TIMED = (*WORK - {"lead_time"}, "batch_time")
_NOT_JOBS = {"closures", "overtime", "shifts", "people", "progress", "past", "deliveries", "changeovers"}
_KEYS = ("key", "part", "tool", "material", "", "name", "task", "order", "step")
"""The fields of a column by which two sheets can be joined, the likeliest first."""
_DETAILS = (
    *_TIMED,
    *set_of(
        "machine alternative centre tool trade setup tool_change cavities per batch_size load priority rank "
        "size"
    ),
)
"""A sheet of master data is joined to the jobs if it has one of these."""
_OF_A_JOB = (OF_ORDERS - {"size"}) | PROGRESS | {"task", "order", "name", "setup", "count", "cost", "after"}
_TOTAL = re.compile(r"(?:total|sum|summe)\b")
_MOST_ANSWERS = 6


def find_jobs(inquiry: Inquiry) -> None:
    """Give the sheets of jobs, orders and routings their roles, or ask."""
    free = [page for page in inquiry.pages if page.role.name in ("", *JOB_SHEETS)]
    for page in free:
        _name_the_corner(page)
    proposed = {column: column.meaning for page in free for column in page.columns}
    told = [page for page in inquiry.with_role("jobs", "routings") if not page.has("time")]
    timed = told or sorted(filter(_is_timed, free), key=_likeness_to_jobs, reverse=True)
    if (
        inquiry.of_jobs("time")
        or inquiry.with_role("matrix", "route", "times")
        or not any(_take(inquiry, page, free) for page in timed)
    ):
        _find_untimed(inquiry, free, timed)
    for column in (column for page in free if not page.role.name for column in page.columns):
        column.meaning = proposed[column]  # What was tried on a sheet that turned out to be another.
    for page in inquiry.with_role("jobs", "matrix", "route", "times"):
        _has_names(page, free)


def join_details(inquiry: Inquiry) -> None:
    """Sheets of master data, whose first column has the values of a column of the jobs."""
    for _ in range(2):
        for page in inquiry.with_role("", "details"):
            joined = [other for other in inquiry.with_role(*JOB_SHEETS) if other is not page]
            details = [column for column in page.all(*_DETAILS) if not is_count_of_machines(column)]
            is_wanted = page.is_told or (
                (details and not page.has("from", "to", "date", "available")) or page.has("cavities")
            )
            if is_wanted and not page.has("key") and (link := _link(joined, page, is_detail=True)):
                _join(page, "details", *link)
    for page in inquiry.with_role("routings", "details"):
        key = page.get("key")
        joined = [other for other in inquiry.with_role(*JOB_SHEETS) if other is not page]
        if (key is None or not key.meaning.detail) and (link := _link(joined, page)):
            link[1].meaning = link[1].meaning._replace(field="key", detail=link[0].heading)
        elif key is None or not key.meaning.detail:
            example = f"{page.name}!{page.columns[0].heading}=key Their heading on the orders"
            trouble = "none of its columns has the values of a column of the orders"
            raise InputError(trouble, f'Say which does, as in --column "{example}"', page.place)


def is_count_of_machines(column: Column) -> bool:
    """Numbers under Machines or Stations say how many, and not which."""
    return (
        column.field == "machine"
        and column.kind == "number"
        and as_key(column.heading).endswith("s")
        and not as_key(column.heading).endswith("ss")
    )


def other_lists(inquiry: Inquiry) -> None:
    """A second list of jobs may be more of them, or an old copy."""
    for jobs in inquiry.with_role("jobs")[:1] or inquiry.with_role("orders")[:1]:
        fields, names = {column.field for column in jobs.columns} & {*_TIMED, *OF_ORDERS}, name_column(jobs)
        for page in inquiry.with_role(""):
            own = page.get("order", "task")
            if not names or not own or not fields or not page.has(*fields & set(_TIMED) or fields):
                continue
            if own.share_in(names.values) < MOST and not hints(page) & _NOT_JOBS:
                text = f"this looks like a second list, beside {quote(jobs.name)}. Is it to be planned too?"
                inquiry.ask_sheet(page, text, {jobs.role.name: "its rows are planned too"})
                page.role = Role("ignore")


def _is_timed(page: Page) -> bool:
    """Several columns that each fit a duration only loosely are those of a matrix."""
    timed = page.all(*_TIMED)
    is_matrix = len(timed) > 1 and all(c.field == "duration" and c.rank >= LOOSE for c in timed)
    return bool(timed) and not (is_matrix and not page.has("machine", "op", "after"))


def _likeness_to_jobs(page: Page) -> int:
    is_other = bool(hints(page) & _NOT_JOBS)
    has_hours = page.has("from", "available") and not page.has("after", "op", "quantity")
    return 2 * page.has("task", "order") + 3 * page.has("op") - 5 * is_other - 3 * has_hours


def _name_the_corner(page: Page) -> None:
    """Above the names of a matrix, the corner may say what is in its cells, such as Time."""
    first, *others = page.columns
    if first.field in ("duration", "machine") and first.kind == "text":
        is_grid = len(others) > 1 and all(
            column.has_lengths and column.field != "duration" for column in others
        )
        if first.field == "duration" and first.is_unique and (is_grid or not name_column(page)):
            give(first, "task")


def _take(inquiry: Inquiry, page: Page, free: Sequence[Page]) -> bool:
    """Whether this sheet of times is the jobs, or the routings of some orders."""
    names = page.get("order", "task")
    is_generic = names is None or words_of(names.heading).core in ("no", "task", "activity", "task name")
    is_size = names is not None and names.has_lengths and words_of(names.heading).core in ("batch", "lot")
    is_project = page.has("after", "level", "wbs") and not page.has("op", "part")
    first = page.columns[0]
    is_of_machines = (
        first.field in ("machine", "vessel") and first.is_unique and not page.has("op", "step", "part")
    )
    could_route = (is_generic or is_size) and not (
        page.has("due") or is_project or is_of_machines or page.role.name == "jobs"
    )
    if (page.role.name == "routings" or could_route) and _take_as_routings(inquiry, page, free):
        return True
    is_other = hints(page) & _NOT_JOBS and len(free) > 1 and names is None
    if page.role.name == "routings" or (not page.is_told and (is_other or not _has_names(page, free))):
        return False
    if not page.is_told and _is_about_machines(page, free):
        return False
    page.role = Role("jobs")
    return True


def _is_about_machines(page: Page, free: Sequence[Page]) -> bool:
    """Such as a list of lines with their speeds."""
    names = name_column(page)
    machines = [column for other in free if other is not page for column in other.all("machine")]
    return (
        names is not None and names.field == "name" and any(c.share_in(names.values) > MOST for c in machines)
    )


def _take_as_routings(inquiry: Inquiry, page: Page, free: Sequence[Page]) -> bool:
    candidates = inquiry.with_role("orders") or [
        other
        for other in free
        if other is not page
        and not other.role.name
        and not hints(other) & {"progress", "past", "deliveries", "closures", "materials", "stock"}
        and (other.has("order") or other.has("quantity", "due", "size", "left"))
        and not other.has("op")
        and (page.has("op", "step") or not other.has("duration", "piece_time", "rate"))
    ]
    for orders in sorted(
        candidates, key=lambda p: -len({c.field for c in p.columns} & {*OF_ORDERS, "order"})
    ):
        link, bridge = _link([orders], page), None
        for other in (p for p in free if link is None and p not in (page, orders)):
            if (first := _link([orders], other, is_detail=True)) and (link := _link([other], page)):
                bridge = other, first
        if link is None and not page.has("key"):
            continue
        _has_names(orders, free)
        names = name_column(orders)
        if link is not None and link[0] is names and link[0].field != "part" and not page.is_told:
            give(link[1], "order")
            return False
        orders.role = Role("orders")
        if bridge is not None:
            _join(bridge[0], "details", *bridge[1])
        page.role = Role("routings")
        if link is not None:
            _join(page, "routings", *link)
        return True
    return False


def _link(joined: Sequence[Page], page: Page, is_detail: bool = False) -> tuple[Column, Column] | None:
    """A column of the joined sheets, and the column of this one in which its values are found."""
    keys = page.all("key") or [column for column in page.columns if column.field in _KEYS]
    if is_detail and not page.is_told:
        leading = page.columns[: 1 + (words_of(page.columns[0].heading).core == "no")]
        keys = [key for key in keys if key in leading and key.is_unique]
    best, most = None, (0.0, 0.0, 0)
    for own in (column for other in joined for column in other.columns if column.field in _KEYS[1:]):
        for key in keys:
            cores = [words_of(column.heading).core.removesuffix(" no") for column in (own, key)]
            is_alike = cores[0] == cores[1] != "no" or (
                own.field == key.field and own.field in ("part", "tool")
            )
            is_named = cores[0] != "no" and cores[0] in as_key(page.name) and cores[1] == "no"
            share = own.share_in(key.values) if own.kind in ("text", "number") else 0
            if share < (MOST / 2 if is_alike else MOST) or (
                own.kind == "number" and not (is_alike or is_named)
            ):
                continue
            is_routing = "rout" in cores[0] or "recipe" in cores[0]
            merit = (round(share, 1), is_alike + is_routing, -_KEYS.index(key.field))
            if merit > most:
                best, most = (own, key), merit
    return best


def _join(page: Page, role: str, own: Column, key: Column) -> None:
    if not own.field and key.field in ("tool", "part"):
        give(own, key.field)
    page.role = Role(role)
    give(key, "key", own.heading)


def _has_names(page: Page, free: Sequence[Page]) -> bool:
    """Without a known heading, the names are those that a sheet of orders has too, or in the first column."""
    if name_column(page):
        return True
    orders = [column for other in free if other is not page for column in other.all("order")]
    for column in page.all(""):
        if column.kind == "text" and any(column.share_in(other.values) > MOST for other in orders):
            give(column, "order")
            return True
    for first in page.columns[:1]:
        is_text = first.kind == "text" or (first.kind == "number" and first.heading.startswith("column "))
        is_free = first.field in ("", "part", "step", "wbs") and not first.is_told
        if is_text and is_free and (first.is_unique or page.has("op", "step")):
            give(first, "order")
            return True
    return False


def _find_untimed(inquiry: Inquiry, free: Sequence[Page], timed: Sequence[Page]) -> None:
    """Jobs whose times are in a matrix, or follow from the speeds of their machines."""
    named = [page for page in free if name_column(page)]
    named += [page for page in free if page not in named and page not in timed and _has_names(page, free)]
    for page in named:
        find_quantity(page, [column for other in timed for column in other.all("rate")])
    speeds = [c for page in timed if page.has("rate", "piece_time") for c in page.all("machine", "name")]
    for page in (page for page in named if page.has("quantity", "size") and page not in timed):
        machines = page.get("machine")
        if speeds and (machines is None or any(machines.share_in(c.values) > MOST for c in speeds)):
            page.role = Role("jobs")
            return
    grids = inquiry.with_role("matrix", "routings") or [page for page in named if len(_grid(page)) > 1]
    if pair := _routes_and_times(inquiry, named):
        for page, role, field in zip(pair, ("route", "times"), ("visit", "time"), strict=True):
            _make_grid(page, role, field)
    elif grids and (grids[0].is_told or not any(c.kind == "text" for c in grids[0].all("machine", "after"))):
        _make_grid(grids[0], "matrix", "time")
        _join_matrix(inquiry, grids[0], named)
        _ask_matrix(inquiry, grids[0])
    else:
        _ask_for_columns(inquiry, [*timed, *named, *free])


def find_quantity(page: Page, rates: Sequence[Column]) -> None:
    """Cases is the quantity where a rate is in Cases per hour."""
    counted = {words_of(rate.heading).core for rate in rates} - {""}
    for column in page.all("") if not page.has("quantity") else ():
        if column.kind == "number" and words_of(column.heading).core in counted:
            give(column, "quantity")


def _grid(page: Page, only_lengths: bool = True) -> list[Column]:
    """A machine may be named like a field: Press, or Line."""
    return [
        column
        for column in page.columns
        if column.field in ("time", "visit")
        or (
            not column.is_told
            and column.field not in (*_OF_A_JOB, "key")
            and column.filled
            and (column.has_lengths or not only_lengths)
            and not _TOTAL.match(as_key(column.heading))
        )
    ]


def _make_grid(page: Page, role: str, field: str) -> None:
    page.role = page.role if page.role.name == "routings" else Role(role)
    for column in _grid(page, only_lengths=field == "time"):
        unit = words_of(column.heading).unit if words_of(column.heading).bracket else ""
        give(column, field, (unit or unit_in(page.name)) if field == "time" else "")
    for column in page.columns:
        if _TOTAL.match(as_key(column.heading)):
            give(column, "ignore")


def _join_matrix(inquiry: Inquiry, page: Page, named: Sequence[Page]) -> None:
    """Its rows may be those of products, which a sheet of orders names."""
    for orders in (other for other in named if other is not page and other.has("quantity", "size")):
        link = _link([orders], page)
        if link is None or link[0] is name_column(orders):
            continue
        orders.role = Role("orders")
        _join(page, "routings", *link)
        title = words_of(page.name)
        if title.per in UNIT_MINUTES:
            inquiry.found["matrix_of"] = "rate"
            for column in page.all("time"):
                give(column, "time", title.per)
        elif title.per == "piece" or "cycle" in title.core:
            inquiry.found["matrix_of"] = "piece_time"
        else:
            effects = {
                "piece_time": "the time for a piece",
                "rate": "the pieces in an hour",
                "duration": "the time for an order",
            }
            inquiry.ask_setting(page.place, "what are the numbers of this matrix?", "matrix_of", effects)
        return


def _ask_matrix(inquiry: Inquiry, page: Page) -> None:
    if "matrix" in inquiry.settings:
        return
    columns = page.all("time")
    answers = [
        Answer("matrix", "choice", "a job runs on one of them", is_setting=True),
        Answer("matrix", "route", "it runs on each, from left to right", is_setting=True),
    ]
    answers += [
        Answer(inquiry.key(page, c), "duration", "they are no machines, and this is the time")
        for c in columns[:3]
    ]
    text = f"each job has times under {listing(column.heading for column in columns)}. Are they machines?"
    inquiry.ask(Question(page.place, text, answers), page, *columns)


def _routes_and_times(inquiry: Inquiry, pages: Sequence[Page]) -> tuple[Page, Page] | None:
    """Two wide sheets of the same jobs. Names of machines tell them apart, or else their own names."""
    wide = [page for page in pages if len(_grid(page, only_lengths=False)) > 1]
    names = [column.values for page in wide if (column := name_column(page))]
    if len(names) != 2 or not names[0] & names[1] or not any(len(_grid(page)) > 1 for page in wide):
        return None

    def leaning(page: Page) -> int:
        said = {"route": 100, "times": -100}.get(page.role.name, 0)
        corner = as_key(page.columns[0].heading)
        is_times = "times" in hints(page) or bool(re.search("time|duration", corner) or unit_in(corner))
        return said + ("route" in hints(page)) - is_times + 10 * (len(_grid(page)) < 2)

    routes, times = sorted(wide, key=leaning, reverse=True)
    is_as_wide = abs(len(_grid(routes, only_lengths=False)) - len(_grid(times))) <= 1
    if leaning(routes) == leaning(times):
        text = f"either of {listing(page.name for page in wide)} could have each job's machines in order"
        answers = [Answer(page.name, "route", "this one has, and the other has the times") for page in wide]
        inquiry.ask(Question("", text, answers), *wide, *routes.columns, *times.columns)
    elif not (leaning(routes) > 10 or is_as_wide or leaning(routes) % 10 == 1):
        return None
    return routes, times


def _ask_for_columns(inquiry: Inquiry, candidates: Sequence[Page]) -> None:
    """Of the sheet that is most like a list of jobs."""

    def likeness(page: Page) -> tuple[int, int]:
        has_lengths = any(column.has_lengths for column in page.all(""))
        fields = {column.field for column in page.columns}
        evidence = len(fields & {*_TIMED, *OF_ORDERS, "op", "machine", "after", "setup", "task", "order"})
        return evidence + 2 * has_lengths + 2 * page.has("op") - 5 * bool(hints(page) & _NOT_JOBS), len(
            fields
        )

    if not (pages := [page for page in candidates if page.columns and page.role.name != "orders"]):
        raise InputError("there is no table of jobs", "Give each job a row, with its name and its duration")
    page = max(pages, key=likeness)
    unknown = page.all("") or page.columns
    if page.has(*_TIMED):
        what, effects = "the jobs' names", {"order": "it names the job, or the order"}
        likely = [column for column in page.columns if column.field in ("", "part")] or unknown
    else:
        what, effects = "durations", {"duration": "it is the time of the whole job"}
        if any(other.has("quantity") for other in inquiry.pages):
            effects["piece_time"] = "it is the time for one piece"
        likely = [column for column in unknown if column.has_lengths] or unknown
    answers = [
        Answer(inquiry.key(page, column), field, effect)
        for column in likely[:_MOST_ANSWERS]
        for field, effect in effects.items()
    ]
    text = f"there is no column of {what} among {listing(c.heading for c in unknown)}. Jobs must be in rows"
    inquiry.ask(Question(page.place, text, answers), *inquiry.pages)
