"""A comparison as tables of text: for the terminal, and as Markdown and LaTeX."""

import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

from cpmodel.comparing.summary import Comparison
from cpmodel.comparing.tables import grouped
from cpmodel.report.chart_data import Rows
from cpmodel.results.words import figure, percent, printable

_Columns = Mapping[str, tuple[str, Callable[[Any], str]]]


class TextTable(NamedTuple):
    title: str
    headers: list[str]
    rows: list[list[str]]
    text_columns: int
    """The first so many. The others hold numbers."""
    notes: list[str]


def _fixed(digits: int, factor: float = 1) -> Callable[[float | None], str]:
    return lambda value: "-" if value is None else f"{factor * value:.{digits}f}"


def _chance(p: float | None) -> str:
    return "<0.001" if p is not None and p < 0.001 else _fixed(3)(p)


_OUTCOME: _Columns = {
    "method": ("method", str),
    "status": ("status", str),
    "seed": ("seed", str),
    "objective": ("objective", figure),
    "bound": ("bound", figure),
    "gap": ("gap", percent),
    "seconds_to_best": ("best s", _fixed(3)),
    "seconds_to_proof": ("proof s", _fixed(3)),
}
_MODEL: _Columns = {
    "method": ("model", str),
    "variables": ("variables", figure),
    "rows": ("rows", figure),
    "nonzeros": ("non-zeros", figure),
    "build_seconds": ("build s", _fixed(3)),
    "lp_value": ("LP", lambda value: figure(value and round(value, 2))),
}
_SUMMARY: _Columns = {
    "method": ("method", str),
    "proved": ("proved", str),
    "no_schedule": ("none", str),
    "mean_gap": ("gap %", _fixed(2, 100)),
    "gap_sd": ("sd", _fixed(2, 100)),
    "seconds": ("time s", _fixed(2)),
    "wins": ("wins", str),
    "p_gap": ("p gap", _chance),
    "p_seconds": ("p time", _chance),
}
_LEGEND = [
    "none: runs without a schedule. gap: mean distance from the best known or found.",
    "time: geometric mean, shifted by 1 s. p: Wilcoxon test against the first row.",
]
_LATEX = {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    **{letter: "\\" + letter for letter in "{}$&#_%"},
    **{letter: "{" + letter + "}" for letter in "[]*`"},
}


def text_tables(comparison: Comparison) -> Iterator[TextTable]:
    """The runs and the models of each instance, and the summary if a method has several runs."""
    has_seeds = len(grouped(comparison.rows, "seed")) > 1
    outcome = {key: column for key, column in _OUTCOME.items() if key != "seed" or has_seeds}
    for cell, rows in grouped(comparison.rows, "instance"):
        notes = list(dict.fromkeys(f"{row['method']}: {row['message']}" for row in rows if row["message"]))
        if (merged := max(row["merged_periods"] or 1 for row in rows)) > 1:
            notes.append(f"Every {merged:,} periods were merged into one, for all models but the LP.")
        if rows[0]["best_known"] is not None:
            notes.append(f"Best known: {figure(rows[0]['best_known'])}.")
        yield _table(cell["instance"], outcome, rows, 2, notes)
        if models := [
            own[0] for _, own in grouped(rows, "method") if own[0]["variables"] or own[0]["lp_value"]
        ]:
            yield _table("", _MODEL, models, 1, [])
    if comparison.summary and (runs := comparison.summary[0]["runs"]) > 1:
        yield _table(f"Over {runs:,} runs of each method", _SUMMARY, comparison.summary, 1, _LEGEND)


def markdown_text(comparison: Comparison) -> str:
    """Pipe tables."""

    def plain(text: str) -> str:
        return re.sub(r"[\\`*_\[\]<>|#&~$!]", r"\\\g<0>", printable(text))

    blocks = []
    for table in text_tables(comparison):
        rules = ["---" if n < table.text_columns else "---:" for n in range(len(table.headers))]
        lines = [table.headers, rules, *(map(plain, row) for row in table.rows)]
        blocks += [f"### {plain(table.title)}"] * bool(table.title)
        blocks += ["\n".join(f"| {' | '.join(line)} |" for line in lines), *map(plain, table.notes)]
    return "\n\n".join(blocks) + "\n"


def latex_text(comparison: Comparison) -> str:
    """To `\\input`. It needs no package."""

    def plain(text: str) -> str:
        return "".join(_LATEX.get(letter, letter) for letter in printable(text))

    blocks = []
    for table in text_tables(comparison):
        kinds = ("l" * table.text_columns).ljust(len(table.headers), "r")
        header, *rows = (" & ".join(map(plain, row)) + r" \\" for row in (table.headers, *table.rows))
        lines = [
            rf"\noindent\begin{{tabular}}{{{kinds}}}",
            r"\hline",
            header,
            r"\hline",
            *rows,
            r"\hline",
            r"\end{tabular}",
        ]
        blocks += [rf"\medskip\noindent\textbf{{{plain(table.title)}}}"] * bool(table.title)
        blocks += ["\n".join(lines), *(rf"\noindent {plain(note)}" for note in table.notes)]
    return "\n\n".join(blocks) + "\n"


def _table(title: str, columns: _Columns, rows: Rows, text_columns: int, notes: list[str]) -> TextTable:
    cells = [[show(row[key]) for key, (_, show) in columns.items()] for row in rows]
    return TextTable(title, [header for header, _ in columns.values()], cells, text_columns, notes)
