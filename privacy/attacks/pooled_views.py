"""Put the views of one run together. An attack may use what is here, and nothing else.

The views' curious agents bring their own values, draws and secret settings. A message counts as
seen if any view holds it. Views do not name their run, so a mix-up is noticed only if their
settings or their shared messages differ.
"""

import heapq
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from operator import itemgetter
from typing import Any

import numpy as np

from ...agents.agent import Agent
from ...agents.catalogue import ProtocolChoice, recorded_protocol
from ...agents.deployment import value_shape
from ...agents.draws import Randomness
from ...agents.factory import make_agents
from ...agents.settings import finite_number
from ...basics.arrays import Floats
from ...basics.errors import InputError
from ...basics.phrases import option
from ...basics.text import suggestion
from ...network.faults import FaultMap
from ...network.messages import Messages, joined_messages, pad_columns
from ...network.observers import Visibility
from ...network.presence import Presence
from ...network.segments import PUBLIC_DRAWS, Samples, joined_samples
from ...records.stored_settings import encode_settings
from ...records.views import View
from ..components.rule import LinkRows
from .first_round import FirstRound, links_that_may_fail, logged_presences, next_sending_rounds

_SAME_SETTING_WITHIN = 1e-6
"""A setting typed with about seven digits counts as the one that the curious agents hold."""


class PooledViews:
    """All that a coalition of observers holds of one run.

    ``protocol`` supplies a user's code. ``know`` adds secret settings that have got out by other
    means. ``deployment.settings`` lacks the secret settings that the coalition does not have.
    """

    def __init__(self, views: Sequence[View], protocol: Any, know: Mapping[str, Any]) -> None:
        self.views = views
        self.manifest = views[0].manifest
        self.topology = views[0].topology
        self.dimension = self.manifest.dimension
        self.timing = self.manifest.timing
        self.rounds = max(view.record.rounds for view in views)
        self.visibility = Visibility(self.topology, [view.manifest.observer for view in views])
        self.faults = FaultMap(self.manifest.faults, self.topology)
        choice = recorded_protocol(self.manifest.protocol, protocol)
        settings = _pool_settings(views)
        _add_known_settings(settings, know, choice)
        self.deployment = self.manifest.deployment(self.topology, choice, settings)
        self.own_values: dict[int, Floats] = {
            self.topology.agent(name): np.array(row)
            for view in views
            for name, row in view.manifest.values.items()
        }
        """The curious agents' values, by their numbers."""

    @property
    def loses_messages(self) -> bool:
        """Whether agents went on without messages that a round needed."""
        return self.timing.misses_messages(self.faults)

    @property
    def sees_every_link(self) -> bool:
        """Whether one of the views taps all links, from the start to the end."""
        return any(
            view.visibility.tapped_in(0).all() and view.manifest.observer.end is None
            for view in self.views
        )

    def missing_secrets(self) -> list[str]:
        """List the secret settings that the protocol uses, and that the observers do not have."""
        settings = self.deployment.settings
        in_use = self.deployment.protocol.kind.secrets_in_use(settings)
        return [key for key in in_use if key not in settings]

    def own_draws(self, agent: int) -> list[float]:
        """List a curious agent's random draws, in the order in which it made them."""
        view = next(view for view in self.views if view.visibility.curious[agent])
        draws = joined_samples(list(view.record.samples("draws")))
        return draws.values[draws.agents == agent, 0].tolist()

    @cached_property
    def public_draws(self) -> list[Samples]:
        """The draws that all agents have in common. Every view holds them."""
        return [*self.views[0].record.samples(PUBLIC_DRAWS)]

    @cached_property
    def first_round(self) -> FirstRound:
        """How the network starts, and which masks the observers can count on."""
        topology = self.topology
        presences: Iterator[Presence] = itertools.repeat(Presence.whole(topology))
        if self.deployment.changing:
            longest_view = max(self.views, key=lambda view: view.record.rounds)
            presences = logged_presences(longest_view, topology)
        first = next(presences, Presence.whole(topology))
        second = next(presences, None)
        failing = links_that_may_fail(self.faults, first, second)
        if failing.any():
            for _, messages in self.by_round(1):
                failing[messages.links[messages.delivered]] = False
        watched = self.visibility.curious_links | self.visibility.tapped_in(0)
        later = itertools.chain([second] if second else [], presences)
        return FirstRound(
            first, failing & watched, failing & ~watched, next_sending_rounds(later, topology)
        )

    def masked_values(self, width: int) -> Floats:
        """Give each agent's value with its masks, which is the first that it sends after round 0.

        It is NaN if that is unseen, or if a mask that the agent subtracted may not have arrived.
        """
        first_round = self.first_round
        sending_rounds = first_round.next_sending_rounds
        messages = np.full((self.topology.agents, width), np.nan)
        for round, by_link in self.link_rows(int(sending_rounds.max()) + 1):
            senders = sending_rounds == round
            messages[senders] = self.broadcasts(pad_columns(by_link, width))[senders, :width]
        messages[self.topology.senders[first_round.lost | first_round.doubtful]] = np.nan
        return messages

    def restart_agent(self, number: int) -> Agent:
        """Start a curious agent again on its own value and draws, so that it acts as in the run."""
        random = Randomness(None, value_shape(self.dimension))
        random.dictate(self.own_draws(number))
        for public in self.public_draws:
            random.public.dictate(public.values[public.agents == number, 0].tolist())
        values = self.own_values[number][None]
        (agent,) = make_agents(self.deployment, values, [random], numbers=[number])
        agent.start()
        return agent

    def by_round(self, stop: float = math.inf) -> Iterator[tuple[int, Messages]]:
        """Yield every round from 0 up to ``stop``, with the messages that any view holds of it.

        A round that no view holds comes too, empty. A message in two views comes twice.
        """
        in_order = heapq.merge(*(view.by_round(stop) for view in self.views), key=itemgetter(0))
        recorded_rounds = itertools.groupby(in_order, key=itemgetter(0))
        nothing_more = (-1, iter(()))
        next_round, next_batches = next(recorded_rounds, nothing_more)
        for round in range(int(min(self.rounds, stop))):
            if round != next_round:
                yield round, joined_messages(batches=[])
                continue
            batches: list[Messages] = [batch for _, batch in next_batches]
            self._require_agreement(batches)
            yield round, joined_messages(batches)
            next_round, next_batches = next(recorded_rounds, nothing_more)

    def link_rows(self, stop: float = math.inf) -> Iterator[tuple[int, Floats]]:
        """Yield each round with a row for every link: what it carried, or NaN if that is unseen."""
        for round, messages in self.by_round(stop):
            readable = messages.delivered & ~np.isnan(messages.values[:, 0])
            if not readable.all():
                messages = messages[readable]
            rows = pad_columns(messages.values, self.dimension)
            by_link = np.full((self.topology.links, rows.shape[1]), np.nan)
            by_link[messages.links] = rows
            yield round, by_link

    def broadcasts(self, by_link: LinkRows) -> Floats:
        """Turn a row for each link into one for each agent, which sends the same on all its links.

        ``fmax`` skips NaN, so it picks the message from whichever out-link is seen.
        """
        return np.fmax.reduceat(by_link, self.topology.first_out_link[:-1], axis=0)

    def _require_agreement(self, batches: list[Messages]) -> None:
        """Refuse views that hold different messages for one link in one round."""
        if not self.timing.in_step:
            # Without rounds, a link carries many different messages within one span of the log.
            return
        for first, second in itertools.combinations(batches, 2):
            _, in_first, in_second = np.intersect1d(first.links, second.links, return_indices=True)
            # Unlike !=, this lets a sealed message pass, whose value is NaN.
            if (np.abs(first.values[in_first, 0] - second.values[in_second, 0]) > 0).any():
                raise _different_runs_error("they disagree about a message")


def _pool_settings(views: Sequence[View]) -> dict[str, Any]:
    """Collect the settings that any view holds, and refuse views that are set up differently."""

    def setup(view: View) -> tuple[Any, ...]:
        manifest = view.manifest
        return manifest.protocol, manifest.topology.checksums, manifest.dimension, manifest.faults

    settings: dict[str, Any] = {}
    for view in views:
        differs = setup(view) != setup(views[0])
        for key, value in view.manifest.settings.items():
            # They are compared as they are stored, since NaN would differ from itself.
            if encode_settings({key: settings.setdefault(key, value)}) != encode_settings(
                {key: value}
            ):
                differs = True
        if differs:
            raise _different_runs_error("their networks, protocols or settings differ")
    return settings


def _add_known_settings(
    settings: dict[str, Any], know: Mapping[str, Any], choice: ProtocolChoice
) -> None:
    """Add the secret settings that the user says have got out, unless they cannot be right."""
    secret_keys = choice.kind.secret
    flow = choice.shortcuts.flow
    for key, value in know.items():
        if key not in secret_keys:
            raise InputError(
                f"{choice.name} has no secret setting {key!r}.{suggestion(key, secret_keys)} "
                f"Its secret settings: {', '.join(secret_keys) or 'none'}."
            )
        number = finite_number(key, value)
        if number == 0 and flow and key == flow.gain_key:
            raise InputError(f"no run has {key} = 0. Check " + option("know") + ".")
        if not math.isclose(settings.setdefault(key, number), number, rel_tol=_SAME_SETTING_WITHIN):
            raise InputError(
                f"the curious agents hold another {key}. Leave out " + option("know") + "."
            )


def _different_runs_error(evidence: str) -> InputError:
    return InputError(
        f"these views come from different runs: {evidence}. Pool views of one run only, or add "
        + option("same_values", True)
        + "."
    )
