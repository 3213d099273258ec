import re
import shutil
import subprocess
import sys
from dataclasses import replace
from statistics import fmean, stdev

import numpy as np
import pytest
from hypothesis import given, settings
from ortools.sat import cp_model_pb2
from ortools.sat.python import cp_model

from cpmodel import InputError, Instance, Mode, Resource, Task, example, export, generate, solve, solve_lp
from cpmodel.formulations.catalogue import FORMULATIONS, build_program
from cpmodel.formulations.digits import in_small_numbers
from cpmodel.study.integrality import THESIS, table_instance
from instances.arrays.plans import score
from instances.encoding.problems import encode
from instances.encoding.schedules import plan_of
from instances.model.objectives import MEASURES
from tests.awkward import awkward_mix
from tests.tiny import (
    SEEDS,
    assert_solved,
    full_instance,
    maximises,
    measure_instance,
    measured,
    optimum,
    plant_instance,
)


def test_the_three_thesis_models_are_one_matrix_under_three_names():
    problem = encode(generate(tasks=4, horizon=3, modes=2))
    first, *others = (build_program(f"mpmsrp{number}", problem) for number in (1, 2, 3))
    for other in others:
        assert (other.rows.coefficients != first.rows.coefficients).nnz == 0
        assert np.array_equal(other.rows.upper, first.rows.upper)
        assert np.array_equal(other.gain, first.gain)
    assert [program.names()[10] for program in (first, *others)] == ["x_i2_m2_t2", "x_i2_s5", "x_j11"]


def test_sizes_are_those_of_tables_4_and_5():
    sizes = [solve_lp(table_instance(table, 20, 0.1, 0.1, 0)) for table in (4, 5)]
    assert [(lp.rows, lp.variables) for lp in sizes] == [(30, 200), (40, 200)]


@given(SEEDS)
@settings(max_examples=60)
def test_every_formulation_and_backend_gives_one_lp_value(seed):
    instance = full_instance(seed) if seed % 2 else measured(full_instance(seed), seed)
    first, *others = (
        solve_lp(instance, method=m, backend=b) for m in FORMULATIONS for b in ("scip", "highs", "cp-sat")
    )
    for lp in others:
        assert lp.status == first.status
        assert lp.value == pytest.approx(first.value, abs=1e-6)
    if (best := optimum(instance)) is not None:
        assert (first.value - best) * (1 if maximises(instance) else -1) >= -1e-6


@pytest.mark.parametrize("tasks", [10, 20, 30])
def test_table_4_lies_within_sampling_error_of_the_thesis(tasks):
    ours = [solve_lp(table_instance(4, tasks, 0.1, None, seed), backend="highs").value for seed in range(100)]
    theirs = THESIS[4, tasks, 0.1, None][1]
    assert abs(fmean(ours) - fmean(theirs)) < 2 * stdev(ours) * (1 / len(ours) + 1 / len(theirs)) ** 0.5


@given(SEEDS)
@settings(max_examples=60)
def test_a_warm_start_satisfies_every_row(seed):
    instance = full_instance(seed, tasks=8, horizon=12)
    instance = (instance, measured(instance, seed), awkward_mix(seed))[seed % 3]
    result = solve(instance, method="heuristic:no-bound", work_limit=0.002, workers=1)
    if result.objective is not None:
        plan = plan_of(instance, problem := encode(instance, shorten=False), result.schedule)
        for name in ("mpmsrp1", "step"):
            program = in_small_numbers(build_program(name, problem))
            values = program.values_of(plan)
            activity = program.rows.coefficients @ values
            assert ((program.rows.lower <= activity) & (activity <= program.rows.upper)).all()
            assert ((program.least <= values) & (values <= program.most)).all()
            assert program.gain.astype(np.int64) @ values.astype(np.int64) == score(problem, plan)
            assert np.array_equal(program.plan_of(values).mode, plan.mode)
            assert len(set(program.rows.names())) == len(activity)
            assert len(set(program.names())) == len(values)


@pytest.mark.parametrize("objective", [*MEASURES, "left_out + 0.5*waiting + 3*max_tardiness + makespan"])
def test_every_measure_equals_exhaustive_search(objective):
    for seed in range(6):
        instance = replace(measure_instance(seed, objective=objective), changeovers=())
        method = ("mpmsrp1", "mpmsrp3:cp-sat", "step", "step:hint")[seed % 4]
        assert_solved(solve(instance, method=method, workers=1, time_limit=60), optimum(instance))


@pytest.mark.parametrize(
    ("rule", "field"),
    [
        ("pools", "pools of members"),
        ("same", "same"),
        ("holds", "holds"),
        ("to end", "lags to an end"),
        ("working", "working lags"),
        ("stock", "makes"),
        ("batches", "batch"),
    ],
)
def test_the_rules_of_a_plant_are_refused_by_name(rule, field, tmp_path):
    instance = plant_instance(0, tasks=12, rules=[rule])
    for call in (
        lambda: solve(instance, method="step"),
        lambda: solve(instance, method="multistart"),
        lambda: solve_lp(instance),
        lambda: export(instance, tmp_path / "a.mps"),
    ):
        with pytest.raises(InputError, match=f"does not honour .*'{field}'"):
            call()


def test_step_is_far_sparser_for_long_tasks():
    problem = encode(generate(tasks=10, horizon=200, duration=(50, 90)))
    assert (
        10 * build_program("step", problem).size["nonzeros"]
        < build_program("mpmsrp1", problem).size["nonzeros"]
    )


def test_a_model_too_large_is_refused_with_its_size_and_a_way_out():
    instance = generate(tasks=30, horizon=4000, duration=2000, modes=1)
    with pytest.raises(InputError, match=r"120,000 variables and about [\d,]+ non-zeros.*step or hybrid"):
        solve(instance, method="mpmsrp1")


@pytest.mark.parametrize("backend", ["scip", "highs"])
@pytest.mark.slow
def test_a_time_limit_returns_the_best_schedule_found(backend):
    instance = generate(tasks=80, horizon=20, modes=2, rs1=0.05, rs2=0.05, rs3=0.3, seed=3)
    result = solve(instance, method="mpmsrp1", backend=backend, time_limit=5, workers=2)
    assert (result.status, result.stopped_by) == ("feasible", "time limit")
    assert result.objective > 0
    assert any(point.source == backend for point in result.trace)


HIGHS = """
import sys, highspy
for path in sys.argv[1:]:
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("mip_rel_gap", 0)
    assert highs.readModel(path) == highspy.HighsStatus.kOk
    highs.run()
    print(highs.getObjectiveValue())
"""


def unhurried(objective):
    tasks = [replace(task, deadline=None, due=20) for task in example().tasks[:4]]
    return replace(example(), objective=objective, horizon=70, tasks=tasks)


AWKWARD = Instance(
    horizon=2,
    resources=[Resource("r", "consumable", 2469134.25)],
    tasks=[Task(f"t{n}", [Mode(1, {"r": 1234567 + n / 4})], value=1234567.125 + n) for n in range(3)],
)
"""Only t0 and t1 fit together, which a writer that rounds to six digits gets wrong."""
MIXED = Instance(
    objective="left_out + 0.25*max_tardiness + earliness + 1.5*waiting + makespan",
    horizon=7,
    resources=[Resource("r", "parallel", 1)],
    tasks=[
        Task(f"t{n}", [Mode(2, {"r": 1})], value=value, due=3 * n - 1, after=["t0"] * (n > 1))
        for n, value in enumerate([12.5, 1.07, 8, 30])
    ],
)
"""Its best schedule leaves a task out, and the objective of a model then has a constant."""


@pytest.mark.parametrize(
    ("instance", "method"),
    [
        (AWKWARD, "mpmsrp2"),
        (AWKWARD, "step"),
        (replace(unhurried("makespan"), tasks=unhurried("makespan").tasks[:2]), "step"),
        (unhurried("tardiness"), "mpmsrp2"),
        (MIXED, "step"),
    ],
)
@pytest.mark.parametrize("solver", ["highs", "cbc", "glpsol"])
def test_another_solver_reads_mps_and_lp_files_to_the_same_optimum(tmp_path, instance, method, solver):
    if solver != "highs" and not shutil.which(solver):
        pytest.skip(f"{solver} is not installed")
    best = solve(instance).objective
    for suffix, sign in ((".mps", -1 if instance.objective == "throughput" else 1), (".lp", 1)):
        export(instance, path := tmp_path / f"model{suffix}", method=method)
        assert optimum_by(solver, path) == pytest.approx(sign * best, rel=1e-9)


def optimum_by(solver, path):
    """HiGHS runs in a process of its own too, since its Python package clashes with OR-Tools."""
    words, pattern = {
        "highs": ([sys.executable, "-c", HIGHS, path], r"(\S+)"),
        "cbc": (["cbc", path, "solve"], r"Objective value:\s+(\S+)"),
        "glpsol": (
            ["glpsol", "--lp" if path.suffix == ".lp" else "--freemps", path, "-w", "/dev/stdout"],
            r"s mip \d+ \d+ o (\S+)",
        ),
    }[solver]
    return float(
        re.search(pattern, subprocess.run(words, capture_output=True, text=True, check=True).stdout)[1]
    )


@pytest.mark.parametrize("instance", [example(), unhurried("makespan"), MIXED])
def test_the_cp_sat_model_reads_back_to_the_same_optimum(tmp_path, instance):
    export(instance, tmp_path / "model.pbtxt")
    export(instance, tmp_path / "model.pb")
    model = cp_model.CpModel()
    assert model.proto.parse_text_format((tmp_path / "model.pbtxt").read_text())
    solver = cp_model.CpSolver()
    solver.parameters.catch_sigint_signal = False
    assert solver.solve(model) == cp_model.OPTIMAL
    assert solver.objective_value == pytest.approx(solve(instance).objective)
    binary = cp_model_pb2.CpModelProto.FromString((tmp_path / "model.pb").read_bytes())
    assert len(binary.constraints) == len(model.proto.constraints)
