"""Numbers, names and outcomes as text, the same wherever they are shown."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict

from cpmodel.result import Result
from instances.checker.verdict import Costs
from instances.formats.tables.schedule_table import idle_columns
from instances.model.clock import Clock, how_long, when
from instances.model.instance import Instance
from instances.model.objectives import (
    OBJECTIVES,
    Objective,
    as_objective,
    as_text,
    counts_moves,
    fields_read,
    weights_of,
)
from instances.model.schedule import Picks

_MOST_NAMES = 20
_HOUR_MINUTES = 60
_TIME_TERMS = ("late", "early", "end", "wait", "changeover", "last end", "most late")
"""Those that are counted in periods."""
_STOPS = {
    "time limit": "at the time limit",
    "work limit": "at the work limit",
    "gap": "at the gap asked for",
    "patience": "for lack of improvement",
    "interrupt": "by an interrupt",
    "solver": "by the solver",
}


def printable(name: str) -> str:
    """A name with its control characters spelt out, so that none acts on a terminal or breaks a file."""
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in name)


def figure(number: float | None) -> str:
    """A quantity, without needless decimals."""
    return "-" if number is None else f"{number:,}".removesuffix(".0")


def percent(share: float | None) -> str:
    """A gap. One that is not 0 never shows as 0."""
    if share is None:
        return "-"
    return "<0.01%" if 0 < share < 1e-4 else f"{share:.2%}"


def objective_name(result: Result) -> str:
    """What `result.objective` measures."""
    return as_text(sought(result))


def counts_last_end(instance: Instance) -> bool:
    """Whether the length of the plan is part of what is sought."""
    return any("last end" in OBJECTIVES[name] for name in weights_of(instance.objective))


def counts_time(objective: Objective) -> bool:
    """Whether it is one measure whose value is a number of periods, perhaps weighted."""
    return isinstance(objective, str) and all(term in _TIME_TERMS for term in OBJECTIVES.get(objective, [""]))


def value_text(instance: Instance, objective: Objective, value: float | None) -> str:
    """The number that files hold, and with a clock how long that is."""
    clock = instance.clock
    if clock is None or not value or not counts_time(objective):
        return figure(value)
    is_weighted = "value" in fields_read([objective]) and any(task.value != 1 for task in instance.tasks)
    hours = f"{figure(length_cell(clock, value))} {'weighted hours' if is_weighted else 'h'}"
    return hours if clock.period_minutes == _HOUR_MINUTES else f"{figure(value)} ({hours})"


def scored(instance: Instance, objective: Objective, value: float | None) -> str:
    """An objective and its value."""
    if isinstance(objective, str):
        return f"{objective} {value_text(instance, objective, value)}"
    return f"{as_text(objective)} = {figure(value)}"


def sought(result: Result) -> Objective:
    """The instance's objective, unless a `Model` has replaced it."""
    return "objective" if "objective" in result.added else result.instance.objective


def measures_text(instance: Instance, measures: Mapping[str, float], chosen: Iterable[str]) -> str:
    """The `chosen` ones, in a sentence."""
    return "Measures: " + ", ".join(scored(instance, name, measures[name]) for name in chosen) + "."


def remarks(result: Result) -> list[str]:
    """What goes under the headline: added rules, the parts of a mix or a cost, and later objectives."""
    lines = ["This is under the added rules."] * ("rules" in result.added and not result.message)
    instance = result.instance
    if result.firm and result.objective is not None:
        lines.append("This is among the plans that move a firm task only if it cannot stay.")
    if "moves" in result.measures and not counts_moves(instance.objective):
        lines.append(f"Moved to another machine or ahead of another task: {result.measures['moves']:,}.")
    if result.measures and not isinstance(instance.objective, str) and "objective" not in result.added:
        lines.append(measures_text(instance, result.measures, instance.objective))
    if result.costs is not None:
        lines.append(breakdown(result.costs))
    for then in result.thens:
        rest = "proved" if then.status == "optimal" else f"bound {figure(then.bound)}"
        lines.append(f"Then: {scored(instance, as_objective(then.name), then.objective)}, {rest}.")
    return lines


def causes(costs: Costs) -> dict[str, float]:
    """Earliness is among them only where it costs something."""
    return {cause: amount for cause, amount in asdict(costs).items() if amount or cause != "earliness"}


def breakdown(costs: Costs) -> str:
    """In a sentence."""
    return "Costs: " + ", ".join(f"{cause} {figure(amount)}" for cause, amount in causes(costs).items()) + "."


def headline(result: Result) -> str:
    """The outcome in one sentence."""
    objective = scored(result.instance, sought(result), result.objective)
    if result.status == "optimal":
        return f"Optimal: {objective}, proved" + (
            f" in {result.seconds:.2f} s." if result.stopped_by == "proof" else "."
        )
    if result.status == "infeasible":
        text = "Infeasible: no schedule runs every required task within the rules. This is proved."
        return f"{text} {result.message}".strip()
    stop = (
        f"; stopped {_STOPS[result.stopped_by]} after {result.seconds:.2f} s"
        if result.stopped_by in _STOPS
        else ""
    )
    if result.status == "unknown":
        return f"Unknown: no schedule found and no proof that there is none{stop}."
    if result.gap == 1:
        return f"Feasible: {objective}; no useful bound was found{stop}."
    bound = value_text(result.instance, sought(result), result.bound)
    return f"Feasible: {objective}, bound {bound}, gap {percent(result.gap)}{stop}."


def picks_text(picks: Picks) -> str:
    """Such as "welder: Ann, Bo; tanks: T2"."""
    return "; ".join(f"{pool}: {', '.join(members)}" for pool, members in picks.items())


def schedule_text(result: Result) -> tuple[list[str], list[list[str]]]:
    """The headers, and a row for each entry."""
    entries, clock = result.schedule, result.instance.clock
    columns = {
        "task": [entry.task for entry in entries],
        "mode": [entry.mode for entry in entries],
    }
    if any(entry.picks for entry in entries):
        columns["picks"] = [picks_text(entry.picks) for entry in entries]
    columns["start"] = [when(clock, entry.start) for entry in entries]
    columns["end"] = [when(clock, entry.end or 0) for entry in entries]
    for name, lengths in idle_columns(result.instance, entries).items():
        columns[name] = [length_text(clock, periods) if periods else "" for periods in lengths]
    return list(columns), [list(row) for row in zip(*columns.values(), strict=True)]


def length_text(clock: Clock | None, periods: int) -> str:
    """For a cell, where a number of periods needs no unit."""
    return how_long(clock, periods) if clock else figure(periods)


def length_cell(clock: Clock | None, periods: float | None) -> float | None:
    """A length as a number that a spreadsheet can add: hours if there is a clock."""
    if clock is None or periods is None:
        return periods
    return round(periods * clock.period_minutes / _HOUR_MINUTES, 2)


def length_heading(clock: Clock | None, what: str) -> str:
    """Above such numbers."""
    return f"{'hours' if clock else 'periods'} {what}"


def in_hours(clock: Clock | None, periods: int) -> str:
    """A sum of lengths, which days would make look like one."""
    return how_long(clock, periods) if clock is None else f"{figure(length_cell(clock, periods))} h"


def in_plain_words(result: Result) -> str:
    """What the status means for someone who has to act on the plan."""
    better = f", by {percent(result.gap)} at most." if result.gap != 1 else "."
    return {
        "optimal": "This is the best possible plan: it is proved that no other does better.",
        "feasible": f"This plan keeps every rule. A better one may exist{better}",
        "infeasible": "No plan can run every required task within the rules. This is proved. "
        + result.message,
        "unknown": "No plan was found in the time given, though one may exist. Try a longer time limit.",
    }[result.status].strip()


def names(items: Sequence[str]) -> str:
    """As in a sentence; a long list is cut short."""
    if len(items) > _MOST_NAMES:
        items = [*items[:_MOST_NAMES], f"{len(items) - _MOST_NAMES:,} more"]
    return " and ".join(filter(None, (", ".join(items[:-1]), *items[-1:])))
