"""What a schedule scores, exactly. Each measure is written out here, apart from the solvers' prices."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from fractions import Fraction

from instances.checker.placing import Pausing, Placed, named_links
from instances.checker.verdict import Costs
from instances.model.instance import Instance
from instances.model.machines import place_finder
from instances.model.objectives import Objective, weights_of
from instances.model.schedule import Schedule
from instances.model.task import last_tasks
from instances.model.values import exact, plain

Exact = int | Fraction


def measures_of(instance: Instance, placed: Mapping[str, Placed], earlier: Schedule = ()) -> dict[str, Exact]:
    """Every measure, and throughput and profit. Moves are counted from the `earlier` schedule."""
    entries, last = placed.values(), last_tasks(instance.tasks)
    dated: list[tuple[Exact, int]] = []
    throughput: Exact = 0
    completion, cost = throughput, sum(_costs(entries))
    for entry in entries:
        task, value = entry.task, exact(entry.task.value)
        throughput += value
        if task.due is not None:
            dated.append((value, entry.end - task.due))
        if task.name in last:
            completion += value * entry.end
    return {
        "throughput": throughput,
        "profit": throughput - cost,
        "makespan": max((entry.end for entry in entries), default=0),
        "tardiness": sum(value * late for value, late in dated if late > 0),
        "max_tardiness": max((value * late for value, late in dated if late > 0), default=0),
        "late_count": sum(value for value, late in dated if late > 0),
        "earliness": sum(value * -late for value, late in dated if late < 0),
        "completion": completion,
        "waiting": _waiting(instance, placed),
        "changeover": sum(entry.changeover for entry in entries),
        "cost": cost,
        "left_out": sum(exact(task.value) for task in instance.tasks) - throughput,
        "moves": len(moved_since(instance, placed, earlier)) if earlier else 0,
    }


def moved_since(instance: Instance, placed: Mapping[str, Placed], earlier: Schedule) -> set[str]:
    """The tasks that run in another mode or on another machine, or have overtaken one on their machine."""
    places, moved = place_finder(instance), set[str]()
    first_entries = {e.task: e for e in sorted(earlier, key=lambda entry: entry.start)[::-1]}
    queues: dict[str, list[tuple[int, int, str]]] = defaultdict(list)
    for name, old in first_entries.items():
        if (new := placed.get(name)) is None or new.is_fact:
            continue
        if new.mode.name != old.mode:
            moved.add(name)
        for mode in (mode for mode in new.task.modes if mode.name == old.mode):
            for machine in places(mode, old.picks):
                if new.demands.get(machine):
                    queues[machine].append((old.start, new.start, name))
                else:
                    moved.add(name)
    for queue in queues.values():
        latest = min(start for _, start, _ in queue)
        for _, start, name in sorted(queue):
            if start < latest:
                moved.add(name)
            latest = max(latest, start)
    return moved


def value_of(objective: Objective, measures: Mapping[str, Exact]) -> Exact:
    """Of a name or of a mix."""
    return sum(exact(weight) * measures[name] for name, weight in weights_of(objective).items())


def costs_of(entries: Iterable[Placed]) -> Costs:
    """By cause."""
    return Costs(*map(plain, _costs(entries)))


def _costs(entries: Iterable[Placed]) -> tuple[Exact, Exact, Exact, Exact]:
    modes: Exact = 0
    lateness = changeovers = earliness = modes
    for entry in entries:
        task = entry.task
        modes += exact(entry.mode.cost)
        changeovers += entry.changeover_cost
        if task.due is not None and entry.end > task.due:
            lateness += exact(task.late_cost) * (entry.end - task.due) + exact(task.late_fee)
        elif task.due is not None:
            earliness += exact(task.early_cost) * (task.due - entry.end)
    return modes, lateness, changeovers, earliness


def _waiting(instance: Instance, placed: Mapping[str, Placed]) -> int:
    """A broken link waits for nothing, and so does a fact that came before the task that it follows."""
    pausing, total = Pausing(instance), 0
    for later in placed.values():
        for before, link in named_links(later.task):
            if (earlier := placed.get(before)) and (earlier.is_fact or not later.is_fact):
                total += max(pausing.wait(link, earlier, later) - link.lag, 0)
    return total
