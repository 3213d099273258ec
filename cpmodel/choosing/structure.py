"""Whether a problem has the structure that a faster search or a tighter bound relies on."""

from typing import NamedTuple

import numpy as np

from heuristics.bounds.workload import tails
from heuristics.projects.state import MOST_UNITS, units_of
from instances.arrays.machines import junction_count, machines_of, orders_of
from instances.arrays.problem import CONSUMABLE, MAKESPAN, SETUP, THROUGHPUT, Problem, lags_of, maximises
from instances.arrays.ragged import Flags, owners
from instances.arrays.shop import NO_LIMIT, NONE
from instances.arrays.tightening import can_run

_LARGEST_ORDER = 16
_LARGEST_TABLE = 2**24
"""Of changeovers, of calendars, or of a project's periods."""


class Structure(NamedTuple):
    machines: int = 0
    """How many there are, if every mode has one."""
    most_modes: int = 0
    """On one of them."""
    has_sequences: bool = False
    """Whether their sequences decide the schedule: lags only hold back, and an order pays only as a whole."""
    is_job_shop: bool = False
    """Makespan under precedence, with no resources but machines, and no calendars or deadlines."""
    is_project: bool = False
    """The same without releases, on stocks and on parallel resources of few units."""


def structure_of(problem: Problem, has_calendar: Flags) -> Structure:
    """`has_calendar` is by resource."""
    p, live = problem, problem.earliest <= problem.latest
    if not live.any() or (p.objective == THROUGHPUT and p.shop is None and not len(p.predecessor)):
        return Structure()
    is_plain = p.objective == MAKESPAN and p.shop is None and len(p.predecessor) > 0
    is_plain = bool(is_plain and p.required.all() and not has_calendar.any())
    is_plain = bool(is_plain and ((p.latest + p.duration + tails(p)[p.task])[live] >= p.horizon).all())
    machine = machines_of(p)[live]
    if (machine == NONE).any():
        return Structure(is_project=is_plain and _is_project(p, live))
    modes = np.bincount(machine)
    tables = max(junction_count(p), p.horizon * int(has_calendar[: len(modes)][modes > 0].sum()))
    return Structure(
        machines=int(np.count_nonzero(modes)),
        most_modes=int(modes.max()),
        has_sequences=tables <= _LARGEST_TABLE and _has_sequences(p),
        is_job_shop=is_plain and bool((np.diff(p.first_use)[live] == 1).all()),
    )


def _has_sequences(problem: Problem) -> bool:
    p, (lag, max_lag, _) = problem, lags_of(problem)
    if (lag < 0).any() or (max_lag < NO_LIMIT).any() or _has_others_between(p):
        return False
    if p.required.all():
        return True
    order = orders_of(p)
    if not maximises(p) or p.required[owners(p.first_predecessor)][~p.required[p.predecessor]].any():
        return False
    pays_early = (order[p.predecessor] != NONE) & (p.value[p.predecessor] > 0)
    sizes, payers = (np.bincount(order[(order != NONE) & counts]) for counts in (True, p.value > 0))
    return bool(
        sizes.max(initial=0) <= _LARGEST_ORDER and payers.max(initial=0) <= 1 and not pays_early.any()
    )


def _has_others_between(problem: Problem) -> bool:
    """Whether tasks outside this part of a problem could be changed over, or be in the way of a pause."""
    p, shop, live = problem, problem.shop, problem.earliest <= problem.latest
    if shop is None or shop.pinned.any() or not len(shop.open_before):
        return shop is not None and bool(shop.pinned.any())
    cells = p.cell_at[np.unique(machines_of(p)[live]), p.earliest[live].min() : -1]
    was_free = np.logical_or.accumulate(p.capacity[cells] > 0, axis=1)
    return bool((was_free & (p.capacity[cells] != shop.calendar[cells])).any())


def _is_project(problem: Problem, live: Flags) -> bool:
    p, is_stock, firsts = problem, problem.kind == CONSUMABLE, problem.first_mode[:-1]
    if (p.kind == SETUP).any() or (units_of(p)[1][~is_stock] > MOST_UNITS).any() or not can_run(p).all():
        return False
    first_end = np.minimum.reduceat(np.where(live, p.earliest + p.duration, p.horizon), firsts)
    ready = np.zeros(len(p.value), np.int64)
    np.maximum.at(ready, owners(p.first_predecessor), first_end[p.predecessor])
    periods = int(np.maximum.reduceat(p.duration * live, firsts).sum())
    return bool(
        (p.earliest <= ready[p.task])[live].all()
        and max(periods, len(p.task)) * max(len(p.kind), 1) <= _LARGEST_TABLE
    )
