"""How a book was read, in words: what each sheet and column is, and what that does to the plant."""

from collections.abc import Iterator, Sequence
from datetime import datetime, time, timedelta
from itertools import groupby

from instances.errors import listing, quote
from instances.formats.books.pages import Page
from instances.formats.books.plant.staff import OPENING_HOURS
from instances.formats.sheets.opening_hours import weekly_levels
from instances.model.clock import Clock, Shift
from instances.model.dates import DAY_MINUTES, DAYS
from instances.model.instance import Instance
from instances.model.resource import CalendarEntry, Resource
from instances.model.values import Number

_NAMED, _DATES = 4, 3
"""The most names, and the most dates, in one sentence."""
_WORDS = {"task": "name", "op": "operation", "after": "predecessors", "count": "head count", "who": "name"}
_LISTED = {
    "time": "times under",
    "visit": "machines under",
    "skill": "skills under",
    "member": "people under",
}
_LISTED |= {
    "weekday": "days under",
    "note": "carried through:",
    "changeover": "changeovers by",
    "ignore": "ignored:",
}


def sheet_lines(pages: Sequence[Page]) -> Iterator[str]:
    for page in (page for page in pages if page.role.name != "ignore" and page.columns):
        known = [
            f"{quote(column.heading)} = {_WORDS.get(column.field, column.field).replace('_', ' ')}"
            + f" ({column.meaning.detail})" * bool(column.meaning.detail)
            for column in page.columns
            if column.field not in _LISTED
        ]
        parts = [", ".join(known)]
        for field, words in _LISTED.items():
            if headings := [column.heading for column in page.all(field) if column.filled]:
                parts.append(f"{words} {listing(headings)}")
        title = f"Sheet {quote(page.name)} ({page.role.name})" if page.name else "Columns"
        yield f"{title}: {'; '.join(filter(None, parts))}."
    if ignored := [page.name for page in pages if page.role.name == "ignore"]:
        yield f"These sheets are ignored: {listing(ignored)}."


def plant_lines(instance: Instance) -> Iterator[str]:
    """From the instance itself, so that they say what will be planned."""
    if instance.clock is not None:
        start = instance.clock.moment(0)
        yield f"The plan begins on {start:%A} {_moment(start, year=True)}."
    by_name = {resource.name: resource for resource in instance.resources}
    alike: dict[str, list[str]] = {}
    said: dict[object, str] = {}
    for resource in instance.resources:
        if resource.calendar and instance.clock is not None:
            if (key := (resource.capacity, resource.calendar)) not in said:
                said[key] = _hours(resource, instance.clock)
            alike.setdefault(said[key], []).append(resource.name)
    pools = [resource for resource in instance.resources if resource.members]
    for words, names in alike.items():
        for pool in (
            pool
            for pool in pools
            if set(pool.members) <= set(names) and pool.members[0].startswith(pool.name)
        ):
            names = [pool.name if name in pool.members else name for name in names]
        names = list(dict.fromkeys("The plant" if name == OPENING_HOURS else name for name in names))
        yield f"{_names(names)} {'is' if len(names) == 1 else 'are'} {words}."
    for resource in (resource for resource in by_name.values() if resource.kind == "consumable"):
        lots = [f"{lot.amount:,} on {_at(instance.clock, lot.at)}" for lot in resource.deliveries]
        yield (
            f"{resource.name} has {resource.capacity:,} in stock"
            + f", and gets {_some(lots)}" * bool(lots)
            + "."
        )
    for pool in pools:
        if " or " not in pool.name:
            yield f"For {pool.name} there {'is' if len(pool.members) == 1 else 'are'} {_names(pool.members)}."


def _hours(resource: Resource, clock: Clock) -> str:
    closures = [entry for entry in resource.calendar if isinstance(entry, Shift)]
    marks = weekly_levels(
        [Shift(start=s.start, end=s.end, days=s.days, capacity=1 + s.capacity) for s in closures], False
    )
    levels = [resource.capacity if not mark else mark - 1 for mark in marks]
    dated: dict[str, list[str]] = {}
    for entry in (entry for entry in resource.calendar if isinstance(entry, CalendarEntry)):
        what = (
            "open"
            if entry.capacity >= resource.capacity
            else f"down to {entry.capacity}"
            if entry.capacity
            else "closed"
        )
        dated.setdefault(what, []).append(_stretch(clock.moment(entry.start), clock.moment(entry.end)))
    parts = [f"{what} {_some(stretches)}" for what, stretches in dated.items()]
    if closures and any(levels):
        parts.insert(0, _week(levels))
    elif closures:
        parts.append("closed at all other times")
    return ", and ".join(parts)


def _week(levels: Sequence[Number]) -> str:
    """By its closures if it is open nearly always."""
    if sum(map(bool, levels)) > 6 * DAY_MINUTES and len(set(levels)) == 2 and 0 in levels:
        return "closed " + _by_day([int(not level) for level in levels])
    return "open " + _by_day(levels)


def _by_day(levels: Sequence[Number]) -> str:
    has_counts, days = len(set(levels) - {0}) > 1, []
    for number in range(len(DAYS)):
        begin, spans = 0, []
        for level, run in groupby(levels[number * DAY_MINUTES :][:DAY_MINUTES]):
            end = begin + len(list(run))
            if level:
                spans.append(
                    f"{begin // 60:02}:{begin % 60:02}-{end // 60:02}:{end % 60:02}"
                    + f" ({level})" * has_counts
                )
            begin = end
        days.append(" and ".join(spans))
    parts = []
    for text, group in groupby(range(len(DAYS)), key=days.__getitem__):
        first, *others = (DAYS[number][:3] for number in group)
        parts += [f"{'-'.join([first, *others[-1:]])} {text}"] * bool(text)
    return ", ".join(parts)


def _stretch(begin: datetime, end: datetime) -> str:
    if begin.time() == end.time() == time():
        last = end - timedelta(1)
        return f"on {_day(begin)}" if last == begin else f"from {_day(begin)} to the end of {_day(last)}"
    if begin.date() == end.date():
        return f"on {_moment(begin)}-{end:%H:%M}"
    return f"from {_moment(begin)} to {_moment(end)}"


def _at(clock: Clock | None, period: int) -> str:
    return f"period {period}" if clock is None else _moment(clock.moment(period))


def _day(moment: datetime) -> str:
    return f"{moment.day} {moment:%B}"


def _moment(moment: datetime, year: bool = False) -> str:
    return f"{_day(moment)}{f' {moment.year}' * year} {moment:%H:%M}"


def _some(parts: Sequence[str]) -> str:
    return ", ".join(parts[:_DATES]) + f" and {len(parts) - _DATES} more times" * (len(parts) > _DATES)


def _names(names: Sequence[str]) -> str:
    shown = [*names[: _NAMED - 1], f"{len(names) - _NAMED + 1} more"] if len(names) > _NAMED else list(names)
    return " and ".join(filter(None, (", ".join(shown[:-1]), shown[-1])))
