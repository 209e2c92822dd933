"""Find the least value of a setting, such as the noise's deviation, that meets an ε for everyone.

At a fixed δ, ε grows with μ, so the target ε becomes a largest μ that is allowed. The search is for
the value at which the worst agent's μ equals it. It assumes that a larger value hides no less.

Each trial traces the protocol anew, so trials must be few. Where the setting scales all the noise,
μ is proportional to 1/value, and log μ is a straight line against log value with a slope of −1. So
the search works in logarithms. A *position* is log(value / starting value), and the *excess* there
is log(worst μ / allowed μ). It takes three steps:

1. Bracket the position where the excess is 0. On that straight line it lies just as far away as the
   starting excess is large, so the first trial goes a little further than that.
2. Narrow the bracket by Brent's method.
3. Round the value up to the digits that are printed, and check that it really meets the target.
"""

import contextlib
import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache

from scipy import optimize

from ...basics.errors import InputError
from ...network.observers import Visibility
from ..results.audit import Audit
from ..results.epsilon import Adjacency, Calibration, PrivacyLoss
from ..tracing.traced import Undecidable
from ..verdicts.method import reach_verdict
from ..verdicts.request import AuditRequest, ScenarioToAudit
from .accounting import EVERY_LINK, noise_in_average
from .fixed_run import fix_settings
from .for_verdict import add_epsilon
from .gaussian import epsilon_for
from .losses import privacy_loss_for

_DIGITS = 7
"""The significant digits of the result. They are all printed, so the value shown meets the
target."""

_POSITION_TOLERANCE = 1e-7
"""The accuracy of the position, which is the value's relative accuracy. It matches those digits."""

_LOG_MU_RANGE = (-700, 300)
"""The allowed μ is sought between e to these powers. At the lower end μ does not yet underflow, and
at the upper end ε, about μ²/2, does not yet overflow."""

_MU_RATIO_RANGE = (1e-30, 1e30)
"""The worst μ over the allowed one is clipped to this, since 0 and infinity have no useful
logarithm. Any bounds far beyond the search's reach would do."""

_FARTHEST_FACTOR = 1e4
"""The search gives up this factor beyond the value that the straight line predicts. It is a rough
choice: μ has levelled off by then, and much more extreme noise would be lost in rounding."""

_FARTHEST_PREDICTION = 30
"""The straight line is followed for at most this distance in position, a factor of 1e13. Noise that
differs from the rest by more than that is below the filter's floor."""

# These four are rough choices, which affect the number of trials. The first trial overshoots the
# prediction, so that it usually closes the bracket. Later trials go ever further, to give up soon.
_FIRST_TRIAL_FACTOR = 1.05
_FIRST_TRIAL_MARGIN = 0.01
_NEXT_TRIAL_FACTOR = 3
_NEXT_TRIAL_MARGIN = 1

_WRONG_WAY_BY = 1e-3
"""If the search ends this much further from the target than it began, the setting works the wrong
way round. A tenth of a percent in μ is a rough margin, far above the error of μ's six digits."""


def calibrate_setting(
    proposal: ScenarioToAudit, adjacency: Adjacency, key: str, epsilon: float
) -> tuple[Audit, AuditRequest]:
    """Calibrate the setting ``key``, and give the verdict and the request at the value found.

    If no value will do, or the protocol has no exact ε, they are those at the starting value. That
    is the size of the setting as given, or 1 if it is 0.
    """
    start = abs(proposal.request().deployment.settings[key]) or 1.0
    start_request = proposal.with_setting(key, start).request()
    start_verdict = reach_verdict(start_request)

    def loss_at(value: float) -> PrivacyLoss:
        # What is learnt exactly is taken not to depend on the value, so one verdict serves all
        # trials.
        trial = start_request if value == start else proposal.with_setting(key, value).request()
        return privacy_loss_for(start_verdict, trial, adjacency)

    # If something stands in the way, add_epsilon meets it again below, and reports it.
    calibration = None
    with contextlib.suppress(Undecidable):
        if not fix_settings(start_request, adjacency).overridden:
            calibration = _LeastValueSearch(key, start, epsilon, loss_at).run()

    request = start_request
    verdict = start_verdict
    if calibration is not None and calibration.value is not None:
        request = proposal.with_setting(key, calibration.value).request()
        verdict = reach_verdict(request)
    add_epsilon(verdict, request, adjacency)
    verdict.calibration = calibration
    if calibration is not None and calibration.value is not None:
        _add_average_error(verdict, request, proposal.scenario.rounds)
    return verdict, request


def _add_average_error(verdict: Audit, request: AuditRequest, asked_rounds: int | None) -> None:
    """Add what the calibrated noise costs: the error that it causes in the average.

    A trace stops when the observer stops watching, but the noise goes on. So the run is traced
    again for an observer who never stops. The cost and the ε are then given for the same run.
    """
    loss, calibration = verdict.account, verdict.calibration
    assert loss is not None and calibration is not None
    watching_all = Visibility(request.visibility.topology, [EVERY_LINK])
    analysis = replace(
        request.analysis, visibility=watching_all, rounds=loss.rounds or asked_rounds
    )
    rounds = analysis.first.tracer.rounds
    verdict.calibration = calibration._replace(
        average_error=noise_in_average(analysis.first), rounds=rounds
    )
    if loss.fixed_run is not None:
        loss.fixed_run = loss.fixed_run._replace(rounds=rounds)
        verdict.assumptions |= loss.assumptions()


def _allowed_mu(epsilon: float, delta: float) -> float:
    """Give the μ at which a Gaussian mechanism has just this ε and δ."""
    log_mu = optimize.brentq(
        lambda log_mu: epsilon_for(math.exp(log_mu), delta) - epsilon, *_LOG_MU_RANGE
    )
    return math.exp(float(log_mu))


class _LeastValueSearch:
    """The search that the module's docstring describes. ``loss_at`` gives μ and ε for a value."""

    def __init__(
        self, key: str, start: float, epsilon: float, loss_at: Callable[[float], PrivacyLoss]
    ) -> None:
        self._key = key
        self._start = start
        self._epsilon = epsilon
        self._loss_at = cache(loss_at)
        self._allowed_mu = _allowed_mu(epsilon, self._loss_at(start).adjacency.delta)

    def run(self) -> Calibration:
        """Give the least value that meets the target, or else the agents who prevent it."""
        unmasked = [name for name, mu in self._loss_at(self._start).mu.items() if mu == math.inf]
        if unmasked:
            # No noise covers these agents, so no amount of it will.
            return Calibration(self._key, self._epsilon, value=None, preventing=unmasked)
        direction = 1 if self._excess(0.0) > 0 else -1
        near, far = self._bracket(direction)
        if direction * self._excess(far) > 0:
            return self._explain_failure(direction, far)
        position = optimize.brentq(
            self._excess, min(near, far), max(near, far), xtol=_POSITION_TOLERANCE
        )
        value = self._round_up(self._value_at(float(position)))
        return Calibration(self._key, self._epsilon, value=value, preventing=[])

    def _value_at(self, position: float) -> float:
        return self._start * math.exp(position)

    def _excess(self, position: float) -> float:
        """Give log(worst μ / allowed μ), which is above 0 where the value hides too little."""
        worst_mu = max(self._loss_at(self._value_at(position)).mu.values(), default=0)
        lowest, highest = _MU_RATIO_RANGE
        return math.log(min(max(worst_mu / self._allowed_mu, lowest), highest))

    def _bracket(self, direction: int) -> tuple[float, float]:
        """Step away from the start until the excess changes sign, and give the last two positions.

        ``direction`` is 1 to raise the value and −1 to lower it. If the sign never changes, the
        second position is the farthest that is tried.
        """
        predicted = abs(self._excess(0.0))
        farthest = math.log(_FARTHEST_FACTOR) + min(predicted, _FARTHEST_PREDICTION)
        near = 0.0
        far = direction * min(_FIRST_TRIAL_FACTOR * predicted + _FIRST_TRIAL_MARGIN, farthest)
        while direction * self._excess(far) > 0 and abs(far) < farthest:
            near = far
            far = direction * min(_NEXT_TRIAL_FACTOR * abs(far) + _NEXT_TRIAL_MARGIN, farthest)
        return near, far

    def _explain_failure(self, direction: int, farthest: float) -> Calibration:
        """Name the agents whose μ stays too high, or raise if the wrong setting was calibrated."""
        if direction * self._excess(farthest) > direction * self._excess(0.0) + _WRONG_WAY_BY:
            raise InputError(
                f"a larger {self._key} hides less, and only a least value is looked for. Calibrate "
                "the setting that gives the noise its size."
            )
        last_value = self._value_at(farthest)
        last_mu = self._loss_at(last_value).mu
        preventing = [name for name, mu in last_mu.items() if mu > self._allowed_mu]
        if not preventing:
            raise InputError(
                f"ε ≤ {self._epsilon:g} holds even at {self._key} = {last_value:.2g}, so there is "
                "no least value. Calibrate the setting that gives the noise its size."
            )
        return Calibration(self._key, self._epsilon, value=None, preventing=preventing)

    def _round_up(self, root: float) -> float:
        """Give the first value from ``root`` on that has seven digits and meets the target."""
        last_digit = 10.0 ** (math.floor(math.log10(root)) - (_DIGITS - 1))
        multiple = math.ceil(root / last_digit)
        while True:
            value = float(f"{multiple * last_digit:.{_DIGITS}g}")
            if max(self._loss_at(value).epsilon.values()) <= self._epsilon:
                return value
            multiple += 1
