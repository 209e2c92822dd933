"""Put ε beside a verdict: infinite, exact, a published bound, or the reason that there is none.

A verdict says which combinations of values the observer learns exactly. An agent is *revealed* if
the change between the two adjacent worlds alters one of them. The observer then tells the worlds
apart for certain, so that agent's ε is infinite, whatever the noise is. Masks that are uniform
modulo a whole number show nothing else at all, so under them every other agent's ε is 0. In the
remaining cases ε comes from the protocol's trace (``accounting.py``).
"""

import math

from ...basics.errors import message_of
from ...basics.phrases import option, placeholder
from ..components.rule import follows_rule
from ..results.audit import Audit
from ..results.epsilon import Adjacency, PrivacyLoss
from ..tracing.traced import Undecidable
from ..verdicts.advice import MEASURING
from ..verdicts.request import AuditRequest
from .accounting import gaussian_privacy_loss, privacy_loss

_SAME_WEIGHT_WITHIN = 1e-6
"""Two weights that differ by less than this share count as equal, so that a swap leaves their
combination alone. It is a rough margin, ten times the finest tolerance to which weights are
found."""


def add_epsilon(verdict: Audit, request: AuditRequest, adjacency: Adjacency) -> None:
    """Give the verdict its ε, or else a note on why it has none and any published bound."""
    verdict.asked_epsilon = True
    try:
        verdict.account = privacy_loss_for(verdict, request, adjacency)
        verdict.notes += verdict.account.notes
    except Undecidable as obstacle:
        # An undecided verdict has already said what stopped it.
        if verdict.decided:
            reason = "there is no exact ε, since " + message_of(obstacle) + "."
            verdict.notes[:0] = [reason]
            verdict.advice.append(MEASURING)
        if published_epsilon := request.deployment.shortcuts.published_epsilon:
            # The bound is for a change whose entries' sizes add up to 1. Those of a vector of
            # length 1 add up to at most √dimension, and a swap changes two agents.
            changed_agents = 2 if adjacency.swap else 1
            total_change = math.sqrt(request.values.shape[1]) * changed_agents
            unit_bound = published_epsilon(request.deployment.settings)
            verdict.published_epsilon = unit_bound * total_change * adjacency.sensitivity


def privacy_loss_for(verdict: Audit, request: AuditRequest, adjacency: Adjacency) -> PrivacyLoss:
    """Give each agent's μ and ε, from the verdict alone if possible, or raise ``Undecidable``.

    The verdict is needed because it includes what is learnt only in the limit, where any finite
    number of rounds would give a finite ε.
    """
    deployment = request.deployment
    if not verdict.decided:
        raise Undecidable("the code cannot be followed")
    if deployment.row_layout:
        raise Undecidable("a fit multiplies values, so the verdict is only to first order")
    if adjacency.swap:
        reported = [adjacency.swap[0]]
    else:
        reported = (~request.visibility.curious).nonzero()[0].tolist()
    revealed: set[int] = set()
    # Where chance decides the structure, the verdict's findings hold only for the draws examined.
    if verdict.exposure is None:
        revealed = _revealed_agents(verdict, request, adjacency)
    if not _verdict_suffices(request, all_revealed=revealed >= set(reported)):
        return gaussian_privacy_loss(request.analysis, adjacency, revealed)

    names = request.visibility.topology.names
    mu = {names[agent]: math.inf if agent in revealed else 0.0 for agent in reported}
    if not revealed:
        return privacy_loss(adjacency, mu, "the two worlds give the same distribution of views")
    notes: list[str] = []
    if adjacency.swap is None:
        swap = option("swap", placeholder("A,B"))
        notes.append("an exact average has no finite ε. " + swap + " gives what it can promise.")
    basis = "the observer learns a sum that this changes, exactly"
    return privacy_loss(adjacency, mu, basis, notes)


def _verdict_suffices(request: AuditRequest, all_revealed: bool) -> bool:
    """Say whether every ε is infinite or 0, so that no distance has to be computed."""
    if follows_rule(request.deployment):
        return all_revealed or bool(request.deployment.protocol.in_whole_numbers)
    # What is learnt only to first order does not prove that ε is infinite.
    return all_revealed and not request.analysis.first.jacobians.trace.first_order


def _revealed_agents(verdict: Audit, request: AuditRequest, adjacency: Adjacency) -> set[int]:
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
