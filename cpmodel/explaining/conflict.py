"""A small set of required tasks and resources that cannot go together."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise

from cpmodel.explaining.budget import Budget
from cpmodel.explaining.findings import Conflict
from cpmodel.explaining.parts import only, with_ancestors
from cpmodel.replanning.pins import shrink
from cpmodel.results.words import figure, names
from instances.checker.capacities import NEVER, capacity_changes
from instances.errors import InputError
from instances.model.clock import how_long, when
from instances.model.instance import Instance, must_finish
from instances.model.objectives import may_leave_out
from instances.model.resource import Resource
from instances.model.schedule import Schedule
from instances.model.sharing import can_pause
from instances.model.task import Link, Mode, Task, earlier_names, links_of
from instances.model.values import exact

_LONGEST_TRIAL = 2.0
_MOST_DESCRIBED = 6


def find_conflict(
    instance: Instance,
    effort: float | Budget,
    tasks: Sequence[str] | None = None,
    facts: Schedule = (),
    now: int | None = None,
) -> Conflict | None:
    """Of these tasks, or else of the required ones, with all before them. None unless it is proved.

    `effort` may be given in counted seconds.
    """
    budget = effort if isinstance(effort, Budget) else Budget(effort, has_clock=False)
    minimal, past = True, {entry.task for entry in facts}
    if tasks is None:
        tasks = [
            task.name for task in instance.tasks if task.required or not may_leave_out(instance.objective)
        ]
    tasks = with_ancestors(instance, tasks, past)
    resources = [resource.name for resource in instance.resources]
    is_spent = False

    def conflicts(
        some_tasks: Sequence[str], some_resources: Sequence[str], limit: float = _LONGEST_TRIAL
    ) -> bool:
        nonlocal minimal, is_spent
        found = None
        if not is_spent:
            with suppress(InputError):  # The facts allow no replan.
                found = budget.solve(only(instance, [*some_tasks, *past], some_resources), limit, facts, now)
        is_spent = found is None
        minimal &= found is not None and found.status != "unknown"
        return found is not None and found.status == "infeasible"

    if not conflicts(tasks, resources, budget.left):
        return None
    few = shrink(tasks, lambda some: conflicts(some, resources))
    scarce = shrink(resources, lambda some: conflicts(few, some))
    part = only(instance, [*few, *past], scarce)
    text = _words(part, [task for task in part.tasks if task.required and task.name not in past], scarce)
    if part.changeovers and len(few) + len(past) < len(instance.tasks):
        text += " That is with no other task between them, which could shorten a changeover."
    text += " That is after what has happened so far." * (now is not None)
    text += " The search for fewer was cut short." * (not minimal)
    return Conflict(tuple(few), tuple(scarce), minimal, text)


def plain_hindrance(instance: Instance, task: Task) -> Conflict | None:
    """What keeps each mode of a task from running, where it takes no search to see."""
    found = [next(_hindrances(instance, task, mode), None) for mode in task.modes]
    if len(reasons := list(filter(None, found))) < len(found):
        return None
    resources, texts = zip(*reasons, strict=True)
    ways = [f"in mode {mode.name} {text}" for mode, text in zip(task.modes, texts, strict=True)]
    told = texts[:1] if len(set(texts)) == 1 else ways[:_MOST_DESCRIBED]
    return Conflict(
        (task.name,), tuple(dict.fromkeys(resources)), False, f"{task.name} cannot run: {'; '.join(told)}."
    )


def _words(part: Instance, tasks: Sequence[Task], resources: Sequence[str]) -> str:
    if len(tasks) == 1 and (hindrance := plain_hindrance(part, tasks[0])):
        return hindrance.text
    limits = names([_limit(part, resource) for resource in part.resources if resource.name in resources])
    if not tasks:
        return f"Whatever runs, the stock of {limits} does not fit its storage."
    subject = f"{names([task.name for task in tasks])} cannot {'run' if len(tasks) == 1 else 'all run'}"
    text = (
        f"{subject} with only {limits}."
        if limits
        else f"{subject} in the time allowed, whatever the resources."
    )
    if len(tasks) <= _MOST_DESCRIBED:
        text += "".join(f" {_describe(part, task)}." for task in tasks)
    if not all(task.required for task in part.tasks):
        text += " That is so whichever other tasks make or use the stock."
    if part.horizon is not None and not all(task.deadline is not None for task in tasks):
        text += f" The horizon ends at {when(part.clock, part.horizon)}."
    return text


def _limit(instance: Instance, resource: Resource) -> str:
    size = f"{'stock' if resource.kind == 'consumable' else 'capacity'} {figure(float(resource.capacity))}"
    own = [r for r in instance.resources if r.name in resource.members] or [resource]
    whose = "their" if resource.members else "its"
    details = {
        f"members {names(resource.members)}" if resource.members else size: True,
        f"storage {figure(float(resource.storage or 0))}": resource.storage is not None,
        "in loads" + f" of one {resource.batch}" * isinstance(resource.batch, str): resource.batch,
        f"with {whose} calendar": any(each.calendar for each in own),
        "with its deliveries": resource.deliveries,
        f"with {whose} changeovers": any(
            each.name in rule.on for each in own for rule in instance.changeovers
        ),
    }
    return f"{resource.name} ({', '.join(filter(details.get, details))})"


def _hindrances(instance: Instance, task: Task, mode: Mode) -> Iterator[tuple[str, str]]:
    """Each resource that keeps a mode from running, whatever else does, and how."""
    pauses = can_pause(task, mode, [resource.name for resource in instance.resources if resource.batch])
    for resource in (resource for resource in instance.resources if mode.demands.get(resource.name)):
        name, amount, levels = (
            resource.name,
            mode.demands[resource.name],
            capacity_changes(instance, resource),
        )
        needed = mode.duration if resource.kind == "parallel" and not pauses else mode.setup
        most = max(levels.values())
        if resource.kind == "consumable":
            most += sum(
                exact(max(m.makes.get(name, 0) for m in t.modes)) for t in instance.tasks if t is not task
            )
        holds_any = needed > 0 or resource.kind != "setup" or resource.members
        if holds_any and exact(amount) > most:
            needs = f"it needs {figure(float(amount))} of {name}"
            yield name, f"{needs}, which never has more than {figure(float(most))}"
        if resource.kind != "consumable" and (longest := _longest_open(instance, resource, mode)) < needed:
            what = (
                f"{'it' if needed == mode.duration else 'its setup'} takes {how_long(instance.clock, needed)}"
            )
            stretch = f"{name} is never there for more than {how_long(instance.clock, longest)}"
            yield name, f"{what}, {stretch}, and it does not pause"


def _longest_open(instance: Instance, resource: Resource, mode: Mode) -> int:
    levels, begin, longest = capacity_changes(instance, resource), 0, 0
    horizon = instance.horizon or NEVER
    periods = sorted(period for period in levels if period < horizon)
    for period, until in pairwise([*periods, horizon if must_finish(instance) else NEVER]):
        begin = until if levels[period] < exact(mode.demands[resource.name]) else begin
        longest = max(longest, until - begin)
    return longest


def _describe(instance: Instance, task: Task) -> str:
    parts = [f"takes at least {how_long(instance.clock, min(mode.duration for mode in task.modes))}"]
    for resource in instance.resources:
        amounts = sorted({float(mode.demands.get(resource.name, 0)) for mode in task.modes})
        if amounts[-1]:
            parts.append(f"needs {' or '.join(map(figure, amounts))} of {resource.name}")
        if made := max(mode.makes.get(resource.name, 0) for mode in task.modes):
            parts.append(f"makes {'up to ' * (len(task.modes) > 1)}{figure(float(made))} of {resource.name}")
    if task.release:
        parts.append(f"is released at {when(instance.clock, task.release)}")
    if task.deadline is not None:
        parts.append(f"must end by {when(instance.clock, task.deadline)}")
    if task.after:
        links = links_of(task)
        has_lags = any(replace(link, same=(), holds=()) != Link(link.task) for link in links)
        parts.append(f"follows {names(earlier_names(task))}" + ", within its lags" * has_lags)
        parts += (f"uses the same of {names(link.same)} as {link.task}" for link in links if link.same)
        parts += (
            f"lets {link.task} go from {names(link.holds)} only by starting" for link in links if link.holds
        )
    return f"{task.name} {names(parts)}"
