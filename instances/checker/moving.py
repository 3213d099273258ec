"""What one task would break by starting earlier, found without checking the whole schedule again."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Mapping

from instances.checker.capacities import Closures
from instances.checker.loads import overloads
from instances.checker.placing import Placed, broken_pauses, paused
from instances.checker.rules import broken_links, broken_times
from instances.checker.verdict import Violation
from instances.model.instance import Instance
from instances.model.task import earlier_names


class Moves:
    """Of a valid schedule. The task keeps its mode and its changeover, and all others stay."""

    def __init__(self, instance: Instance, placed: Mapping[str, Placed], now: int | None) -> None:
        self._instance, self._placed, self._now, self._closures = instance, placed, now, Closures(instance)
        self._resources = {resource.name: resource for resource in instance.resources}
        self._parallel = {name: r for name, r in self._resources.items() if r.kind == "parallel"}
        self._users, self._later = defaultdict[str, list[Placed]](list), defaultdict[str, list[str]](list)
        for entry in sorted(placed.values(), key=_begin):
            for name in filter(entry.mode.demands.get, entry.mode.demands):
                self._users[name].append(entry)
            for name in earlier_names(entry.task):
                self._later[name].append(entry.task.name)
        self._longest = {name: max(e.end - _begin(e) for e in users) for name, users in self._users.items()}

    def broken(self, task: str, start: int) -> list[Violation]:
        """`start` is before the task's own."""
        old, instance = self._placed[task], self._instance
        new = old._replace(start=start, end=start + old.mode.duration, pauses=(), given_up=())
        new = paused(new, self._parallel, self._closures) if old.task.pauses else new
        tied = {name: self._placed[name] for name in (*earlier_names(old.task), *self._later[task])} | {
            task: new
        }
        found = [*broken_times(instance, {task: new}), *broken_pauses(instance, new)]
        found += (
            v
            for v in broken_links(instance, tied, self._now)
            if task in v.tasks and set(v.tasks) <= tied.keys()
        )
        for name in filter(old.mode.demands.get, old.mode.demands):
            resource, near = self._resources[name], self._users[name]
            if resource.kind != "consumable":
                ends = (_begin(new) - self._longest[name], new.end)
                near = near[slice(*(bisect_left(near, edge, key=_begin) for edge in ends))]
            elif not any(start < lot.at <= old.start for lot in resource.deliveries):
                continue
            others = {entry.task.name: entry for entry in near}
            found += (v for v in overloads(instance, others | {task: new}, [resource]) if task in v.tasks)
        return found


def _begin(entry: Placed) -> int:
    return entry.start - entry.changeover
