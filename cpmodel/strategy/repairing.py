"""Before a repair seeks its objective, it finds how few of the firm tasks must move."""

from collections.abc import Callable
from functools import partial

import numpy as np

from cpmodel.engine.run import Run
from heuristics.dispatch.sliding import best_slide
from instances.arrays.plans import score
from instances.arrays.problem import Plan, Problem, in_modes

_FIRST_SHARE = 0.6
"""Of the time, if a schedule is found in it."""
_SOURCE = "repair"


def find_leeway(run: Run, search: Callable[[Run], None]) -> None:
    """Give the run a schedule that moves the fewest that `search` can find, and allow it no more."""
    earlier = run.stated.earlier
    assert earlier is not None
    plan, leeway = (run.best, 0) if run.best is not None else _fewest_moves(run, search)
    if plan is None:
        return
    p = run.stated._replace(earlier=earlier._replace(leeway=leeway))
    if not leeway:
        p = in_modes(p, Plan(earlier.mode, plan.start, p.fixed_picks), earlier.is_firm)
    run.restate(p)
    run.offer(plan, _SOURCE)
    if not run.proved and (best := best_slide(run.problem, plan)) is not None:
        run.offer(best, _SOURCE)
        run.prove(score(run.problem, best), _SOURCE)


def _fewest_moves(run: Run, search: Callable[[Run], None]) -> tuple[Plan | None, int]:
    problem = _counting_moves(run.stated)
    changes = {"gap": 0, "switches": run.settings.switches | {"hint", "bound"}}
    for share in (_FIRST_SHARE, 1):
        with run.child(partial(Run, problem, home=run.home), share * run.remaining, changes) as child:
            if not child.over:
                search(child)
        run.warnings += child.warnings
        if child.infeasible:
            run.claim(-np.inf, _SOURCE)
        if child.best is not None and child.score is not None:
            leeway = int(problem.objective.earned.sum()) - child.score
            if leeway and not child.proved:
                run.may_move_fewer = True
                run.warnings.append(
                    f"{leeway:,} firm task(s) that still fit alone may be moved or left out, and it is not"
                    " proved that fewer would do. A longer limit may find a plan that keeps more"
                )
            return child.best, leeway
        if run.over:
            break
    return None, 0


def _counting_moves(problem: Problem) -> Problem:
    """In which no task is firm, but each that was loses 1 if it moves or is left out."""
    p, earlier = problem, problem.earlier
    assert earlier is not None
    price = earlier.is_firm.astype(np.int64)
    prices = p.objective.only(move=price, earned=price * ~p.required)
    return p._replace(
        objective=prices._replace(maximised=True, scale=1, constant=0, worst=int(price.sum())),
        earlier=earlier._replace(is_firm=np.zeros_like(earlier.is_firm)),
    )
