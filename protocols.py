"""The built-in protocols as classes to start from, and the blocks that they are made of.

Subclass a protocol such as ``Edge``, and override a method to change one line of its rule. The
subclass keeps its parent's settings and checks. ``described()`` lists them all, with their rules.

The blocks serve a protocol of your own too. ``help(edgeveil.Protocol)`` shows how to write one.

Averaging
    ``total``, ``mixed``, ``metropolis``, ``averaging``, and the steppers ``Euler``, ``Momentum``
    and ``Heun``.
Hiding
    ``perturbation``, ``Residues`` for whole numbers, and ``Paillier`` for encryption.
Settings
    ``AVERAGING_SETTINGS`` and ``NOISE_SETTINGS`` for ``defaults``. For ``configure``, there are
    ``configure_averaging``, ``configure_scrambling``, ``require_between``, ``require_stable_step``
    and ``power_above``. ``scrambling_peak``, ``Timeline`` and ``Situation`` serve the other checks.
Regression
    ``fitting``.
"""

from .agents.blocks import *  # noqa: F403
from .agents.descriptions import described as described
from .agents.protocols.altafini import Altafini as Altafini
from .agents.protocols.edge import Edge as Edge
from .agents.protocols.edge_async import EdgeAsync as EdgeAsync
from .agents.protocols.edge_continuous import EdgeContinuous as EdgeContinuous
from .agents.protocols.edge_flow import EdgeFlow as EdgeFlow
from .agents.protocols.edge_modular import EdgeModular as EdgeModular
from .agents.protocols.encrypted_ratio import EncryptedRatio as EncryptedRatio
from .agents.protocols.gao_wang import GaoWang as GaoWang
from .agents.protocols.gopa import Gopa as Gopa
from .agents.protocols.gossip import Gossip as Gossip
from .agents.protocols.gradient_tracking import GradientTracking as GradientTracking
from .agents.protocols.gupta import Gupta as Gupta
from .agents.protocols.huang import Huang as Huang
from .agents.protocols.least_squares import LeastSquares as LeastSquares
from .agents.protocols.manitara import Manitara as Manitara
from .agents.protocols.mo_murray import MoMurray as MoMurray
from .agents.protocols.muffliato import Muffliato as Muffliato
from .agents.protocols.nozari import Nozari as Nozari
from .agents.protocols.opac import Opac as Opac
from .agents.protocols.pdmm import Pdmm as Pdmm
from .agents.protocols.plain import Plain as Plain
from .agents.protocols.plain_continuous import PlainContinuous as PlainContinuous
from .agents.protocols.rezazadeh_kia import RezazadehKia as RezazadehKia
from .agents.protocols.ruan import Ruan as Ruan
from .agents.protocols.scda import Scda as Scda
from .agents.protocols.wang import Wang as Wang
