"""Made-up shops that a hidden schedule fills, so that its objective can be reached."""

import random
from dataclasses import replace

import numpy as np

from cpmodel import Assignment, Instance, Mode, Resource, Task

KINDS = ("makespan", "on-time", "routings")
_END, _JOBS_A_MACHINE, _MACHINES_A_SETTER = 500, 19, 6.6
_SHORTEST, _LONGEST = 8, 45
_OPERATIONS, _PAY, _OTHER_ORDERS = 4, 10, 0.3


def filled_shop(kind: str, tasks: int, seed: int) -> tuple[Instance, list[Assignment]]:
    """Each job has two slower alternatives, and needs a setter as it starts.

    `on-time` has releases and due dates around each job's hidden place. In `routings`, jobs are the
    operations of orders that pay on the last: hidden orders 10 a period, and further ones 6-9.
    """
    rng = random.Random(seed)
    names = [f"M{number}" for number in range(round(tasks / _JOBS_A_MACHINE))]
    setters = Resource("setters", "setup", int(np.ceil(len(names) / _MACHINES_A_SETTER)))
    resources = [*(Resource(name, "parallel", 1) for name in names), setters]
    idle, free_from = np.full(_END + _LONGEST, setters.capacity), dict.fromkeys(names, 0)

    def job(name: str, machine: str, duration: int, setup: int) -> Task:
        others = rng.sample([other for other in names if other != machine], 2)
        times = {machine: duration} | {other: rng.randint(duration, duration * 3 // 2) for other in others}
        return Task(name, [Mode(times[m], {m: 1, "setters": 1}, name=m, setup=setup) for m in sorted(times)])

    jobs, hidden = list[Task](), list[Assignment]()
    while (start := free_from[machine := min(names, key=free_from.__getitem__)]) < _END:
        setup, duration = rng.randint(1, 4), rng.randint(_SHORTEST, _LONGEST)
        while not idle[start : start + setup].all():
            start += 1
        end = free_from[machine] = _END if start + duration > _END - _SHORTEST else start + duration
        if end - start >= setup:
            idle[start : start + setup] -= 1
            jobs.append(job(f"job{len(jobs)}", machine, end - start, setup))
            hidden.append(Assignment(jobs[-1].name, machine, start, end))

    if kind == "on-time":
        for number, entry in enumerate(hidden):
            release, due = max(entry.start - rng.randint(0, 100), 0), _end(entry) + rng.randint(0, 50)
            jobs[number] = replace(jobs[number], release=release, due=due, value=rng.randint(1, 5))
    if kind != "routings":
        rng.shuffle(jobs)
        objective = "makespan" if kind == "makespan" else "tardiness"
        return Instance(objective=objective, resources=resources, tasks=jobs), hidden

    orders: list[list[int]] = []
    for number, entry in enumerate(hidden):
        ready = [o for o in orders if len(o) < _OPERATIONS and _end(hidden[o[-1]]) <= entry.start]
        if ready and rng.random() < 0.75:
            rng.choice(ready).append(number)
        else:
            orders.append([number])
    made = [task for order in orders for task in _order([jobs[number] for number in order], _PAY)]
    while len(made) < (1 + _OTHER_ORDERS) * len(jobs):
        steps = [
            job(f"job{len(made) + n}", rng.choice(names), rng.randint(_SHORTEST, _LONGEST), rng.randint(1, 4))
            for n in range(rng.randint(1, _OPERATIONS))
        ]
        made += _order(steps, rng.randint(6, 9))
    rng.shuffle(made)
    return Instance(horizon=_END, horizon_rule="finish", resources=resources, tasks=made), hidden


def _end(entry: Assignment) -> int:
    return entry.end or 0


def _order(steps: list[Task], rate: int) -> list[Task]:
    pay = rate * sum(min(mode.duration for mode in step.modes) for step in steps)
    return [
        replace(step, value=pay * (step is steps[-1]), after=[steps[n - 1].name] * (n > 0))
        for n, step in enumerate(steps)
    ]
