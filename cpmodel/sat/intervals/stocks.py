"""Stock that tasks make never runs out, and no stock outgrows its storage."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from ortools.sat.python.cp_model import IntVar, LinearExpr

from cpmodel.sat.intervals.builder import Builder, total
from cpmodel.sat.intervals.capacities import Level, dips, levels_between, safe_unit
from cpmodel.sat.intervals.tasks import Tasks


class _Event(NamedTuple):
    """An amount that is used or made."""

    moment: IntVar
    happens: IntVar
    amount: int


def add_stocks(builder: Builder, tasks: Tasks) -> None:
    """Both rules hold at every time from 0 to the horizon, which is included."""
    p, end = builder.problem, builder.problem.horizon + 1
    making = _making(builder, tasks)
    for stock in np.flatnonzero(p.is_made).tolist():
        builder.check_wanted()
        used = [_Event(tasks[c.task].start, c.literal, c.amount) for c in tasks.claims_on[stock]]
        made = making[stock]
        if stock in p.made:
            supply = levels_between(p.available, stock, 0, end)
            _add_balance(builder, used, made, supply)
            builder.require(_sum(used) - _sum(made) <= supply[-1][2])
        room = [(low, high, -level) for low, high, level in levels_between(p.surplus, stock, 0, end)]
        if min(level for *_, level in room) < sum(event.amount for event in made):
            _add_balance(builder, made, used, room)


def _making(builder: Builder, tasks: Tasks) -> dict[int, list[_Event]]:
    """By stock. What is made past the horizon comes just after it."""
    p, making, too_late = builder.problem, defaultdict[int, list[_Event]](list), builder.problem.horizon + 1
    for number, task in tasks.by_number.items() if len(p.made) else ():
        makes = [(m, make) for m in task.modes for make in range(p.first_make[m], p.first_make[m + 1])]
        if not makes:
            continue
        moment = tasks.end(number)
        if task.ends[1] > too_late:
            moment = builder.minimum([moment, too_late], (0, too_late))
        for mode, make in makes:
            making[int(p.made[make])].append(_Event(moment, tasks.chosen[mode], int(p.made_amount[make])))
    return making


def _add_balance(builder: Builder, taken: list[_Event], given: list[_Event], limits: list[Level]) -> None:
    """At each time, all that was taken less all that was given is within the limit.

    This is a cumulative. Its capacity has all that is ever given, of which each part is held until it comes.
    """
    model, end = builder.model, builder.problem.horizon + 1
    spread = max(abs(level) for *_, level in limits)
    unit = safe_unit(builder, sum(event.amount for event in (*taken, *given)) + spread)
    taken = [event._replace(amount=event.amount // unit) for event in taken]
    given = [event._replace(amount=-(-event.amount // unit)) for event in given]
    limits = [(low, high, level // unit) for low, high, level in limits]
    most = max(0, *(level for *_, level in limits))
    pieces = dips(builder, limits, most)
    for moment, happens, amount in taken:
        pieces.append((builder.interval(moment, end, happens, (0, end)), amount))
    for moment, happens, amount in given:
        pieces.append((model.new_optional_interval_var(0, moment, moment, happens, ""), amount))
    capacity = builder.equal_to(most + _sum(given), (most, most + sum(event.amount for event in given)))
    model.add_cumulative([interval for interval, _ in pieces], [amount for _, amount in pieces], capacity)


def _sum(events: list[_Event]) -> LinearExpr:
    return total([event.happens for event in events], [event.amount for event in events])
