"""Values as whole numbers of a resolution, modulo M, and as digits that floats average exactly."""

import warnings
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...basics.arrays import Floats
from ...basics.errors import EdgeveilWarning, InputError
from ..settings import Settings, power_above, require_between

Counts = NDArray[np.object_]
"""Python's integers, one for each column."""

DIGIT_BITS = 16
WHOLE_WITHIN = 1 / 16
"""A digit's sum counts as reached when it is this near to a whole number."""
_SEALED_BITS = 256


@dataclass(frozen=True)
class Residues:
    resolution: float
    modulus: int

    @staticmethod
    def of(settings: Settings) -> "Residues":
        return _shared(settings["resolution"], settings["modulus"])

    @staticmethod
    def check(settings: Settings) -> None:
        require_between(settings, "resolution", 1e-110, 1e100)
        if not 2 <= settings["modulus"] <= 2**_SEALED_BITS:
            raise InputError(
                f"the modulus must lie between 2 and 2^{_SEALED_BITS}, up to which all sealed "
                "masks have one length. Leave it unset, or write out such a number."
            )

    @cached_property
    def _unit(self) -> Fraction:
        """As it was written, so that 0.01 is a hundredth."""
        return Fraction(repr(self.resolution))

    @cached_property
    def _shifts(self) -> Counts:
        return np.array(range(0, (self.modulus - 1).bit_length(), DIGIT_BITS), np.object_)

    @cached_property
    def _powers(self) -> Floats:
        return 2.0 ** self._shifts.astype(np.float64)

    def counts(self, values: Any) -> Counts:
        rounded = [round(Fraction(each) / self._unit) for each in np.ravel(values).tolist()]
        return np.array(rounded, np.object_)

    def amounts(self, counts: Counts, among: int = 1) -> Floats:
        """What these residues stand for, shared among so many. The upper half is negative."""
        half, (above, below) = self.modulus // 2, self._unit.as_integer_ratio()
        signed = (counts + half) % self.modulus - half
        return (signed * above / (below * among)).astype(np.float64)

    def digits(self, counts: Counts) -> Floats:
        residues: Any = counts % self.modulus
        return ((residues[:, None] >> self._shifts) % (1 << DIGIT_BITS)).astype(np.float64).ravel()

    def joined(self, sums: Floats) -> Counts:
        """From the sums of several residues' digits, the sum of the residues."""
        whole: Any = np.rint(sums).astype(np.int64).astype(np.object_)
        return (whole.reshape(-1, len(self._shifts)) << self._shifts).sum(axis=1)

    def mean_from(self, digits: Floats, agents: int) -> Floats:
        """Exact once the digits have reached their means, and meaningless until then."""
        sums = agents * digits
        if np.abs(sums - np.rint(sums)).max() <= WHOLE_WITHIN:
            return self.amounts(self.joined(sums), agents)
        modulus = float(self.modulus)
        total = sums.reshape(-1, len(self._shifts)) @ self._powers
        return ((total + modulus / 2) % modulus - modulus / 2) * self.resolution / agents

    def require_room(self, values: Floats) -> None:
        """Every group's sum must fit, and not only the total."""
        counts, half = self.counts(values).reshape(values.shape), self.modulus // 2
        highest, lowest = (
            np.where(side, counts, 0).sum(axis=0) for side in (counts > 0, counts < 0)
        )
        if max(highest) >= self.modulus - half or -min(lowest) > half:
            needed = 2 * max(*highest, *-lowest) + 1
            coarser = power_above(1.01 * self.resolution * needed / self.modulus)
            raise InputError(
                f"at a resolution of {self.resolution:g}, sums of these values would wrap around "
                f"the modulus. Use --set resolution={coarser:g}, or a larger modulus."
            )
        lost = np.abs(values - counts.astype(np.float64) * self.resolution).max(axis=0)
        if (lost > 0.01 * np.abs(values).max(axis=0)).any():
            warnings.warn(
                f"a resolution of {self.resolution:g} rounds away a good part of these values. "
                "Set a finer one, unless that is meant.",
                EdgeveilWarning,
                stacklevel=2,
            )


_shared = lru_cache(maxsize=16)(Residues)
