"""Compare two information sets, number by number."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...basics.arrays import Floats
from ...network.messages import round_slices
from ...network.segments import OPEN_TABLES
from ...records.views import View


class Difference(NamedTuple):
    largest: float
    """Infinite where the views differ in anything but the size of numbers."""
    size: float
    """The largest number compared."""


def view_difference(first: View, second: View) -> Difference:
    largest = size = 0.0
    for ours, theirs in itertools.zip_longest(_contents(first), _contents(second)):
        if ours is None or theirs is None or ours[0] != theirs[0]:
            return Difference(math.inf, size)
        if not np.array_equal(np.isnan(ours[1]), np.isnan(theirs[1])):
            return Difference(math.inf, size)
        largest = max(largest, float(np.nan_to_num(np.abs(ours[1] - theirs[1])).max(initial=0)))
        size = max(size, float(np.nan_to_num(np.abs(ours[1])).max(initial=0)))
    return Difference(largest, size)


def _contents(view: View) -> Iterator[tuple[object, Floats]]:
    """Pairs of what must be equal and what may differ by rounding."""
    manifest = view.manifest
    yield (manifest.settings, manifest.keys), np.array(list(manifest.values.values()))
    for round, messages in view.by_round():
        # A ciphertext without its key tells only its length.
        exact = (messages.links, messages.sent_at, messages.delivered_at, messages.sizes())
        integers = None if messages.integers is None else messages.integers.tolist()
        yield (round, [column.tobytes() for column in exact], integers), messages.values
    for kind in ("states", "draws", *OPEN_TABLES):
        for samples in view.record.samples(kind):
            for round, rows in round_slices(samples.rounds):
                yield (kind, round, samples.agents[rows].tobytes()), samples.values[rows]
