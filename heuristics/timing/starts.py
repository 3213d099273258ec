"""When a task can start in the seats that it has, given all that stands before it; and when it then ends."""

from heuristics.runtime.compiling import inlined, subroutine
from heuristics.runtime.records import Record
from heuristics.timing.calendars import after_work, closure_after, end_from, own_closure
from heuristics.timing.crews import past_shortage
from heuristics.timing.graph import BATCH, CREW, KEYS, LAST_START, MACHINE, STOCK, Graph
from heuristics.timing.lags import ready_by_links
from heuristics.timing.lines import changeover_at, holds, seat_on, wake_rarely
from heuristics.timing.stocks import first_period
from heuristics.timing.trail import touch_seat
from instances.arrays.problem import OUT
from instances.arrays.ragged import NEVER, NONE


@inlined
def first_start(graph: Graph, task: int, ready: int) -> tuple[int, int, int]:
    """Its start from `ready` on, its end, and its changeover."""
    own, node, seats = graph.tasks[task], graph.nodes[task], graph.seats
    change = 0
    for number in range(own.first_seat, node.end_seat):
        if seats[number].is_stale:
            refresh(graph, task, number)
        change = max(change, seats[number].change)
    start = max(ready, ready_by_links(graph, task), change)
    if node.is_odd or own.has_odd_arcs:
        start = _after_all_seats(graph, task, start, change)
    else:
        for number in range(own.first_seat, node.end_seat):
            if seats[number].kind == MACHINE:
                start = max(start, _free_from(graph, task, seats[number]) + change)
    while True:
        clear, end = _past_closures(graph, task, start, change)
        if clear == start and node.is_odd:
            clear = _past_shortages(graph, task, start, end, change)
        if clear == start:
            return start, end, change
        if clear >= LAST_START:
            return LAST_START, int(LAST_START + node.duration), change
        start = clear


@subroutine
def refresh(graph: Graph, task: int, number: int) -> None:
    """A seat's changeover, now that another stands before it."""
    own, seat = graph.tasks[task], touch_seat(graph, number)
    seat.is_stale = 0
    if seat.kind == STOCK:
        return
    seat.is_passed = seat.change = seat.charge = 0
    for index in range(own.first_arc, own.first_later_arc):
        arc = graph.arcs[index]
        if holds(graph, arc, seat.line):
            holder = seat_on(graph, arc.other, seat.line)
            if holder != NONE and seat_on(graph, task, seat.line) != NONE:
                must_follow = arc.from_end and not arc.to_end and arc.lag >= 0
                seat.is_passed |= must_follow or (
                    seat.kind == MACHINE and graph.seats[holder].key <= seat.key
                )
    if seat.kind == MACHINE and not seat.is_passed and not own.prepared:
        seat.change, seat.charge = changeover_at(graph, seat.line, graph.seats[seat.before].task, task)


@subroutine
def held_until(graph: Graph, task: int, line: int, end: int) -> int:
    """Until when a task that ends so keeps a line for its successors."""
    own = graph.tasks[task]
    for index in range(own.first_later_arc, own.end_arc):
        arc = graph.arcs[index]
        if graph.nodes[arc.other].mode != OUT and holds(graph, arc, line):
            end = max(end, graph.nodes[arc.other].start)
    return end


@inlined
def own_until(graph: Graph, task: int, seat: Record, start: int, end: int) -> int:
    """When a task that runs so lets go of a seat."""
    if seat.is_setup:
        return int(start + graph.modes[graph.nodes[task].mode].setup)
    return held_until(graph, task, seat.line, end) if graph.tasks[task].has_odd_arcs else end


@inlined
def _free_from(graph: Graph, task: int, seat: Record) -> int:
    before = graph.seats[seat.before]
    if before.is_held:
        return _let_go(graph, task, seat)
    return int(before.until)


@subroutine
def _let_go(graph: Graph, task: int, seat: Record) -> int:
    """When a machine is free that the task before keeps beyond its end.

    Two tasks that swap machines wait for each other, and neither would ever move up. So a task is first timed
    as if one that starts with it were no obstacle. That one is timed next, and corrects it if need be.
    """
    before, node = graph.seats[seat.before], graph.nodes[task]
    holder, move = graph.tasks[before.task], graph.state[0].move
    free = own_end = max(graph.nodes[before.task].end, graph.seats[before.before].until)
    for index in range(holder.first_later_arc, holder.end_arc):
        arc = graph.arcs[index]
        other = graph.nodes[arc.other]
        if other.mode == OUT or not holds(graph, arc, seat.line):
            continue
        if arc.other == task:
            return int(own_end)
        if other.start == node.start and node.visits == 1 and (other.move != move or not other.visits):
            wake_rarely(graph, arc.other)
        else:
            free = max(free, other.start)
    return int(free)


@subroutine
def _after_all_seats(graph: Graph, task: int, start: int, change: int) -> int:
    """The same as for machines alone, with passing on and with loads.

    A task that only crews hold would search all the past for a gap, so it looks back only so far.
    """
    node, is_lined_up, look_back = graph.nodes[task], False, NEVER
    for number in range(graph.tasks[task].first_seat, node.end_seat):
        seat = graph.seats[number]
        if seat.kind == MACHINE:
            start = max(start, _free_from(graph, task, seat) + (0 if seat.is_passed else change))
        elif seat.kind == BATCH:
            start = max(start, _start_of_load(graph, task, number, change))
        elif seat.kind == CREW and not seat.is_setup:
            look_back = min(look_back, graph.lines[seat.line].reach)
        is_lined_up |= seat.kind in (MACHINE, BATCH)
    if is_lined_up or graph.state[0].sees_all:
        return start
    return int(max(start, min(node.key // KEYS, node.start) - look_back))


@subroutine
def _start_of_load(graph: Graph, task: int, number: int, change: int) -> int:
    """A seat stays joined to the one before only if they fit together.

    `least` is when the load before ends.
    """
    seat = touch_seat(graph, number)
    before, trait = graph.seats[seat.before], graph.batch_trait[seat.line]
    if (
        before.task == NONE
        or before.level + seat.amount > graph.lines[seat.line].capacity
        or (trait >= 0 and graph.traits[task, trait] != graph.traits[before.task, trait])
    ):
        seat.is_joined = 0
    level, least = (
        (before.level + seat.amount, before.least) if seat.is_joined else (seat.amount, before.until)
    )
    if (level, least) != (seat.level, seat.least) and not graph.state[0].sees_all:
        wake_rarely(graph, graph.seats[seat.after].task)
    seat.level, seat.least = level, least
    start = max(least + change, graph.nodes[before.task].start if seat.is_joined else 0)
    follower = graph.seats[seat.after]
    while follower.is_joined and not graph.state[0].sees_all and not graph.tasks[follower.task].has_odd_arcs:
        level += follower.amount
        if level > graph.lines[seat.line].capacity or (
            trait >= 0 and graph.traits[task, trait] != graph.traits[follower.task, trait]
        ):
            break
        start = max(start, ready_by_links(graph, follower.task))
        follower = graph.seats[follower.after]
    return int(start)


@inlined
def _past_closures(graph: Graph, task: int, start: int, change: int) -> tuple[int, int]:
    """`start` if no closure forbids it, or else a later one before which all are forbidden; and the end."""
    node, state, end = graph.nodes[task], graph.state[0], start + graph.nodes[task].duration
    if change and start - change < state.now and start != graph.modes[node.mode].under_way:
        under_way = graph.modes[node.mode].under_way
        return int(under_way if start < under_way < state.now + change else state.now + change), end
    may_be_taken = meets_closure = False
    for number in range(graph.tasks[task].first_seat, node.end_seat):
        seat = graph.seats[number]
        may_be_taken |= seat.taken != NONE
        if seat.closed != NONE and node.duration:
            lead = 0 if seat.is_passed else change
            closure = own_closure(graph, number, start - lead)
            if closure.begin < start + node.unbroken:
                return int(closure.end + lead), end
            meets_closure |= closure.begin < end
    if meets_closure:
        end = after_work(graph, task, start, node.duration)
    return _past_outsiders(graph, task, start, end, change) if may_be_taken else start, end


@subroutine
def _past_outsiders(graph: Graph, task: int, start: int, end: int, change: int) -> int:
    """Tasks outside the problem have taken some of the time of its machines."""
    for number in range(graph.tasks[task].first_seat, graph.nodes[task].end_seat):
        seat = graph.seats[number]
        if seat.taken != NONE:
            lead = 0 if seat.is_passed else change
            taken = graph.closures[closure_after(graph.closures, seat.taken, seat.taken, start - lead)]
            if taken.begin < own_until(graph, task, seat, start, end) and end > start - lead:
                return int(taken.end + lead)
    return start


@subroutine
def _past_shortages(graph: Graph, task: int, start: int, end: int, change: int) -> int:
    """The same for crews and stocks. Stock that never comes is not waited for, and counts as a shortage."""
    for number in range(graph.tasks[task].first_seat, graph.nodes[task].end_seat):
        seat = graph.seats[number]
        line = graph.lines[seat.line]
        if seat.kind == STOCK:
            moment = start if seat.amount > 0 else end
            period = first_period(graph, number, moment)
            if period == NEVER:
                graph.state[0].lacks_stock = 1
            elif period > moment:
                return _start_reaching(graph, task, start, period) if seat.amount < 0 else period
        elif seat.kind == CREW or (seat.kind == BATCH and line.end_step > line.first_step + 2):
            lead, until = 0 if seat.is_passed else change, seat.until
            touch_seat(graph, number).until = own_until(graph, task, seat, start, end)
            clear = past_shortage(graph, number, start - lead, end)
            seat.until = until
            if clear > start - lead:
                return clear + lead
    return start


@subroutine
def _start_reaching(graph: Graph, task: int, low: int, end: int) -> int:
    """The first start after `low` from which a task ends at `end` or later."""
    high = end - graph.nodes[task].duration
    while graph.nodes[task].pauses and low + 1 < high:
        middle = (low + high) // 2
        low, high = (low, middle) if end_from(graph, task, middle) >= end else (middle, high)
    return int(high)
