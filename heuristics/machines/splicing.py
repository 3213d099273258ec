"""Judging a move, which is a few splices, in steps of growing cost. Each step can only raise its energy.

1. What does not depend on time: modes, changeovers and busy periods. Most moves end here.
2. The changed machines are timed without their crews, until they rejoin their old times.
3. They are timed again in the room that the other machines leave of the crews. Those stay still.
"""

from heuristics.machines.plant import Plant
from heuristics.machines.state import MOST_SPLICES, State, Weights
from heuristics.machines.timing import changeover, end_of, first_start, hold, moment_of, ready_at
from heuristics.runtime.compiling import inlined
from heuristics.runtime.records import Record
from instances.arrays.problem import OUT
from instances.arrays.ragged import NONE


@inlined
def splice(state: State, machine: int, low: int, high: int, count: int) -> bool:
    """Add one that brings the last `count` incoming modes. It fails if it touches another."""
    totals, splices = state.totals[0], state.splices
    place = totals.splices
    for index in range(totals.splices):
        if splices[index].machine == machine:
            if low <= splices[index].high:
                if high >= splices[index].low:
                    return False
                place = index
                break
            place = index + 1
    for index in range(totals.splices, place, -1):
        splices[index] = splices[index - 1]
    new = splices[place]
    new.machine, new.low, new.high, new.first, new.end = (
        machine,
        low,
        high,
        totals.incoming - count,
        totals.incoming,
    )
    totals.splices += 1
    return bool(totals.splices < MOST_SPLICES)


@inlined
def bring(state: State, mode: int) -> None:
    state.incoming[state.totals[0].incoming] = mode
    state.totals[0].incoming += 1


@inlined
def mode_at(state: State, machine: Record, place: int) -> int:
    """NONE before the first place, and after the last."""
    return int(state.slots[machine.first + place].mode) if 0 <= place < machine.count else NONE


@inlined
def judge(plant: Plant, state: State, weights: Weights, allowed: float) -> bool:
    """Make the move if it adds no more than `allowed` to the energy."""
    totals = state.totals[0]
    fixed, least = _untimed_change(plant, state, weights)
    if fixed + least > allowed:
        return False
    with_crew = False
    while True:
        totals.move += 1
        change, first_new = fixed, 0
        for index in range(totals.edits):
            edit = state.edits[index]
            edit.first_new = first_new
            change += _time(plant, state, weights, edit, with_crew)
            first_new = edit.end_new
        is_good = change <= allowed and (not len(plant.arcs) or _keeps_precedence(plant, state, first_new))
        if is_good and (with_crew or not len(plant.uses)):
            _commit(plant, state, weights)
            return True
        if with_crew:
            for index in range(first_new):
                hold(plant, state.slack, state.new[index], -1)
        if with_crew or is_good:
            _hold_old(plant, state, 1 if with_crew else -1)
        if not is_good:
            return False
        with_crew = True


@inlined
def _untimed_change(plant: Plant, state: State, weights: Weights) -> tuple[float, float]:
    """Make the edits. Returns the change that is certain, and the least that times can add.

    On a machine that never waits, the tasks between two splices shift alike. Lateness is convex in that.
    """
    totals = state.totals[0]
    fixed, least, index, totals.edits = 0.0, 0.0, 0, 0
    while index < totals.splices:
        edit, number = state.edits[totals.edits], state.splices[index].machine
        machine, cost, busy, late, passed = state.machines[number], 0, 0, 0, 0
        edit.first_splice, edit.low = index, state.splices[index].low
        while index < totals.splices and state.splices[index].machine == number:
            one = state.splices[index]
            before, last = mode_at(state, machine, one.low - 1), state.slots[machine.first + one.low - 1]
            late += busy * (last.rates - passed)
            for entry in range(one.first, one.end):
                mode = plant.modes[state.incoming[entry]]
                time, money = changeover(plant, before, state.incoming[entry])
                cost, busy, before = (
                    cost + money + mode.cost,
                    busy + time + mode.duration,
                    state.incoming[entry],
                )
                late += mode.late_rate * max(last.end + busy - mode.due, 0)
            time, money = changeover(plant, before, mode_at(state, machine, one.high))
            cost, busy = cost + money, busy + time
            for place in range(one.low, min(one.high + 1, machine.count)):
                slot = state.slots[machine.first + place]
                cost, busy = cost - slot.change_cost, busy - slot.change
                if place < one.high:
                    mode = plant.modes[slot.mode]
                    cost, busy, late = cost - mode.cost, busy - mode.duration, late - slot.late
            if weights.straying:
                fixed += weights.straying * _more_strays(plant, state, machine, one)
            index, passed = index + 1, state.slots[machine.first + one.high - 1].rates
        late += busy * (state.slots[machine.first + machine.count - 1].rates - passed)
        edit.end_splice, edit.cost, edit.busy = index, cost, busy
        fixed += cost + weights.busy * machine.rate * busy
        least += _ending(state, weights, machine, machine.busy + busy) - weights.overrun * machine.overrun
        least += late if machine.end == machine.busy else -machine.late
        totals.edits += 1
    return fixed, least


@inlined
def _more_strays(plant: Plant, state: State, machine: Record, one: Record) -> int:
    before, strays = mode_at(state, machine, one.low - 1), 0
    for entry in range(one.first, one.end + (one.high < machine.count)):
        mode = state.incoming[entry] if entry < one.end else mode_at(state, machine, one.high)
        strays, before = strays + (plant.modes[mode].home != before), mode
    for place in range(one.low, min(one.high + 1, machine.count)):
        strays -= plant.modes[mode_at(state, machine, place)].home != mode_at(state, machine, place - 1)
    return strays


@inlined
def _ending(state: State, weights: Weights, machine: Record, end: int) -> float:
    """The change in energy if it ends then."""
    aim = state.totals[0].best - 1
    excess = max(end - aim, 0) - max(machine.end - aim, 0)
    return float(weights.excess * machine.rate * excess)


@inlined
def _time(plant: Plant, state: State, weights: Weights, edit: Record, with_crew: bool) -> float:
    """Fill the edit's new slots, and return the change in energy that their times bring."""
    one, index = state.splices[edit.first_splice], edit.first_splice
    machine, move = state.machines[one.machine], state.totals[0].move
    before, entry, place, filled = mode_at(state, machine, one.low - 1), one.first, one.low, edit.first_new
    end = plant.now if before == NONE else state.slots[machine.first + place - 1].end
    released = edit.high if with_crew else 0
    late, overrun, is_spliced, has_rejoined = 0, 0, True, False
    while not has_rejoined:
        if index < edit.end_splice and place == one.low and entry < one.end:
            number, old, is_spliced = state.incoming[entry], NONE, True
            entry += 1
        elif index < edit.end_splice and place == one.low:
            for gone in range(machine.first + one.low, machine.first + one.high):
                late, overrun = late - state.slots[gone].late, overrun - state.slots[gone].overrun
            place, index, is_spliced = one.high, index + 1, True
            one = state.splices[index]
            entry = one.first
            continue
        elif place < machine.count:
            old = machine.first + place
            number, place = state.slots[old].mode, place + 1
            late, overrun = late - state.slots[old].late, overrun - state.slots[old].overrun
            if with_crew and place > released:
                hold(plant, state.slack, state.slots[old], -1)
        else:
            break
        mode, slot = plant.modes[number], state.new[filled]
        if is_spliced:
            slot.change, slot.change_cost = changeover(plant, before, number)
        else:
            slot.change, slot.change_cost = state.slots[old].change, state.slots[old].change_cost
        start = max(end + slot.change, ready_at(plant, state, mode))
        if with_crew or mode.calendar != NONE:
            ready, start = start, first_start(plant, state.slack, mode, slot.change, start, with_crew)
            state.totals[0].steps += with_crew * (start - ready + mode.crew_cells // 2)
        end = end_of(plant, mode, start)
        slot.mode, slot.start, slot.end = number, start, end
        slot.late, slot.overrun = mode.late_rate * max(end - mode.due, 0), max(start - mode.latest, 0)
        if with_crew:
            hold(plant, state.slack, slot, 1)
        if mode.first_arc < mode.end_arc:
            job = state.jobs[mode.task]
            job.move, job.new_start, job.new_end = move, start, end
        late, overrun = late + slot.late, overrun + slot.overrun
        before, filled, is_spliced = number, filled + 1, old == NONE
        has_rejoined = (
            index == edit.end_splice and place >= released and old != NONE and start == state.slots[old].start
        )
    edit.high, edit.end_new, edit.late, edit.overrun = place, filled, late, overrun
    edit.end = machine.end if has_rejoined else end
    state.totals[0].steps += (filled - edit.first_new) * (1 + 3 * with_crew)
    return late + weights.overrun * overrun + _ending(state, weights, machine, edit.end)


@inlined
def _hold_old(plant: Plant, state: State, times: int) -> None:
    for index in range(state.totals[0].edits):
        edit = state.edits[index]
        first = state.machines[state.splices[edit.first_splice].machine].first
        for old in range(first + edit.low, first + edit.high):
            hold(plant, state.slack, state.slots[old], times)


@inlined
def _keeps_precedence(plant: Plant, state: State, count: int) -> bool:
    for index in range(count):
        slot = state.new[index]
        mode = plant.modes[slot.mode]
        if slot.start < ready_at(plant, state, mode):
            return False
        for entry in range(mode.first_later_arc, mode.end_arc):
            arc = plant.arcs[entry]
            moment = slot.end if arc.from_end else slot.start
            if state.jobs[arc.other].mode != OUT and moment + arc.lag > moment_of(state, arc.other, 0):
                return False
    return True


@inlined
def _commit(plant: Plant, state: State, weights: Weights) -> None:
    totals, slots = state.totals[0], state.slots
    for index in range(totals.splices):
        one = state.splices[index]
        for old in range(
            state.machines[one.machine].first + one.low, state.machines[one.machine].first + one.high
        ):
            _note(state, plant.modes[slots[old].mode].task, OUT, 0, 0)
    for index in range(totals.edits):
        edit = state.edits[index]
        machine = state.machines[state.splices[edit.first_splice].machine]
        growth, behind = edit.end_new - edit.first_new - edit.high + edit.low, machine.count - edit.high
        for old in range(machine.first + edit.low, machine.first + edit.high):
            totals.changing -= slots[old].change
        for step in range(behind if growth else 0):
            place = machine.count - 1 - step if growth > 0 else edit.high + step
            slots[machine.first + place + growth] = slots[machine.first + place]
            state.jobs[plant.modes[slots[machine.first + place].mode].task].place = place + growth
        for entry in range(edit.first_new, edit.end_new):
            slot, place = state.new[entry], edit.low + entry - edit.first_new
            slots[machine.first + place], totals.changing = slot, totals.changing + slot.change
            _note(state, plant.modes[slot.mode].task, slot.mode, slot.start, slot.end)
            state.jobs[plant.modes[slot.mode].task].place = place
        rates = slots[machine.first + edit.low - 1].rates
        for place in range(edit.low, machine.count + growth):
            slot = slots[machine.first + place]
            rates += plant.modes[slot.mode].late_rate if slot.late else 0
            if place >= edit.high + growth and slot.rates == rates:
                break
            slot.rates = rates
        if weights.by_makespan:
            totals.unfinished += int(edit.end >= totals.best) - int(machine.end >= totals.best)
        machine.count, machine.busy, machine.end = machine.count + growth, machine.busy + edit.busy, edit.end
        machine.late, machine.overrun = machine.late + edit.late, machine.overrun + edit.overrun
        totals.loss, totals.overrun = totals.loss + edit.cost + edit.late, totals.overrun + edit.overrun
        totals.late += edit.late
        totals.steps += edit.end_new - edit.first_new + (behind if growth else 0)


@inlined
def _note(state: State, task: int, mode: int, start: int, end: int) -> None:
    job, totals = state.jobs[task], state.totals[0]
    job.mode, job.start, job.end = mode, start, end
    if not job.is_unsaved:
        job.is_unsaved, state.unsaved[totals.unsaved] = 1, task
        totals.unsaved += 1
