"""Put ε beside a verdict: its figures, the run that they are for, and what to do if there are none.

``losses.py`` gives the figures for a run whose length and settings are fixed, and ``fixed_run.py``
says which run that is. A stored run that is not such a run gets no finite ε.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

from ...basics.errors import message_of
from ...basics.phrases import option
from ..results.audit import Audit
from ..results.epsilon import Adjacency, PrivacyLoss
from ..results.phrasing import name_agents
from ..results.verdict import Advice
from ..tracing.traced import Undecidable
from ..tracing.traced_run import TooLarge
from ..verdicts.advice import MEASURING
from ..verdicts.request import AuditRequest
from .fixed_run import fix_settings, fixed_run, why_not_fixed
from .losses import infinite_loss, privacy_loss_for, revealed_agents

_MOST_AGENTS_TO_TRY_A_SWAP = 40
"""Advice to swap is tried out first. That costs one more ε, which is seconds up to this size."""


def add_epsilon(
    verdict: Audit, request: AuditRequest, adjacency: Adjacency, *, advises: bool = True
) -> None:
    """Give the verdict its ε with its assumptions, or else the reason that it has none."""
    verdict.asked_epsilon = True
    try:
        loss = privacy_loss_for(verdict, request, adjacency)
    except Undecidable as obstacle:
        loss = PrivacyLoss(adjacency, obstacle=message_of(obstacle))
        verdict.published_epsilon = _published_bound(request, adjacency)
    if loss.has_finite or verdict.published_epsilon is not None:
        loss = _for_a_fixed_run(verdict, request, loss)
    elif request.run is not None and not request.noise_is_given:
        loss = _with_every_reason(request, loss)
    if adjacency.swap is not None:
        loss.swapping = request.visibility.topology.named(adjacency.swap)
    verdict.account = loss
    verdict.assumptions |= loss.assumptions()
    if advises:
        verdict.advice += _advice(verdict, request, loss)


def _published_bound(request: AuditRequest, adjacency: Adjacency) -> float | None:
    """The ε that the protocol's authors give for random noise, if they give one."""
    published_epsilon = request.deployment.shortcuts.published_epsilon
    if published_epsilon is None or request.noise_is_given:
        return None
    # The bound is for a change whose entries' sizes add up to 1. Those of a vector of length 1 add
    # up to at most √dimension, and a swap changes two agents.
    changed_agents = 2 if adjacency.swap else 1
    total_change = math.sqrt(request.values.shape[1]) * changed_agents
    return published_epsilon(request.deployment.settings) * total_change * adjacency.sensitivity


def _for_a_fixed_run(verdict: Audit, request: AuditRequest, loss: PrivacyLoss) -> PrivacyLoss:
    """Name the run that the figures are for, or withdraw them and say how to get such a run."""
    settings = fix_settings(request, loss.adjacency)
    run = fixed_run(request, settings, loss.rounds)
    if (reason := why_not_fixed(request, settings)) is None:
        return replace(loss, fixed_run=run, stored_rounds=request.run and request.run.rounds)
    verdict.published_epsilon = None
    if not settings.overridden:
        text = "For a finite ε, run again with " + run.flags() + ", whatever the values are."
        verdict.advice.append(Advice(text, run.options()))
    return infinite_loss(request, loss.adjacency, reason)


def _with_every_reason(request: AuditRequest, loss: PrivacyLoss) -> PrivacyLoss:
    """A stored run that has no finite ε anyway may also not have been fixed. Then say both."""
    if (reason := why_not_fixed(request, fix_settings(request, loss.adjacency))) is None:
        return loss
    reason += " Besides, " + (loss.obstacle or loss.why_infinite)
    return infinite_loss(request, loss.adjacency, reason)


def _advice(verdict: Audit, request: AuditRequest, loss: PrivacyLoss) -> Iterator[Advice]:
    """Where no ε is finite, suggest a question that has a better answer."""
    if loss.obstacle:
        # Measuring draws noise of its own, so it says nothing of masks that were given.
        if not request.noise_is_given and MEASURING not in verdict.advice:
            yield MEASURING
    elif not loss.has_finite and loss.adjacency.swap is None:
        yield from _swap_advice(verdict, request, loss.adjacency)


def _swap_advice(verdict: Audit, request: AuditRequest, adjacency: Adjacency) -> Iterator[Advice]:
    """Suggest a swap within the largest group whose sum is learnt, if that has a finite ε."""
    topology = request.visibility.topology
    is_cheap = topology.agents <= _MOST_AGENTS_TO_TRY_A_SWAP
    if not verdict.sums or not (is_cheap or request.deployment.protocol.in_whole_numbers):
        return
    first, second = max(verdict.sums, key=len)[:2]
    swapped = adjacency._replace(swap=(topology.agent(first), topology.agent(second)))
    if revealed_agents(verdict, request, swapped):
        return
    try:
        if not privacy_loss_for(verdict, request, swapped).has_finite:
            return
    except (Undecidable, TooLarge):
        return
    if why_not_fixed(request, fix_settings(request, swapped)) is None:
        text = (
            "A change that keeps the sum has a finite ε. For one that moves between "
            f"{name_agents([first, second])}, add " + option("swap", f"{first},{second}") + "."
        )
        yield Advice(text, {"swap": (first, second)})
