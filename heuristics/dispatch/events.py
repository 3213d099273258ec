"""Dispatch as a simulation: time runs forward, and each station that is free takes a mode that waits.

It takes the one whose key is lowest, once the time that the station would lose for it is added.
"""

from heuristics.dispatch.blocks import look_at, place_block, place_if_worth, take_block_back
from heuristics.dispatch.stations import BITS, MASK, Stations
from heuristics.runtime.compiling import inlined, kernel, subroutine
from heuristics.runtime.heaps import pop, push
from heuristics.timing.graph import LAST_START, Graph
from heuristics.timing.lags import ready_by_links
from heuristics.timing.lines import changeover_at
from heuristics.timing.trail import undo_move
from instances.arrays.problem import OUT
from instances.arrays.ragged import NEVER

_MOST_LOOKS, _MOST_TRIALS = 24, 8
"""For one choice: at so many modes in a queue, and at so many whole blocks in place."""


@kernel
def dispatch(graph: Graph, stations: Stations) -> None:
    """Fill an empty graph. `stations` is as `stations_of` made it, with keys."""
    progress, modes = stations.progress[0], len(graph.modes)
    for block in range(len(stations.blocks)):
        if not stations.blocks[block].waits_for:
            _announce(graph, stations, block)
    now = 0
    while progress.events or (progress.parked and not progress.is_hasty):
        if not progress.events:
            progress.is_hasty = 1
            _unpark(graph, stations, now)
            continue
        entry = pop(stations.events, 0, progress.events)
        progress.events -= 1
        now, item = entry >> BITS, entry & MASK
        if item < modes:
            _join_queue(stations, item, now)
        elif stations.stations[item - modes].next_look == now:
            stations.stations[item - modes].next_look = NEVER
            _choose(graph, stations, item - modes, now)


@subroutine
def _announce(graph: Graph, stations: Stations, block: int) -> None:
    """All that the block follows has been placed."""
    task, progress = stations.members[stations.blocks[block].first_member], stations.progress[0]
    own, ready = graph.tasks[task], 0
    for index in range(own.first_arc, own.first_later_arc):
        arc, other = graph.arcs[index], graph.nodes[graph.arcs[index].other]
        if not arc.to_end:
            ready = max(ready, (other.end if arc.from_end else other.start) + arc.lag)
    for mode in range(own.first_mode, own.end_mode):
        chosen = graph.modes[mode]
        if chosen.earliest <= chosen.latest:
            stations.options[mode].ready = max(ready, chosen.earliest)
            period = min(
                max(ready, chosen.earliest) + stations.options[mode].delay, max(chosen.latest, ready)
            )
            stations.options[mode].due_at = period
            _schedule(stations, max(period - progress.look_ahead, 0), mode)


@inlined
def _schedule(stations: Stations, period: int, item: int) -> None:
    progress = stations.progress[0]
    push(stations.events, 0, progress.events, (min(period, LAST_START) << BITS) + item)
    progress.events += 1


@subroutine
def _join_queue(stations: Stations, mode: int, now: int) -> None:
    option = stations.options[mode]
    station = stations.stations[option.station]
    push(stations.queues, station.first, station.size, (option.key << BITS) + mode)
    station.size += 1
    _look_again(stations, option.station, max(now, option.due_at))


@subroutine
def _look_again(stations: Stations, number: int, period: int) -> None:
    station = stations.stations[number]
    period = min(max(period, station.free_from), LAST_START)
    if station.size and period < station.next_look:
        station.next_look = period
        _schedule(stations, period, len(stations.options) + number)


@subroutine
def _choose(graph: Graph, stations: Stations, number: int, now: int) -> None:
    station, progress, queues = stations.stations[number], stations.progress[0], stations.queues
    best, least, best_begin, aside = OUT, 1e300, NEVER, 0
    trials = 0
    # Those that have been looked at wait behind the end of the heap.
    end = station.first + station.size
    while (
        station.size
        and aside < _MOST_LOOKS
        and trials < _MOST_TRIALS
        and queues[station.first] >> BITS < least
    ):
        entry = pop(queues, station.first, station.size)
        station.size -= 1
        mode = entry & MASK
        task = graph.modes[mode].task
        if stations.blocks[stations.block_of[task]].is_done:
            continue
        lost = changeover_at(graph, number, station.last, task)[0] if station.is_machine else 0
        if (entry >> BITS) + progress.waiting * max(lost, stations.options[mode].ready - now) >= least:
            aside += 1
            queues[end - aside] = entry
            continue
        start, _, change = look_at(graph, task, mode, now)
        lacks_stock = graph.state[0].lacks_stock and not progress.is_hasty
        undo_move(graph)
        if start == NEVER or (start > graph.modes[mode].latest and not graph.tasks[task].required):
            continue
        if lacks_stock:
            stations.parked[progress.parked] = mode
            progress.parked += 1
            continue
        aside += 1
        queues[end - aside] = entry
        cost = (entry >> BITS) + progress.waiting * max(start - now, change)
        block = stations.block_of[task]
        if cost < least and _is_several(stations, block) and start - change <= now:
            trials += 1
            cost = (entry >> BITS) + progress.waiting * max(
                _waits_of(graph, stations, block, mode, now), change
            )
        if cost < least:
            best, least, best_begin = mode, cost, start - change
    is_due = best != OUT and (best_begin <= now or now >= LAST_START)
    for index in range(end - aside, end):
        entry = queues[index]
        if not (is_due and entry & MASK == best):
            push(queues, station.first, station.size, entry)
            station.size += 1
    if is_due:
        _start(graph, stations, number, best, now)
    _look_again(stations, number, now if is_due or best == OUT else best_begin)


@inlined
def _is_several(stations: Stations, block: int) -> bool:
    return bool(stations.blocks[block].end_member > stations.blocks[block].first_member + 1)


@subroutine
def _waits_of(graph: Graph, stations: Stations, block: int, mode: int, now: int) -> int:
    """For how long the tasks of a block would wait in all, if it were placed now."""
    if not place_block(graph, stations, block, mode, now):
        return LAST_START
    waits = 0
    for index in range(stations.blocks[block].first_member, stations.blocks[block].end_member):
        task = stations.members[index]
        waits += graph.nodes[task].start - max(ready_by_links(graph, task), now)
    take_block_back(graph, stations, block)
    return waits


@subroutine
def _start(graph: Graph, stations: Stations, number: int, mode: int, now: int) -> None:
    task, station = graph.modes[mode].task, stations.stations[number]
    block = stations.block_of[task]
    if not place_if_worth(graph, stations, block, mode, now):
        return
    if station.is_machine and graph.nodes[task].mode == mode:
        station.free_from, station.last = graph.nodes[task].end, task
    for index in range(stations.blocks[block].first_member, stations.blocks[block].end_member):
        member = graph.tasks[stations.members[index]]
        if graph.modes[
            graph.nodes[stations.members[index]].mode
        ].is_odd:  # It may make stock, or room for it.
            _unpark(graph, stations, now)
        for arc in range(member.first_later_arc, member.end_arc):
            later = stations.block_of[graph.arcs[arc].other]
            if later != block:
                stations.blocks[later].waits_for -= 1
                if not stations.blocks[later].waits_for:
                    _announce(graph, stations, later)


@inlined
def _unpark(graph: Graph, stations: Stations, now: int) -> None:
    progress = stations.progress[0]
    while progress.parked:
        progress.parked -= 1
        _join_queue(stations, stations.parked[progress.parked], now)
