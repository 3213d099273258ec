"""What can be sought: each measure as the terms that it prices, and mixes of measures.

A *term* is one thing that a schedule can be charged for. Searches, bounds and solvers know only terms, so a
measure that is made of those below needs nothing but its line in MEASURES, and one in the checker.
"""

import re
from collections.abc import Iterable, Mapping
from decimal import Decimal
from difflib import get_close_matches
from typing import Literal

from immutabledict import immutabledict

from instances.errors import InputError, quote
from instances.model.values import Number, quantity

Objective = str | Mapping[str, Number]
"""A name; or a mix, which is a weight for each of some measures."""
Term = Literal[
    "earned",  # A gain for a task that runs.
    "absent",  # A task that does not run.
    "late",  # Each period that a task ends after its due date.
    "fee",  # A task that ends after its due date, once.
    "early",  # Each period that a task ends before its due date.
    "end",  # Each period up to the end of a task that no other follows.
    "mode",  # A mode that is chosen.
    "wait",  # Each period that a link waits beyond its lag.
    "changeover",  # Each period of a task's changeover.
    "rule",  # Each period that one changeover rule asks for.
    "last end",  # The largest end of a task.
    "most late",  # The largest lateness of a task, times its price.
    "move",  # A task that has moved since the schedule that a replan starts from.
]
Prices = Mapping[Term, str | Literal[1]]
"""The price of each term: 1, or the field of the task, the mode or the rule that holds it."""

MEASURES: dict[str, Prices] = {
    "makespan": {"last end": 1},
    "tardiness": {"late": "value"},
    "max_tardiness": {"most late": "value"},
    "late_count": {"fee": "value"},
    "earliness": {"early": "value"},
    "completion": {"end": "value"},
    "waiting": {"wait": 1},
    "changeover": {"changeover": 1},
    "cost": {"mode": "cost", "late": "late_cost", "fee": "late_fee", "early": "early_cost", "rule": "cost"},
    "left_out": {"absent": "value"},
}
"""These are minimised, alone or in a mix."""
REPLAN_MEASURES: dict[str, Prices] = MEASURES | {"moves": {"move": 1}}
"""With the one that needs an earlier schedule."""
MAXIMISED: dict[str, Prices] = {
    "throughput": {"earned": "value"},
    "profit": {"earned": "value", **MEASURES["cost"]},
}
OBJECTIVES = MAXIMISED | REPLAN_MEASURES
DUE_TERMS: tuple[Term, ...] = ("late", "fee", "early", "most late")
"""These count only for a task that has a due date."""

_PART = re.compile(r"\s*(?:([^*]*?)\s*\*\s*|([\d.]+)\s+)?([^*]*?)\s*")
_WEIGHT = re.compile(r"(?:\d+\.?\d*|\.\d+)(?:e-?\d{1,3})?", re.ASCII | re.IGNORECASE)


def as_objective(value: object, place: str = "objective") -> Objective:
    """From a name, from weights by measure, or from text such as "10*tardiness + earliness"."""
    if isinstance(value, str) and value in OBJECTIVES:
        return str(value)
    if isinstance(value, str):
        pairs = [_weighted(part, place) for part in value.split("+")]
    elif isinstance(value, Mapping) and value:
        pairs = list(value.items())
    else:
        raise InputError(f"{quote(value)} is no objective", _remedy(""), place)
    weights: dict[str, Number] = {}
    for name, weight in pairs:
        if name in MAXIMISED and pairs == [(name, 1)]:
            return name
        if name in MAXIMISED:
            raise InputError(f"{name} is maximised, so it cannot be in a mix", _remedy("left_out"), place)
        if name not in REPLAN_MEASURES:
            raise InputError(f"{quote(name)} is not known", _remedy(str(name)), place)
        if name in weights:
            raise InputError(f"{name} is in the mix twice", "Give it one weight", place)
        weights[name] = _weight(weight, name, place)
    return next(iter(weights)) if list(weights.values()) == [1] else immutabledict(weights)


def as_text(objective: Objective) -> str:
    """As it is written in a flag or a cell."""
    weights = weights_of(objective).items()
    return " + ".join(name if weight == 1 else f"{Decimal(weight):f}*{name}" for name, weight in weights)


def weights_of(objective: Objective) -> Mapping[str, Number]:
    """By name."""
    return {objective: 1} if isinstance(objective, str) else objective


def is_maximised(objective: Objective) -> bool:
    return isinstance(objective, str) and objective in MAXIMISED


def may_leave_out(objective: Objective) -> bool:
    """Whether only the required tasks must run."""
    return any(term in ("earned", "absent") for name in weights_of(objective) for term in OBJECTIVES[name])


def fields_read(objectives: Iterable[Objective]) -> set[str]:
    """The fields of tasks, modes and rules that these give a meaning."""
    pairs = [pair for each in objectives for name in weights_of(each) for pair in OBJECTIVES[name].items()]
    fields = {price for _, price in pairs if isinstance(price, str)}
    return fields | {"due" for term, _ in pairs if term in DUE_TERMS}


def has_costs(objective: Objective) -> bool:
    """Whether it counts what a schedule costs."""
    return "cost" in fields_read([objective])


def counts_moves(objective: Objective) -> bool:
    """Whether it compares a schedule with an earlier one."""
    return any("move" in OBJECTIVES[name] for name in weights_of(objective))


def without_moves(objective: Objective) -> Objective:
    """What can be said of one schedule alone. Where nothing else is left, that is its makespan."""
    rest = {name: weight for name, weight in weights_of(objective).items() if not counts_moves(name)}
    return as_objective(rest) if rest else "makespan"


def refuse_moves(objective: Objective, place: str = "objective") -> None:
    """Where there is no earlier schedule."""
    if counts_moves(objective):
        remedy = "Leave moves out, or solve the instance with an earlier schedule to start from"
        raise InputError("moves are counted only in a replan", remedy, place)


def _weighted(text: str, place: str) -> tuple[str, object]:
    if not (match := _PART.fullmatch(text)):
        raise InputError(f"{quote(text.strip())} is not a weight times a measure", _remedy(""), place)
    weight, name = match[1] if match[2] is None else match[2], match[3]
    if weight is not None and _WEIGHT.fullmatch(name):
        weight, name = name, weight
    if weight is None:
        return name, 1
    return name, Decimal(weight) if _WEIGHT.fullmatch(weight) else weight


def _weight(weight: object, name: str, place: str) -> Number:
    try:
        if number := quantity(weight, place):
            return number
    except InputError as error:
        if "limit" in error.problem:
            raise
    raise InputError(f"the weight {quote(weight)} of {name} is not a positive number", _remedy(""), place)


def _remedy(word: str) -> str:
    close = get_close_matches(word.casefold(), OBJECTIVES, n=1)
    nearest = f"Change it to {quote(close[0])} if that is what you meant. " if close else ""
    return (
        f"{nearest}Use {' or '.join(MAXIMISED)}, or one of the measures {', '.join(REPLAN_MEASURES)}, "
        "or a mix of measures such as 10*tardiness + earliness"
    )
