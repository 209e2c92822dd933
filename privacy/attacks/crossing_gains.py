"""Find the secret gains of several runs on the same values.

An eavesdropper who lacks the gain g knows only that the sums lie on a line: scrambled − g · inflow
(see ``published/ledger.py``). Another run has other noise, and so another line through the same
sums. For each group that both runs show,

    scrambled₁ − scrambled₂ = g₁ · inflow₁ − g₂ · inflow₂.

Two such equations fix both gains, and any more check that the values really are the same.
"""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...basics.arrays import Floats
from ..components.rule import flow_of
from .pooled_views import PooledViews
from .published.accounts import read_accounts
from .published.gain import Gain
from .repeated_runs import different_values_error

_LEAST_SEPARATION = 1e3
"""The two runs' inflows must differ in direction by this many of their errors.

The gains then have about three digits at worst. It is a rough choice: near 1 they would be noise.
"""


class _GroupAccount(NamedTuple):
    """One group's row of a run's ledger."""

    scrambled_sum: Floats
    inflow: Floats
    error: float


_Line = dict[frozenset[str], _GroupAccount]
"""One run's line, by the names of each group's members."""


def crossing_gains(pooled_runs: Sequence[PooledViews]) -> list[Gain | None]:
    """Give each run's gain, from the first other run whose line crosses its own, or else None."""
    lines = [_line(pooled) for pooled in pooled_runs]
    gains: list[Gain | None] = [None] * len(pooled_runs)
    for first, second in itertools.combinations(range(len(pooled_runs)), 2):
        if gains[first] is not None and gains[second] is not None:
            continue
        if crossing := _gains_at_crossing(lines[first], lines[second]):
            gains[first] = gains[first] or crossing[0]
            gains[second] = gains[second] or crossing[1]
    return gains


def _line(pooled: PooledViews) -> _Line:
    """Read a run's line. It is empty unless the protocol has a gain that the observers lack."""
    if pooled.deployment.shortcuts.attack != "flows":
        return {}
    gain_key = flow_of(pooled.deployment).gain_key
    if gain_key is None or gain_key in pooled.deployment.settings:
        return {}
    accounts = read_accounts(pooled)
    if accounts is None:
        return {}
    partition = accounts.partition
    ledger = accounts.ledger
    errors = accounts.errors
    line: _Line = {}
    for label in np.flatnonzero(accounts.usable).tolist():
        members = partition.groups.get(label, partition.first_members[[label]])
        line[frozenset(pooled.topology.named(members))] = _GroupAccount(
            ledger.scrambled_sums[label], ledger.inflows[label], float(errors[label])
        )
    return line


def _gains_at_crossing(first_line: _Line, second_line: _Line) -> list[Gain]:
    """Solve for the two runs' gains by least squares. The list is empty if nothing fixes them."""
    pairs = [
        (first_line[group], second_line[group]) for group in first_line if group in second_line
    ]
    if not pairs:
        return []
    # Each column of each group gives an equation. It is divided by its error, which makes that 1.
    errors = np.array([[first.error + second.error] for first, second in pairs])
    gaps = np.array([first.scrambled_sum - second.scrambled_sum for first, second in pairs])
    gaps = (gaps / errors).ravel()
    inflows = np.array(
        [np.stack((first.inflow, -second.inflow), axis=1) for first, second in pairs]
    )
    inflows = (inflows / errors[:, :, None]).reshape(-1, 2)
    if len(inflows) < 2:
        return []
    # Equal inflows, as from one seed, give one line twice.
    if np.linalg.svd(inflows, compute_uv=False)[1] < _LEAST_SEPARATION * len(inflows) ** 0.5:
        return []
    inverse = np.linalg.pinv(inflows)
    gains = inverse @ gaps
    # Under a small sigma the lines are nearly parallel, so the solution is refined once.
    gains += inverse @ (gaps - inflows @ gains)
    # The inflows have errors too, and the gains multiply those.
    allowed_misfit = 1 + float(np.abs(gains).max())
    if np.sqrt(np.mean(np.square(gaps - inflows @ gains))) > allowed_misfit:
        raise different_values_error("their sums disagree, whatever their secrets were")
    sensitivities = np.abs(inverse).sum(axis=1)
    source = "comparing two runs on the same values"
    return [
        Gain(gain, allowed_misfit * sensitivity, exact=True, source=source)
        for gain, sensitivity in zip(gains.tolist(), sensitivities.tolist(), strict=True)
    ]
