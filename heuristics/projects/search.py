"""Makespan in a project, by a population of lists."""

import numpy as np

from heuristics.precedence import is_makespan_under_precedence
from heuristics.projects.moves import breed
from heuristics.projects.state import MOST_UNITS, Brood, Table, empty_room, project_of, units_of
from heuristics.runtime.jobs import JobRunner
from heuristics.runtime.randomness import new_random_state
from heuristics.search import Stage, between
from instances.arrays.machines import machines_of
from instances.arrays.problem import CONSUMABLE, SETUP, Plan, Problem
from instances.arrays.ragged import NEVER, NONE, Floats

_TASK_WORK, _ARC_WORK = 1e-7, 5e-9
"""Of one child."""
_SIZE, _SIZE_RANGE, _LAST_SIZE = 12.0, (4, 2000), 8
"""The population starts at this many times the root of the cycle's children for each task, and shrinks."""
_NOISE = 5.0
"""In mean durations, on the founders' last starts."""
_MODE_NOISE, _HASTE = 0.25, 8.0
"""In spreads. Founders choose small modes, with noise, and some add up to so much for a mean duration."""
_LARGEST_TABLE = 2**24
"""Of periods or modes, times resources."""


def suits(problem: Problem) -> bool:
    """Whether it is a project: makespan under precedence, on stocks and on parallel resources of few units.

    It has no releases. Where every mode has a machine, the searches for machines do better.
    """
    p, live, firsts = problem, problem.live, problem.first_mode[:-1]
    if not is_makespan_under_precedence(p) or (machines_of(p)[live] != NONE).all():
        return False
    if (p.kind == SETUP).any() or (units_of(p)[1][p.kind != CONSUMABLE] > MOST_UNITS).any():
        return False
    first_end = np.minimum.reduceat(np.where(live, p.earliest + p.duration, p.horizon), firsts)
    ready = np.zeros(p.tasks, np.int64)
    np.maximum.at(ready, p.later, first_end[p.predecessor])
    has_release = (p.earliest > ready[p.task])[live].any()
    periods = int(np.maximum.reduceat(p.duration * live, firsts).sum())
    return not has_release and max(periods, len(p.task)) * max(len(p.kind), 1) <= _LARGEST_TABLE


class ProjectSearch:
    """See `heuristics.search.Search`. `plan` is one of the founders."""

    name = "project search"
    most_workers = 1
    spent = False

    def __init__(self, problem: Problem, cost: Floats, plan: Plan | None, rng: np.random.Generator) -> None:
        p, self._rng = problem, rng
        self._problem, self._modes = p, np.flatnonzero(p.live)
        self._plan = plan if plan is not None and np.isin(plan.mode, self._modes).all() else None
        self._child_work = _TASK_WORK * p.tasks + _ARC_WORK * len(p.predecessor)
        self.shortest_cycle = 200 * self._child_work
        self._project = project_of(p, self._modes, cost)
        self._brood: Brood | None = None
        self._size, self._reported = 0, NEVER

    def advance(self, stage: Stage, workers: int, runner: JobRunner) -> float:
        if self._brood is None:
            children = stage.work / (stage.share or 1) / self._child_work
            self._size = int(np.clip(_SIZE * (children / self._problem.tasks) ** 0.5, *_SIZE_RANGE))
            self._brood = self._founders(self._size)
        brood = self._brood
        size = round(between((len(brood.makespan) - 1, _LAST_SIZE), stage.progress))
        if size < self._size <= brood.born[0]:
            kept, self._size = brood.makespan[: self._size].argsort(kind="stable")[:size], size
            for table in (brood.order, brood.start, brood.mode, brood.makespan):
                table[:size] = table[kept]
        return breed(self._project, brood, self._size, stage.work)

    def plan(self, insist: bool) -> Plan | None:
        if (brood := self._brood) is None:
            return None
        best = brood.makespan[: self._size].argmin()
        if brood.makespan[best] >= self._reported:
            return None
        self._reported = brood.makespan[best]
        plan = Plan(self._modes[brood.mode[best]], brood.start[best, 0].astype(np.int64))
        return plan if (plan.start <= self._problem.latest[plan.mode]).all() else None

    def _founders(self, size: int) -> Brood:
        project, tasks = self._project, self._problem.tasks
        mode = self._first_modes(size + 1)
        return Brood(
            order=self._lists(mode),
            start=np.zeros((size + 1, 2, tasks), np.int32),
            mode=mode,
            makespan=np.full(size + 1, NEVER),
            born=np.zeros(16, np.int64),
            room=empty_room(project),
            tally=np.zeros(project.periods, np.int32),
            left=np.zeros_like(project.stock),
            end=np.zeros(tasks + 1, np.int32),
            side=np.zeros(tasks + 1, np.int32),
            size_before=np.zeros(tasks + 1),
            random=new_random_state(self._rng),
        )

    def _first_modes(self, members: int) -> Table:
        project, rng = self._project, self._rng
        haste = _HASTE * rng.random((members, 1)) ** 3 * project.duration / (project.duration.mean() or 1)
        key = project.size / project.spread + haste - _MODE_NOISE * rng.gumbel(size=haste.shape)
        ranked = np.lexsort((key, np.broadcast_to(project.task, key.shape)))
        mode = ranked[:, np.unique(project.task, return_index=True)[1]].astype(np.int32, order="C")
        if self._plan is not None:
            mode[0] = self._modes.searchsorted(self._plan.mode)
        return mode

    def _lists(self, mode: Table) -> Table:
        p, noise = self._problem, _NOISE * self._project.duration.mean()
        key = p.latest[self._modes[mode]] - noise * self._rng.exponential(size=mode.shape)
        if self._plan is not None:
            key[0] = self._plan.start
        for task in p.order[::-1]:
            later = p.successor[p.first_successor[task] : p.first_successor[task + 1]]
            key[:, task] = np.minimum(key[:, task], key[:, later].min(axis=1, initial=np.inf) - 1)
        order, lists = key.argsort(axis=1), np.zeros((len(mode), 2, p.tasks + 1), np.int32)
        lists[:, 0, :-1], lists[:, 1, :-1] = order, order[:, ::-1]
        return lists
