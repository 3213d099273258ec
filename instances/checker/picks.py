"""The members that an entry picks from pools."""

from collections import Counter
from collections.abc import Iterator, Mapping

from immutabledict import immutabledict

from instances.checker.verdict import Violation, about
from instances.errors import listing, quote
from instances.model.resource import Resource
from instances.model.schedule import Assignment, Picks
from instances.model.task import Mode
from instances.model.values import Number

Pools = Mapping[str, Resource]


def picked(
    entry: Assignment, mode: Mode, pools: Pools
) -> tuple[Mapping[str, Number], Picks, tuple[str, ...]]:
    """The demands with members in place of pools; the picks that are members; and those of setup pools."""
    demands = {name: amount for name, amount in mode.demands.items() if name not in pools}
    picks, setters = {}, list[str]()
    for name in (name for name, amount in mode.demands.items() if amount and name in pools):
        if not (members := tuple(each for each in entry.picks.get(name, ()) if each in pools[name].members)):
            continue
        picks[name] = members
        if pools[name].kind == "setup":
            setters += members
        else:
            demands |= dict.fromkeys(members, 1)
    return demands, immutabledict(picks), tuple(dict.fromkeys(setters))


def broken_picks(entry: Assignment, mode: Mode, pools: Pools) -> Iterator[Violation]:
    """Too many or too few, one that is no member, and one that serves twice."""
    serving = Counter(("parallel", name) for name, amount in mode.demands.items() if amount)
    for name in dict.fromkeys((*filter(pools.__contains__, mode.demands), *entry.picks)):
        members = entry.picks.get(name, ())
        if name not in pools:
            yield about(entry.task, "picks", f"picks from {quote(name)}, which is no pool")
            continue
        if strangers := [member for member in members if member not in pools[name].members]:
            yield about(entry.task, "picks", f"picks {listing(strangers)}, which {quote(name)} does not have")
        if len(members) != (needed := mode.demands.get(name, 0)):
            yield about(entry.task, "picks", f"picks {len(members)} of {quote(name)}, and needs {needed}")
        serving.update((pools[name].kind, member) for member in members)
    if twice := [name for (_, name), count in serving.items() if count > 1]:
        yield about(entry.task, "picks", f"is served twice by {listing(twice)}")
