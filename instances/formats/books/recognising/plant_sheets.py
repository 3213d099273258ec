"""The sheets of machines and people, and of when they work."""

import re
from datetime import timedelta

from instances.errors import listing, quote
from instances.formats.books.meanings import CALENDARS, OF_MACHINES, Role
from instances.formats.books.pages import Column, Page, kind_of, name_key
from instances.formats.books.plant.staff import EVERYONE, SETTERS
from instances.formats.books.questions import Answer, Question
from instances.formats.books.recognising import vocabulary as known
from instances.formats.books.recognising.headings import plain, words_of
from instances.formats.books.recognising.inquiry import (
    MOST,
    Inquiry,
    give,
    hints,
    largest_in,
    numbers_in,
    rename,
)
from instances.formats.sheets.cells import as_key, as_name
from instances.model.dates import DAY_MINUTES, minute_of_day, time_shown

_NAMING = ("who", "person", "machine", "vessel", "tool", "name", "trade", "centre", "needs", "task")
_SHIFT_NAMES = re.compile(
    r"\b(?:shift|days?|nights?|early|earlies|lates?|morning|afternoon|evening|swing|weekends?|weekdays?|"
    r"1st|2nd|3rd|first|second|third|normal|standard|regular|am|pm|früh|spät|nacht)\b"
)
_FEWEST_SHIFT_MINUTES = 240
_MOST_MACHINES = 7
"""A larger "capacity" of a machine may well be its hours a day, or its litres."""


def find_plant_sheets(inquiry: Inquiry) -> None:
    """Lists of resources come first, since the others may name what only they do."""
    pages = [page for page in inquiry.with_role("", *CALENDARS) if page.columns]
    for page in pages:
        _settle_hours(page)
    names = _needed_names(inquiry)
    for page in pages:
        if page.role.name == "resources" or (not page.role.name and _is_a_list(page, names)):
            page.role = Role("resources")
            _settle_list(inquiry, page, names)
    names |= {
        name
        for page in inquiry.with_role("resources")
        for c in page.all("who", "centre", "skills")
        for name in c.entries
    }
    for page in pages:
        if page.role.name != "resources" and (page.role.name or _has_hours(page)):
            page.role = page.role if page.role.name else Role(_role_of_hours(inquiry, page, names))
            if page.role.name in CALENDARS:
                _settle_calendar(inquiry, page, names)
    _drop_unknown_shifts(inquiry)
    _settle_counted_machines(inquiry)
    _ask_about_ovens(inquiry)


def _needed_names(inquiry: Inquiry) -> set[str]:
    fields = ("machine", "alternative", "centre", "needs", "trade", "tool", "vessel", "visit")
    names = {re.sub(r"\s*\[.*\]$", "", name) for name in inquiry.names_under(*fields)}
    names |= {
        name_key(re.sub(r"\s*[(\[].*", "", column.heading)) for column in inquiry.of_jobs("time", "count")
    }
    return names | {*SETTERS, name_key(inquiry.settings.get("setter", "setter"))}


def _has_hours(page: Page) -> bool:
    return page.has("from", "to", "date", "days", "opening_hours", "weekday")


def _is_weekly(page: Page) -> bool:
    start = page.get("from")
    return not page.has("date") and (start is None or start.kind != "date")


def _settle_hours(page: Page) -> None:
    """Dates and times of day, by their cells where the headings are unknown or come twice."""
    is_calendar = bool(hints(page) & {"closures", "overtime", "shifts"}) or page.role.name in CALENDARS[1:]
    for column in page.all("from", "to", "away_from", "away_to"):
        if column.kind == "text":
            give(column, "")
    for column in page.all("", "release", "due") if is_calendar else ():
        if column.kind in ("date", "clock") and not known.RECORDS.search(plain(column.heading)):
            is_end = re.search(r"\b(?:to|end|until|finish|back|return)", plain(column.heading))
            is_second = any(other.kind == column.kind for other in page.all("from"))
            give(column, "to" if is_end or is_second else "from")
    for column in page.all("duration"):
        if column.kind == "text":
            give(column, "opening_hours")
    for edge, of_dates in (("from", "date"), ("to", "end_date")):
        by_kind = {column.kind: column for column in page.all(edge)}
        if "date" in by_kind and ("clock" in by_kind or any(c.kind == "clock" for c in page.all("from"))):
            give(by_kind["date"], of_dates)
    if is_calendar and page.has("away_from") and not page.has("from"):
        give(page.get("away_from"), "from")
        give(page.get("away_to"), "to")
    elif page.has("trade", "shift", "available") and not is_calendar:
        for column in page.all("from", "to"):
            if column.kind == "date" and re.search(r"\b(?:off|out|down|closed)\b", plain(column.heading)):
                give(column, f"away_{column.field}")
    for column in page.all("date"):
        if column.kind == "text" and len(page.all("date", "from")) > 1:
            give(column, "")
    start = page.get("from")
    if start is not None and start.kind == "date" and not page.has("to", "date", "duration"):
        give(start, "date")


def _is_a_list(page: Page, names: set[str]) -> bool:
    """Of machines, tools, trades or people, perhaps with their weekly hours."""
    own = hints(page)
    if "past" in own or (page.has("order") and not own & {"people", "resources"}):
        return False
    if _trade_named(page, names) and _is_weekly(page) and page.has("name", "person"):
        return True
    if own & {"closures", "overtime"} or (not _is_weekly(page) and not own & {"people", "resources"}):
        return False
    if _has_hours(page) and ("shifts" in own or not own & {"people", "resources"}) and not page.has("person"):
        return False
    if not _is_weekly(page) and page.has("from", "date") and page.has("to"):
        return False
    is_named = any(c.share_in(names) > 0 for c in page.columns if c.kind == "text" or c.field in _NAMING)
    has_marks = any(name_key(column.heading) in names for column in page.columns[1:])
    is_listing = page.has("available", "count") or own & {"people", "resources"} or page.has("shift")
    return (
        is_named
        or has_marks
        or bool(page.has(*_NAMING[:-1]) and is_listing)
        or (page.has("machine") and len(page.columns) == 1)
    )


def _trade_named(page: Page, names: set[str]) -> str:
    """The trade after which a sheet of people is named, as Setters is."""
    title = name_key(page.name)
    return next((page.name[: len(name)] for name in (title.removesuffix("s"), title) if name in names), "")


def _settle_list(inquiry: Inquiry, page: Page, names: set[str]) -> None:
    _settle_marks(page, names)
    who = _settle_who(inquiry, page, names)
    if who is None:
        first = page.columns[0]
        text = "no column is known to name the machines or people"
        inquiry.ask_column(page, first, text, {"who": "this one does"})
        return
    is_needed = who.share_in(names) > 0 or page.has("skill", "member")
    if not is_needed and not who.is_told and (trade := _trade_named(page, names)):
        give(who, "who", trade)
    elif (
        not is_needed
        and not who.is_told
        and inquiry.of_jobs("machine", "time", "visit", "needs", "trade", "after")
    ):
        remedy = "Name them in a column of the jobs, or mark here which machines or trades each serves"
        if not any(column.share_in(names) for column in page.all("centre", "skills")):
            inquiry.doubt(page, who, "no job needs any of these, so this sheet changes nothing", remedy)
    _settle_count(inquiry, page, who)
    if not _is_weekly(page):
        for column in page.all("from", "to", "date"):
            give(column, "")
    for column in page.all("quantity", "batch_size"):
        give(column, "size" if words_of(column.heading).measure or column.field == "batch_size" else "")
    if not inquiry.of_jobs("quantity", "size", "left") or inquiry.of_jobs("duration", "piece_time", "rate"):
        for column in page.all("rate", "piece_time"):
            give(column, "")
    for column in page.all(""):
        is_outside = [bool(re.search("outside|subcon|external|outsourc", value)) for value in column.values]
        if any(is_outside) and not page.has("outside"):
            give(column, "outside")


def _settle_marks(page: Page, names: set[str]) -> None:
    """A matrix of skills has a column of ticks or levels for each skill, or for each person."""
    marked = [
        column
        for column in page.columns[1:]
        if not column.is_told and (column.has_flags or column.kind == "empty" or _has_levels(column))
    ]
    if any(name_key(column.heading) in names for column in marked):
        for column in marked:
            if name_key(column.heading) in names or (column.has_flags and not column.field):
                give(column, "skill")
    elif (
        "people" in hints(page)
        and page.columns[0].share_in(names) > MOST
        and page.columns[0].field != "person"
    ):
        people = [column for column in marked if column.has_flags and not column.field]
        for column in people if len(people) > 1 else ():
            give(column, "member")


def _has_levels(column: Column) -> bool:
    return column.kind == "number" and largest_in(column) <= 5


def _settle_who(inquiry: Inquiry, page: Page, names: set[str]) -> Column | None:
    """The column that names each, and those that name its work centre or its skills."""
    texts = [c for c in page.columns if c.field in (*_NAMING, "") and (c.kind == "text" or c.field)]
    texts = [
        c
        for c in texts
        if c.kind != "number"
        or c is page.columns[0]
        or c.field in ("who", "centre")
        or c.share_in(names) > MOST
    ]
    needed = [c for c in texts if c.share_in(names) > 0]
    is_people = page.has("person", "skill") or ("people" in hints(page) and page.has("name"))
    singles = [c for c in texts if c.field in ("person", "name") or (c.field == "task" and c.kind == "text")]
    if "resources" in hints(page) and page.has("machine", "centre") and "people" not in hints(page):
        is_people, singles = False, [c for c in singles if c.field != "person"]
    if not is_people:
        is_group = [c for c in needed if c.field in ("centre", "trade") or "centre" in plain(c.heading)]
        is_group += [c for c in needed if not c.is_unique and not page.has("from", "opening_hours")]
        machines = [c for c in texts if c.field in ("machine", "vessel") and "centre" not in plain(c.heading)]
        is_counted = page.has("available", "count", "quantity") and all(c.is_unique for c in needed)
        singles = [c for c in (*machines, *([] if is_counted else singles)) if c not in is_group]
        singles = [c for c in singles if c in needed or (is_group and (c.is_unique or c in machines))]
        if not singles and any(not c.is_unique for c in is_group):
            singles = [c for c in texts[:2] if c.is_unique and c not in needed]
        is_people = bool(singles) and any(c.field == "trade" for c in is_group)
    if not is_people and not singles and page.has("machine") and page.columns[0].field == "machine":
        singles = page.columns[:1]
    told = [column for column in page.all(*_NAMING) if column.is_told]
    singles.sort(key=lambda column: (column not in needed, column.field == "task"))
    who = page.get("who") or next(iter(told or singles or needed or page.all(*_NAMING) or texts[:1]), None)
    if who is None:
        return None
    is_resource = any(plain(c.heading).startswith("resource") for c in inquiry.of_jobs("machine", "needs"))
    for column in (column for column in texts if column is not who):
        if is_people and (column in needed or column.field == "trade"):
            is_what_jobs_name = is_resource and column.share_in(inquiry.names_under("machine", "needs")) > 0
            give(column, "centre" if is_what_jobs_name and not page.has("centre") else "skills")
        elif not is_people and column.field != "tool" and column.share_in(inquiry.names_under("tool")) == 0:
            is_centre = column.field == "centre" or "centre" in plain(column.heading)
            is_centre |= column in needed and not column.values & who.values and column.field != "name"
            give(column, "centre" if is_centre else "")
    rename(who, "who", who.meaning.detail if who.field == "who" else "")
    return who


def _settle_count(inquiry: Inquiry, page: Page, who: Column) -> None:
    """How many there are; which is neither their size, nor their hours, nor the people that each needs."""
    machines = inquiry.names_under("machine", "vessel", "centre")
    is_machines = who.share_in(machines) > 0 and not re.search("resource|name|who", plain(who.heading))
    for column in page.all("machine", "tool", "vessel", "quantity", "task", "count", "person"):
        is_heads = column.field in ("count", "person") and plain(column.heading) != "count"
        if column.kind != "number" or (column.field == "task" and plain(column.heading) != "no"):
            continue
        if column.field == "task" and (column.position < who.position or as_key(column.heading) == "id"):
            continue
        if is_heads and is_machines and not column.is_told:
            effects = {
                "available": "so many jobs can run there at once",
                "note": "it does not limit the plan",
            }
            is_counted = any(other.kind == "number" for other in page.all("available", "machine"))
            if is_counted or re.search("^crew$|operator|manning", plain(column.heading)):
                give(column, "")
            elif "centre" in plain(who.heading) or "resources" not in hints(page):
                give(column, "available")
            else:
                inquiry.ask_column(page, column, "is this how many of each machine there are?", effects)
        elif not words_of(column.heading).measure and not (column.is_told and page.has("available")):
            rename(column, "available")
            column.rank += known.LOOSE * (column.field != "count")
    for column in page.all("available"):
        words = words_of(column.heading)
        is_vague = re.search("capacity|availab", words.core) and "machine" not in words.core
        if column.is_told:
            continue
        if words.unit or words.per or "percent" in plain(column.heading):
            give(column, "")
        elif is_vague and is_machines and largest_in(column) > _MOST_MACHINES:
            if _is_oven(who) and not inquiry.of_jobs("quantity", "size"):
                continue
            if inquiry.of_jobs("size") and re.search(
                "tank|vessel|reactor|vat", plain(f"{page.name} {who.heading}")
            ):
                give(column, "size")
                continue
            effects = {
                "size": "there is one of each, which takes a job of at most this size",
                "available": "so many jobs can run on it at once",
                "note": "there is one of each, and this is something else, such as hours",
            }
            inquiry.ask_column(page, column, f"what does {largest_in(column):g} mean here?", effects)


def _is_oven(who: Column) -> bool:
    return all(known.OVENS.search(plain(value)) for value in who.values)


def _role_of_hours(inquiry: Inquiry, page: Page, names: set[str]) -> str:
    """Rows with dates or times mean nothing until the sheet says what happens then."""
    own = hints(page)
    said = " ".join(plain(column.heading) for column in page.columns if column.field != "duration")
    if _settle_kinds(inquiry, page):
        return "calendar"
    if "overtime" in own and "closures" not in own:
        return "overtime"
    could_be_shifts = "shifts" in own and (_has_long_rows(page) or re.search(r"&|\+|\band\b", page.name))
    if "closures" in own and "overtime" not in own and not could_be_shifts:
        return "closures"
    if "shifts" not in own and re.search("overtime", said):
        return "overtime"
    if "shifts" not in own and re.search(r"holiday|closed|down|leave|absen|break|mainten|feiertag", said):
        return "closures"
    if "closures" not in own and (role := _role_by_shape(page, names)) is not None:
        return role
    effects = {"closures": "no work is done then", "overtime": "those hours are added"}
    effects["shifts"] = "those are the only hours of work"
    inquiry.ask_sheet(page, "what happens at the times on this sheet?", effects)
    return "ignore"


def _role_by_shape(page: Page, names: set[str]) -> str | None:
    """Whole shifts and stated capacities speak for themselves. Empty for no calendar; None for a doubt."""
    is_named = any(column.share_in(names) > 0 for column in page.columns if column.kind == "text")
    start, is_shifts = page.get("from"), "shifts" in hints(page)
    if _is_weekly(page):
        if start is not None and any(kind_of(cell) == "date" for cell in start.distinct):
            return "calendar"
        if is_shifts or page.has("opening_hours", "weekday", "shift") or _has_long_rows(page):
            return "shifts"
        return "" if start is None or start.kind != "clock" else None
    if is_shifts and start is not None and (page.has("date") or all(map(time_shown, start.distinct))):
        return "shifts"
    if page.has("available") and is_named and page.has("to"):
        return "calendar"
    return None if is_named or _has_only_dates(page) else ""


def _has_only_dates(page: Page) -> bool:
    others = [c for c in page.columns if c.field not in ("from", "to", "date", "days", "end_date", "name")]
    return all(known.LABELS.search(plain(c.heading)) for c in others) and "past" not in hints(page)


def _has_long_rows(page: Page) -> bool:
    """Whether each row lasts as a shift does, from one time of day to another."""
    start, end = page.get("from"), page.get("to")
    if start is None or end is None:
        return False
    edges = [
        (minute_of_day(a), minute_of_day(b)) for a, b in zip(start.cells, end.cells, strict=True) if a or b
    ]
    return all(
        a is not None and b is not None and ((b - a) % DAY_MINUTES or DAY_MINUTES) >= _FEWEST_SHIFT_MINUTES
        for a, b in edges
    )


def _kind_of(word: str) -> str | None:
    return next(
        (kind for kind in ("overtime", "closures", "shifts") if known.SHEET_NAMES[kind].search(plain(word))),
        None,
    )


def _settle_kinds(inquiry: Inquiry, page: Page) -> bool:
    """Whether a column says of each row if it opens or closes. One like the sheet says nothing."""
    own = hints(page) & {"closures", "overtime", "shifts"}
    for column in page.all("kind") or [
        c for c in page.all("", "status", "shift", "name") if c.kind == "text"
    ]:
        kinds = {value: inquiry.meaning_of(value) or _kind_of(value) for value in column.values}
        found = set(kinds.values()) - {None}
        if column.field != "kind" and (found <= {"shifts"} or (len(own) == 1 and found <= own)):
            continue
        if (
            column.field != "kind"
            and own == {"closures"}
            and not re.search("type|kind", plain(column.heading))
        ):
            continue
        give(column, "kind")
        for cell in {name_key(cell): cell for cell in column.distinct}.values():
            usual = next(iter(own)) if len(own) == 1 and own != {"overtime"} else None
            usual = "shifts" if _SHIFT_NAMES.search(name_key(cell)) and _is_weekly(page) else usual
            if meaning := kinds[name_key(cell)] or usual:
                inquiry.words[as_name(cell)] = meaning
            else:
                effects = {"closures": "no work is done then", "overtime": "those hours are added"}
                answers = [Answer(as_name(cell), *pair) for pair in effects.items()]
                inquiry.ask(
                    Question(page.place_of(column), f"what happens in a row of {quote(cell)}?", answers)
                )
        return True
    return False


def _settle_calendar(inquiry: Inquiry, page: Page, names: set[str]) -> None:
    """For whom each row is. It is for everyone only if no column could say otherwise."""
    if page.role.name == "closures":
        _settle_last_day(inquiry, page)
    naming = [column for other in inquiry.pages for column in other.all("shift")]
    naming += [
        column
        for other in inquiry.with_role("resources")
        for column in other.all("")
        if column.kind == "text"
    ]
    shifts = {value for column in naming for value in column.entries}
    texts = [c for c in page.columns if c.field in (*_NAMING, "") and (c.kind == "text" or c.field)]
    found = [c for c in texts if c.share_in(names | set(EVERYONE)) > 0 or (c.is_told and c.field in _NAMING)]
    headed = [
        c for c in texts if c.field in _NAMING[:-1] and (plain(c.heading) != "name" or _is_like_machines(c))
    ]
    who = page.get("who") or max(found or headed, key=lambda column: len(column.values), default=None)
    if who is not None:
        rename(who, "who")
    for column in (column for column in texts if column is not who):
        is_shift = column.share_in(shifts) > 0 or all(_SHIFT_NAMES.search(value) for value in column.values)
        if is_shift and column.filled and not page.has("shift") and page.role.name != "closures":
            give(column, "shift")
        elif page.role.name == "shifts" and who is not None and column.field == "trade":
            give(column, "skills")
        elif who is None and not column.is_told and column.filled and not _is_a_label(page, column):
            effects = {
                "who": "each row is only for the one that it names",
                "note": "each row is for everyone",
            }
            text = f"no job needs {listing(column.distinct[:3])}. Whom is each row for?"
            inquiry.ask_column(page, column, text, effects)
        else:
            give(column, "")
    for column in page.all("count", "quantity", "machine", "person", "task"):
        if column.kind == "number" and (column.field != "task" or as_key(column.heading) == "number"):
            is_lost = page.role.name == "closures" and all(number != 0 for number in numbers_in(column))
            rename(column, "out" if is_lost and not column.is_told else "available")
    for column in page.all("available") if page.role.name == "closures" and who is None else ():
        give(column, "")
    for column in page.all("duration", "days") if not _is_weekly(page) else ():
        if page.has("to") or column.field == "days":
            give(column, "")
    for column in page.all(*OF_MACHINES, "size") if page.role.name != "shifts" else ():
        give(column, "")


def _is_a_label(page: Page, column: Column) -> bool:
    """On a list of holidays or breaks, a name is the holiday's; on one of leave, it is a person's."""
    heading = plain(column.heading)
    if heading == "name" or heading.startswith("column "):
        is_of_all = re.search(r"\bhol|break\b|shut|clos|feiertag|lunch|pause", plain(page.name))
        return bool(is_of_all) and (page.has("date") or _is_weekly(page))
    return (
        bool(known.LABELS.search(heading))
        or heading == "work"
        or (column.field == "task" and not _is_like_machines(column))
    )


def _is_like_machines(column: Column) -> bool:
    return any(
        known.MACHINE_NAMES.search(name) or re.fullmatch(r"[a-z]{1,3}\d+", name) for name in column.entries
    )


def _settle_last_day(inquiry: Inquiry, page: Page) -> None:
    """Leave that ends on a date at 0:00, as databases export days, lasts through that day."""
    start, end = page.get("from"), page.get("to")
    if start is None or end is None or end.is_told or page.has("date") or end.kind != "date":
        return
    times = [time_shown(cell) for cell in (*start.distinct, *end.distinct)]
    if not any(times) and timedelta() in times:
        if re.search(
            r"leave|hol|absen|vacation|sick|shut|pto|\boff\b|\bday\b|date",
            plain(f"{page.name} {end.heading}"),
        ):
            give(start, "date")
            give(end, "end_date")
        else:
            flags = f'--column "{inquiry.key(page, start)}=date" --column "{inquiry.key(page, end)}=end_date"'
            inquiry.doubt(
                page, end, "each row ends at 0:00, before that day", f"If that day counts too, say {flags}"
            )


def _drop_unknown_shifts(inquiry: Inquiry) -> None:
    """A column of shifts gives hours only if some sheet says when those shifts are."""
    timed = [page for page in inquiry.with_role(*CALENDARS) if page.has("from", "opening_hours", "weekday")]
    defined = {value for page in timed for column in page.all("shift") for value in column.values}
    for page in (page for page in inquiry.with_role("resources") if page not in timed):
        for column in page.all("shift", ""):
            if column.field or column.kind == "text":
                give(column, "shift" if column.share_in(defined) > MOST * (not column.field) else "")


def _settle_counted_machines(inquiry: Inquiry) -> None:
    """They are named one by one, unless the book is a plain list that only says how many jobs fit."""
    counts = [column for page in inquiry.with_role("resources") for column in page.all("available")]
    speaks_of_machines = any(re.search("machine|station|press", plain(column.heading)) for column in counts)
    if counts and "machines" not in inquiry.settings:
        is_shop = (
            speaks_of_machines
            or inquiry.with_role("routings", "changeovers")
            or inquiry.of_jobs("tool_change")
        )
        if is_shop:
            inquiry.found["machines"] = "named"


def _ask_about_ovens(inquiry: Inquiry) -> None:
    """An oven that takes several jobs at once most likely takes them in loads."""
    if "batch" in inquiry.settings:
        return
    for page in inquiry.with_role("resources"):
        who, room = page.get("who"), page.get("available", "size")
        if who is None or room is None:
            continue
        rows = zip(who.cells, numbers_in(room), strict=True)
        roomy = [as_name(name) for name, number in rows if name and number and number > 1]
        ovens = [name for name in roomy if known.OVENS.search(plain(name))]
        if inquiry.of_jobs("load") and roomy:
            inquiry.found["batch"] = ", ".join(filter(None, (inquiry.found.get("batch"), *(ovens or roomy))))
            continue
        if not ovens or re.search(r"machine|count|\bno\b", words_of(room.heading).core):
            continue
        answers = [
            Answer(
                inquiry.key(jobs, column), "load", "in loads that start together, and agree in this column"
            )
            for jobs in inquiry.with_role("jobs", "orders", "routings", "details")
            for column in jobs.columns
            if known.PROGRAMMES.search(plain(column.heading)) and column.field != "key"
        ]
        as_loads = Answer("batch", ", ".join(ovens), "in loads that start together", is_setting=True)
        if answers:
            answers += [as_loads, Answer("batch", "none", "each comes and goes by itself", is_setting=True)]
            inquiry.ask(Question(page.place, f"how do several jobs share {listing(ovens)}?", answers))
        else:
            trouble = f"each job enters and leaves {listing(ovens)} by itself"
            inquiry.doubt(page, room, trouble, f"If they go in as loads, say {as_loads.flag}")
