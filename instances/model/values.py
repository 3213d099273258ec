"""Checks that turn what a user typed into exact numbers, periods and names."""

import numbers
from collections.abc import Iterable, Mapping
from decimal import Decimal, localcontext
from fractions import Fraction
from typing import TypeVar

from immutabledict import immutabledict

from instances.errors import InputError, quote, suggest
from instances.limits import MAX_DIGITS, MAX_PERIOD, over_limit

Number = int | float | Decimal
"""What a quantity may be given as. It is stored as an `int` or a `Decimal`, never as a float."""

NO_TRAITS: Mapping[str, str] = immutabledict()

_TOO_LARGE = 10**MAX_DIGITS
T = TypeVar("T")


def quantity(value: object, place: str) -> int | Decimal:
    """An exact number of at least 0. A float means the decimal that it prints as."""
    if type(value) is int and 0 <= value < _TOO_LARGE:
        return value
    if isinstance(value, bool) or not isinstance(value, numbers.Real | Decimal):
        raise InputError(f"{quote(value)} is not a number", "Write one such as 3 or 2.5, unquoted", place)
    if isinstance(value, numbers.Integral):
        number = Decimal(int(value))
    elif isinstance(value, Decimal):
        number = value
    else:
        # As a Python float, NumPy's float32 0.1 would be 0.10000000149.
        number = Decimal(str(value if hasattr(value, "dtype") else float(value)))
    if not number.is_finite():
        raise InputError(f"{quote(number)} is not a finite number", "Write one such as 3 or 2.5", place)
    if number < 0:
        raise InputError(f"{quote(number)} is negative", "Use 0 or more", place)
    if not number:
        return 0
    if number >= _TOO_LARGE or int(number.as_tuple().exponent) < -MAX_DIGITS:
        unit = "digits before or after the point"
        raise over_limit(quote(number), MAX_DIGITS, unit, "Round it, or use another unit", place)
    return int(number) if number == int(number) else number


def whole(value: object, place: str, least: int = 0) -> int:
    """A whole number, such as a period or a count; 3.0 counts as 3."""
    number = quantity(value, place)
    if not isinstance(number, int) or number < least:
        raise InputError(f"{number} is not allowed", f"Use a whole number, {least} or more", place)
    if number > MAX_PERIOD:
        raise over_limit(str(number), MAX_PERIOD, "", "Use a smaller number", place)
    return number


def signed(value: object, place: str) -> int:
    """A whole number that may be negative."""
    if type(value) is int and abs(value) <= MAX_PERIOD:
        return value
    if isinstance(value, numbers.Real | Decimal) and str(value).startswith("-"):
        return -whole(abs(value), place)
    return whole(value, place)


def flag(value: object, place: str) -> bool:
    """True or false, as Python's or NumPy's."""
    if isinstance(value, bool):
        return value
    is_numpys = str(getattr(value, "dtype", "")) == "bool" and getattr(value, "shape", None) == ()
    if not is_numpys:
        raise InputError(f"{quote(value)} is not allowed", "Use true or false", place)
    return bool(value)


def label(value: object, place: str) -> str:
    """A name: text that is not blank and that a file can hold."""
    if not isinstance(value, str) or not value.strip():
        raise InputError(f"{quote(value)} is not a name", 'Write some text in quotes, such as "A"', place)
    if not value.isascii() and any("\ud800" <= letter <= "\udfff" for letter in value):
        raise InputError(f"{quote(value)} is not valid Unicode", "Retype the name", place)
    return str(value)


def one_of(value: object, choices: Iterable[str], place: str) -> None:
    """Refuse a word that is not among the choices."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{quote(value)} is not known", suggest(value, choices), place)


def members(items: object, kind: type[T], place: str, *others: type) -> tuple[T, ...]:
    """Any list or iterable of `kind`, as a tuple."""
    if type(items) is list and all(type(item) is kind for item in items):
        return tuple(items)
    remedy = "Give a list of " + ("names" if kind is str else f"{kind.__name__} objects")
    if isinstance(items, str | Mapping) or not isinstance(items, Iterable):
        raise InputError(f"{quote(items)} is not a list", remedy, place)
    found = tuple(items)
    for item in found:
        if not isinstance(item, (kind, *others)):
            raise InputError(f"{quote(item)} does not belong in this list", remedy, place)
    return found


def unique(names: Iterable[str], what: str) -> dict[str, int]:
    """Each name's position, from 1."""
    positions: dict[str, int] = {}
    for position, name in enumerate(names, 1):
        if positions.setdefault(name, position) != position:
            place = f"{what}s number {positions[name]} and {position}"
            raise InputError(f"both are named {quote(name)}", f"Give each {what} its own name", place)
    return positions


def traits_in(traits: object) -> Mapping[str, str]:
    """Names to text."""
    if traits is NO_TRAITS:
        return NO_TRAITS
    if not isinstance(traits, Mapping):
        raise InputError(f"{quote(traits)} is not a set of traits", 'Write it as {"colour": "red"}', "traits")
    if all(type(text) is str and text.isascii() and text.strip() for text in (*traits, *traits.values())):
        return immutabledict(traits)
    return immutabledict({label(k, "traits"): label(v, f"trait {quote(k)}") for k, v in traits.items()})


def exact(number: Number) -> int | Fraction:
    """A stored quantity in a form whose sums never round, as those of `Decimal` do at 28 digits."""
    return number if isinstance(number, int) else Fraction(number)


def as_decimal(number: int | Fraction) -> Decimal:
    """The inverse of `exact`, for a sum of quantities."""
    with localcontext(prec=3 * MAX_DIGITS):
        return Decimal(number.numerator) / number.denominator


def plain(number: int | Fraction) -> int | float:
    """An exact number as results show it: an int where it is whole, else the nearest float."""
    return int(number) if number.denominator == 1 else float(number)
