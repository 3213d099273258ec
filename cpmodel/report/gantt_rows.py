"""Which row of a Gantt chart each task is drawn in."""

from collections.abc import Mapping, Sequence
from heapq import heappop, heappush
from typing import NamedTuple

from instances.checker.placing import Placed, queues_of
from instances.model.instance import Instance

_MOST_NAMED_ROWS = 50


class GanttRows(NamedTuple):
    kind: str
    """"machine", "task", or "packed": rows without meaning, as few as keep tasks apart."""
    names: list[str]
    of_task: dict[str, int]
    machines: Sequence[str] = ()
    """Those of the first rows."""


def arrange(instance: Instance, placed: Mapping[str, Placed]) -> GanttRows:
    """A row for each machine if most tasks are on one; else for each task if they are few."""
    queues = queues_of(instance, list(placed.values()))
    of_task = {entry.task.name: row for row, queue in enumerate(queues.values()) for entry in queue}
    others = sorted((e for name, e in placed.items() if name not in of_task), key=lambda e: (e.start, e.end))
    if len(of_task) > sum(entry.end > entry.start for entry in others):
        rows = _packed(others)
        label = "no machine" if any(entry.end > entry.start for entry in others) else "milestones"
        names = [*queues, *[label] * (max(rows.values(), default=-1) + 1)]
        return GanttRows(
            "machine", names, of_task | {task: len(queues) + row for task, row in rows.items()}, list(queues)
        )
    by_start = sorted(placed.values(), key=lambda entry: (entry.start - entry.changeover, entry.end))
    if len(by_start) <= _MOST_NAMED_ROWS:
        names = [entry.task.name for entry in by_start]
        return GanttRows("task", names, {task: row for row, task in enumerate(names)})
    rows = _packed(by_start)
    return GanttRows("packed", [""] * (max(rows.values()) + 1), rows)


def _packed(by_start: Sequence[Placed]) -> dict[str, int]:
    of_task: dict[str, int] = {}
    busy: list[tuple[int, int]] = []
    free: list[int] = []
    for entry in by_start:
        while busy and busy[0][0] <= entry.start - entry.changeover:
            heappush(free, heappop(busy)[1])
        row = of_task[entry.task.name] = heappop(free) if free else len(busy)
        heappush(busy, (entry.end, row))
    return of_task
