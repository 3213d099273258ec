"""Running jobs in another process, so that a solver that crashes or hangs costs one record."""

import json
import math
import threading
from contextlib import suppress
from dataclasses import asdict

from cpmodel.comparing.jobs import Job, Record
from heuristics.runtime.processes import Helper

_LOADING_SECONDS = 300.0
_SLACK_SECONDS = 15.0
"""Beyond its time limit, after which a job counts as hung."""


class Sandbox:
    """One worker process, kept from job to job, and replaced after a failure."""

    def __init__(self, module: str = "cpmodel.comparing.worker", slack: float = _SLACK_SECONDS) -> None:
        self._module, self._slack = module, slack
        self._process: Helper | None = None

    def run(self, job: Job) -> Record:
        """The job's record. Its status is "error" if the process died or had to be killed."""
        if self._process is None or self._process.poll() is not None:
            self.close()
            self._process = Helper(self._module, replies=True)
        process = self._process
        assert process.stdin is not None
        with suppress(OSError, ValueError):
            print(json.dumps(asdict(job)), file=process.stdin, flush=True)
        record = _reply(process, _LOADING_SECONDS) or _reply(process, job.time_limit + self._slack)
        if record.pop("worn_out", True):
            self.close()
        return record

    def close(self) -> None:
        """End the process, at once."""
        if (process := self._process) is not None:
            self._process = None
            process.end()


def _reply(process: Helper, seconds: float) -> Record:
    assert process.stdout is not None
    hung = threading.Event()

    def kill() -> None:
        hung.set()
        process.kill()

    timer = threading.Timer(seconds if math.isfinite(seconds) else threading.TIMEOUT_MAX, kill)
    timer.daemon = True
    timer.start()
    line = ""
    with suppress(ValueError):  # Another thread has closed the sandbox.
        line = process.stdout.readline()
    timer.cancel()
    if line.endswith("\n"):
        return dict(json.loads(line))
    cause = process.cause_of_death()
    message = (
        f"the solver hung, and was killed after {seconds:g} s"
        if hung.is_set()
        else f"the solver crashed ({cause})"
    )
    return {"status": "error", "message": message}
