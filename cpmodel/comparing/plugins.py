"""A user's own method, carried to a worker and run there against the clock."""

import base64
import inspect
import json
import pickle
import sys
import threading
import time
from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass
from typing import Any

import cloudpickle

from cpmodel.checking import check
from cpmodel.engine.user_code import blaming_code, functions_in
from cpmodel.result import Progress
from instances.errors import InputError, quote
from instances.model.instance import Instance
from instances.model.objectives import is_maximised

Plugin = Callable[[Instance, float, int], Any]

_GRACE = 0.6
"""Seconds past the limit in which a schedule still counts, as for our own solvers."""


@dataclass(frozen=True)
class InFile:
    """A function that each worker loads for itself."""

    path: str
    name: str


def name_of(plugin: Plugin | InFile) -> str:
    """For the tables."""
    return plugin.name if isinstance(plugin, InFile) else getattr(plugin, "__name__", type(plugin).__name__)


def pack(plugin: Plugin | InFile) -> str:
    """With the path on which its imports are found."""
    try:
        return json.dumps([sys.path, base64.b64encode(cloudpickle.dumps(plugin)).decode()])
    except Exception as error:
        trouble = f"{quote(name_of(plugin))} cannot be sent to another process ({quote(error)})"
        raise InputError(trouble, "Define it at the top level of a module", "methods") from None


def run_plugin(
    packed: str, instance: Instance, seconds: float, seed: int, on_start: Callable[[], None]
) -> dict[str, Any]:
    """A record. The schedules are checked after the clock has stopped."""
    found: list[tuple[float, Any]] = []
    failures: list[str] = []
    try:
        function, file = _unpack(packed)
    except Exception as error:
        return {"status": "error", "message": f"it could not be loaded: {error}"}

    def work() -> None:
        try:
            with blaming_code(file):
                answer = function(instance, seconds, seed)
                for schedule in answer if inspect.isgenerator(answer) else [answer]:
                    moment = time.perf_counter() - began
                    if moment > seconds + _GRACE:
                        return
                    found.append((moment, tuple(schedule) if isinstance(schedule, list) else schedule))
                    if moment >= seconds:
                        return
        except InputError as error:
            failures.append(str(error))

    thread = threading.Thread(target=work, daemon=True)
    on_start()
    began = time.perf_counter()
    thread.start()
    thread.join(min(seconds + _GRACE, threading.TIMEOUT_MAX))
    record = {"seconds": round(time.perf_counter() - began, 4), "worn_out": thread.is_alive()}
    if failures:
        return record | {"status": "error", "message": failures[0]}
    late = "it was stopped at the time limit" if thread.is_alive() and not found else None
    return record | {"message": late} | _judge(instance, list(found))


def _unpack(packed: str) -> tuple[Plugin, str]:
    path, content = json.loads(packed)
    sys.path += [folder for folder in path if folder not in sys.path]
    plugin = pickle.loads(base64.b64decode(content))
    if isinstance(plugin, InFile):
        return functions_in(plugin.path)[plugin.name], plugin.path
    return plugin, plugin.__code__.co_filename if inspect.isfunction(plugin) else name_of(plugin)


def _judge(instance: Instance, found: Iterable[tuple[float, Any]]) -> dict[str, Any]:
    """An empty schedule that leaves out a required task means that none was found."""
    sign, trace = 1 if is_maximised(instance.objective) else -1, list[Progress]()
    record: dict[str, Any] = {"status": "unknown"}
    for seconds, schedule in found:
        try:
            verdict = check(instance, schedule)
        except InputError as error:
            return {"status": "error", "message": f"it gave no schedule: {error}"}
        if not verdict and schedule:
            return {"status": "error", "message": f"its schedule is invalid: {verdict.violations[0]}"}
        if verdict and (not trace or sign * verdict.objective > sign * record["objective"]):
            trace.append(
                Progress(
                    round(seconds, 4), verdict.objective, None, "plugin" if schedule else "empty schedule"
                )
            )
            record = {
                "status": "feasible",
                "objective": verdict.objective,
                "seconds_to_best": trace[-1].seconds,
            }
    return record | {"trace": [asdict(point) for point in trace]}
