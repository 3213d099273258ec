"""Reading a planner's book: recognise what the mapping leaves open, ask what is left, and build."""

from collections.abc import Sequence
from typing import NamedTuple

from instances.errors import InputError
from instances.formats.books.account import plant_lines, sheet_lines
from instances.formats.books.building import Builder
from instances.formats.books.mapping import FILE_SETTINGS, BookMapping
from instances.formats.books.questions import Questions
from instances.formats.books.recognising.recogniser import recognise
from instances.formats.books.recognising.told import told_pages, with_pairs
from instances.formats.doubts import Places, doubts_about
from instances.formats.sheets.sheet_files import Sheet
from instances.formats.sheets.table import Findings
from instances.formats.tables.instance_reader import Hints
from instances.formats.tables.settings_reader import Settings
from instances.model.instance import Instance


class Reading(NamedTuple):
    """An instance. If it is from a book: the whole mapping, what was read in words, and what is doubtful."""

    instance: Instance
    mapping: BookMapping | None = None
    notes: Sequence[str] = ()
    plant: Sequence[str] = ()
    """The hours, stock and members of its resources."""
    doubts: Sequence[InputError] = ()


def read_book(
    sheets: Sequence[Sheet],
    file: str,
    given: BookMapping,
    settings: Settings,
    hints: Hints,
    findings: Findings,
) -> Reading:
    """`settings` has been read into `findings`, and has those of the `given` mapping among its flags."""
    findings.raise_any()
    given = with_pairs(given, hints.columns, sheets)
    pages = told_pages(sheets, given)
    mapping, questions, doubts = recognise(pages, settings.cells, given.words)
    settings.cells = mapping.settings | settings.cells
    told = {key: value for key, value in (("decimal", hints.decimal), ("dates", hints.dates)) if value}
    kept = {key: value for key, value in given.settings.items() if key in FILE_SETTINGS}
    mapping.settings |= kept | dict(settings.flags) | told
    if questions:
        raise Questions(questions, mapping, file)
    builder = Builder(pages, mapping.words, settings, hints, findings)
    instance = builder.instance()
    same = Places(lambda doubt, _: doubt, lambda doubt, _: doubt, lambda doubt: doubt)
    doubts += [*findings.doubts, *(doubt.in_file(file) for doubt in doubts_about(instance, same))]
    once = {str(doubt): doubt for doubt in doubts}
    notes = [*sheet_lines(pages), *builder.notes]
    return Reading(instance, mapping, notes, list(plant_lines(instance)), list(once.values()))
