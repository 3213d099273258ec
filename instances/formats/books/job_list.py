"""A row for each job, or for each operation of an order: job lists, routings and projects."""

import re
from collections import Counter
from fractions import Fraction

from instances.errors import InputError, quote
from instances.formats.books.jobs import Book, Rows, Step, Way
from instances.formats.tables.cells import as_name
from instances.formats.tables.table import Row
from instances.model.values import Number, exact

_EITHER = re.compile(r"\s*(?:[,;|\n]|\bor\b)\s*")
_ALL = re.compile(r"\s*[,;+&\n]\s*")


def read_job_list(rows: Rows, book: Book, matrix: str | None) -> list[Step]:
    """Rows of one operation are its alternatives. Without operations, `matrix` says what a job's rows are."""
    table, steps, seen = rows.table, dict[str, Step](), Counter[str]()
    by_op, has_ids = "op" in table.columns, {"op", "order"} <= table.columns
    order = ""
    for name, row in rows.named():
        with table.cell(row):
            order = as_name(row.cells.get("order", order or name)) if has_ids else name
            seen[name] += 1
            if by_op:
                if "op" not in row.cells:
                    raise InputError("it is empty", "Give each operation its number", "op")
                number = Fraction(rows.number(row, "op"))
                name = name if has_ids else f"{name}/{rows.number(row, 'op')}"
            elif matrix == "route":
                number, name = Fraction(seen[name]), f"{name}/{seen[name]}"
            elif seen[name] > 1 and matrix is None:
                remedy = "Rename one; or say --matrix choice if one row is to run, or --matrix route if each"
                raise InputError(f"{quote(name)} has a row already", remedy, "task")
            else:
                number = Fraction()
            step = steps.setdefault(name, Step(name, order, number, [], table, row))
            ways = _ways(rows, book, row)
            if (step.order, step.number) != (order, number) or {w.machine for w in ways} & {
                w.machine for w in step.ways
            }:
                raise InputError(
                    f"{quote(name)} is in row {step.row.number} too",
                    "Give each its own name or number",
                    "task",
                )
            step.ways += ways
            step.fields = rows.fields(row) | step.fields
    if "setup" in table.columns:
        book.assumed.append("A setup comes on top of the duration.")
    if by_op and any(step.ways and len({way.work for way in step.ways}) > 1 for step in steps.values()):
        book.assumed.append("Rows with the same operation's number are alternatives.")
    return list(steps.values())


def extras(rows: Rows, book: Book, row: Row, work: Fraction) -> Way:
    """A way without a machine: the work with the row's setup, tools, trades and cost."""
    cells, held = row.cells, dict[str, Number]()
    setup = rows.minutes(row, "setup") if "setup" in cells else Fraction()
    work += setup
    if "included_setup" in cells and (setup := setup + rows.minutes(row, "included_setup")) > work:
        raise InputError(
            "this setup is longer than the duration that includes it", "Correct one", "included_setup"
        )
    for name in filter(None, _ALL.split(as_name(cells["tool"])) if "tool" in cells else ()):
        held[book.resource(name, "tool")] = 1
    if "trade" in cells or ("count" in cells and "trade" not in rows.headings):
        heads = rows.number(row, "count") if "count" in cells else 1
        for name in filter(None, _ALL.split(as_name(cells.get("trade", rows.headings.get("count"))))):
            held[book.resource(name, "trade")] = heads
    elif "count" in cells and rows.number(row, "count"):
        raise InputError("it is empty, but workers are needed", "Name their trade", "trade")
    return Way(None, work, setup, held, rows.number(row, "cost") if "cost" in cells else 0)


def machines_in(book: Book, cell: object) -> list[str]:
    """Any one of them will do."""
    return list(
        dict.fromkeys(book.resource(name, "machine") for name in _EITHER.split(as_name(cell)) if name)
    )


def _ways(rows: Rows, book: Book, row: Row) -> list[Way]:
    way = extras(rows, book, row, _work(rows, book, row))
    if "machine" in row.cells:
        return [way._replace(machine=machine) for machine in machines_in(book, row.cells["machine"])] or [way]
    if "machine" in rows.headings and way.work:
        rows.table.doubt(
            row, "machine", InputError("it is empty, so this job needs no machine", "Name one if it does")
        )
    return [way]


def _work(rows: Rows, book: Book, row: Row) -> Fraction:
    if "duration" in row.cells:
        return rows.minutes(row, "duration")
    if "quantity" in row.cells and "rate" in row.cells:
        if not (rate := exact(rows.number(row, "rate"))):
            raise InputError("a rate of 0 makes nothing", "Give the units for each hour", "rate")
        return book.lengths.noted(
            exact(rows.number(row, "quantity")) * book.lengths.unit(rows.units["rate"] or "h") / rate
        )
    if "quantity" in row.cells and "piece_time" in row.cells:
        return book.lengths.noted(exact(rows.number(row, "quantity")) * rows.minutes(row, "piece_time"))
    missing = next(
        key
        for key in ("duration", "quantity", "rate", "piece_time")
        if key in rows.headings and key not in row.cells
    )
    raise InputError("it is empty", "Give each job a duration, or a quantity and a rate", missing)
