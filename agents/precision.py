"""How much rounding a protocol's scrambling leaves in the average, and which settings lessen it.

Scrambling throws states far from the values. Floats of that size are coarsely spaced, and what is
rounded off there never returns to the network's sum, however long the agents then average.
"""

import sys
from collections.abc import Iterable, Iterator

from .protocol import Protocol, Situation
from .settings import Settings

_NOISE_SIZES = ("sigma", "amplitude", "alpha")
"""The built-in protocols' sizes of noise. They are worth lowering even if the user left them."""
_DURATIONS = ("step", "t0")
"""Lowering these changes how long a protocol scrambles, so it is never advised."""
_GROWTH_RATES = ("c1",)
"""States grow exponentially with these, so halving one already does a great deal."""
_MOST_REDUCTIONS = 60
"""Enough halvings to pass through all 53 bits of a float."""


def rounding_loss(protocol: type[Protocol], settings: Settings, situation: Situation) -> float:
    """About how far rounding moves the average: one rounding at the peak, and one on return."""
    return 2 * sys.float_info.epsilon * protocol.peak(settings, situation)


def settings_that_keep_precision(
    protocol: type[Protocol],
    settings: Settings,
    chosen_keys: Iterable[str],
    situation: Situation,
    tolerance: float,
) -> Iterator[tuple[str, float]]:
    """Suggest settings to lower, each with a value that alone would keep the precision.

    ``chosen_keys`` are the settings that the user gave. A suggestion has two digits, and keeps the
    loss within half the tolerance, which leaves the other half for the averaging.
    """
    for key in dict.fromkeys([*chosen_keys, *_NOISE_SIZES]):
        if key in _DURATIONS or not isinstance(settings.get(key), float):
            continue
        divisor = 2 if key in _GROWTH_RATES else 10
        for reductions in range(1, _MOST_REDUCTIONS):
            lower = float(f"{settings[key] / divisor**reductions:.2g}")
            if 2 * rounding_loss(protocol, {**settings, key: lower}, situation) <= tolerance:
                # A sigma far below the values' range would keep the precision, but hide nothing.
                if key != "sigma" or lower >= situation.scale / 10:
                    yield key, lower
                break
