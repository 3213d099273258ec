"""What a workbook shows beside its values, which the reader of values drops: errors, hidden rows, formats."""

import io
import posixpath
import re
import zipfile
from dataclasses import dataclass, field
from typing import Any
from xml.etree import ElementTree

Position = tuple[int, int]
"""A row and a column, from 0."""

_UNSAVED = "a formula without a saved value"
_LITERALS = re.compile(r'"([^"]*)"|\\(.)|\[[^\]]*\]|[_*].')
HOURS_AND_MINUTES = "h:mm"
_DATE_NUMBERS = (*range(14, 18), *range(27, 32), *range(34, 37), *range(50, 59), *range(71, 75), 81)
"""Of the built-in formats that show a date alone: in the West, in East Asia and in Thailand."""
_BUILT_IN = dict.fromkeys(map(str, _DATE_NUMBERS), "d-m-y") | {"20": HOURS_AND_MINUTES}
_XLSX_SUSPECTS = re.compile(
    rb"""t=["']e["']|hidden=["'][1t]|(?:f>|<(?:\w+:)?f\b[^>]*/>)(?![^<]*<(?:\w+:)?v>[^<0])"""
)
_REFERENCE = re.compile(r"([A-Z]{1,3})(\d{1,7})")
_MOST_COLUMNS, _MOST_ROWS = 16_384, 1_048_576


@dataclass
class Markup:
    """Of one sheet."""

    broken: dict[Position, str] = field(default_factory=dict)
    """What stands in a cell that has no value: an error such as #REF!, or a formula that was never run."""
    stand_ins: set[Position] = field(default_factory=set)
    """Formulas saved as 0 by a program that does not calculate."""
    bare_dates: set[Position] = field(default_factory=set)
    """Cells whose format shows a date but no time."""
    units: dict[Position, str] = field(default_factory=dict)
    """The word that a number's format shows after it, or HOURS_AND_MINUTES."""
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    merged: list[tuple[Position, Position]] = field(default_factory=list)
    """The first and last cell of each."""

    def note_format(self, position: Position, meaning: str) -> None:
        if meaning == "date":
            self.bare_dates.add(position)
        elif meaning:
            self.units[position] = meaning


def markup_of(data: bytes) -> dict[str, Markup] | None:
    """By the name of the sheet. None for .xlsb, of which no library tells us."""
    if not data.startswith(b"PK"):
        return _xls(data)
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "content.xml" in archive.namelist():
            return _ods(archive)
        return _xlsx(archive) if "xl/workbook.xml" in archive.namelist() else None


def _meaning(number_format: str) -> str:
    """ "date" for a date without a time, HOURS_AND_MINUTES, the unit that follows a number, or nothing."""
    first = number_format.split(";")[0].lower()
    code = _LITERALS.sub("", first).replace("general", "0")
    if re.search("[dy]", code):
        return "" if "h" in code else "date"
    if re.fullmatch(r"\[?hh?\]?:mm", first):
        return HOURS_AND_MINUTES
    return _unit("".join(map("".join, _LITERALS.findall(first)))) if re.search("[0#]", code) else ""


def _unit(text: str) -> str:
    """The first word: that of `min/pc` is `min`."""
    word = re.match(r"\s*([^\W\d]+)", text)
    return word[1].lower() if word else ""


def _local(name: str) -> str:
    return name.rpartition("}")[2]


def _attributes(element: ElementTree.Element) -> dict[str, str]:
    return {_local(name): value for name, value in element.items()}


def _xlsx(archive: zipfile.ZipFile) -> dict[str, Markup]:
    def elements(part: str, path: str) -> list[dict[str, str]]:
        root = ElementTree.fromstring(archive.read(part) if part in archive.namelist() else b"<none/>")
        return list(map(_attributes, root.iterfind(path)))

    codes = {
        each["numFmtId"]: each["formatCode"] for each in elements("xl/styles.xml", "{*}numFmts/{*}numFmt")
    }
    styles = elements("xl/styles.xml", "{*}cellXfs/{*}xf")
    meanings = [_meaning((_BUILT_IN | codes).get(style.get("numFmtId", ""), "")) for style in styles]
    telling = {str(number): meaning for number, meaning in enumerate(meanings) if meaning}
    styled = re.compile(rb""" s=["'](?:%s)["']""" % "|".join(telling).encode())
    uncalculated = any(
        each.get("fullCalcOnLoad") in ("1", "true") for each in elements("xl/workbook.xml", "{*}calcPr")
    )
    parts = {each["Id"]: each["Target"] for each in elements("xl/_rels/workbook.xml.rels", "*")}
    found = {}
    for sheet in elements("xl/workbook.xml", "{*}sheets/*"):
        xml = archive.read(posixpath.normpath(posixpath.join("/xl", parts[sheet["id"]]))[1:])
        # Going through every cell doubles the time to read, and most sheets have nothing to find.
        suspect = _XLSX_SUSPECTS.search(xml) or styled.search(xml)
        found[sheet["name"]] = _xlsx_sheet(xml, telling, uncalculated) if suspect else Markup()
    return found


def _xlsx_sheet(xml: bytes, telling: dict[str, str], uncalculated: bool) -> Markup:
    markup, row = Markup(), -1
    for _, element in ElementTree.iterparse(io.BytesIO(xml)):
        tag, hidden = _local(element.tag), element.get("hidden") in ("1", "true")
        if tag == "col" and hidden:
            first, last = (min(int(element.get(key, 1)), _MOST_COLUMNS) for key in ("min", "max"))
            markup.hidden_columns.update(range(first - 1, last))
        elif tag == "row":
            row, column = int(element.get("r", row + 2)) - 1, -1
            markup.hidden_rows.update([row] * hidden)
            for cell in element:
                match = _REFERENCE.fullmatch(cell.get("r", ""))
                row, column = (int(match[2]) - 1, column_number(match[1])) if match else (row, column + 1)
                parts = {_local(part.tag): part.text for part in cell}
                if cell.get("t") == "e":
                    markup.broken[row, column] = f"the error {parts.get('v') or ''}"
                elif "f" in parts and not parts.get("v") and not (cell.get("t") == "str" and "v" in parts):
                    markup.broken[row, column] = _UNSAVED
                elif "f" in parts and uncalculated and parts["v"] == "0":
                    markup.stand_ins.add((row, column))
                markup.note_format((row, column), telling.get(cell.get("s", ""), ""))
            element.clear()
    return markup


def column_number(letters: str) -> int:
    """From 0, of A, B, ..., Z, AA."""
    return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(reversed(letters))) - 1


def _ods(archive: zipfile.ZipFile) -> dict[str, Markup]:
    found, markup, row, columns = {}, Markup(), 0, 0
    for _, element in ElementTree.iterparse(io.BytesIO(archive.read("content.xml"))):
        if (tag := _local(element.tag)) not in ("table", "table-row", "table-column"):
            continue
        own = _attributes(element)
        hidden = own.get("visibility", "visible") != "visible"
        if tag == "table":
            found[own.get("name", "")], markup, row, columns = markup, Markup(), 0, 0
        elif tag == "table-column":
            end = min(columns + int(own.get("number-columns-repeated", 1)), _MOST_COLUMNS)
            markup.hidden_columns.update(range(columns, end) if hidden else ())
            columns = end
        else:
            rows = range(row, row := min(row + int(own.get("number-rows-repeated", 1)), _MOST_ROWS))
            markup.hidden_rows.update(rows if hidden else ())
            _ods_row(element, rows, markup)
        element.clear()
    return found


def _ods_row(element: ElementTree.Element, rows: range, markup: Markup) -> None:
    column = 0
    for cell in element:
        own, types = (
            _attributes(cell),
            [value for name, value in cell.items() if _local(name) == "value-type"],
        )
        shown = "".join(text for line in cell.iterfind("{*}p") for text in line.itertext())
        columns = range(
            column, column := min(column + int(own.get("number-columns-repeated", 1)), _MOST_COLUMNS)
        )
        high, wide = (int(own.get(f"number-{key}-spanned", 1)) for key in ("rows", "columns"))
        if high * wide > 1:
            markup.merged.append(
                ((rows.start, columns.start), (rows.start + high - 1, columns.start + wide - 1))
            )
        meaning = _unit(shown.lstrip("0123456789.,- ")) if "float" in types else ""
        if "date" in types and ":" not in shown:
            meaning = "date"
        elif "time" in types and shown.count(":") == 1:
            meaning = HOURS_AND_MINUTES
        broken = (
            f"the error {shown}"
            if "error" in types
            else _UNSAVED
            if "formula" in own and not types and not len(cell)
            else ""
        )
        for position in ((r, c) for r in rows for c in columns) if meaning or broken else ():
            markup.note_format(position, meaning)
            markup.broken.update({position: broken} if broken else {})


def _xls(data: bytes) -> dict[str, Markup]:
    import xlrd

    book: Any = xlrd.open_workbook(
        file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )
    codes = {key: each.format_str or _BUILT_IN.get(str(key), "") for key, each in book.format_map.items()}
    meanings = [_meaning(codes.get(style.format_key, "")) for style in book.xf_list]
    found = {}
    for sheet in book.sheets():
        markup = found[sheet.name] = Markup()
        markup.hidden_rows.update(row for row, about in sheet.rowinfo_map.items() if about.hidden)
        markup.hidden_columns.update(column for column, about in sheet.colinfo_map.items() if about.hidden)
        for row, cells in enumerate(sheet.get_rows()):
            for column, cell in enumerate(cells):
                markup.note_format((row, column), meanings[cell.xf_index])
                if cell.ctype == xlrd.XL_CELL_ERROR:
                    markup.broken[row, column] = f"the error {xlrd.error_text_from_code.get(cell.value, '')}"
    return found
