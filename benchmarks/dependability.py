"""What an unattended run relies on: quick stops, quick refusals, and costs that grow in proportion."""

import json
import resource
import signal
import subprocess
import time
from dataclasses import replace

import cpmodel
from benchmarks.harness import WORKERS, Bench, show
from benchmarks.large import wide
from benchmarks.oversized import FLAGS, oversized
from benchmarks.process import CPMODEL, timed_command
from benchmarks.units import in_shorter_periods
from instances.model.instance import Instance

_SIGNAL_AFTER = (0.3, 0.9, 1.8, 4.0)
"""Seconds: while loading, reading, building a model, and searching."""
_STOPPED_METHODS = ("hybrid", "cp", "multistart", "mpmsrp1:scip", "mpmsrp1:highs", "step:cp-sat")
_MEMORY_CAP = 2 * 10**9


def stopping(bench: Bench) -> None:
    medium, large = bench.folder / "wide-1000.json", bench.folder / "wide-10000.json"
    cpmodel.write(wide(1000, 100, 0.012, 0.003, bench.seed), medium)
    cpmodel.write(wide(10_000, 500, 0.0025, 0.0008, bench.seed), large)
    timed_command("solve", medium, "--time-limit", 0)  # Any compiling is done here.
    runs = [(medium, method) for method in _STOPPED_METHODS] + [(large, "hybrid")]
    rows = [
        [
            f"{path.stem}, {method}",
            *(
                _time_to_stop(after, "solve", path, "--method", method, "-o", bench.folder / "stopped.json")
                for after in _SIGNAL_AFTER
            ),
        ]
        for path, method in runs
    ]
    show("Seconds from SIGTERM to exit", ["", *(f"sent after {after} s" for after in _SIGNAL_AFTER)], rows)


def refusals(bench: Bench) -> None:
    rows = []
    for what, (_, suffix, write) in oversized(unpacked_megabytes=3000).items():
        write(path := bench.folder / f"oversized{suffix}")
        began = time.perf_counter()
        done = subprocess.run(
            [*CPMODEL, "solve", path, *FLAGS.get(what, ())],
            capture_output=True,
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (_MEMORY_CAP, _MEMORY_CAP)),
        )
        rows.append([what, done.returncode, f"{time.perf_counter() - began:.2f}"])
        path.unlink()
    show("Refusals under a 2 GB cap", ["too much of", "exit status", "seconds"], rows)


def growth(bench: Bench) -> None:
    """Each case is followed by one ten times as large. With ten times the tasks comes ten times the limit."""
    base, many = (wide(tasks, 500, 0.0025, 0.0008, bench.seed) for tasks in (10_000, 100_000))
    short, long = bench.seconds / 2, 5 * bench.seconds
    cases = {
        "10,000 tasks, 500 periods": (base, short),
        "100,000 tasks, 500 periods": (many, long),
        "10,000 tasks, 5,000 periods": (wide(10_000, 5000, 0.00025, 0.00008, bench.seed), short),
        "10,000 tasks, makespan": (all_must_run(base), bench.seconds),
        "100,000 tasks, makespan": (
            all_must_run(wide(100_000, 5000, 0.00025, 0.00008, bench.seed)),
            6 * bench.seconds,
        ),
        "1,000 tasks, 52,560 periods": (_by_the_minute(52_560, bench.seed), short),
        "1,000 tasks, 525,600 periods": (_by_the_minute(525_600, bench.seed), short),
    }
    rows = []
    for label, (instance, limit) in cases.items():
        cpmodel.write(instance, path := bench.folder / "growth.json")
        seconds, megabytes, text = timed_command(
            "solve", path, "--time-limit", limit, "--workers", WORKERS, "--json"
        )
        rows.append(
            [
                label,
                f"{limit:g} s",
                f"{seconds:.1f} s",
                f"{json.loads(text)['gap']:.1%}",
                f"{megabytes:.0f} MB",
            ]
        )
        path.unlink()
    show("Growth", ["", "limit", "whole process", "gap", "peak memory"], rows)


def minutes(bench: Bench, given: dict[str, Instance]) -> None:
    rows = []
    for label, factor in (("hours", 1), ("minutes", 60)):
        records = bench.run(
            {name: in_shorter_periods(item, factor) for name, item in given.items()}, "hybrid"
        )
        rows.append([label, *(f"{r['objective']:,} in {r['seconds']:.1f} s" for r in records.values())])
    show("The same plan in hours and in minutes", ["", *given], rows)


def all_must_run(instance: Instance) -> Instance:
    resources = [replace(r, capacity=10**9) if r.kind == "consumable" else r for r in instance.resources]
    return replace(instance, objective="makespan", horizon=None, resources=resources)


def _by_the_minute(horizon: int, seed: int) -> Instance:
    """Durations grow with the horizon, and have no common divisor."""
    lengths = horizon // 500, horizon // 50
    return cpmodel.generate(
        tasks=1000, horizon=horizon, modes=3, duration=lengths, rs1=0.0015, rs2=0.0003, seed=seed
    )


def _time_to_stop(after: float, *words: object) -> str:
    with subprocess.Popen([*CPMODEL, *map(str, words)], stdout=subprocess.DEVNULL) as process:
        time.sleep(after)
        process.send_signal(signal.SIGTERM)
        began = time.perf_counter()
        status = process.wait()
    return f"{time.perf_counter() - began:.2f}" + f" (exit {status})" * (status != 130)
