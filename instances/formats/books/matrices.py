"""A row for each job and a column for each machine; or two such sheets, of machines in order and of times."""

from fractions import Fraction

from instances.errors import InputError, quote
from instances.formats.books.job_list import extras, machines_in
from instances.formats.books.jobs import Book, Rows, Step
from instances.formats.tables.cells import as_key
from instances.formats.tables.table import Row

GRID = "grid "
"""Before its heading, the field of a column of the matrix."""


def read_matrix(rows: Rows, book: Book, matrix: str) -> list[Step]:
    """With `route`, a job visits its machines from left to right."""
    columns, steps = _grid(rows), []
    for name, row in _once(rows).items():
        with rows.table.cell(row):
            times = {
                book.resource(_bare(key), "machine"): rows.minutes(row, key)
                for key in columns
                if key in row.cells
            }
            if not (
                ways := [
                    extras(rows, book, row, work)._replace(machine=m) for m, work in times.items() if work
                ]
            ):
                raise InputError(
                    f"{quote(name)} has no time on any machine", "Give it one, or delete the row", "task"
                )
            if len(ways) < len(times):
                rows.table.doubt(
                    row, "task", InputError("a time of 0 is taken for an empty cell", "Clear it")
                )
            if matrix == "choice":
                steps.append(Step(name, name, Fraction(), ways, rows.table, row, rows.fields(row)))
            else:
                steps += [
                    Step(
                        f"{name}/{way.machine}",
                        name,
                        Fraction(number),
                        [way],
                        rows.table,
                        row,
                        rows.fields(row),
                    )
                    for number, way in enumerate(ways)
                ]
    return steps


def read_routes(routes: Rows, times: Rows, book: Book) -> list[Step]:
    """The times are by operation if their headings are those of the routes, and else by machine."""
    by_key, steps = {as_key(_bare(key)): key for key in _grid(times)}, []
    by_operation = by_key.keys() == {as_key(_bare(key)) for key in _grid(routes)}
    book.assumed.append(f"Each column of times is {'an operation' if by_operation else 'a machine'}.")
    timed, routed = _once(times), _once(routes)
    for rows, own, other in ((times, timed, routed), (routes, routed, timed)):
        for name in (name for name in own if name not in other):
            rows.table.note(
                own[name], "task", InputError(f"{quote(name)} is on only one of the two sheets", "Add it")
            )
    for name in (name for name in routed if name in timed):
        row, used = routed[name], set[str]()
        with times.table.cell(timed[name]):
            fields = times.fields(timed[name])
            with routes.table.cell(row):
                fields |= routes.fields(row)
            for number, key in enumerate((key for key in _grid(routes) if key in row.cells), 1):
                ways = []
                for machine in machines_in(book, row.cells[key]):
                    wanted = [_bare(key)] if by_operation else [machine, f"m{machine}", f"machine {machine}"]
                    column = next((by_key[as_key(word)] for word in wanted if as_key(word) in by_key), "task")
                    if column == "task" or column not in timed[name].cells:
                        raise InputError(
                            f"{quote(name)} has no time on machine {quote(machine)}", "Give it one", column
                        )
                    ways.append(
                        extras(times, book, timed[name], times.minutes(timed[name], column))._replace(
                            machine=machine
                        )
                    )
                    used.add(column)
                steps.append(
                    Step(f"{name}/{number}", name, Fraction(number), ways, routes.table, row, dict(fields))
                )
            for column in (key for key in _grid(times) if key in timed[name].cells and key not in used):
                if times.minutes(timed[name], column):
                    raise InputError(
                        f"the route of {quote(name)} has no such step", "Add it there, or clear this", column
                    )
    return steps


def _grid(rows: Rows) -> list[str]:
    return [key for key in rows.headings if key.startswith(GRID)]


def _bare(key: str) -> str:
    return key.removeprefix(GRID)


def _once(rows: Rows) -> dict[str, Row]:
    found: dict[str, Row] = {}
    for name, row in rows.named():
        if found.setdefault(name, row) is not row:
            rows.table.note(
                row, "task", InputError(f"{quote(name)} has a row already", "Give each job its own name")
            )
    return found
