"""A schedule file, with what a result file says about how it was found."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from cpmodel.result import Progress, Result
from instances.errors import warn
from instances.formats.files import FilePath, decode_text, naming, read_bytes
from instances.formats.json_format import parse_document, schedule_in
from instances.formats.storage import is_json, schedule_in_table
from instances.formats.tables.instance_reader import Hints
from instances.model.instance import Instance
from instances.model.schedule import Assignment, Schedule
from instances.model.values import exact, plain, quantity, whole


def read_result(path: FilePath, instance: Instance, hints: Hints, encoding: str | None) -> Schedule | Result:
    """The result that the file records, if it is a whole result file; else just its schedule.

    Nothing in it is believed yet: `explain` checks the schedule, and the fingerprint of the bound.
    """
    data = read_bytes(path)
    with naming(path):
        if not is_json(data, path):
            return schedule_in_table(data, path, instance, hints, encoding)
        schedule = schedule_in(saved := parse_document(decode_text(data, path, encoding)))
    if saved.get("added"):
        warn(f"{path} was made with added rules, which it does not hold. Only its schedule is read")
        return schedule
    with suppress(KeyError, TypeError, ValueError):
        return _recorded(saved, schedule, instance)
    return schedule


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
        dropped=(),
        moved=(),
        model={},
        fingerprint=str(saved["fingerprint"]),
        instance=instance,
        now=None if saved.get("now") is None else whole(saved["now"], "now"),
    )


def _number(value: object) -> int | float:
    return plain(exact(quantity(value, "")))
