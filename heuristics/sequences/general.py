"""Dispatch and annealing on one problem: what all their cycles and workers share."""

import numpy as np

from heuristics.dispatch.search import RuleSearch, Tuning
from heuristics.sequences.search import SequenceSearch
from heuristics.timing.building import graph_of
from instances.arrays.problem import Plan, Problem, is_complete
from instances.arrays.ragged import Floats


class GeneralSearch:
    def __init__(self, problem: Problem, cost: Floats, home: Plan | None = None) -> None:
        """`cost` is by mode: what it takes of scarce resources, in any unit. `home` is a plan to stay near."""
        p, live = problem, problem.live
        self._problem, self._home = p, home
        self._work = (p.duration + cost * (p.duration[live].sum() / (cost[live].sum() or 1))) / 2
        """Half goes by the duration alone, since a resource that is not the scarcest is still not free."""
        self._blank = graph_of(p, self._work, home)
        self._tuning = Tuning(p, self._blank, self._work)

    def dispatching(self, rng: np.random.Generator) -> RuleSearch:
        """Its first round gives a first schedule, and the others tune the rule."""
        return RuleSearch(self._tuning, rng, self._home)

    def completing(self, plan: Plan, rng: np.random.Generator) -> RuleSearch:
        """Dispatch of the tasks that a plan lacks, around those that it has."""
        return RuleSearch(self._tuning, rng, plan)

    def annealing(self, plan: Plan | None, rng: np.random.Generator, debug: bool = False) -> SequenceSearch:
        """One cycle from a plan; without one that has all required tasks, from the nearest to a valid one."""
        if plan is None or not is_complete(self._problem, plan):
            if self._tuning.plan is None:
                self.dispatching(rng).try_once()
            plan = self._tuning.plan
        assert plan is not None
        return SequenceSearch(self._problem, self._blank, self._work, plan, rng, debug)
