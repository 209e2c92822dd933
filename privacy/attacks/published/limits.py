"""Where a converging sequence ends up, and how far off that may be, judged from its last part."""

import math

import numpy as np

from ....basics.arrays import Floats
from ....network.spectrum import rate_of

_SAFETY = 4
WINDOW_DECAYS = 2.8
"""A window lets the slowest mode shrink by e to this power, about 16-fold."""


class LimitEstimator:
    """Samples of a sequence for each component. NaN marks those that cannot be seen.

    ``rate`` is how fast the slowest mode dies, in powers of e a round.
    """

    def __init__(self, rate: float, stride: int = 1) -> None:
        self._rate = rate
        self._window = max(WINDOW_DECAYS / rate, 4 * stride)
        self._spacing = max(1, int(self._window / 16))
        self._rounds: list[int] = []
        self._samples: list[Floats] = []

    @staticmethod
    def at_decay(decay: float | None, stride: int) -> "LimitEstimator":
        return LimitEstimator(rate_of(decay or 0), stride)

    def wants(self, round: int, last: int) -> bool:
        return not self._rounds or round >= min(self._rounds[-1] + self._spacing, last)

    def add(self, round: int, sample: Floats) -> None:
        self._rounds.append(round)
        self._samples.append(sample)

    def limit(self, shape: tuple[int, ...], window: Floats | None = None) -> tuple[Floats, Floats]:
        """The last sample of each, and an error bound that is infinite where too little is seen.

        ``window`` gives, for each round that a sequence may end in, how far to look back.
        """
        if not self._rounds:
            return np.full(shape, np.nan), np.full(shape[0], np.inf)
        rounds, samples = np.array(self._rounds)[:, None], np.array(self._samples)
        seen = np.isfinite(samples.sum(axis=2))
        last = len(rounds) - 1 - seen[::-1].argmax(axis=0)
        value, end = samples[last, np.arange(shape[0])], rounds[last, 0]
        span = self._window + self._spacing if window is None else window[end]
        inside = seen & (rounds >= end - span)
        moved = np.where(inside, np.abs(samples - value).max(axis=2), 0).max(axis=0)
        decays = self._rate * (end - np.where(inside, rounds, end).min(axis=0))
        enough = decays > (2 if window is None else 0)
        # A mode that barely shrank within the window still has most of its way to go.
        error = _SAFETY * moved / np.where(enough, np.expm1(np.minimum(decays, math.log(2))), 1)
        return value, np.where(enough, error, np.inf)
