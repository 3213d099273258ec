"""Where a task's own time went: the waits on its way, and what its resources did meanwhile."""

from collections import Counter
from typing import NamedTuple

from cpmodel.explaining.findings import Hold, Wait
from cpmodel.explaining.scene import Scene
from cpmodel.explaining.schedule.holds import Holds
from cpmodel.explaining.timelines import State, resources_of
from cpmodel.results.words import names
from instances.checker.placing import Placed
from instances.model.clock import how_long
from instances.model.orders import order_name

_MOST_ORDERS_NAMED = 3
_SEEN_ON_THE_RESOURCE = ("job before", "load before", "member", "setter", "resource", "closure", "changeover")
"""What the resource did says these causes already."""


class Step(NamedTuple):
    """`ready` is the first start that its release and its links allow."""

    entry: Placed
    ready: int

    @property
    def waited(self) -> int:
        return self.entry.start - self.ready


def way_to(scene: Scene, holds: Holds, task: str) -> list[Step]:
    """The task, the predecessor that let it start last, the one that let that start, and so on."""
    steps: list[Step] = []
    name: str | None = task
    while name is not None:
        entry = scene.placed[name]
        ready, name = holds.linked_from(entry)
        steps.append(Step(entry, ready))
    return steps


def wait_of(scene: Scene, holds: Holds, step: Step) -> Wait:
    """It is put down to the resource that was least free, unless stock is what holds the task back."""
    entry, clock = step.entry, scene.instance.clock
    task, cause = entry.task.name, _cause(holds, entry)
    text = f"{task} waits {how_long(clock, step.waited)}"
    if (resource := _busiest(scene, step, cause)) is None:
        return Wait(task, step.ready, step.waited, cause.resource, (), f"{text} ({_in_short(task, cause)})")

    timeline, periods, held = scene.timelines.of(resource), Counter[str](), Counter[str]()
    for stretch in timeline.during(step.ready, entry.start):
        if stretch.task != task:
            (held if stretch.state == State.HELD else periods)[stretch.task] += stretch.end - stretch.begin
    states = timeline.periods(step.ready, entry.start)
    is_setter = scene.resources[resource].kind == "setup" or not entry.demands.get(resource)
    doings = {
        f"works on {_orders(scene, periods)}": states[State.RUNNING],
        f"sets up {_orders(scene, periods) or task}" if is_setter else "is in changeovers": states[
            State.CHANGEOVER
        ],
        f"is held by {_orders(scene, held)}": states[State.HELD],
        "is closed": states[State.CLOSED],
        "stands with a paused job": states[State.PAUSED],
        "is idle": states[State.IDLE],
    }
    told = [f"{doing} for {how_long(clock, length)}" for doing, length in doings.items() if length]
    text += f" at {resource}" + f", which meanwhile {names(told)}" * bool(told)
    is_seen = cause.cause in _SEEN_ON_THE_RESOURCE and cause.resource in (None, resource)
    if not is_seen and not entry.is_fact:
        text += f" ({_in_short(task, cause)})"
    instead = tuple(name for name, _ in (periods + held).most_common())
    return Wait(task, step.ready, step.waited, resource, instead, text)


def _cause(holds: Holds, entry: Placed) -> Hold:
    """The one that decides its start."""
    own = holds.of(entry.task.name)[bool(entry.pauses) :]
    return next(hold for hold in own if hold.cause != "changeover")


def _in_short(task: str, hold: Hold) -> str:
    if hold.cause == "nothing":
        return "nothing keeps it from starting earlier"
    return "in the end it" + hold.text.removeprefix(task)


def _busiest(scene: Scene, step: Step, cause: Hold) -> str | None:
    """A counted resource is nearly always in use, so machines come first unless it is the cause."""
    own = [name for name in resources_of(step.entry) if scene.resources[name].kind != "consumable"]
    if cause.resource in own and cause.resource not in scene.machines and cause.cause != "closure":
        return cause.resource

    def rank(name: str) -> tuple[bool, int, bool]:
        idle = scene.timelines.of(name).periods(step.ready, step.entry.start)[State.IDLE]
        return name not in scene.machines, idle, name != cause.resource

    return min(own, key=rank, default=None)


def _orders(scene: Scene, periods: Counter[str]) -> str:
    """Those that took longest first."""
    by_order = Counter[str]()
    for task, length in periods.items():
        by_order[order_name(scene.placed[task].task)] += length
    orders = [order for order, _ in by_order.most_common()]
    if len(orders) > _MOST_ORDERS_NAMED + 1:
        orders[_MOST_ORDERS_NAMED:] = [f"{len(orders) - _MOST_ORDERS_NAMED:,} more orders"]
    return names(orders)
