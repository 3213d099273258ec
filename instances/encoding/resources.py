"""Capacities, stocks and changeover rules as whole numbers."""

import math
from collections.abc import Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import cache
from itertools import accumulate, repeat
from typing import Any

import numpy as np
from numpy.typing import NDArray

from instances.arrays.calendars import Steps, summed
from instances.arrays.changeovers import Changeovers
from instances.arrays.ragged import NONE, Ints, Lists, as_ints, as_lists, offsets, positions_by_group
from instances.encoding.prices import check_total
from instances.errors import quote
from instances.limits import MAX_TOTAL
from instances.model.changeover import Changeover, rules_by_machine
from instances.model.instance import Instance
from instances.model.resource import Resource
from instances.model.values import Number, exact

Levels = tuple[Ints, list[int | Fraction]]
"""Periods from 0 on, and the exact capacity from each."""


def whole_amounts(resources: Sequence[Resource], resource: Ints, amounts: list[Any]) -> tuple[Ints, Ints]:
    """The amounts times the least factor for each resource that makes them whole; and those factors."""
    scales = np.ones(len(resources), np.int64)
    if isinstance(total := sum(amounts), int) and total < MAX_TOTAL:
        return as_ints(amounts), scales
    whole = np.zeros(len(amounts), np.int64)
    for number, own in enumerate(positions_by_group(resource, len(resources))):
        numbers, scale = scaled([amounts[item] for item in own.tolist()])
        check_total(max(sum(numbers), scale), f"demands for {quote(resources[number].name)}")
        whole[own], scales[number] = numbers, scale
    return whole, scales


def scaled(numbers: Sequence[Any]) -> tuple[list[int], int]:
    """The numbers times the least factor that makes them all whole, and that factor."""
    if Decimal not in set(map(type, numbers)):
        return list(numbers), 1
    ratios = {number: number.as_integer_ratio() for number in set(numbers)}
    scale = math.lcm(*(below for _, below in ratios.values()))
    whole = {number: above * (scale // below) for number, (above, below) in ratios.items()}
    return [whole[number] for number in numbers], scale


def levels_of(instance: Instance) -> list[Levels]:
    """By resource. Those with one calendar share the work."""

    @cache
    def of_calendar(capacity: Number, calendar: tuple[Any, ...]) -> Levels:
        entries = instance.calendar_of(Resource("any", "parallel", capacity, calendar=calendar))
        edges = as_ints([edge for entry in entries for edge in (entry.start, entry.end)])
        periods, places = np.unique(np.append(edges, 0), return_inverse=True)
        winner = np.full(len(periods), len(entries))
        for number, (low, high) in enumerate(places[:-1].reshape(-1, 2).tolist()):
            winner[low:high] = number
        capacities = [*(exact(entry.capacity) for entry in entries), exact(capacity)]
        return periods, [capacities[number] for number in winner.tolist()]

    def of_stock(stock: Resource) -> Levels:
        lots = sorted((lot.at, exact(lot.amount)) for lot in stock.deliveries)
        supply = accumulate((amount for _, amount in lots), initial=exact(stock.capacity))
        levels = dict(zip((0, *(at for at, _ in lots)), supply, strict=True))
        return as_ints(levels.keys()), list(levels.values())

    return [
        of_calendar(r.capacity, tuple(r.calendar)) if r.calendar else of_stock(r) for r in instance.resources
    ]


def capacities(
    instance: Instance, levels: list[Levels], horizon: int, scales: Ints, demanded: Ints, made: Ints
) -> tuple[Steps, Steps]:
    """`Problem.calendar` and `Problem.surplus`. Capacity beyond all demand changes nothing, so it goes."""
    periods, calendar, surplus = [], list[int](), list[int]()
    totals = zip(scales.tolist(), demanded.tolist(), made.tolist(), strict=True)
    for resource, (at, exact_levels), (scale, most, most_made) in zip(
        instance.resources, levels, totals, strict=True
    ):
        # A stock's level counts at the horizon too, where something can be made or has to be stored.
        at = at[at < horizon + (most_made > 0 or resource.storage is not None)]
        periods.append(at)
        whole = {level: min(math.floor(level * scale), most) for level in set(exact_levels)}
        calendar += map(whole.__getitem__, exact_levels[: len(at)])
        if resource.storage is None:
            surplus += [-most_made] * len(at)
        else:
            over = (math.ceil((level - exact(resource.storage)) * scale) for level in exact_levels[: len(at)])
            surplus += [min(max(amount, -most_made), most + 1) for amount in over]
    steps = Steps(
        offsets(as_ints(list(map(len, periods)))), np.concatenate([scales[:0], *periods]), scales[:0]
    )
    return steps.with_levels(as_ints(calendar)), steps.with_levels(as_ints(surplus))


def with_pools(calendar: Steps, members: Lists, unit: Ints) -> Steps:
    """A pool has as many as its members can serve."""
    if not len(members.item):
        return calendar
    row, period, change = calendar.changes()
    counts = calendar._replace(level=calendar.level // unit[row]).changes()[2]
    pool, member = members.pairs(np.arange(len(unit)))
    item, step = Lists(calendar.first, np.arange(len(row))).pairs(member)
    own = members.sizes()[row] == 0
    changes = ((row[own], pool[item]), (period[own], period[step]), (change[own], counts[step]))
    return summed(len(unit), *map(np.concatenate, changes))


def traits_of(instance: Instance) -> tuple[dict[str, int], list[dict[str, int]], Ints]:
    """The number of each trait that a rule or a batch reads, of each of its values, and the tasks' own."""
    read = [rule.trait for rule in instance.changeovers]
    read += [resource.batch for resource in instance.resources if isinstance(resource.batch, str)]
    numbers = {name: number for number, name in enumerate(dict.fromkeys(read))}
    values: list[dict[str, int]] = [{} for _ in numbers]
    return numbers, values, _values_of(instance.tasks, numbers, values)


def changeovers_of(
    instance: Instance,
    numbers: Mapping[str, int],
    values: list[dict[str, int]],
    task_values: Ints,
    machine: Ints,
    horizon: int,
) -> Changeovers:
    """Each row of `task_values` is of a task that can run on that `machine`."""
    if not numbers:  # No rule reads a trait, so there is none.
        none, count = np.zeros(0, np.int64), len(instance.resources)
        rules, opening = Lists(np.zeros(count + 1, np.int64), none), np.zeros((count, 0), np.int64)
        return Changeovers(
            rules, opening, none, none, none, np.zeros((0, 1), np.int32), np.zeros(0, np.int32)
        )
    by_machine = rules_by_machine(instance.changeovers)
    rules = as_lists([by_machine.get(resource.name, ()) for resource in instance.resources])
    opening = _values_of(instance.resources, numbers, values)
    trait = as_ints([numbers[rule.trait] for rule in instance.changeovers])
    position = np.full((len(trait), max(map(len, values), default=0) + 1), NONE, np.int32)
    item, rule = rules.pairs(machine)
    met = np.column_stack((task_values[item, trait[rule]], opening[machine[item], trait[rule]]))
    matrices = []
    for number, own in enumerate(positions_by_group(rule, len(trait))):
        seen = met[own].ravel()
        seen = seen[np.sort(np.unique(seen, return_index=True)[1])]
        seen, names = seen[seen != NONE], list(values[trait[number]])
        position[number, seen] = np.arange(len(seen))
        matrices.append(_matrix(instance.changeovers[number], [names[value] for value in seen.tolist()]))
    width = as_ints([matrix.shape[1] for matrix in matrices])
    times = np.concatenate([np.zeros(0, np.int32), *(matrix.ravel() for matrix in matrices)]).clip(
        0, horizon + 1
    )
    return Changeovers(rules, opening, trait, offsets((width + 1) * width)[:-1], width, position, times)


def _values_of(items: Sequence[Any], numbers: Mapping[str, int], values: list[dict[str, int]]) -> Ints:
    found = np.zeros((len(items), len(numbers)), np.int64)
    for name, number in numbers.items():
        own, texts = values[number], (item.traits.get(name) for item in items)
        found[:, number] = [NONE if text is None else own.setdefault(text, len(own)) for text in texts]
    return found


def _matrix(rule: Changeover, values: Sequence[str]) -> NDArray[np.int32]:
    """Its first row is for a machine that is set up for nothing."""
    matrix = np.full((len(values) + 1, len(values)), rule.default or 0, np.int32)
    matrix[0] = 0
    for number, value in enumerate(values):
        matrix[number + 1, number] = 0
        if value in rule.times:
            listed = {value: 0} | dict(rule.times[value].items())
            matrix[number + 1] = list(map(listed.get, values, repeat(rule.default or 0)))
    return matrix
