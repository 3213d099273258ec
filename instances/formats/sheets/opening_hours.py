"""Opening hours as people write them, and as the closures that they leave."""

import re
from collections.abc import Iterable, Iterator
from itertools import groupby

from instances.errors import InputError, quote
from instances.model.clock import Shift
from instances.model.dates import DAY_MINUTES, DAYS, minute_of_day, narrowed
from instances.model.values import Number

_WEEK = 7 * DAY_MINUTES
_TIME = r"\d\d?(?:[:.h]\d\d)?(?: ?(?:[ap]m|uhr|h)\b)?"
_RANGE = re.compile(rf"({_TIME}) ?(?:-|to|bis) ?({_TIME})", re.IGNORECASE)


def opening_shifts(text: object, capacity: Number) -> list[Shift]:
    """Of text such as "Mon-Fri 06:00-12:00, 13:00-22:00; Sat 06:00-12:00"."""
    try:
        if not isinstance(text, str) or not text.strip():
            raise InputError("", "")
        return [
            shift for part in re.split("[;\n]", text) if part.strip() for shift in _shifts(part, capacity)
        ]
    except InputError:
        raise InputError(
            f"{quote(text)} are not opening hours", "Write Mon-Fri 06:00-22:00; Sat 06:00-12:00"
        ) from None


def weekly_levels(shifts: Iterable[Shift], add_up: bool) -> list[Number]:
    """The capacity in each minute of the week. Where shifts overlap, they add up or else count once.

    A shift to 13:59 lasts until 14:00: that is how people keep two shifts from overlapping.
    """
    levels: list[Number] = [0] * _WEEK
    for shift in shifts:
        begin, length = shift.minutes()
        length += (begin + length) % 60 == 59 and begin % 60 != 59
        for first in (DAYS.index(day) * DAY_MINUTES + begin for day in shift.days):
            for minute in range(first, first + length):
                levels[minute % _WEEK] = shift.capacity + (levels[minute % _WEEK] if add_up else 0)  # type: ignore[operator]
    return levels


def closures_of(levels: list[Number]) -> list[Shift]:
    """The times below the highest level. Stated so, they are rounded to the safe side."""
    days, most = dict[tuple[int, int, Number], list[str]](), max(levels)
    for number, day in enumerate(DAYS):
        begin = 0
        for level, run in groupby(levels[number * DAY_MINUTES : (number + 1) * DAY_MINUTES]):
            end = begin + len(list(run))
            if level < most:
                days.setdefault((begin, end, level), []).append(day)
            begin = end
    return [
        Shift(start=_text(begin), end=_text(end), days=own, capacity=level)
        for (begin, end, level), own in days.items()
    ]


def _shifts(text: str, capacity: Number) -> Iterator[Shift]:
    if (text := narrowed(text).lower()) in ("24/7", "always"):
        text = "daily"
    *pieces, rest = (piece.strip(" ,:&+") for piece in _RANGE.split(text))
    if pieces and not any(pieces[::3]):
        pieces[0], rest = rest, ""
    days = "daily"
    for named, *ends in [
        *zip(pieces[::3], pieces[1::3], pieces[2::3], strict=True),
        *[(rest, "0", "0")] * bool(rest),
    ]:
        days = days if named in ("", "and") else named
        start, end = (edge if minute_of_day(edge) is not None else f"{edge}:00" for edge in ends)
        yield Shift(start=start, end=end, days=DAYS if days == "daily" else days, capacity=capacity)


def _text(minute: int) -> str:
    return f"{minute // 60:02}:{minute % 60:02}"
