"""What one observer learnt, and how that is marked on the drawn network."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..basics.arrays import Bools, Floats, Ints
from ..basics.errors import RunError, message_of
from ..basics.phrases import option
from ..basics.text import counted
from ..network.topology import Topology
from ..privacy.attacks.observer_summary import ObserverSummary, quick_attack
from ..privacy.results.attack import Attack, GroupSum
from ..privacy.results.phrasing import name_secrets
from ..privacy.results.score import score
from ..records.storage import DamagedLogError
from ..records.views import View
from ..runtime.run import Run
from .drawn_network import DrawnNetwork, indices_in


@dataclass(frozen=True, eq=False)
class AttackedView:
    """One observer's view, with what an attack learnt from it."""

    view: View
    attack: Attack
    obstacle: str | None = None
    """Why the attack could not be tried, if it could not. ``attack`` is then empty."""
    with_secret: Attack | None = None
    """For an eavesdropper who lacks a secret, the attack with it. Only a whole run has that."""

    @property
    def attacks(self) -> list[Attack]:
        """The attack in each case: with the view alone, and then with the secret too."""
        return [self.attack] if self.with_secret is None else [self.attack, self.with_secret]

    @property
    def groups(self) -> list[GroupSum]:
        return self.groups_of(self.attack)

    def groups_of(self, attack: Attack) -> list[GroupSum]:
        """The learnt sums, but for the total of all other agents, which the average gives away."""
        other_agents = int((~self.view.visibility.curious).sum())
        return [group for group in attack.sums if len(group.agents) < other_agents]


@dataclass(frozen=True, eq=False)
class ObserverMarks:
    """What to mark in the picture. ``tapped`` is by drawn link, and other arrays by drawn agent."""

    curious: Bools
    exposed: Bools
    estimated: Bools
    groups: Ints
    """The number, from 1, of the learnt sum that each agent is in, or 0."""
    groups_learnt_by: str
    tapped: Bools
    case_note: str
    """Which of the eavesdroppers' cases is marked, or empty if nobody lacks a secret."""


def try_attack(view: View, protocol: Any, run: Run | None) -> AttackedView:
    """Attack a view. If that cannot be done, the report goes on and says why."""
    entry = view.manifest.protocol
    if entry.code_hash and protocol is None:
        obstacle = f"a log holds no code, and {entry.name} is not built in. Give its code with "
        return AttackedView(view, Attack(), obstacle + option("protocol", "FILE.py:Class") + ".")
    try:
        attack = quick_attack(view, protocol)
        if run is None:
            return AttackedView(view, attack)
        summary = ObserverSummary(run, protocol, view, attack, score(attack, run))
        return AttackedView(view, attack, with_secret=summary.with_secret)
    except DamagedLogError:
        raise
    except RunError as error:
        return AttackedView(view, Attack(), message_of(error))


def mark_observers(attacked_views: Sequence[AttackedView], network: DrawnNetwork) -> ObserverMarks:
    """Mark where these observers are, and what any of them learnt.

    Different observers' groups overlap, so only those of the first that has any are marked.
    """
    curious, exposed, estimated = np.zeros((3, len(network.agents)), np.bool_)
    tapped = np.zeros(len(network.links), np.bool_)
    for attacked in attacked_views:
        view = attacked.view
        curious |= view.visibility.curious[network.agents]
        tapped |= view.visibility.ever_tapped[network.links]
        exposed |= _drawn_mask(view.topology, network, attacked.attack.recovered)
        estimated |= _drawn_mask(view.topology, network, attacked.attack.estimates)
    groups = np.zeros(len(network.agents), np.int64)
    learner = next((attacked for attacked in attacked_views if attacked.groups), None)
    if learner is not None:
        # Going backwards lets an agent in several groups keep the number of its first.
        for number, group in reversed(list(enumerate(learner.groups, 1))):
            groups[_drawn_mask(learner.view.topology, network, group.agents)] = number
    return ObserverMarks(
        curious=curious,
        exposed=exposed,
        estimated=estimated & ~exposed & ~curious,
        groups=groups,
        groups_learnt_by="" if learner is None else learner.view.name,
        tapped=tapped,
        case_note=_describe_case(attacked_views),
    )


def _describe_case(attacked_views: Sequence[AttackedView]) -> str:
    """Say that the marks are for the case without the secret, and what the other case gives."""
    lacking = [attacked for attacked in attacked_views if attacked.attack.secrets_lacking]
    if not lacking:
        return ""
    first = lacking[0].attack
    who = "each eavesdropper" if lacking[1:] else first.observers
    secret = name_secrets(first.secrets_lacking)
    recovered = {name for attacked in lacking for name in attacked.attacks[-1].recovered}
    outcome = "it may learn more"
    if recovered and lacking[0].with_secret is not None:
        attackers = "they recover" if lacking[1:] else "it recovers"
        outcome = f"{attackers} {counted(len(recovered), 'value')}"
    return f"For {who}, this shows the attack without {secret}. With {secret}, {outcome}."


def attack_guesses(
    attacked: AttackedView, network: DrawnNetwork, components: int
) -> tuple[Floats, Floats]:
    """Give the value that the attack gave each drawn agent, and its error bar, or NaN for none."""
    attack = attacked.attack
    guessed = attack.estimates | attack.recovered
    values = np.full((len(network.agents), components), np.nan)
    error_bars = np.full(len(network.agents), np.nan)
    indices: list[int] = _drawn_indices(attacked.view.topology, network, guessed).tolist()
    for index, name in zip(indices, guessed, strict=True):
        if index >= 0:
            values[index] = np.ravel(guessed[name])[:components]
            error_bars[index] = attack.errors[name]
    return values, error_bars


def _drawn_indices(topology: Topology, network: DrawnNetwork, names: Iterable[str]) -> Ints:
    """Give each named agent's index among the drawn ones, or -1 if it is not drawn."""
    return indices_in(network.agents, np.array([topology.agent(name) for name in names], np.int64))


def _drawn_mask(topology: Topology, network: DrawnNetwork, names: Iterable[str]) -> Bools:
    """Say for each drawn agent whether it is among these names."""
    indices = _drawn_indices(topology, network, names)
    mask = np.zeros(len(network.agents), np.bool_)
    mask[indices[indices >= 0]] = True
    return mask
