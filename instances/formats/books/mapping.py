"""A mapping: what each sheet, column and word of a book means, as data and as a small TOML file."""

import json
import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, time
from decimal import Decimal
from typing import Any

from instances.errors import InputError, quote, suggest
from instances.formats.files import FilePath, decode_text, naming, read_bytes
from instances.formats.tables.settings_reader import ALL_SETTINGS

ANY_SHEET = ""
FILE_SETTINGS = ("decimal", "dates", "encoding")
"""These are no settings of the plan, but say how its cells are written."""
_TABLES = ("sheets", "columns", "words")


@dataclass
class BookMapping:
    """What it leaves out is recognised.

    Attributes:
        settings: By name.
        sheets: The role of each.
        columns: For each sheet's name, or `ANY_SHEET`, the meaning of each heading.
        words: The meaning of cells, such as a status.
        file: Where it was read from, for messages.
    """

    settings: dict[str, Any] = field(default_factory=dict)
    sheets: dict[str, str] = field(default_factory=dict)
    columns: dict[str, dict[str, str]] = field(default_factory=dict)
    words: dict[str, str] = field(default_factory=dict)
    file: str = field(default="", compare=False)


def as_mapping(given: FilePath | Mapping[str, Any] | BookMapping | None) -> BookMapping:
    """From a file, or from a dict that is laid out as the file is."""
    if given is None or isinstance(given, BookMapping):
        return given or BookMapping()
    if isinstance(given, Mapping):
        with naming("mapping"):
            return _parsed(given, "mapping")
    with naming(given):
        try:
            document = tomllib.loads(decode_text(read_bytes(given), given), parse_float=Decimal)
        except (tomllib.TOMLDecodeError, RecursionError, ValueError) as error:
            if isinstance(error, InputError):
                raise
            remedy = 'Write each line as "Their heading" = "duration min", with the quotes'
            raise InputError(f"this is no mapping: {error}", remedy) from None
        return _parsed(document, str(given))


def mapping_text(mapping: BookMapping, remarks: Sequence[str] = ()) -> str:
    """As TOML. The remarks come first, as comments."""
    lines = ["# How a book is read. Correct any line; what is left out is recognised."]
    lines += [f"# {_printable(remark)}".rstrip() for remark in remarks]
    lines += _pairs(mapping.settings)
    tables = [("sheets", mapping.sheets), ("columns", mapping.columns.get(ANY_SHEET, {}))]
    tables += [(f"columns.{_text(name)}", own) for name, own in mapping.columns.items() if name != ANY_SHEET]
    for title, pairs in (*tables, ("words", mapping.words)):
        if pairs or (remarks and "." not in title):
            lines += ["", f"[{title}]", *_pairs(pairs)]
    return "\n".join(lines) + "\n"


def _parsed(document: Mapping[str, Any], file: str) -> BookMapping:
    mapping = BookMapping(file=file)
    settings = {key: value for key, value in document.items() if key not in (*_TABLES, "settings")}
    known = [name for name in (*ALL_SETTINGS, *FILE_SETTINGS) if name != "column"]
    for key, value in (*settings.items(), *_table(document, "settings").items()):
        if key not in known:
            remedy = f"{suggest(key, (*known, *_TABLES))}. A heading belongs under the line [columns]"
            raise InputError(f"{quote(key)} is no setting", remedy)
        if isinstance(value, Mapping) and key != "objective":
            raise InputError("this is a table", "Give it one value", key)
        mapping.settings[key] = value
    mapping.sheets = _texts(_table(document, "sheets"), "sheets")
    mapping.words = _texts(_table(document, "words"), "words")
    for key, value in _table(document, "columns").items():
        if isinstance(value, Mapping):
            mapping.columns[str(key)] = _texts(value, f"columns of {quote(key)}")
        else:
            mapping.columns.setdefault(ANY_SHEET, {}).update(_texts({key: value}, "columns"))
    return mapping


def _table(document: Mapping[str, Any], name: str) -> Mapping[str, Any]:
    if not isinstance(table := document.get(name, {}), Mapping):
        raise InputError("this is no table", f"Write [{name}], and under it a line for each", name)
    return table


def _texts(table: Mapping[str, Any], place: str) -> dict[str, str]:
    for key, value in table.items():
        if not isinstance(value, str):
            remedy = "Put quotes around the name, and around its meaning"
            raise InputError(f"the meaning of {quote(key)} is no text", remedy, place)
    return {str(key): value for key, value in table.items()}


def _pairs(pairs: Mapping[str, Any]) -> Iterator[str]:
    for key, value in pairs.items():
        yield f"{key if re.fullmatch('[a-z_]+', key) else _text(key)} = {_value(value)}"


def _value(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(_pairs(value)) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_value, value)) + "]"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float | Decimal):
        return str(value)
    return _text(value.isoformat() if isinstance(value, date | time) else str(value))


def _text(text: str) -> str:
    """JSON's strings are TOML's, but for the character DEL."""
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def _printable(line: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in line)
