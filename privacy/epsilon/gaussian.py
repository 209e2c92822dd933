"""The Gaussian mechanism: from the distance μ between two worlds' views to ε (Balle and Wang)."""

import math

from scipy import optimize, special


def delta_at(epsilon: float, mu: float) -> float:
    """Φ(μ/2 − ε/μ) − e^ε · Φ(−μ/2 − ε/μ), which the likelihood-ratio test attains."""
    first, second = (float(special.log_ndtr(side * mu / 2 - epsilon / mu)) for side in (1, -1))
    return -math.exp(first) * math.expm1(min(epsilon + second - first, 0))


def epsilon_for(mu: float, delta: float) -> float:
    """The least ε. Its last digits are rounded up."""
    if mu == math.inf:
        return mu
    if mu <= delta or delta_at(0, mu) <= delta:
        return 0.0
    # Beyond this even the first term is below δ. For a huge μ, the second hardly counts.
    most = mu * (mu / 2 - float(special.ndtri(delta)))
    if mu > 1e4 or delta_at(most, mu) > delta:
        return most * (1 + 1e-10)
    least = optimize.brentq(lambda x: delta_at(x, mu) - delta, 0, most, xtol=1e-300, rtol=1e-13)
    return float(least) * (1 + 1e-10)
