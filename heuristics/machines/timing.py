"""When a mode can start on its machine, and what it then holds of its crew."""

from heuristics.machines.plant import CLOSES, OPENS, Plant
from heuristics.machines.state import State
from heuristics.runtime.compiling import inlined
from heuristics.runtime.records import Record
from instances.arrays.problem import CONSUMABLE, PARALLEL
from instances.arrays.ragged import NONE, Ints


@inlined
def changeover(plant: Plant, before: int, after: int) -> tuple[int, int]:
    """The time and the cost between two modes on one machine. Either may be NONE."""
    if after == NONE or len(plant.times) == 1:
        return 0, 0
    mode = plant.modes[after]
    junction = mode.column + (mode.opening if before == NONE else plant.modes[before].row)
    return int(plant.times[junction]), int(plant.costs[junction]) if len(plant.costs) else 0


@inlined
def moment_of(state: State, task: int, at_end: int) -> int:
    """A task's start or end, as the move that is being tried has it so far."""
    job = state.jobs[task]
    if job.move == state.totals[0].move:
        return int(job.new_end if at_end else job.new_start)
    return int(job.end if at_end else job.start)


@inlined
def ready_at(plant: Plant, state: State, mode: Record) -> int:
    """By its release and its predecessors."""
    ready = mode.earliest
    for index in range(mode.first_arc, mode.first_later_arc):
        arc = plant.arcs[index]
        ready = max(ready, moment_of(state, arc.other, arc.from_end) + arc.lag)
    return int(ready)


@inlined
def first_start(plant: Plant, slack: Ints, mode: Record, change: int, start: int, with_crew: bool) -> int:
    """The first from `start` on; the horizon or later if there is none. `start` is at least `change`."""
    clear = start
    while start < plant.horizon:
        if mode.calendar != NONE:
            closed = plant.changes[mode.calendar, start - change, CLOSES]
            if closed < start + mode.unbroken:
                clear = plant.changes[mode.calendar, closed, OPENS] + change
        if with_crew and clear == start:
            clear = _past_shortage(plant, slack, mode, change, start)
        if clear == start:
            break
        start = clear
    return start


@inlined
def end_of(plant: Plant, mode: Record, start: int) -> int:
    """With its pauses."""
    end = start + mode.duration
    if mode.pattern != NONE and end <= plant.horizon:
        end = plant.nth_open[mode.pattern, plant.open_before[mode.pattern, start] + mode.duration - 1] + 1
    return int(end)


@inlined
def hold(plant: Plant, slack: Ints, slot: Record, times: int) -> None:
    """Take a slot's crew out of `slack`, or with `times` = -1 give it back."""
    mode = plant.modes[slot.mode]
    for index in range(mode.first_use, mode.end_use if slot.start < plant.horizon else 0):
        use = plant.uses[index]
        low, at, high = _cells(plant, use, slot.change, slot.start, slot.end)
        for cell in range(low, high):
            if _is_held(plant, mode, use, slot.start, cell - at, cell):
                slack[cell] -= times * use.amount


@inlined
def _past_shortage(plant: Plant, slack: Ints, mode: Record, change: int, start: int) -> int:
    """`start` if the crew is there, and otherwise a later one before which it is not."""
    end = end_of(plant, mode, start)
    for index in range(mode.first_use, mode.end_use):
        use = plant.uses[index]
        low, at, high = _cells(plant, use, change, start, end)
        for cell in range(high - 1, low - 1, -1):
            if slack[cell] < use.amount and _is_held(plant, mode, use, start, cell - at, cell):
                if use.kind == CONSUMABLE:
                    return int(plant.cell_end[cell])
                return start + cell - at + 1 + change
    return start


@inlined
def _cells(plant: Plant, use: Record, change: int, start: int, end: int) -> tuple[int, int, int]:
    """The first that is held, that of the start, and the one after the last."""
    at = plant.cell_at[use.resource, start]
    until = min(end if use.kind == PARALLEL else start + use.span, plant.horizon)
    return at - change * (use.kind != CONSUMABLE), at + 0, plant.cell_at[use.resource, until] + 0


@inlined
def _is_held(plant: Plant, mode: Record, use: Record, start: int, offset: int, cell: int) -> bool:
    if mode.pattern == NONE or use.kind != PARALLEL or offset < mode.unbroken:
        return True
    period = start + offset
    is_open = plant.open_before[mode.pattern, period + 1] > plant.open_before[mode.pattern, period]
    return bool(is_open or (use.keeps and plant.calendar[cell] >= use.amount))
