"""What the searches for job shops, projects and machines ask about the links between tasks."""

import numpy as np

from instances.arrays.problem import Problem, predecessors_of
from instances.arrays.ragged import NONE, Ints
from instances.arrays.tightening import can_run, tails


def is_makespan_under_precedence(problem: Problem) -> bool:
    """Whether the last end alone counts, and only plain links, releases and steady capacities hold tasks."""
    p = problem
    if not (p.objective.is_makespan() and p.is_plain and len(p.predecessor) and (p.turn == NONE).all()):
        return False
    if not p.required.all() or not can_run(p).all() or (p.available.least() < p.available.most()).any():
        return False
    has_deadline = p.latest + p.duration + tails(p)[p.task] < p.horizon
    return not has_deadline[p.live].any()


def last_starts(problem: Problem, duration: Ints, end: Ints) -> Ints:
    """By task, as the arguments are: the last start from which it, and all that wait for it, end by `end`."""
    last = end - duration
    if len(problem.predecessor):
        for task in problem.order[::-1]:
            before = predecessors_of(problem, task)
            last[before] = np.minimum(last[before], last[task] - duration[before])
    return last
