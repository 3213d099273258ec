"""A plan into a graph, and out of it."""

import numpy as np

from heuristics.runtime.compiling import kernel, subroutine
from heuristics.timing.calendars import end_from
from heuristics.timing.graph import KEYS, STOCK, Graph
from heuristics.timing.lines import wake_rarely
from heuristics.timing.propagation import find_peaks, has_strayed, keep_move, propagate_all
from heuristics.timing.seating import KEEP, choose_seats, note_picks, put
from heuristics.timing.stocks import add_up, move_event
from heuristics.timing.trail import begin_move, undo_move
from instances.arrays.problem import NO_PICKS, OUT, Plan
from instances.arrays.ragged import NEVER, Ints


def clear(graph: Graph, blank: Graph) -> None:
    """Make a graph as empty as the one that it is a copy of."""
    for name in ("nodes", "seats", "lines", "sums"):
        getattr(graph, name).view(np.uint8)[:] = getattr(blank, name).view(np.uint8)
    _begin(graph)


def load(graph: Graph, blank: Graph, plan: Plan) -> bool:
    """Returns whether the tasks could be timed. None starts earlier than in the plan, now or later."""
    clear(graph, blank)
    if plan.picks.size:
        graph.picks[:] = plan.picks
    tasks = graph.by_rank[plan.mode[graph.by_rank] != OUT]
    ends = plan.start + graph.modes["duration"][plan.mode].clip(max=1)  # What takes no time comes first.
    return _load(graph, tasks[np.lexsort((ends[tasks], plan.start[tasks]))], plan.mode, plan.start)


def plan_in(graph: Graph) -> Plan:
    mode, start = graph.nodes["mode"].astype(np.int64), graph.nodes["start"].copy()
    if not graph.picks.size:
        return Plan(mode, start, NO_PICKS)
    _note_all_picks(graph)
    return Plan(mode, start, graph.picks.copy())


@kernel
def move_up(graph: Graph) -> None:
    """Let every task start as early as its place in the lines allows."""
    begin_move(graph)
    for task in range(len(graph.nodes)):
        wake_rarely(graph, task)
        graph.nodes[task].floor = 0
    if (
        propagate_all(graph)
        and graph.sums[0].shortages <= graph.sums[1].shortages
        and graph.sums[0].overrun <= graph.sums[1].overrun
    ):
        keep_move(graph)
        if not has_strayed(graph):
            return
    undo_move(graph)
    for task in range(len(graph.nodes)):
        graph.nodes[task].floor = 0


@subroutine
def put_at(graph: Graph, task: int, mode: int, start: int) -> None:
    """As a whole plan has it: with its stock at its times, and in the load of those that start with it."""
    put(graph, task, mode, start * KEYS, True)
    for number in range(graph.tasks[task].first_seat, graph.nodes[task].end_seat):
        seat = graph.seats[number]
        if seat.kind == STOCK:
            move_event(graph, number, start if seat.amount > 0 else end_from(graph, task, start))
        elif seat.is_joined:
            seat.is_joined = graph.seats[seat.before].key == seat.key


@kernel
def _begin(graph: Graph) -> None:
    begin_move(graph)
    for line in range(len(graph.lines)):
        if graph.lines[line].kind == STOCK:
            add_up(graph, line, NEVER)
    find_peaks(graph)


@kernel
def _load(graph: Graph, tasks: Ints, mode: Ints, start: Ints) -> bool:
    begin_move(graph)
    for index in range(len(tasks)):
        task = tasks[index]
        if not choose_seats(graph, task, mode[task], start[task], KEEP):
            return False
        put_at(graph, task, mode[task], start[task])
        graph.nodes[task].floor = start[task]
    if not propagate_all(graph):
        return False
    keep_move(graph)
    return True


@kernel
def _note_all_picks(graph: Graph) -> None:
    for task in range(len(graph.nodes)):
        if graph.nodes[task].mode != OUT:
            note_picks(graph, task)
