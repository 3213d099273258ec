"""A small set of required tasks and resources that cannot go together."""

import time
from collections.abc import Collection, Sequence
from dataclasses import replace

from cpmodel.explaining.findings import Conflict
from cpmodel.replanning.pins import shrink
from cpmodel.solving import solve
from cpmodel.words import figure, names
from instances.model.clock import when
from instances.model.instance import Instance
from instances.model.task import Task, earlier_names

_LONGEST_TRIAL = 2.0
_MOST_DESCRIBED = 6


def only(instance: Instance, tasks: Collection[str], resources: Collection[str]) -> Instance:
    """The question whether these tasks and their predecessors can all run, if only these resources count."""
    by_name, wanted, waiting = {task.name: task for task in instance.tasks}, set(tasks), list(tasks)
    while waiting:
        fresh = set(earlier_names(by_name[waiting.pop()])) - wanted
        wanted |= fresh
        waiting += fresh

    def bare(task: Task) -> Task:
        modes = [
            replace(m, demands={key: m.demands[key] for key in m.demands if key in resources})
            for m in task.modes
        ]
        return replace(task, modes=modes, value=0, required=True)

    # Without values, throughput and tardiness are 0 for any schedule, so the first one found is optimal.
    return replace(
        instance,
        objective="throughput" if instance.objective == "throughput" else "tardiness",
        resources=[resource for resource in instance.resources if resource.name in resources],
        tasks=[bare(task) for task in instance.tasks if task.name in wanted],
    )


def find_conflict(
    instance: Instance, seconds: float, workers: int | None, tasks: Sequence[str] | None = None
) -> Conflict | None:
    """Of these tasks, or else of the required ones. None unless they are proved to conflict."""
    deadline, minimal = time.perf_counter() + seconds, True
    if tasks is None:
        tasks = [task.name for task in instance.tasks if task.required or instance.objective != "throughput"]
    resources = [resource.name for resource in instance.resources]

    def conflicts(
        some_tasks: Sequence[str], some_resources: Sequence[str], limit: float = _LONGEST_TRIAL
    ) -> bool:
        nonlocal minimal
        status = "unknown"
        if (left := deadline - time.perf_counter()) > 0:
            result = solve(
                only(instance, some_tasks, set(some_resources)), time_limit=min(left, limit), workers=workers
            )
            if result.stopped_by == "interrupt":
                raise KeyboardInterrupt
            status = result.status
        minimal &= status != "unknown"
        return status == "infeasible"

    if not conflicts(tasks, resources, seconds):
        return None
    few = shrink(tasks, lambda some: conflicts(some, resources))
    scarce = shrink(resources, lambda some: conflicts(few, some))
    return Conflict(tuple(few), tuple(scarce), minimal, _words(instance, few, scarce))


def _words(instance: Instance, tasks: Sequence[str], resources: Sequence[str]) -> str:
    part = only(instance, tasks, set(resources))
    subject = f"{names(tasks)} cannot {'run' if len(tasks) == 1 else 'all run'}"
    limits = [
        f"{r.name} ({'stock' if r.kind == 'consumable' else 'capacity'} {figure(float(r.capacity))}"
        + (", with its calendar)" if r.calendar else ", with its deliveries)" if r.deliveries else ")")
        for r in part.resources
    ]
    text = (
        f"{subject} with only {names(limits)}."
        if limits
        else f"{subject} in the time allowed, whatever the resources."
    )
    if len(part.tasks) <= _MOST_DESCRIBED:
        text += "".join(f" {_describe(part, task)}." for task in part.tasks)
    if instance.horizon is not None and not (
        resources and all(task.deadline is not None for task in part.tasks)
    ):
        text += f" The horizon ends at {when(instance.clock, instance.horizon)}."
    return text


def _describe(instance: Instance, task: Task) -> str:
    shortest = min(mode.duration for mode in task.modes)
    parts = [f"takes at least {shortest} period{'s' * (shortest > 1)}"]
    for resource in instance.resources:
        amounts = sorted({float(mode.demands.get(resource.name, 0)) for mode in task.modes})
        if amounts[-1]:
            parts.append(f"needs {' or '.join(map(figure, amounts))} of {resource.name}")
    if task.release:
        parts.append(f"is released at {when(instance.clock, task.release)}")
    if task.deadline is not None:
        parts.append(f"must end by {when(instance.clock, task.deadline)}")
    if task.after:
        parts.append(f"follows {names(earlier_names(task))}")
    return f"{task.name} {names(parts)}"
