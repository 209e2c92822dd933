"""How long a link takes to deliver, in seconds of virtual time."""

import itertools
import math
from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..basics.errors import InputError
from ..basics.randomness import DISTRIBUTIONS, Keys, uniform_draws
from ..basics.recipes import recipe_numbers

# Drawing one delay at a time would cost more than all else that happens to a message.
_BLOCK = 64
_LONGEST_S = 1e15

NO_DELAYS = itertools.repeat(0.0)


@dataclass(frozen=True)
class Latency:
    mean_s: float
    delay_s: Callable[[Any], Any]
    """Turns chances between 0 and 1 into delays."""


def delays_in_turn(latencies: Sequence[Latency], keys: Keys) -> Iterator[float]:
    """Endlessly, the next delay of each of some links, each link from a stream of its own."""
    if not any(latency.mean_s for latency in latencies):
        return NO_DELAYS
    unusual = [at for at, latency in enumerate(latencies) if latency is not latencies[0]]

    def block(first: int) -> Iterable[float]:
        drawn = uniform_draws(keys, np.arange(first, first + _BLOCK)[:, None])
        delays = latencies[0].delay_s(drawn)
        for at in unusual:
            delays[:, at] = latencies[at].delay_s(drawn[:, at])
        # A waiting delay takes 8 bytes in an array, and 32 in a list.
        return array("d", delays.tobytes())

    return itertools.chain.from_iterable(map(block, itertools.count(0, _BLOCK)))


def parse_latency(recipe: str | float) -> Latency:
    """``0.01``, ``uniform:LO,HI``, ``exp:MEAN`` or ``lognormal:MEDIAN,SIGMA``."""
    latency = _parsed(str(recipe))
    if latency is None or latency.mean_s > _LONGEST_S:
        raise InputError(
            f"{str(recipe)!r} is not a latency. Give seconds (0.01), uniform:LO,HI, exp:MEAN or "
            "lognormal:MEDIAN,SIGMA, with no negative number, LO up to HI, SIGMA up to 10, and a "
            f"mean up to {_LONGEST_S:g}."
        )
    return latency


def _parsed(text: str) -> Latency | None:
    match text.partition(":")[0]:
        case "uniform":
            low, high = recipe_numbers(text, "uniform:LO,HI")
            span = high - low
            if min(low, span) >= 0:
                return Latency(low + span / 2, lambda chance: low + span * chance)
        case "exp":
            (mean,) = recipe_numbers(text, "exp:MEAN")
            if mean >= 0:
                return Latency(mean, lambda chance: -mean * np.log(chance))
        case "lognormal":
            median, sigma = recipe_numbers(text, "lognormal:MEDIAN,SIGMA")
            if median > 0 and 0 < sigma <= 10:
                mean, normal = median * math.exp(sigma**2 / 2), DISTRIBUTIONS["normal"]
                return Latency(mean, lambda chance: median * np.exp(sigma * normal(chance)))
        case _:
            try:
                fixed = float(text)
            except ValueError:
                fixed = math.nan
            if 0 <= fixed < math.inf:
                return Latency(fixed, lambda chance: fixed + 0 * chance)
    return None
