"""What a typed cell means: a number, a name, or yes and no."""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterable
from copy import copy
from decimal import Decimal
from functools import cache
from typing import Any

from instances.errors import InputError, quote
from instances.formats.sheets.sheet_files import Sheet
from instances.model.dates import narrowed
from instances.model.values import one_of

_YES = {"yes", "y", "true", "x", "1", "1.0", "ja", "wahr", "oui", "vrai", "✓"}
_NO = {"no", "n", "false", "0", "0.0", "-", "nein", "falsch", "non", "faux"}
_DASHES, _TICKS = frozenset("-\u2013\u2014\u2212"), frozenset("xX\u00d7\u2713\u2714")
_CURRENCY = re.compile(r"^(?:[€$£¥₹]|EUR|USD|GBP|CHF)\s?|\s?(?:[€$£¥₹]|EUR|USD|GBP|CHF)$")
_RESIDUE, _ZERO = Decimal("5e-10"), Decimal("1e-12")
"""The difference of two dates, in hours, is off by up to 2e-10."""
_SPACING = re.compile(r"(?<=\d)[\s'\u2019](?=\d{3}(?!\d))")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
_STYLES = {
    style: re.compile(
        rf"[+-]?(?:(?:[1-9]\d{{0,2}}(?:[{group}]\d{{2,3}})*[{group}]\d{{3}}|\d+)(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d{{1,4}})?",
        re.ASCII,
    )
    for style, mark, group in (("point", ".", ","), ("comma", ",", "."))
}


class Numbers:
    """Reads numbers by the decimal mark that the cells themselves, or the user, settle on."""

    def __init__(
        self, cells: Iterable[Any], decimal: str | None, sheets: Iterable[Sheet], doubts: list[InputError]
    ) -> None:
        if decimal is not None:
            decimal = {".": "point", ",": "comma"}.get(decimal, decimal)
            one_of(decimal, _STYLES, "--decimal")
        self._told, self._doubts = decimal, doubts
        self._kinds = {
            sheet.delimiter or ("workbook" if sheet.name else "frame")
            for sheet in sheets
            if len(sheet.rows) > 1
        }
        texts = {_bare(cell) for cell in cells if isinstance(cell, str) and not cell.isdigit()}
        self._seen = {styles[0] for text in texts if len(styles := _styles_of(text)) == 1}
        self._currency = ""

    def quiet(self) -> "Numbers":
        """A copy whose doubts go nowhere, for a first look at the cells."""
        other = copy(self)
        other._doubts = []
        return other

    def read(self, cell: Any) -> Any:
        """The cell as a number if it is one, and otherwise as it is."""
        if isinstance(cell, float):
            if cell.is_integer():
                return int(cell)
            # A spreadsheet keeps 15 digits of what is typed, so a number with more comes from a formula.
            number = Decimal(f"{cell:.15g}")
            return number if float(number) == cell else without_residue(number)
        if not isinstance(cell, str):
            return cell
        if cell.isascii() and cell.isdigit() and len(cell) < 100:
            return int(cell)
        if not (styles := _styles_of(text := _bare(cell))):
            return cell
        if self._told is not None:
            if self._told not in styles:
                raise InputError(
                    f"{quote(cell)} does not have a decimal {self._told}", "Correct it, or --decimal"
                )
            styles = [self._told]
        elif _EITHER.fullmatch(text):
            styles = [self._settle(cell, text)]
        if sign := _CURRENCY.search(cell):
            self._currency = self._currency or sign[0].strip()
            if sign[0].strip() != self._currency:
                trouble = f"{quote(cell)} counts as if it were in {self._currency}, like an earlier cell"
                self._doubts.append(InputError(trouble, "Give all amounts in one currency"))
        return Decimal(
            text.replace(",", "") if styles[0] == "point" else text.replace(".", "").replace(",", ".")
        )

    def _settle(self, cell: str, text: str) -> str:
        """The style of a number such as 1.200. Among commas a point is decimal, unless it pads with zeros."""
        if len(self._seen) == 1:
            return next(iter(self._seen))
        remedy = "Say which with --decimal point or --decimal comma"
        whole, part = re.sub("[.,]", "", text), text.replace(",", ".")
        if self._seen or self._kinds & {";", "workbook"} or "," in text:
            raise InputError(f"{quote(cell)} could be {whole} or {part}", remedy)
        if self._kinds != {","} or text.endswith("0"):
            self._doubts.append(
                InputError(f"{quote(cell)} is read as a decimal, but could be {whole}", remedy)
            )
        return "point"


def without_residue(number: Decimal) -> Decimal:
    """A short number for one that differs from it only by what floating point leaves over."""
    if not number.is_finite() or abs(number) > 10**15:
        return number
    short = round(number, 6)
    is_residue = abs(number - short) <= abs(short) * _RESIDUE + _ZERO
    return Decimal(f"{short.normalize():f}") if is_residue else number


def is_number(cell: Any) -> bool:
    """With either decimal mark."""
    return bool(_styles_of(_bare(cell))) if isinstance(cell, str) else type(cell) in (int, float, Decimal)


def is_dash(cell: Any) -> bool:
    """As people write for none."""
    return isinstance(cell, str) and cell in _DASHES


def is_tick(cell: Any) -> bool:
    """As people write for one."""
    return isinstance(cell, str) and cell in _TICKS


def trimmed(cell: Any) -> Any:
    """None for an empty cell; text without stray spaces."""
    return cell.strip().strip("\u200b\ufeff").strip() or None if isinstance(cell, str) else cell


def as_name(cell: Any) -> str:
    """A spreadsheet holds the name 7 as 7.0."""
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def as_key(cell: Any) -> str:
    """A header or a keyword, whatever its letter case, its spacing and its way to write accents."""
    return " ".join(folded(as_name(cell)).replace("_", " ").split())


def folded(name: str) -> str:
    """The same for all letter cases, and for both ways to write an accent."""
    return unicodedata.normalize("NFC", name.casefold())


def name_finder(known: Collection[str]) -> Callable[[str], str | None]:
    """Finds a name as it is, or else whatever its kinds of space, its width, its way to write accents, and
    a ".0" after a number.
    """

    def loose(name: str) -> str:
        return re.sub(r"^(\d+)\.0+$", r"\1", unicodedata.normalize("NFC", narrowed(trimmed(name) or name)))

    @cache
    def by_loose() -> dict[str, str | None]:
        found: dict[str, str | None] = {}
        for name in known:
            found[loose(name)] = None if loose(name) in found else name
        return found

    return lambda name: name if name in known else by_loose().get(loose(name))


def check_distinct(names: Iterable[str]) -> None:
    """Refuse to write names that a table would not tell apart."""
    first: dict[str, str] = {}
    for name in names:
        if (other := first.setdefault(unicodedata.normalize("NFC", trimmed(name) or name), name)) != name:
            trouble = f"a table would not tell the names {other!a} and {name!a} apart"
            raise InputError(trouble, "Rename one, or write .json")


def is_flag(cell: Any) -> bool:
    return as_key(cell) in _YES | _NO


def as_flag(cell: Any) -> bool:
    """Yes or no."""
    if (word := as_key(cell)) not in _YES | _NO:
        raise InputError(f"{quote(cell)} is neither yes nor no", "Write yes, no or x, or leave it empty")
    return word in _YES


def _bare(text: str) -> str:
    return _SPACING.sub("", _CURRENCY.sub("", narrowed(text), 1))


def _styles_of(text: str) -> list[str]:
    return [style for style, pattern in _STYLES.items() if len(text) < 100 and pattern.fullmatch(text)]
