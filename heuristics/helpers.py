"""Helper processes, for work that cannot be interrupted but can be killed. None outlives its parent."""

import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

_TICK = 0.01
_END_WITH_PARENT = (
    "import os, threading; "
    "threading.Thread(target=lambda: (os.read(0, 1), os._exit(1)), daemon=True).start(); "
)
"""The parent holds the other end of standard input, which closes however the parent ends."""


def helper_command(module: str, prelude: str = "") -> tuple[str, ...]:
    """Calls the `main` of one of our modules with any further words, whatever the current folder holds."""
    root = str(Path(__file__).parent.parent)
    code = f"import os, sys; sys.path.insert(0, {root!r}); from {module} import main; main(*sys.argv[1:])"
    return sys.executable, "-P", "-c", f"{prelude}{code}; os._exit(0)"


@contextmanager
def helper(module: str, *arguments: str) -> Iterator[subprocess.Popen[bytes]]:
    """A silent process that runs `module.main`, and is killed at the end of the block."""
    with subprocess.Popen(
        [*helper_command(module, _END_WITH_PARENT), *arguments],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,  # Ctrl-C is for the parent to act on.
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def outlast(processes: Sequence[subprocess.Popen[bytes]], give_up: Callable[[], bool]) -> bool:
    """Wait for the processes, and return whether all ended before `give_up` said to."""
    while any(process.poll() is None for process in processes):
        if give_up():
            return False
        time.sleep(_TICK)
    return True
