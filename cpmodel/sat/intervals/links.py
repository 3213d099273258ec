"""Links: a task runs only after its predecessors, waits within the lags, and may need the same resources."""

from ortools.sat.python.cp_model import IntVar

from cpmodel.sat.intervals.builder import Builder, Literal, Range, Term, negated
from cpmodel.sat.intervals.tasks import Tasks
from instances.arrays.ragged import NEVER


class Links:
    def __init__(self, builder: Builder, tasks: Tasks) -> None:
        p = self._problem = builder.problem
        self._builder, self._tasks = builder, tasks
        self.waits: dict[int, Term] = {}
        """By link whose tasks are both in the model."""
        pairs = zip(p.predecessor.tolist(), p.later.tolist(), strict=True)
        for link, (earlier, later) in enumerate(pairs):
            if later not in tasks.by_number:
                continue
            if earlier in tasks.by_number:
                builder.check_wanted()
                self._add(link, earlier, later)
            else:
                builder.model.add_bool_or([~tasks[later].runs])

    def _add(self, link: int, earlier: int, later: int) -> None:
        p, builder, tasks = self._problem, self._builder, self._tasks
        binds, lag, max_lag = tasks[later].runs, int(p.lag[link]), int(p.max_lag[link])
        builder.model.add_implication(binds, tasks[earlier].runs)
        first, first_range = self._moment(earlier, p.from_end[link])
        second, second_range = self._moment(later, p.to_end[link])
        wait: Term = second - first
        if p.working[link]:
            closed = tasks.open_time(later).closed_between(first, first_range, second, second_range)
            if lag >= 0:
                builder.require(wait >= lag, binds)
                wait -= closed
            else:
                wait = self._signed_wait(wait, closed)
        self.waits[link] = wait
        builder.require(wait >= lag, binds)
        if max_lag < NEVER:
            builder.require(wait <= max_lag, binds)
        for resource in p.same.of(link).tolist():
            self._require_alike(tasks.uses(earlier, resource), tasks.uses(later, resource), binds)

    def _moment(self, number: int, is_end: bool) -> tuple[IntVar, Range]:
        task = self._tasks[number]
        return (self._tasks.end(number), task.ends) if is_end else (task.start, task.starts)

    def _signed_wait(self, apart: Term, closed: Term) -> Term:
        """In working time. If the second moment is before the first, it is at most -1."""
        builder, reach = self._builder, self._tasks.last_end + 1
        behind = builder.minimum([apart - closed, -1], (-reach, -1))
        return builder.either(builder.at_least(apart, 0), apart - closed, behind, (-reach, reach))

    def _require_alike(self, one: Literal, other: Literal, binds: IntVar) -> None:
        if one is not other:
            self._builder.model.add_bool_or([~binds, negated(one), other])
            self._builder.model.add_bool_or([~binds, one, negated(other)])
