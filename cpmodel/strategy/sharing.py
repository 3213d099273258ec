"""Sharing time between the local search and CP-SAT's neighbourhoods, by what each has gained lately."""

from collections.abc import Callable
from functools import partial

from cpmodel.engine.run import Run
from cpmodel.strategy.searching.local_search import STALLED, LocalSearch

_OPENING, _FIRST_TURN, _PROBE = 0.04, 0.07, 0.03
"""Shares of the time: for the first easy gains, which say nothing, and for measuring each side."""
_SHARE_RANGE, _UNDECIDED = (0.25, 0.97), 0.8
"""For the local search; the last where neither side has gained."""
_PATIENCE = 0.08
"""CP-SAT hands back after this share of the time without a gain."""
_WORTH_LOADING = 3.0
"""With fewer seconds, CP-SAT is loaded only if the local search stalls."""


def share_by_gain(run: Run, local: LocalSearch, until: float, workers: int) -> None:
    """The local search anneals best in one long turn, so both sides are measured early, and briefly."""
    span = until - run.clock
    if span < _WORTH_LOADING and not run.used_sat and not run.settings.repeatable:
        turn = span
    else:
        local.improve(run.clock + _OPENING * span, workers, fill=False)
        turn = _FIRST_TURN * span
    share = 1.0
    while not run.over and run.trusts_solver and (began := run.clock) < until:
        searching = _gain(run, partial(local.improve, min(began + turn, until), workers, patience=STALLED))
        if run.over or run.clock >= until:
            return
        length = max((run.clock - began) * (1 - share) / share, _PROBE * span)
        if until - run.clock < length + _PROBE * span:
            length = until - run.clock
        solving = _gain(
            run, partial(local.neighbourhoods.improve, run.clock + length, workers, _PATIENCE * span)
        )
        share = searching / (searching + solving) if searching or solving else _UNDECIDED
        share = min(max(share, _SHARE_RANGE[0]), _SHARE_RANGE[1])
        turn = share * (until - run.clock)


def _gain(run: Run, turn: Callable[[], None]) -> float:
    """For each unit of time."""
    began, before = run.clock, run.score
    turn()
    return 0 if before is None or run.score is None else (run.score - before) / max(run.clock - began, 1e-9)
