"""Sheets headed `From \\ To`: which column of the jobs each goes by, and on which machines."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from fractions import Fraction
from itertools import chain

from instances.errors import InputError, listing, quote
from instances.formats.books.headings import unit_in
from instances.formats.books.jobs import Book, Source, Step
from instances.formats.tables.cells import as_key, trimmed
from instances.formats.tables.layout import TRAIT
from instances.formats.tables.sheets import Sheet
from instances.formats.tables.shop.changeovers import matrix_table, read_matrix_table
from instances.model.changeover import Changeover

_CORNER = re.compile(r"\b(?:from|von)\W{1,7}(?:to|nach)\b|\bto\s*[/\\]\s*from\b", re.IGNORECASE)
_BY_NAME = "job"


def corner_of(sheet: Sheet) -> str | None:
    """The cell that makes it a sheet of changeovers."""
    firsts = (next((cell for cell in map(trimmed, row) if cell is not None), None) for row in sheet.rows[:10])
    return next((cell for cell in firsts if isinstance(cell, str) and _CORNER.search(cell)), None)


class ChangeoverSheet:
    """Its rows are the values before. Reading it gives each step's trait the sheet's spelling."""

    def __init__(self, sheet: Sheet, book: Book, steps: Sequence[Step], asked: Collection[str]) -> None:
        self.sheet, self.unit = sheet, unit_in(f"{sheet.name} {corner_of(sheet)}")
        found = read_matrix_table(
            matrix_table(sheet, book.findings), lambda _, c: book.lengths.minutes(c, self.unit)
        )
        self._spelt = spelt = {as_key(value): value for value in chain(*found.values(), found)}
        self._times = {spelt[as_key(a)]: {spelt[as_key(b)]: row[b] for b in row} for a, row in found.items()}
        self.trait = self._key(steps, asked)
        for step in steps:
            own = step.fields.get(
                TRAIT + self.trait,
                Source(step.order if self.trait == _BY_NAME else None, step.table, step.row),
            )
            if own.value is not None:
                step.fields[TRAIT + self.trait] = own._replace(value=self.spelling(own.value))

    def spelling(self, value: str) -> str:
        return self._spelt.get(as_key(value), value)

    def machines(self, machines: Sequence[str]) -> list[str]:
        """Those that its name names, or else all."""
        title = as_key(self.sheet.name)
        return [m for m in machines if re.search(rf"(?<!\w){re.escape(as_key(m))}(?!\w)", title)] or list(
            machines
        )

    def rule(
        self, machines: Sequence[str], steps: Sequence[Step], periods: Callable[[Fraction], int]
    ) -> Changeover:
        on = self.machines(machines)
        for step in (step for step in steps if any(way.machine in on and way.work for way in step.ways)):
            own = step.fields.get(TRAIT + self.trait, Source(None, step.table, step.row))
            if own.value not in self._spelt.values():
                trouble = (
                    "it is empty"
                    if own.value is None
                    else f"{quote(own.value)} is not on the sheet of changeovers"
                )
                own.table.note(
                    own.row,
                    TRAIT + self.trait,
                    InputError(trouble, f"Use one of {listing(self._spelt.values())}"),
                )
        return Changeover(
            self.trait, on, times={a: {b: periods(row[b]) for b in row} for a, row in self._times.items()}
        )

    def _key(self, steps: Sequence[Step], asked: Collection[str]) -> str:
        values: dict[str, set[str]] = {_BY_NAME: {as_key(step.order) for step in steps}}
        for key, source in (
            pair for step in steps for pair in step.fields.items() if pair[0].startswith(TRAIT)
        ):
            values.setdefault(key.removeprefix(TRAIT), set()).add(as_key(source.value))
        fitting = [
            trait for trait, own in values.items() if 2 * len(own & self._spelt.keys()) >= len(own) > 0
        ]
        hint = as_key(f"{self.sheet.name} {corner_of(self.sheet)}")
        for some in (fitting, [t for t in fitting if t in asked], [t for t in fitting if as_key(t) in hint]):
            if len(some) == 1:
                return some[0]
        raise _no_key(self.sheet, fitting, self._spelt)


def _no_key(sheet: Sheet, fitting: Sequence[str], spelt: Mapping[str, str]) -> InputError:
    place = sheet.name and f"sheet {quote(sheet.name)}"
    if fitting:
        remedy = f'Say which, as in --column "{fitting[0]}=changeover"'
        return InputError(f"these changeovers could go by {listing(fitting)}", remedy, place, sheet.file)
    trouble = f"no column of the jobs has its values, {listing(spelt.values())}"
    return InputError(trouble, f'Add one, or say --column "{sheet.name}=ignore"', place, sheet.file)
