"""The loop of the general search: draw a move, time what it changes, and keep or undo it."""

from typing import NamedTuple

from heuristics.runtime.compiling import inlined, kernel, subroutine
from heuristics.runtime.randomness import below, exponential, uniform
from heuristics.sequences import order_moves, task_moves, time_moves
from heuristics.sequences.edits import Moves, apply_edits
from heuristics.timing.graph import KEYS, Graph
from heuristics.timing.propagation import (
    Weights,
    change_in_energy,
    find_peaks,
    has_strayed,
    is_valid,
    keep_move,
    loss_of,
    propagate,
)
from heuristics.timing.seating import note_picks
from heuristics.timing.trail import begin_move, undo_move
from instances.arrays.problem import OUT
from instances.arrays.ragged import NEVER

KINDS = (
    "shift",
    "overtake",
    "switch",
    "exchange",
    "run",
    "relink",
    "rebuild",
    "follow",
    "swap",
    "toggle",
    "postpone",
    "advance",
    "return",
)
SHIFT, OVERTAKE, SWITCH, EXCHANGE, RUN, RELINK, REBUILD, FOLLOW, SWAP, TOGGLE, POSTPONE, ADVANCE, RETURN = (
    range(len(KINDS))
)
_FEW_EDITS, _PATIENCE = 3, 30
"""A move of so few tasks may be given up after so many are timed, even before it has come to its last key."""
_WINDOW, _MOVES_PER_STEP = 128, 4
"""Tasks are drawn from so many that start at about one time, and that window moves on after so many moves."""
_MOST_STIR = 5
"""In temperatures, so that one lucky move does not decide the odds of its kind."""
_MOVE_STEPS, _DRAWS = 20, 8


class Heat(NamedTuple):
    temperature: float
    hope: float
    """What the tasks that are yet to be timed may still gain. A move that is worse by more is given up."""
    waits: bool
    """Whether tasks may wait on purpose."""


@kernel
def anneal(graph: Graph, moves: Moves, weights: Weights, heat: Heat, steps: int) -> int:
    """Try moves, at least one, for so many steps of work. Returns the steps."""
    state, totals, first = graph.state[0], moves.totals[0], graph.state[0].steps
    find_peaks(graph)
    begin_move(graph)
    save_if_best(graph, moves)
    while True:
        number, began = _draw_kind(graph, moves), state.steps
        kind, allowed = moves.kinds[number], heat.temperature * exponential(graph.random)
        begin_move(graph)
        totals.edits = 0
        if _propose(graph, moves, number, heat.waits) and not has_strayed(graph):
            patience = _PATIENCE if totals.edits <= _FEW_EDITS else NEVER
            is_done = propagate(
                graph, weights, totals.last_key, patience, allowed + heat.hope + _stake(graph, moves)
            )
            change = change_in_energy(graph, weights)
            if is_done and change <= allowed:
                keep_move(graph)
                if state.is_replan:
                    change, is_done = change_in_energy(graph, weights), not has_strayed(graph)
            if is_done and change <= allowed:
                save_if_best(graph, moves)
                kind.stir += min(abs(change), _MOST_STIR * heat.temperature)
            else:
                undo_move(graph)
        else:
            undo_move(graph)
        state.steps += _MOVE_STEPS
        totals.sweep += not below(graph.random, _MOVES_PER_STEP)
        kind.tried += 1
        kind.steps += state.steps - began
        if state.steps - first >= steps:
            return int(state.steps - first)


@inlined
def _draw_kind(graph: Graph, moves: Moves) -> int:
    """Their odds add up to 1."""
    left, last = uniform(graph.random), 0
    for number in range(len(moves.kinds)):
        if moves.kinds[number].odds > 0:
            left, last = left - moves.kinds[number].odds, number
            if left < 0:
                break
    return last


@subroutine
def _propose(graph: Graph, moves: Moves, kind: int, waits: bool) -> bool:
    task = _draw_task(graph, moves, kind == OVERTAKE or graph.sums[0].overrun > 0)
    if kind == TOGGLE:
        is_move = order_moves.toggle(graph, moves)
    elif graph.nodes[task].mode == OUT:
        return False
    elif kind == POSTPONE:
        return time_moves.postpone(graph, moves, task)
    elif kind == ADVANCE:
        return time_moves.advance(graph, moves, task)
    elif kind == SHIFT:
        is_move = task_moves.shift(graph, moves, task)
    elif kind == OVERTAKE:
        is_move = task_moves.overtake(graph, moves, task)
    elif kind == SWITCH:
        is_move = task_moves.switch(graph, moves, task)
    elif kind == EXCHANGE:
        is_move = task_moves.exchange(graph, moves, task)
    elif kind == RUN:
        is_move = task_moves.move_run(graph, moves, task)
    elif kind == RELINK:
        is_move = task_moves.relink(graph, moves, task)
    elif kind == RETURN:
        is_move = task_moves.go_back(graph, moves, _draw_away(graph, moves, task))
    elif kind == REBUILD:
        is_move = order_moves.rebuild_order(graph, moves, task)
    else:
        is_move = order_moves.follow_order(graph, moves, task, kind == SWAP)
    if is_move and waits:
        _choose_floors(graph, moves)
    if not is_move or not _is_in_zone(graph, moves) or not apply_edits(graph, moves):
        return False
    if waits and below(graph.random, 2):
        for number in range(moves.totals[0].edits):
            if moves.edits[number].mode != OUT:
                time_moves.pull(graph, moves.edits[number].task, moves.edits[number].floor)
    return True


@inlined
def _is_in_zone(graph: Graph, moves: Moves) -> bool:
    """Whether the edits keep to the tasks and the times that are this worker's."""
    totals = moves.totals[0]
    for number in range(totals.edits if totals.zone_size < len(moves.in_time) else 0):
        own = moves.edits[number]
        if not 0 <= moves.place[own.task] - totals.zone_first < totals.zone_size:
            return False
        if not totals.first_key <= own.key <= totals.end_key:
            return False
    return True


@inlined
def _choose_floors(graph: Graph, moves: Moves) -> None:
    """A task that moves waits for its due date, or for the time of its new key, or for nothing."""
    way = below(graph.random, 3)
    for number in range(moves.totals[0].edits):
        own = moves.edits[number]
        if own.mode != OUT:
            task, duration = graph.tasks[own.task], graph.modes[own.mode].duration
            own.floor = own.key // KEYS - (duration if way == 1 else 0)
            if task.early:
                own.floor = min(own.floor, task.due - duration) if way else task.due - duration


@inlined
def _draw_task(graph: Graph, moves: Moves, seeks_trouble: bool) -> int:
    """Any; or, of a few, the first that breaks a window, is late, or ends near a maximum."""
    task, sums = _nearby(graph, moves), graph.sums[0]
    totals = moves.totals[0]
    is_alone = totals.zone_first + totals.zone_size == len(moves.in_time)
    if seeks_trouble and len(graph.finals) and not sums.overrun and is_alone:
        for _ in range(_DRAWS):
            other = graph.finals[below(graph.random, len(graph.finals))]
            if not graph.tasks[task].is_final or _peak_of(graph, other) > _peak_of(graph, task):
                task = other
        return int(task)
    for _ in range(below(graph.random, 2 * _DRAWS) if seeks_trouble else 0):
        node, own = graph.nodes[task], graph.tasks[task]
        if node.overrun or (not sums.overrun and own.has_prices and (own.per_end or node.end > own.due)):
            break
        task = (
            moves.in_time[totals.zone_first + below(graph.random, totals.zone_size)]
            if sums.overrun
            else _nearby(graph, moves)
        )
    return task


@inlined
def _draw_away(graph: Graph, moves: Moves, task: int) -> int:
    """Of a few, the first that has moved since the earlier schedule."""
    for _ in range(2 * _DRAWS):
        if graph.nodes[task].away:
            break
        task = _nearby(graph, moves)
    return task


@inlined
def _nearby(graph: Graph, moves: Moves) -> int:
    """Moves sweep through time, so that the records that they need are mostly in the processor's cache."""
    totals = moves.totals[0]
    place = totals.sweep + below(graph.random, min(_WINDOW, totals.zone_size))
    return int(moves.in_time[totals.zone_first + place % totals.zone_size])


@inlined
def _peak_of(graph: Graph, task: int) -> int:
    own, node = graph.tasks[task], graph.nodes[task]
    return 0 if node.mode == OUT else int(own.last_end * node.end + own.most_late * (node.end - own.due))


@inlined
def _stake(graph: Graph, moves: Moves) -> float:
    """What the order of the first edit could gain, if it has moved forward."""
    if not moves.totals[0].edits or not graph.state[0].touched_nodes:
        return 0.0
    own = moves.edits[0]
    forward, order, stake = (own.old_key - own.key) // KEYS + own.length, moves.order_of[own.task], 0.0
    for index in range(moves.first_member[order], moves.first_member[order + 1] if forward > 0 else 0):
        task, node = graph.tasks[moves.member[index]], graph.nodes[moves.member[index]]
        if task.has_prices and not node.is_new:
            late = max(node.end - task.due, 0)
            stake += (
                task.late * min(late, forward) + task.per_end * forward + task.fee * (0 < late <= forward)
            )
    return stake


@subroutine
def save_if_best(graph: Graph, moves: Moves) -> None:
    totals, sums = moves.totals[0], graph.sums[0]
    for index in range(graph.state[0].touched_nodes):
        task = graph.touched[0, index]
        if not moves.is_unsaved[task]:
            moves.is_unsaved[task], moves.unsaved[totals.unsaved] = 1, task
            totals.unsaved += 1
    if is_valid(sums) and loss_of(sums) < totals.best:
        for index in range(totals.unsaved):
            task = moves.unsaved[index]
            node = graph.nodes[task]
            moves.best_mode[task], moves.best_start[task], moves.is_unsaved[task] = node.mode, node.start, 0
            if graph.picks.shape[1] and node.mode != OUT:
                note_picks(graph, task)
                for column in range(graph.picks.shape[1]):
                    moves.best_picks[task, column] = graph.picks[task, column]
        totals.unsaved, totals.best = 0, loss_of(sums)
