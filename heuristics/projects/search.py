"""Makespan in a project whose tasks have one mode each, by a population of lists."""

import numpy as np

from heuristics.projects.moves import Brood, Project, breed
from heuristics.runtime.jobs import JobRunner
from heuristics.runtime.randomness import new_random_state
from heuristics.search import Stage, between
from instances.arrays.problem import OUT, Plan, Problem
from instances.arrays.ragged import Floats, owners
from instances.arrays.shop import NO_LIMIT

_TASK_WORK, _ARC_WORK = 2e-7, 1e-8
"""Of one child."""
_SIZE, _SIZE_RANGE, _LAST_SIZE = 0.6, (4, 1000), 8
"""The population starts at this share of the root of all the cycle's children, and shrinks."""
_NOISE = 5.0
"""In mean durations, on the founders' last starts."""


class ProjectSearch:
    """See `heuristics.search.Search`. `plan` is one of the founders."""

    name = "project search"
    most_workers = 1
    spent = False

    def __init__(self, problem: Problem, cost: Floats, plan: Plan | None, rng: np.random.Generator) -> None:
        p, self._plan, self._rng = problem, plan, rng
        self._problem, self._mode = p, np.flatnonzero(p.earliest <= p.latest)
        self._child_work = _TASK_WORK * len(p.value) + _ARC_WORK * len(p.predecessor)
        self.shortest_cycle = 200 * self._child_work
        capacity = p.capacity[p.cell_at[:, 0]]
        bits = np.array([int(each).bit_length() + 1 for each in capacity], np.int64)
        shift, demand = bits.cumsum() - bits, np.zeros(len(p.task), np.int64)
        np.add.at(demand, owners(p.first_use), p.amount << shift[p.resource])
        guards = int((1 << (shift + bits - 1)).sum())
        self._project = Project(
            p.duration[self._mode],
            demand[self._mode],
            cost[self._mode],
            guards + int((capacity << shift).sum()),
            guards,
            np.array([p.first_predecessor, p.first_successor]),
            np.array([p.predecessor, p.successor]),
        )
        self._brood: Brood | None = None
        self._size, self._reported = 0, NO_LIMIT

    def advance(self, stage: Stage, workers: int, runner: JobRunner) -> float:
        if self._brood is None:
            children = stage.work / (stage.share or 1) / self._child_work
            self._size = int(np.clip(_SIZE * children**0.5, *_SIZE_RANGE))
            self._brood = self._founders(self._size)
        brood = self._brood
        size = round(between((len(brood.makespan) - 1, _LAST_SIZE), stage.progress))
        if size < self._size <= brood.born[0]:
            kept, self._size = brood.makespan[: self._size].argsort(kind="stable")[:size], size
            for table in (brood.order, brood.start, brood.makespan):
                table[:size] = table[kept]
        return breed(self._project, brood, self._size, stage.work)

    def plan(self, insist: bool) -> Plan | None:
        if (brood := self._brood) is None:
            return None
        best = brood.makespan[: self._size].argmin()
        if brood.makespan[best] >= self._reported:
            return None
        self._reported, start = brood.makespan[best], brood.start[best, 0].astype(np.int64)
        return Plan(self._mode, start) if (start <= self._problem.latest[self._mode]).all() else None

    def _founders(self, size: int) -> Brood:
        p, project, tasks = self._problem, self._project, len(self._mode)
        noise = _NOISE * project.duration.mean() * self._rng.exponential(size=(size + 1, tasks))
        key = p.latest[self._mode] - noise
        if self._plan is not None and (self._plan.mode != OUT).all():
            key[0] = self._plan.start
        for task in p.order[::-1]:
            later = p.successor[p.first_successor[task] : p.first_successor[task + 1]]
            key[:, task] = np.minimum(key[:, task], key[:, later].min(axis=1, initial=np.inf) - 1)
        order, periods = key.argsort(axis=1).astype(np.int32), int(project.duration.sum()) + 2
        return Brood(
            order=np.stack((order, order), axis=1),
            start=np.zeros((size + 1, 2, tasks), np.int32),
            makespan=np.full(size + 1, NO_LIMIT),
            born=np.zeros(16, np.int64),
            room=np.full(periods, project.capacity),
            tally=np.zeros(periods, np.int64),
            end=np.zeros(tasks, np.int64),
            side=np.zeros(tasks, np.int64),
            random=new_random_state(self._rng),
        )
