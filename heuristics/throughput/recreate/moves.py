"""One step of ruin and recreate: clear some room, refill it greedily with noise, then keep or undo."""

from typing import NamedTuple

from heuristics.runtime.compiling import inlined, kernel
from heuristics.runtime.randomness import RandomState, below, exponential, uniform
from heuristics.runtime.sorting import sort_by_key
from heuristics.throughput.insertion import open_window
from heuristics.throughput.placing import NOWHERE, first_fit, hold, last_fit
from heuristics.throughput.zones import Zone, position_in
from instances.arrays.grid import Grid
from instances.arrays.problem import CONSUMABLE, OUT, Plan
from instances.arrays.ragged import Flags, Floats, Ints

MOST_CANDIDATES = 256
_MOST_SCANNED = 2000
"""Of the modes that use one resource, in one step."""
_NARROW, _BROAD, _BROAD_ONCE_IN = 2, 8, 24
"""The most tasks taken off a resource. Machines want many small steps, shared stock a few large ones."""
_OUTSIDERS = 6
"""Modes of tasks left out that are tried, for each task that may be taken off."""
_GAP_REACH = 1.5
"""In durations, to either side."""
_STAY_NEAR, _SEED_FIRST, _ONE_RESOURCE = 0.55, 0.12, 0.32
"""The odds that a running seed's gap is where it is; that one left out goes first; that it clears less."""
_NOISE = 0.15
"""In the order of refilling, as a share of worth over cost."""
_HOME_BONUS = 0.04
"""In mean values, for a task in its earlier place: above the final temperature, below a real gain."""
_MODE_WORK, _SCAN_WORK, _STEP_WORK = 2e-7, 6e-9, 5e-7


class Guide(NamedTuple):
    """What prices say about each mode."""

    worth: Floats
    """By task: its value in mean values, and more than all the others' if it is required."""
    cost: Floats
    """By mode, in mean values."""
    rank: Floats
    """By mode: minus the log of worth over cost, so that the best comes first."""
    favoured: Flags
    use_weight: Floats
    """By use: how likely its resource is to be what stands in its mode's way."""
    first_user: Ints
    user: Ints
    """The modes that use each resource."""
    home: Plan
    """Where tasks would rather stay. It has no entries unless this is a replan."""


class RecreateState(NamedTuple):
    """A valid schedule, and a worker's scratch space."""

    plan: Plan
    slack: Ints
    best: Plan
    totals: Floats
    """The worth of `plan` and of `best`."""
    before: Plan
    """For each task in `touched`, where it was before the step."""
    is_touched: Flags
    touched: Ints
    candidates: Ints
    key: Floats
    counts: Ints
    """The lengths of `touched` and `candidates`, and the modes scanned so far."""


class StepSettings(NamedTuple):
    temperature: float
    use_cost: float
    """The share of a mode's cost that counts against its worth: it prefers the schedule with room left."""


class Gap(NamedTuple):
    """The periods that a step clears."""

    begin: int
    end: int


NOW, BEST = range(2)
_TOUCHED, _CANDIDATES, _SCANNED = range(3)


@kernel
def recreate(
    grid: Grid,
    guide: Guide,
    state: RecreateState,
    zone: Zone,
    random: RandomState,
    settings: StepSettings,
    work: float,
) -> float:
    """Take steps until `work` is done. Returns the work."""
    done = 0.0
    while done < work and not (done and zone.halt[0]):
        state.counts[_TOUCHED] = state.counts[_CANDIDATES] = state.counts[_SCANNED] = 0
        gap = _ruin(grid, guide, state, zone, random)
        _refill(grid, guide, state, zone, random, gap)
        _keep_or_undo(grid, guide, state, settings.use_cost, settings.temperature * exponential(random))
        done += _STEP_WORK + _MODE_WORK * state.counts[_CANDIDATES] + _SCAN_WORK * state.counts[_SCANNED]
    zone.halt[0] = True
    return done


@inlined
def _ruin(grid: Grid, guide: Guide, state: RecreateState, zone: Zone, random: RandomState) -> Gap:
    """Clear a stretch of time around a random task, on a resource of one or two of its modes."""
    plan = state.plan
    seed = zone.tasks[below(random, len(zone.tasks))]
    mode = _any_mode(grid, random, seed)
    if plan.mode[seed] == OUT and not guide.favoured[mode]:
        return Gap(0, 0)
    start = grid.earliest[mode] + below(random, max(grid.latest[mode] - grid.earliest[mode], 0) + 1)
    if plan.mode[seed] != OUT and uniform(random) < _STAY_NEAR:
        start = plan.start[seed]
    reach = _GAP_REACH * grid.duration[mode]
    gap = Gap(start - int(reach * uniform(random) ** 2), start + 1 + int(reach * uniform(random) ** 2))
    old = plan.mode[seed]
    _take_out(grid, state, random, guide, seed)
    if old == OUT and uniform(random) < _SEED_FIRST:
        state.key[mode] = -1e9
    most = _BROAD if below(random, _BROAD_ONCE_IN) == 0 else _NARROW
    for other in (mode, old if old != OUT else _any_mode(grid, random, seed)):
        resource = _pick_resource(grid, guide, random, other)
        if resource >= 0:
            _clear(grid, guide, state, zone, random, gap, resource, most)
        if old == OUT and uniform(random) < _ONE_RESOURCE:
            break
    return gap


@inlined
def _clear(
    grid: Grid,
    guide: Guide,
    state: RecreateState,
    zone: Zone,
    random: RandomState,
    gap: Gap,
    resource: int,
    most: int,
) -> None:
    """Take out the resource's users in the gap, up to `most`, and list modes that could use it."""
    plan = state.plan
    first, count = guide.first_user[resource], guide.first_user[resource + 1] - guide.first_user[resource]
    index, wanted = below(random, count), _OUTSIDERS * most
    limit = state.counts[_TOUCHED] + 1 + below(random, most)
    for _ in range(min(count, _MOST_SCANNED)):
        index = index + 1 if index + 1 < count else 0
        mode = guide.user[first + index]
        task = grid.task[mode]
        if plan.mode[task] == mode:
            start = plan.start[task]
            inside = start < gap.end and start + grid.duration[mode] > gap.begin
            if (
                (inside or grid.kind[resource] == CONSUMABLE)
                and state.counts[_TOUCHED] < limit
                and zone.owns[task]
            ):
                _take_out(grid, state, random, guide, task)
        elif plan.mode[task] == OUT and wanted and guide.favoured[mode] and not state.is_touched[task]:
            near = (
                grid.earliest[mode] - grid.duration[mode] < gap.end
                and grid.latest[mode] + grid.duration[mode] > gap.begin
            )
            if near and zone.owns[task]:
                _propose(guide, state, random, mode)
                wanted -= 1
    state.counts[_SCANNED] += min(count, _MOST_SCANNED)


@inlined
def _refill(
    grid: Grid, guide: Guide, state: RecreateState, zone: Zone, random: RandomState, gap: Gap
) -> None:
    plan = state.plan
    sort_by_key(state.candidates, state.key, state.counts[_CANDIDATES])
    backward = below(random, 2) == 0
    # The part of the zone that holds the gap; a zone that wraps round the horizon has two.
    middle = min(max((gap.begin + gap.end) // 2, 0), grid.horizon - 1)
    zone_begin = middle - position_in(zone, middle)
    again = True
    while again:
        again = False
        for index in range(state.counts[_CANDIDATES]):
            mode = state.candidates[index]
            task = grid.task[mode]
            if plan.mode[task] != OUT:
                continue
            first, last = open_window(grid, plan, mode)
            if zone.length < grid.horizon:
                first = max(first, zone_begin)
                if zone_begin + zone.length < grid.horizon:
                    last = min(last, zone_begin + zone.length - grid.duration[mode])
            if not state.is_touched[task]:
                reach = grid.duration[mode]
                first, last = max(first, gap.begin - grid.duration[mode] - reach), min(last, gap.end + reach)
            start, home = NOWHERE, guide.home.start[task]
            if mode == guide.home.mode[task] and first <= home <= last and below(random, 4):
                start = first_fit(grid, state.slack, mode, home, home)
            if start == NOWHERE and backward:
                start = last_fit(grid, state.slack, mode, first, last)
            elif start == NOWHERE:
                start = first_fit(grid, state.slack, mode, first, last)
            if start != NOWHERE:
                _touch(state, task)
                hold(grid, state.slack, mode, start, 1)
                plan.mode[task], plan.start[task] = mode, start
                again = len(grid.predecessor) > 0
    _drop_orphans(grid, state)


@inlined
def _drop_orphans(grid: Grid, state: RecreateState) -> None:
    """Take out whatever waits for a task that did not come back. `touched` grows as this walks it."""
    plan = state.plan
    again = len(grid.predecessor) > 0
    while again:
        again = False
        for index in range(state.counts[_TOUCHED]):
            task = state.touched[index]
            for arc in range(grid.first_successor[task], grid.first_successor[task + 1]):
                other = grid.successor[arc]
                if plan.mode[task] == OUT and plan.mode[other] != OUT:
                    _lift(grid, state, other)
                    again = True


@inlined
def _keep_or_undo(
    grid: Grid, guide: Guide, state: RecreateState, use_cost: float, allowed_loss: float
) -> None:
    plan, before = state.plan, state.before
    gain = comfort = 0.0
    for index in range(state.counts[_TOUCHED]):
        task = state.touched[index]
        state.is_touched[task] = False
        for side in range(2):
            mode, start = (
                (before.mode[task], before.start[task]) if side else (plan.mode[task], plan.start[task])
            )
            if mode != OUT:
                at_home = mode == guide.home.mode[task] and start == guide.home.start[task]
                gain += (1 - 2 * side) * guide.worth[task]
                comfort += (1 - 2 * side) * (_HOME_BONUS * at_home - use_cost * guide.cost[mode])
    if gain + comfort >= -allowed_loss:
        state.totals[NOW] += gain
        if state.totals[NOW] > state.totals[BEST] + 1e-9:
            state.totals[BEST] = state.totals[NOW]
            for task in range(len(state.best.mode)):
                state.best.mode[task], state.best.start[task] = plan.mode[task], plan.start[task]
        return
    for index in range(state.counts[_TOUCHED]):
        task = state.touched[index]
        if plan.mode[task] != OUT:
            hold(grid, state.slack, plan.mode[task], plan.start[task], -1)
        plan.mode[task], plan.start[task] = before.mode[task], before.start[task]
        if plan.mode[task] != OUT:
            hold(grid, state.slack, plan.mode[task], plan.start[task], 1)


@inlined
def _take_out(grid: Grid, state: RecreateState, random: RandomState, guide: Guide, task: int) -> None:
    """Lift a task, and make its modes candidates."""
    old = state.plan.mode[task]
    _lift(grid, state, task)
    for mode in range(grid.first_mode[task], grid.first_mode[task + 1]):
        if guide.favoured[mode] or mode == old:
            _propose(guide, state, random, mode)


@inlined
def _lift(grid: Grid, state: RecreateState, task: int) -> None:
    _touch(state, task)
    if state.plan.mode[task] != OUT:
        hold(grid, state.slack, state.plan.mode[task], state.plan.start[task], -1)
        state.plan.mode[task] = OUT


@inlined
def _touch(state: RecreateState, task: int) -> None:
    if not state.is_touched[task]:
        state.is_touched[task] = True
        state.before.mode[task], state.before.start[task] = state.plan.mode[task], state.plan.start[task]
        state.touched[state.counts[_TOUCHED]] = task
        state.counts[_TOUCHED] += 1


@inlined
def _propose(guide: Guide, state: RecreateState, random: RandomState, mode: int) -> None:
    if state.counts[_CANDIDATES] < MOST_CANDIDATES:
        state.key[mode] = guide.rank[mode] + _NOISE * exponential(random)
        state.candidates[state.counts[_CANDIDATES]] = mode
        state.counts[_CANDIDATES] += 1


@inlined
def _any_mode(grid: Grid, random: RandomState, task: int) -> int:
    return int(grid.first_mode[task] + below(random, grid.first_mode[task + 1] - grid.first_mode[task]))


@inlined
def _pick_resource(grid: Grid, guide: Guide, random: RandomState, mode: int) -> int:
    """One of the mode's resources, by `use_weight`; -1 if it has none."""
    chosen, weights = -1, 0.0
    for use in range(grid.first_use[mode], grid.first_use[mode + 1]):
        weights += guide.use_weight[use]
        if uniform(random) * weights <= guide.use_weight[use]:
            chosen = grid.resource[use]
    return chosen
