"""Methods side by side: objective and bound over time, and performance profiles."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

import altair as alt

from cpmodel.report.chart_data import Rows, Spec
from cpmodel.report.pictures import named, with_data
from cpmodel.result import Progress, relative_gap
from cpmodel.results.words import printable
from instances.model.objectives import is_maximised

_MOST_TIMELINES = 6
_PAGE_WIDTH = 800
_WIDEST = 9
_SHORTEST = 1e-3
"""Seconds. A logarithmic axis has to begin somewhere, and shorter times are noise."""


def comparison_chart(rows: Rows, traces: Rows) -> Spec:
    """A timeline for each of the first instances; for several, the profiles over all of them."""
    names = list(dict.fromkeys(row["instance"] for row in rows))
    methods = list(dict.fromkeys(row["method"] for row in rows))
    scheme: Any = "tableau10" if len(methods) <= 10 else "tableau20"
    colour = alt.Color(
        "method:N",
        scale=alt.Scale(domain=methods, scheme=scheme),
        legend=alt.Legend(symbolType="stroke", labelLimit=300),
    )
    # Each line is thinner than the one before, so that where they tie, all still show.
    widths = [1.3 + min(1.6, _WIDEST / len(methods)) * n for n in reversed(range(len(methods)))]
    style = {
        "color": colour,
        "strokeWidth": alt.StrokeWidth(
            "method:N", scale=alt.Scale(type="ordinal", domain=methods, range=widths), legend=None
        ),
    }
    data: dict[str, Rows] = {}
    panels = []
    if len(rows) > len(methods):
        data["proof"], data["quality"] = _profiles(rows, len(rows) // len(methods))
        ratio = alt.X(
            "x:Q",
            scale=alt.Scale(type="log", nice=False),
            title="time to proof, as a multiple of the fastest",
        )
        panels += [
            _profile("proof", "Performance profile: proofs", ratio, style),
            _profile(
                "quality",
                "Performance profile: schedules",
                alt.X("x:Q", title="% from the best schedule"),
                style,
            ),
        ]
    for number, name in enumerate(names[:_MOST_TIMELINES]):
        first = next(row for row in rows if row["instance"] == name)
        data[f"trace{number}"] = _lines(
            [p for p in traces if (p["instance"], p["seed"]) == (name, first["seed"])]
        )
        panels.append(_timeline(f"trace{number}", printable(name), first["goal"], style))
    return with_data(alt.concat(*panels, columns=2), **data)


def progress_chart(trace: Sequence[Progress], goal: str) -> Spec:
    """The timeline of one run."""
    points = [{"method": "cpmodel", **asdict(point)} for point in trace]
    return with_data(
        _timeline("trace", "", goal, {"color": alt.value("#1f4e79")}).properties(width=_PAGE_WIDTH),
        trace=_lines(points),
    )


def _lines(points: Rows) -> Rows:
    """Without the objective of the empty schedule, which would flatten all else."""
    empty = {point["objective"] for point in points if point["source"] == "empty schedule"}
    return [
        {
            "method": point["method"],
            "seconds": max(point["seconds"], _SHORTEST),
            "line": line,
            "y": point[line],
            "step": step,
            "source": point["source"],
        }
        for step, point in enumerate(points)
        for line in ("objective", "bound")
        if point[line] is not None
        and point["source"] != "empty schedule"
        and not (line == "objective" and point[line] in empty)
    ]


def _timeline(data: str, title: str, goal: str, style: Mapping[str, Any]) -> Any:
    dashes = alt.Scale(domain=["objective", "bound"], range=[[1, 0], [6, 4]])
    key = alt.Legend(title=None, symbolType="stroke", symbolSize=900, symbolStrokeColor="black")
    chart = alt.Chart(named(data)).encode(
        x=alt.X("seconds:Q", scale=alt.Scale(type="log", nice=False, padding=8), title="seconds"),
        y=alt.Y("y:Q", scale=alt.Scale(zero=False, padding=8), title=goal),
        color=style["color"],
    )
    lines = chart.mark_line(interpolate="step-after").encode(
        order="step:Q", strokeDash=alt.StrokeDash("line:N", scale=dashes, legend=key), **style
    )
    tooltip = ["seconds:Q", "line:N", alt.Tooltip("y:Q", title="value"), "source:N"]
    points = chart.mark_circle(size=16, opacity=1).encode(tooltip=tooltip)
    return alt.layer(lines, points, title=title, width=380, height=240)


def _profile(data: str, title: str, x: alt.X, style: Mapping[str, Any]) -> Any:
    share = alt.Y(
        "share:Q", scale=alt.Scale(domain=[0, 1]), axis=alt.Axis(format="%"), title="share of the runs"
    )
    chart = alt.Chart(named(data), title=title, width=380, height=240)
    return chart.mark_line(interpolate="step-after").encode(x=x, y=share, order="step:Q", **style)


def _profiles(rows: Rows, count: int) -> tuple[Rows, Rows]:
    """For each method, the share of instances within x of the best method (Dolan and Moré, 2002)."""
    groups = defaultdict(list)
    for row in rows:
        groups[row["instance"], row["seed"]].append(row)
    ratios: dict[str, list[float]] = {row["method"]: [] for row in rows}
    gaps: dict[str, list[float]] = {row["method"]: [] for row in rows}
    for group in groups.values():
        times = {
            r["method"]: max(r["seconds_to_proof"], _SHORTEST)
            for r in group
            if r["seconds_to_proof"] is not None
        }
        found = {r["method"]: r["objective"] for r in group if r["objective"] is not None}
        best = (max if is_maximised(group[0]["goal"]) else min)(found.values(), default=None)
        for method, seconds in times.items():
            ratios[method].append(seconds / min(times.values()))
        for method, objective in found.items():
            gaps[method].append(100 * (relative_gap(objective, best) or 0))
    return _curves(ratios, 1, count), _curves(gaps, 0, count)


def _curves(values: dict[str, list[float]], least: float, count: int) -> Rows:
    end = 1.1 * max([least + 1, *(x for xs in values.values() for x in xs)])
    return [
        {"method": method, "x": x, "share": sum(other <= x for other in xs) / count, "step": step}
        for method, xs in values.items()
        for step, x in enumerate(sorted({least, *xs, end}))
    ]
