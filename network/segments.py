"""The record of some rounds: their messages, and the numbers that belong to agents."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ..basics.arrays import Bools, Floats, Ints
from .messages import Messages, joined_messages, round_slices

PUBLIC_DRAWS, AGENT_CHANGES, LINK_CHANGES = "public_draws", "agent_changes", "link_changes"
OPEN_TABLES = (PUBLIC_DRAWS, AGENT_CHANGES, LINK_CHANGES)
"""The extras that every observer knows. In ``LINK_CHANGES``, links stand in the agents' place."""
ANSWERS = "answers"


@dataclass(frozen=True, eq=False)
class Samples:
    """Numbers that belong to agents, by round and then by agent: their states, or their draws."""

    rounds: Ints
    agents: Ints
    values: Floats

    def __len__(self) -> int:
        return len(self.agents)

    def __getitem__(self, rows: Bools | Ints | slice) -> "Samples":
        return Samples(self.rounds[rows], self.agents[rows], self.values[rows])


def samples_in(round: int, owners: Ints, rows: Floats) -> Samples:
    return Samples(np.full(len(owners), round, np.int32), owners.astype(np.int32), rows)


def joined_samples(batches: Sequence[Samples]) -> Samples:
    # An empty table may be of another width.
    batches = [batch for batch in batches if len(batch)] or batches[:1]
    if len(batches) == 1:
        return batches[0]
    if not batches:
        return Samples(np.zeros(0, dtype=np.int32), np.zeros(0, dtype=np.int32), np.zeros((0, 1)))
    return Samples(
        np.concatenate([batch.rounds for batch in batches]),
        np.concatenate([batch.agents for batch in batches]),
        np.concatenate([batch.values for batch in batches]),
    )


@dataclass(frozen=True, eq=False)
class Segment:
    """All that happened in the rounds from ``start`` up to ``stop``, or an observer's part of it.

    ``states`` are those after each round. An agent's ``draws`` stand in the order drawn.
    """

    start: int
    stop: int
    messages: Messages
    states: Samples
    draws: Samples
    extras: Mapping[str, Samples] = field(default_factory=dict[str, Samples])
    """The tables that only some runs have, by name."""

    def single_rounds(self) -> Iterator["Segment"]:
        tables = (self.messages, self.states, self.draws, *self.extras.values())
        slices = [dict(round_slices(table.rounds)) for table in tables]
        for round in range(self.start, self.stop):
            at = [rows.get(round, slice(0)) for rows in slices]
            extras = {name: table[at[n]] for n, (name, table) in enumerate(self.extras.items(), 3)}
            own = (self.messages[at[0]], self.states[at[1]], self.draws[at[2]])
            yield Segment(round, round + 1, *own, extras)


def joined_segments(segments: Sequence[Segment]) -> Segment:
    return Segment(
        segments[0].start,
        segments[-1].stop,
        joined_messages([segment.messages for segment in segments]),
        joined_samples([segment.states for segment in segments]),
        joined_samples([segment.draws for segment in segments if len(segment.draws)]),
        {
            name: joined_samples([each.extras[name] for each in segments if name in each.extras])
            for name in {name for segment in segments for name in segment.extras}
        },
    )
