"""Tiny random instances, and what a solver's result must say of them."""

import random
from dataclasses import replace
from decimal import Decimal

from hypothesis import strategies as st

from cpmodel import (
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
from instances.model.objectives import MEASURES, as_objective
from tests.exhaustive import maximises, optima, optimum, valid_schedules  # noqa: F401

SEEDS = st.integers(0, 2**32)
RULES = ("pools", "setup pools", "side by side", "same", "holds", "to end", "working", "stock", "batches")
"""What `plant_instance` can have beyond a shop."""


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


def random_objective(rng):
    """Any name, or a mix of two to four measures."""
    if rng.random() < 0.55:
        return rng.choice([*MEASURES, "throughput", "profit"])
    weights = [1, 1, 2, 10, Decimal("0.25"), Decimal("1.07")]
    return as_objective({name: rng.choice(weights) for name in rng.sample(list(MEASURES), rng.randint(2, 4))})


def random_thens(seed, first=None):
    """Up to three further objectives, which differ from each other and from the first."""
    rng = random.Random(f"then {seed}")
    drawn = [random_objective(rng) for _ in range(rng.choice([1, 2, 2, 3]))]
    return [objective for objective in dict.fromkeys(drawn) if objective != first]


def measured(instance, seed, objective=None):
    """The instance under any objective, with fees, costs of earliness, and due dates that a task can beat."""
    rng = random.Random(f"measured {seed}")
    objective = objective or random_objective(rng)
    tasks = [
        replace(
            task,
            due=task.due if rng.random() < 0.5 else rng.randint(1, (instance.horizon or 8) + 2),
            late_fee=rng.choice([0, 0, 3, Decimal("0.5")]),
            early_cost=rng.choice([0, 0, 1, Decimal("0.25")]),
        )
        for task in instance.tasks
    ]
    return replace(instance, objective=objective, tasks=tasks)


def measure_instance(seed, tasks=3, horizon=8, objective=None):
    """A shop, or one time in three an instance without a shop's fields, under any objective."""
    base = (
        shop_instance(seed, tasks, horizon) if seed % 3 else full_instance(seed, "makespan", tasks, horizon)
    )
    return measured(base, seed, objective)


def plant_instance(seed, tasks=3, horizon=9, objective=None, rules=None):
    """A shop under any objective, with these of the RULES or else some of them."""
    rng, shop = random.Random(f"plant {seed}"), shop_instance(seed, tasks, horizon)
    if rules is None:
        rules = {rng.choice(RULES), *(rule for rule in RULES if rng.random() < 0.3)}
    plant = _Plant(rng, set(rules), tasks, horizon)
    resources = [*shop.resources, *plant.resources()]
    made = [plant.task(task) for task in shop.tasks]
    return measured(replace(shop, resources=resources, tasks=made), seed, objective)


class _Plant:
    """Draws what the rules add to a shop."""

    def __init__(self, rng, rules, tasks, horizon):
        self.rng, self.rules, self.tasks, self.horizon = rng, rules, tasks, horizon
        self.unit = rng.choice([1, 1, Decimal("0.3")])

    def draws(self, rule, odds):
        return rule in self.rules and self.rng.random() < odds

    def calendar(self, *capacities):
        at = self.rng.randrange(self.horizon)
        entry = CalendarEntry(at, at + self.rng.randint(1, 3), self.rng.choice(capacities))
        return [entry] * (self.rng.random() < 0.5)

    def resources(self):
        rng, unit = self.rng, self.unit
        if self.rules & {"pools", "setup pools"}:
            yield Resource("ann", "parallel", 1, calendar=self.calendar(0))
            yield Resource("bob", "parallel", 1, calendar=self.calendar(0, 0, 2))
        if "pools" in self.rules:
            yield Resource("centre", "parallel", members=["m0", "m1"])
            yield Resource("crew", "parallel", members=rng.choice([["ann", "bob"], ["bob", "ann", "m1"]]))
        if "setup pools" in self.rules:
            yield Resource("fitters", "setup", members=rng.choice([["ann"], ["ann", "bob"], ["bob", "ann"]]))
        if "stock" in self.rules:
            opening = rng.randint(1, 3)
            storage = rng.choice([None, opening * unit, (opening + 1) * unit, (opening + 3) * unit])
            lots = [Delivery(rng.randint(0, self.horizon), unit)] * (rng.random() < 0.3)
            yield Resource("dough", "consumable", opening * unit, storage=storage, deliveries=lots)
        if "batches" in self.rules:
            batch = rng.choice([True, "programme"])
            yield Resource("oven", "parallel", rng.randint(2, 4), batch=batch, calendar=self.calendar(0, 1))

    def task(self, task):
        rng, after = self.rng, list(task.after[:1])
        number = int(task.name[1:])
        is_linked = self.rules & {"same", "holds", "to end", "working"}
        if number and is_linked and rng.random() < (0.15 if after else 0.7):
            after.append(f"t{rng.randrange(number)}")
        traits = {**task.traits, "programme": rng.choice("xxy")} if "batches" in self.rules else task.traits
        modes, links = list(map(self.mode, task.modes)), list(map(self.link, after))
        return replace(task, modes=modes, after=links, traits=traits)

    def mode(self, mode):
        rng = self.rng
        makes = {"dough": rng.randint(1, 3) * self.unit} if self.draws("stock", 0.5) else {}
        if not mode.duration:
            return replace(mode, makes=makes)
        duration = rng.choice([mode.duration, min(mode.duration, 2)])
        demands = {
            name: amount for name, amount in mode.demands.items() if name[0] == "m" or rng.random() < 0.6
        }
        if self.draws("side by side", 0.4):
            demands |= {"m0": 1, "m1": 1}
        elif self.draws("pools", 0.4) and demands.pop("m0", None):
            demands["centre"] = rng.choice([1, 1, 1, 2])
        if self.draws("pools", 0.4):
            demands["crew"] = rng.choice([1] * 9 + [2, 2, 4])
        if self.draws("pools", 0.1) or self.draws("setup pools", 0.15):
            demands["ann"] = rng.choice([1, 1, Decimal("0.5")])
        if self.draws("setup pools", 0.55):
            demands["fitters"] = rng.choice([1] * 9 + [2])
        if self.draws("stock", 0.45):
            demands["dough"] = rng.randint(1, 2) * self.unit
        if self.draws("batches", 0.7):
            demands = {name: n for name, n in demands.items() if name[0] != "m" or rng.random() < 0.3}
            demands["oven"] = rng.randint(1, 2)
        return replace(mode, duration=duration, demands=demands, makes=makes)

    def link(self, entry):
        rng, link = self.rng, Link(entry) if isinstance(entry, str) else entry
        lists = [["m0"], ["m0"], ["m0", "m1"], ["m0", "m1"], ["m1", "hands"], ["hands"]]
        lists += [["centre"], ["crew"], ["centre", "ann"]] * ("pools" in self.rules)
        lists += [["fitters"]] * ("setup pools" in self.rules)
        if self.draws("to end", 0.6):
            link = replace(link, counted_to="end", lag=(lag := rng.randint(-1, 4)), max_lag=None)
            link = replace(link, max_lag=rng.choice([None, None, lag, lag + 2]))
        if self.draws("working", 0.7):
            lag = rng.randint(-2, 2)
            link = replace(link, working=True, lag=lag, max_lag=rng.choice([None, None, lag, lag + 2]))
        same = rng.choice(lists) if self.draws("same", 0.5) else ()
        holds = rng.choice([same or ["m0", "m1"], rng.choice(lists)]) if self.draws("holds", 0.8) else ()
        return replace(link, same=same, holds=holds)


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
