"""The studies by name, and how one is run."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from cpmodel.report.pictures import save_chart
from cpmodel.study import formulations, grid, integrality, trajectory
from cpmodel.study.executors import executor_for
from cpmodel.study.jobs import Job, Record
from cpmodel.study.runner import Counter, make_folder, run_jobs
from cpmodel.study.tidy import Findings, csv_text
from instances.errors import SolverError
from instances.files import FilePath, write_file
from instances.values import one_of, whole


class Study(NamedTuple):
    jobs: Callable[[bool, int], list[Job]]
    """Of whether it is the full setting, and the seed."""
    findings: Callable[[Sequence[Record]], Findings]


STUDIES = {
    "integrality": Study(integrality.jobs, integrality.findings),
    "gaps": Study(grid.gap_jobs, grid.gap_findings),
    "factors": Study(grid.factor_jobs, grid.factor_findings),
    "trajectory": Study(trajectory.jobs, trajectory.findings),
    "formulations": Study(formulations.jobs, formulations.findings),
}


def run_study(
    name: str,
    folder: FilePath,
    *,
    full: bool = False,
    seed: int = 0,
    scheduler: str | None = None,
    progress: Counter | None = None,
) -> list[Path]:
    """Run a study, or the rest of one that was cut short, and return the tables and plots it wrote.

    Runs are saved in `folder`/runs. `scheduler` and `progress` are as for `compare`.
    """
    one_of(name, STUDIES, "study")
    jobs = STUDIES[name].jobs(full, whole(seed, "seed"))
    out = make_folder(folder)
    records = run_jobs(jobs, out / "runs", executor_for(scheduler), progress)
    tables, charts, contradictions = STUDIES[name].findings(records)
    failed = [
        record["labels"] | {"message": record["message"]} for record in records if record["status"] == "error"
    ]
    written = []
    for stem, rows in (tables | ({"failed": failed} if failed else {})).items():
        written.append(out / f"{stem}.csv")
        write_file(written[-1], csv_text(rows))
    for stem, chart in charts.items():
        written.append(out / f"{stem}.png")
        save_chart(chart, written[-1])
    if contradictions:
        raise SolverError("methods contradict each other: " + "; ".join(contradictions))
    return written
