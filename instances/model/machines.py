"""Machines: the parallel resources that serve one task at a time."""

from collections.abc import Callable, Collection

from instances.model.instance import Instance
from instances.model.schedule import Picks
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


def machine_finder(instance: Instance, people: Collection[str] = ()) -> Callable[[Mode], str | None]:
    """Of several, a mode's machine is the one with changeovers, or of its name, or listed first."""
    changing = {name for rule in instance.changeovers for name in rule.on}
    machines = [name for name in machine_names(instance) if name not in people]
    rank = {name: (name not in changing, number) for number, name in enumerate(machines)}

    def find(mode: Mode) -> str | None:
        own = [name for name, amount in mode.demands.items() if amount and name in rank] if rank else []
        return min(own, key=lambda name: (rank[name][0], name != mode.name, rank[name][1]), default=None)

    return find


def place_finder(instance: Instance) -> Callable[[Mode, Picks], set[str]]:
    """The machines on which an entry has a place to keep: its mode's, and those that it picks.

    People are none. A pick that is no longer a resource counts as a machine.
    """
    resources = {resource.name: resource for resource in instance.resources}
    people = {name for r in instance.resources if r.people for name in (r.name, *r.members)}
    find, others = machine_finder(instance, people), people | (resources.keys() - machine_names(instance))

    def places(mode: Mode, picks: Picks) -> set[str]:
        pools = [pool for pool in picks if mode.demands.get(pool) and resources[pool].kind == "parallel"]
        picked = {name for pool in pools if pool not in people for name in picks[pool] if name not in others}
        return picked | set(filter(None, [find(mode)]))

    return places
