"""Rezazadeh and Kia: continuous time, with noise on the node that never quite ends.

y_i = x_i + g_i and ẋ_i = Σ_j (y_j − x_i) + f_i, where g_i = α + (p + β_i)·e⁻ᵗ and
f_i = −d_i·g_i + β_i·e⁻ᵗ + q·(e⁻ᵗ − 2e⁻²ᵗ). The integral of f_i + d_i·g_i is β_i, and the β_i sum to
zero. The integrator's sum for q's part vanishes only to the step's error, leaving a small bias.

α and β are zero in public, unless ``offsets`` is on. Then they are secret, and β_i = β·c_i for
public shares c_i that sum to zero.
"""

import math
import zlib
from typing import Any

from ...basics.errors import InputError
from ...network.messages import Inbox, Message
from ...network.topology import Topology
from .. import blocks
from ..blocks import Heun, Situation, Timeline, power_above, require_between, total
from ..protocol import Protocol
from ..settings import Settings

_ROUNDS_PER_STEP = 3
"""A step of Heun's method has three stages, and each needs a round of messages."""
_OFFSET_OVER_RANGE = 10
"""α and β are drawn from at least this many times the values' range. It is the same rough factor
as for the edge protocol's perturbations, so that comparisons are fair."""
_LONGEST_DEFAULT_STEP = 0.04
"""The integrator's bias grows with the cube of the step. At this step it stays below about 1e-4
with the default ``sigma``, and a shorter one takes more rounds in proportion."""


class RezazadehKia(Protocol):
    """Each agent adds one fading signal to its messages, and another to its own rate of change.

    Their secret amplitudes ``p`` and ``q`` have the deviation ``sigma``. The signals are shaped so
    that they leave the average alone. ``step`` is the integrator's step.
    """

    defaults = {
        "sigma": 5.0,
        "step": float,
        "offsets": bool,
        "alpha": float,
        "beta": float,
        "centre": float,
    }
    secret = ("alpha", "beta")
    needs = "balanced"
    takes_weights = False
    exact = False

    def start(self) -> None:
        self.p = self.random.noise(self.settings["sigma"])
        self.q = self.random.noise(self.settings["sigma"])
        self.stepper = Heun(self.settings["step"])
        if self.settings.get("offsets"):
            # The state takes β_i at once, which gives the same messages. Left to the integrator,
            # β_i·e⁻ᵗ would differ from the mask's e⁻ᵗ by the step's error, and so give β away.
            self.state = self.state + own_beta(self.settings, self.name)

    def send(self, round: int) -> Message:
        """Send the state plus the mask p·e⁻ᵗ, and plus α if there are offsets."""
        self.fading = math.exp(-round * self.settings["step"] / _ROUNDS_PER_STEP)
        self.sent = self.state + self.fading * self.p
        if self.settings.get("offsets"):
            self.sent = self.sent + self.settings["alpha"]
        return self.sent

    def receive(self, round: int, messages: Inbox) -> None:
        """Advance along the masked differences, plus a push whose whole integral is zero."""
        slope = total(messages.values(), -len(messages) * self.sent)
        push = (self.fading - 2 * self.fading**2) * self.q
        self.state = self.stepper.advance(self.state, slope + push)

    @classmethod
    def configure(cls, settings: dict[str, Any], situation: Situation) -> None:
        require_between(settings, "sigma", 0)
        settings.setdefault("step", min(_LONGEST_DEFAULT_STEP, 1 / situation.topology.max_degree))
        blocks.require_stable_step(settings, 1.0, situation.topology)
        if settings.get("offsets") or settings.keys() & {"alpha", "beta", "centre"}:
            _configure_offsets(settings, situation)

    @classmethod
    def secrets_in_use(cls, settings: Settings) -> tuple[str, ...]:
        """Without offsets, α and β are zero in public, and so are no secrets."""
        unused = () if settings.get("offsets") else ("alpha", "beta")
        return tuple(key for key in cls.secret if key not in unused)

    @classmethod
    def timeline(cls, settings: Settings) -> Timeline:
        return Timeline(
            scrambling=_ROUNDS_PER_STEP,
            stride=_ROUNDS_PER_STEP,
            round_time=settings["step"] / _ROUNDS_PER_STEP,
        )

    @classmethod
    def decay(cls, settings: Settings, topology: Topology) -> float:
        """The error shrinks no faster than the signals fade, or the network mixes."""
        return max(
            math.exp(-settings["step"] / _ROUNDS_PER_STEP), Heun(settings["step"]).decay(topology)
        )


def _configure_offsets(settings: dict[str, Any], situation: Situation) -> None:
    """Fill in α and β, and the ``centre`` that makes the agents' shares of β sum to zero.

    If the user turned ``offsets`` on, missing ones are drawn. If the user only gave one of the two,
    the other is zero.
    """
    draws_missing = settings.get("offsets")
    if not settings.setdefault("offsets", True):
        raise InputError("offsets=false leaves no alpha or beta to set. Leave out one of them.")
    bound = power_above(_OFFSET_OVER_RANGE * situation.scale)
    for key in ("alpha", "beta"):
        settings.setdefault(key, bound * (2 * situation.chance(key) - 1) if draws_missing else 0.0)
    names = situation.topology.names
    centre = math.fsum(map(_hash_to_fraction, names)) / len(names)
    if settings.setdefault("centre", centre) != centre:
        raise InputError("centre follows from the agents' names. Leave it out.")


def own_beta(settings: Settings, name: str) -> Any:
    """Give an agent's β_i, which is β times its public share.

    Shares follow from names and not from links, so they sum to zero however late an agent starts.
    """
    return settings["beta"] * (_hash_to_fraction(name) - settings["centre"])


def lasting_offset(settings: Settings, name: str) -> float:
    """Give what is left of an agent's noise when all of it is added up: α + β_i."""
    return settings["alpha"] + own_beta(settings, name) if settings.get("offsets") else 0.0


def _hash_to_fraction(name: str) -> float:
    """Turn a name into a public number between 0 and 1."""
    return zlib.crc32(name.encode(errors="replace")) / 2**32
