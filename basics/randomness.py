"""Random numbers that one seed fixes, whatever order they are asked for in.

Draw number n of a stream is a hash (SplitMix64) of the stream's key and n. An agent drawing one
number at a time and an array drawing for a million agents therefore get the same bits.
These streams are for simulation: they are not cryptographic.
"""

import hashlib
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from .arrays import Floats, Ints

Keys = NDArray[np.uint64]

UINT64_MASK = (1 << 64) - 1
"""Cuts Python's integers to 64 bits, so that they wrap around as numpy's do."""
_STRIDE = 0x9E3779B97F4A7C15
"""SplitMix64's step from one draw to the next: 2⁶⁴ over the golden ratio."""
_GRID_POINTS = 2.0**52
"""A uniform draw is the middle of one of this many equal cells between 0 and 1. That is the finest
such grid whose middles floats hold exactly, and it avoids 0 and 1, where noise is infinite."""
_NEARBY_CELLS = 8
"""How many cells to each side ``draws_near`` looks. It is a rough allowance for the rounding in a
distribution function and its inverse, each of which may be off by a cell or two."""


def derived_bytes(seed: int, purpose: str, size: int) -> bytes:
    """Hash the seed one way, so that what one purpose reveals gives neither the seed nor others."""
    return hashlib.blake2b(f"{seed}/{purpose}".encode(), digest_size=size).digest()


def derived_seed(seed: int, purpose: str) -> int:
    """Give a 64-bit seed for one purpose, unrelated to those for other purposes."""
    return int.from_bytes(derived_bytes(seed, purpose, 8), "big")


def _splitmix(bits: Any) -> Any:
    """Scramble a 64-bit integer, or an array of them. The constants are SplitMix64's own."""
    bits = ((bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9) & UINT64_MASK
    bits = ((bits ^ (bits >> 27)) * 0x94D049BB133111EB) & UINT64_MASK
    return bits ^ (bits >> 31)


def stream_keys(seed: int, purpose: str, count: int) -> Keys:
    """The keys of ``count`` independent streams.

    Draws give their own stream's key away, so the keys come from a one-way hash. Otherwise a
    curious agent's view would tell every other agent's value and draws.
    """
    return np.frombuffer(stream_bytes(seed, purpose, 8 * count), "<u8").astype(np.uint64)


def stream_keys_by_seed(seeds: Sequence[int], purpose: str, count: int) -> Keys:
    """A row of ``stream_keys`` for each seed."""
    joined = b"".join([stream_bytes(seed, purpose, 8 * count) for seed in seeds])
    return np.frombuffer(joined, "<u8").astype(np.uint64).reshape(len(seeds), count)


def stream_bytes(seed: int, purpose: str, size: int) -> bytes:
    """Hash the seed into any number of bytes. A longer result starts with the shorter one."""
    return hashlib.shake_128(f"{seed}/{purpose}".encode()).digest(size)


def uniform_draw(key: int, number: int) -> float:
    """Give draw ``number`` of one stream, which is uniform and strictly between 0 and 1."""
    # The top 52 of the 64 bits pick a cell of the grid. Python folds the literals, for speed.
    return ((_splitmix((key + (number + 1) * _STRIDE) & UINT64_MASK) >> 12) + 0.5) * 2.0**-52


def uniform_draws(keys: Keys, numbers: Ints) -> Floats:
    """Give ``uniform_draw`` for arrays of keys and numbers, with the very same bits."""
    bits = _splitmix(keys + (numbers.astype(np.uint64) + np.uint64(1)) * np.uint64(_STRIDE))
    return ((bits >> 12) + 0.5) * 2.0**-52


def _uniform_quantile(probability: Any) -> Any:
    """The inverse distribution function of uniform noise. A width of √12 gives variance 1."""
    return (probability - 0.5) * math.sqrt(12)


def _laplace_quantile(probability: Any) -> Any:
    """The inverse distribution function of Laplace noise. A scale of √½ gives variance 1."""
    offset = probability - 0.5
    # xlogy(a, b) is a·log(b). It gives one number and an array the same bits; np.log need not.
    xlogy: Any = special.xlogy
    return xlogy(-np.sign(offset), 1 - 2 * abs(offset)) * math.sqrt(0.5)


DISTRIBUTIONS: dict[str, Callable[[Any], Any]] = {
    "normal": special.ndtri,
    "uniform": _uniform_quantile,
    "laplace": _laplace_quantile,
}
"""Each turns uniform draws into noise of mean 0 and standard deviation 1."""

_CUMULATIVE_DISTRIBUTIONS: dict[str, Callable[[Any], Any]] = {
    "normal": special.ndtr,
    "uniform": lambda draw: draw / math.sqrt(12) + 0.5,
    "laplace": lambda draw: 0.5 - np.sign(draw) * np.expm1(-abs(draw) / math.sqrt(0.5)) / 2,
}
"""The inverses of ``DISTRIBUTIONS``: each gives the probability of noise below a draw."""


def draws_near(targets: Floats, deviation: float, distribution: str) -> Floats:
    """Give, for each target, a row of the nearest values that a stream's noise can really take.

    Noise comes from a grid of uniform draws, so most floats can never be drawn. An attack on the
    low bits of a message uses that to rule out guesses at the value beneath the noise.
    """
    cells = np.floor(_CUMULATIVE_DISTRIBUTIONS[distribution](targets / deviation) * _GRID_POINTS)
    offsets = np.arange(-_NEARBY_CELLS, _NEARBY_CELLS + 1)
    nearby_cells = np.clip(cells[:, None] + offsets, 0, _GRID_POINTS - 1)
    return deviation * DISTRIBUTIONS[distribution]((nearby_cells + 0.5) / _GRID_POINTS)
