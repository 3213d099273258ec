"""The exhaustive search that every solver is held against. It asks the checker, and nothing else."""

from dataclasses import replace
from graphlib import TopologicalSorter
from itertools import combinations, product

from instances.checker.measures import measures_of, value_of
from instances.checker.placing import look_up
from instances.checker.rules import check
from instances.model.objectives import as_objective, is_maximised, may_leave_out
from instances.model.schedule import Assignment
from instances.model.task import earlier_names, links_of
from instances.model.values import exact, plain


def maximises(instance):
    return is_maximised(instance.objective)


def exact_measures(instance, schedule):
    """As fractions. A result's own are floats, which can hide a difference in the last step."""
    return measures_of(instance, look_up(instance, schedule)[0])


def ways_to_run(instance, task):
    """Every mode, choice of picks and start inside the horizon, valid or not."""
    pools = {resource.name: resource.members for resource in instance.resources if resource.members}
    for mode in task.modes:
        own = [name for name, amount in mode.demands.items() if amount and name in pools]
        for members in product(*(combinations(pools[name], mode.demands[name]) for name in own)):
            picks = {"picks": dict(zip(own, members, strict=True))} if own else {}
            for start in range(instance.horizon + (not mode.duration)):
                yield Assignment(task.name, mode.name, start, **picks)


def valid_schedules(instance):
    """Every valid schedule with its objective."""
    return _search(instance, lambda schedule, to_come: False)


def optimum(instance):
    """The best objective, or None if the instance is infeasible."""
    best = optima(instance)
    return None if best is None else best[0]


def optima(instance, then=()):
    """The best objective, and of each in `then` among the schedules that are best so far; or None."""
    best = exact_optima(instance, then)
    return best and list(map(plain, best))


def exact_optima(instance, then=()):
    """The same as fractions."""
    objectives = [instance.objective, *map(as_objective, then)]
    signs = [-1 if is_maximised(objective) else 1 for objective in objectives]
    relaxed, best = _relaxed(instance), None

    def losses(measures):
        return [sign * value_of(each, measures) for sign, each in zip(signs, objectives, strict=True)]

    def is_hopeless(schedule, to_come):
        """At best, the tasks to come all run and are charged nothing."""
        if best is None:
            return False
        measures, value = exact_measures(relaxed, schedule), sum(exact(task.value) for task in to_come)
        measures["throughput"] += value
        measures["profit"] += value
        measures["left_out"] -= value
        return losses(measures) >= best

    for schedule, _ in _search(instance, is_hopeless):
        own = losses(exact_measures(instance, schedule))
        best = own if best is None else min(best, own)
    return None if best is None else [sign * loss for sign, loss in zip(signs, best, strict=True)]


def _search(instance, is_hopeless):
    relaxed, by_name = _relaxed(instance), {task.name: task for task in instance.tasks}
    names = TopologicalSorter({task.name: earlier_names(task) for task in instance.tasks}).static_order()

    def breaks(schedule, *excused):
        return any(violation.rule not in excused for violation in check(relaxed, schedule).violations)

    ways = {
        task.name: [way for way in ways_to_run(instance, task) if not breaks([way], "required", "precedence")]
        for task in instance.tasks
    }

    def extend(schedule, tasks):
        if is_hopeless(schedule, tasks):
            return
        if not tasks:
            if verdict := check(instance, schedule):
                yield schedule, verdict.objective
            return
        if len(schedule) > 1 and breaks(schedule, "required"):
            return
        task = tasks[0]
        if {entry.task for entry in schedule}.issuperset(earlier_names(task)):
            for way in ways[task.name]:
                yield from extend([*schedule, way], tasks[1:])
        if may_leave_out(instance.objective) and not task.required:
            yield from extend(schedule, tasks[1:])

    return extend([], [by_name[name] for name in names])


def _relaxed(instance):
    """Without the rules whose breach a further task can mend: changeovers, holds, made stock and storage."""
    made = {name for task in instance.tasks for mode in task.modes for name in mode.makes}
    resources = [
        replace(r, storage=None, capacity=10**20 if r.name in made else r.capacity)
        if r.kind == "consumable"
        else r
        for r in instance.resources
    ]
    tasks = [replace(t, after=[replace(link, holds=()) for link in links_of(t)]) for t in instance.tasks]
    return replace(instance, changeovers=(), resources=resources, tasks=tasks)
