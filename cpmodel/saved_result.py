"""A schedule file, with what a result file says about how it was found."""

from contextlib import suppress
from typing import Any

from cpmodel.result import Progress, Result
from instances.files import FilePath, decode_text, read_bytes
from instances.json_format import parse_document
from instances.model import Instance
from instances.schedule import Schedule
from instances.storage import is_json
from instances.values import exact, plain, quantity


def with_record(instance: Instance, schedule: Schedule, path: FilePath) -> Schedule | Result:
    """The result that the file records, if it is a whole result file; else just the schedule."""

    def number(value: Any) -> int | float:
        return plain(exact(quantity(value, "")))

    if is_json(data := read_bytes(path), path):
        with suppress(KeyError, TypeError, ValueError):
            saved = parse_document(decode_text(data, path))
            trace = [
                Progress(
                    number(p["seconds"]),
                    p["objective"] and number(p["objective"]),
                    number(p["bound"]),
                    str(p["source"]),
                )
                for p in saved["trace"]
            ]
            return Result(
                status="feasible",
                objective=number(saved["objective"]),
                bound=number(saved["bound"]),
                seconds=number(saved["seconds"]),
                stopped_by=str(saved["stopped_by"]),
                schedule=tuple(schedule),
                unscheduled=(),
                trace=tuple(trace),
                dropped=(),
                moved=(),
                model={},
                fingerprint=str(saved["fingerprint"]),
                instance=instance,
            )
    return schedule
