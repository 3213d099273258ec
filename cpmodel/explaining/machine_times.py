"""Where each machine's time and money go."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from cpmodel.explaining.findings import MachineTime
from cpmodel.explaining.holds import Holds
from cpmodel.explaining.scene import Scene
from instances.checker.capacities import capacity_changes
from instances.checker.loads import periods_in_use
from instances.checker.rules import costs_of
from instances.checker.verdict import Costs
from instances.model.instance import WITH_COSTS
from instances.model.values import plain

_RUNNING, _CHANGEOVER, _PAUSED, _CLOSED, _IDLE = range(5)


def machine_times(scene: Scene, holds: Holds) -> Iterator[MachineTime]:
    """From the plan's start to its last end; to the horizon where tasks may be left out."""
    instance, resources = scene.instance, {resource.name: resource for resource in scene.instance.resources}
    end, setters = (
        periods_in_use(instance, scene.placed),
        {r.name for r in instance.resources if r.kind == "setup"},
    )
    for machine, queue in scene.queues.items():
        state, levels = np.full(end, _IDLE, np.int8), capacity_changes(instance, resources[machine])
        for begin, until in pairwise([*sorted(levels), end]):
            state[begin:until] = _IDLE if levels[begin] >= 1 else _CLOSED
        for entry in queue:
            state[max(entry.start - entry.changeover, 0) : max(entry.start, 0)] = _CHANGEOVER
            state[max(entry.start, 0) : max(entry.end, 0)] = _RUNNING
            for begin, until in entry.pauses:
                state[max(begin, 0) : until] = _PAUSED
        waited = 0
        for entry in (
            entry for entry in queue if not entry.is_fact and not setters.isdisjoint(entry.mode.demands)
        ):
            idle = np.count_nonzero(
                state[max(holds.ready(entry) - entry.changeover, 0) : entry.start] == _IDLE
            )
            if idle and any(hold.resource in setters for hold in holds.of(entry.task.name)):
                waited += int(idle)
        costs = costs_of({entry.task.name: entry for entry in queue})
        yield MachineTime(
            machine,
            len(queue),
            *np.bincount(state, minlength=5).tolist(),
            waiting_for_setter=waited,
            costs=Costs(*map(plain, costs)) if instance.objective in WITH_COSTS else None,
        )
