"""The report: one page that needs no network. And the same, without scripts, for a notebook."""

from collections.abc import Mapping
from functools import cache
from typing import Any

import jinja2
import vl_convert
from markupsafe import Markup

from cpmodel.explaining.findings import Explanation
from cpmodel.report.colours import colourings
from cpmodel.report.comparison_chart import progress_chart
from cpmodel.report.gantt import parts_in
from cpmodel.report.gantt_bars import Bars
from cpmodel.report.lists import late_first
from cpmodel.report.page_tables import dispatch_tables, finding_tables, schedule_table
from cpmodel.report.schedule_chart import schedule_chart
from cpmodel.result import Result
from cpmodel.results.usage import placed_in
from cpmodel.results.words import (
    counts_last_end,
    figure,
    headline,
    in_plain_words,
    objective_name,
    percent,
    printable,
    remarks,
)
from instances.checker.placing import Placed
from instances.model.clock import when
from instances.model.task import earlier_names

_NOTEBOOK_ROWS = 30
_PAGE_ROWS = 1500
"""Of a table. A browser lays out more only slowly, and a spreadsheet is the better place for them."""
_EXPOSE = "window.vegaEmbed = vegaEmbed;"


def report_html(explanation: Explanation) -> str:
    """The whole page."""
    result, charts, placed = explanation.result, {}, placed_in(explanation.result)
    bars = Bars(result, placed)
    if result.schedule:
        charts["schedule"] = schedule_chart(bars, for_page=True)
    if result.objective is not None and len(result.trace) > 1:
        charts["progress"] = progress_chart(result.trace, objective_name(result))
    library = (
        vl_convert.javascript_bundle(_EXPOSE).replace("</script", "<\\/script").replace("<!--", "\\x3C!--")
    )
    return _render(
        "page.html",
        explanation,
        placed,
        _PAGE_ROWS,
        charts=charts,
        library=Markup(library),
        colourings=colourings(placed),
        parts=parts_in(bars),
        loads=bars.loads,
        tasks=_for_searching(explanation, placed),
        dispatch=list(dispatch_tables(explanation, placed, _PAGE_ROWS)),
        late=len(late_first(placed)) if any(task.due is not None for task in result.instance.tasks) else None,
        now=None if result.now is None else when(result.instance.clock, result.now),
    )


def notebook_html(item: Result | Explanation) -> str:
    """The headline, the chart as SVG, and the first rows of each table."""
    explanation = Explanation(item) if isinstance(item, Result) else item
    result, placed = explanation.result, placed_in(explanation.result)
    svg = vl_convert.vegalite_to_svg(schedule_chart(Bars(result, placed))) if result.schedule else ""
    return _render("notebook.html", explanation, placed, _NOTEBOOK_ROWS, picture=Markup(svg))


def _for_searching(explanation: Explanation, placed: Mapping[str, Placed]) -> list[dict[str, Any]]:
    """By the number of each bar. Other tasks are named by their numbers."""
    numbers = {name: number for number, name in enumerate(placed)}
    chains = {chain.task: chain for chain in (*filter(None, [explanation.longest]), *explanation.late)}
    return [
        {
            "name": printable(name),
            "about": " ".join(entry.task.traits.values()),
            "after": [numbers[other] for other in earlier_names(entry.task) if other in numbers],
        }
        | (
            {
                "why": printable(chains[name].text),
                "chain": sorted({numbers[hold.task] for hold in chains[name].holds}),
            }
            if name in chains
            else {}
        )
        for name, entry in placed.items()
    ]


def _render(
    template: str, explanation: Explanation, placed: Mapping[str, Placed], most: int, **more: Any
) -> str:
    result = explanation.result
    return (
        _templates()
        .get_template(template)
        .render(
            result=result,
            instance=result.instance,
            explanation=explanation,
            headline=headline(result),
            plain_words=" ".join([in_plain_words(result), *remarks(result)]),
            objective_name=objective_name(result),
            counts_last_end=counts_last_end(result.instance),
            most=most,
            findings=list(finding_tables(explanation, placed)),
            runs=schedule_table(explanation, placed, most),
            unexamined=[entry.task for entry in explanation.left_out if entry.verdict == "not examined"],
            **more,
        )
    )


@cache
def _templates() -> jinja2.Environment:
    loader = jinja2.PackageLoader("cpmodel.report")
    environment = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined)
    environment.filters |= {"figure": figure, "percent": percent, "printable": printable}
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment
