"""Proving that no more tasks fit, or finding that they do."""

import numpy as np

from heuristics.bounds.branching.tree import BRANCH, TOTALS, Program, Tree, explore
from heuristics.runtime.records import records
from instances.arrays.columns import Columns, demand_entries
from instances.arrays.grid import Grid, no_plan, slack
from instances.arrays.problem import OUT, Plan
from instances.arrays.ragged import offsets

_DEPTH = 100
_NOISE = 1e-5
"""On the gains, so that the simplex method meets no ties."""


def tableau_entries(grid: Grid, columns: Columns) -> int:
    """At most."""
    return (len(grid.value) + len(grid.capacity)) * len(columns.mode)


class Branching:
    """Over these columns, for plain throughput without precedence."""

    def __init__(self, grid: Grid, columns: Columns) -> None:
        self._grid, self._columns = grid, columns
        cell, column, amount = demand_entries(grid, columns)
        binds = np.bincount(cell, amount, len(grid.capacity)) > grid.capacity
        kept = np.flatnonzero(binds[cell])
        kept = kept[column[kept].argsort(kind="stable")]
        row, column, amount = (
            binds.cumsum()[cell[kept]] - 1,
            column[kept].astype(np.int64),
            amount[kept].astype(np.int64),
        )
        task, count, tasks, rows = (
            grid.task[columns.mode],
            len(columns.mode),
            len(grid.value),
            int(binds.sum()),
        )
        scale = np.bincount(row, amount, rows) / np.bincount(row, minlength=rows)
        first_column, first_demand = (
            offsets(np.bincount(task, minlength=tasks)),
            offsets(np.bincount(column, minlength=count)),
        )
        self._program = Program(
            first_column, *columns, first_demand, row, amount, grid.capacity[binds], scale
        )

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
        tree.barred[0, count : count + tasks] = grid.required
        root = tree.entries[0]
        root[task, 1 + np.arange(count)] = root[:tasks, 0] = 1
        root[tasks + row, 1 + column], root[tasks:-1, 0] = amount / scale[row], grid.capacity[binds] / scale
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
        grid, totals = self._grid, self._tree.totals
        work = explore(self._program, self._tree, count, work)
        if not totals["is_found"][0]:
            return work, None
        plan, chosen = no_plan(grid), self._columns.where(self._tree.share[: len(self._columns.mode)] > 0.5)
        plan.mode[grid.task[chosen.mode]], plan.start[grid.task[chosen.mode]] = chosen
        if (
            (slack(grid, plan) >= 0).all()
            and np.count_nonzero(plan.mode != OUT) >= count
            and (plan.mode[grid.required] != OUT).all()
        ):
            return work, plan
        totals["is_spoilt"], totals["depth"] = 1, totals["depth"] - 1
        return work, None
