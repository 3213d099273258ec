"""Large instances: the share of the upper bound that is reached, and what reaches it."""

from collections.abc import Mapping
from pathlib import Path
from statistics import fmean

import altair as alt
import numpy as np

import cpmodel
from benchmarks.harness import THROUGHPUT_PEERS, US, Bench, best_by, show
from cpmodel.comparing.jobs import Record
from cpmodel.report.pictures import named, save_chart, with_data
from instances.model.instance import Instance

_LONG_RUN = 6
"""Times the limit."""
_TWO_WORKERS_SHARE = 0.7


def wide(tasks: int, horizon: int, rs1: float, rs2: float, seed: int) -> Instance:
    return cpmodel.generate(tasks=tasks, horizon=horizon, modes=3, rs1=rs1, rs2=rs2, rs3=0.25, seed=seed)


def instances(bench: Bench, folder: Path | None) -> dict[str, Instance]:
    """The instances in a folder, or else fresh ones."""
    if folder is not None:
        return {path.stem: cpmodel.read(path) for path in sorted(folder.glob("*.json"))}
    return {
        "wide-200": wide(200, 50, 0.03, 0.005, bench.seed),
        "wide-1000": wide(1000, 100, 0.012, 0.003, bench.seed),
        "narrow-1000": wide(1000, 500, 0.0015, 0.0003, bench.seed),
        "wide-10000": wide(10_000, 500, 0.0025, 0.0008, bench.seed),
        "machines-500": cpmodel.generate_machines(tasks=500, seed=bench.seed),
        "rail-600": cpmodel.generate_rail(tasks=600, seed=bench.seed),
    }


def quality(bench: Bench, given: Mapping[str, Instance]) -> None:
    runs = {method: bench.run(given, method) for method in (US, *bench.among(*THROUGHPUT_PEERS))}
    ours = runs[US]
    rows = [["our upper bound", *(f"{record['bound']:,}" for record in ours.values())]]
    rows.append([f"{US}, 1 s limit", *_shares(bench.run(given, US, 1), ours)])
    rows += [[method, *_shares(records, ours)] for method, records in runs.items()]
    show(f"Share of the bound, {bench.seconds:g} s", ["", *given], rows)
    early = [
        [m, *(f"{best_by(r, 1) / ours[n]['bound']:.1%}" for n, r in records.items())]
        for m, records in runs.items()
    ]
    show("Share of the bound after the first second of those runs", ["", *given], early)
    memory = [
        [m, *(f"{r['megabytes']:.0f}" if "megabytes" in r else "-" for r in records.values())]
        for m, records in runs.items()
    ]
    show(
        "Peak memory, MB",
        ["", *given],
        [*memory, ["our time, s", *(f"{r['seconds']:.2f}" for r in ours.values())]],
    )
    _plot(bench, runs)


def long_runs(bench: Bench, given: Mapping[str, Instance]) -> None:
    ours, seconds = bench.run(given, US), _LONG_RUN * bench.seconds
    rows = [
        [f"{US}, {limit:g} s", *_shares(bench.run(given, US, limit), ours)]
        for limit in (1, bench.seconds, seconds)
    ]
    rows += [
        [f"{peer}, {seconds:g} s", *_shares(bench.run(given, peer, seconds), ours)]
        for peer in bench.among(*THROUGHPUT_PEERS)
    ]
    show("Share of the bound in longer runs", ["", *given], rows)


def cores(bench: Bench, given: Mapping[str, Instance]) -> None:
    ours, shorter = bench.run(given, US), _TWO_WORKERS_SHARE * bench.seconds
    runs = {
        f"1 worker, {bench.seconds:g} s": bench.run(given, US, workers=1),
        f"2 workers, {shorter:g} s": bench.run(given, US, shorter),
        f"2 workers, {bench.seconds:g} s": ours,
    }
    rows = [
        [
            label,
            *_shares(records, ours),
            f"{fmean(r['cpu_seconds'] / r['seconds'] for r in records.values()):.2f}",
        ]
        for label, records in runs.items()
    ]
    show("Cores", ["", *given, "cores busy"], rows)


def ablation(bench: Bench, given: Mapping[str, Instance]) -> None:
    ours = bench.run(given, US)
    rows = [[US, *_shares(ours, ours)]]
    built = [
        max(p["objective"] for p in r["trace"] if p["source"] == "construction") / r["bound"]
        for r in ours.values()
    ]
    show(
        f"Ablation on large instances, {bench.seconds:g} s",
        ["", *given],
        [*rows, ["construction alone", *(f"{s:.2%}" for s in built)]],
    )


def _shares(records: Mapping[str, Record], ours: Mapping[str, Record]) -> list[str]:
    return [
        f"{(record['objective'] or 0) / ours[name]['bound']:.2%}"
        if "objective" in record
        else record["status"]
        for name, record in records.items()
    ]


def _plot(bench: Bench, runs: Mapping[str, Mapping[str, Record]]) -> None:
    rows = [
        {
            "instance": name,
            "solver": "cpmodel" if method == US else method,
            "seconds": moment,
            "share": best_by(record, moment) / runs[US][name]["bound"],
        }
        for method, records in runs.items()
        for name, record in records.items()
        if "trace" in record
        for moment in np.geomspace(0.01, 1.1 * bench.seconds, 120).tolist()
    ]
    order = list(dict.fromkeys(row["solver"] for row in rows))
    lines = (
        alt.Chart(named("rows"), width=240, height=170)
        .mark_line(interpolate="step-after")
        .encode(
            x=alt.X(
                "seconds:Q",
                scale=alt.Scale(type="log", nice=False),
                axis=alt.Axis(values=[0.01, 0.1, 1, 10], format="~g"),
            ),
            y=alt.Y(
                "share:Q",
                axis=alt.Axis(format="%"),
                scale=alt.Scale(domain=[0, 1]),
                title="share of the bound",
            ),
            color=alt.Color("solver:N", sort=order, title=None),
            strokeWidth=alt.condition("datum.solver == 'cpmodel'", alt.value(3), alt.value(1.5)),
            facet=alt.Facet("instance:N", columns=3, title=None, sort=list(runs[US])),
        )
    )
    save_chart(with_data(lines, rows=rows), bench.folder / "quality.png")
