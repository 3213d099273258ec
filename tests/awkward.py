"""Instances of 5-16 tasks with awkward numbers, and an exhaustive search of their own."""

import random
from collections import Counter
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from functools import cache

from cpmodel import CalendarEntry, Delivery, Instance, Mode, Resource, Task
from instances.limits import MAX_TOTAL
from instances.model.objectives import weights_of
from tests.tiny import random_objective

TOO_LARGE = "too large to search"
_MOST_PLACEMENTS = 60_000
_ONE = 10**8
"""In steps of the last decimal."""
_AS_LOSSES = {"throughput": {"left_out": 1}, "profit": {"left_out": 1, "cost": 1}}
"""What the objectives that are maximised fall short of the value of all tasks."""


def awkward_instance(seed):
    """Values and demands lie between one step of 0-8 decimals and the limit on their sums."""
    rng = random.Random(seed)
    count = rng.randint(5, 16)
    objective = rng.choice(["throughput"] * 3 + ["makespan", "tardiness"])
    horizon = rng.choice([1, 3, 6, 12]) if objective == "throughput" else 2 * count + 4
    longest = min(horizon, 4 if objective == "throughput" else 3)
    mode_counts = [rng.randint(1, 2 if count > 10 else 3) for _ in range(count)]

    def numbers(how_many, share=1):
        """Whole steps: of one size, nearly tied, or of every size."""
        limit = (MAX_TOTAL - 1) // (how_many * share)
        most = min(limit, int(10 ** rng.uniform(1, 16)))
        style = rng.choice(["even", "even", "tied", "mixed"])
        if style == "tied":
            return [
                rng.randint(1, 4) * (most // 5) + rng.randint(0, min(3, most // 5)) for _ in range(how_many)
            ]
        if style == "mixed":
            return [min(int(most ** rng.random()), most) for _ in range(how_many)]
        return [rng.randint(1, most) for _ in range(how_many)]

    resources, demands = [], {}
    for name in "abc"[: rng.randint(1, 3)]:
        kind, decimals = rng.choice(["parallel", "parallel", "setup", "consumable"]), rng.randint(0, 8)
        steps = numbers(sum(mode_counts))
        demands[name] = [Decimal(step).scaleb(-decimals) for step in steps]

        def supply(tasks, steps=steps, decimals=decimals):
            """What some of the demands add up to, give or take a step."""
            total = sum(rng.sample(steps, tasks)) + rng.randint(-1, 1)
            return Decimal(max(total, max(steps) * (objective != "throughput"), 0)).scaleb(-decimals)

        at = rng.randrange(horizon)
        if kind == "consumable":
            stock = supply(rng.randint(2, count - 1) if objective == "throughput" else count)
            resources.append(
                Resource(name, kind, stock, deliveries=[Delivery(at, supply(1))] * (at % 3 == 1))
            )
        else:
            dips = [CalendarEntry(at, at + 2, supply(1))] * (rng.random() < 0.2)
            resources.append(Resource(name, kind, supply(rng.randint(2, 4)), calendar=dips))

    def mode():
        duration = rng.randint(1, longest)
        own = {name: amounts.pop() for name, amounts in demands.items()}
        return Mode(duration, own, setup=rng.randint(1, duration))

    values, decimals = numbers(count, horizon if objective == "tardiness" else 1), rng.randint(0, 8)
    linked, windowed = rng.random() < 0.5, rng.random() < 0.5
    tasks = [
        Task(
            f"t{n}",
            [mode() for _ in range(mode_counts[n])],
            value=Decimal(values[n] * (rng.random() < 0.95)).scaleb(-decimals),
            release=rng.randrange(min(horizon, 5)) * (windowed and rng.random() < 0.4),
            deadline=rng.randint(horizon // 2 + 1, horizon + 3) if windowed and rng.random() < 0.2 else None,
            due=rng.randint(1, count) if objective == "tardiness" else None,
            required=objective == "throughput" and rng.random() < 0.04,
            after=[f"t{other}" for other in range(n) if linked and rng.random() < 1 / count],
        )
        for n in range(count)
    ]
    rule = rng.choice(["start", "finish"])
    return Instance(horizon=horizon, horizon_rule=rule, objective=objective, resources=resources, tasks=tasks)


def awkward_mix(seed):
    """The first five or six tasks of such an instance, under any measure or mix, with awkward costs too."""
    rng, instance = random.Random(f"mix {seed}"), awkward_instance(seed)
    horizon, decimals = rng.randint(6, 9), rng.randint(0, 8)
    most = int(10 ** rng.uniform(1, 10))  # Times weights, periods and tasks, it stays below MAX_TOTAL.

    def price(odds):
        steps = rng.choice([rng.randint(1, most), most - rng.randint(0, 3)])
        return Decimal(steps * (rng.random() < odds)).scaleb(-decimals)

    tasks = [
        replace(
            task,
            modes=[replace(mode, cost=price(0.5)) for mode in task.modes],
            value=price(0.95),
            due=rng.choice([None, rng.randint(-3, horizon + 2), rng.randint(1, horizon)]),
            deadline=task.deadline and task.deadline + 3,
            late_cost=price(0.6),
            late_fee=price(0.4),
            early_cost=price(0.4),
        )
        for task in instance.tasks[: rng.randint(5, 6)]
    ]
    return replace(instance, horizon=horizon, objective=random_objective(rng), tasks=tasks)


def searched_optimum(instance):
    """The best objective as a fraction, None if there is no schedule, or TOO_LARGE.

    Each task must stand after those that it follows. Only branches that cannot beat the best are skipped.
    """
    horizon, goal, tasks = instance.horizon, instance.objective, instance.tasks
    room = {resource.name: _steps_by_period(resource, horizon) for resource in instance.resources}
    kinds = {resource.name: resource.kind for resource in instance.resources}
    demands = [[{key: _steps(amount) for key, amount in m.demands.items()} for m in t.modes] for t in tasks]
    weights = Counter({name: _steps(n) for name, n in _AS_LOSSES.get(goal, weights_of(goal)).items()})
    values = [_steps(task.value) for task in tasks]
    followed = {name for task in tasks for name in task.after}
    ends, best, placements = {}, None, 0

    @cache
    def charge(number, mode, end):
        task, value = tasks[number], values[number]
        late, early = (0, 0) if task.due is None else (max(end - task.due, 0), max(task.due - end, 0))
        cost = _steps(task.modes[mode].cost) + _steps(task.early_cost) * early
        cost += _steps(task.late_cost) * late + _steps(task.late_fee) * (late > 0)
        periods = weights["tardiness"] * late + weights["late_count"] * (late > 0)
        periods += weights["earliness"] * early + weights["completion"] * end * (task.name not in followed)
        return value * periods + weights["cost"] * cost, weights["max_tardiness"] * value * late

    def extend(number, total, last_end, most_late):
        nonlocal best, placements
        loss = total + weights["makespan"] * last_end * _ONE + most_late
        if placements > _MOST_PLACEMENTS or (best is not None and loss >= best):
            return
        if number == len(tasks):
            best = loss
            return
        task = tasks[number]
        ready = max([task.release, *(ends.get(name, horizon) for name in task.after)])
        for position, (mode, own) in enumerate(zip(task.modes, demands[number], strict=True)):
            last = horizon - (
                1 if (goal, instance.horizon_rule) == ("throughput", "start") else mode.duration
            )
            last = last if task.deadline is None else min(last, task.deadline - mode.duration)
            spans = {"parallel": mode.duration, "setup": mode.setup, "consumable": horizon}
            for start in range(ready, last + 1):
                placements += 1
                held = [(room[key], slice(start, start + spans[kinds[key]]), own[key]) for key in own]
                if all(min(left[periods]) >= amount for left, periods, amount in held):
                    end = ends[task.name] = start + mode.duration
                    summed, late = charge(number, position, end)
                    summed += weights["waiting"] * sum(start - ends[name] for name in task.after) * _ONE
                    _take(held, 1)
                    extend(number + 1, total + summed, max(last_end, end), max(most_late, late))
                    _take(held, -1)
                    del ends[task.name]
        if weights["left_out"] and not task.required:
            extend(number + 1, total + weights["left_out"] * values[number], last_end, most_late)

    extend(0, 0, 0, 0)
    if placements > _MOST_PLACEMENTS:
        return TOO_LARGE
    if best is None:
        return None
    return Fraction(sum(values) * _ONE - best if goal in _AS_LOSSES else best, _ONE**2)


def _steps(number):
    return int(Fraction(number) * _ONE)


def _take(held, times):
    for left, periods, amount in held:
        left[periods] = [steps - times * amount for steps in left[periods]]


def _steps_by_period(resource, horizon):
    steps = [
        _steps(resource.capacity) + sum(_steps(lot.amount) for lot in resource.deliveries if lot.at <= period)
        for period in range(horizon)
    ]
    for entry in resource.calendar:
        for period in range(entry.start, min(entry.end, horizon)):
            steps[period] = _steps(entry.capacity)
    return steps
