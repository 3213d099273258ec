"""How integral the LP relaxation is: Tables 4-6 and Figures 3-4 of the thesis."""

import math
from collections.abc import Sequence
from itertools import product
from statistics import fmean, stdev
from typing import Any

import altair as alt

from cpmodel.comparing.jobs import Job, Record
from cpmodel.comparing.tables import grouped, mean
from cpmodel.formulations.catalogue import build_program
from cpmodel.report.chart_data import Rows, Spec
from cpmodel.report.pictures import named, with_data
from cpmodel.study.findings import Findings
from instances.encoding.problems import encode
from instances.formats.json_format import format_instance
from instances.generators.thesis import generate
from instances.model.instance import Instance

_REPLICATES = {False: 100, True: 1000}
_TASKS = (10, 20, 30)
_STRENGTHS = (0.1, 0.5)

_TIGHT_VALUES = {10: (7.5, 8.8, 8.3, 6, 7), 20: (14, 11, 12.7, 11, 11), 30: (20.4, 15, 16.6, 18.8, 19)}
THESIS: dict[tuple[int, int, float, float | None], tuple[Sequence[float], Sequence[float]]] = {
    (4, 10, 0.5, None): ((100, 92, 94, 100, 100), (10,) * 5),
    (4, 10, 0.1, None): ((86, 89, 88, 86, 91), _TIGHT_VALUES[10]),
    (4, 20, 0.5, None): ((100,) * 5, (10,) * 5),  # As printed. Table 5 has 20, with more constraints.
    (4, 20, 0.1, None): ((94, 90, 92, 97, 93), _TIGHT_VALUES[20]),
    (4, 30, 0.5, None): ((97, 97, 96, 97, 97), (30,) * 5),
    (4, 30, 0.1, None): ((92, 96, 93, 95, 97), _TIGHT_VALUES[30]),
    (5, 10, 0.5, 0.5): ((100, 100, 94, 92, 100), (10,) * 5),
    (5, 10, 0.1, 0.1): ((89, 89, 89, 82, 91), _TIGHT_VALUES[10]),
    (5, 10, 0.5, 0.1): ((100, 100, 100, 89, 100), (10,) * 5),
    (5, 20, 0.5, 0.5): ((100,) * 5, (20,) * 5),
    (5, 20, 0.1, 0.1): ((94, 90, 92, 97, 93), _TIGHT_VALUES[20]),
    (5, 20, 0.5, 0.1): ((100,) * 5, (20,) * 5),
    (5, 30, 0.5, 0.5): ((97, 97, 96, 97, 98), (30,) * 5),
    (5, 30, 0.1, 0.1): ((92, 96, 93, 95, 97), _TIGHT_VALUES[30]),
    (5, 30, 0.5, 0.1): ((98, 100, 96, 100, 100), (30,) * 5),
}
"""Wang (2003): by (table, tasks, RS1, RS2), the integrality index and LP value of five replicates."""


def table_instance(table: int, tasks: int, rs1: float, rs2: float | None, seed: int) -> Instance:
    """One mode, ten periods, one parallel resource, and from Table 5 on one setup resource."""
    return generate(
        tasks=tasks,
        horizon=10,
        modes=1,
        parallel=1,
        setup=int(table > 4),
        consumable=0,
        parallel_demand=(1, 2) if table == 6 else 1,
        setup_demand=1,
        rs1=rs1,
        rs2=rs2 or 0,
        seed=seed,
    )


def jobs(full: bool, seed: int) -> list[Job]:
    cells: list[tuple[int, int, float, float | None]] = [*product([4], _TASKS, _STRENGTHS, [None])]
    cells += product([5, 6], _TASKS, _STRENGTHS, _STRENGTHS)
    made = []
    for cell, replicate in product(cells, range(_REPLICATES[full])):
        own_seed = seed * _REPLICATES[True] + replicate
        labels = dict(zip(("table", "tasks", "rs1", "rs2"), cell, strict=True)) | {"seed": own_seed}
        made.append(
            Job(
                format_instance(table_instance(*cell, own_seed)),
                "mpmsrp1:highs",
                10,
                kind="lp",
                labels=labels,
            )
        )
    return made


def findings(records: Sequence[Record]) -> Findings:
    columns = {
        "rows": "rows",
        "variables": "variables",
        "integrality_index": "integrality_index",
        "lp_value": "value",
    }
    rows = [
        record["labels"] | {ours: record[theirs] for ours, theirs in columns.items()}
        for record in records
        if record["status"] == "optimal"
    ]
    summary = [_summary(cell, group) for cell, group in grouped(rows, "table", "tasks", "rs1", "rs2")]
    charts = {"figure3": _interaction([row for row in summary if row["table"] > 4]), "figure4": _matrix()}
    return Findings({"integrality": rows, "tables4-6": summary}, charts)


def _summary(cell: dict[str, Any], rows: Rows) -> Record:
    summary = cell | {"rows": rows[0]["rows"], "variables": rows[0]["variables"], "replicates": len(rows)}
    theirs = THESIS.get((cell["table"], cell["tasks"], cell["rs1"], cell["rs2"]))
    for position, key in enumerate(("integrality_index", "lp_value")):
        summary[key] = mean(rows, key)
        summary[f"thesis_{key}"] = round(fmean(theirs[position]), 2) if theirs else None
    # How far a mean of the thesis's five replicates can stray from ours by chance: one standard error.
    spread = stdev(row["lp_value"] for row in rows) if len(rows) > 1 else math.nan
    return summary | {"lp_value_standard_error": round(spread * math.sqrt(1 / 5 + 1 / len(rows)), 3)}


def _interaction(summary: Rows) -> Spec:
    lines = (
        alt.Chart(named("cells"), width=170, height=150)
        .mark_line(point=True)
        .encode(
            x=alt.X("rs1:O", title="RS1", axis=alt.Axis(labelAngle=0)),
            y=alt.Y("integrality_index:Q", scale=alt.Scale(zero=False), title="integrality index"),
            color=alt.Color("rs2:N", title="RS2"),
            row=alt.Row("table:O", title="setting of table"),
            column=alt.Column("tasks:O", title="tasks"),
        )
    )
    return with_data(lines.properties(title="Figure 3: integrality by RS1 and RS2"), cells=summary)


def _matrix() -> Spec:
    block = build_program("mpmsrp1", encode(table_instance(5, 10, 0.1, 0.1, 0))).rows
    families = {"once": "task (3)", "R1": "parallel (4)", "R2": "setup (5)"}
    names, matrix = block.names(), block.coefficients.tocoo()
    entries = [
        {"row": row + 1, "column": column + 1, "constraint": families[names[row].split("_")[0]]}
        for row, column in zip(matrix.row.tolist(), matrix.col.tolist(), strict=True)
    ]
    chart = alt.Chart(
        named("entries"), width=700, height=240, title="Figure 4: the matrix for T = 10, n = 10"
    )
    dots = chart.mark_square(size=36, opacity=1).encode(
        x=alt.X(
            "column:Q", scale=alt.Scale(domain=[0, 101], nice=False), title="variable (task, then start)"
        ),
        y=alt.Y("row:Q", scale=alt.Scale(domain=[31, 0], nice=False)),
        color=alt.Color("constraint:N", sort=list(families.values()), title="equation"),
    )
    return with_data(dots, entries=entries)
