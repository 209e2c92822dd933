"""The attack on protocols that scramble along edges: undo the flows that were seen."""

import sys
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ....basics.arrays import Bools, Floats
from ....basics.text import comma_list
from ...components.rule import Partition, flow_of, hidden_links, scrambling_weights
from ...results.attack import RECOVERED_WITHIN, Attack, KnownValue, with_error
from ...verdicts.decimal_grid import decimals_of
from ..pooled_views import PooledViews
from .gain import Gain, gain_by_regression, gain_from_grid, gain_from_smoothness, gain_from_sums
from .ledger import Ledger, read_ledger

_USEFUL_WITHIN = 1e-4
_CHANGING = "in a network that changes, each one's first open message must be seen"


class ComponentAccounts(NamedTuple):
    """The ledger of an observer's components, with what can be made of it."""

    partition: Partition
    ledger: Ledger
    usable: Bools
    rounding: Floats
    yardstick: float


def accounts_of(pooled: PooledViews) -> ComponentAccounts | None:
    """None if every agent is curious."""
    topology, deployment = pooled.topology, pooled.deployment
    partition = Partition.of(
        topology,
        pooled.visibility.curious,
        hidden_links(pooled.visibility, deployment, pooled.opening.presence),
    )
    if not partition.count:
        return None
    ledger = read_ledger(pooled, partition)
    yardstick = max(ledger.spread, 1e-6 * ledger.size)
    usable = np.isfinite(ledger.after + ledger.flow).all(axis=1)
    usable &= ledger.error <= _USEFUL_WITHIN * yardstick * partition.sizes
    terms = np.bincount(partition.labels, topology.in_degrees + topology.out_degrees + 1)
    steps = len(scrambling_weights(deployment)) + pooled.rounds
    rounding = 4 * sys.float_info.epsilon * ledger.size * terms[: partition.count] * np.sqrt(steps)
    return ComponentAccounts(partition, ledger, usable, rounding, yardstick)


def attack_scrambling(
    pooled: PooledViews, known: Mapping[int, KnownValue], gain: Gain | None = None
) -> Attack:
    """``gain`` is one that other runs gave away."""
    if (accounts := accounts_of(pooled)) is None:
        return Attack(notes=["every agent is curious, so nobody is left to attack."])
    partition, ledger, usable, rounding, yardstick = accounts
    topology, weights = pooled.topology, scrambling_weights(pooled.deployment)
    errors = ledger.error + rounding
    gain = gain or _gain(pooled, partition, ledger, known, usable, errors)
    found = Attack()
    # A component that nothing flows into, such as the whole network, needs no gain.
    certain = usable & ((gain is not None and gain.exact) | (partition.boundary_sizes == 0))
    sums = ledger.after
    if gain is not None:
        sums = sums - gain.value * ledger.flow
        errors = errors + rounding * abs(gain.value) * weights.sum()
        errors += gain.error * np.abs(ledger.flow).max(axis=1)
    sharp = certain & (errors <= RECOVERED_WITHIN * yardstick)
    if gain is not None and gain.on_grid:
        sums, errors = _snapped(sums, errors, sharp)
    if gain is not None and gain.digits:
        # What follows from a known value stays recovered, but is only as exact as that.
        errors = errors + gain.digits * np.abs(ledger.flow).max(axis=1)
    alone = usable & (partition.sizes == 1) & (gain is not None)
    for chosen, exact in ((alone & sharp, True), (alone & ~sharp, False)):
        members = partition.first_members[chosen]
        found.add_values(topology, members, sums[chosen], errors[chosen], exact)
    for label, members in partition.groups.items():
        if certain[label]:
            found.add_sum(topology, members, sums[label], errors[label])
    if not certain.any() and usable.all() and not pooled.visibility.curious.any():
        total_error = float((ledger.error + rounding).sum())
        found.add_sum(topology, np.arange(topology.agents), ledger.after.sum(axis=0), total_error)
    found.notes = _notes(pooled, partition, gain, usable)
    found.decided = bool(usable.all())
    return found


def _snapped(sums: Floats, errors: Floats, sharp: Bools) -> tuple[Floats, Floats]:
    """Write each column with the decimals that it has, so that a vote is 0 and not 2e-13."""
    tidy = sums.copy()
    for column in range(sums.shape[1] if sharp.any() else 0):
        if (decimals := decimals_of(sums[sharp, column], errors[sharp])) is not None:
            tidy[sharp, column] = np.round(sums[sharp, column], decimals) + 0.0
    return tidy, errors + np.abs(np.nan_to_num(tidy - sums)).max(axis=1)


def _gain(
    pooled: PooledViews,
    partition: Partition,
    ledger: Ledger,
    known: Mapping[int, KnownValue],
    usable: Bools,
    errors: Floats,
) -> Gain | None:
    kind, settings = flow_of(pooled.deployment), pooled.deployment.settings
    if kind.gain_key is None or kind.gain_key in settings:
        return Gain(kind.gain(settings), 0.0, True, "")
    if gain := gain_from_grid(pooled, partition, ledger, usable, errors):
        return gain
    if known:
        values = np.full((pooled.topology.agents, pooled.dimension), np.nan)
        digits = np.zeros_like(values)
        for agent, each in known.items():
            values[agent], digits[agent] = each
        doubts = np.where(usable, errors, np.inf)
        if gain := gain_from_sums(
            ledger, partition.totals(values), doubts, partition.totals(digits)
        ):
            return gain
    if pooled.deployment.changing:
        return None
    guesses = (
        gain_by_regression(pooled, partition, ledger, usable),
        gain_from_smoothness(pooled, partition),
    )
    return min(filter(None, guesses), key=lambda guess: guess.error, default=None)


def _notes(
    pooled: PooledViews, partition: Partition, gain: Gain | None, usable: Bools
) -> list[str]:
    key = flow_of(pooled.deployment).gain_key
    notes: list[str] = []
    if gain is not None and gain.source:
        notes.append(
            f"{key} = {with_error(gain.value, gain.error + gain.digits)}, from {gain.source}."
        )
    if partition.count > 1 and (gain is None or not gain.exact):
        notes.append(
            f"only {key} protects the tapped agents, and every agent knows it. It gives their "
            f"values exactly (--know {key}=V), and so does one value (--know-value AGENT=V)."
        )
    elif (partition.sizes == 1).any():
        notes.append("an agent is exposed when the scrambling on all its links is seen.")
    covered = int(partition.sizes[partition.sizes > 1].sum())
    if covered and pooled.loses_messages:
        notes.append("a scrambling message that is lost for good hides nothing, so more may leak.")
    elif covered and pooled.deployment.settings["distribution"] == "uniform":
        notes.append(
            f"{covered:,} agents each have a hidden link, so their values cannot be computed; but "
            "uniform perturbations are bounded, which confines each to an interval."
        )
    elif covered:
        how = "sealed link" if pooled.deployment.sealed else "link whose scrambling is unseen"
        notes.append(
            f"{covered:,} agents each have a {how}. In real numbers, only the sums of the groups "
            "that such links join can be learnt exactly; `edgeveil audit` says how closely each "
            "can be estimated."
        )
    if not usable.all():
        missed = pooled.topology.named(np.flatnonzero(np.append(~usable, False)[partition.labels]))
        why = (
            "messages were lost for good, so the accounts do not add up"
            if pooled.loses_messages
            else _CHANGING
            if pooled.deployment.changing
            else "the view is too short: it must go on until the states have settled"
        )
        notes.append(f"no result for agents {comma_list(missed)}, because {why}.")
    return notes
