"""Pools, holds, loads and made stock, as they are drawn, listed and saved."""

import pytest

import cpmodel
from cpmodel.report.gantt_bars import Bars
from cpmodel.report.schedule_chart import schedule_chart
from cpmodel.results.overview import Overview
from cpmodel.results.workbook import floor_sheets
from tests.test_cpmodel.test_report.plants import dairy


def drawn(result):
    bars = Bars(Overview(result))
    return {
        (bars.layout.names[bar["row"]], bar["task"], bar["part"], bar["start"], bar["end"])
        for bar in (*bars.tasks, *bars.parts)
    }


def panel(result, name):
    chart = schedule_chart(Bars(Overview(result)))
    (found,) = (one for one in chart["vconcat"][1:] if one["title"]["text"].startswith(name))
    return chart["datasets"][found["data"]["name"]]


def test_each_resource_has_its_row_and_a_load_is_one_block():
    assert drawn(dairy()) == {
        ("T2", "A/ripen", "running", 0, 3),
        ("T2", "A/ripen", "held", 3, 7),
        ("T2", "A/fill", "running", 7, 9),  # The tank is passed on, so the changeover does not take it.
        ("filler", "A/fill", "changeover", 5, 7),
        ("filler", "A/fill", "running", 7, 9),
        ("Ann", "A/fill", "changeover", 5, 7),
        ("oven", "B/bake and A/bake", "running", 9, 13),
    }
    assert Bars(Overview(dairy())).layout.names == ["T1", "T2", "Ann", "filler", "oven"]


def test_a_stock_has_its_level_and_its_ceiling():
    rows = panel(dairy(), "cream")
    levels = {row["at"]: row["stock"] for row in rows}
    assert (levels[0], levels[3], levels[7], levels[12], levels[13]) == (1, 7, 2, 3, 3)
    assert {row["storage"] for row in rows} == {8}


def test_a_counted_resource_shows_what_is_held():
    steps = {row["at"]: (row["load"], row["held"]) for row in panel(dairy(), "crates")}
    assert (steps[0], steps[3], steps[7]) == ((4, 0), (4, 4), (0, 0))


def test_each_resource_has_its_dispatch_list():
    header, *rows = floor_sheets(dairy())["dispatch"]
    columns = [header.index(name) for name in ("machine", "job", "held until", "amount")]
    assert {tuple(row[column] for column in columns) for row in rows} == {
        ("T2", "A/ripen", 7, None),
        ("T2", "A/fill", None, None),
        ("Ann", "A/fill", None, None),
        ("filler", "A/fill", None, None),
        ("oven", "A/bake", None, 2),
        ("oven", "B/bake", None, 2),
        ("crates", "A/ripen", 7, 4),
        ("cream", "A/fill", None, 5),
    }


@pytest.mark.parametrize("suffix", [".json", ".xlsx", ".csv"])
def test_picks_are_saved(tmp_path, suffix):
    cpmodel.write(result := dairy(), path := tmp_path / f"plan{suffix}")
    assert [e.picks for e in cpmodel.read_schedule(path, result.instance)] == [
        e.picks for e in result.schedule
    ]


def test_a_plan_of_a_billion_periods_is_drawn_and_listed(tmp_path):
    result = dairy(unit=70_000_000)
    for name in ("plan.svg", "plan.xlsx"):
        cpmodel.write(result, tmp_path / name)
    assert "storage in red" in (tmp_path / "plan.svg").read_text()
    assert ("T2", "A/ripen", "held", 210_000_000, 490_000_000) in drawn(result)


def test_a_crew_that_very_many_tasks_share_gets_no_list(monkeypatch):
    monkeypatch.setattr("cpmodel.results.usage._MOST_COUNTED_USES", 0)
    listed = {row[0] for row in floor_sheets(dairy())["dispatch"][1:]}
    assert ("T2" in listed, "oven" in listed, "crates" in listed) == (True, True, False)
