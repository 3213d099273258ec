"""How the machine search is set, by what decides an instance."""

from typing import NamedTuple

import numpy as np

from heuristics.machines.moves import Odds
from heuristics.machines.plant import Plant, takes_orders
from instances.arrays.problem import Problem

Ends = tuple[float, float]
"""At the start of a cycle, and at its end."""
_LONG_QUEUE = 60
"""Tasks for each machine."""


class Recipe(NamedTuple):
    """See `Weights`. All is in what a period is worth."""

    odds: Odds
    by_duration: Ends
    by_changeover: Ends = (0.9, 0.26)
    """The temperature is so many mean durations, and so many mean changeovers."""
    busy: Ends = (1.0, 1.0)
    overrun: Ends = (3.0, 30.0)
    excess: float = 0.0
    learning: float = 0.0
    kick: float = 0.0
    """If given, cycles are short, and each puts up to this share of late tasks back at their due dates."""


_LOADS = Recipe(Odds(within=0.3), (0.1, 0.01), excess=1.2, learning=0.03)
_TOURS = _LOADS._replace(odds=Odds(within=0.8, far=0.8, swap=0.1, longer=0.7, eject=0.3, places=16))
_COSTS = Recipe(Odds(within=0.6, disorder=1.0), (0.4, 0.02), busy=(3.0, 1.0), learning=0.003)
_FULL_SHOP = Recipe(Odds(within=0.7, disorder=4.0), (0.6, 0.04), busy=(50.0, 25.0))
"""Where machines have no time to spare, a period saved anywhere is worth far more than it saves at once."""
_QUEUES = Recipe(Odds(within=0.8, far=0.2, swap=0.6, draws=20, disorder=30.0), (0.05, 0.003), kick=0.3)
"""Heat sends tasks far back that cannot return, since those on time take their room."""
_ORDERS = Recipe(Odds(within=0.5, toggle=0.25), (0.1, 0.02), busy=(0.8, 0.5), overrun=(0.5, 1.5))


def recipes_for(problem: Problem, plant: Plant) -> list[Recipe]:
    """Those that are worth a trial, without the moves that can change nothing."""
    p, has_changeovers = problem, len(plant.times) > 1
    is_timed = bool(len(plant.arcs) or p.earliest[plant.choice].any() or not p.objective.is_makespan())
    has_choice, machines = (np.diff(plant.first_choice) > 1).any(), plant.modes["machine"].max() + 1
    if takes_orders(p):
        recipes = [_ORDERS]
    elif p.objective.is_makespan():
        recipes = [_TOURS if has_changeovers else _LOADS]
    elif has_changeovers or len(plant.arcs) or p.tasks < _LONG_QUEUE * machines:
        recipes = [_COSTS, _FULL_SHOP] if has_choice else [_COSTS]
    else:
        recipes = [_QUEUES, _COSTS, _FULL_SHOP] if has_choice else [_QUEUES]
    order_matters = bool(has_changeovers or is_timed or len(plant.uses) or len(plant.changes))
    return [
        recipe._replace(
            odds=recipe.odds._replace(
                within=recipe.odds.within * order_matters if has_choice else 1.0,
                toggle=recipe.odds.toggle * bool(len(plant.member)),
                places=recipe.odds.places * has_changeovers,
                is_timed=is_timed,
            )
        )
        for recipe in recipes
    ]
