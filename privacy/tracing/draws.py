"""An agent's random stream in a trace: it draws as in a real run, and makes each draw a secret.

A *pair's draw* is one that two neighbours make alike, by ``pair_noise`` or ``shared``. It is one
secret, so the second of them to draw it gets the node that the first one made.
"""

import math
from collections import Counter
from collections.abc import Collection, Iterable
from numbers import Real
from typing import Any, NamedTuple, NoReturn

import numpy as np

from ...agents.draws import Randomness, StreamKeys
from ...agents.sending import Shape
from .registry import KnownDraws, PairSecret, SecretRegistry, TracedDraw
from .sites import DrawSite, calling_site
from .trace import DISCRETE, NOBODY, NOISE, ROUNDING, WEIGHT
from .traced import TapeOwner, Traced, Undecidable, plain_value

_ROUNDING_DEVIATION = 0.3
"""Rounding to a whole number leaves an error that is uniform over a width of 1: 1/√12 ≈ 0.29."""
_REDRAW_SHIFT = (math.sqrt(5) - 1) / 2
"""A redrawn number moves by this share of its range, and wraps around. No simple fraction is near
the golden ratio, so the move shows however the code rounds the number."""


class _PairLabel(NamedTuple):
    """Which draw an agent has in common with which neighbour."""

    neighbour: str
    draw: tuple[object, ...]
    """A label that the neighbour gives to the same draw, and neither gives to another."""


class TracingRandomness(Randomness):
    """A stream whose draws are traced secrets. ``attach`` must be called before the first."""

    __slots__ = (
        "_agent",
        "_is_observers",
        "_pair_noise_calls",
        "_sendings",
        "_unsent_choices",
        "ideal",
        "registry",
        "tape_owner",
    )

    def __init__(self, keys: StreamKeys | None, shape: Shape) -> None:
        super().__init__(keys, shape)
        self._pair_noise_calls: Counter[str] = Counter()
        self._is_observers = False
        """Whether this is an attack, and the agent is the observer's, whose draws are known."""
        self._sendings = 0
        """How often the agent has sent anything."""
        self._unsent_choices: list[Any] = []
        """What it has chosen at random since it last sent."""

    def attach(self, registry: SecretRegistry, agent: int) -> None:
        """Make this the stream of an agent in a trace, and dictate the draws that a view holds."""
        self.registry = registry
        self.tape_owner = TapeOwner(registry.tape)
        self._agent = agent
        known_draws = registry.known_draws
        if known_draws is None:
            return
        if agent in known_draws.draws:
            self.dictate(known_draws.draws[agent])
            self._is_observers = True
        for samples in known_draws.public:
            self.public.dictate(samples.values[samples.agents == agent, 0].tolist())

    def noise(self, deviation: Any = 1.0, distribution: str = "normal", shape: Any = None) -> Any:
        deviation = np.asarray(deviation, np.float64) if np.ndim(deviation) else float(deviation)
        drawn = super().noise(deviation, distribution, shape)
        return self._traced_noise(drawn, deviation, distribution, pair=None)

    def pair_noise(
        self, neighbour: str, deviation: Any = 1.0, distribution: str = "normal", shape: Any = None
    ) -> Any:
        deviation = np.asarray(deviation, np.float64)
        drawn = super().pair_noise(neighbour, deviation, distribution, shape)
        self._pair_noise_calls[neighbour] += 1
        pair = _PairLabel(neighbour, ("noise", self._pair_noise_calls[neighbour]))
        return self._traced_noise(drawn, deviation, distribution, pair)

    def uniform(self, low: Any = 0.0, high: Any = 1.0) -> Any:
        """Draw a secret weight. Between traced bounds, the secret is its share of the way."""
        site = calling_site()
        if Traced in (type(low), type(high)) and not self._is_observers:
            plain_low = plain_value(low)
            plain_high = plain_value(high)
            drawn = super().uniform(plain_low, plain_high)
            share = (drawn - plain_low) / (plain_high - plain_low or 1)
            return low + (high - low) * self._traced_weight(share, 0.0, 1.0, site, pair=None)
        low = float(low)
        high = float(high)
        return self._traced_weight(super().uniform(low, high), low, high, site, pair=None)

    def shared(self, neighbour: str, number: int, low: float, high: float) -> Any:
        low = float(low)
        high = float(high)
        drawn = super().shared(neighbour, number, low, high)
        pair = _PairLabel(neighbour, ("weight", number))
        return self._traced_weight(drawn, low, high, calling_site(), pair)

    def choice(self, items: Iterable[Any]) -> Any:
        """Choose at random. The choice is noise if its site is said to be, and else known.

        In an attack, a view with every link shows a choice of partner: it is the one receiver of
        the agent's next message. By ``note_sending``, a rehearsal checks that the code works so.
        """
        if not isinstance(items, Collection):
            items = list(items)
        choice = super().choice(items)
        if self._is_observers:
            return choice
        site = calling_site()
        if site == self.registry.roles.redrawn:
            choice = _another_item(items, position=int(self.unlogged_draws[-1]))
        is_among_numbers = _are_numbers(items)
        if is_among_numbers and site in self.registry.roles.noise:
            return self._traced_choice(choice, items)
        known_draws = self.registry.known_draws
        if known_draws and known_draws.receivers and all(type(item) is str for item in items):
            sendings = known_draws.receivers[self._agent]
            # After the agent's last sending in the view, any choice will do.
            receivers = sendings[self._sendings] if self._sendings < len(sendings) else [choice]
            if len(receivers) == 1 and receivers[0] in items:
                self.registry.inferred = True
                return receivers[0]
        self.registry.chose = True
        known_choices = self.registry.sites.known_choices
        known_choices[site] = is_among_numbers or known_choices.get(site, False)
        # A number names no receiver. An attack either follows it as noise, or has given up already.
        if not is_among_numbers:
            self._unsent_choices.append(choice)
        return choice

    def note_sending(self, receivers: Iterable[str]) -> None:
        """Count a sending, and note whether its receivers show the choices that led up to it."""
        self._sendings += 1
        if self._unsent_choices:
            names = list(receivers)
            for choice in self._unsent_choices:
                self.registry.choices_are_visible &= type(choice) is str and names == [choice]
            self._unsent_choices.clear()

    def rounding_error(self) -> Any:
        """Make a secret for the error of rounding one number to a whole one."""
        return self.registry.add_secret(self.tape_owner, ROUNDING, 0.0, _ROUNDING_DEVIATION)

    def residue(self, modulus: int) -> NoReturn:
        raise Undecidable(
            "it uses self.random.residue, and an audit cannot follow arithmetic modulo a number"
        )

    def _traced_choice(self, choice: Any, items: Collection[Any]) -> Any:
        """Turn the latest choice into noise with the mean and the deviation of its items."""
        numbers = np.fromiter(items, np.float64)
        if numbers.min() == numbers.max():
            return choice
        mean = float(numbers.mean())
        deviation = float(numbers.std())
        place = self._count - 1
        return self._traced_draw(NOISE, float(choice), mean, deviation, DISCRETE, None, place)

    def _traced_weight(
        self, drawn: float, low: float, high: float, site: DrawSite, pair: _PairLabel | None
    ) -> Any:
        """Turn the latest draw, which was uniform between these bounds, into a secret weight."""
        if self._is_observers and pair is None:
            return drawn
        registry = self.registry
        if site == registry.roles.redrawn and low != high:
            drawn = low + (drawn - low + _REDRAW_SHIFT * (high - low)) % (high - low)
        mean = low / 2 + high / 2
        deviation = (high - low) / math.sqrt(12)
        number = self._traced_draw(WEIGHT, drawn, mean, deviation, "uniform", pair, self._count - 1)
        if type(number) is Traced:
            registry.sites.weights.setdefault(site, []).append(registry.draws[-1].secret)
        return number

    def _traced_noise(
        self, drawn: Any, deviation: Any, distribution: str, pair: _PairLabel | None
    ) -> Any:
        """Turn the latest noise, a number or an array, into one secret for each of its numbers."""
        if not np.ndim(drawn):
            label = _entry_label(pair, index=0)
            place = self._count - 1
            return self._traced_draw(
                NOISE, float(drawn), 0.0, float(deviation), distribution, label, place
            )
        deviations = np.broadcast_to(deviation, drawn.shape).ravel().tolist()
        first_place = self._count - drawn.size
        secrets: list[Any] = []
        for index, entry in enumerate(drawn.ravel().tolist()):
            label = _entry_label(pair, index)
            place = first_place + index
            secrets.append(
                self._traced_draw(NOISE, entry, 0.0, deviations[index], distribution, label, place)
            )
        return np.array(secrets).reshape(drawn.shape)

    def _traced_draw(
        self,
        kind: int,
        drawn: float,
        mean: float,
        deviation: float,
        distribution: str,
        pair: _PairLabel | None,
        place: int,
    ) -> Any:
        """Give the traced number for one draw, which has this ``place`` among the agent's."""
        registry = self.registry
        partner = NOBODY
        pair_key = None
        if pair is not None:
            partner = registry.agent_number(pair.neighbour)
            pair_key = (frozenset((self._agent, partner)), pair.draw)
        if first := registry.pairs.get(pair_key):
            secret = first.secret
            scale = deviation / first.deviation
            number = self._second_of_pair(first, drawn, mean, scale, distribution)
        else:
            value = drawn
            if registry.known_draws:
                # A view holds a pair's draw only once the observer's own agent has made it too.
                partner = NOBODY
                if not self._is_observers:
                    value = _assumed_value(registry.known_draws, pair_key, drawn, mean)
            secret = len(registry.rows)
            scale = 1.0
            number = registry.add_secret(
                self.tape_owner, kind, value, deviation, self._agent, partner
            )
            if pair_key and type(number) is Traced:
                registry.pairs[pair_key] = PairSecret(secret, number, mean, deviation, distribution)
        if type(number) is Traced:
            registry.draws.append(
                TracedDraw(secret, self._agent, place, scale, mean, deviation, distribution)
            )
        return number

    def _second_of_pair(
        self, first: PairSecret, drawn: float, mean: float, scale: float, distribution: str
    ) -> Any:
        """Give this agent the secret that its partner drew first, at its own mean and scale."""
        if distribution != first.distribution:
            raise self.registry.tape.refusal(
                "it has two neighbours call pair_noise for each other with different distributions"
            )
        partners = first.number
        number: Any = Traced(partners.node, partners.value, partners.is_weight, self.tape_owner)
        if mean != first.mean or scale != 1:
            number = (number - first.mean) * scale + mean
        if self._is_observers and scale:
            # The partner was traced with an assumed value, and this agent knows the true one.
            self.registry.reveal(first.secret, self._agent, offset=(drawn - number.value) / scale)
        return number


def _are_numbers(items: Collection[Any]) -> bool:
    """Whether all items are real numbers. True and False are for branching, so they are none."""
    kinds: set[type] = set(map(type, items))
    return bool not in kinds and all(issubclass(kind, Real) for kind in kinds)


def _another_item(items: Collection[Any], position: int) -> Any:
    """The item that lies ``_REDRAW_SHIFT`` of the way around from this position."""
    listed = sorted(items, key=repr) if isinstance(items, set | frozenset) else list(items)
    return listed[(position + round(_REDRAW_SHIFT * len(listed))) % len(listed)]


def _entry_label(pair: _PairLabel | None, index: int) -> _PairLabel | None:
    """The label of one entry of a pair's noise, or None if the noise is one agent's alone."""
    return None if pair is None else _PairLabel(pair.neighbour, (pair.draw, index))


def _assumed_value(known_draws: KnownDraws, pair_key: object, drawn: float, mean: float) -> float:
    """The value at which an attack traces a draw of an agent that is not the observer's."""
    return known_draws.agreed.get(pair_key, mean if known_draws.centred else drawn)
