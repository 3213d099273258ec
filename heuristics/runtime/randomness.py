"""Random numbers for kernels. Each search owns its state, so threads and runs cannot disturb each other."""

import numpy as np
from numpy.typing import NDArray

from heuristics.runtime.compiling import inlined

RandomState = NDArray[np.uint64]

# Knuth's 64-bit linear congruential generator (MMIX). Only its high bits, the good ones, are used.
_MULTIPLIER = np.uint64(6364136223846793005)
_INCREMENT = np.uint64(1442695040888963407)
_HALF = np.uint64(32)
_TABLE_SIZE = 2048
_EXPONENTIAL = (-np.log((np.arange(_TABLE_SIZE) + 0.5) / _TABLE_SIZE)).astype(np.float32)


def new_random_state(rng: np.random.Generator) -> RandomState:
    """A generator state, padded so that no two of them share a cache line."""
    return rng.integers(0, 2**63, 32, np.uint64)


@inlined
def below(random: RandomState, count: int) -> int:
    """A whole number from 0 to `count - 1`."""
    random[0] = random[0] * _MULTIPLIER + _INCREMENT
    return int(np.int64(((random[0] >> _HALF) * np.uint64(count)) >> _HALF))


@inlined
def uniform(random: RandomState) -> float:
    """A number from 0 up to 1."""
    return below(random, 1 << 30) / (1 << 30)


@inlined
def exponential(random: RandomState) -> float:
    """-log of a uniform number: a loss below `temperature` times this passes the Metropolis test."""
    return float(_EXPONENTIAL[below(random, _TABLE_SIZE)])


@inlined
def log_uniform(random: RandomState, most: int) -> int:
    """A whole number from 1 to `most`. Each is about as likely as one over it."""
    doublings = 1
    while most >> doublings:
        doublings += 1
    low = 1 << below(random, doublings)
    return low + below(random, min(low, most + 1 - low))
