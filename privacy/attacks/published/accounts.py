"""Split the honest agents into components, read their ledger, and judge how exact it is.

``ledger.py`` defines the terms. Every attack on scrambling starts from these accounts.
"""

import sys
from typing import NamedTuple

import numpy as np

from ....basics.arrays import Bools, Floats
from ...components.rule import Partition, flow_of, hidden_links, scrambling_weights
from ...results.phrasing import name_agents
from ..pooled_views import PooledViews
from .ledger import Ledger, changing_network_ledger, fixed_network_ledger
from .running_sums import running_sum_ledger

_USEFUL_WITHIN = 1e-4
"""A sum is used if its bound, per member, is below this share of the messages' range.

A rough choice. The noise is usually far wider than the values, so a much looser bound says nothing.
"""
_LEAST_RELATIVE_RANGE = 1e-6
"""A range counts as at least this share of the messages' size, so that rounding stays below it."""
_ROUNDING_MARGIN = 4
"""A rough margin, since rounding is taken to add up like a random walk and not at its worst."""


class ComponentAccounts(NamedTuple):
    """The ledger of an observer's components, with what can be made of it."""

    partition: Partition
    ledger: Ledger
    usable: Bools
    """For each component: whether its row of the ledger is seen, and exact enough."""
    rounding: Floats
    """For each component: a bound on what floating point adds to the error of its row."""
    scale: float
    """The size against which an error counts as small: about the messages' range."""

    @property
    def errors(self) -> Floats:
        """The bound on each scrambled sum's error, rounding included."""
        return self.ledger.errors + self.rounding


def observed_components(pooled: PooledViews) -> Partition:
    """Group the honest agents that are joined by links whose scrambling the views do not show."""
    hidden = hidden_links(pooled.visibility, pooled.deployment)
    if pooled.deployment.changing:
        hidden &= pooled.first_round.delivering
    return Partition.of(pooled.topology, pooled.visibility.curious, hidden)


def read_accounts(pooled: PooledViews) -> ComponentAccounts | None:
    """Read the accounts from the views. There are none if every agent is curious."""
    partition = observed_components(pooled)
    if not partition.count:
        return None
    ledger = _read_ledger(pooled, partition)
    scale = max(ledger.message_range, _LEAST_RELATIVE_RANGE * ledger.message_size)
    usable = np.isfinite(ledger.scrambled_sums + ledger.inflows).all(axis=1)
    usable &= ledger.errors <= _USEFUL_WITHIN * scale * partition.sizes
    rounding = _rounding_bounds(pooled, partition, ledger)
    return ComponentAccounts(partition, ledger, usable, rounding, scale)


def _read_ledger(pooled: PooledViews, partition: Partition) -> Ledger:
    # What is unseen turns into NaN, often by 0 / 0, and that is meant.
    with np.errstate(invalid="ignore", divide="ignore"):
        if pooled.deployment.changing:
            return changing_network_ledger(pooled, partition)
        if flow_of(pooled.deployment).repeated:
            return running_sum_ledger(pooled, partition)
        return fixed_network_ledger(pooled, partition)


def _rounding_bounds(pooled: PooledViews, partition: Partition, ledger: Ledger) -> Floats:
    """Allow each agent one rounding for each of its links and for its state, in every step."""
    topology = pooled.topology
    terms_per_agent = topology.in_degrees + topology.out_degrees + 1
    terms = np.bincount(partition.labels, terms_per_agent)[: partition.count]
    steps = len(scrambling_weights(pooled.deployment)) + pooled.rounds
    return _ROUNDING_MARGIN * sys.float_info.epsilon * ledger.message_size * terms * np.sqrt(steps)


def no_result_note(pooled: PooledViews, partition: Partition, solved: Bools, reason: str) -> str:
    """Name the agents of the components that are not ``solved``, and say why."""
    # The curious agents share one more label, and need no result.
    unsolved = np.append(~solved, False)[partition.labels]
    names = pooled.topology.named(np.flatnonzero(unsolved))
    return f"no result for {name_agents(names)}, because {reason}."
