"""A schedule file, with what a result file says about how it was found."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from typing import Any

from cpmodel.result import Change, Progress, Result
from cpmodel.results.changes import with_recorded_changes
from instances.errors import warn
from instances.formats.files import FilePath, decode_text, naming, read_bytes
from instances.formats.json_format import parse_document, schedule_in
from instances.formats.sheets.sheet_files import Sheet, is_workbook, read_sheets
from instances.formats.storage import is_json
from instances.formats.tables.instance_reader import Hints
from instances.formats.tables.schedule_table import parse_schedule_table, recorded_now
from instances.model.instance import Instance
from instances.model.schedule import Assignment, Schedule
from instances.model.values import signed, whole


def read_result(
    path: FilePath, instance: Instance, hints: Hints, encoding: str | None
) -> tuple[Schedule | Result, int | None]:
    """The result that the file records if it is a whole result file, else just its schedule; and its `now`.

    Nothing in it is believed yet: `explain` checks the schedule, and the fingerprint of the bound.
    """
    data = read_bytes(path)
    with naming(path):
        if not is_json(data, path):
            sheets = read_sheets(data, path, encoding) or [Sheet([], str(path))]
            return parse_schedule_table(sheets, instance, hints), recorded_now(sheets, instance)
        schedule = schedule_in(saved := parse_document(decode_text(data, path, encoding)))
        now = None if saved.get("now") is None else whole(saved["now"], "now")
    if saved.get("added"):
        warn(f"{path} was made with added rules, which it does not hold. Only its schedule is read")
        return schedule, now
    with suppress(KeyError, TypeError, ValueError, OverflowError):
        return replace(_recorded(saved, schedule, instance), now=now), now
    return schedule, now


def with_workbook_changes(result: Result, path: FilePath) -> Result:
    """With what moved, if its schedule is from a replan's workbook."""
    if not is_workbook(data := read_bytes(path)):
        return result
    with naming(path):
        return with_recorded_changes(result, read_sheets(data, path, None))


def _recorded(saved: Mapping[str, Any], schedule: tuple[Assignment, ...], instance: Instance) -> Result:
    trace = [
        Progress(
            _number(point["seconds"]),
            point["objective"] and _number(point["objective"]),
            _number(point["bound"]),
            str(point["source"]),
        )
        for point in saved["trace"]
    ]
    return Result(
        status="feasible",
        objective=_number(saved["objective"]),
        bound=_number(saved["bound"]),
        seconds=_number(saved["seconds"]),
        stopped_by=str(saved["stopped_by"]),
        schedule=schedule,
        unscheduled=(),
        trace=tuple(trace),
        dropped=_changes(saved, "dropped"),
        moved=_changes(saved, "moved"),
        newly_late=_changes(saved, "newly_late"),
        measures={str(name): _number(value) for name, value in dict(saved.get("measures", {})).items()},
        model={},
        fingerprint=str(saved["fingerprint"]),
        instance=instance,
    )


def _changes(saved: Mapping[str, Any], key: str) -> tuple[Change, ...]:
    changes = []
    for one in map(dict, saved.get(key, ())):
        by, mode = one.get("by"), one.get("earlier_mode")
        change = Change(str(one["task"]), str(one["reason"]), by and signed(by, key), mode and str(mode))
        if "earlier" in one:
            change = replace(change, earlier=schedule_in({"schedule": [one["earlier"]]})[0])
        changes.append(change)
    return tuple(changes)


def _number(value: object) -> int | float:
    """A profit may be below 0, and a sum above the limit on what a user may state."""
    if isinstance(value, bool) or not isinstance(value, int | float | Decimal) or not math.isfinite(value):
        raise ValueError(value)
    return value if isinstance(value, int) else float(value)
