"""Tasks that have a turn keep their order on each parallel resource that they share."""

import numpy as np

from cpmodel.sat.intervals.builder import Builder
from cpmodel.sat.intervals.tasks import Tasks
from instances.arrays.machines import is_single
from instances.arrays.problem import PARALLEL
from instances.arrays.ragged import NONE


def add_turns(builder: Builder, tasks: Tasks) -> None:
    """On a machine each ends before the next starts. Where several can work at once, they start in order."""
    p, turn = builder.problem, builder.problem.turn.tolist()
    if (p.turn == NONE).all():
        return
    serves_one = is_single(p)
    for resource in np.flatnonzero(p.kind == PARALLEL).tolist():
        users = {c.task for c in tasks.claims_on[resource] if c.kind == PARALLEL and turn[c.task] != NONE}
        ahead: list[int] = []
        for task in sorted(users, key=turn.__getitem__):
            for other in ahead:
                moment = tasks.end(other) if serves_one[resource] else tasks[other].start
                both = tasks.uses(other, resource), tasks.uses(task, resource)
                builder.require(tasks[task].start >= moment, *both)
            ahead = [task] if tasks.surely_uses(task, resource) else [*ahead, task]
