"""Each measure in the checker, and how objectives are written."""

from dataclasses import replace
from decimal import Decimal

import pytest

from cpmodel import Assignment, Changeover, Costs, InputError, Instance, Link, Mode, Resource, Task, check
from instances.encoding.problems import encode
from instances.model.objectives import MEASURES, as_objective, as_text

ON_PRESS = {"press": 1}
SHOP = Instance(
    objective="left_out",
    horizon=30,
    resources=[Resource("press", "parallel", 1, traits={"colour": "red"})],
    changeovers=[Changeover("colour", ["press"], default=2, cost=0.5)],
    tasks=[
        Task("early", [Mode(2, ON_PRESS, cost=7)], value=3, due=6, traits={"colour": "red"}, early_cost=0.25),
        Task(
            "late", [Mode(3, ON_PRESS)], value=2, due=4, traits={"colour": "blue"}, late_cost=1, late_fee=10
        ),
        Task("overdue", [Mode(1)], value=0.5, due=-2, after=[Link("late", lag=1)], late_fee=0.01),
        Task(
            "punctual", [Mode(1)], due=9, after=[Link("overdue", counted_from="start", lag=-5)], late_fee=99
        ),
        Task("undated", [Mode(1)], after=["early"]),
        Task("absent", [Mode(1)], value=1.1, due=0, after=["undated"]),
    ],
)
STARTS = {"early": 0, "late": 4, "overdue": 9, "punctual": 8, "undated": 5}
SCHEDULE = [Assignment(task, "1", start) for task, start in STARTS.items()]
EXPECTED = {
    "makespan": 10,
    "tardiness": 2 * 3 + 0.5 * 12,
    "max_tardiness": 6,
    "late_count": 2.5,
    "earliness": 3 * 4,
    "completion": 0.5 * 10 + 9,  # A link runs from the end of `undated`, though to a task that is absent.
    "waiting": 1 + 4 + 3,
    "changeover": 2,
    "cost": 22.01,
    "left_out": 1.1,
}


def test_a_verdict_has_every_measure_whatever_is_sought():
    verdict = check(SHOP, SCHEDULE)
    assert verdict
    assert verdict.measures == EXPECTED
    assert list(EXPECTED) == list(MEASURES)


@pytest.mark.parametrize("name", MEASURES)
def test_each_measure_is_an_objective(name):
    assert check(replace(SHOP, objective=name), SCHEDULE).objective == EXPECTED[name]


def test_a_mix_is_added_up_exactly():
    assert check(replace(SHOP, objective={"left_out": 0.1, "cost": 3}), SCHEDULE).objective == 66.14


def test_profit_pays_fees_and_earliness_too():
    verdict = check(replace(SHOP, objective="profit"), SCHEDULE)
    assert verdict.objective == -14.51
    assert verdict.costs == Costs(modes=7, lateness=13.01, changeovers=1, earliness=1)


def test_nothing_is_late_or_early_in_an_empty_schedule():
    assert check(SHOP, []).measures == dict.fromkeys(MEASURES, 0) | {"left_out": 8.6}


def test_a_link_to_an_end_leaves_its_earlier_task_a_last_one():
    tasks = [Task("a", [Mode(2)]), Task("b", [Mode(3)], after=[Link("a", counted_to="end")])]
    schedule = [Assignment("a", "1", 0), Assignment("b", "1", 0)]
    assert check(Instance(objective="completion", tasks=tasks), schedule).objective == 5


def test_every_task_is_required_unless_some_may_be_left_out():
    def rules(instance):
        return [violation.rule for violation in check(instance, SCHEDULE).violations]

    assert rules(replace(SHOP, objective="late_count")) == ["required"]
    mixed = replace(SHOP, objective="tardiness + left_out")
    assert rules(mixed) == []
    assert rules(replace(mixed, tasks=[replace(task, required=True) for task in SHOP.tasks])) == ["required"]
    with pytest.raises(InputError, match="needs a horizon"):
        replace(mixed, horizon=None)


def test_under_a_measure_tasks_end_inside_the_horizon():
    instance = Instance(objective="left_out", horizon=3, horizon_rule="start", tasks=[Task("a", [Mode(2)])])
    assert [violation.rule for violation in check(instance, [Assignment("a", "1", 2)]).violations] == [
        "horizon"
    ]


@pytest.mark.parametrize(
    ("objective", "then", "early_cost", "horizon"),
    [
        ("tardiness", [], 1, 2),
        ("earliness", [], 0, 52),
        ("cost", [], 0, 2),
        ("cost", [], 1, 52),
        ("makespan", ["tardiness", {"earliness": 2, "waiting": 1}], 0, 52),
    ],
)
def test_the_default_horizon_starts_from_the_last_due_date_where_being_early_counts(
    objective, then, early_cost, horizon
):
    instance = Instance(objective=objective, tasks=[Task("a", [Mode(2)], due=50, early_cost=early_cost)])
    assert encode(instance, then=then).horizon == horizon


@pytest.mark.parametrize(
    ("given", "text"),
    [
        ("10*tardiness + earliness", "10*tardiness + earliness"),
        (" tardiness*2.50+1e-3 * cost ", "2.50*tardiness + 0.001*cost"),
        ({"tardiness": 1}, "tardiness"),
        ("1*profit", "profit"),
        ({"waiting": 0.1, "makespan": Decimal(10) ** 20}, "0.1*waiting + 100000000000000000000*makespan"),
    ],
)
def test_a_mix_as_text(given, text):
    assert as_text(as_objective(given)) == text
    assert as_objective(text) == as_objective(given)


@pytest.mark.parametrize(
    ("objective", "words"),
    [
        ("tardines", "'tardines' is not known. Change it to 'tardiness'"),
        ({"latecount": 2}, "Change it to 'late_count'"),
        ("tardiness + 2*erliness", "Change it to 'earliness'"),
        ("tardiness +", "is not known"),
        ("tardiness - earliness", "is not known"),
        ("0*tardiness", "the weight 0 of tardiness is not a positive number"),
        ("-2*tardiness", "not a positive number"),
        ("many*tardiness", "not a positive number"),
        ("2*3*tardiness", "not a weight times a measure"),
        *(({"cost": weight}, "not a positive number") for weight in (-1, "2", True, None, float("nan"))),
        ("profit + tardiness", "cannot be in a mix"),
        ({}, "is no objective"),
        (["tardiness"], "is no objective"),
    ],
)
def test_a_bad_objective_is_refused_with_a_list_of_the_measures(objective, words):
    with pytest.raises(InputError) as caught:
        replace(SHOP, objective=objective)
    assert all(text in str(caught.value) for text in (words, "objective: ", *MEASURES))


def test_a_measure_is_in_a_mix_once():
    with pytest.raises(InputError, match="cost is in the mix twice"):
        as_objective("cost + 2*cost")


def test_a_mix_whose_sum_could_not_be_exact_is_refused():
    with pytest.raises(InputError, match="over the limit"):
        encode(replace(SHOP, objective={"makespan": 10**9, "tardiness": Decimal("1e-9")}))
