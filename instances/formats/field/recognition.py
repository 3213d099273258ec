"""Telling the field's layouts apart by content."""

import re
from collections.abc import Callable

from instances.errors import InputError, listing
from instances.formats.field.job_shops import (
    TIMES_TITLE,
    parse_flexible_job_shop,
    parse_job_shop,
    parse_taillard,
)
from instances.formats.field.patterson import parse_patterson
from instances.formats.field.psplib import is_project, parse_project
from instances.formats.field.upmr import parse_upmr, parse_vallada
from instances.formats.files import check_line_count
from instances.model.instance import Instance

LAYOUTS: dict[str, Callable[[str, str], Instance]] = {
    "psplib": parse_project,
    "upmr": parse_upmr,
    "vallada": parse_vallada,
    "jobshop": parse_job_shop,
    "taillard": parse_taillard,
    "fjsp": parse_flexible_job_shop,
    "patterson": parse_patterson,
}
KINDS_OF_FILE = (
    "JSON, a workbook, CSV, PSPLIB, MMLIB, Patterson, job shop, flexible job shop, UPMR, or Vallada and Ruiz"
)
_BEGINS_WITH_NUMBERS = re.compile(r"(?:\s|#[^\r\n]*+)*+[0-9]+\s+[0-9]+(?!\S)")


def parse_layout(text: str, name: str, layout: str | None) -> Instance | None:
    """None for text that is plainly in none of them. Where only numbers tell, each is tried."""
    if not (layouts := [layout] if layout else _candidates(text)):
        return None
    check_line_count(text)
    if len(layouts) == 1:
        return LAYOUTS[layouts[0]](text, name)
    found, errors = {}, {}
    for each in layouts:
        try:
            found[each] = LAYOUTS[each](text, name)
        except InputError as error:
            errors[each] = error
    if len(found) > 1:
        raise InputError(f"this file fits the layouts {listing(found)}", "Say which it has with --format")
    if found:
        return next(iter(found.values()))
    nearest = max(errors, key=lambda each: _reach(errors[each]))
    if not errors[nearest].place:
        raise errors[nearest]
    trouble = f"this file fits no layout; as {nearest}, the nearest, {errors[nearest].problem}"
    raise InputError(trouble, f"Give {KINDS_OF_FILE}, as in docs/formats.md", errors[nearest].place)


def _candidates(text: str) -> list[str]:
    if is_project(text):
        return ["psplib"]
    if TIMES_TITLE.search(text):
        return ["taillard"]
    if not _BEGINS_WITH_NUMBERS.match(text):
        return []
    if word := re.search(r"(?:^|\r)[^#\r\n]*?\b(Resources|SSD)\b", text, re.MULTILINE):
        return ["upmr" if word[1] == "Resources" else "vallada"]
    return ["jobshop", "fjsp", "patterson", "upmr"]


def _reach(error: InputError) -> float:
    """The line at which a layout failed. A limit is met just after the header."""
    return int(line[1]) if (line := re.match(r"line (\d+)", error.place)) else 2.5
