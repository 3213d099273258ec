"""What an instance must keep to where it has pools, links that name resources, made stock or batches."""

from collections.abc import Collection, Iterable, Mapping, Sequence

from instances.errors import InputError, quote, suggest
from instances.model.changeover import Changeover
from instances.model.resource import Resource
from instances.model.task import Link, Mode, Task

Resources = Mapping[str, Resource]


def with_members(names: Iterable[str], resources: Resources) -> list[str]:
    """The names, with each pool's members in its place."""
    return list(dict.fromkeys(each for name in names for each in resources[name].members or [name]))


def can_pause(task: Task, mode: Mode, batches: Collection[str]) -> bool:
    """A task never pauses in a mode that uses one of the batch resources."""
    return task.pauses and not any(mode.demands.get(name) for name in batches)


def check_sharing(resources: Resources, rules: Sequence[Changeover], tasks: Sequence[Task]) -> None:
    """Every demand names a resource already."""
    changing = {name for rule in rules for name in rule.on}
    pools = {name for name, resource in resources.items() if resource.members}
    batches = {name for name, resource in resources.items() if resource.batch}
    for name in sorted(pools):
        check_pool(resources[name], resources, changing)
    for name in sorted(batches & changing):
        trouble, remedy = "it works in batches, and has a changeover rule", "Take it out of that rule"
        raise InputError(trouble, remedy, f"resource {quote(name)}")
    special = pools | batches
    for task in tasks:
        for mode in task.modes:
            if mode.makes or (special and not special.isdisjoint(mode.demands)):
                check_mode(task, mode, resources)
        for link in task.after:
            if isinstance(link, Link) and (link.same or link.holds):
                check_link(task, link, resources)


def check_pool(pool: Resource, resources: Resources, changing: Collection[str]) -> None:
    for name in pool.members:
        if (member := resources.get(name)) is None:
            trouble, remedy = f"there is no resource {quote(name)}", suggest(name, resources)
        elif member.members:
            trouble, remedy = f"{quote(name)} is a pool, which cannot be in a pool", "List its members here"
        elif member.batch:
            trouble, remedy = f"{quote(name)} works in batches", "Take it out of the pool, and give it a mode"
        elif member.kind != "parallel" or member.capacity != 1:
            trouble, remedy = (
                f"{quote(name)} is not a single machine or person",
                "Make it parallel, with capacity 1",
            )
        elif pool.kind == "setup" and name in changing:
            trouble = f"{quote(name)} has a changeover rule, so it cannot be in a setup pool"
            remedy = "Take it out of the pool or of the rule"
        else:
            continue
        raise InputError(trouble, remedy, f"resource {quote(pool.name)}, members")


def check_mode(task: Task, mode: Mode, resources: Resources) -> None:
    place = f"task {quote(task.name)}, mode {quote(mode.name)}"
    for name in mode.makes:
        if name not in resources:
            raise InputError(
                f"there is no resource {quote(name)}", suggest(name, resources), f"{place}, makes"
            )
        if resources[name].kind != "consumable":
            trouble = f"{quote(name)} is {resources[name].kind}, and only a consumable can be made"
            raise InputError(trouble, "Name a consumable, or move this to demands", f"{place}, makes")
    for name, amount in mode.demands.items():
        if resources[name].members and amount % 1:
            trouble = f"it demands {amount} members of the pool {quote(name)}"
            raise InputError(trouble, "Use a whole number", f"{place}, demands")
        if amount and isinstance(trait := resources[name].batch, str) and trait not in task.traits:
            trouble = f"it has no {quote(trait)}, by which {quote(name)} is loaded"
            raise InputError(trouble, "Give it that trait", f"task {quote(task.name)}, traits")


def check_link(task: Task, link: Link, resources: Resources) -> None:
    for field, names in (("same", link.same), ("holds", link.holds)):
        place = f"task {quote(task.name)}, after {quote(link.task)}, {field}"
        for name in names:
            if name not in resources:
                raise InputError(f"there is no resource {quote(name)}", suggest(name, resources), place)
            if (kind := resources[name].kind) != "parallel" and not resources[name].members:
                trouble = f"{quote(name)} is a {kind} resource, which no task has throughout"
                raise InputError(trouble, "List only parallel resources, or pools", place)
            if field == "holds" and resources[name].batch:
                trouble = f"{quote(name)} works in batches, so it cannot be held"
                raise InputError(trouble, "Take it out of this list", place)
