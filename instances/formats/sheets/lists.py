"""Cells that list names: a rule's machines, a pool's members, and `after` with the terms of its links.

Those are written as in `A; B (lag 2h, max_lag 6h, from start, to end, working, same tanks, holds T1 + T2)`,
or as project tools write them, as in `3SS+1d, 4FF`.
"""

import csv
import io
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from instances.errors import InputError, quote, suggest
from instances.formats.sheets.cells import as_flag, as_key, is_dash, name_finder
from instances.formats.sheets.sheet_files import csv_rows
from instances.model.task import Link

_WORD = r"(?:max[_\s]lag|lag|from|to|working|same|holds)"
_QUOTED = r"(?<!\w)'(?:[^']|'')*+'"
_WITH_LAGS = re.compile(rf"(.+?)\(\s*({_WORD}(?![a-z])(?:{_QUOTED}|[^()])*+)\)", re.IGNORECASE | re.DOTALL)
_NEXT_TERM = re.compile(rf"{_QUOTED}|(?<![a-z_])({_WORD})(?![a-z])", re.IGNORECASE)
_NEXT_NAME = re.compile(rf"{_QUOTED}|[^+,\s][^+,]*")
_AS_IN_PROJECTS = re.compile(
    r"(.{1,200}?)[\s:]{0,3}(FS|SS|FF|SF)?\s{0,3}(?:([+-])\s{0,3}(\d[\d.,]{0,20}\s?(?:%|[a-z]{0,10}))[.?]?)?",
    re.IGNORECASE,
)
_APART = re.compile(r",(?![^()]{0,200}\)|\d\d?\s?e?(?:[hdmw]|hrs?|days?)\b)")
"""A comma, but not among the terms of a link, nor in a lag such as 1,5d."""
_EDGES = {"F": "end", "S": "start"}
_FIELDS = {"from": "counted_from", "to": "counted_to"}


class Terms(NamedTuple):
    """What the terms of a link are read with."""

    periods: Callable[[str, str], Any]
    """Is told a field and its text."""
    resources: "Names"


class Names:
    """Reads names apart by semicolons or commas. A name that holds one is tried whole first."""

    def __init__(
        self, known: Collection[str] | None, noun: str, find: Callable[[str], str | None] | None = None
    ) -> None:
        """Without `known`, any text between semicolons is a name. `find` gives the known name for a text."""
        self._known, self._noun = known or (), noun
        self._find = find or (name_finder(known) if known is not None else _any_name)

    def read(self, cell: str, column: str, terms: Terms | None = None) -> Iterator[Any]:
        """With `terms`, an entry that has some is a `Link`."""
        for name, texts in self.entries(cell, column, has_terms=terms is not None):
            yield _link(name, texts, terms) if texts and terms else name

    def entries(self, cell: str, column: str, has_terms: bool = True) -> Iterator[tuple[str, dict[str, str]]]:
        """Each name, and the text of each of its terms."""
        try:
            parts = [cell] if self._is_one(cell) else next(csv_rows([cell], ";"))
        except csv.Error:
            parts = cell.replace(";", "\n").splitlines()
        for part in (part.strip() for part in parts):
            entries = [part] if self._is_one(part) else _APART.split(part)
            for entry in filter(None, (entry.strip() for entry in entries)):
                if not self._find(entry) and all(map(self._find, entry.split())):
                    yield from ((self.one(name, column), {}) for name in entry.split())
                elif self._find(entry) or not is_dash(entry):
                    name, texts = self._with_terms(entry) if has_terms else (entry, {})
                    yield self.one(name, column), texts

    def one(self, name: str, column: str) -> str:
        if (found := self._find(name)) is None:
            raise InputError(f"there is no {self._noun} {quote(name)}", suggest(name, self._known), column)
        return found

    def _with_terms(self, entry: str) -> tuple[str, dict[str, str]]:
        if self._find(entry):
            return entry, {}
        if match := _WITH_LAGS.fullmatch(entry):
            return match[1].strip(), _terms_in(match[2], match[1].strip())
        if not (match := _AS_IN_PROJECTS.fullmatch(entry)) or not self._find(match[1]):
            return entry, {}
        kind, sign, lag = (match[2] or "FS").upper(), match[3], match[4]
        texts = {"from": _EDGES[kind[0]], "to": _EDGES[kind[1]]}
        return match[1], texts | ({"lag": sign.strip("+") + lag.strip()} if lag else {})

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


def _any_name(text: str) -> str | None:
    return None if ";" in text else text


def _terms_in(text: str, task: str) -> dict[str, str]:
    words = [match for match in _NEXT_TERM.finditer(text) if match[1]]
    texts: dict[str, str] = {}
    for word, end in zip(words, [*(later.start() for later in words[1:]), len(text)], strict=True):
        if (key := as_key(word[1]).replace(" ", "_")) in texts:
            raise InputError(f"{word[1]} is given twice after {quote(task)}", "Keep one", "after")
        value = text[word.end() : end].strip().strip(",:=").strip()
        texts[key] = as_key(value) if key in _FIELDS else value
    return texts


def _link(task: str, texts: Mapping[str, str], terms: Terms) -> Link:
    fields: dict[str, Any] = {}
    try:
        for key, value in texts.items():
            if key in _FIELDS:
                fields[_FIELDS[key]] = value
            elif key == "working":
                fields[key] = as_flag(value or "yes")
            elif key in ("same", "holds"):
                names = (name.strip() for name in _NEXT_NAME.findall(value) or [""])
                bare = (
                    name[1:-1].replace("''", "'") if re.fullmatch(_QUOTED, name) else name for name in names
                )
                fields[key] = [terms.resources.one(name, "after") for name in bare]
            else:
                fields[key] = terms.periods(key, value)
        return Link(task, **fields)
    except InputError as error:
        raise InputError(error.problem, error.remedy, "after") from None
