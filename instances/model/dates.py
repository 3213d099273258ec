"""The spellings of dates, days, times of day and lengths of time. Each is recognised whole, or not at all."""

import re
import unicodedata
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from fractions import Fraction
from typing import NamedTuple

DAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
DAY_MINUTES = 24 * 60

_WEEKS = (
    "mondays tuesdays wednesdays thursdays fridays saturdays sundays",
    "montags dienstags mittwochs donnerstags freitags samstags/sonnabends sonntags",
    "lundis mardis mercredis jeudis vendredis samedis dimanches",
)
_YEARS = (
    "january february march april may june july august september october november december",
    "januar/janner februar marz/maerz/mrz april mai juni juli august september oktober november dezember",
    "janvier fevrier mars avril mai juin juillet aout septembre octobre novembre decembre",
)
_UNITS: dict[int | Fraction, str] = {
    Fraction(1, 60): "s sec secs second seconds sek sekunde sekunden seconde secondes",
    1: "m min mins minute minutes minuten",
    60: "h hr hrs hour hours std stunde stunden heure heures",
    DAY_MINUTES: "d day days tag tage jour jours",
    7 * DAY_MINUTES: "w wk wks week weeks woche wochen semaine semaines",
}
UNIT_MINUTES = {word: Fraction(minutes) for minutes, words in _UNITS.items() for word in words.split()}

_NARROW = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | {0x2013: 45, 0x2212: 45}
_LONGEST = 80
_TIME = (
    r"(?P<hour>\d\d?)(?:(?:[:.]|h ?)(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,]\d{1,9})?)?)?"
    r" ?(?P<mark>[ap]\.?m\.?|uhr|h)?"
)
_WEEKDAY = r"\(?(?P<weekday>[a-z]+)\.?\)?"
_DAY_NUMBER = r"(?P<day>\d\d?)(?:st|nd|rd|th|er|\.)?"
_MONTH_NAME, _YEAR = r"(?P<name>[a-z]+)\.?", r"'?(?P<year>\d{4}|\d\d)"
_DATES = (
    r"(?P<year>\d{4})(?P<by>[-/. ]) ?(?P<month>\d\d?)(?P=by) ?(?P<day>\d\d?)",
    r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)",
    r"(?P<first>\d\d?) ?(?P<by>[-/.]) ?(?P<next>\d\d?) ?(?P=by) ?(?P<year>\d{4}|\d\d)",
    rf"{_DAY_NUMBER}(?: of |[-/ ])?{_MONTH_NAME}(?:, |[-/ ])?{_YEAR}",
    rf"{_MONTH_NAME}[-/ ]{_DAY_NUMBER}(?:, ?|[-/ ]){_YEAR}",
    rf"(?P<year>\d{{4}})[-/ ]{_MONTH_NAME}[-/ ]{_DAY_NUMBER}",
)
_THEN = r"(?:t|,? (?:(?:at|um|a|-) )?|,)"
_MOMENTS = (
    *(rf"(?:{_WEEKDAY},? (?:den |le |the )?)?{day}(?:{_THEN}{_TIME})?" for day in _DATES),
    *(rf"{_TIME},? (?:on )?(?:{_WEEKDAY},? )?{day}" for day in _DATES),
    *(rf"{day},? {_WEEKDAY}(?:{_THEN}{_TIME})?" for day in _DATES),
    rf"{_DATES[1]}[t ]?(?P<hour>\d\d)(?P<minute>\d\d)(?P<second>\d\d)?",
    rf"(?:{_WEEKDAY} )?{_MONTH_NAME} (?P<day>\d\d?) {_TIME} (?P<year>\d{{4}})",
)
_ZONE = re.compile(r"\d:\d\d(?:\.\d+)? ?(?:z|(?:utc|gmt)? ?[+-]\d\d?:?(?:\d\d)?|utc|[a-z]{1,3}t)$")
_OFFSET = re.compile(r"(?<=:\d\d) ?(?:z|utc|(?:utc|gmt)? ?([+-])([01]?\d)(?::?([0-5]\d))?)$", re.IGNORECASE)
_MIDNIGHT = re.compile(r"[ T,]+(?:00?|12)(?::00){1,2}(?:[.,]0+)?(?: ?a\.?m\.?)?$", re.IGNORECASE)
_PART = re.compile(r"(\d{1,12}(?:[.,]\d{1,2}|\.\d{4,9})?) ?([a-z]+) ?", re.ASCII)
_ISO_LENGTH = re.compile(
    r"P(?=.*\d)(?:(\d{1,5})D)?(?:T(?:(\d{1,6})H)?(?:(\d{1,8})M)?(?:(\d{1,9}(?:\.\d{1,9})?)S)?)?", re.ASCII
)
_WITH_COLONS = re.compile(r"(\d{1,6})(:| ?h ?)([0-5]\d)(?::([0-5]\d))?(?:[.,](\d{1,9}))?", re.ASCII)


class Spelt(NamedTuple):
    """A date as it was written."""

    year: int
    month: int
    day: int
    time: timedelta | None
    weekdays: set[int]
    """Those that its day's name may stand for, if it has one."""
    separator: str
    """Between the numbers, if day and month could be in either order. They are then as if day first."""
    short_year: bool


def narrowed(text: str) -> str:
    """With full-width digits and letters, dashes and all kinds of space as their plain forms."""
    return " ".join(text.translate(_NARROW).split())


def spelt_date(text: str) -> Spelt | None:
    """None unless all of the text is one date, perhaps with its day's name and a time."""
    text = _folded(text)
    for pattern in _MOMENTS if len(text) <= _LONGEST else ():
        if not (match := re.fullmatch(pattern, text, re.ASCII)):
            continue
        part = {key: found for key, found in match.groupdict().items() if found}
        months = (
            _numbers_named(part["name"], _YEARS, 3) if "name" in part else {int(part.get("month", 1)) - 1}
        )
        weekdays = _numbers_named(part.get("weekday", ""), _WEEKS, 2)
        hours = _time_in(part) if "hour" in part else None
        if len(months) != 1 or ("weekday" in part and not weekdays) or ("hour" in part and hours is None):
            continue
        year, short = int(part["year"]), len(part["year"]) == 2
        month, day = int(part.get("next", months.pop() + 1)), int(part.get("first") or part["day"])
        separator = part["by"] if "first" in part else ""
        return Spelt(year + 2000 * short, month, day, hours, weekdays, separator, short)
    return None


def time_shown(value: object) -> timedelta | None:
    """The time of day that a date has, as text or as a spreadsheet holds it."""
    if isinstance(value, datetime):
        return _cell_span(value.time())
    return spelt.time if isinstance(value, str) and (spelt := spelt_date(value)) else None


def without_time(midnight: datetime | str) -> date | str:
    """The day of a date at 0:00."""
    return midnight.date() if isinstance(midnight, datetime) else _MIDNIGHT.sub("", narrowed(midnight))


def has_zone(text: str) -> bool:
    """Whether the text ends in a time with a zone."""
    return bool(_ZONE.search(_folded(text)[-_LONGEST:]))


def split_offset(text: str) -> tuple[str, timedelta | None]:
    """Text without the Z or +01:00 that ends it, and that offset."""
    if not (match := _OFFSET.search(text := narrowed(text))):
        return text, None
    offset = timedelta(hours=int(match[2] or 0), minutes=int(match[3] or 0))
    return text[: match.start()], -offset if match[1] == "-" else offset


def minute_of_day(value: object) -> int | None:
    """Of a time of day, as text or as a spreadsheet holds it; None for anything else.

    24:00 is 0, and so is 23:59:59, since a last second stands for the end of its minute.
    """
    if (span := _cell_span(value)) is None and isinstance(value, str):
        match = re.fullmatch(_TIME, _folded(value), re.ASCII)
        part = {key: found for key, found in match.groupdict().items() if found} if match else {}
        span = _time_in(part) if part.keys() & {"minute", "mark"} else None
    if span is None or not timedelta(0) <= span <= timedelta(1):
        return None
    return (round(span.total_seconds()) + 1) // 60 % DAY_MINUTES


def minutes_long(value: object, working_day: Fraction | None = None, unit: str = "") -> Fraction | None:
    """Of a length of time, as text or as a spreadsheet holds it; None for anything else.

    A `working_day`, in minutes, is the length of a day, and a fifth of a week. Text such as 15:00 is
    hours and minutes, unless it has decimals or stands under a `unit` of minutes or seconds.
    """
    if (span := _cell_span(value)) is not None:
        return Fraction(round(1000 * span.total_seconds()), 60_000)
    if len(text := _folded(str(value))) > _LONGEST:
        return None
    if match := _WITH_COLONS.fullmatch(text):
        first, mark, second, third, decimals = match.groups()
        if mark == ":" and third is None and (decimals or UNIT_MINUTES.get(unit, 60) <= 1):
            first, second, third = "0", first, second
        if third is None and decimals:
            return None
        return 60 * int(first) + int(second) + Fraction(f"{third or 0}.{decimals or 0}") / 60
    parts = _PART.findall(text)
    if not parts or _PART.sub("", text) or not all(word in UNIT_MINUTES for _, word in parts):
        return None
    units: dict[int | Fraction, Fraction] = {}
    if working_day is not None:
        units = {DAY_MINUTES: working_day, 7 * DAY_MINUTES: 5 * working_day}
    sizes = ((Fraction(number.replace(",", ".")), UNIT_MINUTES[word]) for number, word in parts)
    return sum((number * units.get(minutes, minutes) for number, minutes in sizes), Fraction())


def day_readings(text: str) -> list[frozenset[int]]:
    """The days in text such as "Mon-Fri, Sun", in each language that has all of its words."""
    text = re.sub(r" ?- ?| (?:to|bis|a|au) ", "-", _folded(text).replace(".", ""))
    ranges = [
        part.split("-", 1) for part in re.findall(r"[^\s,;/&+]+", text) if part not in ("and", "und", "et")
    ]
    readings = []
    for week in _WEEKS:
        ends = [[_numbers_named(word, (week,), 2) for word in words] for words in ranges]
        if all(len(days) == 1 for pair in ends for days in pair):
            readings.append(frozenset(day for pair in ends for day in _days_between(*pair[0], *pair[-1])))
    return list(dict.fromkeys(readings))


def _days_between(first: int, last: int) -> Iterator[int]:
    return ((first + step) % 7 for step in range((last - first) % 7 + 1))


def _folded(text: str) -> str:
    """In lower case, and without accents."""
    letters = unicodedata.normalize("NFD", narrowed(text).lower())
    return letters if letters.isascii() else "".join(c for c in letters if not unicodedata.combining(c))


def _numbers_named(word: str, languages: tuple[str, ...], shortest: int) -> set[int]:
    """The days or months, from 0, whose name begins so."""
    return {
        number
        for names in languages
        for number, spellings in enumerate(names.split())
        if len(word) >= shortest and f"/{word}" in f"/{spellings}"
    }


def _time_in(part: dict[str, str]) -> timedelta | None:
    hour, minute, second = (int(part.get(key, 0)) for key in ("hour", "minute", "second"))
    if (half := part.get("mark", "")[:1]) in ("a", "p"):
        hour = hour % 12 + 12 * (half == "p") if hour <= 12 or (half == "p" and hour < 24) else 99
    span = timedelta(hours=hour, minutes=minute, seconds=second)
    return span if max(minute, second) < 60 and span <= timedelta(1) else None


def _cell_span(value: object) -> timedelta | None:
    """From 24:00 on, a time comes as a date in a spreadsheet's first days, or as ISO text."""
    if isinstance(value, timedelta):
        return value
    if isinstance(value, time):
        return datetime.combine(date.min, value.replace(tzinfo=None)) - datetime.min
    if isinstance(value, date) and (value.year == 1900 or (value.year, value.month) == (1904, 1)):
        moment = datetime.combine(value, value.time() if isinstance(value, datetime) else time())
        # Spreadsheets count a 29 February 1900.
        return moment - (
            datetime(1904, 1, 1) if value.year == 1904 else datetime(1899, 12, 31 - (value.month > 2))
        )
    if isinstance(value, str) and (match := _ISO_LENGTH.fullmatch(value)):
        days, hours, minutes, seconds = map(float, match.groups("0"))
        return timedelta(days=days, hours=hours, minutes=minutes, seconds=seconds)
    return None
