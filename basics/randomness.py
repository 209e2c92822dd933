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

MASK = (1 << 64) - 1
_STRIDE = 0x9E3779B97F4A7C15


def derived_bytes(seed: int, purpose: str, size: int) -> bytes:
    """A one-way hash, so that what one purpose reveals does not give the seed or the others."""
    return hashlib.blake2b(f"{seed}/{purpose}".encode(), digest_size=size).digest()


def derived_seed(seed: int, purpose: str) -> int:
    return int.from_bytes(derived_bytes(seed, purpose, 8), "big")


def _mixed(bits: Any) -> Any:
    bits = ((bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9) & MASK
    bits = ((bits ^ (bits >> 27)) * 0x94D049BB133111EB) & MASK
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
    return hashlib.shake_128(f"{seed}/{purpose}".encode()).digest(size)


def uniform_draw(key: int, number: int) -> float:
    """Draw ``number`` of one stream, uniform and strictly between 0 and 1."""
    return ((_mixed((key + (number + 1) * _STRIDE) & MASK) >> 12) + 0.5) * 2.0**-52


def uniform_draws(keys: Keys, numbers: Ints) -> Floats:
    """``chance`` for many streams at once."""
    bits = _mixed(keys + (numbers.astype(np.uint64) + np.uint64(1)) * np.uint64(_STRIDE))
    return ((bits >> 12) + 0.5) * 2.0**-52


def _uniform(probability: Any) -> Any:
    return (probability - 0.5) * math.sqrt(12)


def _laplace(probability: Any) -> Any:
    # scipy's loops treat one number and an array alike; numpy's vectorised log need not.
    offset = probability - 0.5
    xlogy: Any = special.xlogy
    return xlogy(-np.sign(offset), 1 - 2 * abs(offset)) * math.sqrt(0.5)


DISTRIBUTIONS: dict[str, Callable[[Any], Any]] = {
    "normal": special.ndtri,
    "uniform": _uniform,
    "laplace": _laplace,
}
"""Each turns chances into draws of mean 0 and standard deviation 1."""

_CHANCES_BELOW: dict[str, Callable[[Any], Any]] = {
    "normal": special.ndtr,
    "uniform": lambda draw: draw / math.sqrt(12) + 0.5,
    "laplace": lambda draw: 0.5 - np.sign(draw) * np.expm1(-abs(draw) / math.sqrt(0.5)) / 2,
}


def draws_near(targets: Floats, deviation: float, distribution: str) -> Floats:
    """For each target, a row of all the draws next to it that a stream can give."""
    places = np.floor(_CHANCES_BELOW[distribution](targets / deviation) * 2.0**52)
    nearby = np.clip(places[:, None] + np.arange(-8, 9), 0, 2.0**52 - 1)
    return deviation * DISTRIBUTIONS[distribution]((nearby + 0.5) * 2.0**-52)
