"""Taking a task out of its lines, and putting it in at a key, in a mode and with members of its pools."""

from heuristics.runtime.compiling import inlined, subroutine
from heuristics.runtime.randomness import uniform
from heuristics.runtime.records import Record
from heuristics.timing.calendars import closure_after
from heuristics.timing.graph import BATCH, CALENDAR, KEYS, MACHINE, STOCK, Graph
from heuristics.timing.lines import (
    changeover_at,
    count_move,
    is_listed,
    link,
    note_linked,
    seat_before,
    seat_on,
    unlink,
    update_behind,
    wake_behind,
    wake_rarely,
)
from heuristics.timing.propagation import end_holds, follow_peaks
from heuristics.timing.stocks import UNPLACED, move_event
from heuristics.timing.trail import touch_node, touch_seat
from instances.arrays.problem import OUT, SETUP
from instances.arrays.ragged import NONE

KEEP, GAP, BEST, ANY = 0.0, 1e-4, 1e-3, 1e3
"""How members are picked: as last time, by their first gaps, where they push least, or at random. The number
is so many durations of noise."""

_FLEXIBILITY, _IDLING = 0.02, 0.01
"""Among equals, a member in few pools is taken first, and then one that would else be idle for only a
moment."""
_MOST_GAPS = 64
_FORCED = 1e18
_LOYALTY = 1e12
"""Where a move has a price, a task picks its earlier machine, unless it picks at random."""


@subroutine
def lift(graph: Graph, task: int) -> None:
    """Take a task that runs out of its lines. Its stock stays as it is until `choose_seats` or `remove`."""
    node, own, sums = touch_node(graph, task), graph.tasks[task], graph.sums[0]
    for number in range(own.first_seat, node.end_seat):
        seat = graph.seats[number]
        if seat.kind != STOCK and seat.kind != CALENDAR:
            wake_behind(graph, number, seat.until)
            unlink(graph, number)
            if seat.seniority:
                update_behind(graph, seat.before)
    if own.is_final and not node.is_new:
        follow_peaks(graph, own, node.end, NONE)
    sums.charge -= node.charge
    sums.overrun -= node.overrun
    sums.ends -= node.end
    sums.changing -= node.change
    sums.work -= graph.modes[node.mode].work
    node.mode = OUT
    node.charge = node.overrun = node.change = 0
    if own.was_planned:
        count_move(graph, task)


@subroutine
def remove(graph: Graph, task: int) -> None:
    """Leave out a task that has been lifted. Its successors must go too."""
    own, node = graph.tasks[task], touch_node(graph, task)
    _release_stock(graph, own.first_seat, node.end_seat)
    for index in range(own.first_arc, own.first_later_arc):
        if graph.arcs[index].first_hold < graph.arcs[index].end_hold:
            end_holds(graph, graph.arcs[index])


@subroutine
def choose_seats(graph: Graph, task: int, mode: int, period: int, picking: float) -> bool:
    """Give a task that is in no line the seats of a mode, for a start near `period`. Returns whether it can.

    It does not run until `put`.
    """
    node, own, chosen = touch_node(graph, task), graph.tasks[task], graph.modes[mode]
    end_seat = own.first_seat + chosen.end_use - chosen.first_use
    _release_stock(graph, end_seat, node.end_seat)
    node.duration, node.earliest, node.latest = chosen.duration, chosen.earliest, chosen.latest
    node.unbroken = max(chosen.setup, 1) if chosen.pauses else chosen.duration
    node.pauses, node.is_odd, node.end_seat = chosen.pauses, chosen.is_odd, end_seat
    for index in range(chosen.first_use, chosen.end_use):
        use, number = graph.uses[index], own.first_seat + index - chosen.first_use
        seat = touch_seat(graph, number)
        if seat.kind == STOCK and (seat.line != use.line or seat.amount != use.amount):
            _release_stock(graph, number, number + 1)
        if seat.kind == STOCK and seat.key != UNPLACED:
            continue
        seat.line, seat.amount, seat.is_setup = use.line, use.amount, use.kind == SETUP
        seat.closed, seat.taken = (use.closed, use.taken) if use.amount > 0 else (NONE, NONE)
        if use.column != NONE and not _pick(graph, task, mode, number, use, period, picking):
            seat.kind = CALENDAR
            return False
        seat.kind, seat.key, seat.is_stale = graph.lines[seat.line].kind, UNPLACED, 1
        seat.until = seat.change = seat.charge = seat.level = seat.is_joined = seat.is_passed = (
            seat.is_held
        ) = 0
        graph.cursors[number] = seat.closed if seat.closed == NONE else _closure_near(graph, seat, period)
    return not own.is_tied or _keeps_same(graph, task)


@subroutine
def put(graph: Graph, task: int, mode: int, key: int, joins: bool) -> None:
    """Into the lines of the seats that it was given. If it `joins`, it starts with the load before it."""
    node, own, sums = touch_node(graph, task), graph.tasks[task], graph.sums[0]
    node.mode, node.key, node.is_new = mode, key, 1
    node.start = key // KEYS
    node.end = node.start + node.duration
    sums.ends += node.end
    sums.work += graph.modes[mode].work
    for number in range(own.first_seat, node.end_seat):
        seat = graph.seats[number]
        if seat.kind != STOCK and seat.kind != CALENDAR:
            link(graph, number, seat_before(graph, seat.line, key))
            seat.key, seat.is_joined = key, joins and seat.kind == BATCH
    if graph.state[0].is_replan:
        _note_places(graph, task)
    wake_rarely(graph, task)
    for index in range(own.first_later_arc, own.end_arc if own.has_odd_arcs else 0):
        _forget_passing(graph, graph.arcs[index].other)


@subroutine
def _note_places(graph: Graph, task: int) -> None:
    """In a replan, for a task that has just joined its lines."""
    own = graph.tasks[task]
    for number in range(own.first_seat, graph.nodes[task].end_seat):
        graph.seats[number].seniority = graph.seats[number].behind = 0
    # A later seat of one task stands behind an earlier one, if both are on one line.
    for number in range(graph.nodes[task].end_seat - 1, own.first_seat - 1, -1):
        seat = graph.seats[number]
        if not seat.is_setup and is_listed(graph, own.first_home, own.end_home, seat.line):
            seat.seniority = own.seniority
        if seat.kind != STOCK and seat.kind != CALENDAR:
            note_linked(graph, number)
    count_move(graph, task)


@subroutine
def note_picks(graph: Graph, task: int) -> None:
    """Copy the members of a task's seats to `Graph.picks`."""
    mode = graph.modes[graph.nodes[task].mode]
    for column in range(graph.picks.shape[1]):
        graph.picks[task, column] = NONE
    for index in range(mode.first_use, mode.end_use):
        if graph.uses[index].column != NONE:
            seat = graph.seats[graph.tasks[task].first_seat + index - mode.first_use]
            graph.picks[task, graph.uses[index].column] = seat.line


@inlined
def _closure_near(graph: Graph, seat: Record, period: int) -> int:
    """By doubling steps, since a cursor moves one closure at a time."""
    found, step = seat.closed, 1
    last = graph.closures[seat.closed].last
    while step:
        if found + step <= last and graph.closures[found + step].end <= period:
            found, step = found + step, 2 * step
        else:
            step //= 2
    return int(found)


@inlined
def _forget_passing(graph: Graph, task: int) -> None:
    for number in range(graph.tasks[task].first_seat, graph.nodes[task].end_seat):
        touch_seat(graph, number).is_stale = 1


@subroutine
def _release_stock(graph: Graph, first: int, end: int) -> None:
    for number in range(first, end):
        if graph.seats[number].kind == STOCK and graph.seats[number].key != UNPLACED:
            move_event(graph, number, UNPLACED)


@subroutine
def _pick(graph: Graph, task: int, mode: int, number: int, use: Record, period: int, picking: float) -> bool:
    pool, seat, duration = graph.lines[use.line], graph.seats[number], graph.nodes[task].duration
    wanted = graph.picks[task, use.column] if picking == KEEP else NONE
    wanted = wanted if graph.fixed_picks[task, use.column] == NONE else graph.fixed_picks[task, use.column]
    best, least, own = NONE, _FORCED, graph.tasks[task]
    for index in range(pool.first_member, pool.end_member):
        member = graph.lists[index]
        taken = _taken_already(graph, task, mode, number, member, use.kind == SETUP)
        if taken == NONE or (graph.fixed_picks[task, use.column] not in (NONE, member)):
            continue
        cost = -_FORCED / 2 if member == wanted else 0.0
        if wanted == NONE and taken < graph.lines[member].capacity:
            cost = _misfit(graph, task, member, period, picking == GAP)
            cost += picking * (duration + 1) * uniform(graph.random)
            if (own.per_move or own.is_firm) and picking != ANY:
                cost -= _LOYALTY * is_listed(graph, own.first_home, own.end_home, member)
        if own.is_tied and use.kind != SETUP:
            cost += _FORCED * _against_same(graph, task, member)
        if cost < least:
            best, least = member, cost
    if best == NONE:
        return False
    line = graph.lines[best]
    is_there = _taken_already(graph, task, mode, number, best, use.kind == SETUP) >= line.capacity
    seat.line, seat.amount = best, 0 if is_there else line.capacity
    seat.closed, seat.taken = (NONE, NONE) if use.kind == SETUP else (line.closed, line.taken)
    return True


@inlined
def _taken_already(graph: Graph, task: int, mode: int, number: int, member: int, is_setup: bool) -> int:
    """How much of a member the task uses throughout; NONE if it cannot be picked again."""
    taken = 0
    for other in range(graph.tasks[task].first_seat, number):
        if graph.seats[other].line == member:
            if graph.seats[other].is_setup == is_setup:
                return NONE
            taken = graph.seats[other].amount
    return int(taken)


@inlined
def _misfit(graph: Graph, task: int, member: int, period: int, needs_gap: bool) -> float:
    """About how long the task would wait for a member, and hold up the member's next task."""
    line, duration = graph.lines[member], graph.nodes[task].duration
    before = graph.seats[seat_before(graph, member, period * KEYS)]
    for _ in range(_MOST_GAPS if needs_gap else 0):
        after = graph.seats[before.after]
        if after.task == NONE or graph.nodes[after.task].start >= max(before.until, period) + duration:
            break
        before = after
    change = changeover_at(graph, member, before.task, task)[0] if line.kind == MACHINE else 0
    start = max(before.until + change, period)
    if line.closed != NONE:
        closure = graph.closures[closure_after(graph.closures, line.closed, line.closed, start)]
        if closure.begin < start + duration:
            start = (
                closure.end
                if closure.begin < start + graph.nodes[task].unbroken
                else start + closure.end - closure.begin
            )
    following = graph.seats[before.after].task
    overlap = 0.0
    if following != NONE:
        overlap = (
            max(start + duration - graph.nodes[following].start, 0)
            + 0.1 * duration * graph.tasks[task].has_odd_arcs
        )
    graph.state[0].steps += 2
    tie_break = _FLEXIBILITY * duration * line.pools + _IDLING * min(start - before.until, duration)
    return float(start - period + change + overlap + tie_break)


@subroutine
def _against_same(graph: Graph, task: int, line: int) -> int:
    """2 if a task that it is tied to forbids the line, -1 if one demands it, and else 0."""
    own, verdict = graph.tasks[task], 0
    for index in range(own.first_arc, own.end_arc):
        arc = graph.arcs[index]
        if graph.nodes[arc.other].mode != OUT and is_listed(graph, arc.first_same, arc.first_hold, line):
            if seat_on(graph, arc.other, line) == NONE:
                return 2
            verdict = -1
    return verdict


@subroutine
def _keeps_same(graph: Graph, task: int) -> bool:
    own = graph.tasks[task]
    for index in range(own.first_arc, own.end_arc):
        arc = graph.arcs[index]
        if graph.nodes[arc.other].mode != OUT and not (
            _uses_all_of(graph, arc, task, arc.other) and _uses_all_of(graph, arc, arc.other, task)
        ):
            return False
    return True


@inlined
def _uses_all_of(graph: Graph, arc: Record, task: int, other: int) -> bool:
    """Whether a task has each of the other's lines that the link lists."""
    for theirs in range(graph.tasks[other].first_seat, graph.nodes[other].end_seat):
        line = graph.seats[theirs].line
        if not graph.seats[theirs].is_setup and is_listed(graph, arc.first_same, arc.first_hold, line):
            has_it = False
            for number in range(graph.tasks[task].first_seat, graph.nodes[task].end_seat):
                has_it |= graph.seats[number].line == line and not graph.seats[number].is_setup
            if not has_it:
                return False
    return True
