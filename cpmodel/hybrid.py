"""The default method: local search and a bound, then CP-SAT beside the search or on its neighbourhoods."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from importlib import import_module
from typing import NamedTuple

import numpy as np

from cpmodel.local_search import LocalSearch
from cpmodel.run import Run
from cpmodel.supervision import side_by_side
from instances.problem import THROUGHPUT

_OPENING = 0.025
"""Seconds of local search before CP-SAT joins. Half of the thesis's instances are proved by then."""
_FIRST_EPOCH = 10.0
"""Without a limit, time is shared out in epochs of doubling length."""
_ZERO_ONE_COLUMNS = 6000
_INTERVAL_TASKS = {True: 100, False: 300}
"""The most tasks for which the whole interval model earns a core: under throughput, and otherwise."""
_FEW_TASKS = 25
"""With so few, the head start finds the optimum, and the interval model is often the first to prove it."""
_NEIGHBOURHOOD_SHARE = 0.04
_NEIGHBOURHOOD_PATIENCE = 0.015
"""Both as shares of the time: what neighbourhoods may take, and what they may take without a gain."""
_SHORTEST_WITH_NEIGHBOURHOODS = 3.0
"""In less time, their share would not solve one."""


class Turn(NamedTuple):
    """A share of a lane's time for one engine, which is given a reading of the clock and its cores."""

    engine: Callable[[float, int], None]
    share: float


def hybrid(run: Run) -> None:
    """Stop at a proof; otherwise use all the time, on every core."""
    local = LocalSearch(run)
    local.begin(head_start=min(_OPENING, run.remaining / 4))
    epoch = _FIRST_EPOCH
    while not run.over:
        span = run.remaining if math.isfinite(run.remaining) else epoch
        if lanes := _proof_lanes(run, local):
            _share_cores(run, lanes, span)
        else:
            _search_large(run, local, span)
        epoch *= 2


def _proof_lanes(run: Run, local: LocalSearch) -> tuple[list[Turn], list[Turn]] | None:
    """A lane that searches and a lane that proves, if CP-SAT has a chance on the whole problem."""
    problem, prices = run.problem, local.prices
    small = len(problem.value) <= _INTERVAL_TASKS[problem.objective == THROUGHPUT]
    search = partial(Turn, local.improve)
    if prices is not None and prices.exhaustive and not len(problem.predecessor):
        gap = math.inf if run.score is None else prices.bound - run.score - run.step
        if np.count_nonzero(prices.loss <= gap) <= _ZERO_ONE_COLUMNS:
            intervals = [Turn(partial(_intervals, run, 1), 0.08)] if small else []
            lead = 0.2 if len(problem.value) > _FEW_TASKS else 0
            return [search(lead), *intervals, search(0.92 - lead)], [Turn(partial(_zero_one, run, local), 1)]
    if not small and run.best is not None:
        return None
    # CP-SAT's LP gives the bounds where work is all that matters; in projects it only slows the proof.
    with_lp, without_lp = partial(_intervals, run, 1), partial(_intervals, run, 0)
    if len(problem.predecessor):
        return [search(0.25), Turn(with_lp, 0.35), search(0.4)], [Turn(without_lp, 1)]
    return [search(0.4), Turn(without_lp, 0.3), search(0.3)], [Turn(with_lp, 1)]


def _share_cores(run: Run, lanes: tuple[list[Turn], list[Turn]], span: float) -> None:
    searching, proving = lanes
    workers = run.settings.workers
    if workers == 1 or run.settings.repeatable:
        _take_turns(run, [searching[0], *proving, *searching[1:]], workers, span)
    else:
        cores = (workers - workers // 2, workers // 2)
        side_by_side(run, [partial(_take_turns, run, *pair, span) for pair in zip(lanes, cores, strict=True)])


def _take_turns(run: Run, turns: Sequence[Turn], workers: int, span: float) -> None:
    until, total = run.clock, sum(turn.share for turn in turns)
    for turn in turns:
        until += span * turn.share / total
        if not run.over:
            turn.engine(until, workers)


def _search_large(run: Run, local: LocalSearch, span: float) -> None:
    workers, end = run.settings.workers, run.clock + span
    if "neighbourhoods" not in run.settings.switches or span < _SHORTEST_WITH_NEIGHBOURHOODS:
        local.improve(end, workers)
        return
    load = partial(import_module, "cpmodel.neighbourhood_search")
    side_by_side(run, [partial(local.improve, end - _NEIGHBOURHOOD_SHARE * span, workers), load])
    lane = partial(load().search_neighbourhoods, run, local.prices, end, _NEIGHBOURHOOD_PATIENCE * span)
    side_by_side(run, [lane] * (1 if run.settings.repeatable else workers))
    local.polish(end, workers)


# CP-SAT's Python layer takes a third of a second to import, which a run that is proved early never pays.


def _zero_one(run: Run, local: LocalSearch, until: float, workers: int) -> None:
    from cpmodel.sat import Effort
    from cpmodel.zero_one_search import search_zero_one

    assert local.prices is not None
    search_zero_one(run, local.prices, Effort(until, workers))


def _intervals(run: Run, linearization: int, until: float, workers: int) -> None:
    from cpmodel.interval_search import keep_searching_intervals
    from cpmodel.sat import Effort

    keep_searching_intervals(run, Effort(until, workers, {"linearization_level": linearization}))
