"""The consensus protocols on whole arrays, for fault-free links.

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
from .journal import RunTotals, states_of
from .row_blocks import RowBlocks
from .stopping import StoppingRule

_MESSAGES_BETWEEN_CHECKPOINTS = 20_000_000


class ArrayNetwork:
    """All agents at once. ``states`` is flat for scalars, because scipy is faster on that."""

    def __init__(self, plan: Plan) -> None:
        flow, settings = plan.deployment.shortcuts.flow or Flow(), plan.deployment.settings
        self.states: Any = plan.values[:, 0] if plan.dimension == 1 else plan.values
        self.scrambling = plan.timeline.scrambling
        self._plan, self._topology, self._sends_state = plan, plan.topology, flow.sends_state
        self._scrambler = flow.scrambler(settings, flow.gain(settings))
        self._blocks = RowBlocks(plan.topology, plan.dimension, plan.deployment.averager)

    def rows(self) -> Floats:
        return self.states.reshape(self._topology.agents, -1)

    def average(self) -> None:
        self.states = self._blocks.advance(self.states)

    def step(self, round: int, dictated: DictatedDraws | None, time_s: float) -> Segment:
        """Take one round, and give its record."""
        topology = self._topology
        sent, draws = self.rows()[topology.senders], joined_samples([])
        if round < self.scrambling:
            perturbations = self._perturbations(round, dictated)
            sent = (sent if self._sends_state else 0.0) + perturbations
            flows = topology.net_inflow(sent).reshape(self.states.shape)
            self.states = self._scrambler.advance(self.states, flows)
            drawers = np.repeat(topology.senders, self._plan.dimension)
            rounds = np.broadcast_to(np.int32(round), len(drawers))
            draws = Samples(rounds, drawers, perturbations.reshape(-1, 1))
        else:
            self.average()
        rounds = np.broadcast_to(np.int32(round), topology.links)
        times = np.broadcast_to(time_s, topology.links)
        messages = Messages(rounds, np.arange(topology.links, dtype=np.int32), sent, times, times)
        return Segment(round, round + 1, messages, states_of(round, self.rows()), draws)

    def _perturbations(self, round: int, dictated: DictatedDraws | None) -> Floats:
        plan, topology = self._plan, self._topology
        given = dictated and dictated.perturbations(topology, round, plan.dimension)
        if given is not None and not np.isnan(given).any():
            return given
        keys = stream_keys(plan.seed, "agents", topology.agents)[topology.senders, None]
        settings = plan.deployment.settings
        drawn = uniform_draws(keys, draw_numbers(topology, round, plan.dimension))
        drawn = settings["sigma"] * DISTRIBUTIONS[settings["distribution"]](drawn)
        return drawn if given is None else np.where(np.isnan(given), drawn, given)


async def run_arrays(
    plan: Plan, stopping_rule: StoppingRule, totals: RunTotals, record: Callable[[Segment], None]
) -> None:
    network = ArrayNetwork(plan)
    links, pace_s, logged = plan.topology.links, plan.faults.faults.pace, plan.logged_rounds
    detailed = max(logged, network.scrambling)
    batch = min(1 + _MESSAGES_BETWEEN_CHECKPOINTS // links, 4096)
    time_s = 0.0
    try:
        while True:
            await trio.lowlevel.checkpoint()
            with np.errstate(all="ignore"):
                for round in range(stopping_rule.rounds, stopping_rule.rounds + batch):
                    if round >= detailed:
                        network.average()
                    elif round >= logged:
                        network.step(round, plan.draws, time_s)
                    else:
                        record(network.step(round, plan.draws, time_s))
                    time_s += pace_s
                    if stopping_rule.is_over(network.states, time_s):
                        return
    finally:
        totals.states, totals.time_s = network.rows(), time_s
        totals.messages = stopping_rule.rounds * links
