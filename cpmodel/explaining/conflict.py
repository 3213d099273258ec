"""A small set of required tasks and resources that cannot go together."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

from cpmodel.explaining.findings import Conflict
from cpmodel.explaining.scene import counted_solve
from cpmodel.replanning.pins import shrink
from cpmodel.results.words import figure, names
from instances.checker.capacities import NEVER, capacity_changes
from instances.model.clock import how_long, when
from instances.model.instance import MAXIMISED, Instance
from instances.model.resource import Resource
from instances.model.schedule import Schedule
from instances.model.task import Mode, Task, earlier_names, links_of
from instances.model.values import exact

_LONGEST_TRIAL, _LEAST_CHARGE = 2.0, 0.02
_MOST_DESCRIBED = 6


def with_ancestors(instance: Instance, tasks: Iterable[str]) -> list[str]:
    """These and all that they come after."""
    by_name, wanted = {task.name: task for task in instance.tasks}, set(tasks)
    waiting = list(wanted)
    while waiting:
        fresh = set(earlier_names(by_name[waiting.pop()])) - wanted
        wanted |= fresh
        waiting += fresh
    return [name for name in by_name if name in wanted]


def only(instance: Instance, tasks: Collection[str], resources: Collection[str]) -> Instance:
    """The question whether these tasks can all run, if there are no others and only these resources count."""
    tasks, resources = set(tasks), set(resources)

    def bare(task: Task) -> Task:
        modes = [
            replace(m, demands={key: m.demands[key] for key in m.demands if key in resources})
            for m in task.modes
        ]
        after = [link for link in links_of(task) if link.task in tasks]
        return replace(task, modes=modes, value=0, required=True, after=after)

    rules = (
        replace(rule, on=[name for name in rule.on if name in resources]) for rule in instance.changeovers
    )
    # Without values, throughput and tardiness are 0 for any schedule, so the first one found is optimal.
    return replace(
        instance,
        objective="throughput" if instance.objective == "throughput" else "tardiness",
        resources=[resource for resource in instance.resources if resource.name in resources],
        changeovers=[rule for rule in rules if rule.on],
        tasks=[bare(task) for task in instance.tasks if task.name in tasks],
    )


def find_conflict(
    instance: Instance,
    seconds: float,
    tasks: Sequence[str] | None = None,
    facts: Schedule = (),
    now: int | None = None,
) -> Conflict | None:
    """Of these tasks, or else of the required ones, with all before them. None unless it is proved."""
    left, minimal, past = seconds, True, [entry.task for entry in facts]
    if tasks is None:
        tasks = [task.name for task in instance.tasks if task.required or instance.objective not in MAXIMISED]
    tasks = [name for name in with_ancestors(instance, tasks) if name not in set(past)]
    resources = [resource.name for resource in instance.resources]

    def conflicts(
        some_tasks: Sequence[str], some_resources: Sequence[str], limit: float = _LONGEST_TRIAL
    ) -> bool:
        nonlocal minimal, left
        status, limit = "unknown", min(left, limit)
        if limit > 0:
            status = counted_solve(
                only(instance, [*some_tasks, *past], some_resources), limit, facts, now
            ).status
        left -= limit if status == "unknown" else _LEAST_CHARGE * (1 + len(some_tasks) / 200)
        minimal &= status != "unknown"
        return status == "infeasible"

    if not conflicts(tasks, resources, seconds):
        return None
    few = shrink(tasks, lambda some: conflicts(some, resources))
    scarce = shrink(resources, lambda some: conflicts(few, some))
    text = _words(only(instance, few, scarce)) + " That is after what has happened so far." * (
        now is not None
    )
    return Conflict(
        tuple(few), tuple(scarce), minimal, text + " The search for fewer was cut short." * (not minimal)
    )


def _words(part: Instance) -> str:
    tasks = [task.name for task in part.tasks]
    if len(tasks) == 1 and all(
        reasons := [next(_hindrances(part, part.tasks[0], m), "") for m in part.tasks[0].modes]
    ):
        ways = [
            f"in mode {mode.name} {reason}" for mode, reason in zip(part.tasks[0].modes, reasons, strict=True)
        ]
        told = reasons[:1] if len(set(reasons)) == 1 else ways[:_MOST_DESCRIBED]
        return f"{tasks[0]} cannot run: {'; '.join(told)}."
    subject = f"{names(tasks)} cannot {'run' if len(tasks) == 1 else 'all run'}"
    changing = {name for rule in part.changeovers for name in rule.on}
    limits = [
        f"{r.name} ({'stock' if r.kind == 'consumable' else 'capacity'} {figure(float(r.capacity))}"
        + ", with its calendar" * bool(r.calendar)
        + ", with its deliveries" * bool(r.deliveries)
        + ", with its changeovers" * (r.name in changing)
        + ")"
        for r in part.resources
    ]
    text = (
        f"{subject} with only {names(limits)}."
        if limits
        else f"{subject} in the time allowed, whatever the resources."
    )
    if len(part.tasks) <= _MOST_DESCRIBED:
        text += "".join(f" {_describe(part, task)}." for task in part.tasks)
    if part.horizon is not None and not all(task.deadline is not None for task in part.tasks):
        text += f" The horizon ends at {when(part.clock, part.horizon)}."
    return text


def _hindrances(instance: Instance, task: Task, mode: Mode) -> Iterator[str]:
    """What keeps a mode from running, whatever else does."""
    for resource in (resource for resource in instance.resources if mode.demands.get(resource.name)):
        amount, levels = mode.demands[resource.name], capacity_changes(instance, resource)
        if exact(amount) > (most := max(levels.values())):
            needs = f"it needs {figure(float(amount))} of {resource.name}"
            yield f"{needs}, which never has more than {figure(float(most))}"
        needed = mode.duration if resource.kind == "parallel" and not task.pauses else mode.setup
        if resource.kind != "consumable" and (longest := _longest_open(instance, resource, mode)) < needed:
            what = (
                f"{'it' if needed == mode.duration else 'its setup'} takes {how_long(instance.clock, needed)}"
            )
            stretch = f"{resource.name} is never there for more than {how_long(instance.clock, longest)}"
            yield f"{what}, {stretch}, and it does not pause"


def _longest_open(instance: Instance, resource: Resource, mode: Mode) -> int:
    levels, begin, longest = capacity_changes(instance, resource), 0, 0
    end = (
        instance.horizon
        if instance.horizon and (instance.horizon_rule == "finish" or instance.objective != "throughput")
        else NEVER
    )
    for period, until in pairwise([*sorted(p for p in levels if p < (instance.horizon or NEVER)), end]):
        begin = until if levels[period] < exact(mode.demands[resource.name]) else begin
        longest = max(longest, until - begin)
    return longest


def _describe(instance: Instance, task: Task) -> str:
    parts = [f"takes at least {how_long(instance.clock, min(mode.duration for mode in task.modes))}"]
    for resource in instance.resources:
        amounts = sorted({float(mode.demands.get(resource.name, 0)) for mode in task.modes})
        if amounts[-1]:
            parts.append(f"needs {' or '.join(map(figure, amounts))} of {resource.name}")
    if task.release:
        parts.append(f"is released at {when(instance.clock, task.release)}")
    if task.deadline is not None:
        parts.append(f"must end by {when(instance.clock, task.deadline)}")
    if task.after:
        has_lags = any(not isinstance(entry, str) for entry in task.after)
        parts.append(f"follows {names(earlier_names(task))}" + ", within its lags" * has_lags)
    return f"{task.name} {names(parts)}"
