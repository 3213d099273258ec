"""Whether each task runs, in which mode, with which members, from when and until when."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np
from ortools.sat.python.cp_model import IntervalVar, IntVar

from cpmodel.sat.intervals.builder import Builder, Literal, Range, Term, Values, total
from cpmodel.sat.intervals.open_time import OpenTime
from cpmodel.sat.intervals.ways import OpenStretches, Ways
from instances.arrays.calendars import ALWAYS_OPEN
from instances.arrays.plans import end_at
from instances.arrays.problem import EVERY, OUT, PARALLEL, Plan, empty_plan, first_picks
from instances.arrays.ragged import NONE, Ints
from instances.arrays.tightening import can_run
from instances.model.instance import Instance


class Claim(NamedTuple):
    """A mode's demand for a resource, or for a member that it may pick."""

    task: int
    mode: int
    use: int
    resource: int
    amount: int
    kind: int
    """Of a member, its pool's."""
    literal: IntVar
    """Whether the claim is made."""


@dataclass(slots=True)
class Task:
    """The start of one that does not run is free, and its end is the same."""

    modes: list[int]
    runs: IntVar
    start: IntVar
    starts: Range
    ends: Range
    end: IntVar | None = None
    """Only once something needs it."""
    claims: list[Claim] = field(default_factory=list)


class Tasks:
    """Modes that cannot run get no variables. Nor do such tasks, unless the model `is_open` to rules."""

    def __init__(self, builder: Builder, names: Instance | None, is_open: bool) -> None:
        p = self._problem = builder.problem
        self._builder, self._names, self._is_open = builder, names, is_open
        self.by_number: dict[int, Task] = {}
        self.chosen: dict[int, IntVar] = {}
        self.claims_on: list[list[Claim]] = [[] for _ in p.kind]
        self.picks: dict[int, list[Claim]] = {}
        """By use of a pool."""
        self.ways: dict[int, Ways] = {}
        """By mode that pauses, unless its pauses depend on its picks."""
        self.stretches = OpenStretches(p.closures)
        self._live, self._is_pool, self._first_pick = p.live.tolist(), p.is_pool.tolist(), first_picks(p)
        self._uses = list(zip(*(a.tolist() for a in (p.resource, p.amount, p.kind[p.resource])), strict=True))
        self.last_ends = end_at(p, EVERY, p.latest)
        """By mode."""
        self._by_picks = self._allow_for_picks()
        self.last_end = int(self.last_ends[p.live].max(initial=p.horizon))
        self._open_times: dict[int, OpenTime] = {}
        self._parallel: dict[int, dict[int, list[Claim]]] = {}
        self._using: dict[tuple[int, int], Literal] = {}
        self._intervals: dict[tuple[int, int], IntervalVar] = {}
        has_end = (np.diff(p.first_successor) > 0) | is_open | (p.objective.terms() - {"earned"} != set())
        for number in np.flatnonzero(p.required | can_run(p) | is_open).tolist():
            builder.check_wanted()
            with builder.defining():
                self._add(number, has_end[number])

    def __getitem__(self, number: int) -> Task:
        return self.by_number[number]

    def end(self, number: int) -> IntVar:
        task = self[number]
        return self._add_end(number) if task.end is None else task.end

    def parallel_claims(self, number: int) -> dict[int, list[Claim]]:
        """By resource: those by which a task may have it from its start to its end."""
        if number not in self._parallel:
            found = self._parallel[number] = dict[int, list[Claim]]()
            for claim in self[number].claims:
                if claim.kind == PARALLEL:
                    found.setdefault(claim.resource, []).append(claim)
        return self._parallel[number]

    def uses(self, number: int, resource: int) -> Literal:
        """Whether a task has a resource from its start to its end."""
        if (number, resource) not in self._using:
            self._using[number, resource] = self.any_claim(
                number, self.parallel_claims(number).get(resource, [])
            )
        return self._using[number, resource]

    def surely_uses(self, number: int, resource: int) -> bool:
        return bool(self._problem.required[number]) and self.uses(number, resource) is self[number].runs

    def any_claim(self, number: int, claims: list[Claim]) -> Literal:
        """Of a task's claims that exclude each other."""
        certain = {claim.mode for claim in claims if claim.literal is self.chosen[claim.mode]}
        if claims and len(certain) == len(self[number].modes):
            return self[number].runs
        return self._builder.one_of([claim.literal for claim in claims])

    def open_time(self, number: int) -> OpenTime:
        """For a task that pauses, or that has a link in working time."""
        if number not in self._open_times:
            p, task, causes = self._problem, self[number], defaultdict[int, list[IntVar]](list)
            for mode in task.modes:
                causes[int(p.pattern[mode])].append(self.chosen[mode])
            for claim in task.claims:
                if claim.kind == PARALLEL and claim.use in self.picks:
                    causes[int(p.member_pattern[claim.resource])].append(claim.literal)
            causes.pop(ALWAYS_OPEN, None)
            modes = {self.chosen[mode].index for mode in task.modes}
            rows = {
                row: modes <= {literal.index for literal in literals} or self._builder.any_of(literals)
                for row, literals in causes.items()
            }
            self._open_times[number] = OpenTime(self._builder, self.stretches, rows)
        return self._open_times[number]

    def interval(self, number: int, span: int, present: Literal) -> IntervalVar:
        """So many periods from a task's start."""
        assert not isinstance(present, bool)
        if (key := (present.index, span)) not in self._intervals:
            self._builder.check_wanted()
            model, start = self._builder.model, self[number].start
            self._intervals[key] = model.new_optional_fixed_size_interval_var(start, span, present, "")
        return self._intervals[key]

    def plan(self, values: Ints) -> Plan:
        """The plan in a solution."""
        p, plan = self._problem, empty_plan(self._problem)
        for mode, chosen in self.chosen.items():
            if values[chosen.index]:
                task = int(p.task[mode])
                plan.mode[task], plan.start[task] = mode, values[self[task].start.index]
        for use, claims in self.picks.items():
            picked = [claim for claim in claims if values[claim.literal.index]]
            for column, claim in enumerate(picked, int(self._first_pick[use])):
                plan.picks[claim.task, column] = claim.resource
        return plan

    def is_picked(self, task: int, use: int, member: int, picks: Ints) -> bool:
        """Whether a member stands in the columns of `Plan.picks` that belong to a use."""
        first = self._first_pick[use]
        return member in picks[task, first : first + self._problem.amount[use]]

    def name(self, kind: str, number: int, mode: int | None = None) -> str:
        """For a variable of a task or of its mode, if variables have names."""
        if self._names is None:
            return ""
        task = self._names.tasks[number]
        more = "" if mode is None else "," + task.modes[mode - self._problem.first_mode[number]].name
        return f"{kind}[{task.name}{more}]"

    def _add(self, number: int, has_end: bool) -> None:
        """Equation 3 of the thesis: a task runs in at most one mode, and starts inside that mode's window."""
        p, builder, model = self._problem, self._builder, self._builder.model
        modes = [m for m in range(p.first_mode[number], p.first_mode[number + 1]) if self._live[m]]
        if not modes or (self._is_open and not p.required[number]):
            first, last, last_end = 0, self.last_end, self.last_end
        else:
            first, last = int(p.earliest[modes].min()), int(p.latest[modes].max())
            last_end = max(int(self.last_ends[modes].max()), last)
        start = builder.integer(
            (first, last),
            lambda values: first if values.mode[number] == OUT else values.start[number],
            self.name("start", number),
        )
        runs = builder.boolean(lambda values: values.mode[number] != OUT, self.name("runs", number))
        self.by_number[number] = Task(modes, runs, start, (first, last), (first, last_end))
        for mode in modes:
            chosen = builder.boolean(partial(_runs_in, number, mode), self.name("mode", number, mode))
            self.chosen[mode] = chosen
            if (window := (int(p.earliest[mode]), int(p.latest[mode]))) != (first, last):
                model.add_linear_constraint(start, *window).only_enforce_if(chosen)
            self._add_claims(number, mode)
        model.add_exactly_one([~runs, *(self.chosen[mode] for mode in modes)])
        if p.required[number]:
            model.add_bool_or([runs])
        if has_end or any(p.pauses[mode] for mode in modes):
            self._add_end(number)

    def _add_claims(self, number: int, mode: int) -> None:
        p, chosen, claims, has_picks = self._problem, self.chosen[mode], list[Claim](), False
        for use in range(p.first_use[mode], p.first_use[mode + 1]):
            resource, amount, kind = self._uses[use]
            if self._is_pool[resource]:
                self.picks[use] = list(self._add_picks(number, mode, use))
                claims += self.picks[use]
                has_picks = True
            else:
                claims.append(Claim(number, mode, use, resource, amount, kind, chosen))
        for claim in claims:
            self.claims_on[claim.resource].append(claim)
        self[number].claims += claims
        if has_picks:
            self._serve_once(claims)

    def _add_picks(self, number: int, mode: int, use: int) -> Iterator[Claim]:
        p, builder, chosen = self._problem, self._builder, self.chosen[mode]
        pool, amount, kind = self._uses[use]
        members, literals = p.members.of(pool).tolist(), []
        fixed = self._fixed_members(number, use)
        candidates = [member for member in dict.fromkeys(fixed) if member in members]
        if len(fixed) < amount:
            candidates += [member for member in members if member not in fixed]
        for member in candidates:
            literal = chosen
            if member not in fixed and len(candidates) > amount:
                literal = builder.boolean(partial(self._picks_in, number, mode, use, member))
                builder.model.add_implication(literal, chosen)
            literals.append(literal)
            yield Claim(number, mode, use, member, int(p.unit[member]), kind, literal)
        builder.model.add(total([*literals, chosen], [1] * len(literals) + [-amount]) == 0)

    def _fixed_members(self, number: int, use: int) -> list[int]:
        first = self._first_pick[use]
        own = self._problem.fixed_picks[number, first : first + self._problem.amount[use]]
        return [member for member in own.tolist() if member != NONE]

    def _picks_in(self, number: int, mode: int, use: int, member: int, values: Values) -> bool:
        return values.mode[number] == mode and self.is_picked(number, use, member, values.picks)

    def _serve_once(self, claims: list[Claim]) -> None:
        """No member serves a mode twice in the same way."""
        serving = defaultdict[tuple[int, int], list[IntVar]](list)
        for claim in claims:
            serving[claim.kind, claim.resource].append(claim.literal)
        for literals in serving.values():
            if len(literals) > 1:
                self._builder.model.add(total(literals, [1] * len(literals)) <= 1)

    def _add_end(self, number: int) -> IntVar:
        p, builder, task = self._problem, self._builder, self[number]
        with builder.defining():
            end = task.end = builder.integer(
                task.ends,
                lambda values: task.starts[0] if values.mode[number] == OUT else values.end[number],
                self.name("end", number),
            )
            length: Term = total([self.chosen[m] for m in task.modes], p.duration[task.modes].tolist())
            for mode in task.modes:
                if p.pauses[mode] and mode not in self._by_picks:
                    self.ways[mode] = Ways(builder, self.stretches, mode, self.chosen[mode], task.start)
                    length += self.ways[mode].paused()
            if by_picks := [mode for mode in task.modes if mode in self._by_picks]:
                length += self._paused_by_picks(number, by_picks, end)
            builder.model.add(end == task.start + length)
        return end

    def _paused_by_picks(self, number: int, modes: list[int], end: IntVar) -> Term:
        """All that is closed from the start to the end. The setup and the last period are open."""
        p, builder, task, open_time = self._problem, self._builder, self[number], self.open_time(number)
        for mode in modes:
            setup = range(max(int(p.setup[mode]), 1))
            open_time.require_open(task.start, task.starts, setup, self.chosen[mode])
        pauses = builder.one_of([self.chosen[mode] for mode in modes])
        open_time.require_open(end, task.ends, range(-1, 0), pauses)
        builder.require(end <= int(p.last_end[number]), pauses)
        closed = open_time.closed_between(task.start, task.starts, end, task.ends)
        return builder.either(pauses, closed, 0, (0, task.ends[1] - task.starts[0]))

    def _allow_for_picks(self) -> set[int]:
        """The modes whose pauses depend on their picks. Their `last_ends` are raised."""
        p, modes = self._problem, set[int]()
        picking = p.is_pool[p.resource] & (p.kind[p.resource] == PARALLEL) & (p.pauses & p.live)[p.mode_of]
        rows, picks, mode_of = defaultdict[int, set[int]](set), defaultdict[int, int](int), p.mode_of
        for use in np.flatnonzero(picking).tolist():
            mode, amount = int(mode_of[use]), int(p.amount[use])
            fixed = self._fixed_members(int(p.task[mode]), use)
            members = fixed if len(fixed) == amount else p.members.of(p.resource[use])
            rows[mode].update(p.member_pattern[members].tolist())
            picks[mode] += amount
        for mode, own in rows.items():
            if others := own - {ALWAYS_OPEN, int(p.pattern[mode])}:
                modes.add(mode)
                worst_cases = [[row] for row in others] if picks[mode] == 1 else [list(others)]
                self.last_ends[mode] = max(self._last_end_under(mode, each) for each in worst_cases)
        return modes

    def _last_end_under(self, mode: int, rows: list[int]) -> int:
        """From its last start, if these rows close it out beside its own."""
        p, rows = self._problem, [int(self._problem.pattern[mode]), *rows]
        moment, work, last_end = int(p.latest[mode]), int(p.duration[mode]), int(p.last_end[p.task[mode]])
        while work and moment < last_end:
            ahead = [next(self.stretches.between(row, moment, last_end), None) for row in rows]
            if None in ahead:
                return last_end
            low = max(stretch[0] for stretch in ahead if stretch)
            high = min(stretch[1] for stretch in ahead if stretch)
            done = min(max(high - low, 0), work)
            moment, work = low + done, work - done
        return moment


def _runs_in(task: int, mode: int, values: Values) -> bool:
    return values.mode[task] == mode
