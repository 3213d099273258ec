"""A shop's fields in the data model and the checker."""

from dataclasses import replace

import pytest

from cpmodel import (
    Assignment,
    CalendarEntry,
    Changeover,
    Costs,
    InputError,
    Instance,
    Link,
    Mode,
    Resource,
    Task,
    check,
)

ON_PRESS = {"press": 1, "setter": 1}
PRESS = Instance(
    objective="cost",
    horizon=40,
    resources=[
        Resource(
            "press", "parallel", 1, traits={"resin": "dark", "die": "tub"}, calendar=[CalendarEntry(8, 11, 0)]
        ),
        Resource("setter", "setup", 1),
    ],
    changeovers=[
        Changeover("resin", ["press"], default=1, cost=7, times={"dark": {"clear": 5}}),
        Changeover("die", ["press"], default=2, cost=7),
    ],
    tasks=[
        Task(
            "tubs",
            [Mode(6, ON_PRESS, setup=0, cost=12.5)],
            traits={"resin": "clear", "die": "tub"},
            pauses=True,
            due=12,
            late_cost=3,
        ),
        Task("jars", [Mode(2, ON_PRESS, setup=0)], traits={"resin": "clear", "die": "jar"}),
        Task("ship", [Mode(0)], after=[Link("tubs", lag=3, max_lag=9), "jars"]),
    ],
)


def broken(instance=PRESS, **starts):
    starts = {"tubs": 5, "jars": 16, "ship": 18} | starts
    schedule = [Assignment(task, "1", start) for task, start in starts.items() if start is not None]
    return [(found.rule, found.resource or found.tasks[0]) for found in check(instance, schedule).violations]


def changed(instance, kind, name, **fields):
    items = [replace(item, **fields) if item.name == name else item for item in getattr(instance, kind)]
    return replace(instance, **{kind: items})


def test_ends_changeovers_and_costs_are_worked_out():
    schedule = [
        Assignment("tubs", "1", 5, 14),
        Assignment("jars", "1", 16, changeover=99),
        Assignment("ship", "1", 18, 18),
    ]
    verdict = check(PRESS, schedule)
    assert (verdict.valid, verdict.objective, verdict.costs) == (True, 67.5, Costs(12.5, 6, 49))
    assert check(replace(PRESS, objective="profit"), schedule).objective == -64.5
    assert check(replace(PRESS, objective="tardiness"), schedule).objective == 2
    assert check(replace(PRESS, objective="makespan"), schedule).objective == 18
    assert "ends at 14, not 11" in str(check(PRESS, [Assignment("tubs", "1", 5, 11)]).violations[0])


@pytest.mark.parametrize(
    ("starts", "expected"),
    [
        ({"tubs": 4}, [("changeover", "tubs")]),
        ({"jars": 15}, [("capacity", "press")]),
        ({"tubs": 13, "jars": 30, "ship": None}, [("required", "ship"), ("capacity", "press")]),
        ({"tubs": 8, "jars": 19, "ship": 21}, [("pause", "tubs")]),
        ({"tubs": 7, "jars": 18, "ship": 20}, []),
        ({"jars": 17, "ship": 18}, [("precedence", "ship")]),
        ({"ship": 23}, []),
        ({"ship": 24}, [("lag", "ship")]),
        ({"tubs": 25, "jars": 20, "ship": 33}, [("lag", "ship")]),
        ({"tubs": 31, "jars": 20, "ship": 40}, []),
        ({"tubs": 31, "jars": 20, "ship": 41}, [("horizon", "ship")]),
    ],
)
def test_each_rule(starts, expected):
    assert broken(**starts) == expected


def test_a_changeover_needs_the_setter_though_the_setup_is_0():
    away = changed(PRESS, "resources", "setter", calendar=[CalendarEntry(15, 16, 0)])
    assert broken(away) == [("capacity", "setter")]
    assert broken(changed(PRESS, "resources", "setter", calendar=[CalendarEntry(16, 18, 0)])) == []


def test_a_changeover_may_come_before_the_release():
    assert broken(changed(PRESS, "tasks", "jars", release=16)) == []


def test_a_setup_does_not_pause():
    assert broken(changed(PRESS, "tasks", "tubs", modes=[Mode(6, ON_PRESS, setup=4)])) == [("pause", "tubs")]


def test_a_task_that_does_not_pause_meets_the_closure():
    assert broken(changed(PRESS, "tasks", "tubs", pauses=False)) == [("capacity", "press")]


@pytest.mark.parametrize(
    ("resource", "expected"), [("lathe", [("capacity", "lathe")]), ("power", []), ("crew", [])]
)
def test_in_a_pause_it_keeps_its_machine_and_gives_up_the_rest(resource, expected):
    resources = [
        Resource("lathe", "parallel", 1),
        Resource("power", "parallel", 2),
        Resource("crew", "parallel", 2, calendar=[CalendarEntry(2, 5, 1)]),
    ]
    tasks = [
        Task("long", [Mode(4, {"lathe": 1, "power": 2, "crew": 2})], pauses=True),
        Task("short", [Mode(2, {resource: 1})]),
    ]
    verdict = check(
        Instance(objective="makespan", resources=resources, tasks=tasks),
        [Assignment("long", "1", 0, 7), Assignment("short", "1", 2)],
    )
    assert [(found.rule, found.resource) for found in verdict.violations] == expected


def test_a_lag_from_the_start_may_be_negative():
    tasks = [Task("a", [Mode(5)]), Task("b", [Mode(1)], after=[Link("a", lag=-2, counted_from="start")])]
    instance = Instance(horizon=9, tasks=tasks)
    assert [check(instance, [Assignment("a", "1", 3), Assignment("b", "1", s)]).valid for s in (0, 1)] == [
        False,
        True,
    ]


def test_a_plain_link_is_a_name():
    assert Task("b", [Mode(1)], after=[Link("a"), "a", Link("a", lag=1)]).after == ("a", Link("a", lag=1))


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (
            lambda: changed(PRESS, "resources", "press", capacity=2),
            "rule 1 ('resin'), on: 'press' is not a single",
        ),
        (
            lambda: changed(PRESS, "resources", "press", calendar=[CalendarEntry(0, 1, 2)]),
            "not a single machine",
        ),
        (
            lambda: replace(PRESS, changeovers=[Changeover("die", ["setter"])]),
            "'setter' is not a single machine",
        ),
        (lambda: replace(PRESS, changeovers=[Changeover("die", ["prss"])]), "Change it to 'press'"),
        (
            lambda: changed(PRESS, "tasks", "jars", modes=[Mode(1, {"press": 0.5})]),
            "task 'jars', mode '1', demands: it demands 0.5",
        ),
        (
            lambda: changed(PRESS, "tasks", "jars", traits={"resin": "clear"}),
            "task 'jars', traits: it has no 'die'",
        ),
        (
            lambda: replace(PRESS, changeovers=[Changeover("die", ["press"], times={"tub": {"jar": 1}})]),
            "from 'jar' to 'tub'",
        ),
        (lambda: replace(PRESS, changeovers=[Changeover("resin", ["press"])]), "from 'dark' to 'clear'"),
        (
            lambda: Instance(
                horizon=1,
                resources=[Resource(name, "parallel", 1) for name in "ab"],
                changeovers=[Changeover("c", ["a", "b"])],
                tasks=[Task("t", [Mode(1, {"a": 1, "b": 2})], traits={"c": "x"})],
            ),
            "task 't', mode '1', demands: it demands 2 of 'b', which has changeovers",
        ),
        (
            lambda: replace(PRESS, objective="throughput"),
            "task 'tubs', pauses: a task that pauses must end inside",
        ),
        (lambda: replace(PRESS, objective="profit", horizon=None), "profit needs a horizon"),
        (lambda: changed(PRESS, "tasks", "tubs", after=[Link("ship", lag=-99)]), "in a cycle"),
        (lambda: Link("a", lag=3, max_lag=2), "the max_lag of 2 is below the lag of 3"),
        (lambda: Link("a", lag=-1.5), "1.5 is not allowed"),
        (lambda: Mode(0, {"r": 1}), "milestone"),
        (lambda: Mode(1, cost=-1), "cost: -1 is negative"),
        (lambda: Changeover("c", ["m"], times={"a": {"b": -1}}), "from 'a' to 'b': -1 is negative"),
        (lambda: Task("t", [Mode(1)], traits={"size": 3}), "trait 'size': 3 is not a name"),
        (
            lambda: replace(
                PRESS,
                changeovers=[
                    Changeover("die", ["press"], default=1, times={str(n): {} for n in range(4500)})
                ],
            ),
            "limit of 20,000,000 pairs",
        ),
    ],
)
def test_an_error_names_its_cause(make, words):
    with pytest.raises(InputError) as caught:
        make()
    assert words in str(caught.value)
