"""An instance with more or less of a resource."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from decimal import Decimal, localcontext

from instances.errors import InputError, quote, suggest
from instances.limits import MAX_DIGITS
from instances.model.instance import Instance
from instances.model.resource import Resource
from instances.model.task import Mode, Task, links_of
from instances.model.values import Number, quantity

_CHANGE = re.compile(r"([+-]?)(\d{1,20}(?:\.\d{1,20})?)(%?)", re.ASCII)


def with_capacities(instance: Instance, changes: Mapping[str, Number | str]) -> Instance:
    """A copy with other capacities.

    Calendar entries change by the same amount, but a closure stays closed. For a consumable it is the
    opening stock that changes.

    Args:
        instance: The problem.
        changes: By the name of the resource: a number, or a change such as "+10", "-2" or "+5%".
    """
    resources = {resource.name: resource for resource in instance.resources}
    for name, change in changes.items():
        if name not in resources:
            raise InputError(f"there is no resource {quote(name)}", suggest(name, resources), "capacity")
        with localcontext(prec=3 * MAX_DIGITS):
            resources[name] = _changed(resources[name], _difference(resources[name], change))
    return replace(instance, resources=list(resources.values()))


def with_twin(instance: Instance, machine: str) -> Instance:
    """A copy with a second machine like this one, which can take each of its jobs.

    It is in the same pools, and in the same lists of links.
    """
    taken = {r.name for r in instance.resources} | {
        mode.name for task in instance.tasks for mode in task.modes
    }
    mark = next(
        mark for count in range(1, len(taken) + 2) if not any(n.endswith(mark := "'" * count) for n in taken)
    )
    twin = machine + mark

    def modes_of(task: Task) -> list[Mode]:
        own = (mode for mode in task.modes if mode.demands.get(machine))
        renamed = ((m, {twin if name == machine else name: n for name, n in m.demands.items()}) for m in own)
        return [
            *task.modes,
            *(replace(mode, name=mode.name + mark, demands=demands) for mode, demands in renamed),
        ]

    def both(names: Sequence[str]) -> Sequence[str]:
        return [*names, twin] if machine in names else names

    def twinned(task: Task) -> Task:
        modes = modes_of(task)
        if any(machine in (*link.same, *link.holds) for link in links_of(task)):
            after = [replace(link, same=both(link.same), holds=both(link.holds)) for link in links_of(task)]
            return replace(task, modes=modes, after=after)
        return replace(task, modes=modes) if len(modes) > len(task.modes) else task

    return replace(
        instance,
        resources=[
            *(replace(r, members=both(r.members)) if r.members else r for r in instance.resources),
            *(replace(r, name=twin) for r in instance.resources if r.name == machine),
        ],
        changeovers=[replace(rule, on=both(rule.on)) for rule in instance.changeovers],
        tasks=list(map(twinned, instance.tasks)),
    )


def _difference(resource: Resource, change: Number | str) -> Decimal:
    usual = Decimal(resource.capacity)
    if not isinstance(change, str):
        return quantity(change, "capacity") - usual
    if not (match := _CHANGE.fullmatch(change.strip())):
        raise InputError(f"{quote(change)} is not a capacity", "Write 230, +10, -2 or +5%", "capacity")
    amount = Decimal(match[2]) * (usual / 100 if match[3] else 1)
    return {"+": amount, "-": -amount}.get(match[1], amount - usual)


def _changed(resource: Resource, difference: Decimal) -> Resource:
    if (capacity := Decimal(resource.capacity) + difference) < 0:
        raise InputError(f"{quote(resource.name)} has only {resource.capacity}", "Take less away", "capacity")
    calendar = [
        replace(entry, capacity=max(Decimal(entry.capacity) + difference, Decimal(0)))
        if entry.capacity
        else entry
        for entry in resource.calendar
    ]
    return replace(resource, capacity=capacity, calendar=calendar)
