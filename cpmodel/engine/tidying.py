"""Which of the two ways to tidy a plan is quicker. Both leave no task waiting or running for nothing."""

from collections.abc import Callable

from heuristics import shifting
from heuristics.throughput import tidying
from instances.arrays.grid import Grid, is_packing, suits_grid
from instances.arrays.machines import is_single
from instances.arrays.problem import CONSUMABLE, Plan, Problem
from instances.arrays.ragged import Flags


def tidying_kernels(problem: Problem) -> str:
    """The group that `tidied` needs."""
    return "tidying" if _is_by_grid(problem) else "timing"


def tidied(problem: Problem, grid: Callable[[], Grid], plan: Plan, stays: Flags) -> Plan:
    """A plan that is as good, in which these tasks stay."""
    if _is_by_grid(problem):
        return tidying.tidy(grid(), plan, plan.only(stays) if stays.any() else None)
    return shifting.tidy(problem, plan, ~stays)


def _is_by_grid(problem: Problem) -> bool:
    """Where hundreds of tasks share a capacity, a number for each period is far quicker than a list."""
    p = problem
    if is_packing(p):
        return True
    is_simple = p.is_plain and p.objective.is_regular() and bool(p.required.all()) and suits_grid(p)
    return is_simple and not (is_single(p) | (p.kind == CONSUMABLE)).all()
