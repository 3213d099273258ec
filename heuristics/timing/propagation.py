"""Working out the times that follow from a move.

Tasks are timed in the order of their keys, and one whose time changes wakes those that depend on it. So a
move costs what it changes, whatever the size of the plan. Maximum lags, holds and loads also point back, to
tasks that have been timed already: those are woken again, with a later `need`.
"""

from typing import NamedTuple

from heuristics.runtime.compiling import inlined, subroutine
from heuristics.runtime.heaps import pop
from heuristics.runtime.records import Record
from heuristics.timing.graph import BATCH, CALENDAR, CREW, KEYS, MACHINE, RANK_BITS, STOCK, Graph
from heuristics.timing.lags import moment_of, start_within, wait_between
from heuristics.timing.lines import (
    count_move,
    holds,
    link,
    note_linked,
    unlink,
    update_behind,
    wake,
    wake_behind,
    wake_rarely,
)
from heuristics.timing.starts import first_start, held_until, own_until
from heuristics.timing.stocks import move_event
from heuristics.timing.trail import touch_node, touch_seat
from instances.arrays.problem import OUT
from instances.arrays.ragged import NEVER, NONE

_PATIENT_VISITS, _MOST_VISITS = 12, 40
"""A task that is timed so often in one move is on a cycle. After the first number, its maximum lags count as
broken. After the second, the move fails."""
_RETIME_STEPS = 8
_WAVE_MEMORY, _FIRST_WAVE = 0.2, 8
"""The weight of the last task in the wave, and how many tasks it takes to believe in a delay."""


class Weights(NamedTuple):
    """Of each of `Graph.sums` in a state's *energy*, beside what the objective charges."""

    overrun: float = 1e30
    shortage: float = 1e30
    work: float = 0.0
    ends: float = 0.0
    excess: float = 0.0
    away: float = 0.0
    wave: float = 0.0
    """Of a period by which the tasks that were timed last have moved, as a guess at those that are to
    come."""


_UNGUIDED = Weights()


@inlined
def change_in_energy(graph: Graph, weights: Weights) -> float:
    """Since the move began."""
    new, old = graph.sums[0], graph.sums[1]
    shortage = new.shortage - old.shortage if new.shortages or old.shortages else 0.0
    return float(
        loss_of(new)
        - loss_of(old)
        + weights.overrun * (new.overrun - old.overrun)
        + weights.shortage * shortage
        + weights.work * (new.work - old.work + new.changing - old.changing)
        + weights.ends * (new.ends - old.ends)
        + weights.excess * (new.excess - old.excess)
        + weights.away * (new.away - old.away)
    )


@inlined
def loss_of(sums: Record) -> int:
    """Minus the score."""
    return int(sums.charge + sums.last_end + sums.most_late)


@inlined
def is_valid(sums: Record) -> bool:
    return not (sums.overrun or sums.shortages or sums.strayed > 0)


@inlined
def has_strayed(graph: Graph) -> bool:
    """Whether the move has taken more firm tasks from their places than may leave them."""
    return bool(graph.sums[0].strayed > max(graph.sums[1].strayed, 0))


@subroutine
def propagate(graph: Graph, weights: Weights, last_key: int, patience: int, hopeless: float) -> bool:
    """Returns whether it came to an end.

    It gives up if the energy has risen by `hopeless`, once it has passed `last_key` or timed `patience`
    tasks.
    """
    state, wave, timed = graph.state[0], 0.0, 0
    while state.queued and not state.has_failed:
        entry = pop(graph.queue, 0, state.queued)
        state.queued -= 1
        task, before = graph.by_rank[entry & ((1 << RANK_BITS) - 1)], graph.sums[0].ends
        _retime(graph, task)
        if state.pending and (not state.queued or graph.queue[0] >> RANK_BITS != entry >> RANK_BITS):
            _keep_maximum_lags(graph)
        timed += 1
        if graph.sums[0].ends != before:
            wave += _WAVE_MEMORY * (graph.sums[0].ends - before - wave)
        is_between_keys = state.queued > 0 and graph.queue[0] >> RANK_BITS > entry >> RANK_BITS
        if is_between_keys and (entry >> RANK_BITS >= last_key or timed > patience):
            to_come = weights.wave * wave if wave < 0 or timed > _FIRST_WAVE else 0.0
            if change_in_energy(graph, weights) + to_come > hopeless:
                return False
    if graph.sums[0].peaks_are_stale:
        find_peaks(graph)
    return not state.has_failed


@inlined
def propagate_all(graph: Graph) -> bool:
    return propagate(graph, _UNGUIDED, 2**62, 2**62, 0.0)


@inlined
def _retime(graph: Graph, task: int) -> None:
    node, own, state = graph.nodes[task], graph.tasks[task], graph.state[0]
    node.is_queued = 0
    if node.mode == OUT:
        return
    if (own.has_odd_arcs or node.is_odd) and not node.visits and not node.is_reset and _reset(graph, task):
        return
    node.visits += 1
    state.steps += _RETIME_STEPS
    start, end, change = first_start(graph, task, max(node.floor, node.need))
    has_moved = node.is_new or start != node.start or end != node.end
    if node.visits > _MOST_VISITS or (start != node.start and state.only != NONE and state.only != task):
        state.has_failed = 1
    set_times(graph, task, start, end, change, has_moved or change != node.change)
    if has_moved:
        for index in range(own.first_later_arc, own.end_arc):
            wake(graph, graph.arcs[index].other)


@inlined
def set_times(graph: Graph, task: int, start: int, end: int, change: int, has_changed: bool) -> None:
    """Of a node that has been touched. Those behind it in its lines are woken."""
    node, own, sums, seats = graph.nodes[task], graph.tasks[task], graph.sums[0], graph.seats
    mode = graph.modes[node.mode]
    charge = mode.cost + own.per_change * change
    overrun = max(start - node.latest, end - own.last_end_allowed, 0)
    if own.has_prices:
        late = end - own.due
        charge += own.per_end * end + (own.late * late + own.fee if late > 0 else own.early * -late)
        if own.last_end or own.most_late:
            follow_peaks(graph, own, node.end if not node.is_new else NONE, end)
    sums.ends += end - node.end
    sums.changing += change - node.change
    node.start, node.end, node.change, node.is_new = start, end, change, 0
    for number in range(own.first_seat, node.end_seat):
        seat = seats[number]
        if seat.kind == MACHINE:
            charge += seat.charge
            until = own_until(graph, task, seat, start, end)
            if seat.is_passed:  # It cannot keep the machine while the task that passed it on still does.
                overrun += max(min(until, seats[seat.before].until) - end, 0)
            until = max(until, seats[seat.before].until)
            if until != seat.until or has_changed:
                touch_seat(graph, number).until, seat.is_held = until, until > end
                wake(graph, seats[seat.after].task)
        elif seat.kind != CALENDAR:
            _set_odd_seat(graph, task, number, has_changed)
    if own.has_odd_arcs:
        waiting, late = _follow_odd_arcs(graph, task)
        charge, overrun = charge + waiting, overrun + late
    overrun *= 1 + node.blame
    sums.charge += charge - node.charge
    sums.overrun += overrun - node.overrun
    node.charge, node.overrun = charge, overrun


@subroutine
def _set_odd_seat(graph: Graph, task: int, number: int, has_changed: bool) -> None:
    node, seat = graph.nodes[task], graph.seats[number]
    if seat.kind == STOCK:
        move_event(graph, number, node.start if seat.amount > 0 else node.end)
        return
    until, before = own_until(graph, task, seat, node.start, node.end), graph.seats[seat.before]
    if seat.kind == BATCH:
        until = max(until, before.until)
        if seat.is_joined and graph.nodes[before.task].start < node.start:
            _delay(graph, before.task, node.start)
    if has_changed or until != seat.until:
        _set_until(graph, number, until)


@subroutine
def _set_until(graph: Graph, number: int, until: int) -> None:
    """On a crew or a batch resource."""
    seat = touch_seat(graph, number)
    line, node, old = graph.lines[seat.line], graph.nodes[seat.task], seat.until
    seat.until, period, state = until, seat.key // KEYS, graph.state[0]
    line.reach, line.lead = max(line.reach, until - node.start), max(line.lead, node.change)
    state.drift, state.advance = (
        max(state.drift, node.start - period),
        max(state.advance, period - node.start),
    )
    wake_behind(graph, number, max(old, until))


@subroutine
def _follow_odd_arcs(graph: Graph, task: int) -> tuple[int, int]:
    """Returns the price of its waits, and by how much they pass their maximum lags.

    Holds end at its start.
    """
    own, state = graph.tasks[task], graph.state[0]
    waiting = late = 0
    for index in range(own.first_arc, own.first_later_arc):
        arc = graph.arcs[index]
        if arc.price or arc.max_lag < NEVER:
            first, second = moment_of(graph, arc.other, arc.from_end), moment_of(graph, task, arc.to_end)
            wait = wait_between(graph, arc, task, first, second)
            waiting, late = waiting + arc.price * (wait - arc.lag), late + max(wait - arc.max_lag, 0)
        if arc.first_hold < arc.end_hold:
            end_holds(graph, arc)
    if late and state.only == NONE and state.pending < len(graph.pending) // 2:
        graph.pending[state.pending] = task
        state.pending += 1
    return waiting, late


@subroutine
def end_holds(graph: Graph, arc: Record) -> None:
    """Bring up to date what the earlier task of a link keeps."""
    holder, node = arc.other, graph.nodes[arc.other]
    for number in range(graph.tasks[holder].first_seat, node.end_seat if node.mode != OUT else 0):
        seat = graph.seats[number]
        if seat.is_setup or seat.kind == CALENDAR or not holds(graph, arc, seat.line):
            continue
        until = held_until(graph, holder, seat.line, node.end)
        if seat.kind == CREW:
            if until > seat.until:
                wake_rarely(graph, holder)
            if until != seat.until:
                _set_until(graph, number, until)
            continue
        until, follower = max(until, graph.seats[seat.before].until), graph.seats[seat.after]
        is_held_twice = seat.is_passed and graph.seats[seat.before].until > node.end
        if is_held_twice or (until > seat.until and seat.taken != NONE):
            wake_rarely(graph, holder)
        is_early = (
            follower.task != NONE
            and graph.nodes[follower.task].start - graph.nodes[follower.task].change < until
        )
        if until != seat.until or (is_early and not follower.is_passed):
            touch_seat(graph, number).until, seat.is_held = until, until > node.end
            wake_rarely(graph, follower.task)


@subroutine
def _reset(graph: Graph, task: int) -> bool:
    """Before a task is first timed, wake those that it may hold up. Returns whether it must wait for them."""
    node, own, must_wait = graph.nodes[task], graph.tasks[task], False
    node.is_reset = 1
    for index in range(own.first_arc, own.first_later_arc):
        arc = graph.arcs[index]
        if arc.max_lag < NEVER and not touch_node(graph, arc.other).is_reset:
            other = graph.nodes[arc.other]
            if node.is_new or other.is_new or start_within(graph, arc, task, node.start) >= other.start:
                wake_rarely(graph, arc.other)
                must_wait = True
    for number in range(own.first_seat, node.end_seat):
        seat = graph.seats[number]
        before = graph.seats[seat.before].task if seat.kind == BATCH and seat.is_joined else NONE
        if before != NONE and not touch_node(graph, before).is_reset:
            wake_rarely(graph, before)
            must_wait = True
    if must_wait:
        wake_rarely(graph, task)
    return must_wait


@inlined
def _delay(graph: Graph, task: int, start: int) -> None:
    node = touch_node(graph, task)
    node.need = max(node.need, start)
    wake_rarely(graph, task)


@subroutine
def _keep_maximum_lags(graph: Graph) -> None:
    """Delay the predecessors that are too long before a pending task, and theirs in turn."""
    state = graph.state[0]
    while state.pending:
        state.pending -= 1
        task = graph.pending[state.pending]
        own, node = graph.tasks[task], graph.nodes[task]
        for index in range(own.first_arc, own.first_later_arc):
            arc = graph.arcs[index]
            if arc.max_lag < NEVER:
                start, other = (
                    start_within(graph, arc, task, max(node.start, node.need)),
                    touch_node(graph, arc.other),
                )
                if start > max(other.start, other.need) and other.visits < _PATIENT_VISITS:
                    _delay(graph, arc.other, start)
                    if state.pending < len(graph.pending):
                        graph.pending[state.pending] = arc.other
                        state.pending += 1
            state.steps += 1


@inlined
def follow_peaks(graph: Graph, own: Record, old: int, new: int) -> None:
    """A task's end has changed.

    Either end may be NONE. A maximum that may have fallen is found again later.
    """
    sums, state = graph.sums[0], graph.state[0]
    for end, sign in ((old, -1), (new, 1)):
        if end != NONE and own.is_final:
            last_end, most_late = own.last_end * end, own.most_late * (end - own.due)
            sums.excess += sign * (
                max(last_end - state.last_end_target, 0) + max(most_late - state.most_late_target, 0)
            )
            if sign > 0:
                sums.last_end, sums.most_late = max(sums.last_end, last_end), max(sums.most_late, most_late)
                continue
            if own.last_end and last_end >= sums.last_end and new < old:
                sums.last_end, sums.peaks_are_stale = 0, 1
            if own.most_late and most_late >= sums.most_late > 0 and new < old:
                sums.most_late, sums.peaks_are_stale = 0, 1


@subroutine
def find_peaks(graph: Graph) -> None:
    """The two maxima, and the excess over their targets."""
    sums, state = graph.sums[0], graph.state[0]
    sums.last_end, sums.most_late, sums.excess, sums.peaks_are_stale = (
        state.last_end_floor,
        state.most_late_floor,
        0,
        0,
    )
    for index in range(len(graph.finals)):
        own, node = graph.tasks[graph.finals[index]], graph.nodes[graph.finals[index]]
        if node.mode != OUT:
            last_end, most_late = own.last_end * node.end, own.most_late * (node.end - own.due)
            sums.last_end, sums.most_late = max(sums.last_end, last_end), max(sums.most_late, most_late)
            sums.excess += max(last_end - state.last_end_target, 0) + max(
                most_late - state.most_late_target, 0
            )
    state.steps += len(graph.finals) // 2


@subroutine
def keep_move(graph: Graph) -> None:
    """Make each key its task's start again. On a crew, that can change the order.

    In a replan it can so change who has moved. The move can still be undone.
    """
    state, seats = graph.state[0], graph.seats
    for index in range(state.touched_nodes):
        task = graph.touched[0, index]
        node = graph.nodes[task]
        if node.mode == OUT or node.key == node.start * KEYS:
            continue
        node.key = key = node.start * KEYS
        for number in range(graph.tasks[task].first_seat, node.end_seat):
            seat = seats[number]
            if seat.kind == CREW:
                before = seat.before
                unlink(graph, number)
                if seat.seniority:
                    update_behind(graph, before)
                while seats[before].key > key:
                    before = seats[before].before
                while seats[before].after != seat.line and seats[seats[before].after].key < key:
                    before = seats[before].after
                link(graph, number, before)
                if state.is_replan:
                    note_linked(graph, number)
                    count_move(graph, task)
            if seat.kind != STOCK:
                seat.key = key
