"""A step that has begun should go on at once, since it is set up on its machine."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import pairwise

from instances.model.instance import Instance
from instances.model.orders import orders_of
from instances.model.resource import Resource
from instances.model.task import Task

_URGENCY = 10
"""An hour by which such a step is put off counts as so many hours of the weightiest order's lateness."""


def with_running_first(
    tasks: Sequence[Task], running: Collection[str], plant: Instance
) -> tuple[list[Task], list[str]]:
    """Give each a due date: when it would end if it went on at once, or after others that have begun there.

    A deadline could leave no plan at all. A step that has its order's own due date keeps that.
    `plant` has the resources and the clock. Returns the tasks, and the names of those given a date.
    """
    resources = {resource.name: resource for resource in plant.resources}
    dues = {task.name: order.due for order in orders_of(tasks).values() for task in order.tasks}
    weight = _URGENCY * max(task.value for task in tasks)
    free_from: dict[str, int] = {}
    changed: dict[str, Task] = {}
    begun = [task for task in tasks if task.name in running and task.due is None and not task.after]
    for task in sorted(begun, key=lambda task: (dues[task.name] or 0, task.name)):
        mode, due = task.modes[0], dues[task.name]
        if due is None or mode.name not in resources:
            continue
        units = resources[mode.name].members or [mode.name]
        lanes = [
            (unit, f"{unit} {n}")
            for unit in units
            for n in range(min(int(resources[unit].capacity), len(begun)))
        ]
        if lanes:
            unit, lane = min(lanes, key=lambda pair: free_from.get(pair[1], 0))
            end = free_from[lane] = _end(plant, resources[unit], free_from.get(lane, 0), mode.duration)
            if end <= due:
                changed[task.name] = replace(task, due=end, value=weight)
    return [changed.get(task.name, task) for task in tasks], list(changed)


def _end(plant: Instance, machine: Resource, start: int, length: int) -> int:
    """Of work that pauses while the machine is closed."""
    entries = plant.calendar_of(machine)
    edges = sorted({start, *(edge for entry in entries for edge in (entry.start, entry.end) if edge > start)})
    for begin, end in pairwise(edges):
        level = next((e.capacity for e in reversed(entries) if e.start <= begin < e.end), machine.capacity)
        if level and end - begin >= length:
            return begin + length
        length -= (end - begin) * bool(level)
    return edges[-1] + length
