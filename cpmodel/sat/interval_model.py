"""The CP-SAT model: an optional interval for each mode. `cpmodel.sat.intervals` has its parts."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import cast

from ortools.sat.python.cp_model import CpModel, IntVar, LinearExpr

from cpmodel.sat.intervals.batches import add_batches
from cpmodel.sat.intervals.builder import Abandoned, Builder, total
from cpmodel.sat.intervals.capacities import Capacities
from cpmodel.sat.intervals.holds import Holds
from cpmodel.sat.intervals.links import Links
from cpmodel.sat.intervals.redundant import add_energy, add_pool_counts
from cpmodel.sat.intervals.scores import Scores
from cpmodel.sat.intervals.sequences import Changeovers
from cpmodel.sat.intervals.stocks import add_stocks
from cpmodel.sat.intervals.tasks import Claim, Tasks
from cpmodel.sat.intervals.turns import Moves, add_turns
from cpmodel.sat.size import piece_count
from instances.arrays.loads import without_conflicts
from instances.arrays.objective import Objective
from instances.arrays.problem import Plan, Problem
from instances.arrays.ragged import NONE, Ints
from instances.errors import InputError
from instances.limits import MAX_PIECES, over_limit
from instances.model.instance import Instance

__all__ = ["Abandoned", "IntervalModel"]


class IntervalModel:
    """A problem as a CP-SAT model that maximises its score. Modes that cannot run get no variables.

    It is built onto `model`, if that is given. With `names`, variables are named after the instance's tasks.
    One that `is_open` to a user's rules has a start and an end for every task, free unless the task runs.
    """

    def __init__(
        self,
        problem: Problem,
        wanted: Callable[[], bool] = lambda: True,
        envelopes: bool = False,
        model: CpModel | None = None,
        names: Instance | None = None,
        is_open: bool = False,
    ) -> None:
        if piece_count(problem) > MAX_PIECES:
            what = "the model of these changeovers, pauses, picks and batches"
            raise over_limit(
                what, MAX_PIECES, "pieces", "Use the method hybrid or heuristic, without added rules"
            )
        self.problem, self.model = problem, CpModel() if model is None else model
        builder = self.builder = Builder(problem, self.model, wanted, lists_definitions=is_open)
        tasks = self._tasks = Tasks(builder, names, is_open)
        self.tasks, self.chosen = tasks.by_number, tasks.chosen
        self._picked: dict[int, dict[tuple[int, int], IntVar]] = {}
        links, holds = Links(builder, tasks), Holds(builder, tasks)
        self._changeovers = Changeovers(builder, tasks, holds)
        capacities = Capacities(builder, tasks, holds, self._changeovers, envelopes)
        add_pool_counts(builder, tasks, capacities)
        add_stocks(builder, tasks)
        add_batches(builder, tasks)
        add_turns(builder, tasks)
        self._scores = Scores(builder, tasks, links, self._changeovers, Moves(builder, tasks))
        self.score: LinearExpr = self.score_of(problem.objective)
        self.model.maximize(self.score)

    @property
    def exact(self) -> bool:
        """Otherwise some amounts were rounded. Bounds still hold, but a solution may overload."""
        return self.builder.exact

    @property
    def picks(self) -> dict[int, list[Claim]]:
        """By use of a pool: a claim for each member that it may pick."""
        return self._tasks.picks

    def require_exact(self) -> None:
        """For a model that leaves our hands."""
        if not self.exact:
            trouble = "the demands, in steps of their last decimal, times the horizon overflow CP-SAT"
            raise InputError(trouble, "Round them to fewer decimals, or use a larger unit")

    def hint(self, plan: Plan) -> None:
        """Give every variable, once, its value in a valid plan."""
        self.model.clear_hints()
        values = self.values_of(plan)
        self.model.proto.solution_hint.vars.extend(list(values))
        self.model.proto.solution_hint.values.extend(list(values.values()))

    def values_of(self, plan: Plan) -> dict[int, int]:
        """By the number of the variable."""
        return self.builder.values_of(plan)

    def plan(self, values: Ints) -> Plan:
        """The plan in a solution."""
        plan = self._tasks.plan(values)
        return plan if self.exact else without_conflicts(self.problem, plan)

    def picks_of(self, task: int) -> dict[tuple[int, int], IntVar]:
        """By pool and member: whether the task picks it, in whichever mode."""
        if task not in self._picked:
            claims = defaultdict[tuple[int, int], list[Claim]](list)
            for claim in self.tasks[task].claims if self.picks else ():
                if claim.use in self.picks:
                    claims[int(self.problem.resource[claim.use]), claim.resource].append(claim)
            any_claim = self._tasks.any_claim
            self._picked[task] = {key: cast(IntVar, any_claim(task, own)) for key, own in claims.items()}
        return self._picked[task]

    def is_picked(self, claim: Claim, plan: Plan) -> bool:
        """Whether a plan makes one of the claims in `picks`."""
        is_in_mode = plan.mode[claim.task] == claim.mode
        return bool(is_in_mode) and self._tasks.is_picked(claim.task, claim.use, claim.resource, plan.picks)

    def score_of(self, objective: Objective) -> LinearExpr:
        """Under any prices for the model's problem."""
        return self._scores.of(objective)

    def makespan(self) -> IntVar:
        """The last end of a task that runs."""
        return self._scores.makespan()

    def total_end(self) -> LinearExpr:
        """Σ start + duration."""
        durations = total(list(self.chosen.values()), self.problem.duration[list(self.chosen)].tolist())
        return LinearExpr.sum([task.start for task in self.tasks.values()]) + durations

    def stays(self, task: int, home: Plan) -> IntVar:
        """A new 0-1 variable that can be 1 only if the task runs as it does in `home`."""
        mode, start = int(home.mode[task]), int(home.start[task])
        if mode not in self.chosen:
            return self.builder.integer((0, 0), lambda _: 0)
        own, needed = self.tasks[task], [self.chosen[mode]]
        members = set(home.picks[task].tolist()) - {NONE} if home.picks.size else set()
        picked = [claim for claim in own.claims if claim.use in self.picks and self.is_picked(claim, home)]
        if members != {claim.resource for claim in picked}:
            return self.builder.integer((0, 0), lambda _: 0)
        needed += [claim.literal for claim in picked]
        stays = self.builder.boolean(
            lambda values: values[own.start] == start and all(values[literal] for literal in needed)
        )
        self.model.add_bool_and(needed).only_enforce_if(stays)
        self.model.add(own.start == start).only_enforce_if(stays)
        return stays

    def add_energy(self) -> None:
        """Redundant: the work on each resource fits its capacity."""
        add_energy(self.builder, self._tasks, self._changeovers, self._scores.last_end)

    def add_cliques(self, cliques: Iterable[list[int]]) -> None:
        """Redundant: no two modes of a clique run at once."""
        p, interval = self.problem, self._tasks.interval
        for modes in cliques:
            self.model.add_no_overlap(
                [interval(int(p.task[mode]), int(p.duration[mode]), self.chosen[mode]) for mode in modes]
            )
