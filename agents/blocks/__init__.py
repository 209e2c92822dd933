"""What the built-in protocols are made of. ``edgeveil.protocols`` offers all of it to users."""

from ..protocol import Situation, Timeline
from ..settings import power_above, require_between
from . import fitting
from .averaging import (
    AVERAGING_SETTINGS,
    averaging,
    configure_averaging,
    metropolis,
    mixed,
    require_stable_step,
)
from .encryption import Paillier
from .residues import Residues
from .scrambling import NOISE_SETTINGS, configure_scrambling, perturbation, scrambling_peak
from .steppers import Euler, Heun, Momentum, total

__all__ = [
    "AVERAGING_SETTINGS",
    "NOISE_SETTINGS",
    "Euler",
    "Heun",
    "Momentum",
    "Paillier",
    "Residues",
    "Situation",
    "Timeline",
    "averaging",
    "configure_averaging",
    "configure_scrambling",
    "fitting",
    "metropolis",
    "mixed",
    "perturbation",
    "power_above",
    "require_between",
    "require_stable_step",
    "scrambling_peak",
    "total",
]
