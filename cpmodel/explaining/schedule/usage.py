"""How full each resource is, by the checker's own loads."""

from collections.abc import Iterator, Mapping
from fractions import Fraction
from itertools import compress, pairwise
from typing import NamedTuple

from cpmodel.explaining.findings import Bottleneck
from cpmodel.explaining.scene import Scene
from cpmodel.results.words import figure, names
from instances.checker.loads import Step, load_profiles, periods_in_use
from instances.model.clock import Clock, when
from instances.model.resource import Resource
from instances.model.values import Number, exact, plain

_STRETCHES_SHOWN = 2
Stretches = tuple[tuple[int, int], ...]


class Usage(NamedTuple):
    resource: Resource
    finding: Bottleneck
    """Without a trial."""
    smallest: Number
    """The least that a mode demands of it; or makes, if it `lacks_room`."""
    lacks_room: bool
    """Whether it is a stock whose storage at times has no room for the least that is made."""


def usages(scene: Scene) -> Iterator[Usage]:
    instance = scene.instance
    modes = [mode for task in instance.tasks for mode in task.modes]
    demanded, made = _smallest([mode.demands for mode in modes]), _smallest([mode.makes for mode in modes])
    demanded |= {name: min(demanded.get(name, 1), 1) for r in instance.resources for name in r.members}
    horizon, profiles = periods_in_use(instance, scene.placed), load_profiles(instance, scene.placed)
    for resource in instance.resources:
        name = resource.name
        steps = [step for step in profiles[name] if step.period < horizon]
        spans = list(pairwise([*(step.period for step in steps), horizon]))
        least, is_made = exact(demanded.get(name, 0)), name in made
        full = _stretches(spans, [bool(s.capacity or is_made) and s.capacity - s.load < least for s in steps])
        utilisation = _utilisation(resource, steps, spans)
        text = f"{utilisation:.0%} used; " + _told(instance.clock, "full", full) + "."
        no_room: Stretches = ()
        if is_made or resource.storage is not None:
            levels = [step.capacity - step.load for step in profiles[name]]
            text = f"{utilisation:.0%} of all that came is used; " + _told(
                instance.clock, "too low for any task", full
            )
            text += f". The stock reaches {figure(plain(max(levels)))}"
            if resource.storage is not None:
                room = exact(resource.storage) - exact(made.get(name, 0))
                no_room = _stretches(spans, [step.capacity - step.load > room for step in steps])
                text += f" in a storage of {figure(float(resource.storage))}"
                text += f"; {_told(instance.clock, 'too full for another lot', no_room)}" * is_made
            text += "."
        finding = Bottleneck(name, utilisation, full, None, None, False, text)
        yield Usage(resource, finding, (made if no_room else demanded).get(name, 0), bool(no_room))


def _smallest(amounts: list[Mapping[str, Number]]) -> dict[str, Number]:
    found: dict[str, Number] = {}
    for own in amounts:
        for name, amount in own.items():
            if amount and (name not in found or amount < found[name]):
                found[name] = amount
    return found


def _utilisation(resource: Resource, steps: list[Step], spans: list[tuple[int, int]]) -> float:
    if resource.kind == "consumable":
        used, offered = steps[-1].load, steps[-1].capacity
    else:
        used = sum(step.load * (end - begin) for step, (begin, end) in zip(steps, spans, strict=True))
        offered = sum(step.capacity * (end - begin) for step, (begin, end) in zip(steps, spans, strict=True))
    return float(Fraction(used) / offered) if offered else 0.0


def _stretches(spans: list[tuple[int, int]], chosen: list[bool]) -> Stretches:
    """The chosen spans, with neighbours joined."""
    found: list[tuple[int, int]] = []
    for begin, end in compress(spans, chosen):
        found.append((found.pop()[0] if found and found[-1][1] == begin else begin, end))
    return tuple(found)


def _told(clock: Clock | None, state: str, stretches: Stretches) -> str:
    shown = [f"{when(clock, begin)} to {when(clock, end)}" for begin, end in stretches[:_STRETCHES_SHOWN]]
    shown += ["at other times"] * (len(stretches) > len(shown))
    return f"{state} from {names(shown)}" if stretches else f"never {state}"
