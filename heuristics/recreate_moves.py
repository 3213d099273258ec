"""One step of ruin and recreate: clear some room, refill it greedily with noise, then keep or undo."""

from typing import NamedTuple

from heuristics.compiling import inlined, kernel
from heuristics.insertion import open_window
from heuristics.placing import NOWHERE, first_fit, hold, last_fit
from heuristics.randomness import Dice, below, exponential, uniform
from heuristics.sorting import sort_by_key
from heuristics.zones import Zone, position_in
from instances.problem import CONSUMABLE, OUT, Flags, Floats, Ints, Plan, Problem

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


class Board(NamedTuple):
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


class Heat(NamedTuple):
    temperature: float
    toll: float
    """The share of a mode's cost that counts against its worth: it prefers the schedule with room left."""


class Gap(NamedTuple):
    """The periods that a step clears."""

    begin: int
    end: int


NOW, BEST = range(2)
_TOUCHED, _CANDIDATES, _SCANNED = range(3)


@kernel
def recreate(
    problem: Problem, guide: Guide, board: Board, zone: Zone, dice: Dice, heat: Heat, work: float
) -> float:
    """Take steps until `work` is done. Returns the work."""
    done = 0.0
    while done < work and not (done and zone.halt[0]):
        board.counts[_TOUCHED] = board.counts[_CANDIDATES] = board.counts[_SCANNED] = 0
        gap = _ruin(problem, guide, board, zone, dice)
        _refill(problem, guide, board, zone, dice, gap)
        _keep_or_undo(problem, guide, board, heat.toll, heat.temperature * exponential(dice))
        done += _STEP_WORK + _MODE_WORK * board.counts[_CANDIDATES] + _SCAN_WORK * board.counts[_SCANNED]
    zone.halt[0] = True
    return done


@inlined
def _ruin(problem: Problem, guide: Guide, board: Board, zone: Zone, dice: Dice) -> Gap:
    """Clear a stretch of time around a random task, on a resource of one or two of its modes."""
    p, plan = problem, board.plan
    seed = zone.tasks[below(dice, len(zone.tasks))]
    mode = _any_mode(p, dice, seed)
    if plan.mode[seed] == OUT and not guide.favoured[mode]:
        return Gap(0, 0)
    start = p.earliest[mode] + below(dice, max(p.latest[mode] - p.earliest[mode], 0) + 1)
    if plan.mode[seed] != OUT and uniform(dice) < _STAY_NEAR:
        start = plan.start[seed]
    reach = _GAP_REACH * p.duration[mode]
    gap = Gap(start - int(reach * uniform(dice) ** 2), start + 1 + int(reach * uniform(dice) ** 2))
    old = plan.mode[seed]
    _take_out(p, board, dice, guide, seed)
    if old == OUT and uniform(dice) < _SEED_FIRST:
        board.key[mode] = -1e9
    most = _BROAD if below(dice, _BROAD_ONCE_IN) == 0 else _NARROW
    for other in (mode, old if old != OUT else _any_mode(p, dice, seed)):
        resource = _pick_resource(p, guide, dice, other)
        if resource >= 0:
            _clear(p, guide, board, zone, dice, gap, resource, most)
        if old == OUT and uniform(dice) < _ONE_RESOURCE:
            break
    return gap


@inlined
def _clear(
    problem: Problem, guide: Guide, board: Board, zone: Zone, dice: Dice, gap: Gap, resource: int, most: int
) -> None:
    """Take out the resource's users in the gap, up to `most`, and list modes that could use it."""
    p, plan = problem, board.plan
    first, count = guide.first_user[resource], guide.first_user[resource + 1] - guide.first_user[resource]
    index, wanted = below(dice, count), _OUTSIDERS * most
    limit = board.counts[_TOUCHED] + 1 + below(dice, most)
    for _ in range(min(count, _MOST_SCANNED)):
        index = index + 1 if index + 1 < count else 0
        mode = guide.user[first + index]
        task = p.task[mode]
        if plan.mode[task] == mode:
            start = plan.start[task]
            inside = start < gap.end and start + p.duration[mode] > gap.begin
            if (
                (inside or p.kind[resource] == CONSUMABLE)
                and board.counts[_TOUCHED] < limit
                and zone.owns[task]
            ):
                _take_out(p, board, dice, guide, task)
        elif plan.mode[task] == OUT and wanted and guide.favoured[mode] and not board.is_touched[task]:
            near = (
                p.earliest[mode] - p.duration[mode] < gap.end
                and p.latest[mode] + p.duration[mode] > gap.begin
            )
            if near and zone.owns[task]:
                _propose(guide, board, dice, mode)
                wanted -= 1
    board.counts[_SCANNED] += min(count, _MOST_SCANNED)


@inlined
def _refill(problem: Problem, guide: Guide, board: Board, zone: Zone, dice: Dice, gap: Gap) -> None:
    p, plan = problem, board.plan
    sort_by_key(board.candidates, board.key, board.counts[_CANDIDATES])
    backward = below(dice, 2) == 0
    # The part of the zone that holds the gap; a zone that wraps round the horizon has two.
    middle = min(max((gap.begin + gap.end) // 2, 0), p.horizon - 1)
    zone_begin = middle - position_in(zone, middle)
    again = True
    while again:
        again = False
        for index in range(board.counts[_CANDIDATES]):
            mode = board.candidates[index]
            task = p.task[mode]
            if plan.mode[task] != OUT:
                continue
            first, last = open_window(p, plan, mode)
            if zone.length < p.horizon:
                first = max(first, zone_begin)
                if zone_begin + zone.length < p.horizon:
                    last = min(last, zone_begin + zone.length - p.duration[mode])
            if not board.is_touched[task]:
                reach = p.duration[mode]
                first, last = max(first, gap.begin - p.duration[mode] - reach), min(last, gap.end + reach)
            start, home = NOWHERE, guide.home.start[task]
            if mode == guide.home.mode[task] and first <= home <= last and below(dice, 4):
                start = first_fit(p, board.slack, mode, home, home)
            if start == NOWHERE and backward:
                start = last_fit(p, board.slack, mode, first, last)
            elif start == NOWHERE:
                start = first_fit(p, board.slack, mode, first, last)
            if start != NOWHERE:
                _touch(board, task)
                hold(p, board.slack, mode, start, 1)
                plan.mode[task], plan.start[task] = mode, start
                again = len(p.predecessor) > 0
    _drop_orphans(p, board)


@inlined
def _drop_orphans(problem: Problem, board: Board) -> None:
    """Take out whatever waits for a task that did not come back. `touched` grows as this walks it."""
    p, plan = problem, board.plan
    again = len(p.predecessor) > 0
    while again:
        again = False
        for index in range(board.counts[_TOUCHED]):
            task = board.touched[index]
            for arc in range(p.first_successor[task], p.first_successor[task + 1]):
                other = p.successor[arc]
                if plan.mode[task] == OUT and plan.mode[other] != OUT:
                    _lift(p, board, other)
                    again = True


@inlined
def _keep_or_undo(problem: Problem, guide: Guide, board: Board, toll: float, allowed_loss: float) -> None:
    plan, before = board.plan, board.before
    gain = comfort = 0.0
    for index in range(board.counts[_TOUCHED]):
        task = board.touched[index]
        board.is_touched[task] = False
        for side in range(2):
            mode, start = (
                (before.mode[task], before.start[task]) if side else (plan.mode[task], plan.start[task])
            )
            if mode != OUT:
                at_home = mode == guide.home.mode[task] and start == guide.home.start[task]
                gain += (1 - 2 * side) * guide.worth[task]
                comfort += (1 - 2 * side) * (_HOME_BONUS * at_home - toll * guide.cost[mode])
    if gain + comfort >= -allowed_loss:
        board.totals[NOW] += gain
        if board.totals[NOW] > board.totals[BEST] + 1e-9:
            board.totals[BEST] = board.totals[NOW]
            for task in range(len(board.best.mode)):
                board.best.mode[task], board.best.start[task] = plan.mode[task], plan.start[task]
        return
    for index in range(board.counts[_TOUCHED]):
        task = board.touched[index]
        if plan.mode[task] != OUT:
            hold(problem, board.slack, plan.mode[task], plan.start[task], -1)
        plan.mode[task], plan.start[task] = before.mode[task], before.start[task]
        if plan.mode[task] != OUT:
            hold(problem, board.slack, plan.mode[task], plan.start[task], 1)


@inlined
def _take_out(problem: Problem, board: Board, dice: Dice, guide: Guide, task: int) -> None:
    """Lift a task, and make its modes candidates."""
    old = board.plan.mode[task]
    _lift(problem, board, task)
    for mode in range(problem.first_mode[task], problem.first_mode[task + 1]):
        if guide.favoured[mode] or mode == old:
            _propose(guide, board, dice, mode)


@inlined
def _lift(problem: Problem, board: Board, task: int) -> None:
    _touch(board, task)
    if board.plan.mode[task] != OUT:
        hold(problem, board.slack, board.plan.mode[task], board.plan.start[task], -1)
        board.plan.mode[task] = OUT


@inlined
def _touch(board: Board, task: int) -> None:
    if not board.is_touched[task]:
        board.is_touched[task] = True
        board.before.mode[task], board.before.start[task] = board.plan.mode[task], board.plan.start[task]
        board.touched[board.counts[_TOUCHED]] = task
        board.counts[_TOUCHED] += 1


@inlined
def _propose(guide: Guide, board: Board, dice: Dice, mode: int) -> None:
    if board.counts[_CANDIDATES] < MOST_CANDIDATES:
        board.key[mode] = guide.rank[mode] + _NOISE * exponential(dice)
        board.candidates[board.counts[_CANDIDATES]] = mode
        board.counts[_CANDIDATES] += 1


@inlined
def _any_mode(problem: Problem, dice: Dice, task: int) -> int:
    return int(
        problem.first_mode[task] + below(dice, problem.first_mode[task + 1] - problem.first_mode[task])
    )


@inlined
def _pick_resource(problem: Problem, guide: Guide, dice: Dice, mode: int) -> int:
    """One of the mode's resources, by `use_weight`; -1 if it has none."""
    chosen, weights = -1, 0.0
    for use in range(problem.first_use[mode], problem.first_use[mode + 1]):
        weights += guide.use_weight[use]
        if uniform(dice) * weights <= guide.use_weight[use]:
            chosen = problem.resource[use]
    return chosen
