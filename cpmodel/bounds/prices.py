"""Valid bounds, and the prices that come with them: the LP where it is cheap, smoothed prices elsewhere."""

from collections.abc import Callable, Iterator
from importlib import import_module

import numpy as np

from cpmodel.bounds.simplex import simplex_prices
from cpmodel.engine.run import Run
from heuristics.bounds.relaxation import Prices, Relaxation, evaluate, relax
from heuristics.bounds.smoothing import find_prices
from heuristics.runtime.jobs import JobRunner
from instances.arrays.columns import nonzero_count
from instances.arrays.grid import Grid
from instances.arrays.plans import ends_of
from instances.arrays.problem import start_counts

Prove = Callable[[float, str], None]

_FINE_COLUMNS = 120_000
"""Prices for this many columns settle in about a second."""
_TIME_SHARES = (0.25, 0.05)
"""Of what is left, the most for the first relaxation and for a finer one."""
_USE_WORK, _NONZERO_WORK = 6e-9, 2e-7


def price_resources(
    run: Run, grid: Grid, runner: JobRunner, workers: int, prove: Prove, by_simplex: bool, is_steady: bool
) -> Prices:
    """Prove a bound, and return the prices behind it. It sees no changeovers, waits or maxima."""
    if by_simplex and (exact := _by_simplex(run, grid, prove)):
        return exact

    best: Prices | None = None
    for relaxation, share in zip(_relaxations(run, grid, is_steady), _TIME_SHARES, strict=False):
        if best is None:
            best = evaluate(relaxation, np.zeros(len(relaxation.first_cell) - 1))
            prove(best.bound, "price bound")
        if run.over or not len(grid.capacity) or not len(relaxation.columns.mode):
            break
        # Small instances never load it, and it must not use up a short share.
        import_module("scipy.optimize")
        until = run.clock + share * run.remaining

        def may_go_on(uses: int, until: float = until) -> bool:
            return run.spend(uses * _USE_WORK) and run.clock < until

        for prices in find_prices(relaxation, best, may_go_on, runner, workers):
            prove(prices.bound, "price bound")
            best = min(best, prices, key=lambda found: found.bound)
    assert best is not None
    return best


def _by_simplex(run: Run, grid: Grid, prove: Prove) -> Prices | None:
    seconds = run.settings.time_limit if run.settings.repeatable else _TIME_SHARES[0] * run.remaining
    prices = simplex_prices(relax(run.problem, grid), seconds)
    run.spend(nonzero_count(run.problem) * _NONZERO_WORK)
    if prices is not None:
        prove(prices.bound, "LP bound")
    return prices


def _relaxations(run: Run, grid: Grid, is_steady: bool) -> Iterator[Relaxation]:
    """Coarse to fine. The last period has rows of its own, since long tasks can hang over it."""
    problem, last = run.problem, np.array([grid.horizon - 1])
    if problem.objective.terms() <= {"earned"}:
        yield relax(problem, grid, last)
        if is_steady:
            return
    if start_counts(problem).sum() + len(grid.capacity) <= _FINE_COLUMNS:
        yield relax(problem, grid)
        return
    # Each edge adds up to three columns for each mode whose window holds it.
    reach = start_counts(problem).sum() / problem.horizon
    stretches = int(np.clip(_FINE_COLUMNS / (3 * reach + 1), 4, 400))
    end = problem.horizon
    if not problem.objective.earned.any() and run.best is not None:
        end = int(ends_of(problem, run.best).max())
    yield relax(
        problem, grid, np.append(np.arange(stretches) * end // stretches, [min(end, last[0]), last[0]])
    )
