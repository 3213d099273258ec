"""Books that join several sheets. Each figure is worked out by hand."""

from datetime import datetime
from decimal import Decimal

import pytest

from cpmodel import InputWarning, solve
from tests.test_instances.test_formats.test_books.conftest import START, best, hours
from tests.test_instances.test_formats.test_books.plants import MACHINE_SHOP, OUTLINE, PLASTICS, SAUCES


def by_name(items):
    return {item.name: item for item in items}


def test_a_machine_shop_with_routings_progress_people_and_an_outside_step(read):
    instance = read(MACHINE_SHOP, start=START)
    tasks, resources = by_name(instance.tasks), by_name(instance.resources)
    assert hours(instance) == {"J1/2": 3, "J1/3": 48, "J2/1": 1}
    assert (tasks["J1/3"].modes[0].demands, tasks["J1/3"].pauses, tasks["J1/2"].quantity) == ({}, False, 30)
    assert resources["LASER"].members == ("LASER 1", "LASER 2")
    assert resources["LASER operators"].members == ("Ann", "Raj")
    assert instance.clock.moment(tasks["J1/2"].due) == datetime(2027, 3, 1, 9)
    for words in (
        "J2/1 takes 15 × 3 min + 15 min = 1 h.",
        "Ann is open Mon-Wed 06:00-14:00, and closed on 2 March.",
        "Left out as on hold: 'J4'",
    ):
        assert words in read.note
    assert not read.doubts


def test_sauces_stay_in_a_vessel_that_fits_and_wait_for_their_chilli(read):
    """L2 cannot start before Tuesday 08:00, and then takes 1 + 3 + 2 hours."""
    instance = read(SAUCES, start=START, objective="makespan")
    tasks, chilli = by_name(instance.tasks), by_name(instance.resources)["Chilli"]
    assert [mode.name for mode in tasks["L2/2"].modes] == ["V2"]
    assert (tasks["L1/3"].after[0].same, tasks["L1/3"].after[0].holds) == (("V1 or V2",),) * 2
    assert (chilli.capacity, tasks["L2/1"].modes[0].demands["Chilli"]) == (Decimal("0.1"), Decimal("0.4"))
    assert instance.changeovers[0].on == ("V1", "V2")
    assert instance.clock.moment(best(instance)) == datetime(2027, 3, 2, 14)


def test_a_moulder_takes_the_quotes_that_fit(read):
    """A takes 4 h and C 1 h on the mounted tool. B needs 2 h to mount and 2 h to run, and is left out."""
    instance = read(PLASTICS, start=START)
    result = solve(instance, workers=1)
    assert hours(instance) == {"A": 4, "B": 2, "C": 1}
    assert (result.objective, {entry.task for entry in result.schedule}) == (100, {"A", "C"})
    assert by_name(instance.resources)["Setter"].members == ("Tom",)


def test_an_outline_with_working_lags(read):
    """Pour ends on Tuesday. Walls run from Friday to Thursday, and a day later all is dry."""
    options = {"opening_hours": "Mon-Fri 08:00-16:00"}
    instance = read(OUTLINE, start=START, options=options | {"lags": "working"})
    assert by_name(instance.tasks)["4"].modes[0].demands == {"Mason": 1, "Foreman": Decimal("0.5")}
    assert instance.clock.moment(best(instance)) == datetime(2027, 3, 12, 16)
    read(OUTLINE, start=START, options=options)
    assert '"lags": "working"' in read.doubts[0]


def test_a_sheet_of_links_under_two_headers(read):
    instance = read(
        {
            "ACT": "task_code|task_name|drtn_cnt\n"
            "Activity ID|Activity Name|Original Duration(d)\nK|a|3\nL|b|2",
            "REL": "pred_task_id|task_id|pred_type|lag_hr_cnt\n"
            "Predecessor|Successor|Relationship|Lag(d)\nK|L|FF|1",
            "USE": "Resource ID|Activity ID|Start|Finish\nCrane|L|2027-03-01|2027-03-09",
        }
    )
    assert (best(instance), instance.tasks[1].modes[0].demands) == (4, {"Crane": 1})


@pytest.mark.parametrize(
    ("sheets", "options", "expected"),
    [
        ("Job|Pieces|Impressions|Shot time (s)\nA|7200|4|30", {}, {"A": 15}),
        ("Job|Units|Time (h)|Lot size\nA|120|2|50", {}, {"A": 6}),
        ("Job|Qty|Duration (h)|Hours per piece\nA|10|1|0.5", {}, {"A": 6}),
        ("Job|Qty|Duration (h)|Hours per piece\nA|10|5.5|0.5", {}, {"A": 5.5}),
        ("Job|Hours|Stage reached|Progress\nA|8|Finished|100\nB|8|Voided|0\nC|8|Started|25", {}, {"C": 6}),
        ("WO|Op|Hours|Current op\nA|1|2|2\nA|2|3|", {}, {"A/2": 3}),
        ({"J": "Job|Cell|Hours\nA|C1|3", "Cells": "Cell|OEE %\nC1|75"}, {}, {"A": 4}),
        ({"J": "Job|Line|Cases\nA|L1|300", "Lines": "Line|Cases per hour\nL1|60"}, {}, {"A": 5}),
        ({"O": "Job|Qty\nA|30", "R": "Job|Step|Min/pc\nA|1|4"}, {}, {"A/1": 2}),
        (
            {"O": "Order|Item|Qty\nA|X|90", "Pieces per hour": "Item|L1|L2\nX|30|45"},
            {"matrix": "choice"},
            {"A": 3},
        ),
        ("Job|Seq|Operation|Hours\nA|1|Glue|1\nA|1|Sand|2", {}, {"A/1 Glue": 1, "A/1 Sand": 2}),
    ],
)
def test_how_long_a_job_takes(read, sheets, options, expected):
    assert hours(read(sheets, start=START, **options)) == expected


TWO = "Job|Centre|Hours\nA|Turning|4\nB|Turning|4"
TANKS = "Lot|Step|Station|Vat|Hours\n" + "\n".join(
    f"{lot}|1|Mix|V1|1\n{lot}|2|Test||3\n{lot}|3|Fill|V1|1" for lot in "AB"
)
KILN = {"J": "Job|Machine|Firing|Hours\nA|Kiln|bisque|5\nB|Kiln|glaze|5", "Kilns": "Machine|Capacity\nKiln|3"}


@pytest.mark.parametrize(
    ("sheets", "options", "end"),
    [
        ({"J": TWO, "Kit": "Asset|Centre\nL1|Turning\nL2|Turning"}, {}, 4),
        ({"J": TWO, "Sizes": "Centre|Volume (L)\nTurning|900"}, {}, 8),
        ({"J": "Job|Trade|Hours\nA|Weld|4\nB|Fit|4", "Staff": "Name|Trades\nJo|Weld, Fit"}, {}, 8),
        ({"J": "Job|Trade|Hours\nA|Weld|4\nB|Weld|4", "Staff": "Name|Trade\nJo|Weld\nMo|Weld"}, {}, 4),
        ("Job|Press|Die|Hours|Setup (h)\nA|P|D|3|1\nB|P|D|3|1", {}, 8),
        ("Job|Press|Die|Hours|Setup (h)\nA|P|D|3|1\nB|P|D|3|1", {"options": {"setups": "on_change"}}, 7),
        ("Job|Press|Die|Hours|Setup (h)\nA|P|D|3|1\nB|P|D|3|1", {"columns": {"Setup (h)": "changeover"}}, 7),
        (TANKS, {}, 10),
        ("Lot|Station|Vat|Hours\nA|M1|V1, V2|4\nB|M2|V1, V2|4", {}, 4),
        (KILN, {"columns": {"Firing": "load"}}, 10),
        (KILN, {"options": {"batch": "Kiln"}}, 5),
        ("Job|Op|Machine|Hours|After\nA|1|Saw|4|\nA|2|Drill|4|1SS+1h", {}, 5),
        ("Job|Op|Machine|Hours|Cure time (h)\nA|1|Glue|1|6\nA|2|Sand|1|", {}, 8),
    ],
)
def test_what_jobs_share(read, sheets, options, end):
    assert best(read(sheets, start=START, period="1h", **options)) == end


def test_a_tool_that_comes_back_unmounted_is_named(read):
    jobs = "Job|Press|Die|Hours|After\nA|P1|D1|1|\nB|P2|D1|1|A\nC|P1|D1|1|B"
    instance = read({"Jobs": jobs, "Die change hours": "From \\ To|D1|D2\nD1|0|1\nD2|1|0"})
    with pytest.warns(InputWarning, match="task 'C': 'D1' comes back to 'P1' from 'P2'"):
        solve(instance, workers=1)


def test_kilos_are_no_priority(read):
    assert [task.value for task in read("Job|Hours|Weight (kg)|Due\nA|1|900|4").tasks] == [1]
