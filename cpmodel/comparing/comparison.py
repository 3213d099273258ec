"""`compare`: several methods on the same instances, with the same limit and cores."""

from collections.abc import Callable, Mapping, Sequence

from cpmodel.checking import as_instance
from cpmodel.comparing.executors import executor_for
from cpmodel.comparing.jobs import Job
from cpmodel.comparing.plugins import InFile, Plugin, name_of, pack
from cpmodel.comparing.runner import Counter, run_jobs
from cpmodel.comparing.summary import Comparison, summarise
from cpmodel.engine.settings import DEFAULT_TIME_LIMIT, available_cores, limit
from cpmodel.strategy.methods import METHODS
from cpmodel.strategy.variants import parse_variant
from instances.errors import InputError, quote, suggest
from instances.formats.doubts import warn_of_doubts
from instances.formats.files import FilePath
from instances.formats.json_format import format_instance
from instances.model.instance import Instance
from instances.model.objectives import as_text
from instances.model.values import members, quantity, whole

DEFAULT_METHODS = ("hybrid", "cp", "multistart", "mpmsrp1", "step")
_HUNG_FACTOR, _HUNG_SECONDS = 30, 30
"""A run has hung if it takes this many times its work limit, and so many seconds more."""


def compare(
    instances: Mapping[str, Instance],
    methods: Sequence[str | Plugin | InFile] = DEFAULT_METHODS,
    *,
    time_limit: float = DEFAULT_TIME_LIMIT,
    workers: int | None = None,
    seed: int = 0,
    folder: FilePath | None = None,
    scheduler: str | None = None,
    progress: Counter | None = None,
    seeds: int = 1,
    work_limit: float | None = None,
    best_known: Mapping[str, float] | None = None,
) -> Comparison:
    """Run each method on each instance, apart from this process, and with all libraries loaded beforehand.

    Args:
        instances: The problems, by name.
        methods: As for `solve`, with their options; or your own `function(instance, time_limit, seed)`, which
            returns a list of assignments, or yields better and better ones.
        time_limit: Seconds for each run.
        workers: Cores for each run. The default is 2.
        seed: Of each run's random numbers.
        folder: Each run is saved here as it ends, and one that is here already is not run again.
        scheduler: The address of a Dask cluster to run on.
        progress: Is told the runs done and the runs in all.
        seeds: How many runs of each, with seeds that count up from `seed`.
        work_limit: Counted work for each run, in place of the time limit.
        best_known: Objectives by instance, from which the summary measures gaps.
    """
    if not isinstance(instances, Mapping):
        raise InputError(
            "these are not named instances", 'Give a dict, such as {"mine": instance}', "instances"
        )
    cores = whole(min(available_cores(), 2) if workers is None else workers, "workers", least=1)
    known = {name: float(quantity(value, "best_known")) for name, value in (best_known or {}).items()}
    for name in set(known).difference(instances):
        raise InputError(f"there is no instance {quote(name)}", suggest(name, instances), "best_known")
    seconds, first = limit(time_limit, "time_limit"), whole(seed, "seed")
    if work_limit is not None:
        if seconds != DEFAULT_TIME_LIMIT:
            raise InputError("it takes the place of the time limit", "Give only one of the two", "work_limit")
        seconds = _HUNG_FACTOR * (work_limit := limit(work_limit, "work_limit")) + _HUNG_SECONDS
    numbers = range(first, first + whole(seeds, "seeds", least=1))
    jobs = comparison_jobs(instances, methods, seconds, cores, numbers, work_limit)
    return summarise(run_jobs(jobs, folder, executor_for(scheduler), progress), known)


def comparison_jobs(
    instances: Mapping[str, Instance],
    methods: Sequence[str | Plugin | InFile],
    time_limit: float,
    workers: int,
    seeds: Sequence[int],
    work_limit: float | None = None,
) -> list[Job]:
    """A solve for each instance, method and seed, and an LP for each formulation."""
    plugins = _plugins(methods)
    if not plugins or not instances:
        raise InputError("there is nothing to compare", "Give at least one instance and one method")
    jobs = []
    for name, instance in instances.items():
        text = format_instance(as_instance(instance))
        warn_of_doubts(instance)
        for method, plugin in plugins.items():
            labels = {"instance": name, "method": method, "goal": as_text(instance.objective)}
            for seed in seeds:
                jobs.append(Job(text, method, time_limit, workers, seed, "solve", labels, work_limit, plugin))
                if not plugin and (variant := parse_variant(method)).method.formulation:
                    jobs.append(
                        Job(text, f"{variant.name}:highs", time_limit, workers, kind="lp", labels=labels)
                    )
    return jobs


def _plugins(methods: Sequence[str | Plugin | InFile]) -> dict[str, str]:
    """By name, each user's method packed, and "" for each of ours."""
    plugins: dict[str, str] = {}
    for method in members(methods, str, "methods", Callable, InFile):  # type: ignore[arg-type]
        name, packed = (method.strip(), "") if isinstance(method, str) else (name_of(method), pack(method))
        if (packed and name in METHODS) or plugins.setdefault(name, packed) != packed:
            raise InputError(f"two methods are named {quote(name)}", "Rename yours", "methods")
    return plugins
