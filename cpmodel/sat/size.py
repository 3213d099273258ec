"""How much changeovers, pauses, picks, holds and batches add to the interval model, without building it."""

import numpy as np

from instances.arrays.problem import NO_BATCH, PARALLEL, Problem, possible_uses
from instances.arrays.ragged import NONE, Flags, Ints

_PER_CLOSURE = 4
"""The variables and intervals that it takes to place one moment of a task before, in or after a closure."""


def piece_count(problem: Problem) -> int:
    """An estimate of the pairs of tasks that need an order, the picks, the holds and the ways to pause."""
    p = problem
    if not (p.has_changeovers or p.pauses.any() or p.has_ties):
        return 0
    use, resource = possible_uses(p)
    is_live = p.live[p.mode_of[use]]
    use, resource = use[is_live], resource[is_live]
    mode = p.mode_of[use]
    is_pick = p.is_pool[p.resource[use]]
    is_parallel = p.kind[p.resource[use]] == PARALLEL
    is_open_pick = is_pick & (p.fixed_picks == NONE).all(axis=1)[p.task[mode]]
    is_paired = is_parallel & (p.changeovers.on() | (p.batch != NO_BATCH))[resource]
    return (
        _pairs(p, p.task[mode[is_paired]], resource[is_paired])
        + _closures_met(p, mode[is_pick & is_parallel], resource[is_pick & is_parallel])
        + int(np.count_nonzero(is_open_pick))
        + len(p.holds.item)
    )


def _pairs(problem: Problem, task: Ints, resource: Ints) -> int:
    """On one machine with changeovers, or one batch resource. Tasks that keep their turn need no pairs."""
    p = problem
    resource, task = np.divmod(np.unique(resource * p.tasks + task), max(p.tasks, 1))
    has_turn = (p.turn[task] != NONE) & (p.batch[resource] == NO_BATCH)
    users = np.bincount(resource, minlength=len(p.kind))
    in_turn = np.bincount(resource[has_turn], minlength=len(p.kind))
    return int((users**2 - in_turn**2 + in_turn).sum())


def _closures_met(problem: Problem, picking: Ints, member: Ints) -> int:
    """By the modes that pause or count working time. Each mode in `picking` can pick that `member`."""
    p = problem
    rows = len(p.closures.first) - 1
    picking, member_row = np.divmod(np.unique(picking * rows + p.member_pattern[member]), rows)
    mode = np.append(np.arange(len(p.task)), picking)
    row = np.append(p.pattern, member_row)
    moments = p.pauses + np.bincount(p.later[p.working], minlength=p.tasks)[p.task]
    counts: Flags = p.live[mode] & (moments[mode] > 0)
    mode, row = mode[counts], row[counts]
    first = p.closures.next_after(row, p.earliest[mode])
    last = p.closures.next_after(row, p.latest[mode])
    return _PER_CLOSURE * int(((last - first) * moments[mode]).sum())
