"""The one table of built-in protocols, and of the shortcuts that each may take.

A *shortcut* is a faster or sharper method than running the protocol's code: the array engine, the
component rule, or a published attack. Tests compare each with the general method. A shortcut goes
with one class exactly, because a subclass may have changed what the shortcut rests on.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

from .blocks import Euler, Heun, averaging
from .blocks.steppers import HEUN_STAGES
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

_NOISE_BOUND_IN_DEVIATIONS = 6
"""Gaussian noise has no bound, but only two draws in a billion exceed six deviations."""
_HEUN_BIAS_DIVISOR = 25
"""Heun's method is of third order, so it misses an integral by some multiple of step³. For
Rezazadeh and Kia's signal of amplitude 1 we allow step³ over this number, as a rough bound."""


@dataclass(frozen=True)
class Flow:
    """Describes a protocol whose scrambling moves each state by gain · (Σ in − Σ out).

    What one agent gains its neighbour loses, so a group's sum changes only through the links that
    leave the group. The component rule rests on that.
    """

    gain_key: str | None = None
    """The secret setting that is the gain. Without one, the gain is 1."""
    sends_state: bool = True
    """Whether a scrambling message is the state plus a perturbation, or the perturbation alone."""
    repeated: bool = False
    """Whether every later message repeats the link's scrambling message, as under edge-async."""
    continuous: bool = False
    """Whether it integrates in continuous time up to the setting ``t0``, in steps of ``step``."""

    def gain(self, settings: Settings) -> float:
        return 1.0 if self.gain_key is None else settings[self.gain_key]

    def scrambler(self, settings: Settings, gain: float) -> Euler:
        """A new stepper that moves states along the flow, with the true gain or a guess at it."""
        return Heun(gain * settings["step"]) if self.continuous else Euler(gain)


@dataclass(frozen=True)
class Shortcuts:
    """What is known about one built-in protocol. The defaults claim nothing."""

    attack: (
        Literal["flows", "values", "noisy values", "telescope", "inflows", "residues"] | None
    ) = None
    """The published attack that applies. "flows" and "residues" undo the scrambling link by link.
    "values" and "noisy values" read the first messages. "telescope" adds up an agent's noise, which
    cancels over time. "inflows" adds up what curious agents gained from each neighbour."""
    flow: Flow | None = None
    averager: Callable[[Settings], Euler] | None = None
    """Makes the stepper that averages after any flow. With it, the array engine can be used."""
    moves_at_ticks: bool = False
    """Whether only ``tick`` changes the state, so that the engine may hold arrivals until then."""
    noise_left: Callable[[Settings, int], float] = lambda settings, round: math.inf
    """For "telescope": a bound on the sum of an agent's noise up to a round."""
    offset: Callable[[Settings, str], float] | None = None
    """For "telescope": what the named agent's noise adds up to, if not to zero."""
    metropolis: bool = False
    """For "telescope": whether links have Metropolis weights, and not 1/(largest degree + 1)."""
    integrator: Callable[[Settings], Euler] = lambda settings: Euler(1.0)
    """For "telescope": makes the stepper by which an agent adds up its neighbours' pulls."""
    laplace_scale: Callable[[Settings], float] = lambda settings: 0.0
    """For "noisy values": the scale of the Laplace noise on the first messages."""
    quantum: Callable[[Settings], float] = lambda settings: 0.0
    """For "inflows": the step to which the agents round their states."""
    halves: int = 1
    """For "inflows": how many parts an agent splits into, each of which ends at the average."""
    sums_products: bool = False
    """Whether round 0 masks the products of each agent's columns, under the component rule."""
    published_epsilon: Callable[[Settings], float] | None = None
    """Gives its authors' bound on ε against taps on all links, for a sensitivity of 1."""


class BuiltInProtocol(NamedTuple):
    protocol_class: type[Protocol]
    shortcuts: Shortcuts = Shortcuts()


def _continuous_averager(settings: Settings) -> Euler:
    return Heun(settings["c2"] * settings["step"])


def _laplace_epsilon(settings: Settings) -> float:
    """The ε of Laplace noise of scale c·qᵏ in round k, as Huang's and Nozari's protocols add it.

    A change of 1 in a value has faded to |1 − s|ᵏ by round k, and so costs |1 − s|ᵏ / (c·qᵏ)
    there. This is the sum of that geometric series. With q = 0 only round 0 counts.
    """
    q = settings["q"]
    series = q / (q - abs(1 - settings["s"])) if q else 1.0
    return series / settings["c"]


def _mo_murray_noise_left(settings: Settings, round: int) -> float:
    """The noise so far adds up to one Gaussian draw, scaled by φᵏ."""
    return _NOISE_BOUND_IN_DEVIATIONS * settings["sigma"] * settings["phi"] ** round


def _manitara_noise_left(settings: Settings, round: int) -> float:
    """Each round may add an offset, and by round ``longest`` every agent has cancelled its own."""
    return settings["amplitude"] * (round + 1) if round < settings["longest"] else 0.0


def _scda_noise_left(settings: Settings, round: int) -> float:
    """The noise so far adds up to one uniform draw, within ±αρᵏ⁺¹/2."""
    return settings["alpha"] * settings["rho"] ** (round + 1) / 2


def _rezazadeh_kia_noise_left(settings: Settings, round: int) -> float:
    """Two Gaussian signals fade as e⁻ᵗ, and the integrator's error on the second one stays."""
    step = settings["step"]
    fading = math.exp(-round * step / HEUN_STAGES)
    integrator_error = step**3 / _HEUN_BIAS_DIVISOR
    return _NOISE_BOUND_IN_DEVIATIONS * settings["sigma"] * (2 * fading + integrator_error)


_LAPLACE_SHORTCUTS = Shortcuts(
    "noisy values", laplace_scale=lambda settings: settings["c"], published_epsilon=_laplace_epsilon
)

BUILT_IN: dict[str, BuiltInProtocol] = {
    "edge": BuiltInProtocol(Edge, Shortcuts("flows", Flow("epsilon1"), averaging)),
    "edge-continuous": BuiltInProtocol(
        EdgeContinuous, Shortcuts("flows", Flow("c1", continuous=True), _continuous_averager)
    ),
    "edge-async": BuiltInProtocol(
        EdgeAsync, Shortcuts("flows", Flow("epsilon1", repeated=True), moves_at_ticks=True)
    ),
    "edge-flow": BuiltInProtocol(EdgeFlow),
    "edge-modular": BuiltInProtocol(EdgeModular, Shortcuts("residues", Flow(sends_state=False))),
    "plain": BuiltInProtocol(Plain, Shortcuts("values", averager=averaging)),
    "plain-continuous": BuiltInProtocol(
        PlainContinuous, Shortcuts("values", averager=_continuous_averager)
    ),
    "mo-murray": BuiltInProtocol(
        MoMurray, Shortcuts("telescope", noise_left=_mo_murray_noise_left)
    ),
    "manitara": BuiltInProtocol(Manitara, Shortcuts("telescope", noise_left=_manitara_noise_left)),
    "scda": BuiltInProtocol(
        Scda, Shortcuts("telescope", noise_left=_scda_noise_left, metropolis=True)
    ),
    "rezazadeh-kia": BuiltInProtocol(
        RezazadehKia,
        Shortcuts(
            "telescope",
            noise_left=_rezazadeh_kia_noise_left,
            offset=lasting_offset,
            integrator=lambda settings: Heun(settings["step"]),
        ),
    ),
    "huang": BuiltInProtocol(Huang, _LAPLACE_SHORTCUTS),
    "nozari": BuiltInProtocol(Nozari, _LAPLACE_SHORTCUTS),
    "muffliato": BuiltInProtocol(Muffliato),
    "gopa": BuiltInProtocol(Gopa),
    "gupta": BuiltInProtocol(Gupta, Shortcuts("flows", Flow(sends_state=False), averaging)),
    "wang": BuiltInProtocol(Wang, Shortcuts("inflows", halves=2)),
    "ruan": BuiltInProtocol(
        Ruan, Shortcuts("inflows", quantum=lambda settings: settings["quantum"])
    ),
    "opac": BuiltInProtocol(Opac),
    "gao-wang": BuiltInProtocol(GaoWang),
    "altafini": BuiltInProtocol(Altafini),
    "encrypted-ratio": BuiltInProtocol(EncryptedRatio),
    "pdmm": BuiltInProtocol(Pdmm),
    "gossip": BuiltInProtocol(Gossip),
    "least-squares": BuiltInProtocol(LeastSquares, Shortcuts(sums_products=True)),
    "gradient-tracking": BuiltInProtocol(GradientTracking),
}

SETTING_NAMES = frozenset(
    key for built_in in BUILT_IN.values() for key in built_in.protocol_class.defaults
)
"""Every setting that some built-in protocol has."""


class FairSettings(NamedTuple):
    """Settings that a comparison gives to a protocol whose defaults would undersell it."""

    settings: Settings
    overruling_keys: set[str]
    """If the user gives any of these, the comparison changes nothing."""


FAIR_SETTINGS = {
    "rezazadeh-kia": FairSettings({"offsets": True}, {"offsets", "alpha", "beta"}),
    "ruan": FairSettings({"low": 0.01}, {"low", "high"}),
}
