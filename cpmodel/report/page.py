"""The report: one page that needs no network. And the same, without scripts, for a notebook."""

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
from cpmodel.report.page_data import page_data
from cpmodel.report.page_tables import finding_tables, schedule_table
from cpmodel.report.schedule_chart import schedule_chart
from cpmodel.result import Result
from cpmodel.results.overview import Overview
from cpmodel.results.words import (
    counts_last_end,
    figure,
    headline,
    in_hours,
    in_plain_words,
    objective_name,
    percent,
    printable,
    remarks,
    sought,
    value_text,
)
from instances.model.clock import how_long, when

_NOTEBOOK_ROWS = 30
_PAGE_ROWS = 1000
"""Of a table. A browser lays out more only slowly, and a spreadsheet is the better place for them."""
_EXPOSE = "window.vegaEmbed = vegaEmbed;"


def report_html(explanation: Explanation, file_name: str) -> str:
    """The whole page. The name of its file tells its title from those of other pages of the same plant."""
    result, charts, view = explanation.result, {}, Overview(explanation.result)
    bars = Bars(view)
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
        view,
        _PAGE_ROWS,
        name=view.instance.name or f"Plan of {len(view.orders):,} order{'s' * (len(view.orders) != 1)}",
        date=view.clock and when(view.clock, result.now or 0),
        file_name=file_name,
        now=None if result.now is None else when(view.clock, result.now),
        tiles=_tiles(view),
        proof=" ".join([headline(result)] * (result.objective is not None) + remarks(result)),
        plain_words=in_plain_words(result),
        charts=charts,
        library=Markup(library),
        colourings=colourings(view),
        parts=parts_in(bars),
        plan=page_data(explanation, bars),
    )


def notebook_html(item: Result | Explanation) -> str:
    """The headline, the chart as SVG, and the first rows of each table."""
    explanation = Explanation(item) if isinstance(item, Result) else item
    view = Overview(explanation.result)
    svg = vl_convert.vegalite_to_svg(schedule_chart(Bars(view))) if view.placed else ""
    return _render("notebook.html", explanation, view, _NOTEBOOK_ROWS, picture=Markup(svg))


def _tiles(view: Overview) -> dict[str, str]:
    """The figures at the top. A planner's come first; a benchmark has only the solver's."""
    result, clock, tiles = view.result, view.clock, {}
    if result.objective is None:
        return {}
    if view.is_dated:
        tiles["Orders late"] = f"{len(view.late):,} of {len(view.orders):,}"
    if view.late:
        tiles["Late in all"] = in_hours(clock, sum(order.late for order in view.late))
    if view.sentences():
        tiles["Mean lead time"] = how_long(clock, view.lead_time or 0)
        if view.instance.changeovers:
            tiles["Changeovers"] = in_hours(clock, view.changeover)
        if centre := view.fullest:
            tiles["Fullest"] = f"{centre.name}, {centre.load or 0:.0%}"
    if not view.is_dated:
        tiles[objective_name(result).capitalize()] = value_text(
            view.instance, sought(result), result.objective
        )
        tiles["Gap"] = percent(result.gap)
    if result.unscheduled or not view.is_dated:
        tiles["Tasks that run"] = f"{len(view.placed):,} of {len(view.instance.tasks):,}"
    return tiles


def _render(template: str, explanation: Explanation, view: Overview, most: int, **more: Any) -> str:
    return (
        _templates()
        .get_template(template)
        .render(
            view=view,
            explanation=explanation,
            headline=headline(view.result),
            counts_last_end=counts_last_end(view.instance),
            most=most,
            findings=list(finding_tables(explanation, view)),
            runs=schedule_table(explanation, view, most),
            unexamined=[entry.task for entry in explanation.left_out if entry.verdict == "not examined"],
            **more,
        )
    )


@cache
def _templates() -> jinja2.Environment:
    loader = jinja2.PackageLoader("cpmodel.report")
    environment = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined)
    environment.filters |= {"figure": figure, "printable": printable}
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment
