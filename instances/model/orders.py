"""Orders: the tasks that a planner thinks of as one. They change no schedule, only how it is shown."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from instances.model.task import Task


class Order(NamedTuple):
    """`due` is the last of its tasks' own due dates, if any has one."""

    name: str
    tasks: tuple[Task, ...]
    due: int | None

    def end(self, ends: Mapping[str, int]) -> int | None:
        """The last of its tasks' `ends`, which are by name. None if no task of it runs."""
        return max((ends[task.name] for task in self.tasks if task.name in ends), default=None)

    def lateness(self, ends: Mapping[str, int]) -> int:
        """The periods by which it ends after its due date."""
        end = self.end(ends)
        return 0 if end is None or self.due is None else max(end - self.due, 0)


def order_name(task: Task) -> str:
    """Its field `order`; or what comes before the last / of its name; or its name."""
    return task.order or task.name.rpartition("/")[0] or task.name


def orders_of(tasks: Iterable[Task]) -> dict[str, Order]:
    """By name, as they first appear."""
    groups: dict[str, list[Task]] = {}
    for task in tasks:
        groups.setdefault(order_name(task), []).append(task)
    return {
        name: Order(name, tuple(own), max((t.due for t in own if t.due is not None), default=None))
        for name, own in groups.items()
    }
