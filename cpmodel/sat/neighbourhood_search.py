"""CP-SAT on one part of the best plan after another, chosen and sized by what has paid lately."""

from functools import partial

import numpy as np

from cpmodel.engine.run import Run
from cpmodel.engine.supervision import side_by_side
from cpmodel.sat.interval_model import Abandoned
from cpmodel.sat.interval_search import build_part, hand_in, hint_part, search_intervals
from cpmodel.sat.neighbourhoods import Neighbourhoods
from cpmodel.sat.ruled_run import rules_of
from cpmodel.sat.size import piece_count
from cpmodel.sat.solver import Effort, run_sat
from cpmodel.sat.zero_one_model import ZeroOneModel, suits
from instances.arrays.columns import all_columns, nonzero_count
from instances.arrays.excerpts import Excerpt
from instances.arrays.grid import grid_size
from instances.arrays.plans import ends_of, score
from instances.arrays.problem import OUT, SAFE_SUM, Plan
from instances.arrays.ragged import NONE, Floats, Ints
from instances.arrays.tightening import scoring_at_least, tighten
from instances.limits import MAX_CELLS

_SOURCE = "neighbourhood"
_FIRST_SIZE, _RESIZE, _SIZE_RANGE = 16.0, 1.2, (3, 300)
"""Running tasks set free. It grows after a neighbourhood is solved, and shrinks after one is not."""
_FIRST_PUSHING_SIZE = 6.0
"""Smaller, since several tasks slide for each that is free."""
_TIME_EACH = 0.1
_WORK_EACH, _WORK_PER_TASK = 0.01, 3e-6
"""Of building a model, which CP-SAT does not count."""
_PUSHING_DEARNESS = 8
"""Nor does it count most of the time that it takes to push long chains of tasks."""
_MEMORY, _CURIOSITY = 0.75, 0.1
"""The weight of a kind's past, and the chance that one without gains has beside the best."""
_MOST_NONZEROS = 200_000
"""Of a 0-1 model."""
_MOST_PIECES = 20_000
_GUIDED_REACH = 2**50
_LIGHT = {
    "cp_model_probing_level": 0,
    "symmetry_level": 0,
    "max_presolve_iterations": 1,
    "linearization_level": 0,
}


class NeighbourhoodSearch:
    def __init__(self, run: Run, merit: Floats) -> None:
        self._run, self._rules = run, rules_of(run)
        self._choice = Neighbourhoods(run.problem, merit, self._rules, [each for each, _ in run.kept])
        self._sizes = np.where([kind.pushes for kind in self._choice.kinds], _FIRST_PUSHING_SIZE, _FIRST_SIZE)
        self._gains = np.zeros(len(self._sizes))
        self._time_for_all = _TIME_EACH
        self._all_fit = piece_count(run.problem) <= _MOST_PIECES
        self._gained_at = 0.0

    def improve(self, until: float, workers: int, patience: float = np.inf) -> None:
        """Until the clock reads `until`, or has gone on by `patience` without a gain."""
        run = self._run
        self._gained_at = run.clock
        lanes = 1 if run.settings.repeatable else workers
        side_by_side(run, [partial(self._search, run.new_rng(), until, patience) for _ in range(lanes)])

    def _search(self, rng: np.random.Generator, until: float, patience: float) -> None:
        run = self._run
        while run.trusts_solver and not run.over and run.clock < min(until, self._gained_at + patience):
            (plan, before), began = run.standing_score(), run.clock
            odds = self._gains + _CURIOSITY * (self._gains.max() or 1)
            kind = int(rng.choice(len(odds), p=odds / odds.sum()))
            size, solved = round(self._sizes[kind]), False
            if plan is None and not self._all_fit:
                return
            if plan is None or before is None or (size >= len(plan.mode) and self._all_fit):
                self._time_for_all *= 2
                search_intervals(run, Effort(min(began + self._time_for_all, until)))
            else:
                part = self._choice.choose(self._choice.kinds[kind], plan, size, rng)
                solved = self._solve(part, plan, before, min(began + _TIME_EACH, until))
                gain = self._gain(plan, before) / (run.clock - began)
                self._gains[kind] = _MEMORY * self._gains[kind] + (1 - _MEMORY) * gain
            self._sizes[kind] = np.clip(self._sizes[kind] * _RESIZE ** (1 if solved else -1), *_SIZE_RANGE)
            if run.score != before:
                self._gained_at = run.clock

    def _gain(self, plan: Plan, before: int) -> float:
        """A makespan seldom moves, so it counts too if tasks end sooner in the mean."""
        p, (best, now) = self._run.problem, self._run.standing_score()
        assert best is not None and now is not None
        sooner = float((ends_of(p, plan) - ends_of(p, best)).mean()) if p.objective.last_end.any() else 0
        return now - before + max(sooner, 0)

    def _solve(self, part: Excerpt, plan: Plan, before: int, until: float) -> bool:
        """Returns whether the search of the part was completed."""
        run, rules, p = self._run, self._rules, part.problem
        run.spend(_WORK_EACH + _WORK_PER_TASK * len(plan.mode))
        if (
            not (p.objective.terms() <= {"earned"} and suits(p))
            or run.kept
            or grid_size(p) > MAX_CELLS
            or (rules is not None and (rules.goal is not None or rules.linked[part.tasks].any()))
            or float(p.amount.sum(dtype=np.float64)) * p.horizon >= SAFE_SUM
            or nonzero_count(p) > _MOST_NONZEROS
        ):
            return self._solve_intervals(part, plan, before, until)
        built = ZeroOneModel(p, all_columns(p), score(p, part.part_of(plan)) + run.step, np.inf)

        def offer(values: Ints) -> None:
            run.offer(part.merge(plan, built.plan(values)), _SOURCE)

        return run_sat(run, built.model, Effort(until, 1, built.parameters), offer)

    def _solve_intervals(self, part: Excerpt, plan: Plan, before: int, until: float) -> bool:
        """Among equal scores, tasks should end soon: that makes room for the next neighbourhoods."""
        run, own_goal = self._run, self._rules is not None and self._rules.goal is not None
        by_makespan = run.problem.objective.is_makespan() and not own_goal
        least = before if own_goal else score(part.problem, part.part_of(plan))
        problem = tighten(part.problem) if own_goal else scoring_at_least(part.problem, least)
        if by_makespan:  # The part's own last end counts, even where another task ends later.
            problem = problem._replace(objective=problem.objective._replace(floors=(0, 0)))
        part = part._replace(problem=problem)
        if piece_count(part.problem) > _MOST_PIECES:
            return False
        try:
            built = build_part(run, part, plan, frozenset())
        except Abandoned:
            return False
        if not by_makespan:
            built.model.add(built.score >= least)
        weight = 1 if by_makespan else len(part.tasks) * run.problem.horizon
        if weight * run.reach < _GUIDED_REACH:
            built.model.maximize(weight * built.score - built.total_end())
        if "hint" in run.settings.switches:
            hint_part(run, built, part, plan)
        found: list[Ints] = []
        dearness = _PUSHING_DEARNESS if (part.problem.turn != NONE).any() else 1
        solved = run_sat(run, built.model, Effort(until, 1, _LIGHT, dearness=dearness), found.append)
        if found:
            merged = part.merge(plan, built.plan(found[-1]))
            if not built.exact and part.problem.required[merged.mode[part.tasks] == OUT].any():
                return solved
            hand_in(run, merged, found[-1], _SOURCE, on_tie=True)
            if not np.array_equal(merged.start, plan.start):
                run.offer_tidied(merged, _SOURCE)
        return solved
