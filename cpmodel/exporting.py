"""`export`: a model as a file for another solver."""

from pathlib import Path
from typing import TYPE_CHECKING

from cpmodel.checking import as_instance
from cpmodel.formulations.catalogue import build_program
from cpmodel.formulations.digits import in_small_numbers
from cpmodel.formulations.file_formats import lp_text, mps_text
from cpmodel.formulations.matrix import with_constant
from cpmodel.solving import solve
from cpmodel.strategy.needs import needs_of
from cpmodel.strategy.variants import Variant, parse_variant
from instances.arrays.tightening import tighten
from instances.encoding.problems import encode
from instances.encoding.schedules import plan_of
from instances.errors import InputError, warn
from instances.formats.doubts import warn_of_doubts
from instances.formats.files import FilePath, check_output, write_file
from instances.model.instance import Instance
from instances.model.objectives import refuse_moves

if TYPE_CHECKING:
    from cpmodel.sat.open_model import OpenModel

EXPORT_SUFFIXES = (".mps", ".lp", ".pb", ".pbtxt")
_HINT_SECONDS = 2.0


def export(
    instance: "Instance | OpenModel",
    path: FilePath,
    *,
    method: str | None = None,
    time_limit: float = _HINT_SECONDS,
) -> None:
    """Write a 0-1 formulation as .mps or .lp, or the interval model for CP-SAT as .pb or .pbtxt.

    The objective is in the instance's own units. MPS always minimises, so it negates a maximum.

    Args:
        instance: The problem, or a `Model` of it.
        path: The file to write; its suffix chooses the format.
        method: The model. The default is "mpmsrp1" or "cp", by the suffix. "cp:hint" adds a schedule.
        time_limit: Seconds for finding that schedule.
    """
    check_output(path, EXPORT_SUFFIXES)
    suffix = Path(path).suffix.lower()
    linear = suffix in (".mps", ".lp")
    variant = parse_variant(method or ("mpmsrp1" if linear else "cp"))
    if not (variant.method.formulation if linear else variant.name == "cp"):
        remedy = "Write mpmsrp1, mpmsrp2, mpmsrp3 or step as .mps or .lp, and cp as .pb or .pbtxt"
        raise InputError(f"the method {variant.name} cannot be written as {suffix}", remedy, "method")
    is_plain = isinstance(instance, Instance)
    fitting = set() if linear else set(variant.method.off) - {"bound"} if is_plain else {"hint"}
    if unfit := variant.switches - fitting:
        raise InputError(f"this file cannot hold the option {min(unfit)}", "Leave the option out", "method")
    if isinstance(instance, Instance):
        refuse_moves(instance.objective)
    if isinstance(instance, Instance) and "hint" not in variant.switches:  # Else `solve` warns.
        warn_of_doubts(instance)
    if not linear:
        write_file(path, _sat_file(instance, variant, time_limit, suffix))
        return
    variant.require(needs_of(as_instance(instance)) if is_plain else frozenset(["rules"]))
    problem = encode(as_instance(instance))
    prices = problem.objective
    sign = 1 if prices.maximised else -1
    program = with_constant(in_small_numbers(build_program(variant.name, problem)), sign * prices.constant)
    text = mps_text if suffix == ".mps" else lp_text
    write_file(path, text(program, sign * program.gain / prices.scale, sign > 0))


def _sat_file(source: "Instance | OpenModel", variant: Variant, seconds: float, suffix: str) -> bytes:
    from cpmodel.sat.interval_search import build_interval_model
    from cpmodel.sat.open_model import as_model
    from cpmodel.sat.rules import serialised

    variant.require(needs_of(source if isinstance(source, Instance) else as_model(source).instance))
    hint = solve(source, time_limit=seconds) if "hint" in variant.switches else None
    if hint is not None and hint.stopped_by == "interrupt":
        raise KeyboardInterrupt
    if hint is not None and hint.objective is None:
        warn(f"no schedule was found in {seconds:g} s, so the file has no hint")
        hint = None
    if isinstance(source, Instance):
        problem = encode(source)
        built = build_interval_model(tighten(problem), variant.switches, names=source)
        built.require_exact()
        prices = problem.objective
        model, factor = built.model, (1 if prices.maximised else -1) / prices.scale
        model.proto.objective.offset += prices.constant  # Only `left_out` has one, which is minimised.
        if hint is not None:
            built.hint(plan_of(source, problem, hint.schedule))
    else:
        rules = source.added()
        model, factor = source.cp.clone(), 1 if rules and rules.goal else 1 / source.scale
        if hint is not None and hint.solution is not None:
            model.clear_hints()
            model.proto.solution_hint.vars.extend(list(hint.solution.values))
            model.proto.solution_hint.values.extend(list(hint.solution.values.values()))
    if factor != 1:
        model.proto.objective.scaling_factor = (model.proto.objective.scaling_factor or 1) * factor
    return serialised(model, suffix)
