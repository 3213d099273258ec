"""The lists of seats: finding a place, joining and leaving, and waking the tasks that must be timed again."""

from heuristics.runtime.compiling import inlined, subroutine
from heuristics.runtime.heaps import push
from heuristics.runtime.records import Record
from heuristics.timing.graph import BATCH, CREW, KEYS, RANK_BITS, STOCK, Graph
from heuristics.timing.trail import touch_node, touch_seat
from instances.arrays.problem import OUT
from instances.arrays.ragged import NONE


@subroutine
def seat_before(graph: Graph, line: int, key: int) -> int:
    """The last seat whose key is no larger, or else the head."""
    seats, own = graph.seats, graph.lines[line]
    last = seats[line].before
    if seats[last].key <= key:
        return int(last)
    finger = own.first_finger + int(own.fingers * (max(key, 0) / (max(seats[last].key, 0) + 1.0)))
    seat = graph.fingers[finger]
    if seats[seat].line != line or seats[seats[seat].before].after != seat:
        seat = last
    while seat != line and seats[seat].key > key:
        seat = seats[seat].before
    while seats[seats[seat].after].key <= key:
        seat = seats[seat].after
    graph.fingers[finger] = seat
    return int(seat)


@inlined
def link(graph: Graph, number: int, before: int) -> None:
    """Put a seat behind another."""
    seat, after = touch_seat(graph, number), graph.seats[before].after
    seat.before, seat.after, seat.is_stale = before, after, 1
    touch_seat(graph, before).after = number
    follower = touch_seat(graph, after)
    follower.before, follower.is_stale = number, 1


@inlined
def unlink(graph: Graph, number: int) -> None:
    seat = touch_seat(graph, number)
    touch_seat(graph, seat.before).after = seat.after
    follower = touch_seat(graph, seat.after)
    follower.before, follower.is_stale = seat.before, 1
    follower.is_joined &= seat.is_joined


@inlined
def wake(graph: Graph, task: int) -> None:
    """Have a task timed again, in the order of the keys. Those of a block come together."""
    if task == NONE or graph.nodes[task].mode == OUT:
        return
    node, own, state = touch_node(graph, task), graph.tasks[task], graph.state[0]
    if not node.is_queued:
        node.is_queued = 1
        key = node.key if own.block == NONE else graph.nodes[own.block].key
        push(graph.queue, 0, state.queued, (key << RANK_BITS) + own.rank)
        state.queued += 1


@subroutine
def wake_rarely(graph: Graph, task: int) -> None:
    """`wake`, for the callers that are not worth a copy of it."""
    wake(graph, task)


@subroutine
def wake_behind(graph: Graph, number: int, until: int) -> None:
    """Those behind a seat that could be in its way, or have waited for it, if it is held up to `until`."""
    seat = graph.seats[number]
    if seat.kind == CREW or seat.kind == BATCH:
        last, follower = (
            (until + graph.lines[seat.line].lead + graph.state[0].advance + 1) * KEYS,
            graph.seats[seat.after],
        )
        while follower.task != NONE and follower.key < last:
            node = graph.nodes[follower.task]
            if node.start - node.change <= until and follower.until > node.start - node.change:
                wake(graph, follower.task)
            follower = graph.seats[follower.after]
            graph.state[0].steps += 1
    if seat.kind != CREW and seat.kind != STOCK:
        wake(graph, graph.seats[seat.after].task)


@inlined
def changeover_at(graph: Graph, line: int, before: int, task: int) -> tuple[int, int]:
    """Its time and its price. `before` is a task, or NONE."""
    time, price, own = 0, 0, graph.lines[line]
    source = len(graph.tasks) + line if before == NONE else before
    for index in range(own.first_rule, own.end_rule):
        number = graph.lists[index]
        rule = graph.rules[number]
        row = graph.position[number, graph.traits[source, rule.trait]] + 1
        each = graph.times[
            rule.origin + row * rule.width + graph.position[number, graph.traits[task, rule.trait]]
        ]
        time, price = time + each, price + each * rule.rate
    return time, price


@subroutine
def seat_on(graph: Graph, task: int, line: int) -> int:
    """The seat by which a task uses a line throughout, or NONE."""
    if graph.nodes[task].mode != OUT:
        for number in range(graph.tasks[task].first_seat, graph.nodes[task].end_seat):
            if graph.seats[number].line == line and not graph.seats[number].is_setup:
                return number
    return NONE


@subroutine
def is_listed(graph: Graph, first: int, end: int, line: int) -> bool:
    """Whether a line is among `Graph.lists[first:end]`."""
    for index in range(first, end):  # noqa: SIM110 (a kernel has no generators)
        if graph.lists[index] == line:
            return True
    return False


@inlined
def holds(graph: Graph, arc: Record, line: int) -> bool:
    """Whether a link makes its earlier task keep the line."""
    return bool(arc.first_hold < arc.end_hold and is_listed(graph, arc.first_hold, arc.end_hold, line))


@subroutine
def update_behind(graph: Graph, number: int) -> None:
    """In a replan, after a change behind a seat: who has overtaken, from this seat back."""
    seats = graph.seats
    while seats[number].task != NONE:
        seat, after = seats[number], seats[seats[number].after]
        behind = max(after.seniority, after.behind)
        if behind == seat.behind:
            return
        has_flipped = (behind > seat.seniority) != (seat.behind > seat.seniority)
        touch_seat(graph, number).behind = behind
        if seat.seniority and has_flipped:
            count_move(graph, seat.task)
        number = seat.before
        graph.state[0].steps += 1


@subroutine
def note_linked(graph: Graph, number: int) -> None:
    """In a replan, for a seat that has just joined its line. Its own task is still to be counted."""
    seat, after = graph.seats[number], graph.seats[graph.seats[number].after]
    seat.behind = max(after.seniority, after.behind)
    update_behind(graph, seat.before)


@subroutine
def count_move(graph: Graph, task: int) -> None:
    """Bring the sums up to date with whether a task has moved since the earlier schedule."""
    node, own, sums = touch_node(graph, task), graph.tasks[task], graph.sums[0]
    kept_places = 0
    for number in range(own.first_seat, node.end_seat):
        seat = graph.seats[number]
        if seat.seniority and seat.behind <= seat.seniority:
            kept_places += 1
    runs = node.mode != OUT
    stays = runs and node.mode == own.home and kept_places == own.end_home - own.first_home
    away = runs and own.was_planned != 0 and not stays
    sums.away += away - node.away
    sums.charge += own.per_move * (away - node.away)
    sums.strayed -= own.is_firm * (stays - node.stays)
    node.away, node.stays = away, stays
