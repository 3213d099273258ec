"""What is left to plan after the facts, as a problem of its own."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from cpmodel.replanning.anchors import Anchoring
from cpmodel.replanning.debts import debts_of
from cpmodel.replanning.room import room_after
from instances.arrays.excerpts import subset
from instances.arrays.objective import PRICES, Objective
from instances.arrays.problem import NO_BATCH, Problem
from instances.arrays.ragged import NONE, as_ints, offsets
from instances.checker.measures import measures_of, value_of
from instances.checker.placing import look_up
from instances.encoding.prices import check_total, priced
from instances.encoding.problems import encode, last_period
from instances.model import objectives
from instances.model.changeover import rules_by_machine
from instances.model.instance import Instance
from instances.model.objectives import OBJECTIVES, weights_of
from instances.model.resource import Resource
from instances.model.schedule import Assignment, Schedule


class Facts:
    """The entries that start before `now`.

    `rest` is the instance without them, but with anchors for their links and payments for their debts.
    `later` is its schedule and `problem` its arrays, whose resources `in_room` then reduces.
    """

    def __init__(
        self,
        instance: Instance,
        schedule: Schedule,
        now: int,
        then: Sequence[objectives.Objective],
        reach: int,
    ) -> None:
        """A horizon that is chosen here lies beyond `reach`."""
        self._instance, self._now = instance, now
        self._placed = facts = look_up(instance, [e for e in schedule if e.start < now], now)[0]
        terms = {
            t for each in (instance.objective, *then) for name in weights_of(each) for t in OBJECTIVES[name]
        }
        self._anchoring = anchoring = Anchoring(instance, facts, now, "wait" in terms)
        self._remainders = [anchoring.remainder(task) for task in instance.tasks if task.name not in facts]
        self._debts, tasks = list(debts_of(instance, facts, now)), [each.task for each in self._remainders]
        for debt in self._debts:
            tasks = list(map(debt.bound, tasks))
        # Anchors come first, so that on a machine each is before a task that starts with it.
        self._added = [*(a.task for a in anchoring.anchors), *(debt.payment for debt in self._debts)]
        tasks = [*self._added, *tasks]
        stocks = [stock for debt in self._debts for stock in (debt.ledger, debt.permits)]
        self.rest = replace(instance, resources=[*self._as_left(), *stocks], tasks=tasks)
        later = [entry for entry in schedule if entry.start >= now and entry.task not in facts]
        self.later = [
            *(Assignment(a.task.name, "1", a.period, pinned=True) for a in anchoring.anchors),
            *(entry for debt in self._debts for entry in debt.paid_in(tasks, later)),
            *later,
        ]
        self.added_names = {task.name for task in self._added}

        # The facts are encoded too, so that the unit of each resource makes their amounts whole.
        with_facts = replace(self.rest, tasks=[*tasks, *(replace(e.task, after=()) for e in facts.values())])
        whole = encode(with_facts, max([reach, *(entry.end for entry in facts.values())]), then=then)
        self._periods = last_period(whole, instance)
        problem = self._anchored(subset(whole, np.arange(whole.tasks) < len(tasks)).problem)
        self.problem = self._narrowed(problem)._replace(objective=self.prices(instance.objective))

    def in_room(self, problem: Problem) -> Problem:
        """The problem, with what the facts hold taken from its resources."""
        return room_after(self._instance, problem, self._placed, list(self._anchoring.holders), self._now)

    def prices(self, objective: objectives.Objective) -> Objective:
        """For `problem`, such that a score is shown as the value of the whole schedule."""
        instance, facts = self._instance, self._placed
        whole = priced(instance, objective, self._periods)
        numbers = {task.name: number for number, task in enumerate(instance.tasks)}
        ends = [(numbers[name], entry.end) for name, entry in facts.items()]
        last_end = max((int(whole.last_end[task]) * end for task, end in ends), default=0)
        most_late = max(
            [0, *(int(whole.most_late[task]) * (end - int(whole.due[task])) for task, end in ends)]
        )
        floors = max(last_end, 0), most_late
        check_total(sum(floors), "the facts in the schedule")
        alone = int(value_of(objective, measures_of(instance, facts)) * whole.scale)
        # Added tasks, and links that count no wait, take their prices from an entry of 0 at the end.
        padded: dict[str, Any] = {n: np.append(getattr(whole, n), 0) for n in ("due", *PRICES) if n != "rule"}
        part = whole._replace(**padded).take(*map(as_ints, self._sources(numbers)))
        if not self._remainders:
            floors = last_end, most_late
        return part._replace(
            constant=alone - last_end - most_late, floors=floors, worst=whole.worst + sum(floors)
        )

    def completed(self, schedule: Schedule) -> list[Assignment]:
        """A schedule of the rest, with the facts in place of the tasks that were added."""
        facts = sorted((entry.assignment() for entry in self._placed.values()), key=lambda entry: entry.start)
        return [*facts, *(entry for entry in schedule if entry.task not in self.added_names)]

    def _sources(self, numbers: dict[str, int]) -> tuple[list[int], list[int], list[int]]:
        """The numbers that the tasks, the modes and the links of the rest have in the instance, or NONE."""
        first_mode = offsets(as_ints([len(task.modes) for task in self._instance.tasks])).tolist()
        first_link = offsets(as_ints([len(task.after) for task in self._instance.tasks])).tolist()
        tasks = [NONE] * len(self._added)
        modes, links = tasks.copy(), list[int]()
        for remainder in self._remainders:
            tasks.append(task := numbers[remainder.task.name])
            modes += range(first_mode[task], first_mode[task + 1])
            links += (NONE if source == NONE else first_link[task] + source for source in remainder.sources)
        return tasks, modes, links

    def _as_left(self) -> list[Resource]:
        """Each machine is set up for its last fact."""
        changing, users = rules_by_machine(self._instance.changeovers), self._anchoring.users
        return [
            replace(r, traits=users[r.name][-1].task.traits) if r.name in changing and r.name in users else r
            for r in self._instance.resources
        ]

    def _anchored(self, problem: Problem) -> Problem:
        """Each added task has one mode, and loses its length here. The arrays are changed in place."""
        p, count = problem, len(self._anchoring.anchors)
        p.earliest[:count] = p.latest[:count] = p.last_end[:count] = [
            a.period for a in self._anchoring.anchors
        ]
        p.span[: p.first_use[count]] = 0
        added = slice(len(self._added))
        p.duration[added], p.setup[added], p.prepared[added] = 0, 0, True
        p.required[added] = [task.required for task in self._added]
        return p

    def _narrowed(self, problem: Problem) -> Problem:
        """By the links from facts, and by the loads that are running. The arrays are changed in place."""
        p = problem
        for task, remainder in enumerate(self._remainders, len(self._added)):
            latest = p.latest[p.first_mode[task] : p.first_mode[task + 1]]
            np.minimum(latest, remainder.last_start, out=latest)
            latest[remainder.barred] = -1
        for oven in np.flatnonzero(p.batch != NO_BATCH).tolist():
            running = self._anchoring.users.get(self._instance.resources[oven].name, ())
            modes = p.mode_of[p.resource == oven]
            p.earliest[modes] = p.earliest[modes].clip(max((fact.end for fact in running), default=0))
        return p
