"""Making timed runs one at a time, and printing tables of them."""

import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path

from cpmodel.comparing.executors import Outcomes
from cpmodel.comparing.isolation import Sandbox
from cpmodel.comparing.jobs import Job, Record
from cpmodel.comparing.runner import run_jobs
from cpmodel.console.terminal import progress_bar
from instances.formats.json_format import format_instance
from instances.model.instance import Instance

US = "hybrid"
PLAIN, PYJOBSHOP, DUE_DATES = "plain CP-SAT", "PyJobShop", "due dates"
THROUGHPUT_PEERS = (PLAIN, PYJOBSHOP, "mpmsrp1:scip", "mpmsrp1:highs", "multistart")
PEERS = (*THROUGHPUT_PEERS, DUE_DATES)
WORKERS = 2

_FRESH_PROCESS_FROM = 30_000
"""Characters of instance. A run on a larger one gets a new process, so that the peak memory is its own."""


@dataclass(frozen=True)
class Bench:
    """What all parts of one benchmark run share."""

    folder: Path
    seconds: float
    seed: int
    peers: Sequence[str]
    every: int
    """Peers run on every n-th instance of a set of small ones, since they mostly use the whole limit."""
    only: Sequence[str] = ()
    """Patterns for the names of the instances and sets to run, such as works-200*. Without any, all run."""

    def wants(self, name: str) -> bool:
        return not self.only or any(fnmatchcase(name, pattern) for pattern in self.only)

    def among(self, *peers: str) -> list[str]:
        """Those of them that are to run."""
        return [peer for peer in peers if peer in self.peers]

    def run(
        self,
        instances: Mapping[str, Instance],
        method: str,
        seconds: float | None = None,
        workers: int = WORKERS,
        seed: int = 0,
    ) -> dict[str, Record]:
        """A record for each instance."""
        jobs = [
            Job(format_instance(item), method, seconds or self.seconds, workers, seed)
            for item in instances.values()
        ]
        with progress_bar(method) as progress:
            records = dict(
                zip(instances, run_jobs(jobs, self.folder / "runs", _one_by_one, progress), strict=True)
            )
        for name, record in records.items():
            if record["status"] == "error":
                print(f"{method} on {name}: {record['message']}", file=sys.stderr)
        return records


def _one_by_one(jobs: Sequence[Job]) -> Outcomes:
    sandbox = Sandbox("benchmarks.worker")
    try:
        for job in jobs:
            yield job, sandbox.run(job)
            if len(job.instance) > _FRESH_PROCESS_FROM:
                sandbox.close()
    finally:
        sandbox.close()


def best_by(record: Record, seconds: float) -> float:
    """The throughput that a run had reached by then."""
    reached = (point["objective"] or 0 for point in record.get("trace", ()) if point["seconds"] <= seconds)
    return float(max(reached, default=0))


def first_schedule(record: Record) -> float | None:
    """The seconds after which a run had one."""
    return next(
        (point["seconds"] for point in record.get("trace", ()) if point["objective"] is not None), None
    )


def show(title: str, headers: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """A Markdown table."""
    lines = [headers, ["---"] * len(headers), *rows]
    print(
        f"\n### {title}\n\n" + "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines),
        flush=True,
    )
