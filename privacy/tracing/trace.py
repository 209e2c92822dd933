"""What a run on traced numbers leaves: the tape, the secrets on it, and the numbers sent.

A *node* is one entry of the tape: either a secret, or a weighted sum of up to two earlier nodes,
its *parents*. Added constants are left out, since they tell an observer nothing. A trace belongs to
no observer; ``unknown_to`` and ``read_by`` say what a given one lacks and sees.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...basics.arrays import Bools, Floats, Ints
from ...network.observers import Visibility

SeenNumbers = Bools
"""For each number that was sent, in the order of ``Trace.sent``: whether the observer reads it."""
SecretDeviations = Floats
"""For each secret, in the order of ``Trace.secrets`` with the values first: its standard deviation
before the run. It is 0 for a secret that the observer knows."""

# These are the kinds of secret.
VALUE = 0
"""One number of an agent's private value."""
NOISE = 1
"""A draw of ``noise`` or ``pair_noise``, or a ``choice`` among numbers that serves as a mask."""
ROUNDING = 2
"""The error of rounding a number before it is encrypted. Only an attack allows for it."""
WEIGHT = 3
"""A draw of ``uniform`` or ``shared``, which protocols use for secret weights."""
SETTING = 4
"""A secret setting, where the observer is taken not to know it."""

DISCRETE = "discrete"
"""The distribution of a ``choice`` among numbers, which can take no value but those listed."""

NO_NODE = -1
"""Stands for a parent that is missing, and for the node of a constant."""
NOBODY = -1
"""Stands where an agent's number would. As an index, it picks a last entry added for it."""

# A number's *lock* says who can read it. It is one of these two, or else the number of the agent
# under whose Paillier key it is encrypted.
OPEN = -1
"""Whoever hears the message can read the number."""
SEALED = -2
"""Only the two ends of the link can read the number."""


class TracedSecrets(NamedTuple):
    """One entry for each secret, in the order of their nodes. The values come first, by agent."""

    nodes: Ints
    kinds: Ints
    deviations: Floats
    """The prior standard deviations."""
    knowers: Ints
    """Two columns with the agents that know the secret, filled up with NOBODY."""
    offsets: Floats
    """For a draw that an attacker knows: its true value minus the value that was traced."""


class SentNumbers(NamedTuple):
    """One entry for each number of each message, round by round."""

    rounds: Ints
    links: Ints
    nodes: Ints
    """A constant has NO_NODE."""
    values: Floats
    locks: Ints
    places: Ints
    """Its place in the message. Open numbers count from 0, and sealed ones end at −1."""
    delivered: Bools
    messages: Ints
    """Its message's number within the round."""


@dataclass(frozen=True, eq=False)
class Trace:
    """How each number that was sent in a run depends on the secrets."""

    parents: Ints
    """A row for each node, with its two parents. A secret has NO_NODE for both."""
    weights: Floats
    """A row for each node, with the factor on each parent."""
    starts: Ints
    """Each round's first node, and then the number of nodes."""
    secrets: TracedSecrets
    sent: SentNumbers
    dimension: int
    """How many numbers each agent's value has."""
    first_order: bool
    """Whether the code was not linear, so that ``weights`` are only its slopes at these draws."""
    structure: Bools
    """Which secrets went into a number that was rounded or compared.

    The tape cannot follow such a step, so the observer is taken to know them.
    """
    chose: bool
    """Whether a draw decided what the code does, so that other draws may give another tape."""

    @property
    def rounds(self) -> int:
        return len(self.starts) - 1

    @cached_property
    def value_count(self) -> int:
        """How many of the secrets are numbers of the agents' values."""
        return int((self.secrets.kinds == VALUE).sum())

    def round_of(self, nodes: Ints) -> Ints:
        """The round in which each of these nodes was made."""
        return np.searchsorted(self.starts, nodes, side="right") - 1

    def unknown_to(self, visibility: Visibility) -> Bools:
        """Which secrets an observer does not know before it has seen any message."""
        known = _curious_or_nobody(visibility)[self.secrets.knowers].any(axis=1)
        return ~(known | self.structure)

    def read_by(self, visibility: Visibility) -> Bools:
        """Which of the numbers sent an observer can read: it hears them, and has any key needed."""
        sent = self.sent
        key_owners = np.maximum(sent.locks, NOBODY)
        has_key = np.where(
            sent.locks == SEALED,
            visibility.curious_links[sent.links],
            _curious_or_nobody(visibility)[key_owners],
        )
        heard = visibility.hears(sent.rounds, sent.links, sent.delivered)
        return heard & ((sent.locks == OPEN) | has_key)


def _curious_or_nobody(visibility: Visibility) -> Bools:
    """Whether each agent is curious, with a last False for the index NOBODY."""
    return np.append(visibility.curious, False)
