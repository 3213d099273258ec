"""What the shop floor needs of a schedule, as rows for a workbook, a page or a terminal."""

from collections.abc import Mapping
from typing import Any

from cpmodel.result import Result
from cpmodel.results.usage import Use, placed_in, uses_by_resource
from cpmodel.results.words import causes, objective_name, picks_text
from instances.checker.placing import Placed
from instances.formats.tables.layout import time_cell
from instances.formats.tables.sheets import Cells
from instances.model.clock import Clock, how_long
from instances.model.objectives import MEASURES


def lateness(entry: Placed) -> int:
    return 0 if entry.task.due is None else max(entry.end - entry.task.due, 0)


def late_first(placed: Mapping[str, Placed]) -> list[Placed]:
    """The tasks that are late, the latest first."""
    return sorted(filter(lateness, placed.values()), key=lateness, reverse=True)


def dispatch_lists(result: Result, placed: Mapping[str, Placed]) -> dict[str, list[Use]]:
    """For each resource, what it has not finished or let go by `now`."""
    lists = {}
    for resource, uses in uses_by_resource(result.instance, placed.values()).items():
        if left := [u for u in uses if not u.entry.is_fact or (u.held_until or u.end) > (result.now or 0)]:
            lists[resource] = left
    return lists


def trait_names(placed: Mapping[str, Placed]) -> list[str]:
    return list(dict.fromkeys(trait for entry in placed.values() for trait in entry.task.traits))


def floor_sheets(result: Result) -> dict[str, Cells]:
    """Those of a schedule's workbook besides the schedule. None has the headings `task` and `start`."""
    instance, placed = result.instance, placed_in(result)
    clock, late, traits = instance.clock, late_first(placed), trait_names(placed)
    facts: dict[str, Any] = {
        "plan": instance.name or None,
        "status": result.status,
        objective_name(result): result.objective,
        "bound": result.bound,
        "gap in percent": result.gap and round(100 * result.gap, 2),
        **{
            f"cost of {cause}": amount
            for cause, amount in (causes(result.costs) if result.costs else {}).items()
        },
        "now": time_cell(clock, result.now),
        "last end": time_cell(clock, max((entry.end for entry in placed.values()), default=None)),
        "period": clock and how_long(clock, 1),
        "tasks that run": len(placed),
        "left out": len(result.unscheduled),
        "late": len(late),
        **{name: result.measures[name] for name in MEASURES if result.measures.get(name)},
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
    if lists := dispatch_lists(result, placed):
        sheets["dispatch"] = _dispatch_sheet(clock, lists, dict(zip(traits, own, strict=True)))
    return sheets


def _dispatch_sheet(clock: Clock | None, lists: Mapping[str, list[Use]], traits: Mapping[str, str]) -> Cells:
    """`traits` has the heading of each."""
    uses = [use for own in lists.values() for use in own]
    columns: dict[str, list[Any]] = {
        "machine": [use.resource for use in uses],
        "turn": [turn for own in lists.values() for turn in range(1, len(own) + 1)],
        "job": [use.entry.task.name for use in uses],
        "changeover from": [time_cell(clock, use.begin if use.changeover else None) for use in uses],
        "begins": [time_cell(clock, use.entry.start) for use in uses],
        "ends": [time_cell(clock, use.end) for use in uses],
        "due": [time_cell(clock, use.entry.task.due) for use in uses],
    }
    more = {
        "held until": [time_cell(clock, use.held_until) for use in uses],
        "amount": [None if use.amount == 1 else use.amount for use in uses],
        "picks": [picks_text(use.entry.picks) or None for use in uses],
    }
    table = [*columns.items()]
    table += [(head, [use.entry.task.traits.get(trait) for use in uses]) for trait, head in traits.items()]
    table += [(head, cells) for head, cells in more.items() if any(cell is not None for cell in cells)]
    return list(zip(*([head, *cells] for head, cells in table), strict=True))
