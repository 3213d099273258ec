"""Format 1: instance files, and the schedule in a result file.

The fields are those of the data model, so that each is stated once.
"""

import json
import re
from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import MISSING, Field, fields, is_dataclass
from datetime import datetime
from decimal import Decimal
from pathlib import Path
from typing import Any, TypeVar

from instances.errors import InputError, quote, suggest, warn_of
from instances.formats.doubts import doubts_about, named_places
from instances.formats.json_size import check_json_size
from instances.formats.sheets.typed_times import (
    LAST_DAY,
    TIME_FIELDS,
    TypedTimes,
    flag_of,
    period_minutes,
    warn_of_other_periods,
)
from instances.limits import MAX_DIGITS, check_counts, over_limit
from instances.model.changeover import Changeover
from instances.model.clock import Clock, Shift
from instances.model.instance import Instance
from instances.model.objectives import OBJECTIVES, REPLAN_MEASURES
from instances.model.resource import CalendarEntry, Delivery, Resource
from instances.model.schedule import Assignment
from instances.model.task import Link, Mode, Task
from instances.model.values import one_of

FORMAT = 1

_LISTS: dict[str, tuple[type, str]] = {
    "resources": (Resource, "resource"),
    "calendar": (CalendarEntry, "calendar entry"),
    "deliveries": (Delivery, "delivery"),
    "tasks": (Task, "task"),
    "modes": (Mode, "mode"),
    "after": (Link, "after, entry"),
    "changeovers": (Changeover, "changeover rule"),
    "schedule": (Assignment, "schedule entry"),
}
"""The keys that hold lists of objects: the class of each, and what a message calls one."""

_KEYS: dict[type, dict[str, Field[Any]]] = {
    kind: {field.metadata.get("key", field.name): field for field in fields(kind)}
    for kind in (Instance, Clock, Shift, *(kind for kind, _ in _LISTS.values()))
}

_TYPED_TIME = re.compile(r'"(?:release|deadline|due|at|from|to|horizon)"\s*:\s*"([^"]{6,80})"')

T = TypeVar("T")


def parse_instance(
    text: str,
    changes: Mapping[str, Any] = {},
    dates: str | None = None,
    file: str = "",
    met: Collection[str] = (),
) -> Instance:
    """The instance of a format 1 file. `changes` are settings, and `met` tasks that have ended."""
    document = parse_document(text)
    if "schedule" in document and "tasks" not in document:
        raise InputError("this is a result, not an instance", "Name the instance file first")
    document.pop("$schema", None)  # It is for editors.
    if isinstance(resources := document.get("resources"), list):
        check_counts(resources=len(resources))
    times = TypedTimes(None, dates, (found[1] for found in _TYPED_TIME.finditer(text)))
    _change(document, changes, times)
    if met and isinstance(document.get("tasks"), list):
        _drop_links([task for task in document["tasks"] if isinstance(task, dict)], met)
    if "last_day" in document:
        times.last_day = document.pop("last_day")
        one_of(times.last_day, LAST_DAY, "last_day")
    if document.get("clock") is not None:
        try:
            document["clock"] = times.clock = _build(Clock, document["clock"], times)
        except InputError as error:
            raise error.within("clock") from None
    if isinstance(document.get("horizon"), str):
        document["horizon"] = times.read("horizon", document["horizon"])
    if isinstance(document.get("horizon"), int):
        times.horizon = document["horizon"]
    instance = _build(Instance, document, times)
    warn_of(doubt.in_file(file) for doubt in (*times.doubts, *doubts_about(instance, named_places(instance))))
    return instance


def schedule_in(document: Mapping[str, object]) -> tuple[Assignment, ...]:
    """The schedule of a result file. Its other fields are the solver's report, and are not read."""
    if "schedule" not in document:
        raise InputError("there is no 'schedule'", "Name a result file, as `cpmodel solve -o` writes")
    return tuple(_build_list("schedule", document["schedule"], TypedTimes(None, None)))


def instance_schema() -> dict[str, Any]:
    """The JSON Schema of an instance file."""
    schema = dict(json.loads(Path(__file__).with_name("instance.schema.json").read_bytes()))
    name, _, mix = schema["properties"]["objective"]["anyOf"]
    name["enum"], mix["propertyNames"] = list(OBJECTIVES), {"enum": list(REPLAN_MEASURES)}
    return schema


def format_instance(instance: Instance) -> str:
    """An instance as format 1, without the fields that have their defaults."""
    return format_document({"format": FORMAT, **_members(instance)})


def format_document(document: Mapping[str, object]) -> str:
    """JSON with exact decimals, and a line for each object of a top-level list."""
    parts = []
    for key, value in document.items():
        if isinstance(value, list | tuple) and value and not isinstance(value[0], str):
            text = "[\n  " + ",\n  ".join(map(_encode, value)) + "\n ]"
        else:
            text = _encode(value)
        parts.append(f" {_encode(key)}: {text}")
    return "{\n" + ",\n".join(parts) + "\n}\n"


def parse_document(text: str) -> dict[str, Any]:
    """A JSON object of a format that this version reads."""
    check_json_size(text)
    try:
        document = json.loads(text, parse_float=Decimal, parse_constant=Decimal, object_pairs_hook=_object)
    except InputError:
        raise
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        remedy = "Look there for a missing or extra comma, quote or bracket"
        raise InputError(f"this is not valid JSON ({error.msg})", remedy, place) from None
    except (ValueError, ArithmeticError):
        raise over_limit("a number", MAX_DIGITS, "digits", "Round it, or use another unit") from None
    if not isinstance(document, dict):
        raise InputError("this is not a JSON object", 'Begin the file with {"format": 1, ...', "line 1")
    version = document.pop("format", FORMAT)
    if type(version) is int and version > FORMAT:
        problem = f"format {version} is newer than format {FORMAT}, which this version reads"
        raise InputError(problem, "Upgrade cpmodel", "format")
    if version != FORMAT or isinstance(version, bool):
        raise InputError(f"{quote(version)} is not a format", f'Write "format": {FORMAT}', "format")
    return document


def _change(document: dict[str, Any], changes: Mapping[str, Any], times: TypedTimes) -> None:
    had_clock = isinstance(document.get("clock"), dict)
    clock = document["clock"] if had_clock else {}
    for key in sorted(changes, key=lambda key: key == "start"):
        value = changes[key]
        try:
            if key in ("name", "horizon", "horizon_rule", "objective", "last_day"):
                document[key] = value
                if key in ("horizon_rule", "objective"):
                    Instance(horizon=1, tasks=(), **{key: value})
            elif key not in ("start", "period", "period_minutes", "hours_per_day", "zone"):
                raise InputError("this has no meaning for a file that is no table", "Leave it out")
            elif not had_clock and "start" not in changes:
                raise InputError("this needs a clock", "Add --start")
            elif key == "start":
                clock[key] = times.start_clock(value, 60, zone=clock.get("zone")).start
            elif key.startswith("period"):
                minutes = period_minutes(value)
                warn_of_other_periods(clock.get("period_minutes", 60) if had_clock else minutes, minutes)
                clock["period_minutes"] = minutes
            else:
                Clock("2000-01-15", **{key: value})
                clock[key] = value
        except InputError as error:
            raise InputError(error.problem, error.remedy, flag_of(key)) from None
    if clock:
        document["clock"], times.clock = clock, None


def _drop_links(tasks: list[dict[str, Any]], met: Collection[str]) -> None:
    gone = set(met).difference(str(task.get("name")) for task in tasks)
    for task in (task for task in tasks if isinstance(task.get("after"), list)):
        task["after"] = [
            e for e in task["after"] if str(e.get("task") if isinstance(e, dict) else e) not in gone
        ]


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found = dict(pairs)
    if len(found) < len(pairs):
        key = Counter(key for key, _ in pairs).most_common(1)[0][0]
        place = f"the object that begins {quote(pairs[0][0])}: {quote(pairs[0][1])}"
        raise InputError(f"{quote(key)} is given twice", "Keep one of the two", place)
    return found


def _build(kind: type[T], found: object, times: TypedTimes) -> T:
    return kind(**_arguments(kind, found, times))


def _arguments(kind: type, found: object, times: TypedTimes) -> dict[str, Any]:
    known = _KEYS[kind]
    if not isinstance(found, dict):
        raise InputError(f"{quote(found)} is not an object", "Write its fields inside { }")
    arguments = {}
    hours = [found.pop(key, None) for key in ("opening_hours", "holidays")] if kind is Resource else [None]
    for key, value in found.items():
        if key not in known:
            raise InputError(f"the field {quote(key)} is not known", suggest(key, known))
        if key == "times" and kind is Changeover:
            value = _matrix(value, times)
        elif key in _LISTS:
            value = _build_list(key, value, times, found.get("capacity", 0))
        elif key in TIME_FIELDS and kind is not Clock and (isinstance(value, str) or times.clock):
            value = times.read(key, value)
        arguments[known[key].name] = value
    for key, field in known.items():
        if field.default is MISSING and key not in found:
            raise InputError(f"the field {quote(key)} is missing", "Add it")
    if any(given is not None for given in hours):
        arguments["calendar"] = times.with_hours(arguments.get("calendar", ()), *hours)
    return arguments


def _matrix(found: Any, times: TypedTimes) -> Any:
    for before, row in found.items() if isinstance(found, dict) else ():
        for after in row if isinstance(row, dict) and str in map(type, row.values()) else ():
            try:
                row[after] = times.read("times", row[after])
            except InputError as error:
                place = f"times, from {quote(before)} to {quote(after)}"
                raise InputError(error.problem, error.remedy, place) from None
    return found


def _build_list(key: str, found: object, times: TypedTimes, usual_capacity: object = 0) -> list[Any]:
    kind, noun = _LISTS[key]
    if not isinstance(found, list):
        raise InputError(f"{quote(found)} is not a list", "Write its entries inside [ ]", key)
    built: list[Any] = []
    for position, item in enumerate(found, 1):
        name = item.get("name") if isinstance(item, dict) else None
        if kind is Mode and isinstance(item, dict):
            item.setdefault("name", str(position))  # Spares the task from building each mode again.
        doubts = len(times.doubts)
        try:
            if kind is Link and not isinstance(item, dict):
                built.append(item)
            elif kind is not CalendarEntry:
                built.append(_build(kind, item, times))
            elif entry := times.calendar_entry(_arguments(Shift, item, times), usual_capacity):
                built.append(entry)
        except InputError as error:
            raise error.within(_label(noun, name, position)) from None
        if kind is Task and times.in_days:
            times.doubts += times.in_days * built[-1].pauses
            times.in_days.clear()
        if len(times.doubts) > doubts:
            times.doubts[doubts:] = [
                doubt.within(_label(noun, name, position)) for doubt in times.doubts[doubts:]
            ]
    return built


def _label(noun: str, name: object, position: int) -> str:
    return f"{noun} {quote(name) if name and isinstance(name, str) else position}"


def _members(item: Any) -> dict[str, object]:
    """The fields of a model object that a file must state, its name first."""
    found = {
        key: value
        for key, field in _KEYS[type(item)].items()
        if (value := getattr(item, field.name)) != field.default
    }
    if isinstance(item, Shift) and "days" not in found:
        found = {"from": item.start, "to": item.end, **found}
    if isinstance(item, Resource) and item.members:
        del found["capacity"]
    if isinstance(item, Clock):
        found["period_minutes"] = item.period_minutes
    if isinstance(item, Task):
        modes = found["modes"] = [_members(mode) for mode in found.pop("modes")]
        for position, mode in enumerate(modes, 1):
            if not mode["duration"]:
                del mode["setup"]
            if mode["name"] == str(position):
                del mode["name"]
    return {"name": found["name"], **found} if "name" in found else found


def _encode(value: object) -> str:
    if type(value) is int:
        return str(value)
    if isinstance(value, Decimal):
        return format(value, "f")
    if isinstance(value, datetime):
        value = value.isoformat(timespec="minutes")
    if isinstance(value, str):
        return json.encoder.encode_basestring(value)
    if isinstance(value, Mapping):
        if set(map(type, value.values())) == {int}:
            return json.dumps(dict(value.items()), ensure_ascii=False)
        return "{" + ", ".join(f"{_encode(key)}: {_encode(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_encode, value)) + "]"
    return _encode(_members(value)) if is_dataclass(value) else json.dumps(value)
