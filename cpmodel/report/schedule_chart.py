"""A Gantt chart, and under it each resource's load against its capacity."""

from collections.abc import Mapping
from typing import Any

import altair as alt

from cpmodel.report.lanes import Lanes, arrange
from cpmodel.report.pictures import Rows, Spec, named, with_data
from cpmodel.report.words import headline, printable
from cpmodel.result import Result
from instances.checker import Placed, load_profile, look_up
from instances.model import Instance, Resource

WIDTH = 760
_ROW_HEIGHT, _TALLEST, _LOAD_HEIGHT = 18, 900, 56
_MOST_RESOURCES = 24
_RUN, _SETUP, _LOAD, _LIMIT = "#8fb8de", "#1f4e79", "#9ccc9c", "#c0392b"


def schedule_chart(result: Result) -> Spec:
    """The whole picture of a result."""
    instance = result.instance
    placed, _ = look_up(instance, result.schedule)
    lanes = arrange(instance, placed)
    last_end = max((entry.end for entry in placed.values()), default=1)
    horizon = instance.horizon if instance.objective == "throughput" and instance.horizon else last_end
    time = alt.Scale(domain=[0, max(horizon, last_end)], nice=False)

    resources = [r for r in instance.resources if lanes.kind != "machine" or r.name not in lanes.names]
    loads = {resource.name: _load_rows(instance, resource, placed, horizon) for resource in resources}
    notes = [headline(result), f"{len(placed):,} of {len(instance.tasks):,} tasks run."]
    if len(resources) > _MOST_RESOURCES:
        notes[-1] += f" The {_MOST_RESOURCES} fullest of {len(resources)} resources are shown."
        resources = sorted(resources, key=lambda resource: -_fullness(loads[resource.name]))[:_MOST_RESOURCES]

    panels = [_gantt(instance, lanes, time, horizon if last_end > horizon else None)]
    panels += [
        _load_panel(r, f"load{n}", time, last=n == len(resources) - 1) for n, r in enumerate(resources)
    ]
    title = alt.Title(printable(instance.name) or "Schedule", subtitle=notes, anchor="start")
    chart = alt.vconcat(*panels, spacing=10, title=title).resolve_scale(color="independent")
    by_panel = {f"load{number}": loads[resource.name] for number, resource in enumerate(resources)}
    return with_data(chart, tasks=_task_rows(instance, placed, lanes), **by_panel)


def _task_rows(instance: Instance, placed: Mapping[str, Placed], lanes: Lanes) -> Rows:
    setups = {resource.name for resource in instance.resources if resource.kind == "setup"}
    return [
        {
            "task": printable(name),
            "mode": printable(mode.name),
            "value": float(task.value),
            "start": start,
            "end": end,
            "ready": start + mode.setup * any(mode.demands.get(setup) for setup in setups),
            "row": lanes.of_task[name],
        }
        for name, (task, mode, start, end) in placed.items()
    ]


def _gantt(instance: Instance, lanes: Lanes, time: alt.Scale, horizon: int | None) -> Any:
    count = max(len(lanes.names), 1)
    height = min(count * _ROW_HEIGHT, _TALLEST if lanes.kind != "packed" else _TALLEST // 2)
    labelled = lanes.kind != "packed" and height >= 9 * count
    names = alt.param(name="row_names", value=[printable(name) for name in lanes.names] if labelled else [])
    axis = alt.Axis(labelExpr="row_names[datum.value]", ticks=False, labelPadding=6) if labelled else None
    rows = alt.Y(
        "row:O", scale=alt.Scale(domain=list(range(count)), paddingInner=0.15), axis=axis, title=None
    )
    parts = {"running": _RUN} | (
        {"setup": _SETUP} if any(r.kind == "setup" for r in instance.resources) else {}
    )
    colours = alt.Scale(domain=list(parts), range=list(parts.values()))
    base = alt.Chart(named("tasks")).encode(
        x=alt.X("start:Q", scale=time, title=None, axis=alt.Axis(tickMinStep=1)),
        y=rows,
        tooltip=["task:N", "mode:N", "value:Q", "start:Q", "end:Q"],
    )
    outline = 0.5 if height >= 6 * count else 0
    layers = [
        base.transform_calculate(part=repr(part))
        .mark_bar(stroke="white", strokeWidth=outline)
        .encode(x2=end, color=alt.Color("part:N", scale=colours, title=None))
        for part, end in zip(parts, ("end:Q", "ready:Q"), strict=False)
    ]
    if horizon is not None:
        edge = alt.Chart(alt.InlineData(values=[{"at": horizon}])).encode(x="at:Q")
        layers += [edge.mark_rule(strokeDash=[4, 3]), edge.mark_text(text="horizon", y=-6)]
    return alt.layer(*layers, width=WIDTH, height=height).add_params(names)


def _load_rows(instance: Instance, resource: Resource, placed: Mapping[str, Placed], horizon: int) -> Rows:
    steps = [step for step in load_profile(instance, resource, placed) if step.period < horizon]
    rows = [{"period": s.period, "load": float(s.load), "capacity": float(s.capacity)} for s in steps]
    return [*rows, {**rows[-1], "period": horizon}]


def _fullness(rows: Rows) -> float:
    used = sum(row["load"] for row in rows)
    return float(used / (sum(row["capacity"] for row in rows) or 1))


def _load_panel(resource: Resource, data: str, time: alt.Scale, last: bool) -> Any:
    stock = resource.kind == "consumable"
    parts = ["used so far", "delivered so far"] if stock else ["load", "capacity"]
    base = alt.Chart(named(data)).encode(
        x=alt.X(
            "period:Q",
            scale=time,
            title="period" if last else None,
            axis=alt.Axis(labels=last, tickMinStep=1),
        ),
        tooltip=[
            "period:Q",
            alt.Tooltip("load:Q", title=parts[0]),
            alt.Tooltip("capacity:Q", title=parts[1]),
        ],
    )
    load = base.mark_area(interpolate="step-after", color=_LOAD)
    capacity = base.mark_line(interpolate="step-after", color=_LIMIT, strokeWidth=1.5)
    title = f"{printable(resource.name)} ({resource.kind}): {parts[0]} in green, {parts[1]} in red"
    return alt.layer(
        load.encode(y=alt.Y("load:Q", title=None, axis=alt.Axis(tickCount=2))),
        capacity.encode(y="capacity:Q"),
        width=WIDTH,
        height=_LOAD_HEIGHT,
        title=alt.Title(title, anchor="start", fontSize=11, fontWeight="normal", frame="group", offset=2),
    )
