"""Tiny random instances, and the exhaustive search that every solver is held against."""

import random
from decimal import Decimal

from hypothesis import strategies as st

from cpmodel import Assignment, CalendarEntry, Delivery, Instance, Mode, Resource, Task, check

SEEDS = st.integers(0, 2**32)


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
    unit = rng.choice([1, Decimal("0.1")])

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
            due=sometimes(0.8, rng.randint(0, horizon // 2)),
            required=rng.random() < 0.6 / tasks,
            after=[f"t{other}" for other in range(n) if rng.random() < 0.6 / tasks],
        )
        for n in range(rng.randint(tasks // 2, tasks))
    ]
    rng.shuffle(made)
    rule = rng.choice(["start", "finish"])
    return Instance(horizon=horizon, horizon_rule=rule, objective=objective, resources=resources, tasks=made)


def valid_schedules(instance):
    """Every valid schedule with its objective, by the checker alone."""

    def extend(schedule, tasks):
        verdict = check(instance, schedule)
        if any(violation.rule not in ("required", "precedence") for violation in verdict.violations):
            return
        if not tasks:
            if verdict:
                yield schedule, verdict.objective
            return
        task = tasks[0]
        if instance.objective == "throughput" and not task.required:
            yield from extend(schedule, tasks[1:])
        for mode in task.modes:
            for start in range(instance.horizon):
                yield from extend([*schedule, Assignment(task.name, mode.name, start)], tasks[1:])

    return extend([], instance.tasks)


def optimum(instance):
    """The best objective, or None if the instance is infeasible."""
    best = max if instance.objective == "throughput" else min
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
    sign = 1 if result.instance.objective == "throughput" else -1
    if expected is None:
        assert result.status in ("infeasible", "unknown")
        return
    assert result.status != "infeasible"
    assert all(sign * point.bound >= sign * expected for point in result.trace)
    if result.objective is not None:
        assert check(result.instance, result).objective == result.objective
        assert check(result.instance, result)
