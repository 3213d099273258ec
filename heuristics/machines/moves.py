"""Annealing on the machines' sequences: which moves are tried."""

from typing import NamedTuple

from heuristics.machines.plant import Plant
from heuristics.machines.splicing import bring, judge, mode_at, splice
from heuristics.machines.state import WORSE, State, Weights
from heuristics.machines.timing import changeover, moment_of, ready_at
from heuristics.runtime.compiling import inlined, kernel
from heuristics.runtime.randomness import below, exponential, log_uniform, uniform
from heuristics.runtime.records import Record
from instances.arrays.problem import OUT, Plan
from instances.arrays.ragged import NONE, Ints

LONGEST_RUN = 8
_LONGEST_CHAIN = 4
_TRIES_A_MACHINE = 128
"""Between two changes of their rates."""
_FORGETTING = 0.004
_BACK = 0.6
"""The odds that a task which is sent away goes to the machine where the move began."""
_MOVE_WORK, _STEP_WORK = 1.3e-7, 1.2e-8


class Odds(NamedTuple):
    within: float
    """That a move stays on its machine..."""
    far: float = 0.0
    """...and then goes anywhere on it..."""
    swap: float = 0.4
    """...and that it exchanges two runs of tasks."""
    longer: float = 0.25
    """That a run has one more task."""
    eject: float = 0.6
    """That a task which comes to a machine sends another away."""
    toggle: float = 0.0
    """That an order is taken in or out."""
    draws: int = 4
    """The most tasks that are drawn, in search of one that is late or whose machine has trouble."""
    places: int = 2
    """How many are compared by their changeovers."""
    disorder: float = 0.0
    """In temperatures, for a move against the due dates. Tasks on time would else waste their slack."""
    is_timed: bool = False
    """Whether windows or precedence say where in time a task belongs."""


@kernel
def anneal_sequences(
    plant: Plant, state: State, weights: Weights, odds: Odds, queue: Ints, given: Plan, work: float
) -> float:
    """Try moves until `work` is done, and return the work. First the tasks in `queue` are appended."""
    totals, done = state.totals[0], 0.0
    while done < work or totals.built < len(queue):
        totals.splices = totals.incoming = totals.steps = 0
        totals.move += 1
        allowed = weights.temperature * exponential(state.random)
        if totals.built < len(queue):
            is_move, allowed = _append(plant, state, weights, queue[totals.built], given), WORSE
            totals.built += 1
        elif odds.toggle and uniform(state.random) < odds.toggle:
            is_move = _toggle(plant, state, odds)
        else:
            job = _draw(plant, state, weights, odds)
            if job.mode == OUT:
                is_move = False
            elif uniform(state.random) < odds.within:
                is_move = _reorder(plant, state, odds, job)
                if is_move and odds.disorder and _is_against_due_dates(plant, state):
                    allowed -= odds.disorder * weights.temperature
            else:
                is_move = _send_away(plant, state, odds, job)
        if is_move and judge(plant, state, weights, allowed) and totals.built == len(queue):
            _save_if_best(state, weights)
        totals.tried += 1
        if weights.learning and not totals.tried % (_TRIES_A_MACHINE * len(state.machines)):
            _learn(state, weights)
        done += _MOVE_WORK + _STEP_WORK * totals.steps
    return done


@inlined
def _save_if_best(state: State, weights: Weights) -> None:
    totals = state.totals[0]
    if not totals.overrun and (not totals.unfinished if weights.by_makespan else totals.loss < totals.best):
        for index in range(totals.unsaved):
            task = state.unsaved[index]
            job = state.jobs[task]
            state.best.mode[task], state.best.start[task], job.is_unsaved = job.mode, job.start, 0
        totals.unsaved, totals.best = 0, totals.loss
        for number in range(len(state.machines) if weights.by_makespan else 0):
            end = state.machines[number].end
            totals.unfinished = 1 if end > totals.best else totals.unfinished + (end == totals.best)
            totals.best = max(totals.best, end)


@inlined
def _has_trouble(state: State, weights: Weights, machine: Record) -> bool:
    if weights.by_makespan:
        return bool(machine.overrun or machine.end >= state.totals[0].best)
    return bool(machine.overrun or machine.late * len(state.machines) > state.totals[0].late)


@inlined
def _learn(state: State, weights: Weights) -> None:
    """The time of machines in trouble gets dearer, and that of the others cheaper."""
    share = 0.0
    for number in range(len(state.machines)):
        share += _has_trouble(state, weights, state.machines[number]) / len(state.machines)
    for number in range(len(state.machines)):
        machine = state.machines[number]
        machine.rate *= 1 + weights.learning * (_has_trouble(state, weights, machine) - share)
        machine.rate += _FORGETTING * (1 - machine.rate)


@inlined
def _append(plant: Plant, state: State, weights: Weights, task: int, given: Plan) -> bool:
    """In the mode that is given, or else in the one that looks best."""
    chosen, least = given.mode[task], WORSE
    for entry in range(plant.first_choice[task], plant.first_choice[task + 1] if chosen == OUT else 0):
        mode = plant.modes[plant.choice[entry]]
        machine = state.machines[mode.machine]
        time, cost = changeover(plant, mode_at(state, machine, machine.count - 1), plant.choice[entry])
        end = max(machine.end + time, ready_at(plant, state, mode)) + mode.duration
        energy = (
            cost
            + mode.cost
            + mode.late_rate * max(end - mode.due, 0)
            + weights.busy * machine.rate * (time + mode.duration)
        )
        energy += 0.1 * weights.busy * machine.rate * end + weights.overrun * max(
            end - mode.duration - mode.latest, 0
        )
        if energy < least:
            chosen, least = plant.choice[entry], energy
    bring(state, chosen)
    count = state.machines[plant.modes[chosen].machine].count
    return splice(state, plant.modes[chosen].machine, count, count, 1)


@inlined
def _draw(plant: Plant, state: State, weights: Weights, odds: Odds) -> Record:
    job = state.jobs[below(state.random, len(state.jobs))]
    for _ in range(below(state.random, odds.draws)):
        if job.mode != OUT:
            machine = state.machines[plant.modes[job.mode].machine]
            if _has_trouble(state, weights, machine) or job.end > plant.modes[job.mode].due:
                break
        job = state.jobs[below(state.random, len(state.jobs))]
    return job


@inlined
def _reorder(plant: Plant, state: State, odds: Odds, job: Record) -> bool:
    """Move a run of tasks along its machine, or exchange it with another: short ways most often."""
    number = plant.modes[job.mode].machine
    machine, random = state.machines[number], state.random
    low, high = job.place, _run_end(state, odds, machine, job.place)
    if uniform(random) < odds.far:
        other = below(random, machine.count + 1)
    else:
        step = log_uniform(random, machine.count)
        other = high + step if below(random, 2) else low - step
    if not 0 <= other <= machine.count:
        return False
    other_high = _run_end(state, odds, machine, other) if uniform(random) < odds.swap else other
    for place in range(low, high):
        bring(state, mode_at(state, machine, place))
    splice(state, number, other, other_high, high - low)
    for place in range(other, other_high):
        bring(state, mode_at(state, machine, place))
    return splice(state, number, low, high, other_high - other)


@inlined
def _is_against_due_dates(plant: Plant, state: State) -> bool:
    """A reordering reverses the first and the last task in its range."""
    first = state.machines[state.splices[0].machine].first
    early, late = state.slots[first + state.splices[0].low], state.slots[first + state.splices[1].high - 1]
    return bool(not late.late and plant.modes[early.mode].due < plant.modes[late.mode].due)


@inlined
def _run_end(state: State, odds: Odds, machine: Record, place: int) -> int:
    end = place + 1
    while end < place + LONGEST_RUN and uniform(state.random) < odds.longer:
        end += 1
    return int(min(end, machine.count))


@inlined
def _send_away(plant: Plant, state: State, odds: Odds, job: Record) -> bool:
    """Give a task another mode. One that it meets on that machine may be sent on, and so forth."""
    random, home, hole = state.random, plant.modes[job.mode].machine, job.place
    for link in range(_LONGEST_CHAIN):
        task, chosen = plant.modes[job.mode].task, NONE
        if link and uniform(random) < _BACK:
            chosen = _mode_on(plant, task, home)
        if chosen == NONE:
            chosen = _cheap_mode(plant, state, task, job.mode)
        if chosen == job.mode:
            return False
        number = plant.modes[chosen].machine
        machine = state.machines[number]
        place = _place_for(plant, state, odds, chosen, job.start)
        gone = hole if number == home else NONE
        if gone == NONE and machine.count and link < _LONGEST_CHAIN - 1 and uniform(random) < odds.eject:
            gone = min(max(place - below(random, 2), 0), machine.count - 1)
        place = _cheapest_place(plant, state, odds, chosen, place, gone)
        bring(state, chosen)
        replaces = gone != NONE and gone <= place <= gone + 1
        if not splice(state, number, gone if replaces else place, gone + 1 if replaces else place, 1):
            return False
        if gone != NONE and not replaces and not splice(state, number, gone, gone + 1, 0):
            return False
        if gone == NONE or number == home:
            return number == home or splice(state, home, hole, hole + 1, 0)
        job = state.jobs[plant.modes[mode_at(state, machine, gone)].task]
    return False


@inlined
def _toggle(plant: Plant, state: State, odds: Odds) -> bool:
    """Take an order out, or put its tasks in at rising times."""
    order = below(state.random, len(plant.first_member) - 1)
    first, end = plant.first_member[order], plant.first_member[order + 1]
    moment, is_move = 0, True
    for index in range(first, end):
        job, task = state.jobs[plant.member[index]], plant.member[index]
        if job.mode != OUT:
            number, low, high = plant.modes[job.mode].machine, job.place, job.place + 1
        else:
            chosen = _cheap_mode(plant, state, task, OUT)
            mode = plant.modes[chosen]
            moment = max(moment, mode.earliest)
            moment += below(state.random, max(mode.latest - moment, 0) // (end - index) + 1)
            number, low = mode.machine, _place_at(state, state.machines[mode.machine], moment)
            moment, high = moment + mode.duration, low
            bring(state, chosen)
        is_move = is_move and splice(state, number, low, high, int(low == high))
    return is_move


@inlined
def _cheap_mode(plant: Plant, state: State, task: int, own: int) -> int:
    """Another than `own` if it has one; the cheapest most often."""
    first, count = plant.first_choice[task], plant.first_choice[task + 1] - plant.first_choice[task]
    rank = log_uniform(state.random, count) - 1
    if plant.choice[first + rank] == own:
        rank = rank + 1 if rank + 1 < count else 0
    return int(plant.choice[first + rank])


@inlined
def _mode_on(plant: Plant, task: int, machine: int) -> int:
    """Or NONE. Where tasks can run on all machines, the first guess is right."""
    first, end = plant.first_mode[task], plant.first_mode[task + 1]
    if first + machine < end and plant.modes[first + machine].machine == machine:
        return int(first + machine)
    for mode in range(first, end):
        if plant.modes[mode].machine == machine:
            return mode
    return NONE


@inlined
def _place_for(plant: Plant, state: State, odds: Odds, chosen: int, now: int) -> int:
    """On the mode's machine: near `now`, or anywhere that it would be in time."""
    mode = plant.modes[chosen]
    machine = state.machines[mode.machine]
    if not odds.is_timed:
        return below(state.random, machine.count + 1)
    if below(state.random, 2):
        first, last = ready_at(plant, state, mode), min(mode.latest, mode.due - mode.duration, machine.end)
        for index in range(mode.first_later_arc, mode.end_arc):
            if state.jobs[plant.arcs[index].other].mode != OUT:
                last = min(last, moment_of(state, plant.arcs[index].other, 0) - mode.duration)
        now = first + below(state.random, max(last - first, 0) + 1)
    return _place_at(state, machine, now)


@inlined
def _place_at(state: State, machine: Record, moment: int) -> int:
    """Before the first task whose middle is later."""
    low, high = 0, machine.count
    while low < high:
        middle = (low + high) // 2
        slot = state.slots[machine.first + middle]
        low, high = (low, middle) if slot.start + slot.end > 2 * moment else (middle + 1, high)
    return low


@inlined
def _cheapest_place(plant: Plant, state: State, odds: Odds, chosen: int, around: int, gone: int) -> int:
    """Of some places, the one that adds the least time of changeover once the task at `gone` has left."""
    if odds.places < 2:
        return around
    machine = state.machines[plant.modes[chosen].machine]
    first = max(min(around - below(state.random, odds.places), machine.count + 1 - odds.places), 0)
    best, least = around, WORSE
    for place in range(first, min(first + odds.places, machine.count + 1)):
        if place != gone + 1 or gone == NONE:
            before, after = (
                mode_at(state, machine, place - 1),
                mode_at(state, machine, place + (place == gone)),
            )
            added = changeover(plant, before, chosen)[0] + changeover(plant, chosen, after)[0]
            if place == gone:
                added -= changeover(plant, before, after)[0]
            elif after != NONE:
                added -= state.slots[machine.first + place].change
            noisy = added + uniform(state.random)
            if noisy < least:
                best, least = place, noisy
            state.totals[0].steps += 2
    return best
