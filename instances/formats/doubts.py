"""What a valid instance says that its author probably did not mean."""

from bisect import bisect
from collections.abc import Callable, Collection, Iterator, Sequence
from functools import cache, lru_cache
from itertools import chain, islice
from typing import NamedTuple
from weakref import WeakValueDictionary

from instances.errors import InputError, quote, warn_of
from instances.model.clock import Clock, Shift, safe_stretch, when
from instances.model.dates import DAY_MINUTES, narrowed
from instances.model.instance import Instance, must_finish
from instances.model.objectives import (
    DUE_TERMS,
    MEASURES,
    Objective,
    as_text,
    fields_read,
    has_costs,
    is_maximised,
    may_leave_out,
    weights_of,
)
from instances.model.resource import CalendarEntry, Resource
from instances.model.task import Task
from instances.model.values import NO_TRAITS, Number, exact, plain

_GIVEN: dict[str, Callable[[Task], bool]] = {
    "due": lambda task: task.due is not None,
    "value": lambda task: task.value != 1,
    "cost": lambda task: any(mode.cost for mode in task.modes),
    "late_cost": lambda task: bool(task.late_cost),
    "late_fee": lambda task: bool(task.late_fee),
    "early_cost": lambda task: bool(task.early_cost),
}
"""The fields that mean something only to an objective that reads them."""
_DATED_COSTS = ("late_cost", "late_fee", "early_cost")
_USE_COSTS = "Use the objective cost or profit, or leave it out"
_REMEDIES = {
    "due": "Use deadline for a date that must hold, or the objective tardiness",
    "value": "Use the objective throughput, profit or tardiness, or leave it out",
    "late_cost": "Use the objective cost or profit; tardiness weighs lateness by value",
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


def warn_of_doubts(instance: Instance, then: Sequence[Objective] = ()) -> None:
    """Give an instance that was made in Python the warnings that a file gets as it is read."""
    places = named_places(instance)
    own = () if id(instance) in _judged else doubts_about(instance, places, then)
    warn_of([*own, *(doubt for objective in then for doubt in _idle_measures(instance, objective, places))])


def judged(instance: Instance) -> Instance:
    """Note that the user has had its warnings."""
    _judged[id(instance)] = instance
    return instance


def doubts_about(instance: Instance, places: Places, then: Sequence[Objective] = ()) -> Iterator[InputError]:
    """Fields that the objectives ignore, and calendar entries that do not do what they seem to."""
    yield from _ignored_fields(instance, places, fields_read([instance.objective, *then]))
    yield from _idle_measures(instance, instance.objective, places)
    if has_costs(instance.objective):
        yield from _idle_costs(instance, places)
    yield from _idle_traits(instance, places)
    for task in (task for task in instance.tasks if task.deadline is not None and task.deadline < 0):
        trouble = "this is before the plan begins, so the task cannot run"
        yield places.task(
            InputError(trouble, "Make it a due date, which may be missed", "deadline"), task.name
        )
    for resource in instance.resources:
        if resource.storage is not None and resource.deliveries:
            yield from _overflowing_deliveries(instance, resource, places)
        if resource.calendar:
            yield from _idle_entries(instance, resource, places)
            yield from _reopened_closures(instance, resource, places)
    if not must_finish(instance):
        yield from _closures_past_horizon(instance, places)


def _ignored_fields(instance: Instance, places: Places, read: Collection[str]) -> Iterator[InputError]:
    tasks, ignores = instance.tasks, f"the objective {as_text(instance.objective)} ignores"
    for field in (field for field in _GIVEN if field not in read):
        for task in islice(filter(_GIVEN[field], tasks), 1):
            doubt = InputError(f"{ignores} {quote(field)}", _REMEDIES.get(field, _USE_COSTS), field)
            yield places.task(doubt, task.name)
    required = [task for task in tasks if task.required]
    if 0 < len(required) < len(tasks) and not may_leave_out(instance.objective):
        remedy = "Under this objective every task runs; under throughput the others may be left out"
        yield places.task(InputError(f"{ignores} 'required'", remedy, "required"), required[0].name)
    for rule in [rule for rule in instance.changeovers if rule.cost and "cost" not in read][:1]:
        yield places.other(InputError(f"{ignores} 'cost'", _USE_COSTS, f"changeovers by {quote(rule.trait)}"))


def _idle_measures(instance: Instance, objective: Objective, places: Places) -> Iterator[InputError]:
    """Those that are the same for every schedule, since the instance lacks what they count."""
    tasks = instance.tasks
    for name in weights_of(objective) if tasks else ():
        terms = set(MEASURES.get(name, ()))
        if terms and terms <= set(DUE_TERMS) and not any(map(_GIVEN["due"], tasks)):
            trouble = f"no task has a 'due', so none can be {'early' if terms == {'early'} else 'late'}"
            remedy = "Give due dates"
        elif terms == {"wait"} and not any(task.after for task in tasks):
            trouble, remedy = "no task has an 'after', so none can wait for another", "Link the tasks"
        elif terms == {"changeover"} and not instance.changeovers:
            trouble, remedy = "there is no changeover rule, so no changeover can take time", "Add one"
        elif terms == {"absent"} and (
            all(t.required for t in tasks) or not may_leave_out(instance.objective)
        ):
            trouble, remedy = "every task must run, so none can be left out", "Let some be optional"
        elif "mode" in terms and not _has_any_cost(instance) and not any(map(_GIVEN["due"], tasks)):
            trouble, remedy = "nothing has a cost, so every schedule is free", "Give costs"
        else:
            continue
        yield places.task(
            InputError(trouble, f"{remedy}, or seek something other than {name}"), tasks[0].name
        )


def _has_any_cost(instance: Instance) -> bool:
    return any(rule.cost for rule in instance.changeovers) or any(
        _GIVEN[field](task) for field in ("cost", *_DATED_COSTS) for task in instance.tasks
    )


def _idle_costs(instance: Instance, places: Places) -> Iterator[InputError]:
    tasks, mix = instance.tasks, weights_of(instance.objective)
    for task, field in ((t, f) for t in tasks if t.due is None for f in _DATED_COSTS if getattr(t, f)):
        trouble = f"it has no 'due', so it is never {field.partition('_')[0]}"
        yield places.task(InputError(trouble, "Give it one", field), task.name)
    is_dated = "due" in fields_read(name for name in mix if not has_costs(name))
    if not is_dated and not any(_GIVEN[field](task) for field in _DATED_COSTS for task in tasks):
        for task in islice(filter(_GIVEN["due"], tasks), 1):
            remedy = "Give late_cost too, or use deadline for a date that must hold"
            yield places.task(InputError("being late costs nothing", remedy, "due"), task.name)
    if is_maximised(instance.objective) and _has_any_cost(instance) and not any(map(_GIVEN["value"], tasks)):
        trouble = "there are costs, but no task has a 'value', so each earns only 1"
        yield places.task(InputError(trouble, "Give values, or use the objective cost"), tasks[0].name)


def _overflowing_deliveries(instance: Instance, stock: Resource, places: Places) -> Iterator[InputError]:
    assert stock.storage is not None
    level = exact(stock.capacity)
    for lot in sorted(stock.deliveries, key=lambda lot: lot.at):
        if (level := level + exact(lot.amount)) > exact(stock.storage) and lot.at <= (
            instance.horizon or lot.at
        ):
            trouble = (
                f"the delivery at {when(instance.clock, lot.at)} cannot wait, and overflows the storage "
                f"unless tasks have used {plain(level - exact(stock.storage))} by then"
            )
            remedy = "If it could wait, make it a task that makes the stock"
            yield places.other(InputError(trouble, remedy, f"resource {quote(stock.name)}"))
            return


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
    folded = cache(lambda value: narrowed(value).casefold().strip(" ."))
    for trait in dict.fromkeys(rule.trait for rule in instance.changeovers):
        matrices = [rule.times for rule in instance.changeovers if rule.trait == trait]
        listed = set[str]().union(*(part for times in matrices for part in (times, *times.values())))
        spellings: dict[str, str] = {}
        own = ((item.traits.get(trait), item) for item in items if item.traits is not NO_TRAITS)
        for value, item in chain(((v, None) for v in sorted(listed)), own):
            if value is None or (item is not None and value in listed):
                continue
            if (other := spellings.setdefault(folded(value), value)) != value:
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
