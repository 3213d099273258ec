"""What can be told of an instance without solving it: each work centre's load, and what looks wrong."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from statistics import median
from typing import NamedTuple

import numpy as np

from cpmodel.results.words import in_hours, names
from instances.errors import listing, quote
from instances.model.clock import when
from instances.model.instance import Instance
from instances.model.objectives import may_leave_out
from instances.model.orders import orders_of
from instances.model.resource import Resource
from instances.model.task import Mode, Task

_MOST_COMPARED = 300
"""Groups of machines, up to which each also counts the work of the groups inside it."""
_OUTLIER = 50
"""A job that takes so many times as long as the usual one may have a slip in its unit."""
_FAR = 10**12


class Load(NamedTuple):
    """In periods of one machine.

    Attributes:
        work: At least; changeovers and waiting in a vessel come on top.
        offered: Until the last due date, or else the horizon. None without either.
        cleared: When the work would be done if the centre never stood idle. None if never.
    """

    name: str
    units: float
    work: float
    offered: float | None
    cleared: int | None


class Survey(NamedTuple):
    until: int | None
    loads: list[Load]
    """The fullest first."""
    findings: list[str]


class _Hours:
    """How much capacity a resource has offered by each period."""

    def __init__(self, instance: Instance, resource: Resource) -> None:
        entries = instance.calendar_of(resource)
        self.edges = np.unique(
            [0, instance.horizon or _FAR, *(edge for e in entries for edge in (e.start, e.end))]
        )
        self.levels = np.full(len(self.edges) - 1, float(resource.capacity))
        for entry in entries:
            self.levels[slice(*self.edges.searchsorted([entry.start, entry.end]))] = float(entry.capacity)
        self.sums = np.append(0, np.cumsum(self.levels * np.diff(self.edges)))
        self.open = np.append(0, np.cumsum((self.levels > 0) * np.diff(self.edges)))

    def by(self, periods: np.ndarray) -> np.ndarray:
        return np.asarray(np.interp(periods, self.edges, self.sums))

    def end_of(self, start: float, length: int) -> float:
        """Of work that pauses while it is closed."""
        goal = np.interp(start, self.edges, self.open) + length
        at = int(self.open.searchsorted(goal))
        return _FAR if at == len(self.open) else max(start, self.edges[at] - (self.open[at] - goal))

    def longest_stretch(self) -> int:
        is_open = np.concatenate([[False], self.levels > 0, [False]])
        ends = self.edges[np.flatnonzero(np.diff(is_open))]
        return int((ends[1::2] - ends[::2]).max(initial=0))


def survey(instance: Instance) -> Survey:
    resources = {resource.name: resource for resource in instance.resources}
    hours = {
        r.name: _Hours(instance, r) for r in instance.resources if r.kind != "consumable" and not r.members
    }
    orders = orders_of(instance.tasks)
    dues = {task.name: order.due for order in orders.values() for task in order.tasks}
    last_due = max((due for due in dues.values() if due is not None), default=0)
    until = last_due if last_due > 0 else instance.horizon if may_leave_out(instance.objective) else None
    work = _work_by_group(instance.tasks, resources, dues)
    titles = {frozenset(r.members): r.name for r in reversed(instance.resources) if r.members}
    loads, findings = [], []
    for group in work:
        inside = [g for g in work if g <= group] if len(work) <= _MOST_COMPARED else [group]
        pairs = sorted(pair for other in inside for pair in work[other])
        own = [hours[name] for name in group]
        name = titles.get(group) or names([name for name in resources if name in group])
        loads.append(_load(name, own, sum(amount for _, amount in pairs), until))
        findings += _overload(instance, name, own, pairs)
    loads.sort(key=lambda load: -(_FAR if load.cleared is None else load.cleared))
    findings += _hopeless_orders(instance, resources, hours)
    findings += _odd_tasks(instance, resources, hours)
    return Survey(until, [load for load in loads if load.work], findings)


def _work_by_group(
    tasks: Sequence[Task], resources: Mapping[str, Resource], dues: Mapping[str, int | None]
) -> dict[frozenset[str], list[tuple[int, float]]]:
    """For each set of machines of which a task needs one: its order's due date, and its least time."""

    def taken(mode: Mode, name: str) -> float:
        return float(mode.demands[name]) * (mode.setup if resources[name].kind == "setup" else mode.duration)

    groups = {name: frozenset(r.members or [name]) for name, r in resources.items() if r.kind != "consumable"}
    work: dict[frozenset[str], list[tuple[int, float]]] = defaultdict(list)
    for task in tasks:
        due = _FAR if (own := dues[task.name]) is None else own
        needed = [[name for name in mode.demands if name in groups] for mode in task.modes]
        common = set(needed[0]).intersection(*needed[1:])
        for name in common:
            work[groups[name]].append((due, min(taken(mode, name) for mode in task.modes)))
        choices = [next((name for name in own if name not in common), None) for own in needed]
        if None not in choices:
            group = frozenset().union(*(groups[name] for name in choices if name))
            work[group].append(
                (due, min(taken(m, name) for m, name in zip(task.modes, choices, strict=True) if name))
            )
    return work


def _load(name: str, hours: Sequence[_Hours], work: float, until: int | None) -> Load:
    edges = np.unique(np.concatenate([own.edges for own in hours]))
    sums = sum(own.by(edges) for own in hours)
    assert isinstance(sums, np.ndarray)
    at = max(int(sums.searchsorted(work)), 1)
    cleared = None
    if at < len(sums) and sums[at] > sums[at - 1]:
        cleared = int(np.ceil(np.interp(work, sums[at - 1 : at + 1], edges[at - 1 : at + 1]) - 1e-6))
    offered = None if until is None else float(np.interp(until, edges, sums))
    return Load(name, sum(float(own.levels.max()) for own in hours), work, offered, cleared)


def _overload(
    instance: Instance, name: str, hours: Sequence[_Hours], pairs: list[tuple[int, float]]
) -> list[str]:
    """The due date by which most work is due beyond the hours."""
    dues, amounts = map(np.array, zip(*pairs, strict=True))
    needed, offered = amounts.cumsum(), sum(own.by(dues) for own in hours)
    excess = np.where((dues > 0) & (dues < _FAR), needed - offered, 0)
    if excess[at := int(excess.argmax())] < 1:
        return []
    need, have = (in_hours(instance.clock, round(amount)) for amount in (needed[at], needed[at] - excess[at]))
    return [
        f"{name} has {need} of work due by {when(instance.clock, int(dues[at]))}, and only {have} until then."
    ]


def _hopeless_orders(
    instance: Instance, resources: Mapping[str, Resource], hours: Mapping[str, _Hours]
) -> Iterator[str]:
    """By each order's own steps, in the hours of the best machine for each."""

    def end_in(mode: Mode, start: float) -> float:
        pools = (
            resources[name].members or [name] for name in mode.demands if resources[name].kind == "parallel"
        )
        ends = (min(hours[unit].end_of(start, mode.duration) for unit in pool) for pool in pools)
        return max(ends, default=start + mode.duration)

    overdue, late = [], []
    for order in (order for order in orders_of(instance.tasks).values() if order.due is not None):
        assert order.due is not None
        ends: dict[str, float] = {}
        for task in order.tasks if order.due > 0 else ():
            links = ((e, 0) if isinstance(e, str) else (e.task, e.lag) for e in task.after if _is_in_turn(e))
            start = max([task.release, *(ends[name] + lag for name, lag in links if name in ends)])
            ends[task.name] = min(end_in(mode, start) for mode in task.modes)
        overdue += [order.name] * (order.due <= 0)
        late += [order.name] * bool(max(ends.values(), default=0) > max(order.due, 0))
    if overdue:
        yield f"These orders are due before the plan begins: {listing(overdue)}."
    if late:
        yield f"These orders cannot be on time, even with the plant to themselves: {listing(late)}."


def _is_in_turn(link: object) -> bool:
    return isinstance(link, str) or (link.counted_from, link.counted_to) == ("end", "start")  # type: ignore[attr-defined]


def _odd_tasks(
    instance: Instance, resources: Mapping[str, Resource], hours: Mapping[str, _Hours]
) -> Iterator[str]:
    longest = {name: own.longest_stretch() for name, own in hours.items()}
    most = {name: own.levels.max() for name, own in hours.items()}

    def can_run(task: Task, mode: Mode) -> bool:
        pauses = task.pauses and not any(resources[name].batch for name in mode.demands)
        for name, amount in mode.demands.items():
            units = resources[name].members or [name]
            if resources[name].kind == "parallel" and amount:
                fit = [unit for unit in units if longest[unit] >= (1 if pauses else mode.duration)]
                if sum(most[unit] for unit in fit) < float(amount):
                    return False
        return True

    if stuck := [task.name for task in instance.tasks if not any(can_run(task, mode) for mode in task.modes)]:
        yield (
            "These tasks can never run, since what they need is too few or never open for long enough: "
            f"{listing(stuck)}."
        )
    lengths = {
        task.name: min(mode.duration for mode in task.modes)
        for task in instance.tasks
        if task.modes[0].demands
    }
    usual = median(lengths.values()) if lengths else 0
    for name in [name for name in lengths if lengths[name] > _OUTLIER * usual > 0][:3]:
        length, typical = (in_hours(instance.clock, round(periods)) for periods in (lengths[name], usual))
        yield f"{quote(name)} takes {length}, where a usual task takes {typical}. Is its unit right?"
