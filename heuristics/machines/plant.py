"""The problem as the machine search reads it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from heuristics.runtime.records import Records, record_type, records
from instances.arrays.grid import grid_of, grid_size
from instances.arrays.machines import junction_count, junctions_of, machines_of, orders_of
from instances.arrays.problem import CONSUMABLE, OUT, Plan, Problem
from instances.arrays.ragged import NEVER, NONE, Floats, Ints, offsets
from instances.arrays.tightening import can_run
from instances.limits import MAX_CELLS

MODE = record_type(
    "task machine duration earliest latest due late_rate cost unbroken calendar pattern home crew_cells"
    " row column opening first_use end_use first_arc first_later_arc end_arc"
)
"""`cost` is less the task's value. `unbroken` are the periods from the start that must be open.
`home` is the mode that it followed on its machine in an earlier schedule, or NONE, or AWAY."""
USE = record_type("resource kind amount span keeps")
"""Of a resource other than the mode's machine: its *crew*."""
ARC = record_type("other lag from_end")
CLOSES, OPENS = range(2)
AWAY = -2
_LARGEST_TABLE = 2**24
"""Of changeovers, or of periods times calendars."""


class Plant(NamedTuple):
    """See `Problem` and `Grid` for the arrays of the same names. Machines are numbered from 0."""

    horizon: int
    now: int
    modes: Records
    first_mode: Ints
    first_choice: Ints
    choice: Ints
    """Each task's modes that can run, the cheapest first."""
    first_member: Ints
    member: Ints
    """The tasks of each order that may be left out, each after its predecessors."""
    arcs: Records
    times: NDArray[np.int32]
    costs: Ints
    """By junction, as are `times`."""
    uses: Records
    cell_at: NDArray[np.int32]
    capacity: Ints
    calendar: Ints
    cell_end: Ints
    """By cell: the period after its last. Without crews there are no cells."""
    changes: Ints
    """[calendar, period, CLOSES or OPENS]: the first period from then on in which the machine is so."""
    open_before: NDArray[np.int32]
    nth_open: NDArray[np.int32]
    """[pattern, n]: how many periods before n are open, and the open period that has n before it."""


def has_plant(problem: Problem) -> bool:
    """Whether every mode has a machine, links only hold tasks back, and `Plant` can state all the rules."""
    p, live = problem, problem.live
    if not live.any() or not can_run(p)[p.required].all() or p.has_ties or p.has_milestones:
        return False
    if (p.lag < 0).any() or (p.max_lag < NEVER).any() or (p.turn != NONE).any() or p.prepared.any():
        return False
    if p.has_changeovers and ((p.under_way != NONE) | (p.earliest < p.now))[live].any():
        return False
    machine = machines_of(p)
    is_crew = p.resource != machine[p.mode_of]
    if (machine[live] == NONE).any() or p.changeovers.on()[p.resource[is_crew & live[p.mode_of]]].any():
        return False
    machines = np.unique(machine[live])
    if p.pauses.any() and _has_others_between(p, machines):
        return False
    closing = np.count_nonzero((p.available.least() < p.available.most())[machines])
    calendars = max(int(closing), len(np.unique(p.pattern[p.pauses])))
    has_room = not is_crew.any() or grid_size(p) <= MAX_CELLS
    return has_room and max(junction_count(p), p.horizon * calendars) <= _LARGEST_TABLE


def takes_orders(problem: Problem) -> bool:
    """Whether tasks earn by running, or may be left out."""
    return bool(problem.objective.earned.any() or not problem.required.all())


def plant_of(problem: Problem, cost: Floats, home: Plan | None = None) -> Plant:
    """`cost` is by mode. See `has_plant`."""
    p, prices, mode_of = problem, problem.objective, problem.mode_of
    live, resource = p.live, machines_of(p)
    machines = np.unique(resource[live])
    machine = np.where(live, machines.searchsorted(resource), NONE)
    is_crew = p.resource != resource[mode_of]
    first_use = offsets(np.bincount(mode_of[is_crew], minlength=len(live)))
    calendar, changes = _calendars(p, machines)
    first_arc, arcs = _arcs(p)
    junctions = junctions_of(p)
    patterns = np.unique(p.pattern[p.pauses])
    modes = records(
        MODE,
        len(live),
        task=p.task,
        machine=machine,
        duration=p.duration,
        earliest=p.earliest,
        latest=p.latest,
        due=prices.due[p.task],
        late_rate=prices.late[p.task],
        cost=prices.mode - prices.earned[p.task],
        unbroken=np.where(p.pauses, p.setup.clip(1), p.duration),
        calendar=calendar[machine],
        pattern=np.where(p.pauses, patterns.searchsorted(p.pattern), NONE),
        home=AWAY,
        crew_cells=np.bincount(mode_of, p.span * is_crew * (p.kind[p.resource] != CONSUMABLE), len(live)),
        row=junctions.row,
        column=junctions.column,
        opening=junctions.opening,
        first_use=first_use[:-1],
        end_use=first_use[1:],
        first_arc=first_arc[p.task],
        first_later_arc=(first_arc[:-1] + np.diff(p.first_predecessor))[p.task],
        end_arc=first_arc[p.task + 1],
    )
    if home is not None:
        modes["home"] = _followed(home, machine)
    uses = records(
        USE, len(mode_of), resource=p.resource, kind=p.kind[p.resource], amount=p.amount, span=p.span
    )
    uses["keeps"] = p.is_kept[p.resource]
    choice = np.lexsort((cost, p.task))
    order = orders_of(p)
    optional = p.order[order[p.order] != NONE]
    return Plant(
        p.horizon,
        p.now * p.has_changeovers,
        modes,
        p.first_mode,
        offsets(np.bincount(p.task[live], minlength=p.tasks)),
        choice[live[choice]],
        offsets(np.bincount(order[optional])),
        optional[order[optional].argsort(kind="stable")],
        arcs,
        junctions.time,
        junctions.cost,
        uses[is_crew],
        *_cells(p, np.unique(p.resource[is_crew])),
        changes,
        *_open_periods(p, patterns),
    )


def _has_others_between(problem: Problem, machines: Ints) -> bool:
    """Whether a task outside the problem could be in the way of a pause, once its machine has been free."""
    p, begin = problem, problem.earliest[problem.live].min()
    taken = p.calendar.plus(p.available, -1)
    for machine in machines[taken.most()[machines] > 0].tolist():
        periods, levels = p.available.of(machine)
        is_free = (levels > 0) & (np.append(periods[1:], p.horizon) > begin)
        first_free = max(periods[is_free].min(initial=p.horizon), begin)
        periods, levels = taken.of(machine)
        if levels[np.append(periods[1:], p.horizon) > first_free].any():
            return True
    return False


def _cells(problem: Problem, crews: Ints) -> tuple[NDArray[np.int32], Ints, Ints, Ints]:
    """`cell_at`, `capacity`, `calendar` and `cell_end`."""
    if not len(crews):
        return np.zeros((0, 0), np.int32), crews, crews, crews
    grid = grid_of(problem)
    calendar, cell_end = grid.capacity.copy(), np.zeros_like(grid.capacity)
    for crew in crews.tolist():
        cells = grid.cell_at[crew, :-1]
        calendar[cells] = problem.calendar.by_period(crew, grid.horizon)
        cell_end[cells] = np.arange(grid.horizon) + 1
    return grid.cell_at, grid.capacity, calendar, cell_end


def _open_periods(problem: Problem, patterns: Ints) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    """`open_before` and `nth_open`, which has the horizon where there is no such period."""
    periods = np.arange(problem.horizon + 1 if len(patterns) else 0)
    open_before, nth_open = np.zeros((2, len(patterns), len(periods)), np.int32)
    for number, row in enumerate(patterns.tolist()):
        open_before[number] = problem.closures.open_before(row, periods)
        nth_open[number] = problem.closures.nth_open(row, periods).clip(max=problem.horizon)
    return open_before, nth_open


def _followed(home: Plan, machine: Ints) -> Ints:
    followed, runs = np.full(len(machine), AWAY), home.mode != OUT
    mode = home.mode[runs][np.lexsort((home.start[runs], machine[home.mode[runs]]))]
    followed[mode] = np.where(np.diff(machine[mode], prepend=NONE), NONE, np.roll(mode, 1))
    return followed


def _arcs(problem: Problem) -> tuple[Ints, Records]:
    """For each task those from its predecessors, and then those to its successors."""
    earlier, later = problem.predecessor, problem.later
    own = np.concatenate((later, earlier))
    fields = {
        "other": np.concatenate((earlier, later)),
        "lag": np.tile(problem.lag, 2),
        "from_end": np.tile(problem.from_end, 2),
    }
    arcs = records(ARC, len(own), **fields)
    return offsets(np.bincount(own, minlength=problem.tasks)), arcs[own.argsort(kind="stable")]


def _calendars(problem: Problem, machines: Ints) -> tuple[Ints, Ints]:
    """Each machine's calendar, or NONE if it never closes; and `Plant.changes`."""
    calendar, known, changes = np.full(len(machines), NONE), dict[bytes, int](), list[Ints]()
    closes = problem.available.least() < problem.available.most()
    for number in np.flatnonzero(closes[machines]).tolist():
        capacity = problem.available.by_period(machines[number], problem.horizon)
        is_closed, periods = capacity < capacity.max(), np.arange(problem.horizon)
        calendar[number] = known.setdefault(is_closed.tobytes(), len(known))
        if len(known) > len(changes):
            own = np.where(is_closed, periods, NEVER), np.where(is_closed, problem.horizon, periods)
            changes.append(np.minimum.accumulate(np.column_stack(own)[::-1])[::-1])
    return calendar, np.array(changes, np.int64).reshape(-1, problem.horizon, 2)
