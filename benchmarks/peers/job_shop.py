"""A problem in PyJobShop's terms.

A setup, and each pick from a pool, is a *companion*: a task of its own that starts with its task. What holds
on after its end may idle until the later task starts. The objective is set on the CP-SAT model that PyJobShop
builds, and so is the rule that a machine is changed over only while it is open.
"""

from collections import defaultdict
from itertools import pairwise, product
from typing import Any

import numpy as np
from ortools.sat.python import cp_model
from pyjobshop import Model
from pyjobshop.solvers.ortools.CPModel import CPModel

from benchmarks.peers.models import PeerModel, add_needs, charges, gains, refuse
from instances.arrays.machines import junctions_of, machines_of
from instances.arrays.problem import CONSUMABLE, NO_BATCH, PARALLEL, SETUP, Problem
from instances.arrays.ragged import NEVER, NONE, Ints


def pyjobshop(problem: Problem) -> PeerModel:
    _refuse_unstated(problem)
    return _Shop(problem).built()


def _refuse_unstated(p: Problem) -> None:
    most, is_pool = p.available.most(), p.is_pool
    refuse(p.is_made.any() or (p.batch != NO_BATCH).any(), "made stock or batches")
    refuse(p.working.any(), "lags in working time")
    for resource in np.flatnonzero(p.available.least() < most).tolist():
        only_closes = np.isin(p.available.of(resource)[1], (0, most[resource])).all()
        refuse(p.kind[resource] == CONSUMABLE or not only_closes, "deliveries, or capacities that vary")
        refuse(is_pool.any() or len(p.holds.item), "calendars beside pools or holds")
    refuse((p.pauses & (p.setup > 1)).any(), "setups that cannot pause")
    refuse((p.kind[is_pool] == SETUP).any() or (is_pool.any() and not p.required.all()), "such pools")
    if p.has_changeovers:
        changes = p.changeovers.on()
        is_alone = np.diff(p.first_use)[p.mode_of[changes[p.resource]]] == 1
        refuse(not is_alone.all() or is_pool.any() or len(p.holds.item), "crews or holds in changeovers")


class _Shop:
    """PyJobShop's objects for a problem. Its numbers for them are their positions in its lists."""

    def __init__(self, problem: Problem) -> None:
        p = self._problem = problem
        self._shop, self._most, self._is_pool = Model(), p.available.most(), p.is_pool
        self._is_machine = (p.kind == PARALLEL) & (self._most == 1) & ~self._is_pool
        self._resources = [self._resource(number) for number in range(len(p.kind))]
        self._tasks: dict[int, int] = {}
        self._modes: dict[int, int] = {}
        self._picks: list[tuple[int, int, int, int]] = []
        self._pickers: dict[tuple[int, int], list[Any]] = defaultdict(list)
        """By task and pool."""
        self._changeovers: dict[tuple[int, int, int], tuple[int, int]] = {}
        """The time and the cost, by machine and PyJobShop's tasks before and after."""
        self._held: dict[int, set[int]] = {}
        for link in np.flatnonzero(p.holds.sizes()).tolist():
            refuse(p.predecessor[link] in self._held, "several holds of one task")
            self._held[int(p.predecessor[link])] = set(p.holds.of(link).tolist())
        for task in range(p.tasks):
            self._add_task(task)
        for link, later in enumerate(p.later.tolist()):
            self._add_link(link, int(p.predecessor[link]), later)
        if p.has_changeovers:
            self._add_changeovers()

    def built(self) -> PeerModel:
        p, built = self._problem, CPModel(self._shop.data())
        model, variables = built.model, built.variables
        times = {task: variables.task_vars[number] for task, number in self._tasks.items()}
        modes = {m: (variables.mode_vars[own], times[p.task[m]].start) for m, own in self._modes.items()}
        add_needs(p, model, modes)
        starts, ends = [time.start for time in times.values()], [time.end for time in times.values()]
        model.maximize(gains(p, modes) - charges(p, model, starts, ends) - self._charge_changeovers(built))
        return PeerModel(model, modes, [(*pick, variables.mode_vars[mode]) for *pick, mode in self._picks])  # type: ignore[misc]

    def _resource(self, number: int) -> Any:
        shop, most = self._shop, int(self._most[number])
        if self._problem.kind[number] == CONSUMABLE:
            return shop.add_consumable(most)
        breaks = self._breaks(number)
        return shop.add_machine(breaks) if self._is_machine[number] else shop.add_renewable(most, breaks)

    def _breaks(self, resource: int) -> list[tuple[int, int]]:
        begins, ends = self._problem.available.below(resource, self._most[resource], self._problem.horizon)
        return list(zip(begins.tolist(), ends.tolist(), strict=True))

    def _add_task(self, task: int) -> None:
        p, shop = self._problem, self._shop
        uses = {
            mode: np.arange(p.first_use[mode], p.first_use[mode + 1])
            for mode in range(p.first_mode[task], p.first_mode[task + 1])
            if p.earliest[mode] <= p.latest[mode]
        }
        uses = {m: own for m, own in uses.items() if (p.amount[own] <= self._most[p.resource[own]]).all()}
        if not uses:
            refuse(p.required[task], "a required task that cannot run")
            return
        modes, optional = list(uses), not p.required[task]
        window = {"earliest_start": int(p.earliest[modes].min()), "latest_start": int(p.latest[modes].max())}
        self._tasks[task] = len(shop.tasks)
        main = shop.add_task(
            **window,
            latest_end=int(p.last_end[task]),
            allow_idle=self._blocks(task, list(uses.values())),
            allow_breaks=bool(p.pauses[modes].any()),
            optional=optional,
        )
        setup = shop.add_task(**window, optional=optional) if (p.kind == SETUP).any() else None
        for mode, own in uses.items():
            self._modes[mode], is_setup = len(shop.modes), p.kind[p.resource[own]] == SETUP
            first = self._add_mode(main, own[~is_setup & ~self._is_pool[p.resource[own]]], p.duration[mode])
            if setup is not None:
                second = self._add_mode(setup, own[is_setup], p.span[own[is_setup]].max(initial=1))
                shop.add_mode_dependency(first, [second])
        if setup is not None:
            shop.add_start_at_start(main, setup)
            shop.add_select_all_or_none([main, setup])
        if len(p.members.item):
            self._add_picks(task, main, uses)

    def _blocks(self, task: int, uses: list[Ints]) -> bool:
        """Whether it holds its own resources on. Its end is then the later task's start."""
        p = self._problem
        if task not in self._held:
            return False
        own = {resource for each in uses for resource in p.resource[each].tolist()}
        if own.isdisjoint(self._held[task]):
            return False
        has_one_successor = p.first_successor[task + 1] - p.first_successor[task] == 1
        refuse(
            own - self._held[task] or not has_one_successor, "holds of only some resources, or beside links"
        )
        refuse(not p.objective.is_makespan(), "holds under any objective but makespan")
        return True

    def _add_mode(self, task: Any, uses: Ints, duration: int) -> Any:
        resources = self._problem.resource[uses]
        demands = np.where(self._is_machine[resources], 0, self._problem.amount[uses]).tolist()
        return self._shop.add_mode(task, [self._resources[r] for r in resources], int(duration), demands)

    def _add_picks(self, task: int, main: Any, uses: dict[int, Ints]) -> None:
        p, shop = self._problem, self._shop
        pooled = [own[self._is_pool[p.resource[own]]] for own in uses.values()]
        demands = {tuple(p.resource[own].repeat(p.amount[own]).tolist()) for own in pooled}
        refuse(len(demands) > 1, "modes with different pools")
        durations = p.duration[list(uses)]
        for column, pool in enumerate(demands.pop()):
            members = p.members.of(pool).tolist()
            held = self._held.get(task, set()).intersection(members)
            refuse(not self._is_machine[members].all() or 0 < len(held) < len(members), "such members")
            picker = shop.add_task(allow_idle=bool(held or np.ptp(durations)))
            for member in members:
                self._picks.append((task, column, member, len(shop.modes)))
                shop.add_mode(picker, [self._resources[member]], int(durations.min()))
            shop.add_start_at_start(main, picker)
            if not held:
                shop.add_end_at_end(main, picker)
            self._pickers[task, pool].append(picker)

    def _add_link(self, link: int, earlier: int, later: int) -> None:
        p, shop = self._problem, self._shop
        if earlier not in self._tasks or later not in self._tasks:
            return
        first, second = shop.tasks[self._tasks[earlier]], shop.tasks[self._tasks[later]]
        source, target = ("end" if is_end else "start" for is_end in (p.from_end[link], p.to_end[link]))
        getattr(shop, f"add_{source}_before_{target}")(first, second, int(p.lag[link]))
        if p.max_lag[link] < NEVER:
            getattr(shop, f"add_{target}_before_{source}")(second, first, -int(p.max_lag[link]))
        if len(held := p.holds.of(link)):
            refuse((source, target) != ("end", "start") or p.lag[link] < 0, "holds that may overlap")
            refuse(first.allow_idle and (p.lag[link] or p.max_lag[link] < NEVER), "blocking with lags")
            for holder in [first] * first.allow_idle + self._pickers_among(earlier, held):
                shop.add_end_at_start(holder, second)
        if len(same := p.same.of(link)):
            ones, others = self._pickers_among(earlier, same), self._pickers_among(later, same)
            refuse(len(ones) != 1 or len(others) != 1, "`same` on anything but one pick")
            shop.add_identical_resources(ones[0], others[0])

    def _pickers_among(self, task: int, members: Ints) -> list[Any]:
        pools = [
            r
            for r in np.flatnonzero(self._is_pool).tolist()
            if np.isin(self._problem.members.of(r), members).all()
        ]
        return [picker for pool in pools for picker in self._pickers[task, pool]]

    def _add_changeovers(self) -> None:
        """A task of no duration at period 0 stands for what a machine is set up for at first."""
        p, shop = self._problem, self._shop
        junctions, machine_of = junctions_of(p), machines_of(p)
        for machine in np.flatnonzero(p.changeovers.on()).tolist():
            modes = np.array([mode for mode in self._modes if machine_of[mode] == machine], np.int64)
            if not len(modes):
                continue
            times, costs = junctions.among(modes).tolist()
            tasks = [self._tasks[task] for task in p.task[modes].tolist()]
            opening = []
            if (p.changeovers.opening[machine] != NONE).any():
                opening = [len(shop.tasks)]
                shop.add_mode(shop.add_task(latest_start=0), [self._resources[machine]], 0)
            for (row, before), (column, after) in product(enumerate(tasks + opening), enumerate(tasks)):
                if before != after and (time := times[row][column]):
                    shop.add_setup_time(self._resources[machine], shop.tasks[before], shop.tasks[after], time)
                    self._changeovers[machine, before, after] = time, costs[row][column]

    def _charge_changeovers(self, built: CPModel) -> Any:
        """It also keeps them out of the breaks."""
        model, variables, terms = built.model, built.variables, []
        needs: dict[tuple[int, int, int], list[Any]] = defaultdict(list)
        for (machine, before, after), (time, cost) in self._changeovers.items():
            follows = variables.sequence_vars[machine].arcs[before, after]
            needs[machine, after, time].append(follows)
            if cost:
                terms.append(cost * follows)
        for (machine, task, time), arcs in needs.items():
            if breaks := self._breaks(machine):
                stretches = pairwise([(0, 0), *breaks, (self._problem.horizon, 0)])
                starts = [[low + time, high] for (_, low), (high, _) in stretches if low + time <= high]
                model.add(sum(arcs) == (is_needed := model.new_bool_var("")))
                start, domain = variables.task_vars[task].start, cp_model.Domain.from_intervals(starts)
                model.add_linear_expression_in_domain(start, domain).only_enforce_if(is_needed)
        return cp_model.LinearExpr.sum(terms)
