"""Every method against exhaustive search."""

from dataclasses import replace

import pytest
from hypothesis import given, settings

from cpmodel import InputError, Instance, Mode, Resource, Task, solve
from cpmodel.strategy.methods import METHODS
from tests.tiny import SEEDS, assert_honest, assert_solved, full_instance, optimum, thesis_instance

FORMULATIONS = [name for name, method in METHODS.items() if method.formulation]
ON_BACKENDS = [f"{name}:{backend}" for name in FORMULATIONS for backend in ("scip", "cp-sat")]


@given(SEEDS)
@settings(max_examples=300)
def test_exact_methods_on_the_thesis_problem(seed):
    instance = thesis_instance(seed)
    expected = optimum(instance)
    for method in ("hybrid", "cp"):
        assert_solved(solve(instance, method=method, workers=2), expected)


@given(SEEDS)
@settings(max_examples=400)
@pytest.mark.slow
def test_exact_methods_on_every_field(seed):
    instance = full_instance(seed)
    expected = optimum(instance)
    for method in ("hybrid", "cp", "cp:energy:envelopes:cliques"):
        assert_solved(solve(instance, method=method, workers=2), expected)


@given(SEEDS)
@settings(max_examples=100)
@pytest.mark.slow
def test_every_formulation_on_scip_and_cp_sat(seed):
    instance = full_instance(seed) if seed % 4 else thesis_instance(seed)
    expected = optimum(instance)
    for method in ON_BACKENDS:
        assert_solved(solve(instance, method=method, workers=1), expected)


@pytest.mark.parametrize("name", FORMULATIONS)
def test_every_formulation_on_highs(name):
    """On fewer instances, since each solve starts a process."""
    for seed in range(FORMULATIONS.index(name), 24, len(FORMULATIONS)):
        assert_solved(solve(instance := full_instance(seed), method=name, backend="highs"), optimum(instance))


@pytest.mark.parametrize(
    "method",
    [
        "cp:hint:bound",
        "cp:bound",
        "mpmsrp1:highs:hint",
        "step:scip:hint",
        "step:cp-sat:hint",
        "hybrid:no-bound:no-hint",
    ],
)
def test_variants(method):
    for seed in range(12):
        instance = full_instance(seed)
        assert_solved(solve(instance, method=method, workers=2, time_limit=2), optimum(instance))


@pytest.mark.kernels
@given(SEEDS)
@settings(max_examples=200)
def test_heuristics_return_only_valid_schedules_and_bounds(seed):
    instance = full_instance(seed)
    expected = optimum(instance)
    assert_honest(solve(instance, method="heuristic", work_limit=0.02, workers=1), expected)
    if instance.objective == "throughput" and not any(task.after for task in instance.tasks):
        assert_honest(solve(instance, method="multistart", work_limit=0.001), expected)


def test_the_heuristic_finds_nearly_every_tiny_optimum():
    instances = [full_instance(seed) for seed in range(100)]
    missed = [
        i
        for i in instances
        if solve(i, method="heuristic", work_limit=0.03, workers=1).objective != optimum(i)
    ]
    assert len(missed) <= 3


@pytest.mark.parametrize("objective", ["throughput", "makespan", "tardiness"])
def test_methods_agree_on_larger_instances(objective):
    for seed in range(12):
        instance = full_instance(seed, objective, tasks=12, horizon=16)
        exact = solve(instance, method="cp", workers=2, time_limit=60)
        assert_solved(solve(instance, workers=2, time_limit=60), exact.objective)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("tasks", [[], [Task("huge", [Mode(1, {"r": 2})])]])
def test_nothing_to_run_is_optimal_at_zero(method, tasks):
    instance = Instance(horizon=3, resources=[Resource("r", "parallel", 1)], tasks=tasks)
    assert_solved(solve(instance, method=method), 0)


def test_a_heuristic_that_finds_nothing_says_unknown():
    """Three tasks need the one unit for a period each, in two periods."""
    tasks = [Task(name, [Mode(1, {"r": 1})], required=True) for name in "abc"]
    instance = Instance(horizon=2, resources=[Resource("r", "parallel", 1)], tasks=tasks)
    assert solve(instance, method="heuristic:no-bound", work_limit=0.01).status == "unknown"
    assert solve(instance).status == "infeasible"


def test_a_horizon_that_is_left_out_cuts_off_no_optimum():
    for seed in range(40):
        instance = full_instance(seed, ["makespan", "tardiness"][seed % 2])
        assert (
            solve(replace(instance, horizon=None)).objective
            == solve(replace(instance, horizon=60), method="cp").objective
        )


@pytest.mark.parametrize(
    ("method", "objective", "message"),
    [
        ("multistart", "makespan", "does not honour 'makespan'"),
        ("hybird", "throughput", "'hybrid'"),
        ("cp:highs", "throughput", "no choice of backend"),
        ("step:cliques", "throughput", "no option 'cliques'"),
    ],
)
def test_refusals(method, objective, message):
    with pytest.raises(InputError, match=message):
        solve(Instance(horizon=3, objective=objective, tasks=[Task("a", [Mode(1)])]), method=method)
