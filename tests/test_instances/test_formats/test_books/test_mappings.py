"""Questions, mappings, folders, frames, and the command `inspect`."""

import os
import subprocess
import sys

import pandas as pd
import pytest

import cpmodel
from cpmodel import InputError
from tests.conftest import ROOT
from tests.test_instances.test_formats.test_books.conftest import START, hours, rows, save
from tests.test_instances.test_formats.test_books.plants import MACHINE_SHOP

pytestmark = pytest.mark.filterwarnings("ignore::cpmodel.InputNote")
UNCLEAR = {
    "Orders": "Order|Part|Qty|Due date|Status\nA|X|10|2027-03-01 07:00|Parked up",
    "Routings": "Part|Op|Machine|Run (min)\nX|1|Saw|12",
}
ANSWERS = {"start": START, "columns": {"Run (min)": "piece_time"}, "words": {"Parked up": "open"}}


def inspect(folder, *arguments, typed=""):
    command = [sys.executable, str(ROOT / "cli.py"), "inspect", *arguments]
    environment = os.environ | {"PYTHONPATH": str(ROOT), "PYTHONUTF8": "1"}
    return subprocess.run(
        command, cwd=folder, env=environment, input=typed, capture_output=True, encoding="utf-8"
    )


def test_one_message_has_all_questions_and_names_arguments(read):
    with pytest.raises(InputError, match="3 questions") as caught:
        read(UNCLEAR)
    for answer in ('columns={"Run (min)": "piece_time min"}', 'columns={"Parked up": "held"}', 'start="2027'):
        assert answer in str(caught.value)
    assert "--" not in str(caught.value)
    assert hours(read(UNCLEAR, mapping=ANSWERS)) == {"A/1": 2}


@pytest.mark.parametrize(
    ("sheets", "question"),
    [
        ("Job|Hours|Linked\nA|1|\nB|1|A", "its cells name other jobs"),
        ("Job|Hours|Where\nA|1|Mill 1\nB|1|Mill 2", "Are 'Mill 1', 'Mill 2' machines"),
        ("Job|Hours|Setup\nA|1|30", "this has no unit"),
        ("Job|Amount|Pcs/h\nA|100|50", "needs a quantity"),
        ({"J": "Job|Machine|Hours\nA|T1|1", "Kit": "Machine|Capacity\nT1|2500"}, "what does 2500 mean"),
        ({"Mon": "Job|Hours\nA|1", "Tue": "Job|Hours\nB|1"}, "a second list"),
    ],
)
def test_two_readings_make_a_question(read, sheets, question):
    with pytest.raises(InputError, match=question):
        read(sheets)


def test_only_what_could_bear_on_the_plan_is_warned_of(read):
    jobs = "Job|Machine|Hours|Date entered|Customer|Scrap %\nA|Saw|1|2027-01-04|Acme|5"
    read(jobs)
    assert [
        "'Scrap %' could bear on the plan" in doubt and "entered" not in doubt for doubt in read.doubts
    ] == [True]
    read(jobs, columns={"Scrap %": "note"})
    assert not read.doubts


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("start = ", "this is no mapping"),
        ('strat = "x"', "'strat' is no setting. Change it to 'start'"),
        ('[sheets]\nPlan = "jbos"', "'jbos' is no role"),
        ('[columns]\nHours = "lenght"', "'lenght' is no field"),
        ('[columns.Plan]\nTakt = "duration"', "there is no heading 'Takt'"),
    ],
)
def test_a_faulty_mapping_is_named(tmp_path, text, message):
    (tmp_path / "m.toml").write_text(text)
    with pytest.raises(InputError, match=f"m.toml.*{message}"):
        cpmodel.read(save(tmp_path / "b.xlsx", "Job|Hours\nA|1"), mapping=tmp_path / "m.toml")


def test_a_folder_and_frames_are_the_same_book(read, tmp_path):
    book, frames = read(MACHINE_SHOP, start=START), {}
    (folder := tmp_path / "export").mkdir()
    for name, text in MACHINE_SHOP.items():
        (folder / f"{name}.csv").write_text(
            "\n".join(line.strip() for line in text.replace("|", ";").splitlines())
        )
        frames[name] = pd.DataFrame(rows(text)[1:], columns=rows(text)[0])
    assert cpmodel.read_frames(frames, start=START) == book
    from_folder = cpmodel.read(folder, start=START)
    assert (from_folder.tasks, set(map(repr, from_folder.resources))) == (
        book.tasks,
        set(map(repr, book.resources)),
    )


def test_inspect_asks_saves_and_shows_the_load(tmp_path):
    save(tmp_path / "week1.xlsx", UNCLEAR)
    refused = inspect(tmp_path, "week1.xlsx", "-o", "m.toml")
    assert (refused.returncode, '--column "Parked up=open"' in refused.stderr) == (2, True)
    assert "TO SETTLE" in (tmp_path / "m.toml").read_text()
    done = inspect(tmp_path, "week1.xlsx", "--ask", "-o", "m.toml", typed=f"1\n9\n1\n{START}\n")
    for words in (
        "A/1 takes 10 × 12 min = 2 h.",
        "200.00%",
        "Saw has 2 h of work due by",
        "cannot be on time",
    ):
        assert words in done.stdout, done.stderr
    week2 = save(tmp_path / "week2.xlsx", UNCLEAR | {"Orders": UNCLEAR["Orders"].replace("|10|", "|20|")})
    assert hours(cpmodel.read(week2, mapping=tmp_path / "m.toml")) == {"A/1": 4}
