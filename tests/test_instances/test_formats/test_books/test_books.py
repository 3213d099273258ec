"""Made-up books in each layout. Each expected value would be another if the book were misread."""

from contextlib import suppress
from datetime import date, datetime, time

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cpmodel
from cpmodel import InputError, solve
from instances.formats.choosing_tables import read_tables
from instances.formats.sheets.sheet_files import Broken, Sheet
from instances.formats.tables.instance_reader import Hints
from tests.test_instances.test_formats.test_books.conftest import START, best, rows
from tests.test_instances.test_formats.test_books.plants import MACHINE_SHOP, OUTLINE, PLASTICS, SAUCES

JOB_LIST = """
Week 9
Line | Remark | Run time (min) | Work order
Lathe 1, Lathe 2 | =rush | 50 | W1
lathe 1 | | 40 | W2
Lathe 2 or Lathe 1 | | 30 | W3
| | 120 | Total
"""
MATRIX = "Job ID | Saw | Press | Total\nA | 2 | 7 | 9\nB | 3 | | 3\nC | - | 4 | 4"
ROUTINGS = """
Op | Hours | Order | Work centre
20 | 1 | X | Mill
10 | 5 | X | Saw
100 | 2 | X | Saw
10 | 4 | Y | Mill
20 | 3 | | Saw
"""
PROJECT = """
ID | Activity name | Duration (days) | Predecessors | Trade | Workers
1 | dig | 3 | | Civil | 2
2 | drain | 2 | 1SS+1d | Civil | 2
3 | pour | 1 | 1, 2 | Civil | 1
4 | cure | 2 | 3FS-12h | |
"""
MOULDING = {
    "Orders": """
        Job | Product | Tool | Qty | Units per hour | Setup (min) | Machines | Priority | Due date
        A | white | T1 | 300 | 100 | 60 | P1, P2 | low | 2027-03-01 10:00
        B | Black | T1 | 100 | 50 | 60 | P1 | Urgent | 2027-03-01 09:00
        C | white | T2 | 100 | 100 | 60 | P1 | | 2027-03-01 12:00
    """,
    "Changeover hours": "From \\ To | White | Black\nWhite | 0 | 1\nBlack | 3 | 0",
    "Who works when": "Who | Count | From | To | Days\nSetter | 1 | 06:00 | 14:00 | Mon-Fri",
}


def test_a_job_list_with_either_machine(read):
    instance = read(JOB_LIST)
    assert best(instance) == 70
    assert [resource.name for resource in instance.resources] == ["Lathe 1", "Lathe 2"]
    for words in (
        "'Run time (min)' = duration (min)",
        "carried through: 'Remark'",
        "periods of 1 minute",
        "makespan",
    ):
        assert words in read.note
    assert solve(instance).to_frame().set_index("task")["Remark"]["W1"] == "=rush"


def test_without_machines_one_is_assumed_unless_jobs_wait_for_each_other(read):
    assert best(read("Job | Time\nA | 2\nB | 3")) == 5
    assert "one is assumed" in read.note
    assert best(read("Job | Time | After\nA | 2 |\nB | 3 |\nC | 2 | A")) == 4
    assert "none is assumed" in read.note


def test_a_matrix_is_a_choice_or_a_route_as_the_user_says(read):
    with pytest.raises(InputError, match=r"'Saw', 'Press'(?s:.*)matrix=.choice(?s:.*)matrix=.route"):
        read(MATRIX)
    assert best(read(MATRIX, matrix="choice")) == 5
    route = read(MATRIX, matrix="route")
    assert (best(route), route.tasks[1].after) == (11, ("A/Saw",))


def test_operations_follow_each_other_by_number_and_an_order_is_due_with_its_last(read):
    instance = read({"Steps": ROUTINGS, "Orders": "Order | Due | Weight\nX | 8 | 3\nY | 7 | 1"})
    tasks = {task.name: task for task in instance.tasks}
    assert (tasks["X/20"].after, tasks["X/100"].after) == (("X/10",), ("X/20",))
    assert {name: task.due for name, task in tasks.items() if task.due} == {"X/100": 8, "Y/20": 7}
    assert best(instance) == 4


@pytest.mark.parametrize(
    "times",
    ["Job | 1st | 2nd\nB | 1 | 6\nA | 5 | 2", "Job | Mill | Saw\nB | 1 | 6\nA | 2 | 5"],
    ids=["by op", "by machine"],
)
def test_routes_and_times_on_two_sheets(read, times):
    instance = read({"T": times, "R": "Job | 1st | 2nd\nA | Saw | Mill\nB | Mill | Saw"})
    assert [(t.modes[0].name, t.modes[0].duration) for t in instance.tasks] == [
        ("Saw", 5),
        ("Mill", 2),
        ("Mill", 1),
        ("Saw", 6),
    ]


def test_two_sheets_of_numbers_are_told_apart_by_the_user(read):
    sheets = {"One": "Job | a | b\nA | 5 | 2\nB | 1 | 6", "Two": "Job | a | b\nA | 1 | 2\nB | 2 | 1"}
    with pytest.raises(InputError, match='"One": "route"'):
        read(sheets)
    assert best(read(sheets, columns={"Two": "route"})) == 11


@pytest.mark.parametrize(("available", "hours"), [(4, 132), (3, 180)])
def test_a_project_with_lags_and_head_counts(read, available, hours):
    assert (
        best(
            read(
                {"Plan": PROJECT, "Labour": f"Available | Trade\n{available} | civil"},
                period="1h",
                start=START,
            )
        )
        == hours
    )


def test_finish_to_finish_is_counted_to_the_end(read):
    instance = read("ID | Days | Predecessors\n1 | 5 |\n2 | 2 | 1FF+1d")
    assert (best(instance), instance.tasks[1].after[0].lag) == (6, -1)


def test_rates_setups_tools_changeovers_priorities_and_a_setter(read):
    """B runs 6-9. A waits for its tool, and sets up on P2 9-10; the setter then purges P1 for C until 13."""
    instance = read(MOULDING, start=START)
    assert [(t.value, t.modes[0].duration, t.modes[0].setup) for t in instance.tasks] == [
        (1, 4, 1),
        (8, 3, 1),
        (2, 2, 1),
    ]
    assert instance.changeovers[0].times["Black"]["White"] == 3
    assert best(instance) == 1 * 3 + 2 * 3
    assert not read.doubts
    assert "a change of 'Product' from 'Black' to 'White' takes 3 h" in read.note


def test_opening_hours_a_working_day_a_holiday_and_a_breakdown(read):
    sheets = {
        "Jobs": "Job | Machine | Duration (days)\nA | Oven | 1.5",
        "Machines": "Machine | Opening hours\nOven | Mon-Fri 08:00-16:00",
        "Holidays": "Date | Name\n2027-03-02 | Carnival",
        "Down": "Machine | From | To\nOven | 2027-03-03 08:00 | 2027-03-03 10:00",
    }
    instance = read(sheets, start=START)
    assert instance.clock.moment(best(instance)) == datetime(2027, 3, 3, 14)
    assert "A day of work is 8 hours" in read.note


def test_awkward_lengths_are_exact_where_they_can_be(read):
    assert [t.modes[0].duration for t in read("Job | Time\nA | 4.37\nB | 0.01").tasks] == [437, 1]
    assert [t.modes[0].duration for t in read("Job | Hours\nA | 1:20\nB | 0.3333333333333333").tasks] == [
        8,
        2,
    ]
    assert (
        read("Job | Qty | Cycle time (s)\nA | 1000000 | 0.6", period="1m").tasks[0].modes[0].duration
        == 10_000
    )


def test_a_column_that_is_not_recognised_is_settled_by_a_flag_or_a_setting(read):
    jobs = "Job | Takt | Wann\nA | 30 | 1\nB | 60 | 1"
    with pytest.raises(InputError, match="matrix="):
        read(jobs)
    by_flag = read(jobs, columns={"takt": "duration min", "Wann": "due h"})
    assert best(by_flag) == 30
    assert read({"Plan": jobs, "Settings": "column | Takt=duration min\ncolumn | Wann=due h"}) == by_flag


@pytest.mark.parametrize(
    ("sheets", "options", "message"),
    [
        (
            "Job | Hours | Priority\nA | 1 | 1",
            {},
            r"column C \(Priority\).*either way\s+columns=..Priority.: .rank",
        ),
        ("Job | Hours | Priority\nA | 1 | soonish", {}, r"row 2, column C.*no priority"),
        ("Job | Hours\nA | 1\nA | 2", {}, r"column A.*has a row already.*\s+matrix="),
        ("Job | Hours | Due\nA | 1 | 2027-03-04", {}, "start="),
        ("Job | Duration (shifts)\nA | 1", {}, "'shifts', which is no unit"),
        ("Job | Hours | After\nA | 1 | B+50%", {}, r"column C \(After\): there is no job"),
        ("Job | Saw | Mill\nA | 1 | 2\nB | 1x | 3", {"matrix": "choice"}, r"row 3, column B.*not a length"),
        ("Job | Remark\nA | soon", {}, '"Remark": "duration"'),
        (
            "Job | Hours\nA | 1",
            {"columns": {"Huors": "duration"}},
            "no heading 'Huors'. Change it to 'Hours'",
        ),
        ("Job | Hours\nA | 1", {"columns": {"Hours": "lenght"}}, "'lenght' is no field"),
        ({"P": PROJECT, "A": "Trade | Available\nCivl | 3\nx | 1"}, {}, None),
        (
            {**MOULDING, "Changeover hours": "To \\ From | White | Black\nWhite | 0 | 1\nBlack | 3 | 0"},
            {"start": START},
            "Transpose",
        ),
    ],
)
def test_what_could_be_misread_is_refused_with_its_place_and_a_remedy(read, sheets, options, message):
    with pytest.raises(
        InputError, match=message or r"'Civil' is not among those available. Change it to 'Civl'"
    ):
        read(sheets, **options)


def test_a_table_in_our_own_layout_keeps_its_meaning(tmp_path):
    (path := tmp_path / "plan.csv").write_text("task,duration,setup\na,3,2\nb,4,1\n")
    own = cpmodel.read(path, horizon=9)
    assert (own.objective, own.resources, own.tasks[0].modes[0].duration) == ("throughput", (), 3)
    path.write_text("task,duration,cars\na,3,2\n")
    with pytest.raises(InputError, match="no table of resources to explain the column 'cars'"):
        cpmodel.read(path)


CELLS = st.sampled_from(
    ["", "-", "x", "1, 2", "A", "0", "-3", "1e400", "9" * 40, "2h", "1SS", "Total", "Job", "All"]
) | st.one_of(*map(st.from_type, (float, int, bool, date, datetime, time)), st.text(max_size=5), st.none())


@pytest.mark.filterwarnings("ignore::cpmodel.InputWarning")
@given(
    st.sampled_from([JOB_LIST, MATRIX, ROUTINGS, PROJECT, MOULDING, MACHINE_SHOP, SAUCES, PLASTICS, OUTLINE]),
    st.lists(CELLS, min_size=1, max_size=3),
    st.randoms(),
)
@settings(max_examples=400)
def test_any_value_in_any_cell_gives_an_instance_or_our_own_error(book, cells, rng):
    sheets = [
        Sheet(rows(text), "b.xlsx", name)
        for name, text in (book if isinstance(book, dict) else {"S": book}).items()
    ]
    for cell in cells:
        row = rng.choice(rng.choice(sheets).rows)
        row[rng.randrange(len(row))] = cell
    with suppress(InputError):
        assert read_tables(
            sheets, "b.xlsx", {}, Hints({"start": START, "matrix": "route"}), None
        ).instance.tasks


def test_a_unit_in_full_width_brackets(read):
    assert read(JOB_LIST.replace("(min)", "\uff08min\uff09")) == read(JOB_LIST)


def test_a_cell_with_an_error_is_named_once():
    cells = [["Job", "Qty", "Units per hour"], ["A", Broken("the error #REF!"), 5]]
    with pytest.raises(InputError, match="this cell has the error #REF!") as caught:
        read_tables([Sheet(cells, "b.xlsx", "Orders")], "b.xlsx", {}, Hints({}), None)
    assert str(caught.value).count("#REF!") == 1
