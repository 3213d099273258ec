"""From an instance's changeovers, pauses and lags to the arrays of a `Shop`. Its costs are left at 0."""

from collections.abc import Sequence
from itertools import repeat

import numpy as np
from numpy.typing import NDArray

from instances.arrays.problem import PARALLEL, Problem, capacity_by_period
from instances.arrays.ragged import Ints, offsets, owners
from instances.arrays.shop import NO_LIMIT, NONE, Shop
from instances.limits import MAX_CELLS, over_limit
from instances.model.changeover import Changeover, machine_of, rules_by_machine
from instances.model.instance import Instance
from instances.model.task import links_of


def encode_shop(instance: Instance, problem: Problem) -> Shop:
    """`problem` is the instance's, in its own periods and with its whole capacity or its shop's."""
    p = problem if problem.shop is None else problem._replace(capacity=problem.shop.calendar)
    tasks = instance.tasks
    links = [link for task in tasks for link in links_of(task)]
    reach = p.horizon + int(p.duration.max(initial=0)) + 1
    max_lag = np.array([NO_LIMIT if link.max_lag is None else link.max_lag for link in links], np.int64)
    max_lag = np.where(max_lag >= reach, NO_LIMIT, max_lag.clip(-reach))
    machine, first_trait, (row, column, opening, rule), times = _changeovers(instance, p.horizon)
    pattern, open_before, nth_open = _closures(instance, p)
    return Shop(
        worst=0,
        late_cost=np.zeros_like(p.value),
        block=_blocks(p, max_lag),
        pinned=np.zeros(len(tasks), np.bool_),
        lag=np.array([link.lag for link in links], np.int64).clip(-reach, reach),
        max_lag=max_lag,
        from_end=np.array([link.counted_from == "end" for link in links], np.bool_),
        cost=np.zeros_like(p.task),
        pattern=pattern,
        lead=np.array([max(mode.setup, 1) for task in tasks for mode in task.modes], np.int64),
        machine=machine,
        first_trait=first_trait,
        keeps=np.array([resource.capacity == 1 for resource in instance.resources], np.bool_)[p.resource],
        row=row,
        column=column,
        opening=opening,
        rule=rule,
        rate=np.zeros(len(instance.changeovers), np.int64),
        times=times,
        open_before=open_before,
        nth_open=nth_open,
        calendar=p.capacity,
    )


def longest_waiting(instance: Instance) -> int:
    """Summed over the tasks: the longest changeover, and the idle time that each lag can force."""
    links = (link for task in instance.tasks if task.after for link in links_of(task))
    waiting = sum(max(0, link.lag, -(link.max_lag or 0)) for link in links)
    longest = [
        max([rule.default or 0, *(max(row.values(), default=0) for row in rule.times.values())])
        for rule in instance.changeovers
    ]
    machines = {
        name: sum(longest[n] for n in own) for name, own in rules_by_machine(instance.changeovers).items()
    }
    for task in instance.tasks if machines else ():
        waiting += max(machines.get(machine_of(mode, machines) or "", 0) for mode in task.modes)
    return waiting


def _blocks(problem: Problem, max_lag: Ints) -> Ints:
    block, is_tied = np.arange(len(problem.value)), max_lag < NO_LIMIT
    if is_tied.any():
        import networkx as nx

        arcs = np.column_stack((problem.predecessor, owners(problem.first_predecessor)))
        for tied in nx.strongly_connected_components(
            nx.DiGraph(np.vstack((arcs, arcs[is_tied, ::-1])).tolist())
        ):
            block[list(tied)] = min(tied)
    return block


def _changeovers(instance: Instance, horizon: int) -> tuple[Ints, Ints, Ints, NDArray[np.int32]]:
    """`machine`, `first_trait`, the four arrays by trait, and `times`."""
    rules, machines = instance.changeovers, rules_by_machine(instance.changeovers)
    numbers = {resource.name: number for number, resource in enumerate(instance.resources)}
    values: list[dict[str, int]] = [{} for _ in rules]
    on, counts, found = [], [], []
    for task, mode in ((each, mode) for each in instance.tasks for mode in each.modes):
        name = machine_of(mode, machines)
        on.append(NONE if name is None else numbers[name])
        counts.append(len(own := machines.get(name or "", ())))
        for n in own:
            traits = task.traits, instance.resources[on[-1]].traits
            texts = (each.get(rules[n].trait) for each in traits)
            found.append(
                (n, *(NONE if v is None else values[n].setdefault(v, len(values[n])) for v in texts))
            )
    rule, value, first = np.array(found, np.int64).reshape(-1, 3).T
    width = np.array(list(map(len, values)), np.int64)
    origin = offsets((width + 1) * width)[rule]
    by_trait = np.array([origin + (value + 1) * width[rule], value, origin + (first + 1) * width[rule], rule])
    matrices = (_matrix(each, list(own)).ravel() for each, own in zip(rules, values, strict=True))
    times = np.concatenate([np.zeros(0, np.int32), *matrices]).clip(0, horizon + 1)
    return np.array(on, np.int64), offsets(np.array(counts, np.int64)), by_trait, times


def _matrix(rule: Changeover, values: Sequence[str]) -> NDArray[np.int32]:
    """Its first row is for a machine that is set up for nothing."""
    matrix = np.full((len(values) + 1, len(values)), rule.default or 0, np.int32)
    matrix[0] = 0
    for number, value in enumerate(values):
        matrix[number + 1, number] = 0
        if value in rule.times:
            listed = {value: 0} | dict(rule.times[value].items())
            matrix[number + 1] = list(map(listed.get, values, repeat(rule.default or 0)))
    return matrix


def _closures(instance: Instance, problem: Problem) -> tuple[Ints, NDArray[np.int32], NDArray[np.int32]]:
    """`pattern`, `open_before` and `nth_open`. Modes that the same capacities close share a pattern."""
    p, mode_of = problem, owners(problem.first_use)
    pauses = np.array([task.pauses for task in instance.tasks], np.bool_)[p.task]
    least = np.minimum.reduceat(p.capacity, p.cell_at[:, 0])
    closable = pauses[mode_of] & (p.kind[p.resource] == PARALLEL) & (p.amount > least[p.resource])
    levels = {r: np.unique(capacity_by_period(p, r)) for r in np.unique(p.resource[closable]).tolist()}
    causes: dict[int, set[tuple[int, int]]] = {}
    for mode, resource, amount in np.column_stack((mode_of, p.resource, p.amount))[closable].tolist():
        too_little = levels[resource][levels[resource].searchsorted(amount) - 1]
        causes.setdefault(mode, set()).add((resource, int(too_little)))
    pattern, patterns = np.full_like(p.task, NONE), dict[frozenset[tuple[int, int]], int]()
    for mode, cause in causes.items():
        pattern[mode] = patterns.setdefault(frozenset(cause), len(patterns))
    if len(patterns) * p.horizon > MAX_CELLS:
        what = f"{p.horizon:,} periods times {len(patterns):,} patterns of closures"
        raise over_limit(what, MAX_CELLS, "", "Use longer periods, or set a shorter horizon", "horizon")
    open_before = np.zeros((len(patterns), p.horizon + 1), np.int32)
    nth_open = np.full_like(open_before, p.horizon)
    for number, closing in enumerate(patterns):
        is_open = np.all([capacity_by_period(p, resource) > level for resource, level in closing], axis=0)
        open_before[number, 1:] = is_open.cumsum()
        nth_open[number, : open_before[number, -1]] = np.flatnonzero(is_open)
    return pattern, open_before, nth_open
