"""The process in which a benchmark's runs are made: cpmodel's own worker, with the peers added."""

import re
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from ortools.sat.python import cp_model

from benchmarks.harness import DUE_DATES, PLAIN, PYJOBSHOP
from benchmarks.peers.due_dates import dispatched
from benchmarks.peers.models import PeerModel
from benchmarks.peers.plain import plain_cp_sat
from cpmodel.comparing import jobs, worker
from cpmodel.comparing.jobs import Job, Record
from instances.arrays.problem import Problem
from instances.arrays.tightening import tighten
from instances.checker.rules import check
from instances.encoding.problems import encode
from instances.encoding.schedules import decode
from instances.errors import SolverError
from instances.formats.json_format import parse_instance
from instances.model.instance import Instance


def perform(job: Job, on_start: Callable[[], None]) -> Record:
    """A run in a warm process, with its processor time and the process's peak memory."""
    jobs.load_everything()
    began = []

    def start() -> None:
        on_start()
        began.append(time.process_time())

    if (peer := _peer(job.method)) is None:
        record = jobs.perform(job, start)
    else:
        instance = parse_instance(job.instance)
        start()
        record = peer(instance, job)
    record.pop("schedule", None)
    # Not from getrusage, which counts the memory that the parent had when it started this process.
    megabytes = int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 1024
    return record | {"cpu_seconds": time.process_time() - began[0], "megabytes": megabytes}


def _peer(method: str) -> Callable[[Instance, Job], Record] | None:
    """As for cpmodel, its time runs from the instance to a checked schedule."""
    if method == PYJOBSHOP:
        from benchmarks.peers.job_shop import pyjobshop

        return partial(_solve, pyjobshop)
    peers: dict[str, Callable[[Instance, Job], Record]] = {
        PLAIN: partial(_solve, plain_cp_sat),
        DUE_DATES: _dispatch,
    }
    return peers.get(method)


def _dispatch(instance: Instance, job: Job) -> Record:
    began, problem = time.perf_counter(), tighten(encode(instance))
    verdict = check(instance, decode(instance, problem, dispatched(problem)))
    point = {"seconds": time.perf_counter() - began, "objective": verdict.objective if verdict else None}
    return {"status": "feasible" if verdict else "unknown", **point, "trace": [point]}


def _solve(build: Callable[[Problem], PeerModel], instance: Instance, job: Job) -> Record:
    began = time.perf_counter()
    built, trace = build(problem := encode(instance)), list[Record]()

    class Listener(cp_model.CpSolverSolutionCallback):
        def on_solution_callback(self) -> None:
            objective = problem.objective.shown(round(self.objective_value))
            trace.append({"seconds": time.perf_counter() - began, "objective": objective})

    solver = cp_model.CpSolver()
    solver.parameters.num_workers = job.workers
    solver.parameters.random_seed = job.seed
    solver.parameters.max_time_in_seconds = max(job.time_limit - (time.perf_counter() - began), 0.01)
    status = solver.solve(built.model, Listener())
    record = {"status": "unknown", "objective": None, "seconds": time.perf_counter() - began, "trace": trace}
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return record
    if not (verdict := check(instance, decode(instance, problem, built.plan(problem, solver)))):
        raise SolverError(f"{job.method} returned an invalid schedule: {verdict.violations[0]}")
    return record | {
        "status": "optimal" if status == cp_model.OPTIMAL else "feasible",
        "objective": verdict.objective,
        "seconds": time.perf_counter() - began,
    }


def main() -> None:
    worker.main(perform)
