"""What a planner asks first of a schedule, worked out once for a terminal, a workbook and a page."""

from functools import cached_property
from statistics import fmean

from cpmodel.result import Result
from cpmodel.results.centres import Centre, Workload, workload
from cpmodel.results.orders import Planned, late_steps, latest_first, planned_orders
from cpmodel.results.usage import placed_in
from cpmodel.results.words import in_hours
from instances.model.clock import how_long, when
from instances.model.orders import order_name
from instances.model.task import Task

_BUSY = 0.5
"""A work centre that is less full than this is not called a bottleneck."""


class Overview:
    def __init__(self, result: Result) -> None:
        self.result, self.instance, self.clock = result, result.instance, result.instance.clock
        self.placed = placed_in(result)
        self.orders = planned_orders(result.instance, self.placed)
        self.late = latest_first(order for order in self.orders.values() if order.late)
        self.late_steps = late_steps(self.orders.values())
        self.is_dated = any(order.due is not None for order in self.orders.values())
        self.has_routes = len(self.orders) < len(self.instance.tasks)
        """Whether some order has several tasks."""
        self.last_end = max((entry.end for entry in self.placed.values()), default=None)
        self.changeover = sum(entry.changeover for entry in self.placed.values())

    def order_of(self, task: Task) -> Planned:
        return self.orders[order_name(task)]

    @cached_property
    def lead_time(self) -> int | None:
        """The mean over the orders that run, in whole periods."""
        times = [order.lead_time for order in self.orders.values() if order.lead_time is not None]
        return round(fmean(times)) if times else None

    @cached_property
    def workload(self) -> Workload:
        return workload(self.instance, self.placed, self.result.now)

    @property
    def fullest(self) -> Centre | None:
        return next(iter(self.workload.centres), None)

    def sentences(self) -> list[str]:
        """The plain figures. An instance without a clock, due dates or changeovers has none."""
        if not self.placed or not is_a_plant(self.result):
            return []
        return [text for text in (self.lateness_text(), self._times_text(), self.bottleneck_text()) if text]

    def lateness_text(self) -> str:
        if not self.is_dated:
            return ""
        late, count, clock = self.late, len(self.orders), self.clock
        missing = sum(bool(order.left_out) for order in self.orders.values())
        orders = f"{count:,} order{'s' * (count != 1)}"
        if not late:
            text = f"0 of {orders} {'is' if count == 1 else 'are'} late."
        elif len(late) == 1:
            text = f"1 of {orders} is late: {late[0].name}, by {how_long(clock, late[0].late)}."
        else:
            total = in_hours(clock, sum(order.late for order in late))
            text = f"{len(late):,} of {orders} are late, by {total} in all."
            text += f" The latest is {late[0].name}, by {how_long(clock, late[0].late)}."
        if missing:
            text += f" {missing:,} {'is' if missing == 1 else 'are'} left out, in whole or in part."
        if steps := len(self.late_steps):
            tasks = "1 task is" if steps == 1 else f"{steps:,} tasks are"
            text += f" In orders that are on time, {tasks} late."
        return text

    def bottleneck_text(self) -> str:
        if (centre := self.fullest) is None or centre.load is None:
            return ""
        if centre.load < _BUSY:
            return f"No work centre is half full. The fullest is {centre.name}, at {centre.load:.0%}."
        return f"The bottleneck is {centre.name}: it is the fullest, at {centre.load:.0%} of its open time."

    def _times_text(self) -> str:
        clock = self.clock
        text = f"The last task ends at {when(clock, self.last_end or 0)}."
        text += f" The mean lead time of an order is {how_long(clock, self.lead_time or 0)}."
        if self.instance.changeovers:
            text += f" Changeovers take {in_hours(clock, self.changeover)}."
        return text


def is_a_plant(result: Result) -> bool:
    """Whether a planner's figures mean something, as they do not for a bare benchmark."""
    instance = result.instance
    return bool(
        instance.clock or instance.changeovers or any(task.due is not None for task in instance.tasks)
    )
