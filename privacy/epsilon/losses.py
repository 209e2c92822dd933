"""Each agent's ε in a run whose length and settings are fixed: infinite, 0, or from the trace.

A verdict says which combinations of values the observer learns exactly. An agent is *revealed* if
the change between the two adjacent worlds alters one of them. The observer then tells the worlds
apart for certain, so that agent's ε is infinite, whatever the noise is. Masks that are uniform
modulo a whole number show nothing else at all, so under them a swap that alters no such sum has an
ε of 0. In the remaining cases ε comes from the protocol's trace (``accounting.py``).
"""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from ...agents.blocks import Residues
from ...basics.phrases import joined
from ..components.rule import follows_rule
from ..results.audit import Audit
from ..results.epsilon import Adjacency, PrivacyLoss
from ..tracing.traced import Undecidable
from ..verdicts.analysis import network_is_random
from ..verdicts.request import AuditRequest
from .accounting import gaussian_privacy_loss, privacy_loss

_SAME_WEIGHT_WITHIN = 1e-6
"""Two weights that differ by less than this share count as equal, so that a swap leaves their
combination alone. It is a rough margin, ten times the finest tolerance to which weights are
found."""


def privacy_loss_for(verdict: Audit, request: AuditRequest, adjacency: Adjacency) -> PrivacyLoss:
    """Give each agent's μ and ε, from the verdict alone if possible, or raise ``Undecidable``.

    The verdict is needed because it includes what is learnt only in the limit, where any finite
    number of rounds would give a finite ε.
    """
    deployment = request.deployment
    if request.noise_is_given:
        raise Undecidable("some masks were given and not drawn at random, and ε rests on chance.")
    if not verdict.decided:
        raise Undecidable("the audit could not follow the code.")
    if deployment.row_layout:
        raise Undecidable("a fit multiplies values, and ε needs linear code.")
    revealed: set[int] = set()
    # Where chance decides the structure, the verdict's findings hold only for the draws examined.
    if verdict.exposure is None:
        revealed = revealed_agents(verdict, request, adjacency)
    all_revealed = revealed >= set(_reported_agents(request, adjacency))
    if all_revealed and _findings_are_exact(request):
        reason = "the change alters a value or a sum that the observer learns."
        loss = infinite_loss(request, adjacency, reason)
    elif follows_rule(deployment) and deployment.protocol.in_whole_numbers:
        return _loss_in_whole_numbers(verdict, request, adjacency)
    else:
        loss = gaussian_privacy_loss(request.analysis, adjacency, revealed)
    return replace(loss, at_worst=loss.at_worst or verdict.at_most)


def infinite_loss(request: AuditRequest, adjacency: Adjacency, reason: str) -> PrivacyLoss:
    """Give no agent a finite ε, for this reason."""
    names = request.visibility.topology.named(_reported_agents(request, adjacency))
    return privacy_loss(adjacency, dict.fromkeys(names, math.inf), why_infinite=reason)


def _reported_agents(request: AuditRequest, adjacency: Adjacency) -> list[int]:
    """The agents that get an ε. A swap is reported under its first agent."""
    if adjacency.swap is not None:
        return [adjacency.swap[0]]
    return np.flatnonzero(~request.visibility.curious).tolist()


def _findings_are_exact(request: AuditRequest) -> bool:
    """What is learnt only to first order does not prove that ε is infinite."""
    return (
        follows_rule(request.deployment) or not request.analysis.first.jacobians.trace.first_order
    )


def _loss_in_whole_numbers(
    verdict: Audit, request: AuditRequest, adjacency: Adjacency
) -> PrivacyLoss:
    """Give 0 for a swap within a group, if that holds in every run and survives the rounding."""
    if verdict.exposure is not None or verdict.limits:
        raise Undecidable("ε must hold for every run, and " + joined("; ", verdict.limits) + ".")
    resolution = request.deployment.settings["resolution"]
    if not swap_survives_rounding(request, adjacency):
        reason = (
            f"values are rounded to steps of {resolution:g}, so moving {adjacency.sensitivity:g} "
            "between these two can alter the total, which the observer learns."
        )
        return infinite_loss(request, adjacency, reason)
    names = request.visibility.topology.named(_reported_agents(request, adjacency))
    return privacy_loss(
        adjacency,
        dict.fromkeys(names, 0.0),
        step=resolution,
        given_structure=request.deployment.changing and network_is_random(request.plan),
    )


def swap_survives_rounding(request: AuditRequest, adjacency: Adjacency) -> bool:
    """Whether the two agents' rounded values have the same sum after the swap, either way round.

    The amount must be a whole number of steps. Even then a tie can break it, since ties go to the
    even number: 0.5 and 3 count as 0 + 3, but 1.5 and 2 count as 2 + 2.
    """
    residues = Residues.of(request.deployment.settings)
    steps = Fraction(repr(adjacency.sensitivity)) / Fraction(repr(residues.resolution))
    if adjacency.swap is None or steps.denominator != 1:
        return False
    first, second = request.values[list(adjacency.swap)]
    totals = {
        tuple(residues.counts(first + amount) + residues.counts(second - amount))
        for amount in (0.0, adjacency.sensitivity, -adjacency.sensitivity)
    }
    return len(totals) == 1


def revealed_agents(verdict: Audit, request: AuditRequest, adjacency: Adjacency) -> set[int]:
    """Give the agents whose change alters something that is learnt exactly.

    A swap is reported under its first agent. It alters a combination that weighs the two unequally.
    """
    topology = request.visibility.topology
    learnt = _learnt_weights(verdict, has_vectors=request.values.shape[1] > 1)
    if adjacency.swap is None:
        return {topology.agent(name) for weights in learnt for name in weights}
    first, second = topology.named(adjacency.swap)
    unaltered = all(
        math.isclose(weights.get(first, 0), weights.get(second, 0), rel_tol=_SAME_WEIGHT_WITHIN)
        for weights in learnt
    )
    return set() if unaltered else {adjacency.swap[0]}


def _learnt_weights(verdict: Audit, has_vectors: bool) -> list[dict[str, float]]:
    """List all that a verdict finds learnt as weights by agent, with vectors split into columns.

    A combination of vectors has keys such as ``a#2``, for agent a's second column. A weight that is
    not known becomes NaN, which equals no other.
    """
    learnt = [{name: 1.0} for name in verdict.exposed or ()]
    learnt += [dict.fromkeys(group, 1.0) for group in verdict.sums or ()]
    for combination in verdict.combinations:
        by_column: dict[str, dict[str, float]] = {}
        for key, weight in combination.items():
            name, column = key.rsplit("#", 1) if has_vectors else (key, "")
            by_column.setdefault(column, {})[name] = math.nan if weight is None else weight
        learnt += by_column.values()
    return learnt
