"""What one task would break by starting earlier, found without checking the whole schedule again."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Mapping

from instances.checker.loads import overloads
from instances.checker.placing import Pausing, Placed, broken_pauses
from instances.checker.rules import broken_links, broken_times
from instances.checker.verdict import Violation
from instances.model.instance import Instance
from instances.model.task import earlier_names


class Moves:
    """Of a valid schedule. The task keeps its mode and its changeover, and all others stay."""

    def __init__(self, instance: Instance, placed: Mapping[str, Placed], now: int | None) -> None:
        self._instance, self._placed, self._now, self._pausing = instance, placed, now, Pausing(instance)
        self._resources = {resource.name: resource for resource in instance.resources}
        self._users, self._later = defaultdict[str, list[Placed]](list), defaultdict[str, list[str]](list)
        for entry in sorted(placed.values(), key=_begin):
            for name in _resources_of(entry):
                self._users[name].append(entry)
            for name in earlier_names(entry.task):
                self._later[name].append(entry.task.name)
        self._longest = {
            name: max(_until(e) - _begin(e) for e in users) for name, users in self._users.items()
        }
        self._made = {name for entry in placed.values() for name in entry.mode.makes}

    def broken(self, task: str, start: int) -> list[Violation]:
        """`start` is before the task's own."""
        old, instance = self._placed[task], self._instance
        new = old._replace(start=start, end=start + old.mode.duration, pauses=(), given_up=())
        new = self._pausing.paused(new)
        new = new._replace(
            holds=tuple(h._replace(begin=new.end) if h.begin == old.end else h for h in old.holds)
        )
        tied = {name: self._placed[name] for name in (*earlier_names(old.task), *self._later[task])}
        for name in earlier_names(old.task):  # What is held for it is let go sooner.
            holds = (h._replace(end=max(start, h.begin)) if h.later == task else h for h in tied[name].holds)
            tied[name] = tied[name]._replace(holds=tuple(holds))
        tied[task] = new
        found = [*broken_times(instance, {task: new}), *broken_pauses(instance, new)]
        found += (
            v
            for v in broken_links(instance, tied, self._now)
            if task in v.tasks and set(v.tasks) <= tied.keys()
        )
        for name in _resources_of(old):
            resource, near = self._resources[name], self._users[name]
            if resource.kind != "consumable":
                ends = (_begin(new) - self._longest[name], _until(old))
                near = near[slice(*(bisect_left(near, edge, key=_begin) for edge in ends))]
            elif name not in self._made and not any(
                start < lot.at <= old.start for lot in resource.deliveries
            ):
                continue
            others = {entry.task.name: tied.get(entry.task.name, entry) for entry in near} | {task: new}
            found += (v for v in overloads(instance, others, self._now, [resource]) if task in v.tasks)
        return found


def _begin(entry: Placed) -> int:
    return entry.start - entry.changeover


def _until(entry: Placed) -> int:
    return max([entry.end, *(hold.end for hold in entry.holds)])


def _resources_of(entry: Placed) -> list[str]:
    return list(dict.fromkeys((*filter(entry.demands.get, entry.demands), *entry.setters, *entry.mode.makes)))
