"""The command as a whole process: compiling, starting up, and 100,000 tasks. And building a matrix."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import cpmodel
from benchmarks.harness import WORKERS, Bench, show
from benchmarks.large import wide
from cpmodel.formulations.catalogue import build_program
from instances.encoding.problems import encode

CPMODEL = (sys.executable, str(Path(__file__).parent.parent / "cli.py"))
_REPEATS = 5
_MEASURE = (
    "import os, sys; _, status, usage = os.wait4(os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ), 0); "
    "print(usage.ru_maxrss, file=sys.stderr); sys.exit(bool(status))"
)
"""A small process in between, since a child's peak memory starts from its parent's."""


def start_up(bench: Bench) -> None:
    small, example = bench.folder / "small.json", bench.folder / "example.json"
    cpmodel.write(cpmodel.generate(seed=bench.seed), small)
    cpmodel.write(cpmodel.example(), example)
    with tempfile.TemporaryDirectory() as empty:
        rows = [["first solve, which compiles the kernels", timed_command("solve", small, cache=empty)[0]]]
        commands = {
            "--help": ["--help"],
            "solve, 20 tasks": ["solve", str(small)],
            "solve, the example": ["solve", str(example)],
        }
        rows += [
            [label, median(timed_command(*words, cache=empty)[0] for _ in range(_REPEATS))]
            for label, words in commands.items()
        ]
    problem = encode(wide(200, 80, 0.03, 0.005, bench.seed))
    began = time.perf_counter()
    nonzeros = build_program("mpmsrp1", problem).size["nonzeros"]
    rows.append([f"building MPMSRP1 with {nonzeros:,} non-zeros", time.perf_counter() - began])
    show("Start-up", ["", "seconds"], [[label, f"{seconds:.2f}"] for label, seconds in rows])


def scale(bench: Bench) -> None:
    rows = []
    for tasks, horizon, limit in ((10_000, 500, bench.seconds), (100_000, 5000, 5.5 * bench.seconds)):
        path = bench.folder / f"wide-{tasks}.json"
        cpmodel.write(wide(tasks, horizon, 25 / tasks, 8 / tasks, bench.seed), path)
        seconds, megabytes, text = timed_command(
            "solve", path, "--time-limit", limit, "--workers", WORKERS, "--json"
        )
        path.unlink()
        result = json.loads(text)
        rows.append(
            [
                f"{tasks:,}",
                f"{limit:g} s",
                f"{seconds:.1f} s",
                f"{megabytes:.0f} MB",
                f"{result['objective'] / result['bound']:.2%}",
            ]
        )
    show(
        "Scale, with reading the file",
        ["tasks", "limit", "whole process", "peak memory", "share of the bound"],
        rows,
    )


def timed_command(*words: object, cache: str | None = None) -> tuple[float, float, bytes]:
    """The seconds, peak megabytes and output of one command."""
    began = time.perf_counter()
    environment = os.environ | ({"CPMODEL_CACHE": cache} if cache else {})
    command = [sys.executable, "-S", "-c", _MEASURE, *CPMODEL, *map(str, words)]
    done = subprocess.run(command, capture_output=True, env=environment, check=True)
    return time.perf_counter() - began, int(done.stderr.split()[-1]) / 1024, done.stdout
