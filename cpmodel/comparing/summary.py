"""The table of a comparison, and the answers in it that contradict each other."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from cpmodel.comparing.jobs import Record, versions
from cpmodel.comparing.ranking import distance, rank_methods
from instances.formats.json_format import FORMAT
from instances.model.objectives import is_maximised

_SIZE = ("variables", "rows", "nonzeros", "build_seconds")
_OUTCOME = (
    "objective",
    "bound",
    "gap",
    "seconds_to_best",
    "seconds_to_proof",
    "seconds",
    "message",
    "merged_periods",
)
_LP_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Comparison:
    """A row for each instance and method. A run that failed has the status "error" or "refused"."""

    rows: tuple[dict[str, Any], ...]
    traces: tuple[dict[str, Any], ...]
    contradictions: tuple[str, ...]
    """Pairs of answers that cannot both be right."""
    summary: tuple[dict[str, Any], ...] = ()
    """A row for each method."""

    def to_dict(self) -> dict[str, Any]:
        parts = {
            "summary": self.summary,
            "rows": self.rows,
            "traces": self.traces,
            "contradictions": self.contradictions,
        }
        return {"format": FORMAT, "versions": versions(), **{key: list(part) for key, part in parts.items()}}


def summarise(records: Sequence[Record], best_known: Mapping[str, float] = {}) -> Comparison:
    """The table of the records of `comparison.comparison_jobs`."""
    rows: list[Record] = []
    traces = []
    for record in records:
        labels, settings = record["labels"], record["settings"]
        if settings["kind"] == "lp":
            rows[-1]["lp_value"] = record.get("value")
            continue
        size = {key: record.get("model", {}).get(key) for key in _SIZE}
        outcome = {key: record.get(key) for key in _OUTCOME}
        used = {key: settings[key] for key in ("time_limit", "work_limit", "workers", "seed")}
        rows.append({**labels, "status": record["status"], **size, "lp_value": None, **outcome, **used})
        if trace := record.get("trace"):
            traces += [
                labels | {"seed": used["seed"]} | point
                for point in (*trace, trace[-1] | {"seconds": record["seconds"]})
            ]
    by_instance: dict[str, list[Record]] = {}
    for row in rows:
        by_instance.setdefault(row["instance"], []).append(row)
    for name, group in by_instance.items():
        _add_distances(group, best_known.get(name))
    return Comparison(tuple(rows), tuple(traces), tuple(_contradictions(by_instance)), rank_methods(rows))


def _add_distances(group: Sequence[Record], known: float | None) -> None:
    found, goal = [row["objective"] for row in group if row["objective"] is not None], group[0]["goal"]
    best = (max if is_maximised(goal) else min)(found, default=0) if known is None else known
    for row in group:
        row["best_known"] = known
        row["gap_to_best"] = None if row["objective"] is None else distance(row["objective"], best, goal)


def _contradictions(by_instance: Mapping[str, Sequence[Record]]) -> Iterator[str]:
    for name, group in by_instance.items():
        sign = 1 if is_maximised(group[0]["goal"]) else -1
        if not (solved := [row for row in group if row["objective"] is not None]):
            continue
        best = max(solved, key=lambda row: sign * row["objective"])
        found = f"{best['method']} has a checked schedule of {best['objective']}"
        for row in group:
            if row["status"] == "infeasible":
                yield f"{name}: {row['method']} says infeasible, but {found}"
            for key, slack in (("bound", 0), ("lp_value", _LP_TOLERANCE * (1 + abs(best["objective"])))):
                if row[key] is not None and sign * (best["objective"] - row[key]) > slack:
                    yield f"{name}: {row['method']} has the {key} {row[key]}, but {found}"
