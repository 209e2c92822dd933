"""Averaging in the open, which follows any scrambling: its rules, its settings, and their checks.

L is the network's Laplacian, so that −(Lx)ᵢ is the sum of (neighbour's state − agent i's state).
Its eigenvalues decide which step sizes are stable, and which is fastest.
"""

import math
from typing import Any

from ...basics.errors import InputError
from ...basics.phrases import option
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
"""Put these into ``defaults`` to offer both rules. ``epsilon2`` is the standard rule's step, and
``alpha`` and ``beta`` are the momentum rule's step and inertia."""

_WEIGHT_SUM_SLACK = 1e-9
"""Weights that are meant to sum to 1 may round to just below it. This is far above that rounding,
and far below any share that an agent would keep on purpose."""
_ESTIMATED_EIGENVALUE_MARGIN = 1.01
"""On a large network the largest eigenvalue is only estimated, and from below, which is the
unstable side. One percent is a rough allowance, and costs almost no speed."""
_HEUN_STABLE_RADIUS = 1.25
"""By Gershgorin's theorem, a step's eigenvalues lie in a disc of radius gain · (largest degree)
that touches 0 from the left. Heun's method is stable down to about −2.51 on the real axis, so this
is about the largest such disc that is safe on every network."""
_HOPELESS_GAIN = 1e6
"""A gain far beyond any stable one. It is refused unseen, since its cube might overflow."""
_SUGGESTED_RADIUS = 0.99
"""The step that a refusal suggests stays inside the stable radius, even when cut to two digits."""


def averaging(settings: Settings) -> Euler:
    """Make the stepper that the ``AVERAGING_SETTINGS`` choose. Each agent needs its own.

    Parameters
    ----------
    settings
        Settings that ``configure_averaging`` has completed.

    Returns
    -------
    Euler or Momentum
        Its ``step`` is one round of x ← x − ε₂Lx, or of the heavy-ball rule.
    """
    if settings.get("averaging") == "momentum":
        return Momentum(settings["alpha"], settings["beta"])
    return Euler(settings["epsilon2"])


def mixed(own: Any, messages: Inbox, weight: float) -> Any:
    """Take one round of averaging, with the same weight on every link.

    Parameters
    ----------
    own
        This agent's number, which is usually what it has just sent.
    messages
        Its neighbours' numbers.
    weight
        The weight of each link. 1/(largest degree + 1) is always stable.

    Returns
    -------
    float or ndarray
        own + weight · Σ(message − own)
    """
    result = own
    for message in messages.values():
        result = result + weight * (message - own)
    return result


def metropolis(agent: Protocol, own: Any, messages: Inbox) -> Any:
    """Take one round of averaging with Metropolis weights, which need only neighbours' degrees.

    Parameters
    ----------
    agent
        The protocol object, that is, ``self``.
    own, messages
        As for ``mixed``.

    Returns
    -------
    float or ndarray
        own + Σ w · (message − own), where w = 1/(1 + the larger of the link's two degrees).
    """
    degree = len(agent.in_neighbours)
    result = own
    for sender, sender_degree in zip(agent.in_neighbours, agent.neighbour_degrees, strict=True):
        if sender in messages:
            # This runs for every message, and a call to max() is slower.
            larger_degree = sender_degree if sender_degree > degree else degree
            result = result + 1 / (1 + larger_degree) * (messages[sender] - own)
    return result


def configure_averaging(settings: dict[str, Any], topology: Topology) -> None:
    """Fill in and check the ``AVERAGING_SETTINGS``. Call this from ``configure``.

    Parameters
    ----------
    settings
        The settings, which are changed in place. A lone ``epsilon2`` will do too.
    topology
        The network, which is ``situation.topology``.

    Raises
    ------
    InputError
        If the rule would diverge, or if a setting belongs to the other rule.
    """
    uses_momentum = settings.get("averaging") == "momentum"
    keys_of_other_rule = ("epsilon2",) if uses_momentum else ("alpha", "beta")
    for key in keys_of_other_rule:
        # A protocol that offers no choice of rules may have an alpha or a beta of its own.
        if key in settings and "averaging" in settings:
            raise InputError(
                f"{key} has no effect with averaging={settings['averaging']}. Remove one of "
                "them: epsilon2 belongs to standard, and alpha and beta to momentum."
            )
    if uses_momentum:
        _configure_momentum(settings, topology)
    else:
        _configure_standard(settings, topology)


def _configure_standard(settings: dict[str, Any], topology: Topology) -> None:
    """Choose a step that leaves every agent a share of its own state, and so converges."""
    degree = float(topology.strengths.max())
    # Given weights that already leave such a share are a mixing matrix as they stand.
    is_mixing_matrix = degree < 1 - _WEIGHT_SUM_SLACK
    settings.setdefault("epsilon2", 1.0 if is_mixing_matrix else 1 / (degree + 1))
    noun = "degree" if topology.weights is None else "sum of weights"
    require_between(settings, "epsilon2", 0, 1 / degree, why=f" for a largest {noun} of {degree:g}")


def _configure_momentum(settings: dict[str, Any], topology: Topology) -> None:
    """Choose Polyak's heavy-ball step and inertia, the fastest for L's extreme eigenvalues."""
    if not topology.reciprocal:
        raise InputError(
            "averaging=momentum can diverge where links run one way only, or weigh unequally. "
            "Use averaging=standard, or "
            + option("directed", False)
            + " if your links run both ways."
        )
    eigenvalues = laplacian_eigenvalues(topology).real
    has_all_eigenvalues = len(eigenvalues) == topology.agents - 1
    margin = 1.0 if has_all_eigenvalues else _ESTIMATED_EIGENVALUE_MARGIN
    low_root = math.sqrt(eigenvalues.min())
    high_root = math.sqrt(eigenvalues.max() * margin)
    settings.setdefault("alpha", 4 / (high_root + low_root) ** 2)
    settings.setdefault("beta", ((high_root - low_root) / (high_root + low_root)) ** 2)
    require_between(settings, "beta", -1, 1)
    require_between(settings, "alpha", 0, 2 * (1 + settings["beta"]) / eigenvalues.max())


def require_stable_step(settings: Settings, rate: float, topology: Topology) -> None:
    """Refuse a setting ``step`` at which Heun's method diverges on ẋ = −rate·Lx.

    Parameters
    ----------
    settings
        The settings, with the integrator's ``step``.
    rate
        The largest factor that the protocol puts before the Laplacian.
    topology
        The network, which is ``situation.topology``.

    Raises
    ------
    InputError
        If the step is unstable, or if the network is too large to show that it is stable.
    """
    require_between(settings, "step", 0)
    gain = rate * settings["step"]
    if gain * topology.max_degree <= _HEUN_STABLE_RADIUS:
        return
    # A longer step may still suit this network, but only its true eigenvalues can show that.
    if (
        gain > _HOPELESS_GAIN
        or not is_exact(topology)
        or Heun(gain).factors(laplacian_eigenvalues(topology)).max() >= 1
    ):
        raise InputError(
            f"step = {settings['step']:g} is too long to be stable on this network. Leave it "
            f"unset, or set it to {_SUGGESTED_RADIUS / (rate * topology.max_degree):.2g} or less."
        )
