"""Results by order: the plain figures, the sheets, and what a replan changed."""

import json
from dataclasses import replace
from datetime import datetime

import pytest

import cpmodel
from cpmodel import Assignment, Change, Changeover, Instance, Mode, Resource, Task
from cpmodel.console.terminal import show_result
from cpmodel.report.colours import LATE, PLAIN, colourings
from cpmodel.results.changes import moves_in
from cpmodel.results.overview import Overview
from cpmodel.results.saved_result import read_result, with_workbook_changes
from cpmodel.results.workbook import floor_sheets
from instances.encoding.fingerprints import fingerprint
from instances.encoding.problems import encode
from instances.formats.tables.instance_reader import Hints
from instances.model.orders import order_name
from tests.test_cpmodel.test_report.plants import dairy, given, replanned_works, works


@pytest.mark.parametrize(
    ("name", "field", "order"),
    [("a/b/10", None, "a/b"), ("a", None, "a"), ("/a", None, "/a"), ("a/1", "b", "b")],
)
def test_the_order_of_a_task(name, field, order):
    assert order_name(Task(name, [Mode(1)], order=field)) == order


@pytest.mark.parametrize("suffix", [".json", ".xlsx", ".csv"])
def test_orders_and_quantities_are_saved_and_change_no_fingerprint(tmp_path, suffix):
    shop = works().instance
    cpmodel.write(shop, tmp_path / f"shop{suffix}")
    back = cpmodel.read(tmp_path / f"shop{suffix}")
    assert [(t.order, t.quantity) for t in back.tasks] == [(t.order, t.quantity) for t in shop.tasks]
    bare = replace(shop, tasks=[replace(task, order=None, quantity=None) for task in shop.tasks])
    assert fingerprint(shop, encode(shop)) == fingerprint(bare, encode(bare))


def test_a_resource_or_a_rule_s_trait_keeps_a_column_named_like_these(tmp_path):
    task = Task("a", [Mode(1, {"quantity": 1})], traits={"order": "x"})
    rule, machine = Changeover("order", ["quantity"], default=1), Resource("quantity", "parallel", 1)
    shop = Instance(horizon=3, resources=[machine], changeovers=[rule], tasks=[task])
    cpmodel.write(shop, tmp_path / "shop.csv")
    (tmp_path / "shop.csv").write_text("task,duration,quantity,order\na,1,1,x\n")
    assert cpmodel.read(tmp_path / "shop.csv") == shop


def test_the_terminal_leads_with_plain_figures_in_hours(capsys):
    show_result(works())
    assert capsys.readouterr().out.splitlines()[:4] == [
        "2 of 3 orders are late, by 26.5 h in all. The latest is WO60, by 1 d 2 h. "
        "In orders that are on time, 1 task is late.",
        "The last task ends at 2027-03-03 02:00. The mean lead time of an order is 12 h 30 min. "
        "Changeovers take 1.5 h.",
        "The bottleneck is saw: it is the fullest, at 86% of its open time.",
        "Feasible: tardiness 55 (27.5 h); no useful bound was found.",
    ]


def test_an_order_that_is_left_out_is_not_called_on_time():
    tasks = [Task(name, [Mode(1)], due=5) for name in ("a/1", "a/2", "b")]
    view = Overview(given(Instance(horizon=5, tasks=tasks), [Assignment("a/1", "1", 0, 1)]))
    assert [order.state(None) for order in view.orders.values()] == ["partly left out", "left out"]
    assert "2 are left out" in view.lateness_text()


def test_every_task_of_a_late_order_is_coloured_late_and_listed_with_its_due_date():
    result = works()
    colours = dict(
        zip((e.task for e in result.schedule), colourings(Overview(result))[0].of_task, strict=True)
    )
    assert (colours["WO60/10"], colours["WO6/20"]) == (LATE, PLAIN)
    assert colours["WO6/10"] not in (LATE, PLAIN)
    header, *rows = floor_sheets(result)["dispatch"]
    row = next(dict(zip(header, row, strict=True)) for row in rows if "WO60/10" in row)
    assert (row["due"], row["order's hours late"], row["quantity"]) == (datetime(2027, 3, 2), 26, 1200)


def test_the_sheets_of_orders_and_loads():
    sheets = floor_sheets(works())
    assert [(row[0], *row[4:7]) for row in sheets["orders"]] == [
        ("order", "hours late", "hours of lead time", "state"),
        ("WO60", 26, 18, "late by 1 d 2 h"),
        ("rush", 0.5, 1, "late by 30 min"),
        ("WO6", 0, 18, "on time"),
    ]
    assert sheets["load"] == [
        ["work centre", "load in percent", "Mon 01 Mar", "Tue 02 Mar", "Wed 03 Mar"],
        ["saw", 86, 88, 84, None],  # 28 and 27 of each day's 32 open periods.
        ["mill (2 machines)", 11, 10, 8, 50],
    ]
    summary = dict(sheets["summary"])
    assert (summary["orders late"], summary["hours late in all"], summary["bottleneck"]) == (2, 26.5, "saw")


def test_a_long_plan_has_its_load_by_week():
    shop = replace(
        works().instance, horizon=2000, tasks=[Task("a", [Mode(1008, {"mill 1": 1})])], changeovers=[]
    )
    stretches, centres = Overview(given(shop, [Assignment("a", "1", 168, 1176)])).workload
    assert stretches == ["from 01 Mar", "from 08 Mar", "from 15 Mar", "from 22 Mar"]
    assert [centre.loads for centre in centres] == [[0.5, 1, 1, 1]]


def test_the_sheet_of_changes_has_old_and_new_machines_and_times():
    changes = dict(zip(*floor_sheets(replanned_works())["changes"], strict=True))
    assert {key: changes[key] for key in changes if "mode" not in key} == {
        "job": "WO60/20",
        "order": "WO60",
        "old machine": "mill 2",
        "new machine": "mill 1",
        "old start": datetime(2027, 3, 1, 20),
        "new start": datetime(2027, 3, 2, 20),
        "old end": datetime(2027, 3, 2, 2),
        "new end": datetime(2027, 3, 3, 2),
        "hours later": 24,
        "became late": "yes",
    }


def with_another_tank():
    earlier = Assignment("A/ripen", "1", 0, 3, picks={"tanks": ["T1"]})
    return replace(dairy(), moved=(Change("A/ripen", "moved", 0, earlier=earlier),))


@pytest.mark.parametrize("result", [replanned_works(), with_another_tank()], ids=["mode", "pick"])
def test_what_moved_comes_back_from_a_workbook_and_from_json(tmp_path, result):
    placed = Overview(result).placed
    assert len(moves := moves_in(result, placed)) == 1
    for name in ("plan.xlsx", "plan.json"):
        cpmodel.write(result, tmp_path / name)
    bare = replace(result, moved=(), newly_late=())
    assert moves_in(with_workbook_changes(bare, tmp_path / "plan.xlsx"), placed) == moves
    assert moves_in(read_result(tmp_path / "plan.json", result.instance, Hints(), None)[0], placed) == moves


def test_a_result_with_a_loss_is_read_back(tmp_path):
    (tmp_path / "plan.json").write_text(json.dumps(works().to_dict() | {"objective": -2.5, "bound": -1}))
    assert read_result(tmp_path / "plan.json", works().instance, Hints(), None)[0].objective == -2.5


@pytest.mark.slow
def test_the_report_of_a_replan_s_workbook_says_what_moved(command, tmp_path):
    cpmodel.write((result := replanned_works()).instance, tmp_path / "shop.json")
    cpmodel.write(result, tmp_path / "replan.xlsx")
    assert command("report", "shop.json", "replan.xlsx", "--time-limit", 0.2).returncode == 0
    table = (tmp_path / "report.html").read_text().partition("<h2>What moved")[2].partition("</table>")[0]
    assert all(part in table for part in ("1 d later", "mill 2", "2027-03-01 20:00", "2027-03-02 20:00"))
