"""A user's own methods, and the figures and tables for a paper."""

import json
import time
from dataclasses import replace

import pytest

import cpmodel
from cpmodel import Assignment, Instance, Mode, Resource, Task
from cpmodel.comparing.comparison import comparison_jobs
from cpmodel.comparing.plugins import pack, run_plugin
from cpmodel.comparing.presenting import latex_text, markdown_text
from cpmodel.comparing.summary import summarise
from instances.formats.tables.best_known import read_best_known

LINE = Instance(
    horizon=180,
    resources=[Resource("r", "parallel", 1)],
    tasks=[Task(name, [Mode(60, {"r": 1})]) for name in "abcd"],
)
PLUGIN = """
from cpmodel import Assignment

def in_line(instance, time_limit, seed):
    print("not a reply")
    return [Assignment(t.name, "1", 60 * n) for n, t in enumerate(instance.tasks[: 1 + seed])]
"""


def first(count, step=60):
    return [Assignment(name, "1", step * n) for n, name in enumerate("abcd"[:count])]


def improves_and_sleeps(*_):
    yield from (first(1), first(2), first(1))
    time.sleep(5)
    yield first(3)


@pytest.mark.parametrize(
    ("function", "status", "objective", "words"),
    [
        (improves_and_sleeps, "feasible", 2, ""),
        (lambda *_: [], "feasible", 0, ""),
        (lambda *_: first(2, step=1), "error", None, "its schedule is invalid"),
        (lambda *_: 7, "error", None, "it gave no schedule"),
        (lambda *_: {}["x"], "error", None, "KeyError"),
        (lambda *_: time.sleep(5), "unknown", None, "time limit"),
    ],
)
def test_a_plugin_is_checked_and_timed(function, status, objective, words):
    record = run_plugin(pack(function), LINE, 0.2, 0, lambda: None)
    assert (record["status"], record.get("objective")) == (status, objective)
    assert words in (record["message"] or "")


def test_a_function_runs_apart_and_is_never_reused(tmp_path):
    for count in (1, 2):

        def mine(*_, count=count):
            return first(count)

        assert cpmodel.compare({"x": LINE}, [mine], folder=tmp_path).rows[0]["objective"] == count


def test_a_mix_is_compared_as_a_minimum(tmp_path):
    def two(*_):
        return first(2)

    mixed = replace(LINE, objective={"left_out": 100.5, "makespan": 1})
    comparison = cpmodel.compare({"x": mixed}, ["step:cp-sat", two], folder=tmp_path, time_limit=60)
    ours, theirs = comparison.rows
    assert (ours["goal"], ours["status"], ours["objective"]) == (
        "100.5*left_out + makespan",
        "optimal",
        280.5,
    )
    assert 100.5 < ours["lp_value"] <= 280.5
    assert (theirs["objective"], theirs["gap_to_best"]) == (321, pytest.approx(40.5 / 280.5))
    assert comparison.contradictions == ()


@pytest.mark.slow
def test_a_comparison_for_a_paper(command, tmp_path):
    cpmodel.write(LINE, tmp_path / "line.json")
    (tmp_path / "mine.py").write_text(PLUGIN)
    (tmp_path / "known.csv").write_text("file,value\nline.json,2\n")
    long = "cp:hint:bound:energy:cliques:envelopes"
    flags = f"--plugin mine.py --methods {long},in_line --seeds 2"
    flags += " --work-limit 5 --horizon 120 --best-known known.csv"
    done = command("compare", "line.json", *flags.split(), "-o", "a.json", "-o", "a.tex", "-o", "a.md")
    assert max(map(len, done.stdout.splitlines())) <= 80
    assert "Every 60 periods were merged" in done.stdout
    ours, theirs = json.loads((tmp_path / "a.json").read_text())["summary"]
    assert (ours["proved"], ours["mean_gap"], ours["wins"], theirs["mean_gap"]) == (2, 0, 2, 0.25)
    assert r"in\_line & 0 & 0 & 25.00 & 35.36" in (tmp_path / "a.tex").read_text()
    assert r"| in\_line | 0 | 0 | 25.00 | 35.36" in (tmp_path / "a.md").read_text()


def made_up_comparison(names, outcomes):
    jobs = comparison_jobs(
        dict.fromkeys(names, replace(LINE, objective="makespan")), ["hybrid", "cp"], 8, 1, [0]
    )
    return summarise(
        [{"labels": j.labels, "settings": j.settings, **o} for j, o in zip(jobs, outcomes, strict=True)]
    )


def test_the_summary_by_hand():
    ours = [{"status": "optimal", "objective": 100, "seconds": s, "seconds_to_proof": s} for s in [0, 3] * 3]
    theirs = [{"status": "feasible", "objective": 101 + n, "seconds": 8} for n in range(5)] + [
        {"status": "error"}
    ]
    a, b = made_up_comparison("uvwxyz", [o for pair in zip(ours, theirs, strict=True) for o in pair]).summary
    assert (a["proved"], a["wins"], a["mean_gap"], a["p_gap"], a["seconds"]) == (
        6,
        6,
        0,
        None,
        pytest.approx(1),
    )
    assert (b["proved"], b["wins"], b["no_schedule"], b["seconds"]) == (0, 0, 1, pytest.approx(8))
    assert (b["mean_gap"], b["gap_sd"], b["p_gap"]) == pytest.approx((0.03, 0.00025**0.5, 2 / 2**6))


def test_names_stay_text(tmp_path):
    comparison = made_up_comparison([r"=\input{x}_50%|<b>"], [{"status": "unknown", "seconds": 1}] * 2)
    assert r"=\textbackslash{}input\{x\}\_50\%\textbar{}\textless{}b\textgreater{}" in latex_text(comparison)
    assert r"=\\input{x}\_50%\|\<b\>" in markdown_text(comparison)
    cpmodel.write(comparison, tmp_path / "a.csv")
    assert "\n'=" in (tmp_path / "a.csv").read_text()


def test_best_known_values_are_matched_by_the_end_of_the_path(tmp_path):
    files = {"a": tmp_path / "one/a.mm", "b": tmp_path / "two/b.mm", "c": tmp_path / "c.mm"}
    table = tmp_path / "known.csv"
    table.write_text("File;Value;status\none/a.mm;12,5;optimal\ntwo/a.mm;9;\nb;7;\n")
    with pytest.warns(cpmodel.InputWarning, match="no value for 'c'"):
        assert read_best_known(table, files) == {"a": 12.5, "b": 7}
    table.write_text("file,value\na,1\na.mm,2\nb,many\n")
    with pytest.raises(cpmodel.InputError, match=r"(?s)row 3.*another value.*row 4"):
        read_best_known(table, files)
