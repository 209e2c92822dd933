"""Find the secret gain (ε₁ or c₁), the one number between an eavesdropper and every value.

For each component, initial sum = scrambled sum − gain · inflow, and the observer has the last two
(see ``ledger.py``). So the values lie on a known line, and anything else known of them picks the
point. Two ways are exact:

- One known initial sum gives one equation, which is solved for the gain.
- If the values have few decimals, only one gain puts all the sums on that grid (``lattice.py``).

Two give estimates:

- Regression. The inflows are mostly noise, which is independent of the values. So the scrambled
  sums, plotted against the inflows, lie around a line whose slope is the gain.
- Smoothness. In continuous time a message is x(0) + gain · u(t) + p(t), where u is the integral of
  the sender's inflow and p its perturbation. Differences of a high order cancel x(0) and a smooth
  p, but not the pattern that the integrator's stages leave in u. Their ratio is the gain.
"""

import sys
from typing import NamedTuple

import numpy as np
from scipy import special

from ....basics.arrays import Floats, Ints
from ....network.presence import ON
from ...components.rule import Partition, flow_of, scrambling_weights
from ..error_bars import BAR_TAIL
from ..known_values import KnownValues
from ..pooled_views import PooledViews
from .accounts import ComponentAccounts
from .lattice import gain_on_grid

_SOLVED_WITHIN = 1e-3
"""A known value must fix three digits of the gain, roughly, or its inflow was too small to tell."""

_GRID_RADIUS_IN_RANGES = 4
"""The grid search reaches this many ranges of the messages for each member of a component.

That is generous, and cheap: a wider search only needs a few more sums to rule out chance.
"""
_GRID_ERROR_MARGIN = 4
"""A rough margin on the error of a gain from the grid, since its rounding is only estimated."""
_MOST_GRID_COLUMNS = 16
"""Only the first columns are searched one by one, so that long vectors do not take long."""

_DOMINANT_SIGMA = 20
"""Sigma must be roughly this many of the values' deviations for the regression's bars to hold."""

_DIFFERENCE_ORDER = 8
"""Each order shrinks a smooth signal further, but doubles the rounding. This is a compromise."""
_FEWEST_SMOOTH_ROUNDS = 6
"""This allows fourth differences. Lower orders leave too much of a smooth signal."""
_FEWEST_DIFFERENCES = 4
"""With fewer, one slope could fit them well by chance."""
_MOST_SMOOTH_ROUNDS = 600
_MOST_SMOOTH_LINKS = 2000
"""These two bound the memory, at about a million samples. One slope needs far fewer."""
_SMOOTH_ERROR_MARGIN = 3
"""A rough margin on the misfit, part of which may line up with the pattern and so go unseen."""
_SMOOTH_WITHIN = 0.1
"""If the error is over a tenth of the gain, the perturbations are taken not to be smooth."""


class Gain(NamedTuple):
    """What is known of the gain, and how it was found."""

    value: float
    error: float
    exact: bool
    """Whether ``error`` is a bound. If not, it is an estimate's error bar."""
    source: str
    """Words that follow "from" in a note. They are empty if the observer simply has the gain."""
    digit_error: float = 0.0
    """What the last digits of a known value add to the error."""
    on_grid: bool = False
    """Whether the grid attack found it, so that the results may be rounded to their decimals."""


def gain_from_known_values(
    pooled: PooledViews, accounts: ComponentAccounts, known: KnownValues
) -> Gain | None:
    """Solve for the gain in the component, among those wholly known, that fixes it best."""
    values = np.full((pooled.topology.agents, pooled.dimension), np.nan)
    value_errors = np.zeros_like(values)
    for agent, known_value in known.items():
        values[agent] = known_value.row
        value_errors[agent] = known_value.errors
    # The sum of a component with an unknown member is NaN.
    sums = accounts.partition.totals(values)
    sum_errors = accounts.partition.totals(value_errors)
    ledger_errors = np.where(accounts.usable, accounts.errors, np.inf)
    inflows = accounts.ledger.inflows
    with np.errstate(all="ignore"):
        gains = (accounts.ledger.scrambled_sums - sums) / inflows
        errors = np.where(np.isfinite(gains), ledger_errors[:, None] / np.abs(inflows), np.inf)
        digit_errors = np.where(np.isfinite(gains), sum_errors / np.abs(inflows), np.inf)
    best = int((errors + digit_errors).argmin())
    gain = Gain(
        float(gains.flat[best]),
        float(errors.flat[best]),
        exact=True,
        source="a known value",
        digit_error=float(digit_errors.flat[best]),
    )
    return gain if gain.error < _SOLVED_WITHIN * abs(gain.value) else None


def gain_from_grid(pooled: PooledViews, accounts: ComponentAccounts) -> Gain | None:
    """Look for the gain that leaves the sums few decimals, as they have if the values do."""
    partition = accounts.partition
    ledger = accounts.ledger
    labels = _independent_components(pooled, accounts)
    sums = ledger.scrambled_sums[labels]
    inflows = ledger.inflows[labels]
    sizes = partition.sizes[labels, None]
    if not inflows.any():
        return None
    # The search is centred on the slope of a regression.
    usable = accounts.usable
    mean_value = ledger.scrambled_sums[usable].sum(axis=0) / partition.sizes[usable].sum()
    guess = float((inflows * (sums - sizes * mean_value)).sum() / np.square(inflows).sum())
    radius = _GRID_RADIUS_IN_RANGES * ledger.message_range * float(sizes.max())
    # This is nearer to the real rounding than the bounds that are reported. Too little of it can
    # only miss a grid, and too much would hide the fine ones.
    terms = (partition.boundary_sizes[labels] + 1) * len(scrambling_weights(pooled.deployment))
    rounding = sys.float_info.epsilon * ledger.message_size * (1 + abs(guess)) * np.sqrt(terms)
    likely_errors = np.broadcast_to((ledger.errors[labels] + rounding)[:, None], inflows.shape)

    for columns in _column_choices(pooled.dimension):
        value = gain_on_grid(
            sums[:, columns].ravel(),
            inflows[:, columns].ravel(),
            likely_errors[:, columns].ravel(),
            guess,
            radius,
        )
        if not value:
            continue
        bounds = (accounts.errors[labels] * (1 + abs(value)))[:, None] + likely_errors
        with np.errstate(divide="ignore"):
            error = float(_GRID_ERROR_MARGIN * (bounds / np.abs(inflows))[:, columns].min())
        source = "the values' few decimals, which no other number would give them"
        return Gain(value, error, exact=True, source=source, on_grid=True)
    return None


def _independent_components(pooled: PooledViews, accounts: ComponentAccounts) -> Ints:
    """Give the labels of the usable components, without those whose sums follow from the others.

    The inflows within a connected part of the network add up to 0. So if all of a part's components
    are usable, one of them would land on the grid whenever the rest do, and confirm nothing.
    """
    partition = accounts.partition
    links_up = pooled.first_round.presence.links == ON
    if links_up.all():
        parts = np.zeros(partition.count, np.int64)
    else:
        connected = Partition.of(pooled.topology, pooled.visibility.curious, links_up)
        parts = connected.labels[partition.first_members]
    first_of_each_part = np.unique(parts, return_index=True)[1]
    wholly_usable = ~np.isin(parts[first_of_each_part], parts[~accounts.usable])
    return np.setdiff1d(np.flatnonzero(accounts.usable), first_of_each_part[wholly_usable])


def _column_choices(dimension: int) -> list[list[int]]:
    """List all columns together, which gives most sums, then each alone: one may be on a grid."""
    single_columns = [[column] for column in range(min(dimension, _MOST_GRID_COLUMNS))]
    if dimension == 1:
        return single_columns
    return [list(range(dimension)), *single_columns]


def gain_by_regression(pooled: PooledViews, accounts: ComponentAccounts) -> Gain | None:
    """Estimate the gain by regressing the scrambled sums on the inflows.

    The error is a 95% interval plus an allowance for bias. It takes the values for independent
    draws from one normal distribution.
    """
    usable = accounts.usable
    # Each column's mean takes one degree of freedom, and the slope takes one more.
    freedom = (int(usable.sum()) - 1) * pooled.dimension - 1
    if freedom < 1:
        return None
    root_sizes = np.sqrt(accounts.partition.sizes[usable])[:, None]

    def standardise(sums: Floats) -> Floats:
        """Take the mean off each sum, and scale it to the variance of a single value."""
        return sums / root_sizes - root_sizes * sums.sum(axis=0) / np.square(root_sizes).sum()

    inflows = standardise(accounts.ledger.inflows[usable])
    sums = standardise(accounts.ledger.scrambled_sums[usable])
    inflow_energy = float(np.square(inflows).sum())
    if not inflow_energy:
        return None
    slope = float((inflows * sums).sum()) / inflow_energy
    variance = float(np.square(sums - slope * inflows).sum()) / freedom
    t_quantile = float(special.stdtrit(freedom, 1 - BAR_TAIL))
    sampling_error = t_quantile * (variance / inflow_energy) ** 0.5
    bias = _regression_bias(pooled, accounts, variance, inflow_energy)
    source = (
        "a straight-line fit to the messages. Each ± is a 95% interval if the values are "
        "independent and Gaussian, which an outlier or a trend across the network would break"
    )
    if pooled.deployment.settings["sigma"] < _DOMINANT_SIGMA * variance**0.5:
        source += ". The masks are not much larger than the values, so it may be too narrow anyway"
    return Gain(slope, sampling_error + bias, exact=False, source=source)


def _regression_bias(
    pooled: PooledViews, accounts: ComponentAccounts, variance: float, inflow_energy: float
) -> float:
    """Allow for the values within the inflows, which pull the slope away from the gain.

    Every message that an agent sends contains its value. That shifts the slope by about (the
    values' variance) × (links counted) / (the inflows' sum of squares, or *energy*). The residuals'
    ``variance`` understates the values' by at most the share of the energy that the noise explains.
    """
    partition = accounts.partition
    weights = scrambling_weights(pooled.deployment)
    crossings_per_member = (partition.boundary_sizes / partition.sizes)[accounts.usable]
    crossings = pooled.dimension * float(crossings_per_member.sum())
    sigma = pooled.deployment.settings["sigma"]
    noise_energy = crossings * sigma**2 * float(np.square(weights).sum())
    # Half of the crossings lead out, and so carry the component's own values.
    pull = crossings / 2 * float(weights.sum())
    bias = variance * pull / min(inflow_energy, noise_energy)
    bias_without_noise = int(accounts.usable.sum()) * pooled.dimension / pull
    return min(bias, bias_without_noise)


def gain_from_smoothness(pooled: PooledViews, partition: Partition) -> Gain | None:
    """Estimate a continuous protocol's gain from differences that cancel smooth perturbations."""
    scrambling_rounds = pooled.deployment.timeline.scrambling
    # Only for a component of one is the sender's own inflow known.
    is_single = np.append(partition.sizes, 0)[partition.labels] == 1
    links = np.flatnonzero(is_single[pooled.topology.senders])[:_MOST_SMOOTH_LINKS]
    if min(scrambling_rounds, pooled.rounds) < _FEWEST_SMOOTH_ROUNDS or not len(links):
        return None
    messages, pattern = _high_differences(pooled, partition, links)
    if len(messages) < _FEWEST_DIFFERENCES or not pattern.any():
        return None
    slope = float(messages @ pattern / (pattern @ pattern))
    misfit = float(np.linalg.norm(messages - slope * pattern) / np.linalg.norm(pattern))
    error = _SMOOTH_ERROR_MARGIN * misfit
    if error > _SMOOTH_WITHIN * abs(slope):
        return None
    source = "how the messages change over time. Each ± holds if the masks change smoothly"
    return Gain(slope, error, exact=False, source=source)


def _high_differences(
    pooled: PooledViews, partition: Partition, links: Ints
) -> tuple[Floats, Floats]:
    """Give the differences in time of these links' messages, and of their senders' integrals u."""
    deployment = pooled.deployment
    scrambler = flow_of(deployment).scrambler(deployment.settings, 1.0)
    sender_labels = partition.labels[pooled.topology.senders[links]]
    integrals = np.zeros((partition.count, pooled.dimension))
    samples: list[Floats] = []
    for _, by_link in pooled.link_rows(min(deployment.timeline.scrambling, _MOST_SMOOTH_ROUNDS)):
        samples.append(np.array([by_link[links], integrals[sender_labels]]))
        integrals = scrambler.advance(integrals, partition.net_inflow(by_link))
    differences = np.diff(samples, min(_DIFFERENCE_ORDER, len(samples) - 2), axis=0)
    messages = differences[:, 0].ravel()
    pattern = differences[:, 1].ravel()
    seen = np.isfinite(messages + pattern)
    return messages[seen], pattern[seen]
