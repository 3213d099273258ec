"""Compiling or loading kernels before a clock starts, by running each on a tiny problem."""

import logging
import threading
from collections.abc import Callable, Iterable
from contextlib import ExitStack

from heuristics.runtime.cache import cache_folder, empty, locked, seal, sealed_groups
from heuristics.runtime.processes import Helper, outlast
from heuristics.trial_runs import GROUPS

_TICK = 0.05
_log = logging.getLogger("cpmodel")
_lock = threading.Lock()
_ready: set[str] = set()


def warm_up(groups: Iterable[str], interrupted: Callable[[], bool] = lambda: False) -> None:
    """Make these groups of kernels ready, unless interrupted. Each is compiled once on a machine."""
    if not (wanted := set(groups) - _ready):
        return
    while not _lock.acquire(timeout=_TICK):
        if interrupted():
            return
    try:
        _fill_cache(wanted, interrupted)
        for group in wanted:
            if not interrupted():
                _load(group, interrupted)
                _ready.add(group)
    finally:
        _lock.release()


def is_warm(groups: Iterable[str]) -> bool:
    """Whether these groups are ready in this process."""
    return _ready.issuperset(groups)


def main(*groups: str) -> None:
    """A helper's share of the compiling."""
    for group in groups:
        GROUPS[group]()


def _load(group: str, interrupted: Callable[[], bool]) -> None:
    try:
        GROUPS[group]()
    except Exception:  # Numba lets any error of a damaged file through, and that file was not yet sealed.
        if (folder := cache_folder()) is None:
            raise
        with locked(folder, interrupted) as is_ours:
            if is_ours:
                empty(folder)
                GROUPS[group]()
                seal(folder, [group])


def _fill_cache(wanted: set[str], interrupted: Callable[[], bool]) -> None:
    """Of several runs that lack the same kernels, one compiles them and the others wait."""
    if (folder := cache_folder()) is None:
        _log.warning(
            "Compiling search kernels. To do this only once, set CPMODEL_CACHE to a writable folder."
        )
    elif not wanted <= (sealed_groups(folder) or set()):
        with locked(folder, interrupted) as is_ours:
            if not is_ours:
                return
            if (sealed := sealed_groups(folder)) is None:
                empty(folder)
            missing = [group for group in GROUPS if group in wanted.difference(sealed or ())]
            if missing and _compile(missing, interrupted):
                seal(folder, [*(sealed or ()), *missing])


def _compile(groups: list[str], interrupted: Callable[[], bool]) -> bool:
    """Two helpers do it, since this process could not be stopped meanwhile. It does what they fail to."""
    _log.warning("Compiling search kernels. This happens once for each, and is outside the time limit.")
    try:
        with ExitStack() as stack:
            halves = filter(None, (groups[::2], groups[1::2]))
            helpers = [stack.enter_context(Helper(__name__, *half)) for half in halves]
            if not outlast(helpers, interrupted):
                return False
            failures = [helper.cause_of_death() for helper in helpers if helper.returncode]
    except OSError as error:
        failures = [str(error)]
    if failures:
        _log.warning("A process that compiles failed (%s), so this one does its work.", failures[0])
        main(*groups)
    return True
