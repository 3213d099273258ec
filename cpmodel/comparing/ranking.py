"""Each method over all instances and seeds, in the figures that papers give."""

import math
from statistics import fmean, geometric_mean, stdev
from typing import Any

from cpmodel.comparing.tables import grouped
from cpmodel.report.chart_data import Rows
from instances.model.objectives import is_maximised

_SHIFT = 1.0
"""Seconds. It keeps the quickest runs from ruling the geometric mean."""


def distance(objective: float, best: float, goal: str) -> float:
    """How far an objective is behind the best, as a share of that. From a best of 0, it is 1."""
    behind = best - objective if is_maximised(goal) else objective - best
    return behind / abs(best or objective or 1)


def rank_methods(rows: Rows) -> tuple[dict[str, Any], ...]:
    """A row for each method. The tests are against the first."""
    winners = [_winner(group) for _, group in grouped(rows, "instance", "seed")]
    methods = grouped(rows, "method")
    # The seeds of one instance are no independent samples, unless that instance is all there is.
    unit = "instance" if len(grouped(rows, "instance")) > 1 else "seed"
    worst = 1 + max((row["gap_to_best"] or 0 for row in rows), default=0)

    def samples(group: Rows) -> tuple[list[float], list[float]]:
        cells = [cell for _, cell in grouped(group, unit)]
        gaps = [
            fmean(worst if r["gap_to_best"] is None else r["gap_to_best"] for r in cell) for cell in cells
        ]
        return gaps, [fmean(math.log(_seconds(row) + _SHIFT) for row in cell) for cell in cells]

    summary = []
    for cell, group in methods:
        gaps = [row["gap_to_best"] for row in group if row["gap_to_best"] is not None]
        p_gap, p_seconds = map(_paired_test, samples(methods[0][1]), samples(group))
        summary.append(
            {
                **cell,
                "runs": len(group),
                "proved": sum(row["status"] in ("optimal", "infeasible") for row in group),
                "no_schedule": sum(
                    row["objective"] is None and row["status"] != "infeasible" for row in group
                ),
                "mean_gap": fmean(gaps) if gaps else None,
                "gap_sd": stdev(gaps) if len(gaps) > 1 else None,
                "seconds": max(geometric_mean(_seconds(row) + _SHIFT for row in group) - _SHIFT, 0),
                "wins": winners.count(cell["method"]),
                "p_gap": p_gap,
                "p_seconds": p_seconds,
            }
        )
    return tuple(summary)


def _seconds(row: Any) -> float:
    """A run that failed counts as using its whole limit."""
    failed = row["status"] in ("error", "refused") or row["seconds"] is None
    limit = row["time_limit"] if row["work_limit"] is None else row["work_limit"]
    return float(limit if failed else row["seconds"])


def _winner(group: Rows) -> str | None:
    """The best objective; among equals, the first proof. A tie beyond that has no winner."""
    places = [
        tuple(math.inf if row[key] is None else row[key] for key in ("gap_to_best", "seconds_to_proof"))
        for row in group
    ]
    first = min(places)
    return (
        group[places.index(first)]["method"] if places.count(first) == 1 and min(first) < math.inf else None
    )


def _paired_test(first: list[float], other: list[float]) -> float | None:
    """Wilcoxon's signed ranks, two-sided. None where there is no difference to test."""
    from scipy.stats import wilcoxon

    differences = [round(b - a, 12) for a, b in zip(first, other, strict=True)]
    differences = [difference for difference in differences if difference and math.isfinite(difference)]
    return float(wilcoxon(differences).pvalue) if differences and len(first) > 1 else None
