"""Compare an observer's views of two runs, number by number.

Floats may differ by rounding, so their largest difference is reported. Everything else must be
equal: the settings that the observer knows, who sent what when, and all whole numbers.
"""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...basics.arrays import Floats
from ...network.messages import round_slices
from ...network.segments import PUBLIC_TABLES
from ...records.views import View


class ViewDifference(NamedTuple):
    """How far two views lie apart."""

    largest: float
    """The largest difference between two floats. It is infinite if anything else differs."""
    largest_number: float
    """The size of the first view's largest float, from which rounding can be judged."""


class _ViewPart(NamedTuple):
    """A piece of a view, such as one round's messages."""

    exact: object
    """What must be equal in both views."""
    floats: Floats
    """What may differ by rounding. A NaN must meet a NaN."""


def view_difference(first: View, second: View) -> ViewDifference:
    """Compare two views part by part, so that neither has to be in memory as a whole."""
    largest = 0.0
    largest_number = 0.0
    for part, counterpart in itertools.zip_longest(_parts(first), _parts(second)):
        if part is None or counterpart is None or part.exact != counterpart.exact:
            return ViewDifference(math.inf, largest_number)
        if not np.array_equal(np.isnan(part.floats), np.isnan(counterpart.floats)):
            return ViewDifference(math.inf, largest_number)
        largest = max(largest, _largest_size(part.floats - counterpart.floats))
        largest_number = max(largest_number, _largest_size(part.floats))
    return ViewDifference(largest, largest_number)


def _largest_size(numbers: Floats) -> float:
    """Give the largest absolute value, ignoring NaN, or 0 if there is none."""
    return float(np.nan_to_num(np.abs(numbers)).max(initial=0))


def _parts(view: View) -> Iterator[_ViewPart]:
    """Give all that a view holds, in a fixed order: its manifest, its messages and its tables."""
    manifest = view.manifest
    own_values = np.array(list(manifest.values.values()))
    yield _ViewPart((manifest.settings, manifest.keys), own_values)
    for round, messages in view.by_round():
        # A ciphertext without its key tells only its length, so its bytes are not compared.
        columns = (messages.links, messages.sent_at, messages.delivered_at, messages.sizes())
        traffic = [column.tobytes() for column in columns]
        integers = None if messages.integers is None else messages.integers.tolist()
        yield _ViewPart((round, traffic, integers), messages.values)
    for table in ("states", "draws", *PUBLIC_TABLES):
        for samples in view.record.samples(table):
            for round, rows in round_slices(samples.rounds):
                agents = samples.agents[rows].tobytes()
                yield _ViewPart((table, round, agents), samples.values[rows])
