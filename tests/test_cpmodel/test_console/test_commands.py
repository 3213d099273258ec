import csv
import json

import pytest

import cpmodel
from cpmodel import Instance, Mode, Resource, Task
from cpmodel.results.saved_result import read_result
from instances.formats.tables.instance_reader import Hints
from tests.readers import SAMPLES


def test_version(command):
    assert command("--version").stdout == f"cpmodel {cpmodel.__version__}\n"


@pytest.mark.slow
def test_solve_draw_and_check(command, tmp_path, plan):
    solved = command("solve", plan, "-o", "out.json", "-o", "out.svg", "-o", "out.png")
    assert solved.returncode == 0
    assert solved.stdout.startswith("Optimal: throughput")
    assert "Alder Power" in solved.stdout
    assert "north loadout (setup)" in (tmp_path / "out.svg").read_text()
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")
    assert command("check", plan, "out.json").returncode == 0

    result = json.loads((tmp_path / "out.json").read_text())
    result["schedule"] = [{**entry, "start": 0, "end": None} for entry in result["schedule"]]
    (tmp_path / "out.json").write_text(json.dumps(result))
    failed = command("check", plan, "out.json")
    assert failed.returncode == 1
    assert "in period 0" in failed.stdout


@pytest.mark.parametrize("method", ["hybrid", "mpmsrp1:scip", "step:highs"])
def test_with_json_standard_output_is_the_result_and_nothing_else(command, method):
    result = json.loads(command("solve", SAMPLES / "plan.json", "--json", "--method", method).stdout)
    assert {
        "format",
        "status",
        "objective",
        "bound",
        "gap",
        "seconds",
        "schedule",
        "unscheduled",
        "trace",
    } <= result.keys()
    assert result["schedule"][0].keys() == {"task", "mode", "start", "end"}


def test_the_lp_relaxation(command, plan):
    lp = json.loads(
        command("solve", plan, "--relax", "--method", "step", "--backend", "highs", "--json").stdout
    )
    assert lp["value"] >= cpmodel.solve(cpmodel.example()).objective
    assert 0 < lp["integrality_index"] <= 100


def test_no_schedule_exits_1(command, tmp_path):
    tasks = [Task("a", [Mode(1, {"r": 2})], required=True)]
    cpmodel.write(
        Instance(horizon=1, resources=[Resource("r", "setup", 1)], tasks=tasks), tmp_path / "no.json"
    )
    done = command("solve", "no.json", "-o", "no.svg")
    assert (done.returncode, done.stdout[:10]) == (1, "Infeasible")


def test_names_stay_text(command, tmp_path):
    cpmodel.write(Instance(horizon=1, tasks=[Task("[red]x\x1b[2J", [Mode(1)])]), tmp_path / "odd.json")
    assert "[red]x\\x1b[2J" in command("solve", "odd.json", "-o", "odd.svg").stdout


def test_generate_takes_values_and_ranges(command, tmp_path):
    command("generate", "--tasks", 7, "--modes", "1-3", "--rs1", 0.1, "--seed", 4, "-o", "made.json")
    assert cpmodel.read(tmp_path / "made.json") == cpmodel.generate(tasks=7, modes=(1, 3), rs1=0.1, seed=4)
    assert len(json.loads(command("generate", "rail", "--tasks", 9).stdout)["tasks"]) == 9


@pytest.mark.slow
def test_replanning(command, plan):
    command("solve", plan, "-o", "first.json")
    done = command("solve", plan, "--horizon", 30, "--start-from", "first.json", "--freeze-before", 5)
    assert done.returncode == 0
    assert "Dropped: task" in done.stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["solve", "missing.json"], "missing.json: cannot be read"),
        (["solve", "plan.json", "-o", "plan.json"], "would replace an input"),
        (["solve", "plan.json", "-o", "nowhere/out.json"], "folder does not exist"),
        (["solve", "plan.json", "-o", "out.doc"], "End the name in"),
        (["solve", "plan.json", "--time-limit", "-1"], "--time-limit"),
        (["solve", "plan.json", "--method", "best"], "--method"),
        (["solve", "plan.json", "--then", "makespan", "--then", "tardyness"], "--then: 'tardyness'"),
        (["solve", "plan.json", "--objective", "0*tardiness"], "not a positive number"),
        (["check", "plan.json", "plan.json"], "no 'schedule'"),
        (["example", "plan.json"], "this file exists"),
        (["generate", "--duration", "9-2"], "--duration"),
        (["generate", "rail", "--rs1", "0.1"], "--rs1"),
        (["export", "plan.json", "out.mps", "--method", "cp"], "cannot be written as .mps"),
        (["study", "nonsense"], "'integrality'"),
    ],
)
def test_bad_usage_exits_2_and_changes_nothing(command, tmp_path, plan, arguments, message):
    done = command(*arguments)
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr
    assert [path.name for path in tmp_path.iterdir()] == [plan]
    assert cpmodel.read(tmp_path / plan) == cpmodel.example()


def test_csv_with_flags(command, tmp_path):
    (tmp_path / "tasks.csv").write_text("task,duration,cars,note\na,2,6,x\nb,2,6,y\n")
    (tmp_path / "resources.csv").write_text("resource,kind,capacity\ncars,parallel,10\n")
    arguments = ["solve", "tasks.csv", "--resources", "resources.csv", "--horizon", 1, "--json"]
    done = command(*arguments)
    assert json.loads(done.stdout)["objective"] == 1
    assert done.stderr.startswith("Warning: tasks.csv: these columns")
    assert json.loads(command(*arguments, "--capacity", "cars=+2").stdout)["objective"] == 2
    assert "--capacity: there is no resource 'car'" in command(*arguments, "--capacity", "car=+2").stderr


def test_explain_needs_no_schedule_for_an_infeasible_instance(command, plan):
    done = command("explain", plan, "--capacity", "thermal coal=0", "--json")
    assert done.returncode == 1
    assert json.loads(done.stdout)["conflict"]["tasks"] == ["Alder Power"]


def test_a_mix_and_several_later_objectives(command, tmp_path):
    tasks = [Task(name, [Mode(2, {"saw": 1})], due=due) for name, due in (("a", 1), ("b", 9))]
    shop = Instance(objective="tardiness", resources=[Resource("saw", "parallel", 1)], tasks=tasks)
    cpmodel.write(shop, tmp_path / "shop.json")
    mix = ["--objective", "10*tardiness + earliness"]
    done = command(
        "solve", "shop.json", *mix, "--then", "makespan", "--then", "2*completion", "-o", "out.json"
    )
    assert done.stderr == ""
    assert "Optimal: 10*tardiness + earliness = 10, proved" in done.stdout
    assert "Measures: tardiness 1, earliness 0.\n" in done.stdout
    assert "Then: makespan 9, proved.\nThen: 2*completion = 22, proved.\n" in done.stdout

    saved = json.loads((tmp_path / "out.json").read_text())
    verdict = json.loads(command("check", "shop.json", "out.json", *mix, "--json").stdout)
    assert (verdict["objective"], verdict["measures"]) == (10, saved["measures"])
    assert "late_count 1" in command("check", "shop.json", "out.json").stdout
    assert read_result(tmp_path / "out.json", shop, Hints(), None)[0].measures == saved["measures"]


@pytest.mark.slow
def test_a_later_objective_gives_a_field_its_meaning(command, tmp_path):
    task = Task("a", [Mode(2)], due=5, early_cost=1)
    cpmodel.write(Instance(objective="makespan", tasks=[task]), tmp_path / "shop.json")
    arguments = ["solve", "shop.json", "--objective", "2*makespan"]
    assert "ignores 'early_cost'" in command(*arguments).stderr
    assert command(*arguments, "--then", "makespan", "--then", "cost").stderr == ""


@pytest.mark.slow
def test_the_batch_example_is_solved_saved_with_its_picks_and_checked(command, tmp_path):
    assert command("example", "plant.xlsx", "--kind", "batch").returncode == 0
    assert cpmodel.read(tmp_path / "plant.xlsx") == cpmodel.example("batch")
    done = command("solve", "plant.xlsx", "--work-limit", 0.3, "-o", "plan.xlsx")
    assert (done.returncode, done.stderr) == (0, "")
    assert "tanks: tank " in done.stdout
    assert command("check", "plant.xlsx", "plan.xlsx").returncode == 0


@pytest.mark.slow
def test_a_mix_is_converted_exported_and_compared(command, tmp_path):
    tasks = [Task(name, [Mode(2, {"saw": 1})], due=due) for name, due in (("a", 1), ("b", 9))]
    shop = Instance(objective="tardiness", resources=[Resource("saw", "parallel", 1)], tasks=tasks)
    cpmodel.write(shop, tmp_path / "shop.json")
    mix = ["--objective", "0.5*tardiness + earliness"]
    assert command("convert", "shop.json", "shop.csv", *mix).returncode == 0
    assert cpmodel.read(tmp_path / "shop.csv").objective == {"tardiness": 0.5, "earliness": 1}
    assert command("export", "shop.json", "shop.lp", *mix).returncode == 0
    done = command("compare", "shop.json", *mix, "--methods", "cp,step", "-o", "runs.svg", "-o", "runs.csv")
    assert done.returncode == 0
    assert "0.5*tardiness + earliness" in (tmp_path / "runs.svg").read_text()
    with (tmp_path / "runs.csv").open(encoding="utf-8-sig") as file:
        assert [float(row["objective"]) for row in csv.DictReader(file)] == [0.5, 0.5]
