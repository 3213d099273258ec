"""From names and exact numbers to the solvers' arrays, and from a plan back to names."""

import hashlib
import math
from decimal import Decimal
from fractions import Fraction
from itertools import chain, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from instances.arrays.problem import (
    EVERY,
    OUT,
    PARALLEL,
    SETUP,
    Plan,
    Problem,
    changeovers_in,
    empty_plan,
    ends_of,
    maximises,
    start_by,
)
from instances.arrays.ragged import Ints, offsets, owners, positions_by_group
from instances.arrays.shop import Shop
from instances.arrays.shop_encoding import encode_shop, longest_waiting
from instances.errors import quote
from instances.limits import MAX_CELLS, MAX_TOTAL, over_limit
from instances.model.instance import (
    MAXIMISED,
    OBJECTIVES,
    WITH_COSTS,
    Instance,
    must_finish,
    shop_fields,
    shop_needs,
)
from instances.model.resource import KINDS, Resource
from instances.model.schedule import Assignment, Schedule
from instances.model.task import earlier_names
from instances.model.values import Number, exact, plain


def encode(instance: Instance, last_event: int = 0, shorten: bool = True) -> Problem:
    """The arrays of an instance, with nothing tightened or left out.

    A horizon that is chosen here leaves room for every task to start at `last_event` or later. With
    `shorten`, a given one ends there too.
    """
    tasks = instance.tasks
    modes = [mode for task in tasks for mode in task.modes]
    is_shop = bool(shop_needs(instance))
    horizon = _horizon(instance, last_event, shorten, is_shop)
    all_run = instance.objective not in MAXIMISED

    first_mode = offsets(_ints([len(task.modes) for task in tasks]))
    task_of = owners(first_mode)
    duration = _ints([mode.duration for mode in modes])
    never = horizon + int(duration.max(initial=0))
    deadline = _ints([never if task.deadline is None else task.deadline for task in tasks])
    last_start = horizon - (duration if must_finish(instance) else 1)

    index = {resource.name: number for number, resource in enumerate(instance.resources)}
    demands = [mode.demands for mode in modes]
    mode_of = np.arange(len(modes)).repeat(_ints(list(map(len, demands))))
    resource_of = np.fromiter(map(index.__getitem__, chain.from_iterable(demands)), np.int64, len(mode_of))
    stated = list(chain.from_iterable([demand.values() for demand in demands]))
    amount, scales = _scale_demands(instance, resource_of, stated)
    demanded = np.bincount(resource_of, amount, len(index)).astype(np.int64)  # Exact below MAX_TOTAL.
    cell_at, capacity = _cells(instance, scales, demanded.tolist(), horizon)
    kind = _ints([KINDS.index(resource.kind) for resource in instance.resources])
    setup = _ints([mode.setup for mode in modes])
    used = amount > 0
    if not setup.all() and not instance.changeovers:
        used &= (kind[resource_of] != SETUP) | (setup[mode_of] > 0)
    mode_of, resource_of = mode_of[used], resource_of[used]
    kind_of = kind[resource_of]

    value, value_scale = _values(instance, instance.objective, horizon)
    earlier, later, order = _precedence(instance)
    problem = Problem(
        objective=OBJECTIVES.index(instance.objective),
        horizon=horizon,
        value_scale=value_scale,
        grain=1,
        value=value,
        due=_ints([never if task.due is None else min(task.due, never) for task in tasks]),
        required=np.array([task.required or all_run for task in tasks], np.bool_),
        first_mode=first_mode,
        first_predecessor=offsets(np.bincount(later, minlength=len(tasks))),
        predecessor=earlier,
        first_successor=offsets(np.bincount(earlier, minlength=len(tasks))),
        successor=later[np.argsort(earlier, kind="stable")],
        order=order,
        task=task_of,
        duration=duration,
        earliest=_ints([task.release for task in tasks])[task_of],
        latest=np.minimum(deadline[task_of] - duration, last_start),
        first_use=offsets(np.bincount(mode_of, minlength=len(modes))),
        resource=resource_of,
        amount=amount[used],
        span=np.where(
            kind_of == PARALLEL, duration[mode_of], np.where(kind_of == SETUP, setup[mode_of], horizon)
        ),
        kind=kind,
        cell_at=cell_at,
        capacity=capacity,
    )
    if not is_shop:
        return problem
    problem = with_objective(instance, problem, instance.objective)
    return problem._replace(latest=start_by(problem, EVERY, problem.latest + duration))


def with_objective(instance: Instance, problem: Problem, objective: str) -> Problem:
    """The instance's problem, scored in another way. The same tasks are required."""
    periods, shop = problem.horizon + int(problem.duration.max(initial=0)), None
    value, scale = _values(instance, objective, periods)
    if objective in WITH_COSTS or shop_fields(instance):
        shop = encode_shop(instance, problem)
        if objective in WITH_COSTS:
            value, scale, shop = _with_costs(instance, objective, shop, periods)
    return problem._replace(objective=OBJECTIVES.index(objective), value=value, value_scale=scale, shop=shop)


def decode(instance: Instance, problem: Problem, plan: Plan) -> tuple[Assignment, ...]:
    """A plan in the user's names, in order of start."""
    running = np.flatnonzero(plan.mode != OUT)
    running = running[np.argsort(plan.start[running], kind="stable")]
    positions = plan.mode[running] - problem.first_mode[running]
    starts, schedule = plan.start[running] * problem.grain, []
    for index, position, start in zip(running.tolist(), positions.tolist(), starts.tolist(), strict=True):
        task = instance.tasks[index]
        mode = task.modes[position]
        schedule.append(Assignment(task.name, mode.name, start, start + mode.duration))
    if problem.shop is None:
        return tuple(schedule)
    ends, changeovers = (
        ends_of(problem, plan)[running].tolist(),
        changeovers_in(problem, plan)[0][running].tolist(),
    )
    return tuple(
        Assignment(e.task, e.mode, e.start, *more)
        for e, *more in zip(schedule, ends, changeovers, strict=True)
    )


def plan_of(instance: Instance, problem: Problem, schedule: Schedule) -> Plan:
    """The inverse of `decode`, for a problem in the instance's own periods. Every name must be known."""
    plan, numbers = empty_plan(problem), {task.name: number for number, task in enumerate(instance.tasks)}
    for entry in schedule:
        task = numbers[entry.task]
        position = [mode.name for mode in instance.tasks[task].modes].index(entry.mode)
        plan.mode[task], plan.start[task] = problem.first_mode[task] + position, entry.start
    return plan


def fingerprint(problem: Problem) -> str:
    """Tells whether a saved bound was proved for this very problem."""
    digest = hashlib.sha256()
    for part in (*problem[:-1], *(problem.shop or ())):
        digest.update(np.ascontiguousarray(part).tobytes())
    return digest.hexdigest()[:16]


def objective_of(problem: Problem, score: int, offset: int | Fraction = 0) -> int | float:
    """A score, or a bound on one, in the user's units. `offset` is what facts add."""
    scaled = score if maximises(problem) else -score * problem.grain
    return plain((scaled if problem.value_scale == 1 else Fraction(scaled, problem.value_scale)) + offset)


def _horizon(instance: Instance, last_event: int, shorten: bool, is_shop: bool) -> int:
    horizon = instance.horizon
    if instance.objective not in MAXIMISED and (shorten or horizon is None):
        # Once the last release, calendar entry and delivery have passed, an optimum waits only where it must.
        events = [last_event, *(task.release for task in instance.tasks)]
        for resource in instance.resources:
            events += [entry.end for entry in instance.calendar_of(resource)] + [
                lot.at for lot in resource.deliveries
            ]
        work = sum(max(mode.duration for mode in task.modes) for task in instance.tasks)
        enough = max(max(events) + work + (longest_waiting(instance) if is_shop else 0), 1)
        horizon = enough if horizon is None else min(horizon, enough)
    assert horizon is not None
    if horizon * max(len(instance.resources), 1) > MAX_CELLS:
        what = f"{horizon:,} periods times {len(instance.resources):,} resources"
        raise over_limit(what, MAX_CELLS, "", "Use longer periods, or set a shorter horizon", "horizon")
    return horizon


def _scale_demands(instance: Instance, resource_of: Ints, demands: list[Any]) -> tuple[Ints, list[int]]:
    """Whole demands, and for each resource the factor that made them so."""
    resources = instance.resources
    if isinstance(total := sum(demands), int) and total < MAX_TOTAL:
        return _ints(demands), [1] * len(resources)
    amount, scales = np.zeros(len(demands), np.int64), []
    for resource, uses in zip(resources, positions_by_group(resource_of, len(resources)), strict=True):
        own = [demands[use] for use in uses.tolist()]
        amount[uses], scale = _scale(own, 1, f"demands for {quote(resource.name)}")
        scales.append(scale)
    return amount, scales


def _cells(
    instance: Instance, scales: list[int], demanded: list[int], horizon: int
) -> tuple[NDArray[np.int32], Ints]:
    """`cell_at`, and the capacity of each cell."""
    cell_at = np.empty((len(scales), horizon + 1), np.int32)
    capacity, first = np.empty(len(scales) * horizon, np.int64), 0
    for resource, row, scale, most in zip(instance.resources, cell_at, scales, demanded, strict=True):
        # Capacity beyond all demand changes nothing, so that 1e20 can stand for "no limit".
        def scaled(number: int | Fraction, scale: int = scale, most: int = most) -> int:
            return min(math.floor(number * scale), most)

        if resource.kind == "consumable":
            stock = _stock(resource, horizon)
            for begin, end in pairwise([*stock, horizon]):
                row[begin:end], capacity[first] = first, scaled(stock[begin])
                first += 1
            row[horizon] = first
        else:
            own = capacity[first : first + horizon]
            own.fill(scaled(exact(resource.capacity)))
            for entry in instance.calendar_of(resource):
                own[entry.start : entry.end] = scaled(exact(entry.capacity))
            row[:] = np.arange(first, first + horizon + 1)
            first += horizon
    return cell_at, capacity[:first]


def _stock(resource: Resource, horizon: int) -> dict[int, int | Fraction]:
    """All that has come by period 0, and by each later period that has a delivery."""
    supply = exact(resource.capacity)
    stock = {0: supply}
    for delivery in sorted(resource.deliveries, key=lambda delivery: delivery.at):
        if delivery.at < horizon:
            stock[delivery.at] = supply = supply + exact(delivery.amount)
    return stock


def _values(instance: Instance, objective: str, horizon: int) -> tuple[Ints, int]:
    if objective in ("makespan", *WITH_COSTS):
        return np.ones(len(instance.tasks), np.int64), 1
    multiplier = horizon + _most_overdue(instance) if objective == "tardiness" else 1
    return _scale([task.value for task in instance.tasks], multiplier, "task values")


def _with_costs(instance: Instance, objective: str, shop: Shop, periods: int) -> tuple[Ints, int, Shop]:
    """Values and costs on one scale. Each counts towards the limit as often as it can arise."""
    tasks, rules = instance.tasks, instance.changeovers
    groups: list[list[Number]] = [
        [task.value if objective == "profit" else 0 for task in tasks],
        [mode.cost for task in tasks for mode in task.modes],
        [0 if task.due is None else task.late_cost for task in tasks],
        [rule.cost for rule in rules],
    ]
    numbers, scale = _scale(list(chain(*groups)), 1, "values and costs")
    value, cost, late_cost, rate = np.split(numbers, np.cumsum(list(map(len, groups[:-1]))))
    changing = sum(each * len(rule.on) for each, rule in zip(rate.tolist(), rules, strict=True))
    worst = int(cost.sum()) + (periods + _most_overdue(instance)) * int(late_cost.sum()) + periods * changing
    _check_total(worst + int(value.sum()), "values and costs")
    return value, scale, shop._replace(worst=worst, cost=cost, late_cost=late_cost, rate=rate)


def _most_overdue(instance: Instance) -> int:
    return max([0, *(-task.due for task in instance.tasks if task.due is not None)])


def _check_total(total: int, place: str) -> None:
    if total >= MAX_TOTAL:
        remedy = "Round them to fewer decimals, or use a larger unit"
        raise over_limit("their sum, in steps of the last decimal,", MAX_TOTAL, "", remedy, place)


def _scale(numbers: list[Number], multiplier: int, place: str) -> tuple[Ints, int]:
    """The numbers times the least factor that makes them all whole, and that factor."""
    whole: list[Any] = numbers
    scale = 1
    if Decimal in set(map(type, numbers)):
        ratios = {number: number.as_integer_ratio() for number in set(numbers)}
        scale = math.lcm(*(below for _, below in ratios.values()))
        scaled = {number: above * (scale // below) for number, (above, below) in ratios.items()}
        whole = [scaled[number] for number in numbers]
    _check_total(max(sum(whole) * multiplier, scale), place)
    return _ints(whole), scale


def _precedence(instance: Instance) -> tuple[Ints, Ints, Ints]:
    """The two ends of each arc, sorted by the later task, and a topological order."""
    if not any(task.after for task in instance.tasks):
        return _ints([]), _ints([]), np.arange(len(instance.tasks))
    import networkx as nx

    index = {task.name: number for number, task in enumerate(instance.tasks)}
    arcs = [(index[name], later) for later, task in enumerate(instance.tasks) for name in earlier_names(task)]
    graph = nx.DiGraph(arcs)
    graph.add_nodes_from(range(len(index)))
    order = list(nx.topological_sort(graph))
    return _ints([arc[0] for arc in arcs]), _ints([arc[1] for arc in arcs]), _ints(order)


def _ints(numbers: list[int]) -> Ints:
    return np.fromiter(numbers, np.int64, len(numbers))
