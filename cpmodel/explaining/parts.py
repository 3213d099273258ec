"""Smaller instances that ask whether a few tasks can run."""

from collections.abc import Collection, Iterable
from dataclasses import replace

from instances.encoding.problems import encode
from instances.model.instance import Instance, must_finish
from instances.model.sharing import with_members
from instances.model.task import Link, Mode, Task, earlier_names, links_of


def with_ancestors(instance: Instance, tasks: Iterable[str], past: Collection[str] = ()) -> list[str]:
    """These and all that they come after, back to the tasks of the `past`, which are left out."""
    by_name, wanted = {task.name: task for task in instance.tasks}, set(tasks).difference(past)
    waiting = list(wanted)
    while waiting:
        fresh = {name for name in earlier_names(by_name[waiting.pop()]) if name not in past} - wanted
        wanted |= fresh
        waiting += fresh
    return [name for name in by_name if name in wanted]


def only(
    instance: Instance, tasks: Collection[str], resources: Collection[str], with_suppliers: bool = True
) -> Instance:
    """Whether these tasks can all run, if only these resources count. A pool brings its members.

    Other tasks could only be in the way, and are left out. The exception is *suppliers*, which make one of
    the stocks or free its storage. They may run or not.
    """
    by_name = {resource.name: resource for resource in instance.resources}
    tasks, kept = set(tasks), {*resources, *with_members(resources, by_name)}
    stored = {name for name in kept if by_name[name].storage is not None}
    picked_unseen = {
        m for r in instance.resources if r.kind == "parallel" and r.name not in kept for m in r.members
    }

    def bare_mode(mode: Mode) -> Mode:
        demands, makes = ({n: each[n] for n in each if n in kept} for each in (mode.demands, mode.makes))
        return replace(mode, demands=demands, makes=makes)

    def bare_link(link: Link) -> Link:
        same, holds = (
            [n for n in with_members(each, by_name) if n in kept] for each in (link.same, link.holds)
        )
        return replace(link, same=[name for name in same if name not in picked_unseen], holds=holds)

    def bare(task: Task) -> Task:
        after = [bare_link(link) for link in links_of(task) if link.task in tasks]
        modes = list(map(bare_mode, task.modes))
        return replace(task, modes=modes, value=0, required=task.name in tasks, after=after)

    def supplies(task: Task) -> bool:
        return any(not kept.isdisjoint(m.makes) or not stored.isdisjoint(m.demands) for m in task.modes)

    own = [bare(task) for task in instance.tasks if task.name in tasks or (with_suppliers and supplies(task))]
    rules = (replace(rule, on=[name for name in rule.on if name in kept]) for rule in instance.changeovers)
    # Without values, throughput and tardiness are 0 for any schedule, so the first one found is optimal.
    is_all_required = must_finish(instance) and len(own) == len(tasks)
    return replace(
        instance,
        objective="tardiness" if is_all_required else "throughput",
        horizon=instance.horizon or (None if is_all_required else encode(instance).horizon),
        horizon_rule="finish" if must_finish(instance) else "start",
        resources=[resource for resource in instance.resources if resource.name in kept],
        changeovers=[rule for rule in rules if rule.on],
        tasks=own,
    )
