"""Moving one task at a time while all others stay: earlier to tidy a schedule, later to find floats."""

import numpy as np

from heuristics.runtime.compiling import inlined, kernel, subroutine
from heuristics.timing.building import copy_of, graph_of
from heuristics.timing.calendars import end_from
from heuristics.timing.gaps import first_gap, fix_at
from heuristics.timing.graph import CALENDAR, KEYS, MACHINE, STOCK, Graph
from heuristics.timing.lags import ready_by_links
from heuristics.timing.plans import load, plan_in
from heuristics.timing.propagation import is_valid, keep_move, loss_of, propagate_all
from heuristics.timing.seating import KEEP, choose_seats, lift, note_picks, remove
from heuristics.timing.trail import begin_move, undo_move
from instances.arrays.plans import ends_of
from instances.arrays.problem import OUT, Plan, Problem
from instances.arrays.ragged import NONE, Flags, Ints

_MOST_PASSES = 12
"""A move can let a task that was passed already move too."""
_VISITS = 24_000
"""Of tasks, in all passes together. On a large plan a second pass moves about one task in a thousand."""
_LOOKS, _FEWEST_LOOKS = 1_000_000, 12
"""Of all tasks together, and for each one: at how many seats before its own it looks for a gap."""
_MOST_TRIES = 4000
"""Of starts, for one task."""


def tidy(problem: Problem, plan: Plan, free: Flags) -> Plan:
    """A plan that is as good, in which no free task waits or runs for nothing.

    Tasks keep their order on a machine with changeovers.
    """
    tasks = np.flatnonzero(free & (plan.mode != OUT))
    if not len(tasks) or (graph := _loaded(problem, plan)) is None:
        return plan
    if len(optional := problem.order[(free & ~problem.required & (plan.mode != OUT))[problem.order]]):
        _drop_worthless(graph, optional[::-1].copy(), problem.objective.earned)
    looks = max(_LOOKS // max(len(graph.seats), 1), _FEWEST_LOOKS)
    for _ in range(min(max(_VISITS // len(tasks), 1), _MOST_PASSES)):
        if not _shift_each(graph, tasks[graph.nodes["start"][tasks].argsort(kind="stable")], looks):
            break
    return plan_in(graph)


def latest_starts(problem: Problem, plan: Plan, last: Ints) -> Ints:
    """Starts up to `last` that are valid all together, and no worse.

    Tasks keep their order on the machines.
    """
    if (graph := _loaded(problem, plan)) is None:
        return plan.start
    tasks = np.flatnonzero(plan.mode != OUT)
    tasks = tasks[
        np.lexsort((problem.order.argsort()[tasks], plan.start[tasks], ends_of(problem, plan)[tasks]))
    ]
    for _ in range(_MOST_PASSES):
        if not _slip_each(graph, tasks[::-1].copy(), last):
            break
    return np.where(plan.mode == OUT, plan.start, plan_in(graph).start)


def _loaded(problem: Problem, plan: Plan) -> Graph | None:
    """None in the rare case that the graph cannot hold the plan as it is."""
    blank, runs = graph_of(problem), plan.mode != OUT
    graph = copy_of(blank, np.random.default_rng(0))
    is_same = load(graph, blank, plan) and np.array_equal(graph.nodes["start"][runs], plan.start[runs])
    return graph if is_same else None


@kernel
def _drop_worthless(graph: Graph, tasks: Ints, earned: Ints) -> None:
    """One that just pays for itself stays, since a second objective may count its value."""
    for index in range(len(tasks)):
        task, is_needed = tasks[index], False
        for arc in range(graph.tasks[task].first_later_arc, graph.tasks[task].end_arc):
            is_needed |= graph.nodes[graph.arcs[arc].other].mode != OUT
        if is_needed:
            continue
        begin_move(graph)
        lift(graph, task)
        remove(graph, task)
        graph.state[0].only = task
        is_done = propagate_all(graph)
        graph.state[0].only = NONE
        _settle(graph, is_done and loss_of(graph.sums[0]) + (earned[task] > 0) <= loss_of(graph.sums[1]))


@kernel
def _shift_each(graph: Graph, tasks: Ints, looks: int) -> bool:
    has_moved = False
    for index in range(len(tasks)):
        task = tasks[index]
        if graph.nodes[task].mode == OUT:
            continue
        first, present = _first_worth_trying(graph, task, looks), graph.nodes[task].start
        for _ in range(_MOST_TRIES):
            if first >= present:
                break
            mode = _lift_alone(graph, task, present)
            start = first_gap(graph, task, mode, first, present)[0]
            if _settle(graph, start < present and fix_at(graph, task, mode, start)):
                has_moved = True
                break
            first = start + 1 + (present - start) // 64
    return has_moved


@kernel
def _slip_each(graph: Graph, tasks: Ints, last: Ints) -> bool:
    has_moved = False
    for index in range(len(tasks)):
        task = tasks[index]
        present, start = graph.nodes[task].start, _last_worth_trying(graph, task, last[task])
        step = (start - present) // _MOST_TRIES + 1
        while start > present:
            mode = _lift_alone(graph, task, start)
            fits = first_gap(graph, task, mode, start, start)[0] == start
            if _settle(graph, fits and fix_at(graph, task, mode, start)):
                has_moved = True
                break
            start -= step
    return has_moved


@inlined
def _lift_alone(graph: Graph, task: int, period: int) -> int:
    """Begin a move in which it keeps its mode, which is returned, and its picks."""
    mode = graph.nodes[task].mode
    note_picks(graph, task)
    begin_move(graph)
    lift(graph, task)
    choose_seats(graph, task, mode, period, KEEP)
    return int(mode)


@subroutine
def _settle(graph: Graph, is_done: bool) -> bool:
    """Keep the move if it leaves a valid schedule that is no worse."""
    if is_done and _is_no_worse(graph):
        keep_move(graph)
        if _is_no_worse(graph):
            return True
    undo_move(graph)
    return False


@inlined
def _is_no_worse(graph: Graph) -> bool:
    return is_valid(graph.sums[0]) and loss_of(graph.sums[0]) <= loss_of(graph.sums[1])


@inlined
def _first_worth_trying(graph: Graph, task: int, looks: int) -> int:
    own, node = graph.tasks[task], graph.nodes[task]
    first = ready_by_links(graph, task)
    if own.early > own.per_end + own.last_end and not node.pauses and not own.has_odd_arcs:
        first = max(first, min(own.due - (node.end - node.start), node.start))
    for index in range(own.first_later_arc, own.end_arc):
        arc, later = graph.arcs[index], graph.nodes[graph.arcs[index].other]
        if later.mode != OUT and not arc.working and not node.pauses:
            first = max(first, later.start - arc.max_lag - node.duration * arc.from_end)
    for number in range(own.first_seat, node.end_seat):
        seat = graph.seats[number]
        if seat.kind in (STOCK, CALENDAR):
            continue
        line, before = graph.lines[seat.line], seat.before
        for _ in range(looks if line.first_rule == line.end_rule else 0):
            if graph.seats[before].key < first * KEYS:
                break
            before = graph.seats[before].before
        first = max(first, graph.seats[before].key // KEYS)
    return int(first)


@inlined
def _last_worth_trying(graph: Graph, task: int, last: int) -> int:
    own, node = graph.tasks[task], graph.nodes[task]
    last, end = min(last, node.latest), own.last_end_allowed
    for index in range(own.first_later_arc, own.end_arc):
        arc, later = graph.arcs[index], graph.nodes[graph.arcs[index].other]
        if later.mode != OUT and (arc.lag >= 0 or not arc.working):
            moment = (later.end if arc.to_end else later.start) - arc.lag
            last, end = (last, min(end, moment)) if arc.from_end else (min(last, moment), end)
    for index in range(own.first_arc, own.first_later_arc):
        arc, earlier = graph.arcs[index], graph.nodes[graph.arcs[index].other]
        if not arc.working:
            last = min(last, (earlier.end if arc.from_end else earlier.start) + arc.max_lag)
    for number in range(own.first_seat, node.end_seat):
        follower = graph.seats[graph.seats[number].after].task
        if graph.seats[number].kind == MACHINE and follower != NONE:
            end = min(end, graph.nodes[follower].start - graph.nodes[follower].change)
    low, high = node.start, min(last, end - node.duration)
    while low < high:
        middle = (low + high + 1) // 2
        low, high = (middle, high) if end_from(graph, task, middle) <= end else (low, middle - 1)
    return int(low)
