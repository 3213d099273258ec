"""List scheduling: tasks go, in the order of a list and in chosen modes, to their earliest fit.

Each changed list is then justified (Valls, Ballestín and Quintanilla, 2005): tasks are pushed as late as
they can go at no cost, and the order in which they then start is scheduled forward again.
"""

from typing import NamedTuple

from heuristics.compiling import inlined, kernel, subroutine
from heuristics.placing import NOWHERE, first_fit, hold, last_fit
from heuristics.randomness import Dice, below, exponential, uniform
from heuristics.sorting import sort_by_key
from instances.problem import CONSUMABLE, MAKESPAN, Floats, Ints, Plan, Problem

_PLACEMENT_WORK, _PERIOD_WORK, _STEP_WORK = 4e-8, 2e-10, 1e-7
_BALANCING_TRIES = 30
"""Further changes of mode tried, to make up for one that overdraws a consumable."""
_CHANGE_MODE, _MOVE_TOO, _CHANGE_MORE = 0.85, 0.2, 0.35
"""The odds that a task changes mode, that it then moves in the list too, and that another follows."""
_JUSTIFIED_MARGIN = 5
"""In temperatures: how much worse than acceptable a list may be and still be worth justifying."""
WORSE = 1e300
NOW, BEST, OVERDRAFT = range(3)


class Rules(NamedTuple):
    """What the energy of a list is made of, besides the objective."""

    toll: Floats
    """By mode: a small cost for the work it brings, which tells equal objectives apart."""
    fault: float
    """The cost of ending a period past a deadline; a task that finds no place costs a horizon of them."""
    stock: Ints
    """By resource: all that a consumable ever gets."""
    lookback: int
    """Periods. When a task had to search further than this, the rest of its search counts as packed."""


class Listing(NamedTuple):
    order: Ints
    mode: Ints
    start: Ints


class Desk(NamedTuple):
    """The state of the search, and its scratch space."""

    current: Listing
    trial: Listing
    best: Plan
    totals: Floats
    """The energy of `current`, the objective of `best`, and the overdraft until a list has had none."""
    slack: Ints
    spent: Ints
    """By resource: what `trial` takes of a consumable."""
    key: Floats
    packed: Ints
    """By resource: how far, in the direction of the current pass, no task looks for room any more."""


class Outcome(NamedTuple):
    objective: float
    faults: float
    end: int


@kernel
def anneal_list(
    problem: Problem, rules: Rules, desk: Desk, dice: Dice, temperature: float, work: float
) -> float:
    """Take steps until `work` is done, and return the work. A first step tries the list as it is."""
    tasks = len(problem.value)
    done = 0.0
    while done < work:
        _copy(desk.current, desk.trial)
        overdraft = _overdraft(problem, rules, desk)
        if desk.totals[NOW] < WORSE or overdraft:
            overdraft = _mutate(problem, rules, desk, dice, overdraft)
        done += _STEP_WORK + tasks * _PLACEMENT_WORK / 4
        if overdraft:
            # Only while no choice of modes has fitted the stock: walk on until one does.
            if desk.totals[NOW] == WORSE and overdraft <= desk.totals[OVERDRAFT] + 0.01 * exponential(dice):
                desk.totals[OVERDRAFT] = overdraft
                _copy(desk.trial, desk.current)
            continue
        toll = 0.0
        for task in range(tasks):
            toll += rules.toll[desk.trial.mode[task]]
        allowed = desk.totals[NOW] + temperature * exponential(dice) - toll
        energy = WORSE
        for sweep in range(2):
            outcome = _forward(problem, rules, desk, allowed + (1 - sweep) * _JUSTIFIED_MARGIN * temperature)
            done += (1 + sweep) * tasks * (_PLACEMENT_WORK + _PERIOD_WORK * outcome.end)
            energy = outcome.objective + rules.fault * outcome.faults
            if not outcome.faults and outcome.objective < desk.totals[BEST]:
                desk.totals[BEST] = outcome.objective
                for task in range(tasks):
                    desk.best.mode[task], desk.best.start[task] = (
                        desk.trial.mode[task],
                        desk.trial.start[task],
                    )
            if sweep or energy >= WORSE or outcome.faults:
                break
            _backward(problem, rules, desk, outcome.end)
        if energy <= allowed:
            desk.totals[NOW] = energy + toll
            _copy(desk.trial, desk.current)
    return done


@inlined
def _forward(problem: Problem, rules: Rules, desk: Desk, cutoff: float) -> Outcome:
    """Set the starts of `trial`. It gives up, with the objective WORSE, once that is over `cutoff`."""
    p, trial = problem, desk.trial
    objective, faults, last_end = 0.0, 0.0, 0
    for index in range(len(trial.order)):
        task = trial.order[index]
        mode = trial.mode[task]
        ready = p.earliest[mode]
        for arc in range(p.first_predecessor[task], p.first_predecessor[task + 1]):
            other = p.predecessor[arc]
            ready = max(ready, trial.start[other] + p.duration[trial.mode[other]])
        if last_end > rules.lookback:
            ready = max(ready, min(_packed(p, desk, mode), p.latest[mode] - rules.lookback))
        start = first_fit(p, desk.slack, mode, ready, p.horizon - p.duration[mode])
        if start == NOWHERE:
            start = ready
            faults += p.horizon
        else:
            hold(p, desk.slack, mode, start, 1)
            faults += max(start - p.latest[mode], 0)
            if start - ready > rules.lookback:
                _pack(p, desk, mode, start - rules.lookback)
        trial.start[task], end = start, start + p.duration[mode]
        last_end = max(last_end, end)
        objective = (
            last_end if p.objective == MAKESPAN else objective + p.value[task] * max(end - p.due[task], 0)
        )
        if objective > cutoff:
            objective = WORSE
            break
    _clear(p, desk, last_end)
    return Outcome(objective, faults, last_end)


@inlined
def _backward(problem: Problem, rules: Rules, desk: Desk, last_end: int) -> None:
    """Reorder `trial` by the starts that tasks get when pushed late, the last to end going first."""
    p, trial = problem, desk.trial
    tasks = len(trial.order)
    for task in range(tasks):
        desk.key[task] = trial.start[task] + p.duration[trial.mode[task]]
    sort_by_key(trial.order, desk.key, tasks)
    for index in range(tasks - 1, -1, -1):
        task = trial.order[index]
        mode = trial.mode[task]
        end = last_end
        if p.objective != MAKESPAN:
            end = min(end, max(p.due[task], trial.start[task] + p.duration[mode]))
        for arc in range(p.first_successor[task], p.first_successor[task + 1]):
            end = min(end, trial.start[p.successor[arc]])
        last = min(end - p.duration[mode], p.latest[mode])
        if last_end > rules.lookback:
            last = min(last, max(last_end - _packed(p, desk, mode), trial.start[task]))
        start = last_fit(p, desk.slack, mode, p.earliest[mode], last)
        if start == NOWHERE:
            start = last  # Only the order is kept, and this start keeps it true to precedence.
        else:
            hold(p, desk.slack, mode, start, 1)
            if last - start > rules.lookback:
                _pack(p, desk, mode, last_end - start - rules.lookback)
        trial.start[task] = desk.key[task] = start
    _clear(p, desk, last_end)
    sort_by_key(trial.order, desk.key, tasks)


@subroutine
def _packed(problem: Problem, desk: Desk, mode: int) -> int:
    """How far all of a mode's renewable resources are packed. Any one may not be what was short."""
    least = problem.horizon
    for use in range(problem.first_use[mode], problem.first_use[mode + 1]):
        if problem.kind[problem.resource[use]] != CONSUMABLE:
            least = min(least, desk.packed[problem.resource[use]])
    return least if least < problem.horizon else 0


@subroutine
def _pack(problem: Problem, desk: Desk, mode: int, periods: int) -> None:
    for use in range(problem.first_use[mode], problem.first_use[mode + 1]):
        desk.packed[problem.resource[use]] = max(desk.packed[problem.resource[use]], periods)


@subroutine
def _clear(problem: Problem, desk: Desk, end: int) -> None:
    """Give back all capacity before `end`."""
    for resource in range(len(problem.kind)):
        desk.packed[resource] = 0
        until = problem.horizon if problem.kind[resource] == CONSUMABLE else min(end, problem.horizon)
        low, high = problem.cell_at[resource, 0], problem.cell_at[resource, until]
        cells, capacity = desk.slack[low:high], problem.capacity[low:high]
        for cell in range(len(cells)):
            cells[cell] = capacity[cell]


@inlined
def _mutate(problem: Problem, rules: Rules, desk: Desk, dice: Dice, overdraft: float) -> float:
    """Move tasks in the list or change their modes. Returns the overdraft that is left."""
    p, trial = problem, desk.trial
    tasks = len(trial.order)
    more = True
    while more:
        index = below(dice, tasks)
        task = trial.order[index]
        remodelled = uniform(dice) < _CHANGE_MODE and p.first_mode[task + 1] - p.first_mode[task] > 1
        if remodelled:
            overdraft += _set_mode(p, rules, desk, task, _other_mode(p, rules, dice, task, trial.mode[task]))
        if not remodelled or uniform(dice) < _MOVE_TOO:
            _move_in_list(p, trial.order, dice, index)
        more = uniform(dice) < _CHANGE_MORE
    for _ in range(_BALANCING_TRIES):
        if overdraft < 1e-12:
            break
        task = below(dice, tasks)
        old = trial.mode[task]
        change = _set_mode(p, rules, desk, task, _other_mode(p, rules, dice, task, old))
        overdraft += change if change < 0 else change + _set_mode(p, rules, desk, task, old)
    return _overdraft(p, rules, desk)


@inlined
def _move_in_list(problem: Problem, order: Ints, dice: Dice, index: int) -> None:
    """Move a task a random way forward or back, stopping at one that it is tied to by precedence."""
    task, target = order[index], below(dice, len(order))
    step = 1 if target > index else -1
    first, tied = problem.first_predecessor, problem.predecessor
    while index != target:
        earlier, later = (task, order[index + 1]) if step > 0 else (order[index - 1], task)
        for arc in range(first[later], first[later + 1]):
            if tied[arc] == earlier:
                return
        order[index], order[index + step] = order[index + step], task
        index += step


@subroutine
def _other_mode(problem: Problem, rules: Rules, dice: Dice, task: int, mode: int) -> int:
    """Another mode of the task if it has one that can run: the cheaper of two random ones."""
    first, count = problem.first_mode[task], problem.first_mode[task + 1] - problem.first_mode[task]
    chosen = mode
    for _ in range(1 + below(dice, 2)):
        other = first + (mode - first + 1 + below(dice, count - 1)) % count
        if problem.earliest[other] <= problem.latest[other] and (
            chosen == mode or rules.toll[other] < rules.toll[chosen]
        ):
            chosen = other
    return chosen


@subroutine
def _set_mode(problem: Problem, rules: Rules, desk: Desk, task: int, mode: int) -> float:
    """Change a task's mode in `trial`, and return the change in overdraft."""
    change = _spend(problem, rules, desk.spent, desk.trial.mode[task], -1) + _spend(
        problem, rules, desk.spent, mode, 1
    )
    desk.trial.mode[task] = mode
    return change


@subroutine
def _overdraft(problem: Problem, rules: Rules, desk: Desk) -> float:
    """Count what `trial` spends. Returns by what share the consumables are overdrawn, summed."""
    for resource in range(len(desk.spent)):
        desk.spent[resource] = 0
    overdraft = 0.0
    for task in range(len(desk.trial.mode)):
        overdraft += _spend(problem, rules, desk.spent, desk.trial.mode[task], 1)
    return overdraft


@inlined
def _spend(problem: Problem, rules: Rules, spent: Ints, mode: int, times: int) -> float:
    change = 0.0
    for use in range(problem.first_use[mode], problem.first_use[mode + 1]):
        resource = problem.resource[use]
        if problem.kind[resource] == CONSUMABLE:
            before = max(spent[resource] - rules.stock[resource], 0)
            spent[resource] += times * problem.amount[use]
            change += (max(spent[resource] - rules.stock[resource], 0) - before) / (rules.stock[resource] + 1)
    return change


@subroutine
def _copy(source: Listing, target: Listing) -> None:
    for task in range(len(source.order)):
        target.order[task], target.mode[task] = source.order[task], source.mode[task]
