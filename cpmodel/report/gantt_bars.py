"""The data of a Gantt chart: the bars of tasks and loads, and the stretches and dates marked among them."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby, islice, pairwise
from typing import Any

from cpmodel.report.colours import state_of
from cpmodel.report.gantt_rows import arrange
from cpmodel.report.time_axis import TimeAxis
from cpmodel.results.changes import moves_in
from cpmodel.results.orders import lateness
from cpmodel.results.overview import Overview
from cpmodel.results.usage import Use, loads_of
from cpmodel.results.words import figure, names, picks_text, printable
from instances.checker.capacities import capacity_changes
from instances.checker.loads import periods_in_use
from instances.checker.placing import Hold, Placed
from instances.model.clock import how_long, when
from instances.model.resource import Resource
from instances.model.values import exact, plain

_MOST_CLOSURES = 20_000
_NO_TASK = -1

Row = dict[str, Any]


class Bars:
    """A bar's `id` is its task's place in the schedule. The ids of loads follow those."""

    def __init__(self, view: Overview) -> None:
        instance, placed = view.instance, view.placed
        self.view, self.result, self.placed, self._clock = view, view.result, placed, instance.clock
        self.layout, self.time = arrange(instance, placed), TimeAxis(instance.clock)
        self.horizon = periods_in_use(instance, placed)
        self.whole = [self.time.at(0), self.time.at(max(self.horizon, view.last_end or 0))]
        """The times between which all is drawn."""
        self.tasks: list[Row] = []
        self.parts: list[Row] = []
        self.loads: list[list[int]] = []
        """The ids of each load's tasks. The first is the latest, and gives the load its colour."""
        self._ids = {name: number for number, name in enumerate(placed)}
        self._first_row: dict[str, int] = {}
        self._setups = {resource.name for resource in instance.resources if resource.kind == "setup"}

        resources = {resource.name: resource for resource in instance.resources}
        self.parts += islice(self._closures(resources), _MOST_CLOSURES)
        for row, (name, uses) in enumerate(self.layout.uses.items()):
            if resources[name].batch:
                for load in loads_of(uses):
                    self._add_load(resources[name], load, row)
            else:
                for use in uses:
                    self._add_use(use, row)
        for name, row in self.layout.of_others.items():
            self._add_task(placed[name], row, placed[name].changeover, placed[name].holds)
        self._add_earlier_places()
        self.dues = list(self._dues())

    def _closures(self, resources: Mapping[str, Resource]) -> Iterator[Row]:
        for row, name in enumerate(self.layout.uses):
            levels = capacity_changes(self.result.instance, resources[name])
            periods = sorted(period for period in levels if period < self.horizon)
            edges = [next(run) for _, run in groupby(periods, key=lambda period: not levels[period])]
            for begin, end in pairwise([*edges, self.horizon]):
                if not levels[begin]:
                    yield self._stretch(_NO_TASK, name, "closed", begin, end, row)

    def _add_use(self, use: Use, row: int) -> None:
        entry = use.entry
        if use.kind == "setup":
            self._add_part(entry, "changeover", use.begin, entry.start, row)
            self._add_part(entry, "setup", entry.start, use.end, row)
        else:
            self._add_task(entry, row, use.changeover, use.holds)

    def _add_task(self, entry: Placed, row: int, changeover: int, holds: Sequence[Hold]) -> None:
        name = entry.task.name
        ready = entry.start + (entry.mode.setup if any(map(entry.mode.demands.get, self._setups)) else 0)
        bar = self._stretch(self._ids[name], name, state_of(self.view, entry), entry.start, entry.end, row)
        self.tasks.append(bar | self._details(entry) | {"ready": self.time.at(ready)})
        self._first_row.setdefault(name, row)
        self._add_part(entry, "changeover", entry.start - changeover, entry.start, row)
        self._add_part(entry, "setup", entry.start, ready, row)
        for begin, end in entry.pauses:
            self._add_part(entry, "paused", begin, end, row)
        for hold in holds:
            self._add_part(entry, "held", hold.begin, hold.end, row)

    def _add_load(self, oven: Resource, load: Sequence[Use], row: int) -> None:
        """One block, which lasts until its last task ends."""
        entries = [use.entry for use in load]
        tasks, first = [entry.task.name for entry in entries], entries[0]
        filled = f"{figure(plain(sum(exact(use.amount) for use in load)))} of {figure(float(oven.capacity))}"
        if isinstance(oven.batch, str):
            filled += f", {first.task.traits[oven.batch]}"
        number, end = len(self._ids) + len(self.loads), max(entry.end for entry in entries)
        entries.sort(key=lambda entry: (-self.view.order_of(entry.task).late, -lateness(entry)))
        bar = self._stretch(number, names(tasks), state_of(self.view, entries[0]), first.start, end, row)
        self.tasks.append(bar | {"ready": bar["start"], "load": printable(filled)})
        self.loads.append([self._ids[entry.task.name] for entry in entries])
        for use in load:
            self._first_row.setdefault(use.entry.task.name, row)
            self._add_part(use.entry, "changeover", use.begin, first.start, row)

    def _add_part(self, entry: Placed, part: str, begin: int, end: int, row: int) -> None:
        if begin < end:
            name = entry.task.name
            self.parts.append(self._stretch(self._ids[name], name, part, begin, end, row))

    def _add_earlier_places(self) -> None:
        rows = {name: row for row, name in enumerate(self.layout.uses)}
        for task, old, new, _ in moves_in(self.result, self.placed):
            if old is not None and new is not None:
                entry = self.placed[task.name]
                row = next((rows[name] for name in old.machines if name in rows), self._first_row[task.name])
                end = old.start + entry.mode.duration if old.end is None else old.end
                self._add_part(entry, "earlier place", old.start, end, row)

    def _dues(self) -> Iterator[Row]:
        for name, entry in self.placed.items():
            if (due := entry.task.due) is not None and due <= self.horizon:
                part = "late" if lateness(entry) else "running"
                row = self._stretch(
                    self._ids[name], name, part, max(due, 0), entry.end, self._first_row[name]
                )
                yield row | self._details(entry)

    def _details(self, entry: Placed) -> Row:
        task = entry.task
        details = {"mode": entry.mode.name, "value": figure(float(task.value))}
        if entry.picks:
            details["picks"] = picks_text(entry.picks)
        order = self.view.order_of(task)
        if order.name != task.name:
            details["order"] = order.name
        if order.due is not None:
            details["due"] = f"{when(self._clock, order.due)}, {order.state(self._clock)}"
        if task.due is not None and (task.due != order.due):
            late = f", late by {how_long(self._clock, lateness(entry))}" if lateness(entry) else ""
            details["own due"] = when(self._clock, task.due) + late
        if task.traits:
            details["about"] = "; ".join(f"{trait}: {value}" for trait, value in task.traits.items())
        return {key: printable(text) for key, text in details.items()}

    def _stretch(self, number: int, name: str, part: str, start: int, end: int, row: int) -> Row:
        return {
            "id": number,
            "task": printable(name),
            "part": part,
            "from": when(self._clock, start),
            "to": when(self._clock, end),
            "start": self.time.at(start),
            "end": self.time.at(end),
            "row": row,
        }
