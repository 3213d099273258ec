"""Made-up job shops and projects, of the kinds in the literature."""

import random

from instances.model.instance import Instance
from instances.model.resource import Resource
from instances.model.task import Link, Mode, Task


def job_shop(jobs: int, machines: int, seed: int, max_lag: int | None = None) -> Instance:
    """Each job visits every machine, in an order of its own (Taillard, 1993)."""
    rng, resources = random.Random(seed), [Resource(f"M{n}", "parallel", 1) for n in range(machines)]
    tasks = [
        Task(
            f"J{job}.{step}",
            [Mode(rng.randint(1, 99), {machine.name: 1})],
            after=[Link(f"J{job}.{step - 1}", max_lag=max_lag)] if step else [],
        )
        for job in range(jobs)
        for step, machine in enumerate(rng.sample(resources, machines))
    ]
    return Instance(objective="makespan", resources=resources, tasks=tasks)


def project(tasks: int, seed: int) -> Instance:
    """Each task needs some of four scarce crews, and follows up to two tasks."""
    rng, crews = random.Random(seed), [Resource(f"R{n}", "parallel", 25) for n in range(4)]
    made = [
        Task(
            f"T{number}",
            [Mode(rng.randint(1, 10), {crew.name: rng.randint(1, 10) for crew in crews})],
            after=[f"T{other}" for other in rng.sample(range(number), min(rng.randint(1, 2), number))],
        )
        for number in range(tasks)
    ]
    return Instance(objective="makespan", resources=crews, tasks=made)
