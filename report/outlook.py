"""What one observer learnt, and how that is marked on the drawn network."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..basics.arrays import Bools, Floats, Ints
from ..basics.errors import RunError
from ..network.topology import Topology
from ..privacy.attacks.observer_summary import attack_view
from ..privacy.results.attack import Attack, GroupSum
from ..records.storage import DamagedLogError
from ..records.views import View
from .scene import Scene, places_in


@dataclass(frozen=True, eq=False)
class Outlook:
    """If the attack could not be tried, ``obstacle`` says why, and ``found`` is empty."""

    view: View
    found: Attack
    obstacle: str | None = None

    @property
    def groups(self) -> list[GroupSum]:
        """The learnt sums but for the total of all others, which the average itself gives."""
        others = int((~self.view.visibility.curious).sum())
        return [each for each in self.found.sums if len(each.agents) < others]


@dataclass(frozen=True, eq=False)
class Marks:
    """By place in the scene. ``groups`` numbers the learnt sums from 1, and is 0 outside them."""

    curious: Bools
    exposed: Bools
    estimated: Bools
    groups: Ints
    groups_learnt_by: str
    tapped: Bools


def outlook_of(view: View, protocol: Any) -> Outlook:
    entry = view.manifest.protocol
    if entry.code_hash and protocol is None:
        obstacle = (
            f"a log holds no code, and {entry.name} is not built in. "
            "Give its code with --protocol FILE.py:Class."
        )
        return Outlook(view, Attack(), obstacle)
    try:
        return Outlook(view, attack_view(view, protocol))
    except DamagedLogError:
        raise
    except RunError as error:
        return Outlook(view, Attack(), str(error))


def marks_of(outlooks: Sequence[Outlook], scene: Scene) -> Marks:
    """All these observers' marks together. Groups overlap, so only one observer's are marked."""
    curious, exposed, estimated = np.zeros((3, len(scene.agents)), np.bool_)
    tapped = np.zeros(len(scene.links), np.bool_)
    for each in outlooks:
        topology = each.view.topology
        curious |= each.view.visibility.curious[scene.agents]
        tapped |= each.view.visibility.ever_tapped[scene.links]
        exposed |= _places(topology, scene, list(each.found.recovered))[1]
        estimated |= _places(topology, scene, list(each.found.estimates))[1]
    groups = np.zeros(len(scene.agents), np.int64)
    learner = next((each for each in outlooks if each.groups), None)
    if learner is not None:
        for number, group in reversed(list(enumerate(learner.groups, 1))):
            groups[_places(learner.view.topology, scene, group.agents)[1]] = number
    name = "" if learner is None else learner.view.name
    return Marks(curious, exposed, estimated & ~exposed & ~curious, groups, name, tapped)


def guesses_of(outlook: Outlook, scene: Scene, components: int) -> tuple[Floats, Floats]:
    """For each drawn agent, the value that the attack gave it and the error bar, or NaN."""
    found = outlook.found
    guessed = found.estimates | found.recovered
    values = np.full((len(scene.agents), components), np.nan)
    bars = np.full(len(scene.agents), np.nan)
    places: list[int] = _places(outlook.view.topology, scene, list(guessed))[0].tolist()
    for place, name in zip(places, guessed, strict=True):
        if place >= 0:
            values[place], bars[place] = np.ravel(guessed[name])[:components], found.errors[name]
    return values, bars


def _places(topology: Topology, scene: Scene, names: Sequence[str]) -> tuple[Ints, Bools]:
    """Each named agent's place or -1, and the same as a mask over the scene."""
    places = places_in(scene.agents, np.array([topology.agent(name) for name in names], np.int64))
    mask = np.zeros(len(scene.agents), np.bool_)
    mask[places[places >= 0]] = True
    return places, mask
