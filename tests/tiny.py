"""Tiny random instances, and the exhaustive search that every solver is held against."""

import random
from dataclasses import replace
from decimal import Decimal

from hypothesis import strategies as st

from cpmodel import (
    Assignment,
    CalendarEntry,
    Changeover,
    Delivery,
    Instance,
    Link,
    Mode,
    Resource,
    Task,
    check,
)

SEEDS = st.integers(0, 2**32)


def _overdue(seed):
    """How far due dates are moved back: in most instances not at all."""
    return {1: 3, 5: 40}.get(seed % 7, 0)


def thesis_instance(seed):
    """Only the thesis's fields, under either horizon rule."""
    rng = random.Random(seed)
    resources = [
        Resource(f"r{n}", kind, rng.randint(0, 9 if kind == "consumable" else 5))
        for n, kind in enumerate(rng.choices(["parallel", "setup", "consumable"], k=rng.randint(0, 4)))
    ]
    tasks = [
        Task(
            f"t{n}",
            [
                Mode(rng.randint(1, 4), {r.name: rng.randint(0, 3) for r in resources})
                for _ in range(rng.randint(1, 2))
            ],
        )
        for n in range(rng.randint(0, 5))
    ]
    return Instance(
        horizon=rng.randint(1, 4),
        horizon_rule=rng.choice(["start", "finish"]),
        resources=resources,
        tasks=tasks,
    )


def full_instance(seed, objective=None, tasks=4, horizon=6):
    """Every field and objective, mixed. About a quarter are infeasible."""
    rng = random.Random(seed)
    objective = objective or rng.choice(["throughput", "throughput", "makespan", "tardiness"])
    horizon = rng.randint(horizon // 2 if objective == "throughput" else horizon, horizon + 1)
    unit, overdue = rng.choice([1, Decimal("0.1")]), _overdue(seed)

    def sometimes(odds, value, otherwise=None):
        return value if rng.random() < odds else otherwise

    def resource(name):
        kind = rng.choice(["parallel", "parallel", "setup", "consumable"])
        times = [rng.randint(0, horizon) for _ in range(rng.randint(0, 2))]
        if kind == "consumable":
            lots = [Delivery(at, rng.randint(0, tasks) * unit) for at in times]
            return Resource(name, kind, rng.randint(1, 2 * tasks) * unit, deliveries=lots)
        calendar = [CalendarEntry(at, at + rng.randint(1, 3), rng.randint(0, 5) * unit) for at in times]
        return Resource(name, kind, rng.randint(2, 4) * unit, calendar=calendar)

    def mode():
        duration = rng.randint(1, 3)
        demands = {r.name: rng.randint(0, 3) * unit for r in resources if rng.random() < 0.8}
        return Mode(duration, demands, setup=rng.randint(1, duration))

    resources = [resource(f"r{n}") for n in range(rng.randint(0, 3))]
    made = [
        Task(
            f"t{n}",
            [mode() for _ in range(rng.randint(1, 2))],
            value=rng.choice([0, 1, 1, 2, 2.5, 4]),
            release=sometimes(0.3, rng.randint(0, horizon // 2), 0),
            deadline=sometimes(0.2, rng.randint(2, horizon + 2)),
            due=sometimes(0.8, rng.randint(0, horizon // 2) - overdue),
            required=rng.random() < 0.6 / tasks,
            after=[f"t{other}" for other in range(n) if rng.random() < 0.6 / tasks],
        )
        for n in range(rng.randint(tasks // 2, tasks))
    ]
    rng.shuffle(made)
    rule = rng.choice(["start", "finish"])
    return Instance(horizon=horizon, horizon_rule=rule, objective=objective, resources=resources, tasks=made)


def shop_instance(seed, tasks=3, horizon=8):
    """Changeovers that break the triangle inequality, pauses, lags, milestones and costs, mixed."""
    rng = random.Random(seed)
    objective = rng.choice(["throughput", "makespan", "tardiness", "cost", "cost", "profit", "profit"])
    has = {field: rng.random() < 0.65 for field in ("changeovers", "pauses", "lags", "milestones")}
    unit, colours = rng.choice([1, 1, Decimal("0.01"), Decimal("1000000.07")]), "abc"

    def closures(*capacities):
        starts = [rng.randrange(horizon) for _ in range(rng.randint(0, 1 + horizon // 8))]
        return [CalendarEntry(at, at + rng.randint(1, 2), rng.choice(capacities)) for at in starts]

    def traits(odds=1):
        return {
            name: rng.choice(colours)
            for name in ("colour", "tool")
            if has["changeovers"] and rng.random() < odds
        }

    def rule(trait):
        times = {a: {b: rng.choice([0, 0, 1, 3]) for b in colours if rng.random() < 0.5} for a in colours}
        on = ["m0", "m1"] if trait == "colour" else ["m0"]
        return Changeover(trait, on, default=rng.randint(0, 1), cost=rng.randint(0, 3) * unit, times=times)

    def mode():
        if has["milestones"] and rng.random() < 0.2:
            return Mode(0, cost=rng.randint(0, 2) * unit)
        demands = {rng.choice(["m0", "m0", "m1"]): 1} if rng.random() < 0.9 else {}
        demands |= {name: rng.randint(1, 2) for name in ("setter", "hands", "stock") if rng.random() < 0.4}
        duration = rng.randint(1, 3)
        return Mode(duration, demands, setup=rng.randint(0, min(duration, 2)), cost=rng.randint(0, 4) * unit)

    def link(other):
        if not has["lags"]:
            return other
        lag = rng.randint(-3, 2)
        max_lag = rng.choice([None, lag, lag + 2])
        return Link(other, lag=lag, max_lag=max_lag, counted_from=rng.choice(["end", "end", "start"]))

    resources = [
        Resource("m0", "parallel", 1, calendar=closures(0), traits=traits(0.6)),
        Resource("m1", "parallel", 1, calendar=closures(0)),
        Resource("setter", "setup", 2, calendar=closures(0, 1)),
        Resource("hands", "parallel", rng.randint(2, 3), calendar=closures(0, 1, 4)),
        Resource("stock", "consumable", tasks, deliveries=[Delivery(rng.randrange(horizon), tasks)]),
    ]
    made = [
        Task(
            f"t{n}",
            [mode() for _ in range(rng.randint(1, 2))],
            value=rng.choice([0, 2, 5, 9]) * unit,
            release=rng.choice([0, 0, rng.randint(0, horizon // 2)]),
            deadline=rng.randint(horizon // 2, horizon + 1) if rng.random() < 0.4 / tasks else None,
            due=rng.choice(
                [None, rng.randint(0, horizon // 2), rng.randint(0, horizon // 2) - _overdue(seed)]
            ),
            late_cost=rng.randint(0, 2) * unit,
            required=rng.random() < 0.2,
            after=[link(f"t{other}") for other in [*range(n)] * 2 if rng.random() < 0.5 / tasks],
            traits=traits(),
            pauses=has["pauses"] and rng.random() < 0.7,
        )
        for n in range(tasks)
    ]
    rng.shuffle(made)
    return Instance(
        horizon=horizon,
        horizon_rule="finish" if has["pauses"] else rng.choice(["start", "finish"]),
        objective=objective,
        resources=resources,
        changeovers=[rule(trait) for trait in ("colour", "tool")] * has["changeovers"],
        tasks=made,
    )


def machine_instance(seed, tasks=3, horizon=8, objective=None):
    """A shop in which every mode has a machine, lags only hold back, and an order pays on its last task."""
    rng, shop = random.Random(seed), shop_instance(seed, tasks, horizon)
    last_of_chain, made = [], []

    def on_machine(mode):
        demands = dict(mode.demands) if {"m0", "m1"} & set(mode.demands) else {**mode.demands, "m1": 1}
        demands |= {rng.choice(["tool", "jig"]): 1} if seed % 5 < 2 else {}
        return replace(
            mode, duration=mode.duration or 2, demands=demands if seed % 3 else _machine_only(demands)
        )

    for task in shop.tasks:
        after = []
        if seed % 2 and last_of_chain and rng.random() < 0.4:
            earlier = last_of_chain.pop(rng.randrange(len(last_of_chain)))
            made[earlier] = replace(made[earlier], value=0)
            after = [
                Link(made[earlier].name, lag=rng.randint(0, 2), counted_from=rng.choice(["end", "start"]))
            ]
        last_of_chain.append(len(made))
        made.append(replace(task, modes=list(map(on_machine, task.modes)), after=after))
    resources = [*shop.resources, Resource("tool", "parallel", 1), Resource("jig", "parallel", 1)]
    return replace(shop, resources=resources, tasks=made, objective=objective or shop.objective)


def _machine_only(demands):
    return {name: 1 for name in demands if name in ("m0", "m1")}


def job_shop(seed, jobs=4, machines=4):
    """With releases, alternative machines, and operations that also wait for another job."""
    rng, names = random.Random(seed), [f"m{number}" for number in range(machines)]
    tasks = [
        Task(
            f"j{job}.{n}",
            [
                Mode(rng.randint(1, 9), {name: 1})
                for name in rng.choices(names, k=rng.randint(1, 1 + seed % 3))
            ],
            release=rng.choice([0, 0, rng.randint(0, 12)]),
            after=[f"j{job}.{n - 1}"] * (n > 0) + [f"j{job - 1}.{n}"] * (job > 0 and rng.random() < 0.15),
        )
        for job in range(jobs)
        for n in range(machines)
    ]
    return Instance(objective="makespan", resources=[Resource(n, "parallel", 1) for n in names], tasks=tasks)


def project(seed, tasks=14):
    """Odd seeds have modes and stocks. Every third has durations around the widths of the vectors."""
    rng, ways = random.Random(seed), 1 + 2 * (seed % 2)
    durations = range(1, 7) if seed % 3 else (1, 15, 16, 17, 31, 32, 33, 64, 65, 150)
    units = {f"r{n}": (rng.choice([3, 4, 9, 127, 128, 255]), rng.choice([1, 1000])) for n in range(3)}
    resources = [Resource(name, "parallel", count * unit) for name, (count, unit) in units.items()]
    stocks = [Resource(f"s{n}", "consumable", 4 * tasks) for n in range(ways - 1)]

    def mode(n):
        held = {name: rng.randint(0, count) * unit * (n % 3 > 0) for name, (count, unit) in units.items()}
        return Mode(rng.choice(durations), held | {stock.name: rng.randint(0, 9) for stock in stocks})

    made = [
        Task(
            f"t{n}",
            [mode(n) for _ in range(ways)],
            after=[f"t{other}" for other in range(n) if rng.random() < (0.5 if n == 12 else 0.12) or n == 1],
        )
        for n in range(tasks)
    ]
    return Instance(objective="makespan", resources=resources + stocks, tasks=made)


def maximises(instance):
    return instance.objective in ("throughput", "profit")


def valid_schedules(instance):
    """Every valid schedule with its objective, by the checker alone."""
    unchanging = replace(instance, changeovers=())  # A further task can shorten a changeover.

    def extend(schedule, tasks):
        verdict = check(unchanging, schedule)
        if any(violation.rule not in ("required", "precedence") for violation in verdict.violations):
            return
        if not tasks:
            if verdict and (verdict := check(instance, schedule) if instance.changeovers else verdict):
                yield schedule, verdict.objective
            return
        task = tasks[0]
        if maximises(instance) and not task.required:
            yield from extend(schedule, tasks[1:])
        for mode in task.modes:
            for start in range(instance.horizon + (not mode.duration)):
                yield from extend([*schedule, Assignment(task.name, mode.name, start)], tasks[1:])

    return extend([], instance.tasks)


def optimum(instance):
    """The best objective, or None if the instance is infeasible."""
    best = max if maximises(instance) else min
    ceiling = sum(task.value for task in instance.tasks) if best is max else 0
    found = []
    for _, objective in valid_schedules(instance):
        found.append(objective)
        if objective == ceiling:
            break
    return best(found, default=None)


def assert_solved(result, expected):
    assert result.status == ("infeasible" if expected is None else "optimal")
    assert result.objective == result.bound == expected


def assert_honest(result, expected):
    """For a method that need not find the optimum, or anything."""
    sign = 1 if maximises(result.instance) else -1
    if expected is None:
        assert result.status in ("infeasible", "unknown")
        return
    assert result.status != "infeasible"
    assert all(sign * point.bound >= sign * expected for point in result.trace)
    if result.objective is not None:
        assert check(result.instance, result).objective == result.objective
        assert check(result.instance, result)
