"""What ties steps together: their order, and predecessors such as `1, 2` or `3SS+1d`."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from instances.errors import InputError, quote, suggest
from instances.formats.books.jobs import Book, Source, Step
from instances.formats.tables.cells import name_finder
from instances.formats.tables.layout import TRAIT

_LINK = re.compile(r"(.+?)\s*(FS|SS|FF|SF)?\s*(?:([+-])\s*(\d[\d.,]*\s*[a-z]*)\.?)?", re.IGNORECASE)
_APART = re.compile(r"\s*(?:[;\n]|,(?!\d{1,2}\s*(?:[hdmw]|hrs?|days?)\b))\s*", re.IGNORECASE)


class Tie(NamedTuple):
    earlier: str
    kind: str = "FS"
    """From its Finish or Start, to those of the later."""
    lag: Fraction = Fraction()


def orders_of(steps: Sequence[Step], more: Mapping[str, dict[str, Source]]) -> dict[str, list[Step]]:
    """Each order's steps in turn. What it says once, or on every row, goes to its first step or its last."""
    orders: dict[str, list[Step]] = {}
    for step in steps:
        orders.setdefault(step.order, []).append(step)
    for name, own in orders.items():
        own.sort(key=lambda step: step.number)
        for step in own:
            step.fields = more.get(name, {}) | step.fields
        for key in {key for step in own for key in step.fields} if len(own) > 1 else ():
            given = [step.fields[key] for step in own if key in step.fields]
            if len({source.value for source in given}) == 1 and not key.startswith(TRAIT):
                is_own = key == "after" and len(given) < len(own)
                for step in () if is_own else own:
                    step.fields.pop(key, None)
                if not is_own:
                    own[0 if key in ("release", "after") else -1].fields[key] = given[0]
    return orders


def ties_of(
    orders: Mapping[str, Sequence[Step]], book: Book, lag_unit: str, is_work: bool, met: Collection[str]
) -> dict[str, list[Tie]]:
    """By the name of each step. A predecessor may be a step, or a whole order. Those in `met` have ended."""
    ends = {name: (name, name) for name in met} | {
        o: (own[0].name, own[-1].name) for o, own in orders.items()
    }
    ties: dict[str, list[Tie]] = {step.name: [] for own in orders.values() for step in own}
    ends |= {name: (name, name) for name in ties}
    find = name_finder(ends)

    def parsed(cell: str) -> Iterator[Tie]:
        for entry in filter(None, [cell] if find(cell) else _APART.split(cell)):
            match = None if find(entry) else _LINK.fullmatch(entry)
            if (name := find(match[1] if match else entry)) is None:
                remedy = suggest(entry, ends) + ". A lag is written 3FS+2d or 3SS-1h"
                raise InputError(f"there is no job {quote(entry)}", remedy)
            kind, sign, text = match.group(2, 3, 4) if match else (None, None, None)
            lag = book.lengths.minutes(text.strip(), lag_unit, is_work) if text else Fraction()
            kind = (kind or "FS").upper()
            if (earlier := ends[name][kind[0] == "F"]) in ties:
                yield Tie(earlier, kind, -lag if sign == "-" else lag)

    for own in orders.values():
        for earlier, later in pairwise(own):
            ties[later.name].append(Tie(earlier.name))
        for step in (step for step in own if "after" in step.fields):
            cell, table, row = step.fields["after"]
            with table.cell(row, "after"):
                ties[step.name] += parsed(cell)
    return ties
