"""CP-SAT with the model that a user would write first."""

from itertools import pairwise
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from benchmarks.peers.models import Modes, PeerModel, add_needs, charges, gains, refuse
from instances.arrays.problem import CONSUMABLE, Problem


def plain_cp_sat(p: Problem) -> PeerModel:
    """An optional interval for each mode, at most one a task, a cumulative or a sum for each resource."""
    refuse(not p.is_plain, "shops")
    model = cp_model.CpModel()
    modes = _add_modes(p, model)
    _add_resources(p, model, modes)
    score = gains(p, modes)
    if len(p.predecessor) or p.objective.terms() - {"earned", "mode"}:
        starts, ends = _add_times(p, model, modes)
        score -= charges(p, model, starts, ends)
    model.maximize(score)
    return PeerModel(model, modes)


def _add_modes(p: Problem, model: cp_model.CpModel) -> Modes:
    """Where all windows are alike, one start for each task measures better; elsewhere, one for each mode."""
    modes: Modes = {}
    share_starts = len(set(zip(p.earliest.tolist(), p.latest.tolist(), strict=True))) == 1
    for required, ends in zip(p.required, pairwise(p.first_mode.tolist()), strict=True):
        own = [mode for mode in range(*ends) if p.earliest[mode] <= p.latest[mode]]
        for mode in own:
            if mode == own[0] or not share_starts:
                start = model.new_int_var(int(p.earliest[mode]), int(p.latest[mode]), "")
            modes[mode] = model.new_bool_var(""), start
        (model.add_exactly_one if required else model.add_at_most_one)([modes[mode][0] for mode in own])
    return modes


def _add_resources(p: Problem, model: cp_model.CpModel, modes: Modes) -> None:
    intervals: dict[tuple[int, int], Any] = {}
    all_uses = np.column_stack((p.mode_of, p.span, p.amount))
    for resource, kind in enumerate(p.kind):
        uses = [use for use in all_uses[p.resource == resource].tolist() if use[0] in modes]
        periods, levels = (part.tolist() for part in p.available.of(resource))
        most = max(levels)
        if kind == CONSUMABLE and len(levels) == 1:
            chosen = [modes[mode][0] for mode, _, _ in uses]
            model.add(cp_model.LinearExpr.weighted_sum(chosen, [amount for *_, amount in uses]) <= most)
            continue
        for mode, span, _ in uses:
            if (mode, span) not in intervals:
                runs, start = modes[mode]
                intervals[mode, span] = model.new_optional_fixed_size_interval_var(start, span, runs, "")
        held = [(intervals[mode, span], amount) for mode, span, amount in uses]
        for (low, high), level in zip(pairwise([*periods, p.horizon]), levels, strict=True):
            if level < most:
                held.append((model.new_fixed_size_interval_var(low, high - low, ""), most - level))
        model.add_cumulative([pair[0] for pair in held], [pair[1] for pair in held], most)


def _add_times(p: Problem, model: cp_model.CpModel, modes: Modes) -> tuple[list[Any], list[Any]]:
    """A start and an end for each task, and the links between them."""
    last = int(p.last_end.max())
    starts, ends = ([model.new_int_var(0, last, "") for _ in range(p.tasks)] for _ in range(2))
    for mode, (chosen, start) in modes.items():
        model.add(starts[p.task[mode]] == start).only_enforce_if(chosen)
        model.add(ends[p.task[mode]] == start + int(p.duration[mode])).only_enforce_if(chosen)
    for earlier, later in zip(p.predecessor, p.later, strict=True):
        model.add(starts[later] >= ends[earlier])
    add_needs(p, model, modes)
    return starts, ends
