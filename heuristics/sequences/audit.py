"""The debug mode: after each move, what the graph has added up is worked out again from the plan alone."""

from heuristics.timing.graph import Graph
from heuristics.timing.plans import plan_in
from instances.arrays.loads import is_valid
from instances.arrays.plans import firm_moves, score
from instances.arrays.problem import Problem, outside_windows


def audit(problem: Problem, graph: Graph) -> None:
    """If the sums are right before and after a move, then its delta was the true change."""
    plan, sums = plan_in(graph), graph.sums[0]
    if sums["overrun"] or sums["shortages"]:
        return  # A schedule that breaks a rule has no score.
    if not is_valid(problem, plan) or outside_windows(problem, plan).any():
        raise AssertionError(f"a move broke a rule unnoticed: {plan}")
    if max(sums["strayed"], 0) != firm_moves(problem, plan):
        raise AssertionError(f"the firm tasks that have moved are miscounted: {plan}")
    counted, true = -int(sums["charge"] + sums["last_end"] + sums["most_late"]), score(problem, plan)
    if counted != true:
        raise AssertionError(f"the moves add up to a score of {counted}, and it is {true}: {plan}")
