"""What more of a resource buys, found by solving again."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from itertools import groupby

from cpmodel.explaining.budget import Budget
from cpmodel.explaining.findings import Bottleneck, Chain
from cpmodel.explaining.scene import Scene
from cpmodel.explaining.schedule.usage import Usage, usages
from cpmodel.result import Result
from cpmodel.results.words import figure, names
from instances.checker.capacities import capacity_changes
from instances.checker.rules import check
from instances.errors import InputError
from instances.model.clock import how_long
from instances.model.instance import Instance
from instances.model.objectives import as_text
from instances.model.resource import CalendarEntry, Resource
from instances.model.values import Number, as_decimal, exact, plain
from instances.model.what_if import with_capacities, with_twin

MOST_TRIALS = 8
"""Of resources."""
_SHORTEST_TRIAL = 0.1
"""Rather than many shorter ones, fewer are made."""
_EXTRA_SHARE = Decimal("0.1")
_MOST_CLOSING_NAMED = 2
_SHIFT_MINUTES = 480


class Trials:
    """Gains are measured from `baseline`: the schedule, or a better one from a longer search."""

    def __init__(self, scene: Scene, baseline: Result, budget: Budget, step: Callable[[], None]) -> None:
        self._scene, self._baseline, self._budget, self._step = scene, baseline, budget, step
        instance = scene.instance
        self._closures = {
            r.name: own for r in instance.resources if len(own := list(_closures(instance, r))) > 1
        }
        own_work = {name for task in instance.tasks for mode in task.modes for name in mode.demands}
        self._members = {name for pool in instance.resources for name in pool.members} - own_work
        """Those that only pools pick from. A pool's trial stands for theirs."""
        wanted = min(len(instance.resources) - len(self._members), MOST_TRIALS) + bool(self._closures)
        affordable = max(budget.solves(instance, _SHORTEST_TRIAL), min(budget.solves(instance, 0), 1))
        self._count = min(wanted, affordable)
        self._seconds = budget.seconds_each(instance, self._count)
        self._is_short_of_time = self._count < wanted

    def made(self, chains: Iterable[Chain]) -> tuple[tuple[Bottleneck, ...], Bottleneck | None]:
        """Of the resources, the most rewarding first; and of one more shift."""
        found, tries_shift = self._in_order(chains), bool(self._closures) and self._count > 1
        resources = [usage.finding for usage in found]
        for position, usage in enumerate(found[: self._count - tries_shift]):
            resources[position] = self._tried(usage.finding, *self._with_more(usage)) or usage.finding
        shift = self._shift() if tries_shift else None
        if self._is_short_of_time:
            tried = sum(entry.extra is not None for entry in resources)
            what = f"More capacity was tried for {f'only {tried}' if tried else 'none'} of the resources"
            self._scene.omitted.append(
                what + ", and no further shift" * bool(self._closures and not shift) + "."
            )
        return tuple(sorted(resources, key=lambda entry: -(entry.gain or 0))), shift

    def _in_order(self, chains: Iterable[Chain]) -> list[Usage]:
        """First where late tasks wait longest, or what the longest chain names most; then the fullest.

        Crews come before machines.
        """
        scene, blame = self._scene, Counter[str | None]()
        for chain in chains:
            if chain.late_by is None:
                blame.update(hold.resource for hold in chain.holds)
            for wait in chain.waits if chain.late_by else ():
                blame[wait.resource] += wait.periods
        pools = [resource for resource in scene.instance.resources if resource.members]
        for pool in pools:
            blame[pool.name] = sum(blame[name] for name in pool.members)

        def rank(usage: Usage) -> tuple[bool, int, bool, float]:
            name, finding = usage.resource.name, usage.finding
            return (
                name in self._members,
                -blame[name],
                name in scene.machines or not finding.full,
                -finding.utilisation,
            )

        return sorted(usages(scene), key=rank)

    def _with_more(self, usage: Usage) -> tuple[Instance, int | float, str]:
        """The instance, the amount added, and that in words."""
        instance, resource = self._scene.instance, usage.resource
        if resource.members:
            busiest = max(resource.members, key=lambda name: len(self._scene.timelines.users[name]))
            return with_twin(instance, busiest), 1, f"One more member, a twin of {busiest},"
        if resource.storage is not None and usage.lacks_room:
            extra = _step(resource.storage, usage.smallest)
            return (
                _with_storage(instance, resource, extra),
                plain(exact(extra)),
                f"Room for {figure(float(extra))} more",
            )
        extra = _step(resource.capacity, usage.smallest)
        is_member = any(resource.name in pool.members for pool in instance.resources)
        if is_member or (resource.name in self._scene.machines and resource.capacity == extra == 1):
            return with_twin(instance, resource.name), 1, "A twin of it"
        words = f"{figure(plain(exact(extra)))} more"
        if resource.storage is not None:
            instance, words = _with_storage(instance, resource, extra), f"{words}, with room for it,"
        return with_capacities(instance, {resource.name: f"+{extra:f}"}), plain(exact(extra)), words

    def _shift(self) -> Bottleneck | None:
        """Each closure begins a shift later. Without a clock, a shift is as long as the shortest closure."""
        instance, closures = self._scene.instance, self._closures
        shortest = min(entry.end - entry.start for own in closures.values() for entry in own)
        length = max(_SHIFT_MINUTES // instance.clock.period_minutes, 1) if instance.clock else shortest
        resources = [
            replace(
                r,
                calendar=[
                    *r.calendar,
                    *(replace(e, end=min(e.end, e.start + length)) for e in closures.get(r.name, ())),
                ],
            )
            for r in instance.resources
        ]
        who = (
            names(list(closures))
            if len(closures) <= _MOST_CLOSING_NAMED
            else f"the {len(closures)} resources that close"
        )
        words = f"One more shift, of up to {how_long(instance.clock, length)}, at each closure of {who}"
        return self._tried(
            Bottleneck("", 0.0, (), None, None, False, ""),
            replace(instance, resources=resources),
            length,
            words,
        )

    def _tried(
        self, usage: Bottleneck, changed: Instance, extra: int | float, words: str
    ) -> Bottleneck | None:
        baseline, sign = self._baseline, self._scene.sign
        try:
            trial = self._scene.search(changed, self._budget, self._seconds)
        except InputError:  # A pin does not hold with other pauses or more stock.
            return None
        self._step()
        if trial is None:
            self._is_short_of_time = True
            return None

        def beyond(value: float | None) -> Fraction:
            return (
                Fraction()
                if value is None
                else max(sign * (Fraction(str(value)) - Fraction(str(baseline.objective))), Fraction())
            )

        # What a search gains without using the extra is no merit of the extra.
        is_used = trial.status == "optimal" or (
            beyond(trial.objective) and not check(self._scene.instance, trial.schedule, trial.now)
        )
        gain = plain(beyond(trial.objective)) if is_used else 0
        proved = trial.status == baseline.status == "optimal" or not beyond(trial.bound)
        if gain:
            label = "proved" if proved else "found, not proved"
            text = f"improves the {as_text(changed.objective)} by {figure(gain)} ({label})"
        elif proved:
            text = "gains nothing (proved)"
        else:
            text = "brought no gain in a short search, though there may be one"
        return replace(
            usage, extra=extra, gain=gain, proved=proved, text=f"{usage.text} {words} {text}.".lstrip()
        )


def _closures(instance: Instance, resource: Resource) -> Iterator[CalendarEntry]:
    """Each with the capacity before it."""
    levels = capacity_changes(instance, resource) if resource.calendar else {}
    periods = sorted(period for period in levels if period < (instance.horizon or math.inf))
    edges = [next(own) for _, own in groupby(periods, levels.get)]
    for before, begin, end in zip(
        edges, edges[1:], [*edges[2:], *filter(None, [instance.horizon])], strict=False
    ):
        if not levels[begin]:
            yield CalendarEntry(begin, end, as_decimal(levels[before]))


def _step(size: Number, smallest: Number) -> Decimal:
    """A tenth more, but enough to make a difference."""
    step = max(Decimal(size) * _EXTRA_SHARE, Decimal(smallest or 1))
    return Decimal(math.ceil(step)) if step > 1 else step


def _with_storage(instance: Instance, stock: Resource, extra: Decimal) -> Instance:
    larger = replace(stock, storage=as_decimal(exact(stock.storage or 0) + exact(extra)))
    return replace(instance, resources=[larger if r is stock else r for r in instance.resources])
