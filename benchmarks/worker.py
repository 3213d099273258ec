"""The process in which a benchmark's runs are made: cpmodel's own worker, with the peers added."""

import re
import time
from collections.abc import Callable
from importlib import import_module
from pathlib import Path

from cpmodel.comparing import jobs, worker
from cpmodel.comparing.jobs import Job, Record
from instances.arrays.encoding import decode, encode, objective_of
from instances.arrays.problem import empty_plan
from instances.checker.rules import check
from instances.errors import SolverError
from instances.formats.json_format import parse_instance


def perform(job: Job, on_start: Callable[[], None]) -> Record:
    """A run in a warm process, with its processor time and the process's peak memory."""
    from benchmarks.peers import PEERS

    jobs.load_everything(False)
    if job.method == "PyJobShop":
        import_module("pyjobshop")
    began = []

    def start() -> None:
        on_start()
        began.append(time.process_time())

    record = _run_peer(job, start) if job.method in PEERS else jobs.perform(job, start)
    record.pop("schedule", None)
    # Not from getrusage, which counts the memory that the parent had when it started this process.
    megabytes = int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 1024
    return record | {"cpu_seconds": time.process_time() - began[0], "megabytes": megabytes}


def _run_peer(job: Job, on_start: Callable[[], None]) -> Record:
    """As for cpmodel, the time runs from the instance to a checked schedule."""
    from ortools.sat.python import cp_model

    from benchmarks.peers import PEERS

    instance = parse_instance(job.instance)
    on_start()
    began = time.perf_counter()
    problem = encode(instance)
    model, modes = PEERS[job.method](problem)
    trace: list[Record] = []

    class Listener(cp_model.CpSolverSolutionCallback):
        def on_solution_callback(self) -> None:
            objective = abs(objective_of(problem, round(self.objective_value)))
            trace.append({"seconds": time.perf_counter() - began, "objective": objective})

    solver = cp_model.CpSolver()
    solver.parameters.num_workers = job.workers
    solver.parameters.random_seed = job.seed
    solver.parameters.max_time_in_seconds = max(job.time_limit - (time.perf_counter() - began), 0.01)
    status = solver.solve(model, Listener())
    record = {"status": "unknown", "objective": None, "seconds": time.perf_counter() - began, "trace": trace}
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return record
    plan = empty_plan(problem)
    for mode, (chosen, start) in modes.items():
        if solver.value(chosen):
            plan.mode[problem.task[mode]], plan.start[problem.task[mode]] = mode, solver.value(start)
    if not (verdict := check(instance, decode(instance, problem, plan))):
        raise SolverError(f"{job.method} returned an invalid schedule: {verdict.violations[0]}")
    return record | {
        "status": "optimal" if status == cp_model.OPTIMAL else "feasible",
        "objective": verdict.objective,
        "seconds": time.perf_counter() - began,
    }


def main() -> None:
    worker.main(perform)
