"""A schedule by order: when each is done, and how late."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from instances.checker.placing import Placed
from instances.model.clock import Clock, how_long
from instances.model.instance import Instance
from instances.model.orders import orders_of


class Planned(NamedTuple):
    """An order in a schedule. If none of its tasks runs, it has no `start` and no `end`."""

    name: str
    entries: list[Placed]
    """By their starts."""
    left_out: list[str]
    due: int | None
    start: int | None
    end: int | None
    late: int

    @property
    def lead_time(self) -> int | None:
        """From its first start to its last end."""
        return None if self.start is None or self.end is None else self.end - self.start

    def state(self, clock: Clock | None) -> str:
        """In a few words; none if it runs whole and has no due date."""
        if not self.entries:
            return "left out"
        words = ["partly left out"] if self.left_out else []
        if self.late:
            words.append(f"late by {how_long(clock, self.late)}")
        elif self.due is not None and not self.left_out:
            words.append("on time")
        return ", ".join(words)


def planned_orders(instance: Instance, placed: Mapping[str, Placed]) -> dict[str, Planned]:
    """By name, as in the instance."""
    ends, found = {name: entry.end for name, entry in placed.items()}, {}
    for name, order in orders_of(instance.tasks).items():
        entries = [placed[task.name] for task in order.tasks if task.name in placed]
        entries.sort(key=lambda entry: (entry.start, entry.end))
        left_out = [task.name for task in order.tasks if task.name not in placed]
        start = entries[0].start if entries else None
        found[name] = Planned(
            name, entries, left_out, order.due, start, order.end(ends), order.lateness(ends)
        )
    return found


def latest_first(orders: Iterable[Planned]) -> list[Planned]:
    """Those that are not late keep their places, after the others."""
    return sorted(orders, key=lambda order: -order.late)


def lateness(entry: Placed) -> int:
    """Of a task, against its own due date."""
    return 0 if entry.task.due is None else max(entry.end - entry.task.due, 0)


def late_steps(orders: Iterable[Planned]) -> list[Placed]:
    """The late tasks of the orders that are not late, the latest first."""
    entries = (entry for order in orders if not order.late for entry in order.entries)
    return sorted(filter(lateness, entries), key=lateness, reverse=True)
