"""`then`: among the schedules that are as good on the objectives before it, the best on another."""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from cpmodel.engine.run import Kept, Run
from cpmodel.engine.scores import best_possible, together
from cpmodel.result import Then
from cpmodel.strategy.searching.apart import search_around
from heuristics.bounds.workload import balance
from instances.arrays.objective import Objective
from instances.arrays.plans import ends_of, score
from instances.arrays.problem import OUT, Plan, Problem
from instances.arrays.ragged import NEVER
from instances.arrays.tightening import ending_by

FIRST_SHARE = 0.6
"""The most of the time that the first objective gets."""

_SEARCH_SHARE, _SEARCH_PER_TASK = 0.3, 2e-3
"""The most for the local search, where CP-SAT follows it."""
_BY_WINDOWS = frozenset(["earned", "late", "fee", "last_end", "most_late"])
"""The terms that cannot get worse if the same tasks run, each inside a window."""
_PRECEDENCE = 20
"""The other terms of earlier objectives weigh about so many times as much as the one that is sought."""


class LaterObjectives:
    def __init__(self, run: Run, names: Sequence[str], objectives: Sequence[Objective]) -> None:
        self._run, self._names = run, names
        self._problems = [run.problem._replace(objective=objective) for objective in objectives]
        self._bounds = [math.inf if run.infeasible else best_possible(p) for p in self._problems]
        self._claims = [math.inf] * len(names)
        """On CP-SAT's word."""

    def outcomes(self, plan: Plan) -> tuple[Then, ...]:
        thens = []
        for name, p, own, claim in zip(self._names, self._problems, self._bounds, self._claims, strict=True):
            found, shown = score(p, plan), p.objective.shown
            bound = int(min(own, claim) if found <= claim else own)
            thens.append(Then(name, "optimal" if found == bound else "feasible", shown(found), shown(bound)))
        return tuple(thens)

    def pursue(self, has_few_tasks: bool) -> None:
        """The local search keeps to a part of those schedules. CP-SAT sees them all, if tasks are few."""
        run = self._run
        run.is_refining = True
        for number, p in enumerate(self._problems):
            if not run.stopped_by:
                self._seek(number, run.remaining / (len(self._problems) - number), has_few_tasks)
            assert run.best is not None
            run.kept += (Kept(p.objective, score(p, run.best)),)

    def _seek(self, number: int, effort: float, has_few_tasks: bool) -> None:
        run, p = self._run, self._problems[number]
        assert run.best is not None
        changes = {"switches": run.settings.switches | {"hint", "bound"}, "gap": 0}
        with run.child(_maker(run, p.objective), effort, changes, lasting=True) as later:
            later.offer(run.best, "first objective")
            later.on_better = partial(_hand_up, later, run)
            if p.objective.last_end.any() and p.required.all():
                later.prove(best_possible(p, balance(p).makespan), "work bound")
            short = min(_SEARCH_SHARE * effort, _SEARCH_PER_TASK * p.tasks)
            _search(later, short if has_few_tasks else effort)
            if has_few_tasks and not later.over:
                from cpmodel.sat.interval_search import search_intervals
                from cpmodel.sat.solver import Effort

                search_intervals(later, Effort(later.limit, run.settings.workers))
                if not later.proved or later.rests_on_solver:  # The search may refute CP-SAT.
                    _search(later, min(short, later.remaining))
        run.warnings += later.warnings
        self._claims[number] = math.inf if later.infeasible else later.bound


def _maker(run: Run, objective: Objective) -> Callable[..., Run]:
    """Of a run that seeks this objective, and keeps all that `run` has reached."""
    assert run.score is not None
    stated, kept = (
        run.stated._replace(objective=objective),
        (Kept(run.problem.objective, run.score), *run.kept),
    )
    if type(run) is Run:
        return partial(Run, stated, kept=kept)
    from cpmodel.sat.ruled_run import RuledRun

    assert isinstance(run, RuledRun)
    if run.rules.goal is None:
        return partial(RuledRun, stated, kept=kept, rules=run.rules)
    return partial(RuledRun, stated, kept=run.kept, rules=run.rules.keeping(run.score))


def _hand_up(later: Run, run: Run, plan: Plan, source: str) -> None:
    if later.values is None:
        run.offer(plan, source, on_tie=True)
        return
    from cpmodel.sat.ruled_run import RuledRun

    assert isinstance(run, RuledRun)
    run.accept(plan, later.values, source, on_tie=True)


def _search(later: Run, effort: float) -> None:
    if (plan := later.best) is None or later.stopped_by or (later.proved and not later.rests_on_solver):
        return
    problem = _no_worse(later.problem, plan, [kept.objective for kept in later.kept])
    bound = search_around(later, problem, plan, later.clock + effort, later.settings.workers)
    if type(later) is Run and later.problem.required.all() and all(map(_is_a_window, later.kept)):
        later.prove(bound, "local search")


def _is_a_window(kept: Kept) -> bool:
    """Whether the windows of `_no_worse` hold every schedule that keeps this score."""
    terms = kept.objective.terms()
    return (
        terms <= {"last_end"}
        or terms <= {"most_late"}
        or (terms <= _BY_WINDOWS - {"earned"} and not kept.least)
    )


def _no_worse(problem: Problem, plan: Plan, earlier: Sequence[Objective]) -> Problem:
    """With windows that keep what they can of the earlier objectives, and with high prices on the rest."""
    p, runs, ends = problem, plan.mode != OUT, ends_of(problem, plan)
    last_end, priced = np.full(p.tasks, NEVER), [(problem.objective, 1)]
    for each in earlier:
        peak, worst_delay = each.maxima(runs, ends[runs])
        for price, limit in (
            (each.late, np.maximum(each.due, ends)),
            (each.fee, np.where(ends > each.due, NEVER, each.due)),
            (each.last_end, peak // each.last_end.clip(1)),
            (each.most_late, each.due + worst_delay // each.most_late.clip(1)),
        ):
            last_end = np.where(price > 0, np.minimum(last_end, limit), last_end)
        p = p._replace(required=p.required | (runs & (each.earned > 0)))
        if rest := each.terms() - _BY_WINDOWS:
            weight = _PRECEDENCE * problem.objective.worst // max(each.worst, 1) + 1
            priced.append((each.only(**{term: getattr(each, term) for term in rest}), weight))
    return ending_by(p, last_end)._replace(objective=together(priced))
