"""Random numbers for kernels. Each search owns its state, so threads and runs cannot disturb each other."""

import numpy as np
from numpy.typing import NDArray

from heuristics.compiling import inlined

Dice = NDArray[np.uint64]

# Knuth's 64-bit linear congruential generator (MMIX). Only its high bits, the good ones, are used.
_MULTIPLIER = np.uint64(6364136223846793005)
_INCREMENT = np.uint64(1442695040888963407)
_HALF = np.uint64(32)
_TABLE_SIZE = 2048
_EXPONENTIAL = (-np.log((np.arange(_TABLE_SIZE) + 0.5) / _TABLE_SIZE)).astype(np.float32)


def new_dice(rng: np.random.Generator) -> Dice:
    """A generator state, padded so that no two of them share a cache line."""
    return rng.integers(0, 2**63, 32, np.uint64)


@inlined
def below(dice: Dice, count: int) -> int:
    """A whole number from 0 to `count - 1`."""
    dice[0] = dice[0] * _MULTIPLIER + _INCREMENT
    return int(np.int64(((dice[0] >> _HALF) * np.uint64(count)) >> _HALF))


@inlined
def uniform(dice: Dice) -> float:
    """A number from 0 up to 1."""
    return below(dice, 1 << 30) / (1 << 30)


@inlined
def exponential(dice: Dice) -> float:
    """-log of a uniform number: a loss below `temperature` times this passes the Metropolis test."""
    return float(_EXPONENTIAL[below(dice, _TABLE_SIZE)])
