"""A move is a list of edits: some tasks, each with a new mode and a new key."""

from dataclasses import dataclass, replace

from heuristics.runtime.bundles import Bundle
from heuristics.runtime.compiling import inlined, subroutine
from heuristics.runtime.randomness import below
from heuristics.runtime.records import Records, record_type
from heuristics.timing.graph import KEYS, Graph
from heuristics.timing.lines import wake_rarely
from heuristics.timing.seating import BEST, KEEP, choose_seats, lift, note_picks, put, remove
from heuristics.timing.trail import touch_node
from instances.arrays.problem import OUT
from instances.arrays.ragged import NEVER, NONE, Ints

MOST_EDITS = 256
EDIT = record_type("key floor start old_key length", "picking", "task mode joins")
"""`picking` is as in `seating`. `floor` is the task's new one, and `start` a guess. It had `old_key`, and
took `length`."""
TOTALS = record_type("edits last_key best unsaved sweep zone_first zone_size first_key end_key")
"""The *zone* is the part of `Moves.in_time` that a worker may move, between two keys."""
KIND = record_type("tried steps", "odds stir")
"""By kind of move. `stir` sums by how much those that were kept changed the energy."""


@dataclass(frozen=True, eq=False)
class Moves(Bundle):
    first_choice: Ints
    choice: Ints
    """Each task's modes that can run, the lightest first."""
    order_of: Ints
    """By task. An *order* here is a set of tasks that links join, if they are few; a task in none is its
    own."""
    first_member: Ints
    member: Ints
    """Each order's tasks, each after its predecessors."""
    optional: Ints
    """The tasks that may be left out."""

    in_time: Ints
    """The tasks to move, roughly in the order of their starts."""
    place: Ints
    """By task: where it stands in `in_time`."""
    edits: Records
    edit_of: Ints
    """By task: the number of its edit, if it has one."""
    totals: Records
    kinds: Records
    best_mode: Ints
    best_start: Ints
    best_picks: Ints
    unsaved: Ints
    """The tasks that have changed since the best schedule was saved."""
    is_unsaved: Ints

    def copy(self) -> "Moves":
        """One that another worker can change."""
        names = list(vars(Moves)["__annotations__"])
        return replace(self, **{name: getattr(self, name).copy() for name in names[names.index("in_time") :]})


@inlined
def edit_number(moves: Moves, task: int) -> int:
    number = moves.edit_of[task]
    return int(number) if number < moves.totals[0].edits and moves.edits[number].task == task else NONE


@subroutine
def edit(graph: Graph, moves: Moves, task: int, mode: int, key: int) -> bool:
    """Add an edit, or change the task's. Returns whether there was room for it."""
    totals, number = moves.totals[0], edit_number(moves, task)
    if number == NONE:
        if totals.edits == MOST_EDITS:
            return False
        number = moves.edit_of[task] = totals.edits
        totals.edits += 1
    own, node = moves.edits[number], graph.nodes[task]
    own.task, own.mode, own.key, own.floor, own.joins = task, mode, max(key, 0), node.floor, 1
    own.start, own.old_key, own.length = own.key // KEYS, node.key, node.duration
    own.picking = KEEP if mode == node.mode and abs(key - node.key) <= KEYS * node.duration else BEST
    return True


@inlined
def key_of(graph: Graph, moves: Moves, task: int) -> int:
    """With the edits so far."""
    number = edit_number(moves, task)
    return int(graph.nodes[task].key if number == NONE else moves.edits[number].key)


@inlined
def mode_of(graph: Graph, moves: Moves, task: int) -> int:
    number = edit_number(moves, task)
    return int(graph.nodes[task].mode if number == NONE else moves.edits[number].mode)


@subroutine
def drag_along(graph: Graph, moves: Moves, in_time: bool) -> bool:
    """Edit the tasks that are linked to edited ones, and would else stand on the wrong side of them.

    With `in_time`, also those that would be too near. Those that a maximum lag, a hold or `same` ties to an
    edited task always come along.
    """
    number = 0
    while number < moves.totals[0].edits:
        task, mode, key = moves.edits[number].task, moves.edits[number].mode, moves.edits[number].key
        own, number = graph.tasks[task], number + 1
        for index in range(own.first_arc, own.end_arc if mode != OUT else 0):
            arc, is_later = graph.arcs[index], index >= own.first_later_arc
            other = mode_of(graph, moves, arc.other)
            if other == OUT:
                continue
            earlier, later = (mode, other) if is_later else (other, mode)
            lengths = graph.modes[earlier].duration * arc.from_end - graph.modes[later].duration * arc.to_end
            least, most = KEYS * (lengths + arc.lag), KEYS * (lengths + arc.max_lag)
            sign = 1 if is_later else -1
            apart, is_edited = (
                sign * (key_of(graph, moves, arc.other) - key),
                edit_number(moves, arc.other) != NONE,
            )
            if apart < (least if in_time and not is_edited else min(least, 1)):
                apart = least
            elif is_edited:
                continue
            elif (
                arc.max_lag < NEVER
                and apart > most + KEYS * graph.modes[earlier].duration
                and not arc.working
            ):
                apart = most
            elif arc.first_same < arc.end_hold and graph.nodes[task].mode != OUT:
                apart = sign * (graph.nodes[arc.other].key - graph.nodes[task].key)
            else:
                continue
            if not edit(graph, moves, arc.other, other, key + sign * apart):
                return False
    return True


@subroutine
def apply_edits(graph: Graph, moves: Moves) -> bool:
    """Returns whether every task could be given its seats."""
    totals = moves.totals[0]
    totals.last_key = 0
    for number in range(totals.edits):
        own = moves.edits[number]
        node = graph.nodes[own.task]
        totals.last_key = max(totals.last_key, own.key)
        if node.mode != OUT:
            totals.last_key = max(totals.last_key, node.key)
            if graph.picks.shape[1]:
                note_picks(graph, own.task)
            lift(graph, own.task)
    for number in range(totals.edits):
        own = moves.edits[number]
        if own.mode == OUT:
            remove(graph, own.task)
            continue
        if not choose_seats(graph, own.task, own.mode, own.key // KEYS, own.picking):
            own.mode = _other_mode(graph, own.task, own.mode, own.key // KEYS)
            if own.mode == OUT:
                return False
        put(graph, own.task, own.mode, own.key, own.joins != 0)
        graph.nodes[own.task].floor = own.floor
    graph.state[0].steps += 12 * totals.edits
    return True


@subroutine
def set_floor(graph: Graph, task: int, floor: int) -> None:
    touch_node(graph, task).floor = floor
    wake_rarely(graph, task)


@subroutine
def _other_mode(graph: Graph, task: int, mode: int, period: int) -> int:
    """One that agrees with the tasks that it is tied to, or OUT."""
    own = graph.tasks[task]
    count = own.end_mode - own.first_mode
    turn = below(graph.random, count)
    for step in range(count if own.is_tied else 0):
        other = own.first_mode + (turn + step) % count
        if (
            other != mode
            and graph.modes[other].earliest <= graph.modes[other].latest
            and choose_seats(graph, task, other, period, BEST)
        ):
            return int(other)
    return OUT
