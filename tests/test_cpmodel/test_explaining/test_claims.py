"""Each claim of an explanation, held against the checker and exhaustive search."""

import json
import random
from dataclasses import replace
from itertools import islice, pairwise, product

import pytest

from cpmodel import check, explain, with_capacities
from cpmodel.explaining.parts import only, with_ancestors
from instances.checker.placing import look_up
from instances.model.machines import machine_names
from instances.model.objectives import may_leave_out
from instances.model.what_if import with_twin
from tests.tiny import full_instance, maximises, optimum, plant_instance, shop_instance, valid_schedules

pytestmark = pytest.mark.filterwarnings("ignore::cpmodel.InputWarning")
LONG_ENOUGH = 200


def seeds(quick, slow):
    return [range(quick), pytest.param(range(quick, slow), marks=pytest.mark.slow)]


@pytest.mark.parametrize("numbers", seeds(9, 60), ids=str)
def test_every_claim_on_a_best_schedule_of_a_shop_holds(numbers):
    for seed in numbers:
        _check_best(shop_instance(seed) if seed % 3 else full_instance(seed, tasks=3), seed % 2)


@pytest.mark.parametrize("numbers", seeds(5, 40), ids=str)
def test_every_claim_on_a_best_schedule_of_a_plant_holds(numbers):
    for seed in numbers:
        _check_best(plant_instance(seed, horizon=7), seed % 2)


@pytest.mark.parametrize("numbers", seeds(16, 200), ids=str)
def test_every_claim_on_any_schedule_of_a_plant_holds(numbers):
    """A limit of 0 leaves time for all that needs no search."""
    explained = 0
    for seed in numbers:
        instance, rng = plant_instance(seed, horizon=7), random.Random(seed)
        if schedules := [schedule for schedule, _ in islice(valid_schedules(instance), 40) if schedule]:
            found = explain(instance, rng.choice(schedules), time_limit=0, now=rng.choice([None, None, 2]))
            _check_schedule(instance, found)
            explained += 1
    assert explained > len(numbers) / 3


def _check_best(instance, tries_capacity):
    found, everything = (
        explain(instance, time_limit=LONG_ENOUGH, workers=1),
        {r.name for r in instance.resources},
    )
    if (best := optimum(instance)) is None:
        tasks, resources = set(found.conflict.tasks), set(found.conflict.resources)
        assert optimum(only(instance, tasks, resources)) is None
        assert all(optimum(only(instance, tasks - {name}, everything)) is not None for name in tasks)
        return
    assert (found.result.status, found.result.objective) == ("optimal", best)
    assert all("alone" in sentence for sentence in found.omitted if "More capacity" not in sentence)
    _check_schedule(instance, found)
    for entry in found.resources if tries_capacity else ():
        if entry.proved and (more := _with_more(instance, entry)):
            other, sign = optimum(more), 2 * maximises(instance) - 1
            assert entry.gain == pytest.approx(0 if other is None else max((other - best) * sign, 0))
    for chain in found.late:
        tasks = with_ancestors(instance, [chain.task])
        strict, supplied = (_on_time(only(instance, tasks, everything, s), chain.task) for s in (False, True))
        assert chain.on_time_alone == (True if strict else None if supplied else False)


def _with_more(instance, entry):
    resource = next(resource for resource in instance.resources if resource.name == entry.resource)
    if "twin" in entry.text:
        return with_twin(
            instance, next((m for m in resource.members if f"of {m}," in entry.text), resource.name)
        )
    return (
        None
        if resource.storage is not None
        else with_capacities(instance, {resource.name: f"+{entry.extra}"})
    )


def _on_time(part, name):
    tasks = [
        replace(t, deadline=min(t.due, t.deadline or t.due)) if t.name == name else t for t in part.tasks
    ]
    return optimum(replace(part, tasks=tasks)) is not None


def _check_schedule(instance, found):
    assert json.dumps(found.to_dict())
    _check_absentees(instance, found)
    _check_chains(instance, found)
    _check_floats(instance, found)
    ends = [entry.end for entry in found.result.schedule]
    length = instance.horizon if may_leave_out(instance.objective) else max([1, *ends])
    assert all(m.running + m.changeover + m.paused + m.closed + m.idle == length for m in found.machines)


def _check_absentees(instance, found):
    result = found.result
    assert {entry.task for entry in found.left_out} == set(result.unscheduled)
    for entry in found.left_out:
        if entry.place is not None:
            kept = [other for other in result.schedule if other.task not in entry.displaces]
            verdict = check(instance, [*kept, entry.place, *entry.brings], now=result.now)
            assert verdict
            assert verdict.objective == pytest.approx(result.objective + entry.change)
        elif result.now is None and (entry.verdict == "never" or "proved" in entry.text):
            stays_required = entry.verdict != "never"
            tasks = [
                replace(t, required=t.name == entry.task or (t.required and stays_required))
                for t in instance.tasks
            ]
            assert optimum(replace(instance, tasks=tasks)) is None


def _check_chains(instance, found):
    result, sign = found.result, 2 * maximises(instance) - 1
    placed = look_up(instance, result.schedule, result.now)[0]
    for chain in (*found.late, *filter(None, [found.longest])):
        for task in {hold.task for hold in chain.holds}:
            causes = {hold.cause for hold in chain.holds if hold.task == task}
            if result.now and placed[task].start - placed[task].changeover <= result.now:
                assert causes & {"fact", "start", "release", "predecessor"}  # The checker allows any past.
                continue
            earlier = [
                replace(e, start=e.start - 1, end=None) if e.task == task else e for e in result.schedule
            ]
            verdict = check(instance, earlier, now=result.now)
            assert bool(verdict) == bool(causes & {"nothing", "on purpose"}), (chain, verdict)
            if verdict:
                assert (sign * verdict.objective < sign * result.objective) == ("on purpose" in causes)
        for wait in chain.waits:
            assert wait.begin + wait.periods == placed[wait.task].start
            for other in map(placed.get, wait.instead):
                assert other.demands.get(wait.resource) or wait.resource in other.setters
                assert other.start - other.changeover < placed[wait.task].start
                assert max([other.end, *(hold.end for hold in other.holds)]) > wait.begin


def _check_floats(instance, found):
    result, sign = found.result, 2 * maximises(instance) - 1
    placed = look_up(instance, result.schedule, result.now)[0]
    setters = {name for pool in instance.resources if pool.kind == "setup" for name in pool.members}
    in_order = sorted(placed.values(), key=lambda entry: entry.start)
    turns = [
        [e.task.name for e in in_order if e.demands.get(m)] for m in set(machine_names(instance)) - setters
    ]

    def is_harmless(starts):
        schedule = [replace(e, start=starts[e.task], end=None) for e in result.schedule]
        if not all(starts[a] < starts[b] for turn in turns for a, b in pairwise(turn)):
            return False
        verdict = check(instance, schedule, now=result.now)
        return verdict and sign * verdict.objective >= sign * result.objective

    given = {name: entry.start for name, entry in placed.items()}
    assert {own.task for own in found.floats} == {name for name, entry in placed.items() if not entry.is_fact}
    slipped = given | {own.task: given[own.task] + own.periods for own in found.floats}
    assert is_harmless(slipped)
    ranges = (range(e.start, (e.start if e.is_fact else instance.horizon) + 1) for e in placed.values())
    for starts in (dict(zip(given, each, strict=True)) for each in product(*ranges)):
        if any(own.proved and starts[own.task] > slipped[own.task] for own in found.floats):
            assert not is_harmless(starts)
