"""Moves of whole orders, and of tasks that may be left out.

Each returns whether it found something to try.
"""

from heuristics.runtime.compiling import inlined, subroutine
from heuristics.runtime.randomness import below, log_uniform, uniform
from heuristics.sequences.edits import Moves, drag_along, edit, edit_number, key_of, mode_of
from heuristics.sequences.task_moves import cheapest_key, light_mode, machine_of, mode_on
from heuristics.timing.graph import CALENDAR, KEYS, MACHINE, POOL, STOCK, Graph
from heuristics.timing.lines import changeover_at, seat_before
from instances.arrays.problem import OUT
from instances.arrays.ragged import NONE

_FURTHEST, _MOST_MODES, _MOST_ORDERS = 64, 6, 3


@subroutine
def rebuild_order(graph: Graph, moves: Moves, task: int) -> bool:
    """From this task on, or from its first, an order begins at another time and goes on without waiting."""
    order, node = moves.order_of[task], graph.nodes[task]
    first, end = moves.first_member[order], moves.first_member[order + 1]
    while below(graph.random, 3) == 0 and moves.member[first] != task:
        first += 1
    own = graph.nodes[moves.member[first]]
    if own.mode == OUT:
        return False
    reach = int((node.duration + 1) * log_uniform(graph.random, _FURTHEST) * (2 * uniform(graph.random) - 1))
    period = own.start + reach
    for index in range(first, end):
        if graph.nodes[moves.member[index]].mode != OUT:
            _place(graph, moves, moves.member[index], period)
    return drag_along(graph, moves, False)


@subroutine
def follow_order(graph: Graph, moves: Moves, task: int, swaps: bool) -> bool:
    """An order, or a few in a row, go just before or after another on every line; or two change places."""
    seat, is_later = _first_seat(graph, task), below(graph.random, 2) == 1
    for _ in range(log_uniform(graph.random, _FURTHEST) if seat != NONE else 0):
        step = graph.seats[seat].after if is_later else graph.seats[seat].before
        seat = seat if graph.seats[step].task == NONE else step
    if seat == NONE or moves.order_of[graph.seats[seat].task] == moves.order_of[task]:
        return False
    other = graph.seats[seat].task
    if swaps:
        is_edited = _take_places(graph, moves, task, other, 0) and _take_places(graph, moves, other, task, 0)
        return is_edited and drag_along(graph, moves, False)
    count, seat = log_uniform(graph.random, _MOST_ORDERS), _first_seat(graph, task)
    for step in range(count):
        member = graph.seats[seat].task
        if member == NONE or moves.order_of[member] == moves.order_of[other]:
            break
        if not _take_places(graph, moves, member, other, step + (1 if is_later else -count)):
            return False
        seat = graph.seats[seat].after
    return drag_along(graph, moves, False)


@subroutine
def toggle(graph: Graph, moves: Moves) -> bool:
    """Leave a task out, or bring one in, perhaps in the place of another."""
    task = moves.optional[below(graph.random, len(moves.optional))]
    if graph.nodes[task].mode != OUT:
        return _leave_out(graph, moves, task)
    mode = graph.modes[light_mode(graph, moves, task, OUT)]
    period = mode.earliest + below(graph.random, mode.latest - mode.earliest + 1)
    if not _bring_in(graph, moves, task, period):
        return False
    own = moves.edits[below(graph.random, moves.totals[0].edits)]
    line = _first_line(graph, own.mode)
    if line != NONE and graph.lines[line].kind != POOL and below(graph.random, 3):
        seat = graph.seats[seat_before(graph, line, own.key)]
        rival = seat.task if below(graph.random, 2) else graph.seats[seat.after].task
        if (
            rival != NONE
            and moves.order_of[rival] != moves.order_of[task]
            and not _leave_out(graph, moves, rival)
        ):
            return False
    return drag_along(graph, moves, False)


@subroutine
def _take_places(graph: Graph, moves: Moves, task: int, other: int, offset: int) -> bool:
    """Each task of one order gets the key of the other order's next task on a line that it can use."""
    order, theirs = moves.order_of[task], moves.order_of[other]
    shift, cursor, end = (
        graph.nodes[other].key - graph.nodes[task].key,
        moves.first_member[theirs],
        moves.first_member[theirs + 1],
    )
    for index in range(moves.first_member[order], moves.first_member[order + 1]):
        member = moves.member[index]
        node = graph.nodes[member]
        if node.mode == OUT:
            continue
        mode, key, line = node.mode, node.key + shift, _first_line(graph, node.mode)
        for model in range(cursor, end):
            twin = graph.nodes[moves.member[model]]
            if twin.mode != OUT and line != NONE:
                their_line = _first_line(graph, twin.mode)
                found = node.mode if their_line == line else mode_on(graph, moves, member, their_line)
                if their_line == line or found != node.mode:
                    mode, key, cursor = (
                        found if not offset or below(graph.random, 2) else mode,
                        twin.key,
                        model + 1,
                    )
                    shift = key - node.key
                    break
        if not edit(graph, moves, member, mode, key + offset):
            return False
    return True


@subroutine
def _place(graph: Graph, moves: Moves, task: int, period: int) -> bool:
    """Edit a task into the mode that seems to end it soonest, from `period` or from when it is ready."""
    own, ready, has_led = graph.tasks[task], 0, False
    for index in range(own.first_arc, own.first_later_arc):
        arc = graph.arcs[index]
        if mode_of(graph, moves, arc.other) != OUT:
            number = edit_number(moves, arc.other)
            start = key_of(graph, moves, arc.other) // KEYS if number == NONE else moves.edits[number].start
            ready = max(
                ready, start + arc.lag + arc.from_end * graph.modes[mode_of(graph, moves, arc.other)].duration
            )
            has_led |= number != NONE
    ready = ready if has_led else max(ready, period)
    best, best_key, best_start, least = OUT, 0, 0, 1e300
    count = moves.first_choice[task + 1] - moves.first_choice[task]
    for turn in range(min(count, _MOST_MODES)):
        number = (
            moves.choice[moves.first_choice[task] + turn]
            if count <= _MOST_MODES
            else light_mode(graph, moves, task, OUT)
        )
        mode, line = graph.modes[number], machine_of(graph, number)
        start = max(ready, mode.earliest)
        key, cost = KEYS * start + 1, mode.work * (1 + uniform(graph.random))
        if line != NONE:
            key = max(cheapest_key(graph, task, number, key), key)
            before = graph.seats[seat_before(graph, line, key)]
            before = graph.seats[before.before] if before.task == task else before
            after, change = graph.seats[before.after], changeover_at(graph, line, before.task, task)[0]
            start = max(start, before.until + change)
            if after.task not in (NONE, task):
                change += changeover_at(graph, line, task, after.task)[0] - after.change
            cost += 2 * change + 0.3 * (start - ready)
        if cost < least:
            best, best_key, best_start, least = number, key, start, cost
    graph.state[0].steps += 4 * min(count, _MOST_MODES)
    if best == OUT or not edit(graph, moves, task, best, best_key):
        return False
    moves.edits[edit_number(moves, task)].start = best_start
    return True


@subroutine
def _leave_out(graph: Graph, moves: Moves, task: int) -> bool:
    """With all that follow it, and with those before it that then serve nothing and earn nothing."""
    number = moves.totals[0].edits
    if graph.tasks[task].required or not edit(graph, moves, task, OUT, 0):
        return False
    while number < moves.totals[0].edits:
        own, number = graph.tasks[moves.edits[number].task], number + 1
        for index in range(own.first_arc, own.end_arc):
            other = graph.arcs[index].other
            if mode_of(graph, moves, other) == OUT:
                continue
            if index >= own.first_later_arc:
                if graph.tasks[other].required or not edit(graph, moves, other, OUT, 0):
                    return False
            elif _is_needless(graph, moves, other) and not edit(graph, moves, other, OUT, 0):
                return False
    return True


@inlined
def _is_needless(graph: Graph, moves: Moves, task: int) -> bool:
    own = graph.tasks[task]
    is_needed = own.required or graph.modes[mode_of(graph, moves, task)].cost < 0
    for index in range(own.first_later_arc, own.end_arc):
        is_needed |= mode_of(graph, moves, graph.arcs[index].other) != OUT
    return not is_needed


@subroutine
def _bring_in(graph: Graph, moves: Moves, task: int, period: int) -> bool:
    """With all that it follows. They end at about `period`."""
    edit(graph, moves, task, light_mode(graph, moves, task, OUT), KEYS * period)
    number = 0
    while number < moves.totals[0].edits:
        own, key, number = graph.tasks[moves.edits[number].task], moves.edits[number].key, number + 1
        for index in range(own.first_arc, own.first_later_arc):
            arc = graph.arcs[index]
            if mode_of(graph, moves, arc.other) == OUT:
                mode = light_mode(graph, moves, arc.other, OUT)
                lead = arc.lag + arc.from_end * graph.modes[mode].duration
                lead += below(graph.random, min(graph.modes[mode].duration, arc.max_lag - arc.lag) + 1)
                if not edit(graph, moves, arc.other, mode, key - KEYS * lead):
                    return False
    return True


@subroutine
def _first_seat(graph: Graph, task: int) -> int:
    """On a line that has an order: on a machine if it has one. Or NONE."""
    found = NONE
    for number in range(graph.nodes[task].end_seat - 1, graph.tasks[task].first_seat - 1, -1):
        kind = graph.seats[number].kind
        if kind == MACHINE or (found == NONE and kind != STOCK and kind != CALENDAR):
            found = number
    return found


@subroutine
def _first_line(graph: Graph, mode: int) -> int:
    """The same of a mode, which may be a pool."""
    found = machine_of(graph, mode)
    for use in range(graph.modes[mode].first_use, graph.modes[mode].end_use if found == NONE else 0):
        if graph.lines[graph.uses[use].line].kind not in (STOCK, CALENDAR):
            return int(graph.uses[use].line)
    return found
