"""A Gantt chart, and under it each resource's load against its capacity, or the stock that is left."""

from typing import Any

import altair as alt

from cpmodel.report.chart_data import Rows, Spec
from cpmodel.report.gantt import WIDTH, Gantt, TimeAxis
from cpmodel.report.lists import placed_in
from cpmodel.report.pictures import named, with_data
from cpmodel.result import Result
from cpmodel.results.words import headline, printable
from instances.checker.loads import Step, load_profiles
from instances.model.clock import when
from instances.model.instance import Instance
from instances.model.machines import machine_names
from instances.model.resource import Resource

_LOAD_HEIGHT, _MOST_RESOURCES = 56, 24
_LOAD, _STOCK, _LIMIT = "#9ccc9c", "#e3c27d", "#c0392b"


def schedule_chart(result: Result, of_page: Gantt | None = None) -> Spec:
    """The whole picture of a result. That of a page can be zoomed, and leaves the headline to the page."""
    instance, placed = result.instance, placed_in(result)
    gantt = of_page or Gantt(result, placed)
    singles = machine_names(instance) if gantt.layout.machines else ()
    resources, profiles = (
        [r for r in instance.resources if r.name not in singles],
        load_profiles(instance, placed),
    )
    loads = {r.name: _load_rows(instance, profiles[r.name], gantt.horizon, gantt.time) for r in resources}
    notes = [] if of_page else [headline(result), f"{len(placed):,} of {len(instance.tasks):,} tasks run."]
    if len(resources) > _MOST_RESOURCES:
        notes.append(f"The {_MOST_RESOURCES} fullest of {len(resources)} resources are shown.")
        resources = sorted(resources, key=lambda resource: -_fullness(loads[resource.name]))[:_MOST_RESOURCES]

    panels = [gantt.chart(for_page=of_page is not None)]
    panels += [
        _load_panel(r, f"load{n}", gantt.time, last=n == len(resources) - 1) for n, r in enumerate(resources)
    ]
    title = alt.Title(
        "" if of_page else printable(instance.name) or "Schedule", subtitle=notes, anchor="start", offset=12
    )
    chart = alt.vconcat(*panels, spacing=10, title=title).resolve_scale(x="shared", color="independent")
    if of_page:
        chart = chart.add_params(alt.param(name="marks", value=[]), alt.param(name="fills", value=[]))
    by_panel = {f"load{number}": loads[resource.name] for number, resource in enumerate(resources)}
    return with_data(chart, **gantt.data, **by_panel)


def _load_rows(instance: Instance, profile: list[Step], horizon: int, time: TimeAxis) -> Rows:
    steps = [step for step in profile if step.period < horizon]
    return [
        {
            "at": time.at(step.period),
            "from": when(instance.clock, step.period),
            "load": float(step.load),
            "capacity": float(step.capacity),
            "stock": float(step.capacity - step.load),
        }
        for step in (*steps, steps[-1]._replace(period=horizon))
    ]


def _fullness(rows: Rows) -> float:
    used = sum(row["load"] for row in rows)
    return float(used / (sum(row["capacity"] for row in rows) or 1))


def _load_panel(resource: Resource, data: str, time: TimeAxis, last: bool) -> Any:
    stock = resource.kind == "consumable"
    tips = [
        alt.Tooltip("stock:Q"),
        alt.Tooltip("load:Q", title="used so far"),
        alt.Tooltip("capacity:Q", title="delivered so far"),
    ]
    base = alt.Chart(named(data)).encode(
        x=time.x("at", labels=last, title=last),
        tooltip=["from:N", *(tips if stock else ["load:Q", "capacity:Q"])],
    )
    filled = alt.Y("stock:Q" if stock else "load:Q", title=None, axis=alt.Axis(tickCount=2), stack=None)
    layers = [
        base.mark_area(interpolate="step-after", color=_STOCK if stock else _LOAD, clip=True).encode(y=filled)
    ]
    if not stock:
        layers.append(
            base.mark_line(interpolate="step-after", color=_LIMIT, strokeWidth=1.5, clip=True).encode(
                y="capacity:Q"
            )
        )
    layers.append(
        base.mark_point(opacity=0, size=200, clip=True, aria=False).encode(y=filled)
    )  # Catches the pointer.
    title = f"{printable(resource.name)} ({resource.kind}): " + (
        "stock left" if stock else "load in green, capacity in red"
    )
    heading = alt.Title(title, anchor="start", fontSize=11, fontWeight="normal", frame="group", offset=2)
    return alt.layer(*layers, width=WIDTH, height=_LOAD_HEIGHT, title=heading)
