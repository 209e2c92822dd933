"""How long a link takes to deliver, in seconds of virtual time.

The user gives a latency as a *recipe*: a fixed time such as ``0.01``, or a distribution such as
``exp:0.01``. Each link draws its delays from a random stream of its own, so that they do not depend
on what happens on other links.
"""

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

LONGEST_S = 1e15
"""The longest time that a scenario may state. Up to about 9e15, a float still counts seconds."""
_MAX_SIGMA = 10
"""A rough bound on a lognormal's SIGMA. Its mean is already e^50 medians, and overflows near 38."""
_DELAYS_PER_BLOCK = 64
"""How many delays are drawn at once for each link.

Drawing one at a time would cost more than all else that happens to a message. This is a rough
choice: larger blocks save little more, and every link holds its block in memory.
"""

NO_DELAYS = itertools.repeat(0.0)
"""The delays of links without latency. Outlets recognise this very object, and skip the adding."""


@dataclass(frozen=True)
class Latency:
    """The distribution of a link's delays."""

    mean_s: float
    delay_s: Callable[[Any], Any]
    """Turns a uniform draw between 0 and 1, or an array of them, into a delay."""

    def is_random(self) -> bool:
        """Tell whether delays vary. Every recipe is monotonic in its draw, so any two show it."""
        return bool(self.delay_s(0.25) != self.delay_s(0.75))


def delays_in_turn(latencies: Sequence[Latency], keys: Keys) -> Iterator[float]:
    """Give the delays of one agent's out-links without end: one for each link, and then again.

    ``keys`` has each link's random stream.
    """
    if not any(latency.mean_s for latency in latencies):
        return NO_DELAYS
    # Mostly all links share one latency, which can then be applied to the whole block at once.
    first_latency = latencies[0]
    other_links = [link for link, latency in enumerate(latencies) if latency is not first_latency]

    def draw_block(first_draw: int) -> Iterable[float]:
        """Give the next block, with a row for each turn and a column for each link, row by row."""
        draw_numbers = np.arange(first_draw, first_draw + _DELAYS_PER_BLOCK)
        uniforms = uniform_draws(keys, draw_numbers[:, None])
        delays_s = first_latency.delay_s(uniforms)
        for link in other_links:
            delays_s[:, link] = latencies[link].delay_s(uniforms[:, link])
        # A waiting delay takes 8 bytes in an array, and 32 in a list.
        return array("d", delays_s.tobytes())

    return itertools.chain.from_iterable(map(draw_block, itertools.count(0, _DELAYS_PER_BLOCK)))


def parse_latency(recipe: str | float) -> Latency:
    """Read ``0.01``, ``uniform:LO,HI``, ``exp:MEAN`` or ``lognormal:MEDIAN,SIGMA``."""
    latency = _latency_if_valid(str(recipe))
    if latency is None or latency.mean_s > LONGEST_S:
        raise InputError(
            f"{str(recipe)!r} is not a latency. Give seconds (0.01), uniform:LO,HI, exp:MEAN or "
            "lognormal:MEDIAN,SIGMA, with no negative number, LO up to HI, SIGMA up to "
            f"{_MAX_SIGMA}, and a mean up to {LONGEST_S:g}."
        )
    return latency


def _latency_if_valid(recipe: str) -> Latency | None:
    """Give a recipe's latency, or None if it is unknown or its numbers are out of range."""
    match recipe.partition(":")[0]:
        case "uniform":
            low, high = recipe_numbers(recipe, "uniform:LO,HI")
            span = high - low
            if min(low, span) >= 0:
                return Latency(low + span / 2, lambda uniform: low + span * uniform)
        case "exp":
            (mean,) = recipe_numbers(recipe, "exp:MEAN")
            if mean >= 0:
                return Latency(mean, lambda uniform: -mean * np.log(uniform))
        case "lognormal":
            median, sigma = recipe_numbers(recipe, "lognormal:MEDIAN,SIGMA")
            if median > 0 and 0 < sigma <= _MAX_SIGMA:
                mean = median * math.exp(sigma**2 / 2)
                to_normal = DISTRIBUTIONS["normal"]
                return Latency(mean, lambda uniform: median * np.exp(sigma * to_normal(uniform)))
        case _:
            try:
                fixed = float(recipe)
            except ValueError:
                return None
            if 0 <= fixed < math.inf:
                # Adding zero times the draws gives the result their shape.
                return Latency(fixed, lambda uniform: fixed + 0 * uniform)
    return None
