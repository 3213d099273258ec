"""List scheduling: tasks go, in the order of a list and in chosen modes, to their earliest fit.

Each changed list is then justified (Valls, Ballestín and Quintanilla, 2005): tasks are pushed as late as
they can go at no cost, and the order in which they then start is scheduled forward again. A shop's list
has a forward pass of its own, and no other.
"""

from heuristics.lists.shop_pass import ShopState, schedule_shop
from heuristics.lists.state import (
    BEST,
    NOW,
    OVERDRAFT,
    WORSE,
    ListState,
    Outcome,
    Penalties,
    TaskList,
    clear,
    pack,
    packed,
)
from heuristics.throughput.placing import NOWHERE, first_fit, hold, last_fit
from heuristics.runtime.compiling import inlined, kernel, subroutine
from heuristics.runtime.randomness import RandomState, below, exponential, uniform
from heuristics.runtime.sorting import sort_by_key
from instances.arrays.problem import CONSUMABLE, MAKESPAN, OUT, Problem
from instances.arrays.ragged import Ints

_PLACEMENT_WORK, _PERIOD_WORK, _STEP_WORK = 4e-8, 2e-10, 1e-7
_BALANCING_TRIES = 30
"""Further changes of mode tried, to make up for one that overdraws a consumable."""
_CHANGE_MODE, _MOVE_TOO, _CHANGE_MORE = 0.85, 0.2, 0.35
"""The odds that a task changes mode, that it then moves in the list too, and that another follows."""
_IN_OR_OUT, _INSIDE_BLOCK = 0.25, 0.2
_JUSTIFIED_MARGIN = 5
"""In temperatures: how much worse than acceptable a list may be and still be worth justifying."""


@kernel
def anneal_list(
    problem: Problem,
    penalties: Penalties,
    state: ListState,
    random: RandomState,
    temperature: float,
    work: float,
) -> float:
    """Take steps until `work` is done, and return the work. A first step tries the list as it is."""
    done = 0.0
    while done < work:
        done += _STEP_WORK + len(problem.value) * _PLACEMENT_WORK / 4
        use_cost = _next_trial(problem, None, penalties, state, random)
        if use_cost == WORSE:
            continue
        allowed = state.totals[NOW] + temperature * exponential(random) - use_cost
        for sweep in range(2):
            outcome = _forward(
                problem, penalties, state, allowed + (1 - sweep) * _JUSTIFIED_MARGIN * temperature
            )
            done += (1 + sweep) * outcome.work
            _keep_if_best(state, outcome)
            if sweep or outcome.objective >= WORSE or outcome.faults:
                break
            _backward(problem, penalties, state, outcome.end)
        _judge(penalties, state, outcome, allowed, use_cost)
    return done


@kernel
def anneal_shop_list(
    problem: Problem,
    shop: ShopState,
    penalties: Penalties,
    state: ListState,
    random: RandomState,
    temperature: float,
    work: float,
    choose_modes: bool,
) -> float:
    """The same. With `choose_modes`, each task first gets the mode that looks best at its turn."""
    done = 0.0
    while done < work:
        done += _STEP_WORK + len(problem.value) * _PLACEMENT_WORK / 4
        use_cost = _next_trial(problem, shop, penalties, state, random)
        if use_cost == WORSE and not choose_modes:
            continue
        allowed = WORSE if choose_modes else state.totals[NOW] + temperature * exponential(random) - use_cost
        outcome = schedule_shop(problem, shop, penalties, state, allowed, choose_modes)
        done += outcome.work
        _keep_if_best(state, outcome)
        if not choose_modes:
            _judge(penalties, state, outcome, allowed, use_cost)
        elif not _overdraft(problem, penalties, state):
            _copy(state.trial, state.current)
        choose_modes = False
    return done


@inlined
def _next_trial(
    problem: Problem, shop: ShopState | None, penalties: Penalties, state: ListState, random: RandomState
) -> float:
    """Make `trial`, and return the cost of its modes; WORSE if they overdraw the stock."""
    _copy(state.current, state.trial)
    overdraft = _overdraft(problem, penalties, state)
    if state.totals[NOW] < WORSE or overdraft:
        overdraft = _mutate(problem, shop, penalties, state, random, overdraft)
    if overdraft:
        # Only while no choice of modes has fitted the stock: walk on until one does.
        if state.totals[NOW] == WORSE and overdraft <= state.totals[OVERDRAFT] + 0.01 * exponential(random):
            state.totals[OVERDRAFT] = overdraft
            _copy(state.trial, state.current)
        return WORSE
    use_cost = 0.0
    for task in range(len(problem.value)):
        use_cost += penalties.use_cost[state.trial.mode[task]]
    return use_cost


@inlined
def _judge(penalties: Penalties, state: ListState, outcome: Outcome, allowed: float, use_cost: float) -> None:
    energy = outcome.objective + outcome.guide + penalties.fault * outcome.faults
    if energy <= allowed:
        state.totals[NOW] = energy + use_cost
        _copy(state.trial, state.current)


@inlined
def _keep_if_best(state: ListState, outcome: Outcome) -> None:
    if not outcome.faults and outcome.objective < state.totals[BEST]:
        state.totals[BEST] = outcome.objective
        for task in range(len(state.trial.start)):
            start = state.trial.start[task]
            state.best.mode[task] = OUT if start == NOWHERE else state.trial.mode[task]
            state.best.start[task] = max(start, 0)


@inlined
def _forward(problem: Problem, penalties: Penalties, state: ListState, cutoff: float) -> Outcome:
    """Set the starts of `trial`. It gives up, with the objective WORSE, once that is over `cutoff`."""
    p, trial = problem, state.trial
    objective, faults, last_end = 0.0, 0.0, 0
    for index in range(len(trial.order)):
        task = trial.order[index]
        mode = trial.mode[task]
        ready = p.earliest[mode]
        for arc in range(p.first_predecessor[task], p.first_predecessor[task + 1]):
            other = p.predecessor[arc]
            ready = max(ready, trial.start[other] + p.duration[trial.mode[other]])
        if last_end > penalties.lookback:
            ready = max(ready, min(packed(p, state, mode), p.latest[mode] - penalties.lookback))
        start = first_fit(p, state.slack, mode, ready, p.horizon - p.duration[mode])
        if start == NOWHERE:
            start = ready
            faults += p.horizon
        else:
            hold(p, state.slack, mode, start, 1)
            faults += max(start - p.latest[mode], 0)
            if start - ready > penalties.lookback:
                pack(p, state, mode, start - penalties.lookback)
        trial.start[task], end = start, start + p.duration[mode]
        last_end = max(last_end, end)
        objective = (
            last_end if p.objective == MAKESPAN else objective + p.value[task] * max(end - p.due[task], 0)
        )
        if objective > cutoff:
            objective = WORSE
            break
    clear(p, state, last_end)
    return Outcome(
        objective, faults, last_end, 0.0, len(trial.order) * (_PLACEMENT_WORK + _PERIOD_WORK * last_end)
    )


@inlined
def _backward(problem: Problem, penalties: Penalties, state: ListState, last_end: int) -> None:
    """Reorder `trial` by the starts that tasks get when pushed late, the last to end going first."""
    p, trial = problem, state.trial
    tasks = len(trial.order)
    for task in range(tasks):
        state.key[task] = trial.start[task] + p.duration[trial.mode[task]]
    sort_by_key(trial.order, state.key, tasks)
    for index in range(tasks - 1, -1, -1):
        task = trial.order[index]
        mode = trial.mode[task]
        end = last_end
        if p.objective != MAKESPAN:
            end = min(end, max(p.due[task], trial.start[task] + p.duration[mode]))
        for arc in range(p.first_successor[task], p.first_successor[task + 1]):
            end = min(end, trial.start[p.successor[arc]])
        last = min(end - p.duration[mode], p.latest[mode])
        if last_end > penalties.lookback:
            last = min(last, max(last_end - packed(p, state, mode), trial.start[task]))
        start = last_fit(p, state.slack, mode, p.earliest[mode], last)
        if start == NOWHERE:
            start = last  # Only the order is kept, and this start keeps it true to precedence.
        else:
            hold(p, state.slack, mode, start, 1)
            if last - start > penalties.lookback:
                pack(p, state, mode, last_end - start - penalties.lookback)
        trial.start[task] = state.key[task] = start
    clear(p, state, last_end)
    sort_by_key(trial.order, state.key, tasks)


@inlined
def _mutate(
    problem: Problem,
    shop: ShopState | None,
    penalties: Penalties,
    state: ListState,
    random: RandomState,
    overdraft: float,
) -> float:
    """Move tasks in the list or change their modes. Returns the overdraft that is left."""
    p, trial = problem, state.trial
    tasks = len(trial.order)
    more = True
    while more:
        index = below(random, tasks)
        task = trial.order[index]
        remodelled = uniform(random) < _CHANGE_MODE and p.first_mode[task + 1] - p.first_mode[task] > 1
        if remodelled:
            overdraft += _set_mode(
                p, penalties, state, task, _other_mode(p, penalties, random, task, trial.mode[task])
            )
        if not remodelled or uniform(random) < _MOVE_TOO:
            if shop is None:
                _move_in_list(p.first_predecessor, p.predecessor, trial.order, index, below(random, tasks))
            else:
                _move_in_shop(p, shop, trial, random, index)
        more = uniform(random) < _CHANGE_MORE
    for _ in range(_BALANCING_TRIES):
        if overdraft < 1e-12:
            break
        task = below(random, tasks)
        old = trial.mode[task]
        change = _set_mode(p, penalties, state, task, _other_mode(p, penalties, random, task, old))
        overdraft += change if change < 0 else change + _set_mode(p, penalties, state, task, old)
    return _overdraft(p, penalties, state)


@inlined
def _move_in_shop(
    problem: Problem, shop: ShopState, trial: TaskList, random: RandomState, index: int
) -> None:
    """Take a task in or out, move it inside its block, or move the block: short ways most often."""
    task = trial.order[index]
    block = shop.block[task]
    low, high = shop.first_member[block], shop.first_member[block + 1]
    if not problem.required[task] and uniform(random) < _IN_OR_OUT:
        trial.wanted[task] = not trial.wanted[task]
    elif high - low > 1 and uniform(random) < _INSIDE_BLOCK:
        members = trial.order[low:high]
        _move_in_list(
            problem.first_predecessor, problem.predecessor, members, index - low, below(random, high - low)
        )
    else:
        place, count = 0, len(trial.blocks)
        while trial.blocks[place] != block:
            place += 1
        target = place + (2 * below(random, 2) - 1) * int((count + 1.0) ** uniform(random))
        _move_in_list(shop.first_before, shop.before, trial.blocks, place, min(max(target, 0), count - 1))


@inlined
def _move_in_list(first: Ints, tied: Ints, order: Ints, index: int, target: int) -> None:
    """Move an item towards `target`, but not past one that precedes it, or that it precedes."""
    task, step = order[index], 1 if target > index else -1
    while index != target:
        earlier, later = (task, order[index + 1]) if step > 0 else (order[index - 1], task)
        for arc in range(first[later], first[later + 1]):
            if tied[arc] == earlier:
                return
        order[index], order[index + step] = order[index + step], task
        index += step


@subroutine
def _other_mode(problem: Problem, penalties: Penalties, random: RandomState, task: int, mode: int) -> int:
    """Another mode of the task if it has one that can run: the cheaper of two random ones."""
    first, count = problem.first_mode[task], problem.first_mode[task + 1] - problem.first_mode[task]
    chosen = mode
    for _ in range(1 + below(random, 2)):
        other = first + (mode - first + 1 + below(random, count - 1)) % count
        if problem.earliest[other] <= problem.latest[other] and (
            chosen == mode or penalties.use_cost[other] < penalties.use_cost[chosen]
        ):
            chosen = other
    return chosen


@subroutine
def _set_mode(problem: Problem, penalties: Penalties, state: ListState, task: int, mode: int) -> float:
    """Change a task's mode in `trial`, and return the change in overdraft."""
    change = _spend(problem, penalties, state.spent, state.trial.mode[task], -1) + _spend(
        problem, penalties, state.spent, mode, 1
    )
    state.trial.mode[task] = mode
    return change


@subroutine
def _overdraft(problem: Problem, penalties: Penalties, state: ListState) -> float:
    """Count what `trial` spends. Returns by what share the consumables are overdrawn, summed."""
    for resource in range(len(state.spent)):
        state.spent[resource] = 0
    overdraft = 0.0
    for task in range(len(state.trial.mode)):
        overdraft += _spend(problem, penalties, state.spent, state.trial.mode[task], 1)
    return overdraft


@inlined
def _spend(problem: Problem, penalties: Penalties, spent: Ints, mode: int, times: int) -> float:
    """A task that may be left out takes only what the others leave."""
    change = 0.0
    for use in range(problem.first_use[mode], problem.first_use[mode + 1]):
        resource = problem.resource[use]
        if problem.kind[resource] == CONSUMABLE and problem.required[problem.task[mode]]:
            before = max(spent[resource] - penalties.stock[resource], 0)
            spent[resource] += times * problem.amount[use]
            change += (max(spent[resource] - penalties.stock[resource], 0) - before) / (
                penalties.stock[resource] + 1
            )
    return change


@subroutine
def _copy(source: TaskList, target: TaskList) -> None:
    for task in range(len(source.order)):
        target.order[task], target.mode[task] = source.order[task], source.mode[task]
    for task in range(len(source.wanted)):
        target.wanted[task] = source.wanted[task]
    for place in range(len(source.blocks)):
        target.blocks[place] = source.blocks[place]
