"""Added rules on large instances, beside plain CP-SAT; and what CP-SAT adds without rules."""

import random
import time
from collections.abc import Mapping
from itertools import combinations
from pathlib import Path

from ortools.sat.python import cp_model

import cpmodel
from benchmarks.harness import US, WORKERS, Bench, show
from benchmarks.made_up.filled import KINDS, filled_shop
from cpmodel.comparing.jobs import load_everything
from cpmodel.results.words import figure
from instances.model.instance import Instance

_RULED_RUN, _LONG_RUN = 3, 6
"""Times the limit."""


def shops(bench: Bench, folder: Path | None) -> dict[str, Instance]:
    """The plans in a folder whose order decides, or else fresh ones."""
    if folder is None:
        return {f"{kind}-1000": filled_shop(kind, 1000, bench.seed)[0] for kind in KINDS}
    return {path.stem: cpmodel.read(path) for kind in KINDS for path in folder.glob(f"{kind}-1000.json")}


def back_to_back(instance: Instance, rng: random.Random) -> cpmodel.Model:
    """Ten jobs each start as another ends."""
    model = cpmodel.Model(instance)
    jobs = [model.task(task.name) for task in rng.sample(instance.tasks, 20)]
    for first, second in zip(jobs[::2], jobs[1::2], strict=True):
        model.cp.add(second.start == first.end)
    return model


def shared_machines(instance: Instance, rng: random.Random) -> cpmodel.Model:
    """Twenty pairs of jobs each run on one machine, or not at all."""
    model, paired = cpmodel.Model(instance), set[str]()
    for a, b in combinations([model.task(task.name) for task in rng.sample(instance.tasks, 100)], 2):
        if len(paired) < 40 and set(a.modes) & set(b.modes) and paired.isdisjoint((a.name, b.name)):
            paired |= {a.name, b.name}
            for machine in sorted({*a.modes, *b.modes}):
                model.cp.add(a.modes.get(machine, 0) == b.modes.get(machine, 0))
    return model


def rules(bench: Bench, given: Mapping[str, Instance]) -> None:
    """Building the model counts, for both."""
    load_everything()
    seconds, rows = _RULED_RUN * bench.seconds, []
    for name, build in (("makespan-1000", back_to_back), ("machines-500", shared_machines)):
        instance = given[name]
        unruled = cpmodel.solve(instance, time_limit=seconds, workers=WORKERS).objective
        began = time.perf_counter()
        model = build(instance, random.Random(bench.seed))
        built = time.perf_counter() - began
        ours = model.solve(time_limit=seconds - built, workers=WORKERS)
        first = min((point.seconds for point in ours.trace if point.objective), default=None)
        for solver, moment, objective in (
            (US, first, ours.objective),
            ("plain CP-SAT", *_plain(model, seconds - built)),
        ):
            share = f"{objective / unruled:.1%}" if objective and unruled else "-"
            found = "none" if moment is None else f"{built + moment:.1f} s"
            rows.append([name, solver, found, figure(objective), figure(unruled), share])
    headers = ["instance", "solver", "first schedule", "objective", "without rules", "share"]
    show(f"Added rules, {seconds:g} s", headers, rows)
    _nothing_added(bench, {name: given[name] for name in ("makespan-1000", "machines-500")})


def _nothing_added(bench: Bench, given: Mapping[str, Instance]) -> None:
    """Under a work limit, since timed runs of one and the same search differ by more than these two do."""
    rows = []
    for name, instance in given.items():
        for way in ("solve", "Model"):
            began = time.perf_counter()
            subject = cpmodel.Model(instance) if way == "Model" else instance
            result = cpmodel.solve(subject, work_limit=bench.seconds, workers=WORKERS)
            rows.append([name, way, figure(result.objective), f"{time.perf_counter() - began:.1f} s"])
    show(f"Nothing added, a work limit of {bench.seconds:g}", ["instance", "by", "objective", "time"], rows)


def hand_over(bench: Bench, given: Mapping[str, Instance]) -> None:
    runs = [(US, 1), ("heuristic", 1), ("lns", 1), (US, _LONG_RUN), ("heuristic", _LONG_RUN)]
    columns = {f"{m}, {n * bench.seconds:g} s": bench.run(given, m, n * bench.seconds) for m, n in runs}
    rows = [
        [name, instance.objective, *(figure(records[name].get("objective")) for records in columns.values())]
        for name, instance in given.items()
    ]
    show("What CP-SAT adds", ["instance", "objective", *columns], rows)


def _plain(model: cpmodel.Model, seconds: float) -> tuple[float | None, float | None]:
    """When CP-SAT, with its default parameters, first runs any task, and its last objective."""
    found: list[tuple[float, float]] = []

    class Listener(cp_model.CpSolverSolutionCallback):
        def on_solution_callback(self) -> None:
            if self.objective_value:
                found.append((self.wall_time, self.objective_value / model.scale))

    solver = cp_model.CpSolver()
    solver.parameters.num_workers, solver.parameters.max_time_in_seconds = WORKERS, seconds
    solver.solve(model.cp, Listener())
    return (found[0][0], found[-1][1]) if found else (None, None)
