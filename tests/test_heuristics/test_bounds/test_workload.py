from dataclasses import replace

from hypothesis import given, settings

from cpmodel import CalendarEntry, Instance, Mode, Resource, Task
from heuristics.bounds.workload import balance
from tests.test_heuristics.problems import any_instance, hopeful, problem_of
from tests.tiny import SEEDS, full_instance, optimum


def work_bound(resources, tasks, **fields):
    instance = Instance(**{"objective": "makespan", **fields}, resources=resources, tasks=tasks)
    return balance(problem_of(instance)).makespan


@given(SEEDS)
@settings(max_examples=100)
def test_it_is_never_above_the_shortest_makespan(seed):
    instance = full_instance(seed, "makespan")
    if (best := optimum(instance)) is not None:
        assert balance(problem_of(instance)).makespan <= best


def test_it_holds_under_every_rule():
    instances = (replace(any_instance(seed, horizon=7), objective="makespan") for seed in range(45))
    pairs = [
        (balance(p).makespan, best) for one, p in hopeful(instances) if (best := optimum(one)) is not None
    ]
    assert all(bound <= best for bound, best in pairs)
    assert sum(bound == best for bound, best in pairs) > 5


def test_a_machine_s_work_lies_between_heads_and_tails():
    tasks = [
        Task(f"{step}{n}", [Mode(duration, demands)], after=[f"{step - 1}{n}"] * (step > 0))
        for n in range(3)
        for step, (duration, demands) in enumerate([(5, {}), (4, {"oven": 1}), (7, {})])
    ]
    assert work_bound([Resource("oven", "parallel", 1)], tasks) == 5 + 3 * 4 + 7


def test_people_with_several_skills_count_once():
    """Each skill alone would be done at 6."""
    people = [Resource(name, "parallel", 1) for name in ("ann", "bob")]
    skills = [Resource(name, "parallel", members=["ann", "bob"]) for name in ("weld", "paint")]
    tasks = [Task(f"{skill.name}{n}", [Mode(3, {skill.name: 1})]) for skill in skills for n in range(4)]
    assert work_bound([*people, *skills], tasks) == 12


def test_stock_that_is_made_can_be_used():
    tasks = [Task("mix", [Mode(2, makes={"dough": 5})]), Task("bake", [Mode(3, {"dough": 5, "oven": 1})])]
    assert 3 <= work_bound([Resource("dough", "consumable", 0), Resource("oven", "parallel", 1)], tasks) <= 5


def test_tasks_that_may_be_left_out_do_not_count():
    tasks = [Task(f"t{n}", [Mode(4, {"saw": 1})], required=n < 2) for n in range(5)]
    saw, fields = [Resource("saw", "parallel", 1)], {"objective": "makespan + left_out", "horizon": 30}
    assert work_bound(saw, tasks, **fields) == 8
    assert work_bound(saw, tasks[2:], **fields) == 0


def test_its_size_does_not_follow_the_horizon():
    saw = Resource("saw", "parallel", 1, calendar=[CalendarEntry(10**8, 2 * 10**8, 0)])
    bound = work_bound([saw], [Task(f"t{n}", [Mode(10**8, {"saw": 1})]) for n in range(3)])
    assert 4 * 10**8 - 1 <= bound <= 4 * 10**8
