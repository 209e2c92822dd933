"""Put ε beside a verdict: infinite, exact, a published bound, or the reason that there is none."""

import math
from collections.abc import Iterator

from ..components.rule import follows_rule
from ..results.audit import Audit
from ..results.epsilon import Adjacency, PrivacyLoss
from ..tracing.traced import Undecidable
from ..verdicts.method import TRY_MEASURING
from ..verdicts.request import AuditRequest
from .accounting import gaussian_privacy_loss, privacy_loss


def add_epsilon(verdict: Audit, request: AuditRequest, adjacency: Adjacency) -> None:
    verdict.asked_epsilon = True
    try:
        verdict.account = privacy_loss_for(verdict, request, adjacency)
        verdict.notes += verdict.account.notes
    except Undecidable as obstacle:
        if verdict.decided:
            verdict.notes[:0] = [f"there is no exact ε, since {obstacle}.", TRY_MEASURING]
        if published := request.deployment.shortcuts.published_epsilon:
            # The bound is for the sum of the changes' sizes.
            changed = math.sqrt(request.values.shape[1]) * (2 if adjacency.swap else 1)
            verdict.published_epsilon = (
                published(request.deployment.settings) * changed * adjacency.sensitivity
            )


def privacy_loss_for(verdict: Audit, request: AuditRequest, adjacency: Adjacency) -> PrivacyLoss:
    """``verdict`` says what is learnt exactly, which may be so only in the limit."""
    if not verdict.decided:
        raise Undecidable("the code cannot be followed")
    if request.deployment.rows:
        raise Undecidable("a fit multiplies values, so the verdict is only to first order")
    names, deployment = request.visibility.topology.names, request.deployment
    reported = (
        [adjacency.swap[0]]
        if adjacency.swap
        else (~request.visibility.curious).nonzero()[0].tolist()
    )
    shown = set(_shown(verdict, request, adjacency)) if verdict.exposure is None else set[int]()
    whole = shown >= set(reported) and (
        follows_rule(deployment) or not request.analysis.first.jacobians.trace.first_order
    )
    if not (whole or (deployment.protocol.counting and follows_rule(deployment))):
        return gaussian_privacy_loss(request.analysis, adjacency, shown)
    mu = {names[agent]: math.inf if agent in shown else 0.0 for agent in reported}
    if not shown:
        return privacy_loss(adjacency, mu, "the two worlds give the same distribution of views")
    why = "the observer learns a sum that this changes, exactly"
    hint = "an exact average has no finite ε. --swap A,B gives what it can promise."
    return privacy_loss(adjacency, mu, why, [hint] * (adjacency.swap is None))


def _shown(verdict: Audit, request: AuditRequest, adjacency: Adjacency) -> Iterator[int]:
    """The agents whose change alters something that is learnt exactly."""
    topology, vectors = request.visibility.topology, request.values.shape[1] > 1
    learnt = [
        dict.fromkeys(group, 1.0)
        for group in (*([a] for a in verdict.exposed or ()), *(verdict.sums or ()))
    ]
    for terms in verdict.combinations:
        columns: dict[str, dict[str, float]] = {}
        for key, weight in terms.items():
            name, _, column = key.rpartition("#") if vectors else (key, "", "")
            columns.setdefault(column, {})[name] = math.nan if weight is None else weight
        learnt += columns.values()
    if adjacency.swap is None:
        yield from (topology.agent(name) for weights in learnt for name in weights)
        return
    first, second = topology.named(adjacency.swap)
    if not all(
        math.isclose(each.get(first, 0), each.get(second, 0), rel_tol=1e-6) for each in learnt
    ):
        yield adjacency.swap[0]
