"""What the columns of jobs and orders are, where the heading alone does not say."""

import re
from collections import Counter
from itertools import pairwise

from instances.errors import listing, quote
from instances.formats.books.meanings import JOB_SHEETS, OF_ORDERS, PROGRESS, Role
from instances.formats.books.pages import Column, Page, is_none, name_key, names_in
from instances.formats.books.questions import Answer, Question
from instances.formats.books.recognising import vocabulary as known
from instances.formats.books.recognising.headings import field_of, plain
from instances.formats.books.recognising.inquiry import (
    MOST,
    Inquiry,
    give,
    hints,
    name_column,
    numbers_in,
)
from instances.formats.sheets.cells import as_key, as_name

_WITH_LAG = re.compile(r"\s*(?:fs|ss|ff|sf)\b.*|\s*\(.*\)")


def settle_names(inquiry: Inquiry) -> None:
    """Which column names the job, which the order, and which the operation."""
    for page in inquiry.with_role(*JOB_SHEETS):
        _settle_operations(page)
        if page.role.name in ("routings", "details"):
            for column in page.all("task", "order", "name"):
                is_step = page.role.name == "routings" and column.kind == "text" and not page.has("step")
                give(column, "step" if is_step and not column.is_unique else "")
            continue
        for column in page.all("name"):
            give(column, "task")
            column.rank += known.LOOSE
        _name_as_links_do(page)
        order, name = _best_order(page), page.get("task")
        for rival in (column for column in page.all("task") if column is not name):
            give(
                rival,
                "step"
                if page.has("op") and not page.has("step") and rival.kind == "text" and not rival.is_unique
                else "",
            )
        if order is not None and name is not None and not (name.is_told and order.is_told):
            is_repeated = not name.is_unique and (page.has("op") or not order.is_unique)
            if is_repeated or "name" in as_key(name.heading).split() or page.role.name == "orders":
                is_step = is_repeated and not page.has("step") and name.kind == "text"
                for column in page.all("task"):
                    give(column, "step" if column is name and is_step else "")
        if order is not None and not order.is_unique and not page.has("op", "step", "task"):
            lines = [
                c
                for c in page.columns
                if re.fullmatch(r"(order )?(line|pos\w*|item)( no)?", plain(c.heading))
            ]
            if (
                lines
                and lines[0].kind == "number"
                and (page.role.name == "orders" or len(page.all("machine")) > 1)
            ):
                give(lines[0], "line")


def find_sheets_about_jobs(inquiry: Inquiry) -> None:
    """Those that name the jobs or orders: the orders' own dates, progress, links and assignments."""
    names = inquiry.names_under("task", "order")
    for page in inquiry.with_role("", "orders", "progress", "links", "assignments"):
        if page.has("line") or (
            page.role.name == "orders" and not inquiry.with_role("jobs", "matrix", "route")
        ):
            continue
        naming = [
            column
            for column in page.all("order", "task", "name", "after", "before", "from", "to", "")
            if column.share_in(names) >= MOST
            or any(c.share_in(column.values) == 1 for c in inquiry.of_jobs("order"))
            if column.kind == "text" or column.field
        ]
        naming.sort(key=lambda column: column.field not in ("order", "task"))
        role = page.role.name or (_role_by_columns(inquiry, page, naming) if naming else "")
        page.role = Role(role)
        if role == "links":
            _settle_links(page, naming)
        elif role:
            own = next(iter(naming), name_column(page))
            for column in page.all("order", "task", "name"):
                give(column, "")
            give(own, "task" if role == "assignments" else "order")
        if role == "progress":
            _settle_operations(page)
        elif role == "assignments":
            give(page.get("needs", "machine", "person", "trade"), "needs")


def settle_needs(inquiry: Inquiry) -> None:
    """Machines, people and tanks; and predecessors under a heading that is not known."""
    for page in inquiry.with_role(*JOB_SHEETS):
        _find_predecessors(inquiry, page)
        is_project = not page.has("op") and (
            page.has("after", "level", "wbs") or bool(inquiry.with_role("links"))
        )
        machine = page.get("machine")
        for rival in page.all("machine"):
            if rival is not machine and "centre" in plain(rival.heading):
                give(rival, "centre")
        if machine is not None and plain(machine.heading).startswith("resource"):
            if page.has("count") and not page.has("trade"):
                give(machine, "trade")
            elif is_project and not any(" or " in value for value in machine.values):
                give(machine, "needs")
        for column in page.all("tool"):
            if field_of(column.heading) == "vessel":
                remedy = (
                    f'If an order stays in one of them, say --column "{inquiry.key(page, column)}=vessel"'
                )
                inquiry.doubt(
                    page, column, "as a tool, each that is named is needed, and only during its step", remedy
                )
        for column in page.all("per"):
            give(column, "cavities")
    for page in inquiry.with_role(*JOB_SHEETS):
        if not inquiry.of_jobs("machine", "time", "visit"):
            give(page.get("centre", "vessel"), "machine")
        _settle_people(inquiry, page)
    if not inquiry.of_jobs("machine", "alternative", "needs", "time", "visit"):
        _find_machines(inquiry)
    for page in inquiry.with_role("jobs", "routings"):
        _settle_repeats(inquiry, page)
        _settle_outline(page)


def settle_words(inquiry: Inquiry) -> None:
    """What each status means, and which orders are optional."""
    for page in inquiry.with_role(*JOB_SHEETS, "progress", "deliveries"):
        for column in page.all("") if page.role.name in ("jobs", "orders") else ():
            meanings = [known.WORDS["firm"].get(value) for value in column.values]
            is_type = bool(re.search("type|class|kind|categ|commit", as_key(column.heading)))
            if ("optional" in meanings and (is_type or "firm" in meanings)) or "firm" in column.values:
                give(column, "firm")
            elif not page.has("status") and column.kind == "text" and _has_only_states(column):
                give(column, "status")
        for column in page.all("status", "firm"):
            if column.kind == "date":
                give(column, "")
            elif not (column.field == "firm" and column.has_flags):
                _settle_cells(inquiry, page, column)
        if (priority := page.get("priority")) is not None and any(
            n is not None for n in numbers_in(priority)
        ):
            effects = {"rank": "1 comes first", "weight": "more counts more", "note": "all count alike"}
            inquiry.ask_column(page, priority, "a priority in numbers can run either way", effects)


def _has_only_states(column: Column) -> bool:
    states = {known.WORDS["status"].get(value) for value in column.values}
    return None not in states and len(states) > 1


def _settle_cells(inquiry: Inquiry, page: Page, column: Column) -> None:
    effects = {"firm": "it must run", "optional": "it may be left out"}
    if column.field == "status":
        effects = {
            "open": "it is planned",
            "running": "what is left of it is planned",
            "done": "it is left out, as finished",
            "held": "it is left out, for now",
        }
    for cell in {name_key(cell): cell for cell in column.distinct}.values():
        if inquiry.meaning_of(cell) or is_none(cell) or not isinstance(cell, str | int | float):
            continue
        word = re.sub(r"^\d+\W+(?=[a-z])", "", name_key(cell)).replace("-", " ")
        if meaning := known.WORDS[column.field].get(word) or known.WORDS["firm"].get(word):
            inquiry.words[as_name(cell)] = meaning
        elif (
            sum(question.place == page.place_of(column) for question in inquiry.questions) < len(effects) * 3
        ):
            answers = [Answer(as_name(cell), *pair) for pair in effects.items()]
            answers.append(
                Answer(inquiry.key(page, column), "note", "the whole column does not bear on the plan")
            )
            inquiry.ask(Question(page.place_of(column), f"what does {quote(as_name(cell))} mean?", answers))


def _name_as_links_do(page: Page) -> None:
    """The jobs go by the column whose values their predecessors are, such as a code of the outline."""
    after, names = page.get("after"), page.all("task", "order")
    if after is None or page.has("op") or any(column.is_told for column in names):
        return
    wanted = {_WITH_LAG.sub("", entry) for entry in after.entries if not is_none(entry)}

    def found_in(column: Column | None) -> int:
        return len(wanted & column.values) if column is not None and column.is_unique else 0

    best = max(page.all("task", "order", "wbs", ""), key=found_in, default=None)
    if best is not None and found_in(best) > max(MOST * len(wanted), found_in(page.get("task", "order"))):
        for column in page.all("task"):
            give(column, "")
        give(best, "task")


def find_machine_marks(inquiry: Inquiry) -> None:
    """A column of ticks for each machine says on which a job, a part or a tool can run."""
    if any(not column.has_flags for column in inquiry.of_jobs("machine", "time", "visit")):
        return
    listed = {
        value for page in inquiry.with_role("") for column in page.all("machine") for value in column.values
    }
    for page in inquiry.with_role("", "jobs", "routings"):
        marks = [column for column in page.all("", "machine") if column.has_flags or not column.filled]
        named = [
            c
            for c in marks
            if name_key(c.heading) in listed or known.MACHINE_NAMES.search(name_key(c.heading))
        ]
        for column in (
            named if len(named) > 1 and "people" not in hints(page) and not page.has("person") else ()
        ):
            give(column, "alternative")


def _best_order(page: Page) -> Column | None:
    """On a sheet of orders, that is a column in which no name comes twice."""
    unique = [column for column in page.all("order") if column.is_unique]
    if page.role.name == "orders" and unique and not any(column.is_told for column in page.all("order")):
        min(unique, key=lambda column: column.rank).rank = -1
    return page.get("order")


def _settle_operations(page: Page) -> None:
    """A database's id of an operation need not tell its place in the routing."""
    op = page.get("op")
    for other in page.all("op"):
        if op is not None and other is not op and "sequence" in plain(other.heading):
            pairs = list(zip(numbers_in(op), numbers_in(other), strict=True))
            steps = [(a, b) for a, b in pairwise(pairs) if None not in (*a, *b)]
            is_unordered = any(b[1] > a[1] and b[0] < a[0] for a, b in steps)  # type: ignore[operator]
            if is_unordered or op.kind == "text" or (as_key(op.heading).endswith("id") and op.is_unique):
                give(op, "step" if op.kind == "text" and not page.has("step") else "")
                return


def _role_by_columns(inquiry: Inquiry, page: Page, naming: list[Column]) -> str:
    is_timed = page.has("duration", "piece_time") and page.has("machine", "op")
    if page.has("after", "before") and len(naming) > 1 and not page.has("duration"):
        return "links"
    if len(naming) > 1 and "links" in hints(page):
        return "links"
    if naming[0].field not in ("order", "task", "name", "") or hints(page) & {
        "past",
        "deliveries",
        "materials",
    }:
        return ""
    has_orders = bool(inquiry.with_role("orders"))
    if page.has(*PROGRESS) and (page.has("op") or has_orders or "progress" in hints(page)):
        return "progress"
    if page.has(*OF_ORDERS, *PROGRESS, "part") and not (has_orders or is_timed or page.has("material", "op")):
        return "orders" if naming[0].is_unique or not page.has("usage") else ""
    if page.has("machine", "person", "trade") and not inquiry.of_jobs("machine", "op") and not is_timed:
        return "assignments"
    return ""


def _settle_links(page: Page, naming: list[Column]) -> None:
    give(None if page.has("after") else page.get("from"), "after")
    give(None if page.has("before") else page.get("to"), "before")
    other = next(
        (c for c in (*naming, *page.all("task", "order")) if c.field not in ("after", "before")), None
    )
    for column in page.all("task", "order", "name"):
        give(column, "")
    if not (page.has("after") and page.has("before")):
        give(other, "task")
    for column in page.all("", "kind"):
        if column.values and all(
            re.search(r"(?:\b|_)[fs][fs]$|(finish|start).*(finish|start)", v) for v in column.values
        ):
            give(column, "link")


def _find_predecessors(inquiry: Inquiry, page: Page) -> None:
    """Cells that name other jobs."""
    names = page.get("task", "order")
    if names is None or page.has("after", "before") or page.role.name not in ("jobs", "orders"):
        return
    for column in page.all(""):
        rows = [(own, cell) for own, cell in zip(names.cells, column.cells, strict=True) if cell is not None]
        rows = [(own, cell) for own, cell in rows[:500] if not is_none(cell)]
        lists = [(own, [_WITH_LAG.sub("", part) for part in names_in(name_key(cell))]) for own, cell in rows]
        names_others = all(
            name_key(own) not in parts and names.values.issuperset(parts) for own, parts in lists
        )
        could_be_counts = column.kind == "number" and len(rows) == len(names.filled)
        if lists and names_others and not could_be_counts:
            effects = {
                "after": "they must end before this row's job starts",
                "before": "they wait for this row's job",
                "note": "they do not wait for each other",
            }
            inquiry.ask_column(page, column, "its cells name other jobs. How are they tied?", effects)


def _settle_people(inquiry: Inquiry, page: Page) -> None:
    """Who is named for a job is needed for it, if the book lists people or has nothing else to work with."""
    if (person := page.get("person")) is None:
        return
    others = [column for other in inquiry.with_role("") for column in other.columns if column.kind == "text"]
    is_listed = any(person.share_in(column.values) > 0 for column in others)
    if not inquiry.of_jobs("machine", "needs", "trade", "time", "visit") or (
        is_listed and person.entries == person.values and not page.has("needs")
    ):
        give(person, "needs")
    elif is_listed:
        effects = {"needs": "the job needs all of them", "note": "it needs none of them"}
        inquiry.ask_column(page, person, "are these people needed for the job?", effects)


def _find_machines(inquiry: Inquiry) -> None:
    """By values that another sheet lists as machines, or that look like them."""
    listed = {
        value
        for page in inquiry.with_role("")
        if hints(page) & {"resources", "closures"} or page.has("machine", "available")
        for column in (*page.columns[:1], *page.all("machine", "centre", "vessel", "name"))
        if column.kind == "text" and column.field not in ("part", "material", "order", "shift", "person")
        for value in column.values
    }
    unknown = [
        (page, column)
        for page in inquiry.with_role("jobs", "routings", "details", "orders")
        for column in page.all("")
        if column.kind == "text"
        and column not in inquiry.unsettled
        and not known.LABELS.search(plain(column.heading))
    ]
    found = [column for _, column in unknown if column.share_in(listed) >= MOST]
    if found:
        give(max(found, key=lambda column: column.share_in(listed)), "machine")
    for page, column in unknown if not found and not inquiry.of_jobs("trade") else ():
        like_machines = sum(bool(known.MACHINE_NAMES.search(entry)) for entry in column.entries)
        if (
            like_machines > MOST * len(column.entries)
            or page.role.name == "routings"
            or _varies_by_step(page, column)
        ):
            effects = {"machine": "each job runs on the one it names", "note": "they are no machines"}
            text = f"no column is known to have the machines. Are {listing(column.distinct[:3])} machines?"
            inquiry.ask_column(page, column, text, effects)
        elif not column.is_unique and not page.has("after") and page.role.name == "jobs":
            remedy = f'If it names the machines, say --column "{inquiry.key(page, column)}=machine"'
            inquiry.doubt(page, column, "this column is not used, and no other names a machine", remedy)


def _varies_by_step(page: Page, column: Column) -> bool:
    names = page.get("key", "order", "task")
    return names is not None and page.has("op") and not column.is_unique and _differ(names, None, column)


def _settle_repeats(inquiry: Inquiry, page: Page) -> None:
    """Several rows of one job are its steps, or ways to do it; and so are several rows of one number."""
    names, op = page.get("key", "task", "order"), page.get("op")
    if names is None or page.has("line"):
        return
    if op is None:
        if len(names.values) == len(names.filled) or "matrix" in inquiry.settings:
            return
        if (step := page.get("step")) is not None and _differ(names, None, step):
            inquiry.found["matrix"] = "route"
            return
        if page.role.name == "routings" and page.has("rate") and not hints(page) & {"route", "recipes"}:
            inquiry.found["matrix"] = "choice"
            return
        name = Counter(names.filled).most_common(1)[0][0]
        effects = {"choice": "one of its rows is to run", "route": "each is, from top to bottom"}
        text = f"{quote(as_name(name))} has a row already. Rename one, or say what its rows are"
        inquiry.ask_setting(page.place_of(names), text, "matrix", effects)
    elif "same_number" not in inquiry.settings and not page.has("task"):
        labels = [c for c in page.all("") if re.search("description|text", plain(c.heading))]
        if (step := page.get("step")) is not None and _differ(names, op, step):
            inquiry.found["same_number"] = "parallel"
        elif any(_differ(names, op, label) for label in labels):
            effects = {"alternatives": "one of them is to run", "parallel": "all run, side by side"}
            text = "some rows have one number, but are described differently"
            inquiry.ask_setting(page.place_of(op), text, "same_number", effects)


def _differ(names: Column, op: Column | None, labels: Column) -> bool:
    """Whether two rows of one job, and of one operation's number, have different labels."""
    first: dict[tuple[object, object], object] = {}
    name = None
    for cell, number, label in zip(names.cells, op.cells if op else names.cells, labels.cells, strict=True):
        name = name if cell is None else cell
        if label is not None and first.setdefault((name, number if op else None), label) != label:
            return True
    return False


def _settle_outline(page: Page) -> None:
    """A level or a code makes an outline only if the rows nest by it."""
    is_project = not page.has("op") and page.role.name == "jobs"
    if (level := page.get("level")) is not None:
        levels = [number for number in numbers_in(level) if number is not None]
        steps = [later - earlier for earlier, later in pairwise(levels)]
        is_nested = bool(levels) and levels[0] == min(levels) and max(steps, default=0) <= 1
        is_plain = plain(level.heading) == "level" and not page.has("after", "summary", "wbs")
        give(level, "level" if is_project and is_nested and not is_plain else "")
    if (wbs := page.get("wbs")) is not None:
        give(wbs, "wbs" if is_project and wbs.is_unique and not page.has("level") else "")
