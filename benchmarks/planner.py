"""The planner's path: reading a workbook, explaining a schedule, and opening the report."""

import random
import shutil
import time
import warnings
from collections.abc import Callable
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path

import cpmodel
from benchmarks.harness import WORKERS, Bench, show
from benchmarks.large import wide
from benchmarks.made_up.filled import filled_shop
from cpmodel.comparing.jobs import load_everything
from instances.formats.files import write_file
from instances.formats.sheets.sheet_files import Cells, workbook_bytes


def planner(bench: Bench) -> None:
    large, book, page = (
        wide(10_000, 500, 0.0025, 0.0008, bench.seed),
        bench.folder / "plan.xlsx",
        bench.folder / "plan.html",
    )
    cpmodel.write(large, book)
    rows = [["reading 10,000 tasks (30,000 rows) from a workbook", _timed(partial(cpmodel.read, book))]]
    write_file(own := bench.folder / "book.xlsx", workbook_bytes({"Orders": _job_list(10_000, bench.seed)}))
    with warnings.catch_warnings(action="ignore"):
        rows.append(
            [
                "reading a planner's list of 10,000 jobs",
                _timed(partial(cpmodel.read, own, start="2027-03-01")),
            ]
        )
    load_everything()
    for label, instance in (
        ("shifts, 1,000 jobs", cpmodel.generate_moulding(tasks=1000, seed=bench.seed, shifts=True)),
        ("on-time-1000", filled_shop("on-time", 1000, bench.seed)[0]),
        ("wide-1000", wide(1000, 100, 0.012, 0.003, bench.seed)),
        ("rail, 1,000 orders", cpmodel.generate_rail(tasks=1000, seed=bench.seed)),
        ("machines, 1,000 jobs", cpmodel.generate_machines(tasks=1000, seed=bench.seed)),
    ):
        result = cpmodel.solve(instance, time_limit=2, workers=WORKERS)
        rows.append(
            [f"explaining {label}", _timed(partial(cpmodel.explain, instance, result, workers=WORKERS))]
        )
    rows.append(
        [
            "writing the report of 10,000 tasks",
            _timed(partial(cpmodel.write, cpmodel.solve(large, time_limit=3), page)),
        ]
    )
    if chromium := shutil.which("chromium"):
        rows.append(["opening it in Chromium", _opening(chromium, page.resolve())])
    show("The planner's path", ["", "seconds"], rows)


def _job_list(count: int, seed: int) -> Cells:
    rng, start = random.Random(seed), datetime(2027, 3, 1)
    return [
        ["Work order", "Part", "Machine", "Qty", "Units per hour", "Setup (min)", "Due date", "Priority"],
        *(
            [
                f"WO-{number}",
                f"part {rng.randrange(300)}",
                ", ".join(f"Line {line}" for line in rng.sample(range(40), 3)),
                rng.randrange(100, 9000),
                rng.choice([200, 300, 450]),
                30,
                start + timedelta(hours=rng.randrange(3000)),
                rng.choice(["low", "normal", "high"]),
            ]
            for number in range(count)
        ),
    ]


def _timed(work: Callable[[], object]) -> str:
    began = time.perf_counter()
    work()
    return f"{time.perf_counter() - began:.1f}"


def _opening(chromium: str, path: Path) -> str:
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page()
        return _timed(lambda: (page.goto(path.as_uri()), page.wait_for_selector("body[data-drawn]")))
