"""The order on each machine with changeovers, and the changeover that it gives each task."""

from collections import defaultdict
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from ortools.sat.python.cp_model import IntervalVar, IntVar, LinearExpr

from cpmodel.sat.intervals.builder import Builder, Literal, Term, Values, negated, total
from cpmodel.sat.intervals.holds import Holds
from cpmodel.sat.intervals.tasks import Claim, Tasks
from instances.arrays.ragged import NONE, Flags, Ints, positions_by_group

_OPENING = 0
"""The node of a machine's state at first. The tasks that can use it are the nodes from 1 on."""


class Sequence:
    """The order on one machine, as a circuit through the tasks that use it."""

    def __init__(self, builder: Builder, tasks: Tasks, holds: Holds, machine: int) -> None:
        p = self._problem = builder.problem
        self._builder, self._tasks, self._holds, self.machine = builder, tasks, holds, machine
        self.users = list(dict.fromkeys(claim.task for claim in tasks.claims_on[machine]))
        self._task = np.array([NONE, *self.users], np.int64)
        self.is_passed = [holds.is_passed(task, machine) for task in self.users]
        tail, head = np.indices((len(self._task), len(self.users))).reshape(2, -1)
        head += 1
        time = self._between(tail, head, p.objective.rule)[0]
        possible = self._can_follow(tail, head, time) & time.any()
        self._tail, self._head, self.time = tail[possible], head[possible], time[possible]
        self.arcs: list[IntVar] = []
        if time.any():
            with builder.defining():
                self._add_circuit()

    @cached_property
    def into(self) -> list[Ints]:
        """For each of `users`, the arcs to it that take time."""
        return positions_by_group(np.where(self.time > 0, self._head, _OPENING), len(self._task))[1:]

    @cached_property
    def periods(self) -> list[Term]:
        """For each of `users`, the time that this machine asks for."""
        return self._by_user(self.time)

    def charges(self, rates: Ints) -> list[Term]:
        """For each of `users`, the price of that time at these rates by rule."""
        return self._by_user(self._between(self._tail, self._head, rates)[1])

    def _by_user(self, by_arc: Ints) -> list[Term]:
        """A machine that is passed on to a task needs no changeover."""
        sums: list[Term] = []
        for into, is_passed in zip(self.into, self.is_passed, strict=True):
            own: Term = total([self.arcs[arc] for arc in into.tolist()], by_arc[into].tolist())
            if is_passed is not False and by_arc[into].any():
                own = self._builder.either(is_passed, 0, own, (0, int(by_arc[into].max())))
            sums.append(own)
        return sums

    def _between(self, tail: Ints, head: Ints, rates: Ints) -> tuple[Ints, Ints]:
        """The time and the price of each arc."""
        p = self._problem
        traits = np.vstack((p.changeovers.opening[self.machine], p.traits[self.users]))
        time, price = p.changeovers.between(
            np.full(len(tail), self.machine), traits[tail], traits[head], rates
        )
        counts = ~p.prepared[self._task[head]]
        return time * counts, price * counts

    def _can_follow(self, tail: Ints, head: Ints, time: Ints) -> Flags:
        """Not if their windows or their turns forbid it, or if another task must lie between them."""
        p, tasks = self._problem, self._tasks
        modes = [[claim.mode for claim in tasks.parallel_claims(task)[self.machine]] for task in self.users]
        earliest = np.array([-1, *(p.earliest[own].min() for own in modes)])
        latest = np.array([-1, *(p.latest[own].max() for own in modes)])
        first_end = np.array([0, *((p.earliest[own] + p.duration[own]).min() for own in modes)])
        needs_time = np.array([False, *(is_passed is False for is_passed in self.is_passed)])
        can: Flags = (tail != head) & (first_end[tail] + time * needs_time[head] <= latest[head])

        is_sure = np.array([False, *(tasks.surely_uses(task, self.machine) for task in self.users)])
        pinned = np.sort(earliest[is_sure & (earliest == latest)])
        can &= pinned.searchsorted(earliest[head]) <= pinned.searchsorted(latest[tail], "right")

        turn = np.append(NONE, p.turn[self.users])
        turns = np.sort(turn[is_sure & (turn != NONE)])
        is_next = turns.searchsorted(turn[head]) == turns.searchsorted(turn[tail], "right")
        both_have_turns = (turn[head] != NONE) & ((turn[tail] != NONE) | (tail == _OPENING))
        can &= ~both_have_turns | (is_next & (turn[tail] < turn[head]))
        return can

    def _add_circuit(self) -> None:
        builder, tasks = self._builder, self._tasks
        uses = [tasks.uses(task, self.machine) for task in self.users]
        starts = [tasks[task].start for task in self.users]
        ends: list[Term] = [0, *map(tasks.end, self.users)]
        tail = np.append(self._tail, np.arange(len(self._task)))
        head = np.append(self._head, np.full(len(self._task), _OPENING))

        def taken(values: Values) -> list[int]:
            nodes = [node for node, literal in enumerate(uses, 1) if values[literal]]
            nodes.sort(key=lambda node: values[starts[node - 1]])
            following = np.full(len(self._task), NONE)
            for node, successor in pairwise([_OPENING, *nodes, _OPENING]):
                following[node] = successor
            return list((following[tail] == head).astype(int).tolist())

        arcs = builder.booleans(len(tail), taken)
        circuit: list[tuple[int, int, Any]] = list(zip(tail.tolist(), head.tolist(), arcs, strict=True))
        circuit += [(node, node, negated(literal)) for node, literal in enumerate(uses, 1)]
        builder.model.add_circuit(circuit)
        self.arcs = arcs[: len(self.time)]
        for (before, after, arc), periods in zip(circuit, self.time.tolist(), strict=False):
            builder.check_wanted()
            start, is_passed = starts[after - 1], self.is_passed[after - 1]
            if is_passed is False or not periods:
                builder.model.add(start >= ends[before] + periods).only_enforce_if(arc)
            else:
                builder.require(start >= ends[before], arc)
                builder.require(start >= ends[before] + periods, arc, negated(is_passed))


class _Changeover(NamedTuple):
    periods: Term
    takes_time: Literal
    begin: IntVar
    size: IntVar
    """These two mean something only if it takes time."""


class Changeovers:
    """A task's machines are changed side by side, so its changeover is the longest of theirs."""

    def __init__(self, builder: Builder, tasks: Tasks, holds: Holds) -> None:
        p = self._problem = builder.problem
        self._builder, self._tasks, self._holds = builder, tasks, holds
        machines = [m for m in np.flatnonzero(p.changeovers.on()).tolist() if tasks.claims_on[m]]
        self.sequences = [Sequence(builder, tasks, holds, machine) for machine in machines]
        self.longest = max((int(sequence.time.max(initial=0)) for sequence in self.sequences), default=0)
        self._intervals: dict[int, IntervalVar] = {}
        places = defaultdict[int, list[tuple[Sequence, int]]](list)
        for sequence in self.sequences:
            for position, task in enumerate(sequence.users):
                if len(sequence.into[position]):
                    places[task].append((sequence, position))
        self.by_task = {task: self._add(task, own) for task, own in places.items()}
        """Of the tasks that can have one."""

    def interval(self, claim: Claim, present: Literal) -> IntervalVar | None:
        """In which a claim is held before its task starts. What is passed on to the task is not."""
        builder, task = self._builder, self._tasks[claim.task]
        if (own := self.by_task.get(claim.task)) is None:
            return None
        if len(task.modes) == 1 and present is self._tasks.chosen[claim.mode]:
            present = True
        is_passed = self._holds.is_passed(claim.task, claim.resource)
        present = builder.all_of(own.takes_time, present, negated(is_passed))
        assert not isinstance(present, bool)
        if present.index not in self._intervals:
            interval = builder.model.new_optional_interval_var(own.begin, own.size, task.start, present, "")
            self._intervals[present.index] = interval
        return self._intervals[present.index]

    def _add(self, number: int, places: list[tuple[Sequence, int]]) -> _Changeover:
        p, builder, task = self._problem, self._builder, self._tasks[number]
        builder.check_wanted()
        times = np.unique(np.concatenate([s.time[s.into[position]] for s, position in places])).tolist()
        by_machine = [sequence.periods[position] for sequence, position in places]
        periods: Term
        if self._is_on_one_machine(number, places):
            periods = LinearExpr.sum(by_machine)
            arcs = [s.arcs[arc] for s, position in places for arc in s.into[position].tolist()]
            takes_time = builder.one_of(arcs)
        else:
            periods = builder.maximum(by_machine, (0, times[-1]))
            takes_time = builder.at_least(periods, 1)
        size = builder.among(times, lambda values: values[periods] or times[0])
        begin = builder.integer(
            (0, task.starts[1]), lambda values: values[task.start] - values[size] if values[takes_time] else 0
        )
        builder.require(size == periods, takes_time)
        builder.require(begin + size == task.start, takes_time)
        if p.now:
            builder.require(begin >= p.now, takes_time, negated(self._is_under_way(number)))
        return _Changeover(periods, takes_time, begin, size)

    def _is_on_one_machine(self, number: int, places: list[tuple[Sequence, int]]) -> bool:
        """Whether at most one arc to the task is taken, and that arc alone gives its changeover."""
        if any(sequence.is_passed[position] is not False for sequence, position in places):
            return False
        by_resource = self._tasks.parallel_claims(number)
        uses = {claim.use: claim.mode for s, _ in places for claim in by_resource[s.machine]}
        picks_several = any(use in self._tasks.picks and self._problem.amount[use] > 1 for use in uses)
        return len(set(uses.values())) == len(uses) and not picks_several

    def _is_under_way(self, number: int) -> Literal:
        """Whether the task has the mode and the start for which its changeover has already begun."""
        builder, task, cases = self._builder, self._tasks[number], []
        for mode in task.modes:
            if (start := int(self._problem.under_way[mode])) != NONE:
                is_then = builder.at_least(task.start, start), builder.at_least(-task.start, -start)
                cases.append(builder.all_of(self._tasks.chosen[mode], *is_then))
        return builder.any_of(cases)
