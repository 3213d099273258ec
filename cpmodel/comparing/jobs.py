"""One run of a comparison or a study: what it is, and what it leaves on record."""

import hashlib
import json
import platform
import time
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache
from importlib import import_module
from typing import Any, Literal

from cpmodel.version import __version__
from instances.errors import SolverWarning
from instances.formats.json_format import parse_instance
from instances.model.instance import Instance

Record = dict[str, Any]

_TRAJECTORY_POINTS = 2000
_LOADED_ON_DEMAND = ("cpmodel.sat.cliques", "cpmodel.sat.neighbourhood_search", "cpmodel.sat.zero_one_search")


@dataclass(frozen=True)
class Job:
    """It holds the instance's text, so that a machine without the file can run it."""

    instance: str
    method: str
    time_limit: float
    workers: int = 1
    seed: int = 0
    kind: Literal["solve", "lp", "trajectory"] = "solve"
    labels: Mapping[str, Any] = field(default_factory=dict)
    """Columns for the tables. They have no bearing on the run."""
    work_limit: float | None = None
    """With it, the time limit only tells when a run has hung."""
    plugin: str = ""
    """A user's own method, packed. What that depends on is unknown, so a saved run of it is not reused."""

    @property
    def settings(self) -> Record:
        """All that the outcome depends on."""
        settings = {key: value for key, value in vars(self).items() if key not in ("labels", "plugin")}
        return settings | {
            "instance": hashlib.sha256(self.instance.encode()).hexdigest(),
            "versions": versions(),
        }

    @property
    def key(self) -> str:
        return hashlib.sha256(json.dumps(self.settings, sort_keys=True).encode()).hexdigest()[:24]


@cache
def versions() -> dict[str, str]:
    """Of all that can change a result."""
    from importlib.metadata import version

    libraries = {name: version(name) for name in ("ortools", "numba", "numpy", "scipy")}
    return {"cpmodel": __version__, "python": ".".join(platform.python_version_tuple()[:2]), **libraries}


@cache
def load_everything() -> None:
    """Import and first use each library, so that no run pays for that because it happens to come first."""
    from cpmodel.solving import solve
    from heuristics.trial_runs import GROUPS
    from heuristics.warm_up import warm_up
    from instances.generators.thesis import generate

    warm_up(GROUPS)
    for module in (*_LOADED_ON_DEMAND, "scipy.optimize", "scipy.spatial"):
        import_module(module)
    for method in ("hybrid", "cp:bound:cliques", "step:scip", "step:cp-sat"):
        solve(generate(tasks=5, horizon=3, rs1=0.1, seed=0), method=method, time_limit=1, workers=2)


def perform(job: Job, on_start: Callable[[], None]) -> Record:
    """Run a job in this process. `on_start` is called once loading is over and its time limit applies."""
    instance = parse_instance(job.instance)
    if job.plugin:
        from cpmodel.comparing.plugins import run_plugin

        seconds = job.time_limit if job.work_limit is None else job.work_limit
        return run_plugin(job.plugin, instance, seconds, job.seed, on_start)
    if job.kind != "lp":
        load_everything()
    on_start()
    return {"solve": _solve, "lp": _lp, "trajectory": _trajectory}[job.kind](job, instance)


def _solve(job: Job, instance: Instance) -> Record:
    from cpmodel.solving import solve
    from instances.arrays.coarsening import coarsen
    from instances.encoding.problems import encode

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", SolverWarning)
        result = solve(
            instance,
            time_limit=job.time_limit,
            work_limit=job.work_limit,
            workers=job.workers,
            seed=job.seed,
            method=job.method,
        )
    found = (point.seconds for point in result.trace if point.objective == result.objective)
    return result.to_dict() | {
        "message": " ".join(str(warning.message) for warning in caught) or None,
        "merged_periods": coarsen(encode(instance), None)[0].grain,
        "seconds_to_best": None if result.objective is None else next(found),
        "seconds_to_proof": result.seconds if result.status in ("optimal", "infeasible") else None,
    }


def _lp(job: Job, instance: Instance) -> Record:
    from cpmodel.lp import solve_lp

    return solve_lp(instance, method=job.method, time_limit=job.time_limit).to_dict()


def _trajectory(job: Job, instance: Instance) -> Record:
    """The local optimum of each restart of the multistart, thinned out evenly, and the best so far."""
    import numpy as np

    from heuristics.throughput.multistart import Multistart
    from instances.arrays.grid import grid_of
    from instances.arrays.tightening import tighten
    from instances.encoding.problems import encode

    problem = tighten(encode(instance))
    search = Multistart(grid_of(problem), np.random.default_rng(job.seed))
    began, restarts, best, points = time.thread_time(), 0, 0, []
    while (seconds := time.thread_time() - began) < job.time_limit or not restarts:
        values = search.restart(1 + restarts // (_TRAJECTORY_POINTS // 10))
        restarts, best = restarts + len(values), max(best, int(values.max()))
        seconds = time.thread_time() - began
        last, top = problem.objective.shown(int(values[-1])), problem.objective.shown(best)
        points.append({"iteration": restarts, "seconds": seconds, "objective": last, "best": top})
    return {"status": "feasible", "points": points}
