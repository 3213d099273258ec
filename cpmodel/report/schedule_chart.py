"""A Gantt chart, and under it each other resource's load against its capacity, or its stock."""

from collections.abc import Sequence
from typing import Any

import altair as alt

from cpmodel.report.chart_data import Rows, Spec
from cpmodel.report.colours import PARTS
from cpmodel.report.gantt import WIDTH, Gantt
from cpmodel.report.gantt_bars import Bars
from cpmodel.report.pictures import named, with_data
from cpmodel.report.time_axis import TimeAxis
from cpmodel.results.words import headline, printable
from instances.checker.loads import Step, load_profiles
from instances.model.clock import when
from instances.model.machines import machine_names
from instances.model.resource import Resource

_LOAD_HEIGHT, _MOST_RESOURCES = 56, 24
_LOAD, _STOCK, _LIMIT = "#9ccc9c", "#e3c27d", "#c0392b"


def schedule_chart(bars: Bars, for_page: bool = False) -> Spec:
    """The whole picture of a result. That of a page can be zoomed, and leaves the headline to the page."""
    instance = bars.result.instance
    with_rows = {*bars.layout.uses, *machine_names(instance)} if bars.layout.kind == "resource" else set()
    resources = [resource for resource in instance.resources if resource.name not in with_rows]
    loads = _loads(bars, resources)
    notes = [] if for_page else _notes(bars)
    if len(resources) > _MOST_RESOURCES:
        notes.append(f"The {_MOST_RESOURCES} fullest of {len(resources)} resources are shown.")
        resources = sorted(resources, key=lambda resource: -_fullness(loads[resource.name]))[:_MOST_RESOURCES]

    panels, data = [Gantt(bars, for_page).chart()], {}
    for number, resource in enumerate(resources):
        data[f"load{number}"] = rows = loads[resource.name]
        panels.append(_panel(resource, f"load{number}", rows, bars.time, resource is resources[-1]))
    title = alt.Title(
        "" if for_page else printable(instance.name) or "Schedule", subtitle=notes, anchor="start", offset=12
    )
    chart = alt.vconcat(*panels, spacing=10, title=title).resolve_scale(x="shared", color="independent")
    chart = chart.add_params(
        alt.param(name="shown", value=bars.whole), alt.param(name="plot_width", value=WIDTH)
    )
    if for_page:
        chart = chart.add_params(alt.param(name="marks", value=[]), alt.param(name="fills", value=[]))
    return with_data(chart, tasks=bars.tasks, parts=bars.parts, dues=bars.dues, **data)


def _notes(bars: Bars) -> list[str]:
    count = f"{len(bars.placed):,} of {len(bars.result.instance.tasks):,} tasks run."
    return [printable(text) for text in (bars.view.lateness_text(), headline(bars.result), count) if text]


def _loads(bars: Bars, resources: Sequence[Resource]) -> dict[str, Rows]:
    instance, placed = bars.result.instance, bars.placed
    whole = running = load_profiles(instance, placed)
    if any(entry.holds for entry in placed.values()):
        running = load_profiles(instance, {name: entry._replace(holds=()) for name, entry in placed.items()})
    return {r.name: _load_rows(bars, r, whole[r.name], running[r.name]) for r in resources}


def _load_rows(bars: Bars, resource: Resource, whole: Sequence[Step], running: Sequence[Step]) -> Rows:
    """`running` is without what is held. A stock also shows what is made at the very end."""
    is_stock = resource.kind == "consumable"
    steps, unheld = ({step.period: step for step in profile} for profile in (whole, running))
    step, busy, rows = whole[0], running[0], []
    for period in sorted({bars.horizon, *(period for period in (*steps, *unheld) if period < bars.horizon)}):
        if period < bars.horizon or is_stock:
            step, busy = steps.get(period, step), unheld.get(period, busy)
        row = {
            "at": bars.time.at(period),
            "from": when(bars.result.instance.clock, period),
            "load": float(step.load),
            "capacity": float(step.capacity),
        }
        if is_stock:
            row["stock"] = float(step.capacity - step.load)
        else:
            row["held"] = float(step.load - busy.load)
        if resource.storage is not None:
            row["storage"] = float(resource.storage)
        rows.append(row)
    return rows


def _fullness(rows: Rows) -> float:
    used = sum(row["load"] for row in rows)
    return float(used / (sum(row["capacity"] for row in rows) or 1))


def _panel(resource: Resource, data: str, rows: Rows, time: TimeAxis, is_last: bool) -> Any:
    if resource.kind == "consumable":
        level, limit = "stock", None if resource.storage is None else "storage"
        areas, words = {"stock": _STOCK}, "stock left" if limit is None else "stock in yellow, storage in red"
        tips = {"stock": "stock", "load": "used so far", "capacity": "supplied so far"}
    elif any(row["held"] for row in rows):
        level, limit = "load", "capacity"
        areas, words = (
            {"load": PARTS["held"], "running": _LOAD},
            "load in green, held in brown, capacity in red",
        )
        tips = {"load": "load", "held": "of which held"}
    else:
        level, limit = "load", "capacity"
        areas, words, tips = {"load": _LOAD}, "load in green, capacity in red", {"load": "load"}
    tips |= {limit: limit} if limit else {}
    base = (
        alt.Chart(named(data))
        .transform_calculate(running="datum.load - datum.held")
        .encode(
            x=time.x("at", labels=is_last, title=is_last),
            tooltip=["from:N", *(alt.Tooltip(f"{field}:Q", title=title) for field, title in tips.items())],
        )
    )
    steps: dict[str, Any] = {"interpolate": "step-after", "clip": True, "aria": False}
    layers = [base.mark_area(color=colour, **steps).encode(y=_y(field)) for field, colour in areas.items()]
    if limit is not None:
        layers.append(base.mark_line(color=_LIMIT, strokeWidth=1.5, **steps).encode(y=_y(limit)))
    catches_pointer = base.mark_point(opacity=0, size=200, clip=True, aria=False).encode(y=_y(level))
    title = f"{printable(resource.name)} ({'pool' if resource.members else resource.kind}): {words}"
    heading = alt.Title(title, anchor="start", fontSize=11, fontWeight="normal", frame="group", offset=2)
    return alt.layer(*layers, catches_pointer, width=WIDTH, height=_LOAD_HEIGHT, title=heading)


def _y(field: str) -> alt.Y:
    return alt.Y(f"{field}:Q", title=None, axis=alt.Axis(tickCount=2), stack=None)
