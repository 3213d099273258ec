"""Dispatch and annealing on one problem: what all their cycles and workers share."""

import numpy as np

from heuristics.dispatch.search import RuleSearch
from heuristics.dispatch.sliding import earlier_order
from heuristics.dispatch.tuning import Tuning
from heuristics.sequences.search import SequenceSearch
from heuristics.sequences.styles import GUIDED, Style, styles_for
from heuristics.sequences.walker import Walker, has_orders, moves_of
from heuristics.timing.building import copy_of, graph_of
from heuristics.timing.plans import load
from instances.arrays.problem import Plan, Problem, is_complete
from instances.arrays.ragged import Floats

_VARIETY = 0.4
"""The spread of the logarithm of the heat between cycles, where they are many."""
_FEW_TASKS = 200


class GeneralSearch:
    def __init__(self, problem: Problem, cost: Floats, home: Plan | None = None) -> None:
        """`cost` is by mode: what it takes of scarce resources, in any unit.

        Dispatch keeps the tasks of `home` in their order, and starts none of them earlier. Where moves
        count, it does so with all of the earlier schedule.
        """
        p, live = problem, problem.live
        self._problem, self._home = p, earlier_order(p) if p.is_steady_replan else home
        # Half goes by the duration alone, since a resource that is not the scarcest is still not free.
        work = (p.duration + np.where(live, cost, 0) * (p.duration[live].sum() / (cost[live].sum() or 1))) / 2
        self._blank = graph_of(p, work)
        self._moves = moves_of(p, work)
        self._tuning = Tuning(p, self._blank, work)
        self.styles = styles_for(p, has_orders(self._moves))

    def dispatching(self, rng: np.random.Generator) -> RuleSearch:
        """Its first round gives a first schedule, and the others tune the rule."""
        return RuleSearch(self._tuning, rng, self._home)

    def nearest_plan(self, rng: np.random.Generator) -> Plan | None:
        """The best dispatch, if one has placed all required tasks. It may break windows, lags and stocks."""
        if self._tuning.trial.missing:
            self.dispatching(rng).try_once()
        return None if self._tuning.trial.missing else self._tuning.plan

    def annealing(
        self, plan: Plan | None, rng: np.random.Generator, style: Style = GUIDED, debug: bool = False
    ) -> SequenceSearch:
        """One cycle from a plan; without one that has all required tasks, from the best dispatch.

        With `debug`, each move is checked against the whole schedule's score and rules.
        """
        p = self._problem
        if plan is None or not is_complete(p, plan):
            plan = self.nearest_plan(rng)
        if p.tasks <= _FEW_TASKS:
            style = style._replace(heat=style.heat * rng.lognormal(0, _VARIETY))
        graph = copy_of(self._blank, rng)
        is_loaded = plan is not None and load(graph, self._blank, plan)
        first = Walker(p, graph, self._moves.copy(), debug) if is_loaded else None
        search = SequenceSearch(p, first, style, rng)
        search.on_failure = lambda graph: self._tuning.consider(graph, None)
        return search
