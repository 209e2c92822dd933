"""What ``edgeveil protocols`` and the manual say of each built-in protocol."""

import inspect
from typing import Any

from ..basics.errors import InputError
from ..basics.text import suggestion
from .built_in import BUILT_IN
from .settings import read_settings

_OURS = "Ours"
_PAPER = "Xiong and Li 2021"
_BASELINE = "Olfati-Saber and Murray 2004"
_IDEAS_AND_SOURCES = {
    "edge": ("A perturbation on each link's first message", _PAPER),
    "edge-continuous": ("The same in continuous time", _PAPER),
    "edge-async": ("The same without rounds, on any network", _OURS),
    "edge-flow": ("Masks and flows that let agents leave and join", _OURS),
    "edge-modular": ("Masks in whole numbers, safe for votes and counts", _OURS),
    "plain": ("No privacy", _BASELINE),
    "plain-continuous": ("No privacy, in continuous time", _BASELINE),
    "mo-murray": ("Fading Gaussian noise that sums to zero", "Mo and Murray 2017"),
    "manitara": ("Offsets for a private time, then cancelled", "Manitara and Hadjicostis 2013"),
    "scda": ("Fading uniform noise that sums to zero", "He, Cai and others 2019"),
    "rezazadeh-kia": ("Fading signals in continuous time", "Rezazadeh and Kia 2019"),
    "huang": ("Laplace noise that stays; biased by degree", "Huang, Mitra and Dullerud 2012"),
    "nozari": ("Laplace noise that stays; unbiased", "Nozari, Tallapragada and Cortés 2017"),
    "muffliato": ("Gaussian noise once, then fast gossip", "Cyffers and others 2022"),
    "gopa": ("Pairwise masks, and own noise that stays", "Sabater, Bellet and Ramon 2022"),
    "gupta": ("Pairwise masks over sealed links", "Gupta, Katz and Chopra 2017"),
    "wang": ("A shown and a hidden half, with secret weights", "Wang 2019"),
    "ruan": ("Encrypted, randomly weighted differences", "Ruan, Gao and Wang 2019"),
    "opac": ("Fading uniform noise, and secrets of each pair", "He, Cai and others 2016"),
    "gao-wang": ("Push-sum with secret weights", "Gao and Wang 2018"),
    "altafini": ("Fading masks on the output, in continuous time", "Altafini 2019"),
    "encrypted-ratio": (
        "Ratio consensus under a trusted agent's key",
        "Hadjicostis and Domínguez-García 2020",
    ),
    "pdmm": ("Noise in the dual variables", "Li, Heusdens and Christensen 2020"),
    "gossip": ("No privacy; random pairs, without rounds", "Boyd, Ghosh, Prabhakar and Shah 2006"),
    "least-squares": ("A linear fit, from masked sums of products", _OURS),
    "gradient-tracking": ("A linear or logistic fit, by masked gradients", _OURS),
}


def described(name: str | None = None) -> list[dict[str, Any]]:
    """Describe the built-in protocols, as ``edgeveil protocols`` does.

    Parameters
    ----------
    name
        One protocol's name. By default all are described.

    Returns
    -------
    list of dict
        For each protocol its ``name``, ``idea``, ``source``, ``class`` and ``rule``, the
        ``network`` that it needs, whether it is ``exact``, and its ``settings`` with their
        defaults. A default of None is worked out from the scenario.
    """
    if name is not None and name not in BUILT_IN:
        hint = suggestion(name, BUILT_IN)
        raise InputError(f"there is no protocol {name!r}.{hint} `edgeveil protocols` lists them.")
    names = BUILT_IN if name is None else [name]
    return [_description(protocol_name) for protocol_name in names]


def _description(name: str) -> dict[str, Any]:
    """One protocol's entry in ``described``. Its rule is the docstring of its file."""
    protocol_class = BUILT_IN[name].protocol_class
    idea, source = _IDEAS_AND_SOURCES[name]
    fixed_defaults = read_settings(name, protocol_class.defaults, given={})
    settings = {key: fixed_defaults.get(key) for key in protocol_class.defaults}
    return {
        "name": name,
        "idea": idea,
        "network": protocol_class.needs,
        "settings": settings,
        "source": source,
        "exact": protocol_class.exact,
        "class": f"edgeveil.protocols.{protocol_class.__name__}",
        "rule": inspect.getdoc(inspect.getmodule(protocol_class)),
    }
