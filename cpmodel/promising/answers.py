"""What `promise` returns."""

from dataclasses import asdict, dataclass, field
from typing import Any

from cpmodel.result import Result, Status
from cpmodel.results.words import names
from instances.model.clock import Clock, how_long, when


@dataclass(frozen=True, slots=True)
class Delay:
    """An order that a plan makes late, or later than it is late now. Both numbers are periods."""

    order: str
    late: int
    was_late: int


@dataclass(frozen=True, slots=True)
class Offer:
    """One answer to when an order can be done.

    `end` is the period by which it is done in `plan`, and no such plan has it done before `bound`. Without a
    plan, `status` says whether there is none, or none was found.
    """

    status: Status
    end: int | None = None
    bound: int | None = None
    delays: tuple[Delay, ...] = ()
    """The largest first."""
    plan: Result | None = field(default=None, repr=False)


@dataclass(frozen=True, slots=True)
class Promise:
    """`harmless` makes no other order late, or later than it is late now. `earliest` may."""

    order: str
    due: int | None
    harmless: Offer
    earliest: Offer
    clock: Clock | None = field(default=None, repr=False)

    @property
    def text(self) -> str:
        """The answers in sentences."""
        lines = [f"Without making another order late, or later: {self._answer(self.harmless)}"]
        if self.earliest.end is not None and self.earliest.end == self.harmless.end:
            return f"{lines[0]}\nDelaying other orders gained nothing. {self._proof(self.earliest)}"
        lines.append(f"At the very earliest: {self._answer(self.earliest)}")
        if delays := list(map(self._delay_text, self.earliest.delays)):
            lines.append(f"Then {len(delays):,} would suffer: {names(delays)}.")
        return "\n".join(lines)

    def to_dict(self) -> dict[str, Any]:
        """Without the plans. With a clock, each end has its date too."""

        def record(offer: Offer) -> dict[str, Any]:
            found = {"status": offer.status, "end": offer.end, "bound": offer.bound}
            dates = {"date": when(self.clock, offer.end)} if self.clock and offer.end is not None else {}
            moves = offer.plan.measures["moves"] if offer.plan else None
            return found | dates | {"moves": moves, "delays": list(map(asdict, offer.delays))}

        offers = {"harmless": record(self.harmless), "earliest": record(self.earliest)}
        return {"order": self.order, "due": self.due, **offers}

    def _answer(self, offer: Offer) -> str:
        if offer.end is None or offer.plan is None:
            if offer.status == "infeasible":
                return f"{self.order} cannot be done within the rules and the horizon. This is proved."
            return "no plan was found in time, and it is not proved that there is none."
        text = f"{self.order} can be done by {self._moment(offer.end)}"
        if self.due is not None:
            late = offer.end - self.due
            text += f", {how_long(self.clock, late)} late" if late > 0 else ", on time"
        moves = offer.plan.measures["moves"]
        return f"{text}, with {moves:,} task{'s' * (moves != 1)} moved. {self._proof(offer)}"

    def _proof(self, offer: Offer) -> str:
        if offer.status == "optimal" or offer.bound is None:
            return "No earlier end is possible: this is proved."
        return f"It is proved only that it cannot be done before {self._moment(offer.bound)}."

    def _delay_text(self, delay: Delay) -> str:
        before = f", not {how_long(self.clock, delay.was_late)}" if delay.was_late else ""
        return f"{delay.order} ({how_long(self.clock, delay.late)} late{before})"

    def _moment(self, period: int) -> str:
        return when(self.clock, period) if self.clock else f"period {period:,}"
