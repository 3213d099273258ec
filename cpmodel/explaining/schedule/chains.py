"""Why a task is late, and why the plan is so long."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import replace

from cpmodel.explaining.budget import Budget, seconds_a_pass
from cpmodel.explaining.findings import Chain, Hold, Wait
from cpmodel.explaining.parts import only, with_ancestors
from cpmodel.explaining.scene import Scene
from cpmodel.explaining.schedule.holds import Holds
from cpmodel.explaining.schedule.waits import Step, wait_of, way_to
from instances.checker.placing import Placed
from instances.errors import InputError
from instances.model.clock import how_long, when
from instances.model.objectives import OBJECTIVES, weights_of
from instances.model.orders import order_name

_MOST_LATE, _MOST_ALONE, _LONGEST, _TOLD, _WAITS_TOLD = 200, 40, 120, 5, 3
_SECONDS_ALONE = 0.5
_SECONDS_A_HOLD = 5e-4
_PASSES_TO_CUT_OUT = 0.2
"""What it takes to find the tasks and resources that one task needs."""
_CUT_SHORT = "Some chains are cut short."
_ALONE = {
    True: " Alone, it could be on time.",
    False: " It could not be on time even alone (proved).",
    None: "",
}


def late_entries(scene: Scene, asked: Collection[str] | None) -> list[Placed]:
    """Those that the objective charges most come first, and then the latest for their value."""
    prices = [
        (term, float(weight), field)
        for name, weight in weights_of(scene.instance.objective).items()
        for term, field in OBJECTIVES[name].items()
        if term in ("late", "most late", "fee")
    ]

    def harm(entry: Placed) -> tuple[float, float]:
        late = entry.end - (entry.task.due or 0)
        charge = sum(
            weight * float(getattr(entry.task, str(field), 1)) * (1 if term == "fee" else late)
            for term, weight, field in prices
        )
        return charge, late * float(entry.task.value)

    late = [e for e in scene.placed.values() if e.task.due is not None and e.end > e.task.due]
    return sorted((e for e in late if asked is None or e.task.name in asked), key=harm, reverse=True)


def late_chains(
    scene: Scene, holds: Holds, late: list[Placed], budget: Budget, is_asked: bool
) -> list[Chain]:
    """All get their waits before any gets the rest of its chain."""
    found: list[Chain] = []
    for entry in late if is_asked else late[:_MOST_LATE]:
        if not budget.take(_SECONDS_A_HOLD * (_WAITS_TOLD + 1)) and found:
            break
        name, by = entry.task.name, entry.end - (entry.task.due or 0)
        way = way_to(scene, holds, name)
        waits = _longest_waits(scene, holds, way)
        text = f"Late by {how_long(scene.instance.clock, by)}. {_account(scene, way, waits)}"
        found.append(Chain(name, by, (), None, text, order=order_name(entry.task), waits=waits))
    if len(found) < len(late):
        scene.omitted.append(
            f"Only {len(found):,} of {len(late):,} late tasks are explained; ask with --task."
        )
    known: set[str] = set()
    return [replace(chain, holds=_chain(scene, holds, chain.task, budget, known)) for chain in found]


def with_tries_alone(
    scene: Scene, chains: list[Chain], budget: Budget, step: Callable[[], None]
) -> Iterator[Chain]:
    """Each with whether the task could be on time alone, as far as there is time."""
    unsettled, to_cut_out = 0, _PASSES_TO_CUT_OUT * seconds_a_pass(scene.instance)
    for number, chain in enumerate(chains):
        alone = None
        if not scene.placed[chain.task].is_fact:
            if number < _MOST_ALONE and budget.take(to_cut_out):
                alone = _on_time_alone(scene, chain.task, budget)
            unsettled += alone is None
        yield replace(chain, on_time_alone=alone, text=chain.text + _ALONE[alone])
        step()
    if unsettled:
        tasks = f"{unsettled:,} late task{'s' * (unsettled > 1)}"
        scene.omitted.append(f"It was not settled whether {tasks} could be on time alone; ask with --task.")


def longest_chain(scene: Scene, holds: Holds, budget: Budget) -> Chain | None:
    """Of the task that ends last."""
    if (last := max(scene.placed.values(), key=lambda entry: entry.end, default=None)) is None:
        return None
    name = last.task.name
    links, waits = (
        _chain(scene, holds, name, budget, set()),
        _longest_waits(scene, holds, way_to(scene, holds, name)),
    )
    text = f"{name} ends last, at {when(scene.instance.clock, last.end)}. {_told(links)}"
    return Chain(name, None, links, None, text, order=order_name(last.task), waits=waits)


def _chain(scene: Scene, holds: Holds, task: str, budget: Budget, known: set[str]) -> tuple[Hold, ...]:
    """`known` has the tasks that were paid for already.

    Tasks that maximum lags or loads tie together hold each other back. Where a chain runs into such a circle,
    it goes back to the last task that has another reason too.
    """
    seen, path, first_circle = {task}, [list(holds.options(task))], tuple[Hold, ...]()

    def links() -> tuple[Hold, ...]:
        return tuple(hold for options in path for hold in options[0])

    while path:
        if (other := path[-1][0][-1].other) is None or len(path) >= _LONGEST:
            return links()
        if other in seen:
            first_circle = first_circle or links()
            while path and len(path[-1]) == 1:
                path.pop()
            if path:
                path[-1].pop(0)
        elif other in known or budget.take(_SECONDS_A_HOLD):
            seen.add(other)
            known.add(other)
            path.append(list(holds.options(other)))
        else:
            scene.omitted += [_CUT_SHORT] * (_CUT_SHORT not in scene.omitted)
            return links()
    return first_circle


def _told(links: tuple[Hold, ...]) -> str:
    texts = [hold.text for hold in links]
    if len(texts) > _TOLD + 1:
        texts[_TOLD - 1 : -1] = [f"and so on for {len(texts) - _TOLD} more steps"]
    return "; ".join(texts) + "."


def _longest_waits(scene: Scene, holds: Holds, way: list[Step]) -> tuple[Wait, ...]:
    longest = sorted((step for step in way if step.waited > 0), key=lambda step: -step.waited)
    return tuple(wait_of(scene, holds, step) for step in longest[:_WAITS_TOLD])


def _account(scene: Scene, way: list[Step], waits: tuple[Wait, ...]) -> str:
    clock, first = scene.instance.clock, way[-1]
    paused = sum(end - begin for step in way for begin, end in step.entry.pauses)
    work = sum(step.entry.end - step.entry.start for step in way) - paused
    waited = sum(step.waited for step in way)
    subject, s = ("It", "s") if len(way) == 1 else (f"The {len(way)} tasks that lead up to its end", "")
    text = f"{subject} work{s} for {how_long(clock, work)}"
    text += f", pause{s} for {how_long(clock, paused)}" * bool(paused)
    text += f" and wait{s} for {how_long(clock, waited)}" if waited else f" and never wait{s}"
    if first.ready == first.entry.task.release > 0:
        text += f", from a release at {when(clock, first.ready)}"
    return " ".join((f"{text}.", *(f"{wait.text}." for wait in waits)))


def _on_time_alone(scene: Scene, name: str, budget: Budget) -> bool | None:
    """With only what it comes after, and what has happened.

    If it then lacks stock or storage, other tasks could supply that. It is proved late only if they cannot.
    """
    instance, past = scene.instance, {entry.task for entry in scene.facts}
    kept = set(with_ancestors(instance, [name], past))
    modes = [mode for task in instance.tasks if task.name in kept for mode in task.modes]
    needed = {resource for mode in modes for resource in (*mode.demands, *mode.makes)}
    needed |= {pool.name for pool in instance.resources if not needed.isdisjoint(pool.members)}
    begun, tried = [entry for entry in scene.begun if entry.task in kept | past], None
    for with_suppliers in (False, True):
        part = only(instance, kept | past, needed, with_suppliers)
        if tried == len(part.tasks):
            return False
        tried = len(part.tasks)
        timely = [
            replace(t, deadline=min(limit for limit in (t.due, t.deadline) if limit is not None))
            if t.name == name
            else t
            for t in part.tasks
        ]
        try:
            found = budget.solve(replace(part, tasks=timely), _SECONDS_ALONE, begun, scene.now)
        except InputError:  # The facts, or a pin among them, allow no replan.
            return None
        if found is None or found.status != "infeasible":
            return True if found and found.objective is not None and not with_suppliers else None
    return False
