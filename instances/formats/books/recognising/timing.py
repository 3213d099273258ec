"""What the columns of times are for: the whole job, a batch or a piece; and in which unit."""

import re

from instances.errors import quote
from instances.formats.books.meanings import JOB_SHEETS, REPEATABLE
from instances.formats.books.pages import Column, Page
from instances.formats.books.questions import Answer, Question
from instances.formats.books.recognising.headings import plain, unit_in, words_of
from instances.formats.books.recognising.inquiry import Inquiry, give, hints, largest_in, numbers_in, rename
from instances.formats.books.recognising.layouts import find_quantity
from instances.formats.books.recognising.vocabulary import LOOSE
from instances.model.dates import UNIT_MINUTES

_UNITS = {"s": "seconds", "min": "minutes", "h": "hours", "d": "days"}
_LONGEST_SETUP = 10
"""In hours, beyond which it is asked about."""
_FAR_BELOW, _ABOUT = 0.5, 0.9
"""A duration under the first share of the time for all pieces is a fixed part. From the second, it is all."""


def settle_times(inquiry: Inquiry) -> None:
    _settle_amounts(inquiry)
    for page in inquiry.with_role(*JOB_SHEETS):
        for column in page.all("changeover"):
            if column.has_lengths and (words_of(column.heading).unit or "setup" in plain(column.heading)):
                rename(column, "tool_change")
        for column in page.all("tool_change") if not inquiry.of_jobs("tool", "part") else ():
            give(column, "setup")
        _ask_between_rivals(inquiry, page)
        _settle_duration(inquiry, page)
        _settle_lead_time(page)
        for column in page.all("duration", "setup", "piece_time", "fixed_time", "tool_change", "wait"):
            _settle_unit(inquiry, page, column)


def _settle_amounts(inquiry: Inquiry) -> None:
    """Without another quantity, the size of a batch is how much it is."""
    if not inquiry.of_jobs("quantity", "left"):
        for page in inquiry.with_role("jobs", "orders"):
            for column in page.all("batch_size"):
                give(column, "size" if words_of(column.heading).measure else "quantity")
    for page in inquiry.with_role("jobs", "orders"):
        find_quantity(page, inquiry.of_jobs("rate"))
    per_piece = inquiry.of_jobs("rate", "shot_rate", "piece_time")
    if per_piece and not inquiry.of_jobs("quantity", "left", "size", "duration"):
        _ask_for_quantity(inquiry, per_piece[0])
    for page in inquiry.with_role("routings", "details"):
        is_of_tools = any(
            key.meaning.detail == tool.heading for key in page.all("key") for tool in inquiry.of_jobs("tool")
        )
        for column in page.all("quantity", "available"):
            give(column, "available" * is_of_tools)
    if inquiry.with_role("routings") or inquiry.of_jobs("op"):
        for page in inquiry.with_role("orders"):
            for column in page.all("duration", "percent", "remaining"):
                give(column, "")


def _ask_for_quantity(inquiry: Inquiry, per_piece: Column) -> None:
    pairs = [
        (page, c) for page in inquiry.with_role("jobs", "orders") for c in page.all("") if c.kind == "number"
    ]
    answers = [Answer(inquiry.key(*pair), "quantity", "this is how many are made") for pair in pairs]
    if answers:
        page = next(page for page in inquiry.pages if per_piece in page.columns)
        answers.append(
            Answer(inquiry.key(page, per_piece), "duration", "no: that is the time of the whole job")
        )
        text = f"{quote(per_piece.heading)} needs a quantity. Which column has it?"
        inquiry.ask(Question(pairs[0][0].place, text, answers), per_piece, *(column for _, column in pairs))


def is_too_long_for_hours(inquiry: Inquiry, largest: float) -> bool:
    """Whether a setup without a unit, which would be taken for hours or days, is more likely in minutes."""
    units = [UNIT_MINUTES.get(c.meaning.detail) for c in inquiry.of_jobs("duration", "time", "rate", "setup")]
    usual = next(filter(None, units), None)
    if "unit" in inquiry.settings or (
        usual is None and "period" in inquiry.settings and inquiry.of_jobs("duration")
    ):
        return False
    has_units = usual is not None or any(column.meaning.detail for column in inquiry.of_jobs("piece_time"))
    return has_units and (usual or 60) >= 60 and largest >= _LONGEST_SETUP


def _ask_between_rivals(inquiry: Inquiry, page: Page) -> None:
    """Of two headings that fit a field equally loosely, or that differ only in a number."""
    for field in ("duration", "piece_time", "machine", "due", "quantity"):
        rivals = sorted(page.all(field), key=lambda column: column.rank)
        if len(rivals) < 2 or field in REPEATABLE or any(column.is_told for column in rivals):
            continue
        first, second = rivals[:2]
        is_numbered = len({re.sub(r"\d+", "", plain(column.heading)) for column in (first, second)}) == 1
        is_tie = first.rank >= LOOSE and second.rank - first.rank < LOOSE / 2
        if (is_numbered or is_tie) and first.cells != second.cells:
            effects = {
                field: f"this one counts, and {quote(first.heading)} does not",
                "note": "it does not count",
            }
            if field == "machine":
                effects["alternative"] = "the job may run on this one instead"
            elif field == "duration":
                effects["fixed_time"] = "it comes on top"
            text = f"this could be the {field}, like {quote(first.heading)}"
            inquiry.ask_column(
                page, second, text + ". Each operation needs its own row" * is_numbered, effects
            )


def _settle_duration(inquiry: Inquiry, page: Page) -> None:
    has_quantity, has_batches = inquiry.of_jobs("quantity", "left"), inquiry.of_jobs("batch_size")
    duration, piece = page.get("duration"), page.get("piece_time")
    if piece is not None and not piece.is_told:
        _settle_piece_time(
            inquiry, page, piece, is_batched=bool(has_batches) and not page.has("duration", "batch_time")
        )
    for column in page.all("batch_time"):
        if has_batches and duration is not None:
            give(duration, "fixed_time")
        give(
            column,
            "duration" if has_batches or not (duration or page.has("piece_time", "rate")) else "fixed_time",
        )
        return
    if duration is None or duration.is_told:
        return
    if not duration.meaning.detail:
        give(duration, "duration", unit_in(page.name))
    unit = duration.meaning.detail
    per_piece = page.get("piece_time", "rate")
    if has_batches and has_quantity:
        remedy = f'If it is the time of the whole job, say --column "{has_batches[0].heading}=note"'
        inquiry.doubt(page, duration, f"this counts once for each {quote(has_batches[0].heading)}", remedy)
    elif per_piece is not None and has_quantity:
        _settle_fixed_part(inquiry, page, duration, per_piece)
    elif page.role.name == "routings" and has_quantity and not _is_by_batch(inquiry, page):
        effects = {
            f"piece_time {unit}": "for each piece",
            f"duration {unit}": "for the whole order, however large",
        }
        inquiry.ask_column(page, duration, "the orders have quantities. What is this time for?", effects)


def _is_by_batch(inquiry: Inquiry, page: Page) -> bool:
    names = [plain(column.heading) for column in inquiry.of_jobs("order")]
    return "recipes" in hints(page) and any("batch" in name for name in names)


def _settle_piece_time(inquiry: Inquiry, page: Page, column: Column, is_batched: bool) -> None:
    words, unit = words_of(column.heading), column.meaning.detail
    is_cycle = bool(re.search("cycle|shot|zyklus", plain(column.heading)))
    if not inquiry.of_jobs("quantity", "left", "size") and is_cycle and not page.has("duration"):
        give(column, "duration")
    elif is_batched and is_cycle and not inquiry.of_jobs("cavities"):
        effects = {f"duration {unit}": "for each batch", f"piece_time {unit}": "for each piece"}
        inquiry.ask_column(page, column, "the jobs have a batch size. What is this time for?", effects)
    elif words.per and not is_cycle:
        for cavities in (c for c in inquiry.of_jobs("cavities") if not c.is_told):
            give(cavities, "")


def _settle_fixed_part(inquiry: Inquiry, page: Page, duration: Column, per_piece: Column) -> None:
    """Where a row has both, the duration is the total, or else a fixed part that comes on top."""
    rows = [(a, b) for a, b in zip(numbers_in(duration), numbers_in(per_piece), strict=True)]
    both = [
        n for n, cells in enumerate(zip(duration.cells, per_piece.cells, strict=True)) if None not in cells
    ]
    if not both:
        return
    if page.role.name != "jobs":
        give(duration, "fixed_time", duration.meaning.detail)
        return
    shares, quantities = [], numbers_in(quantity) if (quantity := page.get("quantity")) else None
    sizes = [UNIT_MINUTES.get(column.meaning.detail) for column in (duration, per_piece)]
    ratio = float(sizes[0] / sizes[1]) if sizes[0] and sizes[1] else 1
    for number in both if quantities and not page.has("cavities") else ():
        (total, each), count = rows[number], quantities[number] if quantities else None
        if total is not None and each and count:
            shares.append(total * ratio / (count * each if per_piece.field == "piece_time" else count / each))
    if shares and max(shares) < _FAR_BELOW:
        give(duration, "fixed_time", duration.meaning.detail)
    elif not shares or min(shares) < _ABOUT:
        unit, other = duration.meaning.detail, quote(per_piece.heading)
        effects = {
            f"duration {unit}": f"it is the whole time, and {other} counts only where it is empty",
            f"fixed_time {unit}": f"it is added to the time by {other}",
        }
        inquiry.ask_column(page, duration, f"some rows have both this and {other}, and they differ", effects)


def _settle_lead_time(page: Page) -> None:
    """Beside a time of work, a plain lead time is only an estimate of the waiting."""
    for column in page.all("lead_time"):
        work = [numbers_in(other) for other in page.all("duration", "piece_time", "rate", "fixed_time")]
        own = numbers_in(column)
        is_beside_work = any(own[row] and any(cells[row] for cells in work) for row in range(len(own)))
        is_plain = words_of(column.heading).core.startswith(("lead", "turn"))
        if is_plain and (
            page.role.name in ("orders", "details") or (is_beside_work and not page.has("outside"))
        ):
            give(column, "")


def _settle_unit(inquiry: Inquiry, page: Page, column: Column) -> None:
    words, markup = words_of(column.heading), page.sheet.markup
    is_formatted = markup is not None and any(position == column.position for _, position in markup.units)
    if column.meaning.detail or column.kind != "number" or is_formatted or page.has("unit"):
        return
    effects = {f"{column.field} {unit}": name for unit, name in _UNITS.items()}
    if words.bracket and not words.per and ":" not in words.bracket and "unit" not in inquiry.settings:
        text = f"its heading has {quote(words.bracket)}, which is no unit of time. What are its numbers?"
        inquiry.ask_column(page, column, text, effects)
    elif column.field in ("setup", "tool_change") and is_too_long_for_hours(inquiry, largest_in(column)):
        inquiry.ask_column(page, column, "this has no unit. What are its numbers?", effects)
    elif column.field == "piece_time" and "unit" not in inquiry.settings:
        others = {UNIT_MINUTES.get(c.meaning.detail, 0) for c in inquiry.of_jobs("duration", "setup")} - {0}
        is_long = largest_in(column) > 1 and (min(others) >= 60 if others else "start" in inquiry.settings)
        if is_long or inquiry.of_jobs("cavities"):
            inquiry.ask_column(
                page, column, "this time for a piece has no unit. What are its numbers?", effects
            )
