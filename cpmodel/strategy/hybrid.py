"""The default method: local search and a bound, then CP-SAT beside the search wherever it pays."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from cpmodel.engine.run import Run
from cpmodel.engine.supervision import side_by_side
from cpmodel.strategy.parts import (
    BRANCHING,
    INTERVAL_TASKS,
    INTERVALS,
    NEIGHBOURHOODS,
    PROJECTS,
    REPAIR,
    ROUGH_LP,
    SMALL_MODEL,
    ZERO_ONE,
)
from cpmodel.strategy.searching.local_search import STALLED, LocalSearch
from cpmodel.strategy.sharing import share_by_gain
from heuristics.bounds.branching.search import Branching, tableau_entries
from instances.arrays.columns import Columns

_ZERO_ONE_COLUMNS, _BRANCHING_ENTRIES = 6000, 200_000
"""The most that the prices may leave, for each of the two provers to have a chance."""
_LAST_RESORT_PIECES = 150_000
"""Of the whole interval model, for it to be tried where nothing else finds a schedule."""
_HEAD_START, _HEAD_START_PER_TASK = 0.025, 6e-4
"""The most seconds of local search before CP-SAT joins. Over half of the thesis's grid is proved by then."""
_FIRST_EPOCH = 10.0
"""Without a limit, time is shared out in epochs of doubling length."""
_BRANCHING_ROUND = 0.005
_BOUND_SHARE = 0.05
_FINDING_SHARE = 0.85
"""Of the time, for all cores to seek a first schedule of a large plan before CP-SAT is asked."""
_FEW_TASKS = 25
"""With so few, the head start finds the optimum, and the interval model is often the first to prove it."""


class Turn(NamedTuple):
    """A share of a lane's time for one engine, which is given a reading of the clock and its cores."""

    engine: Callable[[float, int], None]
    share: float


def opening(run: Run, local: LocalSearch) -> None:
    """The head start, where rough prices will do for it."""
    if ROUGH_LP in local.strategy:
        local.begin_roughly(_head_start(run))


def hybrid(run: Run, local: LocalSearch) -> None:
    """All that follows the opening. Stop at a proof; otherwise use all the time, on every core."""
    local.begin(0 if ROUGH_LP in local.strategy else _head_start(run))
    epoch = _FIRST_EPOCH
    if local.features.tasks <= SMALL_MODEL or local.shares_schedule:
        local.bound_further(run.clock + _BOUND_SHARE * min(run.remaining, epoch), run.settings.workers)
    while not run.over and run.trusts_solver:
        span = run.remaining if math.isfinite(run.remaining) else epoch
        local.tune(run.clock + span, run.settings.workers)
        span = min(span, run.remaining)
        if run.best is None and local.features.tasks > INTERVAL_TASKS and local.anneals_long:
            share = _FINDING_SHARE if local.features.pieces <= _LAST_RESORT_PIECES else 1
            local.improve(run.clock + share * span, run.settings.workers)
            span = min(span, run.remaining)
        if local.shares_schedule and run.best is not None:
            local.improve(run.clock + span, run.settings.workers)
        elif local.anneals_long and local.features.tasks > SMALL_MODEL and run.best is not None:
            _share_cores(run, _structured_lanes(run, local), span)
        elif lanes := _proof_lanes(run, local):
            _share_cores(run, lanes, span)
        elif NEIGHBOURHOODS in local.strategy and not local.shares_schedule:
            share_by_gain(run, local, run.clock + span, run.settings.workers)
        else:
            local.improve(run.clock + span, run.settings.workers)
        epoch *= 2


def _head_start(run: Run) -> float:
    return min(_HEAD_START, _HEAD_START_PER_TASK * run.problem.tasks, run.remaining / 4)


def _structured_lanes(run: Run, local: LocalSearch) -> tuple[list[Turn], list[Turn]]:
    """These searches gain most from one long turn, and the second lane joins them after its own work."""
    search = partial(Turn, local.improve)
    last = partial(Turn, partial(share_by_gain, run, local)) if NEIGHBOURHOODS in local.strategy else search
    others = [Turn(local.bound_further, 0.3)] * local.has_slow_bounds
    if INTERVALS in local.strategy:
        others.append(Turn(partial(_intervals, run, 0 if len(run.problem.predecessor) else 1), 0.3))
        if PROJECTS in local.strategy and local.features.modes > local.features.tasks:
            others.insert(0, Turn(partial(_intervals, run, 1), 0.3))  # Its LP chooses modes.
    if _has_one_lane(run):
        return [search(0.08), last(1.2)], others
    return [search(1)], [search(0.03), *others, last(1 - sum(turn.share for turn in others))]


def _proof_lanes(run: Run, local: LocalSearch) -> tuple[list[Turn], list[Turn]] | None:
    """A lane that searches and a lane that proves, if CP-SAT has a chance on the whole problem."""
    problem, prices = run.problem, local.prices
    small = INTERVALS in local.strategy
    search = first = partial(Turn, local.improve)
    if NEIGHBOURHOODS in local.strategy:
        search = first = partial(Turn, partial(share_by_gain, run, local))
    elif _has_one_lane(run):  # CP-SAT is waiting.
        first = partial(Turn, partial(local.improve, patience=STALLED))
    if prices is not None and prices.exhaustive and ZERO_ONE in local.strategy:
        gap = math.inf if run.score is None else prices.bound - run.score - run.step
        columns = prices.columns.where(prices.loss <= gap)
        if len(columns.mode) <= _ZERO_ONE_COLUMNS:
            zero_one = partial(Turn, partial(_zero_one, run, local))
            lead, share = (0.2, 0.08) if problem.tasks > _FEW_TASKS else (0, 0.25)
            intervals = partial(Turn, partial(_intervals, run, 1))
            fits = BRANCHING in local.strategy and tableau_entries(run.grid, columns) <= _BRANCHING_ENTRIES
            if fits and run.score is not None:
                # Each of the two provers closes gaps that the other cannot.
                searching = [first(0.05), intervals(share / 3), zero_one(0.25), search(0.7 - share / 3)]
                return searching, [Turn(partial(_branch, run, columns), 1), zero_one(0)]
            return [first(lead), *[intervals(share)] * small, search(1 - lead - share)], [zero_one(1)]
    if not small and (run.best is not None or local.features.pieces > _LAST_RESORT_PIECES):
        return None
    # CP-SAT's LP gives the bounds where work is all that matters; in projects it only slows the proof.
    with_lp, without_lp = partial(_intervals, run, 1), partial(_intervals, run, 0)
    if REPAIR in local.strategy:
        return [search(0.2 * (problem.tasks > _FEW_TASKS)), search(0.6)], [Turn(with_lp, 1)]
    if NEIGHBOURHOODS in local.strategy:
        return [search(1)], [Turn(without_lp if len(problem.predecessor) and run.best else with_lp, 1)]
    if len(problem.predecessor):
        lead = 0.03 if PROJECTS in local.strategy else 0.25
        return [first(lead), Turn(with_lp, 0.35), search(0.65 - lead)], [Turn(without_lp, 1)]
    return [first(0.4), Turn(without_lp, 0.3), search(0.3)], [Turn(with_lp, 1)]


def _has_one_lane(run: Run) -> bool:
    return run.settings.workers == 1 or run.settings.repeatable


def _share_cores(run: Run, lanes: tuple[list[Turn], list[Turn]], span: float) -> None:
    searching, proving = lanes
    workers = run.settings.workers
    if _has_one_lane(run):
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


def _branch(run: Run, columns: Columns, until: float, workers: int) -> None:
    tree = Branching(run.grid, columns)
    while not run.over and run.clock < until and not tree.is_over:
        best = run.score or 0
        work, plan = tree.advance(best // run.step + 1, _BRANCHING_ROUND)
        run.spend(work)
        if plan is not None:
            run.offer(plan, "branching")
        if tree.has_refuted:
            run.prove(best, "branching")


# CP-SAT's Python layer takes a third of a second to import, which a run that is proved early never pays.


def _zero_one(run: Run, local: LocalSearch, until: float, workers: int) -> None:
    from cpmodel.sat.solver import Effort
    from cpmodel.sat.zero_one_search import search_zero_one

    assert local.prices is not None
    search_zero_one(run, local.prices, Effort(until, workers))


def _intervals(run: Run, linearization: int, until: float, workers: int) -> None:
    from cpmodel.sat.interval_search import keep_searching_intervals
    from cpmodel.sat.solver import Effort

    keep_searching_intervals(run, Effort(until, workers, {"linearization_level": linearization}))
