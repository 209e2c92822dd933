"""Scrambling as a flow: the perturbations, their settings, and their checks.

A *perturbation* is noise on one link's message. An agent's *flow* is Σ(messages in) − Σ(messages
out), and it moves by a *gain* times that. Every message is added once and subtracted once, so the
network's sum is kept on any directed graph.
"""

import math
from typing import Any

from ...basics.errors import InputError
from ...basics.randomness import DISTRIBUTIONS
from ..protocol import Protocol, Situation
from ..settings import Settings, power_above, require_between

NOISE_SETTINGS: Settings = {"sigma": float, "distribution": tuple(DISTRIBUTIONS), "sealed": False}
"""Put these into ``defaults``: the perturbations' standard deviation and distribution, and whether
links encrypt the scrambling rounds."""

NOISE_OVER_RANGE = 10
"""Default noise is at least this many times the range of what it hides. The choice is rough: less
lets observers estimate the values, and more takes more rounds to average out."""
_SMALLEST_GAIN = 0.5
_GAIN_SPAN = 4
"""A default gain has a size from 0.5 to 2, uniform in its logarithm. The range is a rough choice:
a much smaller gain would hardly move the states, and a much larger one would cost precision."""


def perturbation(agent: Protocol) -> Any:
    """Draw a fresh perturbation, as the agent's ``NOISE_SETTINGS`` say.

    Parameters
    ----------
    agent
        The protocol object, that is, ``self``.

    Returns
    -------
    float or ndarray
        Noise of mean 0, shaped like the agent's state.
    """
    return agent.random.noise(agent.settings["sigma"], agent.settings["distribution"])


def configure_scrambling(settings: dict[str, Any], situation: Situation, gain: str = "") -> None:
    """Fill in and check the ``NOISE_SETTINGS``. Call this from ``configure``.

    Parameters
    ----------
    settings, situation
        As ``configure`` got them. The settings are changed in place.
    gain
        The name of the setting that is the gain, if there is one. Unless the user has given it, it
        is drawn with either sign and a size from 0.5 to 2.

    Raises
    ------
    InputError
        If ``sigma`` or the gain would hide nothing.
    """
    settings.setdefault("sigma", power_above(NOISE_OVER_RANGE * situation.scale))
    require_between(settings, "sigma", 0, why=": without perturbations nothing is hidden")
    if not gain:
        return
    sign = -1 if situation.chance("sign") < 0.5 else 1
    settings.setdefault(gain, sign * _SMALLEST_GAIN * _GAIN_SPAN ** situation.chance("size"))
    if not settings[gain]:
        raise InputError(
            f"with {gain} = 0 the perturbations change nothing, and the next "
            "message is the private value. Give another number, or leave it unset."
        )


def scrambling_peak(settings: Settings, situation: Situation, gain: float = 1.0) -> float:
    """Estimate how far one round of scrambling throws a state. Return this from ``peak``.

    Parameters
    ----------
    settings, situation
        As ``peak`` got them.
    gain
        The factor on the flow.

    Returns
    -------
    float
        The typical size of an average agent's move.
    """
    # A flow has a term for each link in and each link out, and independent terms add in squares.
    terms_per_agent = 2 * situation.topology.links / situation.topology.agents
    return abs(gain) * (settings["sigma"] + situation.scale) * math.sqrt(terms_per_agent)
