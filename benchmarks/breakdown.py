"""Replanning after one breakdown: how near to a fresh solve from the same facts, and how much moves."""

import warnings
from bisect import bisect
from dataclasses import replace

import cpmodel
from benchmarks.harness import WORKERS, Bench, show
from cpmodel import CalendarEntry, Result
from cpmodel.results.words import figure

_TASKS, _NOW, _HOURS = 800, 120, 48
_SHOPS: tuple[tuple[str, bool], ...] = (("cost", False), ("cost", True), ("makespan", False))


def breakdown(bench: Bench) -> None:
    rows = []
    for objective, shifts in _SHOPS:
        shop = cpmodel.generate_moulding(tasks=_TASKS, seed=bench.seed, objective=objective, shifts=shifts)
        first = cpmodel.solve(shop, time_limit=bench.seconds, workers=WORKERS)
        press = replace(shop.resources[0], calendar=[CalendarEntry(_NOW, _NOW + _HOURS, 0)])
        broken, facts = (
            replace(shop, resources=[press, *shop.resources[1:]]),
            [e for e in first.schedule if e.start < _NOW],
        )
        with warnings.catch_warnings(action="ignore"):
            near, fresh = (
                cpmodel.solve(broken, start_from=start, now=_NOW, time_limit=bench.seconds, workers=WORKERS)
                for start in (first, facts)
            )
        above = (near.objective or 0) / (fresh.objective or 1) - 1
        shares = (f"{moved_share(first, result):.1%}" for result in (near, fresh))
        rows.append(
            [
                objective + ", shifts" * shifts,
                figure(near.objective),
                figure(fresh.objective),
                f"{above:.1%}",
                *shares,
            ]
        )
    show(
        f"A press fails for {_HOURS} h, {bench.seconds:g} s",
        ["", "replan", "fresh", "above", "moved", "moved by fresh"],
        rows,
    )


def moved_share(before: Result, after: Result) -> float:
    """Of the tasks to come: those on another press, and the fewest whose moving explains the new order."""
    earlier, kept = (
        {e.task: e for e in before.schedule if e.start >= (after.now or 0)},
        dict[str, list[int]](),
    )
    for entry in after.schedule:
        if (old := earlier.get(entry.task)) is not None and old.mode == entry.mode:
            rising = kept.setdefault(entry.mode, [])
            place = bisect(rising, old.start)
            rising[place : place + 1] = [old.start]
    return 1 - sum(map(len, kept.values())) / len(earlier)
