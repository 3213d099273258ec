"""The two peers that are not among cpmodel's own methods, modelled as a competent user would."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from instances.arrays.problem import (
    CONSUMABLE,
    MAKESPAN,
    PARALLEL,
    SETUP,
    TARDINESS,
    THROUGHPUT,
    Problem,
    capacity_by_period,
)
from instances.arrays.ragged import owners
from instances.arrays.shop import changeover_between
from instances.errors import InputError


class PeerModel(NamedTuple):
    """A CP-SAT model whose objective is the scaled one, and for each mode whether and when it runs."""

    model: cp_model.CpModel
    modes: dict[int, tuple[Any, Any]]


def plain_cp_sat(p: Problem) -> PeerModel:
    """An optional interval for each mode, at most one a task, a cumulative or a sum for each resource."""
    _refuse(p.shop is not None, "shops")
    model = cp_model.CpModel()
    modes: dict[int, tuple[Any, Any]] = {}
    # Where all windows are alike, one start for each task measures better; elsewhere, one for each mode.
    share_starts = len(set(zip(p.earliest.tolist(), p.latest.tolist(), strict=True))) == 1
    is_timed = len(p.predecessor) > 0 or p.objective != THROUGHPUT
    for required, ends in zip(p.required, pairwise(p.first_mode.tolist()), strict=True):
        own = [mode for mode in range(*ends) if p.earliest[mode] <= p.latest[mode]]
        for mode in own:
            new = mode == own[0] or not share_starts
            start = (
                model.new_int_var(int(p.earliest[mode]), int(p.latest[mode]), "") if new else modes[own[0]][1]
            )
            modes[mode] = model.new_bool_var(""), start
        (model.add_exactly_one if required else model.add_at_most_one)([modes[mode][0] for mode in own])
    intervals: dict[tuple[int, int], Any] = {}
    mode_of = owners(p.first_use)
    for resource, kind in enumerate(p.kind):
        uses = [
            (int(mode_of[u]), int(p.span[u]), int(p.amount[u]))
            for u in np.flatnonzero(p.resource == resource)
        ]
        uses = [use for use in uses if use[0] in modes]
        capacity = capacity_by_period(p, resource)
        most = int(capacity.max())
        if kind == CONSUMABLE and capacity.min() == most:
            model.add(
                cp_model.LinearExpr.weighted_sum([modes[m][0] for m, _, _ in uses], [u[2] for u in uses])
                <= most
            )
            continue
        for mode, span, _ in uses:
            if (mode, span) not in intervals:
                chosen, start = modes[mode]
                intervals[mode, span] = model.new_optional_fixed_size_interval_var(start, span, chosen, "")
        held = [(intervals[mode, span], amount) for mode, span, amount in uses]
        for low, high in pairwise(np.flatnonzero(np.diff(capacity, prepend=-1, append=-1)).tolist()):
            if capacity[low] < most:
                held.append(
                    (model.new_fixed_size_interval_var(low, high - low, ""), most - int(capacity[low]))
                )
        model.add_cumulative([pair[0] for pair in held], [pair[1] for pair in held], most)
    if p.objective == THROUGHPUT:
        model.maximize(_value(p, modes))
    if is_timed:
        _add_times(p, model, modes)
    return PeerModel(model, modes)


def _add_times(p: Problem, model: cp_model.CpModel, modes: dict[int, tuple[Any, Any]]) -> None:
    """A start and an end for each task, for precedence, makespan and tardiness."""
    starts, ends = ([model.new_int_var(0, p.horizon, "") for _ in p.value] for _ in range(2))
    for mode, (chosen, start) in modes.items():
        model.add(starts[p.task[mode]] == start).only_enforce_if(chosen)
        model.add(ends[p.task[mode]] == start + int(p.duration[mode])).only_enforce_if(chosen)
    for earlier, later in zip(p.predecessor, owners(p.first_predecessor), strict=True):
        model.add(starts[later] >= ends[earlier])
    _add_needs(p, model, modes)
    if p.objective == MAKESPAN:
        model.add_max_equality(last := model.new_int_var(0, p.horizon, ""), ends)
        model.minimize(last)
    elif p.objective == TARDINESS:
        lateness = [model.new_int_var(0, p.horizon, "") for _ in ends]
        for late, end, due in zip(lateness, ends, p.due.tolist(), strict=True):
            model.add(late >= end - due)
        model.minimize(cp_model.LinearExpr.weighted_sum(lateness, p.value.tolist()))


def _add_needs(p: Problem, model: cp_model.CpModel, modes: dict[int, tuple[Any, Any]]) -> None:
    """A task runs only if its predecessors do."""
    runs = [sum(modes[m][0] for m in range(*own) if m in modes) for own in pairwise(p.first_mode.tolist())]
    for earlier, later in zip(p.predecessor, owners(p.first_predecessor), strict=True):
        if not p.required[earlier]:
            model.add(runs[later] <= runs[earlier])


def pyjobshop(p: Problem) -> PeerModel:
    """A setup is a companion task that starts with its task and shares its mode."""
    from pyjobshop import Model
    from pyjobshop.solvers.ortools.CPModel import CPModel

    capacities = [capacity_by_period(p, resource) for resource in range(len(p.kind))]
    _refuse(any(capacity.min() < capacity.max() for capacity in capacities), "calendars or deliveries")
    if p.shop is not None:
        _refuse(p.objective != MAKESPAN or (p.kind != PARALLEL).any(), "costs, or setters in changeovers")
    shop, resources = Model(), []
    is_machine = [
        kind == PARALLEL and capacity[0] == 1 for kind, capacity in zip(p.kind, capacities, strict=True)
    ]
    for kind, capacity, machine in zip(p.kind, capacities, is_machine, strict=True):
        add = shop.add_consumable if kind == CONSUMABLE else shop.add_renewable
        resources.append(shop.add_machine() if machine else add(int(capacity[0])))

    def add_mode(task: Any, uses: list[int], duration: int) -> Any:
        demands = [0 if is_machine[p.resource[use]] else int(p.amount[use]) for use in uses]
        return shop.add_mode(task, [resources[p.resource[use]] for use in uses], int(duration), demands)

    tasks, places = {}, {}
    for task, ends in enumerate(pairwise(p.first_mode.tolist())):
        uses = {m: range(p.first_use[m], p.first_use[m + 1]) for m in range(*ends)}
        own = [
            m
            for m in uses
            if p.earliest[m] <= p.latest[m]
            and all(p.amount[u] <= capacities[p.resource[u]][0] for u in uses[m])
        ]
        if not own:
            continue
        window = {"earliest_start": int(p.earliest[own].min()), "latest_start": int(p.latest[own].max())}
        optional, task_index = not p.required[task], len(shop.tasks)
        job = (
            shop.add_job(int(p.value[task]), due_date=int(p.due[task])) if p.objective == TARDINESS else None
        )
        tasks[task] = shop.add_task(
            job, **window, latest_end=int((p.latest[own] + p.duration[own]).max()), optional=optional
        )
        companion = shop.add_task(**window, optional=optional) if (p.kind == SETUP).any() else None
        for mode in own:
            places[mode] = task_index, len(shop.modes)
            setups = [use for use in uses[mode] if p.kind[p.resource[use]] == SETUP]
            main = add_mode(tasks[task], [use for use in uses[mode] if use not in setups], p.duration[mode])
            if companion is not None:
                shop.add_mode_dependency(main, [add_mode(companion, setups, p.span[setups].max(initial=1))])
        if companion is not None:
            shop.add_start_at_start(tasks[task], companion)
            shop.add_select_all_or_none([tasks[task], companion])
    for earlier, later in zip(p.predecessor, owners(p.first_predecessor), strict=True):
        shop.add_end_before_start(tasks[earlier], tasks[later])
    for number, machine in enumerate(resources):
        if p.shop is None:
            break
        before, after = np.reshape(np.meshgrid(*[np.flatnonzero(p.shop.machine == number)] * 2), (2, -1))
        times = changeover_between(p.shop, before, after)[0]
        for first, second, time in np.column_stack((p.task[before], p.task[after], times)).tolist():
            shop.add_setup_time(machine, tasks[first], tasks[second], time)
    if p.objective == TARDINESS:
        shop.set_objective(weight_total_tardiness=1)

    built = CPModel(shop.data())
    variables = built.variables
    modes = {
        m: (variables.mode_vars[own], variables.task_vars[task].start) for m, (task, own) in places.items()
    }
    _add_needs(p, built.model, modes)
    if p.objective == THROUGHPUT:
        built.model.maximize(_value(p, modes))
    return PeerModel(built.model, modes)


def _value(problem: Problem, modes: dict[int, tuple[Any, Any]]) -> cp_model.LinearExpr:
    values = problem.value[problem.task[list(modes)]].tolist()
    return cp_model.LinearExpr.weighted_sum([chosen for chosen, _ in modes.values()], values)


def _refuse(condition: bool, what: str) -> None:
    if condition:
        raise InputError(f"this peer is not modelled for {what}", "Leave it out")


PEERS: dict[str, Callable[[Problem], PeerModel]] = {"plain CP-SAT": plain_cp_sat, "PyJobShop": pyjobshop}
