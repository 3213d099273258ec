"""What a valid instance says that its author probably did not mean."""

from bisect import bisect
from collections.abc import Callable, Iterator, Sequence
from functools import cache, lru_cache
from itertools import islice
from typing import NamedTuple
from weakref import WeakValueDictionary

from instances.errors import InputError, quote, warn_of
from instances.model.clock import Clock, Shift, safe_stretch, when
from instances.model.dates import DAY_MINUTES, narrowed
from instances.model.instance import WITH_COSTS, Instance
from instances.model.resource import CalendarEntry, Resource
from instances.model.task import Task
from instances.model.values import Number

_COSTS = ("cost", "late_cost")
_IGNORED = {
    "throughput": ("due", *_COSTS),
    "makespan": ("due", "value", "required", *_COSTS),
    "tardiness": ("required", *_COSTS),
    "cost": ("value", "required"),
    "profit": (),
}
_GIVEN: dict[str, Callable[[Task], bool]] = {
    "due": lambda task: task.due is not None,
    "value": lambda task: task.value != 1,
    "required": lambda task: task.required,
    "cost": lambda task: any(mode.cost for mode in task.modes),
    "late_cost": lambda task: bool(task.late_cost),
}
_MOST_PAIRS = 20_000
"""Of one calendar's entries that are compared."""
_judged: WeakValueDictionary[int, Instance] = WeakValueDictionary()


class Places(NamedTuple):
    """Gives a doubt the place that it has in a file."""

    task: Callable[[InputError, str], InputError]
    """Is told the task's name. The doubt's own place is the field."""
    entry: Callable[[InputError, CalendarEntry | Shift], InputError]
    other: Callable[[InputError], InputError]


def named_places(instance: Instance) -> Places:
    """By the names of tasks and resources, as in JSON and in Python."""

    def of_entry(doubt: InputError, entry: CalendarEntry | Shift) -> InputError:
        return doubt.within(entries()[id(entry)])

    @cache
    def entries() -> dict[int, str]:
        return {
            id(entry): f"resource {quote(resource.name)}, calendar entry {position}"
            for resource in instance.resources
            for position, entry in enumerate(resource.calendar, 1)
        }

    return Places(lambda doubt, task: doubt.within(f"task {quote(task)}"), of_entry, lambda doubt: doubt)


def warn_of_doubts(instance: Instance, then: str | None = None) -> None:
    """Give an instance that was made in Python the warnings that a file gets as it is read."""
    if id(instance) not in _judged:
        warn_of(doubts_about(instance, named_places(instance), then))


def judged(instance: Instance) -> Instance:
    """Note that the user has had its warnings."""
    _judged[id(instance)] = instance
    return instance


def doubts_about(instance: Instance, places: Places, then: str | None = None) -> Iterator[InputError]:
    """Fields that the objectives ignore, and calendar entries that do not do what they seem to."""
    yield from _ignored_fields(instance, places, then)
    if then not in WITH_COSTS:
        yield from _idle_costs(instance, places)
    yield from _idle_traits(instance, places)
    for task in (task for task in instance.tasks if task.deadline is not None and task.deadline < 0):
        trouble = "this is before the plan begins, so the task cannot run"
        yield places.task(
            InputError(trouble, "Make it a due date, which may be missed", "deadline"), task.name
        )
    for resource in instance.resources:
        if resource.calendar:
            yield from _idle_entries(instance, resource, places)
            yield from _reopened_closures(instance, resource, places)
    if instance.objective == "throughput" and instance.horizon_rule == "start":
        yield from _closures_past_horizon(instance, places)


def _ignored_fields(instance: Instance, places: Places, then: str | None) -> Iterator[InputError]:
    objective, tasks = instance.objective, instance.tasks
    remedies = {
        "due": "Use deadline for a date that must hold, or the objective tardiness",
        "value": "Use the objective throughput, profit or tardiness, or leave it out",
        "required": "Under this objective every task runs; under throughput the others may be left out",
        "cost": "Use the objective cost or profit, or leave it out",
        "late_cost": "Use the objective cost or profit; tardiness weighs lateness by value",
    }
    for field in _IGNORED[objective]:
        if then and field != "required" and field not in _IGNORED[then]:
            continue
        given = list(filter(_GIVEN[field], tasks))
        if given and not (field == "required" and len(given) == len(tasks)):
            doubt = InputError(f"the objective {objective} ignores {quote(field)}", remedies[field], field)
            yield places.task(doubt, given[0].name)
    if objective == "tardiness" and tasks and all(task.due is None for task in tasks):
        doubt = InputError(
            "no task has a 'due', so none can be late", "Give due dates, or change the objective"
        )
        yield places.task(doubt, tasks[0].name)


def _idle_costs(instance: Instance, places: Places) -> Iterator[InputError]:
    objective, tasks, priced = instance.objective, instance.tasks, [r for r in instance.changeovers if r.cost]
    if objective not in WITH_COSTS:
        for rule in priced[:1]:
            trouble, place = (
                f"the objective {objective} ignores 'cost'",
                f"changeovers by {quote(rule.trait)}",
            )
            yield places.other(
                InputError(trouble, "Use the objective cost or profit, or leave it out", place)
            )
        return
    for task in (task for task in tasks if task.late_cost and task.due is None):
        yield places.task(
            InputError("it has no 'due', so it is never late", "Give it one", "late_cost"), task.name
        )
    if not any(task.late_cost for task in tasks):
        for task in islice(filter(_GIVEN["due"], tasks), 1):
            remedy = "Give late_cost too, or use deadline for a date that must hold"
            yield places.task(InputError("being late costs nothing", remedy, "due"), task.name)
    has_costs = priced or any(_GIVEN[field](task) for field in _COSTS for task in tasks)
    if objective == "profit" and tasks and has_costs and not any(map(_GIVEN["value"], tasks)):
        trouble = "there are costs, but no task has a 'value', so each earns only 1"
        yield places.task(InputError(trouble, "Give values, or use the objective cost"), tasks[0].name)


def _idle_traits(instance: Instance, places: Places) -> Iterator[InputError]:
    """A misspelt name or value would quietly change a changeover."""
    read = {(machine, rule.trait) for rule in instance.changeovers for machine in rule.on}
    for resource in instance.resources:
        for trait in (trait for trait in resource.traits if (resource.name, trait) not in read):
            trouble, place = (
                f"no changeover rule on it reads {quote(trait)}",
                f"resource {quote(resource.name)}",
            )
            yield places.other(InputError(trouble, "Add a rule, or correct the trait's name", place))
    items: list[Task | Resource] = [*instance.tasks, *instance.resources]
    for trait in dict.fromkeys(rule.trait for rule in instance.changeovers):
        matrices = [rule.times for rule in instance.changeovers if rule.trait == trait]
        listed = set[str]().union(*(part for times in matrices for part in (times, *times.values())))
        spellings: dict[str, str] = {}
        for value, item in (*((v, None) for v in sorted(listed)), *((i.traits.get(trait), i) for i in items)):
            if value is None or (item is not None and value in listed):
                continue
            if (other := spellings.setdefault(narrowed(value).casefold().strip(" ."), value)) != value:
                trouble = f"the {trait} {quote(value)} does not count as {quote(other)}"
                doubt = InputError(trouble, "Spell it in one way")
                if isinstance(item, Task):
                    yield places.task(doubt, item.name)
                else:
                    yield places.other(
                        doubt.within(f"resource {quote(item.name)}" if item else "changeovers")
                    )


def _idle_entries(instance: Instance, resource: Resource, places: Places) -> Iterator[InputError]:
    """A list of dated capacities may well repeat the usual one, so there it counts only if all do."""
    calendar, usual = resource.calendar, resource.capacity
    other = [position for position, entry in enumerate(calendar) if entry.capacity != usual]
    for position, entry in islice(enumerate(calendar), _MOST_PAIRS // (len(other) + 1)):
        if entry.capacity != usual or (other and isinstance(entry, CalendarEntry)):
            continue
        if not any(
            _overlap(instance, calendar[each], entry) for each in other if each < position or not usual
        ):
            trouble = (
                f"this entry changes nothing, since {quote(resource.name)} has {usual} at all other times too"
            )
            remedy = "For opening hours, make the usual capacity 0, and give the capacity in the entry"
            yield places.entry(InputError(trouble, remedy, "capacity"), entry)


def _reopened_closures(instance: Instance, resource: Resource, places: Places) -> Iterator[InputError]:
    """A shift that overrules an exception above it: a dated entry, or one for fewer days."""
    calendar = resource.calendar
    pairs = (
        (closure, shift)
        for position, shift in enumerate(calendar)
        if isinstance(shift, Shift)
        for closure in calendar[:position]
    )
    for closure, shift in islice(pairs, _MOST_PAIRS):
        is_closure = closure.capacity < shift.capacity and (
            closure.capacity < resource.capacity or not closure.capacity
        )
        is_exception = isinstance(closure, CalendarEntry) or len(closure.days) < len(shift.days)
        if is_closure and is_exception and _overlap(instance, closure, shift):
            above = places.entry(InputError("", ""), closure).place
            trouble = f"the later entry wins, so this shift reopens what is closed in {above}"
            yield places.entry(InputError(trouble, "Put closures and holidays below the shifts"), shift)


def _closures_past_horizon(instance: Instance, places: Places) -> Iterator[InputError]:
    """Tasks that may start inside the horizon, and then hold a resource into a closure beyond it."""
    assert instance.horizon is not None
    horizon, calendars = instance.horizon, {r.name: r for r in instance.resources if r.calendar}
    reach: dict[str, dict[Number, tuple[int, str]]] = {name: {} for name in calendars}
    for task in instance.tasks if calendars else ():
        for mode in task.modes:
            start = horizon - 1 if task.deadline is None else min(horizon - 1, task.deadline - mode.duration)
            for name in mode.demands.keys() & calendars.keys() if start >= task.release else ():
                end = start + (mode.duration if calendars[name].kind == "parallel" else mode.setup)
                if end > reach[name].get(mode.demands[name], (horizon, ""))[0]:
                    reach[name][mode.demands[name]] = end, task.name
    for name, resource in calendars.items():
        if reach[name] and (found := _first_overrun(instance, horizon, resource, reach[name])):
            late, period, entry = found
            trouble = (
                f"{quote(name)} is short from {when(instance.clock, period)}, but capacities do not count "
                f"past the horizon, so task {quote(late)} may run on into that time"
            )
            remedy = "Set horizon_rule to finish, or lengthen the horizon"
            yield places.entry(InputError(trouble, remedy), entry)


def _first_overrun(
    instance: Instance, horizon: int, resource: Resource, reach: dict[Number, tuple[int, str]]
) -> tuple[str, int, CalendarEntry | Shift] | None:
    """`reach` has, for each demand, the last end of a task with that demand, and the task."""
    until = horizon + 7 * DAY_MINUTES // (instance.clock.period_minutes if instance.clock else 1) + 1
    stretches = [
        (begin, end, entry)
        for entry in resource.calendar[::-1]
        for begin, end in _stretches(instance, entry, until)
        if end >= horizon
    ]
    edges = sorted({edge for stretch in stretches for edge in stretch[:2] if edge >= horizon})
    for period in [horizon - 1, *edges[: _MOST_PAIRS // (len(stretches) + len(reach))]]:
        holds = next((entry for begin, end, entry in stretches if begin <= period < end), None)
        capacity = (holds or resource).capacity
        if period < horizon:
            reach = {amount: last for amount, last in reach.items() if amount <= capacity}
        for amount, (end, task) in reach.items():
            if amount > capacity and end > period:
                return task, period, holds or stretches[0][2]
    return None


def _overlap(instance: Instance, one: CalendarEntry | Shift, other: CalendarEntry | Shift) -> bool:
    theirs = _stretches(instance, other, instance.horizon or 0)
    for begin, end in _stretches(instance, one, instance.horizon or 0):
        position = bisect(theirs, (end,))
        if position and theirs[position - 1][1] > begin:
            return True
    return False


def _stretches(instance: Instance, entry: CalendarEntry | Shift, until: int) -> Sequence[tuple[int, int]]:
    if isinstance(entry, CalendarEntry) or instance.clock is None:
        return [(int(entry.start), int(entry.end))]
    return _shift_stretches(entry, instance.clock, until)


@lru_cache(maxsize=16)
def _shift_stretches(shift: Shift, clock: Clock, until: int) -> Sequence[tuple[int, int]]:
    stretches = (safe_stretch(*ends, lowers=False) for ends in shift.stretches(clock, until))
    return [(begin, end) for begin, end in stretches if begin < end]
