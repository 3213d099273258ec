"""Cells that list names: a rule's machines, and `after` with its lags, as in `A; B (lag 2h, max_lag 6h)`."""

import csv
import io
import re
from collections.abc import Callable, Collection, Iterable, Iterator
from typing import Any

from instances.errors import InputError, quote, suggest
from instances.formats.tables.cells import as_key, is_dash, name_finder
from instances.formats.tables.sheets import csv_rows
from instances.model.task import Link

_WORD = r"(?:max[_ ]lag|lag|from)"
_WITH_LAGS = re.compile(rf"(.+)\(\s*({_WORD}(?![a-z])[^()]*)\)", re.IGNORECASE | re.DOTALL)
_NEXT_TERM = re.compile(rf"(?<![a-z_])({_WORD})(?![a-z])", re.IGNORECASE)


class Names:
    """Reads names apart by semicolons or commas. A name that holds one is tried whole first."""

    def __init__(self, known: Collection[str], noun: str) -> None:
        self._known, self._noun, self._find = known, noun, name_finder(known)

    def read(self, cell: str, column: str, periods: Callable[[str, str], Any] | None = None) -> Iterator[Any]:
        """With `periods`, which reads a field's text, an entry that has lags in brackets is a `Link`."""
        try:
            parts = [cell] if self._is_one(cell) else next(csv_rows([cell], ";"))
        except csv.Error:
            parts = cell.splitlines()
        for part in (part.strip() for part in parts):
            entries = [part] if self._is_one(part) else re.split(r",(?![^()]{0,200}\))", part)
            for entry in filter(None, (entry.strip() for entry in entries)):
                match = None if periods is None or self._find(entry) else _WITH_LAGS.fullmatch(entry)
                if found := self._find(name := match[1].strip() if match else entry):
                    yield _link(found, match[2], periods) if match and periods else found
                elif not is_dash(name):
                    raise InputError(
                        f"there is no {self._noun} {quote(name)}", suggest(name, self._known), column
                    )

    def _is_one(self, text: str) -> bool:
        return bool(
            self._find(text) or ((match := _WITH_LAGS.fullmatch(text)) and self._find(match[1].strip()))
        )


def list_cell(entries: Iterable[str | Link], known: Collection[str] = ()) -> str | None:
    """The inverse of `Names.read`."""
    texts = []
    for entry in entries:
        if isinstance(entry, Link):
            terms = [f"lag {entry.lag}"] + [f"max_lag {entry.max_lag}"] * (entry.max_lag is not None)
            entry = f"{entry.task} ({', '.join(terms + ['from start'] * (entry.counted_from == 'start'))})"
            if entry in known:
                raise InputError(f"a table would take a lag for the task {quote(entry)}", "Rename that task")
        texts.append(entry)
    cell = io.StringIO()
    csv.writer(cell, delimiter=";").writerow(texts)
    return cell.getvalue().rstrip() or None


def _link(task: str, terms: str, periods: Callable[[str, str], Any]) -> Link:
    _, *pieces = _NEXT_TERM.split(terms)
    fields: dict[str, Any] = {}
    try:
        for word, text in zip(pieces[::2], (piece.strip(" ,:=") for piece in pieces[1::2]), strict=True):
            field = "counted_from" if as_key(word) == "from" else as_key(word).replace(" ", "_")
            if field in fields:
                raise InputError(f"{word} is given twice after {quote(task)}", "Keep one")
            fields[field] = as_key(text) if field == "counted_from" else periods(field, text)
        return Link(task, **fields)
    except InputError as error:
        raise InputError(error.problem, error.remedy, "after") from None
