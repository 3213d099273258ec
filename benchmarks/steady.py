"""A made-up works loses a mill for two days: a repair, a steady replan and a free one; and a promise date."""

import time
import warnings
from dataclasses import replace
from typing import Any

import cpmodel
from benchmarks.harness import WORKERS, Bench, show
from benchmarks.made_up.works import works
from cpmodel import CalendarEntry, Instance
from cpmodel.results.words import figure
from instances.model.orders import order_name

_ORDERS, _NOW, _UNTIL = 200, 192, 384
_STEADY = "tardiness + 50*moves"


def steady(bench: Bench) -> None:
    plant = works(_ORDERS, bench.seed)
    first = cpmodel.solve(plant, time_limit=bench.seconds, workers=WORKERS)
    mill = next(resource for resource in plant.resources if resource.name.startswith("mill"))
    down = replace(mill, calendar=[*mill.calendar, CalendarEntry(_NOW, _UNTIL, 0)])
    broken = replace(plant, resources=[down if r is mill else r for r in plant.resources])
    limit = {"time_limit": bench.seconds}
    replans: dict[str, tuple[Instance, dict[str, Any]]] = {
        "repair": (broken, {"repair": True}),
        _STEADY: (replace(broken, objective=_STEADY), limit),
        "tardiness": (broken, limit),
        f"nothing changed, {_STEADY}": (replace(plant, objective=_STEADY), limit),
    }
    rows = [["before", figure(first.objective), "", "", ""]]
    for name, (instance, options) in replans.items():
        began = time.perf_counter()
        with warnings.catch_warnings(action="ignore"):
            result = cpmodel.solve(instance, start_from=first, now=_NOW, workers=WORKERS, **options)
        measures = (figure(result.measures.get(measure)) for measure in ("tardiness", "moves"))
        rows.append([name, *measures, result.status, f"{time.perf_counter() - began:.2f}"])
    title = f"{mill.name} fails for two days, {len(plant.tasks):,} tasks, {bench.seconds:g} s"
    show(title, ["", "tardiness", "moves", "status", "seconds"], rows)
    _promise(plant, first)


def _promise(plant: Instance, first: cpmodel.Result) -> None:
    """Of the order that begins last, as if it were new."""
    orders = {task.name: order_name(task) for task in plant.tasks}
    order = list(dict.fromkeys(orders[entry.task] for entry in first.schedule))[-1]
    began, others = time.perf_counter(), [entry for entry in first.schedule if orders[entry.task] != order]
    found = cpmodel.promise(plant, others, order, now=_NOW, workers=WORKERS)
    rows = [
        [name, figure(offer.end), figure(offer.bound), str(len(offer.delays))]
        for name, offer in (("harmless", found.harmless), ("earliest", found.earliest))
    ]
    show(f"A promise date, in {time.perf_counter() - began:.2f} s", ["", "end", "bound", "delayed"], rows)
