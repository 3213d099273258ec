"""Makespan, lateness and cost: how near to the best known or the hidden schedule, and thanks to what."""

import csv
import time
from collections.abc import Mapping
from pathlib import Path
from statistics import fmean

import numpy as np

import cpmodel
from benchmarks.cases import Case, Sets, mean_distance, mean_of, planted_case, run_cases
from benchmarks.harness import PLAIN, PYJOBSHOP, US, WORKERS, Bench, show
from benchmarks.made_up.filled import KINDS, filled_shop
from heuristics.bounds.workload import balance
from heuristics.machines.plant import plant_of
from heuristics.machines.recipes import Recipe, recipes_for
from heuristics.machines.search import MachineSearch
from heuristics.runtime.jobs import in_turn
from heuristics.search import Stage
from heuristics.warm_up import warm_up
from instances.arrays.plans import score
from instances.arrays.problem import Plan, Problem
from instances.arrays.tightening import tighten
from instances.encoding.problems import encode
from instances.generators.moulding import moulding_shop
from instances.model.objectives import Objective

SETS = ("unrelated", "wt100", "wt1000", "changeovers", "jobshop", "fjsp", "j120", "rg300", "mmlib100")
_MOULDING: tuple[tuple[str, Objective, int], ...] = (
    ("moulding", "cost", 800),
    ("shifts", "cost", 700),
    ("moulding", "makespan", 800),
    ("shifts", "makespan", 200),
)
_LONG_RUN, _SHORT_RUN = 6, 0.2
"""Times the limit."""


def sets_of(bench: Bench, public: Path | None, seeds: int) -> Sets:
    """The public sets, if given; and made-up shops, one for each seed."""
    sets: dict[str, dict[str, Case]] = {}
    if public is not None:
        with (public / "known.csv").open(newline="") as table:
            known = {row["file"]: float(row["value"]) for row in csv.DictReader(table)}
        for name in SETS:
            files = sorted(file for file in known if file.startswith(name + "/"))
            sets[name] = {file: Case(cpmodel.read(public / file), known[file]) for file in files}
    for seed in range(bench.seed, bench.seed + seeds):
        made = {f"{kind}-1000": filled_shop(kind, 1000, seed) for kind in KINDS}
        for kind, objective, tasks in _MOULDING:
            made[f"{kind}-{objective}-{tasks}"] = moulding_shop(tasks, seed, kind == "shifts", objective)
        for name, (instance, hidden) in made.items():
            sets.setdefault(name, {})[f"{name}, seed {seed}"] = planted_case(instance, hidden)
    return {name: cases for name, cases in sets.items() if cases}


def quality(bench: Bench, sets: Sets, seeds: int) -> None:
    rows = []
    for name, cases in sets.items():
        run = run_cases(bench, cases, US)
        worst = max(cases[file].distance(run[file]["objective"]) or 0 for file in cases)
        gaps = [record["gap"] for record in run.values()]
        rows.append(
            [
                name,
                len(cases),
                mean_distance(cases, run),
                f"{worst:.2f}",
                f"{fmean(gaps):.1%}, {max(gaps):.1%}",
                sum(record["status"] == "optimal" for record in run.values()),
                f"{max(record['megabytes'] for record in run.values()):.0f}",
            ]
        )
    headers = ["set", "files", "mean distance", "worst", "our gap: mean, worst", "proved", "peak MB"]
    show(f"Distance from the reference in percent, {bench.seconds:g} s", headers, rows)
    methods = [f"{US}:no-structure", *bench.among(PYJOBSHOP, PLAIN)]
    rows = [
        [
            name,
            len(cases),
            _by_seed(bench, cases, seeds),
            *(mean_distance(cases, run_cases(bench, cases, m)) for m in methods),
        ]
        for name, cases in _samples(bench, sets).items()
    ]
    show("Beside the peers, and with the general search alone", ["set", "files", "by seed", *methods], rows)


def more_effort(bench: Bench, sets: Sets, seeds: int) -> None:
    """On the last file of each set that the first run leaves above its reference."""
    rows = []
    for cases in _samples(bench, sets).values():
        first = run_cases(bench, cases, US)
        above = [
            (file, case) for file, case in cases.items() if (case.distance(first[file]["objective"]) or 0) > 0
        ]
        if cases := dict(above[-1:]):
            columns = [_by_seed(bench, cases, seeds, workers) for workers in (1, 2)]
            long = mean_distance(cases, run_cases(bench, cases, US, _LONG_RUN * bench.seconds))
            rows.append([*cases, *columns, long])
    headers = ["file", "1 worker, by seed", "2 workers, by seed", f"{_LONG_RUN * bench.seconds:g} s"]
    show("More cores, and more time", headers, rows)


def techniques(bench: Bench, sets: Sets) -> None:
    """The machine search alone on one core, with one technique off, on every second file of a set."""
    warm_up(["machines"])
    changes = {
        "machines' rates": ({"learning": 0.0}, {}, ("unrelated", "changeovers")),
        "ejection": ({}, {"eject": 0.0}, ("unrelated", "makespan-1000")),
        "runs of tasks": ({}, {"longer": 0.0}, ("changeovers", "moulding-cost-800")),
        "comparing places": ({}, {"places": 0}, ("changeovers",)),
        "keeping to due dates": ({}, {"disorder": 0.0}, ("wt1000", "on-time-1000")),
        "putting late tasks back": ({"kick": 0.0}, {}, ("wt1000",)),
    }
    rows = []
    for words, (fields, odds, names) in changes.items():
        for name in filter(sets.__contains__, names):
            pairs = []
            for case in list(sets[name].values())[::2]:
                problem = tighten(encode(case.instance))
                recipe = recipes_for(problem, plant_of(problem, np.zeros(len(problem.task))))[-1]
                without = recipe._replace(odds=recipe.odds._replace(**odds), **fields)  # type: ignore[arg-type]
                found = (_anneal(problem, one, _SHORT_RUN * bench.seconds) for one in (recipe, without))
                pairs.append([case.distance(objective) for objective in found])
            rows.append([words, name, *map(mean_of, zip(*pairs, strict=True))])
    show(
        f"The machine search, {_SHORT_RUN * bench.seconds:g} s", ["technique", "on", "with", "without"], rows
    )


def _anneal(problem: Problem, recipe: Recipe, seconds: float) -> float:
    plant, rng, began = (
        plant_of(problem, balance(problem).cost),
        np.random.default_rng(0),
        time.perf_counter(),
    )
    search, plans = MachineSearch(problem, plant, recipe, None, rng), list[Plan]()
    while (progress := (time.perf_counter() - began) / seconds) < 1:
        search.advance(Stage(progress, 0.01, 0.01), 1, in_turn)
        plans = sorted(filter(None, [*plans, search.plan(False)]), key=lambda plan: score(problem, plan))[-1:]
        if search.spent:
            search = MachineSearch(problem, plant, recipe, plans[0], rng)
    return problem.objective.shown(score(problem, plans[0]))


def _samples(bench: Bench, sets: Sets) -> Sets:
    return {name: dict(list(cases.items())[:: bench.every]) for name, cases in sets.items()}


def _by_seed(bench: Bench, cases: Mapping[str, Case], seeds: int, workers: int = WORKERS) -> str:
    return ", ".join(
        mean_distance(cases, run_cases(bench, cases, US, workers=workers, seed=seed)) for seed in range(seeds)
    )
