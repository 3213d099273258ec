"""The thesis's grid, and the public sets: how many optima are reached and proved, and how fast."""

import csv
from collections.abc import Mapping
from pathlib import Path
from statistics import fmean, median

import cpmodel
from benchmarks.harness import PYJOBSHOP, THROUGHPUT_PEERS, US, Bench, show
from benchmarks.sequences import SETS
from cpmodel.comparing.jobs import Record
from instances.generators.thesis import thesis_grid
from instances.model.instance import Instance

_ABLATIONS = {
    "heuristic": "without CP-SAT",
    "hybrid:no-bound": "without the bound",
    "cp": "the bare interval model",
    "cp:hint": "with the hint",
    "cp:hint:bound": "with the hint and the bound",
}


def grid(bench: Bench, folder: Path | None, stride: int) -> dict[str, Instance]:
    """The instances in a folder, or else a fresh grid."""
    found = (
        [cpmodel.read(path) for path in sorted(folder.glob("*.json"))]
        if folder
        else [i for _, i in thesis_grid(bench.seed)]
    )
    return {instance.name: instance for instance in found[::stride]}


def thesis(bench: Bench, instances: Mapping[str, Instance]) -> None:
    ours = bench.run(instances, US)
    sample = dict(list(instances.items())[:: bench.every])
    rows = [_against(f"{US}, all", ours, ours), _against(US, {name: ours[name] for name in sample}, ours)]
    rows += [_against(peer, bench.run(sample, peer), ours) for peer in bench.among(*THROUGHPUT_PEERS)]
    show(f"Thesis grid, {bench.seconds:g} s", _HEADERS, rows)


def open_gaps(bench: Bench, instances: Mapping[str, Instance]) -> None:
    """A longer run on those that stay open shows whether the schedule or the bound was at fault."""
    short = {name: record for name, record in bench.run(instances, US).items() if record["gap"]}
    rows = []
    for name, long in bench.run({name: instances[name] for name in short}, US, 6 * bench.seconds).items():
        objective, bound = short[name]["objective"], short[name]["bound"]
        fault = (
            "schedule" if long["objective"] > objective else "bound" if long["bound"] < bound else "unknown"
        )
        rows.append([name, objective, bound, fault, f"{long['seconds']:.0f} s"])
    show("What stays open in the thesis grid", ["instance", "objective", "bound", "at fault", "after"], rows)


def ablation(bench: Bench, instances: Mapping[str, Instance]) -> None:
    sample = dict(list(instances.items())[:: bench.every])
    ours = bench.run(sample, US)
    rows = [
        _against(f"{method}: {words}", bench.run(sample, method), ours)
        for method, words in _ABLATIONS.items()
    ]
    show(f"Ablation on the thesis grid, {bench.seconds:g} s", _HEADERS, [_against(US, ours, ours), *rows])


_HEADERS = (
    "solver",
    "instances",
    "proved",
    "median time to proof",
    "median time over ours",
    "total time",
    "worse than ours",
    "better",
)


def _against(name: str, records: Mapping[str, Record], ours: Mapping[str, Record]) -> list[object]:
    proofs = [record["seconds"] for record in records.values() if record["status"] == "optimal"]
    ratios = [
        record["seconds"] / ours[key]["seconds"] for key, record in records.items() if "seconds" in record
    ]
    leads = [(record.get("objective") or 0) - ours[key]["objective"] for key, record in records.items()]
    time = f"{median(proofs):.3f} s" if proofs else "-"
    ratio = f"{median(ratios):.1f}×" if ratios else "-"
    return [
        name,
        len(records),
        len(proofs),
        time,
        ratio,
        f"{sum(record.get('seconds', 0) for record in records.values()):.0f} s",
        sum(lead < 0 for lead in leads),
        sum(lead > 0 for lead in leads),
    ]


def public(bench: Bench, folder: Path) -> None:
    """`known.csv` in the folder has the columns file, objective, value and status (optimal or best-known)."""
    with (folder / "known.csv").open(newline="") as table:
        known = {row["file"]: row for row in csv.DictReader(table)}
    rows = []
    for name in dict.fromkeys(name for file in known if (name := file.split("/")[0]) not in SETS):
        instances = {file: cpmodel.read(folder / file) for file in known if file.startswith(name + "/")}
        ours = bench.run(instances, US)
        rows.append([name, US, *_against_known(ours, known)])
        if PYJOBSHOP in bench.peers:
            sample = dict(list(instances.items())[:: bench.every])
            if len(sample) < len(instances):
                rows.append(
                    [f"{name}, sample", US, *_against_known({file: ours[file] for file in sample}, known)]
                )
            rows.append([rows[-1][0], PYJOBSHOP, *_against_known(bench.run(sample, PYJOBSHOP), known)])
    headers = (
        "set",
        "solver",
        "instances",
        "known optima reached",
        "proved",
        "mean gap to best known",
        "contradictions",
        "total time",
    )
    show(f"Public sets, {bench.seconds:g} s", headers, rows)


def neighbourhoods(bench: Bench, folder: Path) -> None:
    """On the temporal knapsacks, whose tasks cannot move in time."""
    instances = {path.stem: cpmodel.read(path) for path in sorted(folder.glob("tkp/*"))}
    rows = [
        [method, *(f"{record['objective']:,}" for record in bench.run(instances, method).values())]
        for method in (US, "hybrid:no-neighbourhoods")
    ]
    show(f"Ablation of the neighbourhoods, {bench.seconds:g} s", ["", *instances], rows)


def _against_known(records: Mapping[str, Record], known: Mapping[str, Mapping[str, str]]) -> list[object]:
    gaps, reached, optima, contradictions = [], 0, 0, 0
    for file, record in records.items():
        value, is_optimum = float(known[file]["value"]), known[file]["status"] == "optimal"
        sign = -1 if known[file]["objective"] == "throughput" else 1
        gaps.append(1 if record.get("objective") is None else sign * (record["objective"] / value - 1))
        optima += is_optimum
        reached += is_optimum and gaps[-1] <= 0
        beyond = record.get("bound") is not None and sign * (record["bound"] - value) > 0
        contradictions += (is_optimum and gaps[-1] < 0) or beyond or record["status"] == "infeasible"
    proved = sum(record["status"] == "optimal" for record in records.values())
    seconds = sum(record.get("seconds", 0) for record in records.values())
    return [
        len(records),
        f"{reached} of {optima}",
        proved,
        f"{fmean(gaps):.2%}",
        contradictions,
        f"{seconds:.0f} s",
    ]
