"""What a typed cell means: a number, a name, or yes and no."""

import re
from collections.abc import Iterable
from decimal import Decimal
from typing import Any

from instances.errors import InputError, quote
from instances.values import one_of

_YES = {"yes", "y", "true", "x", "1", "1.0", "ja", "wahr", "oui", "vrai", "✓"}
_NO = {"no", "n", "false", "0", "0.0", "-", "nein", "falsch", "non", "faux"}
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

    def __init__(self, cells: Iterable[Any], decimal: str | None, semicolons: bool) -> None:
        if decimal is not None:
            decimal = {".": "point", ",": "comma"}.get(decimal, decimal)
            one_of(decimal, _STYLES, "--decimal")
        self._told, self._semicolons = decimal, semicolons
        texts = {_bare(cell) for cell in cells if isinstance(cell, str) and not cell.isdigit()}
        self._seen = {styles[0] for text in texts if len(styles := _styles_of(text)) == 1}

    def read(self, cell: Any) -> Any:
        """The cell as a number if it is one, and otherwise as it is."""
        if isinstance(cell, float):
            # A spreadsheet shows 15 digits, and a formula's result may be off in the 17th.
            return int(cell) if cell.is_integer() else Decimal(f"{cell:.15g}")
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
            if len(self._seen) == 1:
                styles = list(self._seen)
            elif self._seen or self._semicolons or "," in text:
                trouble = f"{quote(cell)} could be {re.sub('[.,]', '', text)} or {text.replace(',', '.')}"
                raise InputError(trouble, "Say which with --decimal point or --decimal comma")
        return Decimal(
            text.replace(",", "") if styles[0] == "point" else text.replace(".", "").replace(",", ".")
        )


def tidy(cell: Any) -> Any:
    """None for an empty cell; text without stray spaces."""
    return cell.strip().strip("\u200b\ufeff").strip() or None if isinstance(cell, str) else cell


def as_name(cell: Any) -> str:
    """A spreadsheet holds the name 7 as 7.0."""
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def as_key(cell: Any) -> str:
    """A header or a keyword, whatever its letter case and spacing."""
    return " ".join(as_name(cell).casefold().replace("_", " ").split())


def as_flag(cell: Any) -> bool:
    """Yes or no."""
    if (word := as_key(cell)) not in _YES | _NO:
        raise InputError(f"{quote(cell)} is neither yes nor no", "Write yes, no or x, or leave it empty")
    return word in _YES


def _bare(text: str) -> str:
    return _SPACING.sub("", text).replace("\u2212", "-")


def _styles_of(text: str) -> list[str]:
    return [style for style, pattern in _STYLES.items() if len(text) < 100 and pattern.fullmatch(text)]
