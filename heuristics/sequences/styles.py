"""The ways in which the general search can anneal. A short trial on the instance decides between them."""

from typing import NamedTuple

from instances.arrays.problem import Problem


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

_FEW_TASKS, _MANY_TASKS = 300, 3000
"""With more than the first, a sum needs its guides. With more than the second, moving an order takes too
long."""


def styles_for(problem: Problem, has_orders: bool) -> list[Style]:
    """Those that are worth a trial."""
    p = problem
    is_maximum = p.objective.terms() <= {"last_end", "most_late"}
    has_choice = p.live.sum() > p.tasks
    second = [LEAN] if is_maximum and has_choice else [FREE] * (is_maximum or p.tasks <= _FEW_TASKS)
    return [GUIDED, *second] + [BY_ORDERS] * (has_orders and p.tasks <= _MANY_TASKS)
