"""Which tables go with a file, and whether they are in our own layout or are a planner's book."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

from instances.errors import InputError, quote, warn
from instances.formats.books.mapping import FILE_SETTINGS, BookMapping
from instances.formats.books.pages import page_of
from instances.formats.books.reader import Reading, read_book
from instances.formats.books.recognising.headings import field_of, propose
from instances.formats.files import FilePath, naming, read_bytes
from instances.formats.sheets.cells import as_key, as_name
from instances.formats.sheets.sheet_files import Sheet, read_sheets, with_one_spelling
from instances.formats.sheets.table import Findings, choose_sheet, header_row, headers_of
from instances.formats.tables.instance_reader import NEEDED, Hints, parse_tables
from instances.formats.tables.layout import FIELD_COLUMNS, SHOP_COLUMNS, SHOWN_COLUMNS, TRAIT, companion
from instances.formats.tables.settings_reader import Settings, has_settings
from instances.formats.tables.shop.changeovers import RuleSheets
from instances.limits import MAX_BYTES, over_limit

TABLE_SUFFIXES = (".csv", ".tsv")
_OWN_HEADERS = frozenset(map(as_key, (*FIELD_COLUMNS, *SHOP_COLUMNS))).difference(SHOWN_COLUMNS)


def read_tables(
    sheets: Sequence[Sheet],
    path: FilePath,
    given: Mapping[str, FilePath | None],
    hints: Hints,
    encoding: str | None,
    mapping: BookMapping | None = None,
) -> Reading:
    """`given` has the files of the resources and of the settings, if the user names them."""
    is_workbook, apart = not sheets or bool(sheets[0].name), dict[str, list[Sheet]]()
    for table, file in given.items():
        if file is None and not is_workbook and companion(path, table).exists():
            file = companion(path, table)
        if file is not None:
            with naming(file):
                apart[table] = read_sheets(read_bytes(file), file, encoding) or [Sheet([], str(file))]
    own = choose_sheet(apart.get("settings", sheets), "settings", ()) or next(
        iter(apart.get("settings", ())), None
    )
    findings = Findings([], [])
    settings = Settings(own or Sheet([], str(path)), hints.settings, findings)
    if mapping is not None:
        settings.fall_back_on(_saved_settings(mapping, settings))
    hints = replace(hints, columns=_stated_pairs(settings.columns, mapping) | dict(hints.columns))
    sheets = [sheet for sheet in sheets if sheet is not own] or [Sheet([], str(path))]
    for sheet in filter(has_settings, sheets if own is None else ()):
        warn(f"{path}: sheet {quote(sheet.name)} looks like settings, but is ignored. Name it 'settings'.")
    rules = _rule_sheets(sheets if is_workbook else None, path, encoding)
    if mapping is not None or is_a_book(
        sheets,
        apart.get("resources", sheets),
        hints,
        bool(settings.stated or "horizon" in hints.settings),
        rules,
    ):
        beside = [sheet._replace(name=sheet.name or "resources") for sheet in apart.get("resources", ())]
        return read_book([*sheets, *beside], str(path), mapping or BookMapping(), settings, hints, findings)
    sheets = [_renamed(sheet, hints.columns) for sheet in sheets]
    resources = choose_sheet(apart.get("resources", sheets), "resources", NEEDED["resources"])
    tasks = choose_sheet(sheets, "tasks", NEEDED["tasks"]) or sheets[0]
    if rules is not None and not _has_rules(rules):
        warn(f"{rules.rules.file}: the table of changeovers has no columns 'trait' and 'on', and is ignored")
        rules = None
    resources = resources or next(iter(apart.get("resources", ())), None)
    return Reading(parse_tables(tasks, resources, settings, hints, findings, rules))


def files_in(folder: FilePath) -> list[Path]:
    """The tables of a folder, each of which is a sheet of one book."""
    try:
        files = sorted(Path(folder).iterdir())
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror})", "Check the path", file=str(folder)) from None
    return [
        file
        for file in files
        if file.suffix.lower() in TABLE_SUFFIXES and file.name[0] not in ".~" and file.is_file()
    ]


def folder_sheets(folder: FilePath, encoding: str | None) -> list[Sheet]:
    """Each is named after its file."""
    if not (files := files_in(folder)):
        raise InputError("this folder has no CSV file", "Name a file, or a folder of CSV files")
    if sum(file.stat().st_size for file in files) > MAX_BYTES:
        raise over_limit("this folder", MAX_BYTES, "bytes")
    sheets = []
    for file in files:
        with naming(file):
            sheets += [
                sheet._replace(name=file.stem) for sheet in read_sheets(read_bytes(file), file, encoding)[:1]
            ]
    return with_one_spelling(sheets)


def _saved_settings(mapping: BookMapping, settings: Settings) -> dict[str, Any]:
    """They come before the book's own; but a book knows its start better than last week's mapping."""
    stale = ("start",) if "start" in settings.stated else ()
    return {key: value for key, value in mapping.settings.items() if key not in (*FILE_SETTINGS, *stale)}


def _stated_pairs(texts: Sequence[str], mapping: BookMapping | None) -> dict[str, str]:
    """What the book's settings say of headings, unless the mapping says otherwise."""
    mapped = () if mapping is None else (*mapping.sheets, *chain(*mapping.columns.values()))
    return {key: value for key, value in _pairs(texts).items() if as_key(key) not in map(as_key, mapped)}


def is_a_book(
    sheets: Sequence[Sheet],
    others: Sequence[Sheet],
    hints: Hints,
    has_own_settings: bool,
    rules: RuleSheets | None,
) -> bool:
    """Our own layout has a table of resources with their kinds, or else only our own columns, and settings.

    Unknown columns of numbers beside those are demands, whose table of resources has been forgotten.
    """
    if any(
        header_row(sheet, ["kind", word]) is not None for sheet in others for word in ("resource", "capacity")
    ):
        return False
    if rules is not None and _has_rules(rules):
        return False
    if (tasks := next((s for s in sheets if header_row(s, NEEDED["tasks"]) is not None), None)) is None:
        return True
    extra = {
        h
        for h in headers_of(tasks, NEEDED["tasks"])
        if as_key(h) not in _OWN_HEADERS and not h.startswith(TRAIT)
    }
    told, columns = set(map(as_key, hints.columns)), page_of(tasks, field_of).columns
    for column in columns:
        propose(column)
    unknown = [column for column in columns if column.heading in extra]
    if not unknown:
        return not has_own_settings and not any(
            as_key(column.heading) in ("mode", "required") for column in columns
        )
    is_known = any(column.field or as_key(column.heading) in told for column in unknown)
    return is_known or not any(column.has_lengths for column in unknown)


def _pairs(texts: Sequence[str]) -> dict[str, str]:
    for text in (text for text in texts if "=" not in text):
        raise InputError(
            f"{quote(text)} names no field", "Write it as Their heading=duration", "the setting column"
        )
    return {heading.strip(): field.strip() for heading, _, field in (text.rpartition("=") for text in texts)}


def _renamed(sheet: Sheet, columns: Mapping[str, str]) -> Sheet:
    """In the first row that has any of these headings."""
    fields = {as_key(heading): field for heading, field in columns.items()}
    tops = [top for key in fields if (top := header_row(sheet, [key])) is not None]
    if not tops:
        return sheet
    header = [fields.get(as_key(as_name(cell)), cell) for cell in sheet.rows[min(tops)]]
    return sheet._replace(rows=[*sheet.rows[: min(tops)], header, *sheet.rows[min(tops) + 1 :]])


def _has_rules(sheets: RuleSheets) -> bool:
    return any(header_row(sheets.rules, [word]) is not None for word in ("trait", "on"))


def _rule_sheets(workbook: Sequence[Sheet] | None, path: FilePath, encoding: str | None) -> RuleSheets | None:
    """Among a workbook's sheets, or else in the files beside a table."""

    def find(name: str) -> Sheet | None:
        if workbook is not None:
            return next((sheet for sheet in workbook if as_key(sheet.name) == as_key(name)), None)
        if not re.fullmatch(r"[\w -]{1,60}", name) or not (file := companion(path, name)).exists():
            return None
        with naming(file):
            return next(iter(read_sheets(read_bytes(file), file, encoding)), Sheet([], str(file)))

    rules = find("changeovers") or find("changeover")
    return None if rules is None else RuleSheets(rules, find)
