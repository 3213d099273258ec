"""The schedule that is being explained, and the searches that are run beside it."""

import time
import warnings
from functools import cached_property

from cpmodel.explaining.budget import Budget
from cpmodel.explaining.timelines import Timelines
from cpmodel.replanning.replan import Replan
from cpmodel.result import Result
from heuristics.warm_up import warm_up
from instances.checker.moving import Moves
from instances.checker.placing import Pausing, look_up
from instances.errors import InputError, InputWarning
from instances.model.instance import Instance
from instances.model.machines import machine_names
from instances.model.objectives import is_maximised, may_leave_out
from instances.model.schedule import Schedule

_FRESH_TASKS = 150
"""With so few, a short search from nothing does better than one that stays near the schedule."""


class Scene:
    """The schedule is valid."""

    def __init__(self, instance: Instance, schedule: Schedule, now: int | None) -> None:
        self.instance, self.now = instance, now
        self.placed = look_up(instance, schedule, now)[0]
        self.pins = {entry.task for entry in schedule if entry.pinned}
        self.schedule = tuple(entry.assignment(name in self.pins) for name, entry in self.placed.items())
        self.facts = [entry for entry in self.schedule if self.placed[entry.task].is_fact]
        self.begun = [*self.facts, *(e for e in self.schedule if self.placed[e.task].is_changing_at(now))]
        """The facts, and the entries whose changeovers are under way. No search may be without them."""
        self.resources = {resource.name: resource for resource in instance.resources}
        self.machines = set(machine_names(instance))
        self.timelines, self.pausing = Timelines(instance, self.placed), Pausing(instance)
        self.sign = 1 if is_maximised(instance.objective) else -1
        """Times a rise of the objective, it gives a gain."""
        self.omitted: list[str] = []
        """A sentence for each thing that was not examined."""
        self.refusal = ""
        """Why the facts allow no search, once that is known."""

    @cached_property
    def moves(self) -> Moves:
        return Moves(self.instance, self.placed, self.now)

    @cached_property
    def last_period(self) -> int:
        """The horizon; or without one, the last end or due date."""
        ends = (entry.end for entry in self.placed.values())
        return self.instance.horizon or max([0, *ends, *(task.due or 0 for task in self.instance.tasks)])

    @cached_property
    def replan(self) -> Replan | None:
        """The schedule as arrays, unless the facts are refused."""
        try:
            with warnings.catch_warnings(action="ignore", category=InputWarning):
                return Replan(self.instance, self.schedule, self.now, 0, reach=self.last_period)
        except InputError as error:
            self.refusal = error.problem
            return None

    def search(self, instance: Instance, budget: Budget, seconds: float, near: bool = False) -> Result | None:
        """For a plan of an instance like this one, with the same facts and pins."""
        if self.facts and self.replan is None:
            return None
        is_large = may_leave_out(self.instance.objective) or len(instance.tasks) > _FRESH_TASKS
        kept = self.pins.union(entry.task for entry in self.begun)
        start = [entry for entry in self.schedule if near or is_large or entry.task in kept]
        return budget.solve(instance, seconds, start, self.now)


def load_kernels(group: str, budget: Budget) -> None:
    began = time.perf_counter()
    warm_up([group])
    budget.excuse(time.perf_counter() - began)
