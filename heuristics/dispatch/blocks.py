"""Placing the tasks of one block, each in the first gap that it fits."""

from heuristics.dispatch.stations import Stations
from heuristics.runtime.compiling import inlined, subroutine
from heuristics.timing.gaps import first_gap, fix_at
from heuristics.timing.graph import LAST_START, MACHINE, Graph
from heuristics.timing.lags import start_within
from heuristics.timing.lines import holds
from heuristics.timing.propagation import keep_move, loss_of, propagate_all
from heuristics.timing.seating import ANY, GAP, choose_seats, lift, remove
from heuristics.timing.trail import begin_move, undo_move
from instances.arrays.problem import OUT
from instances.arrays.ragged import NEVER, NONE

_TRIES, _TRIES_A_TASK = 30, 6
_PICKINGS = 20
_HOPELESS = 1e300


@subroutine
def look_at(graph: Graph, task: int, mode: int, ready: int) -> tuple[int, int, int]:
    """The start, the end and the changeover of a mode's first gap; NEVER if no members can be picked for it.

    It begins a move, in which the task has the seats for that.
    """
    begin_move(graph)
    for attempt in range(_PICKINGS if graph.picks.shape[1] else 1):
        if choose_seats(graph, task, mode, ready, ANY if attempt else GAP):
            start, end, change = first_gap(graph, task, mode, ready, LAST_START)
            if start == ready or attempt or not graph.picks.shape[1]:
                return start, end, change
            # Members were picked for an earlier time than the rest allows.
            if choose_seats(graph, task, mode, start, GAP):
                return first_gap(graph, task, mode, ready, LAST_START)
    return NEVER, NEVER, 0


@subroutine
def place_block(graph: Graph, stations: Stations, block: int, first_mode: int, ready: int) -> bool:
    """The first task begins in `first_mode`, from `ready`.

    A block that does not fit is tried again, later.
    """
    own = stations.blocks[block]
    first, size = own.first_member, own.end_member - own.first_member
    for index in range(first, own.end_member):
        stations.raised[stations.members[index]] = 0
    stations.raised[stations.members[first]] = ready
    index, tries = first, _TRIES + _TRIES_A_TASK * size
    while index < own.end_member:
        task = stations.members[index]
        mode = first_mode if index == first and first_mode != OUT else _best_mode(graph, stations, task)
        start = NEVER if mode == OUT else look_at(graph, task, mode, stations.raised[task])[0]
        back = index if start == NEVER else _make_room(graph, stations, index, start, tries > 0)
        if back == index and start != NEVER and fix_at(graph, task, mode, start):
            keep_move(graph)
            index += 1
            continue
        undo_move(graph)
        tries -= 1
        if start == NEVER or tries < -_TRIES:
            _take_back(graph, stations, first, index)
            if tries < -_TRIES or (index == first and first_mode == OUT):
                return False
            index, back = first, first
            stations.raised[stations.members[first]] += 1
            first_mode = OUT
        elif back == index:
            back = _after_failure(graph, stations, index, start, _TRIES + _TRIES_A_TASK * size - tries)
        _take_back(graph, stations, back, index)
        index, first_mode = back, OUT
    return True


@subroutine
def place_if_worth(graph: Graph, stations: Stations, block: int, first_mode: int, ready: int) -> bool:
    """A block that may be left out is placed only if it fits, and if it gains or leads to something."""
    own, sums = stations.blocks[block], graph.sums[0]
    loss, overrun, shortage = loss_of(sums), sums.overrun, sums.shortage
    if not place_block(graph, stations, block, first_mode, ready):
        return False
    is_required = leads_on = False
    for index in range(own.first_member, own.end_member):
        member = graph.tasks[stations.members[index]]
        is_required |= member.required != 0
        for arc in range(member.first_later_arc, member.end_arc):
            leads_on |= stations.block_of[graph.arcs[arc].other] != block
    is_faulty = sums.overrun > overrun or sums.shortage > shortage + 1e-9
    if not is_required and (is_faulty or (loss_of(sums) > loss and not leads_on)):
        take_block_back(graph, stations, block)
        return False
    own.is_done = 1
    return True


@subroutine
def take_block_back(graph: Graph, stations: Stations, block: int) -> None:
    _take_back(graph, stations, stations.blocks[block].first_member, stations.blocks[block].end_member)


@subroutine
def _best_mode(graph: Graph, stations: Stations, task: int) -> int:
    own, best, least = graph.tasks[task], OUT, _HOPELESS
    first = graph.modes[own.first_mode]
    if own.end_mode == own.first_mode + 1 and first.earliest <= first.latest:
        return int(own.first_mode)
    for mode in range(own.first_mode, own.end_mode):
        if graph.modes[mode].earliest <= graph.modes[mode].latest:
            start, end, change = look_at(graph, task, mode, stations.raised[task])
            is_faulty = graph.state[0].lacks_stock or start > graph.modes[mode].latest
            cost = end + change + stations.options[mode].delay + float(NEVER) * is_faulty
            undo_move(graph)
            if start != NEVER and cost < least:
                best, least = mode, cost
    return best


@inlined
def _make_room(graph: Graph, stations: Stations, index: int, start: int, minds_lags: bool) -> int:
    """Raise the tasks of the block that cannot wait for this one's start.

    Returns the first of them, if any.
    """
    task, is_raised = stations.members[index], False
    own, block = graph.tasks[task], stations.block_of[task]
    for number in range(own.first_arc, own.first_later_arc if own.has_odd_arcs else 0):
        arc = graph.arcs[number]
        if stations.block_of[arc.other] != block:
            continue
        needed = start_within(graph, arc, task, start) if arc.max_lag < NEVER and minds_lags else 0
        for held in range(graph.tasks[arc.other].first_seat, graph.nodes[arc.other].end_seat):
            seat = graph.seats[held]
            if seat.kind == MACHINE and holds(graph, arc, seat.line) and graph.seats[seat.after].task != NONE:
                follower = graph.nodes[graph.seats[seat.after].task]
                if (
                    follower.start - follower.change < start
                    and stations.block_of[graph.seats[seat.after].task] != block
                ):
                    needed = max(
                        needed,
                        graph.nodes[arc.other].start + 1,
                        min(follower.start, start - graph.nodes[arc.other].duration),
                    )
        if needed > graph.nodes[arc.other].start:
            stations.raised[arc.other], is_raised = needed, True
    return _raise_predecessors(graph, stations, index) if is_raised else index


@subroutine
def _raise_predecessors(graph: Graph, stations: Stations, index: int) -> int:
    """Follow the maximum lags back from each task before `index` that has been raised."""
    block, back = stations.block_of[stations.members[index]], index
    for earlier in range(index - 1, stations.blocks[block].first_member - 1, -1):
        task = stations.members[earlier]
        if stations.raised[task] > graph.nodes[task].start:
            back = earlier
            for number in range(graph.tasks[task].first_arc, graph.tasks[task].first_later_arc):
                arc = graph.arcs[number]
                if arc.max_lag < NEVER and stations.block_of[arc.other] == block:
                    needed = start_within(graph, arc, task, stations.raised[task])
                    stations.raised[arc.other] = max(stations.raised[arc.other], needed)
    return back


@inlined
def _after_failure(graph: Graph, stations: Stations, index: int, start: int, failures: int) -> int:
    """The gap would not do after all.

    What is held for the task, or else the task itself, starts ever later.
    """
    task, step = stations.members[index], 1 << min(failures // 2, 30)
    own, is_held = graph.tasks[task], False
    for number in range(own.first_arc, own.first_later_arc):
        arc = graph.arcs[number]
        if arc.first_hold < arc.end_hold:
            stations.raised[arc.other], is_held = graph.nodes[arc.other].start + step, True
    if is_held:
        return _raise_predecessors(graph, stations, index)
    stations.raised[task] = start + step
    return index


@subroutine
def _take_back(graph: Graph, stations: Stations, first: int, end: int) -> None:
    if first >= end:
        return
    begin_move(graph)
    for index in range(end - 1, first - 1, -1):
        lift(graph, stations.members[index])
        remove(graph, stations.members[index])
    propagate_all(graph)
    keep_move(graph)
