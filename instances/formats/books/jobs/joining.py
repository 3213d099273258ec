"""The rows of the jobs, each joined to its order, its routing and its master data."""

from collections.abc import Sequence

from instances.errors import InputError, listing, quote, suggest
from instances.formats.books.jobs.progress import OF_ORDER, Gone, state_of
from instances.formats.books.jobs.rows import Book, Record, Rows, passing_over
from instances.formats.books.meanings import PROGRESS
from instances.formats.books.pages import Page, name_key
from instances.formats.tables.layout import TRAIT

_SAID_ONCE = ("quantity", "size", "part", "firm", "optional", "current_op")
"""The later rows of an order may leave these empty."""


def joined_records(pages: Sequence[Page], book: Book, gone: Gone) -> list[Record]:
    """One for each row of the jobs; or, for each order, one for each row of its routing."""
    sheets = [Rows(page, book) for page in pages]
    jobs = [rows for rows in sheets if rows.page.role.name in ("jobs", "matrix", "route")]
    orders = [rows for rows in sheets if rows.page.role.name == "orders"]
    if not (first := jobs or orders):
        raise InputError(
            "no sheet has the jobs or the orders", 'Say which does, as in --column "Sheet1=orders"'
        )
    for rows in (*jobs, *orders):
        if "task" not in rows.columns:
            remedy = f'Say which does, as in --column "{rows.page.columns[0].heading}=order"'
            raise InputError("no column names the jobs", remedy, rows.page.place)
    if jobs:
        records = _with_orders(
            [r for rows in jobs for r in _job_records(rows)], _order_records(orders, gone), gone
        )
    else:
        records = list(_order_records(orders, gone).values())
    joined, waiting = [*first, *orders], [r for r in sheets if r.page.role.name in ("routings", "details")]
    while waiting:
        rows, keys = _next_to_join(waiting, joined)
        records = _join(records, rows, keys)
        joined.append(rows)
        waiting.remove(rows)
    return records


def order_of(record: Record) -> str:
    return record["order" if "order" in record else "task"].name


def _job_records(rows: Rows) -> list[Record]:
    records, said, above = list(rows.records("task")), dict[str, Record](), None
    for record in records:
        _add_line(record)
        if "op" in rows.columns and "order" in rows.columns and (above := record.get("order", above)):
            record["order"] = above
        if once := {key: record[key] for key in _SAID_ONCE if key in record}:
            said[order_of(record)] = said.get(order_of(record), {}) | once
        for key, cell in said.get(order_of(record), {}).items() if "op" in rows.columns else ():
            record.setdefault(key, cell)
    return records


def _add_line(record: Record) -> None:
    if "line" in record:
        record["task"] = record["task"]._replace(value=f"{record['task'].name}-{record['line'].name}")


def _order_records(sheets: Sequence[Rows], gone: Gone) -> dict[str, Record]:
    """By the key of each name. Those that are not to be planned are among the `gone`."""
    found: dict[str, Record] = {}
    for record in (record for rows in sheets for record in rows.records("task")):
        _add_line(record)
        with passing_over():
            if (state := state_of(record)) in ("done", "cancelled", "held"):
                gone.add(record["task"].name, state)
            elif found.setdefault(name_key(record["task"].value), record) is not record:
                record["task"].refuse(f"{quote(record['task'].name)} has a row already", "Give it one row")
            for key in PROGRESS & record.keys() - {"current_op"}:
                record[OF_ORDER + key] = record.pop(key)
    return found


def _with_orders(records: list[Record], orders: dict[str, Record], gone: Gone) -> list[Record]:
    if not orders and not gone.states:
        return records
    keys = {name: name_key(name) for name in map(order_of, records)}
    known, left_out = set(keys.values()), set(map(name_key, gone.states))
    for key, order in orders.items():
        if key not in known:
            with passing_over():
                name = order["task"].name
                order["task"].refuse(f"{quote(name)} has no operations", suggest(name, keys))
    kept = []
    for record in records:
        if (key := keys[order_of(record)]) in left_out:
            gone.add_step(record)
            continue
        if key not in orders and orders:
            trouble = f"{quote(order_of(record))} is not on the sheet of orders, but is planned"
            record["task"].doubt(trouble, "Add it there, or delete its rows")
        kept.append(orders.get(key, {}) | record)
    return kept


def _next_to_join(waiting: Sequence[Rows], joined: Sequence[Rows]) -> tuple[Rows, list[str]]:
    """A sheet whose key is found in one that is joined already, and that column's keys in a record."""
    for rows in waiting:
        heading = rows.details.get("key", "")
        if keys := [key for other in joined if (key := other.key_of(heading))]:
            return rows, keys
    rows = waiting[0]
    headings = [column.heading for other in joined for column in other.page.columns]
    heading = rows.details.get("key", "")
    raise InputError(
        f"the jobs have no column {quote(heading)} to join it by", suggest(heading, headings), rows.page.place
    )


def _join(records: list[Record], rows: Rows, keys: Sequence[str]) -> list[Record]:
    """A routing's cell comes before the order's; but a machine that an order names narrows a choice."""
    is_routing, by_key = rows.page.role.name == "routings", dict[str, list[Record]]()
    spellings = {}
    for own in rows.records("key"):
        key = own.pop("key")
        by_key.setdefault(name_key(key.value), []).append(own)
        spellings[key.name] = key
        if not is_routing and len(by_key[name_key(key.value)]) > 1:
            with passing_over():
                key.refuse(f"{quote(key.name)} has a row already", "Give it one row")
    has_steps = is_routing and bool(rows.columns.keys() & {"op", "step"})
    joined = []
    for record in records:
        cell = next((record[key] for key in keys if key in record), None)
        matches = by_key.get(name_key(cell.value), []) if cell else []
        if has_steps:
            joined += [_without_machine(record) | own for own in matches]
        else:
            joined += [own | record for own in _on_named_machine(matches, record)]
        if matches:
            continue
        with passing_over():
            if not is_routing:
                joined.append(record)
            if cell is None and is_routing:
                record["task"].rows.refuse(
                    record["task"].row, keys[0], "it is empty", "Say which routing it has"
                )
            elif cell is not None:
                trouble = f"{quote(cell.name)} is not on {rows.page.place or 'the other sheet'}"
                (cell.refuse if is_routing else cell.doubt)(trouble, suggest(cell.name, spellings))
    title = quote(rows.page.name)
    what = "gets its rows of" if is_routing else "is looked up on"
    rows.book.note(f"Each order {what} {title} by {listing([rows.details['key'].removeprefix(TRAIT)])}.")
    return joined


def _without_machine(record: Record) -> Record:
    """An order's own machine cannot be that of all its steps."""
    return {key: cell for key, cell in record.items() if key not in ("machine", "centre")}


def _on_named_machine(matches: list[Record], record: Record) -> list[Record]:
    if "machine" not in record or len(matches) < 2:
        return matches
    named = name_key(record["machine"].value)
    own = [match for match in matches if "machine" in match and name_key(match["machine"].value) == named]
    if not own:
        with passing_over():
            record["machine"].refuse(
                "no row gives this order's time on that machine", "Add one, or clear this"
            )
    return own
