"""Every method against every other, and against exhaustive search, on awkward numbers.

`python -m tests.differential RUNS [FIRST_SEED]` is the long form. It prints each fault, and a tally.
"""

import sys
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from fractions import Fraction
from itertools import count

import cpmodel
from tests.awkward import TOO_LARGE, awkward_instance, searched_optimum

_SECONDS = 0.5
_FORMULATIONS = ("mpmsrp1", "step", "mpmsrp2:hint", "mpmsrp3", "step:hint")
_CP_VARIANTS = ("cp:hint", "cp:hint:bound:energy:envelopes:cliques", "hybrid:no-bound", "lns")


def methods_for(seed, instance):
    """The variants take turns. HiGHS, which starts a process, has one turn in three."""
    formulation = _FORMULATIONS[seed % len(_FORMULATIONS)]
    methods = ["hybrid", "cp", _CP_VARIANTS[seed // 3 % 4], "heuristic"]
    methods += [f"{formulation}:{backend}" for backend in ("scip", "cp-sat", "highs")[: 2 + (seed % 3 == 0)]]
    plain = instance.objective == "throughput" and not any(task.after for task in instance.tasks)
    return methods + ["multistart"] * plain


def examine(seed):
    """The faults on one instance, and a tally of its runs."""
    instance = awkward_instance(seed)
    faults, tally, results = [], Counter(), {}
    for method in methods_for(seed, instance):
        limit = {"work_limit": 0.01} if method in ("heuristic", "multistart") else {"time_limit": _SECONDS}
        tally["runs"] += 1
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            warnings.simplefilter("ignore", cpmodel.InputWarning)
            try:
                results[method] = cpmodel.solve(
                    instance, method=method, workers=1 + seed % 2, seed=seed, **limit
                )
            except Exception as error:
                faults.append(f"{method} raised {error!r}")
        for warning in caught:
            # A refuted claim is a fault here, though a user would have got a true answer.
            if "overloads" in str(warning.message):
                tally["overloads mended"] += 1
            else:
                faults.append(f"{method} warned: {warning.message}")
    tally.update(result.status for result in results.values())

    sign = 1 if instance.objective == "throughput" else -1
    found = {method: exact_objective(r) for method, r in results.items() if r.objective is not None}
    best = max(found.values(), key=lambda objective: sign * objective, default=None)
    if (truth := searched_optimum(instance)) != TOO_LARGE:
        tally["runs checked by exhaustive search"] += len(results)
        if best is not None and (truth is None or sign * best > sign * truth):
            faults.append(f"exhaustive search gave {truth}, but there is a schedule of {best}")
        best = truth
    for method, result in results.items():
        if best is not None and (
            (result.status == "optimal" and found[method] != best)
            or any(point.bound is None or sign * point.bound < sign * float(best) for point in result.trace)
        ):
            faults.append(f"{method} says {result.status}, {result.objective}, {result.bound}: {float(best)}")
        if method in found:
            faults += [f"{method}: {text}" for text in untidiness(result)]
    return [f"seed {seed}: {fault}" for fault in faults], tally


def exact_objective(result):
    """A result's own objective is a float, which can hide a difference in the last step."""
    tasks = {task.name: task for task in result.instance.tasks}
    if result.instance.objective == "makespan":
        return result.objective
    late = result.instance.objective == "tardiness"
    return sum(
        Fraction(tasks[entry.task].value) * (max(entry.end - tasks[entry.task].due, 0) if late else 1)
        for entry in result.schedule
    )


def untidiness(result, kept=()):
    """By the checker alone: each task that could start earlier, or that runs for nothing."""
    instance, tasks = result.instance, {task.name: task for task in result.instance.tasks}
    for entry in (entry for entry in result.schedule if entry not in kept):
        others = [other for other in result.schedule if other is not entry]
        if not tasks[entry.task].value and cpmodel.check(instance, others):
            yield f"{entry.task} runs for nothing"
        for start in range(tasks[entry.task].release, entry.start):
            if cpmodel.check(instance, [*others, replace(entry, start=start, end=None)]):
                yield f"{entry.task} could start at {start}, not {entry.start}"
                break


def main(runs, first_seed=0):
    total, seeds = Counter(faults=0), count(first_seed)
    with ProcessPoolExecutor() as pool:
        while total["runs"] < runs:
            for faults, tally in pool.map(examine, [next(seeds) for _ in range(50)]):
                total.update(tally, faults=len(faults))
                for fault in faults:
                    print(fault, flush=True)
    print(", ".join(f"{number:,} {what}" for what, number in total.items()))
    sys.exit(bool(total["faults"]))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
