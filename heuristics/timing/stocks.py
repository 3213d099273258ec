"""Stock. Its seats are events in the order of time, each with the level after it.

Only the last event of an instant must keep the limits. A level outside them counts as a shortage, which is
exact. Who waits in order to mend one is a matter of choice: the users or the makers of that instant do.
"""

from heuristics.runtime.compiling import inlined, subroutine
from heuristics.runtime.records import Record
from heuristics.timing.graph import Graph
from heuristics.timing.lines import link, seat_before, unlink, wake_rarely
from heuristics.timing.trail import touch_seat
from instances.arrays.ragged import NEVER, NONE

UNPLACED = -1
"""The key of an event that is not in its line."""


@subroutine
def first_period(graph: Graph, number: int, period: int) -> int:
    """The first from this one on with enough stock, or with enough room for what is made; or NEVER."""
    seats, seat = graph.seats, graph.seats[number]
    settled = graph.lines[seat.line].settled
    if period >= settled and not graph.state[0].sees_all:
        return period
    found, present = min(period, settled), seat.key if seat.key != UNPLACED else NEVER
    # Later events give way to this one, unless all must stay.
    watched = NEVER if graph.state[0].sees_all else seat.key
    other, own_made = seat_before(graph, seat.line, found), 0
    while True:
        event, after = seats[other], seats[seats[other].after]
        is_last = seats[other].after == seat.line
        if event.task == seat.task and event.amount < 0 < seat.amount:
            own_made = -event.amount
        if is_last or after.key != event.key:
            level = event.level + own_made + seat.amount * (event.key < present)
            if event.key <= graph.state[0].horizon and (
                level > event.most if seat.amount > 0 else level < event.least
            ):
                if is_last:
                    return NEVER
                found = after.key
            elif is_last or after.key > max(found, watched):
                return int(max(found, period))
        other = event.after
        graph.state[0].steps += 1


@subroutine
def move_event(graph: Graph, number: int, period: int) -> None:
    """To another period, or into its line, or with UNPLACED out of it."""
    seat = graph.seats[number]
    old, period = seat.key, min(period, graph.lines[seat.line].settled)
    if period == old:
        return
    first, last = seat.line, NEVER if old == UNPLACED or period == UNPLACED else max(old, period)
    if old != UNPLACED:
        first = seat.before
        _wake_instant(graph, number, -seat.amount)
        unlink(graph, number)
        _set_fault(graph, seat, 0)
    touch_seat(graph, number).key = period
    if period != UNPLACED:
        before = seat_before(graph, seat.line, period)
        link(graph, number, before)
        first = before if old == UNPLACED or period < old else first
    add_up(graph, first, last)


@subroutine
def add_up(graph: Graph, number: int, last: int) -> None:
    """The levels and faults from this event on, up to the period `last`."""
    seats = graph.seats
    while True:
        event = touch_seat(graph, number)
        if number != event.line:
            before = seats[event.before]
            event.level = before.level + event.amount
            if event.task != NONE:
                event.most, event.least = before.most, before.least
        is_last = event.after == event.line
        fault = 0
        if (is_last or seats[event.after].key != event.key) and event.key <= graph.state[0].horizon:
            fault = max(event.level - event.most, event.least - event.level, 0)
        if fault > event.charge:
            _wake_instant(graph, number, event.level - event.most if event.level > event.most else -1)
        _set_fault(graph, event, fault)
        graph.state[0].steps += 2
        if is_last or seats[event.after].key > last:
            return
        number = event.after


@inlined
def _set_fault(graph: Graph, event: Record, fault: int) -> None:
    sums = graph.sums[0]
    sums.shortage += (fault - event.charge) * graph.lines[event.line].unit
    sums.shortages += (fault > 0) - (event.charge > 0)
    event.charge = fault


@subroutine
def _wake_instant(graph: Graph, number: int, sign: int) -> None:
    """The users, or with a negative sign the makers, whose events are at the same time as this one."""
    seats, period = graph.seats, graph.seats[number].key
    if period >= graph.lines[seats[number].line].settled:
        return
    while seats[number].after != seats[number].line and seats[seats[number].after].key == period:
        number = seats[number].after
    while number != seats[number].line and seats[number].key == period:
        if seats[number].amount != 0 and (seats[number].amount > 0) == (sign > 0):
            wake_rarely(graph, seats[number].task)
        number = seats[number].before
