"""A shop that only the general search can state, and reading full matrices of changeovers."""

import random
import time

import cpmodel
from benchmarks.harness import US, Bench, show
from benchmarks.made_up.classic import job_shop
from cpmodel.results.words import figure

_JOBS, _MACHINES = 250, 30


def shop(bench: Bench) -> None:
    (record,) = bench.run({"": job_shop(20, 15, bench.seed, max_lag=0)}, US).values()
    first = next((f"{p['seconds']:.2f} s" for p in record["trace"] if p["objective"] is not None), "none")
    row = [first, figure(record["objective"]), figure(record["bound"])]
    show(f"20 × 15 without waiting, {bench.seconds:g} s", ["first schedule", "makespan", "bound"], [row])
    _reading(bench)


def _reading(bench: Bench) -> None:
    rng, lines = random.Random(bench.seed), [f"{_JOBS} {_MACHINES} 1", str(_MACHINES)]
    lines += [" ".join(f"{m} {rng.randint(1, 99)}" for m in range(_MACHINES)) for _ in range(_JOBS)] + ["SSD"]
    for machine in range(_MACHINES):
        lines += [
            f"M{machine}",
            *(" ".join(map(str, rng.choices(range(1, 100), k=_JOBS))) for _ in range(_JOBS)),
        ]
    (text := bench.folder / "matrices.txt").write_text("\n".join(lines))
    cpmodel.write(cpmodel.read(text), text.with_suffix(".json"))
    rows = []
    for path in (text, text.with_suffix(".json")):
        began = time.perf_counter()
        cpmodel.read(path)
        rows.append([path.name, f"{time.perf_counter() - began:.1f} s"])
    show(f"Reading {_JOBS} jobs on {_MACHINES} machines, with full matrices", ["", "time"], rows)
