"""The Gantt chart, as layers of marks."""

from collections.abc import Iterator
from typing import Any

import altair as alt

from cpmodel.report.colours import DARK, DUE, PARTS, STATES
from cpmodel.report.gantt_bars import Bars
from cpmodel.report.pictures import named
from cpmodel.results.words import printable

WIDTH = 920
_TASK_ROW, _RESOURCE_ROW, _LOWEST_LABELLED_ROW = 18, 24, 12
_TALL, _TALLEST = 720, 6000
"""Rows shrink to fit the first. Those of resources keep their names up to the second."""
_FEW_DUES = 30
_LETTER_WIDTH = 5
_TIPS = ("task", "order", "load", "mode", "picks", "value", "from", "to", "due", "own due", "about")
_IN_VIEW = (
    "max(datum.start, datum.end) >= shown[0] && min(datum.start, datum.end) <= shown[1]"
    " && (!only_rows.length || indexof(only_rows, datum.row) >= 0)"
)


class Gantt:
    """On a page, the signals `fills` and `marks` have for each id its colour, and whether it is sought.

    The signal `only_rows`, unless it is empty, has the rows that are shown.
    """

    def __init__(self, bars: Bars, for_page: bool) -> None:
        self._bars, self._for_page, self._time = bars, for_page, bars.time
        count = max(len(bars.layout.names), 1)
        if bars.layout.kind == "resource":
            tallest = min(max(_TALL, (count + 1) * _LOWEST_LABELLED_ROW), _TALLEST)
            self._row_height = min(_RESOURCE_ROW, tallest / (count + 1))
        else:
            self._row_height = min(_TASK_ROW, _TALL / (count + 1))
        rows = alt.ExprRef(f"only_rows.length ? only_rows : sequence({count})")
        self._is_roomy = self._row_height >= _LOWEST_LABELLED_ROW
        self._is_labelled = self._is_roomy and bars.layout.kind != "packed"
        axis = alt.Axis(labelExpr="row_names[datum.value]", ticks=False, labelPadding=6)
        self._rows = alt.Y(
            "row:O",
            scale=alt.Scale(domain=rows, paddingInner=0.2, paddingOuter=0.6),
            axis=axis if self._is_labelled else None,
            title=None,
        )
        faded = alt.ExprRef("marks.length && !marks[datum.id] ? 0.15 : 1") if for_page else 1
        self._style: dict[str, Any] = {"clip": True, "aria": False, "opacity": faded}
        self._parts = parts_in(bars)
        states = {"running", *(bar["part"] for bar in bars.tasks)}
        legend = {state: colour for state, colour in STATES.items() if state in states} | self._parts
        scale = alt.Scale(domain=list(legend), range=list(legend.values()))
        self._colour = alt.Color("part:N", scale=scale, title=None, legend=None if for_page else alt.Legend())

    def chart(self) -> Any:
        layers = [
            *self._stretches("closed"),
            *self._tasks(),
            *self._stretches("setup", "changeover", "paused"),
            *self._stretches("held", height=0.45 * self._row_height),
            *self._stretches("earlier place", height=2, yOffset=0.45 * self._row_height),
            *self._labels(),
            *self._dues(),
            *self._rules(),
        ]
        names = [printable(name) for name in self._bars.layout.names] if self._is_labelled else []
        chart = alt.layer(*layers, width=WIDTH, height=alt.Step(self._row_height))
        return chart.add_params(
            alt.param(name="row_names", value=names), alt.param(name="only_rows", value=[])
        )

    def _of(self, data: str) -> Any:
        return alt.Chart(named(data)).transform_filter(_IN_VIEW).encode(x=self._time.x("start"), y=self._rows)

    def _with_tips(self, data: str) -> Any:
        """A tooltip leaves out what its bar does not have."""
        fields = ", ".join(f"'{key}': datum['{key}']" for key in _TIPS)
        tips = self._of(data).transform_calculate(tip=f"{{{fields}}}")
        return tips.encode(tooltip="tip:N") if self._for_page else self._of(data)

    def _tasks(self) -> Iterator[Any]:
        tasks, width = self._with_tips("tasks"), 0.4 if self._is_roomy else 0
        outline = {**self._style, "stroke": "#44515d"}
        if self._for_page:
            sought = alt.ExprRef(f"marks[datum.id] == 2 ? 2 : {width}")
            bars = tasks.mark_bar(**outline, strokeWidth=sought, fill=alt.ExprRef("fills[datum.id]"))
            yield bars.encode(x2="end")
        else:
            yield tasks.mark_bar(**outline, strokeWidth=width).encode(x2="end", color=self._colour)
        if any(bar["start"] == bar["end"] for bar in self._bars.tasks):
            milestones = tasks.transform_filter("datum.start == datum.end")
            yield milestones.mark_point(shape="diamond", size=90, color=DARK, filled=True, **self._style)

    def _stretches(self, *parts: str, **style: Any) -> Iterator[Any]:
        if not self._parts.keys().isdisjoint(parts):
            own = self._of("parts").transform_filter(alt.FieldOneOfPredicate(field="part", oneOf=list(parts)))
            tooltip = [
                alt.Tooltip("part:N", title="what"),
                alt.Tooltip("task:N", title="of"),
                "from:N",
                "to:N",
            ]
            yield own.mark_bar(**self._style, **style).encode(x2="end", color=self._colour, tooltip=tooltip)

    def _labels(self) -> Iterator[Any]:
        """A name shows once its bar is wide enough for it. A load says how full it is."""
        if self._is_roomy and self._bars.layout.kind != "task":
            names = self._of("tasks").transform_calculate(
                left="max(datum.ready, shown[0])", label="datum.load || datum.task"
            )
            room = "(datum.end - datum.left) / (shown[1] - shown[0]) * plot_width"
            names = names.transform_filter(f"{room} > {_LETTER_WIDTH} * length(datum.label) + 4")
            text = names.mark_text(align="left", dx=2, fontSize=9, **self._style)
            yield text.encode(x=self._time.x("left"), text="label:N")

    def _dues(self) -> Iterator[Any]:
        """Among many, a due date shows only if it is missed, or is sought."""
        dues = self._bars.dues
        style = {**self._style, "color": DUE, "yOffset": -0.4 * self._row_height}
        shown = "true" if len(self._bars.placed) <= _FEW_DUES else "datum.part == 'late'"
        if self._for_page:
            shown += " || marks[datum.id] == 2"
        if dues:
            size = alt.ExprRef(f"{shown} ? 45 : 0")
            yield self._with_tips("dues").mark_point(shape="triangle-down", size=size, filled=True, **style)
        if any(due["part"] == "late" for due in dues):
            missed = self._of("dues").transform_filter("datum.part == 'late'")
            yield missed.mark_bar(height=1.5, **style).encode(x2="end")

    def _rules(self) -> Iterator[Any]:
        bars, time = self._bars, self._time
        overhang = any(entry.end > bars.horizon for entry in bars.placed.values())
        for label, period in (("horizon", bars.horizon if overhang else None), ("now", bars.result.now)):
            if period is not None:
                edge = alt.Chart(alt.InlineData(values=[{"at": time.at(period)}])).encode(x=time.x("at"))
                yield edge.mark_rule(strokeDash=[4, 3], strokeWidth=1.5, clip=True)
                yield edge.mark_text(text=label, y=6, dx=3, align="left", fontWeight="bold", clip=True)


def parts_in(bars: Bars) -> dict[str, str]:
    """The colour of each kind of stretch that occurs."""
    found = {part["part"] for part in bars.parts}
    return {part: colour for part, colour in PARTS.items() if part in found}
