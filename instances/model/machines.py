"""Machines: the parallel resources that serve one task at a time."""

from collections.abc import Callable

from instances.model.instance import Instance
from instances.model.task import Mode


def machine_names(instance: Instance) -> list[str]:
    """Tools that are held throughout are among them."""
    shared = {
        name for task in instance.tasks for m in task.modes for name, n in m.demands.items() if 0 < n < 1
    }
    return [
        r.name
        for r in instance.resources
        if r.kind == "parallel"
        and not r.members
        and r.name not in shared
        and max([r.capacity, *(e.capacity for e in r.calendar)]) == 1
    ]


def machine_finder(instance: Instance) -> Callable[[Mode], str | None]:
    """Of several, a mode's machine is the one with changeovers, or of its name, or listed first."""
    changing = {name for rule in instance.changeovers for name in rule.on}
    rank = {name: (name not in changing, number) for number, name in enumerate(machine_names(instance))}

    def find(mode: Mode) -> str | None:
        own = [name for name, amount in mode.demands.items() if amount and name in rank] if rank else []
        return min(own, key=lambda name: (rank[name][0], name != mode.name, rank[name][1]), default=None)

    return find
