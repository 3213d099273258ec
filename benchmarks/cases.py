"""Instances with a value to compare with, and how far runs end from it."""

from collections.abc import Iterable, Mapping
from statistics import fmean
from typing import NamedTuple

import cpmodel
from benchmarks.harness import Bench
from cpmodel.comparing.jobs import Record
from instances.model.instance import Instance
from instances.model.objectives import is_maximised
from instances.model.schedule import Schedule


class Case(NamedTuple):
    instance: Instance
    reference: float | None

    def distance(self, objective: float | None) -> float | None:
        """Above 0 is worse than the reference: in percent, or where that is 0, the objective itself."""
        if objective is None or not self.reference:
            return objective
        return 100 * (objective / self.reference - 1) * (-1 if is_maximised(self.instance.objective) else 1)


Sets = Mapping[str, Mapping[str, Case]]


def planted_case(instance: Instance, schedule: Schedule) -> Case:
    """The reference is this schedule's objective."""
    verdict = cpmodel.check(instance, schedule)
    assert verdict, verdict.violations[0]
    return Case(instance, float(verdict.objective or 0))


def run_cases(
    bench: Bench, cases: Mapping[str, Case], method: str, seconds: float | None = None, **options: int
) -> dict[str, Record]:
    return bench.run({file: case.instance for file, case in cases.items()}, method, seconds, **options)


def mean_distance(cases: Mapping[str, Case], records: Mapping[str, Record]) -> str:
    if all(record["status"] == "refused" for record in records.values()):
        return "cannot"
    return mean_of(case.distance(records[file].get("objective")) for file, case in cases.items())


def mean_of(distances: Iterable[float | None]) -> str:
    """None stands for a run without a schedule."""
    every = list(distances)
    found = [distance for distance in every if distance is not None]
    missing = f" (none on {len(every) - len(found)})" * (len(found) < len(every))
    return f"{fmean(found):,.2f}{missing}" if found else "none"
