import json
import pickle
from dataclasses import FrozenInstanceError
from decimal import Decimal

import numpy as np
import pytest

from cpmodel import InputError, Instance, Mode, Resource, Task, example, read, solve, write
from tests.readers import SAMPLES
from tests.tiny import full_instance


def document(task=None, mode=None, **top):
    tasks = [
        {"name": "A", "modes": [{"duration": 2, "demands": {"cars": 1}, **(mode or {})}], **(task or {})}
    ]
    resources = [{"name": "cars", "kind": "parallel", "capacity": 2}]
    return json.dumps({"format": 1, "horizon": 5, "resources": resources, "tasks": tasks, **top})


def opened(tmp_path, text, encoding="utf-8"):
    (tmp_path / "mine.json").write_text(text, encoding)
    return read(tmp_path / "mine.json")


@pytest.mark.filterwarnings("ignore::cpmodel.InputWarning")
def test_every_field_survives_a_round_trip(tmp_path):
    exact = Instance(
        horizon=1,
        tasks=[
            Task('é "\\', [Mode(1, name="2"), Mode(1, name="1")], value=Decimal("0.12345678901234567890"))
        ],
    )
    for instance in (example(), exact, *map(full_instance, range(50))):
        write(instance, tmp_path / "out.json")
        assert read(tmp_path / "out.json") == instance


def test_an_instance_is_an_immutable_value():
    instance = example()
    assert {instance: 1}[pickle.loads(pickle.dumps(instance))] == 1
    with pytest.raises(FrozenInstanceError):
        instance.horizon = 3
    with pytest.raises(TypeError):
        instance.tasks[0].modes[0].demands["steel cars"] = 0


def test_numpy_numbers_and_whole_floats_are_taken():
    assert Mode(np.int64(3), {"r": np.float64(0.1)}, setup=2.0) == Mode(3, {"r": Decimal("0.1")}, setup=2)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_byte_order_mark_is_honoured(tmp_path, encoding):
    assert opened(tmp_path, document(), encoding) == opened(tmp_path, document())


CYCLE = [{"name": a, "after": [b], "modes": [{"duration": 1}]} for a, b in ("AB", "BC", "CA")]


@pytest.mark.parametrize(
    ("text", "parts"),
    [
        ('{"horizon": 5,\n "tasks": [}', ["line 2, column 12", "not valid JSON"]),
        ("", ["not valid JSON"]),
        ("[]", ["not a JSON object"]),
        ("[" * 100_000, ["limit of 20 levels"]),
        ('{"horizon": 1, "horizon": 2}', ["'horizon' is given twice"]),
        (document(format=2), ["format 2 is newer", "Upgrade"]),
        (document(horizn=3), ["'horizn'", "'horizon'"]),
        (document(horizon=None), ["needs a horizon"]),
        (document(objective="speed"), ["objective", "'speed'", "makespan, tardiness"]),
        (document(mode={"demands": {"car": 1}}), ["task 'A', mode '1'", "no resource 'car'", "'cars'"]),
        (document(mode={"demands": {"cars": -1}}), ["task 'A', mode 1, demand for 'cars'", "negative"]),
        (document(mode={"demands": {"cars": float("nan")}}), ["task 'A'", "not a finite number"]),
        (document(mode={"demands": {"cars": True}}), ["task 'A'", "not a number"]),
        (document(mode={"duration": 0}), ["task 'A'", "duration", "milestone"]),
        (document(mode={"duration": 1.5}), ["duration", "whole number"]),
        (document(mode={"setup": 3}), ["task 'A'", "setup of 3 is longer"]),
        (document(task={"value": "x"}).replace('"x"', "1e999999999"), ["task 'A', value", "digits"]),
        (document(task={"modes": []}), ["task 'A'", "no mode"]),
        (document(task={"after": "B"}), ["task 'A', after", "not a list"]),
        (document(task={"after": ["B"]}), ["task 'A', after", "no task 'B'"]),
        (document(tasks=CYCLE), ["cycle", "'A'", "'B'", "'C'"]),
        (document(tasks=[{"name": "A", "modes": [{"duration": 1}]}] * 2), ["tasks number 1 and 2", "'A'"]),
        (
            document(resources=[{"name": "cars", "kind": "parallel"}]),
            ["resource 'cars'", "'capacity' is missing"],
        ),
    ],
    ids=lambda value: str(value)[:40],
)
def test_bad_input_names_the_file_the_place_and_the_remedy(tmp_path, text, parts):
    with pytest.raises(InputError) as caught:
        opened(tmp_path, text)
    assert caught.value.remedy
    for part in ("mine.json", *parts):
        assert part in str(caught.value)


def test_decimals_that_would_overflow_are_refused():
    tasks = [Task("a", [Mode(1, {"r": 1 / 3})]), Task("b", [Mode(1, {"r": 1000})])]
    with pytest.raises(InputError, match=r"demands for 'r'.*Round"):
        solve(Instance(horizon=1, resources=[Resource("r", "parallel", 1e20)], tasks=tasks))


PROJECT, UPMR = ((SAMPLES / name).read_text() for name in ("project.mm", "upmr.txt"))


def test_a_project_keeps_precedence_through_a_dummy_job(tmp_path):
    """Job 2 has stock only for its 5-period mode, and job 4 waits for it through job 3."""
    instance = opened(tmp_path, PROJECT)
    assert [(task.name, task.after) for task in instance.tasks] == [("2", ()), ("4", ("2",))]
    assert solve(instance).objective == 7


def test_upmr(tmp_path):
    """The two jobs need 11 of the shared 10, so run one after the other on the faster machine."""
    assert solve(opened(tmp_path, UPMR)).objective == 8


@pytest.mark.parametrize(
    ("text", "part"),
    [
        (UPMR[:-4], "line 10"),
        (UPMR.replace("1 9", "0 9"), "once each"),
        (PROJECT[:600], "incomplete"),
        (PROJECT.replace("1           5", "1           9"), "no job 9"),
    ],
    ids=["short", "machine twice", "cut off", "stranger"],
)
def test_damaged_benchmark_files(tmp_path, text, part):
    with pytest.raises(InputError, match=part):
        opened(tmp_path, text)


SMALL_PROJECT = """jobs (incl. supersource/sink ):  3
PRECEDENCE RELATIONS:
jobnr. #modes #successors successors
1 2 1 3
2 1 1 3
3 1 0
REQUESTS/DURATIONS:
jobnr. mode duration R 1 N 1
1 1 2 3 8
  2 6 1 2
2 1 4 2 1
3 1 1 1 0
RESOURCEAVAILABILITIES:
R 1 N 1
3 4
"""


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"R 1 N 1": "R1 N1"},
        {"2 1 4 2 1\n3 1 1 1 0": "3 1 1 1 0\n2 1 4 2 1"},
        {"R 1 N 1\n3 4": "N 1 R 1\n4 3"},
        {"  2 6": "1 2 6", "\n": "\r\n\r\n"},
    ],
)
def test_a_project_is_read_by_its_numbers_and_names(tmp_path, changes):
    text = SMALL_PROJECT
    for old, new in changes.items():
        text = text.replace(old, new)
    instance = opened(tmp_path, text)
    assert {r.name: (r.kind, r.capacity) for r in instance.resources} == {
        "R1": ("parallel", 3),
        "N1": ("consumable", 4),
    }
    assert instance.tasks[1] == Task("2", [Mode(4, {"R1": 2, "N1": 1})])
    assert solve(instance).objective == 7


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2 1 4 2 1", "2 1 4 2", "line 11: its 4 numbers"),
        ("2 1 4 2 1", "2 1 4 2 1 0", "line 11: its 6 numbers"),
        ("  2 6 1 2", "  2 6 1 2 0", "line 10: mode 1 of job 2 is due"),
        ("1 2 1 3", "1 1 1 3", "line 4: job 1 says 1 modes, but has 2"),
        ("1 2 1 3", "1 2 2 3", "line 4: job 1 says 2 successors"),
        ("3 1 0\nREQ", "2 1 0\nREQ", "line 6: job 2 is in line 5 already"),
        (":  3", ":  4", "line 1: it says 4 jobs"),
        ("\n3 4", "\n3", "line 15: there are 1 capacities"),
        ("\n3 4", "\n3 4.5", "line 15: '4.5' is not"),
        ("duration R 1 N 1", "duration R 1 R 2", "line 8: these are not the resources"),
        ("N 1", "D 1", "doubly constrained"),
    ],
)
def test_a_slip_in_a_project_is_refused_with_its_line(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        opened(tmp_path, SMALL_PROJECT.replace(old, new))


@pytest.mark.parametrize("start", ["2 2 3\n2", "2 2 1\n1"])
def test_upmr_counts_must_agree(tmp_path, start):
    with pytest.raises(InputError, match="stage"):
        opened(tmp_path, start + "\n" + UPMR.split("\n", 2)[2])
