"""From the sheets of a book, and what the user says of them, to a whole mapping or to questions."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from instances.errors import InputError
from instances.formats.books.mapping import ANY_SHEET, BookMapping
from instances.formats.books.meanings import CALENDARS, Role
from instances.formats.books.pages import Page
from instances.formats.books.questions import Answer, Question
from instances.formats.books.recognising.changeovers import find_changeover_sheets, settle_changeovers
from instances.formats.books.recognising.headings import propose
from instances.formats.books.recognising.inquiry import Inquiry
from instances.formats.books.recognising.job_columns import (
    find_machine_marks,
    find_sheets_about_jobs,
    settle_names,
    settle_needs,
    settle_words,
)
from instances.formats.books.recognising.layouts import find_jobs, join_details, other_lists
from instances.formats.books.recognising.leftovers import settle_leftovers
from instances.formats.books.recognising.plant_sheets import find_plant_sheets
from instances.formats.books.recognising.stock_sheets import find_stock_sheets
from instances.formats.books.recognising.timing import settle_times
from instances.formats.sheets.cells import as_key

_STEPS = (
    settle_names,
    other_lists,
    find_sheets_about_jobs,
    find_stock_sheets,
    find_machine_marks,
    join_details,
    settle_names,
    settle_needs,
    settle_times,
    settle_words,
    find_plant_sheets,
    settle_changeovers,
    settle_leftovers,
)
"""Each may rely on what those before it have found."""


class Recognised(NamedTuple):
    """`mapping` leaves out only what the questions are about. Its settings are those decided here."""

    mapping: BookMapping
    questions: list[Question]
    doubts: list[InputError]


def recognise(pages: list[Page], settings: Mapping[str, Any], words: Mapping[str, str]) -> Recognised:
    """It gives each page its role, and each column its meaning, unless the user has."""
    inquiry = Inquiry(pages, settings, dict(words))
    for page in pages:
        is_schedule = {as_key(column.heading) for column in page.columns} >= {"task", "mode", "start"}
        if (page.sheet.hidden or (is_schedule and len(pages) > 1)) and not page.is_told:
            page.role = Role("ignore")
        for column in page.columns:
            if not column.is_told:
                propose(column)
    find_changeover_sheets(inquiry)
    find_jobs(inquiry)
    if inquiry.with_role("jobs", "routings", "matrix", "route"):
        for step in _STEPS:
            step(inquiry)
        _ask_for_start(inquiry)
    return Recognised(_as_mapping(inquiry), inquiry.questions, inquiry.doubts)


def _ask_for_start(inquiry: Inquiry) -> None:
    has_dates = any(column.kind == "date" for column in inquiry.of_jobs("release", "due", "deadline"))
    has_hours = any(
        column.filled
        for page in inquiry.with_role(*CALENDARS)
        for column in page.all("from", "date", "days", "opening_hours", "weekday", "away_from")
    )
    if "start" not in inquiry.settings and (has_dates or has_hours or "opening_hours" in inquiry.settings):
        example = Answer("start", "2027-03-01 06:00", "or whenever it does", is_setting=True)
        text = "it has dates or opening hours, but does not say when the plan begins"
        inquiry.ask(Question("", text, [example], is_open=True))


def _as_mapping(inquiry: Inquiry) -> BookMapping:
    """A book of one sheet is mapped without that sheet's name, which may be another next time."""
    mapping = BookMapping(settings=dict(inquiry.found), words=inquiry.words)
    for page in inquiry.pages:
        is_alone, is_settled = len(inquiry.pages) == 1, page not in inquiry.unsettled
        if not is_alone and (is_settled or page.is_told):
            mapping.sheets[page.name] = str(page.role)
        mapping.columns[ANY_SHEET if is_alone else page.name] = {
            column.heading: str(column.meaning)
            for column in page.columns
            if column.is_told or (is_settled and column not in inquiry.unsettled)
        }
    return mapping
