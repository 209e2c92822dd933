"""Find which numbers of the first messages are a value plus one draw, and exactly how they round.

The low-bits attack must repeat the protocol's arithmetic to the bit, or it would drop true values.
So the protocol's code is *rehearsed*: its agents start on traced numbers, with values and draws of
our own choosing, and send once. The tape suggests a formula for each number, and a formula counts
only if it gives that number's very bits in every rehearsal.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...basics.arrays import Floats
from ...runtime.engines.lock_step import LockStep
from ...runtime.planning.plan import Plan
from ..tracing.agents import TracedMessage, TracingAgent
from ..tracing.registry import KnownDraws, TracedDraw
from ..tracing.trace import NOISE
from ..tracing.traced import Undecidable
from ..tracing.tracer import Tracer, TracingSetup
from .pooled_views import PooledViews

_REHEARSALS = 100
"""For a user's code. A formula that is a bit off one time in ten survives 3 times in 100,000."""
_ENTRIES_PER_NODE = 4
"""The tape holds two parents for each node, each followed by its weight."""

FirstMessages = dict[int, list[float]]
"""For each link: the numbers of its first message that the observer can read."""


class Masking(NamedTuple):
    """The formula value + factor · draw, for one column of the sender's value."""

    column: int
    factor: float
    divides: bool
    """Whether the code divides by the factor's inverse, which rounds differently."""
    deviation: float
    distribution: str

    def apply(self, values: Any, draws: Any) -> Any:
        """Compute the numbers sent, with the same roundings as the protocol's code."""
        return values + (draws / (1 / self.factor) if self.divides else self.factor * draws)


class MaskedNumber(NamedTuple):
    """One of the readable numbers of a link's first message, and the formula that makes it."""

    link: int
    position: int
    masking: Masking


def find_maskings(
    pooled: PooledViews, first_messages: FirstMessages, possible: Floats
) -> list[MaskedNumber]:
    """List the numbers of these messages that are a value plus one draw, in every rehearsal."""
    confirmed = set(_rehearse(pooled, first_messages, possible, seed=0))
    if not pooled.deployment.protocol.built_in:
        # The tape shows no constant, and no order of operations. Only the bits of many tries do.
        for seed in range(1, _REHEARSALS):
            if not confirmed:
                break
            confirmed &= set(_rehearse(pooled, first_messages, possible, seed))
    return sorted(confirmed)


def _rehearse(
    pooled: PooledViews, first_messages: FirstMessages, possible: Floats, seed: int
) -> Iterator[MaskedNumber]:
    """Let the honest senders send once, and yield the formulas that give the very bits sent."""
    topology = pooled.topology
    tracer = _rehearsal_tracer(pooled, possible, seed)
    lock_step = LockStep(pooled.deployment, tracer.agents)
    senders = {int(topology.senders[link]) for link in first_messages} - set(pooled.own_values)
    for sender in sorted(senders):
        messages, draws = _send_once(pooled, tracer, lock_step, sender)
        drawn = tracer.agents[sender].random.unlogged_draws
        for link, message in enumerate(messages, int(topology.first_out_link[sender])):
            if message is None or link not in first_messages:
                continue
            numbers = _readable_numbers(message, len(first_messages[link]))
            for position, (node, sent) in enumerate(numbers):
                for masking, draw in _suggested_maskings(tracer, sender, node, draws):
                    value = tracer.plan.values[sender, masking.column]
                    if masking.apply(value, drawn[draw.place]) == sent:
                        yield MaskedNumber(link, position, masking)


def _rehearsal_tracer(pooled: PooledViews, possible: Floats, seed: int) -> Tracer:
    """Set traced agents up on randomly chosen possible values, with fresh draws.

    Secret settings that are not known become NaN, so that no formula which needs one is confirmed.
    """
    unknown_settings = dict.fromkeys(pooled.missing_secrets(), np.nan)
    settings = {**unknown_settings, **pooled.deployment.settings}
    deployment = replace(pooled.deployment, settings=settings)
    shape = (pooled.topology.agents, pooled.dimension)
    values = np.random.default_rng(seed).choice(possible, shape)
    # Only the first messages are wanted, with the formulas behind them. So the observers, the
    # tolerance and the prior deviations play no part, and no agent's draws are dictated.
    plan = Plan(deployment, values, pooled.faults, observers=(), seed=seed, tolerance=1)
    known_draws = KnownDraws(draws={}, public=pooled.public_draws, centred=False)
    return Tracer(TracingSetup(plan, deviations=np.ones(pooled.dimension), known_draws=known_draws))


def _send_once(
    pooled: PooledViews, tracer: Tracer, lock_step: LockStep[TracingAgent], sender: int
) -> tuple[list[TracedMessage | None], dict[int, TracedDraw]]:
    """Start an agent, and give its first message on each out-link and its draws by their nodes."""
    registry = tracer.registry
    earlier_draws = len(registry.draws)
    presence = pooled.first_round.presence if pooled.deployment.changing else None
    try:
        agent = lock_step.prepare(sender, presence)
        if pooled.timing.in_step:
            messages = agent.send(0)
        else:
            messages = agent.address_messages(agent.protocol.tick(), 0, "tick")
    except Exception as error:
        raise Undecidable(f"the code cannot be followed: {error}") from None
    if registry.chose or registry.tape.settled:
        raise Undecidable("random choices that the views do not show decide what is sent")
    # A secret's row in the registry starts with its node.
    draws = {int(registry.rows[draw.secret][0]): draw for draw in registry.draws[earlier_draws:]}
    return messages, draws


def _readable_numbers(message: TracedMessage, count: int) -> list[tuple[int, float]]:
    """Give the node and the value of the ``count`` numbers that the observer read of this message.

    Those are all of them, or else the ones that are not sealed. If neither count fits, none are.
    """
    numbers = [(node, value) for node, value, _, _ in message.rows]
    if len(numbers) != count:
        numbers = [(node, value) for node, value, _, place in message.rows if place >= 0]
    return numbers if len(numbers) == count else []


def _suggested_maskings(
    tracer: Tracer, agent: int, node: int, draws: dict[int, TracedDraw]
) -> Iterator[tuple[Masking, TracedDraw]]:
    """Yield the formulas that fit the tape, if this node is the agent's value plus a draw."""
    if node < 0:
        return  # The number is a constant.
    dimension = tracer.plan.dimension
    # The values are the first nodes on the tape, agent by agent.
    value_nodes = range(agent * dimension, (agent + 1) * dimension)
    left, _, right, right_weight = _tape_node(tracer, node)
    for value_node, noise_node, sign in ((left, right, right_weight), (right, left, 1.0)):
        if noise_node < 0 or value_node not in value_nodes:
            continue
        draw_node, factor = _unscaled(tracer, noise_node)
        draw = draws.get(draw_node)
        # The second entry of a secret's row is its kind.
        if draw is None or not factor or tracer.registry.rows[draw.secret][1] != NOISE:
            continue
        masking = Masking(
            column=value_node % dimension,
            factor=sign * factor,
            divides=False,
            deviation=draw.deviation,
            distribution=draw.distribution,
        )
        yield masking, draw
        if abs(factor) != 1:
            # On the tape, x / 3 looks the same as x * (1 / 3).
            yield masking._replace(divides=True), draw


def _unscaled(tracer: Tracer, node: int) -> tuple[int, float]:
    """Give the node of which this one is a multiple, and the factor; or else itself, and 1."""
    parent, weight, other_parent, _ = _tape_node(tracer, node)
    if parent >= 0 and other_parent < 0:
        return parent, weight
    return node, 1.0


def _tape_node(tracer: Tracer, node: int) -> tuple[int, float, int, float]:
    """Give a node's two parents, each followed by its weight. A missing parent is −1."""
    start = _ENTRIES_PER_NODE * node
    entries = tracer.registry.tape.entries[start : start + _ENTRIES_PER_NODE]
    left, left_weight, right, right_weight = entries
    return int(left), left_weight, int(right), right_weight
