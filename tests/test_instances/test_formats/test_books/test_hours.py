"""A row with times closes or opens only what it says, and the note tells the effect."""

import pytest

from cpmodel import InputError
from tests.test_instances.test_formats.test_books.conftest import START

JOBS = "Job|Machine|Hours\nA|Saw|2\nB|Drill|2"
DAYS = "From|To|Days\n06:00|14:00|Mon-Fri"


@pytest.mark.parametrize(
    ("sheets", "effect"),
    [
        ({"Servicing": "Machine|Day|From|To\nSaw|Tue|06:00|07:00"}, "Saw is closed Tue 06:00-07:00."),
        ({"Stops": "Kit|Date|From|To\nSaw|2027-03-02|08:00|12:00"}, "Saw is closed on 2 March 08:00-12:00."),
        ({"Repairs": "Machine|Date|Start|Hours\nSaw|2027-03-02|08:00|2"}, "closed on 2 March 08:00-10:00."),
        ({"Hours": DAYS, "Lunch": "Start|End\n10:00|10:30"}, "are open Mon-Fri 06:00-10:00 and 10:30-14:00."),
        (
            {"Hours": DAYS, "Extra": "Machine|From|To\nSaw|2027-03-06 06:00|2027-03-06 10:00"},
            "Saw is open Mon-Fri 06:00-14:00, and open on 6 March 06:00-10:00.\n"
            "  Drill is open Mon-Fri 06:00-14:00.",
        ),
        (
            {"Roster": "Machine|Date|From|To\nSaw|2027-03-02|22:00|06:00"},
            "Saw is open from 2 March 22:00 to 3 March 06:00, and closed at all other times.",
        ),
        (
            {"Diary": "Type|Machine|From|To\nBreakdown|Saw|2027-03-02 06:00|2027-03-02 09:00"},
            "Saw is closed on 2 March 06:00-09:00.",
        ),
        ({"Bank hols": "2027-03-26|Good Friday"}, "Saw and Drill are closed on 26 March."),
        (
            {"Kit": "Machine|Count\nSaw|3", "Down": "Machine|From|To|Qty\nSaw|2027-03-02|2027-03-02|1"},
            "Saw is down to 2 on 2 March.",
        ),
        (
            {"Kit": "Machine|No of machines\nSaw|3", "Down": "Machine|Date|Qty\nSaw|2027-03-02|1"},
            "Saw 1 is closed on 2 March.",
        ),
    ],
)
def test_the_effect_of_a_sheet(read, sheets, effect):
    read({"Jobs": JOBS, **sheets}, start=START)
    assert effect in read.note


@pytest.mark.parametrize(
    "sheets",
    [
        {"Vacation": "Worker|From|To\nJo|2027-03-02|2027-03-04"},
        {"Inbound": "Material|Date|Qty\nSteel|2027-03-02|50"},
        {"Invoices": "Customer|Date|Amount\nAcme|2027-03-02|50"},
    ],
)
def test_dates_of_other_things_close_nothing(read, sheets):
    assert not any(resource.calendar for resource in read({"Jobs": JOBS, **sheets}, start=START).resources)


@pytest.mark.parametrize(
    ("sheets", "question"),
    [
        ({"Sheet2": "Machine|From|To\nSaw|2027-03-02 08:00|2027-03-02 12:00"}, "what happens at the times"),
        ({"Sheet2": "Machine|Day|From|To\nSaw|Mon|06:00|08:00"}, "what happens at the times"),
        ({"Down": "Thing|From|To\nHoist|2027-03-02 08:00|2027-03-02 12:00"}, "Whom is each row for"),
    ],
)
def test_times_without_evidence_are_asked_about(read, sheets, question):
    with pytest.raises(InputError, match=question):
        read({"Jobs": JOBS, **sheets}, start=START)
