"""The attack on protocols that scramble along edges: undo the flows that were seen.

It reads each component's accounts, finds the gain, and takes gain · inflow off each sum after
scrambling (see ``ledger.py``). An exact gain gives recovered values and sums. An estimated one
gives estimates of single agents.
"""

from typing import NamedTuple

import numpy as np

from ....basics.arrays import Bools, Floats
from ....basics.text import counted
from ...components.rule import flow_of, scrambling_weights
from ...results.attack import RECOVERED_WITHIN, Attack, format_with_error
from ...results.phrasing import name_secrets
from ...verdicts.advice import USING_WHOLE_NUMBERS, can_use_whole_numbers
from ...verdicts.decimal_grid import decimals_of
from ..known_values import KnownValues
from ..pooled_views import PooledViews
from .accounts import ComponentAccounts, no_result_note, read_accounts
from .gain import (
    Gain,
    gain_by_regression,
    gain_from_grid,
    gain_from_known_values,
    gain_from_smoothness,
)


class _InitialSums(NamedTuple):
    """Each component's initial sum, with its error."""

    rows: Floats
    errors: Floats
    bounded: Bools
    """Whether the error is a bound, because no estimate of the gain went into it."""
    recovered: Bools
    """Whether that bound is also small enough for a value to count as recovered."""


def attack_scrambling(pooled: PooledViews, known: KnownValues, gain: Gain | None = None) -> Attack:
    """Compute the components' initial sums. ``gain`` is one that other runs gave away."""
    accounts = read_accounts(pooled)
    if accounts is None:
        return Attack(notes=["every agent is curious, so nobody is left to attack."])
    topology = pooled.topology
    partition = accounts.partition
    gain = gain or _find_gain(pooled, accounts, known)
    sums = _initial_sums(pooled, accounts, gain)

    result = Attack(decided=bool(accounts.usable.all()))
    if gain is not None:
        is_single = accounts.usable & (partition.sizes == 1)
        for exact in (True, False):
            labels = is_single & (sums.recovered == exact)
            agents = partition.first_members[labels]
            result.add_values(topology, agents, sums.rows[labels], sums.errors[labels], exact=exact)
    for label, members in partition.groups.items():
        if sums.bounded[label]:
            result.add_sum(topology, members, sums.rows[label], sums.errors[label])
    if not sums.bounded.any() and accounts.usable.all() and not pooled.visibility.curious.any():
        # Scrambling keeps the total, so an eavesdropper has that even without the gain.
        total = accounts.ledger.scrambled_sums.sum(axis=0)
        result.add_sum(topology, np.arange(topology.agents), total, float(accounts.errors.sum()))
    if gain is None or not gain.exact:
        result.exposed_with_secret = _exposed_with_gain(pooled, accounts, gain)
    elif gain.on_grid and can_use_whole_numbers(pooled.deployment, pooled.faults):
        result.advice.append(USING_WHOLE_NUMBERS)
    result.notes = _notes(pooled, accounts, gain)
    return result


def _exposed_with_gain(
    pooled: PooledViews, accounts: ComponentAccounts, estimate: Gain | None
) -> list[str]:
    """Name the agents that this attack would recover if it were told the gain."""
    # Only the gain's size matters here, for the rounding. The default gains are about 1.
    stand_in = Gain(estimate.value if estimate else 1.0, error=0.0, exact=True, source="")
    partition = accounts.partition
    exposed = _initial_sums(pooled, accounts, stand_in).recovered & (partition.sizes == 1)
    return pooled.topology.named(np.sort(partition.first_members[exposed]))


def _find_gain(pooled: PooledViews, accounts: ComponentAccounts, known: KnownValues) -> Gain | None:
    """Give the gain by the first exact way that works, or else its best estimate, or None."""
    flow = flow_of(pooled.deployment)
    settings = pooled.deployment.settings
    if flow.gain_key is None or flow.gain_key in settings:
        return Gain(flow.gain(settings), error=0.0, exact=True, source="")
    if gain := gain_from_grid(pooled, accounts):
        return gain
    if known and (gain := gain_from_known_values(pooled, accounts, known)):
        return gain
    if pooled.deployment.changing:
        return None
    estimates = (
        gain_by_regression(pooled, accounts),
        gain_from_smoothness(pooled, accounts.partition),
    )
    return min(filter(None, estimates), key=lambda estimate: estimate.error, default=None)


def _initial_sums(
    pooled: PooledViews, accounts: ComponentAccounts, gain: Gain | None
) -> _InitialSums:
    """Take gain · inflow off each scrambled sum, and add what that does to its error."""
    ledger = accounts.ledger
    # A component that nothing flows into, such as the whole network, needs no gain.
    is_closed = accounts.partition.boundary_sizes == 0
    bounded = accounts.usable & ((gain is not None and gain.exact) | is_closed)
    sums = ledger.scrambled_sums
    errors = accounts.errors
    largest_inflows = np.abs(ledger.inflows).max(axis=1)
    if gain is not None:
        sums = sums - gain.value * ledger.inflows
        total_weight = scrambling_weights(pooled.deployment).sum()
        errors = errors + accounts.rounding * abs(gain.value) * total_weight
        errors += gain.error * largest_inflows
    recovered = bounded & (errors <= RECOVERED_WITHIN * accounts.scale)
    if gain is not None and gain.on_grid:
        sums, errors = _round_to_grid(sums, errors, recovered)
    if gain is not None and gain.digit_error:
        # What follows from a known value stays recovered, but is only as exact as that.
        errors = errors + gain.digit_error * largest_inflows
    return _InitialSums(sums, errors, bounded, recovered)


def _round_to_grid(sums: Floats, errors: Floats, recovered: Bools) -> tuple[Floats, Floats]:
    """Write each column with the decimals that it has, so that a vote is 0 and not 2e-13.

    The errors grow by as much as the sums moved, so that they remain bounds.
    """
    rounded = sums.copy()
    if recovered.any():
        for column in range(sums.shape[1]):
            decimals = decimals_of(sums[recovered, column], errors[recovered])
            if decimals is not None:
                # Adding 0.0 turns −0.0 into 0.0.
                rounded[recovered, column] = np.round(sums[recovered, column], decimals) + 0.0
    return rounded, errors + np.abs(np.nan_to_num(rounded - sums)).max(axis=1)


def _notes(pooled: PooledViews, accounts: ComponentAccounts, gain: Gain | None) -> list[str]:
    """Say where the gain came from, why agents are exposed or not, and who has no result."""
    partition = accounts.partition
    secret = name_secrets([str(flow_of(pooled.deployment).gain_key)])
    notes: list[str] = []
    if gain is not None and gain.source:
        shown = format_with_error(gain.value, gain.error + gain.digit_error)
        notes.append(f"the attack worked {secret} out as {shown}, from {gain.source}.")
    if gain is not None and gain.exact:
        if (partition.sizes == 1).any():
            notes.append(
                "a value follows exactly when the masks on all its agent's links are seen."
            )
    elif partition.count > 1:
        if gain is None:
            notes.append(
                f"undoing the masks takes {secret}, which these views do not let it estimate."
            )
        if groups := int((accounts.usable & (partition.sizes > 1)).sum()):
            notes.append(f"with {secret}, it would learn {counted(groups, 'group sum')}.")
    if agents_in_groups := int(partition.sizes[partition.sizes > 1].sum()):
        notes.append(_note_on_groups(pooled, agents_in_groups))
    if not accounts.usable.all():
        notes.append(no_result_note(pooled, partition, accounts.usable, _why_unusable(pooled)))
    return notes


def _note_on_groups(pooled: PooledViews, agent_count: int) -> str:
    """Say how far the agents that have a hidden link are protected."""
    if pooled.loses_messages:
        return "a mask that is lost for good hides nothing, so more may leak."
    if pooled.manifest.dictated:
        return "the masks were given, and not chosen at random, so more may leak."
    mask = "an encrypted mask" if pooled.deployment.sealed else "a mask that was not seen"
    covered = f"{agent_count:,} agents each have {mask} on one of their links"
    if pooled.deployment.settings["distribution"] == "uniform":
        return (
            f"{covered}. But uniform masks are bounded, which confines each value to an interval."
        )
    return (
        f"{covered}. If the values have many digits, only the sums of the groups that such masks "
        "join can be learnt exactly."
    )


def _why_unusable(pooled: PooledViews) -> str:
    if pooled.loses_messages:
        return "messages were lost for good, so what was sent and received does not add up"
    if pooled.deployment.changing:
        return "in a network that changes, each one's first message after the masks must be seen"
    return "the view is too short: it must go on until the states have settled"
