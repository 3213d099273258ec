"""Constraints that the others imply, and that let CP-SAT see sooner what cannot be."""

import numpy as np
from ortools.sat.python.cp_model import IntVar, LinearExpr

from cpmodel.sat.intervals.builder import Builder, total
from cpmodel.sat.intervals.capacities import Capacities, levels_between
from cpmodel.sat.intervals.sequences import Changeovers
from cpmodel.sat.intervals.tasks import Tasks
from instances.arrays.problem import CONSUMABLE, PARALLEL, SAFE_SUM, uses_by_resource


def add_pool_counts(builder: Builder, tasks: Tasks, capacities: Capacities) -> None:
    """No more members of a pool work at once than it has. This holds before any is picked.

    A parallel pool also counts what is demanded of the parallel pools within it.
    """
    p = builder.problem
    pools = {pool: set(p.members.of(pool).tolist()) for pool in np.flatnonzero(p.is_pool).tolist()}
    uses_of, mode_of = (uses_by_resource(p), p.mode_of) if pools else ([], p.task)
    for pool, members in pools.items():
        parts = [pool]
        if p.kind[pool] == PARALLEL:
            parts = [part for part, own in pools.items() if p.kind[part] == PARALLEL and own <= members]
        uses = np.concatenate([uses_of[part] for part in parts])
        modes = mode_of[uses]
        is_sure = p.live[modes] & (p.span[uses] > 0) & ~(p.pauses[modes] & (p.kind[pool] == PARALLEL))
        uses, modes = uses[is_sure], modes[is_sure]
        if len(uses) < 2:
            continue
        begin, end = int(p.earliest[modes].min()), min(int((p.latest[modes] + p.span[uses]).max()), p.horizon)
        rows = np.column_stack((p.task[modes], modes, p.span[uses], p.amount[uses])).tolist()
        capacities.add_cumulative(
            [(tasks.interval(task, span, tasks.chosen[mode]), amount) for task, mode, span, amount in rows],
            levels_between(p.calendar, pool, begin, end),
        )


def add_energy(builder: Builder, tasks: Tasks, changeovers: Changeovers, makespan: IntVar | None) -> None:
    """Σ demand × periods held inside the horizon ≤ the capacity up to the last end.

    It gives the LP inside CP-SAT a view of the resources, which it gets poorly from optional intervals.
    """
    p, mode_of, live = builder.problem, builder.problem.mode_of, builder.problem.live
    opening = int(p.earliest[live].min(initial=p.horizon)) if p.required.any() else 0
    for resource, uses in enumerate(uses_by_resource(p)):
        uses = uses[live[mode_of[uses]]]
        if p.kind[resource] == CONSUMABLE or not 0 < float(p.amount[uses].sum()) * p.horizon < SAFE_SUM:
            continue
        modes = mode_of[uses]
        last_ends = tasks.last_ends[modes] if p.kind[resource] == PARALLEL else p.latest[modes] + p.span[uses]
        begin, end = int(p.earliest[modes].min()), min(int(last_ends.max()), p.horizon)
        levels = levels_between(p.available, resource, begin, end)
        areas = p.amount[uses] * np.minimum(p.span[uses], p.horizon - p.latest[modes])
        energy = total([tasks.chosen[mode] for mode in modes.tolist()], areas.tolist())
        most = min(max([0, *(level for *_, level in levels)]), int(p.amount[uses].sum()))
        room = sum((high - low) * min(max(level, 0), most) for low, high, level in levels)
        builder.model.add(energy <= room)
        if makespan is not None:
            builder.model.add(energy <= most * (makespan - opening))
    for sequence in changeovers.sequences if makespan is not None else ():
        claims = tasks.claims_on[sequence.machine]
        work = total([claim.literal for claim in claims], [int(p.duration[claim.mode]) for claim in claims])
        if sequence.arcs:
            builder.model.add(work + LinearExpr.sum(sequence.periods) <= makespan)
