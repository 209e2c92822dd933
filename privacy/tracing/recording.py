"""Keep what a tracer sees round by round, and put it together as a ``Trace``.

Each finished round is moved from Python's lists into arrays of floats, which take far less memory.
Floats hold the numbers of nodes, links and rounds exactly.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ...basics.arrays import Bools, Floats, Ints
from .agents import TracedMessage
from .registry import SecretRegistry
from .trace import NO_NODE, SentNumbers, Trace
from .traced import ENTRIES_PER_NODE

Sendings = Iterable[tuple[int, TracedMessage, bool]]
"""A round's messages, each as its link, the message, and whether it arrives."""

_PARENT_COLUMNS = slice(0, None, 2)
_FACTOR_COLUMNS = slice(1, None, 2)
"""A node's entries on the tape alternate between a parent and its factor."""


class SentValues(NamedTuple):
    """The columns of ``SentNumbers`` that a run on plain floats has too, all as floats."""

    rounds: Floats
    links: Floats
    values: Floats
    locks: Floats


class TraceRecorder:
    """The nodes and the numbers sent in all rounds so far."""

    def __init__(self, registry: SecretRegistry) -> None:
        self._registry = registry
        self._round_starts = [0]
        self._nodes_by_round: list[Floats] = []
        self._sent_by_round: list[Floats] = []
        """A table for each round, whose columns are the fields of ``SentNumbers``, in order."""

    def add_round(self, sendings: Sendings) -> None:
        """Keep a finished round's messages, and take its nodes off the tape."""
        round = len(self._sent_by_round)
        entries: list[float] = []
        for message_number, (link, message, delivered) in enumerate(sendings):
            for node, value, lock, place in message.rows:
                entries += (round, link, node, value, lock, place, delivered, message_number)
        self._sent_by_round.append(np.array(entries).reshape(-1, len(SentNumbers._fields)))
        tape = self._registry.tape
        self._nodes_by_round.append(np.array(tape.entries).reshape(-1, ENTRIES_PER_NODE))
        self._round_starts.append(tape.count)
        tape.entries.clear()

    def sent_values(self, rounds: int) -> SentValues:
        """What was sent in so many first rounds, for comparing two runs."""
        columns = _named_columns(self._sent_by_round[:rounds])
        return SentValues(*(columns[name] for name in SentValues._fields))

    def trace(self, dimension: int, drew_publicly: bool) -> Trace:
        """Put the rounds so far together. More rounds may be added afterwards."""
        registry = self._registry
        nodes = np.concatenate(self._nodes_by_round)
        parents = nodes[:, _PARENT_COLUMNS].astype(np.int32)
        secrets = registry.columns()
        structure = _with_ancestors(parents, registry.tape.settled)[secrets.nodes]
        return Trace(
            parents=parents,
            weights=nodes[:, _FACTOR_COLUMNS].copy(),
            starts=np.array(self._round_starts),
            secrets=secrets,
            sent=self._sent_numbers(),
            dimension=dimension,
            first_order=registry.tape.first_order,
            structure=structure,
            chose=registry.chose or drew_publicly or bool(structure.any()),
        )

    def _sent_numbers(self) -> SentNumbers:
        """All that was sent, with each column in its proper type."""
        columns = _named_columns(self._sent_by_round)
        return SentNumbers(
            rounds=columns["rounds"].astype(np.int32),
            links=columns["links"].astype(np.int32),
            nodes=columns["nodes"].astype(np.int32),
            values=columns["values"].copy(),
            locks=columns["locks"].astype(np.int32),
            places=columns["places"].astype(np.int32),
            delivered=columns["delivered"] > 0,
            messages=columns["messages"].astype(np.int32),
        )


def _named_columns(sent_by_round: list[Floats]) -> dict[str, Floats]:
    """Join the rounds' tables, and give each column under its name in ``SentNumbers``."""
    return dict(zip(SentNumbers._fields, np.concatenate(sent_by_round).T, strict=True))


def _with_ancestors(parents: Ints, nodes: list[int]) -> Bools:
    """Mark these nodes and all that they were computed from, by a breadth-first search."""
    # NO_NODE indexes an extra last entry. It counts as reached, so the search ends at the secrets.
    reached = np.zeros(len(parents) + 1, np.bool_)
    reached[NO_NODE] = True
    frontier = np.array(nodes, np.int64)
    while len(frontier := np.unique(frontier[~reached[frontier]])):
        reached[frontier] = True
        frontier = parents[frontier].ravel()
    return reached[:-1]
