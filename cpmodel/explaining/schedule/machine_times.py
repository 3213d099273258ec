"""Where each machine's time and money go."""

from collections.abc import Iterator

from cpmodel.explaining.budget import Budget
from cpmodel.explaining.findings import MachineTime
from cpmodel.explaining.scene import Scene
from cpmodel.explaining.schedule.holds import Holds
from cpmodel.explaining.timelines import State
from instances.checker.loads import periods_in_use
from instances.checker.measures import costs_of
from instances.checker.placing import Placed, queues_of
from instances.model.objectives import has_costs

_SECONDS_A_SETTING = 3e-4


def machine_times(scene: Scene, holds: Holds, budget: Budget) -> Iterator[MachineTime]:
    """From the plan's start to its last end; to the horizon where tasks may be left out."""
    instance, end = scene.instance, periods_in_use(scene.instance, scene.placed)
    setters = {resource.name for resource in instance.resources if resource.kind == "setup"}
    is_whole = True
    for machine, queue in queues_of(instance, list(scene.placed.values())).items():
        timeline, waited = scene.timelines.of(machine), 0
        for entry in (e for e in queue if not e.is_fact and not setters.isdisjoint(e.mode.demands)):
            idle = timeline.periods(holds.ready(entry) - entry.changeover, entry.start)[State.IDLE]
            if idle and (is_whole := is_whole and budget.take(_SECONDS_A_SETTING)):
                waited += idle * _waits_for_setter(scene, holds, entry)
        periods = timeline.periods(0, end)
        yield MachineTime(
            machine,
            len(scene.timelines.users[machine]),
            running=periods[State.RUNNING],
            changeover=periods[State.CHANGEOVER],
            paused=periods[State.PAUSED],
            closed=periods[State.CLOSED],
            idle=periods[State.IDLE] + periods[State.HELD],
            waiting_for_setter=waited,
            costs=costs_of(queue) if has_costs(instance.objective) else None,
            held=periods[State.HELD],
        )
    if not is_whole:
        scene.omitted.append("Waits for a setter are counted only in part.")


def _waits_for_setter(scene: Scene, holds: Holds, entry: Placed) -> bool:
    only_setting = [name for name in entry.setters if not entry.demands.get(name)]
    named = filter(None, (hold.resource for hold in holds.of(entry.task.name)))
    return any(scene.resources[name].kind == "setup" or name in only_setting for name in named)
