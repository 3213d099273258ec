"""The CP-SAT model: an optional interval for each mode. Equation numbers are those of the thesis."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cached_property, partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from ortools.sat.python.cp_model import CpModel, Domain, IntervalVar, IntVar, LinearExpr

from cpmodel.sat.shop_model import Pauses, Sequence, Variables, sequence_values
from instances.arrays.columns import piece_count
from instances.arrays.loads import without_conflicts
from instances.arrays.problem import (
    CONSUMABLE,
    EVERY,
    MAKESPAN,
    OUT,
    PARALLEL,
    SAFE_SUM,
    THROUGHPUT,
    Plan,
    Problem,
    capacity_by_period,
    empty_plan,
    end_at,
    ends_of,
    lags_of,
    late_rates,
    maximises,
    uses_by_resource,
)
from instances.arrays.ragged import Ints, owners
from instances.arrays.shop import NO_LIMIT, NONE, Shop, changeover_between
from instances.arrays.tightening import can_run
from instances.errors import InputError
from instances.limits import MAX_PIECES, over_limit
from instances.model.instance import Instance


class Abandoned(Exception):
    """The model was not finished, because its caller no longer wants it."""


class _Task(NamedTuple):
    modes: list[int]
    runs: IntVar
    start: IntVar
    end: IntVar | None
    """Only where a successor or the objective needs it."""
    first: int
    """The least start."""


class IntervalModel:
    """A problem as a CP-SAT model that maximises its score. Modes that cannot run get no variables.

    It is built onto `model`, if that is given. With `names`, variables are named after the instance's tasks.
    One that `is_open` to a user's rules has a start and an end for every task, free unless the task runs.
    """

    def __init__(
        self,
        problem: Problem,
        wanted: Callable[[], bool] = lambda: True,
        envelopes: bool = False,
        model: CpModel | None = None,
        names: Instance | None = None,
        is_open: bool = False,
    ) -> None:
        self.problem, self._wanted, self._names, self._is_open = problem, wanted, names, is_open
        self.model = CpModel() if model is None else model
        self.tasks: dict[int, _Task] = {}
        self.chosen: dict[int, IntVar] = {}
        self.definitions: list[tuple[range, range]] = []
        """Some variables, and the constraints that give them their meaning, each after those that it uses."""
        self.exact = True
        """Otherwise some demands were rounded down. Bounds still hold, but a solution may overload."""
        self._intervals: dict[tuple[int, int], IntervalVar] = {}
        self._derived: list[tuple[IntVar, Callable[[Plan], int]]] = []
        self._makespan: IntVar | None = None
        self._counted_ends: dict[int, IntVar] = {}
        self._live = problem.earliest <= problem.latest
        self._mode_of = owners(problem.first_use)
        self._uses = uses_by_resource(problem)
        self._last_ends = end_at(problem, EVERY, problem.latest)
        if piece_count(problem) > MAX_PIECES:
            remedy = "Use the method hybrid or heuristic, without added rules"
            raise over_limit("the model of these changeovers and pauses", MAX_PIECES, "pieces", remedy)
        self._pauses = problem.shop and Pauses(self.model, problem, problem.shop)
        self._add_tasks()
        self._add_precedence()
        self._sequences = [] if problem.shop is None else self._add_sequences(problem.shop)
        self._changeovers = {mode: own for each in self._sequences for mode, own in each.intervals().items()}
        has_envelopes = envelopes and not maximises(problem) and problem.shop is None
        self._envelopes = self._add_envelopes() if has_envelopes else None
        for resource in range(len(problem.kind)):
            self._add_resource(resource)
        self.score: LinearExpr = self.score_of(problem)
        self.model.maximize(self.score)

    def hint(self, plan: Plan) -> None:
        """Give every variable, once, its value in a valid plan."""
        self.model.clear_hints()
        values = self.values_of(plan)
        self.model.proto.solution_hint.vars.extend(list(values))
        self.model.proto.solution_hint.values.extend(list(values.values()))

    def values_of(self, plan: Plan) -> dict[int, int]:
        """By the number of the variable."""
        values = {variable.index: value(plan) for variable, value in self._derived}
        ends = ends_of(self.problem, plan)
        if self._pauses and self.problem.shop:
            values |= self._pauses.values_of(plan)
            values |= sequence_values(self.problem, self.problem.shop, self._sequences, plan)
        for number, task in self.tasks.items():
            mode = int(plan.mode[number])
            values |= {self.chosen[other].index: int(other == mode) for other in task.modes}
            values[task.runs.index] = int(mode != OUT)
            start = values[task.start.index] = task.first if mode == OUT else int(plan.start[number])
            if task.end is not None:
                values[task.end.index] = start if mode == OUT else int(ends[number])
        return values

    def owners(self) -> dict[int, tuple[int, str]]:
        """By variable: its task, and whether it is of the "time", the "mode", "runs", or a "total"."""
        found = {variable.index: (-1, "total") for variable, _ in self._derived}
        found |= {arc.index: (-1, "total") for sequence in self._sequences for arc in sequence.arcs}
        for number, task in self.tasks.items():
            found |= {time.index: (number, "time") for time in (task.start, task.end) if time is not None}
            found |= {self.chosen[mode].index: (number, "mode") for mode in task.modes}
            found[task.runs.index] = number, "runs"
        return found

    def require_exact(self) -> None:
        """For a model that leaves our hands."""
        if not self.exact:
            trouble = "the demands, in steps of their last decimal, times the horizon overflow CP-SAT"
            raise InputError(trouble, "Round them to fewer decimals, or use a larger unit")

    def makespan(self) -> IntVar:
        """The last end of a task that runs."""
        if self._makespan is None:
            ends = [self._counted_end(number) for number in self.tasks]
            with self._defining():
                self._makespan = self.model.new_int_var(0, self._last_end, "makespan")
                self.model.add_max_equality(self._makespan, [0, *ends])
            self._derived.append(
                (self._makespan, lambda plan: int(ends_of(self.problem, plan).max(initial=0)))
            )
        return self._makespan

    def plan(self, values: Ints) -> Plan:
        """The plan in a solution."""
        plan = empty_plan(self.problem)
        for mode, chosen in self.chosen.items():
            if values[chosen.index]:
                task = int(self.problem.task[mode])
                plan.mode[task], plan.start[task] = mode, values[self.tasks[task].start.index]
        return plan if self.exact else without_conflicts(self.problem, plan)

    def add_energy(self) -> None:
        """Redundant: Σ demand × periods held inside the horizon ≤ the capacity up to the last end.

        It gives the LP inside CP-SAT a view of the resources, which it gets poorly from optional intervals.
        """
        p = self.problem
        opening = int(p.earliest[self._live].min(initial=p.horizon))
        for resource in np.flatnonzero(p.kind != CONSUMABLE).tolist():
            uses, modes = self._uses_of(resource)
            capacity = capacity_by_period(p, resource)
            if not len(uses) or float(p.amount[uses].sum()) * p.horizon >= SAFE_SUM:
                continue
            begin, end = self._reach(uses, modes)
            areas = p.amount[uses] * np.minimum(p.span[uses], p.horizon - p.latest[modes])
            energy = self._sum(modes, areas)
            self.model.add(energy <= int(capacity[begin:end].sum()))
            if self._makespan is not None:
                self.model.add(energy <= int(capacity.max()) * (self._makespan - opening))
        for sequence in self._sequences if self._makespan is not None else ():
            modes = np.unique(sequence.after)
            self.model.add(
                self._sum(modes, p.duration[modes]) + sequence.total(sequence.time) <= self._makespan
            )

    def add_cliques(self, cliques: Iterable[list[int]]) -> None:
        """Redundant: no two modes of a clique run at once."""
        for clique in cliques:
            self.model.add_no_overlap(
                [self._interval(mode, int(self.problem.duration[mode])) for mode in clique]
            )

    def stays(self, task: int, home: Plan) -> IntVar:
        """A new 0-1 variable that can be 1 only if the task runs as it does in `home`."""
        stays = self.model.new_bool_var("")
        self.model.add_implication(stays, self.chosen[int(home.mode[task])])
        self.model.add(self.tasks[task].start == int(home.start[task])).only_enforce_if(stays)
        place = home.mode[task], home.start[task]
        self._derived.append((stays, lambda plan: int((plan.mode[task], plan.start[task]) == place)))
        return stays

    def _add_tasks(self) -> None:
        p = self.problem
        wanted = p.required | can_run(p) | self._is_open
        all_end = p.objective != THROUGHPUT or self._is_open or p.shop is not None
        has_end = (np.diff(p.first_successor) > 0) | all_end
        for number in np.flatnonzero(wanted).tolist():
            self._check_wanted()
            with self._defining():
                self._add_task(number, has_end[number])

    def _add_task(self, number: int, has_end: bool) -> None:
        """Equation 3: a task runs in at most one mode, and starts inside that mode's window."""
        p, model = self.problem, self.model
        modes = [m for m in range(p.first_mode[number], p.first_mode[number + 1]) if self._live[m]]
        if not modes or (self._is_open and not p.required[number]):
            first, last, last_end = 0, self._last_end, self._last_end
        else:
            first, last = int(p.earliest[modes].min()), int(p.latest[modes].max())
            last_end = max(int(self._last_ends[modes].max()), last)
        start = model.new_int_var(first, last, self._name("start", number))
        runs = model.new_bool_var(self._name("runs", number))
        for mode in modes:
            chosen = self.chosen[mode] = model.new_bool_var(self._name("mode", number, mode))
            if (p.earliest[mode], p.latest[mode]) != (first, last):
                window = model.add_linear_constraint(start, int(p.earliest[mode]), int(p.latest[mode]))
                window.only_enforce_if(chosen)
        model.add_exactly_one([~runs, *(self.chosen[mode] for mode in modes)])
        if p.required[number]:
            model.add_bool_or([runs])
        end = model.new_int_var(first, last_end, self._name("end", number)) if has_end else None
        if end is not None:
            length = self._sum(np.array(modes, np.int64), p.duration[modes])
            for mode in modes:
                if self._pauses and self._can_pause(mode):
                    length += self._pauses.add(mode, self.chosen[mode], start)
            model.add(end == start + length)
        self.tasks[number] = _Task(modes, runs, start, end, first)

    def _add_precedence(self) -> None:
        """A task runs only if each predecessor does, and starts within the lags from it."""
        p = self.problem
        arcs = np.column_stack((p.predecessor, owners(p.first_predecessor), *lags_of(p)))
        for earlier, later, lag, max_lag, from_end in arcs.tolist():
            if (second := self.tasks.get(later)) is None:
                continue
            if (first := self.tasks.get(earlier)) is None or first.end is None:
                self.model.add_bool_or([~second.runs])
            else:
                self.model.add_implication(second.runs, first.runs)
                gap = second.start - (first.end if from_end else first.start)
                self.model.add(gap >= lag).only_enforce_if(second.runs)
                if max_lag < NO_LIMIT:
                    self.model.add(gap <= max_lag).only_enforce_if(second.runs)

    def _add_sequences(self, shop: Shop) -> list[Sequence]:
        sequences, machine = [], np.where(self._live, shop.machine, NONE)
        for each in np.unique(machine[machine != NONE]):
            own = {mode: self._variables(mode) for mode in np.flatnonzero(machine == each).tolist()}
            with self._defining():
                sequences.append(Sequence(self.model, self.problem, shop, own, self._check_wanted))
        return sequences

    def _add_envelopes(self) -> dict[int, IntervalVar]:
        """An interval for each task, whose length is that of its mode. Every task must be required.

        A mode's interval holds nothing until the mode is chosen. With these on the parallel resources, a
        task holds its least demand for its least duration from the outset.
        """
        return {
            number: self.model.new_interval_var(
                task.start, self._by_mode(number, self.problem.duration), task.end, ""
            )
            for number, task in self.tasks.items()
            if task.end is not None
        }

    def _add_resource(self, resource: int) -> None:
        """Equations 4 and 5 as a cumulative over the span that is held, and equation 6 as a sum.

        Where capacity dips, a fixed interval takes up the difference. Stock that is yet to be delivered
        is such a dip, under a cumulative whose intervals never end.
        """
        p = self.problem
        uses, modes = self._uses_of(resource)
        if not len(uses):
            return
        begin, end = self._reach(uses, modes)
        capacity = capacity_by_period(p, resource)[begin:end]
        most = int(capacity.max(initial=0))
        if p.kind[resource] == CONSUMABLE:
            self.model.add(self._sum(modes, p.amount[uses]) <= int(capacity[-1]))
            if capacity.min() == most:
                return
        # CP-SAT multiplies demands by times, and calls a model infeasible where that overflows.
        amounts = p.amount[uses]
        unit = 1 + int(amounts.sum()) * 2 * p.horizon // SAFE_SUM
        amounts, capacity, most = amounts // unit, capacity // unit, most // unit
        self.exact &= unit == 1
        demands: list[int | IntVar]
        if self._envelopes is not None and p.kind[resource] == PARALLEL and most > 1:
            by_mode = np.zeros(len(p.task), np.int64)
            by_mode[modes] = amounts
            users = np.unique(p.task[modes]).tolist()
            intervals = [self._envelopes[task] for task in users]
            demands = [self._by_mode(task, by_mode) for task in users]
        else:
            held = [self._holding(*pair) for pair in zip(modes.tolist(), uses.tolist(), strict=True)]
            intervals = [interval for own in held for interval in own]
            demands = [*amounts.repeat(list(map(len, held))).tolist()]
        edges = np.flatnonzero(np.diff(capacity, prepend=-1, append=-1)).tolist()
        for low, high in pairwise(edges):
            if capacity[low] < most:
                intervals.append(self.model.new_fixed_size_interval_var(begin + low, high - low, ""))
                demands.append(most - int(capacity[low]))
        self.model.add_cumulative(intervals, demands, most)

    @cached_property
    def delays(self) -> dict[int, IntVar]:
        """For each task that could be late, max(0, end − due); or 0 if it does not run."""
        delays = {}
        for number in self.tasks:
            if (due := int(self.problem.due[number])) < self._last_end:
                end = self._counted_end(number)
                late = end - due * self.tasks[number].runs if due < 0 else end - due
                with self._defining():
                    delays[number] = self.model.new_int_var(
                        0, self._last_end - due, self._name("late", number)
                    )
                    self.model.add_max_equality(delays[number], [0, late])
                self._derived.append((delays[number], partial(self._overrun, number, due)))
        return delays

    def score_of(self, p: Problem) -> LinearExpr:
        """Equation 2 with values; or minus the last end; or values less all costs.

        `p` may differ from the model's problem in its objective and values.
        """
        if p.objective == MAKESPAN:
            return -self.makespan()
        terms = []
        if maximises(p):
            runs = [task.runs for task in self.tasks.values()]
            terms.append(LinearExpr.weighted_sum(runs, p.value[list(self.tasks)].tolist()))
        if p.objective != THROUGHPUT:
            rates = late_rates(p)[list(self.delays)]
            terms.append(LinearExpr.weighted_sum(list(self.delays.values()), (-rates).tolist()))
        if p.shop is not None:
            modes = np.flatnonzero(self._live & (p.shop.cost > 0))
            terms.append(self._sum(modes, -p.shop.cost[modes]))
            terms += [s.total(-changeover_between(p.shop, s.before, s.after)[1]) for s in self._sequences]
        return LinearExpr.sum(terms)

    def total_end(self) -> LinearExpr:
        """Σ start + duration."""
        modes = np.array(list(self.chosen), np.int64)
        return LinearExpr.sum([t.start for t in self.tasks.values()]) + self._sum(
            modes, self.problem.duration[modes]
        )

    def _counted_end(self, number: int) -> IntVar:
        """The task's end, or 0 if it does not run."""
        task = self.tasks[number]
        assert task.end is not None
        if self.problem.required[number]:
            return task.end
        if number in self._counted_ends:
            return self._counted_ends[number]
        with self._defining():
            end = self._counted_ends[number] = self.model.new_int_var(
                0, self._last_end, self._name("end_if_runs", number)
            )
            self.model.add(end == task.end).only_enforce_if(task.runs)
            self.model.add(end == 0).only_enforce_if(~task.runs)
        self._derived.append((end, partial(self._overrun, number, 0)))
        return end

    def _by_mode(self, task: int, numbers: Ints) -> IntVar:
        """A new variable that equals the number of the mode that a required task runs in."""
        modes = self.tasks[task].modes
        variable = self.model.new_int_var_from_domain(Domain.from_values(numbers[modes].tolist()), "")
        for mode in modes:
            self.model.add(variable == int(numbers[mode])).only_enforce_if(self.chosen[mode])
        self._derived.append((variable, lambda plan: int(numbers[plan.mode[task]])))
        return variable

    def _overrun(self, task: int, due: int, plan: Plan) -> int:
        mode, start = plan.mode[task : task + 1], plan.start[task : task + 1]
        return 0 if mode[0] == OUT else max(int(end_at(self.problem, mode, start)[0]) - due, 0)

    @cached_property
    def _last_end(self) -> int:
        return int(self._last_ends[self._live].max(initial=self.problem.horizon))

    def _name(self, kind: str, number: int, mode: int | None = None) -> str:
        if self._names is None:
            return ""
        task = self._names.tasks[number]
        more = "" if mode is None else "," + task.modes[mode - self.problem.first_mode[number]].name
        return f"{kind}[{task.name}{more}]"

    @contextmanager
    def _defining(self) -> Iterator[None]:
        proto = self.model.proto
        variables, constraints = len(proto.variables), len(proto.constraints)
        yield
        self.definitions.append(
            (range(variables, len(proto.variables)), range(constraints, len(proto.constraints)))
        )

    def _uses_of(self, resource: int) -> tuple[Ints, Ints]:
        uses = self._uses[resource]
        uses = uses[self._live[self._mode_of[uses]]]
        return uses, self._mode_of[uses]

    def _reach(self, uses: Ints, modes: Ints) -> tuple[int, int]:
        """From and until when these uses of one resource can hold it."""
        p = self.problem
        begin, end = int(p.earliest[modes].min()), int((p.latest[modes] + p.span[uses]).max())
        if p.shop is None or p.kind[p.resource[uses[0]]] == CONSUMABLE:
            return begin, end
        longest = max((int(each.time.max(initial=0)) for each in self._sequences), default=0)
        return max(begin - longest, 0), int(self._last_ends[modes].max())

    def _holding(self, mode: int, use: int) -> list[IntervalVar]:
        kind, span = self.problem.kind[self.problem.resource[use]], int(self.problem.span[use])
        if self._pauses and kind == PARALLEL and self._can_pause(mode):
            self._check_wanted()
            held = list(self._pauses.intervals(mode, use, self._variables(mode)))
        else:
            held = [self._interval(mode, span)] if span else []
        return [*held, self._changeovers[mode]] if mode in self._changeovers and kind != CONSUMABLE else held

    def _can_pause(self, mode: int) -> bool:
        return self.problem.shop is not None and self.problem.shop.pattern[mode] != NONE

    def _variables(self, mode: int) -> Variables:
        task = self.tasks[int(self.problem.task[mode])]
        assert task.end is not None
        return Variables(self.chosen[mode], task.start, task.end)

    def _interval(self, mode: int, span: int) -> IntervalVar:
        if (mode, span) not in self._intervals:
            self._check_wanted()
            start = self.tasks[int(self.problem.task[mode])].start
            interval = self.model.new_optional_fixed_size_interval_var(start, span, self.chosen[mode], "")
            self._intervals[mode, span] = interval
        return self._intervals[mode, span]

    def _sum(self, modes: Ints, weights: Ints) -> LinearExpr:
        return LinearExpr.weighted_sum([self.chosen[mode] for mode in modes.tolist()], weights.tolist())

    def _check_wanted(self) -> None:
        if not self._wanted():
            raise Abandoned
