"""What the shop floor needs of a schedule, as rows for a workbook, a page or a terminal."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from cpmodel.result import Result
from instances.checker.placing import Placed, look_up, queues_of
from instances.formats.tables.layout import time_cell
from instances.formats.tables.sheets import Cells
from instances.model.clock import how_long


def placed_in(result: Result) -> dict[str, Placed]:
    return look_up(result.instance, result.schedule, result.now)[0]


def lateness(entry: Placed) -> int:
    return 0 if entry.task.due is None else max(entry.end - entry.task.due, 0)


def late_first(placed: Mapping[str, Placed]) -> list[Placed]:
    """The tasks that are late, the latest first."""
    return sorted(filter(lateness, placed.values()), key=lateness, reverse=True)


def dispatch_lists(result: Result, placed: Mapping[str, Placed]) -> dict[str, list[Placed]]:
    """For each machine, what it has not finished by `now`."""
    entries = [entry for entry in placed.values() if not entry.is_fact or entry.end > (result.now or 0)]
    return {machine: queue for machine, queue in queues_of(result.instance, entries).items() if queue}


def trait_names(placed: Mapping[str, Placed]) -> list[str]:
    return list(dict.fromkeys(trait for entry in placed.values() for trait in entry.task.traits))


def floor_sheets(result: Result) -> dict[str, Cells]:
    """Those of a schedule's workbook besides the schedule. None has the headings `task` and `start`."""
    instance, placed = result.instance, placed_in(result)
    clock, late, traits = instance.clock, late_first(placed), trait_names(placed)
    facts: dict[str, Any] = {
        "plan": instance.name or None,
        "status": result.status,
        "objective" if "objective" in result.added else instance.objective: result.objective,
        "bound": result.bound,
        "gap in percent": result.gap and round(100 * result.gap, 2),
        **{
            f"cost of {cause}": amount
            for cause, amount in (asdict(result.costs) if result.costs else {}).items()
        },
        "now": time_cell(clock, result.now),
        "last end": time_cell(clock, max((entry.end for entry in placed.values()), default=None)),
        "period": clock and how_long(clock, 1),
        "tasks that run": len(placed),
        "left out": len(result.unscheduled),
        "late": len(late),
    }
    sheets: dict[str, Cells] = {
        "summary": [("what", "value"), *(pair for pair in facts.items() if pair[1] is not None)]
    }
    own = [f"its {trait}" if trait.casefold().strip() in ("task", "start") else trait for trait in traits]
    if any(task.due is not None for task in instance.tasks):
        sheets["late"] = [
            ("order", "due", "ends", "periods late", *own),
            *(
                (
                    e.task.name,
                    time_cell(clock, e.task.due),
                    time_cell(clock, e.end),
                    lateness(e),
                    *map(e.task.traits.get, traits),
                )
                for e in late
            ),
        ]
    if queues := dispatch_lists(result, placed):
        sheets["dispatch"] = [
            ("machine", "turn", "job", "changeover from", "begins", "ends", "due", *own),
            *(
                (
                    machine,
                    turn,
                    e.task.name,
                    *(
                        time_cell(clock, at)
                        for at in (
                            e.start - e.changeover if e.changeover else None,
                            e.start,
                            e.end,
                            e.task.due,
                        )
                    ),
                    *map(e.task.traits.get, traits),
                )
                for machine, queue in queues.items()
                for turn, e in enumerate(queue, 1)
            ),
        ]
    return sheets
