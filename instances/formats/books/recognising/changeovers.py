"""The sheets of changeovers: which column of the jobs each goes by, and on which machines."""

import re

from instances.errors import listing, quote
from instances.formats.books.meanings import Role
from instances.formats.books.pages import Column, Page, name_key
from instances.formats.books.plant.changeovers import ANY_VALUE, BY_NAME, corner_of, matrix_values
from instances.formats.books.questions import Answer, Question
from instances.formats.books.recognising.headings import plain, unit_in
from instances.formats.books.recognising.inquiry import MOST, Inquiry, give, hints, largest_in
from instances.formats.books.recognising.timing import is_too_long_for_hours
from instances.formats.sheets.cells import as_key, as_name

_EDGES = {
    "from": re.compile(r"\b(?:from|previous|prev|before|current|old|von)\b"),
    "to": re.compile(r"\b(?:to|next|after|following|new|nach)\b"),
}


def find_changeover_sheets(inquiry: Inquiry) -> None:
    """A matrix has From \\ To in its corner, or the same names down and across. A list has From and To."""
    for page in inquiry.with_role("", "changeovers"):
        edges = {
            edge: [c for c in page.columns if c.kind == "text" and pattern.search(plain(c.heading))]
            for edge, pattern in _EDGES.items()
        }
        times = page.all("duration", "setup", "tool_change") or [c for c in page.all("") if c.has_lengths]
        is_list = all(edges.values()) and edges["from"][0] is not edges["to"][0] and bool(times)
        is_list = is_list and "links" not in hints(page) and not page.has("order", "op", "lag", "due")
        if page.has("from") and page.has("to") and page.role.name:
            continue
        if is_list and not corner_of(page.sheet):
            page.role = page.role._replace(name="changeovers")
            for column in page.columns:
                give(column, "who" if column.field in ("machine", "vessel", "centre") else "")
            for edge, columns in edges.items():
                give(columns[0], edge)
            give(times[0], "duration")
        elif corner_of(page.sheet) or _is_square(page) or page.role.name:
            page.role = page.role._replace(name="changeovers")
            for column in page.columns:
                column.meaning, column.is_told = column.meaning._replace(field="", detail=""), False


def settle_changeovers(inquiry: Inquiry) -> None:
    """This needs the jobs, and the lists of machines."""
    for page in inquiry.with_role("changeovers"):
        edges = page.all("from", "to")
        values = (
            {v for c in edges for v in c.values} if edges else set(map(name_key, matrix_values(page.sheet)))
        )
        hint = " ".join([page.name, corner_of(page.sheet) or "", *(column.heading for column in edges)])
        if (by := page.role.by or _trait(inquiry, page, values - set(ANY_VALUE), hint)) is None:
            continue
        stateful = _settle_states(inquiry, by, values)
        on = page.role.on or ("" if page.has("who") else _machines(inquiry, page, by, stateful))
        page.role = Role("changeovers", page.role.unit or unit_in(hint), by, on)
        times = page.all("duration") or page.columns
        has_unit = page.role.unit or any(column.meaning.detail for column in page.all("duration"))
        if not has_unit and is_too_long_for_hours(inquiry, max(map(largest_in, times), default=0)):
            effects = {
                str(page.role._replace(unit=unit)): name
                for unit, name in (("min", "minutes"), ("h", "hours"))
            }
            inquiry.ask_sheet(page, "these changeovers have no unit. What are the numbers?", effects)
    if inquiry.of_jobs("tool_change") or "setups" in inquiry.settings:
        for tool in (inquiry.of_jobs("tool") or inquiry.of_jobs("part"))[:1]:
            _settle_states(inquiry, tool.heading, tool.values)


def _is_square(page: Page) -> bool:
    first, *others = page.columns
    headings = {name_key(column.heading) for column in others}
    if first.kind != "text" or len(others) < 2:
        return False
    return len(first.values & headings) > MOST * len(first.values | headings) and "links" not in hints(page)


def _trait(inquiry: Inquiry, page: Page, values: set[str], hint: str) -> str | None:
    """The heading of the one column of the jobs that has its values."""
    fields = ("", "note", "changeover", "part", "tool", "material", "load", "step", "order", "task")
    fitting = [c for c in inquiry.of_jobs(*fields) if c.share_in(values) >= MOST]
    if not fitting:
        fitting = _join_for_trait(inquiry, values)
    headings = list(dict.fromkeys(BY_NAME if c.field in ("order", "task") else c.heading for c in fitting))
    asked = [column.heading for column in fitting if column.field == "changeover"]
    for some in (headings, asked, [heading for heading in headings if plain(heading) in plain(hint)]):
        if len(some) == 1:
            return some[0]
    if headings:
        answers = [Answer(heading, "changeover", "they go by this column") for heading in headings]
        inquiry.ask(Question(page.place, f"these changeovers could go by {listing(headings)}", answers), page)
    else:
        inquiry.ask_sheet(
            page, f"no column of the jobs has its values, {listing(sorted(values))}. Add one", {}
        )
    return None


def _join_for_trait(inquiry: Inquiry, values: set[str]) -> list[Column]:
    """A product's family may be on a sheet of products that has nothing else for the plan."""
    for page in inquiry.with_role(""):
        key, *others = page.columns
        traits = [column for column in others if column.share_in(values) >= MOST]
        for own in inquiry.of_jobs("part", "tool", "material", "") if traits and key.is_unique else ():
            if own.share_in(key.values) >= MOST:
                page.role = Role("details")
                give(key, "key", own.heading)
                return traits
    return []


def _settle_states(inquiry: Inquiry, by: str, values: set[str]) -> list[Page]:
    """The lists of machines that say what each is set up for now."""
    found = []
    for page in inquiry.with_role("resources", "shifts"):
        for column in page.all("", "tool", "part", "material", "state"):
            is_named = as_key(column.meaning.detail or column.heading) == as_key(by)
            is_alike = column.share_in(values) > 0 and column.field != "state"
            if is_named or (
                is_alike and (plain(by) in plain(column.heading) or column.share_in(values) > MOST)
            ):
                give(column, "state", by)
                found.append(page)
    return found


def _machines(inquiry: Inquiry, page: Page, by: str, stateful: list[Page]) -> str:
    """Those that its name names; else all, unless there are vessels, which are washed apart."""
    title = as_key(page.name)
    columns = inquiry.of_jobs("machine", "vessel", "visit", "needs")
    columns += [column for other in inquiry.with_role("resources") for column in other.all("who", "centre")]
    spelt = {name_key(cell): as_name(cell) for column in columns for cell in column.distinct}
    names = {entry for column in columns for entry in column.entries}
    names |= {name_key(column.heading) for column in inquiry.of_jobs("time")}
    if named := [name for name in sorted(names) if re.search(rf"(?<!\w){re.escape(name)}(?!\w)", title)]:
        return ", ".join(spelt.get(name, name) for name in named)
    if not inquiry.of_jobs("vessel", "keeps"):
        return ""
    if stateful:
        listed = (cell for other in stateful for column in other.all("who") for cell in column.distinct)
        return ", ".join(dict.fromkeys(map(as_name, listed)))
    if re.search("tank|vessel|vat|reactor|kettle", title):
        return "vessels"
    effects = {
        f"changeovers by {by} on vessels": "only the vessels are changed over",
        f"changeovers by {by} on machines": "only the other machines are",
        f"changeovers by {by} on all": "both are",
    }
    inquiry.ask_sheet(page, f"what is changed over when {quote(by)} changes?", effects)
    return ""
