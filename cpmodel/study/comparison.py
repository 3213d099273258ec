"""`compare`: several methods on the same instances, with the same limit and cores."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cpmodel.checking import as_instance
from cpmodel.settings import DEFAULT_TIME_LIMIT, available_cores, limit
from cpmodel.study.executors import executor_for
from cpmodel.study.jobs import Job, Record, versions
from cpmodel.study.runner import Counter, run_jobs
from cpmodel.variants import parse_variant
from instances.errors import InputError
from instances.files import FilePath, check_output, write_file
from instances.json_format import FORMAT, format_instance
from instances.model import Instance
from instances.values import members, whole

DEFAULT_METHODS = ("hybrid", "cp", "multistart", "mpmsrp1", "step")
COMPARISON_SUFFIXES = (".json", ".csv", ".png", ".svg", ".pdf")

_SIZE = ("variables", "rows", "nonzeros", "build_seconds")
_OUTCOME = ("objective", "bound", "gap", "seconds_to_best", "seconds_to_proof", "seconds", "message")
_LP_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Comparison:
    """A row for each instance and method. A run that failed has the status "error" or "refused"."""

    rows: tuple[dict[str, Any], ...]
    traces: tuple[dict[str, Any], ...]
    contradictions: tuple[str, ...]
    """Pairs of answers that cannot both be right."""

    def to_dict(self) -> dict[str, Any]:
        parts = {"rows": self.rows, "traces": self.traces, "contradictions": self.contradictions}
        return {"format": FORMAT, "versions": versions(), **{key: list(part) for key, part in parts.items()}}

    def write(self, path: FilePath) -> None:
        """As .json or .csv, or as plots in .png, .svg or .pdf."""
        check_output(path, COMPARISON_SUFFIXES)
        suffix = Path(path).suffix.lower()
        if suffix == ".json":
            write_file(path, json.dumps(self.to_dict(), indent=1) + "\n")
        elif suffix == ".csv":
            from cpmodel.study.tidy import csv_text

            write_file(path, csv_text(self.rows))
        else:
            from cpmodel.report.comparison_chart import comparison_chart
            from cpmodel.report.pictures import save_chart

            save_chart(comparison_chart(self.rows, self.traces), path)


def compare(
    instances: Mapping[str, Instance],
    methods: Sequence[str] = DEFAULT_METHODS,
    *,
    time_limit: float = DEFAULT_TIME_LIMIT,
    workers: int | None = None,
    seed: int = 0,
    folder: FilePath | None = None,
    scheduler: str | None = None,
    progress: Counter | None = None,
) -> Comparison:
    """Run each method on each named instance, in a process of its own.

    With `folder`, each run is saved there as it ends, and one that is there already is not run again.
    `scheduler` is the address of a Dask cluster. `progress` is told the runs done and the runs in all.
    """
    if not isinstance(instances, Mapping):
        raise InputError(
            "these are not named instances", 'Give a dict, such as {"mine": instance}', "instances"
        )
    cores = whole(min(available_cores(), 2) if workers is None else workers, "workers", least=1)
    jobs = comparison_jobs(instances, methods, limit(time_limit, "time_limit"), cores, whole(seed, "seed"))
    return summarise(run_jobs(jobs, folder, executor_for(scheduler), progress))


def comparison_jobs(
    instances: Mapping[str, Instance], methods: Sequence[str], time_limit: float, workers: int, seed: int
) -> list[Job]:
    """A solve for each instance and method, and an LP for each formulation."""
    variants = {text.strip(): parse_variant(text) for text in members(methods, str, "methods")}
    if not variants or not instances:
        raise InputError("there is nothing to compare", "Give at least one instance and one method")
    jobs = []
    for name, instance in instances.items():
        text = format_instance(as_instance(instance))
        for method, variant in variants.items():
            labels = {"instance": name, "method": method, "goal": instance.objective}
            jobs.append(Job(text, method, time_limit, workers, seed, labels=labels))
            if variant.method.formulation:
                jobs.append(Job(text, f"{variant.name}:highs", time_limit, workers, kind="lp", labels=labels))
    return jobs


def summarise(records: Sequence[Record]) -> Comparison:
    """The table of the records of `comparison_jobs`."""
    rows: list[Record] = []
    traces = []
    for record in records:
        labels, settings = record["labels"], record["settings"]
        if settings["kind"] == "lp":
            rows[-1]["lp_value"] = record.get("value")
            continue
        size = {key: record.get("model", {}).get(key) for key in _SIZE}
        outcome = {key: record.get(key) for key in _OUTCOME}
        used = {key: settings[key] for key in ("time_limit", "workers", "seed")}
        rows.append({**labels, "status": record["status"], **size, "lp_value": None, **outcome, **used})
        if trace := record.get("trace"):
            traces += [labels | point for point in (*trace, trace[-1] | {"seconds": record["seconds"]})]
    return Comparison(tuple(rows), tuple(traces), tuple(_contradictions(rows)))


def _contradictions(rows: Sequence[Record]) -> Iterator[str]:
    by_instance: dict[str, list[Record]] = {}
    for row in rows:
        by_instance.setdefault(row["instance"], []).append(row)
    for name, group in by_instance.items():
        sign = 1 if group[0]["goal"] == "throughput" else -1
        if not (solved := [row for row in group if row["objective"] is not None]):
            continue
        best = max(solved, key=lambda row: sign * row["objective"])
        found = f"{best['method']} has a checked schedule of {best['objective']}"
        for row in group:
            if row["status"] == "infeasible":
                yield f"{name}: {row['method']} says infeasible, but {found}"
            for key, slack in (("bound", 0), ("lp_value", _LP_TOLERANCE * (1 + best["objective"]))):
                if row[key] is not None and sign * (best["objective"] - row[key]) > slack:
                    yield f"{name}: {row['method']} has the {key} {row[key]}, but {found}"
