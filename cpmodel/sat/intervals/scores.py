"""The score under any prices, as a linear expression without a constant."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from ortools.sat.python.cp_model import IntVar, LinearExpr

from cpmodel.sat.intervals.builder import Builder, Literal, Term, total
from cpmodel.sat.intervals.links import Links
from cpmodel.sat.intervals.sequences import Changeovers
from cpmodel.sat.intervals.tasks import Tasks
from cpmodel.sat.intervals.turns import Moves
from instances.arrays.objective import Objective
from instances.arrays.ragged import Ints

Charge = tuple[Term | Literal, int]
"""Something that a schedule is charged for, and its price."""


class Scores:
    """A term gets variables once it has a price, and objectives share them. Left out, a task has 0."""

    def __init__(
        self, builder: Builder, tasks: Tasks, links: Links, changeovers: Changeovers, moves: Moves
    ) -> None:
        self._problem, self._builder, self._tasks = builder.problem, builder, tasks
        self._links, self._changeovers, self._moves = links, changeovers, moves
        self.last_end: IntVar | None = None
        """The makespan, if something has asked for it."""
        self._known: dict[tuple[str, int, int], IntVar] = {}

    def of(self, objective: Objective) -> LinearExpr:
        """Equation 2 of the thesis with values, less all charges."""
        tasks = self._tasks.by_number
        earned = total([task.runs for task in tasks.values()], objective.earned[list(tasks)].tolist())
        charges = [*self._by_task(objective), *self._maxima(objective), *self._between_tasks(objective)]
        return earned - total([term for term, _ in charges], [price for _, price in charges])

    def makespan(self) -> IntVar:
        """The last end of a task that runs."""
        if self.last_end is None:
            ends = [self._end(number) for number in self._tasks.by_number]
            self.last_end = self._builder.maximum([0, *ends], (0, self._tasks.last_end), "makespan")
        return self.last_end

    def _by_task(self, objective: Objective) -> Iterator[Charge]:
        for mode in np.flatnonzero(objective.mode * self._problem.live).tolist():
            yield self._tasks.chosen[mode], int(objective.mode[mode])
        for number, price in self._priced(objective.end):
            yield self._end(number), price
        dated: list[tuple[Ints, Callable[[int, int], Term]]] = [
            (objective.late, self._lateness),
            (objective.fee, self._is_late),
            (objective.early, self._earliness),
        ]
        for prices, term in dated:
            for number, price in self._priced(prices):
                yield term(number, int(objective.due[number])), price

    def _maxima(self, objective: Objective) -> Iterator[Charge]:
        last_end, (end_floor, late_floor) = self._tasks.last_end, objective.floors
        prices = dict(self._priced(objective.last_end))
        most = max(prices.values(), default=0)
        is_makespan = len(prices) == len(self._tasks.by_number) and set(prices.values()) == {most}
        if is_makespan and not end_floor:
            yield self.makespan(), most
        else:
            ends = [most * self.makespan()] if is_makespan else [n * self._end(t) for t, n in prices.items()]
            yield self._largest(ends, end_floor, most * last_end), 1
        delays, most = [], 0
        for number, price in self._priced(objective.most_late):
            due = int(objective.due[number])
            delays.append(price * self._lateness(number, due))
            most = max(most, price * (last_end - due))
        yield self._largest(delays, late_floor, most), 1

    def _largest(self, terms: Sequence[Term], floor: int, most: int) -> Term:
        return self._builder.maximum([floor, *terms], (floor, max(floor, most))) if terms or floor else 0

    def _between_tasks(self, objective: Objective) -> Iterator[Charge]:
        later = self._problem.later
        for link in np.flatnonzero(objective.wait).tolist():
            if link in self._links.waits:
                yield self._waiting(link, int(later[link])), int(objective.wait[link])
        for number, price in self._priced(objective.changeover):
            if changeover := self._changeovers.by_task.get(number):
                yield changeover.periods, price
        for number, price in self._priced(objective.move):
            yield self._moves.has_moved(number), price
        for sequence in self._changeovers.sequences if objective.rule.any() else ():
            for charge in sequence.charges(objective.rule):
                yield charge, 1

    def _priced(self, prices: Ints) -> Iterator[tuple[int, int]]:
        for number in np.flatnonzero(prices).tolist():
            if number in self._tasks.by_number:
                yield number, int(prices[number])

    def _end(self, number: int) -> IntVar:
        tasks = self._tasks
        if self._problem.required[number]:
            return tasks.end(number)
        if (key := ("end", number, 0)) not in self._known:
            name, times = tasks.name("end_if_runs", number), (0, tasks.last_end)
            self._known[key] = self._builder.either(tasks[number].runs, tasks.end(number), 0, times, name)
        return self._known[key]

    def _lateness(self, number: int, due: int) -> Term:
        task = self._tasks[number]
        if due >= task.ends[1]:
            return 0
        if (key := ("late", number, due)) not in self._known:
            late = self._end(number) - (due * task.runs if due < 0 else due)
            name = self._tasks.name("late", number)
            self._known[key] = self._builder.maximum([0, late], (0, task.ends[1] - due), name)
        return self._known[key]

    def _is_late(self, number: int, due: int) -> Term:
        task = self._tasks[number]
        if due >= task.ends[1]:
            return 0
        if due < 0:
            return task.runs
        if (key := ("fee", number, due)) not in self._known:
            is_late = self._builder.at_least(self._end(number), due + 1)
            assert isinstance(is_late, IntVar)
            self._known[key] = is_late
        return self._known[key]

    def _earliness(self, number: int, due: int) -> Term:
        task = self._tasks[number]
        if due <= task.ends[0]:
            return 0
        if (key := ("early", number, due)) not in self._known:
            early = due * task.runs - self._end(number)
            name = self._tasks.name("early", number)
            self._known[key] = self._builder.maximum([0, early], (0, due - task.ends[0]), name)
        return self._known[key]

    def _waiting(self, link: int, later: int) -> IntVar:
        """Beyond the link's lag."""
        p = self._problem
        if (key := ("wait", link, 0)) not in self._known:
            lag, binds = int(p.lag[link]), self._tasks[later].runs
            most = max(min(self._tasks.last_end, int(p.max_lag[link])) - lag, 0)
            self._known[key] = self._builder.either(binds, self._links.waits[link] - lag, 0, (0, most))
        return self._known[key]
