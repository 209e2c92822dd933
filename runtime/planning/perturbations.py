"""Perturbations that the user gives, turned into the draws that their senders will make.

A perturbation is the random number that an agent sends on a link to scramble its value. To repeat a
published example, a user can fix some of them. The protocol's code stays as it is: its random
stream is told what to return.
"""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any, cast

import numpy as np

from ...agents.built_in import BUILT_IN
from ...agents.catalogue import ProtocolChoice
from ...agents.deployment import Deployment
from ...agents.dictation import DictatedDraws
from ...agents.inspection import mentions
from ...basics.errors import EdgeveilWarning, InputError
from ...network.link_names import link_number

_FORMAT_HINT = 'Give a table such as {"1:2" = 4.0}, or a list of {link = ["A", "B"], value = 4.0}.'


def dictate_perturbations(
    perturbations: Any, deployment: Deployment, dimension: int
) -> DictatedDraws | None:
    """Give the draws that put these perturbations on their links in every scrambling round.

    Each link's entry is a number, a vector, or in continuous time a function of time. Links
    without an entry keep their random perturbations.
    """
    if perturbations is None:
        return None
    _require_link_perturbations(deployment.protocol)
    if deployment.changing:
        raise InputError("given perturbations need a network that does not change. Remove them.")
    topology = deployment.topology
    timeline = deployment.timeline
    times = np.arange(timeline.scrambling) * (timeline.round_time or 0.0)
    # NaN stands for "not given".
    samples = np.full((len(times), topology.links, dimension), np.nan)
    for link_name, signal in _list_entries(perturbations):
        link = link_number(topology, link_name)
        try:
            sampled = [signal(time) if callable(signal) else signal for time in times.tolist()]
            samples[:, link] = np.array(sampled, dtype=np.float64).reshape(len(times), -1)
        except (TypeError, ValueError) as error:
            # The traceback helps only if the error may lie in the user's own function.
            raise InputError(
                f"cannot use the perturbation of link {link_name!r}: {error}. "
                f"Give a number, or {dimension} for vector states."
            ) from (error if callable(signal) else None)
        if not np.isfinite(samples[:, link]).all():
            raise InputError(
                f"the perturbation of link {link_name!r} is not finite. Keep it bounded."
            )
    if timeline.round_time is not None:
        warnings.warn(
            "smooth perturbation signals cancel in differences of the samples, which gives c1, "
            "and with it every value, to an eavesdropper. The default signals are rough.",
            EdgeveilWarning,
            stacklevel=2,
        )
    return DictatedDraws.on_links(samples, topology)


def _require_link_perturbations(protocol: ProtocolChoice) -> None:
    """Refuse a protocol unless each agent's first draws are known to be its links' perturbations.

    That holds for the built-in protocols that scramble by flows on links. It holds for a subclass
    of one too, as long as the subclass makes no draws of its own.
    """
    ancestors = protocol.kind.__mro__
    flow_ancestors = [
        built_in
        for built_in, shortcuts in BUILT_IN.values()
        if shortcuts.flow and built_in in ancestors
    ]
    if flow_ancestors and not protocol.in_whole_numbers:
        added_classes = set(ancestors) - set(flow_ancestors[0].__mro__)
        if not mentions(added_classes, "random"):
            return
    raise InputError(
        f"{protocol.name} puts no perturbations on links, or draws in its own way. "
        "Remove `perturbations`."
    )


def _list_entries(perturbations: Any) -> list[tuple[Any, Any]]:
    """Pair each link's name with its perturbation, from a mapping or from a list of tables."""
    if isinstance(perturbations, Mapping):
        entries = list(cast(Mapping[Any, Any], perturbations).items())
    else:
        try:
            entries = [(entry["link"], entry["value"]) for entry in perturbations]
        except (TypeError, KeyError):
            raise InputError(f"cannot read `perturbations`. {_FORMAT_HINT}") from None
    for link_name, _ in entries:
        is_pair = isinstance(link_name, Sequence) and len(cast(Sequence[Any], link_name)) == 2
        if not isinstance(link_name, str) and not is_pair:
            raise InputError(f"{link_name!r} names no link. {_FORMAT_HINT}")
    return entries
