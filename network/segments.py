"""The record of some rounds: their messages, and the numbers that belong to agents.

A run is recorded, stored and read back in *segments* of consecutive rounds, so that a long one
never has to fit in memory.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ..basics.arrays import Bools, Floats, Ints
from .messages import Messages, joined_messages, round_slices

# These name the extra tables of a segment, which only some runs have.
PUBLIC_DRAWS = "public_draws"
"""The draws from the random stream that all agents share."""
AGENT_CHANGES = "agent_changes"
"""The agents that join (1) or leave (0)."""
LINK_CHANGES = "link_changes"
"""The links whose state changes. Their numbers stand in the column of agents."""
ANSWERS = "answers"
"""The right answer, where it changes during a run. It depends on private values."""
PUBLIC_TABLES = (PUBLIC_DRAWS, AGENT_CHANGES, LINK_CHANGES)
"""The extra tables that every observer knows."""


@dataclass(frozen=True, eq=False)
class Samples:
    """A table of numbers that belong to agents, such as their states or their draws.

    Each row has a round, an agent and a row of ``values``. Rows are sorted by round and by agent.
    """

    rounds: Ints
    agents: Ints
    values: Floats

    def __len__(self) -> int:
        return len(self.agents)

    def __getitem__(self, rows: Bools | Ints | slice) -> "Samples":
        return Samples(self.rounds[rows], self.agents[rows], self.values[rows])


def samples_in(round: int, owners: Ints, rows: Floats) -> Samples:
    """Make the table of one round, from some rows of numbers and the agent that owns each."""
    return Samples(np.full(len(owners), round, np.int32), owners.astype(np.int32), rows)


def joined_samples(batches: Sequence[Samples]) -> Samples:
    """Put tables one after another. Empty ones are left out, as they may be of another width."""
    if not batches:
        return Samples(np.zeros(0, dtype=np.int32), np.zeros(0, dtype=np.int32), np.zeros((0, 1)))
    filled = [batch for batch in batches if len(batch)]
    if len(filled) <= 1:
        return filled[0] if filled else batches[0]
    return Samples(
        np.concatenate([batch.rounds for batch in filled]),
        np.concatenate([batch.agents for batch in filled]),
        np.concatenate([batch.values for batch in filled]),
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
        """Split this into a segment for each round, even for one in which nothing happened."""
        message_rows = dict(round_slices(self.messages.rounds))
        state_rows = dict(round_slices(self.states.rounds))
        draw_rows = dict(round_slices(self.draws.rounds))
        extra_rows = {name: dict(round_slices(table.rounds)) for name, table in self.extras.items()}
        no_rows = slice(0)
        for round in range(self.start, self.stop):
            extras = {
                name: table[extra_rows[name].get(round, no_rows)]
                for name, table in self.extras.items()
            }
            yield Segment(
                round,
                round + 1,
                self.messages[message_rows.get(round, no_rows)],
                self.states[state_rows.get(round, no_rows)],
                self.draws[draw_rows.get(round, no_rows)],
                extras,
            )


def joined_segments(segments: Sequence[Segment]) -> Segment:
    """Join one or more consecutive segments into one, with all their extra tables."""
    extra_tables: dict[str, list[Samples]] = {}
    for segment in segments:
        for name, table in segment.extras.items():
            extra_tables.setdefault(name, []).append(table)
    return Segment(
        segments[0].start,
        segments[-1].stop,
        joined_messages([segment.messages for segment in segments]),
        joined_samples([segment.states for segment in segments]),
        joined_samples([segment.draws for segment in segments if len(segment.draws)]),
        {name: joined_samples(tables) for name, tables in extra_tables.items()},
    )
