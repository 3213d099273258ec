"""The problem as the sequence search reads it."""

from typing import NamedTuple

import numpy as np
from instances.arrays.shop import NO_LIMIT, NONE
from numpy.typing import NDArray

from heuristics.runtime.records import Records, record_type, records
from instances.arrays.machines import junctions_of, machines_of, orders_of
from instances.arrays.problem import (
    CONSUMABLE,
    OUT,
    Plan,
    Problem,
    capacity_by_period,
    lags_of,
    late_rates,
    maximises,
)
from instances.arrays.ragged import Floats, Ints, offsets, owners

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


class Plant(NamedTuple):
    """See `Problem` and `Shop` for the arrays of the same names. Machines are numbered from 0."""

    horizon: int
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
    calendar: Ints
    cell_end: Ints
    """By cell: the period after its last."""
    changes: Ints
    """[calendar, period, CLOSES or OPENS]: the first period from then on in which the machine is so."""
    open_before: NDArray[np.int32]
    nth_open: NDArray[np.int32]


def plant_of(problem: Problem, cost: Floats, home: Plan | None = None) -> Plant:
    """`cost` is by mode. Every mode that can run must have a machine."""
    p, shop, mode_of = problem, problem.shop, owners(problem.first_use)
    live, resource = p.earliest <= p.latest, machines_of(p)
    machines = np.unique(resource[live])
    machine = np.where(live, machines.searchsorted(resource), NONE)
    is_crew = p.resource != resource[mode_of]
    first_use = offsets(np.bincount(mode_of[is_crew], minlength=len(live)))
    calendar, changes = _calendars(p, machines)
    first_arc, arcs = _arcs(p)
    junctions = junctions_of(p)
    modes = records(
        MODE,
        len(live),
        task=p.task,
        machine=machine,
        duration=p.duration,
        earliest=p.earliest,
        latest=p.latest,
        due=p.due[p.task],
        late_rate=late_rates(p)[p.task],
        cost=-p.value[p.task] * maximises(p),
        unbroken=p.duration,
        calendar=calendar[machine],
        pattern=NONE,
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
    closures = np.zeros((2, 0, 0), np.int32)
    if shop is not None:
        modes["cost"] += shop.cost
        modes["pattern"], modes["unbroken"] = (
            shop.pattern,
            np.where(shop.pattern == NONE, p.duration, shop.lead),
        )
        uses["keeps"], closures = shop.keeps, np.array([shop.open_before, shop.nth_open])
    choice = np.lexsort((cost, p.task))
    order = orders_of(p)
    optional = p.order[order[p.order] != NONE]
    cell_end = np.zeros(len(p.capacity), np.int64)
    for stock in np.flatnonzero(p.kind == CONSUMABLE):
        cell_end[p.cell_at[stock, :-1]] = np.arange(p.horizon) + 1
    return Plant(
        p.horizon,
        modes,
        p.first_mode,
        offsets(np.bincount(p.task[live], minlength=len(p.value))),
        choice[live[choice]],
        offsets(np.bincount(order[optional])),
        optional[order[optional].argsort(kind="stable")],
        arcs,
        junctions.time,
        junctions.cost,
        uses[is_crew],
        p.cell_at,
        p.capacity if shop is None else shop.calendar,
        cell_end,
        changes,
        *closures,
    )


def _followed(home: Plan, machine: Ints) -> Ints:
    followed, runs = np.full(len(machine), AWAY), home.mode != OUT
    mode = home.mode[runs][np.lexsort((home.start[runs], machine[home.mode[runs]]))]
    followed[mode] = np.where(np.diff(machine[mode], prepend=NONE), NONE, np.roll(mode, 1))
    return followed


def _arcs(problem: Problem) -> tuple[Ints, Records]:
    """For each task those from its predecessors, and then those to its successors."""
    earlier, later = problem.predecessor, owners(problem.first_predecessor)
    lag, _, from_end = lags_of(problem)
    own = np.concatenate((later, earlier))
    fields = {
        "other": np.concatenate((earlier, later)),
        "lag": np.tile(lag, 2),
        "from_end": np.tile(from_end, 2),
    }
    arcs = records(ARC, len(own), **fields)
    return offsets(np.bincount(own, minlength=len(problem.value))), arcs[own.argsort(kind="stable")]


def _calendars(problem: Problem, machines: Ints) -> tuple[Ints, Ints]:
    """Each machine's calendar, or NONE if it never closes; and `Plant.changes`."""
    calendar, known, changes = np.full(len(machines), NONE), dict[bytes, int](), list[Ints]()
    periods = np.arange(problem.horizon)
    for number, resource in enumerate(machines.tolist()):
        capacity = capacity_by_period(problem, resource)
        if (is_closed := capacity < capacity.max()).any():
            calendar[number] = known.setdefault(is_closed.tobytes(), len(known))
            if len(known) > len(changes):
                own = np.where(is_closed, periods, NO_LIMIT), np.where(is_closed, problem.horizon, periods)
                changes.append(np.minimum.accumulate(np.column_stack(own)[::-1])[::-1])
    return calendar, np.array(changes, np.int64).reshape(-1, problem.horizon, 2)
