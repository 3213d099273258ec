"""Which tables go with a file, and whether they are in our own layout or are a planner's book."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from instances.errors import InputError, quote, warn
from instances.formats.books.headings import headed
from instances.formats.books.reader import parse_book
from instances.formats.books.vocabulary import JOB_HEADINGS
from instances.formats.files import FilePath, naming, read_bytes
from instances.formats.tables.cells import as_key, as_name
from instances.formats.tables.instance_reader import NEEDED, Hints, parse_tables
from instances.formats.tables.layout import FIELD_COLUMNS, SHOP_COLUMNS, SHOWN_COLUMNS, TRAIT, companion
from instances.formats.tables.settings_reader import Settings, has_settings
from instances.formats.tables.sheets import Sheet, read_sheets
from instances.formats.tables.shop.changeovers import RuleSheets
from instances.formats.tables.table import Findings, choose_sheet, header_row, headers_of
from instances.model.instance import Instance

_OWN_HEADERS = frozenset(map(as_key, (*FIELD_COLUMNS, *SHOP_COLUMNS))).difference(SHOWN_COLUMNS)


def read_tables(
    sheets: Sequence[Sheet],
    path: FilePath,
    given: Mapping[str, FilePath | None],
    hints: Hints,
    encoding: str | None,
) -> Instance:
    """`given` has the files of the resources and of the settings, if the user names them."""
    is_workbook, apart = not (sheets and sheets[0].delimiter), dict[str, list[Sheet]]()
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
    hints = replace(hints, columns=_pairs(settings.columns) | dict(hints.columns))
    sheets = [sheet for sheet in sheets if sheet is not own] or [Sheet([], str(path))]
    for sheet in filter(has_settings, sheets if own is None else ()):
        warn(f"{path}: sheet {quote(sheet.name)} looks like settings, but is ignored. Name it 'settings'.")
    rules = _rule_sheets(sheets if is_workbook else None, path, encoding)
    if _is_a_book(
        sheets,
        apart.get("resources", sheets),
        hints,
        bool(settings.stated or "horizon" in hints.settings),
        rules,
    ):
        return parse_book([*sheets, *apart.get("resources", ())], settings, hints, findings)
    sheets = [_renamed(sheet, hints.columns) for sheet in sheets]
    resources = choose_sheet(apart.get("resources", sheets), "resources", NEEDED["resources"])
    tasks = choose_sheet(sheets, "tasks", NEEDED["tasks"]) or sheets[0]
    if rules is not None and not _has_rules(rules):
        warn(f"{rules.rules.file}: the table of changeovers has no columns 'trait' and 'on', and is ignored")
        rules = None
    return parse_tables(
        tasks, resources or next(iter(apart.get("resources", ())), None), settings, hints, findings, rules
    )


def _is_a_book(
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
    columns = headed(
        tasks, JOB_HEADINGS, {as_key(heading): field for heading, field in hints.columns.items()}
    ).columns
    unknown = [column for column in columns if column.heading in extra]
    if not unknown:
        return not has_own_settings and not any(
            as_key(column.heading) in ("mode", "required") for column in columns
        )
    return any(column.field for column in unknown) or not any(column.has_lengths for column in unknown)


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
