"""Which task is the most urgent: a rule with a few weights, and an offset for each order."""

from typing import NamedTuple

import numpy as np

from instances.arrays.machines import linked_groups
from instances.arrays.problem import Problem
from instances.arrays.ragged import Floats, Ints

_KEYS = 2**40


class Rule(NamedTuple):
    """A mode's key is its due date, plus each of these times what it names. All are in mean durations."""

    weight: float = 7.0
    """Minus the logarithm of what a period of delay costs its order."""
    left: float = 1.0
    """Minus the work that is left, with its own."""
    size: float = 0.0
    """All the work of its order."""
    own: float = 1.0
    """Its own duration."""
    waiting: float = 60.0
    """The time that its station would lose: by waiting, by a changeover, or by a slower mode than need be."""
    dated: float = 1.0
    """The weight of the due date itself."""
    look_ahead: float = 0.2
    """A station sees so far ahead what is coming."""
    delay: float = 0.0
    """A slower mode joins its queue later, by this share of the time that it loses."""


EARLIEST_DUE_DATE = Rule(weight=0, left=0, own=0, waiting=0, look_ahead=0, delay=0)


class Urgency:
    """What the rules go by. `order` is by task, and `length` is a mean duration."""

    def __init__(self, problem: Problem, cost: Floats) -> None:
        """`cost` is by mode: what it takes of scarce resources, in periods."""
        p, prices, firsts = problem, problem.objective, problem.first_mode[:-1]
        self._task, self.order = p.task, linked_groups(p, np.ones(len(p.lag), np.bool_))
        shortest = np.minimum.reduceat(np.where(p.live, p.duration, p.horizon), firsts)
        self.length = max(
            float(shortest[shortest < p.horizon].sum()) / max(int(np.count_nonzero(shortest)), 1), 1.0
        )
        rate = prices.late + prices.most_late + prices.end + (prices.fee + prices.earned) / self.length
        is_dated = prices.late + prices.most_late + prices.fee + prices.early > 0
        due = np.where(is_dated, np.minimum(prices.due, p.last_end), p.last_end * (prices.end == 0))
        self._due, self._left, rate = _passed_back(p, _in_open_time(p, due), shortest, rate)
        self.size = np.bincount(self.order, shortest + 0.01 * self.length).astype(np.float64)
        """By order: its work, and never quite 0."""
        size = self.size[self.order]
        # Where tasks earn, what counts is the value for the time that they take.
        rate = rate / np.where(prices.earned.any(), size.clip(1), 1)
        self._weight = np.log(rate + 1e-3 * rate.max(initial=0) + 1e-9) * self.length
        self._size, self.shortest = size, shortest
        cost = cost + prices.mode / max(float(rate.mean()), float(prices.mode.mean()) / self.length, 1e-9)
        least = np.minimum.reduceat(np.where(p.live, cost, np.inf), firsts)[p.task]
        self.loss = np.where(p.live, cost - least, 0)
        """By mode, in periods, beside its task's best."""

    def keys(self, rule: Rule, offset: Floats) -> tuple[Ints, float]:
        """By mode, as whole numbers; and how many of those make a period. `offset` is by task."""
        by_task = rule.dated * self._due - rule.weight * self._weight - rule.left * self._left
        by_task += rule.size * self._size + rule.own * self.shortest + offset
        key = by_task[self._task] + rule.waiting * self.loss
        scale = _KEYS / (np.ptp(key) + self.length)
        return ((key - key.min()) * scale).astype(np.int64), float(scale)


def _in_open_time(problem: Problem, period: Ints) -> Ints:
    """By the closures that most modes have."""
    return problem.closures.open_before(int(np.bincount(problem.pattern).argmax()), period)


def _passed_back(problem: Problem, due: Ints, duration: Ints, rate: Floats) -> tuple[Floats, Floats, Floats]:
    """For each task: the due date of the most pressing task that waits for it, the work from its own start to
    that one's end, and the highest price of a delay.
    """
    p, dues, lefts, rates = problem, due.tolist(), duration.tolist(), rate.tolist()
    gap = p.lag + p.from_end * duration[p.predecessor] - p.to_end * duration[p.later]
    links = np.column_stack((p.predecessor, p.later, gap))
    backward = links[np.argsort(-p.order.argsort()[p.later])]
    for earlier, later, length in zip(*backward.T.tolist(), strict=True):
        if dues[later] - lefts[later] - length < dues[earlier] - lefts[earlier]:
            dues[earlier], lefts[earlier] = dues[later], lefts[later] + length
        rates[earlier] = max(rates[earlier], rates[later])
    return np.array(dues, np.float64), np.array(lefts, np.float64), np.array(rates, np.float64)
