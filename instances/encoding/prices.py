"""From the measures that an objective names to whole prices on their terms."""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from operator import attrgetter, mul
from typing import Any

import numpy as np

from instances.arrays.objective import Objective
from instances.arrays.ragged import Ints, as_ints
from instances.limits import MAX_TOTAL, over_limit
from instances.model import objectives
from instances.model.instance import Instance
from instances.model.objectives import DUE_TERMS, OBJECTIVES, Term, has_costs, is_maximised, weights_of
from instances.model.task import last_tasks
from instances.model.values import exact

Exact = int | Fraction


def priced(instance: Instance, objective: objectives.Objective, periods: int) -> Objective:
    """No task ends after `periods`. It is refused if a score could pass the limit on sums."""
    tasks, rules = instance.tasks, instance.changeovers
    stated = _stated(instance, objective)
    scale = math.lcm(*{price.denominator for prices in stated.values() for price in prices})
    whole = {term: [int(price * scale) for price in prices] for term, prices in stated.items()}
    due = [periods if task.due is None else task.due for task in tasks]
    most_late = [max(periods - date, 0) for date in due]
    times: dict[Term, Iterable[int]] = {
        "fee": [1] * len(tasks),
        "move": [1] * len(tasks),
        "mode": [1] * len(whole.get("mode", ())),
        "late": most_late,
        "early": (max(date, 0) for date in due),
        "end": [periods] * len(tasks),
        "changeover": [periods] * len(tasks),
        "wait": (periods - getattr(link, "lag", 0) for task in tasks for link in task.after),
        "rule": (periods * len(rule.on) for rule in rules),
    }
    worst = sum(abs(charge) for term in times.keys() & whole for charge in map(mul, whole[term], times[term]))
    worst += max(whole.get("last end", ()), default=0) * periods
    worst += max(map(mul, whole.get("most late", ()), most_late), default=0)
    earned = [sum(pair) for pair in zip(*(whole[t] for t in ("earned", "absent") if t in whole), strict=True)]
    largest = max((max(prices, default=0) for prices in whole.values()), default=0)
    check_total(
        max(worst + sum(earned), scale, largest),
        "values and costs" if has_costs(objective) else "task values",
    )

    def by(term: Term, count: int = len(tasks)) -> Ints:
        return as_ints(whole[term]) if term in whole else np.zeros(count, np.int64)

    return Objective(
        maximised=is_maximised(objective),
        scale=scale,
        constant=sum(whole.get("absent", ())),
        worst=worst,
        due=as_ints(due),
        earned=as_ints(earned) if earned else by("earned"),
        late=by("late"),
        fee=by("fee"),
        early=by("early"),
        end=by("end"),
        last_end=by("last end"),
        most_late=by("most late"),
        move=by("move"),
        mode=by("mode", sum(len(task.modes) for task in tasks)),
        wait=by("wait", sum(len(task.after) for task in tasks)),
        rule=by("rule", len(rules)),
        changeover=by("changeover"),
    )


def check_total(total: int, place: str) -> None:
    if total >= MAX_TOTAL:
        remedy = "Round them to fewer decimals, or use a larger unit"
        raise over_limit("their sum, in steps of the last decimal,", MAX_TOTAL, "", remedy, place)


def _stated(instance: Instance, objective: objectives.Objective) -> dict[Term, list[Exact]]:
    """The exact price of each term, for each task, mode, link or rule."""
    found: dict[Term, list[Exact]] = {}
    for name, weight in weights_of(objective).items():
        for term, field in OBJECTIVES[name].items():
            items = _priced_items(instance, term)
            numbers = list(map(attrgetter(field), items)) if isinstance(field, str) else [field] * len(items)
            weighted = {number: exact(weight) * exact(number) for number in set(numbers)}
            prices = list(map(weighted.__getitem__, numbers))
            if term in DUE_TERMS:
                prices = [0 if task.due is None else price for task, price in zip(items, prices, strict=True)]
            elif term == "end":
                last = last_tasks(items)
                prices = [
                    price if task.name in last else 0 for task, price in zip(items, prices, strict=True)
                ]
            found[term] = (
                [a + b for a, b in zip(found[term], prices, strict=True)] if term in found else prices
            )
    return found


def _priced_items(instance: Instance, term: Term) -> Sequence[Any]:
    if term == "mode":
        return [mode for task in instance.tasks for mode in task.modes]
    if term == "wait":
        return [link for task in instance.tasks for link in task.after]
    return instance.changeovers if term == "rule" else instance.tasks
