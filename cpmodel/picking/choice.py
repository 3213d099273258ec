"""Who serves which entry, as a model for CP-SAT.

It holds what is sure: counts, `same`, closures, and that a member serves one task at a time. What depends on
several picks at once is left to the checker, and each fault that it finds becomes one more clause.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from itertools import groupby
from typing import NamedTuple

import networkx as nx
from ortools.sat.python import cp_model
from ortools.sat.python.cp_model import IntVar, LiteralT

from instances.checker.capacities import NEVER, Closures
from instances.checker.placing import Pausing, Placed, look_up
from instances.model.changeover import rules_by_machine
from instances.model.instance import Instance
from instances.model.schedule import Picks, Schedule
from instances.model.sharing import with_members
from instances.model.task import links_of
from instances.model.values import Number

_WORK_LIMIT = 8.0
"""For all rounds together, in CP-SAT's counted seconds."""
_MOST_TO_MAXIMISE = 60
"""If more tasks lack picks and not all can have some, each in order of time takes what is left."""


class _Seat(NamedTuple):
    """A stretch in which a member is sure to be taken, if it serves a task."""

    begin: int
    end: int
    task: str
    is_taken: IntVar


class Choice:
    """Members for all of the `lacking` tasks; or else for many, and first for the facts among them."""

    def __init__(
        self, instance: Instance, schedule: Schedule, lacking: Collection[str], now: int | None
    ) -> None:
        self._instance, self._model, self._work_left = instance, cp_model.CpModel(), _WORK_LIMIT
        self._placed = placed = look_up(instance, schedule, now)[0]
        self._ends = {entry.task: entry.end for entry in reversed(schedule)}
        self._resources = {resource.name: resource for resource in instance.resources}
        self._members = {name for resource in instance.resources for name in resource.members}
        self._rules = rules_by_machine(instance.changeovers)
        self._closures, self._pausing = Closures(instance), Pausing(instance)
        self._held_for: dict[tuple[str, str], list[str]] = defaultdict(list)
        """By task and member: the tasks that it would be held for."""
        for name, entry in placed.items():
            for link in (link for link in links_of(entry.task) if link.holds):
                for member in with_members(link.holds, self._resources):
                    self._held_for[link.task, member].append(name)

        self._true = self._model.new_bool_var("")
        self._model.add_bool_or(self._true)
        self._fits = {name: self._model.new_bool_var("") for name in placed if name in lacking}
        self._picks: dict[str, dict[tuple[str, str], IntVar]] = defaultdict(dict)
        """By task, and then by pool and member."""
        self._uses: dict[tuple[str, str], IntVar] = {}
        """By task and member: whether it is used throughout."""
        self._seats: dict[str, list[_Seat]] = defaultdict(list)
        self._chosen: set[int] = set()
        for entry in placed.values():
            self._add_entry(entry)
        for member, seats in self._seats.items():
            seats.sort(key=lambda seat: seat.begin)
            self._add_turns(seats)
            if member in self._rules:
                self._add_changeovers(member, seats)
        self._add_same()
        in_order = sorted(self._fits, key=lambda name: placed[name].start)
        decisions = [
            each
            for name in self._tied_together(in_order)
            for each in (self._fits[name], *self._picks[name].values())
        ]
        self._model.add_decision_strategy(decisions, cp_model.CHOOSE_FIRST, cp_model.SELECT_MAX_VALUE)
        self._all_busy = list(self._when_all_are_busy(in_order))
        if len(self._fits) <= _MOST_TO_MAXIMISE:
            weights = [1 + len(placed) * placed[name].is_fact for name in self._fits]
            self._model.maximize(cp_model.LinearExpr.weighted_sum(list(self._fits.values()), weights))

    def solve(self) -> dict[str, Picks]:
        """The picks that are added to each task that gets all of them."""
        whole = self._model.clone()  # It is far easier to serve all tasks than to serve the most.
        whole.clear_objective()
        whole.add_bool_and(self._fits.values())
        for picks in self._all_busy:
            whole.add_bool_or(picks)
        for model in (whole, self._model):
            solver = cp_model.CpSolver()
            solver.parameters.num_workers, solver.parameters.linearization_level = 1, 0
            solver.parameters.search_branching = cp_model.FIXED_SEARCH
            solver.parameters.cp_model_probing_level = solver.parameters.symmetry_level = 0
            solver.parameters.cp_model_presolve = model is whole  # It can lose the order of the decisions.
            solver.parameters.catch_sigint_signal = False
            solver.parameters.max_deterministic_time = max(self._work_left / 2, 0)
            status = solver.solve(model)
            self._work_left -= solver.deterministic_time
            if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
                return self._read(solver.response_proto.solution)
        return {}

    def forbid(self, tasks: Iterable[str], placed: Mapping[str, Placed]) -> bool:
        """Rule out these tasks' last picks behind the same tasks. Returns whether they have any."""
        clause: list[LiteralT] = []
        for task in tasks:
            clause += (~pick for pick in self._picks[task].values() if pick.index in self._chosen)
            for member in placed[task].demands.keys() & self._rules.keys() & self._members:
                seats = self._seats[member]
                for seat in reversed([s for s in seats if placed[s.task].start < placed[task].start]):
                    if seat.is_taken.index in self._chosen:
                        clause += [~seat.is_taken] * (seat.is_taken is not self._true)
                        break
                    clause.append(seat.is_taken)
        if clause:
            self._model.add_bool_or([*clause, *(~self._fits[task] for task in tasks if task in self._fits)])
        return bool(clause)

    def _read(self, values: Iterable[int]) -> dict[str, Picks]:
        self._chosen = {index for index, value in enumerate(values) if value}
        found: dict[str, Picks] = {}
        for task in (task for task, fits in self._fits.items() if fits.index in self._chosen):
            picks = defaultdict[str, list[str]](list)
            for (pool, member), pick in self._picks[task].items():
                picks[pool] += [member] * (pick.index in self._chosen)
            found[task] = picks
        return found

    def _add_entry(self, entry: Placed) -> None:
        name = entry.task.name
        ways: dict[str, dict[str, list[IntVar]]] = {"parallel": defaultdict(list), "setup": defaultdict(list)}
        for member in filter(entry.demands.get, entry.demands):
            ways["parallel"][member].append(self._true)
        for member in entry.setters:
            ways["setup"][member].append(self._true)
        for pool, count in entry.mode.demands.items() if name in self._fits else ():
            resource = self._resources[pool]
            if count and resource.members and pool not in entry.picks:
                picks = {member: self._model.new_bool_var("") for member in resource.members}
                self._model.add(sum(picks.values()) == int(count) * self._fits[name])
                for member, pick in picks.items():
                    self._picks[name][pool, member] = pick
                    ways[resource.kind][member].append(pick)
        for member, own in ways["parallel"].items():
            self._uses[name, member] = uses = self._one_of(own)
            if member in self._members and (uses is not self._true or entry.demands[member] == 1):
                self._add_use(entry, member, uses)
        for member, own in ways["setup"].items():
            self._add_setter(entry, member, self._one_of(own))

    def _one_of(self, ways: list[IntVar]) -> IntVar:
        picks = [way for way in ways if way is not self._true]
        if len(picks) < len(ways):
            self._model.add_bool_and([~pick for pick in picks])
            return self._true
        if len(picks) == 1:
            return picks[0]
        is_any = self._model.new_bool_var("")
        self._model.add_exactly_one([*picks, ~is_any])
        return is_any

    def _add_use(self, entry: Placed, member: str, uses: IntVar) -> None:
        name, stated_end = entry.task.name, self._ends[entry.task.name]
        bare = entry._replace(end=entry.start + entry.mode.duration, demands={**entry.demands, member: 1})
        paused = self._pausing.paused(bare._replace(pauses=()))
        end = paused.end if stated_end is None or not (entry.is_fact or entry.task.pauses) else stated_end
        is_passed = any(name in self._held_for.get((link.task, member), ()) for link in links_of(entry.task))
        begin = entry.start - (0 if is_passed else entry.changeover)
        unbroken = entry.start + max(entry.mode.setup, 1) if paused.pauses else paused.end
        if self._is_closed(member, begin, unbroken) or (paused.end > end and not entry.is_fact):
            self._rule_out(entry, uses)
        laters = (self._placed[later].start for later in self._held_for.get((name, member), ()))
        self._seats[member].append(
            _Seat(begin, min((s for s in laters if s >= end), default=end), name, uses)
        )

    def _add_setter(self, entry: Placed, member: str, sets: IntVar) -> None:
        """One that the task uses throughout has its seat already."""
        if (uses := self._uses.get((entry.task.name, member))) is not None:
            only_sets = self._model.new_bool_var("")
            self._model.add_bool_or([~sets, uses, only_sets])
            sets = only_sets
        begin, end = entry.start - entry.changeover, entry.start + entry.mode.setup
        if self._is_closed(member, begin, end):
            self._rule_out(entry, sets)
        self._seats[member].append(_Seat(begin, end, entry.task.name, sets))

    def _rule_out(self, entry: Placed, is_taken: IntVar) -> None:
        """No calendar applies to a fact."""
        if is_taken is not self._true and not entry.is_fact:
            self._model.add_bool_or(~is_taken)

    def _is_closed(self, member: str, begin: int, end: int) -> bool:
        end = min(end, self._instance.horizon or end)
        return begin < end and next(self._closures.after(begin, ((member, 1),)), (end,))[0] < end

    def _add_turns(self, seats: list[_Seat]) -> None:
        """Where picks that were given overlap, it is for the checker to say so."""
        inside: list[_Seat] = []
        horizon = self._instance.horizon
        for seat in (s for s in seats if s.begin < s.end and (horizon is None or s.begin < horizon)):
            inside = [*(other for other in inside if other.end > seat.begin), seat]
            picks = [other.is_taken for other in inside if other.is_taken is not self._true]
            self._model.add_at_most_one([*picks, *[self._true] * (len(picks) < len(inside))])

    def _tied_together(self, in_order: list[str]) -> list[str]:
        """Tasks that `same` ties come with the first of them, so that no other takes their member."""
        groups: nx.utils.UnionFind[str] = nx.utils.UnionFind()
        first: dict[str, int] = {}
        for earlier, later, _ in self._ties():
            groups.union(earlier, later)
        for position, name in enumerate(in_order):
            first.setdefault(groups[name], position)
        return sorted(in_order, key=lambda name: first[groups[name]])

    def _when_all_are_busy(self, in_order: list[str]) -> Iterator[list[IntVar]]:
        """Where tasks need as many members as they can pick from, each of those serves one of them."""
        graph: nx.Graph[str] = nx.Graph()
        graph.add_edges_from(pair for name in in_order for pair in self._picks[name])
        for group in nx.connected_components(graph):
            pools = {name for name in group if self._resources[name].kind == "parallel"}
            running: list[Placed] = []
            for start, starting in groupby((self._placed[name] for name in in_order), lambda e: e.start):
                running = [e for e in (*running, *starting) if start < min(e.end, e.start + e.mode.duration)]
                needed, picks = dict[tuple[str, str], Number](), defaultdict[str, list[IntVar]](list)
                for entry in running:
                    for (pool, member), pick in self._picks[entry.task.name].items():
                        if pool in pools:
                            needed[entry.task.name, pool] = entry.mode.demands[pool]
                            picks[member].append(pick)
                if sum(needed.values()) == len(picks) and start < (self._instance.horizon or NEVER):
                    yield from picks.values()

    def _add_changeovers(self, member: str, seats: list[_Seat]) -> None:
        """Two tasks that leave too little time for a changeover need a third between them."""
        rules = [self._instance.changeovers[position] for position in self._rules[member]]
        longest = sum(
            max([r.default or 0, *(t for row in r.times.values() for t in row.values())]) for r in rules
        )
        ending = sorted(seats, key=lambda seat: seat.end)
        ends = [seat.end for seat in ending]
        for seat in (seat for seat in seats if not self._placed[seat.task].is_fact):
            later = self._placed[seat.task]
            if any(seat.task in self._held_for.get((link.task, member), ()) for link in links_of(later.task)):
                continue
            near = ending[bisect_left(ends, later.start - longest) : bisect_left(ends, later.start + 1)]
            for before in near:
                traits = self._placed[before.task].task.traits
                time = sum(rule.time(traits.get(rule.trait), later.task.traits[rule.trait]) for rule in rules)
                if before.end + time > later.start and not before.is_taken is seat.is_taken is self._true:
                    between = (other.is_taken for other in near if other.begin >= before.end)
                    self._model.add_bool_or([~before.is_taken, ~seat.is_taken, *between])

    def _add_same(self) -> None:
        for earlier, later, member in self._ties():
            both_fit = [self._fits[task] for task in (earlier, later) if task in self._fits]
            one, other = (self._uses.get((task, member), ~self._true) for task in (earlier, later))
            if both_fit:
                self._model.add(one == other).only_enforce_if(both_fit)

    def _ties(self) -> Iterator[tuple[str, str, str]]:
        for name, entry in self._placed.items():
            for link in (link for link in links_of(entry.task) if link.same and link.task in self._placed):
                for member in with_members(link.same, self._resources):
                    if member in self._members:
                        yield link.task, name, member
