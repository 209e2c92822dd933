"""Take a chunk of trials through their rounds, and hold the result against a real run."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

import numpy as np

from ...agents.ensemble import value_shape
from ...agents.mistakes import place_of
from ...basics.arrays import Bools, Floats, Ints
from ...network.presence import Presence, Roster
from ..engines.tasks import rare_collections
from .agents import Keyring, ManyAgent, ManyRandomness
from .many import Many, Unbatchable
from .planning import Chunk
from .refereeing import Referees


@dataclass(frozen=True, eq=False)
class Batch:
    """A row for each trial. Those that are ``odd`` have no result, and must run alone."""

    states: Floats
    errors: Floats
    """The largest after each round. A trial that has ended keeps its last."""
    rounds: Ints
    converged: Bools
    messages: Ints
    """Without those that a faulty link repeats."""
    odd: Bools

    def require_like(self, errors: list[float], states: Floats, roughly: bool) -> None:
        """The first trial must be the one that was really run."""
        ours = (self.errors[0, : self.rounds[0]], self.states[0])
        within = 1e-11 * max(errors[0], float(np.abs(states).max())) * roughly
        same = not self.odd[0] and all(
            mine.shape == np.shape(real) and np.abs(mine - real).max() <= within
            for mine, real in zip(ours, (errors, states), strict=True)
        )
        if not same:
            raise Unbatchable(
                "on arrays it gives other numbers, as numpy's sums and products of vectors, and "
                "randomness from elsewhere, do"
            )


def run_chunk(chunk: Chunk, round_limit: int, on_round: Callable[[int], None]) -> Batch:
    referees, count, counts = Referees(chunk, round_limit), len(chunk.seeds), [0]
    kind = chunk.plan.ensemble.protocol.kind
    try:
        with rare_collections(), np.errstate(all="ignore"):
            agents = agents_of(chunk, ManyAgent)
            for sent in rounds_of(chunk, agents):
                counts.append(counts[-1] + sum(each is not None for each in sent))
                if referees.are_over([each.columns(count) for each in agents], agents[0].shape):
                    break
                on_round(len(counts) - 1)
    except Unbatchable as obstacle:
        raise Unbatchable(f"{obstacle}{place_of(kind, obstacle)}") from None
    except Exception as error:
        what = f"{type(error).__name__}: {error}{place_of(kind, error)}"
        raise Unbatchable(f"on arrays it fails with {what}") from None
    rounds, errors = referees.rounds, np.array(referees.errors).T
    return Batch(
        referees.states, errors, rounds, referees.converged, np.array(counts)[rounds], referees.odd
    )


def agents_of(chunk: Chunk, kind: type[ManyAgent]) -> list[ManyAgent]:
    plan, agents = chunk.plan, list[ManyAgent]()
    keyring, columns = (
        Keyring(chunk.seeds, plan.topology, watched=kind is not ManyAgent),
        chunk.values.transpose(1, 2, 0).copy(),
    )
    for number, row in enumerate(columns):
        random = ManyRandomness(keyring, number, value_shape(plan.dimension))
        if plan.draws is not None:
            random.dictate(plan.draws.of(number))
        value = Many(row[0]) if len(row) == 1 else np.array([Many(each) for each in row])
        agents.append(plan.ensemble.agent(number, value, random, kind))
        agents[-1].protocol.settings = MappingProxyType(chunk.settings)
    return agents


def rounds_of(chunk: Chunk, agents: list[ManyAgent]) -> Iterator[list[Any]]:
    """All agents send, and then all receive. Gives each round's messages, by link."""
    plan, topology = chunk.plan, chunk.plan.topology
    roster = Roster(plan.faults, topology, plan.seed) if plan.ensemble.changing else None
    ends = list(zip(topology.named(topology.senders), topology.receivers.tolist(), strict=True))
    before: Presence | None = None
    for round in itertools.count():
        presence = roster and roster.before_round(round, np.zeros(len(agents)), may_join=True)
        sent: list[Any] = []
        inboxes: list[dict[str, Any]] = [{} for _ in agents]
        # Python's floats raise an error where numpy's would go on with an infinity.
        with np.errstate(divide="raise", invalid="raise"):
            for number, agent in enumerate(agents):
                if presence is not before:
                    agent.meet(plan.ensemble.neighbourhood(number, presence))
                if not agent.started:
                    agent.start()
                sent += agent.send(round)
            for (sender, receiver), message in zip(ends, sent, strict=True):
                if message is not None:
                    inboxes[receiver][sender] = message
            for agent, inbox in zip(agents, inboxes, strict=True):
                agent.receive(round, inbox)
        before = presence
        yield sent
