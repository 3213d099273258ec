"""Moves of one task or of a few neighbours. Each returns whether it found something to try."""

from heuristics.runtime.compiling import inlined, subroutine
from heuristics.runtime.randomness import below, log_uniform, uniform
from heuristics.sequences.edits import Moves, drag_along, edit, edit_number
from heuristics.timing.graph import BATCH, CREW, KEYS, MACHINE, Graph
from heuristics.timing.lags import moment_of, ready_by_links
from heuristics.timing.lines import changeover_at, seat_before
from heuristics.timing.seating import ANY, BEST
from instances.arrays.problem import OUT
from instances.arrays.ragged import NONE

_FURTHEST, _LONGEST_RUN, _LONGEST_WALK = 32, 12, 64
_PLACES = 4
"""On each side of a place, so many are compared by their changeovers."""


@subroutine
def shift(graph: Graph, moves: Moves, task: int) -> bool:
    """Along one of its lines: short ways most often."""
    seat, node = _some_seat(graph, task), graph.nodes[task]
    is_later = below(graph.random, 2) == 1
    other = NONE if seat == NONE else _neighbour(graph, seat, is_later, log_uniform(graph.random, _FURTHEST))
    if other == NONE:
        return False
    edit(graph, moves, task, node.mode, graph.seats[other].key + (1 if is_later else -1))
    moves.edits[0].joins = below(graph.random, 4)
    return drag_along(graph, moves, False)


@subroutine
def overtake(graph: Graph, moves: Moves, task: int) -> bool:
    """Follow back what holds a task up, and let one on that path pass the task that it waits for."""
    chosen, passed, seen = NONE, NONE, 0
    for _ in range(log_uniform(graph.random, _LONGEST_WALK)):
        cause, is_rival = _cause(graph, task)
        if cause == NONE:
            break
        if is_rival:
            seen += 1
            if not below(graph.random, min(seen, 3)):
                chosen, passed = task, cause
        task = cause
    if chosen == NONE:
        return False
    if below(graph.random, 2):
        edit(graph, moves, chosen, graph.nodes[chosen].mode, graph.nodes[passed].key - 1)
    else:
        edit(graph, moves, passed, graph.nodes[passed].mode, graph.nodes[chosen].key + 1)
    return drag_along(graph, moves, False)


@subroutine
def switch(graph: Graph, moves: Moves, task: int) -> bool:
    """To another mode or to other members, at about its time or at any that its links allow."""
    node = graph.nodes[task]
    mode = light_mode(graph, moves, task, node.mode)
    if mode == node.mode and not graph.picks.shape[1]:
        return False
    key = node.key + 1
    if below(graph.random, 2):
        first = max(ready_by_links(graph, task), node.start - _FURTHEST * node.duration // 4)
        key = KEYS * (first + below(graph.random, max(node.end - first, 0) + 1)) + 1
    edit(graph, moves, task, mode, cheapest_key(graph, task, mode, key))
    moves.edits[0].picking = ANY if mode == node.mode else BEST
    return drag_along(graph, moves, False)


@subroutine
def exchange(graph: Graph, moves: Moves, task: int) -> bool:
    """Change places with a task on the same line, or with one that has what another of its modes needs."""
    node = graph.nodes[task]
    mode = light_mode(graph, moves, task, node.mode) if below(graph.random, 3) else node.mode
    seat, line = _some_seat(graph, task), _some_line(graph, mode)
    if seat == NONE or line == NONE:
        return False
    if mode == node.mode and not graph.picks.shape[1]:
        line = graph.seats[seat].line
    other = seat_before(graph, line, node.key)
    steps = log_uniform(graph.random, _FURTHEST // 2) - (line != graph.seats[seat].line)
    other = _neighbour(graph, other, below(graph.random, 2) == 1, steps) if steps else other
    if other == NONE or graph.seats[other].task in (NONE, task):
        return False
    rival = graph.seats[other].task
    theirs = graph.nodes[rival]
    own_line = graph.seats[seat].line
    edit(graph, moves, task, mode, theirs.key)
    edit(
        graph,
        moves,
        rival,
        theirs.mode if line == own_line else mode_on(graph, moves, rival, own_line),
        node.key,
    )
    moves.edits[0].picking = moves.edits[1].picking = BEST
    return drag_along(graph, moves, False)


@subroutine
def move_run(graph: Graph, moves: Moves, task: int) -> bool:
    """Some tasks that follow each other on a line go elsewhere on it together, or to another machine."""
    first = _some_seat(graph, task)
    if first == NONE:
        return False
    seats, last, count = graph.seats, first, 1
    wanted, is_family = 1 + log_uniform(graph.random, _LONGEST_RUN - 1), below(graph.random, 2) == 1
    while (
        is_family
        and count < wanted
        and _is_seamless(graph, first)
        and seats[seats[first].before].task != NONE
    ):
        first, count = seats[first].before, count + 1
    while (
        count < wanted
        and seats[seats[last].after].task != NONE
        and (not is_family or _is_seamless(graph, seats[last].after))
    ):
        last, count = seats[last].after, count + 1
    line, key, is_later = seats[first].line, seats[first].key + 1, below(graph.random, 2) == 1
    if not below(graph.random, 4):
        line = _some_line(graph, light_mode(graph, moves, task, graph.nodes[task].mode))
    if line == seats[first].line or line == NONE:
        other = _neighbour(graph, last if is_later else first, is_later, log_uniform(graph.random, _FURTHEST))
        if other == NONE:
            return False
        line, key = seats[first].line, seats[other].key + (1 if is_later else -count)
    for step in range(count):
        member = seats[first].task
        edit(graph, moves, member, mode_on(graph, moves, member, line), key + step)
        moves.edits[edit_number(moves, member)].joins = seats[first].is_joined
        first = seats[first].after
    return drag_along(graph, moves, False)


@subroutine
def relink(graph: Graph, moves: Moves, task: int) -> bool:
    """A run on its machine goes behind the task. Both its ends are chosen for the changeovers that result."""
    seats, own = graph.seats, _some_seat(graph, task)
    if own == NONE or seats[own].kind != MACHINE:
        return False
    line, first, least = seats[own].line, NONE, 1e300
    if graph.lines[line].first_rule == graph.lines[line].end_rule:
        return False
    is_later, reach = below(graph.random, 2) == 1, 1 + log_uniform(graph.random, 2 * _FURTHEST)
    seat = seats[own].after if is_later else own
    for _ in range(reach if not is_later or seats[seat].task != NONE else 0):
        seat = seats[seat].after if is_later else seats[seat].before
        if seats[seat].task == NONE:
            break
        added = changeover_at(graph, line, task, seats[seat].task)[0] - seats[seat].change * uniform(
            graph.random
        )
        if added < least and below(graph.random, 2):
            first, least = seat, added
    graph.state[0].steps += reach // 2
    if first == NONE:
        return False
    count = _cheapest_run(graph, first, own)
    for step in range(count):
        member = seats[first].task
        edit(graph, moves, member, graph.nodes[member].mode, seats[own].key + 1 + step)
        first = seats[first].after
    return drag_along(graph, moves, False)


@subroutine
def go_back(graph: Graph, moves: Moves, task: int) -> bool:
    """A task that has moved returns to its earlier mode and place, or one that it overtook passes it."""
    own, node, seats = graph.tasks[task], graph.nodes[task], graph.seats
    if not node.away or own.home == OUT or graph.modes[own.home].earliest > graph.modes[own.home].latest:
        return False
    key = node.key
    if own.first_home < own.end_home:
        line = graph.lists[own.first_home + below(graph.random, own.end_home - own.first_home)]
        place = seat_before(graph, line, key)
        has_overtaken = seats[place].task == task and seats[place].behind > own.seniority
        while max(seats[seats[place].after].seniority, seats[seats[place].after].behind) > own.seniority:
            place = seats[place].after
        if has_overtaken and below(graph.random, 2):
            task, own = seats[place].task, graph.tasks[seats[place].task]
            if own.home != graph.nodes[task].mode:
                return False
            place = seats[place].before
        while 0 < seats[place].seniority <= own.seniority:
            place = seats[place].before
        after = seats[seats[place].after]
        key = max(seats[place].key + 1, key if after.task == NONE else min(key, after.key - 1))
    edit(graph, moves, task, own.home, key)
    moves.edits[0].picking = BEST
    return drag_along(graph, moves, False)


@inlined
def _cheapest_run(graph: Graph, first: int, place: int) -> int:
    """The length of the run from `first` that leaves the least changeover where it goes and where it was."""
    seats, line = graph.seats, graph.seats[first].line
    before, follower = seats[seats[first].before].task, seats[seats[place].after].task
    last, best, least = first, 1, 1e300
    for count in range(1, 1 + log_uniform(graph.random, _FURTHEST)):
        after, added = seats[seats[last].after], uniform(graph.random)
        if follower != NONE:
            added += changeover_at(graph, line, seats[last].task, follower)[0]
        if after.task != NONE:
            added += changeover_at(graph, line, before, after.task)[0] - after.change
        if added < least:
            best, least = count, added
        graph.state[0].steps += 1
        if after.task == NONE or seats[last].after == place:
            break
        last = seats[last].after
    return best


@subroutine
def light_mode(graph: Graph, moves: Moves, task: int, own: int) -> int:
    """Another than `own` if it has one; the lightest most often."""
    first, count = moves.first_choice[task], moves.first_choice[task + 1] - moves.first_choice[task]
    rank = log_uniform(graph.random, count) - 1
    if moves.choice[first + rank] == own:
        rank = rank + 1 if rank + 1 < count else 0
    return int(moves.choice[first + rank])


@subroutine
def mode_on(graph: Graph, moves: Moves, task: int, line: int) -> int:
    """One that uses the line, and its own if it can; or else its own."""
    found = graph.nodes[task].mode
    for entry in range(moves.first_choice[task + 1] - 1, moves.first_choice[task] - 1, -1):
        mode = graph.modes[moves.choice[entry]]
        for use in range(mode.first_use, mode.end_use):
            if graph.uses[use].line == line:
                if moves.choice[entry] == graph.nodes[task].mode:
                    return int(moves.choice[entry])
                found = moves.choice[entry]
    return int(found)


@subroutine
def machine_of(graph: Graph, mode: int) -> int:
    """The first line of a mode that is a machine or takes batches, or NONE."""
    for use in range(graph.modes[mode].first_use, graph.modes[mode].end_use):
        if graph.lines[graph.uses[use].line].kind in (MACHINE, BATCH):
            return int(graph.uses[use].line)
    return NONE


@subroutine
def cheapest_key(graph: Graph, task: int, mode: int, key: int) -> int:
    """Of the places near a key on the mode's machine, one where the task adds little changeover."""
    line, seats = machine_of(graph, mode), graph.seats
    if (
        line == NONE
        or graph.lines[line].first_rule == graph.lines[line].end_rule
        or not below(graph.random, 4)
    ):
        return key
    before, best, least = seat_before(graph, line, key), key, 1e300
    for _ in range(below(graph.random, _PLACES + 1)):
        before = before if before == line else seats[before].before
    for _ in range(_PLACES + 1):
        after = seats[seats[before].after]
        if task not in (seats[before].task, after.task):
            added = changeover_at(graph, line, seats[before].task, task)[0] + uniform(graph.random)
            if after.task != NONE:
                added += changeover_at(graph, line, task, after.task)[0] - after.change
            if added < least:
                best, least = (
                    max(seats[before].key + 1, min(key, after.key - 1) if after.task != NONE else key),
                    added,
                )
        if after.task == NONE:
            break
        before = seats[before].after
    graph.state[0].steps += 2 * _PLACES
    return int(best)


@inlined
def _is_seamless(graph: Graph, number: int) -> bool:
    """Whether a seat needs no changeover from the one before, or is in its load."""
    seat = graph.seats[number]
    return bool(seat.is_joined if seat.kind == BATCH else not seat.change)


@subroutine
def _some_seat(graph: Graph, task: int) -> int:
    """On a line that has an order; a machine's most often. NONE if it has none."""
    found, total = NONE, 0
    for number in range(graph.tasks[task].first_seat, graph.nodes[task].end_seat):
        kind = graph.seats[number].kind
        if kind in (MACHINE, BATCH, CREW):
            odds = 1 if kind == CREW else 8
            total += odds
            if total == odds or below(graph.random, total) < odds:
                found = number
    return found


@subroutine
def _some_line(graph: Graph, mode: int) -> int:
    """The same of a mode. For a pool it is one of the members."""
    found, total = NONE, 0
    for use in range(graph.modes[mode].first_use, graph.modes[mode].end_use):
        line, own = graph.uses[use].line, graph.lines[graph.uses[use].line]
        if own.first_member < own.end_member:
            line = graph.lists[own.first_member + below(graph.random, own.end_member - own.first_member)]
        if graph.lines[line].kind in (MACHINE, BATCH, CREW):
            odds = 1 if graph.lines[line].kind == CREW else 8
            total += odds
            if total == odds or below(graph.random, total) < odds:
                found = line
    return int(found)


@subroutine
def _neighbour(graph: Graph, seat: int, is_later: bool, steps: int) -> int:
    """So many seats away, or as far as there are any; NONE if there is none."""
    found = NONE
    for _ in range(steps):
        seat = graph.seats[seat].after if is_later else graph.seats[seat].before
        if graph.seats[seat].task == NONE:
            break
        found = seat
    return found


@inlined
def _cause(graph: Graph, task: int) -> tuple[int, bool]:
    """The task that this one waits for, or NONE; and whether it is for a resource rather than by a link."""
    own, node = graph.tasks[task], graph.nodes[task]
    cause, is_rival, ready = NONE, False, node.earliest + uniform(graph.random)
    for index in range(own.first_arc, own.first_later_arc):
        arc = graph.arcs[index]
        moment = moment_of(graph, arc.other, arc.from_end) + arc.lag + uniform(graph.random)
        if moment >= ready - 1 and (cause == NONE or moment > ready):
            cause, ready = arc.other, moment
    for number in range(own.first_seat, node.end_seat):
        seat = graph.seats[number]
        before = seat.before if seat.kind in (MACHINE, BATCH, CREW) else seat.line
        for _ in range(_FURTHEST if seat.kind == CREW else 1):
            other = graph.seats[before]
            if other.task == NONE:
                break
            moment = other.until + node.change + uniform(graph.random)
            if ready < moment < node.start + 1:
                cause, is_rival, ready = other.task, True, moment
            before = other.before
    graph.state[0].steps += 2
    return cause, is_rival
