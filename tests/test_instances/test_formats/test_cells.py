"""Cells that a reader could take for something else. Each expected value would be another if it did."""

import json
import unicodedata
import warnings
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
import xlsxwriter

import cpmodel
from cpmodel import Assignment, Clock, InputError, InputWarning, Instance, Link, Mode, Task
from instances.model.dates import minutes_long
from tests.readers import FIELD_SAMPLES
from tests.test_instances.test_formats.test_tables.books import Shown

START = "2027-01-04 06:00"


@pytest.fixture
def read(tmp_path):
    """Of text, or of a workbook's rows. `read.said` has the notes and the warnings."""

    def read(content, name="jobs.csv", **options):
        if isinstance(content, str):
            (path := tmp_path / name).write_text(content, "utf-8")
        else:
            with xlsxwriter.Workbook(path := tmp_path / "jobs.xlsx") as book:
                for title, rows in (content if isinstance(content, dict) else {"Jobs": content}).items():
                    sheet = book.add_worksheet(title)
                    for number, row in enumerate(rows):
                        for column, cell in enumerate(row):
                            value, code = cell if isinstance(cell, Shown) else (cell, "General")
                            sheet.write(number, column, value, book.add_format({"num_format": code}))
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            instance = cpmodel.read(path, **options)
        read.said = "\n".join(str(warning.message) for warning in caught)
        return instance

    return read


def durations(instance):
    return [task.modes[0].duration for task in instance.tasks]


@pytest.mark.parametrize(("due", "period"), [("2027-01-03 06:00", -24), ("2027-01-04 05:30", -1), (-7, -7)])
@pytest.mark.parametrize("suffix", ["json", "csv", "xlsx"])
def test_an_overdue_order_is_late_in_full(read, tmp_path, due, period, suffix):
    book = read(f"job,machine,hours,due\nA,saw,2,{due}\n", start=START, period="1h")
    cpmodel.write(book, path := tmp_path / f"own.{suffix}")
    result = cpmodel.solve(cpmodel.read(path))
    assert (result.status, result.objective) == ("optimal", 2 - period)
    assert cpmodel.explain(book, result, time_limit=0.1).late[0].text.startswith("Late by")


def test_other_times_before_the_start(read):
    lots = [{"at": "2027-01-02", "amount": 2}]
    stops = [{"from": day, "to": to, "capacity": 0} for day, to in (("2027-01-01",) * 2, ("2027-01-03", 2))]
    resources = [
        {"name": "oil", "kind": "consumable", "capacity": 1, "deliveries": lots},
        {"name": "saw", "kind": "parallel", "capacity": 1, "calendar": stops},
    ]
    tasks = [
        {"name": "cut", "release": "2027-01-01", "modes": [{"duration": 1, "demands": {"saw": 1, "oil": 3}}]},
        {"name": "sign", "deadline": "2027-01-03 12:00", "modes": [{"duration": 0}]},
    ]
    document = {"horizon": 9, "clock": {"start": START}, "resources": resources, "tasks": tasks}
    instance = read(json.dumps(document), "plan.json")
    assert "added to the opening stock" in read.said
    assert "before the plan begins, so the task cannot run" in read.said
    assert cpmodel.solve(instance).schedule == (Assignment("cut", "1", 2, 3),)


@pytest.mark.parametrize(
    ("cell", "minutes"),
    [
        (Shown(time(0, 0, 4, 400_000), "mm:ss.0"), 660),
        (Shown(0.25 / 86400, "mm:ss.00"), 38),
        ("00:04.4", 660),
        ("0:00:36", 5400),
        (Shown(4, '0 "s"'), 600),
        (Shown(4, '0.0" Sek./Stk"'), 600),
        ("4 s", 600),
        ("1m 6s", 9900),
    ],
)
def test_seconds(read, cell, minutes):
    rows = [["Job", "Machine", "Quantity", "Cycle time"], ["A", "M", 9000, cell]]
    assert durations(read(rows, start=START, period="1m")) == [minutes]


def test_an_unknown_unit_in_a_format_is_not_taken_for_hours(read):
    with pytest.raises(InputError, match=r"row 2, column C.*'ms', which is no unit of time"):
        read([["Job", "Machine", "Duration"], ["A", "M", Shown(400, '0 "ms"')]])
    assert durations(read([["Job", "Machine", "Duration (h)"], ["A", "M", Shown(4, '0 "MH"')]])) == [4]


@pytest.mark.parametrize("built_in", [14, 27, 28, 31, 55, 57, 58])
def test_a_built_in_date_format_counts_the_day_whole(read, built_in):
    rows = [["Job", "Hours", "Due date"], ["A", 1, Shown(46393, built_in)], ["B", 1, "2027-01-05 08:00"]]
    assert read(rows, start=START).tasks[0].due == 66


@pytest.mark.parametrize(
    "midnight",
    [
        Shown(datetime(2027, 1, 5), "yyyy-mm-dd h:mm:ss"),
        "2027-01-05 00:00:00.000",
        "2027-01-05T00:00:00",
        "5 Jan 2027 12:00:00 AM",
    ],
)
def test_a_column_of_midnights_is_one_of_days(read, midnight):
    rows = [["Job", "Hours", "Due date"], ["A", 1, midnight]]
    assert read(rows, start=START).tasks[0].due == 42
    assert "are at 0:00, so they are days" in read.said
    assert read([*rows, ["B", 1, "2027-01-05 08:00"]], start=START).tasks[0].due == 18
    assert read(rows, start=START, options={"last_day": "excluded"}).tasks[0].due == 18


def test_a_colon_under_minutes(read):
    assert durations(read("Job,Duration (minutes)\nA,60:00\nB,15:00\n", period="1m")) == [60, 15]
    assert "minutes and seconds" in read.said
    assert durations(read("Job,Duration (h)\nA,15:00\n", period="1m")) == [900]
    with pytest.raises(InputError, match=r"row 2, column B.*holds this as hours and minutes"):
        read([["Job", "Duration (min)"], ["A", Shown(timedelta(hours=15), "h:mm")]])
    assert durations(read([["Job", "Duration (min)"], ["A", Shown(15 / 1440, "mm:ss")]])) == [15]


@pytest.mark.parametrize("end", ["23:59:59", "23:59", Shown(time(23, 59, 59), "h:mm:ss")])
def test_a_shift_to_the_last_second_keeps_its_last_hour(read, end):
    shifts = [["Machine", "From", "To"], ["M", "22:00", end], ["M", "00:00", "05:59:59"]]
    book = {
        "Jobs": [["Job", "Machine", "Hours", "Due"], ["A", "M", 8, "2027-01-04 23:59:59"]],
        "Shifts": shifts,
    }
    instance = read(book, start=START, period="1h")
    assert (cpmodel.solve(instance).schedule[0].end, instance.tasks[0].due) == (24, 18)


def test_both_ways_to_write_an_accent_are_one_name(read):
    one, other = (unicodedata.normalize(form, "Fräse") for form in ("NFC", "NFD"))
    instance = read(f'Job,Op,Machine,Hours\n{one},1,{other},3\n{other},2,"Säge, {one}",4\n')
    assert [resource.name for resource in instance.resources] == [one, "Säge"]
    assert instance.tasks[1].after == (f"{one}/1",)


@pytest.mark.parametrize("title", ["", "Plan, week 1\n"])
def test_commas_inside_cells_are_no_delimiter(read, title):
    instance = read(f"{title}Job;Machine;Run time\nA;L1, L2, L3;1,5\nB;L1, L2, L3;2,5\n", period="30m")
    assert (durations(instance), len(instance.resources)) == ([3, 5], 3)


@pytest.mark.parametrize("error", ["#N/A", "#REF!", "#WERT!", "#NAME?", "Err:502", "########"])
def test_an_error_in_a_text_file(read, tmp_path, error):
    with pytest.raises(InputError, match=r"row 2, column B \(Machine\): this cell has the error"):
        read(f"Job,Machine,Hours\nA,{error},1\n")
    named_so = Instance(horizon=3, tasks=[Task(error, [Mode(1)])])
    cpmodel.write(named_so, tmp_path / "own.csv")
    assert cpmodel.read(tmp_path / "own.csv") == named_so


@pytest.mark.parametrize(
    ("text", "minutes"), [("PT1H30M", 90), ("P1DT6H0M0S", 1800), ("PT4.4S", Fraction(11, 150)), ("PT", None)]
)
def test_the_lengths_of_open_documents(text, minutes):
    assert minutes_long(text) == minutes


def test_a_cell_of_any_length(tmp_path):
    first = [Task(f"an operation with a long name {n}", [Mode(1)]) for n in range(6000)]
    instance = Instance(horizon=3, tasks=[*first, Task("last", [Mode(1)], after=[t.name for t in first])])
    cpmodel.write(instance, tmp_path / "own.csv")
    assert cpmodel.read(tmp_path / "own.csv") == instance


def test_a_carriage_return_in_a_workbooks_name(tmp_path):
    instance = Instance(horizon=3, tasks=[Task("a\rb", [Mode(1)])])
    cpmodel.write(instance, tmp_path / "own.xlsx")
    assert cpmodel.read(tmp_path / "own.xlsx") == instance


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_padded_names_in_a_schedules_table(tmp_path, suffix):
    task = Task(" pad ", [Mode(2, name=" m "), Mode(3, name="other")])
    result = cpmodel.solve(instance := Instance(objective="makespan", tasks=[task]))
    cpmodel.write(result, path := tmp_path / f"schedule.{suffix}")
    assert cpmodel.read_schedule(path, instance) == result.schedule
    twins = replace(instance, tasks=[replace(task, modes=[Mode(2, name=" m "), Mode(3, name="m")])])
    with pytest.raises(InputError, match="would not tell the names ' m ' and 'm' apart"):
        cpmodel.write(cpmodel.solve(twins), path)


def test_taillards_own_layout(read):
    text = FIELD_SAMPLES["taillard"]
    instance = read(text, "tai.txt")
    assert [(dict(task.modes[0].demands), task.after) for task in instance.tasks[2:]] == [
        ({"M2": 1}, ()),
        ({"M1": 1}, ("J2.1",)),
    ]
    assert cpmodel.solve(instance).objective == 7
    assert read(text * 3, "tai.txt") == instance
    assert "holds 3 instances, and only the first is read" in read.said
    with pytest.raises(InputError, match="line 8: '3' cannot be one of the Machines of job 2"):
        read(text.replace(" 2 1\n", " 3 1\n"), "tai.txt")


def test_python_input_gets_the_warnings_of_a_file(read):
    instance = Instance(objective="tardiness", tasks=[Task("a", [Mode(2)], due=1, late_cost=9)])
    for call in (cpmodel.solve, cpmodel.solve_lp, lambda item: cpmodel.Model(item).solve()):
        with pytest.warns(InputWarning, match="task 'a', late_cost: the objective tardiness ignores"):
            call(instance)
    from_file = read("Job,Hours,Due,Late cost\nA,2,1,9\n")
    assert "ignores 'late_cost'" in read.said
    with warnings.catch_warnings(action="error"):
        cpmodel.solve(from_file)
        cpmodel.solve(instance, then="cost")


def test_numpys_booleans():
    task = Task("a", [Mode(1)], required=np.True_, pauses=np.False_)
    assert (task.required, task.pauses, Assignment("a", "1", 0, pinned=np.True_).pinned) == (
        True,
        False,
        True,
    )
    assert type(task.required) is bool
    with pytest.raises(InputError, match="required"):
        Task("a", [Mode(1)], required=np.array([True]))


def test_lists_in_a_frame():
    after = [[], ["a;b"], np.array(["a;b", "7"]), (7, Link("c", lag=2))]
    tasks = pd.DataFrame({"task": ["a;b", 7, "c", "d"], "duration": 1, "saw": 1, "after": after})
    resources = pd.DataFrame({"resource": ["saw"], "kind": "parallel", "capacity": 1})
    settings = {"horizon": 48, "horizon_rule": "finish", "start": START, "holidays": [date(2027, 1, 5)]}
    instance = cpmodel.read_frames(tasks, resources, **settings)
    assert [task.after for task in instance.tasks] == [(), ("a;b",), ("a;b", "7"), ("7", Link("c", lag=2))]
    assert instance.resources[0].calendar == (cpmodel.CalendarEntry(18, 42, 0),)


def test_a_frame_across_the_autumn_clock_change():
    tasks = [Task(f"t{n}", [Mode(1)], release=n) for n in range(5)]
    instance = Instance(
        objective="makespan", clock=Clock("2027-10-31 00:00", zone="Europe/Berlin"), tasks=tasks
    )
    result = cpmodel.solve(instance)
    local, aware = result.to_frame(), result.to_frame(aware=True)
    assert (list(local.start.dt.hour), local.start.dt.tz) == ([0, 1, 2, 2, 3], None)
    assert list(aware.start.dt.tz_convert("UTC").dt.hour) == [22, 23, 0, 1, 2]
    assert set(aware.end - aware.start) == {pd.Timedelta(hours=1)}
    with pytest.raises(InputError, match="no time zone"):
        cpmodel.solve(replace(instance, clock=None)).to_frame(aware=True)
