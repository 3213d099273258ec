"""The rows of a Gantt chart, and the tasks that are drawn in each."""

from collections.abc import Mapping, Sequence
from heapq import heappop, heappush
from typing import Literal, NamedTuple

from cpmodel.results.usage import Use, uses_by_resource
from instances.checker.placing import Placed
from instances.model.instance import Instance
from instances.model.machines import machine_finder, machine_names

_MOST_NAMED_ROWS = 50


class GanttRows(NamedTuple):
    kind: Literal["resource", "task", "packed"]
    """Packed rows have no meaning: they are as few as keep tasks apart."""
    names: list[str]
    uses: Mapping[str, Sequence[Use]]
    """Of the resources that the first rows are for. A task is drawn in each that it uses."""
    of_others: Mapping[str, int]
    """The row of each task that is in none of those."""


def arrange(instance: Instance, placed: Mapping[str, Placed]) -> GanttRows:
    """A row for each machine, member of a pool and resource that works in batches. Tools come last.

    Where there are only machines, and most tasks are on none, a row for each task if they are few.
    """
    special = {name for resource in instance.resources for name in resource.members}
    special |= {resource.name for resource in instance.resources if resource.batch}
    demanded = {
        name for task in instance.tasks for mode in task.modes for name, n in mode.demands.items() if n
    }
    with_row = special | demanded.intersection(machine_names(instance))
    find, everything = machine_finder(instance), uses_by_resource(instance, placed.values())
    tools = with_row - special - {find(mode) for task in instance.tasks for mode in task.modes}
    uses = {name: everything[name] for name in sorted(everything, key=tools.__contains__) if name in with_row}
    drawn = {use.entry.task.name for own in uses.values() for use in own if use.kind == "parallel"}
    others = [entry for name, entry in placed.items() if name not in drawn]
    lasting = sum(entry.end > entry.start for entry in others)
    if special or len(drawn) > lasting:
        rows = _packed(others)
        extra = ["no machine" if lasting else "milestones"] * (max(rows.values(), default=-1) + 1)
        return GanttRows("resource", [*uses, *extra], uses, {task: len(uses) + n for task, n in rows.items()})
    if len(placed) <= _MOST_NAMED_ROWS:
        names = [entry.task.name for entry in sorted(placed.values(), key=_extent)]
        return GanttRows("task", names, {}, {task: row for row, task in enumerate(names)})
    rows = _packed(list(placed.values()))
    return GanttRows("packed", [""] * (max(rows.values()) + 1), {}, rows)


def _extent(entry: Placed) -> tuple[int, int]:
    return entry.start - entry.changeover, max([entry.end, *(hold.end for hold in entry.holds)])


def _packed(entries: Sequence[Placed]) -> dict[str, int]:
    of_task: dict[str, int] = {}
    busy: list[tuple[int, int]] = []
    free: list[int] = []
    for entry in sorted(entries, key=_extent):
        begin, end = _extent(entry)
        while busy and busy[0][0] <= begin:
            heappush(free, heappop(busy)[1])
        row = of_task[entry.task.name] = heappop(free) if free else len(busy)
        heappush(busy, (end, row))
    return of_task
