"""What dispatch keeps beside the graph.

A *block* is a set of tasks that are placed together, since maximum lags, holds or `same` tie them; most are
one task. A *station* is the resource for which the modes of a block's first task queue.
"""

from dataclasses import dataclass, replace

import numpy as np

from heuristics.runtime.bundles import Bundle
from heuristics.runtime.records import Records, record_type, records
from heuristics.timing.building import line_kinds
from heuristics.timing.graph import BATCH, CREW, MACHINE, POOL
from instances.arrays.machines import tied_together
from instances.arrays.problem import CONSUMABLE, PARALLEL, Problem
from instances.arrays.ragged import NEVER, NONE, Ints, offsets

BITS = 21
MASK = (1 << BITS) - 1
"""An entry of a heap is a key or a time, and in its last bits what that belongs to."""

BLOCK = record_type("", small="first_member end_member waits_for is_done")
OPTION = record_type("key delay ready due_at", small="station")
"""By mode. Its station may take it from `due_at` on, which is `delay` after its task is ready.
 The lowest `key` is the most urgent."""
STATION = record_type("free_from next_look", small="first size is_machine last")
"""`last` is the task that it took last."""
PROGRESS = record_type("events parked look_ahead is_hasty", "waiting")
"""`waiting` is what a period for which a station stands idle adds to a key. Where dispatch `is_hasty`, no
task waits for stock that is yet to be made."""


@dataclass(frozen=True, eq=False)
class Stations(Bundle):
    block_of: Ints
    members: Ints
    """Each block's tasks, each after its predecessors."""
    blocks: Records
    options: Records
    stations: Records
    queues: Ints
    """A heap of modes for each station."""
    events: Ints
    """A heap of times at which a mode joins a queue, or a station chooses."""
    parked: Ints
    """Modes that wait for stock, or for room to store it."""
    raised: Ints
    """By task: how late it must start for its block to fit."""
    progress: Records

    def copy(self) -> "Stations":
        names = ("blocks", "options", "stations", "queues", "events", "parked", "raised", "progress")
        return replace(self, **{name: getattr(self, name).copy() for name in names})


def stations_of(problem: Problem, ties_lags: bool) -> Stations:
    """Without `ties_lags`, maximum lags make no blocks, and may be broken."""
    p = problem
    ties = (p.same.sizes() + p.holds.sizes() > 0) | ((p.max_lag < NEVER) & ties_lags)
    block_of = np.unique(tied_together(p, ties), return_inverse=True)[1]
    first_member = offsets(np.bincount(block_of))
    outer = block_of[p.predecessor] != block_of[p.later]
    waits_for = np.bincount(block_of[p.later[outer]], minlength=len(first_member) - 1)
    station, kind = _stations(p), np.append(line_kinds(p), CREW)
    first = offsets(np.bincount(station, minlength=len(kind)))
    return Stations(
        block_of=block_of,
        members=p.order[block_of[p.order].argsort(kind="stable")],
        blocks=records(
            BLOCK,
            len(waits_for),
            first_member=first_member[:-1],
            end_member=first_member[1:],
            waits_for=waits_for,
        ),
        options=records(OPTION, len(station), station=station),
        stations=records(
            STATION, len(kind), first=first[:-1], is_machine=kind == MACHINE, next_look=NEVER, last=NONE
        ),
        queues=np.zeros(len(station), np.int64),
        events=np.zeros(3 * len(station) + 2 * len(kind), np.int64),
        parked=np.zeros(len(station), np.int64),
        raised=np.zeros(p.tasks, np.int64),
        progress=records(PROGRESS, 1),
    )


def _stations(problem: Problem) -> Ints:
    """A mode's machine, or else the resource that is most in demand.

    After the resources comes one for the rest.
    """
    p, kind = problem, line_kinds(problem)
    demand = p.amount * p.span / np.diff(p.first_mode)[p.task[p.mode_of]]
    load = np.bincount(p.resource, demand, len(kind)) / p.available.most().clip(1)
    rank = np.select((p.changeovers.on(), np.isin(kind, (MACHINE, BATCH)), p.kind == PARALLEL), (3, 2, 1), 0)
    uses = np.flatnonzero(
        np.isin(kind[p.resource], (MACHINE, BATCH, CREW, POOL)) & (p.kind[p.resource] != CONSUMABLE)
    )
    uses = uses[np.lexsort((load[p.resource[uses]], rank[p.resource[uses]]))]
    station = np.full(len(p.task), len(kind))
    station[p.mode_of[uses]] = p.resource[uses]
    return station
