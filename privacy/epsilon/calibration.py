"""The least value of a setting, such as the noise's deviation, that meets an ε for everyone."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache

from scipy import optimize

from ...basics.errors import InputError
from ...network.observers import Observer, Visibility
from ..results.audit import Audit
from ..results.epsilon import Adjacency, Calibration, PrivacyLoss
from ..tracing.traced import Undecidable
from ..verdicts.method import reach_verdict
from ..verdicts.request import AuditRequest, ScenarioToAudit
from .accounting import noise_in_average
from .for_verdict import add_epsilon, privacy_loss_for
from .gaussian import epsilon_for

_FARTHEST, _WITHIN = 1e4, 1e-7


def calibrate_setting(
    proposal: ScenarioToAudit, adjacency: Adjacency, key: str, epsilon: float
) -> tuple[Audit, AuditRequest]:
    """The verdict at the value found, or at the one given if none will do."""
    request = proposal.request()
    start = abs(request.deployment.settings[key]) or 1.0
    request = proposal.with_setting(key, start).request()
    verdict = reach_verdict(request)

    def account_at(value: float) -> PrivacyLoss:
        own = request if value == start else proposal.with_setting(key, value).request()
        return privacy_loss_for(verdict, own, adjacency)

    try:
        found = _least(key, start, epsilon, account_at)
    except Undecidable:
        found = None
    if found is not None and found.value is not None:
        request = proposal.with_setting(key, found.value).request()
        verdict = reach_verdict(request)
        # The noise goes on when the observer has stopped watching.
        everything = Visibility(request.visibility.topology, [Observer(name="all", tap=("all",))])
        whole = replace(
            request.analysis, visibility=everything, rounds=proposal.scenario.rounds
        ).first
        found = found._replace(average_error=noise_in_average(whole), rounds=whole.tracer.rounds)
    add_epsilon(verdict, request, adjacency)
    verdict.calibration = found
    return verdict, request


def _least(
    key: str, start: float, epsilon: float, account_at: Callable[[float], PrivacyLoss]
) -> Calibration:
    """A larger value is taken to hide no less."""
    account_at = cache(account_at)
    delta = account_at(start).adjacency.delta
    root = optimize.brentq(lambda x: epsilon_for(math.exp(x), delta) - epsilon, -700, 300)
    allowed = math.exp(float(root))

    def excess(power: float) -> float:
        """In logarithms, μ is mostly a straight line against the noise."""
        worst = max(account_at(start * math.exp(power)).mu.values(), default=0)
        return math.log(min(max(worst / allowed, 1e-30), 1e30))

    if hopeless := [name for name, mu in account_at(start).mu.items() if mu == math.inf]:
        return Calibration(key, epsilon, None, hopeless)
    farthest, here = math.log(_FARTHEST) + min(abs(excess(0.0)), 30), 0.0
    sign = 1 if excess(0.0) > 0 else -1
    there = sign * min(1.05 * abs(excess(0.0)) + 0.01, farthest)
    while sign * excess(there) > 0 and abs(there) < farthest:
        here, there = there, sign * min(3 * abs(there) + 1, farthest)
    if sign * excess(there) > 0:
        last = start * math.exp(there)
        preventing = [name for name, mu in account_at(last).mu.items() if mu > allowed]
        if sign * excess(there) > sign * excess(0.0) + 1e-3:
            raise InputError(
                f"a larger {key} hides less, and only a least value is looked for. Calibrate the "
                "setting that gives the noise its size."
            )
        if not preventing:
            raise InputError(
                f"ε ≤ {epsilon:g} holds even at {key} = {last:.2g}, so there is no least value. "
                "Calibrate the setting that gives the noise its size."
            )
        return Calibration(key, epsilon, None, preventing)
    power = float(optimize.brentq(excess, min(here, there), max(here, there), xtol=_WITHIN))
    unit = 10.0 ** (math.floor(math.log10(start * math.exp(power))) - 6)
    steps = math.ceil(start * math.exp(power) / unit)
    while max(account_at(value := float(f"{steps * unit:.7g}")).epsilon.values()) > epsilon:
        steps += 1
    return Calibration(key, epsilon, value, [])
