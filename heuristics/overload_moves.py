"""The moves of the overload search, and what each does to its energy.

The energy is the weighted overload, plus a share of the price of all load, less the value of the tasks
that run. Every move is two edits, so that one piece of code evaluates them all.
"""

from typing import NamedTuple

import numpy as np

from heuristics.compiling import inlined, kernel
from heuristics.lanes import WIDTH, Lanes, load, positive_part, store, total, zeros
from heuristics.randomness import Dice, below, exponential
from heuristics.shapes import Indices, Shapes, Singles
from heuristics.zones import Zone, lies_in, period_at
from instances.problem import OUT, Plan, Problem

_JUMP, _NUDGE, _TRADE, _TRADE_ANY, _LEAVE = range(5)
_TURN = (_JUMP, _JUMP, _NUDGE, _NUDGE, *[_TRADE] * 10, _TRADE_ANY, _TRADE_ANY, _LEAVE)
"""What a running task tries in its turn. Trades between like shapes are the most often accepted."""
_ENTRIES = 4
"""The moves of the turn, all jumps, that a task left out tries."""
_NUDGE_REACH = 2
_PUSH_TRIES = 1000
_MOVES_PER_TURN = len(_TURN)
_MOVE_WORK, _PLACE_WORK = 3e-8, 5e-10


class State(NamedTuple):
    """A schedule that may overload cells. The arrays by place are laid out as in `Shapes`."""

    excess: Singles
    """Load less capacity."""
    weight: Singles
    toll: Singles
    """The cost of a unit of load, overload or not. It leans the search towards modes that use little."""
    shape: Indices
    start: Indices


class Edit(NamedTuple):
    """At one start, one shape gives way to another. Either may be the empty shape."""

    start: int
    old: int
    new: int


class Climate(NamedTuple):
    """How the search behaves at one stage of its cycle."""

    temperature: float
    pressure: float
    """Weights decay to this multiple of the base weight."""
    growth: float
    """What an overloaded cell's weight gains in a sweep, as a share of that floor."""
    decay: float
    record: float
    """The value that a state without overload must pass to be worth reporting."""
    holding: bool
    """Whether a task may leave only in a trade. Once weights are high, many would leave and never return."""


def empty_state(problem: Problem, shapes: Shapes, pressure: float) -> State:
    """Nothing runs, and there are no tolls."""
    out = np.full(len(problem.value), len(shapes.mode), np.int32)
    weight = shapes.base_weight * np.float32(pressure)
    return State(-shapes.capacity, weight, np.zeros_like(weight), out, np.zeros_like(out))


def plan_of(shapes: Shapes, state: State) -> Plan:
    """The state's plan, which may overload cells."""
    return Plan(np.append(shapes.mode, OUT)[state.shape], state.start.astype(np.int64))


def value_of(shapes: Shapes, state: State) -> float:
    """Of the tasks that run, in mean values."""
    return float(shapes.value[state.shape].sum(dtype=np.float64))


def sweep_work(shapes: Shapes, zone: Zone) -> float:
    """The work of giving each of the zone's tasks one turn."""
    return len(zone.tasks) * _MOVES_PER_TURN * _MOVE_WORK + len(shapes.capacity) * _PLACE_WORK


def copy_of(state: State) -> State:
    """A state that can change on its own. The tolls are shared."""
    return State(state.excess.copy(), state.weight.copy(), state.toll, state.shape.copy(), state.start.copy())


@kernel
def sweep(shapes: Shapes, state: State, zone: Zone, dice: Dice, climate: Climate, sweeps: int) -> int:
    """Give each of the zone's tasks this many turns, or fewer if a record is set. Returns how many."""
    done = 0
    while done < sweeps and not (done and zone.halt[0]):
        done += 1
        for index in range(len(zone.tasks)):
            _take_turn(shapes, state, zone, dice, climate, zone.tasks[index])
        if not _adapt_weights(shapes, state, climate) and zone.length == zone.horizon:
            value = 0.0
            for task in range(len(state.shape)):
                value += shapes.value[state.shape[task]]
            if value > climate.record:
                break
            push(shapes, state, dice)
    zone.halt[0] = True
    return done


@kernel
def shed(shapes: Shapes, state: State, most: int) -> None:
    """Drop up to `most` tasks, those first that relieve the most overload for their value."""
    empty = len(shapes.mode)
    bar, dropped = 1e30, 0
    # Each pass drops the tasks that come near the best of the pass before, so passes are few.
    while bar > 0 and dropped < most:
        best = 0.0
        for task in range(len(state.shape)):
            edit = Edit(state.start[task], state.shape[task], empty)
            relief = _relief(shapes, state, edit) / (shapes.value[edit.old] + 1e-3)
            if relief >= bar and dropped < most:
                _apply(shapes, state, edit)
                _apply_stock(shapes, state, edit, Edit(0, empty, empty))
                state.shape[task] = empty
                dropped += 1
            else:
                best = max(best, relief)
        bar = 0.9 * best


@kernel
def push(shapes: Shapes, state: State, dice: Dice) -> None:
    """Bring in one more task, at the best of some random places, whatever it overloads."""
    empty = len(shapes.mode)
    nothing = best = Edit(0, empty, empty)
    lowest = 1e30
    for _ in range(_PUSH_TRIES):
        shape = below(dice, empty)
        if state.shape[shapes.task[shape]] == empty:
            start = shapes.earliest[shape] + below(dice, shapes.latest[shape] - shapes.earliest[shape] + 1)
            edit = Edit(start, empty, shape)
            cost = total(_change(shapes, state, edit) + _stock_change(shapes, state, edit, nothing))
            if cost - shapes.value[shape] < lowest:
                best, lowest = edit, cost - shapes.value[shape]
    if best.new == empty:
        return
    _apply(shapes, state, best)
    _apply_stock(shapes, state, best, nothing)
    state.shape[shapes.task[best.new]], state.start[shapes.task[best.new]] = best.new, best.start


@inlined
def try_move(shapes: Shapes, state: State, first: Edit, second: Edit, allowed: float) -> float:
    """The move's change of energy. If that is below `allowed`, the loads are changed too."""
    gap = second.start - first.start
    overlap = (gap < _reach(shapes, first)) & (-gap < _reach(shapes, second))
    change = _stock_change(shapes, state, first, second) + _change(shapes, state, first)
    if overlap:
        _apply(shapes, state, first)
    value = shapes.value
    lost = (value[first.old] - value[second.new]) + (value[second.old] - value[first.new])
    delta: float = total(change + _change(shapes, state, second)) + lost
    if delta < allowed:
        if not overlap:
            _apply(shapes, state, first)
        _apply(shapes, state, second)
        _apply_stock(shapes, state, first, second)
    elif overlap:
        _apply(shapes, state, Edit(first.start, first.new, first.old))
    return delta


@inlined
def _take_turn(shapes: Shapes, state: State, zone: Zone, dice: Dice, climate: Climate, task: int) -> None:
    """The task leaves its place, to a partner in a trade, and takes `shape` at `start`."""
    empty = len(shapes.mode)
    first_shape = shapes.first_shape[task]
    choices = shapes.first_shape[task + 1] - first_shape
    for step in range(_MOVES_PER_TURN if choices else 0):
        old, here = state.shape[task], state.start[task]
        if old == empty and step >= _ENTRIES:
            return
        kind = _JUMP if old == empty else _TURN[step]
        shape, start = first_shape + below(dice, choices), here
        partner, incoming, outgoing = task, empty, empty
        if kind == _JUMP:
            start = _random_start(shapes, zone, dice, shape)
        elif kind == _NUDGE:
            start += below(dice, 2 * _NUDGE_REACH + 1) - _NUDGE_REACH
        elif kind == _LEAVE:
            if climate.holding:
                continue
            shape = empty
        else:
            near = shapes.neighbours[old, below(dice, shapes.neighbours.shape[1])]
            incoming = near if kind == _TRADE else below(dice, empty)
            partner = shapes.task[incoming]
            if partner == task or not zone.owns[partner] or not _allows(shapes, zone, incoming, here):
                continue
            outgoing, start = state.shape[partner], state.start[partner]
            if outgoing == empty:
                shape, start = empty, here
            elif outgoing == incoming:
                shape = old
        if shape != empty and ((shape == old and start == here) or not _allows(shapes, zone, shape, start)):
            continue
        allowed = climate.temperature * exponential(dice)
        if (
            try_move(shapes, state, Edit(here, old, incoming), Edit(start, outgoing, shape), allowed)
            < allowed
        ):
            state.shape[partner], state.start[partner] = incoming, here
            state.shape[task], state.start[task] = shape, start


@inlined
def _random_start(shapes: Shapes, zone: Zone, dice: Dice, shape: int) -> int:
    starts = shapes.latest[shape] - shapes.earliest[shape] + 1
    if starts > zone.length:
        return period_at(zone, below(dice, zone.length))
    return int(shapes.earliest[shape] + below(dice, starts))


@inlined
def _allows(shapes: Shapes, zone: Zone, shape: int, start: int) -> bool:
    in_window = shapes.earliest[shape] <= start <= shapes.latest[shape]
    return bool(in_window and lies_in(zone, start, shapes.duration[shape]))


@inlined
def _adapt_weights(shapes: Shapes, state: State, climate: Climate) -> bool:
    """Raise the weight of each overloaded place and let all decay. Returns whether any is overloaded."""
    overloaded = False
    for place in range(len(state.excess)):
        floor = shapes.base_weight[place] * climate.pressure
        over = state.excess[place] > 0
        state.weight[place] = (
            floor * (1 + climate.growth * over) + (state.weight[place] - floor) * climate.decay
        )
        overloaded |= over
    return overloaded


@inlined
def _reach(shapes: Shapes, edit: Edit) -> int:
    return int(max(shapes.duration[edit.old], shapes.duration[edit.new]))


@inlined
def _added(shapes: Shapes, edit: Edit, offset: int) -> Lanes:
    new = load(shapes.footprint, edit.new * shapes.stride + offset)
    return new - load(shapes.footprint, edit.old * shapes.stride + offset)


@inlined
def _added_stock(shapes: Shapes, edit: Edit, place: int) -> Lanes:
    new = load(shapes.stock_use, edit.new * shapes.stock_stride + place)
    return new - load(shapes.stock_use, edit.old * shapes.stock_stride + place)


@inlined
def _overload_cost(state: State, place: int, added: Lanes) -> Lanes:
    excess = load(state.excess, place)
    return load(state.weight, place) * (positive_part(excess + added) - positive_part(excess))


@inlined
def _change(shapes: Shapes, state: State, edit: Edit) -> Lanes:
    first = shapes.stock_stride + edit.start * shapes.width
    change = zeros()
    for offset in range(0, _reach(shapes, edit) * shapes.width, WIDTH):
        added = _added(shapes, edit, offset)
        change = (
            change + _overload_cost(state, first + offset, added) + load(state.toll, first + offset) * added
        )
    return change


@inlined
def _stock_change(shapes: Shapes, state: State, first: Edit, second: Edit) -> Lanes:
    change = zeros()
    for place in range(0, shapes.stock_stride, WIDTH):
        added = _added_stock(shapes, first, place) + _added_stock(shapes, second, place)
        change = change + _overload_cost(state, place, added) + load(state.toll, place) * added
    return change


@inlined
def _relief(shapes: Shapes, state: State, edit: Edit) -> float:
    first = shapes.stock_stride + edit.start * shapes.width
    change = zeros()
    for place in range(0, shapes.stock_stride, WIDTH):
        change = change + _overload_cost(state, place, _added_stock(shapes, edit, place))
    for offset in range(0, _reach(shapes, edit) * shapes.width, WIDTH):
        change = change + _overload_cost(state, first + offset, _added(shapes, edit, offset))
    return -total(change)


@inlined
def _apply(shapes: Shapes, state: State, edit: Edit) -> None:
    first = shapes.stock_stride + edit.start * shapes.width
    for offset in range(0, _reach(shapes, edit) * shapes.width, WIDTH):
        store(state.excess, first + offset, load(state.excess, first + offset) + _added(shapes, edit, offset))


@inlined
def _apply_stock(shapes: Shapes, state: State, first: Edit, second: Edit) -> None:
    for place in range(0, shapes.stock_stride, WIDTH):
        added = _added_stock(shapes, first, place) + _added_stock(shapes, second, place)
        store(state.excess, place, load(state.excess, place) + added)
