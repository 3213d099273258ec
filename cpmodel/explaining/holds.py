"""What holds a task back: the rule that the checker finds broken if it starts one period earlier."""

from collections.abc import Iterator
from functools import cache

from cpmodel.explaining.findings import Cause, Hold
from cpmodel.explaining.scene import Scene
from cpmodel.results.words import names
from instances.checker.placing import Placed
from instances.checker.verdict import Violation
from instances.model.clock import how_long, when
from instances.model.task import links_of

_FIRST_NAMED: tuple[Cause, ...] = (
    "release",
    "predecessor",
    "job before",
    "closure",
    "setter",
    "resource",
    "delivery",
    "lag",
)


class Holds:
    def __init__(self, scene: Scene) -> None:
        self._scene, self._clock = scene, scene.instance.clock
        self._kinds = {resource.name: resource.kind for resource in scene.instance.resources}
        self.of = cache(self._of)

    def ready(self, entry: Placed) -> int:
        """The first start by its release, its predecessors, the job before it and its changeover."""
        scene = self._scene
        before = scene.before.get(entry.task.name)
        moments = [entry.task.release, max(before.end if before else 0, scene.now or 0) + entry.changeover]
        for link in links_of(entry.task):
            other = scene.placed[link.task]
            moments.append((other.end if link.counted_from == "end" else other.start) + link.lag)
        return min(max(moments), entry.start)

    def _of(self, task: str) -> tuple[Hold, ...]:
        """After a closure or a delivery comes what kept the task from being there sooner."""
        scene, entry = self._scene, self._scene.placed[task]
        start = when(self._clock, entry.start)
        found = []
        if paused := sum(end - begin for begin, end in entry.pauses):
            found.append(
                Hold(task, "closure", None, None, f"{task} pauses for {how_long(self._clock, paused)}")
            )
        if entry.is_fact or task in scene.pins:
            cause: Cause = "fact" if entry.is_fact else "pin"
            return (
                *found,
                Hold(
                    task,
                    cause,
                    None,
                    None,
                    f"{task} {'started' if entry.is_fact else 'is pinned'} at {start}",
                ),
            )
        found += self._before(entry, entry.start)
        if found[-1].cause in ("closure", "delivery") and (ready := self.ready(entry)) < entry.start:
            found += (
                hold for hold in self._before(entry, ready, changing=False) if hold.cause in _FIRST_NAMED[:3]
            )
        return tuple(found)

    def _before(self, entry: Placed, start: int, changing: bool = True) -> Iterator[Hold]:
        task, now = entry.task.name, self._scene.now or 0
        holds = (
            [self._hold(entry, violation) for violation in self._scene.moves.broken(task, start - 1)]
            if start
            else []
        )
        first = min(filter(None, holds), key=lambda hold: _FIRST_NAMED.index(hold.cause), default=None)
        if start - entry.changeover <= now and (
            first is None or first.cause not in ("release", "predecessor")
        ):
            first = Hold(
                task,
                "start",
                None,
                None,
                f"{task} begins as {'the plan does' if not now else 'soon as it is replanned'}",
            )
        if (
            changing
            and entry.changeover
            and first is not None
            and first.cause not in ("release", "predecessor", "delivery")
        ):
            yield Hold(
                task,
                "changeover",
                None,
                None,
                f"{task} needs a changeover of {how_long(self._clock, entry.changeover)}",
            )
        yield first or Hold(task, "nothing", None, None, f"nothing keeps {task} from starting earlier")

    def _hold(self, entry: Placed, violation: Violation) -> Hold | None:
        task, resource, scene = entry.task.name, violation.resource, self._scene
        others = [name for name in violation.tasks if name != task]
        if violation.rule == "release":
            return Hold(
                task, "release", None, None, f"{task} is released at {when(self._clock, entry.task.release)}"
            )
        if violation.rule in ("precedence", "lag") and violation.tasks[0] == task:
            return Hold(
                task,
                "predecessor",
                others[0],
                None,
                f"{task} must follow {others[0]}" + ", with a lag" * (violation.rule == "lag"),
            )
        if violation.rule == "lag":
            return Hold(task, "lag", others[0], None, f"{task} may not be done longer before {others[0]}")
        if violation.rule == "pause":
            return Hold(task, "closure", None, None, f"{task} waits out a closure")
        if resource is None or violation.capacity is None:
            return None
        if self._kinds[resource] == "consumable":
            return Hold(task, "delivery", None, resource, f"{task} waits for a delivery of {resource}")
        if violation.capacity < float(entry.mode.demands[resource]) or not others:
            return Hold(task, "closure", None, resource, f"{task} waits out a closure of {resource}")
        before = scene.before.get(task)
        if (
            before is not None
            and before.task.name in others
            and any(before is e for e in scene.queues.get(resource, ()))
        ):
            return Hold(
                task,
                "job before",
                before.task.name,
                resource,
                f"{task} follows {before.task.name} on {resource}",
            )
        is_setter = self._kinds[resource] == "setup"
        first_free = min(
            others,
            key=lambda o: (
                scene.placed[o].start + scene.placed[o].mode.setup if is_setter else scene.placed[o].end
            ),
        )
        holders = others if len(others) < 4 else [first_free, f"{len(others) - 1} more"]
        text = f"{task} waits for {resource}, taken by {names(holders)}"
        return Hold(task, "setter" if is_setter else "resource", first_free, resource, text)
