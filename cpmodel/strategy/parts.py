"""The table of every search, bound and prover, and of when each runs."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass

from cpmodel.strategy.features import Features
from heuristics.bounds.knapsacks import has_knapsacks
from heuristics.bounds.paths import has_paths
from heuristics.machines import search as machines
from heuristics.projects import search as projects
from heuristics.tabu import search as tabu

HANDFUL = 12
"""CP-SAT proves so few tasks at once, so no special search or bound is compiled for them."""
SMALL_MODEL = 60
"""With no more tasks, the whole interval model serves as well as its parts, and as any local search."""
FEW_TASKS = 100
"""With so few, cycles are many, and the searches take turns."""
INTERVAL_TASKS, FEW_PIECES = 300, 10_000
"""The most for which the whole interval model earns a core."""
_TABLEAU, _STARTS_OR_CELLS = 150_000, 50_000
"""The rough LP then takes a few milliseconds, and nearly always rounds down to the whole LP's bound."""
_NONZEROS = 250_000
"""GLOP takes about a tenth of a second at this size."""
_PROFILE, _ALL_PROFILES = 2048, 2**27
"""A move on a longer profile costs more than ruin and recreate pays for one."""
_STARTS = 2
"""Overload is worked off by moving tasks in time. With fewer starts, the question is which tasks to take."""
_PROJECT_TASKS = 3000
_ON_A_START = frozenset(["earned", "late", "fee", "early", "end", "mode"])
"""The terms that are a price on one task's mode and start."""


@dataclass(frozen=True, eq=False)
class Part:
    """`pays` is told the parts above it that were chosen. `kernels` are keys of `warm_up.GROUPS`."""

    name: str
    reason: str
    pays: Callable[[Features, Collection["Part"]], object]
    kernels: tuple[str, ...] = ()


Strategy = Mapping[Part, str]
"""The parts to use, each with its reason."""


def _can_be_priced(f: Features) -> bool:
    """Prices see links between tasks that must run only as windows, which says little of lateness."""
    sees_enough = f.tasks <= INTERVAL_TASKS or not f.links or f.terms & {"earned", "mode"}
    return f.has_grid and bool(f.is_packing or (f.terms & _ON_A_START and sees_enough))


ROUGH_LP = Part(
    "rough LP",
    f"all periods are alike, and its size is within {_TABLEAU:,}",
    lambda f, _: (
        f.is_packing
        and max(len(f.problem.task) * f.problem.horizon, f.cells) <= _STARTS_OR_CELLS
        and f.tableau <= _TABLEAU
        and f.is_steady
    ),
    ("rough LP",),
)
LP_BOUND = Part(
    "LP bound",
    f"the 0-1 model has at most {_NONZEROS:,} non-zeros",
    lambda f, _: _can_be_priced(f) and f.nonzeros <= _NONZEROS,
    ("prices",),
)
PRICE_BOUND = Part(
    "price bound", "where the LP is too large, or fails", lambda f, _: _can_be_priced(f), ("prices",)
)
WORK_BOUND = Part(
    "work bound",
    "all the work must fit before the last end",
    lambda f, _: "last_end" in f.terms and f.problem.required.all(),
)
KNAPSACK_BOUND = Part(
    "knapsack bound",
    "several machines share the tasks",
    lambda f, chosen: (
        WORK_BOUND in chosen and f.terms == {"last_end"} and f.tasks > HANDFUL and has_knapsacks(f.problem)
    ),
    ("knapsacks",),
)
PATH_BOUND = Part(
    "path bound",
    "machines have changeovers, and few enough tasks and periods",
    lambda f, _: (
        f.problem.has_changeovers
        and "last_end" not in f.terms
        and f.tasks > HANDFUL
        and _can_be_priced(f)
        and has_paths(f.problem)
    ),
    ("paths",),
)
CONSTRUCTION = Part("construction", "for a first schedule", lambda f, _: f.is_packing, ("construction",))
OVERLOAD = Part(
    "overload search",
    f"tasks can move in time, and a mode loads at most {_PROFILE:,} cells",
    lambda f, _: (
        f.is_packing
        and not (f.links or f.is_replan or f.has_deliveries)
        and f.mean_starts >= _STARTS
        and f.profile <= _PROFILE
        and f.profile * f.modes <= _ALL_PROFILES
        and any(f.values)
    ),
    ("overload",),
)
SPRINTS = Part(
    "sprints",
    f"at most {FEW_TASKS} tasks, of one value",
    lambda f, chosen: OVERLOAD in chosen and f.tasks <= FEW_TASKS and len(f.values) == 1,
    ("overload",),
)
RECREATE = Part(
    "ruin and recreate",
    "for a change from overloading, or where that does not suit",
    lambda f, chosen: f.is_packing and (f.tasks <= FEW_TASKS or OVERLOAD not in chosen),
    ("recreate",),
)
TABU = Part(
    "tabu search",
    "the last end counts, and machines and precedence are all that there is",
    lambda f, _: f.tasks > HANDFUL and f.terms == {"last_end"} and not f.is_replan and tabu.suits(f.problem),
    ("tabu",),
)
PROJECTS = Part(
    "project search",
    "the last end counts, and only capacities, stocks and precedence hold the tasks",
    lambda f, chosen: (
        HANDFUL < f.tasks <= _PROJECT_TASKS
        and f.terms == {"last_end"}
        and not (f.is_replan or TABU in chosen)
        and projects.suits(f.problem)
    ),
    ("projects",),
)
MACHINES = Part(
    "machine search",
    "every task takes a machine, and none that must run waits for another",
    lambda f, _: (
        f.tasks > HANDFUL
        and not f.minds_moves
        and not f.problem.required[f.problem.predecessor].any()
        and machines.suits(f.problem)
    ),
    ("machines",),
)
GENERAL = Part(
    "general search",
    "it takes every rule and measure",
    lambda f, chosen: not {CONSTRUCTION, TABU, PROJECTS, MACHINES}.intersection(chosen),
    ("sequences",),
)
DISPATCH = Part(
    "dispatch",
    "for a first schedule",
    lambda f, chosen: (
        GENERAL in chosen or (f.tasks > INTERVAL_TASKS and (TABU in chosen or PROJECTS in chosen))
    ),
    ("dispatch",),
)
PACKING = Part(
    "packing",
    f"the last end counts, over {INTERVAL_TASKS} tasks share capacities, and all periods are alike",
    lambda f, chosen: (
        GENERAL in chosen
        and f.terms == {"last_end"}
        and f.tasks > INTERVAL_TASKS
        and not (f.links or f.is_replan or f.has_rules or f.has_deliveries)
        and f.problem.is_plain
        and f.has_grid
        and f.is_steady
    ),
    ("construction", "prices", "overload", "recreate"),
)
REPAIR = Part(
    "repair", "CP-SAT places what the rules name, and the local search the rest", lambda f, _: f.has_rules
)
INTERVALS = Part(
    "interval model",
    "tasks, changeovers and pauses are few",
    lambda f, _: f.tasks <= (FEW_TASKS if f.is_packing else INTERVAL_TASKS) and f.pieces <= FEW_PIECES,
)
ZERO_ONE = Part(
    "0-1 model",
    "once the LP's prices rule out most starts",
    lambda f, chosen: (
        PRICE_BOUND in chosen
        and f.terms <= _ON_A_START
        and not any(f.problem.objective.floors)
        and not (f.links or f.has_rules or f.minds_moves)
        and f.problem.is_plain
        and f.fits_64_bits
    ),
)
BRANCHING = Part(
    "branching",
    "few tasks are of one value; once the prices leave a small tableau",
    lambda f, chosen: (
        f.is_packing
        and {LP_BOUND, ZERO_ONE}.issubset(chosen)
        and HANDFUL < f.tasks <= FEW_TASKS
        and len(f.values) == 1
        and all(f.values)
    ),
    ("branching",),
)
NEIGHBOURHOODS = Part(
    "neighbourhoods",
    "when the search stalls, and for as long as they pay",
    lambda f, chosen: (
        f.has_rules
        or (
            (f.tasks > SMALL_MODEL or f.pieces > FEW_PIECES)
            and not {TABU, PROJECTS, PACKING}.intersection(chosen)
            and not (MACHINES in chosen and not f.links)
            and not f.minds_moves
        )
    ),
)
MULTISTART = Part("multistart", "", lambda *_: False, ("multistart",))

BOUNDS = (LP_BOUND, PRICE_BOUND, WORK_BOUND, KNAPSACK_BOUND, PATH_BOUND)
STRUCTURED = (TABU, PROJECTS, MACHINES)
LOCAL = (*BOUNDS, CONSTRUCTION, OVERLOAD, SPRINTS, RECREATE, *STRUCTURED, GENERAL, DISPATCH)
ALL = (ROUGH_LP, *LOCAL, PACKING, REPAIR, INTERVALS, ZERO_ONE, BRANCHING, NEIGHBOURHOODS)
"""In the order in which they are chosen."""
SWITCHED = {
    "neighbourhoods": (NEIGHBOURHOODS,),
    "structure": (*STRUCTURED, PACKING, KNAPSACK_BOUND, PATH_BOUND, BRANCHING),
    "special": (ROUGH_LP, CONSTRUCTION, OVERLOAD, SPRINTS, RECREATE, *STRUCTURED, PACKING),
}
"""What is off without each of these switches."""


def choose(offered: Collection[Part], features: Features) -> Strategy:
    """Of the parts on offer, those that pay. A user's rules leave the local parts to runs of their own."""
    chosen: dict[Part, str] = {}
    for part in ALL:
        is_apart = features.has_rules and (part in LOCAL or part is ROUGH_LP)
        if part in offered and not is_apart and part.pays(features, chosen):
            chosen[part] = part.reason
    return chosen


def kernels_of(chosen: Collection[Part]) -> list[str]:
    """The groups that these parts need."""
    return [group for part in chosen for group in part.kernels]
