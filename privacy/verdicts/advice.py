"""What the user can do about a verdict. Advice is given only where following it would work.

The component rule says what a change would achieve without another audit. So advice on sealing,
links and masks is given only where that rule holds exactly.
"""

import warnings
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...agents.catalogue import choose_protocol
from ...agents.deployment import Deployment
from ...agents.settings import power_above
from ...basics.arrays import Floats
from ...basics.errors import EdgeveilWarning, InputError
from ...basics.phrases import option
from ...basics.text import printable
from ...network.faults import FaultMap
from ...runtime.planning.compatibility import require_fitting_faults, require_fitting_network
from ..components.rule import Partition, hidden_links
from ..results.grades import HIDDEN_FROM
from ..results.phrasing import and_list, name_agents
from ..results.survey import Survey
from ..results.verdict import Advice, Verdict
from .request import AuditRequest, prior_deviations

MEASURING = Advice(
    "To attack this protocol by experiment, which works on any code, add "
    + option("measure", True)
    + ".",
    {"measure": True},
)
SEALING = Advice(
    "Encrypt the first messages, so that an eavesdropper cannot subtract the random masks that "
    "they carry: " + option("settings", {"sealed": True}) + ".",
    {"settings": {"sealed": True}},
)
_WHOLE_NUMBERS_PROTOCOL = "edge-modular"
USING_WHOLE_NUMBERS = Advice(
    "For values with few digits, use "
    + option("protocol", _WHOLE_NUMBERS_PROTOCOL)
    + " with its default settings. It reveals only sums, though a unanimous sum still tells.",
    {"protocol": _WHOLE_NUMBERS_PROTOCOL, "settings": {}},
)
_MASKS_OVER_VALUES = 100
"""Masks this many times the values' deviation leave an observer little but the sums. The default
masks are about that large."""


def can_use_whole_numbers(
    deployment: Deployment, faults: FaultMap, values: Floats | None = None
) -> bool:
    """Whether ``edge-modular`` could take this protocol's place, with every agent masked.

    Any ``values`` must fit its default resolution and modulus too.
    """
    if deployment.row_layout or deployment.changing or faults.first_lasting_fault():
        return False
    protocol = choose_protocol(_WHOLE_NUMBERS_PROTOCOL)
    try:
        require_fitting_network(protocol, deployment.topology)
        require_fitting_faults(protocol, faults)
        if values is not None:
            with warnings.catch_warnings(action="error", category=EdgeveilWarning):
                protocol.check_whole_numbers(values, protocol.kind.defaults)
    except (InputError, EdgeveilWarning):
        return False
    return True


def advice_under_the_rule(verdict: Verdict, request: AuditRequest) -> Iterator[Advice]:
    """What would stop the taps, protect the exposed agents, and blunt the close estimates."""
    deployment, visibility = request.deployment, request.visibility
    topology = deployment.topology
    sealed = replace(deployment, settings={**deployment.settings, "sealed": True})
    now = Partition.of(topology, visibility.curious, hidden_links(visibility, deployment))
    if_sealed = now
    if visibility.taps and not deployment.sealed:
        if_sealed = Partition.of(topology, visibility.curious, hidden_links(visibility, sealed))
    sealing_helps = if_sealed.count < now.count
    if sealing_helps:
        yield SEALING
    taps_read_new_links = not (deployment.sealed or sealing_helps) and any(
        "all" in observer.tap for observer in visibility.observers
    )
    if not taps_read_new_links and topology.weights is None:
        yield from _link_advice(if_sealed, request.has_given_settings)
    if not visibility.taps and not deployment.protocol.in_whole_numbers:
        yield from _mask_advice(verdict, request)


def _link_advice(partition: Partition, has_given_settings: bool) -> Iterator[Advice]:
    """An agent that curious ones surround is covered by one link to an honest agent."""
    exposed = partition.first_members[partition.sizes == 1]
    if not len(exposed) or partition.count < 2:
        return
    names = partition.topology.named(exposed)
    (partner,) = partition.topology.named(partition.first_members[[np.argmax(partition.sizes)]])
    if names[0] == partner:
        # Every agent is exposed, so the first is the others' partner and is covered by them.
        names = names[1:]
    text = (
        f"To protect {name_agents(names)}, link {'it' if len(names) == 1 else 'each'} both ways "
        f"with an agent that is not curious, such as agent {printable(partner)}."
    )
    if has_given_settings:
        text += " With more links, a step size that you have set may have to be lowered."
    yield Advice(text, links=[(name, partner) for name in names])


def _mask_advice(verdict: Verdict, request: AuditRequest) -> Iterator[Advice]:
    """Against curious agents, close estimates come from masks that are small beside the values."""
    if not any(0 < spread < HIDDEN_FROM for spread in (verdict.spread or {}).values()):
        return
    deviation = float(prior_deviations(request.values, request.recipe).max())
    flow = request.deployment.shortcuts.flow
    assert flow is not None
    # A mask moves a state by the gain times its size, so a small gain needs larger masks.
    gain = min(abs(flow.gain(request.deployment.settings)), 1)
    sigma = power_above(_MASKS_OVER_VALUES * deviation / gain)
    if sigma > request.deployment.settings["sigma"]:
        text = "To blunt the estimates, use larger masks: " + option("settings", {"sigma": sigma})
        yield Advice(text + ".", {"settings": {"sigma": sigma}})


def survey_advice(survey: Survey) -> Iterator[Advice]:
    if survey.proposed_links and survey.proposal_verified:
        links = and_list([f"{first}↔{second}" for first, second in survey.proposed_links])
        text = f"Add the links {links}. Then no single agent learns an exact sum except the total."
        yield Advice(text, links=survey.proposed_links)
