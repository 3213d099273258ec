"""The 0-1 model, asked for a schedule better than the best: the hybrid's main way to a proof.

A column whose reduced cost exceeds the gap is in no better schedule, and most are left out for that.
"""

import numpy as np

from cpmodel.engine.run import Run
from cpmodel.sat.solver import Effort, run_sat
from cpmodel.sat.zero_one_model import ZeroOneModel
from heuristics.bounds.relaxation import Prices
from instances.arrays.plans import score
from instances.arrays.ragged import Ints

_SOURCE = "0-1 model"


def search_zero_one(run: Run, prices: Prices, effort: Effort) -> None:
    """Needs prices with a column for every start, a problem that `suits` the model, and nothing to keep."""
    while not run.over and run.clock < effort.until:
        before = run.score
        _beat(run, prices, before, effort)
        if run.score == before:
            return


def _beat(run: Run, prices: Prices, best: int | None, effort: Effort) -> None:
    least = -np.inf if best is None else best + run.step
    built = ZeroOneModel(
        run.problem, prices.columns.where(prices.loss <= prices.bound - least), least, run.bound
    )
    own = best

    def offer(values: Ints) -> None:
        nonlocal own
        own = score(run.problem, plan := built.plan(values))
        run.offer(plan, _SOURCE)

    def prove(bound: float) -> None:
        run.claim(bound if best is None else max(bound, best), _SOURCE)

    effort = effort._replace(parameters=built.parameters, obsolete=lambda: run.has_overtaken(own))
    run_sat(run, built.model, effort, offer, prove)
