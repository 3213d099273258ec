"""Each measure and rule, and several objectives in turn, as `solve` gives them."""

import json
from dataclasses import replace

import pytest

import cpmodel
from cpmodel import InputError, Instance, Link, Mode, Resource, Task, Then, check, solve
from instances.model.objectives import MEASURES, as_text
from tests.exhaustive import optima, optimum
from tests.tiny import RULES, assert_solved, measure_instance, plant_instance, random_thens

pytestmark = pytest.mark.filterwarnings("ignore::cpmodel.InputWarning")


@pytest.mark.parametrize("name", MEASURES)
def test_each_measure_is_proved_and_a_result_has_them_all(name):
    for seed in range(4):
        instance = measure_instance(seed, objective=name)
        result = solve(instance, method=("hybrid", "cp")[seed % 2], workers=1, time_limit=60)
        assert_solved(result, optimum(instance))
        assert result.measures == (check(instance, result).measures if result.objective is not None else {})


@pytest.mark.parametrize("rule", RULES)
def test_each_rule_is_proved(rule):
    for seed in range(20, 24):
        instance = plant_instance(seed, rules=[rule])
        result = solve(instance, method=("hybrid", "cp")[seed % 2], workers=1, time_limit=60)
        assert_solved(result, optimum(instance))


@pytest.mark.parametrize("seed", range(40, 52))
def test_further_objectives_are_sought_in_turn(seed):
    instance = (measure_instance, plant_instance)[seed % 2](seed)
    then = random_thens(seed, instance.objective)
    first, *rest = optima(instance, then) or [None]
    result = solve(instance, then=then, workers=1, time_limit=60)
    assert_solved(result, first)
    expected = [Then(as_text(each), "optimal", best, best) for each, best in zip(then, rest, strict=False)]
    assert list(result.thens) == expected
    assert result.then == next(iter(expected), None)


QUEUE = Instance(
    objective="late_count",
    resources=[Resource("m", "parallel", 1)],
    tasks=[
        Task("rush", [Mode(60, {"m": 1})], due=30),
        Task("soon", [Mode(120, {"m": 1})], due=120),
        Task("far", [Mode(60, {"m": 1})], due=1007),
    ],
)


def starts(result):
    return {entry.task: entry.start for entry in result.schedule}


def test_under_earliness_a_task_waits_on_purpose_past_all_the_work_and_off_the_grain():
    result = solve(QUEUE, then=["earliness", "tardiness"])
    assert starts(result) == {"soon": 0, "rush": 120, "far": 947}
    assert [(then.name, then.objective) for then in result.thens] == [("earliness", 0), ("tardiness", 150)]


def test_under_waiting_a_task_starts_late_for_the_one_that_follows():
    tasks = [Task("cut", [Mode(2)]), Task("glue", [Mode(1)], release=9, after=[Link("cut", lag=1)])]
    for method in ("hybrid", "cp", "heuristic", "step:cp-sat"):
        result = solve(Instance(objective="waiting + makespan", tasks=tasks), method=method, work_limit=0.5)
        assert (result.objective, starts(result)) == (10, {"cut": 6, "glue": 9})


def test_only_the_first_objective_decides_which_tasks_are_required():
    tasks = [replace(task, value=task.value * (task.name != "far")) for task in QUEUE.tasks]
    optional = replace(QUEUE, objective="left_out", horizon=1200, tasks=tasks)
    assert solve(optional, then="makespan").unscheduled == ("far",)
    assert solve(replace(optional, objective="tardiness"), then="left_out + makespan").unscheduled == ()


@pytest.mark.parametrize(
    ("then", "words"),
    [
        ("erliness", "then: 'erliness' is not known. Change it to 'earliness'"),
        (["makespan", {"cost": 0}], "then: the weight 0 of cost is not a positive number"),
        (["makespan", "1*makespan"], "makespan is an earlier objective already"),
        ("late_count", "late_count is the first objective already"),
    ],
)
def test_a_bad_further_objective_is_refused(then, words):
    with pytest.raises(InputError, match=words):
        solve(QUEUE, then=then)


def test_a_mix_and_several_further_objectives_as_flags(command, tmp_path):
    cpmodel.write(QUEUE, tmp_path / "queue.json")
    flags = "--objective", "10*late_count + 0.5*earliness", "--then", "max_tardiness", "--then", "completion"
    saved = json.loads(command("solve", "queue.json", *flags, "--json").stdout)
    assert (saved["status"], saved["objective"], saved["then"]["name"]) == ("optimal", 10, "max_tardiness")
    assert [then["objective"] for then in saved["thens"]] == [150, 120 + 180 + 1007]
    assert saved["measures"].keys() >= MEASURES.keys()


def test_two_tasks_in_a_year_of_minutes_are_proved_with_next_to_no_work():
    tasks = [Task(name, [Mode(length, {"m": 1})], due=length) for name, length in (("a", 61), ("b", 97))]
    for objective, best in (("throughput", 2), ("tardiness", 61), ("profit", 2), ("left_out", 0)):
        instance = replace(QUEUE, objective=objective, horizon=365 * 24 * 60, tasks=tasks)
        assert_solved(solve(instance, work_limit=0.05, workers=1), best)
