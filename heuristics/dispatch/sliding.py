"""Letting the tasks of an earlier schedule slide to where they fit, in their earlier order."""

import numpy as np

from heuristics.timing.building import copy_of, graph_of
from heuristics.timing.graph import CALENDAR, MACHINE
from heuristics.timing.plans import load, move_up, plan_in
from instances.arrays.problem import OUT, Plan, Problem
from instances.arrays.ragged import NEVER, NONE, expand


def earlier_order(problem: Problem) -> Plan:
    """Every task whose earlier mode can still run, at its earlier start; and all that those must follow.

    It says only in which order the tasks come, and need keep no rule.
    """
    p, earlier = problem, problem.earlier
    assert earlier is not None
    is_kept = (earlier.mode != OUT) & p.live[earlier.mode]
    duration = np.where(p.live, p.duration, NEVER)
    shortest = np.lexsort((duration, p.task))[p.first_mode[:-1]]
    mode = np.where(is_kept, earlier.mode, shortest)
    links = np.column_stack((p.predecessor, p.later))[p.order.argsort()[p.later].argsort()].tolist()

    old_start = np.maximum(earlier.start // p.grain, 0)
    needed_by = np.where(is_kept, old_start, NEVER).tolist()
    for before, after in reversed(links):
        if not is_kept[before]:
            needed_by[before] = min(needed_by[before], needed_by[after])
    start = np.where(is_kept, old_start, np.minimum(p.earliest[mode], needed_by)).tolist()
    length = p.duration[mode].tolist()
    for before, after in links:
        if not is_kept[after]:
            start[after] = max(start[after], min(start[before] + length[before], needed_by[after]))
        elif not is_kept[before]:
            start[after] = max(start[after], start[before])
    picks = np.where(is_kept[:, None], earlier.picks, NONE) if earlier.picks.size else earlier.picks
    return Plan(mode, np.array(start, np.int64), picks).only(np.array(needed_by) < NEVER)


def best_slide(problem: Problem, plan: Plan) -> Plan | None:
    """The optimum, where firm tasks leave no choice but how soon each starts. `plan` is a valid one.

    Then no task holds up another by starting as early as it can. None if there is more to choose.
    """
    p, earlier = problem, problem.earlier
    assert earlier is not None
    has_one_way = not earlier.leeway and p.required.all() and np.count_nonzero(p.live) == p.tasks
    if not (has_one_way and p.objective.is_regular() and p.from_end.all() and (p.lag >= 0).all()):
        return None
    blank = graph_of(p)
    graph = copy_of(blank, np.random.default_rng(0))
    if graph.tasks["has_odd_arcs"].any() or not load(graph, blank, plan):
        return None
    seats = graph.seats[expand(graph.tasks["first_seat"], graph.nodes["end_seat"])[1]]
    seats = seats[seats["kind"] != CALENDAR]
    has_place = (seats["kind"] == MACHINE) & (seats["seniority"] > 0) & earlier.is_firm[seats["task"]]
    places = np.unique(np.column_stack((seats["line"], seats["seniority"])), axis=0)
    if not has_place.all() or len(places) < len(seats):
        return None
    move_up(graph)
    return plan_in(graph)
