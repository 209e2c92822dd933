"""Many simulated views, as a table with a row for each trial and a column for each thing seen."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...basics.arrays import Floats, Ints
from ...network.topology import Topology

ColumnKey = tuple[str, int, int, int]
"""What a column holds: its kind, its link or agent, its turn, and its place within the turn.

A *turn* is a round. For draws, and for messages where there are no rounds, it is a running count.
For example, ``(NUMBER, 4, 2, 0)`` is the first number that link 4 carries in round 2. The key is a
plain tuple, because one is made for every number of every trial.
"""

# These kinds of column belong to a link.
SENT = "sent"
"""1 if a message was sent. Without rounds, the time of sending is added."""
LENGTH = "length"
"""The size of the message, which shows even if it is sealed."""
NUMBER = "number"
"""A number in the message that the observer can read."""
BITS = "bits"
"""A detail that floats do not show, such as a byte or a large integer's low bits."""

# These belong to one of the observer's agents.
OWN_VALUE = "value"
OWN_STATE = "state"
OWN_DRAW = "draw"
PUBLIC_DRAW = "public"
"""A draw from the public stream. All agents draw the same, so agent 0 stands for them."""


class ViewTable(NamedTuple):
    """A row for each trial. What a trial did not show is 0; ``SENT`` tells that from a real 0."""

    keys: list[ColumnKey]
    numbers: Floats

    def aligned(self, keys: Sequence[ColumnKey]) -> Floats:
        """The columns with these keys, in this order. One that the table lacks is all zeros."""
        columns = {key: column for column, key in enumerate(self.keys)}
        padded = np.hstack((self.numbers, np.zeros((len(self.numbers), 1))))
        return padded[:, [columns.get(key, -1) for key in keys]]


def _all_keys(tables: Sequence[ViewTable]) -> list[ColumnKey]:
    """The keys of all tables, each once, in the order in which they first appear."""
    return list(dict.fromkeys(key for table in tables for key in table.keys))


def stack_tables(tables: Sequence[ViewTable]) -> ViewTable:
    """Join the trials of several tables, whose columns may differ, into one table."""
    keys = _all_keys(tables)
    return ViewTable(keys, np.vstack([table.aligned(keys) for table in tables]))


def informative_columns(tables: Sequence[ViewTable]) -> tuple[list[ColumnKey], list[Floats]]:
    """Put tables on common columns, and drop those that are constant or repeat an earlier one.

    Gives the keys that are left, and each table's numbers. If none is left, each table gets one
    column of zeros, since a learner needs some input.
    """
    keys = _all_keys(tables)
    views = [table.aligned(keys) for table in tables]
    # A column's fingerprint is a random weighted sum of how its entries differ from its first one.
    # So a constant column has 0, and two columns have the same if they differ only by a constant.
    generator = np.random.default_rng(0)
    fingerprints = np.zeros(len(keys))
    for view in views:
        fingerprints = fingerprints + generator.random(len(view)) @ (view - views[0][0])
    # With a 0 put in front, the constant columns count as repeats of it.
    _, first_seen = np.unique(np.append(0, fingerprints), return_index=True)
    kept = np.sort(first_seen)[1:] - 1
    if not len(kept):
        return [], [np.zeros((len(view), 1)) for view in views]
    return [keys[column] for column in kept], [view[:, kept] for view in views]


def columns_sent_by(topology: Topology, keys: Sequence[ColumnKey], agent: int) -> Ints:
    """The columns that describe an agent's own messages, the earliest first."""
    turns = {
        column: turn
        for column, (kind, link, turn, _) in enumerate(keys)
        if kind in (SENT, LENGTH, NUMBER, BITS) and topology.senders[link] == agent
    }
    return np.array(sorted(turns, key=turns.__getitem__), np.int64)
