"""The words in which a mapping says what a sheet, a column or a cell means."""

import re
from typing import NamedTuple

from instances.errors import InputError, quote, suggest
from instances.formats.sheets.cells import as_key
from instances.model.dates import UNIT_MINUTES


def set_of(text: str) -> frozenset[str]:
    """Of the words in it."""
    return frozenset(text.split())


WORK = set_of("duration remaining fixed_time piece_time rate shot_rate lead_time")
"""A job needs one of these to have a length."""
LENGTHS = WORK | set_of("setup included_setup tool_change wait max_wait lag release due deadline time")
"""These may have a unit of time."""
PROGRESS = set_of("status finished held active done left percent remaining current_op")
OF_ORDERS = set_of(
    "quantity size release due deadline priority rank weight margin firm optional late_cost late_fee "
    "early_cost"
)
_OF_STEPS = WORK | set_of(
    "op step machine alternative centre needs trade count tool vessel keeps load setup included_setup "
    "tool_change batch_size "
    "cavities efficiency outside wait max_wait unit cost material usage part"
)
_OF_JOBS = _OF_STEPS | OF_ORDERS | PROGRESS | set_of("task order line after before level wbs summary key")
_OF_HOURS = set_of("who shift from to days date end_date opening_hours weekday available kind")
OF_MACHINES = set_of("efficiency lead_time outside rate piece_time setup count")
"""On a sheet of resources, these hold for each job on that machine that does not say otherwise."""
_OF_RESOURCES = (
    _OF_HOURS | OF_MACHINES | set_of("active centre skills skill member size state away_from away_to")
)
FIELDS_OF: dict[str, frozenset[str]] = {
    "jobs": _OF_JOBS,
    "orders": _OF_JOBS,
    "routings": _OF_JOBS | {"available", "time"},
    "details": _OF_JOBS | {"available"},
    "matrix": _OF_JOBS | {"time"},
    "route": _OF_JOBS | {"visit"},
    "times": _OF_JOBS | {"time"},
    "progress": PROGRESS | set_of("task order op machine"),
    "links": set_of("after before task link lag"),
    "assignments": set_of("task needs count"),
    "resources": _OF_RESOURCES,
    "shifts": _OF_RESOURCES,
    "calendar": _OF_RESOURCES | {"out"},
    "closures": _OF_HOURS | set_of("out duration"),
    "overtime": _OF_HOURS | {"duration"},
    "changeovers": set_of("from to duration who"),
    "materials": set_of("key material usage op measure"),
    "stock": set_of("material amount measure"),
    "deliveries": set_of("material amount date status measure"),
    "ignore": frozenset(),
}
"""The fields that a sheet of each role can have, beside those that any can."""
UNREAD = set_of("note ignore changeover")
FIELDS = frozenset().union(*FIELDS_OF.values(), UNREAD, {"holidays"})
REPEATABLE = UNREAD | set_of("time visit weekday skill skills member state alternative")
"""Several columns of one sheet may have these."""
CALENDARS = ("resources", "shifts", "calendar", "closures", "overtime")
JOB_SHEETS = ("jobs", "orders", "routings", "details", "matrix", "route", "times")
WORDS = {
    "status": ("open", "running", "done", "cancelled", "held", "firm", "optional"),
    "firm": ("firm", "optional"),
    "kind": ("closures", "overtime", "shifts"),
}
"""What the cells of these fields can mean."""

_OTHER_ROLE_NAMES = dict.fromkeys(("holidays", "breaks", "leave", "downtime", "maintenance"), "closures") | {
    "machines": "resources",
    "people": "resources",
    "recipes": "routings",
    "bom": "materials",
}
_CHANGEOVERS = re.compile(r"changeovers?(?: in (\w+))?(?: by (.+?))?(?: on (.+))?", re.IGNORECASE)


class Meaning(NamedTuple):
    """Of a column. The detail is a unit of time, "per 1000", or the heading of another column."""

    field: str = ""
    detail: str = ""

    def __str__(self) -> str:
        return f"{self.field} {self.detail}".strip()


class Role(NamedTuple):
    """Of a sheet. Changeovers are in a `unit`, go `by` a column of the jobs, and apply `on` machines."""

    name: str = ""
    unit: str = ""
    by: str = ""
    on: str = ""

    def __str__(self) -> str:
        terms = (("in", self.unit), ("by", self.by), ("on", self.on))
        return " ".join([self.name, *(f"{word} {text}" for word, text in terms if text)])


def as_role(text: str) -> Role | None:
    if match := _CHANGEOVERS.fullmatch(text.strip()):
        unit, by, on = match.groups("")
        if unit and unit.lower() not in UNIT_MINUTES:
            raise InputError(f"{quote(unit)} is no unit of time", "Write min, h or d")
        return Role("changeovers", unit.lower(), by, on)
    name = _OTHER_ROLE_NAMES.get(as_key(text), as_key(text))
    return Role(name) if name in FIELDS_OF else None


def as_meaning(text: str) -> Meaning | None:
    """Of text such as "duration min", "late cost", "usage per 1000" or "key Part No"."""
    words = text.split()
    for length in (2, 1):
        field, detail = "_".join(words[:length]).lower(), " ".join(words[length:])
        if field not in FIELDS:
            continue
        if field in ("key", "state", "who"):
            return Meaning(field, detail)
        detail = detail.lower().strip("()[]").removeprefix("in ")
        is_basis = field in ("usage", "piece_time") and re.fullmatch(
            r"(?:\w+ )?per (?:order|[1-9]\d*)", detail
        )
        is_measure = field in ("usage", "amount") and re.fullmatch(r"\w+", detail)
        if (
            not detail
            or is_basis
            or is_measure
            or (field in LENGTHS and detail.removesuffix(" working") in UNIT_MINUTES)
        ):
            return Meaning("date" if field == "holidays" else field, detail)
    return None


def as_word(text: str) -> str | None:
    return next((word for words in WORDS.values() for word in words if word == as_key(text)), None)


def unknown_meaning(text: str, choices: frozenset[str], what: str) -> InputError:
    return InputError(f"{quote(text)} is no {what}", suggest(text, sorted(choices)))
