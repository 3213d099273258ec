"""A method with its backend and switches, written as `cp:hint:bound` or `mpmsrp1:highs`."""

from collections.abc import Mapping
from typing import NamedTuple

from cpmodel.strategy.features import Features
from cpmodel.strategy.methods import METHODS, Method
from cpmodel.strategy.parts import INTERVALS, SWITCHED, Strategy, choose
from instances.errors import InputError, listing, quote, suggest
from instances.model.values import one_of

BACKENDS = ("scip", "highs", "cp-sat")


class Variant(NamedTuple):
    name: str
    method: Method
    backend: str
    switches: frozenset[str]

    def checked_parameters(self, sat: Mapping[str, object] | None, log: bool) -> Mapping[str, object]:
        """Refuse parameters or a log for CP-SAT unless the method can call it, and it takes them."""
        if sat is not None and not isinstance(sat, Mapping):
            raise InputError(f"{quote(sat)} is not a dict", 'Write it as {"linearization_level": 2}', "sat")
        if (sat or log) and self.backend != "cp-sat" and INTERVALS not in self.method.parts:
            remedy = "Leave it out, or use hybrid, cp, lns or the backend cp-sat"
            raise InputError(f"the method {self.name} does not call CP-SAT", remedy, "sat" if sat else "log")
        if sat:
            from cpmodel.sat.solver import check_parameters

            check_parameters(sat)
        return dict(sat or {})

    def require(self, needs: frozenset[str]) -> None:
        """Refuse an objective or a field that the method does not honour."""
        if lacking := self.method.ability.lacks(needs):
            able = [name for name, method in METHODS.items() if not method.ability.lacks(needs)]
            trouble = f"the method {self.name} does not honour {listing(sorted(lacking))}"
            raise InputError(trouble, f"Use one of {listing(able)}" if able else "Leave that out", "method")

    def strategy(self, features: Features) -> Strategy:
        off = [part for name in set(self.method.on) - self.switches for part in SWITCHED.get(name, ())]
        chosen = choose([part for part in self.method.parts if part not in off], features)
        return {**chosen, **dict.fromkeys(self.method.always, "the method asks for it")}


def parse_variant(text: str, backend: str | None = None) -> Variant:
    """`backend`, if given, counts as one more option."""
    name, *options = str(text).strip().split(":")
    one_of(name, METHODS, "method")
    method = METHODS[name]
    if backend is not None:
        one_of(backend, BACKENDS, "backend")
        options.append(backend)
    backends = sorted(set(options) & set(BACKENDS))
    if backends and not method.formulation:
        remedy = "Leave it out, or use mpmsrp1, mpmsrp2, mpmsrp3 or step"
        raise InputError(f"the method {name} has no choice of backend", remedy, "backend")
    if len(backends) > 1:
        raise InputError(f"{' and '.join(backends)} are both asked for", "Choose one", "backend")

    switches = set(method.on)
    known = [prefix + switch for switch in (*method.on, *method.off) for prefix in ("", "no-")]
    for option in (option for option in options if option not in BACKENDS):
        if option not in known:
            choices = known + list(BACKENDS) * method.formulation
            remedy = suggest(option, choices) if choices else "Leave it out"
            raise InputError(f"the method {name} has no option {quote(option)}", remedy, "method")
        if option.startswith("no-"):
            switches.discard(option.removeprefix("no-"))
        else:
            switches.add(option)
    return Variant(name, method, (backends or BACKENDS)[0], frozenset(switches))
