"""What is measured on a problem, in order to choose how to solve it."""

from functools import cached_property

import numpy as np

from cpmodel.sat.size import piece_count
from heuristics.bounds.rough_lp import tableau_size
from instances.arrays.columns import cell_count, nonzero_count
from instances.arrays.grid import is_packing, suits_grid
from instances.arrays.problem import CONSUMABLE, SAFE_SUM, Problem, start_counts


class Features:
    """Each is measured when it is first asked for, so a small solve pays only for those that it needs."""

    def __init__(self, problem: Problem, is_replan: bool = False, has_rules: bool = False) -> None:
        self.problem, self.is_replan, self.has_rules = problem, is_replan, has_rules
        self.tasks, self.links, self.terms = problem.tasks, len(problem.lag), problem.objective.terms()
        self._starts = start_counts(problem)
        self.modes = int(np.count_nonzero(self._starts))
        """Those that can run."""
        self.mean_starts = int(self._starts.sum()) / max(self.modes, 1)
        self.has_grid = suits_grid(problem)
        self.is_packing = is_packing(problem)
        self.minds_moves = problem.is_steady_replan
        """Only the general search and the whole interval model see them."""

    @cached_property
    def values(self) -> frozenset[int]:
        """What tasks earn."""
        return frozenset(self.problem.objective.earned.tolist())

    @cached_property
    def profile(self) -> int:
        """The longest duration times the renewable resources, and the consumables."""
        p = self.problem
        stocks = int(np.count_nonzero(p.kind == CONSUMABLE))
        return min(int(p.duration[p.live].max(initial=0)), p.horizon) * (len(p.kind) - stocks) + stocks

    @cached_property
    def cells(self) -> int:
        return int(cell_count(self.problem).sum())

    @cached_property
    def nonzeros(self) -> int:
        """Of the 0-1 model."""
        return nonzero_count(self.problem) + self.cells

    @cached_property
    def tableau(self) -> int:
        """The entries of the rough LP."""
        rows, columns = tableau_size(self.problem)
        return rows * columns

    @cached_property
    def has_deliveries(self) -> bool:
        return bool((np.diff(self.problem.available.first)[self.problem.kind == CONSUMABLE] > 1).any())

    @cached_property
    def is_steady(self) -> bool:
        """Whether there are no windows and no calendars."""
        p = self.problem
        has_window = p.live & ((p.earliest > 0) | (p.latest + p.duration < p.horizon))
        return not (has_window.any() or (np.diff(p.available.first)[p.kind != CONSUMABLE] > 1).any())

    @cached_property
    def fits_64_bits(self) -> bool:
        """The 0-1 model does, whose rows count a demand, or a task's charge, once for each start."""
        p = self.problem
        charges = float(p.objective.worst) * int(np.diff(p.first_mode).max(initial=0))
        return max(float(p.amount.sum(dtype=np.float64)), charges) * p.horizon < SAFE_SUM

    @cached_property
    def fullness(self) -> float:
        """The most that all tasks, in their mean modes, ask of a resource; as a share of what it offers."""
        p = self.problem
        is_stock = p.kind == CONSUMABLE
        asked = np.bincount(p.resource, p.amount * np.where(is_stock[p.resource], 1.0, p.span), len(p.kind))
        offered = p.available.most() * np.where(is_stock, 1.0, p.horizon) + 1e-9
        return float((asked / offered).max(initial=0)) * p.tasks / max(len(p.task), 1)

    @cached_property
    def pieces(self) -> int:
        """That changeovers, pauses and rules add to the interval model."""
        return piece_count(self.problem)
