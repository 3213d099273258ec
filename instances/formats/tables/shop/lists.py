"""Cells that list names: a rule's machines, a pool's members, and `after` with the terms of its links.

Those are written as in `A; B (lag 2h, max_lag 6h, from start, to end, working, same tanks, holds T1 + T2)`.
"""

import csv
import io
import re
from collections.abc import Callable, Collection, Iterable, Iterator
from typing import Any, NamedTuple

from instances.errors import InputError, quote, suggest
from instances.formats.tables.cells import as_flag, as_key, is_dash, name_finder
from instances.formats.tables.sheets import csv_rows
from instances.model.task import Link

_WORD = r"(?:max[_\s]lag|lag|from|to|working|same|holds)"
_QUOTED = r"(?<!\w)'(?:[^']|'')*+'"
_WITH_LAGS = re.compile(rf"(.+?)\(\s*({_WORD}(?![a-z])(?:{_QUOTED}|[^()])*+)\)", re.IGNORECASE | re.DOTALL)
_NEXT_TERM = re.compile(rf"{_QUOTED}|(?<![a-z_])({_WORD})(?![a-z])", re.IGNORECASE)
_NEXT_NAME = re.compile(rf"{_QUOTED}|[^+,\s][^+,]*")
_FIELDS = {"from": "counted_from", "to": "counted_to"}


class Terms(NamedTuple):
    """What the terms of a link are read with."""

    periods: Callable[[str, str], Any]
    """Is told a field and its text."""
    resources: "Names"


class Names:
    """Reads names apart by semicolons or commas. A name that holds one is tried whole first."""

    def __init__(self, known: Collection[str] | None, noun: str) -> None:
        """Without `known`, any text between semicolons is a name."""
        self._known, self._noun = known or (), noun
        self._find = name_finder(known) if known is not None else lambda name: None if ";" in name else name

    def read(self, cell: str, column: str, terms: Terms | None = None) -> Iterator[Any]:
        """With `terms`, an entry that has some in brackets is a `Link`."""
        try:
            parts = [cell] if self._is_one(cell) else next(csv_rows([cell], ";"))
        except csv.Error:
            parts = cell.splitlines()
        for part in (part.strip() for part in parts):
            entries = [part] if self._is_one(part) else re.split(r",(?![^()]{0,200}\))", part)
            for entry in filter(None, (entry.strip() for entry in entries)):
                match = None if terms is None or self._find(entry) else _WITH_LAGS.fullmatch(entry)
                name = match[1].strip() if match else entry
                if self._find(name) or not is_dash(name):
                    name = self.one(name, column)
                    yield _link(name, match[2], terms) if match and terms else name

    def one(self, name: str, column: str) -> str:
        if (found := self._find(name)) is None:
            raise InputError(f"there is no {self._noun} {quote(name)}", suggest(name, self._known), column)
        return found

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
            terms += ["from start"] * (entry.counted_from == "start") + ["to end"] * (
                entry.counted_to == "end"
            )
            terms += ["working"] * entry.working
            lists = (("same", entry.same), ("holds", entry.holds))
            terms += [f"{word} {' + '.join(map(_quoted, names))}" for word, names in lists if names]
            entry = f"{entry.task} ({', '.join(terms)})"
            if entry in known:
                raise InputError(f"a table would take a lag for the task {quote(entry)}", "Rename that task")
        texts.append(entry)
    cell = io.StringIO()
    csv.writer(cell, delimiter=";").writerow(texts)
    return cell.getvalue().rstrip() or None


def _quoted(name: str) -> str:
    is_plain = re.fullmatch(r"[\w .-]+", name) and not _NEXT_TERM.search(name)
    return name if is_plain else "'" + name.replace("'", "''") + "'"


def _link(task: str, text: str, terms: Terms) -> Link:
    words = [match for match in _NEXT_TERM.finditer(text) if match[1]]
    fields: dict[str, Any] = {}
    try:
        for word, end in zip(words, [*(later.start() for later in words[1:]), len(text)], strict=True):
            key, value = (
                as_key(word[1]).replace(" ", "_"),
                text[word.end() : end].strip().strip(",:=").strip(),
            )
            if (field := _FIELDS.get(key, key)) in fields:
                raise InputError(f"{word[1]} is given twice after {quote(task)}", "Keep one")
            if key in _FIELDS:
                fields[field] = as_key(value)
            elif key == "working":
                fields[field] = as_flag(value or "yes")
            elif key in ("same", "holds"):
                names = (name.strip() for name in _NEXT_NAME.findall(value) or [""])
                bare = (
                    name[1:-1].replace("''", "'") if re.fullmatch(_QUOTED, name) else name for name in names
                )
                fields[field] = [terms.resources.one(name, "after") for name in bare]
            else:
                fields[field] = terms.periods(field, value)
        return Link(task, **fields)
    except InputError as error:
        raise InputError(error.problem, error.remedy, "after") from None
