"""Every search, bound and prover, with the objectives and the fields that it honours."""

from dataclasses import dataclass

from instances.model.instance import OBJECTIVES, SHOP_FIELDS, WITH_COSTS


@dataclass(frozen=True, eq=False)
class Part:
    """`fields` are those beyond `features.COMMON_FIELDS`. `kernels` are keys of `warm_up.GROUPS`."""

    name: str
    objectives: tuple[str, ...]
    fields: tuple[str, ...]
    kernels: tuple[str, ...] = ()
    only_for: tuple[str, ...] = ()
    """If given, it is of use only where one of these is needed: elsewhere another part does better."""

    def serves(self, needs: frozenset[str]) -> bool:
        return not self.lacks(needs) and not (self.only_for and needs.isdisjoint(self.only_for))

    def lacks(self, needs: frozenset[str]) -> frozenset[str]:
        """Those of an instance's objective and fields that it does not honour."""
        return needs.difference(self.objectives, self.fields)


_THROUGHPUT, _SUMS = ("throughput",), ("throughput", "tardiness")
_UNLINKED = ("deliveries", "start_from")
_LINKED = (*_UNLINKED, "after")
_SHOP = (*_LINKED, *SHOP_FIELDS)
_OPEN = (*_SHOP, "rules", "then")

ROUGH_LP = Part("rough LP", _THROUGHPUT, _LINKED, ("rough LP",))
LP_BOUND = Part("LP bound", (*_SUMS, *WITH_COSTS), _SHOP, ("prices",))
PRICE_BOUND = Part("price bound", (*_SUMS, *WITH_COSTS), _SHOP, ("prices",))
WORK_BOUND = Part("work bound", ("makespan",), _SHOP)
KNAPSACK_BOUND = Part("knapsack bound", ("makespan",), _SHOP, ("knapsacks",))
PATH_BOUND = Part("path bound", (*_SUMS, *WITH_COSTS), _SHOP, ("paths",), ("changeovers",))

CONSTRUCTION = Part("construction", _THROUGHPUT, _LINKED, ("construction",))
OVERLOAD = Part("overload search", _THROUGHPUT, (), ("overload",))
SPRINTS = Part("sprints", _THROUGHPUT, (), ("overload",))
RECREATE = Part("ruin and recreate", _THROUGHPUT, _LINKED, ("recreate",))
LIST_SEARCH = Part("list search", ("makespan", "tardiness"), _LINKED, ("list",))
SHOP_SEARCH = Part(
    "shop list search", OBJECTIVES, _SHOP, ("shop list", "shop tidying"), (*SHOP_FIELDS, *WITH_COSTS)
)
SEQUENCES = Part("sequence search", OBJECTIVES, (*_LINKED, "changeovers", "pauses", "lags"), ("sequences",))
TABU = Part("tabu search", ("makespan",), ("after",), ("tabu",))
PROJECTS = Part("project search", ("makespan",), ("after",), ("projects",))
PACKING = Part("packing", ("makespan",), (), ("list", "construction", "prices", "overload", "recreate"))
MULTISTART = Part("multistart", _THROUGHPUT, _UNLINKED, ("multistart",))

REPAIR = Part("repair", OBJECTIVES, _OPEN)

INTERVALS = Part("interval model", OBJECTIVES, _OPEN)
ZERO_ONE = Part("0-1 model", _SUMS, _UNLINKED)
BRANCHING = Part("branching", _THROUGHPUT, _UNLINKED, ("branching",))
NEIGHBOURHOODS = Part("neighbourhoods", OBJECTIVES, _OPEN)
FORMULATION = Part("0-1 formulation", OBJECTIVES, (*_LINKED, "pauses", "lags", "milestones"))

BOUNDS = (ROUGH_LP, LP_BOUND, PRICE_BOUND, WORK_BOUND, KNAPSACK_BOUND, PATH_BOUND)
STRUCTURED = (SEQUENCES, TABU, PROJECTS)
SEARCHES = (CONSTRUCTION, OVERLOAD, SPRINTS, RECREATE, LIST_SEARCH, SHOP_SEARCH, *STRUCTURED)
SWITCHED = {
    "neighbourhoods": (NEIGHBOURHOODS,),
    "structure": (*STRUCTURED, PACKING, KNAPSACK_BOUND, PATH_BOUND, BRANCHING),
}
"""What is off without each of these switches."""
LOCAL = (*BOUNDS[1:], *SEARCHES)
