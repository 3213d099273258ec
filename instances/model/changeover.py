"""Rules for the time that a machine needs between two tasks, and what they ask of an instance."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass

from immutabledict import immutabledict

from instances.errors import InputError, quote, suggest
from instances.limits import MAX_PAIRS, MAX_PERIOD, over_limit
from instances.model.resource import Resource
from instances.model.task import Task
from instances.model.values import Number, label, members, quantity, whole

_store = object.__setattr__


@dataclass(frozen=True, slots=True)
class Changeover:
    """On these machines, a task waits `times[from][to]` by its trait and that of the task before it.

    `default` is the time between two different values that `times` lacks, and `cost` is for each period.
    """

    trait: str
    on: Sequence[str]
    _: KW_ONLY
    default: int | None = None
    cost: Number = 0
    times: Mapping[str, Mapping[str, int]] = immutabledict()

    def __post_init__(self) -> None:
        _store(self, "trait", label(self.trait, "trait"))
        _store(self, "on", tuple(dict.fromkeys(members(self.on, str, "on"))))
        if self.default is not None:
            _store(self, "default", whole(self.default, "default"))
        _store(self, "cost", quantity(self.cost, "cost"))
        if not isinstance(self.times, Mapping) or not all(
            isinstance(r, Mapping) for r in self.times.values()
        ):
            raise InputError("this is not a matrix", 'Write it as {"black": {"white": 4}}', "times")
        for name in set(self.times).union(*self.times.values()):
            label(name, "times")
        _store(
            self, "times", immutabledict({before: _row(before, row) for before, row in self.times.items()})
        )

    def time(self, before: str | None, after: str) -> int:
        """A machine that is set up for nothing needs no change."""
        if before is None:
            return 0
        return self.times.get(before, {}).get(after, 0 if before == after else self.default or 0)


def rules_by_machine(rules: Iterable[Changeover]) -> dict[str, list[int]]:
    """The positions of each machine's rules."""
    found = defaultdict(list)
    for position, rule in enumerate(rules):
        for machine in rule.on:
            found[machine].append(position)
    return dict(found)


def check_changeovers(
    rules: Sequence[Changeover], resources: Sequence[Resource], tasks: Sequence[Task]
) -> None:
    """Refuse rules that leave any task's changeover undefined."""
    by_name = {resource.name: resource for resource in resources}
    places = [f"changeover rule {n} ({quote(rule.trait)})" for n, rule in enumerate(rules, 1)]
    for rule, place in zip(rules, places, strict=True):
        for name in rule.on:
            _check_machine(name, by_name, f"{place}, on")
    users, pairs = _users(rules_by_machine(rules), by_name, tasks), 0
    for rule, place in zip(rules, places, strict=True):
        values = {name: _values(rule, name, users[name]) for name in rule.on}
        first = {name: by_name[name].traits.get(rule.trait) for name in rule.on}
        pairs += len(set(rule.times).union(filter(None, first.values()), *values.values())) ** 2
        if pairs > MAX_PAIRS:
            remedy = "Let tasks that need the same setup share a value"
            raise over_limit("the size of the changeover matrices", MAX_PAIRS, "pairs", remedy, place)
        for name in rule.on if rule.default is None else ():
            for before in filter(None, (first[name], *values[name])):
                if missing := values[name].keys() - rule.times.get(before, {}).keys() - {before}:
                    pair = f"from {quote(before)} to {quote(min(missing))}"
                    problem = f"there is no time {pair}, which can occur on {quote(name)}"
                    raise InputError(problem, "Add it, or give the rule a default", place)


def _row(before: str, row: Mapping[str, int]) -> Mapping[str, int]:
    times = row.values()
    if set(map(type, times)) == {int} and min(times) >= 0 and max(times) <= MAX_PERIOD:
        return immutabledict(row)
    return immutabledict({to: whole(row[to], f"times, from {quote(before)} to {quote(to)}") for to in row})


def _check_machine(name: str, resources: Mapping[str, Resource], place: str) -> None:
    if (machine := resources.get(name)) is None:
        raise InputError(f"there is no resource {quote(name)}", suggest(name, resources), place)
    if (
        machine.kind != "parallel"
        or machine.members
        or machine.capacity != 1
        or any(entry.capacity not in (0, 1) for entry in machine.calendar)
    ):
        remedy = "Make it parallel with capacity 1, and 0 or 1 in its calendar"
        remedy = "List the pool's members in its place" if machine.members else remedy
        raise InputError(f"{quote(name)} is not a single machine", remedy, place)


def _users(
    machines: Mapping[str, object], resources: Mapping[str, Resource], tasks: Sequence[Task]
) -> dict[str, list[Task]]:
    """The tasks that can run on each machine, by a demand of their own or as a pick."""
    users: dict[str, list[Task]] = {name: [] for name in machines}
    for task in tasks:
        for mode in task.modes:
            for name, amount in mode.demands.items():
                if name in users and amount not in (0, 1):
                    problem = f"it demands {amount} of {quote(name)}, which has changeovers"
                    place = f"task {quote(task.name)}, mode {quote(mode.name)}, demands"
                    raise InputError(problem, "Make that demand 1", place)
                for machine in (resources[name].members or (name,)) if amount else ():
                    if machine in users:
                        users[machine].append(task)
    return users


def _values(rule: Changeover, machine: str, users: Sequence[Task]) -> dict[str, None]:
    for task in users:
        if rule.trait not in task.traits:
            problem = f"it has no {quote(rule.trait)}, by which {quote(machine)} is changed over"
            raise InputError(problem, "Give it that trait", f"task {quote(task.name)}, traits")
    return dict.fromkeys(task.traits[rule.trait] for task in users)
