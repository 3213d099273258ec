"""What a column is by its heading, if its cells bear that out."""

import re
from functools import lru_cache
from typing import NamedTuple

from instances.formats.books.meanings import LENGTHS, Meaning, set_of
from instances.formats.books.pages import Column
from instances.formats.books.recognising import vocabulary as known
from instances.formats.sheets.cells import as_key
from instances.model.dates import UNIT_MINUTES, day_readings, narrowed

_BRACKETS = re.compile(r"[(\[]\s*(?:in )?([^()\[\]]*?)\.?\s*[)\]]")
_CAMEL = re.compile(r"(?<=[a-z]{2})(?=[A-Z])")
_TOKEN = re.compile(r"\d{1,3}(?:,\d{3})+|\w+|/")
_BARE_UNITS = ("hours", "hrs", "days", "weeks", "minutes", "mins", "min", "seconds", "secs", "h", "stunden")
_NUMBERS = set_of(
    "fixed_time remaining tool_change batch_size cavity efficiency wait max_wait size margin lag level usage "
    "stock done left percent out lead_time count available"
)
_TEXTS = set_of("step centre person link measure unit")
_BY_UNIT = {"remaining": "remaining", "left": "remaining", "away": "lead_time"} | dict.fromkeys(
    ("machine", "work", "process", "length"), "duration"
)
"""What a word means with a unit of time beside it, as in Machine hours."""


class Words(NamedTuple):
    """A heading taken apart."""

    core: str
    """In plain forms, without the rest."""
    unit: str = ""
    per: str = ""
    """"piece", "batch", a unit of time, or a measure."""
    per_count: int = 1
    measure: str = ""
    bracket: str = ""


def plain(text: str) -> str:
    """The words of a heading or of a sheet's name, in their plain forms."""
    return " ".join(map(_plain_word, _tokens(_key(text))))


@lru_cache(maxsize=4096)
def words_of(heading: str) -> Words:
    key = _key(heading)
    brackets = [inside for inside in _BRACKETS.findall(key) if inside not in ("*", "s?")]
    outer, per, count = _without_per(_tokens(_BRACKETS.sub(" ", key)))
    inner, inner_per, inner_count = _without_per(_tokens(" ".join(brackets)))
    unit = next((word for word in reversed(inner) if word in UNIT_MINUTES), "")
    if not unit and (at := _unit_at(outer, bool(per))) is not None:
        unit = outer.pop(at)
    measures = [word for word in (*inner, *outer) if word in known.MEASURES]
    core = " ".join(_plain_word(word) for word in outer if word not in measures).replace(" / ", "/")
    measure = known.MEASURES[measures[0]] if measures else ""
    return Words(core, unit, per or inner_per, max(count, inner_count), measure, "".join(brackets[:1]))


def unit_in(text: str) -> str:
    """The last word of it that is a unit of time. A single letter must be in brackets."""
    words = re.findall(r"[(\[]\w[)\]]|[^\W_]{2,}", narrowed(as_key(text)))
    return next((word for word in (w.strip("()[]") for w in reversed(words)) if word in UNIT_MINUTES), "")


def field_of(heading: str) -> str:
    """The likeliest, whatever the cells."""
    return next(iter(_candidates(heading)), ("", 0))[0]


def propose(column: Column) -> None:
    """Give it the first field that fits both its heading and its cells."""
    for field, rank in _candidates(column.heading):
        if found := _borne_out(field, rank, column):
            column.meaning, column.rank = meaning_with_unit(found, column.heading), rank
            return


def meaning_with_unit(field: str, heading: str) -> Meaning:
    """With the unit and the basis that the heading states."""
    words = words_of(heading)
    if field in ("rate", "shot_rate"):
        return Meaning(field, words.per if words.per in UNIT_MINUTES else words.unit)
    if field == "usage":
        basis = "per order" if words.per == "batch" else f"per {words.per_count}" * bool(words.per)
        return Meaning(field, f"{words.measure} {basis}".strip())
    if field == "amount":
        return Meaning(field, words.measure)
    if field == "piece_time" and words.per_count > 1:
        return Meaning(field, f"{words.unit} per {words.per_count}".strip())
    if field == "lead_time" and words.unit and re.search(r"work|business", heading.lower()):
        return Meaning(field, f"{words.unit} working")
    return Meaning(field, words.unit if field in LENGTHS else "")


@lru_cache(maxsize=4096)
def _candidates(heading: str) -> list[tuple[str, int]]:
    """Fields, each with the heading's rank in it."""
    words, key = words_of(heading), as_key(heading)
    is_money = bool(known.MONEY.search(key))
    if words.per in UNIT_MINUTES and not is_money and not words.unit:
        return [("shot_rate" if re.search("shot|cycle|stroke", words.core) else "rate", 0)]
    if words.per and not is_money:
        return _candidates_per(words)
    if key in _BARE_UNITS:
        return [("duration", 50 + _BARE_UNITS.index(key)), ("days", 0), ("opening_hours", 50)]
    if key == "day":
        return [("days", 0), ("date", 50)]
    if "percent" in words.bracket and words.core in ("complete", "done"):
        return [("percent", 0)]
    if not words.core and words.measure:
        return [("size", 50)]
    found = _matches(words.core, 0)
    if not found and (readings := day_readings(key)) and len(readings[0]) == 1:
        return [("weekday", 0)]
    bare = " ".join(word for word in words.core.split() if word not in known.FILLERS)
    if words.unit and (not bare or bare in _BY_UNIT):
        found.insert(0, (_BY_UNIT.get(bare, "duration"), known.LOOSE + 50))
    if bare != words.core:
        found += _matches(bare, known.LOOSE)
    if words.unit and words.core == "working":
        found += [("days", 0), ("duration", known.LOOSE + 50)]
    if not is_money and not known.NOT_THE_PLAN.search(words.core.replace("max wait", "")):
        rank = 2 * known.LOOSE
        found += [(field, rank) for field, pattern in known.KEYWORDS.items() if pattern.search(words.core)]
    return [(field, rank) for field, rank in found if not (is_money and field in (*LENGTHS, "quantity"))]


def _candidates_per(words: Words) -> list[tuple[str, int]]:
    """Of a heading such as Run min/pc, Hours per batch, Parts per shot or Kg per 1000 L."""
    is_time = words.unit or re.search(r"\b(?:time|duration)\b", words.core)
    if words.per in UNIT_MINUTES:
        return []
    if is_time and "setup" in words.core:
        return [("setup", known.LOOSE)] if words.per == "batch" else []
    if is_time:
        rank = known.LOOSE * bool(re.search("labou?r|actual|operator", words.core))
        return [("batch_time" if words.per == "batch" else "piece_time", rank)]
    if words.core in (*known.PIECES, "quantity") and not words.measure and words.per_count == 1:
        return [("batch_size" if words.per == "batch" else "per", 0)]
    return [("usage", 0)]


def _matches(core: str, first_rank: int) -> list[tuple[str, int]]:
    """As it stands, and else without the "no" or the number that may follow any name."""
    found = []
    for text in dict.fromkeys((core, re.sub(r" (?:no|\d)$", "", core))):
        for field, patterns in known.HEADINGS.items():
            rank = next((n for n, pattern in enumerate(patterns) if pattern.fullmatch(text)), None)
            if rank is not None and (text == core or field not in (*LENGTHS, "quantity", "count")):
                found.append((field, first_rank + rank))
    return found


def _borne_out(field: str, rank: int, column: Column) -> str:
    """The field, or a near one that the cells show it to be; empty if they speak against it.

    A usual heading needs no support, so that a slip in a cell under it is refused in its place.
    """
    kind, words, is_usual = column.kind, words_of(column.heading), rank < known.LOOSE
    is_counted = column.has_lengths or kind == "empty"
    if field in ("duration", "days", "opening_hours", "shift") and kind == "text":
        if all(day_readings(value) or value == "daily" for value in column.values):
            return "days"
        if all(re.search(r"\d ?(?:-|to|bis) ?\d|^24/7$|^always$|^closed$", value) for value in column.values):
            return "opening_hours"
    if field in ("days", "opening_hours"):
        return field if kind == "text" and field == "days" else ""
    if field == "op" and not is_counted:
        is_numbered = all(re.fullmatch(r"\D{0,10}\d+", value) for value in column.values)
        return "op" if is_numbered and not re.search("stage|phase", words.core) else "step"
    if field == "release" and words.core == "start after" and kind == "text":
        return "after"
    if field == "rate" and "percent" in words.bracket:
        return "efficiency"
    if field == "piece_time" and words.core == "cycle" and not is_counted:
        return ""
    if field == "trade" and words.core == "crew" and column.has_lengths:
        return "count"
    if field == "quantity" and kind == "text" and words.core == "unit":
        return (
            "unit"
            if column.values <= UNIT_MINUTES.keys()
            else "measure" * bool(column.values & known.UNITS_OF_MEASURE)
        )
    if field == "vessel" and column.has_flags:
        return ""
    if field == "weight" and (words.measure or kind == "text"):
        return "size" if words.measure else ""
    if field == "available" and words.measure:
        return "size"
    if field == "lead_time" and column.has_flags and "lead" not in words.core and not words.unit:
        return "outside"
    if field in ("keeps", "summary", "optional", "finished", "held", "active"):
        return field if column.has_flags or kind == "empty" else ""
    if field in ("from", "to", "away_from", "away_to", "date"):
        return field if kind != "text" or field != "date" or is_usual else ""
    if field in ("due", "release", "deadline") and not is_usual:
        return field if kind == "date" or (kind == "number" and words.unit) else ""
    if field in _NUMBERS or (not is_usual and field in (*LENGTHS, "quantity")):
        return "cavities" if is_counted and field == "cavity" else field if is_counted else ""
    if field in _TEXTS:
        return field if kind in ("text", "empty") or words.core.endswith(" no") else ""
    return field


def _key(text: str) -> str:
    key = narrowed(as_key(_CAMEL.sub(" ", text))).replace("#", " no ").replace("%", " percent ")
    key = key.replace("\\", "/").replace("m/c", "machine").replace("w/c", "wc").replace("w/o", "wo")
    key = re.sub(r"(?<=[a-z]{4})\(s\)", lambda m: m[0] if re.search("time|cycle|dur", key) else "", key)
    return re.sub(r"\bchange[ -]over", "changeover", re.sub(r"\bset[ -]up", "setup", key))


def _tokens(text: str) -> list[str]:
    return _TOKEN.findall(text)


def _plain_word(word: str) -> str:
    if word in known.PLAIN_FORMS:
        return known.PLAIN_FORMS[word]
    is_plural = len(word) > 3 and word.endswith("s") and not word.endswith(("ss", "us", "works"))
    return word[:-1] if is_plural and word not in known.MEASURES else word


def _without_per(tokens: list[str]) -> tuple[list[str], str, int]:
    """The words before "per 1000 L", "/pc" or "each"; what it is per; and per how many."""
    if len(tokens) > 1 and _plain_word(tokens[-1]) == "piece" and tokens[-2] in UNIT_MINUTES:
        return tokens[:-1], "piece", 1
    if len(tokens) > 1 and tokens[-1] == "each":
        return tokens[:-1], "piece", 1
    for at, word in enumerate(tokens[:-1]):
        if word not in ("per", "/", "pro", "je"):
            continue
        rest = tokens[at + 1 :]
        count = int(rest.pop(0).replace(",", "")) if re.fullmatch(r"[1-9][\d,]{0,8}", rest[0]) else 0
        what = _plain_word(rest[0]) if rest else ""
        if count or what in known.PIECES or what in known.MEASURES:
            return tokens[:at] + rest[1:], "piece", count or 1
        if what in known.BATCHES and (word != "/" or (at and tokens[at - 1] in UNIT_MINUTES)):
            return tokens[:at] + rest[1:], "batch", 1
        if rest[0] in UNIT_MINUTES:
            return tokens[:at] + rest[1:], rest[0], 1
    return tokens, "", 1


def _unit_at(tokens: list[str], has_per: bool) -> int | None:
    """A single letter counts only at the end. In Min wait and Day of week, the first word is no unit."""
    for at in reversed(range(len(tokens))):
        is_last = at == len(tokens) - 1
        if tokens[at] not in UNIT_MINUTES or (len(tokens[at]) == 1 and not is_last):
            continue
        is_word = tokens[at] in ("min", "second") and at == 0 and not is_last and not has_per
        if not is_word and not (
            tokens[at] in ("day", "week") and tokens[0] in ("first", "last", "day", "work")
        ):
            return at
    return None
