"""Helper processes, for work that cannot be interrupted but can be killed. None outlives its parent."""

import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any

_TICK = 0.01
_PARENT_TICK = 0.1
_CREATE_NEW_PROCESS_GROUP = 0x200
_LAST_WORDS = 300


class Helper(subprocess.Popen[str]):
    """A process that runs `module.main(*arguments)`. It finds modules as this one does."""

    def __init__(self, module: str, *arguments: str, replies: bool = False) -> None:
        root, path = str(Path(__file__).parents[2]), [os.path.abspath(each) for each in sys.path if each]  # noqa: PTH100
        path = path if root in path else [root, *path]
        code = f"import sys; sys.path[:0] = {path!a}; from {__name__} import serve; serve(*sys.argv[1:])"
        super().__init__(
            [sys.executable, "-P", "-c", code, str(os.getpid()), module, *arguments],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE if replies else subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            encoding="utf-8",
            errors="replace",
            **_deaf_to_ctrl_c(),
        )
        self._last_line = ""
        self._errors, self.stderr = self.stderr, None
        self._listener = threading.Thread(target=self._listen, daemon=True)
        self._listener.start()

    def cause_of_death(self) -> str:
        """Its exit status or signal, and the last line that it printed. It must have ended."""
        code = self.wait()
        self._listener.join(_PARENT_TICK * 10)
        ending = f"exit {code}" if code >= 0 else f"signal {-code}, {signal.strsignal(-code)}"
        return ": ".join(filter(None, (ending, self._last_line[:_LAST_WORDS])))

    def end(self) -> None:
        """Kill it, and close its pipes."""
        self.kill()
        self.wait()
        for pipe in filter(None, (self.stdin, self.stdout)):
            with suppress(OSError):
                pipe.close()

    def __exit__(self, *_: object) -> None:
        self.end()

    def _listen(self) -> None:
        assert self._errors is not None
        with self._errors:
            for line in self._errors:
                self._last_line = line.strip() or self._last_line


def outlast(processes: Sequence[subprocess.Popen[str]], give_up: Callable[[], bool]) -> bool:
    """Wait for the processes, and return whether all ended before `give_up` said to."""
    while any(process.poll() is None for process in processes):
        if give_up():
            return False
        time.sleep(_TICK)
    return True


def serve(parent: str, module: str, *arguments: str) -> None:
    """The helper's side."""
    threading.Thread(target=_end_with, args=(int(parent),), daemon=True).start()
    import_module(module).main(*arguments)
    os._exit(0)


def _deaf_to_ctrl_c() -> dict[str, Any]:
    """Ctrl-C is for the parent to act on. Windows ignores sessions, but withholds it from a new group."""
    return {"creationflags": _CREATE_NEW_PROCESS_GROUP} if os.name == "nt" else {"start_new_session": True}


def _end_with(parent: int) -> None:
    """Not by reading a pipe: on Windows, a thread that waits on standard input hangs NumPy's import."""
    if sys.platform == "win32":
        import _winapi

        with suppress(OSError):  # The parent has ended already.
            _winapi.WaitForSingleObject(
                _winapi.OpenProcess(_winapi.SYNCHRONIZE, False, parent), _winapi.INFINITE
            )
    else:
        while os.getppid() == parent:
            time.sleep(_PARENT_TICK)
    os._exit(1)
