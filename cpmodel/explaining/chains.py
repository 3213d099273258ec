"""Why a task is late, and why the plan is so long."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import replace

from cpmodel.explaining.conflict import only, with_ancestors
from cpmodel.explaining.findings import Chain, Hold
from cpmodel.explaining.holds import Holds
from cpmodel.explaining.scene import Scene, counted_solve
from instances.checker.placing import Placed
from instances.model.clock import how_long, when
from instances.model.instance import WITH_COSTS

_MOST_LATE, _MOST_ALONE, _LONGEST, _TOLD = 200, 40, 120, 5
_SECONDS_ALONE, _TASKS_ALONE = 0.5, 2000
"""For each search, and the tasks of all searches together."""
_ALONE = {
    True: " Alone, it could be on time.",
    False: " It could not be on time even alone (proved).",
    None: " Whether it could be on time alone was not settled; ask with --task.",
}


def late_entries(scene: Scene, asked: Collection[str] | None) -> list[Placed]:
    """Those that are examined, the costliest first."""
    by_cost = scene.instance.objective in WITH_COSTS
    late = [e for e in scene.placed.values() if e.task.due is not None and e.end > e.task.due]
    late.sort(
        key=lambda e: -(e.end - (e.task.due or 0)) * float(e.task.late_cost if by_cost else e.task.value)
    )
    return late[:_MOST_LATE] if asked is None else [entry for entry in late if entry.task.name in asked]


def late_chains(scene: Scene, holds: Holds, late: list[Placed], step: Callable[[], None]) -> Iterator[Chain]:
    budget = _TASKS_ALONE
    for number, entry in enumerate(late):
        name, by = entry.task.name, entry.end - (entry.task.due or 0)
        alone = None
        if number < _MOST_ALONE and budget > 0 and not entry.is_fact:
            budget -= len(tasks := with_ancestors(scene.instance, [name]))
            alone = _on_time_alone(scene, name, tasks)
        links = _chain(holds, name)
        text = f"Late by {how_long(scene.instance.clock, by)}. {_told(links)}" + _ALONE[alone] * (
            not entry.is_fact
        )
        yield Chain(name, by, links, alone, text)
        step()


def longest_chain(scene: Scene, holds: Holds) -> Chain | None:
    """Of the task that ends last."""
    if (last := max(scene.placed.values(), key=lambda entry: entry.end, default=None)) is None:
        return None
    links = _chain(holds, last.task.name)
    text = f"{last.task.name} ends last, at {when(scene.instance.clock, last.end)}. {_told(links)}"
    return Chain(last.task.name, None, links, None, text)


def _chain(holds: Holds, task: str) -> tuple[Hold, ...]:
    links, seen, name = list[Hold](), set[str](), task
    while name not in seen and len(seen) < _LONGEST:
        seen.add(name)
        links += holds.of(name)
        name = links[-1].other or name
    return tuple(links)


def _told(links: tuple[Hold, ...]) -> str:
    texts = [hold.text for hold in links]
    if len(texts) > _TOLD + 1:
        texts[_TOLD - 1 : -1] = [f"and so on for {len(texts) - _TOLD} more steps"]
    return "; ".join(texts) + "."


def _on_time_alone(scene: Scene, name: str, tasks: list[str]) -> bool | None:
    """With only what it comes after, and what has happened."""
    kept = {*tasks, *(entry.task for entry in scene.facts)}
    own = [task for task in scene.instance.tasks if task.name in kept]
    needed = {r for task in own if task.name in set(tasks) for mode in task.modes for r in mode.demands}
    part = only(scene.instance, kept, needed)
    timely = [
        replace(t, deadline=min(limit for limit in (t.due, t.deadline) if limit is not None))
        if t.name == name
        else t
        for t in part.tasks
    ]
    begun = [entry for entry in scene.begun if entry.task in kept]
    found = counted_solve(replace(part, tasks=timely), _SECONDS_ALONE, begun, scene.now)
    return None if found.status == "unknown" else found.status != "infeasible"
