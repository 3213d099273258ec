"""The immutable data model. Each object checks itself when it is made."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from typing import Literal, get_args

from instances.errors import InputError, quote, suggest
from instances.limits import MAX_SHIFT_DAYS, check_counts, over_limit
from instances.model.changeover import Changeover, check_changeovers
from instances.model.clock import Clock, Shift, safe_stretch
from instances.model.objectives import Objective, as_objective, as_text, may_leave_out
from instances.model.resource import CalendarEntry, Resource
from instances.model.sharing import check_sharing
from instances.model.task import Task, earlier_names
from instances.model.values import label, members, one_of, unique, whole

HorizonRule = Literal["start", "finish"]

_LONGEST_CYCLE_SHOWN = 12
_store = object.__setattr__


@dataclass(frozen=True, slots=True, weakref_slot=True, kw_only=True, repr=False)
class Instance:
    """A whole problem. `dataclasses.replace` makes a changed copy and checks it again."""

    name: str = ""
    horizon: int | None = None
    horizon_rule: HorizonRule = "start"
    objective: Objective = "throughput"
    clock: Clock | None = None
    resources: Sequence[Resource] = ()
    changeovers: Sequence[Changeover] = ()
    tasks: Sequence[Task]

    def __post_init__(self) -> None:
        if self.name != "":
            _store(self, "name", label(self.name, "name"))
        one_of(self.horizon_rule, get_args(HorizonRule), "horizon_rule")
        _store(self, "objective", as_objective(self.objective))
        if self.horizon is not None:
            _store(self, "horizon", whole(self.horizon, "horizon", least=1))
        elif may_leave_out(self.objective):
            raise InputError(
                f"{as_text(self.objective)} needs a horizon", "Give the number of periods", "horizon"
            )
        _store(self, "resources", members(self.resources, Resource, "resources"))
        _store(self, "tasks", members(self.tasks, Task, "tasks"))
        check_counts(len(self.tasks), sum(len(task.modes) for task in self.tasks), len(self.resources))
        _check_demands(self.tasks, unique((resource.name for resource in self.resources), "resource"))
        _check_precedence(self.tasks, unique((task.name for task in self.tasks), "task"))
        self._check_clock()
        _store(self, "changeovers", members(self.changeovers, Changeover, "changeovers"))
        check_sharing({resource.name: resource for resource in self.resources}, self.changeovers, self.tasks)
        if self.changeovers:
            check_changeovers(self.changeovers, self.resources, self.tasks)
        for task in () if must_finish(self) else self.tasks:
            if task.pauses:
                problem = "a task that pauses must end inside the horizon, where closures are known"
                raise InputError(problem, "Set horizon_rule to finish", f"task {quote(task.name)}, pauses")

    def calendar_of(self, resource: Resource) -> list[CalendarEntry]:
        """A resource's calendar, with each shift written out for every day of the horizon."""
        entries = []
        for entry in resource.calendar:
            if isinstance(entry, CalendarEntry):
                entries.append(entry)
            elif self.clock is not None and self.horizon is not None:
                lowers = entry.capacity <= resource.capacity
                stretches = (
                    safe_stretch(*ends, lowers) for ends in entry.stretches(self.clock, self.horizon, lowers)
                )
                entries += [
                    CalendarEntry(begin, end, entry.capacity) for begin, end in stretches if begin < end
                ]
        return entries

    def _check_clock(self) -> None:
        if not isinstance(self.clock, Clock | None):
            raise InputError(
                f"{quote(self.clock)} is not a clock", "Give a start and period_minutes", "clock"
            )
        for resource in self.resources:
            if any(isinstance(entry, Shift) for entry in resource.calendar):
                place = f"resource {quote(resource.name)}, calendar"
                if self.clock is None or self.horizon is None:
                    raise InputError("a shift needs a clock and a horizon", "Set both", place)
                if self.horizon * self.clock.period_minutes > MAX_SHIFT_DAYS * 24 * 60:
                    raise over_limit("a horizon with shifts", MAX_SHIFT_DAYS, "days", "Shorten it", place)

    def __repr__(self) -> str:
        return (
            f"<Instance {self.name!r}: {len(self.tasks)} tasks, {len(self.resources)} resources, "
            f"horizon {self.horizon}, {as_text(self.objective)}>"
        )


def must_finish(instance: Instance) -> bool:
    """Whether tasks must end inside the horizon."""
    return instance.horizon_rule == "finish" or instance.objective != "throughput"


def _check_demands(tasks: Sequence[Task], resources: Mapping[str, int]) -> None:
    known = resources.keys()
    for task in tasks:
        for mode in task.modes:
            if not mode.demands.keys() <= known:
                name = next(name for name in mode.demands if name not in known)
                place = f"task {quote(task.name)}, mode {quote(mode.name)}, demands"
                raise InputError(f"there is no resource {quote(name)}", suggest(name, known), place)


def _check_precedence(tasks: Sequence[Task], known: Mapping[str, int]) -> None:
    arcs = [(earlier, task.name) for task in tasks if task.after for earlier in earlier_names(task)]
    for earlier, later in arcs:
        if earlier not in known:
            place = f"task {quote(later)}, after"
            raise InputError(f"there is no task {quote(earlier)}", suggest(earlier, known), place)
    if all(known[earlier] < known[later] for earlier, later in arcs):
        return
    waits = TopologicalSorter[str]()
    for earlier, later in arcs:
        waits.add(earlier)  # So that a cycle is told from the task that is named first.
        waits.add(later, earlier)
    try:
        waits.prepare()
    except CycleError as error:
        cycle = [quote(name) for name in error.args[1][:-1]]
        shown = cycle if len(cycle) <= _LONGEST_CYCLE_SHOWN else [*cycle[:_LONGEST_CYCLE_SHOWN], "..."]
        problem = f"these tasks wait for each other in a cycle: {' -> '.join([*shown, cycle[0]])}"
        raise InputError(problem, "Remove one of these 'after' entries", f"task {cycle[0]}, after") from None
