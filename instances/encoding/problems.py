"""From an instance to its `Problem`."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from operator import attrgetter
from typing import Any

import numpy as np

from instances.arrays.calendars import NO_CLOSURES, ClosureList
from instances.arrays.plans import start_by
from instances.arrays.problem import (
    ANY_BATCH,
    EVERY,
    NO_BATCH,
    PARALLEL,
    SETUP,
    Problem,
)
from instances.arrays.ragged import NEVER, NONE, Flags, Ints, Lists, as_ints, as_lists, offsets, owners
from instances.encoding.prices import priced
from instances.encoding.resources import (
    Levels,
    capacities,
    changeovers_of,
    levels_of,
    traits_of,
    whole_amounts,
    with_pools,
)
from instances.garbage import uncollected
from instances.model.changeover import rules_by_machine
from instances.model.instance import Instance, must_finish
from instances.model.objectives import OBJECTIVES, Objective, may_leave_out, weights_of
from instances.model.resource import KINDS
from instances.model.sharing import with_members
from instances.model.task import Link, Task
from instances.model.values import Number

_DURATION = attrgetter("duration")


@uncollected()
def encode(
    instance: Instance, last_event: int = 0, shorten: bool = True, then: Sequence[Objective] = ()
) -> Problem:
    """The arrays of an instance, with nothing tightened or left out.

    A horizon that is chosen here leaves room for every task to start at `last_event` or later, and for an
    optimum of each objective in `then`. With `shorten`, a given one ends there too.
    """
    tasks, resources = instance.tasks, instance.resources
    modes, levels = [mode for task in tasks for mode in task.modes], levels_of(instance)
    horizon = _horizon(instance, levels, last_event, shorten, then)
    first_mode = offsets(as_ints([len(task.modes) for task in tasks]))
    task_of = owners(first_mode)
    duration, setup = as_ints([mode.duration for mode in modes]), as_ints([mode.setup for mode in modes])
    periods = horizon + (0 if must_finish(instance) else int(duration.max(initial=0)))
    last_end = as_ints([periods if task.deadline is None else min(task.deadline, periods) for task in tasks])

    index = {resource.name: number for number, resource in enumerate(resources)}
    kind = as_ints([KINDS.index(resource.kind) for resource in resources])
    members = as_lists([[index[name] for name in resource.members] for resource in resources])
    mode_of, resource, demands = _amounts([mode.demands for mode in modes], index)
    maker, made, makes = _amounts([mode.makes for mode in modes], index)
    amounts, unit = whole_amounts(resources, np.append(resource, made), demands + makes)
    amount, made_amount = amounts[: len(resource)], amounts[len(resource) :]
    demanded = np.bincount(resource, amount, len(index)).astype(np.int64)  # Exact below MAX_TOTAL.
    pool, member = members.pairs(np.arange(len(index)))
    np.add.at(demanded, member, unit[member] * demanded[pool].clip(max=len(modes)))
    all_made = np.bincount(made, made_amount, len(index)).astype(np.int64)
    calendar, surplus = capacities(instance, levels, horizon, unit, demanded, all_made)
    calendar = with_pools(calendar, members, unit)

    is_pool, latest = members.sizes()[resource] > 0, np.minimum(last_end[task_of] - duration, horizon)
    if not must_finish(instance):
        latest = latest.clip(max=horizon - 1)
    latest[mode_of[is_pool & (amount > members.sizes()[resource])]] = -1
    amount = np.where(is_pool, np.minimum(amount, members.sizes()[resource]), amount)
    used = amount > 0
    if not instance.changeovers:
        used &= (kind[resource] != SETUP) | (setup[mode_of] > 0) | is_pool
    mode_of, resource, amount = mode_of[used], resource[used], amount[used]
    picks = int(np.bincount(mode_of, amount * is_pool[used]).max(initial=0))
    spans = np.array([duration, setup, np.full_like(setup, horizon)])
    trait_numbers, trait_values, traits = traits_of(instance)
    changing = rules_by_machine(instance.changeovers)
    with_rules = as_lists([[index[name] for name in r.members if name in changing] for r in resources])
    item, member = with_rules.pairs(resource)
    users, machines = task_of[np.append(mode_of, mode_of[item])], np.append(resource, member)
    batches: dict[bool | str, int] = {False: NO_BATCH, True: ANY_BATCH}
    batches.update(trait_numbers.items())

    problem = Problem(
        objective=priced(instance, instance.objective, periods),
        horizon=horizon,
        grain=1,
        required=np.array([task.required for task in tasks], np.bool_)
        | (not may_leave_out(instance.objective)),
        first_mode=first_mode,
        last_end=last_end,
        traits=traits,
        fixed_picks=np.full((len(tasks), picks), NONE),
        turn=np.full(len(tasks), NONE),
        prepared=np.zeros(len(tasks), np.bool_),
        **_links(instance, index, horizon + int(duration.max(initial=0)) + 1),
        task=task_of,
        duration=duration,
        setup=setup,
        earliest=as_ints([task.release for task in tasks])[task_of],
        latest=latest,
        under_way=np.full(len(modes), NONE),
        pauses=np.zeros(len(modes), np.bool_),
        pattern=np.zeros(len(modes), np.int64),
        first_use=offsets(np.bincount(mode_of, minlength=len(modes))),
        first_make=offsets(np.bincount(maker[made_amount > 0], minlength=len(modes))),
        resource=resource,
        amount=amount,
        span=spans[kind[resource], mode_of],
        use_pattern=np.zeros_like(resource),
        made=made[made_amount > 0],
        made_amount=made_amount[made_amount > 0],
        kind=kind,
        calendar=calendar,
        available=calendar,
        surplus=surplus,
        is_kept=np.array([resource.capacity == 1 for resource in resources], np.bool_),
        batch=as_ints([batches[resource.batch] for resource in resources]),
        members=members,
        unit=unit,
        member_pattern=np.zeros_like(unit),
        closures=NO_CLOSURES,
        changeovers=changeovers_of(instance, trait_numbers, trait_values, traits[users], machines, horizon),
    )
    pauses = np.array([task.pauses for task in tasks], np.bool_)
    return _with_closures(problem, pauses) if pauses.any() or problem.working.any() else problem


def last_period(problem: Problem, instance: Instance) -> int:
    """No task of the instance's problem ends after it."""
    return problem.horizon + (0 if must_finish(instance) else int(problem.duration.max(initial=0)))


def _horizon(
    instance: Instance, levels: list[Levels], last_event: int, shorten: bool, then: Sequence[Objective]
) -> int:
    """Once the last release, calendar entry and delivery have passed, an optimum waits only where it must."""
    horizon, tasks = instance.horizon, instance.tasks
    if horizon is not None and (may_leave_out(instance.objective) or not shorten):
        return horizon
    events = [last_event, *(task.release for task in tasks), *(int(periods[-1]) for periods, _ in levels)]
    objectives = (instance.objective, *then)
    if any(_minds_being_early(tasks, objective) for objective in objectives):
        events += [task.due for task in tasks if task.due is not None]
    work = sum([max(map(_DURATION, task.modes)) for task in tasks])
    if horizon is not None and max(events) + work >= horizon:
        return horizon
    minds_waits = any("wait" in OBJECTIVES[name] for each in objectives for name in weights_of(each))
    enough = max(max(events) + work + _longest_waiting(instance, minds_waits), 1)
    return enough if horizon is None else min(horizon, enough)


def _minds_being_early(tasks: Sequence[Task], objective: Objective) -> bool:
    fields = (OBJECTIVES[name].get("early") for name in weights_of(objective))
    return any(field == 1 or any(getattr(task, str(field)) for task in tasks) for field in fields if field)


def _longest_waiting(instance: Instance, minds_waits: bool) -> int:
    """Summed over the tasks: the longest changeover, and the idle time that each lag can force.

    Where waits are charged, it pays to use all of a negative lag.
    """
    links = (link for task in instance.tasks for link in task.after if isinstance(link, Link))
    waiting = sum(max(0, link.lag, -(link.max_lag or 0), -link.lag * minds_waits) for link in links)
    by_rule = [
        max([rule.default or 0, *(max(row.values(), default=0) for row in rule.times.values())])
        for rule in instance.changeovers
    ]
    longest = {
        name: sum(by_rule[n] for n in own) for name, own in rules_by_machine(instance.changeovers).items()
    }
    longest |= {
        r.name: max(longest.get(name, 0) for name in r.members) for r in instance.resources if r.members
    }
    for task in instance.tasks if by_rule else ():
        waiting += max([0, *(longest.get(name, 0) for m in task.modes for name, n in m.demands.items() if n)])
    return waiting


def _amounts(by_mode: list[Mapping[str, Number]], index: Mapping[str, int]) -> tuple[Ints, Ints, list[Any]]:
    """The mode, the resource and the amount of each entry."""
    sizes = as_ints(list(map(len, by_mode)))
    mode = np.arange(len(by_mode)).repeat(sizes)
    filled = [by_mode[number] for number in np.flatnonzero(sizes).tolist()]
    resource = np.fromiter(map(index.__getitem__, chain.from_iterable(filled)), np.int64, len(mode))
    return mode, resource, list(chain.from_iterable(amounts.values() for amounts in filled))


def _links(instance: Instance, index: Mapping[str, int], reach: int) -> dict[str, Any]:
    """The fields of `Problem` that are about links. No two moments of a schedule lie `reach` apart."""
    tasks, resources = instance.tasks, {resource.name: resource for resource in instance.resources}
    links = [link for task in tasks for link in task.after]
    numbers = {task.name: number for number, task in enumerate(tasks)} if links else {}
    earlier = as_ints([numbers[link if isinstance(link, str) else link.task] for link in links])
    first_predecessor = offsets(as_ints([len(task.after) for task in tasks]))
    later = owners(first_predecessor)
    successors = Lists(
        offsets(np.bincount(earlier, minlength=len(tasks))), later[np.argsort(earlier, kind="stable")]
    )
    full = [(number, link) for number, link in enumerate(links) if isinstance(link, Link)]
    places = as_ints([number for number, _ in full])

    def each(values: Iterable[object], default: int | bool) -> Any:
        array = np.full(len(links), default)
        if full:
            array[places] = list(values)
        return array

    def listed(field: str) -> Lists:
        if not full:
            return Lists(np.zeros(len(links) + 1, np.int64), places)
        named = [getattr(link, field) for _, link in full]
        numbered = {names: [index[name] for name in with_members(names, resources)] for names in set(named)}
        own = as_lists([numbered[names] for names in named])
        return Lists(offsets(each(own.sizes(), 0)), own.item)

    max_lag = each((NEVER if link.max_lag is None else link.max_lag for _, link in full), NEVER)
    return {
        "first_predecessor": first_predecessor,
        "predecessor": earlier,
        "first_successor": successors.first,
        "successor": successors.item,
        "order": _in_order(earlier, first_predecessor, successors),
        "lag": each((link.lag for _, link in full), 0).clip(max=reach),
        "max_lag": np.where(max_lag >= reach, NEVER, max_lag),
        "from_end": each((link.counted_from == "end" for _, link in full), True),
        "to_end": each((link.counted_to == "end" for _, link in full), False),
        "working": each((link.working for _, link in full), False),
        "same": listed("same"),
        "holds": listed("holds"),
    }


def _in_order(earlier: Ints, first_predecessor: Ints, successors: Lists) -> Ints:
    """First come, first served, from the tasks that wait for none. Fingerprints rest on this very order."""
    waits = np.diff(first_predecessor)
    if not len(earlier):
        return np.arange(len(waits))
    as_named = dict.fromkeys(earlier[waits[earlier] == 0].tolist())
    order = [*as_named, *np.flatnonzero(waits + successors.sizes() == 0).tolist()]
    left, first, successor = waits.tolist(), successors.first.tolist(), successors.item.tolist()
    for task in order:  # It grows meanwhile.
        for later in successor[first[task] : first[task + 1]]:
            left[later] -= 1
            if not left[later]:
                order.append(later)
    return as_ints(order)


def _with_closures(problem: Problem, pauses: Flags) -> Problem:
    """`pauses` is by task."""
    p, mode_of, rows = problem, problem.mode_of, ClosureList()
    may_pause, is_parallel = pauses[p.task], p.kind[p.resource] == PARALLEL
    may_pause[mode_of[p.batch[p.resource] != NO_BATCH]] = False
    asks = (may_pause | np.isin(p.task, p.later[p.working]))[mode_of] & is_parallel
    own = np.flatnonzero(asks & ~p.is_pool[p.resource])
    use_pattern, member_pattern = np.zeros_like(p.resource), np.zeros_like(p.unit)
    use_pattern[own] = rows.add_shortages(p.calendar, p.resource[own], p.amount[own], p.horizon)
    use, member = p.members.pairs(p.resource[asks])
    member_pattern[member] = rows.add_shortages(p.calendar, member, p.unit[member], p.horizon)

    pattern = np.zeros_like(p.task)
    np.maximum.at(pattern, mode_of, use_pattern)
    united: dict[frozenset[int], int] = {}
    for mode in np.unique(mode_of[(use_pattern != 0) & (use_pattern != pattern[mode_of])]).tolist():
        cause = frozenset(use_pattern[p.first_use[mode] : p.first_use[mode + 1]].tolist())
        pattern[mode] = united[cause] if cause in united else united.setdefault(cause, rows.add_union(cause))
    can_close = pattern != 0
    can_close[mode_of[asks][use[member_pattern[member] != 0]]] = True
    p = p._replace(
        pauses=may_pause & can_close,
        pattern=pattern,
        use_pattern=use_pattern,
        member_pattern=member_pattern,
        closures=rows.closures(),
    )
    return p._replace(latest=np.minimum(p.latest, start_by(p, EVERY, p.last_end[p.task])))
