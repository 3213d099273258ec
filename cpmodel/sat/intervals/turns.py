"""Keeping an earlier order: of the tasks that have a turn in a part, and of those that stay in a replan."""

from collections import defaultdict
from functools import cached_property
from itertools import groupby

import numpy as np

from cpmodel.sat.intervals.builder import Builder, Literal, Term, negated, total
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


class Moves:
    """Which tasks stay in their earlier modes, on their earlier machines and in their order there.

    Nothing is built until a move has a price or a task is firm.
    """

    def __init__(self, builder: Builder, tasks: Tasks) -> None:
        self._builder, self._tasks = builder, tasks
        if (earlier := builder.problem.earlier) is not None and earlier.is_firm.any():
            firm = earlier.is_firm.nonzero()[0].tolist()
            stays = [self._stays.get(task, False) for task in firm]
            builder.require(total(stays, [1] * len(firm)) >= len(firm) - earlier.leeway)

    def has_moved(self, task: int) -> Literal:
        if task not in self._stays:
            return False
        return self._builder.all_of(self._tasks[task].runs, negated(self._stays[task]))

    @cached_property
    def _stays(self) -> dict[int, Literal]:
        """For each task that was planned, and can run."""
        if (earlier := self._builder.problem.earlier) is None:
            return {}
        planned = [task for task in self._tasks.by_number if earlier.was_planned[task]]
        needs: dict[int, list[Literal]] = {
            task: [self._tasks.chosen.get(int(earlier.mode[task]), False)] for task in planned
        }
        queues = defaultdict[int, list[int]](list)
        for task in sorted(planned, key=earlier.start.__getitem__):
            for machine in earlier.machines.of(task).tolist():
                queues[machine].append(task)
        for machine, queue in queues.items():
            latest: Term = 0
            for _, group in groupby(queue, earlier.start.__getitem__):
                together = list(group)  # None of these was before another.
                for task in together:
                    is_in_turn = self._builder.at_least(self._tasks[task].start - latest, 0)
                    needs[task] += [self._tasks.uses(task, machine), is_in_turn]
                moments = [self._moment(task, machine) for task in together]
                latest = self._builder.maximum([latest, *moments], (0, self._tasks.last_end))
        return {task: self._builder.all_of(*own) for task, own in needs.items()}

    def _moment(self, task: int, machine: int) -> Term:
        """Another task that starts on the machine before this has overtaken; 0 if the task is elsewhere.

        The end says more than the start, but only a machine that is kept through pauses is held until then.
        """
        tasks, p = self._tasks, self._builder.problem
        moment, uses = tasks.end(task) if p.is_kept[machine] else tasks[task].start, tasks.uses(task, machine)
        if tasks.surely_uses(task, machine):
            return moment
        return self._builder.either(uses, moment, 0, (0, tasks.last_end))
