"""Made-up plants with pools, holds, batches and made stock. Each minimises makespan.

Each is built around a hidden schedule that keeps its bottleneck full. At a scale of 1 it has about a thousand
tasks; a larger scale multiplies the machines and the tasks.
"""

import heapq
import random
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import count

import numpy as np

from instances.model.instance import Instance
from instances.model.resource import Resource
from instances.model.schedule import Assignment
from instances.model.task import Link, Mode, Task

Planted = tuple[Instance, list[Assignment]]
_SKILLS = ("turn", "mill", "drill", "weld", "grind", "paint")
_PROGRAMMES = {"lustre": 8, "bisque": 10, "glaze": 14, "stoneware": 20}
"""With the periods that each takes."""
_LOADS = ((6, 6), (4, 4, 4), (6, 4, 2), (6, 3, 3), (4, 3, 3, 2), (4, 4, 2, 2), (3, 3, 3, 3), (3, 3, 2, 2, 2))
"""Sizes that fill a kiln."""
_HORIZONS = 4
"""The horizon is so many hidden makespans."""


def staffed(scale: int, seed: int) -> Planted:
    """Routings with more machines than operators. Each operator has two of six skills."""
    rng, operators = random.Random(seed), _named("operator", 24 * scale)
    machines = {skill: _named(skill, 7 * scale) for skill in _SKILLS}
    skills = {name: rng.sample(_SKILLS, 2) for name in operators}
    free = {name: 0 for own in machines.values() for name in own}
    jobs = []
    for operator, start, end in _filled(operators, 640, (6, 26), rng):
        idle = [
            (skill, name) for skill in skills[operator] for name in machines[skill] if free[name] <= start
        ]
        if idle:
            skill, machine = rng.choice(idle)
            free[machine] = end
            modes = _alternatives(machine, machines[skill], end - start, rng, {skill: 1})
            jobs.append((modes, Assignment("job", machine, start, end, picks={skill: [operator]})))
    pools = {skill: [name for name in operators if skill in skills[name]] for skill in _SKILLS}
    return _plant([*_singles([*operators, *free]), *_pools(pools)], *_as_orders(jobs, 4, rng), rng)


def brewery(scale: int, seed: int) -> Planted:
    """A brew keeps one tank from filling to filtering, and may wait only so long between its steps."""
    rng, last_end = random.Random(seed), 1500
    sizes = {"tank": 16, "kettle": 3, "filter": 2, "line": 3}
    pools = {f"{word}s": _named(word, size * scale) for word, size in sizes.items()}
    kettles, filters, lines = (_Diary(pools[name], 2 * last_end) for name in ("kettles", "filters", "lines"))
    free, tasks, hidden = [(0, tank) for tank in sorted(pools["tanks"])], list[Task](), list[Assignment]()
    while free:
        begin, tank = heapq.heappop(free)
        filling, filtering, packing = rng.randint(5, 9), rng.randint(4, 8), rng.randint(5, 10)
        start = next(at for at in count(begin) if kettles.has_room(at, filling))
        ripe, last = start + filling + rng.randint(50, 125), last_end - filtering - packing
        is_last = ripe > last - 90  # Another brew would not fit.
        tries = range(last, start + filling, -1) if is_last else count(ripe)
        ripe = next(
            t for t in tries if filters.has_room(t, filtering) and lines.has_room(t + filtering, packing)
        )
        if not is_last:
            heapq.heappush(free, (ripe + filtering, tank))
        steps = (
            (start, filling, {"kettles": [kettles.book(start, filling)], "tanks": [tank]}, 0),
            (start + filling, ripe - start - filling, {"tanks": [tank]}, 0),
            (ripe, filtering, {"filters": [filters.book(ripe, filtering)], "tanks": [tank]}, 48),
            (ripe + filtering, packing, {"lines": [lines.book(ripe + filtering, packing)]}, 8),
        )
        order = f"order{len(tasks) // len(steps) + 1}"
        for step, (at, duration, picks, most) in enumerate(steps):
            kept = ["tanks"] if "tanks" in picks else []
            after = [Link(tasks[-1].name, max_lag=most, same=kept, holds=kept)] if step else []
            mode = Mode(duration, dict.fromkeys(picks, 1), setup=0)
            tasks.append(Task(f"{order}/{step + 1}", [mode], after=after))
            hidden.append(Assignment(tasks[-1].name, "1", at, at + duration, picks=picks))
    members = [name for own in pools.values() for name in own]
    return _plant([*_singles(members), *_pools(pools)], tasks, hidden, rng)


def kilns(scale: int, seed: int) -> Planted:
    """Pieces are pressed, and then fired in loads of one programme."""
    rng, first_firing, last_end = random.Random(seed), 24, 500
    presses, ovens = _named("press", 4 * scale), _named("kiln", 4 * scale)
    free_press, free_oven = [(0, n) for n in sorted(presses)], [(first_firing, n) for n in sorted(ovens)]
    tasks, hidden = list[Task](), list[Assignment]()
    while fitting := [name for name, hours in _PROGRAMMES.items() if free_oven[0][0] + hours <= last_end]:
        start, oven = heapq.heappop(free_oven)
        programme, firings = rng.choice(fitting), []
        for size in rng.choice(_LOADS):
            (begin, press), order = heapq.heappop(free_press), f"order{len(tasks) // 2 + 1}"
            end = begin + rng.randint(2, 3)
            heapq.heappush(free_press, (end, press))
            start = max(start, end)
            tasks.append(Task(f"{order}/1", _alternatives(press, presses, end - begin, rng)))
            hidden.append(Assignment(f"{order}/1", press, begin, end))
            names = sorted({oven, *rng.sample(ovens, 2)})
            modes = [Mode(_PROGRAMMES[programme], {name: size}, name=name, setup=0) for name in names]
            traits = {"programme": programme}
            tasks.append(Task(f"{order}/2", modes, release=first_firing, after=[f"{order}/1"], traits=traits))
            firings.append(f"{order}/2")
        hidden += [Assignment(name, oven, start, start + _PROGRAMMES[programme]) for name in firings]
        heapq.heappush(free_oven, (start + _PROGRAMMES[programme], oven))
    resources = [Resource(name, "parallel", sum(_LOADS[0]), batch="programme") for name in ovens]
    return _plant([*_singles(presses), *resources], tasks, hidden, rng)


def silos(scale: int, seed: int) -> Planted:
    """Mixers make the stock that lines use, and there is little room to store it."""
    rng, opening, storage = random.Random(seed), 31, 62
    mixers, lines = _named("mixer", 16 * scale), _named("line", 16 * scale)
    level = dict.fromkeys(_named("dough", 3 * scale), opening)
    events = [(end, True, name, start, end) for name, start, end in _filled(mixers, 500, (6, 29), rng)]
    events += [(start, False, name, start, end) for name, start, end in _filled(lines, 500, (6, 29), rng)]
    jobs = []
    for _, is_mixing, machine, start, end in sorted(events):
        room = {name: storage - level[name] if is_mixing else level[name] for name in rng.sample([*level], 3)}
        stock = max(room, key=room.__getitem__)
        amount = min(rng.randint(5, 20), (room[stock] + 1) // 2)
        level[stock] += amount if is_mixing else -amount
        if is_mixing:
            modes = [
                replace(m, makes={stock: amount}) for m in _alternatives(machine, mixers, end - start, rng)
            ]
        else:
            modes = _alternatives(machine, lines, end - start, rng, {stock: amount})
        jobs.append((modes, Assignment("job", machine, start, end)))
    stocks = [Resource(name, "consumable", opening, storage=storage) for name in level]
    return _plant([*_singles([*mixers, *lines]), *stocks], *_as_orders(jobs, 1, rng), rng)


PLANTS: dict[str, Callable[[int, int], Planted]] = {
    "staffed": staffed,
    "brewery": brewery,
    "kilns": kilns,
    "silos": silos,
}


class _Diary:
    """When each member of a pool is busy."""

    def __init__(self, names: Sequence[str], periods: int) -> None:
        self._names, self._is_busy = names, np.zeros((len(names), periods), np.bool_)

    def has_room(self, start: int, duration: int) -> bool:
        return not self._is_busy[:, start : start + duration].any(axis=1).all()

    def book(self, start: int, duration: int) -> str:
        member = int(self._is_busy[:, start : start + duration].any(axis=1).argmin())
        self._is_busy[member, start : start + duration] = True
        return self._names[member]


def _named(word: str, number: int) -> list[str]:
    return [f"{word} {n + 1}" for n in range(number)]


def _singles(names: Sequence[str]) -> list[Resource]:
    return [Resource(name, "parallel", 1) for name in names]


def _pools(members: Mapping[str, Sequence[str]]) -> list[Resource]:
    return [Resource(name, "parallel", members=own) for name, own in members.items()]


def _filled(
    names: Sequence[str], last_end: int, lengths: tuple[int, int], rng: random.Random
) -> Iterator[tuple[str, int, int]]:
    """Stretches that fill each name's time without a gap, in order of start."""
    free = [(0, name) for name in sorted(names)]
    while free[0][0] < last_end:
        start, name = free[0]
        end = start + rng.randint(*lengths)
        end = last_end if end > last_end - lengths[0] else end
        heapq.heapreplace(free, (end, name))
        yield name, start, end


def _alternatives(
    machine: str, among: Sequence[str], duration: int, rng: random.Random, needs: Mapping[str, int] = {}
) -> list[Mode]:
    """On this machine, and on up to two others that are no faster."""
    durations = {name: round(duration * rng.uniform(1, 1.25)) for name in rng.sample(among, 2)}
    durations[machine] = duration
    return [Mode(durations[name], {name: 1, **needs}, name=name, setup=0) for name in sorted(durations)]


def _as_orders(
    jobs: Sequence[tuple[list[Mode], Assignment]], steps: int, rng: random.Random
) -> tuple[list[Task], list[Assignment]]:
    """Chains of up to so many jobs, each of which has ended before the next starts."""
    tasks, hidden, numbers = [], [], count(1)
    running, ready = list[tuple[int, int, int]](), list[tuple[int, int, int]]()  # End, order and step.
    for modes, entry in sorted(jobs, key=lambda job: job[1].start):
        while running and running[0][0] <= entry.start:
            ready.append(heapq.heappop(running))
        goes_on = ready and rng.random() < 1 - 1 / (steps + 1)
        _, order, step = ready.pop(rng.randrange(len(ready))) if goes_on else (0, next(numbers), 0)
        tasks.append(Task(f"order{order}/{step + 1}", modes, after=[f"order{order}/{step}"] if step else []))
        hidden.append(replace(entry, task=tasks[-1].name))
        if step + 1 < steps:
            heapq.heappush(running, (entry.end or 0, order, step + 1))
    return tasks, hidden


def _plant(
    resources: list[Resource], tasks: list[Task], hidden: list[Assignment], rng: random.Random
) -> Planted:
    """The tasks are shuffled, so that their order does not give the schedule away."""
    rng.shuffle(tasks)
    horizon = _HORIZONS * max(entry.end or 0 for entry in hidden)
    return Instance(objective="makespan", horizon=horizon, resources=resources, tasks=tasks), hidden
