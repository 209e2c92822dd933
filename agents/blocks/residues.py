"""Exact averaging in whole numbers, carried out by ordinary averaging of floats.

A value is rounded to a *count* of a resolution, and masked modulo M, which gives a *residue*. That
is far too long for a float, so it is split into short *digits*, and the agents average each digit.
n times a digit's mean is a whole number, so rounding recovers that digit's sum exactly. The digits'
sums then give the sum of the residues, in which the masks cancel.
"""

import warnings
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...basics.arrays import Floats
from ...basics.errors import EdgeveilWarning, InputError
from ...basics.phrases import option
from ..settings import Settings, power_above, require_between

Counts = NDArray[np.object_]
"""An array of Python's integers, which never overflow. It has one for each number of a value."""

DIGIT_BITS = 16
"""The size of a digit. A sum over ten million agents then takes 40 of a float's 53 bits, which
leaves room for the rounding of averaging. Shorter digits would make messages longer."""
WHOLE_WITHIN = 1 / 16
"""A digit's sum counts as reached when it is this near to a whole number. Anything below 1/2 would
round correctly in the end. The rough margin keeps most passing sums from being taken as final."""
_MOST_MODULUS_BITS = 256
"""Sealing pads an integer to blocks of this size, so a longer mask would show in its length."""
_FINEST_RESOLUTION = 1e-110
_COARSEST_RESOLUTION = 1e100
"""These rough bounds keep counts, and sums up to the largest modulus, within a float's range."""
_SUGGESTION_MARGIN = 1.01
"""A suggested resolution leaves one percent of room, since rounding anew may enlarge the sums."""
_NOTICEABLE_LOSS = 0.01
"""We warn if rounding moves a value by this share of the largest one. It is a rough choice."""


@dataclass(frozen=True)
class Residues:
    """Converts between values, counts and digits, for one resolution and one modulus.

    Parameters
    ----------
    resolution
        The size of one count, such as 0.01 for cents.
    modulus
        The modulus M of the masks. Sums of counts must lie within ±M/2.
    """

    resolution: float
    modulus: int

    @staticmethod
    def of(settings: Settings) -> "Residues":
        """Give the converter for the settings ``resolution`` and ``modulus``."""
        return _cached_residues(settings["resolution"], settings["modulus"])

    @staticmethod
    def check(settings: Settings) -> None:
        """Refuse a ``resolution`` or a ``modulus`` that is out of range."""
        require_between(settings, "resolution", _FINEST_RESOLUTION, _COARSEST_RESOLUTION)
        if not 2 <= settings["modulus"] <= 2**_MOST_MODULUS_BITS:
            raise InputError(
                f"the modulus must lie between 2 and 2^{_MOST_MODULUS_BITS}, up to which all "
                "sealed masks have one length. Leave it unset, or write out such a number."
            )

    @cached_property
    def _exact_resolution(self) -> Fraction:
        """The resolution as it was written, so that 0.01 is a hundredth exactly."""
        return Fraction(repr(self.resolution))

    @cached_property
    def _digit_shifts(self) -> Counts:
        """The position of each digit's lowest bit: 0, 16, 32 and so on."""
        return np.array(range(0, (self.modulus - 1).bit_length(), DIGIT_BITS), np.object_)

    @cached_property
    def _place_values(self) -> Floats:
        return 2.0 ** self._digit_shifts.astype(np.float64)

    def counts(self, values: Any) -> Counts:
        """Round values to whole numbers of the resolution.

        Parameters
        ----------
        values
            A number or an array.

        Returns
        -------
        ndarray
            A flat array of Python's integers, to which masks of any size can be added.
        """
        unit = self._exact_resolution
        rounded = [round(Fraction(value) / unit) for value in np.ravel(values).tolist()]
        return np.array(rounded, np.object_)

    def amounts(self, counts: Counts, among: int = 1) -> Floats:
        """Turn counts back into values, and divide them ``among`` so many agents.

        The counts are read modulo M, and residues in the upper half stand for negative numbers.
        """
        half = self.modulus // 2
        numerator, denominator = self._exact_resolution.as_integer_ratio()
        signed = (counts + half) % self.modulus - half
        # One division of integers rounds only once.
        return (signed * numerator / (denominator * among)).astype(np.float64)

    def digits(self, counts: Counts) -> Floats:
        """Reduce counts modulo M, and split them into digits for averaging.

        Parameters
        ----------
        counts
            The result of ``counts``, with any masks added.

        Returns
        -------
        ndarray
            Floats in a row: the digits of each count in turn, the least significant first.
        """
        residues: Any = counts % self.modulus
        digits = (residues[:, None] >> self._digit_shifts) % (1 << DIGIT_BITS)
        return digits.astype(np.float64).ravel()

    def joined(self, sums: Floats) -> Counts:
        """Give the sum of several residues, from nearly whole sums of each of their digits."""
        whole_sums: Any = np.rint(sums).astype(np.int64).astype(np.object_)
        return (whole_sums.reshape(-1, len(self._digit_shifts)) << self._digit_shifts).sum(axis=1)

    def mean_from(self, digits: Floats, agents: int) -> Floats:
        """Read the values' mean off the averaged digits.

        Parameters
        ----------
        digits
            One agent's current estimates of the digits' means.
        agents
            The number of agents.

        Returns
        -------
        ndarray
            The mean. It is exact once the digits have converged, and meaningless until then.
        """
        sums = agents * digits
        if np.abs(sums - np.rint(sums)).max() <= WHOLE_WITHIN:
            return self.amounts(self.joined(sums), agents)
        # Nothing can be exact yet, so the same calculation is done in floats, which is faster.
        modulus = float(self.modulus)
        total = sums.reshape(-1, len(self._digit_shifts)) @ self._place_values
        return ((total + modulus / 2) % modulus - modulus / 2) * self.resolution / agents

    def require_room(self, values: Floats) -> None:
        """Refuse values whose sums would wrap around, and warn if rounding spoils them.

        ``values`` has a row for each agent. Every group's sum must fit, and not only the total,
        because attacks and audits speak of groups' sums.
        """
        counts = self.counts(values).reshape(values.shape)
        half = self.modulus // 2
        highest_sums = np.where(counts > 0, counts, 0).sum(axis=0)
        lowest_sums = np.where(counts < 0, counts, 0).sum(axis=0)
        if max(highest_sums) >= self.modulus - half or -min(lowest_sums) > half:
            needed_modulus = 2 * max(*highest_sums, *-lowest_sums) + 1
            coarser = power_above(
                _SUGGESTION_MARGIN * self.resolution * needed_modulus / self.modulus
            )
            raise InputError(
                f"at a resolution of {self.resolution:g}, sums of these values would wrap around "
                "the modulus. Use "
                + option("settings", {"resolution": coarser})
                + ", or a larger modulus."
            )
        losses = np.abs(values - counts.astype(np.float64) * self.resolution).max(axis=0)
        if (losses > _NOTICEABLE_LOSS * np.abs(values).max(axis=0)).any():
            warnings.warn(
                f"a resolution of {self.resolution:g} rounds away a good part of these values. "
                "Set a finer one, unless that is meant.",
                EdgeveilWarning,
                stacklevel=2,
            )


_cached_residues = lru_cache(maxsize=16)(Residues)
"""All agents of a run share one converter, so that its tables are worked out once."""
