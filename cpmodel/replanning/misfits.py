"""Taking out of a plan what no longer fits."""

import numpy as np

from instances.arrays.calendars import Steps, summed
from instances.arrays.loads import (
    Pieces,
    broken_links,
    load_of,
    meets_overload,
    plan_pieces,
    tasks_in_conflict,
)
from instances.arrays.problem import OUT, Plan, Problem, outside_windows, predecessors_of
from instances.arrays.ragged import NEVER, NONE, Flags, Ints, owners, positions_by_group
from instances.errors import quote
from instances.model.clock import when
from instances.model.instance import Instance


class Misfits:
    """Fixed tasks are kept first, then required ones, and then those that start earlier.

    Taking a task out can starve those that use what it makes, or leave no room for what others make. So the
    rules are gone through until none takes out any more. Deliveries alone may still overflow a storage.
    """

    def __init__(self, instance: Instance, problem: Problem, plan: Plan, fixed: Flags) -> None:
        self._instance, self._problem, self._fixed = instance, problem, fixed
        self.plan = plan.copy()
        self._rank = np.lexsort((plan.start, ~problem.required, ~fixed)).argsort()
        self._reasons: dict[int, str] = {}

    def drop_all(self) -> dict[int, str]:
        """Returns the reason for each task that went."""
        self._drop_misplaced()
        steps = (self._drop_overloads, self._drop_overflows, self._drop_unlinked, self._drop_one_in_conflict)
        while True:
            count = len(self._reasons)
            for step in steps:
                step()
                if len(self._reasons) > count:
                    break
            else:
                return self._reasons

    def _drop(self, task: int, reason: str) -> None:
        """The reason may say `{start}`."""
        start = when(self._instance.clock, int(self.plan.start[task]))
        self._reasons[task] = start.join(reason.rsplit("{start}", 1))
        self.plan.mode[task] = OUT

    def _drop_misplaced(self) -> None:
        p, plan = self._problem, self.plan
        for task in np.flatnonzero(outside_windows(p, plan)).tolist():
            self._drop(task, "cannot start at {start} beside the required tasks")
        if plan.picks.size:
            needed = np.bincount(p.mode_of, p.amount * p.is_pool[p.resource], len(p.task))[plan.mode]
            lacks_picks = (plan.mode != OUT) & ((plan.picks != NONE).sum(axis=1) < needed)
            for task in np.flatnonzero(lacks_picks).tolist():
                self._drop(task, "has no members to pick at {start}")

    def _drop_overloads(self) -> None:
        """And with them the tasks that must follow."""
        p, plan = self._problem, self.plan
        pieces = plan_pieces(p, plan)
        contested = _some(pieces, meets_overload(p, pieces))
        # It is kept true only where there is an overload: elsewhere any part of the plan fits.
        room = _with_edges(p.available.plus(load_of(p, _some(pieces, pieces.amount < 0)), -1), contested)
        low, high = (
            room.index(contested.resource, edge).tolist() for edge in (contested.begin, contested.end)
        )
        by_task, tasks = positions_by_group(contested.owner, p.tasks), np.flatnonzero(plan.mode != OUT)
        for task in tasks[self._rank[tasks].argsort()].tolist():
            own = by_task[task].tolist()
            for piece in own:
                room.level[low[piece] : high[piece]] -= contested.amount[piece]
            if full := [piece for piece in own if room.level[low[piece] : high[piece]].min() < 0]:
                name = quote(self._instance.resources[contested.resource[full[0]]].name)
                self._drop(task, f"no longer has enough of {name} to start at {{start}}")
            elif missing := [other for other in predecessors_of(p, task) if plan.mode[other] == OUT]:
                self._drop(
                    task, f"must follow {quote(self._instance.tasks[missing[0]].name)}, which was dropped"
                )
            for piece in own if plan.mode[task] == OUT else ():
                room.level[low[piece] : high[piece]] += contested.amount[piece]

    def _drop_overflows(self) -> None:
        """At each time that a stock passes its storage, the task that made some of it last."""
        p = self._problem
        if not p.is_made.any():
            return
        pieces = plan_pieces(p, self.plan)
        made = _some(pieces, (pieces.amount < 0) & ~self._fixed[pieces.owner])
        room = _with_edges(load_of(p, pieces).plus(p.surplus, -1), made)
        step_of = room.index(made.resource, made.begin)
        for stock in np.unique(made.resource).tolist():
            waiting = [int(piece) for piece in np.flatnonzero(made.resource == stock)]
            waiting.sort(key=lambda piece: made.begin[piece], reverse=True)
            arrived, freed = list[int](), 0
            for step in range(room.first[stock], room.first[stock + 1] - 1):
                while waiting and step_of[waiting[-1]] <= step:
                    arrived.append(waiting.pop())
                while arrived and room.level[step] + freed < 0:
                    freed -= int(made.amount[piece := arrived.pop()])
                    name = quote(self._instance.resources[stock].name)
                    self._drop(
                        int(made.owner[piece]), f"has no room for its {name} if it starts at {{start}}"
                    )

    def _drop_unlinked(self) -> None:
        p, plan = self._problem, self.plan
        broken = broken_links(p, plan)
        for earlier, later in zip(p.predecessor[broken].tolist(), p.later[broken].tolist(), strict=True):
            gives_way = plan.mode[earlier] != OUT and self._fixed[later] and not self._fixed[earlier]
            task, other = (earlier, later) if gives_way else (later, earlier)
            if plan.mode[task] != OUT:
                name = quote(self._instance.tasks[other].name)
                self._drop(task, f"breaks its link with {name} if it starts at {{start}}")

    def _drop_one_in_conflict(self) -> None:
        tasks = tasks_in_conflict(self._problem, self.plan)
        if len(tasks := tasks[self.plan.mode[tasks] != OUT]):
            last = int(tasks[self._rank[tasks].argmax()])
            self._drop(last, "cannot start at {start} without the tasks that were dropped")


def _some(pieces: Pieces, chosen: Flags) -> Pieces:
    return Pieces(*(part[chosen] for part in pieces))


def _with_edges(steps: Steps, pieces: Pieces) -> Steps:
    """The same levels, with a step at each end of each piece, and a last one that never comes."""
    rows = np.arange(len(steps.first) - 1)
    row: Ints = np.concatenate((owners(steps.first), pieces.resource, pieces.resource, rows))
    period = np.concatenate((steps.period, pieces.begin, pieces.end, np.full_like(rows, NEVER)))
    edges = summed(len(rows), row, period, np.ones_like(row))
    return edges._replace(level=steps.at(owners(edges.first), edges.period))
