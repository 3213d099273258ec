"""Work centres, and how full each is: in all, and by day or week."""

import math
from bisect import bisect
from collections.abc import Mapping, Sequence
from datetime import datetime, time, timedelta
from itertools import pairwise
from typing import NamedTuple

from cpmodel.results.words import names
from instances.checker.loads import Step, load_profiles
from instances.checker.placing import Placed
from instances.model.clock import Clock
from instances.model.instance import Instance
from instances.model.machines import machine_finder

_MOST_STRETCHES = 16
"""As many columns as fit across a page."""
_WEEK_DAYS = 7
_MOST_NAMED = 3
_SHORTEST_STEM = 3
"""Of the name that machines share: "mill" names a centre, and "M" does not."""


class Centre(NamedTuple):
    """A load is the share of the open capacity that is taken. It is None where nothing is open."""

    name: str
    load: float | None
    loads: list[float | None]
    """In each stretch."""


class Workload(NamedTuple):
    stretches: list[str]
    """What each is called."""
    centres: list[Centre]
    """The fullest first."""


def workload(instance: Instance, placed: Mapping[str, Placed], now: int | None) -> Workload:
    """From `now` to the last end. Changeovers and holds count as load, and a load fills its oven."""
    begin, end = now or 0, max((entry.end for entry in placed.values()), default=0)
    if (end := min(end, instance.horizon or end)) <= begin:
        return Workload([], [])
    stretches = _stretches(instance.clock, begin, end)
    edges, profiles = [*stretches, end], load_profiles(instance, placed)
    in_batches = {resource.name for resource in instance.resources if resource.batch}
    centres = []
    for name, members in _work_centres(instance):
        taken, offered = [0.0] * len(stretches), [0.0] * len(stretches)
        for member in members:
            _add_up(profiles[member], edges, member in in_batches, taken, offered)
        if any(taken):
            centres.append(Centre(name, _share(sum(taken), sum(offered)), list(map(_share, taken, offered))))
    return Workload(list(stretches.values()), sorted(centres, key=lambda centre: -(centre.load or 0)))


def _work_centres(instance: Instance) -> list[tuple[str, Sequence[str]]]:
    """Each pool; each set of machines among which tasks choose; and each other resource but stock."""
    centres: list[tuple[str, Sequence[str]]] = [(r.name, r.members) for r in instance.resources if r.members]
    pooled = {member for _, members in centres for member in members}
    others = [r.name for r in instance.resources if r.kind != "consumable" and not r.members]
    group_of = {name: [name] for name in others if name not in pooled}
    find = machine_finder(instance)
    choices = {frozenset(group_of.keys() & map(find, task.modes)) for task in instance.tasks}
    for first, *rest in filter(None, choices):
        for machine in rest:
            if group_of[machine] is not group_of[first]:
                joined = group_of[first] + group_of[machine]
                group_of |= dict.fromkeys(joined, joined)
    groups: dict[int, list[str]] = {}
    for name, group in group_of.items():
        groups.setdefault(id(group), []).append(name)
    machines = set().union(*choices)
    for group in groups.values():
        if set(group) == machines:  # One centre of all machines would say nothing about any.
            centres += [(name, [name]) for name in group]
        else:
            centres.append((_name_of(group), group))
    return centres


def _name_of(group: Sequence[str]) -> str:
    stem, *others = {name.rstrip("0123456789 -_#") for name in group}
    is_numbered = len(group) > 1 and not others and len(stem) >= _SHORTEST_STEM
    if is_numbered:
        return f"{stem} ({len(group)} machines)"
    return names(group) if len(group) <= _MOST_NAMED else f"{group[0]} and {len(group) - 1} like it"


def _stretches(clock: Clock | None, begin: int, end: int) -> dict[int, str]:
    """The first period and the name of each: days if they are few, else whole weeks from a Monday."""
    if clock is None or not 1 < clock.moment(end).year < 9000:
        length = math.ceil((end - begin) / _MOST_STRETCHES)
        return {period: f"from {period:,}" for period in range(begin, end, length)}
    day = datetime.combine(clock.moment(begin).date(), time())
    days = (clock.moment(end - 1) - day).days + 1
    step, words = timedelta(1), "%a %d %b"
    if days > _MOST_STRETCHES:
        weeks = math.ceil((days + day.weekday()) / _WEEK_DAYS)
        day -= timedelta(day.weekday())
        step, words = timedelta(weeks=math.ceil(weeks / _MOST_STRETCHES)), "from %d %b"
    stretches = {}
    while (period := max(math.ceil(clock.periods_until(day)), begin)) < end:
        stretches[period] = day.strftime(words)
        day += step
    return stretches


def _add_up(
    profile: Sequence[Step], edges: Sequence[int], in_batches: bool, taken: list[float], offered: list[float]
) -> None:
    """Add a resource's load and capacity to each stretch between the edges."""
    starts = [step.period for step in profile]
    inside = sorted({*edges, *(period for period in starts if edges[0] < period < edges[-1])})
    for low, high in pairwise(inside):
        _, load, capacity = profile[bisect(starts, low) - 1]
        stretch = bisect(edges, low) - 1
        taken[stretch] += float(capacity if in_batches and load else min(load, capacity)) * (high - low)
        offered[stretch] += float(capacity) * (high - low)


def _share(taken: float, offered: float) -> float | None:
    return taken / offered if offered else None
