"""A project's outline: summary rows are no jobs, but stand for the rows under them."""

from instances.errors import listing
from instances.formats.books.jobs.rows import Book, Record, passing_over
from instances.formats.sheets.cells import as_name

_INHERITED = ("release", "due", "deadline")


def without_summaries(
    records: list[Record], book: Book
) -> tuple[list[Record], list[tuple[Record, list[str]]]]:
    """The jobs; and each summary row with the names of the jobs under it, which take on its dates."""
    if not records or not (levels := _levels(records)):
        return records, []
    jobs, summaries, above = [], [], list[tuple[int, Record, list[str]]]()
    for record, level, below in zip(records, levels, [*levels[1:], 0], strict=True):
        above = [entry for entry in above if entry[0] < level]
        if below > level or _is_marked(record):
            above.append((level, record, []))
            summaries.append(above[-1][1:])
            continue
        for _, summary, names in reversed(above):
            names.append(record["task"].name)
            record.update({key: summary[key] for key in _INHERITED if key in summary and key not in record})
        jobs.append(record)
    for summary in (summary for summary, _ in summaries if summary.keys() & {"needs", "machine", "trade"}):
        summary["task"].doubt(
            "the resources of a summary row are not planned", "Name them in the rows under it"
        )
    if summaries:
        names = listing(summary["task"].name for summary, _ in summaries)
        book.note(f"These are summary rows, and stand for the jobs under them: {names}.")
    return jobs, summaries


def _is_marked(record: Record) -> bool:
    with passing_over():
        return "summary" in record and record["summary"].flag()
    return False


def _levels(records: list[Record]) -> list[int]:
    """By a column of levels, by codes such as 1.2.1, by how far names are indented, or by marks."""
    rows = records[0]["task"].rows
    levels: list[int] = []
    if "level" in rows.columns:
        for record in records:
            levels.append(levels[-1] if levels else 1)
            with passing_over():
                levels[-1] = 1 + int(record["level"].number()) if "level" in record else levels[-1]
        return levels
    codes = [as_name(record.get("wbs", record["task"]).value) for record in records]
    has_codes = "wbs" in rows.columns or rows.columns["task"].heading.lower().startswith(("wbs", "outline"))
    if has_codes:
        known = set(codes)
        return [1 + sum(code[:n] in known for n, mark in enumerate(code) if mark == ".") for code in codes]
    if ("after" not in rows.columns and "summary" not in rows.columns) or "op" in rows.columns:
        return []
    for column in (c for c in rows.page.columns if c.kind == "text" and c.field in ("task", "note")):
        cells = [
            rows.page.sheet.rows[record["task"].row.number - rows.page.sheet.first_row] for record in records
        ]
        texts = [as_name(row[column.position]) if column.position < len(row) else "" for row in cells]
        indents = [1 + len(text) - len(text.lstrip()) for text in texts]
        if max(indents) > indents[0] + 1 and min(indents) == indents[0]:
            return indents
    return _marked(records)


def _marked(records: list[Record]) -> list[int]:
    """Without levels, the rows from one summary row to the next are under it."""
    levels, is_under = [], False
    for record in records:
        is_summary = _is_marked(record)
        levels.append(2 if is_under and not is_summary else 1)
        is_under |= is_summary
    return levels if is_under else []
