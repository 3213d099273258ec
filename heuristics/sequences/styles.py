"""The ways in which the general search can anneal. A short trial on the instance decides between them."""

from typing import NamedTuple

import numpy as np

from heuristics.dispatch.search import is_dated
from instances.arrays.problem import Problem
from instances.arrays.ragged import NONE


class Style(NamedTuple):
    """The first three are multiples of what `scales` measures on the schedule."""

    heat: float
    work: float
    """A charge for the time that modes and changeovers take, which is capacity that others lack."""
    ends: float
    """A charge for every task's end."""
    judges_by: str
    """How a move is given up early: by the "energy" so far, by its "wave" too, or by "nothing"."""
    orders_first: bool = False
    """Whether only whole orders move while it is hot, which keeps one sequence on all machines."""


GUIDED = Style(heat=0.7, work=0.6, ends=1.0, judges_by="energy")
FREE = Style(heat=1.5, work=0.5, ends=0.0, judges_by="wave")
LEAN = Style(heat=0.25, work=2.0, ends=0.0, judges_by="wave")
"""For a maximum, where the choice of modes decides it."""
BY_ORDERS = Style(heat=0.6, work=0.5, ends=0.0, judges_by="nothing", orders_first=True)

_FEW_TASKS = 300
"""With more, a short trial says little of a long cycle, so only styles that are likely to win take part."""


def styles_for(problem: Problem, has_orders: bool) -> list[Style]:
    """Those that are worth a trial."""
    p, has_few = problem, problem.tasks <= _FEW_TASKS
    if not p.objective.terms() <= {"last_end", "most_late"}:
        styles = [GUIDED, FREE] if has_few else [GUIDED]
    elif p.live.sum() == p.tasks:
        styles = [GUIDED, FREE]
    else:
        styles = [GUIDED, LEAN] if has_few or is_dated(p) else [LEAN]
    return [*styles, BY_ORDERS] if has_orders and _is_flow(p) else styles


def _is_flow(problem: Problem) -> bool:
    """Whether the orders go from resource to resource by about one route."""
    p = problem
    resource = np.append(p.resource, NONE)[p.first_use[p.first_mode[:-1]]]
    steps = np.unique(np.column_stack((resource[p.predecessor], resource[p.later])), axis=0)
    return len(steps) <= len(np.unique(resource))
