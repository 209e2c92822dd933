"""Perturbations that the user gives, turned into the draws that their senders will make."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any, cast

import numpy as np

from ...agents.built_in import BUILT_IN
from ...agents.deployment import Deployment
from ...agents.dictation import DictatedDraws
from ...agents.inspection import mentions
from ...basics.errors import EdgeveilWarning, InputError
from ...network.link_names import link_number

_FORM = 'Give a table such as {"1:2" = 4.0}, or a list of {link = ["A", "B"], value = 4.0}.'


def given_draws(perturbations: Any, deployment: Deployment, dimension: int) -> DictatedDraws | None:
    """Each link's entry is a number, a vector, or in continuous time a function of time."""
    if perturbations is None:
        return None
    topology, timeline, lineage = (
        deployment.topology,
        deployment.timeline,
        deployment.protocol.kind.__mro__,
    )
    parents = [kind for kind, known in BUILT_IN.values() if known.flow and kind in lineage]
    # They are dictated as each agent's first draws, so a subclass must make none of its own.
    if (
        not parents
        or deployment.protocol.counting
        or mentions(set(lineage) - set(parents[0].__mro__), "random")
    ):
        raise InputError(
            f"{deployment.protocol.name} puts no perturbations on links, or draws in its own way. "
            "Remove `perturbations`."
        )
    if deployment.changing:
        raise InputError("given perturbations need a network that does not change. Remove them.")
    times = np.arange(timeline.scrambling) * (timeline.round_time or 0.0)
    samples = np.full((len(times), topology.links, dimension), np.nan)
    for name, signal in _entries(perturbations):
        link = link_number(topology, name)
        try:
            sampled = [signal(time) if callable(signal) else signal for time in times.tolist()]
            samples[:, link] = np.array(sampled, dtype=np.float64).reshape(len(times), -1)
        except (TypeError, ValueError) as error:
            raise InputError(
                f"cannot use the perturbation of link {name!r}: {error}. "
                f"Give a number, or {dimension} for vector states."
            ) from (error if callable(signal) else None)
        if not np.isfinite(samples[:, link]).all():
            raise InputError(f"the perturbation of link {name!r} is not finite. Keep it bounded.")
    if timeline.round_time is not None:
        warnings.warn(
            "smooth perturbation signals cancel in differences of the samples, which gives c1, "
            "and with it every value, to an eavesdropper. The default signals are rough.",
            EdgeveilWarning,
            stacklevel=2,
        )
    return DictatedDraws.on_links(samples, topology)


def _entries(perturbations: Any) -> list[tuple[Any, Any]]:
    if isinstance(perturbations, Mapping):
        entries = list(cast(Mapping[Any, Any], perturbations).items())
    else:
        try:
            entries = [(entry["link"], entry["value"]) for entry in perturbations]
        except (TypeError, KeyError):
            raise InputError(f"cannot read `perturbations`. {_FORM}") from None
    for name, _ in entries:
        pair = isinstance(name, Sequence) and len(cast(Sequence[Any], name)) == 2
        if not isinstance(name, str) and not pair:
            raise InputError(f"{name!r} names no link. {_FORM}")
    return entries
