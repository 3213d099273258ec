"""What an instance asks of a method, by name, so that one that cannot honour it can refuse."""

from collections.abc import Sequence
from dataclasses import MISSING, fields
from operator import attrgetter, countOf
from typing import NamedTuple

from instances.model.instance import Instance
from instances.model.objectives import OBJECTIVES, weights_of
from instances.model.resource import Resource
from instances.model.task import Link, Mode, Task

COMMON_FIELDS = {
    Instance: "name horizon horizon_rule objective clock resources",
    Resource: "capacity calendar traits people",
    Task: "value release deadline due required traits late_cost late_fee early_cost order quantity",
    Mode: "name demands setup cost",
    Link: "",
}
"""Every method honours these. Any other field with a default must be declared, or it is refused."""

_NAMES = {
    "lag": "lags",
    "max_lag": "lags",
    "counted_from": "lags",
    "counted_to": "lags to an end",
    "working": "working lags",
    "members": "pools of members",
}
_OTHER_FIELDS = [
    (kind, field)
    for kind, common in COMMON_FIELDS.items()
    for field in fields(kind)
    if field.default is not MISSING and field.name not in common.split()
]


class Ability(NamedTuple):
    """The terms of objectives that a method honours, and the fields beyond the common ones."""

    terms: tuple[str, ...]
    fields: tuple[str, ...]

    def lacks(self, needs: frozenset[str]) -> frozenset[str]:
        measures = [name for name, prices in OBJECTIVES.items() if prices.keys() <= set(self.terms)]
        return needs.difference(measures, self.fields)


def needs_of(instance: Instance) -> frozenset[str]:
    """The measures of its objective, and the fields that it uses beyond the common ones."""
    tasks = instance.tasks
    modes = [mode for task in tasks for mode in task.modes]
    links = [link for task in tasks for link in task.after if isinstance(link, Link)]
    items: dict[type, Sequence[object]] = {
        Instance: [instance],
        Resource: instance.resources,
        Task: tasks,
        Mode: modes,
        Link: links,
    }
    used = [
        _NAMES.get(field.name, field.name)
        for kind, field in _OTHER_FIELDS
        if _any_differs(items[kind], field.name, field.default)
    ]
    milestones = ["milestones"] * (not all(mode.duration for mode in modes))
    return frozenset([*weights_of(instance.objective), *used, *milestones])


def _any_differs(items: Sequence[object], name: str, default: object) -> bool:
    return countOf(map(attrgetter(name), items), default) < len(items)
