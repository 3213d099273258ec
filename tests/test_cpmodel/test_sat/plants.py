"""Made-up plants that lean on the finer points of the rules, and CP-SAT on their models."""

import random
from decimal import Decimal

import numpy as np
from ortools.sat.python import cp_model

from cpmodel import CalendarEntry, Changeover, Delivery, Instance, Link, Mode, Resource, Task
from cpmodel.sat.solver import SAFEGUARDS
from tests.tiny import measured, plant_instance

MACHINES, PEOPLE = ["m0", "m1", "m2"], ["ann", "bob", "cat"]


def any_plant(seed, tasks, horizon):
    """In turn: the shared generator's, and ours with many holds, with many closures, and with both."""
    if seed % 4 == 0:
        return plant_instance(seed, tasks, horizon)
    return _Plant(seed, horizon, holds=seed % 4 != 1, closures=seed % 4 != 2).instance(tasks)


class _Plant:
    def __init__(self, seed, horizon, holds, closures):
        self.seed, self.horizon, self.holds, self.closures = seed, horizon, holds, closures
        self.rng = rng = random.Random(f"finer points {seed}")
        self.has_changeovers, self.has_stock = rng.random() < 0.5, rng.random() < 0.25

    def instance(self, tasks):
        rng = self.rng
        resources = [Resource(name, "parallel", 1, calendar=self.calendar(0)) for name in MACHINES]
        resources += [
            Resource(name, "parallel", 1, calendar=self.calendar(0, 0, 0, 2, Decimal("0.5")))
            for name in PEOPLE
        ]
        lots = [Delivery(rng.randint(0, self.horizon), 1)] * (rng.random() < 0.3)
        resources += [
            Resource("tanks", "parallel", members=MACHINES[:2]),
            Resource("crew", "parallel", members=PEOPLE),
            Resource("fitters", "setup", members=PEOPLE[:2]),
            Resource("floor", "parallel", 3, calendar=self.calendar(0, 1, 2)),
            Resource("hoist", "setup", 1, calendar=self.calendar(0)),
            Resource("oven", "parallel", 3, batch=rng.choice([True, "colour"])),
            Resource("dough", "consumable", 1, storage=rng.choice([None, 2, 3]), deliveries=lots),
        ]
        rules = [
            Changeover("colour", on, default=rng.randint(1, 2), cost=rng.randint(0, 3))
            for on in (MACHINES[:2], MACHINES[1:])
        ]
        made = Instance(
            horizon=self.horizon,
            horizon_rule="finish",
            resources=resources,
            changeovers=rules * self.has_changeovers,
            tasks=[self.task(number) for number in range(tasks)],
        )
        return measured(made, self.seed, rng.choice([None, "profit", {"left_out": 9, "waiting": 1}]))

    def calendar(self, *capacities):
        rng = self.rng
        starts = rng.sample(range(self.horizon), rng.randint(0, 2 if self.closures else 1))
        return [CalendarEntry(at, at + rng.randint(1, 2), rng.choice(capacities)) for at in starts]

    def task(self, number):
        rng = self.rng
        earlier = [rng.choice([0, rng.randrange(number)]) for _ in range(rng.randint(0, 2) if number else 0)]
        return Task(
            f"t{number}",
            [self.mode() for _ in range(rng.randint(1, 2))],
            after=[self.link(f"t{other}") for other in dict.fromkeys(earlier)],
            traits={"colour": rng.choice("ab")},
            pauses=rng.random() < (0.7 if self.closures else 0.2),
            deadline=rng.choice([None, None, None, self.horizon - 2]),
        )

    def mode(self):
        rng = self.rng
        makes = {"dough": rng.randint(1, 2)} if self.has_stock and rng.random() < 0.5 else {}
        if rng.random() < 0.07:
            return Mode(0, makes=makes)
        demands = dict(rng.choice([{"m0": 1}, {"tanks": 1}, {"tanks": 1, "m2": 1}, {"m0": 1, "m1": 1}, {}]))
        for name, odds, amounts in (
            ("crew", 0.35, [1, 1, 2]),
            ("ann", 0.15, [1, Decimal("0.5")]),
            ("fitters", 0.25, [1]),
            ("floor", 0.35, [1, 2]),
            ("hoist", 0.15, [1]),
            ("oven", 0.1, [1, 2]),
            ("dough", 0.4 * self.has_stock, [1, 2]),
        ):
            if rng.random() < odds:
                demands[name] = rng.choice(amounts)
        duration = rng.randint(1, 3)
        return Mode(duration, demands, setup=rng.randint(0, min(duration, 2)), makes=makes)

    def link(self, task):
        rng = self.rng
        lists = [["tanks"], ["tanks", "crew", "floor"], ["m0", "m2"], ["crew"], ["floor"]]
        lag = rng.choice([0, 0, 0, 1, -1, -3])
        return Link(
            task,
            lag=lag,
            max_lag=rng.choice([None, None, None, lag, lag + 2]),
            counted_from=rng.choice(["end", "end", "start"]),
            counted_to=rng.choice(["start", "start", "end"]),
            working=self.closures and rng.random() < 0.5,
            same=rng.choice(lists) if rng.random() < 0.15 else (),
            holds=rng.choice(lists) if self.holds and rng.random() < 0.85 else (),
        )


def solved(model, **parameters):
    """The values of an optimal solution and its objective; or None if the model is infeasible."""
    solver = cp_model.CpSolver()
    for name, value in {**SAFEGUARDS, "catch_sigint_signal": False, "num_workers": 1, **parameters}.items():
        setattr(solver.parameters, name, value)
    if (status := solver.solve(model)) == cp_model.INFEASIBLE:
        return None
    assert status == cp_model.OPTIMAL, solver.solution_info()
    return np.array(list(solver.response_proto.solution)), round(solver.objective_value)


def some_plan(built, rng):
    """One in which many tasks run, at times and with picks that are left to chance; or None."""
    model, tasks = built.model.clone(), built.tasks.values()
    picks = [claim.literal for claims in built.picks.values() for claim in claims]
    model.maximize(sum(task.runs for task in tasks))
    if (found := solved(model)) is None:
        return None
    model.clear_objective()
    model.add(sum(task.runs for task in tasks) >= found[1] - (rng.random() < 0.3))
    for task in tasks:
        model.add_hint(task.start, rng.randint(*task.starts))
    for index in {literal.index for literal in (*built.chosen.values(), *picks)}:
        model.add_hint(model.get_bool_var_from_proto_index(index), rng.random() < 0.5)
    return built.plan(solved(model, cp_model_presolve=False)[0])
