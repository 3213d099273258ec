"""The two questions about an order, each as an instance whose objective is the period by which it is done."""

from collections.abc import Mapping
from dataclasses import replace

from instances.model.instance import Instance
from instances.model.objectives import may_leave_out
from instances.model.orders import Order, order_name
from instances.model.task import Task, last_tasks

HARM = "cost"
"""In these instances: the periods by which last tasks end after the limits of their orders."""


def question(
    instance: Instance, order: Order, ends: Mapping[str, int], limits: Mapping[str, int], may_harm: bool
) -> Instance:
    """`ends` are by task, as planned so far. Another order is harmed if it ends after its limit.

    Only the order's own tasks have a value, and they are due at 0, so the largest lateness is its end.
    """
    last = last_tasks(instance.tasks)

    def restated(task: Task) -> Task:
        if any(mode.cost for mode in task.modes):
            task = replace(task, modes=[replace(mode, cost=0) for mode in task.modes])
        is_own, limit = order_name(task) == order.name, limits.get(order_name(task))
        deadlines = [task.deadline, None if may_harm or is_own else limit]
        return replace(
            task,
            value=int(is_own),
            due=0 if is_own else limit,
            deadline=min((each for each in deadlines if each is not None), default=None),
            required=task.required or is_own or task.name in ends,
            late_cost=int(not is_own and limit is not None and task.name in last),
            late_fee=0,
            early_cost=0,
        )

    return replace(
        instance,
        objective={"max_tardiness": 1, **({"left_out": 1} if may_leave_out(instance.objective) else {})},
        tasks=list(map(restated, instance.tasks)),
        changeovers=[replace(rule, cost=0) for rule in instance.changeovers],
    )
