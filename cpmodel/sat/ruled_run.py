"""A run under a user's own rules, in which a plan counts only once the rules' variables have values too."""

import numpy as np
from ortools.sat.python.cp_model import CpModel

from cpmodel.engine.run import Held, Kept, Run
from cpmodel.engine.settings import Settings
from cpmodel.sat.rules import Rules
from cpmodel.sat.solver import Effort, maximise, run_sat
from instances.arrays.plans import score
from instances.arrays.problem import Plan, Problem, is_complete
from instances.arrays.ragged import Ints

_CHECK_SHARE, _SHORTEST_CHECK = 0.1, 0.5
"""Of the time left, for finding those values."""


class RuledRun(Run):
    def __init__(
        self,
        stated: Problem,
        settings: Settings,
        began: float,
        home: Plan | None = None,
        kept: tuple[Kept, ...] = (),
        *,
        rules: Rules,
    ) -> None:
        self.rules = rules
        self._known: tuple[bytes, Ints] | None = None
        super().__init__(stated, settings, began, home, kept)

    def shown(self, score: int) -> int | float:
        return super().shown(score) if self.rules.goal is None else self.rules.goal.shown(score)

    def offer(self, plan: Plan, source: str, on_tie: bool = False) -> bool:
        """Asks CP-SAT, unless the rules cannot tell the plan from the last that they allowed."""
        if not is_complete(self.problem, plan) or not self._keeps_earlier(plan):
            return False
        if (
            self.rules.goal is None
            and self.score is not None
            and score(self.problem, plan) + on_tie <= self.score
        ):
            return False
        if (values := self._known_values(plan)) is not None:
            return self.accept(plan, values, source, on_tie)
        self.rules.fix(model := self.rules.fresh(), plan, self.rules.linked)
        if self.rules.goal is not None:
            maximise(model, self.rules.goal.variables, self.rules.goal.weights)
        found: list[Ints] = []
        until = self.clock + max(_CHECK_SHARE * min(self.remaining, 100), _SHORTEST_CHECK)
        run_sat(self, model, Effort(until), found.append)
        return bool(found) and self.accept(plan, found[-1], source, on_tie)

    @property
    def held(self) -> Held:
        return self.rules.held

    def knows(self, plan: Plan) -> bool:
        return self._known_values(plan) is not None

    def accept(self, plan: Plan, values: Ints, source: str, on_tie: bool = False) -> bool:
        """`values` are from a solution of a model that was built on the rules."""
        goal = self.rules.goal
        found = score(self.problem, plan) if goal is None else int(goal.weights @ values[goal.variables])
        with self._lock:
            if is_kept := self._keep(plan, found, source, on_tie):
                self.values = values[: len(self.rules.original)]
                self._known = self.rules.key(plan), self.values
                self.on_better(plan, source)
            return is_kept

    def hint(self, model: CpModel, plan: Plan) -> None:
        """Add the rules' own variables to a model's hint, which would otherwise be incomplete."""
        if (values := self.values) is not None:
            model.proto.solution_hint.vars.extend(list(range(len(values))))
            model.proto.solution_hint.values.extend(self.rules.updated(values, plan).tolist())

    def _known_values(self, plan: Plan) -> Ints | None:
        known = self._known
        return known[1] if known is not None and known[0] == self.rules.key(plan) else None

    def _scores(self) -> tuple[int, int, int]:
        if (goal := self.rules.goal) is None:
            return super()._scores()
        return goal.least, goal.most, max(int(np.gcd.reduce(goal.weights)), 1)

    def _begin(self) -> None:
        """CP-SAT must not run before the run is supervised."""


def rules_of(run: Run) -> Rules | None:
    """Those that a user added, if any."""
    return run.rules if isinstance(run, RuledRun) else None
