"""Proving that no more tasks fit, or finding that they do."""

import numpy as np

from heuristics.bounds.branching.tree import BRANCH, TOTALS, Program, Tree, explore
from heuristics.runtime.records import records
from instances.arrays.columns import Columns, demand_entries
from instances.arrays.loads import is_valid
from instances.arrays.problem import OUT, Plan, Problem, empty_plan
from instances.arrays.ragged import offsets

_DEPTH = 100
_NOISE = 1e-5
"""On the gains, so that the simplex method meets no ties."""


def tableau_entries(problem: Problem, columns: Columns) -> int:
    """At most."""
    return (len(problem.value) + len(problem.capacity)) * len(columns.mode)


class Branching:
    """Over these columns, for a problem without precedence."""

    def __init__(self, problem: Problem, columns: Columns) -> None:
        p, self._problem, self._columns = problem, problem, columns
        cell, column, amount = demand_entries(p, columns)
        binds = np.bincount(cell, amount, len(p.capacity)) > p.capacity
        kept = np.flatnonzero(binds[cell])
        kept = kept[column[kept].argsort(kind="stable")]
        row, column, amount = (
            binds.cumsum()[cell[kept]] - 1,
            column[kept].astype(np.int64),
            amount[kept].astype(np.int64),
        )
        task, count, tasks, rows = p.task[columns.mode], len(columns.mode), len(p.value), int(binds.sum())
        scale = np.bincount(row, amount, rows) / np.bincount(row, minlength=rows)
        first_column, first_demand = (
            offsets(np.bincount(task, minlength=tasks)),
            offsets(np.bincount(column, minlength=count)),
        )
        self._program = Program(first_column, *columns, first_demand, row, amount, p.capacity[binds], scale)

        size = np.bincount(task[column], amount / scale[row], tasks) / np.diff(first_column).clip(1) + 1e-9
        losses = np.full((tasks, 3, 2, 2), 0.01)
        losses[..., 0] = 1e-3 * (size / size.mean())[:, None, None]
        self._tree = tree = Tree(
            entries=np.zeros((_DEPTH, tasks + rows + 1, count + 1)),
            basic=np.tile(count + np.arange(tasks + rows), (_DEPTH, 1)),
            nonbasic=np.tile(np.append(count + 1, np.arange(count)), (_DEPTH, 1)),
            barred=np.zeros((_DEPTH, count + tasks + rows), np.bool_),
            branches=records(BRANCH, _DEPTH),
            losses=losses,
            totals=records(TOTALS, 1),
            share=np.zeros(count + tasks + rows),
            profit=np.zeros(count + tasks),
            price=np.zeros(rows),
            loads=np.zeros((tasks + 2, rows), np.int64),
        )
        tree.barred[0, count : count + tasks] = p.required
        root = tree.entries[0]
        root[task, 1 + np.arange(count)] = root[:tasks, 0] = 1
        root[tasks + row, 1 + column], root[tasks:-1, 0] = amount / scale[row], p.capacity[binds] / scale
        root[-1, 1:] = -1 - _NOISE * np.random.default_rng(0).random(count)

    @property
    def is_over(self) -> bool:
        return bool(self._tree.totals["depth"][0] < 0)

    @property
    def has_refuted(self) -> bool:
        """Whether it is proved that no schedule has the last count that was asked for."""
        return self.is_over and not self._tree.totals["is_spoilt"][0]

    def advance(self, count: int, work: float) -> tuple[float, Plan | None]:
        """The work done, and any plan of at least `count` tasks that is found. `count` must never fall."""
        p, totals = self._problem, self._tree.totals
        work = explore(self._program, self._tree, count, work)
        if not totals["is_found"][0]:
            return work, None
        plan, chosen = empty_plan(p), self._columns.where(self._tree.share[: len(self._columns.mode)] > 0.5)
        plan.mode[p.task[chosen.mode]], plan.start[p.task[chosen.mode]] = chosen
        if (
            is_valid(p, plan)
            and np.count_nonzero(plan.mode != OUT) >= count
            and (plan.mode[p.required] != OUT).all()
        ):
            return work, plan
        totals["is_spoilt"], totals["depth"] = 1, totals["depth"] - 1
        return work, None
