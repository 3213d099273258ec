"""The planner's path: reading a workbook, explaining a schedule, and opening the report."""

import shutil
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import cpmodel
from benchmarks.harness import WORKERS, Bench, show
from benchmarks.large import wide


def planner(bench: Bench) -> None:
    large, book, page = (
        wide(10_000, 500, 0.0025, 0.0008, bench.seed),
        bench.folder / "plan.xlsx",
        bench.folder / "plan.html",
    )
    cpmodel.write(large, book)
    rows = [["reading 10,000 tasks (30,000 rows) from a workbook", _timed(partial(cpmodel.read, book))]]
    for label, instance in (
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


def _timed(work: Callable[[], object]) -> str:
    began = time.perf_counter()
    work()
    return f"{time.perf_counter() - began:.1f}"


def _opening(chromium: str, path: Path) -> str:
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page()
        return _timed(lambda: (page.goto(path.as_uri()), page.wait_for_selector("body[data-drawn]")))
