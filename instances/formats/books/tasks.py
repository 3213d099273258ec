"""From steps in minutes to tasks in periods, rounded to the safe side."""

import math
from collections.abc import Callable, Collection, Sequence
from fractions import Fraction
from typing import Any

from instances.errors import InputError
from instances.formats.books.jobs import TIMES, Step, Way
from instances.formats.books.links import Tie
from instances.formats.tables.layout import TRAIT
from instances.formats.typed_times import TypedTimes
from instances.model.objectives import Objective, may_leave_out
from instances.model.task import Link, Mode, Task
from instances.model.values import Number


class Tasks:
    """A task pauses if it needs one of `pausing`. `value` is that of a job which is given none."""

    def __init__(
        self,
        period: Fraction,
        times: TypedTimes,
        objective: Objective,
        setter_for: Callable[[Way], str | None],
        pausing: Collection[str],
        value: Number,
    ) -> None:
        self._period, self._times, self._setter_for, self._pausing, self._value = (
            period,
            times,
            setter_for,
            pausing,
            value,
        )
        self._objective, self.has_rounded = objective, False
        self._periods: dict[Fraction, int] = {}

    def rounded_up(self, minutes: Fraction) -> int:
        if (periods := self._periods.get(minutes)) is None:
            periods = self._periods[minutes] = math.ceil(minutes / self._period)
            self.has_rounded |= periods * self._period != minutes
        return periods

    def of(self, step: Step, ties: Sequence[Tie], is_last: bool) -> Task | None:
        """None after an error. An order earns its value with its last step."""
        fields: dict[str, Any] = {
            "value": 0 if may_leave_out(self._objective) and not is_last else self._value
        }
        traits = {}
        for key, (value, table, row) in step.fields.items():
            if key.startswith(TRAIT):
                traits[key.removeprefix(TRAIT)] = value
            elif key in TIMES and isinstance(value, Fraction):
                fields[key] = max(self.rounded_up(value), 0) if key == "release" else value // self._period
            elif key in TIMES:
                with table.cell(row, key):
                    fields[key] = self._times.read(key, value)
            elif key != "after":
                fields[key] = value
        with step.table.cell(step.row):
            modes = list(map(self._mode, step.ways if any(way.work for way in step.ways) else step.ways[:1]))
            pauses = any(name in self._pausing for mode in modes for name in mode.demands)
            after = [self._link(tie, modes, pauses) for tie in ties]
            return Task(step.name, modes, **fields, after=after, traits=traits, pauses=pauses)
        return None

    def _mode(self, way: Way) -> Mode:
        if not way.work:
            return Mode(0, cost=way.cost)
        setter, setup = self._setter_for(way), self.rounded_up(way.setup)
        demands = {**dict.fromkeys(filter(None, (way.machine, setter)), 1), **way.held}
        return Mode(
            self.rounded_up(way.work),
            demands,
            name=way.machine or "",
            setup=setup or int(not setter),
            cost=way.cost,
        )

    def _link(self, tie: Tie, modes: Sequence[Mode], pauses: bool) -> str | Link:
        if tie.kind == "FS" and not tie.lag:
            return tie.earlier
        lag = self.rounded_up(tie.lag)
        if tie.kind[1] == "F":
            if pauses or len({mode.duration for mode in modes}) > 1:
                trouble = (
                    f"a link of the kind {tie.kind} needs a job of one fixed length, and this one's can vary"
                )
                raise InputError(trouble, "Use FS or SS", "after")
            lag -= modes[0].duration
        return Link(tie.earlier, lag=lag, counted_from="end" if tie.kind[0] == "F" else "start")
