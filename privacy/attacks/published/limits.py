"""Estimate where a converging sequence ends up, and bound the error, from its last part.

Late in a run of linear averaging only the slowest mode is left, so the distance to the limit
shrinks by a factor of e^rate in each round. Take a window of rounds at the end, over which it
shrinks by e^k; k is called the window's number of *decays*. If the sequence moved by m within the
window, it has m / (e^k − 1) still to go.

The estimate is simply the last sample. Its bound is that remainder times a safety factor, and never
less than the safety factor times m, because real sequences mix several modes and may oscillate.
The bound is tested, not proved.
"""

import math

import numpy as np

from ....basics.arrays import Floats
from ....network.spectrum import decay_rate

WINDOW_DECAYS = 2.8
"""A window lets the slowest mode shrink by e to this power, about 16-fold.

A rough choice: a longer window loosens the bound, and a shorter one may miss a slow movement.
"""
_FEWEST_DECAYS = 2
"""The samples of a sequence must span this many decays, which is most of a window."""
_SAFETY_FACTOR = 4
"""A rough margin for other modes. With much more, short views would give no usable sums."""
_FEWEST_STEPS = 4
"""Even on a very fast network a window spans a few steps, so that it holds several samples."""
_SAMPLES_PER_WINDOW = 16
"""Enough to notice an oscillation, while a long run still keeps only a few of its rounds."""


class LimitEstimator:
    """Collects samples of one sequence for each component, and estimates their limits.

    A sample has a row for each component, with NaN where the views do not show it. ``rate`` is how
    fast the slowest mode dies, in powers of e a round, and ``stride`` the rounds in one step.
    """

    def __init__(self, rate: float, stride: int = 1) -> None:
        self._rate = rate
        self._window = max(WINDOW_DECAYS / rate, _FEWEST_STEPS * stride)
        self._spacing = max(1, int(self._window / _SAMPLES_PER_WINDOW))
        self._rounds: list[int] = []
        self._samples: list[Floats] = []

    @staticmethod
    def from_decay(decay: float | None, stride: int) -> "LimitEstimator":
        """Make an estimator from what a protocol's ``decay`` method says of its slowest mode."""
        return LimitEstimator(decay_rate(decay or 0), stride)

    def is_due(self, round: int, last_round: int) -> bool:
        """Say whether to sample this round. The first and the last are always sampled."""
        return not self._rounds or round >= min(self._rounds[-1] + self._spacing, last_round)

    def add(self, round: int, sample: Floats) -> None:
        self._rounds.append(round)
        self._samples.append(sample)

    def limits(
        self, shape: tuple[int, ...], windows: Floats | None = None
    ) -> tuple[Floats, Floats]:
        """Give each sequence's last sample, and an error bound: infinite if too little is seen.

        A caller that judges for itself how far to look back passes ``windows``: a number of rounds
        for each round in which a sequence may end, or 0 where no result is to be trusted.
        """
        if not self._rounds:
            return np.full(shape, np.nan), np.full(shape[0], np.inf)
        rounds = np.array(self._rounds)[:, None]
        samples = np.array(self._samples)  # The axes are sample, component and column.
        seen = np.isfinite(samples.sum(axis=2))
        last_seen = len(rounds) - 1 - seen[::-1].argmax(axis=0)
        last_samples = samples[last_seen, np.arange(shape[0])]
        last_rounds = rounds[last_seen, 0]

        span = self._window + self._spacing if windows is None else windows[last_rounds]
        in_window = seen & (rounds >= last_rounds - span)
        movement = np.where(in_window, np.abs(samples - last_samples).max(axis=2), 0).max(axis=0)
        first_rounds = np.where(in_window, rounds, last_rounds).min(axis=0)
        decays = self._rate * (last_rounds - first_rounds)
        long_enough = decays > (_FEWEST_DECAYS if windows is None else 0)

        # This is e^k − 1, capped at 1. A mode that barely shrank has most of its way still to go.
        shrinkage = np.expm1(np.minimum(decays, math.log(2)))
        errors = _SAFETY_FACTOR * movement / np.where(long_enough, shrinkage, 1)
        return last_samples, np.where(long_enough, errors, np.inf)
