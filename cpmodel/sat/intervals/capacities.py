"""No resource has more load than capacity. Equation numbers are those of the thesis."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby

from ortools.sat.python.cp_model import IntervalVar, IntVar

from cpmodel.sat.intervals.builder import Builder, Clipped, Literal, Range, negated, total
from cpmodel.sat.intervals.holds import Hold, Holds
from cpmodel.sat.intervals.sequences import Changeovers
from cpmodel.sat.intervals.tasks import Claim, Tasks
from instances.arrays.calendars import Steps
from instances.arrays.problem import CONSUMABLE, PARALLEL, SAFE_SUM, SETUP

Piece = tuple[IntervalVar, int]
"""An interval, and the amount that is held in it."""
Level = tuple[int, int, int]
"""From one period, until before another, a level."""


def levels_between(steps: Steps, row: int, begin: int, end: int) -> list[Level]:
    """They cover the time from `begin` until before `end`."""
    periods, levels = steps.of(row)
    first, last = int(periods.searchsorted(begin, "right")) - 1, int(periods.searchsorted(end))
    edges = [begin, *periods[first + 1 : last].tolist(), end]
    return list(zip(edges, edges[1:], levels[first:last].tolist(), strict=False)) if begin < end else []


def safe_unit(builder: Builder, amounts: int) -> int:
    """What to count in, where amounts add up to so much.

    CP-SAT multiplies amounts by times, and calls a model infeasible where that overflows.
    """
    unit = 1 + amounts * 2 * builder.problem.horizon // SAFE_SUM
    builder.exact &= unit == 1
    return unit


def dips(builder: Builder, levels: list[Level], most: int) -> list[Piece]:
    """Where a level is below `most`, a fixed interval takes up the difference."""
    fixed = builder.model.new_fixed_size_interval_var
    return [(fixed(low, high - low, ""), most - level) for low, high, level in levels if level < most]


class Capacities:
    """Of all resources but stock that tasks make."""

    def __init__(
        self, builder: Builder, tasks: Tasks, holds: Holds, changeovers: Changeovers, envelopes: bool
    ) -> None:
        p = self._problem = builder.problem
        self._builder, self._tasks, self._holds, self._changeovers = builder, tasks, holds, changeovers
        self._pauses, self._span = p.pauses.tolist(), p.span.tolist()
        self._parts: dict[tuple[int, int, int], Clipped] = {}
        self._spans: dict[int, IntervalVar] = {}
        self._envelopes: dict[int, IntervalVar] = {}
        is_rigid = not (p.has_changeovers or p.pauses.any() or len(p.holds.item) or len(p.members.item))
        if envelopes and is_rigid and p.required.all():
            self._add_envelopes()
        made = set(p.made.tolist())
        for resource, claims in enumerate(tasks.claims_on):
            if claims and resource not in made:
                self._add(resource, claims)

    def reach(self, resource: int) -> Range:
        """From and until when, inside the horizon, a resource that has claims can be held."""
        p, claims = self._problem, self._tasks.claims_on[resource]
        modes, uses = [claim.mode for claim in claims], [claim.use for claim in claims]
        begin, end = int(p.earliest[modes].min()), int((p.latest[modes] + p.span[uses]).max())
        if p.kind[resource] != CONSUMABLE:
            begin = max(begin - self._changeovers.longest, 0)
        if p.kind[resource] == PARALLEL:
            holds = (hold.within[1] for hold in self._holds.on.get(resource, ()))
            end = max(end, int(self._tasks.last_ends[modes].max()), *holds)
        return begin, min(end, p.horizon)

    def add_cumulative(self, pieces: list[tuple[IntervalVar, int | IntVar]], levels: list[Level]) -> None:
        """Amounts must be in a `safe_unit`. All pieces that reach past the levels begin within them."""
        most = max((level for *_, level in levels), default=0)
        pieces = [*pieces, *dips(self._builder, levels, most)]
        self._builder.model.add_cumulative([piece[0] for piece in pieces], [p[1] for p in pieces], most)

    def _add(self, resource: int, claims: list[Claim]) -> None:
        """Equations 4 and 5 as a cumulative, and equation 6 as a sum.

        Stock that is yet to be delivered is a dip, under a cumulative whose intervals outlast the horizon.
        """
        p, builder = self._problem, self._builder
        reach = self.reach(resource)
        levels = [
            (low, high, max(level, 0)) for low, high, level in levels_between(p.available, resource, *reach)
        ]
        if p.kind[resource] == CONSUMABLE:
            used = total([claim.literal for claim in claims], [claim.amount for claim in claims])
            builder.model.add(used <= (levels[-1][2] if levels else 0))
            if len(levels) <= 1:
                return
        if self._is_machine(resource, claims):
            self._add_machine(resource, claims, reach)
            return
        unit = safe_unit(builder, sum(claim.amount for claim in claims))
        levels = [(low, high, level // unit) for low, high, level in levels]
        if self._envelopes and p.kind[resource] == PARALLEL and any(level > 1 for *_, level in levels):
            self.add_cumulative(self._in_envelopes(claims, unit), levels)
            return
        pieces = [piece for claim in claims for piece in self._pieces(claim)]
        pieces += [piece for hold in self._holds.on.get(resource, ()) for piece in self._kept(hold, resource)]
        self.add_cumulative([(interval, amount // unit) for interval, amount in pieces], levels)

    def _is_machine(self, resource: int, claims: list[Claim]) -> bool:
        """Whether it serves one task at a time, is open or closed as a whole, and is kept while closed."""
        p = self._problem
        if not p.is_kept[resource] or p.kind[resource] != PARALLEL:
            return False
        if resource not in self._holds.on and not any(self._pauses[claim.mode] for claim in claims):
            return False
        return len({0, *p.calendar.of(resource)[1].tolist(), *(claim.amount for claim in claims)}) == 2

    def _add_machine(self, resource: int, claims: list[Claim], reach: Range) -> None:
        """A task that pauses, or a hold, is one interval that may span the machine's closures.

        That loses nothing: two that meet in a closure both have the machine in the period before it.
        """
        p, builder = self._problem, self._builder
        spanning, rigid = list[IntervalVar](), list[IntervalVar]()
        for claim in claims:
            if pauses := claim.kind == PARALLEL and self._pauses[claim.mode]:
                spanning.append(self._start_to_end(claim))
            rigid += [interval for interval, _ in self._pieces(claim, with_work=not pauses)]
        for hold in self._holds.on.get(resource, ()):
            if hold.is_only:
                binds = builder.all_of(hold.binds, self._tasks.uses(hold.holder, resource))
                spanning.append(builder.interval(hold.begin, hold.end, binds, (0, hold.within[1])))
            else:
                rigid += [interval for interval, _ in self._kept(hold, resource)]
        closed, taken = list[Level](), list[Level]()
        for low, high, level in levels_between(p.calendar, resource, *reach):
            if level:
                left = levels_between(p.available, resource, low, high)
                taken += [(begin, end, 0) for begin, end, rest in left if rest < level]
            else:
                closed.append((low, high, 0))
        builder.model.add_no_overlap([*spanning, *rigid, *(dip for dip, _ in dips(builder, taken, 1))])
        if rigid and closed:
            builder.model.add_no_overlap([*rigid, *(dip for dip, _ in dips(builder, closed, 1))])

    def _start_to_end(self, claim: Claim) -> IntervalVar:
        if claim.literal.index not in self._spans:
            task, ways = self._tasks[claim.task], self._tasks.ways.get(claim.mode)
            duration = int(self._problem.duration[claim.mode])
            longest = ways.longest if ways else max(task.ends[1] - task.starts[0], duration)
            self._spans[claim.literal.index] = self._builder.interval(
                task.start, self._tasks.end(claim.task), claim.literal, (duration, longest)
            )
        return self._spans[claim.literal.index]

    def _pieces(self, claim: Claim, with_work: bool = True) -> list[Piece]:
        """What a claim holds in its task's changeover, and `with_work` from its start on."""
        present: Literal = claim.literal
        amount, span, intervals = claim.amount, self._span[claim.use], list[IntervalVar]()
        if claim.kind == SETUP and claim.use in self._tasks.picks:
            present, amount = self._counted_once(claim)
            if present is False or amount <= 0:
                return []
        if with_work and claim.kind == PARALLEL and self._pauses[claim.mode]:
            self._builder.check_wanted()
            intervals += self._between_pauses(claim)
        elif with_work and span:
            intervals.append(self._tasks.interval(claim.task, span, present))
        if claim.kind != CONSUMABLE and (changeover := self._changeovers.interval(claim, present)):
            intervals.append(changeover)
        return [(interval, amount) for interval in intervals]

    def _counted_once(self, setter: Claim) -> tuple[Literal, int]:
        """A setup pick takes only what its task does not hold of that member anyway."""
        twins = self._tasks.parallel_claims(setter.task).get(setter.resource, [])
        twins = [twin for twin in twins if twin.mode == setter.mode]
        for twin in twins:
            if twin.literal is self._tasks.chosen[twin.mode]:
                return setter.literal, setter.amount - twin.amount
        return self._builder.all_of(setter.literal, *(negated(twin.literal) for twin in twins)), setter.amount

    def _between_pauses(self, claim: Claim) -> Iterator[IntervalVar]:
        """A task that pauses keeps a machine while that is open, and gives up all else."""
        p, tasks, task = self._problem, self._tasks, self._tasks[claim.task]
        is_kept = p.is_kept[claim.resource]
        own_row = int(
            p.member_pattern[claim.resource] if claim.use in tasks.picks else p.use_pattern[claim.use]
        )
        if ways := tasks.ways.get(claim.mode):
            row = own_row if is_kept else int(p.pattern[claim.mode])
            yield from ways.pieces(row, claim.literal, tasks.end(claim.task))
            return
        window = task.starts[0], task.ends[1]
        if is_kept:
            for low, high in tasks.stretches.between(own_row, *window):
                yield self._part(claim.task, low, high).interval(claim.literal)
            return
        for low, high, is_closed in tasks.open_time(claim.task).segments(*window):
            if is_closed is not True:
                yield self._part(claim.task, low, high).interval(claim.literal, negated(is_closed))

    def _part(self, task: int, low: int, high: int) -> Clipped:
        """Of the time from a task's start to its end."""
        if (task, low, high) not in self._parts:
            start, end = self._tasks[task].start, self._tasks.end(task)
            self._parts[task, low, high] = self._builder.clipped(start, end, True, low, high)
        return self._parts[task, low, high]

    def _kept(self, hold: Hold, resource: int) -> Iterator[Piece]:
        """A hold counts as the lesser of its amount and the calendar's capacity."""
        builder, by_amount = self._builder, defaultdict[int, list[Claim]](list)
        for claim in self._tasks.parallel_claims(hold.holder)[resource]:
            by_amount[claim.amount].append(claim)
        begin, end = hold.within[0], min(hold.within[1], self._problem.horizon)
        calendar = levels_between(self._problem.calendar, resource, begin, end)
        for amount, claims in by_amount.items():
            binds = builder.all_of(hold.binds, self._tasks.any_claim(hold.holder, claims))
            counted = [(low, high, min(level, amount)) for low, high, level in calendar]
            for counts, group in groupby(counted, key=lambda level: level[2]):
                steps = list(group)
                low, high = steps[0][0], steps[-1][1]
                if counts and (low, high) == hold.within:
                    yield builder.interval(hold.begin, hold.end, binds, (0, high - low)), counts
                elif counts:
                    yield builder.clipped(hold.begin, hold.end, binds, low, high).interval(), counts

    def _add_envelopes(self) -> None:
        """An interval for each task, whose length is that of its mode. Every task must be required.

        A mode's interval holds nothing until the mode is chosen. With these on the parallel resources, a
        task holds its least demand for its least duration from the outset.
        """
        for number, task in self._tasks.by_number.items():
            if task.modes:
                length = self._by_mode(
                    number, {mode: int(self._problem.duration[mode]) for mode in task.modes}
                )
                end = self._tasks.end(number)
                self._envelopes[number] = self._builder.model.new_interval_var(task.start, length, end, "")

    def _in_envelopes(self, claims: list[Claim], unit: int) -> list[tuple[IntervalVar, int | IntVar]]:
        amounts = defaultdict[int, dict[int, int]](dict)
        for claim in claims:
            amounts[claim.task][claim.mode] = claim.amount // unit
        return [(self._envelopes[task], self._by_mode(task, own)) for task, own in amounts.items()]

    def _by_mode(self, task: int, numbers: dict[int, int]) -> IntVar:
        """A new variable that equals the number of the mode that a required task runs in, by default 0."""
        numbers = {mode: numbers.get(mode, 0) for mode in self._tasks[task].modes}
        variable = self._builder.among(list(numbers.values()), lambda values: numbers[values.mode[task]])
        for mode, number in numbers.items():
            self._builder.model.add(variable == number).only_enforce_if(self._tasks.chosen[mode])
        return variable
