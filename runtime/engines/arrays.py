"""The array engine: the built-in consensus protocols on whole arrays, for fault-free links.

These protocols have two phases. While *scrambling*, each agent sends a random perturbation on each
link, and moves by what flows in minus what flows out. After that the agents average.

Every sum runs in link order and every step goes through the agents' own steppers, so states,
messages and draws are those of the task engine, bit for bit.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import trio

from ...agents.built_in import Flow
from ...agents.dictation import DictatedDraws, draw_numbers
from ...basics.arrays import Floats
from ...basics.randomness import DISTRIBUTIONS, stream_keys, uniform_draws
from ...network.messages import Messages
from ...network.segments import Samples, Segment, joined_samples
from ..planning.plan import Plan
from .journal import RunTotals, state_samples
from .row_blocks import RowBlocks
from .stopping import StoppingRule

_MESSAGES_BETWEEN_CHECKPOINTS = 20_000_000
"""trio can cancel a run only at a checkpoint. By the forecast's rough costs, this many messages
take about 50 ms: soon enough for a user, and rare enough that checkpoints cost nothing."""
_MAX_ROUNDS_BETWEEN_CHECKPOINTS = 4096
"""The same span of time for a small network, where a round's fixed cost outweighs its messages."""


class ArrayNetwork:
    """The states of all agents in one array, which moves on by one round at a time.

    ``states`` is flat for scalars, because scipy is faster on that.
    """

    def __init__(self, plan: Plan) -> None:
        flow = plan.deployment.shortcuts.flow or Flow()
        settings = plan.deployment.settings
        self.states: Any = plan.values[:, 0] if plan.dimension == 1 else plan.values
        self.scrambling_rounds = plan.timeline.scrambling
        self._plan = plan
        self._topology = plan.topology
        self._sends_state = flow.sends_state
        self._scrambler = flow.scrambler(settings, flow.gain(settings))
        self._blocks = RowBlocks(plan.topology, plan.dimension, plan.deployment.averager)

    def rows(self) -> Floats:
        """Give the states with one row for each agent, even if they are scalars."""
        return self.states.reshape(self._topology.agents, -1)

    def average(self) -> None:
        """Take one round of averaging without building its messages, which is the fast path."""
        self.states = self._blocks.advance(self.states)

    def step(self, round: int, dictated: DictatedDraws | None, time_s: float) -> Segment:
        """Take one round of either phase, and give its messages, states and draws."""
        topology = self._topology
        sent = self.rows()[topology.senders]
        if round < self.scrambling_rounds:
            perturbations = self._perturbations(round, dictated)
            sent = (sent if self._sends_state else 0.0) + perturbations
            net_inflows = topology.net_inflow(sent).reshape(self.states.shape)
            self.states = self._scrambler.advance(self.states, net_inflows)
            drawing_agents = np.repeat(topology.senders, self._plan.dimension)
            draw_rounds = np.broadcast_to(np.int32(round), len(drawing_agents))
            draws = Samples(draw_rounds, drawing_agents, perturbations.reshape(-1, 1))
        else:
            self.average()
            draws = joined_samples([])
        rounds = np.broadcast_to(np.int32(round), topology.links)
        # Without latency, a message arrives at the moment it is sent.
        times = np.broadcast_to(time_s, topology.links)
        messages = Messages(rounds, np.arange(topology.links, dtype=np.int32), sent, times, times)
        return Segment(round, round + 1, messages, state_samples(round, self.rows()), draws)

    def _perturbations(self, round: int, dictated: DictatedDraws | None) -> Floats:
        """Give each link's perturbation: the dictated one, or else the one its sender would draw.

        A draw depends only on the sender's key and on how many draws came before it, so all can be
        made at once. NaN among the dictated ones stands for "not given".
        """
        plan = self._plan
        topology = self._topology
        given = dictated and dictated.perturbations(topology, round, plan.dimension)
        if given is not None and not np.isnan(given).any():
            return given
        keys = stream_keys(plan.seed, "agents", topology.agents)[topology.senders, None]
        settings = plan.deployment.settings
        uniforms = uniform_draws(keys, draw_numbers(topology, round, plan.dimension))
        drawn = settings["sigma"] * DISTRIBUTIONS[settings["distribution"]](uniforms)
        return drawn if given is None else np.where(np.isnan(given), drawn, given)


async def run_arrays(
    plan: Plan, stopping_rule: StoppingRule, totals: RunTotals, record: Callable[[Segment], None]
) -> None:
    """Run rounds until the stopping rule ends the run, and ``record`` those that the log keeps.

    ``totals`` is filled in however the run ends, even if it is cancelled.
    """
    network = ArrayNetwork(plan)
    links = plan.topology.links
    pace_s = plan.faults.faults.pace
    logged_rounds = plan.logged_rounds
    first_fast_round = max(logged_rounds, network.scrambling_rounds)
    batch_rounds = min(1 + _MESSAGES_BETWEEN_CHECKPOINTS // links, _MAX_ROUNDS_BETWEEN_CHECKPOINTS)
    time_s = 0.0
    try:
        while True:
            await trio.lowlevel.checkpoint()
            # The stopping rule reports an overflow, so numpy need not warn of it.
            with np.errstate(all="ignore"):
                for round in range(stopping_rule.rounds, stopping_rule.rounds + batch_rounds):
                    if round >= first_fast_round:
                        network.average()
                    elif round >= logged_rounds:
                        network.step(round, plan.draws, time_s)
                    else:
                        record(network.step(round, plan.draws, time_s))
                    time_s += pace_s
                    if stopping_rule.is_over(network.states, time_s):
                        return
    finally:
        totals.states = network.rows()
        totals.time_s = time_s
        totals.messages = stopping_rule.rounds * links
