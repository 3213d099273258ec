"""What each parallel or setup resource is doing, as stretches of time."""

from bisect import bisect
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from enum import IntEnum
from itertools import pairwise
from typing import NamedTuple

from instances.checker.capacities import NEVER, capacity_changes
from instances.checker.placing import Placed
from instances.model.instance import Instance


class State(IntEnum):
    """Where several hold at once, the first counts."""

    RUNNING = 0
    CHANGEOVER = 1
    """Also the time in which it sets up a task."""
    CLOSED = 2
    PAUSED = 3
    """It is open, but its task pauses for another resource."""
    HELD = 4
    IDLE = 5


class Stretch(NamedTuple):
    begin: int
    end: int
    state: State
    task: str


class Timeline:
    """Of one resource, from period 0 on."""

    def __init__(self, stretches: list[Stretch], closures: list[tuple[int, int]]) -> None:
        self._stretches = sorted(stretches)
        self._longest = max((stretch.end - stretch.begin for stretch in stretches), default=0)
        changes: dict[int, Counter[State]] = defaultdict(Counter, {0: Counter({State.IDLE: 1})})
        for begin, end, state in (*(s[:3] for s in stretches), *((*c, State.CLOSED) for c in closures)):
            changes[max(begin, 0)][state] += 1
            changes[max(end, 0)][state] -= 1
        self._edges, self._states, counts = [*sorted(changes), NEVER], list[State](), Counter[State]()
        for edge in self._edges[:-1]:
            counts.update(changes[edge])
            self._states.append(min(state for state, count in counts.items() if count))

    def periods(self, begin: int, end: int) -> Counter[State]:
        """How many of these it spends in each state."""
        found, begin = Counter[State](), max(begin, 0)
        step = bisect(self._edges, begin) - 1
        while begin < end:
            until = min(self._edges[step + 1], end)
            found[self._states[step]] += until - begin
            begin, step = until, step + 1
        return found

    def during(self, begin: int, end: int) -> list[Stretch]:
        """What tasks do with it in that time, cut to that time."""
        first, last = (bisect(self._stretches, (edge,)) for edge in (begin - self._longest, end))
        inside = (stretch for stretch in self._stretches[first:last] if stretch.end > begin)
        return [s._replace(begin=max(s.begin, begin), end=min(s.end, end)) for s in inside]


class Timelines:
    """Each is worked out when it is first asked for."""

    def __init__(self, instance: Instance, placed: Mapping[str, Placed]) -> None:
        self._instance, self._found = instance, dict[str, Timeline]()
        self._resources = {resource.name: resource for resource in instance.resources}
        self.users: dict[str, list[Placed]] = defaultdict(list)
        """By resource: the tasks that demand or pick it, in order of start."""
        for entry in sorted(placed.values(), key=lambda entry: entry.start):
            for name in resources_of(entry):
                self.users[name].append(entry)

    def of(self, name: str) -> Timeline:
        if name not in self._found:
            levels = capacity_changes(self._instance, self._resources[name])
            closures = [pair for pair in pairwise([*sorted(levels), NEVER]) if not levels[pair[0]]]
            stretches = (stretch for entry in self.users[name] for stretch in self._stretches(entry, name))
            self._found[name] = Timeline([s for s in stretches if s.begin < s.end], closures)
        return self._found[name]

    def _stretches(self, entry: Placed, name: str) -> Iterator[Stretch]:
        task, resource = entry.task.name, self._resources[name]
        begin = entry.start if name in entry.passed else entry.start - entry.changeover
        if resource.kind == "setup" or not entry.demands.get(name):
            yield Stretch(begin, min(entry.start + entry.mode.setup, entry.end), State.CHANGEOVER, task)
            return
        yield Stretch(begin, entry.start, State.CHANGEOVER, task)
        resumed = entry.start
        for pause in entry.pauses:
            yield Stretch(resumed, pause[0], State.RUNNING, task)
            if resource.capacity == 1:  # A task that pauses gives up all but its machines.
                yield Stretch(*pause, State.PAUSED, task)
            resumed = pause[1]
        yield Stretch(resumed, entry.end, State.RUNNING, task)
        yield from (Stretch(h.begin, h.end, State.HELD, task) for h in entry.holds if h.resource == name)


def resources_of(entry: Placed) -> list[str]:
    """Those that it demands, and the members that it picks."""
    return list(dict.fromkeys((*filter(entry.demands.get, entry.demands), *entry.setters)))
