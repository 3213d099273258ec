"""What a user may choose about a solve, checked once."""

import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass

from instances.errors import InputError, quote
from instances.model.values import whole

DEFAULT_TIME_LIMIT = 10.0
DEFAULT_TRIALS_LIMIT = 4.0
"""For all the solves of an explanation."""
DEFAULT_PROMISE_LIMIT = 2.5
REPAIR_SECONDS = 0.7
"""Where no limit is given, a repair searches on for so long after it has found which tasks must move."""
_MOST_WORKERS = 1024


@dataclass(frozen=True, kw_only=True)
class Settings:
    """See `cpmodel.solve`. A limit that is not set is infinite."""

    time_limit: float
    work_limit: float
    patience: float
    gap: float
    workers: int
    seed: int
    backend: str
    switches: frozenset[str]
    sat: Mapping[str, object]
    log: bool
    after_repair: float = math.inf

    def __post_init__(self) -> None:
        for name in ("time_limit", "work_limit", "patience", "gap"):
            object.__setattr__(self, name, limit(getattr(self, name), name))
        if self.gap >= 1:
            raise InputError(f"{self.gap} is not below 1", "Give it as a share: 0.02 for 2%", "gap")
        object.__setattr__(self, "seed", whole(self.seed, "seed"))
        object.__setattr__(self, "workers", whole(self.workers, "workers", least=1))
        if self.workers > _MOST_WORKERS:
            raise InputError(f"{self.workers} is over {_MOST_WORKERS}", "Use one for each core", "workers")

    @property
    def repeatable(self) -> bool:
        """Whether decisions go by counted work, so that the same seed gives the same schedule."""
        return math.isfinite(self.work_limit)


def limit(value: object, place: str) -> float:
    """A number of at least 0; it may be infinite."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not float(value) >= 0:
        raise InputError(f"{quote(value)} is not allowed", "Use a number, 0 or more", place)
    return float(value)


def available_cores() -> int:
    """The cores that this process may use, by its affinity and by its container's quota."""
    from loky import cpu_count

    return int(cpu_count())
