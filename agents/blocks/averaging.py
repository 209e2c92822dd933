"""Averaging in the open: its rules, its settings, and their checks."""

import math
from typing import Any

from ...basics.errors import InputError
from ...network.messages import Inbox
from ...network.spectrum import is_exact, laplacian_eigenvalues
from ...network.topology import Topology
from ..protocol import Protocol
from ..settings import Settings, require_between
from .steppers import Euler, Heun, Momentum

AVERAGING_SETTINGS: Settings = {
    "epsilon2": float,
    "averaging": ("standard", "momentum"),
    "alpha": float,
    "beta": float,
}
_HEUN_STABLE_RADIUS = 1.25


def averaging(settings: Settings) -> Euler:
    """x ← x − ε₂Lx, or the heavy-ball rule tuned to the Laplacian's extreme eigenvalues."""
    if settings.get("averaging") == "momentum":
        return Momentum(settings["alpha"], settings["beta"])
    return Euler(settings["epsilon2"])


def mixed(own: Any, messages: Inbox, weight: float) -> Any:
    """own + weight · Σ(message − own)"""
    mix = own
    for message in messages.values():
        mix = mix + weight * (message - own)
    return mix


def metropolis(agent: Protocol, own: Any, messages: Inbox) -> Any:
    """The same with the weight 1/(1 + the larger of a link's two degrees)."""
    degree, mix = len(agent.in_neighbours), own
    for j, theirs in zip(agent.in_neighbours, agent.neighbour_degrees, strict=True):
        if j in messages:
            mix = mix + 1 / (1 + (theirs if theirs > degree else degree)) * (messages[j] - own)
    return mix


def configure_averaging(settings: dict[str, Any], topology: Topology) -> None:
    """Fill in and check the ``AVERAGING_SETTINGS``."""
    momentum = settings.get("averaging") == "momentum"
    for key in ("epsilon2",) if momentum else ("alpha", "beta"):
        if key in settings:
            raise InputError(
                f"{key} has no effect with averaging={settings['averaging']}. Remove one of "
                "them: epsilon2 belongs to standard, and alpha and beta to momentum."
            )
    if momentum:
        _tune_momentum(settings, topology)
    else:
        degree = float(topology.strengths.max())
        # Weights that leave every agent a share of its own are a mixing matrix as they stand.
        settings.setdefault("epsilon2", 1.0 if degree < 1 - 1e-9 else 1 / (degree + 1))
        what = "degree" if topology.weights is None else "sum of weights"
        require_between(settings, "epsilon2", 0, 1 / degree, f" for a largest {what} of {degree:g}")


def _tune_momentum(settings: dict[str, Any], topology: Topology) -> None:
    if not topology.reciprocal:
        raise InputError(
            "averaging=momentum can diverge where links run one way only, or weigh unequally. "
            "Use averaging=standard, or --undirected if your links run both ways."
        )
    eigenvalues = laplacian_eigenvalues(topology).real
    # An estimate of the largest eigenvalue errs low, and that side is the unstable one.
    margin = 1.0 if len(eigenvalues) == topology.agents - 1 else 1.01
    low, high = math.sqrt(eigenvalues.min()), math.sqrt(eigenvalues.max() * margin)
    settings.setdefault("alpha", 4 / (high + low) ** 2)
    settings.setdefault("beta", ((high - low) / (high + low)) ** 2)
    require_between(settings, "beta", -1, 1)
    require_between(settings, "alpha", 0, 2 * (1 + settings["beta"]) / eigenvalues.max())


def require_stable_step(settings: Settings, rate: float, topology: Topology) -> None:
    """Refuse a setting ``step`` at which Heun's method diverges on ẋ = −rate·Lx."""
    require_between(settings, "step", 0)
    gain = rate * settings["step"]
    if gain * topology.max_degree <= _HEUN_STABLE_RADIUS:
        return
    if (
        gain > 1e6
        or not is_exact(topology)
        or Heun(gain).factors(laplacian_eigenvalues(topology)).max() >= 1
    ):
        raise InputError(
            f"step = {settings['step']:g} is too long to be stable on this network. Leave it "
            f"unset, or set it to {0.99 / (rate * topology.max_degree):.2g} or less."
        )
