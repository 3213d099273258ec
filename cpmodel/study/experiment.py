"""`run_study`: an experiment of the thesis, from its runs to its tables and plots."""

from pathlib import Path

from cpmodel.comparing.executors import executor_for
from cpmodel.comparing.runner import Counter, make_folder, run_jobs
from cpmodel.comparing.tables import csv_text
from cpmodel.support.extras import require_extra
from instances.errors import SolverError
from instances.formats.files import FilePath, write_file
from instances.model.values import one_of, whole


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

    Args:
        name: "integrality", "gaps", "factors", "trajectory" or "formulations".
        folder: For the tables and plots. Runs are saved in its subfolder `runs`.
        full: More instances and longer limits: hours, not minutes.
        seed: Of the instances and the runs.
        scheduler, progress: As for `compare`.
    """
    require_extra("charts", "a study")
    from cpmodel.report.pictures import save_chart
    from cpmodel.study.catalogue import STUDIES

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
