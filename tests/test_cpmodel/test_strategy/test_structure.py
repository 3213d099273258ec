"""The searches and bounds that use structure, as `solve` runs them."""

from dataclasses import replace
from decimal import Decimal

import pytest

from cpmodel import Instance, Mode, Resource, Task, generate, generate_moulding, solve
from tests.tiny import assert_honest, job_shop, machine_instance, project

pytestmark = pytest.mark.filterwarnings("ignore::cpmodel.InputWarning")


def sources(result):
    return {point.source for point in result.trace}


@pytest.mark.parametrize(
    ("make", "search"),
    [
        (job_shop, "tabu search"),
        (project, "project search"),
        (lambda seed: machine_instance(2 * seed, tasks=13, horizon=45), "machine search"),
        (
            lambda seed: machine_instance(2 * seed + 1, tasks=13, horizon=45, objective="cost"),
            "general search",
        ),
    ],
)
def test_they_reach_what_cp_sat_proves_and_never_bound_it_out(make, search):
    proved = reached = used = 0
    for seed in range(12):
        exact = solve(instance := make(seed), method="cp", work_limit=0.3, workers=1)
        if exact.status in ("optimal", "infeasible"):
            result = solve(instance, method="heuristic", work_limit=0.1, workers=1 + seed % 2)
            assert_honest(result, exact.objective)
            proved, reached = proved + 1, reached + (result.objective == exact.objective)
            used += search in sources(result)
    assert min(reached, used + 2) >= 0.7 * proved >= 2


@pytest.mark.parametrize("unit", [1, Decimal("0.01"), Decimal("10000.07")])
def test_a_shop_beats_its_hidden_schedule_in_any_currency(unit):
    shop = generate_moulding(tasks=75, seed=3, shifts=True)
    tasks = [
        replace(
            task, late_cost=task.late_cost * unit, modes=[replace(m, cost=m.cost * unit) for m in task.modes]
        )
        for task in shop.tasks
    ]
    rules = [replace(rule, cost=rule.cost * unit) for rule in shop.changeovers]
    result = solve(
        replace(shop, tasks=tasks, changeovers=rules), method="heuristic", work_limit=0.5, workers=1
    )
    assert result.objective <= float(int(shop.name.rpartition("-")[2]) * unit)
    assert result.gap < 0.1


def test_a_press_is_not_taken_for_a_crew_where_a_mould_is_the_busier():
    ways = [{"p": 1, "mould": 1}, {"q": 1, "mould": 1}], [{"p": 1}]
    tasks = [
        Task(f"t{n}", [Mode(2 + n % 3, demands) for demands in ways[n % 4 == 0]], due=0) for n in range(16)
    ]
    resources = [Resource(name, "parallel", 1) for name in ("mould", "p", "q")]
    result = solve(
        Instance(objective="tardiness", resources=resources, tasks=tasks), method="heuristic", work_limit=0.02
    )
    assert "machine search" in sources(result)


def test_one_long_queue_gets_its_known_order():
    """All are late from the start, so the order is by duration over weight."""
    pairs = [(1 + n * 7 % 23, 1 + n * 5 % 9) for n in range(80)]
    tasks = [
        Task(f"t{n}", [Mode(time, {"m": 1})], value=weight, due=0) for n, (time, weight) in enumerate(pairs)
    ]
    instance = Instance(objective="tardiness", resources=[Resource("m", "parallel", 1)], tasks=tasks)
    pairs.sort(key=lambda pair: pair[0] / pair[1])
    least = sum(weight * sum(time for time, _ in pairs[: n + 1]) for n, (_, weight) in enumerate(pairs))
    assert solve(instance, method="heuristic:no-bound", work_limit=0.1, workers=1).objective == least


def test_many_tasks_on_shared_capacities_are_packed():
    wide = generate(tasks=400, horizon=100, modes=3, rs1=0.024, rs2=0.006, rs3=1)
    instance = replace(wide, objective="makespan", horizon=None)
    packed, listed = (solve(instance, method=m, work_limit=0.15) for m in ("hybrid", "hybrid:no-structure"))
    assert "packing" in sources(packed)
    assert packed.objective < listed.objective


def test_a_work_limit_repeats_a_run_with_a_trial_and_two_bounds():
    first, second = (solve(generate_moulding(seed=1), work_limit=0.4, workers=2) for _ in range(2))
    assert first.schedule == second.schedule
    assert first.bound == second.bound
