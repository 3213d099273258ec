"""The command as a process: its streams, its signals and its exit status."""

import gc
import io
import os
import signal
import socket
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, NoReturn

from instances.errors import CpmodelError, InputError, InputNote

INTERRUPTED = 130
_LAST_CALL = 1.2
"""Seconds after a signal at which the process is ended, unless it is saving a result."""

stop = threading.Event()
"""Set by Ctrl-C or SIGTERM."""
_shielded = False


class _Output(io.FileIO):
    """Standard output. Where it cannot be written, the command still goes on to write its files."""

    failure = ""

    def write(self, data: Any, /) -> int:
        try:
            return super().write(data)
        except BrokenPipeError:
            raise
        except OSError as error:
            self.failure = str(error.strerror)
            return len(data)


def run_command(command: Callable[[], object]) -> NoReturn:
    """Exit with 0 for a schedule or a passed check, 1 for none, 2 for bad input, 130 if interrupted."""
    gc.set_threshold(100_000)  # Imports and large files make many objects, and next to no garbage.
    output = _prepare_streams()
    code = 1
    try:
        _watch_signals()
        code = _status_of(command)
        if output.failure:
            code = 2
            print(f"Error: standard output cannot be written ({output.failure}). Use -o.", file=sys.stderr)
    except BaseException:
        # An interrupt that lands in a library's import or callback comes out as any kind of error.
        if not stop.is_set():
            raise
    with suppress(OSError):
        sys.stderr.flush()
    # An orderly exit would wait for any solver that ignored its stop, and spend 0.2 s unloading libraries.
    os._exit(INTERRUPTED if stop.is_set() else code)


@contextmanager
def shield(up: bool = True) -> Iterator[None]:
    """While it is up, a signal only sets `stop`. Otherwise it raises KeyboardInterrupt too."""
    global _shielded
    before, _shielded = _shielded, up
    try:
        yield
    finally:
        _shielded = before


def _status_of(command: Callable[[], object]) -> int:
    try:
        try:
            command()
        finally:
            sys.stdout.flush()
    except SystemExit as ending:
        return int(ending.code or 0)
    except BrokenPipeError:
        return 1
    except MemoryError:
        print("Error: the memory ran out. Split the plan, or use longer periods.", file=sys.stderr)
        return 1
    except (CpmodelError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    return 0


def _watch_signals() -> None:
    """Python runs a handler only once native code returns. The wake-up socket tells a thread at once."""

    def on_signal(*_: object) -> None:
        if not stop.is_set():
            stop.set()
            if not _shielded:
                raise KeyboardInterrupt

    def last_call(ends: tuple[socket.socket, socket.socket]) -> None:
        ends[0].recv(1)
        time.sleep(_LAST_CALL)
        while _shielded:
            time.sleep(_LAST_CALL / 4)
        with suppress(OSError):
            sys.stdout.flush()
        os._exit(INTERRUPTED)

    ends = socket.socketpair()
    ends[1].setblocking(False)
    signal.set_wakeup_fd(ends[1].fileno(), warn_on_full_buffer=False)
    threading.Thread(target=last_call, args=(ends,), daemon=True).start()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, on_signal)


def _prepare_streams() -> _Output:
    """Keep standard output for our own text, escape letters that it lacks, and make warnings one line."""
    # HiGHS prints stray lines even when it is told to be quiet. They go to standard error.
    output = _Output(os.dup(1), "w")
    sys.stdout = (
        os.fdopen(output.fileno(), "w", encoding=sys.stdout.encoding, closefd=False)
        if output.isatty()  # A Windows console needs Python's own stream.
        else io.TextIOWrapper(io.BufferedWriter(output), sys.stdout.encoding)
    )
    os.dup2(2, 1)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    warnings.formatwarning = lambda message, category, *_, **__: (
        "Warning: " * (category is not InputNote) + f"{message}\n"
    )
    return output
