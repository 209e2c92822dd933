"""The Gaussian mechanism: from the distance μ between two worlds' views to ε.

Let a view be Gaussian, with the same covariance in two worlds and means that lie μ standard
deviations apart. By the analysis of Balle and Wang (2018), it is (ε, δ)-private exactly if δ is at
least

    δ(ε) = Φ(μ/2 − ε/μ) − e^ε · Φ(−μ/2 − ε/μ),

where Φ is the normal distribution function. The likelihood-ratio test attains that, so the ε given
here is the true one and no mere bound. δ(ε) falls as ε grows, so a root finder inverts it.
"""

import math

from scipy import optimize, special

_HUGE_MU = 1e4
"""Beyond this μ, ε is found from the first term alone, which overstates it by about 1 in 5e7 or
less. The second term is then the difference of huge logarithms, and loses its digits."""

_ROOT_TOLERANCE = 1e-13
"""The relative accuracy asked of the root finder, a few hundred spacings of a float."""

_NO_ABSOLUTE_TOLERANCE = 1e-300
"""The root finder demands an absolute tolerance above 0. This one never stops it, even at a tiny
ε."""

_ROUND_UP = 1 + 1e-10
"""ε is multiplied by this, so that it errs on the safe side. The excess is a thousand times the
root finder's tolerance, and far below the digits that are printed."""


def delta_at(epsilon: float, mu: float) -> float:
    """Give δ(ε), by way of logarithms, since e^ε may overflow while its factor Φ underflows."""
    log_first = float(special.log_ndtr(mu / 2 - epsilon / mu))
    log_second = epsilon + float(special.log_ndtr(-mu / 2 - epsilon / mu))
    return -math.exp(log_first) * math.expm1(min(log_second - log_first, 0))


def epsilon_for(mu: float, delta: float) -> float:
    """Give the least ε that holds at this δ, with its last digits rounded up."""
    if mu == math.inf:
        return mu
    # δ(0) is below μ, so the first test is a shortcut. It also keeps μ = 0 from being divided by.
    if mu <= delta or delta_at(epsilon=0, mu=mu) <= delta:
        return 0.0
    # At this ε the first term alone equals δ, so the root lies below it, unless rounding
    # interferes.
    upper_bound = mu * (mu / 2 - float(special.ndtri(delta)))
    if mu > _HUGE_MU or delta_at(upper_bound, mu) > delta:
        return upper_bound * _ROUND_UP
    root = optimize.brentq(
        lambda epsilon: delta_at(epsilon, mu) - delta,
        0,
        upper_bound,
        xtol=_NO_ABSOLUTE_TOLERANCE,
        rtol=_ROOT_TOLERANCE,
    )
    return float(root) * _ROUND_UP
