"""A made-up machine shop with nothing planted in it: routings, alternative machines, shifts and due dates.

Periods are quarter hours, and the objective is weighted tardiness. An order has five operations in the mean.
"""

import math
import random
from collections.abc import Callable
from dataclasses import replace

from instances.model.changeover import Changeover
from instances.model.clock import Clock, Shift
from instances.model.instance import Instance
from instances.model.resource import Resource
from instances.model.schedule import Schedule
from instances.model.task import Link, Mode, Task, links_of

_CENTRES = {"saw": 2, "lathe": 4, "mill": 5, "drill": 2, "weld": 3, "grind": 3, "paint": 2, "inspect": 2}
"""In their usual sequence, each with its machines at 200 orders. That number grows with the root."""
_CHANGED_OVER, _FAMILIES = ("lathe", "mill"), 8
_HOUR, _DAY, _WEEK = 4, 96, 672
_CLOSED = (Shift(start="22:00", end="06:00", capacity=0), Shift(days="Sat, Sun", capacity=0))
_OPEN_SHARE = 80 / 168
_LOAD = 0.9
_IN_SEQUENCE, _PLATED, _RELEASED_LATER = 0.7, 0.2, 0.5
"""Shares of the orders."""
_DUE, _LATEST_RELEASE = (1 / 8, 0.9), 0.55
"""As shares of the time that all the work takes, and of the order's due date."""


def works(orders: int, seed: int) -> Instance:
    """10,000 orders are about 50,000 tasks."""
    rng, growth = random.Random(seed), math.sqrt(orders / 200)
    machines = {
        centre: [f"{centre} {n + 1}" for n in range(max(round(count * growth), 1))]
        for centre, count in _CENTRES.items()
    }
    names = [name for own in machines.values() for name in own]
    routings = [_routing(f"WO{number + 1}", machines, rng) for number in range(orders)]
    work = sum(task.modes[0].duration for routing in routings for task in routing)
    span = work / len(names) / _LOAD / _OPEN_SHARE
    for routing in routings:
        due = round(span * rng.uniform(*_DUE))
        routing[-1] = replace(routing[-1], due=due, value=rng.choice((1, 2, 4)))
        if rng.random() < _RELEASED_LATER:
            routing[0] = replace(routing[0], release=round(due * rng.uniform(0, _LATEST_RELEASE)))
    return Instance(
        name=f"works-{orders}",
        objective="tardiness",
        horizon=(math.ceil(3 * span / _WEEK) + 2) * _WEEK,
        clock=Clock("2027-01-04", 60 // _HOUR),
        resources=[Resource(name, "parallel", 1, calendar=_CLOSED) for name in names],
        changeovers=[Changeover("family", [m for c in _CHANGED_OVER for m in machines[c]], default=_HOUR)],
        tasks=[task for routing in routings for task in routing],
    )


def with_milestone(shop: Instance) -> Instance:
    """The last order is shipped, which takes no time."""
    return replace(shop, tasks=[*shop.tasks, Task("shipping", [Mode(0)], after=[shop.tasks[-1].name])])


def with_outside_steps(shop: Instance) -> Instance:
    """Plating is a task without a machine, in place of a lag."""
    tasks = []
    for task in shop.tasks:
        if plated := [link for link in links_of(task) if link.lag]:
            tasks.append(Task(f"{task.name} plating", [Mode(plated[0].lag)], after=[plated[0].task]))
        tasks.append(replace(task, after=[tasks[-1].name]) if plated else task)
    return replace(shop, tasks=tasks)


def with_max_lag(shop: Instance) -> Instance:
    """One operation may wait no more than two weeks."""
    *others, last = shop.tasks
    link = replace(links_of(last)[0], max_lag=2 * _WEEK)
    return replace(shop, tasks=[*others, replace(last, after=[link])])


def with_setters(shop: Instance) -> Instance:
    """Each changeover needs one of two setters."""
    changed = set(shop.changeovers[0].on)

    def staffed(mode: Mode) -> Mode:
        return replace(mode, demands={**mode.demands, "setters": 1}) if mode.name in changed else mode

    tasks = [replace(task, modes=list(map(staffed, task.modes))) for task in shop.tasks]
    return replace(shop, resources=[*shop.resources, Resource("setters", "setup", 2)], tasks=tasks)


def with_deadlines(shop: Instance, schedule: Schedule) -> Instance:
    """Makespan, where each order must end within a day of its end in this schedule."""
    ends = {entry.task: entry.end or 0 for entry in schedule}
    tasks = [
        task if task.due is None else replace(task, due=None, value=1, deadline=ends[task.name] + _DAY)
        for task in shop.tasks
    ]
    return replace(shop, objective="makespan", tasks=tasks)


VARIANTS: dict[str, Callable[[Instance], Instance]] = {
    "milestone": with_milestone,
    "outside": with_outside_steps,
    "max-lag": with_max_lag,
    "setters": with_setters,
}


def _routing(order: str, machines: dict[str, list[str]], rng: random.Random) -> list[Task]:
    centres = rng.sample(list(machines), rng.randint(3, 7))
    if rng.random() < _IN_SEQUENCE:
        centres.sort(key=list(machines).index)
    traits = {"family": f"F{rng.randint(1, _FAMILIES)}"}
    after_plating = rng.randrange(1, len(centres)) if rng.random() < _PLATED else None
    mean_size = sum(map(len, machines.values())) / len(machines)
    tasks: list[Task] = []
    for step, centre in enumerate(centres):
        own = machines[centre]
        fastest = max(round(rng.uniform(1, 7) * _HOUR * len(own) / mean_size), 1)
        modes = [
            Mode(round(fastest * rng.uniform(1, 1.25)) if rank else fastest, {name: 1}, name=name, setup=0)
            for rank, name in enumerate(rng.sample(own, min(rng.randint(2, 3), len(own))))
        ]
        after = [Link(tasks[-1].name, lag=_DAY * (step == after_plating))] if tasks else []
        tasks.append(Task(f"{order}/{10 * (step + 1)}", modes, after=after, traits=traits, pauses=True))
    return tasks
