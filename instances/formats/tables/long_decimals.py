"""Numbers such as 10/3 from a formula, whose decimals are too many to add up exactly."""

from decimal import ROUND_DOWN, Decimal
from fractions import Fraction
from typing import Any

from instances.errors import InputError
from instances.formats.sheets.cells import Numbers, without_residue
from instances.formats.sheets.table import Table
from instances.formats.tables.layout import DEMAND
from instances.limits import MAX_TOTAL

_KEPT_DIGITS = 6
_FLOAT_DIGITS = range(13, 18)
"""A number with so many significant digits was computed rather than typed."""


def shorten_decimals(table: Table, column: str, numbers: Numbers, times: int) -> None:
    """Round such numbers, if the column's sum, so many `times` over, would otherwise pass the limit.

    They are rounded down, so that three thirds still fit into one.
    """
    cells = [(row, row.cells[column]) for row in table.rows if column in row.cells]
    written = {cell for _, cell in cells if isinstance(cell, (float, str))}
    if not any(len(str(cell)) > _FLOAT_DIGITS.start for cell in written):
        return
    read = [(row, number) for row, cell in cells if (number := _decimal(numbers, cell)) is not None]
    decimals = max((-int(number.as_tuple().exponent) for _, number in read), default=0)
    if (
        decimals <= _KEPT_DIGITS
        or Decimal(max(sum(n for _, n in read) * times, 1)).scaleb(decimals) < MAX_TOTAL
    ):
        for row, number in read if column.startswith(DEMAND) else ():
            if 0 < Fraction(number) - (meant := Fraction(number).limit_denominator(100)) < meant / 10**12:
                trouble = f"{number} is a little more than {meant}, so it may just fail to fit"
                table.doubt(row, column, InputError(trouble, "Use ROUNDDOWN in the formula"))
        return
    kept = _KEPT_DIGITS - min(max(number for _, number in read).adjusted(), 0)
    for row, number in read:
        _, digits, exponent = number.as_tuple()
        if len(digits) in _FLOAT_DIGITS and -int(exponent) > kept:
            if (short := without_residue(number)) == number:
                short = number.quantize(Decimal(1).scaleb(-kept), ROUND_DOWN)
                remedy = "To round otherwise, use ROUND in the formula"
                table.doubt(row, column, InputError(f"{number} is rounded to {short}", remedy))
            row.cells[column] = short


def _decimal(numbers: Numbers, cell: Any) -> Decimal | None:
    try:
        number = numbers.read(cell)
    except InputError:
        return None
    is_usable = (
        isinstance(number, int | Decimal)
        and Decimal(number).is_finite()
        and abs(Decimal(number).adjusted()) < 99
    )
    return Decimal(number) if is_usable else None
