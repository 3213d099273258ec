"""What is measured on an instance, in order to choose how to solve it."""

from dataclasses import MISSING, fields
from typing import NamedTuple

import numpy as np

from cpmodel.choosing.structure import Structure, structure_of
from heuristics.bounds.rough_lp import tableau_size
from instances.arrays.columns import nonzero_count, piece_count
from instances.arrays.problem import CONSUMABLE, SAFE_SUM, THROUGHPUT, Problem, start_counts
from instances.model.instance import Instance, shop_fields
from instances.model.resource import Resource
from instances.model.task import Mode, Task

COMMON_FIELDS = {
    Instance: "name horizon horizon_rule objective clock resources",
    Resource: "calendar traits",
    Task: "value release deadline due required traits late_cost",
    Mode: "name demands setup cost",
}
"""Every part honours these. Any other field with a default must be declared, or it is refused."""
_OTHER_FIELDS = [
    (kind, field)
    for kind, common in COMMON_FIELDS.items()
    for field in fields(kind)
    if field.default is not MISSING and field.name not in common.split()
]


def needs_of(instance: Instance) -> frozenset[str]:
    """Its objective, and the fields that it uses beyond the common ones."""
    modes = [mode for task in instance.tasks for mode in task.modes]
    items = {Instance: [instance], Resource: instance.resources, Task: instance.tasks, Mode: modes}
    used = [f.name for kind, f in _OTHER_FIELDS if any(getattr(x, f.name) != f.default for x in items[kind])]
    return frozenset([instance.objective, *used, *shop_fields(instance)])


class Features(NamedTuple):
    tasks: int
    values: frozenset[int]
    modes: int
    """Those that can run."""
    mean_starts: float
    profile: int
    """The longest duration times the renewable resources, and the consumables."""
    nonzeros: int
    """Of the 0-1 model."""
    tableau: int
    """The entries of the rough LP."""
    starts_or_cells: int
    is_steady: bool
    """Whether there are no windows and no calendars."""
    fits_64_bits: bool
    """The 0-1 model does, whose rows count a demand, or a task's lateness, once for each start."""
    fullness: float
    """The most that all tasks, in their mean modes, ask of a resource; as a share of it over the horizon."""
    pieces: int
    """That changeovers and pauses add to the interval model."""
    arcs: int
    horizon: int
    structure: Structure


def measure(problem: Problem) -> Features:
    p, starts = problem, start_counts(problem)
    live, renewable, first = starts > 0, p.kind != CONSUMABLE, p.cell_at[:, 0]
    modes, width = int(np.count_nonzero(live)), int(np.count_nonzero(renewable))
    has_window = live & ((p.earliest > 0) | (p.latest + p.duration < p.horizon))
    has_calendar = np.minimum.reduceat(p.capacity, first) < np.maximum.reduceat(p.capacity, first)
    lateness = 0 if p.objective == THROUGHPUT else p.horizon * float(p.value[p.task].sum())
    rows, columns = tableau_size(p)
    asked = np.bincount(p.resource, p.amount * np.where(renewable[p.resource], p.span, 1.0), len(first))
    offered = np.add.reduceat(p.capacity, first, dtype=np.float64) + 1e-9
    return Features(
        tasks=len(p.value),
        values=frozenset(p.value.tolist()),
        modes=modes,
        mean_starts=int(starts.sum()) / max(modes, 1),
        profile=min(int(p.duration[live].max(initial=0)), p.horizon) * width + len(p.kind) - width,
        nonzeros=nonzero_count(p) + len(p.capacity),
        tableau=rows * columns,
        starts_or_cells=max(len(p.task) * p.horizon, len(p.capacity)),
        is_steady=not (has_window.any() or has_calendar[renewable].any()),
        fits_64_bits=max(float(p.amount.sum(dtype=np.float64)), lateness) * p.horizon < SAFE_SUM,
        fullness=float((asked / offered).max(initial=0)) * len(p.value) / max(len(p.task), 1),
        pieces=piece_count(p),
        arcs=len(p.predecessor),
        horizon=p.horizon,
        structure=structure_of(p, has_calendar),
    )
