"""The one table of built-in protocols, and of the shortcuts that each may take.

A shortcut is faster or sharper than running the protocol's code, and tests hold it against that.
It goes with one class exactly: a subclass may have changed what the shortcut rests on.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from .blocks import Euler, Heun, averaging
from .protocol import Protocol
from .protocols.altafini import Altafini
from .protocols.edge import Edge
from .protocols.edge_async import EdgeAsync
from .protocols.edge_continuous import EdgeContinuous
from .protocols.edge_flow import EdgeFlow
from .protocols.edge_modular import EdgeModular
from .protocols.encrypted_ratio import EncryptedRatio
from .protocols.gao_wang import GaoWang
from .protocols.gopa import Gopa
from .protocols.gossip import Gossip
from .protocols.gradient_tracking import GradientTracking
from .protocols.gupta import Gupta
from .protocols.huang import Huang
from .protocols.least_squares import LeastSquares
from .protocols.manitara import Manitara
from .protocols.mo_murray import MoMurray
from .protocols.muffliato import Muffliato
from .protocols.nozari import Nozari
from .protocols.opac import Opac
from .protocols.pdmm import Pdmm
from .protocols.plain import Plain
from .protocols.plain_continuous import PlainContinuous
from .protocols.rezazadeh_kia import RezazadehKia, lasting_offset
from .protocols.ruan import Ruan
from .protocols.scda import Scda
from .protocols.wang import Wang
from .settings import Settings


@dataclass(frozen=True)
class Flow:
    """Scrambling moves each state by gain · (Σ in − Σ out), so the component rule holds."""

    gain_key: str | None = None
    """The secret setting that is the gain. Without one, the gain is 1."""
    sends_state: bool = True
    """Whether a scrambling message is the state plus a perturbation, or the perturbation alone."""
    repeated: bool = False
    """Whether every message repeats it, beside the running sums of ratio consensus."""

    continuous: bool = False
    """Whether it integrates in continuous time up to the setting ``t0``, in steps of ``step``."""

    def gain(self, settings: Settings) -> float:
        return 1.0 if self.gain_key is None else settings[self.gain_key]

    def scrambler(self, settings: Settings, gain: float) -> Euler:
        return Heun(gain * settings["step"]) if self.continuous else Euler(gain)


@dataclass(frozen=True)
class Shortcuts:
    attack: (
        Literal["flows", "values", "noisy values", "telescope", "inflows", "residues"] | None
    ) = None
    flow: Flow | None = None
    averager: Callable[[Settings], Euler] | None = None
    """The rule that follows any flow. With it, the array engine can run the protocol."""
    moves_at_ticks: bool = False
    """Whether only ``tick`` changes the state, so that arrivals can wait for it."""
    noise_left: Callable[[Settings, int], float] = lambda settings, round: math.inf
    """For the telescope: a bound on the sum of an agent's noise up to a round."""
    offset: Callable[[Settings, str], float] | None = None
    """For the telescope: what the named agent's noise adds up to, if not to zero."""
    metropolis: bool = False
    """For the telescope: whether links weigh so, and not 1/(Δ + 1)."""
    integrator: Callable[[Settings], Euler] = lambda settings: Euler(1.0)
    """For the telescope: the rule by which an agent adds up its neighbours' pulls."""
    laplace_scale: Callable[[Settings], float] = lambda settings: 0.0
    """For first messages: the scale of the Laplace noise on them."""
    quantum: Callable[[Settings], float] = lambda settings: 0.0
    """For the inflows: the step to which the agents round their states."""
    halves: int = 1
    """For the inflows: how many numbers an agent holds, each of which ends at the average."""
    sums_products: bool = False
    """Whether round 0 masks the products of each agent's columns, under the component rule."""
    published_epsilon: Callable[[Settings], float] | None = None
    """Its authors' bound against taps on all links, for a sensitivity of 1."""


def _heun(settings: Settings) -> Euler:
    return Heun(settings["c2"] * settings["step"])


def _laplace_epsilon(settings: Settings) -> float:
    """A changed value fades by |1 − s| a round, and the noise that must cover it by q."""
    q = settings["q"]
    return (q / (q - abs(1 - settings["s"])) if q else 1.0) / settings["c"]


def _telescope(noise_left: Callable[[Settings, int], float], metropolis: bool = False) -> Shortcuts:
    return Shortcuts("telescope", noise_left=noise_left, metropolis=metropolis)


_LAPLACE = Shortcuts(
    "noisy values", laplace_scale=lambda s: s["c"], published_epsilon=_laplace_epsilon
)

BUILT_IN: dict[str, tuple[type[Protocol], Shortcuts]] = {
    "edge": (Edge, Shortcuts("flows", Flow("epsilon1"), averaging)),
    "edge-continuous": (EdgeContinuous, Shortcuts("flows", Flow("c1", continuous=True), _heun)),
    "edge-async": (
        EdgeAsync,
        Shortcuts("flows", Flow("epsilon1", repeated=True), moves_at_ticks=True),
    ),
    "edge-flow": (EdgeFlow, Shortcuts()),
    "edge-modular": (EdgeModular, Shortcuts("residues", Flow(sends_state=False))),
    "plain": (Plain, Shortcuts("values", averager=averaging)),
    "plain-continuous": (PlainContinuous, Shortcuts("values", averager=_heun)),
    "mo-murray": (MoMurray, _telescope(lambda s, k: 6 * s["sigma"] * s["phi"] ** k)),
    "manitara": (Manitara, _telescope(lambda s, k: s["amplitude"] * (k + 1) * (k < s["longest"]))),
    "scda": (Scda, _telescope(lambda s, k: s["alpha"] * s["rho"] ** (k + 1) / 2, metropolis=True)),
    # The mask and the push still to come, and the integrator's error.
    "rezazadeh-kia": (
        RezazadehKia,
        Shortcuts(
            "telescope",
            noise_left=lambda s, k: (
                6 * s["sigma"] * (2 * math.exp(-k * s["step"] / 3) + s["step"] ** 3 / 25)
            ),
            offset=lasting_offset,
            integrator=lambda s: Heun(s["step"]),
        ),
    ),
    "huang": (Huang, _LAPLACE),
    "nozari": (Nozari, _LAPLACE),
    "muffliato": (Muffliato, Shortcuts()),
    "gopa": (Gopa, Shortcuts()),
    "gupta": (Gupta, Shortcuts("flows", Flow(sends_state=False), averaging)),
    "wang": (Wang, Shortcuts("inflows", halves=2)),
    "ruan": (Ruan, Shortcuts("inflows", quantum=lambda s: s["quantum"])),
    "opac": (Opac, Shortcuts()),
    "gao-wang": (GaoWang, Shortcuts()),
    "altafini": (Altafini, Shortcuts()),
    "encrypted-ratio": (EncryptedRatio, Shortcuts()),
    "pdmm": (Pdmm, Shortcuts()),
    "gossip": (Gossip, Shortcuts()),
    "least-squares": (LeastSquares, Shortcuts(sums_products=True)),
    "gradient-tracking": (GradientTracking, Shortcuts()),
}

SETTING_NAMES = frozenset(key for protocol, _ in BUILT_IN.values() for key in protocol.defaults)
"""Every setting that some built-in protocol has."""

FAIR_SETTINGS: dict[str, tuple[Settings, set[str]]] = {
    "rezazadeh-kia": ({"offsets": True}, {"offsets", "alpha", "beta"}),
    "ruan": ({"low": 0.01}, {"low", "high"}),
}
"""Where the defaults undersell a protocol in a comparison: better settings for it, and the keys
by which a user overrules them."""
