"""What holds a task back: the rule that the checker finds broken if it starts one period earlier."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from functools import cache, cached_property
from heapq import nlargest

from cpmodel.explaining.findings import Cause, Hold
from cpmodel.explaining.scene import Scene
from cpmodel.results.words import names
from instances.checker.measures import measures_of, value_of
from instances.checker.placing import Placed
from instances.checker.verdict import Violation
from instances.model.clock import how_long, when
from instances.model.objectives import OBJECTIVES, as_text, weights_of
from instances.model.task import Link, earlier_names, links_of

_FIRST_NAMED: tuple[Cause, ...] = (
    "release",
    "predecessor",
    "start",
    "job before",
    "closure",
    "load before",
    "hold",
    "setter",
    "member",
    "resource",
    "stock",
    "delivery",
    "storage",
    "lag",
    "load",
)
_BEFORE_A_CLOSURE = ("release", "predecessor", "job before", "load before", "hold")
_AFTER_A_CHANGEOVER = ("start", "job before", "closure", "hold", "setter", "member", "resource")
_MOST_HOLDERS_NAMED = 3


class Holds:
    def __init__(self, scene: Scene) -> None:
        self._scene, self._clock = scene, scene.instance.clock
        terms = {term for name in weights_of(scene.instance.objective) for term in OBJECTIVES[name]}
        self._may_pay_to_wait = not terms.isdisjoint(("early", "wait"))
        self.options, self._broken = cache(self._options), cache(self._all_broken)

    def linked_from(self, entry: Placed) -> tuple[int, str | None]:
        """The first start that its release and its links allow, and the predecessor that decides it."""
        ready, deciding = min(entry.task.release, entry.start), None
        for link in links_of(entry.task):
            if link.task in self._scene.placed and (first := self._allowed_by(link, entry)) >= ready:
                ready, deciding = first, link.task
        return ready, deciding

    def ready(self, entry: Placed) -> int:
        """The first start by its release, its links, the jobs before it and its changeover."""
        scene = self._scene
        moments = [self.linked_from(entry)[0], (scene.now or 0) + entry.changeover]
        for name in filter(entry.demands.get, entry.demands):
            is_taken_whole = name in scene.machines or scene.resources[name].batch
            if is_taken_whole and (before := self._user_before(entry, name)):
                moments.append(
                    self._lets_go(before, name) + (0 if name in entry.passed else entry.changeover)
                )
        return min(max(moments), entry.start)

    def _allowed_by(self, link: Link, entry: Placed) -> int:
        earlier, pausing = self._scene.placed[link.task], self._scene.pausing
        if link.counted_to == "start" and not link.working:
            return min((earlier.end if link.counted_from == "end" else earlier.start) + link.lag, entry.start)

        def is_kept(start: int) -> bool:
            return pausing.wait(link, earlier, self._started_at(entry, start)) >= link.lag

        return min(bisect_left(range(entry.start), True, key=is_kept), entry.start)

    def _started_at(self, entry: Placed, start: int) -> Placed:
        moved = entry._replace(start=start, end=start + entry.mode.duration, pauses=(), given_up=())
        return self._scene.pausing.paused(moved)

    def _user_before(self, entry: Placed, resource: str) -> Placed | None:
        users = self._scene.timelines.users[resource]
        position = bisect_left(users, entry.start, key=lambda user: user.start)
        return users[position - 1] if position and users[position - 1].demands.get(resource) else None

    def _lets_go(self, entry: Placed, resource: str) -> int:
        if self._scene.resources[resource].kind == "setup" or not entry.demands.get(resource):
            return entry.start + entry.mode.setup
        return max([entry.end, *(hold.end for hold in entry.holds if hold.resource == resource)])

    def of(self, task: str) -> tuple[Hold, ...]:
        """The reason that is named first."""
        return self.options(task)[0]

    def _options(self, task: str) -> list[tuple[Hold, ...]]:
        """Each reason that alone keeps the task from ending earlier, with its pauses and its changeover."""
        scene, entry = self._scene, self._scene.placed[task]
        start, pauses = when(self._clock, entry.start), list[Hold]()
        if paused := sum(end - begin for begin, end in entry.pauses):
            pauses.append(_said(task, "closure", f"pauses for {how_long(self._clock, paused)}"))
        if entry.is_fact:
            return [(*pauses, _said(task, "fact", f"started at {start}"))]
        if task in scene.pins:
            return [(*pauses, _said(task, "pin", f"is pinned at {start}"))]
        reasons = self._broken(task, entry.start) or [self._unforced(entry)]
        return [(*pauses, *self._in_full(entry, reason)) for reason in reasons]

    def _in_full(self, entry: Placed, reason: Hold) -> Iterator[Hold]:
        """After a closure or a delivery comes what kept the task from being there sooner."""
        task = entry.task.name
        if entry.changeover and reason.cause in _AFTER_A_CHANGEOVER:
            yield _said(
                task, "changeover", f"needs a changeover of {how_long(self._clock, entry.changeover)}"
            )
        yield self._with_its_load(entry, reason) if reason.cause == "load" else reason
        if reason.cause in ("closure", "delivery") and (ready := self.ready(entry)) < entry.start:
            yield from (hold for hold in self._broken(task, ready)[:1] if hold.cause in _BEFORE_A_CLOSURE)

    def _all_broken(self, task: str, start: int) -> list[Hold]:
        """All that keeps a task from starting a period before `start`."""
        entry, now = self._scene.placed[task], self._scene.now or 0
        violations = self._scene.moves.broken(task, start - 1) if start > 0 else []
        holds = list(filter(None, (self._hold(entry, violation) for violation in violations)))
        if start - entry.changeover <= now:
            edge = "soon as it is replanned" if now else "the plan does"
            holds.append(_said(task, "start", f"begins as {edge}"))
        return sorted(dict.fromkeys(holds), key=lambda hold: _FIRST_NAMED.index(hold.cause))

    def _unforced(self, entry: Placed) -> Hold:
        task, instance = entry.task.name, self._scene.instance
        if self._may_pay_to_wait:
            near = {*earlier_names(entry.task), *self._successors[task], *self._extremes, task}
            given = {name: self._scene.placed[name] for name in near}
            moved = given | {task: self._started_at(entry, entry.start - 1)}
            old, new = (value_of(instance.objective, measures_of(instance, each)) for each in (given, moved))
            if self._scene.sign * (new - old) < 0:
                text = f"waits on purpose: a period earlier, {as_text(instance.objective)} would be worse"
                return _said(task, "on purpose", text)
        return Hold(task, "nothing", None, None, f"nothing keeps {task} from starting earlier")

    @cached_property
    def _successors(self) -> dict[str, list[str]]:
        found = defaultdict[str, list[str]](list)
        for name, entry in self._scene.placed.items():
            for earlier in earlier_names(entry.task):
                found[earlier].append(name)
        return found

    @cached_property
    def _extremes(self) -> list[str]:
        """The tasks that decide the last end and the largest lateness, even if one task moves."""
        entries = self._scene.placed.values()
        dated = [entry for entry in entries if entry.task.due is not None]
        latest = nlargest(2, dated, key=lambda entry: entry.task.value * (entry.end - (entry.task.due or 0)))
        return [entry.task.name for entry in (*nlargest(2, entries, key=lambda entry: entry.end), *latest)]

    def _hold(self, entry: Placed, violation: Violation) -> Hold | None:
        task, resource = entry.task.name, violation.resource
        others = [name for name in violation.tasks if name != task]
        if violation.rule == "release":
            return _said(task, "release", f"is released at {when(self._clock, entry.task.release)}")
        if violation.rule in ("precedence", "lag"):
            return self._by_link(entry, violation, others[0])
        if violation.rule == "pause":
            return _said(task, "closure", "waits out a closure")
        if resource is None or violation.period is None:
            return None
        if violation.rule == "batch":
            return self._by_load(entry, resource, others[0])
        if violation.rule == "storage":
            return self._by_storage(entry, resource, violation.period)
        if self._scene.resources[resource].kind == "consumable":
            return self._by_stock(entry, resource, violation.period)
        if (violation.capacity or 0) < float(entry.demands.get(resource) or 1) or not others:
            return _said(task, "closure", f"waits out a closure of {resource}", None, resource)
        return self._by_others(entry, resource, others, violation.period)

    def _by_link(self, entry: Placed, violation: Violation, other: str) -> Hold:
        task = entry.task.name
        if violation.tasks[0] != task:
            return _said(task, "lag", f"may not be done longer before {other}", other)
        return _said(
            task, "predecessor", f"must follow {other}" + ", with a lag" * (violation.rule == "lag"), other
        )

    def _by_load(self, entry: Placed, oven: str, other: str) -> Hold:
        task, users = entry.task.name, self._scene.timelines.users[oven]
        if self._scene.placed[other].start >= entry.start:
            return _said(task, "load", f"starts with its load on {oven}", None, oven)
        last = max((user for user in users if user.start < entry.start), key=lambda user: user.end).task.name
        return _said(task, "load before", f"waits for {oven} to finish the load of {last}", last, oven)

    def _with_its_load(self, entry: Placed, hold: Hold) -> Hold:
        """The chain goes on with a task of the load that something else holds back."""
        scene = self._scene
        for mate in (
            user for user in scene.timelines.users[hold.resource or ""] if user.start == entry.start
        ):
            name = mate.task.name
            if name in scene.pins or any(own.cause != "load" for own in self._broken(name, mate.start)):
                text = f"starts with its load on {hold.resource}, which waits for {name}"
                return _said(hold.task, "load", text, name, hold.resource)
        return hold

    def _by_storage(self, entry: Placed, stock: str, period: int) -> Hold:
        users = (user for user in self._scene.timelines.users[stock] if user is not entry)
        user = next((user.task.name for user in users if user.start > period), None)
        text = f"waits for room to store its {stock}" + f", which {user} uses next" * bool(user)
        return _said(entry.task.name, "storage", text, user, stock)

    def _by_stock(self, entry: Placed, stock: str, period: int) -> Hold:
        """It is named after whatever brings more first."""
        made = (e for e in self._scene.placed.values() if e.mode.makes.get(stock) and e is not entry)
        maker = min((each for each in made if each.end > period), key=lambda each: each.end, default=None)
        lots = [lot.at for lot in self._scene.resources[stock].deliveries if lot.at > period and lot.amount]
        if maker is None or (lots and min(lots) < maker.end):
            return _said(entry.task.name, "delivery", f"waits for a delivery of {stock}", None, stock)
        text = f"waits for {stock}, which {maker.task.name} has yet to make"
        return _said(entry.task.name, "stock", text, maker.task.name, stock)

    def _by_others(self, entry: Placed, resource: str, others: list[str], period: int) -> Hold:
        scene, task = self._scene, entry.task.name
        first = min((scene.placed[name] for name in others), key=lambda other: self._lets_go(other, resource))
        other = first.task.name
        if scene.resources[resource].batch and first.start < entry.start:
            return self._by_load(entry, resource, other)
        for kept in (h for h in first.holds if h.resource == resource and h.begin <= period < h.end):
            text = f"waits for {resource}, which {other} holds until {kept.later} starts"
            return _said(task, "hold", text, kept.later, resource)
        pool = next((pool for pool, members in entry.picks.items() if resource in members), None)
        is_setter = scene.resources[resource].kind == "setup" or not entry.demands.get(resource)
        if (
            resource in scene.machines
            and not (is_setter or pool)
            and first is self._user_before(entry, resource)
        ):
            return _said(task, "job before", f"follows {other} on {resource}", other, resource)
        holders = others if len(others) <= _MOST_HOLDERS_NAMED else [other, f"{len(others) - 1} more"]
        text = (
            f"waits for {resource}" + f" (its pick of {pool})" * bool(pool) + f", taken by {names(holders)}"
        )
        return _said(task, "setter" if is_setter else "member" if pool else "resource", text, other, resource)


def _said(task: str, cause: Cause, text: str, other: str | None = None, resource: str | None = None) -> Hold:
    return Hold(task, cause, other, resource, f"{task} {text}")
