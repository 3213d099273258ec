"""Colours, and the ways in which a page can colour its bars. Bars are light enough for black text."""

from collections import Counter
from typing import NamedTuple

from cpmodel.results.orders import lateness
from cpmodel.results.overview import Overview
from cpmodel.results.usage import trait_names
from instances.checker.placing import Placed

PLAIN, LATE = "#a9c9e8", "#f0867d"
STATES = {"running": PLAIN, "late": LATE, "late task, order on time": "#f7d26b"}
DARK, DUE = "#1f4e79", "#b3001b"
PARTS = {
    "setup": DARK,
    "changeover": "#e8913a",
    "paused": "#e4e4e4",
    "held": "#a9825a",
    "closed": "#c3c7cb",
    "earlier place": "#6a3d9a",
}
"""The stretches that are marked on and among the bars."""
_OTHER = "#d5d9dd"
_PALETTE = (
    PLAIN,
    "#b5dfa8",
    "#d3b8e8",
    "#f3dd8a",
    "#f5b5cf",
    "#8fd6d0",
    "#d9b99b",
    "#c9d96f",
    "#9fa8ee",
    "#f6c9a8",
)
_NAMED = {
    "white": "#ffffff",
    "natural": "#efe3c2",
    "yellow": "#f7e463",
    "red": "#f58c8c",
    "blue": "#8db4f0",
    "green": "#9bd79b",
    "grey": "#c4c4c4",
    "black": "#8d8d8d",
}
_MOST_TRAITS = 8


class Colouring(NamedTuple):
    name: str
    legend: list[tuple[str, str]]
    """Words and colours."""
    of_task: list[str]
    """In the order of the schedule."""


def state_of(view: Overview, entry: Placed) -> str:
    """One of STATES. Every task of a late order is late."""
    if view.order_of(entry.task).late:
        return "late"
    return "late task, order on time" if lateness(entry) else "running"


def colourings(view: Overview) -> list[Colouring]:
    """By lateness where there are due dates, and by each trait whose values repeat."""
    placed, entries, found = view.placed, view.placed.values(), []
    if view.is_dated:
        states = [state_of(view, entry) for entry in entries]
        words = {"running": "on time", "late": "late order"}
        legend = [
            (words.get(state, state), colour)
            for state, colour in STATES.items()
            if state in {*words, *states}
        ]
        found.append(Colouring("lateness", legend, [STATES[state] for state in states]))
    for trait in trait_names(placed)[:_MOST_TRAITS]:
        counts = Counter(entry.task.traits[trait] for entry in entries if trait in entry.task.traits)
        if 1 < len(counts) < counts.total():
            values = sorted(value for value, _ in counts.most_common(len(_PALETTE)))
            is_named = all(value.lower() in _NAMED for value in values)
            colours = {
                value: _NAMED[value.lower()] if is_named else _PALETTE[n] for n, value in enumerate(values)
            }
            own = [colours.get(entry.task.traits.get(trait, ""), _OTHER) for entry in entries]
            found.append(Colouring(trait, [*colours.items(), *[("other", _OTHER)] * (_OTHER in own)], own))
    return found or [Colouring("", [("running", PLAIN)], [PLAIN] * len(placed))]
