"""Every method against every other, and against exhaustive search.

Instances have awkward numbers, or are tiny plants with every measure and rule.
`python -m tests.differential RUNS [FIRST_SEED [PROCESSES]]` is the long form, which prints each fault.
"""

import sys
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from itertools import count, islice, product
from operator import le

import cpmodel
from cpmodel.strategy.needs import needs_of
from cpmodel.strategy.variants import parse_variant
from instances.checker.measures import value_of
from instances.model.objectives import as_objective, is_maximised
from instances.model.values import plain
from tests.awkward import TOO_LARGE, awkward_instance, awkward_mix, searched_optimum
from tests.exhaustive import exact_measures, exact_optima
from tests.tiny import measure_instance, plant_instance, random_thens

_SECONDS = 0.5
_FORMULATIONS = ("mpmsrp1", "step", "mpmsrp2:hint", "mpmsrp3", "step:hint")
_CP_VARIANTS = ("cp:hint", "cp:hint:bound:energy:envelopes:cliques", "hybrid:no-bound", "lns")
KINDS = (awkward_instance, awkward_mix, measure_instance, plant_instance)


def case_for(seed, kind):
    """An instance, its further objectives, and the best value of each objective: None, or TOO_LARGE."""
    instance = kind(seed)
    if kind in (awkward_instance, awkward_mix):
        truth = searched_optimum(instance)
        return instance, [], truth if truth in (None, TOO_LARGE) else [truth]
    then = random_thens(seed, instance.objective) if seed % 5 < 2 else []
    return instance, then, exact_optima(instance, then)


def methods_for(seed, instance):
    """The variants take turns. HiGHS, which starts a process, has one turn in three."""

    def takes(method):
        try:
            parse_variant(method).require(needs_of(instance))
        except cpmodel.InputError:
            return False
        return True

    formulation = _FORMULATIONS[seed % len(_FORMULATIONS)]
    backends = ("scip", "cp-sat", "highs")[: 2 + (seed % 3 == 0)]
    special = [*(f"{formulation}:{backend}" for backend in backends), "multistart"]
    return ["hybrid", "cp", _CP_VARIANTS[seed // 3 % 4], "heuristic", *filter(takes, special)]


def examine(seed, kind=awkward_instance):
    """The faults on one instance, and a tally of its runs."""
    instance, then, truth = case_for(seed, kind)
    faults, tally, results = [], Counter(), {}
    for method in methods_for(seed, instance):
        options = {"work_limit": 0.01} if method in ("heuristic", "multistart") else {"time_limit": _SECONDS}
        options |= {"then": then} if then and method.startswith(("hybrid", "cp")) else {}
        tally["runs"] += 1
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            warnings.simplefilter("ignore", cpmodel.InputWarning)
            try:
                results[method] = cpmodel.solve(
                    instance, method=method, workers=1 + seed % 2, seed=seed, **options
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

    sign = 1 if is_maximised(instance.objective) else -1
    found = {method: exact_objective(r) for method, r in results.items() if r.objective is not None}
    best = max(found.values(), key=lambda objective: sign * objective, default=None)
    if truth != TOO_LARGE:
        tally["runs checked by exhaustive search"] += len(results)
        if best is not None and (truth is None or sign * best > sign * truth[0]):
            faults.append(f"exhaustive search gave {truth}, but there is a schedule of {best}")
        best = truth and truth[0]
    for method, result in results.items():
        if best is not None and (
            (result.status == "optimal" and found[method] != best)
            or result.status == "infeasible"
            or any(point.bound is None or sign * point.bound < sign * float(best) for point in result.trace)
        ):
            faults.append(f"{method} says {result.status}, {result.objective}, {result.bound}: {float(best)}")
        if method in found:
            texts = [*_false_words(result, truth if found[method] == best else None), *untidiness(result)]
            faults += [f"{method}: {text}" for text in texts]
    return [f"{kind.__name__}({seed}): {fault}" for fault in faults], tally


def exact_objective(result):
    """A result's own objective is a float, which can hide a difference in the last step."""
    return value_of(result.instance.objective, exact_measures(result.instance, result.schedule))


def _false_words(result, truth):
    """Where the schedule is invalid, or a measure or a further objective is not what the result says."""
    verdict, measures = (
        cpmodel.check(result.instance, result),
        exact_measures(result.instance, result.schedule),
    )
    yield from map(str, verdict.violations)
    if (verdict.objective, dict(verdict.measures)) != (result.objective, dict(result.measures)):
        yield f"it has {verdict.objective}, {verdict.measures}, not {result.objective}, {result.measures}"
    for number, then in enumerate(result.thens, 1):
        value = value_of(as_objective(then.name), measures)
        if then.objective != plain(value):
            yield f"then {then.name} is {plain(value)}, not {then.objective}"
        if truth and value != truth[number]:
            if then.status == "optimal" and result.status == "optimal":
                yield f"then {then.name} is called optimal at {then.objective}: {plain(truth[number])}"
            truth = None


def untidiness(result, kept=()):
    """By the checker alone: each task that could start earlier at no loss, or that runs for nothing."""
    instance, tasks = result.instance, {task.name: task for task in result.instance.tasks}
    objectives = [instance.objective, *(as_objective(then.name) for then in result.thens)]

    def losses(schedule):
        measures = exact_measures(instance, schedule)
        return [value_of(each, measures) * (-1 if is_maximised(each) else 1) for each in objectives]

    def is_as_good(schedule):
        return cpmodel.check(instance, schedule) and all(map(le, losses(schedule), losses(result.schedule)))

    for entry in (entry for entry in result.schedule if entry not in kept):
        others = [other for other in result.schedule if other is not entry]
        if not tasks[entry.task].value and is_as_good(others):
            yield f"{entry.task} runs for nothing"
        # Tidying keeps the order of tasks where there are changeovers.
        passed = [other.start + 1 for other in others if instance.changeovers and other.start < entry.start]
        for start in range(max([tasks[entry.task].release, *passed]), entry.start):
            if is_as_good([*others, replace(entry, start=start, end=None)]):
                yield f"{entry.task} could start at {start}, not {entry.start}"
                break


def main(runs, first_seed=0, processes=None):
    total, seeds = Counter(faults=0), count(first_seed)
    with ProcessPoolExecutor(processes) as pool:
        while total["runs"] < runs:
            cases = product(islice(seeds, 10), KINDS)
            for faults, tally in pool.map(examine, *zip(*cases, strict=True)):
                total.update(tally, faults=len(faults))
                for fault in faults:
                    print(fault, flush=True)
    print(", ".join(f"{number:,} {what}" for what, number in total.items()))
    sys.exit(bool(total["faults"]))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
