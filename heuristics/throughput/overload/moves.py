"""The moves of the overload search, and what each does to its energy.

The energy is the weighted overload, plus a share of the price of all load, less the value of the tasks
that run. Every move is two edits, so that one piece of code evaluates them all.
"""

from typing import NamedTuple

import numpy as np

from heuristics.runtime.compiling import inlined, kernel
from heuristics.runtime.randomness import RandomState, below, exponential
from heuristics.runtime.vectors import WIDTH, Vector, load, positive_part, store, total, zeros
from heuristics.throughput.overload.load_profiles import Indices, LoadProfiles, Singles
from heuristics.throughput.zones import Zone, lies_in, period_at
from instances.arrays.grid import Grid
from instances.arrays.problem import OUT, Plan

_JUMP, _NUDGE, _TRADE, _TRADE_ANY, _LEAVE = range(5)
_TURN = (_JUMP, _JUMP, _NUDGE, _NUDGE, *[_TRADE] * 10, _TRADE_ANY, _TRADE_ANY, _LEAVE)
"""What a running task tries in its turn. Trades between like profiles are the most often accepted."""
_ENTRIES = 4
"""The moves of the turn, all jumps, that a task left out tries."""
_NUDGE_REACH = 2
_PUSH_TRIES = 1000
_MOVES_PER_TURN = len(_TURN)
_MOVE_WORK, _PLACE_WORK = 3e-8, 5e-10


class State(NamedTuple):
    """A schedule that may overload cells. The arrays by place are laid out as in `LoadProfiles`."""

    excess: Singles
    """Load less capacity."""
    weight: Singles
    use_cost: Singles
    """The cost of a unit of load, overload or not. It leans the search towards modes that use little."""
    profile: Indices
    start: Indices


class Edit(NamedTuple):
    """At one start, one profile gives way to another. Either may be the empty profile."""

    start: int
    old: int
    new: int


class SweepSettings(NamedTuple):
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


def empty_state(grid: Grid, profiles: LoadProfiles, pressure: float) -> State:
    """Nothing runs, and there are no costs of use."""
    out = np.full(len(grid.value), len(profiles.mode), np.int32)
    weight = profiles.base_weight * np.float32(pressure)
    return State(-profiles.capacity, weight, np.zeros_like(weight), out, np.zeros_like(out))


def plan_of(profiles: LoadProfiles, state: State) -> Plan:
    """The state's plan, which may overload cells."""
    return Plan(np.append(profiles.mode, OUT)[state.profile], state.start.astype(np.int64))


def value_of(profiles: LoadProfiles, state: State) -> float:
    """Of the tasks that run, in mean values."""
    return float(profiles.value[state.profile].sum(dtype=np.float64))


def earned_by(grid: Grid, plan: Plan) -> int:
    """The exact value of the tasks that run."""
    return int(grid.value[plan.mode != OUT].sum())


def sweep_work(profiles: LoadProfiles, zone: Zone) -> float:
    """The work of giving each of the zone's tasks one turn."""
    return len(zone.tasks) * _MOVES_PER_TURN * _MOVE_WORK + len(profiles.capacity) * _PLACE_WORK


def copy_of(state: State) -> State:
    """A state that can change on its own. The costs of use are shared."""
    return State(
        state.excess.copy(), state.weight.copy(), state.use_cost, state.profile.copy(), state.start.copy()
    )


@kernel
def sweep(
    profiles: LoadProfiles,
    state: State,
    zone: Zone,
    random: RandomState,
    settings: SweepSettings,
    sweeps: int,
) -> int:
    """Give each of the zone's tasks this many turns, or fewer if a record is set. Returns how many."""
    done = 0
    while done < sweeps and not (done and zone.halt[0]):
        done += 1
        for index in range(len(zone.tasks)):
            _take_turn(profiles, state, zone, random, settings, zone.tasks[index])
        if not _adapt_weights(profiles, state, settings) and zone.length == zone.horizon:
            value = 0.0
            for task in range(len(state.profile)):
                value += profiles.value[state.profile[task]]
            if value > settings.record:
                break
            push(profiles, state, random)
    zone.halt[0] = True
    return done


@kernel
def shed(profiles: LoadProfiles, state: State, most: int) -> None:
    """Drop up to `most` tasks, those first that relieve the most overload for their value."""
    empty = len(profiles.mode)
    bar, dropped = 1e30, 0
    # Each pass drops the tasks that come near the best of the pass before, so passes are few.
    while bar > 0 and dropped < most:
        best = 0.0
        for task in range(len(state.profile)):
            edit = Edit(state.start[task], state.profile[task], empty)
            relief = _relief(profiles, state, edit) / (profiles.value[edit.old] + 1e-3)
            if relief >= bar and dropped < most:
                _apply(profiles, state, edit)
                _apply_stock(profiles, state, edit, Edit(0, empty, empty))
                state.profile[task] = empty
                dropped += 1
            else:
                best = max(best, relief)
        bar = 0.9 * best


@kernel
def push(profiles: LoadProfiles, state: State, random: RandomState) -> None:
    """Bring in one more task, at the best of some random places, whatever it overloads."""
    empty = len(profiles.mode)
    nothing = best = Edit(0, empty, empty)
    lowest = 1e30
    for _ in range(_PUSH_TRIES):
        profile = below(random, empty)
        if state.profile[profiles.task[profile]] == empty:
            start = profiles.earliest[profile] + below(
                random, profiles.latest[profile] - profiles.earliest[profile] + 1
            )
            edit = Edit(start, empty, profile)
            cost = total(_change(profiles, state, edit) + _stock_change(profiles, state, edit, nothing))
            if cost - profiles.value[profile] < lowest:
                best, lowest = edit, cost - profiles.value[profile]
    if best.new == empty:
        return
    _apply(profiles, state, best)
    _apply_stock(profiles, state, best, nothing)
    state.profile[profiles.task[best.new]], state.start[profiles.task[best.new]] = best.new, best.start


@inlined
def try_move(profiles: LoadProfiles, state: State, first: Edit, second: Edit, allowed: float) -> float:
    """The move's change of energy. If that is below `allowed`, the loads are changed too."""
    gap = second.start - first.start
    overlap = (gap < _reach(profiles, first)) & (-gap < _reach(profiles, second))
    change = _stock_change(profiles, state, first, second) + _change(profiles, state, first)
    if overlap:
        _apply(profiles, state, first)
    value = profiles.value
    lost = (value[first.old] - value[second.new]) + (value[second.old] - value[first.new])
    delta: float = total(change + _change(profiles, state, second)) + lost
    if delta < allowed:
        if not overlap:
            _apply(profiles, state, first)
        _apply(profiles, state, second)
        _apply_stock(profiles, state, first, second)
    elif overlap:
        _apply(profiles, state, Edit(first.start, first.new, first.old))
    return delta


@inlined
def _take_turn(
    profiles: LoadProfiles, state: State, zone: Zone, random: RandomState, settings: SweepSettings, task: int
) -> None:
    """The task leaves its place, to a partner in a trade, and takes `profile` at `start`."""
    empty = len(profiles.mode)
    first_profile = profiles.first_profile[task]
    choices = profiles.first_profile[task + 1] - first_profile
    for step in range(_MOVES_PER_TURN if choices else 0):
        old, here = state.profile[task], state.start[task]
        if old == empty and step >= _ENTRIES:
            return
        kind = _JUMP if old == empty else _TURN[step]
        profile, start = first_profile + below(random, choices), here
        partner, incoming, outgoing = task, empty, empty
        if kind == _JUMP:
            start = _random_start(profiles, zone, random, profile)
        elif kind == _NUDGE:
            start += below(random, 2 * _NUDGE_REACH + 1) - _NUDGE_REACH
        elif kind == _LEAVE:
            if settings.holding:
                continue
            profile = empty
        else:
            near = profiles.neighbours[old, below(random, profiles.neighbours.shape[1])]
            incoming = near if kind == _TRADE else below(random, empty)
            partner = profiles.task[incoming]
            if partner == task or not zone.owns[partner] or not _allows(profiles, zone, incoming, here):
                continue
            outgoing, start = state.profile[partner], state.start[partner]
            if outgoing == empty:
                profile, start = empty, here
            elif outgoing == incoming:
                profile = old
        if profile != empty and (
            (profile == old and start == here) or not _allows(profiles, zone, profile, start)
        ):
            continue
        allowed = settings.temperature * exponential(random)
        if (
            try_move(profiles, state, Edit(here, old, incoming), Edit(start, outgoing, profile), allowed)
            < allowed
        ):
            state.profile[partner], state.start[partner] = incoming, here
            state.profile[task], state.start[task] = profile, start


@inlined
def _random_start(profiles: LoadProfiles, zone: Zone, random: RandomState, profile: int) -> int:
    starts = profiles.latest[profile] - profiles.earliest[profile] + 1
    if starts > zone.length:
        return period_at(zone, below(random, zone.length))
    return int(profiles.earliest[profile] + below(random, starts))


@inlined
def _allows(profiles: LoadProfiles, zone: Zone, profile: int, start: int) -> bool:
    in_window = profiles.earliest[profile] <= start <= profiles.latest[profile]
    return bool(in_window and lies_in(zone, start, profiles.duration[profile]))


@inlined
def _adapt_weights(profiles: LoadProfiles, state: State, settings: SweepSettings) -> bool:
    """Raise the weight of each overloaded place and let all decay. Returns whether any is overloaded."""
    overloaded = False
    for place in range(len(state.excess)):
        floor = profiles.base_weight[place] * settings.pressure
        over = state.excess[place] > 0
        state.weight[place] = (
            floor * (1 + settings.growth * over) + (state.weight[place] - floor) * settings.decay
        )
        overloaded |= over
    return overloaded


@inlined
def _reach(profiles: LoadProfiles, edit: Edit) -> int:
    return int(max(profiles.duration[edit.old], profiles.duration[edit.new]))


@inlined
def _added(profiles: LoadProfiles, edit: Edit, offset: int) -> Vector:
    new = load(profiles.loads, edit.new * profiles.stride + offset)
    return new - load(profiles.loads, edit.old * profiles.stride + offset)


@inlined
def _added_stock(profiles: LoadProfiles, edit: Edit, place: int) -> Vector:
    new = load(profiles.stock_use, edit.new * profiles.stock_stride + place)
    return new - load(profiles.stock_use, edit.old * profiles.stock_stride + place)


@inlined
def _overload_cost(state: State, place: int, added: Vector) -> Vector:
    excess = load(state.excess, place)
    return load(state.weight, place) * (positive_part(excess + added) - positive_part(excess))


@inlined
def _change(profiles: LoadProfiles, state: State, edit: Edit) -> Vector:
    first = profiles.stock_stride + edit.start * profiles.width
    change = zeros()
    for offset in range(0, _reach(profiles, edit) * profiles.width, WIDTH):
        added = _added(profiles, edit, offset)
        change = (
            change
            + _overload_cost(state, first + offset, added)
            + load(state.use_cost, first + offset) * added
        )
    return change


@inlined
def _stock_change(profiles: LoadProfiles, state: State, first: Edit, second: Edit) -> Vector:
    change = zeros()
    for place in range(0, profiles.stock_stride, WIDTH):
        added = _added_stock(profiles, first, place) + _added_stock(profiles, second, place)
        change = change + _overload_cost(state, place, added) + load(state.use_cost, place) * added
    return change


@inlined
def _relief(profiles: LoadProfiles, state: State, edit: Edit) -> float:
    first = profiles.stock_stride + edit.start * profiles.width
    change = zeros()
    for place in range(0, profiles.stock_stride, WIDTH):
        change = change + _overload_cost(state, place, _added_stock(profiles, edit, place))
    for offset in range(0, _reach(profiles, edit) * profiles.width, WIDTH):
        change = change + _overload_cost(state, first + offset, _added(profiles, edit, offset))
    return -total(change)


@inlined
def _apply(profiles: LoadProfiles, state: State, edit: Edit) -> None:
    first = profiles.stock_stride + edit.start * profiles.width
    for offset in range(0, _reach(profiles, edit) * profiles.width, WIDTH):
        store(
            state.excess, first + offset, load(state.excess, first + offset) + _added(profiles, edit, offset)
        )


@inlined
def _apply_stock(profiles: LoadProfiles, state: State, first: Edit, second: Edit) -> None:
    for place in range(0, profiles.stock_stride, WIDTH):
        added = _added_stock(profiles, first, place) + _added_stock(profiles, second, place)
        store(state.excess, place, load(state.excess, place) + added)
