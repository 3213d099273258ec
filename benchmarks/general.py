"""The general search on plants and on public sets, beside its peers; and each special search beside it."""

import csv
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import cpmodel
from benchmarks.cases import Case, Sets, mean_distance, planted_case, run_cases
from benchmarks.dependability import all_must_run
from benchmarks.harness import DUE_DATES, PYJOBSHOP, US, WORKERS, Bench, first_schedule, show
from benchmarks.large import wide
from benchmarks.made_up.classic import job_shop, project
from benchmarks.made_up.filled import filled_shop
from benchmarks.made_up.planted import PLANTS
from benchmarks.made_up.works import VARIANTS, with_deadlines, works
from cpmodel.comparing.jobs import Record
from cpmodel.results.words import figure
from instances.model.instance import Instance

_MEASURES = {
    "late-count": "late_count",
    "max-tardiness": "max_tardiness",
    "mix": "2*tardiness + earliness + waiting",
}
_MEASURED = "works-200"
"""The plant that is also solved under each of those."""
_HUGE_PLANT, _HUGE_RUN = 20_000, 2
"""A plant with more tasks gets so many times the limit."""
_LARGE_FILE, _LONG_RUN = 2000, 6
"""And so does a public set that has a file with more."""
_MOST_FOR_PYJOBSHOP = 20_000
"""Tasks. Beyond that, building its model takes longer than the limit."""
_GENERAL_ALONE = f"{US}:no-special"

Makers = Mapping[str, Callable[[], Case]]


def made_up_works(bench: Bench) -> Makers:
    """No reference is known. Deadlines come from a schedule that is found under a work limit."""
    shop = cache(partial(works, seed=bench.seed))

    def plain(orders: int, change: Callable[[Instance], Instance] = lambda same: same) -> Case:
        return Case(change(shop(orders)), None)

    def add_deadlines(instance: Instance) -> Instance:
        found = cpmodel.solve(instance, work_limit=bench.seconds, workers=WORKERS)
        return with_deadlines(instance, found.schedule)

    makers = {f"works-{orders}": partial(plain, orders) for orders in (60, 200, 1000, 10_000)}
    makers |= {f"works-200-{name}": partial(plain, 200, change) for name, change in VARIANTS.items()}
    makers |= {f"works-{orders}-deadlines": partial(plain, orders, add_deadlines) for orders in (200, 1000)}
    for name, measure in _MEASURES.items():
        makers[f"{_MEASURED}-{name}"] = partial(plain, 200, partial(replace, objective=measure))
    return makers


def made_up_plants(bench: Bench) -> Makers:
    def made(kind: str, scale: int) -> Case:
        return planted_case(*PLANTS[kind](scale, bench.seed))

    ordinary = {kind: partial(made, kind, 1) for kind in PLANTS}
    return ordinary | {f"{kind}-x10": partial(made, kind, 10) for kind in PLANTS}


def plants_in(folder: Path) -> Makers:
    """NAME.schedule.json is the reference for NAME.json, and under its objective for NAME-VARIANT.json."""

    def read(path: Path, objective: str | None = None) -> Case:
        instance = cpmodel.read(path)
        instance = instance if objective is None else replace(instance, objective=objective)
        for own in folder.glob("*.schedule.json"):
            name = own.name.removesuffix(".schedule.json")
            if path.stem == name:
                return planted_case(instance, cpmodel.read_schedule(own))
            if path.stem.startswith(f"{name}-") and not path.with_suffix(".schedule.json").exists():
                base = read(folder / f"{name}.json")
                return Case(
                    instance, base.reference if base.instance.objective == instance.objective else None
                )
        return Case(instance, None)

    paths = [path for path in sorted(folder.glob("*.json")) if not path.name.endswith(".schedule.json")]
    makers = {path.stem: partial(read, path) for path in paths}
    for name, measure in _MEASURES.items() if _MEASURED in makers else ():
        makers[f"{_MEASURED}-{name}"] = partial(read, folder / f"{_MEASURED}.json", measure)
    return makers


def plants(bench: Bench, title: str, makers: Makers) -> None:
    """A row for each plant."""
    peers, rows = bench.among(PYJOBSHOP, DUE_DATES), []
    for name in filter(bench.wants, makers):
        case = makers[name]()
        tasks = len(case.instance.tasks)
        seconds = bench.seconds * (_HUGE_RUN if tasks > _HUGE_PLANT else 1)
        ours = run_cases(bench, {name: case}, US, seconds)[name]
        ratio = "-"
        if case.reference and ours.get("objective") is not None:
            ratio = f"{ours['objective'] / case.reference:.3f}"
        row = [name, f"{tasks:,}", f"{seconds:g} s", _outcome(ours), figure(case.reference), ratio]
        row += [_seconds(first_schedule(ours)), f"{ours.get('megabytes', 0):.0f}"]
        for peer in peers:
            is_tried = peer != PYJOBSHOP or tasks <= _MOST_FOR_PYJOBSHOP
            row.append(
                _outcome(run_cases(bench, {name: case}, peer, seconds)[name]) if is_tried else "not run"
            )
        rows.append(row)
    headers = ["plant", "tasks", "limit", US, "reference", "ratio", "first schedule", "peak MB", *peers]
    show(title, headers, rows)


def sets_in(bench: Bench, folder: Path) -> Sets:
    """`known.csv` in the folder has the columns file and value. A file's set is the folder that it is in."""
    sets: dict[str, dict[str, Case]] = {}
    with (folder / "known.csv").open(newline="") as table:
        for row in csv.DictReader(table):
            file, name = row["file"], row["file"].split("/")[0]
            if bench.wants(name) or bench.wants(file):
                sets.setdefault(name, {})[file] = Case(cpmodel.read(folder / file), float(row["value"]))
    return {name: dict(list(cases.items())[:: bench.every]) for name, cases in sets.items()}


def public_sets(bench: Bench, sets: Sets) -> None:
    """A row for each set."""
    peers, rows = bench.among(PYJOBSHOP, DUE_DATES), []
    for name, cases in sets.items():
        is_large = any(len(case.instance.tasks) > _LARGE_FILE for case in cases.values())
        seconds = bench.seconds * (_LONG_RUN if is_large else 1)
        ours = run_cases(bench, cases, US, seconds)
        each = ", ".join(mean_distance({file: cases[file]}, {file: ours[file]}) for file in cases)
        firsts = [moment for record in ours.values() if (moment := first_schedule(record)) is not None]
        row = [name, len(cases), f"{seconds:g} s", mean_distance(cases, ours), each]
        row += [
            _seconds(max(firsts, default=None)),
            f"{max(r.get('megabytes', 0) for r in ours.values()):.0f}",
        ]
        rows.append(row + [mean_distance(cases, run_cases(bench, cases, peer, seconds)) for peer in peers])
    headers = ["set", "files", "limit", US, "by file", "slowest first schedule", "peak MB", *peers]
    show("Distance from the best known, in percent", headers, rows)


def special_searches(bench: Bench) -> None:
    rows = []
    for search, name, make in _special_cases(bench.seed):
        if bench.wants(name):
            given = {name: make()}
            ours, alone = (bench.run(given, method)[name] for method in (US, _GENERAL_ALONE))
            outcomes = (f"{_outcome(r)} in {_seconds(r.get('seconds_to_best'))}" for r in (ours, alone))
            rows.append([search, name, given[name].objective, *outcomes, _finder(ours)])
    headers = ["search", "instance", "objective", "with it", "general search alone", "best found by"]
    show(f"Each special search beside the general one, {bench.seconds:g} s", headers, rows)


def _special_cases(seed: int) -> Iterator[tuple[str, str, Callable[[], Instance]]]:
    moulding = partial(cpmodel.generate_moulding, tasks=800, seed=seed)
    yield "sprints", "wide-80", partial(wide, 80, 20, 0.06, 0.02, seed)
    yield "overload search", "wide-1000", partial(wide, 1000, 100, 0.012, 0.003, seed)
    yield "ruin and recreate", "rail-600", partial(cpmodel.generate_rail, tasks=600, seed=seed)
    yield "machine search", "makespan-1000", lambda: filled_shop("makespan", 1000, seed)[0]
    yield "machine search", "routings-1000", lambda: filled_shop("routings", 1000, seed)[0]
    yield "machine search", "moulding-cost-800", partial(moulding, objective="cost")
    yield "packing", "makespan-wide-3000", lambda: all_must_run(wide(3000, 200, 0.006, 0.002, seed))
    yield "tabu search", "job-shop-20x20", partial(job_shop, 20, 20, seed)
    yield "project search", "project-120", partial(project, 120, seed)


def _finder(record: Record) -> str:
    """The part that first reached a run's objective."""
    if record.get("objective") is None:
        return "-"
    return str(next(p["source"] for p in record["trace"] if p["objective"] == record["objective"]))


def _outcome(record: Record) -> str:
    if record["status"] in ("refused", "error"):
        return "cannot" if record["status"] == "refused" else "failed"
    return "none" if record["objective"] is None else figure(record["objective"])


def _seconds(seconds: float | None) -> str:
    return "-" if seconds is None else f"{seconds:.2f} s"
