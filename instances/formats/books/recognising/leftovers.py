"""The sheets and columns that are not used, and which of them look as if they could bear on the plan."""

import re

from instances.errors import InputError, listing, quote, suggest
from instances.formats.books.meanings import FIELDS_OF, JOB_SHEETS, REPEATABLE, UNREAD, Meaning, Role
from instances.formats.books.pages import Column, Page
from instances.formats.books.recognising import vocabulary as known
from instances.formats.books.recognising.headings import plain, words_of
from instances.formats.books.recognising.inquiry import MOST, Inquiry, give, hints

_PER_PIECE = ("piece_time", "rate", "shot_rate")
_PLAN_HINTS = {"closures", "overtime", "shifts", "changeovers", "progress", "links", "materials", "people"}


def settle_leftovers(inquiry: Inquiry) -> None:
    """Afterwards each sheet has a role, and each column a meaning that its sheet can have."""
    for page in inquiry.with_role(""):
        page.role = Role("ignore")
        _doubt_sheet(inquiry, page)
    _drop_idle_fields(inquiry)
    for page in inquiry.pages:
        if page.role.name == "ignore" or (page.role.name == "changeovers" and not page.has("from")):
            page.columns = []
        unused = [column for column in page.columns if not _is_used(inquiry, page, column)]
        bearing = [
            c
            for c in unused
            if not c.is_told and c not in inquiry.unsettled and _could_bear(inquiry, page, c)
        ]
        for column in unused:
            column.meaning = Meaning("note" if page.role.name in JOB_SHEETS else "ignore")
        if bearing:
            trouble = f"{listing(column.heading for column in bearing)} could bear on the plan, but "
            trouble += "is not used" if len(bearing) == 1 else "are not used"
            example = f'--column "{inquiry.key(page, bearing[0])}=note"'
            inquiry.doubt(page, None, trouble, f"Give each its field, or silence this as in {example}")


def _is_used(inquiry: Inquiry, page: Page, column: Column) -> bool:
    if column.field in UNREAD:
        return True
    if column.field not in FIELDS_OF[page.role.name]:
        if column.is_told and inquiry.key(page, column) == column.heading:
            trouble = f"a sheet of {page.role.name} cannot have the field {quote(column.field)}"
            raise InputError(
                trouble, suggest(column.field, sorted(FIELDS_OF[page.role.name])), page.place_of(column)
            )
        return False
    return column.field in REPEATABLE or page.get(column.field) is column


def _drop_idle_fields(inquiry: Inquiry) -> None:
    """Those that mean something only together with another."""
    lists = inquiry.with_role("resources", "shifts")
    for page in lists:
        for column in page.all("size"):
            _match_size(inquiry, page, column)
    has_sizes = any(page.has("size") for page in lists)
    is_counted = bool(inquiry.of_jobs(*_PER_PIECE, "usage") or inquiry.with_role("materials"))
    is_counted = is_counted or any(page.has("rate", "piece_time") for page in lists)
    is_idle = {
        "cavities": not inquiry.of_jobs("piece_time", "shot_rate")
        and not any(p.has("piece_time") for p in lists),
        "batch_size": not (inquiry.of_jobs("duration") and inquiry.of_jobs("quantity", "left", "size")),
        "size": not has_sizes and not (is_counted and not inquiry.of_jobs("quantity")),
        "material": not inquiry.of_jobs("usage"),
        "done": not inquiry.of_jobs("quantity", "size"),
        "current_op": not inquiry.of_jobs("op", "step"),
        "step": bool(inquiry.with_role("matrix", "route")),
    }
    for column in inquiry.of_jobs(*(field for field in is_idle if is_idle[field])):
        give(column, "")


def _match_size(inquiry: Inquiry, page: Page, column: Column) -> None:
    """A machine's size limits jobs only if theirs is of the same kind: litres are no kilos."""

    def kind_of(own: Column) -> str:
        return "force" if re.search("tonnage|clamp", plain(own.heading)) else words_of(own.heading).measure

    theirs = next(iter(inquiry.of_jobs("size") or inquiry.of_jobs("quantity")), None)
    kinds = {kind_of(own) for own in (column, theirs) if own is not None}
    if (
        theirs is None
        or len(kinds - {""}) > 1
        or kinds == {"force", ""}
        or (theirs.field, *kinds) == ("quantity", "mm")
    ):
        give(column, "ignore")
        if theirs is not None and "force" not in kinds and not column.is_told:
            remedy = f'Give both in one measure, and say --column "{inquiry.key(page, column)}=size"'
            inquiry.doubt(
                page, column, f"this cannot be compared with {quote(theirs.heading)}, and is not used", remedy
            )


def _could_bear(inquiry: Inquiry, page: Page, column: Column) -> bool:
    words, heading = words_of(column.heading), plain(column.heading)
    if (
        not column.filled
        or known.RECORDS.search(heading)
        or known.MONEY.search(f"{column.heading} {column.filled[0]}".lower())
    ):
        return False
    if page.role.name not in (*JOB_SHEETS, "resources", "shifts"):
        return (
            page.role.name in ("progress", "links", "materials") and column.has_lengths and not column.field
        )
    if page.role.name == "shifts" and column.field == "duration" and page.has("to"):
        return False
    if column.kind == "date":
        return page.role.name in JOB_SHEETS or bool(known.BEARING.search(heading))
    is_timed = column.kind in ("length", "clock") or (
        column.kind == "number" and bool(words.unit or words.per)
    )
    is_label = column.kind == "text" and bool(known.LABELS.search(heading)) and "constraint" not in heading
    return is_timed or (bool(known.BEARING.search(heading)) and not is_label)


def _doubt_sheet(inquiry: Inquiry, page: Page) -> None:
    names = inquiry.names_under("task", "order", "machine", "needs", "trade", "tool", "part")
    is_related = any(column.kind == "text" and column.share_in(names) >= MOST for column in page.columns)
    has_figures = any(column.kind not in ("text", "empty") for column in page.columns)
    is_timed = page.has("duration", "piece_time", "rate", "setup", "person", "trade", "machine", "after")
    own = hints(page)
    if "past" not in own and (own & _PLAN_HINTS or is_timed or (is_related and has_figures)):
        remedy = f'Give it its role, or silence this with --column "{page.name}=ignore"'
        inquiry.doubt(page, None, "this sheet could bear on the plan, but is not used", remedy)
