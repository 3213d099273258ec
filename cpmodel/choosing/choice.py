"""The one place that decides which parts work on an instance."""

from collections.abc import Collection, Mapping

from cpmodel.choosing import parts
from cpmodel.choosing.features import Features
from cpmodel.choosing.parts import Part

Strategy = Mapping[Part, str]
"""The parts to use, each with its reason."""

FEW_TASKS = 100
"""With so few, cycles are many, and the searches take turns."""
ZERO_ONE_COLUMNS, BRANCHING_ENTRIES = 6000, 200_000
FEW_PIECES, LAST_RESORT_PIECES = 10_000, 150_000
"""Of the whole interval model: for it to earn a core, and to be tried where nothing else finds a schedule."""
_TABLEAU, _STARTS_OR_CELLS = 150_000, 50_000
"""The rough LP then takes a few milliseconds, and nearly always rounds down to the whole LP's bound."""
_NONZEROS = 250_000
"""GLOP takes about a tenth of a second at this size."""
_PROFILE, _ALL_PROFILES = 2048, 2**27
"""A move on a longer profile costs more than ruin and recreate pays for one."""
_STARTS = 2
"""Overload is worked off by moving tasks in time. With fewer starts, the question is which tasks to take."""
_INTERVAL_TASKS = {True: 100, False: 300}
"""The most for which the whole interval model earns a core: under throughput, and otherwise."""
SMALL_MODEL = 60
"""With no more tasks, the whole model serves as well as its parts, and as well as any local search."""
_HANDFUL = 12
"""CP-SAT proves so few tasks at once, so no more is compiled for them than the general search."""
_KNAPSACK_MODES, _PAIRS_OF_MODES = 200_000, 2**24
_PATH_STEPS = 2**26
"""Of one machine, at worst. It cannot be stopped in them."""
_PROJECT_TASKS = 3000
_PACKED_TASKS = 300
AMPLE = 1.1
"""Up to this fullness, every task often fits at the first try, which needs no bound to be optimal."""


def choose(offered: Collection[Part], needs: frozenset[str], f: Features) -> Strategy:
    """Of the parts on offer that honour `needs`, those that pay on an instance with these features."""
    chosen = {}

    def take(part: Part, pays: bool, reason: str) -> bool:
        if pays and part in offered and part.serves(needs):
            chosen[part] = reason
        return part in chosen

    few, movable = f.tasks <= FEW_TASKS, f.mean_starts >= _STARTS
    small = f.tableau <= _TABLEAU and f.starts_or_cells <= _STARTS_OR_CELLS
    take(parts.ROUGH_LP, small and f.is_steady, f"all periods are alike, and its size is within {_TABLEAU:,}")
    exact = take(parts.LP_BOUND, f.nonzeros <= _NONZEROS, f"{f.nonzeros:,} non-zeros, at most {_NONZEROS:,}")
    take(parts.PRICE_BOUND, True, "if the LP fails" if exact else f"the LP has over {_NONZEROS:,} non-zeros")
    take(parts.WORK_BOUND, True, "all the work must fit before the last end")
    shape, many = f.structure, f.tasks > _HANDFUL
    fits = f.modes <= _KNAPSACK_MODES and (not f.pieces or f.modes * shape.most_modes <= _PAIRS_OF_MODES)
    take(
        parts.KNAPSACK_BOUND,
        many and shape.machines > 1 and fits,
        f"{shape.machines} machines share the tasks",
    )
    steps = shape.most_modes**2 * f.horizon
    reason = f"a machine takes up to {steps:,} steps, at most {_PATH_STEPS:,}"
    take(parts.PATH_BOUND, many and shape.has_sequences and fits and steps <= _PATH_STEPS, reason)

    take(parts.CONSTRUCTION, True, "for a first schedule")
    short = f.profile <= _PROFILE and f.profile * f.modes <= _ALL_PROFILES
    reason = f"tasks can move in time, and a mode loads {f.profile:,} cells, at most {_PROFILE:,}"
    overload = take(parts.OVERLOAD, movable and short and any(f.values), reason)
    take(parts.SPRINTS, overload and few and len(f.values) == 1, f"at most {FEW_TASKS} tasks, of one value")
    take(parts.RECREATE, few or not overload, "for a change" if overload else "overloading does not suit")
    sole = take(parts.TABU, many and shape.is_job_shop, "machines and precedence are all that there is")
    reason = "only capacities, stocks and precedence hold the tasks"
    sole |= take(parts.PROJECTS, many and shape.is_project and f.tasks <= _PROJECT_TASKS, reason)
    if take(parts.SEQUENCES, many and shape.has_sequences and not sole, "every task takes a machine"):
        sole = not f.arcs
    take(parts.LIST_SEARCH, not sole, "every task runs, so the order decides")
    take(parts.SHOP_SEARCH, not sole, "it honours changeovers, pauses, lags and costs")
    reason = f"over {_PACKED_TASKS} tasks share capacities, and all periods are alike"
    sole |= take(parts.PACKING, not sole and f.is_steady and f.tasks > _PACKED_TASKS, reason)
    take(parts.REPAIR, "rules" in needs, "CP-SAT places what the rules name, and the local search the rest")

    most = _INTERVAL_TASKS["throughput" in needs]
    reason = f"{f.tasks} tasks, at most {most}" + f"; {f.pieces:,} pieces, at most {FEW_PIECES:,}" * bool(
        f.pieces
    )
    take(parts.INTERVALS, f.tasks <= most and f.pieces <= FEW_PIECES, reason)
    reason = f"once the LP's prices leave at most {ZERO_ONE_COLUMNS:,} columns"
    take(parts.ZERO_ONE, f.fits_64_bits, reason)
    reason = f"tasks are of one value; once the prices leave a tableau of at most {BRANCHING_ENTRIES:,}"
    take(parts.BRANCHING, many and few and exact and len(f.values) == 1 and all(f.values), reason)
    reason = "when the search stalls, and for as long as they pay"
    large = f.tasks > SMALL_MODEL or f.pieces > FEW_PIECES
    # In a project with modes, the whole model's LP chooses them better than parts of it can.
    sole |= parts.INTERVALS in chosen and parts.LIST_SEARCH in chosen and f.arcs > 0 and "makespan" in needs
    take(parts.NEIGHBOURHOODS, (large and not sole) or "rules" in needs, reason)
    return chosen
