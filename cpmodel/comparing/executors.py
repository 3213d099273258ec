"""Where jobs run: in local processes, or on an existing Dask cluster."""

import queue
import threading
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from functools import partial

from cpmodel.comparing.isolation import Sandbox
from cpmodel.comparing.jobs import Job, Record
from cpmodel.engine.settings import available_cores
from cpmodel.support.extras import require_extra
from instances.errors import InputError, quote

_CONNECT_SECONDS = 10

Outcomes = Generator[tuple[Job, Record], None, None]
Executor = Callable[[Sequence[Job]], Outcomes]


class _Pool:
    """As many sandboxes as fit on some cores without two jobs sharing one."""

    def __init__(self, cores: int, workers: int) -> None:
        self.sandboxes = [Sandbox() for _ in range(max(cores // workers, 1))]
        self._idle: queue.SimpleQueue[Sandbox] = queue.SimpleQueue()
        for sandbox in self.sandboxes:
            self._idle.put(sandbox)

    def run(self, job: Job) -> tuple[Job, Record]:
        sandbox = self._idle.get()
        try:
            return job, sandbox.run(job)
        finally:
            self._idle.put(sandbox)


def executor_for(scheduler: str | None) -> Executor:
    """The cluster at this address, or without one this machine."""
    return partial(run_on_cluster, scheduler=scheduler) if scheduler else run_locally


def run_locally(jobs: Sequence[Job]) -> Outcomes:
    """Each job with its record, as it ends."""
    from heuristics.trial_runs import GROUPS
    from heuristics.warm_up import warm_up

    warm_up(GROUPS)  # Any compiling is done once here, where its message is seen.
    pool = _Pool(available_cores(), max(job.workers for job in jobs))
    threads = ThreadPoolExecutor(len(pool.sandboxes))
    try:
        for future in as_completed([threads.submit(pool.run, job) for job in jobs]):
            yield future.result()
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
        for sandbox in pool.sandboxes:
            sandbox.close()


def run_on_cluster(jobs: Sequence[Job], scheduler: str) -> Outcomes:
    """The same on Dask, which gives the jobs of a worker that dies to another."""
    require_extra("cluster", "a Dask cluster", "scheduler")
    import distributed

    try:
        client = distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError):
        remedy = "Start one with `dask scheduler`, and give the address that it prints"
        raise InputError(f"no Dask scheduler answers at {quote(scheduler)}", remedy, "scheduler") from None
    with client, client.as_current():
        futures = {client.submit(_run_on_worker, job, pure=False): job for job in jobs}
        while futures:
            try:
                done = distributed.wait(list(futures), _CONNECT_SECONDS, "FIRST_COMPLETED").done
            except TimeoutError:
                if client.nthreads():
                    continue
                remedy = "Start some with `dask worker ADDRESS`; runs that are done stay saved"
                raise InputError(
                    f"the cluster at {quote(scheduler)} has no workers", remedy, "scheduler"
                ) from None
            for future in done:
                try:
                    record = future.result()
                except Exception as error:
                    record = {"status": "error", "message": f"the cluster failed to run it: {quote(error)}"}
                yield futures.pop(future), record
                future.release()


_pools: dict[int, _Pool] = {}
_pools_lock = threading.Lock()


def _run_on_worker(job: Job) -> Record:
    from distributed import get_worker

    with _pools_lock:
        if job.workers not in _pools:
            _pools[job.workers] = _Pool(get_worker().state.nthreads, job.workers)
    return _pools[job.workers].run(job)[1]
