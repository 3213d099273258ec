"""Stocks that the facts have overdrawn, and that other tasks can make.

Such a stock may stay below 0, but no task can use it until the debt is made up for. No level says that, so
the stock gets a *ledger*: a copy that is higher by the debt. A task of no length takes the debt from the
ledger, and in return gives out the *permits* that each user of the stock needs.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from cpmodel.replanning.anchors import unused
from instances.checker.loads import load_profiles
from instances.checker.placing import Placed
from instances.model.instance import Instance
from instances.model.objectives import may_leave_out
from instances.model.resource import Delivery, Resource
from instances.model.schedule import Assignment, Schedule
from instances.model.task import Mode, Task
from instances.model.values import as_decimal


class Debt(NamedTuple):
    stock: str
    ledger: Resource
    permits: Resource
    payment: Task
    """It lasts a period until it is encoded. It is required only if some task cannot do without the stock."""

    def bound(self, task: Task) -> Task:
        """The task, keeping the ledger and needing a permit wherever it uses the stock."""
        modes = []
        for mode in task.modes:
            demands, makes = dict(mode.demands), dict(mode.makes)
            if amount := demands.get(self.stock):
                demands |= {self.ledger.name: amount, self.permits.name: 1}
            if amount := makes.get(self.stock):
                makes[self.ledger.name] = amount
            modes.append(replace(mode, demands=demands, makes=makes))
        return replace(task, modes=modes)

    def paid_in(self, tasks: Sequence[Task], schedule: Schedule) -> list[Assignment]:
        """The payment at the first use of the stock, if there is one. The schedule is in order of start."""
        using = {(t.name, mode.name) for t in tasks for mode in t.modes if mode.demands.get(self.stock)}
        starts = [entry.start for entry in schedule if (entry.task, entry.mode) in using]
        return [Assignment(self.payment.name, "1", start) for start in starts[:1]]


def debts_of(instance: Instance, facts: Mapping[str, Placed], now: int) -> Iterator[Debt]:
    tasks = [task for task in instance.tasks if task.name not in facts]
    made = {name for task in tasks for mode in task.modes for name in mode.makes}
    profiles = load_profiles(instance, facts) if made else {}
    taken = {resource.name for resource in instance.resources} | {task.name for task in instance.tasks}
    for stock in sorted(made):
        levels = {max(step.period, now): step.capacity - step.load for step in profiles[stock]}
        users = [task for task in tasks if any(mode.demands.get(stock) for mode in task.modes)]
        if not users or (debt := -levels[now]) <= 0:
            continue
        ledger, permits = (unused(f"{stock} ({word})", taken) for word in ("ledger", "overdrawn"))
        lots = [Delivery(at, as_decimal(levels[at] - levels[before])) for before, at in pairwise(levels)]
        is_needed = any(
            all(mode.demands.get(stock) for mode in task.modes)
            and (task.required or not may_leave_out(instance.objective))
            for task in users
        )
        mode = Mode(1, {ledger: as_decimal(debt)}, makes={permits: len(users)})
        yield Debt(
            stock,
            Resource(ledger, "consumable", 0, deliveries=lots),
            Resource(permits, "consumable", 0),
            Task(ledger, [mode], value=0, release=now, required=is_needed),
        )
