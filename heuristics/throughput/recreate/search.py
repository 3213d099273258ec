"""Throughput by ruin and recreate: the search that stays valid, for small capacities and tight windows."""

from functools import partial

import numpy as np

from heuristics.bounds.relaxation import Prices
from heuristics.runtime.jobs import JobRunner
from heuristics.runtime.randomness import new_random_state
from heuristics.search import Stage, between
from heuristics.throughput.insertion import mode_costs
from heuristics.throughput.recreate.moves import (
    BEST,
    MOST_CANDIDATES,
    NOW,
    Guide,
    RecreateState,
    StepSettings,
    recreate,
)
from heuristics.throughput.zones import Zone, draw_zones, in_step, most_zones, whole_zone
from instances.arrays.grid import Grid, cell_counts, mean_value, no_plan, slack
from instances.arrays.problem import CONSUMABLE, OUT, Plan
from instances.arrays.ragged import Ints, offsets, owners

_TEMPERATURE = (0.055, 0.006)
"""In mean values, first and last."""
_REPLAN_TEMPERATURE = (0.012, 0.004)
"""Too cold to shake tasks out of their earlier places for nothing."""
_USE_COST = (0.5, 0.32)
_STOCK_WEIGHT = 0.1
"""How likely a consumable is to be cleared, beside a renewable of the same price and size."""
_SIZE_EXPONENT = 2
"""Favours clearing a resource of which the mode takes much, as of its machine."""
_WORK_PER_TASK = 2e-5


class RecreateSearch:
    """See `heuristics.search.Search`. It starts from `plan`, and leans towards `home`."""

    name = "ruin and recreate"
    spent = False

    def __init__(
        self,
        grid: Grid,
        prices: Prices,
        tolerance: float,
        plan: Plan | None,
        home: Plan | None,
        rng: np.random.Generator,
    ) -> None:
        self._grid, self._rng = grid, rng
        self._guide = _guide(grid, prices, tolerance, home or no_plan(grid))
        self._temperature = _TEMPERATURE if home is None else _REPLAN_TEMPERATURE
        self._random = [new_random_state(rng)]
        self._whole = whole_zone(grid)
        self._parts: list[RecreateState] = []
        self.most_workers = most_zones(grid, grid.duration[self._guide.favoured])
        self.shortest_cycle = _WORK_PER_TASK * len(grid.value)
        self._state = self._new_state(plan or no_plan(grid))
        self._reported = float(self._state.totals[BEST])

    def advance(self, stage: Stage, workers: int, runner: JobRunner) -> float:
        settings = StepSettings(
            between(self._temperature, stage.progress), between(_USE_COST, stage.progress)
        )
        if workers == 1:
            return self._recreate(self._state, in_step([self._whole], stage)[0], 0, settings, stage.work)
        return self._recreate_in_zones(workers, settings, stage, runner)

    def plan(self, insist: bool) -> Plan | None:
        if not insist and self._state.totals[BEST] <= self._reported:
            return None
        self._reported = float(self._state.totals[BEST])
        return self._state.best.copy()

    def _recreate_in_zones(
        self, workers: int, settings: StepSettings, stage: Stage, runner: JobRunner
    ) -> float:
        grid, state = self._grid, self._state
        self._random += [new_random_state(self._rng) for _ in range(workers - len(self._random))]
        self._parts += [self._new_state(state.plan) for _ in range(workers - len(self._parts))]
        zones = in_step(draw_zones(grid, state.plan, workers, self._rng), stage)
        is_stock = np.repeat(grid.kind == CONSUMABLE, cell_counts(grid))
        turn = int(self._rng.integers(workers))
        shares = [
            np.where(is_stock, (state.slack + (n + turn) % workers) // workers, state.slack)
            for n in range(workers)
        ]
        for part, share in zip(self._parts, shares, strict=False):
            part.plan.mode[:], part.plan.start[:], part.slack[:] = state.plan.mode, state.plan.start, share
            part.totals[NOW], part.totals[BEST] = 0, np.inf  # A part of the schedule has no best of its own.
        done = runner(
            [
                partial(self._recreate, self._parts[n], zones[n], n, settings, stage.work)
                for n in range(workers)
            ]
        )

        for zone, part, share in zip(zones, self._parts, shares, strict=False):
            state.plan.mode[zone.tasks] = part.plan.mode[zone.tasks]
            state.plan.start[zone.tasks] = part.plan.start[zone.tasks]
            state.slack[:] += part.slack - share
            state.totals[NOW] += part.totals[NOW]
        if state.totals[NOW] > state.totals[BEST] + 1e-9:
            state.totals[BEST] = state.totals[NOW]
            state.best.mode[:], state.best.start[:] = state.plan.mode, state.plan.start
        return done

    def _recreate(
        self, state: RecreateState, zone: Zone, worker: int, settings: StepSettings, work: float
    ) -> float:
        if not len(zone.tasks):
            return work
        return recreate(self._grid, self._guide, state, zone, self._random[worker], settings, work)

    def _new_state(self, plan: Plan) -> RecreateState:
        tasks = len(plan.mode)
        return RecreateState(
            plan=plan.copy(),
            slack=slack(self._grid, plan),
            best=plan.copy(),
            totals=np.full(16, self._guide.worth[plan.mode != OUT].sum()),
            before=plan.copy(),
            is_touched=np.zeros(tasks, np.bool_),
            touched=np.zeros(tasks, np.int64),
            candidates=np.zeros(MOST_CANDIDATES, np.int64),
            key=np.zeros(len(self._grid.task)),
            counts=np.zeros(16, np.int64),
        )


def _guide(grid: Grid, prices: Prices, tolerance: float, home: Plan) -> Guide:
    unit = mean_value(grid)
    worth = grid.value / unit + grid.required * len(grid.value)
    cost = mode_costs(grid, prices.cell) / unit
    live = grid.earliest <= grid.latest
    favoured = np.zeros(len(grid.task), np.bool_)
    favoured[prices.columns.mode[prices.loss <= tolerance]] = True
    # Prices know nothing of precedence, and only in the mean of what a required task has to put up with.
    favoured |= live & (grid.required | (np.diff(grid.first_successor) > 0))[grid.task]
    favoured[home.mode[home.mode != OUT]] = True

    mode_of = owners(grid.first_use)
    most = np.maximum(np.maximum.reduceat(grid.capacity, grid.cell_at[:, 0]), 1)[grid.resource]
    mean_price = np.add.reduceat(prices.cell, grid.cell_at[:, 0]) / cell_counts(grid)
    cells = np.minimum(grid.span, cell_counts(grid)[grid.resource])
    use_weight = (grid.amount * cells * mean_price[grid.resource] / unit + 0.05) * (
        grid.amount / most
    ) ** _SIZE_EXPONENT
    use_weight = np.where(grid.kind[grid.resource] == CONSUMABLE, use_weight * _STOCK_WEIGHT, use_weight)
    uses: Ints = np.flatnonzero(live[mode_of])
    uses = uses[np.argsort(grid.resource[uses], kind="stable")]
    return Guide(
        worth=worth,
        cost=cost,
        rank=np.log((cost + 1e-3) / (worth[grid.task] + 1e-3)),
        favoured=favoured,
        use_weight=use_weight,
        first_user=offsets(np.bincount(grid.resource[uses], minlength=len(grid.kind))),
        user=mode_of[uses],
        home=home,
    )
