"""Read from the views each component's sum after scrambling, and the flow into it.

A *component* is a set of honest agents joined by links whose scrambling the observer cannot read
(see ``components/rule.py``). Scrambling moves each state by the secret gain times the agent's net
inflow: the scrambling messages that it received, minus those that it sent. Within a component these
cancel, so only the links across its boundary count, and the observer reads all of those. Hence

    initial sum = sum after scrambling − gain · inflow.

The *ledger* holds the two observable terms. The sum after scrambling is found in one of two ways:

- An agent's *first open message*, the first one after the scrambling, is its state. If that is seen
  for every member, the sum is exact to rounding.
- Otherwise the observer adds up what averaging carries across the boundary. The states approach the
  average, so size × (any seen state) − (all that was carried in) approaches the sum after
  scrambling. ``limits.py`` bounds the error of stopping where the view does.

This module serves protocols with rounds, and ``running_sums.py`` serves ``edge-async``.
"""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ....basics.arrays import Floats
from ...components.rule import Partition, flow_of
from ..pooled_views import PooledViews
from .limits import LimitEstimator

NOISE_PEAK_SIGMAS = 4
"""Unseen messages are taken to reach this many sigmas, which few normal draws exceed."""
_FEWEST_AVERAGING_ROUNDS = 3
"""Fewer samples than this cannot show a sequence settling, so no limit is looked for."""


@dataclass(frozen=True, eq=False)
class Ledger:
    """The observable terms of each component's initial sum, in rows; NaN where they are unseen."""

    inflows: Floats
    """The net flow of scrambling into each component, at a gain of 1."""
    scrambled_sums: Floats
    errors: Floats
    """A bound on each scrambled sum's error, rounding aside; infinite if the view is too short."""
    message_size: float
    """How large the messages are, which sets the scale of rounding."""
    message_range: float
    """How far the messages lie apart, which sets the scale of a useful bound."""


def size_and_range(rows: Floats) -> tuple[float, float]:
    """Give the largest magnitude seen and the widest range of a column, or zeros if none is."""
    lows = np.fmin.reduce(rows)
    highs = np.fmax.reduce(rows)
    if np.isnan(lows).any():
        return 0.0, 0.0
    return float(np.maximum(-lows, highs).max()), float((highs - lows).max())


def changing_network_ledger(pooled: PooledViews, partition: Partition) -> Ledger:
    """Read the ledger from round 0 and the first open messages alone.

    Where agents or links come and go, later messages cannot be traced back to these sums.
    """
    _, scrambling = next(pooled.link_rows(1))
    # A link that was down or failed delivered nothing, which is not the same as being unseen.
    scrambling[~pooled.first_round.delivering] = 0
    states = pooled.masked_values(pooled.dimension)
    sigma = pooled.deployment.settings["sigma"]
    scales = [
        (NOISE_PEAK_SIGMAS * sigma, sigma),
        size_and_range(scrambling),
        size_and_range(states),
    ]
    message_size, message_range = np.max(scales, axis=0).tolist()
    return Ledger(
        inflows=partition.net_inflow(scrambling),
        scrambled_sums=partition.totals(states),
        errors=np.zeros(partition.count),
        message_size=message_size,
        message_range=message_range,
    )


def fixed_network_ledger(pooled: PooledViews, partition: Partition) -> Ledger:
    """Read the ledger in one pass over the rounds, which stops as soon as every sum is exact."""
    deployment = pooled.deployment
    settings = deployment.settings
    first_open_round = deployment.timeline.scrambling
    shape = (partition.count, pooled.dimension)
    message_scales = [NOISE_PEAK_SIGMAS * settings["sigma"], settings["sigma"]]
    rows_by_round = pooled.link_rows()

    # The scrambling rounds give the inflows. In continuous time they are an integral, so they are
    # added up by the agents' own rule, with the unknown gain left out.
    integrator = flow_of(deployment).scrambler(settings, gain=1.0)
    inflows = np.zeros(shape)
    for _, by_link in itertools.islice(rows_by_round, first_open_round):
        message_scales = np.maximum(message_scales, size_and_range(by_link)).tolist()
        inflows = integrator.advance(inflows, partition.net_inflow(by_link))

    # The first open messages are the scrambled states. Where some are unseen, later rounds must do.
    exact_sums = np.full(shape, np.nan)
    limit_sums = np.full(shape, np.nan)
    limit_errors = np.full(partition.count, np.inf)
    if (first_open := next(rows_by_round, None)) is not None:
        _, by_link = first_open
        message_scales = np.maximum(message_scales, size_and_range(by_link)).tolist()
        exact_sums = partition.totals(pooled.broadcasts(by_link))
        long_enough = pooled.rounds - first_open_round >= _FEWEST_AVERAGING_ROUNDS
        if np.isnan(exact_sums).any() and long_enough and not pooled.loses_messages:
            averaging_rounds = itertools.chain([first_open], rows_by_round)
            limit_sums, limit_errors = _sums_in_the_limit(pooled, partition, averaging_rounds)

    if pooled.loses_messages:
        # A message lost inside a component changed its sum unseen.
        exact_sums[partition.sizes > 1] = np.nan
    is_exact = np.isfinite(exact_sums.sum(axis=1))
    message_size, message_range = message_scales
    return Ledger(
        inflows=inflows,
        scrambled_sums=np.where(is_exact[:, None], exact_sums, limit_sums),
        errors=np.where(is_exact, 0, limit_errors),
        message_size=message_size,
        message_range=message_range,
    )


def _sums_in_the_limit(
    pooled: PooledViews, partition: Partition, averaging_rounds: Iterable[tuple[int, Floats]]
) -> tuple[Floats, Floats]:
    """Follow the boundaries until the states settle, and give the scrambled sums with bounds."""
    deployment = pooled.deployment
    topology = pooled.topology
    stride = deployment.timeline.stride
    decay = deployment.protocol.kind.decay(deployment.settings, topology)
    estimator = LimitEstimator.from_decay(decay, stride)
    averager = deployment.averager()
    weights = 1.0 if topology.weights is None else topology.weights[:, None]
    carried_in = np.zeros((partition.count, pooled.dimension))
    for round, by_link in averaging_rounds:
        # Within a step of several rounds, the messages are trial stages and not states.
        if round % stride == 0 and estimator.is_due(round, pooled.rounds - stride):
            states = pooled.broadcasts(by_link)
            members_seen = partition.totals(np.isfinite(states).astype(np.float64))
            mean_states = partition.totals(np.nan_to_num(states)) / members_seen
            estimator.add(round, partition.sizes[:, None] * mean_states - carried_in)
        carried_in = averager.advance(carried_in, partition.net_inflow(weights * by_link))
    return estimator.limits(carried_in.shape)
