"""Views put together: all that an attack may use."""

import heapq
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from ...agents.agent import Agent
from ...agents.catalogue import recorded_protocol
from ...agents.deployment import value_shape
from ...agents.draws import Randomness
from ...agents.factory import make_agents
from ...agents.settings import finite_number
from ...basics.arrays import Floats, Ints
from ...basics.errors import InputError
from ...basics.text import suggestion
from ...network.faults import FaultMap
from ...network.messages import Messages, joined_messages, pad_columns
from ...network.observers import Visibility
from ...network.presence import ON, Presence
from ...network.segments import AGENT_CHANGES, LINK_CHANGES, PUBLIC_DRAWS, Samples, joined_samples
from ...records.views import View


class FirstRound(NamedTuple):
    """Who and what is there in round 0, and the first later round in which each agent sends."""

    presence: Presence
    rounds: Ints


class PooledViews:
    """``know`` adds secret settings that have got out by other means."""

    def __init__(self, views: Sequence[View], protocol: Any, know: Mapping[str, Any]) -> None:
        self.views = views
        self.manifest = manifest = views[0].manifest
        self.topology = views[0].topology
        self.dimension, self.timing = manifest.dimension, manifest.timing
        self.rounds = max(view.record.rounds for view in views)
        self.visibility = Visibility(self.topology, [view.manifest.observer for view in views])
        self.faults = FaultMap(manifest.faults, self.topology)
        choice = recorded_protocol(manifest.protocol, protocol)
        settings: dict[str, Any] = {}
        for view in views:
            other = view.manifest
            same = (other.protocol, other.topology.checksums, other.dimension, other.faults) == (
                manifest.protocol,
                manifest.topology.checksums,
                manifest.dimension,
                manifest.faults,
            )
            if not same or any(settings.setdefault(k, v) != v for k, v in other.settings.items()):
                raise _different_runs("their networks, protocols or settings differ")
        for key, value in know.items():
            secret = choice.kind.secret
            if key not in secret:
                raise InputError(
                    f"{choice.name} has no secret setting {key!r}.{suggestion(key, secret)} "
                    f"Its secret settings: {', '.join(secret) or 'none'}."
                )
            number = finite_number(key, value)
            if not number and (flow := choice.shortcuts.flow) and key == flow.gain_key:
                raise InputError(f"no run has {key} = 0. Check --know.")
            if not math.isclose(settings.setdefault(key, number), number, rel_tol=1e-6):
                raise InputError(f"the curious agents hold another {key}. Leave out --know.")
        self.deployment = manifest.deployment(self.topology, choice, settings)
        self.values: dict[int, Floats] = {
            self.topology.agent(name): np.array(row)
            for view in views
            for name, row in view.manifest.values.items()
        }
        """The curious agents' own."""

    @property
    def loses_messages(self) -> bool:
        """Whether agents went on without messages that a round needed."""
        return self.timing.misses_messages(self.faults)

    def own_draws(self, agent: int) -> list[float]:
        view = next(view for view in self.views if view.visibility.curious[agent])
        draws = joined_samples(list(view.record.samples("draws")))
        return draws.values[draws.agents == agent, 0].tolist()

    @cached_property
    def public_draws(self) -> list[Samples]:
        return [*self.views[0].record.samples(PUBLIC_DRAWS)]

    @cached_property
    def opening(self) -> FirstRound:
        topology, presence = self.topology, Presence.whole(self.topology)
        first, rounds = presence, np.full(topology.agents, -1 if self.deployment.changing else 1)
        parts = self.views[0].record.segments() if self.deployment.changing else ()
        for logged in (logged for part in parts for logged in part.single_rounds()):
            presence = presence.after(logged.extras[AGENT_CHANGES], logged.extras[LINK_CHANGES])
            if not logged.start:
                first = presence
            elif (rounds < 0).any():
                senders = topology.senders[presence.links == ON]
                rounds[senders[rounds[senders] < 0]] = logged.start
            else:
                break
        return FirstRound(first, rounds)

    def first_open_messages(self, width: int) -> Floats:
        """What each agent first sent after round 0, before it could average; NaN if unseen."""
        rounds, found = self.opening.rounds, np.full((self.topology.agents, width), np.nan)
        for round, carried in self.on_links(int(rounds.max()) + 1):
            found[rounds == round] = self.by_sender(pad_columns(carried, width))[
                rounds == round, :width
            ]
        return found

    def own_agent(self, number: int) -> Agent:
        """A curious agent, started again on its own value and draws."""
        random = Randomness(None, value_shape(self.dimension))
        random.dictate(self.own_draws(number))
        for public in self.public_draws:
            random.public.dictate(public.values[public.agents == number, 0].tolist())
        (agent,) = make_agents(
            self.deployment, self.values[number][None], [random], numbers=[number]
        )
        agent.start()
        return agent

    def by_round(self, stop: float = math.inf) -> Iterator[tuple[int, Messages]]:
        """Every round from 0 on, with what any of the views holds of it."""
        merged = heapq.merge(*(view.by_round(stop) for view in self.views), key=itemgetter(0))
        groups = itertools.groupby(merged, key=itemgetter(0))
        ahead = next(groups, None)
        for round in range(int(min(self.rounds, stop))):
            batches: list[Messages] = []
            if ahead is not None and ahead[0] == round:
                batches = [batch for _, batch in ahead[1]]
                self._require_agreement(batches)
            yield round, joined_messages(batches)
            if batches:
                ahead = next(groups, None)

    @property
    def sees_every_link(self) -> bool:
        return any(
            view.visibility.tapped_in(0).all() and view.manifest.observer.end is None
            for view in self.views
        )

    def on_links(self, stop: float = math.inf) -> Iterator[tuple[int, Floats]]:
        """For each round, a row for every link: what arrived over it, or NaN if that is unseen."""
        for round, messages in self.by_round(stop):
            usable = messages.delivered & ~np.isnan(messages.values[:, 0])
            if not usable.all():
                messages = messages[usable]
            rows = pad_columns(messages.values, self.dimension)
            carried = np.full((self.topology.links, rows.shape[1]), np.nan)
            carried[messages.links] = rows
            yield round, carried

    def by_sender(self, carried: Floats) -> Floats:
        """What each agent broadcast, where any of its out-links is seen."""
        return np.fmax.reduceat(carried, self.topology.first_out_link[:-1], axis=0)

    def _require_agreement(self, batches: list[Messages]) -> None:
        if not self.timing.in_step:
            return
        for first, second in itertools.combinations(batches, 2):
            _, here, there = np.intersect1d(first.links, second.links, return_indices=True)
            if (np.abs(first.values[here, 0] - second.values[there, 0]) > 0).any():
                raise _different_runs("they disagree about a message")


def _different_runs(sign: str) -> InputError:
    return InputError(
        f"these views come from different runs: {sign}. Pool views of one run only, or add "
        "--same-values."
    )
