"""Tools that a schedule moves between machines without mounting them again."""

from collections.abc import Iterator

from instances.errors import InputError, quote
from instances.model.instance import Instance
from instances.model.schedule import Schedule


def doubts_about_tools(instance: Instance, schedule: Schedule) -> Iterator[InputError]:
    """A changeover rule sees one machine only, and so takes a tool to be there still that has been elsewhere.

    A tool is a resource that has the name of the value of a rule's trait.
    """
    resources = {resource.name: resource for resource in instance.resources}
    tasks = {task.name: task for task in instance.tasks} if instance.changeovers else {}
    for trait in dict.fromkeys(rule.trait for rule in instance.changeovers):
        machines = {name for rule in instance.changeovers if rule.trait == trait for name in rule.on}
        mounted = {name: resources[name].traits.get(trait) for name in machines}
        last_on: dict[str, str] = {}
        for entry in sorted(schedule, key=lambda entry: entry.start):
            task = tasks[entry.task]
            demands = next(mode.demands for mode in task.modes if mode.name == entry.mode)
            used = {*demands, *(name for picks in entry.picks.values() for name in picks)}
            for machine in sorted(used & machines):
                tool = task.traits[trait]
                if tool in used and mounted[machine] == tool and last_on.get(tool, machine) != machine:
                    trouble = (
                        f"{quote(tool)} comes back to {quote(machine)} from {quote(last_on[tool])}, "
                        "but the plan has no time to mount it again"
                    )
                    remedy = "Allow for that time, or keep the tool on one machine"
                    yield InputError(trouble, remedy, f"task {quote(task.name)}")
                mounted[machine], last_on[tool] = tool, machine
