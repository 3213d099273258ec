"""The bars of the tasks, and what is marked among them."""

from collections.abc import Iterator, Mapping
from datetime import UTC
from itertools import pairwise
from typing import Any

import altair as alt

from cpmodel.report.chart_data import Rows
from cpmodel.report.colours import LATE, PLAIN
from cpmodel.report.gantt_rows import arrange
from cpmodel.report.lists import lateness
from cpmodel.report.pictures import named
from cpmodel.result import Result
from cpmodel.results.words import printable
from instances.checker.capacities import capacity_changes
from instances.checker.loads import periods_in_use
from instances.checker.placing import Placed
from instances.model.clock import Clock, how_long, when
from instances.model.machines import machine_finder

WIDTH = 920
_ROW_HEIGHT, _MACHINE_HEIGHT, _TALLEST = 18, 24, 720
_LOWEST_LABELLED_ROW = 10
_MOST_LABELS, _MOST_CLOSURES, _FEW_DUES = 2000, 20_000, 30
_DARK = "#1f4e79"
PARTS = {
    "setup": _DARK,
    "changeover": "#e8913a",
    "paused": "#e4e4e4",
    "closed": "#c3c7cb",
    "earlier place": "#6a3d9a",
}
_TIPS = ("task", "mode", "value", "from", "to", "due", "about")
_DUE = "#b3001b"
_DATE_LABEL = "utcFormat(datum.value, utchours(datum.value) + utcminutes(datum.value) ? '%H:%M' : '%a %d %b')"


class TimeAxis:
    """Periods, or dates if there is a clock. Dates are drawn as UTC, so no viewer's zone shifts them."""

    def __init__(self, clock: Clock | None) -> None:
        self._clock = clock

    def at(self, period: int) -> float:
        if self._clock is None:
            return period
        return self._clock.moment(period).replace(tzinfo=UTC).timestamp() * 1000

    def x(self, field: str, labels: bool = True, title: bool = False) -> alt.X:
        scale = alt.Scale(nice=False, type="utc" if self._clock else "linear")
        if self._clock is None:
            axis = alt.Axis(labels=labels, tickMinStep=1)
            return alt.X(f"{field}:Q", scale=scale, axis=axis, title="period" if title else None)
        axis = alt.Axis(labels=labels, labelExpr=_DATE_LABEL, tickCount=10)
        return alt.X(f"{field}:T", scale=scale, axis=axis, title=None)


class Gantt:
    """On a page, the signals `fills` and `marks` have for each task its colour, and whether it is sought."""

    def __init__(self, result: Result, placed: Mapping[str, Placed]) -> None:
        self._result, self._placed, self._clock = result, placed, result.instance.clock
        self.layout, self.time = arrange(result.instance, placed), TimeAxis(result.instance.clock)
        self.horizon = periods_in_use(result.instance, placed)
        self._setups = [resource.name for resource in result.instance.resources if resource.kind == "setup"]
        self.data = {"tasks": self._tasks(), "parts": list(self._parts())}
        self.parts = [part for part in PARTS if any(row["part"] == part for row in self.data["parts"])]
        """Those that occur."""

    def chart(self, for_page: bool) -> Any:
        layout, time, count = self.layout, self.time, max(len(self.layout.names), 1)
        height = min((count + 1) * (_MACHINE_HEIGHT if layout.machines else _ROW_HEIGHT), _TALLEST)
        roomy = height >= _LOWEST_LABELLED_ROW * count
        labelled = roomy and layout.kind != "packed"
        row_names = alt.param(
            name="row_names", value=[printable(name) for name in layout.names] if labelled else []
        )
        axis = alt.Axis(labelExpr="row_names[datum.value]", ticks=False, labelPadding=6) if labelled else None
        rows = alt.Y(
            "row:O",
            scale=alt.Scale(domain=list(range(count)), paddingInner=0.2, paddingOuter=0.6),
            axis=axis,
            title=None,
        )
        faded: Any = alt.ExprRef("marks.length && !marks[datum.id] ? 0.15 : 1") if for_page else 1
        legend = self._legend()
        scale = alt.Scale(domain=list(legend), range=list(legend.values()))
        colour = alt.Color("part:N", scale=scale, title=None, legend=None if for_page else alt.Legend())

        tips = [f"{key}:N" for key in _TIPS if all(key in row for row in self.data["tasks"])]
        tasks = alt.Chart(named("tasks")).encode(x=time.x("start"), y=rows, tooltip=tips)
        plain: dict[str, Any] = {"clip": True, "aria": False, "opacity": faded}

        def parts(*kinds: str, **style: Any) -> list[Any]:
            if set(kinds).isdisjoint(self.parts):
                return []
            own = alt.Chart(named("parts")).transform_filter(
                alt.FieldOneOfPredicate(field="part", oneOf=list(kinds))
            )
            tooltip = ["task:N", "part:N", "from:N", "to:N"]
            return [
                own.mark_bar(**plain, **style).encode(
                    x=time.x("start"), x2="end", y=rows, color=colour, tooltip=tooltip
                )
            ]

        outline: dict[str, Any] = {"stroke": "#44515d", "strokeWidth": 0.4 * roomy}
        if for_page:
            outline["strokeWidth"] = alt.ExprRef(f"marks[datum.id] == 2 ? 2 : {outline['strokeWidth']}")
            bars = tasks.mark_bar(**plain, **outline, fill=alt.ExprRef("fills[datum.id]")).encode(x2="end")
            bars = bars.add_params(alt.selection_interval(name="zoom", bind="scales", encodings=["x"]))
        else:
            bars = tasks.mark_bar(**plain, **outline).encode(x2="end", color=colour)
        layers = [*parts("closed"), bars, *parts("setup", "changeover", "paused")]
        layers += parts("earlier place", height=2, yOffset=0.45 * height / (count + 1))
        point = {"filled": True, **plain}
        if any(entry.start == entry.end for entry in self._placed.values()):
            milestones = tasks.transform_filter("datum.start == datum.end")
            layers.append(milestones.mark_point(shape="diamond", size=90, color=_DARK, **point))
        if roomy and layout.kind != "task" and len(self._placed) <= _MOST_LABELS:
            # A name shows once its bar is wide enough for it, as zooming in makes it.
            room = "scale('x', datum.end) - scale('x', datum.ready)"
            fits = f"{room} > 5 * length(datum.task) + 4 ? datum.task : ''"
            names = tasks.mark_text(align="left", dx=2, fontSize=9, text=alt.ExprRef(fits), **plain)
            layers.append(names.encode(x=time.x("ready")))
        if any(row.get("due_at") is not None for row in self.data["tasks"]):
            # Among many tasks, a due date shows only if its task is late, or is sought.
            shown = "datum.part == 'late'" + " || true" * (len(self._placed) <= _FEW_DUES)
            size = alt.ExprRef(f"{shown}{' || marks[datum.id] == 2' * for_page} ? 45 : 0")
            dues = tasks.transform_filter("isValid(datum.due_at)").encode(x=time.x("due_at"))
            layers.append(
                dues.mark_point(
                    shape="triangle-down", size=size, color=_DUE, yOffset=-0.4 * height / (count + 1), **point
                )
            )
        if any(row["part"] == "late" and row["due_at"] is not None for row in self.data["tasks"]):
            late = tasks.transform_filter("datum.part == 'late' && isValid(datum.due_at)")
            line = late.mark_bar(height=1.5, color=_DUE, yOffset=-0.4 * height / (count + 1), **plain)
            layers.append(line.encode(x=time.x("due_at"), x2="end"))
        layers += self._rules()
        return alt.layer(*layers, width=WIDTH, height=height).add_params(row_names)

    def _legend(self) -> dict[str, str]:
        late = {"late": LATE} if any(map(lateness, self._placed.values())) else {}
        return {"running": PLAIN} | late | {part: PARTS[part] for part in self.parts}

    def _rules(self) -> Iterator[Any]:
        # Marks at both ends set the range: Vega-Lite cannot zoom a stated range of dates.
        overhang = any(entry.end > self.horizon for entry in self._placed.values())
        ends = alt.InlineData(values=[{"at": self.time.at(0)}, {"at": self.time.at(self.horizon)}])
        yield alt.Chart(ends).mark_rule(opacity=0, aria=False, clip=True).encode(x=self.time.x("at"))
        for label, period in (("horizon", self.horizon if overhang else None), ("now", self._result.now)):
            if period is not None:
                edge = alt.Chart(alt.InlineData(values=[{"at": self.time.at(period)}])).encode(
                    x=self.time.x("at")
                )
                yield edge.mark_rule(strokeDash=[4, 3], strokeWidth=1.5, clip=True)
                yield edge.mark_text(text=label, y=6, dx=3, align="left", fontWeight="bold", clip=True)

    def _tasks(self) -> Rows:
        clock, time, rows = self._clock, self.time, []
        dated = any(entry.task.due is not None for entry in self._placed.values())
        has_traits = any(entry.task.traits for entry in self._placed.values())
        for number, (name, entry) in enumerate(self._placed.items()):
            task, late = entry.task, lateness(entry)
            row = self._stretch(
                number, name, "late" if late else "running", entry.start, entry.end, self.layout.of_task[name]
            )
            row |= {
                "mode": printable(entry.mode.name),
                "value": float(task.value),
                "ready": time.at(entry.start + self._setup(entry)),
            }
            if dated:
                row["due"] = (
                    "none"
                    if task.due is None
                    else when(clock, task.due) + f", late by {how_long(clock, late)}" * bool(late)
                )
                row["due_at"] = (
                    None if task.due is None or task.due > self.horizon else time.at(max(task.due, 0))
                )
            rows.append(
                row | {"about": printable("; ".join(f"{k}: {v}" for k, v in task.traits.items()))}
                if has_traits
                else row
            )
        return rows

    def _setup(self, entry: Placed) -> int:
        return entry.mode.setup * any(map(entry.mode.demands.get, self._setups))

    def _parts(self) -> Iterator[dict[str, Any]]:
        instance, layout = self._result.instance, self.layout
        resources, closures = {resource.name: resource for resource in instance.resources}, []
        for row, machine in enumerate(layout.machines):
            levels = capacity_changes(instance, resources[machine])
            edges = [*sorted(period for period in levels if period < self.horizon), self.horizon]
            closures += [(machine, "closed", *pair, row) for pair in pairwise(edges) if not levels[pair[0]]]
        yield from (self._stretch(-1, *closure) for closure in closures[:_MOST_CLOSURES])
        changes = {c.task: c for c in (*self._result.dropped, *self._result.moved) if c.by or c.earlier_mode}
        find, rows = machine_finder(instance), {machine: row for row, machine in enumerate(layout.machines)}
        for number, (name, e) in enumerate(self._placed.items()):
            own = [
                ("setup", e.start, e.start + self._setup(e)),
                ("changeover", e.start - e.changeover, e.start),
            ]
            for part, start, end in (*own, *(("paused", *pause) for pause in e.pauses)):
                if start < end:
                    yield self._stretch(number, name, part, start, end, layout.of_task[name])
            if (change := changes.get(name)) is not None:
                mode = next((mode for mode in e.task.modes if mode.name == change.earlier_mode), e.mode)
                start, row = e.start - (change.by or 0), rows.get(find(mode) or "", layout.of_task[name])
                yield self._stretch(number, name, "earlier place", start, start + mode.duration, row)

    def _stretch(self, number: int, name: str, part: str, start: int, end: int, row: int) -> dict[str, Any]:
        times = {
            "from": when(self._clock, start),
            "to": when(self._clock, end),
            "start": self.time.at(start),
            "end": self.time.at(end),
        }
        return {"id": number, "task": printable(name), "part": part, **times, "row": row}
