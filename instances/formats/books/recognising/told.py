"""What the user says of a book, by a mapping or by --column, laid on its sheets and columns."""

import re
from collections.abc import Mapping, Sequence
from copy import deepcopy

from instances.errors import InputError, quote, suggest, warn
from instances.formats.books.mapping import ANY_SHEET, BookMapping
from instances.formats.books.meanings import (
    FIELDS,
    FIELDS_OF,
    UNREAD,
    WORDS,
    Meaning,
    as_meaning,
    as_role,
    as_word,
    unknown_meaning,
)
from instances.formats.books.pages import Page, name_key, page_of
from instances.formats.books.recognising.headings import field_of, meaning_with_unit
from instances.formats.sheets.cells import as_key, as_name, trimmed
from instances.formats.sheets.sheet_files import Sheet

_ROWS_SEARCHED = 30
_OTHER_FIELD_NAMES = {"name": "task", "cavity": "cavities", "person": "needs", "batch_time": "duration"}


def with_pairs(mapping: BookMapping, pairs: Mapping[str, str], sheets: Sequence[Sheet]) -> BookMapping:
    """A copy with what --column says. A key is a sheet, a heading, Sheet!Heading, or a cell's word."""
    mapping = deepcopy(mapping)
    headings = {
        as_key(cell): as_name(cell)
        for sheet in sheets
        for row in sheet.rows[:_ROWS_SEARCHED]
        for cell in map(trimmed, row)
        if cell is not None
    }
    names = {as_key(sheet.name): sheet.name for sheet in sheets if sheet.name}
    try:
        for key, value in pairs.items():
            _add_pair(mapping, as_name(key), as_name(value), headings, names)
    except InputError as error:
        raise InputError(error.problem, error.remedy, "--column") from None
    return mapping


def told_pages(sheets: Sequence[Sheet], mapping: BookMapping) -> list[Page]:
    """The sheets that have anything, with the roles and meanings that the mapping gives."""
    filled = [s for s in sheets if any(trimmed(cell) is not None for row in s.rows[:100] for cell in row)]
    try:
        pages = [_told_page(sheet, mapping, len(filled) == 1) for sheet in filled]
        for word, meaning in mapping.words.items():
            if as_word(meaning) is None:
                choices = frozenset().union(*WORDS.values())
                raise unknown_meaning(meaning, choices, "meaning of a word").within(quote(word))
        pages = [page for page in pages if page.columns]
        _judge_missing(pages, mapping)
    except InputError as error:
        raise error.in_file(mapping.file) if mapping.file else error from None
    return pages


def meaning_told(text: str, heading: str) -> Meaning:
    """A field may also be named by any heading that is known for it."""
    if (meaning := as_meaning(text)) is None:
        field = _OTHER_FIELD_NAMES.get(field_of(text), field_of(text))
        if field not in FIELDS:
            raise unknown_meaning(text, FIELDS, "field")
        meaning = meaning_with_unit(field, text)
    return meaning if meaning.detail else meaning_with_unit(meaning.field, heading)


def _add_pair(
    mapping: BookMapping, key: str, value: str, headings: Mapping[str, str], names: Mapping[str, str]
) -> None:
    sheet, _, heading = key.rpartition("!")
    if as_key(key) in headings or as_key(sheet) not in names:
        sheet, heading = ANY_SHEET, key
    is_heading = as_key(heading) in headings or re.fullmatch(r"column [a-z]+|.* \([a-z]+\)", as_key(heading))
    is_role = as_key(key) in names and as_role(value) is not None
    if is_role:
        _replace(mapping.sheets, key, value)
    if as_word(value) and not is_role:
        _replace(mapping.words, key, value)
    if (is_role or as_word(value)) and not (is_heading and as_meaning(value)):
        return
    if not is_heading:
        if as_key(key) in names:
            raise unknown_meaning(value, frozenset(FIELDS_OF), "role of a sheet")
        raise InputError(
            f"there is no heading {quote(key)}", suggest(key, [*headings.values(), *names.values()])
        )
    meaning_told(value, heading)
    for name, columns in mapping.columns.items():
        if sheet == ANY_SHEET or as_key(name) == as_key(sheet):
            _replace(columns, heading, None)
    mapping.columns.setdefault(sheet, {})[heading] = value


def _replace(pairs: dict[str, str], key: str, value: str | None) -> None:
    for other in [other for other in pairs if name_key(other) == name_key(key)]:
        del pairs[other]
    if value is not None:
        pairs[key] = value


def _is_named(sheet: Sheet, name: str, mapping: BookMapping) -> bool:
    """An export may have its date in its name, which is another next week."""
    if as_key(sheet.name) in map(as_key, (*mapping.sheets, *mapping.columns)):
        return as_key(sheet.name) == as_key(name)
    own, other = (re.sub(r"[\W_]*\d[\d\W_]{4,}", "", as_key(text)) for text in (sheet.name, name))
    return own == other


def _told_page(sheet: Sheet, mapping: BookMapping, is_alone: bool) -> Page:
    texts = {as_key(heading): text for heading, text in mapping.columns.get(ANY_SHEET, {}).items()}
    for name, columns in mapping.columns.items():
        if name != ANY_SHEET and (_is_named(sheet, name, mapping) or (is_alone and not sheet.name)):
            texts |= {as_key(heading): text for heading, text in columns.items()}
    page = page_of(sheet, lambda heading: as_key(heading) if as_key(heading) in texts else field_of(heading))
    for column in page.columns:
        if (text := texts.get(as_key(column.heading))) is not None:
            try:
                column.meaning, column.is_told = meaning_told(text, column.heading), True
            except InputError as error:
                raise error.within(f"column {quote(column.heading)}") from None
    for name, text in mapping.sheets.items():
        if _is_named(sheet, name, mapping):
            if (role := as_role(text)) is None:
                raise unknown_meaning(text, frozenset(FIELDS_OF), "role of a sheet").within(quote(name))
            page.role, page.is_told = role, True
    return page


def _judge_missing(pages: Sequence[Page], mapping: BookMapping) -> None:
    """A column that has been renamed since the mapping was saved must not drop out of the plan unseen."""
    for name, text in mapping.sheets.items():
        if as_key(text) != "ignore" and not any(_is_named(page.sheet, name, mapping) for page in pages):
            warn(
                f"{mapping.file or 'the mapping'}: the book has no sheet {quote(name)}, "
                f"which was to be {text}."
            )
    for name, columns in mapping.columns.items():
        own = [page for page in pages if name == ANY_SHEET or _is_named(page.sheet, name, mapping)]
        if not own and name not in mapping.sheets and any(page.name for page in pages):
            raise InputError(f"there is no sheet {quote(name)}", suggest(name, [page.name for page in pages]))
        headings = {as_key(column.heading): column.heading for page in own for column in page.columns}
        for heading, text in columns.items() if own else ():
            if as_key(heading) not in headings and as_key(text) not in UNREAD and not as_word(text):
                place = f"sheet {quote(name)}" * bool(name)
                raise InputError(
                    f"there is no heading {quote(heading)}", suggest(heading, headings.values()), place
                )
