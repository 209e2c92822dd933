"""What a run on traced numbers leaves: the tape, the secrets on it, and the numbers sent."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...basics.arrays import Bools, Floats, Ints
from ...network.observers import Visibility

VALUE, NOISE, ROUNDING, WEIGHT, SETTING = range(5)
"""The kinds of secret. Only an attack allows for encryption's rounding."""
NOBODY = -1
OPEN, SEALED = -1, -2
"""Who can read a number sent. Otherwise it is the agent under whose key it is encrypted."""


class TracedSecrets(NamedTuple):
    """In the order of their nodes. The values come first, agent by agent."""

    nodes: Ints
    kinds: Ints
    deviations: Floats
    knowers: Ints
    """Two agents for each, or NOBODY."""
    offsets: Floats
    """For one that is known: how far it really lies from what was traced."""


class SentNumbers(NamedTuple):
    """Each number of each message. A constant has the node −1."""

    rounds: Ints
    links: Ints
    nodes: Ints
    values: Floats
    locks: Ints
    places: Ints
    """Its place among the message's open numbers; the sealed ones count back from −1."""
    delivered: Bools
    messages: Ints
    """Its message's number within the round."""


@dataclass(frozen=True, eq=False)
class Trace:
    parents: Ints
    weights: Floats
    starts: Ints
    """Each round's first node, and then the number of nodes."""
    secrets: TracedSecrets
    sent: SentNumbers
    dimension: int
    first_order: bool
    structure: Bools
    """The secrets that were rounded or compared. The observer is taken to know them."""
    chose: bool
    """Whether a draw decided what the code does."""

    @property
    def rounds(self) -> int:
        return len(self.starts) - 1

    @cached_property
    def value_count(self) -> int:
        return int((self.secrets.kinds == VALUE).sum())

    def round_of(self, nodes: Ints) -> Ints:
        return np.searchsorted(self.starts, nodes, side="right") - 1

    def unknown_to(self, visibility: Visibility) -> Bools:
        curious = np.append(visibility.curious, False)
        return ~(curious[self.secrets.knowers].any(axis=1) | self.structure)

    def read_by(self, visibility: Visibility) -> Bools:
        """Which of the numbers sent an observer can read."""
        sent, curious = self.sent, np.append(visibility.curious, False)
        keyed = np.where(
            sent.locks == SEALED,
            visibility.own_links[sent.links],
            curious[np.maximum(sent.locks, -1)],
        )
        return visibility.hears(sent.rounds, sent.links, sent.delivered) & (
            (sent.locks == OPEN) | keyed
        )
