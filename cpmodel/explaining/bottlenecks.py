"""How full each resource is, by the checker's own loads, and what more of it buys, by solving again."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from itertools import groupby, pairwise

from cpmodel.explaining.findings import Bottleneck
from cpmodel.explaining.scene import Scene
from cpmodel.result import Result
from cpmodel.results.words import figure, names
from instances.checker.capacities import capacity_changes
from instances.checker.loads import Step, load_profiles, periods_in_use
from instances.checker.rules import check
from instances.model.clock import how_long, when
from instances.model.instance import MAXIMISED, Instance
from instances.model.machines import machine_names
from instances.model.resource import CalendarEntry, Resource
from instances.model.values import as_decimal, exact, plain
from instances.model.what_if import with_capacities, with_twin

_MOST_TRIALS, _TRIED_MODES = 8, 9_000
"""Each trial reads and checks the whole instance, so a large one gets few."""
_EXTRA_SHARE = Decimal("0.1")
_STRETCHES_SHOWN = 2
_SHIFT_MINUTES = 480


def trial_count(instance: Instance) -> int:
    """Of resources."""
    modes = sum(len(task.modes) for task in instance.tasks)
    return min(len(instance.resources), _MOST_TRIALS, max(_TRIED_MODES // (modes + 1), 3))


class Trials:
    """Gains are measured from `baseline`, the schedule, or a better one from a longer search."""

    def __init__(self, scene: Scene, baseline: Result, seconds: float, step: Callable[[], None]) -> None:
        self._scene, self._baseline, self._seconds, self._step = scene, baseline, seconds, step

    def resources(self) -> tuple[Bottleneck, ...]:
        """The most rewarding first. The fullest are tried, and crews before machines."""
        instance, placed = self._scene.instance, self._scene.placed
        horizon, machines = periods_in_use(instance, placed), set(machine_names(instance))
        smallest: dict[str, int | Decimal] = {}
        for demands in (mode.demands for task in instance.tasks for mode in task.modes):
            for name, amount in demands.items():
                if amount and amount < smallest.get(name, math.inf):
                    smallest[name] = Decimal(amount)
        profiles = load_profiles(instance, placed)
        found = [
            (r, _usage(instance, r, profiles[r.name], horizon, smallest.get(r.name, 0)))
            for r in instance.resources
        ]
        found.sort(key=lambda pair: (pair[0].name in machines or not pair[1].full, -pair[1].utilisation))
        for position, (resource, usage) in enumerate(found[: trial_count(instance)]):
            step = max(Decimal(resource.capacity) * _EXTRA_SHARE, Decimal(smallest.get(resource.name, 1)))
            extra = math.ceil(step) if step > 1 else step
            if resource.name in machines and resource.capacity == extra == 1:
                changed, words = with_twin(instance, resource.name), "A twin of it"
            else:
                changed = with_capacities(instance, {resource.name: f"+{Decimal(extra):f}"})
                words = f"{figure(plain(exact(extra)))} more"
            found[position] = resource, self._tried(usage, changed, plain(exact(extra)), words)
        return tuple(sorted((usage for _, usage in found), key=lambda usage: -(usage.gain or 0)))

    def shift(self) -> Bottleneck | None:
        """Each closure begins a shift later. Without a clock, a shift is as long as the shortest closure."""
        instance = self._scene.instance
        closures = {r.name: own for r in instance.resources if len(own := list(_closures(instance, r))) > 1}
        if not closures:
            return None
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
            if len(closures) <= _STRETCHES_SHOWN
            else f"the {len(closures)} resources that close"
        )
        words = f"One more shift, of up to {how_long(instance.clock, length)}, at each closure of {who}"
        return self._tried(
            Bottleneck("", 0.0, (), None, None, False, ""),
            replace(instance, resources=resources),
            length,
            words,
        )

    def _tried(self, usage: Bottleneck, changed: Instance, extra: int | float, words: str) -> Bottleneck:
        trial, baseline = self._scene.search(changed, self._seconds), self._baseline
        self._step()
        sign = 1 if changed.objective in MAXIMISED else -1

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
            text = f"improves the {changed.objective} by {figure(gain)} ({label})"
        elif proved:
            text = "gains nothing (proved)"
        else:
            text = f"brought no gain in a search of about {self._seconds:.1g} s, though there may be one"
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


def _usage(
    instance: Instance, resource: Resource, profile: list[Step], horizon: int, smallest: int | Decimal
) -> Bottleneck:
    steps = [step for step in profile if step.period < horizon]
    spans = list(pairwise([*(step.period for step in steps), horizon]))
    full: list[tuple[int, int]] = []
    used: int | Fraction = 0
    offered: int | Fraction = 0
    for step, (begin, end) in zip(steps, spans, strict=True):
        used, offered = used + step.load * (end - begin), offered + step.capacity * (end - begin)
        if step.capacity and step.capacity - step.load < exact(smallest):
            full.append((full.pop()[0] if full and full[-1][1] == begin else begin, end))
    if resource.kind == "consumable":
        used, offered = steps[-1].load, steps[-1].capacity
    utilisation = float(used / offered) if offered else 0.0

    shown = [
        f"{when(instance.clock, begin)} to {when(instance.clock, end)}"
        for begin, end in full[:_STRETCHES_SHOWN]
    ]
    shown += ["at other times"] * (len(full) > len(shown))
    text = f"{utilisation:.0%} used; " + (f"full from {names(shown)}." if full else "never full.")
    return Bottleneck(resource.name, utilisation, tuple(full), None, None, False, text)
