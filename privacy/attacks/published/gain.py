"""Find the secret gain (ε₁ or c₁), the one number between an eavesdropper and every value."""

import sys
from typing import NamedTuple

import numpy as np
from scipy import special

from ....basics.arrays import Bools, Floats
from ....network.presence import ON
from ...components.rule import Partition, flow_of, scrambling_weights
from ..pooled_views import PooledViews
from .lattice import gain_on_grid
from .ledger import Ledger

_ORDER = 8
_DOMINANT = 20
_MOST_SAMPLED_LINKS = 2000
_MOST_COLUMNS = 16
_GRID = "the one gain that leaves the values few decimals; --protocol edge-modular repairs this"


class Gain(NamedTuple):
    value: float
    error: float
    exact: bool
    source: str
    digits: float = 0.0
    """What the last digits of a known value add to the error."""
    on_grid: bool = False


def gain_from_sums(ledger: Ledger, sums: Floats, errors: Floats, digits: Floats) -> Gain | None:
    """From components whose initial sums are known; the others' are NaN."""
    with np.errstate(all="ignore"):
        gains = (ledger.after - sums) / ledger.flow
        doubts = np.where(np.isfinite(gains), errors[:, None] / np.abs(ledger.flow), np.inf)
        typed = np.where(np.isfinite(gains), digits / np.abs(ledger.flow), np.inf)
    best = int((doubts + typed).argmin())
    value, doubt = float(gains.flat[best]), float(doubts.flat[best])
    found = Gain(value, doubt, True, "a known value", float(typed.flat[best]))
    return found if doubt < 1e-3 * abs(value) else None


def gain_from_grid(
    pooled: PooledViews, partition: Partition, ledger: Ledger, usable: Bools, errors: Floats
) -> Gain | None:
    """Sums of values with few decimals have as few. The columns may differ in that."""
    # The flows within a connected part add up to 0, so the last one confirms nothing.
    linked = pooled.opening.presence.links == ON
    parts = np.zeros(partition.count, np.int64)
    if not linked.all():
        parts = Partition.of(pooled.topology, pooled.visibility.curious, linked).labels[
            partition.first_members
        ]
    firsts = np.unique(parts, return_index=True)[1]
    chosen = np.setdiff1d(np.flatnonzero(usable), firsts[~np.isin(parts[firsts], parts[~usable])])
    after, flow, sizes = ledger.after[chosen], ledger.flow[chosen], partition.sizes[chosen, None]
    if not flow.any():
        return None
    typical = ledger.after[usable].sum(axis=0) / partition.sizes[usable].sum()
    guess = float((flow * (after - sizes * typical)).sum() / np.square(flow).sum())
    terms = (partition.boundary_sizes[chosen] + 1) * len(scrambling_weights(pooled.deployment))
    # Nearer to the real rounding than the bounds that are reported: too little only misses a grid.
    rounding = sys.float_info.epsilon * ledger.size * (1 + abs(guess)) * np.sqrt(terms)
    likely = np.broadcast_to((ledger.error[chosen] + rounding)[:, None], flow.shape)
    reach = 4 * ledger.spread * float(sizes.max())
    singly = [[column] for column in range(min(pooled.dimension, _MOST_COLUMNS))]
    for columns in [list(range(pooled.dimension))] * (pooled.dimension > 1) + singly:
        sums, flows, doubts = (each[:, columns].ravel() for each in (after, flow, likely))
        if value := gain_on_grid(sums, flows, doubts, guess, reach):
            bounds = (errors[chosen] * (1 + abs(value)))[:, None] + likely
            with np.errstate(divide="ignore"):
                error = float(4 * (bounds / np.abs(flow))[:, columns].min())
            return Gain(value, error, True, _GRID, on_grid=True)
    return None


def gain_by_regression(
    pooled: PooledViews, partition: Partition, ledger: Ledger, usable: Bools
) -> Gain | None:
    """Regress the sums after scrambling on the flows, taking the values for independent."""
    count, dimension = int(usable.sum()), pooled.dimension
    freedom = (count - 1) * dimension - 1
    if freedom < 1:
        return None
    roots = np.sqrt(partition.sizes[usable])[:, None]

    def centred(sums: Floats) -> Floats:
        return sums / roots - roots * sums.sum(axis=0) / np.square(roots).sum()

    flow, after = centred(ledger.flow[usable]), centred(ledger.after[usable])
    energy = float(np.square(flow).sum())
    if not energy:
        return None
    value = float((flow * after).sum()) / energy
    variance = float(np.square(after - value * flow).sum()) / freedom
    chance_error = float(special.stdtrit(freedom, 0.975)) * (variance / energy) ** 0.5
    # A flow contains the values themselves, which pulls the regression off by about
    # (their variance) × (links counted) / energy. The residuals understate that variance by at
    # most the share of the energy that the perturbations explain.
    weights = scrambling_weights(pooled.deployment)
    crossings = dimension * float((partition.boundary_sizes / partition.sizes)[usable].sum())
    noise = crossings * pooled.deployment.settings["sigma"] ** 2 * float(np.square(weights).sum())
    pull = crossings / 2 * float(weights.sum())
    bias = min(variance * pull / min(energy, noise), count * dimension / pull)
    source = (
        "regression on the flows. The bars are 95% intervals if the values are independent draws "
        "from one normal distribution; an outlier, or values that follow the network, break them"
    )
    if pooled.deployment.settings["sigma"] < _DOMINANT * variance**0.5:
        source += ". Sigma is not far above the values' spread, so they may be too narrow anyway"
    return Gain(value, chance_error + bias, False, source)


def gain_from_smoothness(pooled: PooledViews, partition: Partition) -> Gain | None:
    """y = x(0) + c₁·u + p, with u the known integral of the flow. Differences cancel a smooth p."""
    flow, settings, topology = (
        flow_of(pooled.deployment),
        pooled.deployment.settings,
        pooled.topology,
    )
    scrambling = pooled.deployment.timeline.scrambling
    alone = np.append(partition.sizes, 0)[partition.labels] == 1
    links = np.flatnonzero(alone[topology.senders])[:_MOST_SAMPLED_LINKS]
    if min(scrambling, pooled.rounds) < 6 or not len(links):
        return None
    stepper, integral = flow.scrambler(settings, 1.0), np.zeros((partition.count, pooled.dimension))
    samples: list[Floats] = []
    for _, carried in pooled.on_links(min(scrambling, 600)):
        samples.append(
            np.array([carried[links], integral[partition.labels[topology.senders[links]]]])
        )
        integral = stepper.advance(integral, partition.net_inflow(carried))
    differences = np.diff(samples, min(_ORDER, len(samples) - 2), axis=0)
    sent, pattern = differences[:, 0].ravel(), differences[:, 1].ravel()
    seen = np.isfinite(sent + pattern)
    sent, pattern = sent[seen], pattern[seen]
    if len(sent) < 4 or not pattern.any():
        return None
    value = float(sent @ pattern / (pattern @ pattern))
    error = 3 * float(np.linalg.norm(sent - value * pattern) / np.linalg.norm(pattern))
    if error > 0.1 * abs(value):
        return None
    source = "differences of the signals. The bars hold if the perturbations are smooth"
    return Gain(value, error, False, source)
