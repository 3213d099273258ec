"""Running a method in a thread, so that the caller's thread can report progress and stop it."""

import atexit
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import contextmanager
from functools import partial
from typing import TypeVar

from cpmodel.engine.run import Run
from cpmodel.result import Progress
from heuristics.runtime.jobs import ThreadRunner

_TICK = 0.02
_GRACE = 0.6
"""Seconds that a solver gets to hand in its last schedule before the run is closed without it."""

_stragglers: list[threading.Thread] = []
T = TypeVar("T")


@contextmanager
def deferring_ctrl_c(stop: threading.Event | None) -> Iterator[Callable[[], bool]]:
    """A test of whether `stop` is set or Ctrl-C was pressed. Only a second press raises as usual.

    A program's own handler is left alone.
    """
    pressed = False

    def note(*_: object) -> None:
        nonlocal pressed
        pressed = True
        signal.signal(signal.SIGINT, signal.default_int_handler)

    in_main = threading.current_thread() is threading.main_thread()
    ours = in_main and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    try:
        if ours:
            signal.signal(signal.SIGINT, note)
        yield lambda: pressed or (stop is not None and stop.is_set())
    finally:
        if ours:
            signal.signal(signal.SIGINT, signal.default_int_handler)


def supervise(
    run: Run,
    opening: Callable[[Run], bool],
    method: Callable[[Run], None],
    interrupted: Callable[[], bool],
    report: Callable[[Progress], object] | None,
) -> None:
    """Run `opening` here, and if it returns True, `method` in a thread until it ends or must.

    Ctrl-C stops the run and is not raised.
    """
    failures: list[BaseException] = []
    ended = threading.Event()

    def work() -> None:
        try:
            method(run)
        except BaseException as error:
            failures.append(error)
        ended.set()
        run.news.set()

    thread, reported, give_up = None, 0, None
    try:
        if interrupted():
            run.stop("interrupt")
        try:
            if opening(run):
                (thread := threading.Thread(target=work, name="cpmodel", daemon=True)).start()
            else:
                ended.set()
        except KeyboardInterrupt:
            run.stop("interrupt")
            ended.set()
        while True:
            try:
                run.news.clear()
                if interrupted():
                    run.stop("interrupt")
                run.call_watchers()
                finished = ended.is_set()
                while report is not None and reported < len(run.trace):
                    reported += 1
                    report(run.trace[reported - 1])
                closing = 0 if run.best is None else run.closing
                if give_up is None and (run.stopped_by or run.seconds + closing >= run.settings.time_limit):
                    give_up = time.perf_counter() + _GRACE
                if finished or (give_up is not None and time.perf_counter() > give_up):
                    break
                run.news.wait(_TICK)
            except KeyboardInterrupt:
                run.stop("interrupt")
    except BaseException:
        run.stop("interrupt")
        run.call_watchers()
        raise
    finally:
        if thread is not None and thread.is_alive() and not ended.is_set():
            _stragglers.append(thread)
    if failures:
        raise failures[0]


def interruptibly(work: Callable[[], T]) -> T:
    """Call native code that ignores Ctrl-C in a thread, so that Ctrl-C is raised here at once."""
    outcome: Future[T] = Future()

    def call() -> None:
        try:
            outcome.set_result(work())
        except BaseException as error:
            outcome.set_exception(error)

    thread = threading.Thread(target=call, name="cpmodel", daemon=True)
    thread.start()
    try:
        return outcome.result()
    finally:
        if not outcome.done():
            _stragglers.append(thread)


def side_by_side(run: Run, lanes: Sequence[Callable[[], object]]) -> None:
    """Run each lane in a thread of its own. If one fails, the run is stopped so that all end."""

    def guarded(lane: Callable[[], object]) -> float:
        try:
            lane()
        except BaseException:
            run.stop("solver")
            raise
        return 0

    with ThreadRunner(len(lanes)) as runner:
        runner([partial(guarded, lane) for lane in lanes])


def has_stragglers() -> bool:
    """Whether a solver that was told to stop is still running."""
    return any(thread.is_alive() for thread in _stragglers)


@atexit.register
def _await_stragglers() -> None:
    """Native code that is still running when Python shuts down can crash the process."""
    for thread in _stragglers:
        thread.join()
