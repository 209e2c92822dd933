"""Mironov's attack (CCS 2012): a sampler gives only some floats, so most x + noise rule out most x.

The protocol's code shows which of its first numbers are a value plus one draw. A possible value is
dropped if no draw of the sampler turns it into just the number seen. The true one never is.
"""

import itertools
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...agents.mistakes import ProtocolError
from ...agents.settings import finite_number
from ...basics.arrays import Floats
from ...basics.errors import InputError
from ...basics.randomness import draws_near
from ...basics.text import comma_list, counted
from ...runtime.lock_step import LockStep
from ...runtime.planning.plan import Plan
from ..results.attack import Attack, Combination, group_name
from ..tracing.agents import KnownDraws, TracedDraw, TracedMessage, TracingAgent
from ..tracing.trace import NOISE
from ..tracing.traced import Undecidable
from ..tracing.tracer import Tracer, TracingSetup
from ..verdicts.from_code import by_name
from .pooled_views import PooledViews

MOST_POSSIBLE = 100_001
_REHEARSALS = 100


class Masking(NamedTuple):
    """A number sent is the value in this column plus a scaled draw, rounded at each step."""

    column: int
    factor: float
    divides: bool
    """Whether the code divides by the factor's inverse, which rounds differently."""
    deviation: float
    distribution: str

    def sent(self, values: Any, draws: Any) -> Any:
        return values + (draws / (1 / self.factor) if self.divides else self.factor * draws)


def possible_values(given: Any) -> Floats:
    """From numbers, or from text such as ``0,1`` or ``0..100``."""
    words: list[Any] = []
    for word in given.split(",") if isinstance(given, str) else _listed(given):
        span = re.fullmatch(r"\s*([-+]?\d{1,15})\s*\.\.\s*([-+]?\d{1,15})\s*", str(word))
        words += range(int(span[1]), int(span[2]) + 1)[: MOST_POSSIBLE + 1] if span else [word]
        if len(words) > MOST_POSSIBLE:
            break
    if not 2 <= len(words) <= MOST_POSSIBLE:
        raise InputError(
            f"--possible takes from 2 to {MOST_POSSIBLE:,} values, such as 0,1 or 0..100."
        )
    return np.unique([finite_number("a possible value", word) for word in words])


def _listed(given: Any) -> Any:
    return given if hasattr(given, "__iter__") else [given]


def read_low_bits(pooled: PooledViews, possible: Floats) -> Attack:
    if pooled.deployment.protocol.counting:
        return Attack(notes=["the low bits give nothing, since no noise is added in floats."])
    if pooled.manifest.dictated:
        return Attack(notes=["the low bits give nothing, since the draws came from no sampler."])
    try:
        left = _survivors(pooled, possible)
    except (Undecidable, ProtocolError) as obstacle:
        return Attack(notes=[f"the low bits give nothing, since {obstacle}."])
    if not left:
        why = "no first message that can be read is a value plus one draw of noise"
        return Attack(notes=[f"the low bits give nothing, since {why}."])
    size, topology, found = pooled.dimension, pooled.topology, Attack()
    if lacking := sorted({place // size for place, values in left.items() if not len(values)}):
        raise InputError(
            f"no possible value fits the messages of agents {comma_list(topology.named(lacking))}. "
            "Give every value that --possible may take, with all its digits."
        )
    certain = {place: float(values[0]) for place, values in left.items() if len(values) == 1}
    for agent in sorted({place // size for place in certain}):
        places = range(agent * size, (agent + 1) * size)
        if all(place in certain for place in places):
            row = np.array([[certain[place] for place in places]])
            found.add_values(topology, np.array([agent]), row, np.zeros(1), exact=True)
        else:
            found.combinations += [
                Combination(by_name({place: 1.0}, topology.names, size), certain[place], 0.0)
                for place in places
                if place in certain
            ]
    found.notes.append(
        f"the low bits of the first messages leave one possible value for {len(certain):,} of "
        f"{counted(len(left), 'number')}, given that the list is whole. "
        "--protocol edge-modular repairs this."
    )
    return found


def unanimous(found: Attack, possible: Floats) -> Iterator[str]:
    for group, end in itertools.product(found.sums, (possible[0], possible[-1])):
        nearest = np.abs(np.ravel(group.value) - end * len(group.agents)).max()
        if nearest + group.error < np.diff(possible).min() and set(group.agents) - set(
            found.recovered
        ):
            yield f"the sum of {group_name(group.agents)} leaves each of them only {end:g}."


def _survivors(pooled: PooledViews, possible: Floats) -> dict[int, Floats]:
    """The possible values that are left, by their place among all agents' columns."""
    heard, left = _first_messages(pooled), dict[int, Floats]()
    confirmed = set(_maskings(pooled, heard, possible, 0))
    # The tape shows no constant, and no order of operations. Only the bits of many tries do.
    for seed in range(1, 1 if pooled.deployment.protocol.built_in else _REHEARSALS):
        confirmed &= set(_maskings(pooled, heard, possible, seed)) if confirmed else confirmed
    for link, at, masking in sorted(confirmed):
        place = int(pooled.topology.senders[link]) * pooled.dimension + masking.column
        values, seen = left.get(place, possible), heard[link][at]
        wanted = (seen - values) / masking.factor
        draws = draws_near(wanted, masking.deviation, masking.distribution)
        left[place] = values[(masking.sent(values[:, None], draws) == seen).any(axis=1)]
    return left


def _maskings(
    pooled: PooledViews, heard: dict[int, list[float]], possible: Floats, seed: int
) -> Iterator[tuple[int, int, Masking]]:
    """Each link and place whose number, in one rehearsal, is a value plus a draw to the bit."""
    topology, tracer = pooled.topology, _rehearsal(pooled, possible, seed)
    lock_step = LockStep(pooled.deployment, tracer.agents)
    presence = pooled.opening.presence if pooled.deployment.changing else None
    for number in sorted({int(topology.senders[link]) for link in heard} - set(pooled.values)):
        agent, registry = tracer.agents[number], tracer.registry
        first_draw = len(registry.draws)
        try:
            sent = _first_sending(lock_step.prepare(number, presence), pooled.timing.in_step)
        except Exception as error:
            raise Undecidable(f"the code cannot be followed: {error}") from None
        if registry.chose or registry.tape.settled:
            raise Undecidable("secret choices decide what is sent")
        draws = {int(registry.rows[each.secret][0]): each for each in registry.draws[first_draw:]}
        for link, envelope in enumerate(sent, int(topology.first_out_link[number])):
            rows = envelope.rows if envelope and link in heard else []
            if rows and len(rows) != len(heard[link]):
                rows = [row for row in rows if row[3] >= 0]
            for at, row in enumerate(rows if rows and len(rows) == len(heard[link]) else []):
                for masking, place in _suggested(tracer, number, row[0], draws):
                    value = tracer.plan.values[number, masking.column]
                    if masking.sent(value, agent.random.fresh[place]) == row[1]:
                        yield link, at, masking


def _first_sending(agent: TracingAgent, in_step: bool) -> list[TracedMessage | None]:
    return agent.send(0) if in_step else agent.addressed(agent.protocol.tick(), 0, "tick")


def _first_messages(pooled: PooledViews) -> dict[int, list[float]]:
    """For each link, the numbers that can be read of what its sender would send first."""
    flow, heard = pooled.deployment.shortcuts.flow, dict[int, list[float]]()
    if not (pooled.timing.in_step or (flow and flow.repeated)):
        raise Undecidable("without rounds, a first message may depend on what came before it")
    visible = int((pooled.visibility.own_links | pooled.visibility.ever_tapped).sum())
    for _, messages in pooled.by_round(1 if pooled.timing.in_step else pooled.rounds):
        for link, row in zip(messages.links.tolist(), messages.values, strict=True):
            if len(numbers := row[~np.isnan(row)]) > len(heard.get(link, ())):
                heard[link] = numbers.tolist()
        if len(heard) == visible:
            break
    return heard


def _rehearsal(pooled: PooledViews, possible: Floats, seed: int) -> Tracer:
    """Agents on possible values. Whatever needs a secret setting that is not known becomes NaN."""
    deployment, shape = pooled.deployment, (pooled.topology.agents, pooled.dimension)
    unknown = dict.fromkeys(deployment.protocol.kind.secrets_in_use(deployment.settings), np.nan)
    deployment = replace(deployment, settings={**unknown, **deployment.settings})
    plan = Plan(
        deployment, np.random.default_rng(seed).choice(possible, shape), pooled.faults, (), seed, 1
    )
    known_draws = KnownDraws({}, pooled.public_draws, centred=False)
    return Tracer(TracingSetup(plan, np.ones(pooled.dimension), known_draws=known_draws))


def _suggested(
    tracer: Tracer, agent: int, node: int, draws: dict[int, TracedDraw]
) -> Iterator[tuple[Masking, int]]:
    """What the tape suggests that a number is, and the place of its draw."""
    entries, size = tracer.registry.tape.entries, tracer.plan.dimension
    left, _, right, sign = entries[4 * node : 4 * node + 4] if node >= 0 else (-1, 0, -1, 0)
    for value, noise, weight in ((left, right, sign), (right, left, 1.0)):
        if noise < 0 or not agent * size <= value < (agent + 1) * size:
            continue
        parent, factor, other, _ = entries[4 * int(noise) : 4 * int(noise) + 4]
        source, factor = (parent, factor) if parent >= 0 > other else (noise, 1.0)
        draw = draws.get(int(source))
        if draw and factor and tracer.registry.rows[draw.secret][1] == NOISE:
            for divides in (False, True)[: 1 + (abs(factor) != 1)]:
                form = (weight * factor, divides, draw.deviation, draw.distribution)
                yield Masking(int(value) % size, *form), draw.place
