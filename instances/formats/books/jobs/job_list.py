"""From records to steps: a row for each job or operation, a matrix, or sheets of routes and times."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction

from instances.errors import quote
from instances.formats.books.jobs.rows import Book, Cell, Record, Rows, bare_heading, passing_over, repeated
from instances.formats.books.jobs.steps import Orders, Step
from instances.formats.books.pages import names_in
from instances.formats.sheets.cells import as_key, is_number
from instances.model.values import exact


def listed_steps(records: Sequence[Record], book: Book) -> Orders:
    """Rows of one operation are its alternatives. Without operations, `matrix` says what a job's rows are."""
    matrix = book.choice("matrix", "none", "choice", "route")
    is_parallel = book.choice("same_number", "alternatives", "parallel") == "parallel"
    has_ops = any("op" in record for record in records)
    steps, seen = dict[str, Step](), Counter[str]()
    labels = _shared_numbers(records) if is_parallel and has_ops else {}
    for record in records:
        with passing_over():
            cell, number = record["task"], exact(0)
            name = order = cell.name
            seen[name] += 1
            if has_ops:
                number, label = op_number(_op_of(record))
                order = record["order"].name if "order" in record else name
                name = name if "order" in record else f"{name}/{label}{labels.get(id(record), '')}"
            elif matrix == "route":
                number, name = seen[name], f"{name}/{seen[name]}"
            elif seen[name] > 1 and matrix != "choice":
                remedy = "Rename one; or say --matrix choice if one row is to run, or --matrix route if each"
                cell.refuse(f"{quote(name)} has a row already", remedy)
            step = steps.get(name) or steps.setdefault(name, Step(name, order, number, [], record))
            if (step.order, step.number) != (order, number):
                cell.refuse(f"{quote(name)} is in row {step.place.row.number} too", "Give each its own name")
            step.fields = record | step.fields if step.records else dict(record)
            step.records.append(record)
    if has_ops and any(len(step.records) > 1 for step in steps.values()):
        book.note("Rows with the same operation's number are alternatives (--set same_number).")
    if labels:
        book.note("Rows with the same operation's number all run, side by side (--set same_number).")
    if matrix == "route" and not has_ops:
        book.note("An order's rows run from top to bottom (--matrix).")
    return _by_order(steps.values())


def matrix_steps(records: Sequence[Record], book: Book) -> Orders:
    """With `route`, a job visits its machines from left to right."""
    is_route, steps = book.choice("matrix", "choice", "route") == "route", []
    field = book.choice("matrix_of", "duration", "piece_time", "rate")
    for name, record in _once(records).items():
        with passing_over():
            times = repeated(record, "time")
            ways = [
                _on(record, cell._replace(value=bare_heading(cell)), cell, field)
                for cell in times
                if cell.minutes()
            ]
            if not ways:
                record["task"].refuse(
                    f"{quote(name)} has no time on any machine", "Give it one, or delete the row"
                )
            if len(ways) < len(times):
                record["task"].doubt("a time of 0 is taken for an empty cell", "Clear it")
            if is_route:
                for number, way in enumerate(ways):
                    steps.append(Step(f"{name}/{way['machine'].name}", name, number, [way], dict(record)))
            else:
                steps.append(Step(name, name, 0, ways, dict(record)))
    book.note(f"A job runs on {'its machines from left to right' if is_route else 'one of its machines'}.")
    return _by_order(steps)


def routed_steps(records: Sequence[Record], times: Rows, book: Book) -> Orders:
    """The times are by operation if their headings are those of the routes, and else by machine."""
    timed, routed, steps = _once(times.records("task")), _once(records), list[Step]()
    for own, other in ((timed, routed), (routed, timed)):
        for name in (name for name in own if name not in other):
            with passing_over():
                own[name]["task"].refuse(f"{quote(name)} is on only one of the two sheets", "Add it")
    headings = [
        {as_key(bare_heading(cell)) for record in some.values() for cell in repeated(record, field)}
        for some, field in ((timed, "time"), (routed, "visit"))
    ]
    by_operation = headings[0] == headings[1]
    book.note(f"Each column of times is {'an operation' if by_operation else 'a machine'}.")
    for name in (name for name in routed if name in timed):
        with passing_over():
            steps += _route(name, timed[name] | routed[name], timed[name]["task"], by_operation)
    return _by_order(steps)


def op_number(cell: Cell) -> tuple[Fraction | int, str]:
    """Its place in the routing, and what stands for it in a task's name."""
    if not is_number(cell.value) and (match := re.fullmatch(r"\D{1,10}(\d{1,9})", cell.name)):
        return int(match[1]), cell.name
    number = cell.number()
    return exact(number), str(number)


def _op_of(record: Record) -> Cell:
    if "op" not in record:
        own = next((cell for cell in record.values() if "op" in cell.rows.columns), record["task"])
        own.rows.refuse(own.row, "op", "it is empty", "Give each operation its number")
    return record["op"]


def _shared_numbers(records: Sequence[Record]) -> dict[int, str]:
    """What tells apart the names of steps that have one number, by the id of each record."""
    groups: dict[tuple[str, str], list[Record]] = {}
    for record in (record for record in records if "op" in record):
        groups.setdefault((record["task"].name, record["op"].name), []).append(record)
    labels: dict[int, str] = {}
    for group in groups.values():
        names = [record["step"].name if "step" in record else str(n) for n, record in enumerate(group, 1)]
        if len(set(names)) > 1:
            labels |= {
                id(record): " " + name.replace("/", "-") for record, name in zip(group, names, strict=True)
            }
    return labels


def _route(name: str, record: Record, place: Cell, by_operation: bool) -> Iterator[Step]:
    times, used = {as_key(bare_heading(cell)): cell for cell in repeated(record, "time")}, set[str]()
    for number, visit in enumerate(repeated(record, "visit"), 1):
        ways = []
        for machine in names_in(visit.value):
            wanted = [bare_heading(visit)] if by_operation else [machine, f"m{machine}", f"machine {machine}"]
            if (key := next((key for key in map(as_key, wanted) if key in times), None)) is None:
                place.refuse(f"{quote(name)} has no time on machine {quote(machine)}", "Give it one")
            ways.append(_on(record, visit._replace(value=machine), times[key]))
            used.add(key)
        yield Step(f"{name}/{number}", name, number, ways, dict(record))
    for cell in (times[key] for key in times if key not in used):
        if cell.minutes():
            cell.refuse(f"the route of {quote(name)} has no such step", "Add it there, or clear this")


def _on(record: Record, machine: Cell, time: Cell, field: str = "duration") -> Record:
    return record | {"machine": machine, field: time}


def _once(records: Iterable[Record]) -> dict[str, Record]:
    found: dict[str, Record] = {}
    for record in records:
        if found.setdefault(name := record["task"].name, record) is not record:
            with passing_over():
                record["task"].refuse(f"{quote(name)} has a row already", "Give each job its own name")
    return found


def _by_order(steps: Iterable[Step]) -> Orders:
    orders: Orders = {}
    for step in steps:
        orders.setdefault(step.order, []).append(step)
    for own in orders.values():
        own.sort(key=lambda step: step.number)
    return orders
